"""Large sparse problems, against plain NumPy."""

import json
import shutil
import tracemalloc
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.sparse
from processes import ROOT, run_json

import qap_mpi
from qap_mpi import InputError, Instance, _kernel, solve
from qap_mpi.search.placement.annealing import SwapAnnealing
from qap_mpi.search.placement.problem import SparseProblem
from qap_mpi.search.placement.search import SparseWalk
from qap_mpi.search.team import Team

N = 576
POINTS = np.random.default_rng(0).integers(1000, size=(N, 3))


def steps(*shape):
    cells = np.indices(shape).reshape(len(shape), -1).T
    return abs(cells[:, None] - cells)


def tree(sizes, lengths):
    k = np.arange(N)
    return np.array([0, *lengths])[sum(k[:, None] // below != k // below for below in np.cumprod([1, *sizes[:-1]]))]


# What an instance is given, and the matrix that it stands for.
SPACES = {
    "line": ({"B": "line:576"}, lambda: steps(N).sum(axis=2)),
    "grid": ({"B": "grid:18x32"}, lambda: steps(18, 32).sum(axis=2)),
    "torus": ({"B": "torus:8x8x9"}, lambda: np.minimum(s := steps(8, 8, 9), (8, 8, 9) - s).sum(axis=2)),
    "wide torus": (
        {"B": "torus:4x4x3x3x2x2"},
        lambda: np.minimum(s := steps(4, 4, 3, 3, 2, 2), (4, 4, 3, 3, 2, 2) - s).sum(axis=2),
    ),
    "tree": ({"B": "tree:8x4x18=1,10,100"}, lambda: tree((8, 4, 18), (1, 10, 100))),
    "odd tree": ({"B": "tree:2x1x2x3x3x4x4=1,2,7,3,20,20.5,90"}, lambda: tree((2, 1, 2, 3, 3, 4, 4), ODD)),
    "manhattan": ({"coordinates": POINTS}, lambda: abs(POINTS[:, None] - POINTS).sum(axis=2)),
    "euclidean": (
        {"coordinates": POINTS / 7, "metric": "euclidean"},
        lambda: np.linalg.norm(POINTS[:, None] - POINTS, axis=2) / 7,
    ),
}
ODD = (1, 2, 7, 3, 20, 20.5, 90)


def stencil(rows, columns, seed=0):
    cells = np.random.default_rng(seed).permutation(rows * columns).reshape(rows, columns)
    ends = np.r_[cells[1:].ravel(), cells[:, 1:].ravel()], np.r_[cells[:-1].ravel(), cells[:, :-1].ravel()]
    half = scipy.sparse.coo_array((np.ones(len(ends[0]), int), ends), (cells.size,) * 2)
    return (half + half.T).tocsr()


def random_flows(rng, n, low=1):
    """Directed, with loops, repeats, a hub and vertices without links."""
    ends = rng.integers(n - 20, size=(2, 3 * n))
    ends[0, :100] = 0
    return scipy.sparse.coo_array((rng.integers(low, 50, 3 * n), tuple(ends)), (n, n))


def plain_cost(flows, distances, p, linear=None):
    return (flows.toarray() * distances[np.ix_(p, p)]).sum() + (0 if linear is None else linear[range(len(p)), p].sum())


def write_edges(flows, path="edges.txt"):
    np.savetxt(path, np.transpose(scipy.sparse.triu(flows).nonzero()), "%d")
    return "--flow", path, "--undirected"


@pytest.mark.parametrize("space", SPACES)
def test_a_formula_is_its_matrix(space):
    (given, matrix), rng = SPACES[space], np.random.default_rng(1)
    flows, p, matrix = random_flows(rng, N - 30), rng.permutation(N)[:-30], matrix()
    instance = Instance(flows, **given)
    assert instance.cost(p) == pytest.approx(plain_cost(flows, matrix, p), rel=1e-13)
    assert np.allclose(instance.B, matrix)
    assert instance.digest == Instance(flows.toarray(), instance.B).digest


@pytest.mark.parametrize("space", SPACES)
def test_swap_costs_add_up_to_the_true_change(space):
    (given, matrix), rng = SPACES[space], np.random.default_rng(2)
    flows, linear, matrix = random_flows(rng, N - 30, low=-20), rng.integers(999, size=(N - 30, N)), matrix()
    problem = SparseProblem(Instance(flows, C=linear, **given))
    placement = SparseWalk(problem, _kernel.Monitor(problem.n, 0, np.int32), _kernel.Stream(1)).placement
    placement.place(rng.permutation(N)[:-30])
    ratios = []
    for heat in (3, 1):
        SwapAnnealing(problem, placement, Team(placement.monitor)).run(heat, 10, np.inf)
        ratios.append(plain_cost(flows, matrix, problem.lift(placement.permutation), linear))
        ratios[-1] /= placement.cost
    assert ratios[0] == pytest.approx(ratios[1], rel=1e-4)
    assert ratios[0] == pytest.approx(ratios[1] * placement.cost / placement.recount(), rel=1e-4)


@pytest.mark.parametrize("space", SPACES)
def test_every_kind_of_problem(space):
    (given, matrix), rng = SPACES[space], np.random.default_rng(3)
    flows, few, matrix = random_flows(rng, N), random_flows(rng, 400), matrix()
    fixed = np.c_[rng.permutation(400)[:60], rng.permutation(N)[:60]]
    for a, more in [
        (flows / 3, {}),
        (few, {"fixed": fixed}),
        (few, {"C": rng.integers(-99, 99, (400, N))}),
        (-flows, {"maximize": True}),
    ]:
        instance = Instance(a, **given, **more)
        result = solve(instance, iterations=8)
        p, chance = result.permutation, abs(instance.cost(rng.permutation(N)[: a.shape[0]]))
        assert result.environment["width"] == "sparse"
        assert result.cost == pytest.approx(plain_cost(a, matrix, p, more.get("C")), rel=1e-12)
        assert abs(result.cost) < 0.8 * chance or result.cost < 0 < instance.flows.values.min()
        assert (p[instance.fixed[:, 0]] == instance.fixed[:, 1]).all()


@pytest.mark.parametrize("topology", ["grid:80x80", "tree:16x4x100=1,10,100", "tree:6400=5", "line:6400"])
def test_problems_with_little_to_search(topology):
    rng = np.random.default_rng(4)
    assert solve((scipy.sparse.coo_array((6000, 6000)), topology), time=60).stop_reason == "optimal"
    assert solve(([[0, 1], [0, 0]], topology), iterations=20).cost == (5 if "=5" in topology else 1)
    home = rng.permutation(6400)[:100]
    everyone_fixed = Instance(stencil(10, 10), topology, fixed=list(enumerate(home)))
    assert solve(everyone_fixed, iterations=3).permutation.tolist() == home.tolist()
    apart = Instance(random_flows(rng, 500), topology, maximize=True)
    assert solve(apart, iterations=5).cost >= apart.cost(rng.permutation(6400)[:500])


def test_a_stencil_finds_its_grid_however_it_is_given():
    flows, grid = stencil(24, 24), steps(24, 24).sum(axis=2)
    for matrices in [(flows, "grid:24x24"), (flows.toarray(), grid), (grid, flows.toarray())]:
        result = solve(matrices, iterations=300, target=flows.sum())
        assert (result.cost, result.environment["width"]) == (flows.sum(), "sparse")
    answer = qap_mpi.quadratic_assignment(flows, "grid:24x24")
    assert answer.fun == plain_cost(flows, grid, answer.col_ind) < 2 * flows.sum()


def test_seeds_starts_and_published_methods():
    instance = Instance(random_flows(np.random.default_rng(5), N), "torus:8x8x9")
    first, again, other = (solve(instance, iterations=20, seed=seed) for seed in (1, 1, 2))
    assert first.permutation.tolist() == again.permutation.tolist() != other.permutation.tolist()
    assert first.iterations == 20
    assert solve(instance, iterations=1, start=first.permutation).cost <= first.cost
    assert solve(instance, method="grasp", iterations=1).environment["width"] != "sparse"
    with pytest.raises(InputError, match="the others need full matrices"):
        solve((stencil(80, 80), "grid:80x80"), method="grasp")
    with pytest.raises(InputError, match=r"1,?000,?000"):
        Instance(stencil(3, 3), "grid:1001x1000")


def test_nothing_has_n_squared_entries(cli):
    problem = (*write_edges(stencil(110, 110)), "--topology", "tree:16x4x200=1,10,100")
    tracemalloc.start()
    try:
        answer = json.loads(cli("run", *problem, "--iterations", 1, "-o", "r.h5", "--sln", "r.sln", "--json").out)
        for command in [("verify", *problem, "r.sln"), ("report", "r.h5")]:
            assert str(answer["cost"]) in cli(*command).out
        cli("info", *problem)
        assert tracemalloc.get_traced_memory()[1] < 12100**2 / 4
    finally:
        tracemalloc.stop()
    with h5py.File("r.h5") as file:
        assert "A_rows" in file["instance"] and "B" not in file["instance"]
    assert qap_mpi.read_results("r.h5")[0].assignment == answer["assignment"]


@pytest.mark.mpi
def test_ranks_have_their_own_streams():
    problem = (*write_edges(stencil(80, 80)), "--topology", "torus:20x20x20", "--fix", "7=8000")
    answer = run_json(2, *problem, "--iterations", 4, "-o", "r.h5")
    costs = qap_mpi.read_results("r.h5")[0].trials[0].ranks["cost"]
    assert (answer["cost"], len(set(costs)), answer["assignment"]["7"]) == (costs.min(), 2, "8000")


def test_format_2_opens_and_resumes(cli):
    stored = json.loads((ROOT / "tests/data/result-format-2.json").read_text())
    (result,) = qap_mpi.read_results(ROOT / "tests/data/result-format-2.h5")
    assert (result.cost, result.permutation.tolist(), result.assignment) == tuple(
        stored[key] for key in ("cost", "permutation", "assignment")
    )
    shutil.copy(ROOT / "tests/data/interrupted-format-2.h5", "r.h5")
    (earlier,) = qap_mpi.read_results("r.h5")
    scipy.sparse.save_npz("flows.npz", scipy.sparse.csr_array(earlier.instance.A))
    cli("run", "--flow", "flows.npz", "--topology", "torus:8x8x9", "--time", 2, "-o", "r.h5", "--resume")
    (later,) = qap_mpi.read_results("r.h5")
    assert (earlier.status, later.status) == ("interrupted", "complete")
    assert later.trials[0].trace[: len(earlier.trials[0].trace)].tolist() == earlier.trials[0].trace.tolist()
    assert later.iterations > earlier.iterations
    assert Path("r.h5").stat().st_size < 10**5


@pytest.mark.parametrize("count", [20, 1500])
@pytest.mark.parametrize("spelling", ["%d", "%.18e", "%.3E", "%.2f"])
def test_vertices_are_numbers_however_they_are_spelt(count, spelling):
    np.savetxt("chain.txt", np.c_[np.arange(count), np.arange(count) + 1, np.full(count, 3)], spelling)
    instance = qap_mpi.load(flow="chain.txt", topology="line:6000")
    assert instance.facilities == tuple(map(str, range(count + 1)))
    assert instance.cost(np.arange(count + 1)) == 3 * count


@pytest.mark.parametrize(
    ("topology", "capacity"), [("tree:16x4x100=1,10,100", None), ("grid:80x80", None), ("grid:40x40", 4)]
)
def test_forbidden_pairs_stay_a_list(topology, capacity):
    """Those that the search would choose by itself."""
    path = scipy.sparse.eye(6400, k=1, dtype=int)
    free = qap_mpi.solve(Instance(path, topology, capacity=capacity), iterations=2)
    barred = np.c_[np.arange(6400), free.permutation][::20]
    result = qap_mpi.solve(Instance(path, topology, capacity=capacity, forbidden=barred, fixed={1: 5}), iterations=2)
    assert result.environment["width"] == "sparse" and (result.permutation[barred[:, 0]] != barred[:, 1]).all()
    assert result.cost < 1.5 * free.cost


def test_forbidden_pairs_in_a_large_match():
    ring = scipy.sparse.eye(6000, k=1, dtype=int) + scipy.sparse.eye(6000, k=-1, dtype=int)
    result = qap_mpi.solve(Instance(ring, ring, maximize=True, forbidden=[(i, i) for i in range(6000)]), iterations=1)
    assert result.environment["width"] == "matching" and (result.permutation != np.arange(6000)).all()


@pytest.mark.parametrize(
    ("rule", "named"), [({"max_moves": 3}, "a limit on the moves"), ({"move_cost": 1}, "cost of moving")]
)
def test_a_rule_that_no_engine_keeps_at_that_size_is_named(rule, named):
    with pytest.raises(qap_mpi.InputError, match=f"{named}.*n = 5000"):
        qap_mpi.solve(Instance(scipy.sparse.eye(6400, k=1), "grid:80x80"), start=np.arange(6400), **rule)
