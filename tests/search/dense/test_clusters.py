"""Finding clusters among the rows of a matrix, and exchanging them."""

from itertools import combinations

import numpy as np
import pytest
from dense_problems import clustered
from reference import new_walk
from scipy.cluster import hierarchy

from qap_mpi import _kernel
from qap_mpi.search.dense import clusters, linkage, local_searches
from qap_mpi.search.dense.problem import DenseProblem
from qap_mpi.search.dense.steps import finish


def test_clusters_are_those_of_average_linkage():
    matrix = np.random.default_rng(0).random((30, 30))
    np.fill_diagonal(matrix, 0)
    points = matrix + matrix.T
    distances = []
    for i, j in combinations(range(30), 2):
        distances.append(np.linalg.norm(np.delete(points[i] - points[j], [i, j])))
    scipys_tree = hierarchy.average(distances)

    merges, heights = finish(linkage.average_linkage(matrix))
    assert np.flip(heights) == pytest.approx(scipys_tree[:, 2])
    ours = linkage.labels(merges, 7)
    theirs = hierarchy.fcluster(scipys_tree, 7, "maxclust")
    assert np.array_equal(ours[:, None] == ours, theirs[:, None] == theirs)


def test_a_level_of_even_clusters_is_preferred_to_a_clearer_one_nearby():
    # Eight groups of four points on a line. Two pairs of groups lie close, so six clusters are uneven.
    places = np.repeat([0, 10, 100, 110, 200, 300, 400, 500], 4) + np.tile([0, 1, 2, 3], 8)
    merges, _ = finish(linkage.average_linkage(np.abs(places[:, None] - places)))
    gaps = np.ones(17)
    gaps[6] = 1.6
    gaps[8] = 1.5
    assert linkage.levels(merges, gaps, clusters.LEAST_GAP) == [8]


def test_exchanging_clusters_leaves_an_arrangement_that_no_swap_improves():
    instance, optimum = clustered(np.random.default_rng(0))
    problem = DenseProblem(instance)
    walk = new_walk(problem)
    walk.place(np.arange(problem.n))
    _kernel.TwoExchange(walk).run()
    assert problem.lift_cost(walk.cost) > 1.02 * optimum

    merges, _ = finish(linkage.average_linkage(problem.a))
    labels = np.stack([linkage.labels(merges, 1), linkage.labels(merges, 8)])
    search = local_searches.cluster_exchange(walk, labels, of_locations=False)
    search.effort = 20
    search.run()
    assert problem.lift_cost(walk.cost) < 1.02 * optimum
