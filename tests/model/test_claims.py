"""Whatever is said of a cost is true of the exact cost."""

import json
from itertools import permutations
from pathlib import Path

import numpy as np
import pytest
import reference
import scipy.sparse

import qap_mpi
from qap_mpi import Instance, _kernel, solve
from qap_mpi.model import bounds
from qap_mpi.model.labelled import generators
from qap_mpi.model.labelled.copies import with_changes
from qap_mpi.model.matrices.geometry import Coordinates, Topology
from qap_mpi.model.matrices.sparse import Sparse
from qap_mpi.model.problem import sense
from qap_mpi.search.presolve.outliers import capped
from qap_mpi.search.presolve.reductions import minimised
from qap_mpi.search.settings import make_settings

RANDOM = generators.uniform(30)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("sorts", [True, False])
def test_no_bound_on_full_matrices_is_beaten(seed, sorts, monkeypatch):
    if not sorts:
        monkeypatch.setattr(bounds, "_LARGEST_SIZE_TO_SORT", 0)
        monkeypatch.setattr(bounds, "_MOST_TALLIED", 0)
    for instance in reference.variants(np.random.default_rng(seed), 2 + seed % 4):
        sign, best = sense(instance.maximize), reference.brute_force(instance)
        for bound in (bounds.quick_bound(least := reference.least(instance)), bounds.gilmore_lawler(least)):
            assert bound <= sign * best + 1e-12 * abs(best)


@pytest.mark.parametrize("text", ["line:6", "grid:2x3", "torus:2x3", "tree:2x3=1,10", "tree:3x2=7.5,2", "points"])
def test_no_bound_on_a_graph_and_a_formula_is_beaten(text):
    rng, met = np.random.default_rng(len(text)), 0
    formula = Coordinates(rng.random((6, 2)), "euclidean") if text == "points" else Topology(text)
    layouts = np.array(list(permutations(range(6), 5)))
    for trial in range(60):
        flows = rng.integers(-4 * (trial % 2), 9, (5, 5)) * (rng.random((5, 5)) < 0.1 * (1 + trial % 6))
        costs = (flows * formula[:][layouts[:, :, None], layouts[:, None]]).sum(axis=(1, 2))
        for sign in (1, -1):
            bound = bounds._nearest_first(Sparse.from_matrix(sign * flows, "A").links, formula)
            assert bound <= (sign * costs).min() + 1e-9
            met += bound == (sign * costs).min() != 0
    assert met or text == "points"


def test_a_bound_counts_only_in_its_own_direction():
    result = solve(Instance(RANDOM.A, RANDOM.B, maximize=True, lower_bound=0), iterations=1)
    assert not result.optimal
    assert result.bound > result.cost
    assert "says nothing about the highest cost" in result.notes[0]


def test_a_bound_that_is_beaten_is_dropped(cli):
    stated = RANDOM.cost(range(30))
    Path("x.dat").write_text(f"30 {stated} {stated}\n" + " ".join(map(str, [*RANDOM.A.flat, *RANDOM.B.flat])))
    done = cli("run", "x.dat", "--iterations", 3, "--target", "none", "--json")
    answer = json.loads(done.out)
    assert answer["bound"] < answer["cost"] < stated
    assert (answer["optimal"], answer["optimal_by"]) == (False, None)
    assert f"note: the cost is below the stated lower bound {stated}" in done.err


def test_an_optimum_says_what_it_rests_on(cli, qaplib):
    assert "rests on a published bound" in cli("run", "nug20").out
    assert solve(generators.uniform(7)).optimal_by == "proof"


@pytest.mark.parametrize("penalty", [1e15, 1e30])
@pytest.mark.parametrize("method", ["auto", "grasp"])
def test_a_huge_penalty_does_not_spoil_the_search(penalty, method):
    rng = np.random.default_rng(0)
    (a, b), banned = rng.random((2, 12, 12)), rng.random((12, 12)) < 0.1
    best = solve((a, b, banned * 1e3), iterations=500).cost
    result = solve((a, b, banned * penalty), method=method, iterations=20_000, target=best)
    assert (result.cost, result.stop_reason, result.notes) == (pytest.approx(best, rel=1e-12), "target", [])


@pytest.mark.parametrize("seed", range(20))
def test_capping_keeps_the_optimum(seed):
    rng = np.random.default_rng(seed)
    a, b = rng.integers(-3 * (seed % 3 == 0), 9, (4, 4)), rng.integers(1, 9, (6, 6)) * 1.0
    b[-1, :-1] = b[:-1, -1] = [1, 1e13][seed % 2]
    sign, linear = sense(seed % 4 == 0), rng.random((4, 6)) + 1e17 * (rng.random((4, 6)) < 0.3)
    instance = Instance(sign * a, b, sign * linear, maximize=sign < 0, fixed=[(0, 1)] * (seed % 5 == 0))
    searched, _, _, starts, *_ = capped(minimised(instance), make_settings({}))
    assert sign * reference.brute_force(searched) == pytest.approx(reference.brute_force(instance), rel=1e-12)
    assert all(sign * searched.cost(start) == pytest.approx(instance.cost(start), rel=1e-12) for start in starts)
    assert starts or seed % 3 == 0 or seed % 5 == 0


def test_a_range_past_the_arithmetic_is_said_and_nothing_is_claimed():
    a, b = np.random.default_rng(0).random((2, 9, 9))
    linear = np.zeros((9, 9))
    linear[0] = 1e18
    result = solve((a, b, linear), iterations=30)
    assert not result.optimal
    assert "Rounding then hides small gains" in result.notes[0]


def test_a_target_is_met_by_the_exact_cost():
    a, b = np.random.default_rng(0).random((2, 20, 20))
    b[0, 1], a[:, :] = 1e16, np.where(a < 0.5, 0, a)
    for seed in range(5):
        result = solve((a, b), iterations=20, target=60.0, seed=seed)
        assert (result.stop_reason == "target") <= (result.cost <= 60)
        assert (result.trials[0].time_to_target is not None) <= (result.cost <= 60)


@pytest.mark.parametrize("far", [10**9, -(10**9)])
def test_one_remote_site_does_not_spoil_the_search(far):
    grid, chain = np.indices((20, 20)).reshape(2, -1).T, scipy.sparse.eye(400, k=1)
    near, remote = (solve(Instance(chain, coordinates=[*grid, [x, x]]), iterations=20).cost for x in (30, far))
    assert remote < 1.1 * near


def test_a_result_file_is_matched_by_its_labels(cli):
    flows, sites = ["Ward,Lab,9", "Lab,Store,7", "Store,Dock,5"], ["N,0,0", "S,0,1", "E,0,3", "W,0,9", "Z,0,4"]

    def problem(step):
        Path("f.csv").write_text("\n".join(["from,to,trips", *flows[::step]]))
        Path("s.csv").write_text("\n".join(["site,x,y", *sites[::step]]))
        return "--flow", "f.csv", "--coordinates", "s.csv"

    cli("run", *problem(1), "-o", "first.h5")
    assert json.loads(cli("run", *problem(-1), "--start", "first.h5", "--json").out)["saving"] == 0
    assert "as stated" in cli("verify", *problem(-1), "first.h5").out
    flows[0] = "Wing,Lab,9"
    assert "'Wing' has no facility of that name" in cli("verify", *problem(1), "first.h5", status=2).err


def test_resuming_with_a_budget_does_not_relabel_trials(cli):
    cli("run", "uniform20", "-o", "r.h5")
    (converged,) = qap_mpi.read_results("r.h5")
    assert converged.stop_reason == "converged"
    with _kernel.replaced_clock(lambda work: work / 2e6):
        cli("run", "uniform20", "-o", "r.h5", "--resume", "--time", 60)
    (timed,) = qap_mpi.read_results("r.h5")
    assert timed.stop_reason == "time"
    assert timed.seconds >= 60
    assert timed.iterations > converged.iterations


def test_changes_to_a_problem_drop_its_bound():
    instance = Instance(RANDOM.A, RANDOM.B, lower_bound=5)
    assert with_changes(instance, maximize=True).lower_bound is None
