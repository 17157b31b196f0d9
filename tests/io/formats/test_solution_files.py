"""Solution files, as `verify` reads them."""

import numpy as np
import pytest
from saved_files import saved, write

from qap_mpi import Instance

A = [[0, 3, 1], [3, 0, 4], [1, 5, 0]]
B = [[0, 2, 7], [6, 0, 9], [8, 1, 0]]
COST = Instance(A, B).cost([1, 2, 0])
# On a line, a layout and its mirror image cost the same: 7 + 3 for 1 2 3, and 14 + 3 for 1 3 2.
ON_A_LINE = "3\n0 7 0\n0 0 3\n0 0 0\n0 1 2\n1 0 1\n2 1 0\n"


@pytest.fixture
def verify(cli):
    def call(solution, *options, instance=None, status=0):
        write(instance or "3\n" + " ".join(map(str, np.ravel([A, B]))), "x.dat")
        return cli("verify", "x.dat", write(solution, "x.sln"), *options, status=status)

    return call


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (f"3 {COST}\n2 3 1\n", "as stated"),
        (f"3 {COST}\n3 1 2\n", "inverse"),
        (f"3 {COST}\n1 2 0\n", "counts from 0"),
        (f"3   {COST}\n2,3,\n1", "as stated"),
        (f"{COST}\n1 2 0\n", "as stated"),
        (f"# best\n3;{COST},0\n2;3;1\n", "as stated"),
        (f"# the lowest layout that our own annealing ever came upon\n3 {COST}\n2 3 1\n", "as stated"),
        ("2 3 1", "states none"),
        ("3\n2 3 1", "states none"),
    ],
)
def test_forms_however_they_were_saved(verify, text, said):
    for seed in range(5):
        out = verify(saved(text, np.random.default_rng(seed))).out
        assert f"cost {COST}," in out
        assert said in out


@pytest.mark.parametrize(
    "text",
    [
        "3 {}\n2 3 1",
        "f:{}\nsolution:\n1 2 0",
        "n = 3\nbest cost = {}\ntime 0.5\np = [2, 3, 1]",
        "2 3 1\nKosten: {}",
        "# cost {}\n2 3 1",
    ],
)
def test_a_stated_cost_is_checked(verify, text):
    assert "as stated" in verify(text.format(COST), "--strict").out
    assert f"cost {COST}, MISMATCH: the file states 999" in verify(text.format(999), status=1).out


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("3 1\n2 2 1", "line 2: location 2 is listed twice"),
        ("3 1\n2 4 1", "line 2: expected 3 locations from 1 to 3, but found 4"),
        ("3 99\n2 3", "line 1: expected 3 locations from 1 to 3, but found 99"),
        ("4 1\n2 3 1 4", "6 numbers that do not fit"),
        ("1 2 3 3 2 1", "6 numbers that do not fit"),
        ("3 9\n1 2 3\n3 2", "7 numbers that do not fit"),
        ("cost = 5\nvalue = 6\n1 2 3", "line 2: more than one number could be the cost"),
    ],
)
def test_refusals(verify, text, message):
    assert message in verify(text, status=2).err


@pytest.mark.parametrize(
    "text",
    ["3 10\n1 2 3\n3 2 1\n", "3\n10\n1 2 3\n\n3 2 1\n", "3 10\n1 2 3\n3 10\n3 2 1\n", "1 2 3\n3 2 1\n"],
)
def test_several_solutions_of_one_cost(verify, text):
    out = verify(text, instance=ON_A_LINE).out
    assert "cost 10," in out
    assert "holds 2 solutions, all of this cost" in out


def test_each_of_several_solutions_is_checked(verify):
    assert "cost 17, MISMATCH" in verify("3 10\n1 2 3\n1 3 2\n", instance=ON_A_LINE, status=1).out
    assert "the costs 10 and 17" in verify("1 2 3\n1 3 2\n", instance=ON_A_LINE, status=2).err
    assert "MISMATCH" in verify("3 10\n1 2 3\n3 2 1\n", "--forbid", "1=3", instance=ON_A_LINE, status=1).out


def test_the_cost_tells_that_a_file_without_a_zero_counts_from_it(cli):
    problem = ["--flow", write("0 1\n0 0\n"), "--distance", write("0 1 5\n1 0 4\n5 4 0\n", "d.txt")]
    assert "counts from 0" in cli("verify", *problem, write("2 4\n1 2\n", "x.sln")).out
    assert "counts from 0" not in cli("verify", *problem, write("2 1\n1 2\n", "x.sln")).out


def test_moves_do_not_count_from_one_of_several_layouts(cli):
    problem = [write(ON_A_LINE, "x.dat"), "--start", write("3 10\n1 2 3\n3 2 1\n", "x.sln")]
    assert "holds several layouts" in cli("run", *problem, "--move-cost", 1, status=2).err
