"""Ordinary files that a guess would misread: each has its right value, a note, or a true refusal."""

from pathlib import Path

import numpy as np
import pytest
from saved_files import flows_of

from qap_mpi import InputError, load

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
TRIPS = "from,to,trips\nCut,Weld,7\nWeld,Coat,3\n"
FLOWS = {("Cut", "Weld"): 7, ("Weld", "Coat"): 3}
PATH = {("1", "2"): 1, ("2", "1"): 1, ("2", "3"): 1, ("3", "2"): 1}
GRAPHML = (
    '<graphml><key id="k" {} attr.name="weight"><default>3</default></key><graph edgedefault="directed">'
    '<node id="Cut"/><node id="Weld"/><node id="Coat"/><edge source="Weld" target="Coat"/>'
    '<edge source="Cut" target="Weld"><data key="k">7</data></edge></graph></graphml>'
)


def write(text, name="f.txt"):
    Path(name).write_text(text)
    return name


def flows(text, **options):
    return load(flow=write(text), topology="line:9", **options)


def distances(text, key="links", **options):
    return load(flow=np.eye(2), **{key: write(text)}, **options)


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        (GRAPHML.format('for="all"'), {}, FLOWS),
        (GRAPHML.format(""), {}, FLOWS),
        ("0\n3 4\n1 0\n1 2\n2 1 3\n1 2\n", {}, PATH),
        ("0\n3 4\n1 10\n1 1 2\n2 1 1 1 3\n1 1 2\n", {}, PATH),
        ("p edge 3 2\nd 2 L1\nv 0 1\nv 1 1\nv 2 1\nx MAX_LENGTH 1\ne 1 2\ne 2 3\n", {}, PATH),
    ],
)
def test_one_reading_needs_no_note(text, options, expected):
    instance = flows(text, strict=expected is not None, **options)
    assert flows_of(instance) == expected if expected else instance.A.tolist() == [[0, 1, 0], [1, 0, 1], [0, 1, 0]]


DIGIT_IDS = {"nodes": [{"id": name} for name in "201"], "links": [{"source": 0, "target": 1}], "directed": True}


@pytest.mark.parametrize(
    ("text", "expected", "said"),
    [
        ("3 2 010 0\n4 2\n4 1 3\n4 2\n", PATH, "the weights of the vertices"),
        ("E\t0\t1\t9 bytes\t1 msgs sent\nC\t0\t1\t900 bytes\t1 msgs sent\n", {("0", "1"): 9}, "moved 900 bytes"),
    ],
)
def test_a_guess_is_a_note(text, expected, said):
    with pytest.warns(UserWarning, match=said):
        assert expected in (None, flows_of(flows(text)))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("#run.py\n# GMT Mon Jan  1 00:00:00 2024\n# \n1 2 3\n2 3\n3\n", "adjacency list of networkx"),
        ("# name: F\n# type: matrix\n 0 1\n 1 0\n\n# name: D\n# type: matrix\n 0 2\n 2 0\n", "Octave's text format"),
        ("<NUMBER OF ZONES> 2\n<END OF METADATA>\n\nOrigin 1\n 2 : 5.0;\n", "TNTP"),
        ("layout\nQBL\nminimize\n4\n4\n", "QPLIB"),
        ("\\ model\nMinimize\n obj: x + y\nEnd\n", "LP format"),
        ("data;\nparam n := 3;\n", "AMPL"),
        ("n = 2;\nflow = [| 0, 1 | 1, 0 |];\n", "MiniZinc"),
        ("tleaf 2 4 10 8 1\n", "target of Scotch"),
    ],
)
def test_a_refusal_is_true(text, cause):
    with pytest.raises(InputError, match=cause):
        flows(text)


def test_one_matrix_of_octave_is_a_table():
    assert flows("# name: F\n# type: matrix\n# rows: 2\n# columns: 2\n 0 1\n 2 0\n").A.tolist() == [[0, 1], [2, 0]]


@pytest.mark.parametrize("options", [{}, {"objective": 1}])
def test_lawlers_form_is_refused_by_name(options):
    with pytest.raises(InputError, match="Lawler's form"):
        load(write("3\n" + ("1 " * 9 + "\n") * 9), **options)


def test_monitoring_counts_a_rank_that_is_silent():
    assert len(flows("E\t0\t1\t9 bytes\t1 msgs sent\nE\t1\t0\t9 bytes\t1 msgs sent\nD\tW\tprocs: 0,1,2\n").A) == 3


@pytest.mark.parametrize(
    ("text", "slots"),
    [
        ("2001:db8::7 slots=3\n::1 slots=2\n", {"2001:db8::7": 3, "::1": 2}),
        ("n1 binding=user:5\nn2:2\n", {"n1": 1, "n2": 2}),
        ("// mine\nann@n1 slots = 2\nn2 : 1\n", {"n1": 2, "n2": 1}),
    ],
)
def test_host_files(text, slots):
    instance = distances(text, "hosts")
    cores = [name for name, room in zip(instance.locations, instance.rules.capacity, strict=True) if room]
    assert cores == [f"{host}:{core}" for host, count in slots.items() for core in range(count)]


def test_a_title_of_many_words_above_a_solution(cli):
    solution = write("# the lowest layout that our own annealing ever came upon\n3 10\n1 2 3\n", "f.sln")
    assert "cost 10, as stated" in cli("verify", "--flow", write(TRIPS), "--topology", "line:3", solution).out
