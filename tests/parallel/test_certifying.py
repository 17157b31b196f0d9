"""Certificates from the command that writes them to the one that checks them."""

import json
import signal
from pathlib import Path

import numpy as np
import pytest
from processes import interrupt_when, run_json

import qap_mpi
from qap_mpi.errors import RunError
from qap_mpi.model.labelled import generators


def verified(cli, instance, *rules):
    return json.loads(cli("verify", instance, "c.h5", *rules, "--json").out)


@pytest.fixture
def small():
    plain = generators.uniform(7, 1)
    np.savez("p.npz", A=plain.A, B=plain.B)
    return "p.npz"


@pytest.mark.parametrize("command", [["run", "--prove"], ["bound"]])
@pytest.mark.parametrize("rules", [[], ["--maximize"], ["--fix", "1=2", "--forbid", "2=3"]])
def test_a_complete_proof_is_verified_and_leaves_no_journal(cli, small, command, rules):
    answer = json.loads(cli(*command, small, *rules, "--certificate", "c.h5", "--json").out)
    assert answer["certificate"] == "c.h5" and not Path("c.h5.part").exists()
    check = verified(cli, small, *rules)
    assert check["optimal"] and check["bound"] == answer["cost"]


def test_a_finished_proof_gains_a_certificate_once(cli, small):
    arguments = ["run", small, "--prove", "-o", "r.h5", "--resume"]
    cli(*arguments)
    assert "c.h5 (" in cli(*arguments, "--certificate", "c.h5").out
    written = Path("c.h5").stat().st_mtime_ns
    assert "c.h5 (" in cli(*arguments, "--certificate", "c.h5").out
    assert Path("c.h5").stat().st_mtime_ns == written
    assert verified(cli, small)["optimal"]


def test_an_unfinished_proof_is_verified_and_keeps_its_journal(cli):
    result = qap_mpi.bound("uniform20", time=1e-6, certificate="c.h5")
    assert result.certificate == "c.h5" and Path("c.h5.part").exists()
    check = verified(cli, "uniform20")
    assert check["matches"] and check["bound"] < result.cost


def test_a_failure_to_write_does_not_cost_the_summary(cli, small, monkeypatch):
    def refuse(path, **parts):
        raise RunError("the disk is full")

    monkeypatch.setattr("qap_mpi.parallel.certificate.write_certificate", refuse)
    done = cli("run", small, "--prove", "--certificate", "c.h5", "--json", status=1)
    assert json.loads(done.out)["certificate"] is None and "the disk is full" in done.err
    assert Path("c.h5.part").exists()


@pytest.mark.mpi
def test_a_signal_leaves_the_journal_from_which_the_run_goes_on(cli):
    arguments = ["uniform20", "--prove", "--certificate", "c.h5", "-o", "r.h5", "--resume"]
    stopped = interrupt_when(0, [*arguments, "--time", 600], lambda result: result.nodes, signal.SIGTERM)
    assert stopped.status == "interrupted" and Path("c.h5.part").exists() and not Path("c.h5").exists()
    going_on = qap_mpi.solve(
        "uniform20",
        prove=True,
        certificate="c.h5",
        output="r.h5",
        resume=True,
        callback=lambda progress: progress.nodes > stopped.nodes,
    )
    check = verified(cli, "uniform20")
    assert check["matches"] and check["bound"] <= going_on.computed_bound


@pytest.mark.mpi
def test_the_certificate_of_two_ranks_is_verified(cli, small):
    answer = run_json(2, small, "--prove", "--certificate", "c.h5")
    check = verified(cli, small)
    assert check["optimal"] and check["bound"] == answer["cost"]
