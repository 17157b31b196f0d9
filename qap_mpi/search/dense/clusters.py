"""The clusters in a problem's two matrices, for the coarse start and for cluster exchange."""

from typing import NamedTuple

import numpy as np

from qap_mpi.model.matrices.basics import Array
from qap_mpi.search.dense import linkage
from qap_mpi.search.dense.problem import DenseProblem
from qap_mpi.search.dense.steps import Steps, finish
from qap_mpi.search.dense.tuning import CLUSTER_EXCHANGE

# A level stands out if merging two more clusters would join ones this much further apart than any so far.
LEAST_GAP = 1.3
# Less will do where both matrices have the gap, which chance seldom brings about.
_LEAST_SHARED_GAP = 1.2


class Hierarchy(NamedTuple):
    """The clusters among the rows of one matrix. `linkage.py` explains the two parts."""

    merges: Array
    gaps: Array


class Clusters(NamedTuple):
    """The clusters that cluster exchange moves, which are those of the matrix that has the clearer ones."""

    labels: Array  # each item's cluster, with a row for each level: first the parents, then those to exchange
    of_locations: bool  # whether that matrix is b
    are_shared: bool  # whether the other matrix has the same levels


def hierarchies(problem: DenseProblem) -> Steps[list[Hierarchy]]:
    """Return the hierarchies of a and of b."""
    found = []
    for matrix in (problem.a, problem.b):
        merges, heights = yield from linkage.average_linkage(matrix)
        found.append(Hierarchy(merges, linkage.gaps(heights)))
    return found


def shared_levels(problem: DenseProblem) -> Steps[list[int]]:
    """Return the numbers of clusters that stand out in both matrices, in rising order."""
    of_a, of_b = yield from problem.once(hierarchies)
    return linkage.levels(of_a.merges, np.minimum(of_a.gaps, of_b.gaps), _LEAST_SHARED_GAP)


def exchangeable_clusters(problem: DenseProblem) -> Clusters | None:
    """Return the clusters for cluster exchange, or None if no level with enough of them stands out."""
    of_a, of_b = finish(problem.once(hierarchies))
    least = CLUSTER_EXCHANGE.least_clusters
    of_locations = bool(of_b.gaps[least:].max() > of_a.gaps[least:].max())
    if of_locations:
        clearer = of_b
    else:
        clearer = of_a

    levels = finish(problem.once(shared_levels))
    are_shared = any(count >= least for count in levels)
    if not are_shared:
        levels = linkage.levels(clearer.merges, clearer.gaps, LEAST_GAP)

    exchanged_levels = [count for count in levels if count >= least]
    if not exchanged_levels:
        return None
    # Any square falls into four quarters, so those alone show no clusters.
    if exchanged_levels == [4] and not are_shared:
        return None

    parent_level = max((count for count in levels if count < least), default=1)
    labels = [linkage.labels(clearer.merges, count) for count in [parent_level, *exchanged_levels]]
    return Clusters(np.stack(labels), of_locations, are_shared)
