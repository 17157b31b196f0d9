"""The steps of the matching search, against plain NumPy."""

import numpy as np
import pytest
import scipy.sparse
from graph_pairs import KINDS, KINDS_WITH_A_LINEAR_TERM, instance_of, random_graph
from reference import least

from qap_mpi import Instance, _kernel
from qap_mpi.model.bounds import quick_bound
from qap_mpi.model.problem import doubled_shares, is_sparse
from qap_mpi.search.engine.team import Team
from qap_mpi.search.matching.aligner import Aligner, SoftStart
from qap_mpi.search.matching.problem import MatchingProblem, is_matching
from qap_mpi.search.matching.search import MatchingSearch


def aligner_for(instance):
    problem = MatchingProblem(least(instance))
    monitor = _kernel.Monitor(problem.n, 0, np.int32)
    return Aligner(problem, Team(monitor), _kernel.Stream(1))


@pytest.mark.parametrize("kind", KINDS)
def test_lists_give_what_full_matrices_give(kind):
    lists = instance_of(kind, 560)
    full = instance_of(kind, 560, np.asarray)
    assert is_sparse(lists)
    assert not is_sparse(full)
    assert lists.digest == full.digest

    p = np.random.default_rng(0).permutation(560)[: len(full.A)]
    assert lists.cost(p) == pytest.approx(full.cost(p))
    assert doubled_shares(lists, p) == pytest.approx(doubled_shares(full, p))
    assert quick_bound(least(lists)) == pytest.approx(quick_bound(least(full)))


def test_what_is_taken_for_a_matching():
    rng = np.random.default_rng(0)
    sparse = random_graph(rng, 250)
    dense = random_graph(rng, 250, 100)
    assert is_matching(least(Instance(sparse, sparse, maximize=True)))
    assert not is_matching(least(Instance(sparse, sparse)))
    assert not is_matching(least(Instance(sparse, dense, maximize=True)))
    assert not is_matching(least(Instance(sparse, sparse, dense, maximize=True)))


@pytest.mark.parametrize("kind", KINDS)
def test_the_kernels_gain_is_in_proportion_to_the_cost(kind):
    rng = np.random.default_rng(1)
    instance = instance_of(kind, 80)
    aligner = aligner_for(instance)
    problem = aligner.problem
    alignment = aligner.alignment
    has_negative_weights = kind == "signed" or kind in KINDS_WITH_A_LINEAR_TERM
    ratios = []

    def check_current():
        p = problem.lift(alignment.permutation)
        assert p[instance.fixed[:, 0]].tolist() == instance.fixed[:, 1].tolist()
        ratios.append(instance.cost(p) / alignment.gain)

    aligner.place(problem.paired_by_rank(problem.degrees))
    for _ in range(3):
        aligner.anneal(problem.is_free, 1, 10)
        check_current()

        annealed = alignment.permutation
        annealed_gain = alignment.gain
        aligner.rematch(rng, problem.is_free, SoftStart.at_random(rng, 5))
        rematched_gain = alignment.gain
        aligner.fuse_with(annealed, annealed_gain)
        assert alignment.gain >= annealed_gain - 1e-3
        if not has_negative_weights:
            assert alignment.gain >= rematched_gain - 1e-3
        check_current()

    assert ratios == pytest.approx([ratios[0]] * 6, rel=1e-4)
    assert ratios[0] > 0


def test_a_round_may_begin_just_after_the_time_limit():
    search = MatchingSearch(aligner_for(instance_of("plain", 300)), partners=1)
    search.iteration()
    cost = search.monitor.best_cost
    search.monitor.time_limit = 0
    assert search._affordable_effort()[0] > 0
    search.iteration()
    assert search.monitor.best_cost <= cost


def test_fusion_takes_the_better_of_each_part():
    rng = np.random.default_rng(0)
    graph = scipy.sparse.block_diag([random_graph(rng, 40), random_graph(rng, 40)])
    aligner = aligner_for(Instance(graph, graph, maximize=True))
    identity = np.arange(40, dtype=np.int32)
    right_in_first_half = np.concatenate([identity, 40 + rng.permutation(identity)])
    right_in_second_half = np.concatenate([rng.permutation(identity), 40 + identity])

    aligner.place(right_in_first_half)
    aligner.fuse_with(right_in_second_half, 0)
    assert aligner.alignment.gain == graph.sum() / 2


def test_triangles_are_half_the_closed_walks_of_three_steps():
    graph = random_graph(np.random.default_rng(0), 60, 15)
    problem = MatchingProblem(least(Instance(graph, graph, maximize=True)))
    closed_walks = np.diag(graph @ graph @ graph)
    assert problem.first.triangles().tolist() == (closed_walks / 2).tolist()


def test_the_most_alike_vertices_have_the_nearest_features():
    first, second = np.random.default_rng(0).random((2, 200, 8), np.float32)
    distances = ((first[:, None] - second) ** 2).sum(axis=2)
    expected = np.argsort(distances)[:, :5]
    found = _kernel.most_alike(first, second, np.zeros(200, np.intc), 200, 5)
    assert np.sort(found).tolist() == np.sort(expected).tolist()
