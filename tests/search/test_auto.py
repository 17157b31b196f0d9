"""The default method's constructions, local searches and portfolio."""

import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import reference
from reference import SCALES, SHAPES, new_walk, random_instance
from scipy.cluster import hierarchy
from scipy.optimize import linear_sum_assignment
from scipy.optimize import quadratic_assignment as scipy_faq
from threadpoolctl import threadpool_info, threadpool_limits

import qap_mpi
from qap_mpi import InputError, Instance, _kernel
from qap_mpi.labelled import generators
from qap_mpi.model.bounds import gilmore_lawler, quick_bound
from qap_mpi.parallel.world import World
from qap_mpi.search import structure
from qap_mpi.search.dense import clusters, constructions, local_searches, memetic, tuning
from qap_mpi.search.dense.problem import DenseProblem
from qap_mpi.search.dense.steps import assign, finish
from qap_mpi.search.plan import make_plan
from qap_mpi.search.registry import CONSTRUCTIONS
from qap_mpi.search.searcher import Prepared, Searcher, WorkOrder
from qap_mpi.search.settings import make_settings

PATHS = _kernel.vector_paths()
NEW_CONSTRUCTIONS = list(CONSTRUCTIONS)[1:]


def shuffled(matrix, rng):
    p = rng.permutation(len(matrix))
    return matrix[p][:, p]


def grid_distances(rows, columns):
    points = np.indices((rows, columns)).reshape(2, -1).T
    return np.abs(points[:, None] - points).sum(axis=2)


def graph(rng, n, density, directed=False):
    edges = 1 * (rng.random((n, n)) < density)
    return np.triu(edges, 1) + (np.tril(edges, -1) if directed else np.triu(edges, 1).T)


def clustered(rng, groups=8, size=6):
    """Heavy flows within groups and lighter ones round a ring of groups; sites in matching clumps. And the optimum."""
    member = np.arange(groups * size) // size
    apart = np.abs(member[:, None] - member)
    steps = np.minimum(apart, groups - apart)
    flows, distances = np.choose(np.minimum(steps, 2), [100, 10, 0]), np.choose(np.minimum(steps, 2), [1, 40, 90])
    noise = graph(rng, len(member), 0.2)
    optimum = Instance(flows + noise, distances - noise * (steps > 0)).cost(np.arange(len(member)))
    return Instance(shuffled(flows + noise, rng), shuffled(distances - noise * (steps > 0), rng)), optimum


def constructed(instance, name, seed=1):
    problem = DenseProblem(reference.least(instance), rearrange=True)
    walk = new_walk(problem, seed)
    constructions.build(name, problem, walk).run()
    cost = instance.cost(problem.lift(walk.permutation))
    assert problem.lift_cost(walk.cost) == pytest.approx(-cost if instance.maximize else cost)
    return cost


def improved(instance, make_search, seed=1):
    """The permutation that a search ends in, after checking the cost that it counted."""
    problem = DenseProblem(instance, rearrange=True, shift=True)
    walk = new_walk(problem, seed)
    walk.place(np.random.default_rng(seed).permutation(problem.n))
    before = walk.cost
    make_search(problem, walk).run()
    p = problem.lift(walk.permutation)
    assert walk.cost <= before
    assert problem.lift_cost(walk.cost) == pytest.approx(reference.cost(instance, p), rel=0, abs=1e-6)
    return p.tolist()


@pytest.mark.parametrize("name", NEW_CONSTRUCTIONS)
@pytest.mark.parametrize("n", [1, 2, 3, 6])
def test_every_construction_takes_every_kind_of_problem(name, n):
    for instance in reference.variants(np.random.default_rng(n), n):
        result = qap_mpi.solve(instance, construction=name, iterations=25)
        assert result.cost == pytest.approx(reference.brute_force(instance), rel=1e-12, abs=0)


@pytest.mark.parametrize("name", NEW_CONSTRUCTIONS)
def test_every_construction_alone_beats_the_best_of_many_random_layouts(name):
    rng = np.random.default_rng(0)
    instance = clustered(rng)[0] if name == "coarse" else generators.grid(400 if name == "blocks" else 48)
    if name == "neighbourhoods":
        instance = Instance(a := graph(rng, 48, 0.2), -shuffled(a, rng))
    assert constructed(instance, name) < min(instance.cost(rng.permutation(instance.n)) for _ in range(500))


@pytest.mark.parametrize("method", ["auto", "grasp", "grasp-pr"])
def test_a_construction_is_chosen_by_name_and_recorded(cli, method):
    cli("run", "grid16", "--method", method, "--construction", "beam", "--iterations", 3, "-o", "r.h5")
    settings = qap_mpi.read_results("r.h5")[0].settings
    assert (settings.construction, settings.alpha) == ("beam", None)
    with pytest.raises(InputError, match="alpha does not apply to construction beam"):
        make_settings({"method": method, "construction": "beam", "alpha": 0.2})


@pytest.mark.parametrize("shape", SHAPES)
def test_a_beam_wide_enough_for_every_solution_is_exact(shape):
    instance = random_instance(np.random.default_rng(0), 5, shape)
    assert constructed(instance, "beam") == reference.brute_force(instance)


@pytest.mark.parametrize("name", ["beam", "spectral"])
def test_a_stencil_is_laid_on_its_grid(name):
    distances = grid_distances(5, 9)
    instance = Instance(shuffled(1 * (distances == 1), np.random.default_rng(0)), distances)
    assert min(constructed(instance, name, seed) for seed in range(1, 9)) == instance.A.sum()


def test_the_coarse_start_puts_each_cluster_in_its_place():
    instance, optimum = clustered(np.random.default_rng(0))
    assert constructed(instance, "coarse") < 1.02 * optimum
    assert instance.cost(np.arange(instance.n)) > 3 * optimum


def test_frank_wolfe_does_as_well_as_scipys():
    instances = [generators.grid(40, seed) for seed in range(1, 9)]
    theirs = sum(scipy_faq(instance.A, instance.B).fun for instance in instances)
    assert sum(constructed(instance, "frank-wolfe") for instance in instances) < 1.005 * theirs


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize(("n", "density"), [(30, 0.5), (200, 0.01), (600, 0.02)])
def test_a_copy_of_a_graph_is_matched_and_ends_the_run(n, density, directed):
    rng = np.random.default_rng(n)
    a = graph(rng, n, density, directed)
    instance = Instance(a, shuffled(a, rng), maximize=True)
    assert constructed(instance, "neighbourhoods") == a.sum()
    result = qap_mpi.solve(instance, iterations=10**9)
    assert (result.cost, result.bound, result.stop_reason, result.optimal) == (a.sum(), a.sum(), "optimal", True)


def test_a_noisy_copy_is_matched():
    rng = np.random.default_rng(1)
    a = graph(rng, 150, 0.15)
    b = np.where(graph(rng, 150, 0.05), graph(rng, 150, 0.15), a)
    instance = Instance(a, shuffled(b, rng), maximize=True)
    assert qap_mpi.solve(instance, iterations=200, target=int((a * b).sum())).stop_reason == "target"


def test_sorted_products_bound_every_kind_of_problem():
    for instance in reference.variants(np.random.default_rng(0), 5):
        tighter = gilmore_lawler(least := reference.least(instance))
        assert quick_bound(least) <= tighter + 1e-12 * abs(tighter)


def test_the_auction_is_within_its_precision():
    costs = np.random.default_rng(0).normal(size=(60, 60))
    rows, columns = linear_sum_assignment(costs)
    assert costs[rows, finish(assign(costs, 1e-4))].sum() <= costs[rows, columns].sum() + 60e-4


def test_clusters_are_those_of_average_linkage():
    matrix = np.random.default_rng(0).random((30, 30))
    np.fill_diagonal(matrix, 0)
    points, pairs = matrix + matrix.T, zip(*np.triu_indices(30, 1), strict=True)
    tree = hierarchy.average([np.linalg.norm(np.delete(points[i] - points[j], [i, j])) for i, j in pairs])
    merges, heights = finish(clusters.hierarchy(matrix))
    assert heights[::-1] == pytest.approx(tree[:, 2])
    ours, theirs = clusters.labels(merges, 7), hierarchy.fcluster(tree, 7, "maxclust")
    assert np.array_equal(ours[:, None] == ours, theirs[:, None] == theirs)


def test_a_level_of_even_clusters_is_preferred_to_a_clearer_one_nearby():
    places = np.repeat([0, 10, 100, 110, 200, 300, 400, 500], 4) + np.tile([0, 1, 2, 3], 8)
    merges, _ = finish(clusters.hierarchy(np.abs(places[:, None] - places)))
    gaps = np.ones(17)
    gaps[[6, 8]] = 1.6, 1.5
    assert clusters.levels(merges, gaps, clusters.LEAST_GAP) == [8]


def two_levels(problem, walk):
    items = np.arange(problem.n)
    return local_searches.cluster_exchange(
        walk, np.stack([0 * items, items % 6, items % 18]), of_locations=problem.n % 2
    )


LOCAL_SEARCHES = {
    "adaptive annealing": lambda problem, walk: local_searches.adaptive_annealing(problem, walk, 20_000),
    "iterated": lambda problem, walk: _kernel.IteratedSearch(
        walk, local_searches.tabu(problem, walk, tuning.SHORT_TABU, may_round=False), 200_000
    ),
    "cluster_exchange": two_levels,
}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("scale", SCALES)
def test_local_searchs_count_exactly_and_agree_on_every_path(shape, scale, monkeypatch):
    rng = np.random.default_rng(1)
    for n, density in ((19, 1), (70, 1), (67, 0.05)):
        whole = random_instance(rng, n, shape, scale)
        instance = Instance(whole.A * graph(rng, n, density), whole.B, whole.C)
        for name, make_search in LOCAL_SEARCHES.items():
            ends = []
            for path in PATHS:
                monkeypatch.setenv("QAP_MPI_SIMD", path)
                ends.append(improved(instance, make_search))
            assert scale == "float64" or all(end == ends[0] for end in ends), name
            assert (
                n > 20 or name == "cluster_exchange" or reference.is_local_optimum(instance, ends[0], "2-exchange")
            ), name


@pytest.mark.parametrize("scale", SCALES)
@pytest.mark.parametrize("n", [7, 21, 70])
def test_rank_one_moves_count_exactly_and_agree_on_every_path(scale, n, monkeypatch):
    rng = np.random.default_rng(n)
    b = random_instance(rng, n, "symmetric", scale).B
    for weights in (np.arange(n) < 3 + n // 4, rng.integers(1, 9, n) * rng.choice([-1, 1], n)):
        instance, ends = Instance(np.outer(weights, weights), b), []
        assert local_searches.has_rank_one(DenseProblem(instance, rearrange=True, shift=True))
        for path in PATHS:
            monkeypatch.setenv("QAP_MPI_SIMD", path)
            ends.append(improved(instance, lambda problem, walk: memetic.searches(problem, walk, None)[0]))
        assert scale == "float64" or all(end == ends[0] for end in ends)
        assert n > 30 or reference.is_local_optimum(instance, ends[0], "2-exchange")
        assert n > 7 or instance.cost(ends[0]) == pytest.approx(reference.brute_force(instance))


def test_only_an_outer_product_has_rank_one():
    rng = np.random.default_rng(0)
    weights = rng.integers(1, 9, 12)
    matrix = 3 * np.outer(weights, weights) * (1 - np.eye(12, dtype=int))
    assert np.array_equal(np.outer(*structure.rank_one_factors(matrix)), 3 * np.outer(weights, weights))
    matrix[4, 7] = matrix[7, 4] = matrix[4, 7] + 1
    assert structure.rank_one_factors(matrix) is None
    assert all(structure.rank_one_factors(graph(rng, 9, 0.2) * (1 + graph(rng, 9, 0.5))) is None for _ in range(50))


def test_annealing_finds_the_band_at_any_scale_and_from_too_cold_a_guess():
    def band(factor, guess=0.0):
        instance = generators.grid(36)
        problem = DenseProblem(Instance(factor * instance.A, instance.B))
        walk = new_walk(problem)
        walk.place(np.arange(36))
        search = local_searches.adaptive_annealing(problem, walk, 10**6)
        search.state()["band"][0] = guess
        search.run()
        return search.state()["band"][0] / factor

    usual = band(1)
    assert 0.5 < band(1000) / usual < 2
    assert 0.5 < band(1, guess=usual / 10) / usual < 2


def test_exchanging_clusters_leaves_an_arrangement_that_no_swap_improves():
    instance, optimum = clustered(np.random.default_rng(0))
    problem = DenseProblem(instance)
    walk, members = new_walk(problem), clusters.labels(finish(clusters.hierarchy(problem.a))[0], 8)
    walk.place(np.arange(problem.n))
    _kernel.TwoExchange(walk).run()
    stuck = problem.lift_cost(walk.cost)
    search = local_searches.cluster_exchange(walk, np.stack([0 * members, members]), of_locations=False)
    search.effort = 20
    search.run()
    assert problem.lift_cost(walk.cost) < 1.02 * optimum < stuck


def searcher_for(instance, iterations, saved=None):
    plan = make_plan(instance, make_settings({"iterations": iterations, "target": "none"}))
    return Searcher(Prepared(plan), WorkOrder(0, 0, 1, iterations, saved=saved), World())


def test_a_race_of_every_line_resumes_as_if_unbroken():
    rng = np.random.default_rng(2)
    instance = Instance(graph(rng, 48, 0.12), clustered(rng)[0].B + grid_distances(6, 8))
    whole, broken = searcher_for(instance, 4000), searcher_for(instance, 4000)
    whole.run(lambda: False)
    broken.monitor.poll_interval = 0
    while (
        broken.run(lambda part=broken, start=broken.monitor.completed: part.monitor.completed > start + 700) == "asked"
    ):
        broken = searcher_for(instance, 4000, broken.report("interrupted", 0, with_state=True))
        broken.monitor.poll_interval = 0
    expected, found = (searcher.report("iterations", 0, with_state=True) for searcher in (whole, broken))
    assert (expected.state["line_works"] > 0).sum() >= 4
    assert expected.row["iterations"] == found.row["iterations"] == 4000
    assert np.array_equal(expected.row["permutation"], found.row["permutation"])
    assert np.array_equal(expected.state["line_costs"], found.state["line_costs"])


@pytest.mark.parametrize("name", NEW_CONSTRUCTIONS)
def test_every_construction_can_be_stopped_after_little_work(name):
    """In processor time, and against the whole construction, so that a slow machine changes nothing."""
    rng = np.random.default_rng(0)
    problem = DenseProblem(Instance(graph(rng, 900, 0.01), grid_distances(30, 30)))
    walk, looks = new_walk(problem), [time.thread_time()]
    walk.monitor.poll, walk.monitor.poll_interval = lambda: looks.append(time.thread_time()), 0
    construction = constructions.build(name, problem, walk)
    looks[:] = [time.thread_time()]
    construction.run()
    assert np.diff([*looks, time.thread_time()]).max() < (time.thread_time() - looks[0]) / 3
    assert name == "beam" or len(walk.monitor.trace) >= 1  # for a checkpoint on the way
    walk.monitor.time_limit = 0
    construction.run()
    assert sorted(walk.permutation) == list(range(900))


def test_solve_uses_one_blas_thread_and_restores_the_callers():
    def threads():
        return {pool["num_threads"] for pool in threadpool_info() if "numpy" in pool["filepath"]}

    during = []
    with threadpool_limits(2, "blas"):
        qap_mpi.solve("uniform20", time=60, target="none", callback=lambda _: during.append(threads()) or True)
        assert (during[0], threads()) == ({1}, {2})
    before = threads()
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda seed: qap_mpi.solve("uniform20", iterations=50 + 30 * seed, seed=seed), range(6)))
    assert threads() == before
