"""Stage 1 of the construction of Li, Pardalos and Resende (1994): the pairs of assignments that it may open with."""

import numpy as np

from qap_mpi import _kernel
from qap_mpi.model.bounds import off_diagonal
from qap_mpi.model.matrices.basics import MAX_SIZE, Array
from qap_mpi.search.dense.problem import DenseProblem

# This keeps a product such as 0.29 * 100 from being rounded down to 28.
_ROUNDING_MARGIN = 1e-9


def openings(problem: DenseProblem, beta: float, most_items: int = MAX_SIZE) -> Array:
    """Return rows (i, j, k, m), each of which puts facility i at location k and j at m, with the cheapest first.

    As in the authors' code, the smallest share beta of the first matrix is matched, in order, with the largest of
    the second. A row's cost counts both directions, the diagonals and the linear term. Only the first `most_items`
    facilities and locations take part.
    """
    n = min(problem.n, most_items)
    pair_count = n * (n - 1)
    if pair_count == 0:
        return np.zeros((0, 4), np.int16)
    count = int(beta * pair_count + _ROUNDING_MARGIN)
    count = min(max(count, 1), pair_count)

    a = problem.a[:n, :n]
    b = problem.b[:n, :n]
    i, j = _smallest_pairs(_both_directions(a, problem.symmetric), count)
    k, m = _smallest_pairs(-_both_directions(b, problem.symmetric), count)

    costs = a[i, j].astype(np.float64) * b[k, m]
    if not problem.symmetric:
        costs += a[j, i].astype(np.float64) * b[m, k]
    if problem.linear is not None:
        costs += problem.linear[i, k] + problem.linear[j, m]
    cheapest_first = _kernel.smallest_by_heap(costs, count)
    return np.stack([i, j, k, m], axis=1).astype(np.int16)[cheapest_first]


def _both_directions(matrix: Array, symmetric: bool) -> Array:
    if symmetric:
        return matrix
    return matrix + matrix.T


def _smallest_pairs(matrix: Array, count: int) -> tuple[Array, Array]:
    """Return the rows and columns of the smallest entries off the diagonal, in rising order of the entries.

    Ties are ordered by a binary heap, as in the authors' code, since that decides the published iteration counts.
    """
    positions = _kernel.smallest_by_heap(off_diagonal(matrix).ravel().astype(np.float64), count)
    rows, columns = np.divmod(positions, len(matrix) - 1)
    # Each row was without its diagonal entry, so the columns from there on lie one further.
    columns[columns >= rows] += 1
    return rows, columns
