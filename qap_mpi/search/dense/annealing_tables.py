"""The tables that simulated annealing needs of a problem, each of which is computed once."""

import numpy as np

from qap_mpi.model.matrices.basics import Array, row_blocks
from qap_mpi.search.dense.problem import DenseProblem

# Coordinates for each row: more keep the distances between rows better, and take longer to compare.
_SKETCH_SIZE = 16
# The random directions have whole entries up to this size, so that whole data gives the same sums on any machine.
_LARGEST_DIRECTION_ENTRY = 9
# A product converts this many rows to floating point at a time.
_ROWS_IN_A_BLOCK = 256


def location_prices(problem: DenseProblem) -> Array:
    """Return an estimate of what each location costs, whichever facility takes it.

    The sweeps in ext/vector/sieve.h take these prices off, or else a central location would look cheap to everyone.
    They cancel in the cost of a swap, so a poor estimate only costs time.

    Suppose that a facility pays its mean flow times its location's total distance to the others, and that the heaviest
    facilities take the most central locations. From one location to the next more central one, the price then falls by
    the difference in total distance times the mean flow of the two facilities there.
    """
    flows = problem.a.sum(axis=1, dtype=np.float64)
    distances = problem.b.sum(axis=1, dtype=np.float64)
    if not problem.symmetric:
        flows = flows + problem.a.sum(axis=0)
        distances = (distances + problem.b.sum(axis=0)) / 2
    lightest_first = np.sort(flows) / max(problem.n - 1, 1)
    remotest_first = np.argsort(-distances, kind="stable")

    changes = (lightest_first[1:] + lightest_first[:-1]) / 2 * np.diff(distances[remotest_first])
    prices = np.zeros(problem.n)
    prices[remotest_first[1:]] = np.cumsum(changes)
    if problem.linear is not None:
        prices += problem.linear.mean(axis=0)
    return np.rint(prices - prices.mean())


def sketches(problem: DenseProblem) -> Array:
    """Return a few coordinates for each row of a and of b, such that similar rows lie close together.

    Adaptive annealing measures with them how far a solution has moved from its start.
    """
    return np.stack([_sketch(problem.a), _sketch(problem.b)])


def _sketch(matrix: Array) -> Array:
    """Return a random projection of the rows, scaled so that two rows are a squared distance of 1 apart on average."""
    n = len(matrix)
    rng = np.random.default_rng(0)
    limit = _LARGEST_DIRECTION_ENTRY
    directions = rng.integers(-limit, limit + 1, (n, _SKETCH_SIZE)).astype(np.float64)
    points = np.vstack([matrix[rows] @ directions for rows in row_blocks(n, 1, _ROWS_IN_A_BLOCK)])

    # A row's mean sorts the items even at high temperatures, so it is taken off every entry but the diagonal.
    row_means = matrix.sum(axis=1, dtype=np.float64)[:, None] / max(n - 1, 1)
    points -= row_means * (directions.sum(axis=0) - directions)

    # The mean squared distance between two points is twice that from their centre.
    points -= points.mean(axis=0)
    typical_distance = np.sqrt(2 * (points**2).sum() / n) or 1
    return (points / typical_distance).astype(np.float32)
