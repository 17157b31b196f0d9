"""A coarse start: solve the small problem between the clusters of the two matrices, then expand its solution."""

from typing import NamedTuple

import numpy as np

from qap_mpi import _kernel
from qap_mpi.model.matrices.basics import Array
from qap_mpi.model.problem import Problem, with_matrices
from qap_mpi.search.dense import clusters, linkage, tuning
from qap_mpi.search.dense.constructions.assignment import assign
from qap_mpi.search.dense.constructions.floats import in_floats
from qap_mpi.search.dense.problem import DenseProblem
from qap_mpi.search.dense.steps import CALL_WORK, Steps, product

# The small problem must be quick to solve, and its clusters more than mere handfuls.
_MOST_CLUSTERS = 64
_LEAST_MEAN_CLUSTER_SIZE = 5
# It gets this many tabu searches from random starts: a better solution against the time of a construction.
_SEARCHES = 24
_TABU = tuning.TabuSettings(moves=5)
# A facility that finds no room in its cluster's home pays this share of what a typical misplaced one does.
_OVERFLOW_SHARE = 0.1

# In the expansion, these two are multiples of the costs' standard deviation. The first keeps a facility in its
# cluster's home if there is room, and the second makes each use differ.
_PENALTY_FOR_LEAVING = 4
_NOISE = 0.01
_PRECISION = 1e-2


class _CoarseProblem(NamedTuple):
    """The problem between the clusters, and what is needed to expand its solutions."""

    problem: DenseProblem
    cluster_of_facility: Array
    cluster_of_location: Array
    flows_to_clusters: list[Array]  # for each term, [facility, cluster]: the total flow between them
    distances_from_clusters: list[Array]  # for each term, [cluster, location]: the mean distance between them


def coarse(problem: DenseProblem, rng: np.random.Generator, earlier_uses: int) -> Steps[Array]:
    """Return a permutation that lays each cluster of facilities on a cluster of locations, which is its home."""
    if problem.n < 4:
        return rng.permutation(problem.n)
    small = yield from problem.once(_coarse_problem)
    homes = yield from _solve(small.problem, rng)

    # What each facility costs at each location, if all others are spread over their homes. A cluster that does not fit
    # its home thus sends away those who lose least by going.
    distances_from_homes = [distances[homes] for distances in small.distances_from_clusters]
    costs = yield from product(np.hstack(small.flows_to_clusters), np.vstack(distances_from_homes))
    costs -= costs.mean(axis=0)

    is_away = homes[small.cluster_of_facility][:, None] != small.cluster_of_location
    costs += costs.std() * (np.where(is_away, _PENALTY_FOR_LEAVING, 0) + _NOISE * rng.random(costs.shape, np.float32))
    return (yield from assign(costs, _PRECISION))


def _solve(problem: DenseProblem, rng: np.random.Generator) -> Steps[Array]:
    """Return the best result of a few tabu searches on the small problem."""
    n = problem.n
    monitor = _kernel.Monitor(n)
    walk = _kernel.Walk(problem.matrices, monitor, _kernel.Stream(int(rng.integers(1, 2**62))))
    search = _kernel.Tabu(
        walk,
        problem.twins_end,
        length=_TABU.moves * n,
        shortest=1,
        longest=n,
        reaction=_TABU.reaction,
        memory=_TABU.memory,
    )
    for _ in range(_SEARCHES):
        work_before = monitor.work
        walk.place(rng.permutation(n))
        search.run()
        walk.offer_current()
        yield CALL_WORK + monitor.work - work_before
    return problem.lift(monitor.best_permutation)


def _cluster_count(problem: DenseProblem) -> Steps[int]:
    """Return the finest small level that stands out in both matrices, or else the one that comes nearest to it."""
    of_a, of_b = yield from problem.once(clusters.hierarchies)
    shared = yield from problem.once(clusters.shared_levels)
    most = min(_MOST_CLUSTERS, max(problem.n // _LEAST_MEAN_CLUSTER_SIZE, 2))
    small_levels = [count for count in shared if count <= most]
    if small_levels:
        return max(small_levels)
    joint_gaps = of_a.gaps * of_b.gaps
    return 2 + int(joint_gaps[2 : most + 1].argmax())


def _coarse_problem(problem: DenseProblem) -> Steps[_CoarseProblem]:
    """Return the problem whose flows are totals between clusters, and whose distances are means between clusters."""
    count = yield from _cluster_count(problem)
    of_a, of_b = yield from problem.once(clusters.hierarchies)
    cluster_of_facility = linkage.labels(of_a.merges, count)
    cluster_of_location = linkage.labels(of_b.merges, count)
    sizes_a = np.bincount(cluster_of_facility)
    sizes_b = np.bincount(cluster_of_location)

    # A product with the first sums over each cluster of facilities. One with the second averages over locations.
    summing = np.eye(count, dtype=np.float32)[cluster_of_facility]
    averaging = (np.eye(count) / sizes_b)[cluster_of_location].astype(np.float32)

    floats = yield from problem.once(in_floats)
    flows_to_clusters = []
    distances_from_clusters = []
    for a, b in floats.terms:
        totals = yield from product(a.T, summing)
        means = yield from product(b.T, averaging)
        flows_to_clusters.append(totals)
        distances_from_clusters.append(means.T)

    flows = (summing.T @ flows_to_clusters[0]).T.astype(np.float64)
    distances = (distances_from_clusters[0] @ averaging).astype(np.float64)
    if problem.symmetric:
        # The kernel counts each pair once, but a `Problem` counts both directions.
        flows /= 2

    cost_of_misplacing = np.abs(flows - flows.mean()).sum() * distances.std() / problem.n
    linear = _OVERFLOW_SHARE * cost_of_misplacing * np.abs(sizes_a[:, None] - sizes_b)
    if floats.linear is not None:
        mean_linear = yield from product(floats.linear, averaging)
        linear += summing.T @ mean_linear

    small = DenseProblem(with_matrices(Problem(flows, distances), distances, linear))
    return _CoarseProblem(small, cluster_of_facility, cluster_of_location, flows_to_clusters, distances_from_clusters)
