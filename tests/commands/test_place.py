"""Placements for launchers. The SLURM tests give one to srun."""

import json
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


TWO_PAIRS = "from,to,bytes\n0,1,1000\n2,3,1000\n1,2,1\n"


def rank_lines(cli, *options):
    return [line.split("=", 1)[1] for line in cli("place", "rankfile", "r.h5", *options).out.splitlines()]


@pytest.mark.parametrize("text", ["small slots=1\nbig slots=3 max_slots=8\n", "small:1\nbig\nbig\nbig\n"])
def test_unequal_hosts_are_costed_as_they_are_or_refused(cli, text):
    Path("hosts").write_text(text)
    placed(cli, "0,1\n2,3\n", "tree:2x2=1,10")
    assert "`run --hosts FILE` costs" in cli("place", "slurm", "r.h5", "--hosts", "hosts", status=2).err
    Path("edges.csv").write_text("from,to,bytes\n0,1,5\n1,2,5\n0,2,5\n2,3,1\n")
    answer = json.loads(cli("run", "--flow", "edges.csv", "--hosts", "hosts", "-o", "r.h5", "--force", "--json").out)
    lines = rank_lines(cli)
    assert (answer["cost"], sorted(lines[:3]), lines[3]) == (25, [f"big slot={i}" for i in range(3)], "small slot=0")
    assert "which has 2 slots" in cli("place", "slurm", "r.h5", "--hosts", "small:1,big:2", status=2).err
    assert "which is not among the hosts" in cli("place", "slurm", "r.h5", "--hosts", "small,large", status=2).err


def test_the_labels_of_locations_name_the_cores(cli):
    Path("edges.csv").write_text(TWO_PAIRS)
    cores = ["a:0", "b:0", "a:1", "b:1"]
    rows = [f"{x},{y},{1 if x[0] == y[0] else 100}" for x in cores for y in cores if x != y]
    Path("latency.csv").write_text("\n".join(["from,to,latency", *rows]))
    answer = json.loads(cli("run", "--flow", "edges.csv", "--distance", "latency.csv", "-o", "r.h5", "--json").out)
    expected = [answer["assignment"][str(rank)].replace(":", " slot=") for rank in range(4)]
    assert (answer["cost"], rank_lines(cli, "--hosts", "a,b")) == (2100, expected)


@pytest.mark.parametrize("machine", ["tree:1x2=1,10 --capacity 2", "tree:2x1x2=0,1,10"])
def test_ranks_that_share_a_core(cli, machine):
    Path("edges.csv").write_text(TWO_PAIRS)
    cli("run", "--flow", "edges.csv", "--topology", *machine.split(), "-o", "r.h5")
    a, b, c, d = rank_lines(cli, "--hosts", "x:1,y:1")
    assert (a, c, {a, c}) == (b, d, {"x slot=0", "y slot=0"})
    assert "--oversubscribe" in cli("place", "cores", "r.h5", "--hosts", "x:1,y:1").err


def test_the_slots_tell_whether_locations_at_distance_zero_are_one_core(cli):
    placed(cli, "0,1\n2,3\n", "tree:2x1x2=0,1,10")
    assert len(set(rank_lines(cli, "--hosts", "x:2,y:2"))) == 4
    assert "could be one core or 2" in cli("place", "cores", "r.h5", "--hosts", "x,y", status=2).err


def test_a_missing_file_is_no_host_and_slots_must_be_known(cli):
    placed(cli, "0,1\n", "line:2")
    for name in ("nodes.txt", "node7"):
        assert "there is no such file" in cli("place", "slurm", "r.h5", "--hosts", name, status=2).err
    assert cli("place", "slurm", "r.h5", "--hosts", "node7:2").out.split() == ["node7", "node7"]
    assert "how many slots b has" in cli("run", "--flow", "edges.csv", "--hosts", "a:2,b", status=2).err


def core_numbers(cli, *options):
    return [int(word) for word in cli("place", "cores", "r.h5", "--hosts", "x:4", *options).out.split()]


def test_ranks_without_a_zero_are_asked_about(cli):
    placed(cli, "1,3\n", "line:4", "1=4", "3=3")
    refusal = cli("place", "cores", "r.h5", "--hosts", "x:4", status=2).err
    assert "--first-rank 0" in refusal
    assert "--first-rank 1" in refusal
    assert core_numbers(cli, "--first-rank", 1) == [3, 0, 2]
    assert core_numbers(cli, "--first-rank", 0) == [0, 3, 1, 2]
    said = cli("place", "cores", "r.h5", "--hosts", "x:4", "--first-rank", 1).err
    assert "1 of the 3 ranks are not in the graph" in said


@pytest.mark.parametrize(("pattern", "first"), [("rank{}", 0), ("job7.p{}", 0), ("{}", 1), ("Task {}", 1)])
def test_a_rank_is_the_number_in_its_name(cli, pattern, first):
    a, b, c, d = (pattern.format(first + rank) for rank in range(4))
    placed(cli, f"{d},{b}\n{c},{a}\n", "line:4", f"{a}=2", f"{b}=4", f"{c}=1", f"{d}=3")
    assert core_numbers(cli) == [1, 3, 0, 2]


@pytest.mark.parametrize(("first", "second"), [("solver", "reader"), ("io1", "cpu0"), ("pid900", "pid700")])
def test_other_names_count_in_their_order_only_if_the_user_says_so(cli, first, second):
    placed(cli, f"{first},{second}\n", "line:4", f"{first}=3", f"{second}=1")
    assert "--in-order ranks" in cli("place", "cores", "r.h5", "--hosts", "x:4", status=2).err
    assert core_numbers(cli, "--in-order", "ranks") == [2, 0]


def place_on_sites(cli, names):
    """Put rank i on the i-th of four sites."""
    Path("edges.csv").write_text(TWO_PAIRS)
    Path("sites.csv").write_text("site,x,y\n" + "".join(f"{name},{x},0\n" for x, name in enumerate(names)))
    fixed = [word for rank, name in enumerate(names) for word in ("--fix", f"{rank}={name}")]
    cli("run", "--flow", "edges.csv", "--coordinates", "sites.csv", *fixed, "-o", "r.h5", "--force")


def test_a_core_is_the_number_in_its_name(cli):
    for names in (["cpu2", "cpu0", "cpu3", "cpu1"], ["s1c0", "s0c0", "s1c1", "s0c1"]):
        place_on_sites(cli, names)
        assert core_numbers(cli) == [2, 0, 3, 1]
    for names in (["north", "east", "south", "west"], ["cpu0", "cpu2", "cpu4", "cpu6"]):
        place_on_sites(cli, names)
        assert "--in-order cores" in cli("place", "cores", "r.h5", "--hosts", "x:4", status=2).err
        assert core_numbers(cli, "--in-order", "cores") == [0, 1, 2, 3]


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
