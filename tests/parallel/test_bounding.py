"""Runs for a bound or an estimate on real ranks."""

import json
import signal
from pathlib import Path

import pytest
from processes import COMMAND, finish, launcher, run_json, started, wait_for

from qap_mpi.results.reading import read_result

pytestmark = pytest.mark.mpi


def test_the_ranks_share_a_bound_and_print_one_answer():
    done = finish([*launcher(2), *COMMAND, "bound", "grid16", "--time", 600, "--json"])
    assert done.returncode == 0, done.stderr
    answer = json.loads(done.stdout)
    assert (answer["bound"], answer["optimal"], answer["ranks"]) == (1314, True, 2)


@pytest.mark.parametrize("ranks", [0, 2])
def test_a_signal_leaves_the_bound_so_far(ranks):
    path = Path("r.h5")
    command = [*launcher(ranks), *COMMAND, "bound", "uniform20", "--time", 600, "-o", path, "--json"]
    with started(command) as process:
        wait_for(lambda: path.exists() and read_result(path).nodes)
        process.send_signal(signal.SIGUSR1)
        out, _ = process.communicate(timeout=60)
    answer = json.loads(out)
    assert answer["status"] == "interrupted"
    assert answer["gilmore_lawler"] < answer["bound"] == read_result(path).bound_history[-1].bound


def test_the_first_rank_ends_an_estimate_on_all():
    for seconds in (3, 15, 75):  # on a busy machine, the time may end first
        answer = run_json(2, "uniform20", "--estimate", "--time", seconds, "-o", "r.h5", "--force")
        if answer["stop_reason"] != "time":
            break
    assert answer["stop_reason"] == "estimated" and answer["estimate"]["low"] > 0
    assert set(read_result(Path("r.h5")).trials[0].ranks["stop_reason"]) == {b"estimated"}


def test_a_certificate_needs_all_ranks_in_its_trial():
    arguments = ["grid16", "--prove", "--ranks-per-trial", 1, "--certificate", "c.h5"]
    done = finish([*launcher(2), *COMMAND, "run", *arguments])
    assert done.returncode != 0 and "needs all 2 ranks" in done.stderr
