"""One plant in every form that people have it, and the forms that must not be misread."""

from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from qap_mpi import InputError, Instance, load

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

NAMES, SITES = ["Mill", "Oven", "Wrap", "Yard"], ["N", "S", "E", "W"]
EDGES = [(0, 1, 7), (0, 2, 2), (1, 2, 9), (2, 1, 1), (2, 3, 4)]
FLOWS = np.array([[0, 7, 2, 0], [0, 0, 9, 0], [0, 1, 0, 4], [0, 0, 0, 0]])
POINTS = np.array([[0, 0], [3, 4], [6, 0], [0, 8]])
DISTANCES = np.array([[0, 7, 6, 8], [7, 0, 7, 7], [6, 7, 0, 14], [8, 7, 14, 0]])
PLANT = Instance(FLOWS, DISTANCES)
EDGE_FRAME = pd.DataFrame([(NAMES[i], NAMES[j], w) for i, j, w in EDGES], columns=["from", "to", "weight"])


def write(name, text):
    Path(name).write_text(text)
    return name


def lines(template, rows=EDGES):
    return "".join(
        template.format(i=i, j=j, w=w, a=NAMES[i], b=NAMES[j], i1=i + 1, j1=j + 1) + "\n" for i, j, w in rows
    )


def text_of(*matrices):
    return "".join(" ".join(map(str, row)) + "\n" for matrix in matrices for row in matrix)


def flows(text, name="f.csv", **options):
    return load(flow=write(name, text), topology="line:6", **options)


def by_name(instance):
    order = [instance.facilities.index(name) for name in NAMES]
    return instance.A[np.ix_(order, order)].tolist()


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("f.mtx", "%%MatrixMarket matrix coordinate integer general\n% plant\n4 4 5\n" + lines("{i1} {j1} {w}")),
    ],
)
def test_numbered_flows(name, text):
    assert flows(text, name).A.tolist() == FLOWS.tolist()


def workbook(name, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(name)
    return name


@pytest.mark.parametrize(
    "header", ["0 4\n", "1\n4\n", "size = 4\n", "4 departments\n", "NAME: x\nDIMENSION: 4\n", "n=4\n4\n"]
)
def test_words_and_flags_in_a_header(header):
    assert load(write("x.dat", header + text_of(FLOWS, DISTANCES))).digest == PLANT.digest


@pytest.mark.parametrize("header", ["4\n", "facilities = 4 objectives = 2 seed = 1\n", "4 objectives = 2\n"])
def test_several_objectives(header):
    write("x.dat", header + text_of(DISTANCES, 2 * FLOWS.T, FLOWS))
    assert load("x.dat", objective=2).digest == PLANT.digest
    with pytest.raises(InputError, match="--objective is 3, but the file has only 2"):
        load("x.dat", objective=3)
    with pytest.warns(match="--objective K") if header == "4\n" else pytest.raises(InputError, match="--objective K"):
        load("x.dat")


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("f.graph", "3 2\n2\n1 3\n", "line 1: promises 2 edges"),
        ("f.graph", "2 1\n3\n1\n", "line 2: must list.*from 1 to 2"),
        ("f.graph", "9000000 1\n", "past the limit"),
        ("f.mtx", "%%MatrixMarket matrix coordinate real general\n3 3 99999999\n1 2 1\n", "truncated"),
    ],
)
def test_refusals_name_the_cause(name, text, message):
    with pytest.raises(InputError, match=f"^{name}: .*{message}"):
        flows(text, name)


@pytest.mark.parametrize(
    "text",
    [
        "f:{}\nsolution:\n2 1 0 3",
        "n = 4\nbest cost = {}\ntime 0.5\np = [3, 2, 1, 4]",
        "3 2 1 4\nKosten: {}",
        "# cost {}\n3 2 1 4",
    ],
)
def test_a_cost_that_follows_a_word(cli, text):
    write("x.dat", "4\n" + text_of(FLOWS, DISTANCES))
    assert "as stated" in cli("verify", "x.dat", write("x.sln", text.format(PLANT.cost([2, 1, 0, 3])))).out
    assert "the file states 999" in cli("verify", "x.dat", write("x.sln", text.format(999)), status=1).out
