"""Hierarchical clustering of the rows of a matrix by average linkage, and the levels that stand out in it.

A level is a number of clusters. Its gap says how clearly those clusters stand apart.
"""

from typing import NamedTuple

import numpy as np

from qap_mpi.model.matrices.basics import Array, row_blocks
from qap_mpi.search.dense.steps import Steps, product

# Above this size, the rows are compared by a random projection to the next number of coordinates, to save time.
_LARGEST_EXACT_SIZE = 1024
_SKETCH_SIZE = 256
_MERGES_IN_A_STEP = 64

# This share of the greatest height is added to each, so that two tiny heights make no wide gap.
_HEIGHT_FLOOR = 1e-3
# Only the clearest levels are weighed, since each takes a pass over the merges.
_MOST_CANDIDATES = 8
# A finer level must have this many times the clusters of a coarser one, or the two describe the same structure.
_LEAST_REFINEMENT = 2.5
# The higher this power, the more a level's evenness counts against its gap.
_EVENNESS_POWER = 3


class Linkage(NamedTuple):
    """The merges that join all items into one cluster, with the last merge first."""

    merges: Array  # for each, an item of either cluster
    heights: Array  # for each, the mean distance between the two clusters


def average_linkage(matrix: Array) -> Steps[Linkage]:
    """Cluster the rows of a matrix, by the nearest-neighbour chain algorithm (Murtagh 1983).

    The chain goes from a cluster to its nearest, until two are each other's nearest, and those are merged.
    SciPy's `linkage` does the same, but importing it takes longer than most small problems do.
    """
    n = len(matrix)
    distances = yield from _row_distances(matrix)
    sizes = np.ones(n)
    chain = [0]
    merges: list[tuple[int, int]] = []
    heights: list[float] = []
    while len(merges) < n - 1:
        last = chain[-1]
        nearest = int(distances[last].argmin())
        if len(chain) == 1 or distances[last, nearest] < distances[last, chain[-2]]:
            chain.append(nearest)
            continue

        # The merged cluster takes the number of the one before the last.
        chain.pop()
        kept = chain.pop()
        merges.append((kept, last))
        heights.append(float(distances[last, kept]))
        merged = (sizes[last] * distances[last] + sizes[kept] * distances[kept]) / (sizes[last] + sizes[kept])
        distances[kept] = merged
        distances[:, kept] = merged
        distances[:, last] = np.inf
        sizes[kept] += sizes[last]
        if not chain:
            chain.append(kept)
        if len(merges) % _MERGES_IN_A_STEP == 0:
            yield 0

    highest_first = np.flip(np.argsort(heights, kind="stable"))
    return Linkage(np.array(merges, np.intp).reshape(-1, 2)[highest_first], np.array(heights)[highest_first])


def _row_distances(matrix: Array) -> Steps[Array]:
    """Return the Euclidean distances between the rows of matrix + matrix.T, and infinity on the diagonal."""
    n = len(matrix)
    is_exact = n <= _LARGEST_EXACT_SIZE
    if is_exact:
        points = matrix.astype(np.float64) + matrix.T
    else:
        directions = np.random.default_rng(0).choice([-1.0, 1.0], (n, _SKETCH_SIZE))
        points = yield from product(matrix, directions)
        points += yield from product(matrix.T, directions)

    # |x - y|^2 = x.x + y.y - 2 x.y. The distances replace the inner products, to save memory.
    table = yield from product(points, points.T)
    squared_lengths = table.diagonal().copy()
    for rows in row_blocks(n, n):
        squares = squared_lengths[rows, None] + squared_lengths - 2 * table[rows]
        if is_exact:
            # In columns i and j, rows i and j hold their mutual entry against a zero, which is no difference of theirs.
            squares -= 2 * points[rows] ** 2
        table[rows] = np.sqrt(np.maximum(squares, 0))
        yield 0
    np.fill_diagonal(table, np.inf)
    return table


def gaps(heights: Array) -> Array:
    """Return the gap of each level k: the height of the merge that ends it, over that of the merge that made it.

    A gap of 1 means that the clusters do not stand apart at all. The finest level has two items to a cluster.
    """
    finest = (len(heights) + 1) // 2
    # The tiny number serves where all heights are zero.
    raised = heights + _HEIGHT_FLOOR * heights.max(initial=0) + 1e-300
    result = np.ones(finest + 1)
    result[2:] = raised[: finest - 1] / raised[1:finest]
    return result


def levels(merges: Array, gap: Array, least_gap: float) -> list[int]:
    """Return the levels that stand out, in rising order.

    Of two that are close, the more even one is preferred, since only clusters of like size can change places.
    """

    def merit(count: int) -> float:
        sizes = np.bincount(labels(merges, count))
        evenness = sizes.mean() ** 2 / (sizes**2).mean()  # 1 if all are equal, and otherwise less
        return gap[count] * evenness**_EVENNESS_POWER

    candidate_count = min(int(np.count_nonzero(gap >= least_gap)), _MOST_CANDIDATES)
    candidates = np.argsort(-gap, kind="stable")[:candidate_count].tolist()
    chosen: list[int] = []
    for count in sorted(candidates, key=merit, reverse=True):
        if not any(_are_close(count, other) for other in chosen):
            chosen.append(count)
    return sorted(chosen)


def _are_close(level: int, other: int) -> bool:
    return max(level, other) < _LEAST_REFINEMENT * min(level, other)


def labels(merges: Array, count: int) -> Array:
    """Return each item's cluster, from 0 to count - 1, after all merges but the last count - 1."""
    label = np.arange(len(merges) + 1)
    for i, j in merges[count - 1 :]:
        label[label == label[j]] = label[i]
    _, numbered_from_zero = np.unique(label, return_inverse=True)
    return numbered_from_zero
