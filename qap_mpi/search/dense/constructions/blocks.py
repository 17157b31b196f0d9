"""A start for large problems: blocks of facilities trade their locations by linear assignment, while the rest stay.

A pass with blocks of k takes O(k n²), where anything that sees all swaps at once takes O(n³).
"""

import numpy as np

from qap_mpi.model.matrices.basics import Array, largest_magnitude, row_blocks
from qap_mpi.search.dense.constructions.assignment import assign
from qap_mpi.search.dense.constructions.floats import terms_of
from qap_mpi.search.dense.problem import DenseProblem
from qap_mpi.search.dense.steps import Steps, product

# Small blocks give a first result soon, and each pass with larger ones gives a facility more locations to choose from.
_FIRST_BLOCK_SIZE = 48
_BLOCK_GROWTH = 1.35
# The largest block, as a share of n. In a larger one, the flows between those who move would matter too much.
_LARGEST_SHARE = 0.15
# The costs are only estimates, so a rough assignment will do.
_PRECISION = 0.03


def blocks(problem: DenseProblem, rng: np.random.Generator, earlier_uses: int) -> Steps[Array]:
    """Return a random permutation, improved by passes over all facilities in ever larger random blocks."""
    n = problem.n
    size_a, size_b = _divisors(problem)
    p = rng.permutation(n)
    block_size = float(_FIRST_BLOCK_SIZE)
    yield 0

    while True:
        order = rng.permutation(n)
        for part in row_blocks(n, 1, int(block_size)):
            block = np.sort(order[part])
            costs = yield from _costs_within(problem, p, block, size_a, size_b)
            chosen = yield from assign(costs, _PRECISION)
            p[block] = p[block[chosen]]
        block_size *= _BLOCK_GROWTH
        if block_size > _LARGEST_SHARE * n:
            return p
        yield p


def _divisors(problem: DenseProblem) -> tuple[float, float]:
    """Return the divisors of a and of b that leave no entry above 1, even in the linear term."""
    size_a = largest_magnitude(problem.a)
    size_b = largest_magnitude(problem.b) or 1
    if problem.linear is not None:
        size_a = max(size_a, largest_magnitude(problem.linear) / size_b)
    return size_a or 1, size_b


def _costs_within(problem: DenseProblem, p: Array, block: Array, size_a: float, size_b: float) -> Steps[Array]:
    """Return what each facility of a block would cost at each of the block's locations."""
    locations = p[block]
    costs = np.zeros((len(block), len(block)), np.float32)
    for a, b in terms_of(problem.a, problem.b, problem.symmetric):
        flows = _in_single_precision(a[block], size_a)
        distances = _in_single_precision(b[locations].take(p, axis=1), size_b)
        # The block's own facilities are about to move, so flows to them count at the mean distance.
        distances[:, block] = distances[:, block].mean(axis=1, keepdims=True)
        yield 6 * flows.size
        costs += yield from product(flows, distances.T)
    if problem.linear is not None:
        costs += _in_single_precision(problem.linear[np.ix_(block, locations)], size_a * size_b)
    return costs


def _in_single_precision(matrix: Array, divisor: float) -> Array:
    # A wide matrix is divided in its own precision, since its entries may not fit the result's.
    result = np.empty(matrix.shape, np.float32)
    return np.divide(matrix, divisor, out=result, dtype=np.result_type(matrix, np.float32))
