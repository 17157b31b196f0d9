"""Files as people save them."""

import gzip
import json
from pathlib import Path

import numpy as np
import pytest
import reference

from qap_mpi import InputError, Instance, load

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

A = np.array([[0, 3, 1], [3, 0, 4], [1, 5, 0]])
B = np.array([[0, 2, 7], [6, 0, 9], [8, 1, 0]])
INSTANCE = Instance(A, B)
BODY = "0 3 1\n3 0 4\n1 5 0\n\n0 2 7\n6 0 9\n8 1 0\n"
COST = INSTANCE.cost([1, 2, 0])


def write(name, content):
    Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    return name


def saved(text, rng):
    """The same text as some other program might save it."""
    text = text.replace("\n", rng.choice(["\n", "\r\n", "\r", "\n\n", " \n"]))
    data = text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]))
    return gzip.compress(data, mtime=0) if rng.random() < 0.2 else data


def spelled(value, rng, comma):
    if isinstance(value, np.integer):
        word = rng.choice([str(value), f"{value}.0", f"{value:.6e}", f"{value}.00"])
    else:
        word = f"{value:.17e}"
    return word.replace(".", ",") if comma else word


@pytest.mark.parametrize("seed", range(150))
def test_any_saved_table_gives_the_same_matrix(seed):
    rng = np.random.default_rng(seed)
    n = int(rng.integers(3, 7))
    matrix = reference.random_instance(rng, n, scale=rng.choice(["int32", "float64"])).A
    labels = [["Büro", "Lab 2", "#3", "Küche", "x=y", "Tor"], ["101", "7", "33", "4", "12", "9"]][seed % 4 == 0][:n]
    delimiter, comma = [(",", False), ("\t", False), (";", True), ("\t", True), (";", False)][seed % 5]
    header, stub = [(True, True), (False, False), (True, False), (False, True)][seed % 4]
    order = rng.permutation(n) if header and stub else np.arange(n)
    rows = [[labels[i]] * stub + [spelled(matrix[i, j], rng, comma) for j in order] for i in range(n)]
    rows = [[rng.choice(["", "from/to"])] * stub + [labels[j] for j in order]] * header + rows
    quote, end = rng.choice(["", '"']), rng.choice(["", delimiter])
    title = rng.choice(["", "# exported today\n", f"Flows in 2024{delimiter * n}\n", "Flows\n\n"])
    text = title + "".join(delimiter.join(f"{quote}{cell}{quote}" for cell in row) + end + "\n" for row in rows)
    # Three bare rows with a diagonal may be edges, and nothing else shows that #3 is a name.
    options = {"flow_format": "matrix"} if n == 3 else {}
    options |= {} if header else {"comments": "keep"}
    instance = load(
        flow=write("f.csv", saved(text + delimiter * n, rng)), distance="f.csv", distance_format="matrix", **options
    )
    assert np.array_equal(instance.A, matrix)
    assert instance.facilities == (tuple(labels) if header or stub else None)


def test_a_mistyped_name_gets_suggestions():
    with pytest.raises(InputError, match="did you mean sko100a"):
        load("skoo100a")


SYMMETRIC = [[0, 1, 2], [1, 0, 3], [2, 3, 0]]


@pytest.mark.parametrize(
    "text",
    [
        ",a,b,c\na,0,1,2\nb,,0,3\nc,,,0\n",
        ",a,b,c\na,,1,2\nb,,,3\nc,,,\n",
        ",a,b,c\na,,,\nb,1,,\nc,2,3,\n",
        "0\n1,0\n2,3,0\n",
        ",a,b,c\na,,1,2\nb,1,,3\nc,2,3,\n",
        "0,1,2\n0,1,2\n1,0,3\n2,3,0\n",
        ",a,b,c,Total\na,0,1,2,3\nb,1,0,3,4\nc,2,3,0,5\nTotal,3,4,5,12\n",
    ],
)
def test_a_matrix_with_one_reading(text):
    instance = load(flow=write("f.csv", text), distance="f.csv", strict=True)
    assert instance.A.tolist() == instance.B.tolist() == SYMMETRIC


@pytest.mark.parametrize(
    ("text", "message", "option"),
    [
        ("0,1,2\n1,0,\n2,3,0\n", "line 2, column 3: the cell is empty.*--empty-cells", {"empty_cells": "mirror"}),
        (",1,2\n1,,3\n2,3,\n", "could be labels or numbers.*--labels", {"labels": "none"}),
        ("0;1.000;2\n1;0;3\n2;3;0\n", "line 1, column 2: 1.000 could be.*--decimal", {"decimal": "point"}),
        (",1,2\n,,3\n,,\n", "triangle", None),
        ("1\n2,3\n", "triangle", None),
        ("0,1,2\n1,0,3\n", "not square", None),
        ("0,1,2\n1,0,3\n2,3\n", "line 3: the row has 2 entries", None),
        ("0,1,2\n1,0,x\n2,3,0\n", "line 2, column 3: 'x' is not a number", None),
        ("NaN,1,2\n1,0,3\n2,3,0\n", "line 1, column 1: 'NaN' is not a finite", None),
        ("0,1,2\n1,0,nan\n2,3,0\n", "line 2, column 3: 'nan' is not a finite", None),
        (",a,b,c\na,0,1,2\nb,1,0,3\nd,2,3,0\n", "'d' has no column", None),
        (",a,b,b\na,0,1,2\nb,1,0,3\nc,2,3,0\n", "line 1: the label 'b' is used twice", None),
        pytest.param("0," * 6000 + "0\n", "past the limit", None, id="wide"),
    ],
)
def test_bad_or_ambiguous_tables(text, message, option):
    with pytest.raises(InputError, match=f"^f.csv: .*{message}"):
        load(flow=write("f.csv", text), distance="f.csv")
    if option:
        assert load(flow="f.csv", distance="f.csv", **option).A.tolist() == SYMMETRIC


def test_a_labelled_problem_from_files_to_answer(cli):
    write("f.csv", ",LAB,Büro\nBüro,5,0\nLab,0,1\n")
    write("d.tsv", "\tN\tS\tW\nN\t0\t1\t4\nS\t1\t0\t2\nW\t4\t2\t0\n")
    write("c.csv", ",W,N,S\nLab,0,50,0\nBüro,0,0,0\n")
    problem = ["--flow", "f.csv", "--distance", "d.tsv", "--linear", "c.csv"]
    answer = json.loads(cli("run", *problem, "--iterations", 9, "--json", "-o", "r.h5", "--sln", "r.sln").out)
    assert (answer["cost"], answer["assignment"]) == (6, {"Büro": "N", "Lab": "S"})
    assert "cost 6, as stated" in cli("verify", *problem, "r.sln").out
    assert "Lab   -> W" in cli("run", *problem, "--iterations", 9, "--fix", "Büro=S").out
    assert (
        json.loads(cli("run", *problem, "--iterations", 9, "--maximize", "--start", "r.h5", "--json").out)["cost"] == 74
    )
    assert "did you mean Lab" in cli("run", *problem, "--fix", "Labb=S", status=2).err
