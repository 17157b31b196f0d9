"""The kernel against plain references, at every width, symmetry and vector path."""

from collections import Counter

import numpy as np
import pytest
import reference
from reference import SCALES, SHAPES, kernel_search, new_walk, random_instance

import qap_mpi
from qap_mpi import InputError, Instance, _kernel
from qap_mpi.labelled import generators
from qap_mpi.search import structure
from qap_mpi.search.dense import width
from qap_mpi.search.dense.openings import openings
from qap_mpi.search.dense.problem import DenseProblem
from qap_mpi.search.registry import LOCAL_SEARCHES

PATHS = _kernel.vector_paths()


def test_schrage_values():
    stream = _kernel.Stream(1)
    draws = [stream.draw() for _ in range(10_000)]
    assert (draws[999], draws[9999]) == (522329230, 1043618065)
    assert (_kernel.schrage_jump(1, 1000), _kernel.schrage_jump(1, 10_000)) == (522329230, 1043618065)
    stream = _kernel.Stream(270001)
    assert [stream.draw() for _ in range(3)] == [242939513, 717982044, 413601015]


def test_streams_start_a_jump_apart():
    starts = [_kernel.Stream(5, trial, rank, 64).state for trial in range(64) for rank in range(64)]
    assert starts[0] == 5
    assert starts[1] == _kernel.schrage_jump(5, _kernel.STREAM_SPACING)
    assert len(set(starts)) == len(starts)


def constructions(problem, stream, alpha=0.5, beta=0.1, count=1):
    walk = _kernel.Walk(problem.matrices, _kernel.Monitor(problem.n), stream)
    construction = _kernel.Greedy(walk, openings(problem, beta), [alpha])
    for _ in range(count):
        construction.run()
        yield walk.permutation.tolist()


def test_a_stream_that_runs_into_another_does_not_replay_it():
    problem, intruder = DenseProblem(generators.uniform(20)), _kernel.Stream(7, 0, 1, 2)
    intruder.state = 7
    assert next(constructions(problem, intruder)) != next(constructions(problem, _kernel.Stream(7)))


def test_small_seeds_make_unrelated_first_choices():
    problem = DenseProblem(generators.uniform(20))
    rows = openings(problem, 0.1)[:19]
    used = Counter()
    for seed in range(1, 200):
        p = next(constructions(problem, _kernel.Stream(seed)))
        used.update(n for n, (i, j, k, m) in enumerate(rows) if (p[i], p[j]) == (k, m))
    assert len(used) == 19
    assert max(used.values()) < 50


def stage_two_distribution(instance, placed, alpha):
    """The chance of each permutation, by the paper's definition."""
    n = instance.n
    if len(placed) == n:
        return {tuple(placed[i] for i in range(n)): 1.0}
    A, B, C = instance.A, instance.B, instance.C
    cells = sorted(
        (C[i, k] + A[i, i] * B[k, k] + sum(A[i, j] * B[k, m] + A[j, i] * B[m, k] for j, m in placed.items()), i, k)
        for i in range(n)
        for k in range(n)
        if i not in placed and k not in placed.values()
    )
    listed = cells[: max(int(alpha * len(cells)), 1)]
    chances = Counter()
    for _, i, k in listed:
        for p, chance in stage_two_distribution(instance, placed | {i: k}, alpha).items():
            chances[p] += chance / len(listed)
    return chances


@pytest.mark.parametrize("alpha", [0, 0.3, 0.5, 1])
@pytest.mark.parametrize("scale", ["int32", "int64", "float64"])
def test_construction_has_the_published_distribution(alpha, scale):
    instance = random_instance(np.random.default_rng(3), 6, scale=scale)
    problem = DenseProblem(instance)
    ((i, j, k, m),) = openings(problem, 0)
    expected = stage_two_distribution(instance, {i: k, j: m}, alpha)
    seen = Counter(map(tuple, constructions(problem, _kernel.Stream(1), alpha, 0, 4000)))
    assert set(seen) <= set(expected)
    assert sum(abs(seen[p] / 4000 - chance) for p, chance in expected.items()) < 0.1


def test_stage_one_pairs_small_with_large_cheapest_first():
    instance = random_instance(np.random.default_rng(0), 12, "symmetric", "int64")
    i, j, k, m = openings(DenseProblem(instance), 0.25).T
    off = ~np.eye(12, dtype=bool)
    products = np.sort(instance.A[off])[:33] * np.sort(instance.B[off])[::-1][:33]
    assert (instance.A[i, j] * instance.B[k, m]).tolist() == sorted(products)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("name", ["2-exchange", "3-exchange", "adjacent"])
@pytest.mark.parametrize("improvement", ["first", "best"])
def test_descents_take_the_reference_steps(shape, name, improvement):
    rng = np.random.default_rng(1)
    for n, scale in [(1, "int32"), (2, "int32"), (3, "int16"), (7, "int64"), (9, "int32"), (8, "int32-wide")]:
        instance, start = random_instance(rng, n, shape, scale), rng.permutation(n).tolist()
        found, counted = kernel_search(instance, start, name, improvement=improvement)
        assert found == reference.descend(instance, start, name, improvement == "best")
        assert counted == reference.cost(instance, found)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(("name", "barred"), [("lambda", any), ("nstar", all)])
def test_chain_searches_take_the_reference_steps(shape, name, barred):
    rng = np.random.default_rng(2)
    for n in (1, 2, 3, 6, 9, 12, 18):
        instance, start = random_instance(rng, n, shape, "int64" if n % 2 else "int32"), rng.permutation(n).tolist()
        assert kernel_search(instance, start, name)[0] == reference.chain_search(instance, start, barred)


@pytest.mark.parametrize("shape", SHAPES)
def test_tabu_search_takes_the_reference_steps(shape):
    rng = np.random.default_rng(3)
    for n, tenure in [(8, 3), (10, 20), (12, 9), (17, 30)]:
        instance, start = random_instance(rng, n, shape, "int64"), rng.permutation(n).tolist()
        problem = DenseProblem(instance)
        walk = new_walk(problem)
        walk.place(start)
        _kernel.Tabu(walk, problem.twins_end, 60, tenure, tenure, reaction=0, memory=1).run()
        assert (walk.permutation.tolist(), walk.monitor.moves) == reference.tabu_search(instance, start, 60, tenure)


@pytest.mark.parametrize("shape", ["symmetric", "everything"])
def test_combinations_take_the_reference_steps(shape):
    rng = np.random.default_rng(4)
    instance, start = random_instance(rng, 9, shape, "int64"), rng.permutation(9).tolist()
    order, p, current = ["adjacent", "2-exchange", "3-exchange"], start, 0
    while current < 3:
        q = reference.descend(instance, p, order[current], best=False)
        p, current = q, current + 1 if q == p else 0
    assert kernel_search(instance, start, "vnd")[0] == p

    problem, drawn = DenseProblem(instance), set()
    for seed in range(20):
        walk = new_walk(problem, seed)
        walk.place(start)
        _kernel.RandomNeighbourhood(walk, [_kernel.AdjacentSwap(walk), _kernel.TwoExchange(walk)]).run()
        drawn.add(tuple(walk.permutation))
    assert drawn == {tuple(reference.descend(instance, start, name, best=False)) for name in order[:2]}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("scale", SCALES)
def test_every_search_counts_exactly_and_agrees_on_every_path(shape, scale, monkeypatch):
    rng = np.random.default_rng(5)
    for n in (2, 5, 17, 35):
        instance, start = random_instance(rng, n, shape, scale), rng.permutation(n)
        for name in set(LOCAL_SEARCHES) - {"random"}:
            ends = []
            for path in PATHS:
                monkeypatch.setenv("QAP_MPI_SIMD", path)
                found, counted = kernel_search(instance, start, name)
                exact = reference.cost(instance, found)
                assert counted == (pytest.approx(exact, abs=1e-6) if scale == "float64" else exact), (name, path)
                ends.append(found)
            assert scale == "float64" or all(end == ends[0] for end in ends), name
            if n < 20 and name in reference.ENDS_IN_OPTIMUM_OF:
                assert reference.is_local_optimum(instance, ends[0], reference.ENDS_IN_OPTIMUM_OF[name]), name


@pytest.mark.parametrize("n", [63, 64, 65, 129, 400])
def test_whole_runs_agree_on_every_path_across_vector_boundaries(n, monkeypatch):
    for instance in (generators.uniform(n), generators.grid(n)):
        found = set()
        for path in PATHS:
            monkeypatch.setenv("QAP_MPI_SIMD", path)
            options = {"local_search": "tabu"} if n < 200 else {"improvement": "best"}
            found.add(tuple(qap_mpi.solve(instance, method="grasp", iterations=1, **options).permutation))
        assert len(found) == 1


@pytest.mark.parametrize("scale", SCALES)
def test_scales_reach_their_widths(scale):
    problem = DenseProblem(random_instance(np.random.default_rng(0), 17, scale=scale))
    assert problem.width == scale.removesuffix("-wide")
    assert (problem.a.dtype == "int16") == (scale in ("int16", "int32"))


@pytest.mark.parametrize("shape", SHAPES)
def test_bounds_hold_for_fields_and_swaps(shape):
    rng = np.random.default_rng(6)
    for _ in range(20):
        problem = DenseProblem(random_instance(rng, 5, shape, "int16"))
        a, b = problem.a.astype(int), problem.b.astype(int)
        limit, p = width.bounds(a, b, problem.linear, problem.symmetric), rng.permutation(5)
        field = (
            a @ b[:, p].T + (0 if problem.symmetric else a.T @ b[p]) + (0 if problem.linear is None else problem.linear)
        )
        assert np.abs(field).max() <= limit.field
        change = problem.source.cost(reference.rotated(p, (0, 1))) - problem.source.cost(p)
        assert abs(change) <= limit.swap * (problem.lift_cost(1) - problem.lift_cost(0))


@pytest.mark.parametrize("limit", [2**15, 2**29, 2**30, 2**31, 2**58])
@pytest.mark.parametrize("sign", [1, -1])
def test_data_at_the_edge_of_each_width(limit, sign):
    rng = np.random.default_rng(7)
    for share in (0.3, 0.45, 0.5, 0.99, 1.01):
        entry = int((share * limit / 5) ** 0.5)
        a, b = (np.triu(rng.choice([0, entry, entry, entry], (6, 6)), 1) for _ in range(2))
        instance = Instance(sign * (a + a.T), b + b.T)
        assert qap_mpi.solve(instance, iterations=20).cost == reference.brute_force(instance)


def test_integers_too_large_are_refused():
    with pytest.raises(InputError, match="too large for 64-bit integers"):
        Instance(np.full((4, 4), 2**31), np.full((4, 4), 2**31))
    with pytest.raises(InputError, match="too large for 64-bit integers"):
        Instance([[2**70]], [[1]])


def test_an_unknown_vector_path_is_refused(monkeypatch):
    monkeypatch.setenv("QAP_MPI_SIMD", "mmx")
    with pytest.raises(InputError, match=r"QAP_MPI_SIMD=mmx.*scalar"):
        qap_mpi.solve("grid16", iterations=1)


def test_twins_are_exactly_the_free_swaps():
    rng = np.random.default_rng(8)
    kinds = rng.integers(0, 4, 12)
    matrix = rng.integers(1, 99, (4, 4))[np.ix_(kinds, kinds)]
    np.fill_diagonal(matrix, 0)
    classes = structure.twin_classes(matrix, None)
    assert np.array_equal(classes[:, None] == classes, kinds[:, None] == kinds)
    assert len(set(structure.twin_classes(matrix, np.eye(12)))) == 12


def test_geometry_is_told_from_noise_in_any_order():
    order = np.random.default_rng(0).permutation(60)
    for instance, expected in ((generators.grid(60), True), (generators.uniform(60), False)):
        assert DenseProblem(Instance(instance.B, instance.A[np.ix_(order, order)])).has_geometry == expected
