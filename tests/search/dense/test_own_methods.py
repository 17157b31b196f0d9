"""Constructions and local searches that users write."""

import sys
from pathlib import Path

import numpy as np
import pytest
import reference
from processes import run_json

import qap_mpi
from qap_mpi import InputError, solve

MODULE = """
calls = []
def shuffled(instance, rng):
    return rng.permutation(instance.n)
def as_it_is(instance, p, rng):
    return p
def fails_later(instance, p, rng):
    calls.append(p)
    return p if len(calls) < 3 else 1 / 0
def repeats(instance, rng):
    return [0] * instance.n
"""

CAMPAIGN = """
[instances]
names = ["grid16"]

[run]
method = "grasp"
iterations = 2
local_search = ["2-exchange", "mine:as_it_is"]
"""


@pytest.fixture
def mine(monkeypatch):
    """Put a user's module in the current folder, and forget it after the test."""
    Path("mine.py").write_text(MODULE)
    monkeypatch.setattr(sys, "path", list(sys.path))
    yield
    sys.modules.pop("mine", None)


class RecordingParts:
    """A random construction and a local search that changes nothing, which note what they make and see."""

    def __init__(self):
        self.made = []
        self.seen = []

    def construction(self, instance, rng):
        fixed_facilities, fixed_locations = instance.fixed.T
        free_facilities = np.setdiff1d(np.arange(len(instance.A)), fixed_facilities)
        free_locations = np.setdiff1d(np.arange(instance.n), fixed_locations)
        p = np.zeros(len(instance.A), int)
        p[fixed_facilities] = fixed_locations
        p[free_facilities] = rng.permutation(free_locations)[: len(free_facilities)]
        self.made.append(p.tolist())
        return p

    def local_search(self, instance, p, rng):
        self.seen.append(p.tolist())
        return p


@pytest.mark.parametrize("method", ["auto", "grasp", "grasp-pr"])
def test_functions_see_the_instance_in_its_own_numbering(method):
    for instance in reference.variants(np.random.default_rng(0), 6):
        parts = RecordingParts()
        result = solve(
            instance, method=method, construction=parts.construction, local_search=parts.local_search, iterations=2
        )
        assert parts.made
        assert parts.seen == parts.made
        if method != "grasp-pr":  # which ends by relinking them
            costs = [reference.cost(instance, p) for p in parts.made]
            assert result.cost == pytest.approx(reference.best_of(instance, costs))


def test_a_seed_repeats_a_run():
    def at_random(instance, rng):
        return rng.permutation(instance.n)

    def costs(seed):
        result = solve("uniform20", method="grasp", construction=at_random, iterations=3, seed=seed)
        return result.trials[0].trace["cost"].tolist()

    assert costs(1) == costs(1)
    assert costs(1) != costs(2)


@pytest.mark.parametrize(
    ("option", "status", "message"),
    [
        (
            ["--local-search", "mine:fails_later"],
            1,
            "search mine:fails_later raised ZeroDivisionError: division by zero (",
        ),
        (["--construction", "mine:repeats"], 2, "construction mine:repeats names location 0 more than once"),
    ],
)
def test_a_fault_ends_the_run_with_one_message_and_a_saved_file(cli, mine, option, status, message):
    done = cli("run", "uniform20", "--method", "grasp", *option, "--time", 600, "-o", "r.h5", status=status)
    assert message in done.err
    assert done.err.count("error:") == 1
    assert qap_mpi.read_results("r.h5")[0].status == "failed"


def test_a_result_file_names_the_function_and_never_imports_it(cli, mine):
    cli("run", "grid16", "--construction", "mine:shuffled", "--iterations", 2, "-o", "r.h5")
    del sys.modules["mine"]
    assert qap_mpi.read_results("r.h5")[0].settings.construction == "mine:shuffled"
    cli("report", "r.h5")
    assert "mine" not in sys.modules
    with pytest.raises(InputError, match="mine:absent: cannot be imported"):
        solve("grid16", local_search="mine:absent")


def test_in_a_campaign(cli, mine):
    Path("job.toml").write_text(CAMPAIGN)
    cli("campaign", "run", "job.toml")
    costs = {result.settings.local_search: result.cost for result in qap_mpi.read_results("results")}
    assert costs["2-exchange"] < costs["mine:as_it_is"]


@pytest.mark.mpi
def test_each_rank_has_its_own_generator(mine):
    own = ["--construction", "mine:shuffled", "--local-search", "mine:as_it_is"]
    answer = run_json(3, "uniform20", "--method", "grasp", *own, "--iterations", 3)
    (result,) = qap_mpi.read_results(answer["output"])
    assert len(set(result.trials[0].ranks["cost"])) == 3
