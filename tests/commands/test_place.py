"""Placements for launchers. The SLURM tests give one to srun."""

import os
import sys
from pathlib import Path

import pytest
from processes import finish, other_mpi

# One write, or the ranks' words may interleave.
SAY_CORES = "import os; os.write(1, b'%s:%d ' % (os.environb[b'OMPI_COMM_WORLD_RANK'], min(os.sched_getaffinity(0))))"


def placed(cli, edges, topology, *fixed):
    Path("edges.csv").write_text("from,to\n" + edges)
    pairs = [word for pair in fixed for word in ("--fix", pair)]
    cli("run", "--flow", "edges.csv", "--topology", topology, *pairs, "--iterations", 5, "-o", "r.h5", "--force")


def test_forms(cli):
    placed(cli, "0,2\n1,3\n", "tree:2x2=1,10", "0=4", "1=1")
    Path("hosts").write_text("# ours\nb slots=2\nb\na:2\n")
    assert cli("place", "rankfile", "r.h5", "--hosts", "hosts").out == (
        "rank 0=a slot=1\nrank 1=b slot=0\nrank 2=a slot=0\nrank 3=b slot=1\n"
    )
    assert cli("place", "slurm", "r.h5", "--hosts", "x,y").out.split() == ["y", "x", "y", "x"]
    assert cli("place", "cores", "r.h5", "--hosts", "x,y").out.split() == ["1", "0", "0", "1"]
    assert "cannot be the cores of 3 equal hosts" in cli("place", "slurm", "r.h5", "--hosts", "x,y,z", status=2).err
    assert "scontrol show hostnames" in cli("place", "slurm", "r.h5", "--hosts", "n[1-2]", status=2).err


def test_which_facility_is_which_rank(cli):
    placed(cli, "1,3\n", "line:4", "1=4", "3=3")
    done = cli("place", "cores", "r.h5", "--hosts", "x")
    assert done.out.split() == ["3", "0", "2"]
    assert "1 was taken as rank 0" in done.err
    assert "1 of the 3 ranks are not in the graph" in done.err
    assert cli("place", "cores", "r.h5", "--hosts", "x", "--first-rank", 0).out.split() == ["0", "3", "1", "2"]


@pytest.mark.parametrize(
    ("name", "option"), [("openmpi4", "--rankfile ranks"), ("openmpi5", "--map-by rankfile:file=ranks")]
)
def test_open_mpi_binds_by_the_rankfile(cli, name, option):
    mpirun, env = other_mpi(name)
    if not {0, 1} <= os.sched_getaffinity(0):
        pytest.skip("needs the first two processors")
    # A virtual machine's two processors may be the threads of one core.
    command = [mpirun, "-n", 2, "--use-hwthread-cpus", "--bind-to", "hwthread", *option.split()]
    placed(cli, "0,1\n", "line:2", "0=2")
    cli("place", "rankfile", "r.h5", "--hosts", "localhost", "-o", "ranks")
    done = finish([*command, sys.executable, "-c", SAY_CORES], env)
    assert done.returncode == 0, done.stderr
    cores = dict(line.split(":") for line in done.stdout.split())
    assert int(cores["0"]) > int(cores["1"]) == 0, done.stderr
