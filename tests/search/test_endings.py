"""Runs that end by themselves: with a proof, or because their restarts agree."""

import h5py
import numpy as np
import pytest
import reference
from enumeration import awkward, is_same, optimum
from processes import run_json

import qap_mpi
from qap_mpi import Instance, solve
from qap_mpi.model.labelled import generators
from qap_mpi.model.labelled.copies import with_changes


def test_every_kind_of_small_problem_ends_as_optimal():
    rng = np.random.default_rng(0)
    for instance in [*reference.variants(rng, 7), *awkward(rng, 7), *awkward(rng, 6)]:
        result = solve(instance)
        assert (result.stop_reason, result.optimal, result.bound) == ("optimal", True, result.cost)
        assert is_same(result.cost, optimum(instance))


def test_few_free_facilities_in_a_larger_problem():
    whole = generators.uniform(60)
    assert solve(with_changes(whole, fixed=[(i, i) for i in range(52)])).stop_reason == "optimal"
    few = Instance(whole.A[:3, :3], whole.B)
    result = solve(few)
    assert (result.stop_reason, result.cost) == ("optimal", optimum(few))


def test_a_proof_on_qaplib(qaplib):
    result = solve("nug12", target="none")
    assert (result.stop_reason, result.cost) == ("optimal", 578)


def test_only_a_run_without_budget_or_target_converges(cli):
    out = cli("run", "uniform20", "--target", "none", "-o", "r.h5").out
    assert "converged" in out and "no proof; see --time" in out and "optimal" not in out
    (result,) = qap_mpi.read_results("r.h5")
    assert (result.stop_reason, result.optimal, result.settings.time) == ("converged", False, 60)
    with h5py.File("r.h5") as file:
        assert (file.attrs["format_version"], file["trials"][0]["stop_reason"]) == (7, b"converged")
    more = result.iterations + 1000
    assert solve("uniform20", target="none", iterations=more).stop_reason == "iterations"
    for options in ({"target": 1}, {"target": "none", "method": "grasp"}):
        stopped = solve("grid16", callback=lambda progress: progress.seconds > 0.6, **options)
        assert stopped.stop_reason in ("interrupted", "optimal")


@pytest.mark.mpi
@pytest.mark.parametrize(("n", "reason"), [(9, "optimal"), (20, "converged")])
def test_the_first_rank_ends_the_others(cli, n, reason):
    cli("generate", "uniform", n, "-o", "u.dat")
    assert run_json(2, "u.dat", "--target", "none", "-o", "r.h5")["stop_reason"] == reason
    assert qap_mpi.read_results("r.h5")[0].trials[0].ranks["stop_reason"].tolist() == [reason.encode()] * 2
