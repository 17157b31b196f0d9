"""Signals, kills and errors at random places, on one to three ranks. `--faults N` draws N of them."""

import json
import re
import sys
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from processes import finish, launcher

import qap_mpi
from qap_mpi.model.labelled import generators

pytestmark = pytest.mark.mpi

SABOTAGE = [sys.executable, Path(__file__).with_name("sabotage.py")]
FAULTS = ["error", "error", "error", "SIGTERM", "SIGINT", "SIGUSR1", "SIGKILL", "SIGKILL"]
# About so many of the package's functions are called in such a run, by rank 0 and by a worker.
FUNCTIONS_OF_RANK_ZERO = 1030
FUNCTIONS_OF_A_WORKER = 580
MATRICES = generators.uniform(13, 5)


def pytest_generate_tests(metafunc):
    metafunc.parametrize("seed", range(metafunc.config.getoption("faults")))


@cache
def optimum(maximize):
    return qap_mpi.solve(qap_mpi.Instance(MATRICES.A, MATRICES.B, maximize=maximize), prove=True).cost


def drawn_job(rng):
    """Return the options of a proof, or of counted trials whose costs do not depend on the number of ranks."""
    if rng.random() < 0.6:
        return {"prove": True, **[{}, {"cooperate": True}, {"alternatives": 2}][rng.integers(3)]}
    return {"method": str(rng.choice(["grasp", "fant"])), "iterations": 1500, "trials": 4, "ranks_per_trial": 1}


def as_arguments(options):
    for option, value in options.items():
        yield "--" + option.replace("_", "-")
        if value is not True:
            yield value


def run_with_a_fault(rng, options, maximize):
    """Return the finished process, and its fault. A draw that the run never reaches is followed by another."""
    while not Path("struck.json").exists():
        for path in Path().glob("r.*"):
            path.unlink()
        ranks = int(rng.integers(1, 4))
        rank = int(rng.integers(ranks))
        where = int(rng.integers(1, FUNCTIONS_OF_A_WORKER if rank else FUNCTIONS_OF_RANK_ZERO))
        fault = str(rng.choice(FAULTS))
        command = [*launcher(ranks if ranks > 1 else 0), *SABOTAGE, rank, where, rng.choice([1, 1, 1, 2, 5]), fault]
        command += ["run", "p.npz", *as_arguments(options), "--checkpoint", 0.05, "-o", "r.h5", "--sln", "r.sln"]
        done = finish(command + ["--maximize"] * maximize, seconds=90)
    return done, fault


def test_no_hang_no_false_claim_and_nothing_lost(seed):
    rng = np.random.default_rng(seed)
    maximize = bool(rng.integers(2))
    sign = -1 if maximize else 1
    np.savez("p.npz", A=MATRICES.A, B=MATRICES.B)
    options = drawn_job(rng)
    done, fault = run_with_a_fault(rng, options, maximize)
    struck = json.loads(Path("struck.json").read_text())
    print(done.args, struck, done.stdout, done.stderr, sep="\n")

    assert "Traceback" not in done.stderr
    if fault != "SIGKILL":
        assert done.stderr.count("error: ") == (done.returncode != 0)

    costs = [
        int(cost) for cost in re.findall(r"(?:^cost +|the best layout costs )(\d+)", done.stdout + done.stderr, re.M)
    ]
    nodes = 0
    if Path("r.h5").exists():
        (result,) = qap_mpi.read_results("r.h5")
        costs.append(result.cost)
        nodes = result.nodes
        assert sign * result.computed_bound <= sign * optimum(maximize) <= sign * result.cost
        assert not result.optimal or result.cost == optimum(maximize)
    if fault != "SIGKILL" and struck["cost"] is not None:
        assert min(sign * cost for cost in costs) <= sign * struck["cost"]

    instance = qap_mpi.load("p.npz", maximize=maximize)
    resumed = qap_mpi.solve(instance, **options, output="r.h5", resume=True)
    assert resumed.status == "complete"
    if "prove" in options:
        assert (resumed.cost, resumed.optimal_by) == (optimum(maximize), "proof")
        assert resumed.nodes >= nodes
    else:
        unbroken = qap_mpi.solve(instance, **options)
        assert [trial.ranks[["cost", "stream_state"]].tolist() for trial in resumed.trials] == [
            trial.ranks[["cost", "stream_state"]].tolist() for trial in unbroken.trials
        ]
