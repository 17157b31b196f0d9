"""The local searches that only the default method uses."""

import numpy as np
import pytest
import reference
from dense_problems import improved, random_graph
from reference import SCALES, SHAPES, new_walk, random_instance

from qap_mpi import Instance, _kernel, solve
from qap_mpi.model.labelled import generators
from qap_mpi.search.dense import local_searches, tuning
from qap_mpi.search.dense.flow_graph import has_few_flows
from qap_mpi.search.dense.problem import DenseProblem
from qap_mpi.search.dense.rank_one import rank_one_factors


def adaptive_annealing(problem, walk):
    return local_searches.adaptive_annealing(problem, walk, stage_work=20_000)


def iterated_tabu(problem, walk):
    tabu = local_searches.tabu(problem, walk, tuning.SHORT_TABU, may_round=False)
    return _kernel.IteratedSearch(walk, tabu, work=200_000)


def exchange_on_two_levels(problem, walk):
    items = np.arange(problem.n)
    labels = np.stack([np.zeros_like(items), items % 6, items % 18])
    return local_searches.cluster_exchange(walk, labels, of_locations=problem.n % 2 == 1)


def result_on_every_path(instance, make_search, monkeypatch):
    """Run a search on every vector path, check that they agree unless the data is real, and return the first result."""
    results = []
    for path in _kernel.vector_paths():
        monkeypatch.setenv("QAP_MPI_SIMD", path)
        results.append(improved(instance, make_search))
    if instance.B.dtype.kind != "f":
        assert all(result == results[0] for result in results), make_search.__name__
    return results[0]


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("scale", SCALES)
def test_the_searches_count_exactly_and_agree_on_every_path(shape, scale, monkeypatch):
    rng = np.random.default_rng(1)
    for n, density in ((19, 1), (70, 1), (67, 0.05)):
        full = random_instance(rng, n, shape, scale)
        instance = Instance(full.A * random_graph(rng, n, density), full.B, full.C)
        for make_search in (adaptive_annealing, iterated_tabu, exchange_on_two_levels):
            p = result_on_every_path(instance, make_search, monkeypatch)
            # Cluster exchange searches only regions, so it promises no local optimum.
            if n <= 20 and make_search is not exchange_on_two_levels:
                assert reference.is_local_optimum(instance, p, "2-exchange"), make_search.__name__


@pytest.mark.parametrize("scale", SCALES)
@pytest.mark.parametrize("n", [7, 21, 70])
def test_rank_one_moves_count_exactly_and_agree_on_every_path(scale, n, monkeypatch):
    rng = np.random.default_rng(n)
    distances = random_instance(rng, n, "symmetric", scale).B
    grey_pattern = np.arange(n) < 3 + n // 4
    signed_weights = rng.integers(1, 9, n) * rng.choice([-1, 1], n)
    for weights in (grey_pattern, signed_weights):
        instance = Instance(np.outer(weights, weights), distances)
        assert local_searches.has_rank_one(DenseProblem(instance, rearrange=True, shift=True))
        p = result_on_every_path(instance, local_searches.rank_one_tabu, monkeypatch)
        if n <= 30:
            assert reference.is_local_optimum(instance, p, "2-exchange")
        if n <= 7:
            assert instance.cost(p) == pytest.approx(reference.brute_force(instance))


def test_only_an_outer_product_has_rank_one():
    rng = np.random.default_rng(0)
    weights = rng.integers(1, 9, 12)
    product = 3 * np.outer(weights, weights)
    matrix = product.copy()
    np.fill_diagonal(matrix, 0)
    assert np.array_equal(np.outer(*rank_one_factors(matrix)), product)

    matrix[4, 7] += 1
    matrix[7, 4] += 1
    assert rank_one_factors(matrix) is None
    for _ in range(50):
        weighted_graph = random_graph(rng, 9, 0.2) * (1 + random_graph(rng, 9, 0.5))
        assert rank_one_factors(weighted_graph) is None


def freezing_temperature(flow_factor, first_guess=0.0):
    """Return where adaptive annealing finds that a grid instance freezes, in the units of its unscaled flows."""
    instance = generators.grid(36)
    problem = DenseProblem(Instance(flow_factor * instance.A, instance.B))
    walk = new_walk(problem)
    walk.place(np.arange(36))
    search = local_searches.adaptive_annealing(problem, walk, stage_work=10**6)
    search.state()["band"][0] = first_guess
    search.run()
    return search.state()["band"][0] / flow_factor


def test_annealing_finds_the_band_at_any_scale_and_from_too_cold_a_guess():
    usual = freezing_temperature(1)
    assert 0.5 < freezing_temperature(1000) / usual < 2
    assert 0.5 < freezing_temperature(1, first_guess=usual / 10) / usual < 2


def chains_and_clumps(rng, directed):
    """Return eight chains of five facilities, each with a clump of locations that suits it best, and the optimal cost.

    Swaps must break a chain to move it.
    """
    group = np.arange(40) // 5
    in_one_group = group[:, None] == group
    flows = np.where(in_one_group, np.eye(40, k=1) * (10 + group[:, None]), 0)

    far = np.full((40, 40), 1000)
    noise = rng.integers(9, size=(40, 40))
    if directed:
        far += noise
    distances = np.where(in_one_group, 8 - group, far)
    np.fill_diagonal(distances, 0)

    p = rng.permutation(40)
    q = rng.permutation(40)
    return Instance(flows[p][:, p], distances[q][:, q]), int((flows * distances).sum())


@pytest.mark.parametrize("directed", [False, True])
def test_ruin_and_recreate_carries_whole_groups(directed):
    instance, optimum = chains_and_clumps(np.random.default_rng(1), directed)
    problem = DenseProblem(instance, shift=True)
    assert has_few_flows(problem)
    assert problem.symmetric != directed

    walk = new_walk(problem)
    walk.place(np.arange(40))
    for effort in (3, 30):
        search = local_searches.ruin_and_recreate(problem, walk, tuning.LONE_RUIN)
        search.effort = effort
        search.run()
    assert problem.lift_cost(walk.cost) == instance.cost(problem.lift(walk.permutation)) == optimum


@pytest.mark.parametrize(("seed", "flow_factor"), [(0, 1), (1, 1.5), (2, 1), (3, 1.5)])
def test_ruin_and_recreate_with_a_linear_term_fixed_pairs_and_spare_locations(seed, flow_factor):
    rng = np.random.default_rng(seed)
    weights = rng.integers(1, 9, (20, 20))
    flows = flow_factor * np.where(rng.random((20, 20)) < 0.1, weights, 0)
    instance = Instance(flows, rng.integers(1, 50, (24, 24)), rng.integers(-40, 40, (20, 24)), fixed={3: 7})
    problem = DenseProblem(instance, rearrange=True, shift=True)
    walk = new_walk(problem, seed)
    walk.place(np.arange(problem.n))
    local_searches.ruin_and_recreate(problem, walk, tuning.LONE_RUIN).run()

    cost = reference.cost(instance, problem.lift(walk.permutation))
    assert problem.lift_cost(walk.cost) == pytest.approx(cost)
    assert cost < solve(instance, method="grasp", iterations=1, seed=seed).cost
