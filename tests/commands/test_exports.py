"""What a command may write over, and what a result file gives away."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

import qap_mpi
from qap_mpi.io.writers.locks import claimed, lock_beside

PLANT = ["--flow", "flows.csv", "--topology", "line:3"]
GOOD = ["uniform20", "--iterations", 300]
POOR = ["uniform20", "--method", "grasp", "--iterations", 1]


@pytest.fixture(autouse=True)
def tables():
    Path("flows.csv").write_text("from,to,trips\nSaw,Press,5\nSaw,Weld,1\nWeld,Press,2\n")
    Path("present.csv").write_text("facility,location\nSaw,1\nWeld,2\nPress,3\n")


@pytest.mark.parametrize("how", ["--force", "--resume"])
@pytest.mark.parametrize(
    ("reads", "writes"),
    [
        ([], ["--csv", "flows.csv"]),
        (["--start", "present.csv"], ["--csv", "./present.csv"]),
        (["--fix", "present.csv"], ["--sln", "link.csv"]),
        (["--term", "flows.csv", "line:3"], ["--sln", "flows.csv"]),
    ],
)
def test_no_export_replaces_an_input(cli, how, reads, writes):
    Path("link.csv").symlink_to("present.csv")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert "is also an input" in cli("run", *PLANT, *reads, *writes, "-o", "r.h5", how, status=2).err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_nor_does_a_result_file_or_a_report(cli):
    cli("run", *GOOD, "-o", "r.h5")
    assert "is also an input" in cli("run", *GOOD, "--start", "r.h5", "-o", "r.h5", "--force", status=2).err
    with pytest.raises(qap_mpi.InputError, match="is also an input"):
        qap_mpi.solve("uniform20", start="r.h5", output="r.h5", force=True)
    Path("theirs.csv").write_text("instance,method,gap\nuniform20,theirs,1.5\n")
    assert "is also an input" in cli("report", "r.h5", "--with", "theirs.csv", "-o", "theirs.csv", status=2).err


@pytest.mark.parametrize("export", [["--sln", "best.sln"], ["--csv", "best.csv"]])
@pytest.mark.parametrize("sense", [[], ["--maximize"]])
def test_resuming_replaces_a_worse_export_but_not_a_better_one(cli, export, sense):
    def run(*options):
        return cli("run", *options, *sense, *export, "--json")

    def exported():
        return json.loads(cli("verify", "uniform20", export[1], *sense, "--json").out)["cost"]

    poor = json.loads(run(*POOR, "-o", "a.h5", "--resume").out)["cost"]
    good = json.loads(run(*GOOD, "-o", "b.h5", "--resume").out)["cost"]
    assert exported() == good != poor
    assert f"is kept, since it holds a better solution, of cost {good}" in run(*POOR, "-o", "c.h5", "--resume").err
    assert exported() == good
    run(*POOR, "-o", "c.h5", "--force")
    assert exported() == poor


def test_a_resumed_run_takes_up_every_kind_of_its_own_exports(cli):
    Path("second.txt").write_text("u v\nv w\n")
    Path("first.txt").write_text("a b\nb c\nc d\nd b\n")
    layouts = ["run", *PLANT, "--start", "present.csv", "--alternatives", 2, "--csv", "l.csv", "--sln", "l.sln"]
    pairs = ["match", "first.txt", "second.txt", "--csv", "m.csv"]
    for command in (layouts, pairs):
        for _ in range(2):
            cli(*command, "-o", f"{command[0]}.h5", "--resume")


def test_resuming_does_not_replace_a_file_that_is_no_layout(cli):
    Path("notes.csv").write_text("what,when\norder steel,Monday\n")
    assert "holds no layout" in cli("run", *PLANT, "-o", "r.h5", "--resume", "--csv", "notes.csv", status=2).err


def test_report_and_python_keep_a_better_solution(cli):
    good = json.loads(cli("run", *GOOD, "--sln", "best/uniform20.sln", "--json").out)["cost"]
    poor = json.loads(cli("run", *POOR, "-o", "poor.h5", "--json").out)["cost"]
    path = Path("best/uniform20.sln")
    assert "is kept" in cli("report", "poor.h5", "--sln", "best").err
    with pytest.warns(UserWarning, match="is kept"):
        qap_mpi.read_results("poor.h5").best.write_solution(path)
    assert path.read_text().split()[1] == str(good)
    cli("report", "poor.h5", "--sln", "best", "--force")
    assert path.read_text().split()[1] == str(poor)


@pytest.mark.parametrize(("name", "advice"), [("layout.csv", "--csv"), ("layout.XLSX", "--csv"), ("best.sln", "--sln")])
def test_a_result_file_is_not_written_under_the_ending_of_another_form(cli, name, advice):
    assert advice in cli("run", *PLANT, "-o", name, "--force", status=2).err
    assert not Path(name).exists()


def test_a_result_file_holds_no_absolute_path(cli, tmp_path):
    project = tmp_path / "project: secret"
    (project / "data").mkdir(parents=True)
    (project / "data/flows.csv").write_text("from,to,trips,remark\nSaw,Press,5,x\nSaw,Weld,1,y\nWeld,Press,2,z\n")
    os.chdir(project)
    options = ["--flow", project / "data/flows.csv", "--topology", "line:3", "--start", tmp_path / "present.csv"]
    cli("run", *options, "-o", project / "r.h5")
    Path("job.toml").write_text(
        '[[instances.problems]]\nname = "p"\nflow = "data/flows.csv"\ntopology = "line:3"\n[run]\niterations = 2\n'
    )
    cli("campaign", "run", "job.toml")
    files = list(Path().rglob("*.h5"))
    assert len(files) == 2
    for path in files:
        assert tmp_path.name.encode() not in path.read_bytes()
        assert b"secret" not in path.read_bytes()
    sources = [table["source"] for table in qap_mpi.read_results("r.h5")[0].instance.account["inputs"]]
    assert sources == ["data/flows.csv", "line:3", "present.csv"]


AS_ANOTHER_USER = """
import os, sys
from pathlib import Path
from qap_mpi.io.writers.locks import Busy, claimed

os.setuid(61002)
try:
    with claimed(Path(sys.argv[1])):
        print("claimed")
except Busy as error:
    print(error)
"""


@pytest.mark.skipif(os.getuid() != 0, reason="only root can act as another user")
@pytest.mark.parametrize("permissions", [None, 0o644, 0o600])
def test_a_lock_holds_against_another_user(permissions):
    folder = Path(tempfile.mkdtemp())  # the test's own folder is closed to other users
    folder.chmod(0o777)
    path = folder / "r.h5"

    def attempt():
        return subprocess.run([sys.executable, "-c", AS_ANOTHER_USER, path], capture_output=True, text=True).stdout

    umask = os.umask(0o077)
    try:
        with claimed(path):
            if permissions is not None:  # as a lock of an earlier release has them
                lock_beside(path).chmod(permissions)
            assert "another" in attempt()
            assert lock_beside(path).exists()
        assert attempt() == "claimed\n"
    finally:
        os.umask(umask)
        shutil.rmtree(folder)
