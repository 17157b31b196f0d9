"""What Open MPI 5 and Intel MPI do with signals, and which launchers are refused."""

import signal
import sys
from contextlib import nullcontext
from pathlib import Path

import pytest
from processes import COMMAND, finish, launcher, other_mpi, started, wait_for

import qap_mpi
from qap_mpi.parallel import launch, launcher_checks


def result():
    return qap_mpi.read_results("r.h5")[0]


@pytest.mark.parametrize("name", ["openmpi5", "intel"])
def test_the_stop_file_ends_a_run_with_its_summary(name):
    mpirun, env = other_mpi(name)
    with started([mpirun, "-n", 2, *COMMAND, "run", "uniform20", "-o", "r.h5", "--stop-file", "stop"], env) as process:
        wait_for(Path("r.h5").exists)
        Path("stop").touch()
        out, err = process.communicate(timeout=60)
    assert (result().status, result().ranks) == ("interrupted", 2)
    assert f"cost         {result().cost} (verified)" in out
    assert "interrupted by the stop file" in err


SLOW_POOL = """
import os, signal, sys, time
from qap_mpi.commands.main import main
from qap_mpi.parallel.world import World
from qap_mpi.search.searcher import Searcher

report = Searcher.report

def slow_report(self, reason, seconds, with_state):
    if reason == "interrupted" and with_state:
        time.sleep(600)
    elif reason == "interrupted" and os.environ["OMPI_COMM_WORLD_RANK"] == "0":
        os.kill(os.getppid(), signal.SIGSTOP)
    return report(self, reason, seconds, with_state)

Searcher.report = slow_report
main(sys.argv[1:])
"""


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_the_best_solution_is_saved_before_open_mpi_5_kills_the_ranks(number):
    """A slow report stands in for a large problem.

    Other tests can take the launcher's quarter second, so it is paused once a rank has its signal, and has three tries.
    """
    mpirun, env = other_mpi("openmpi5")
    options = ["run", "uniform20", "--method", "grasp-pr", "--time", 60, "-o", "r.h5", "--resume"]
    for _ in range(3):
        Path("r.h5").unlink(missing_ok=True)
        with started([mpirun, "-n", 2, sys.executable, "-c", SLOW_POOL, *options], env) as process:
            wait_for(Path("r.h5").exists)
            earlier = result()
            process.send_signal(number)
            wait_for(lambda: result().status != "running" or process.poll() is not None)
            process.send_signal(signal.SIGCONT)
            process.communicate(timeout=60)
        if result().status != "running":
            break
    assert (result().status, result().stop_reason) == ("interrupted", "interrupted")
    assert result().iterations > earlier.iterations
    assert len(result().trials[0].elite) == 60


@pytest.mark.mpi
def test_a_program_that_closes_the_launchers_connection_is_named():
    script = "import subprocess, sys; sys.exit(subprocess.run(sys.argv[1:]).returncode)"
    done = finish([*launcher(2), sys.executable, "-c", script, *COMMAND, "run", "grid16", "--iterations", 2])
    if "MPICH" in finish([*COMMAND, "doctor"]).stdout:
        assert (done.returncode, done.stderr.count("has closed the launcher's connection")) == (2, 1)
    else:
        assert done.stdout.count("on 2 ranks") == 1


@pytest.mark.parametrize(
    ("plug_ins", "linked", "starts_under"),
    [
        ([], [], []),
        (["s1"], [], ["none", "pmi2"]),
        (["s2"], [], ["pmi2"]),
        (["s1", "s2"], [], ["none", "pmi2"]),
        ([], ["libpmi.so.0"], ["none", "pmi2"]),
        ([], ["libpmi2.so.0", "libpmix.so.2"], ["pmi2"]),
    ],
)
@pytest.mark.parametrize("mpi", ["none", "pmi2"])
def test_open_mpi_built_with_pmi_is_let_through_under_srun(monkeypatch, plug_ins, linked, starts_under, mpi):
    """No packaged Open MPI is built so. Empty files stand for such an installation, and variables for srun."""
    Path("lib/openmpi").mkdir(parents=True)
    for name in ["pmix3x", *plug_ins]:
        Path(f"lib/openmpi/mca_pmix_{name}.so").touch()
    loaded = {Path("lib", name) for name in ["libmpi.so.40.30.4", *linked]}
    monkeypatch.setattr(launcher_checks, "_loaded_files", lambda: loaded)
    variables = {"SLURM_STEP_NUM_TASKS": "2", "SLURM_PROCID": "1", "SLURM_STEP_ID": "0"}
    if mpi == "pmi2":
        variables |= {"PMI_SIZE": "2", "PMI_RANK": "1"}
    for name, value in variables.items():
        monkeypatch.setenv(name, value)

    refusal = pytest.raises(qap_mpi.InputError, match="each would be rank 0 of 1")
    with nullcontext() if mpi in starts_under else refusal:
        launcher_checks.check_before_init(launch.detect(), "Open MPI", "Open MPI v4.1.4")
