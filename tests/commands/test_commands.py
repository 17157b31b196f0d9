"""The commands in one process, and the result file."""

import json
import os
import pty
import re
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest
from processes import COMMAND, finish, launcher, started

import qap_mpi
from qap_mpi.commands.main import main


def test_every_command_has_a_help_page_and_that_of_run_begins_with_what_matters(capsys):
    def page(*command):
        with pytest.raises(SystemExit, match="0"):
            main([*command, "--help"])
        return capsys.readouterr().out

    commands = re.findall(r"^    (\w+) ", page(), re.M)
    assert {"run", "doctor"} <= set(commands)
    for command in [*commands, "campaign run", "campaign submit", "campaign status", "campaign task"]:
        assert page(*command.split()).startswith(f"usage: qap-mpi {command} ")
    first = re.findall(r"^  (?:-\w.*?, )?(--[\w-]+)", page("run"), re.M)[:12]
    assert {"--flow", "--coordinates", "--time", "--output", "--csv"} <= set(first)


def test_the_result_file_in_plain_h5py(cli):
    command = "run uniform20 --method grasp-pr --elite-size 4 --iterations 50 --trials 3 --seed 9 --target 700000"
    answer = json.loads(cli(*command.split(), "--json").out)
    with h5py.File(answer["output"]) as file:
        assert (file.attrs["format"], file.attrs["format_version"], file.attrs["status"]) == ("qap_mpi", 7, "complete")
        assert file["instance"].attrs["digest"] == qap_mpi.load("uniform20").digest
        assert (file["settings"].attrs["seed"], file["settings"].attrs["alpha"]) == (9, 0.5)
        assert {"qap_mpi", "mpi", "vector_path", "width", "hdf5"} <= set(file["environment"].attrs)
        a, b = file["instance/A"][()], file["instance/B"][()]
        for table in ("trials", "ranks", "elite"):
            assert len(file[table]) >= 3
            for p, cost in zip(file[table]["permutation"], file[table]["cost"], strict=True):
                assert (a * b[np.ix_(p, p)]).sum() == cost
        for trial, row in zip(answer["trials"], file["trials"], strict=True):
            trace = file["trace"][file["trace"]["trial"] == row["trial"]]
            assert trace["cost"][-1] == row["cost"] == trial["cost"]
            assert (np.diff(trace["cost"]) < 0).all()
            assert (np.diff(trace["seconds"]) >= 0).all()
            assert trial["time_to_target"] == (trace["seconds"][-1] if trial["cost"] <= 700000 else None)
    assert os.listdir("results") == [Path(answer["output"]).name]


def test_never_overwrites_silently(cli):
    Path("r.h5").write_text("precious")
    assert "r.h5: already exists" in cli("run", "uniform20", "-o", "r.h5", status=2).err
    assert "not an HDF5 file" in cli("run", "uniform20", "-o", "r.h5", "--resume", status=2).err
    cli("run", "uniform20", "-o", "r.h5", "--force", "--alpha", 7, status=2)
    assert Path("r.h5").read_text() == "precious"
    cli("run", "uniform20", "-o", "r.h5", "--force", "--iterations", 1)
    assert "as stated" in cli("verify", "uniform20", "r.h5").out
    assert len({json.loads(cli("run", "grid16", "--iterations", 1, "--json").out)["output"] for _ in range(3)}) == 3


def test_a_name_taken_during_the_run_is_left_alone(cli, monkeypatch):
    from qap_mpi.commands.run import RunJob

    monkeypatch.setattr(RunJob, "on_search", lambda _: Path("r.h5").write_text("another run's"))
    answer = json.loads(cli("run", "grid16", "--iterations", 1, "-o", "r.h5", "--json").out)
    assert Path("r.h5").read_text() == "another run's"
    assert qap_mpi.read_results(answer["output"]).cost == answer["cost"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run", "give an instance's name or file"),
        ("run grid16 --tme 3", "unrecognized arguments"),
        ("run grid16 --time nan", "--time is 'nan'"),
        ("run grid16 --time 0", "above 0"),
        ("run grid16 --iterations 2.5", "whole number"),
        ("run grid16 --method grap", "did you mean grasp"),
        ("run grid16 --method fant --alpha 0.2", "--alpha does not apply to --method fant"),
        ("run grid16 --target 1%", "needs a best known cost"),
        ("run grid16 --ranks-per-trial 2", "mpirun -n 2"),
        ("run grid16 --resume", "-o FILE"),
        ("run grid16 -o .", "is a folder"),
        ("run grid16 -o /dev/null/r.h5", "cannot be written"),
        ("run grid16 --fix 1=17", "from 1 to 16"),
        ("run .", "cannot be read"),
        ("generate uniform 6000", "past the limit"),
        ("generate uniform 5 --columns 2", "only to a grid"),
        ("report nowhere", "nowhere: cannot be read"),
    ],
)
def test_bad_usage_is_one_line(cli, arguments, message):
    done = cli(*arguments.split(), status=2)
    assert message in done.err
    assert (done.out, done.err.count("\n")) == ("", 1)


def test_targets(cli, qaplib):
    def run(*options):
        return json.loads(cli("run", "nug12", "--method", "grasp", "--iterations", 5000, "--json", *options).out)

    assert (run()["stop_reason"], run()["cost"], run()["optimal"]) == ("target", 578, True)
    assert run("--target", "5%")["target"] == 606
    assert run("--target", "none")["iterations"] == 5000


def test_generate_verify_info_doctor(cli):
    cli("generate", "planted", 9, "--seed", 4, "-o", "p.dat")
    cost = json.loads(cli("verify", "p.dat", "p.sln", "--json").out)["cost"]
    assert json.loads(cli("info", "p.dat", "--json").out)["gilmore_lawler"] == cost
    assert f"{cost} (verified, optimal)" in cli("run", "p.dat").out
    cli("generate", "planted", 9, "-o", "p.dat", status=2)
    cli("generate", "grid", 12, "--columns", 4)
    assert qap_mpi.load("grid12.dat").A[0].tolist() == [0, 1, 2, 3, 1, 2, 3, 4, 2, 3, 4, 5]
    assert len(json.loads(cli("info", "SKO", "--json").out)["instances"]) == 13
    assert "tai256c" in cli("info").out
    assert json.loads(cli("doctor", "--json").out)["vector_paths"][-1] == "scalar"


def test_without_a_launcher_no_mpi_library_is_needed():
    broken = {"MPI4PY_LIBMPI": "/no/such/libmpi.so"}
    assert finish([*COMMAND, "run", "grid16", "--iterations", 1], broken).returncode == 0
    assert "no MPI library" in finish([*COMMAND, "doctor"], broken).stdout
    assert "no MPI library" in finish([*COMMAND, "run", "grid16"], broken | {"PMI_SIZE": "2", "PMI_RANK": "0"}).stderr
    for arguments in (["--help"], ["report", "results"]):
        done = finish([sys.executable, "-X", "importtime", *COMMAND[1:], *arguments], {"PMI_SIZE": "2"})
        assert done.returncode == 0
        assert "mpi4py" not in done.stderr


@pytest.mark.mpi
@pytest.mark.parametrize("ranks", [0, 2] if sys.platform == "linux" else [0])
def test_progress_is_live_on_a_terminal_and_plain_in_a_log(ranks):
    command = [*launcher(ranks), *COMMAND, "run", "uniform20", "--time"]
    screen, terminal = pty.openpty()
    with started([*command, 1], {"TERM": "xterm"}, stderr=terminal) as process:
        process.communicate(timeout=120)
    os.write(terminal, b"end")
    shown = os.read(screen, 10_000).decode()
    os.close(screen)
    os.close(terminal)
    assert all(part in shown for part in ("\r", "best", "it/s", "left", "\x1b[K"))
    log = finish([*command, 2.5]).stderr
    assert 1 <= log.count("it/s") <= 2
    assert "\x1b" not in log


def test_a_run_starts_no_blas_threads():
    """Each rank would start one for every core of its node, and they spin while they wait for each other."""
    script = """
from qap_mpi.commands.main import main
main(["run", "uniform20", "--iterations", "2", "-q"])
from threadpoolctl import threadpool_info
print({pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"})
"""
    done = finish([sys.executable, "-c", script], {"OPENBLAS_NUM_THREADS": "2"})
    assert done.stdout.splitlines()[-1] == "{1}", done.stderr
