"""Which reading is chosen, what is said about it, and the options that settle it."""

from pathlib import Path

import openpyxl
import pytest
import scipy.io
import scipy.sparse
import xlsxwriter
from saved_files import flows_of

from qap_mpi import InputError, load

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

CHAIN = {("a", "b"): 5, ("b", "c"): 2, ("c", "d"): 7}
NUMBERED = {("1", "2"): 5, ("2", "3"): 2, ("3", "4"): 7}
BOTH_WAYS = NUMBERED | {(b, a): weight for (a, b), weight in NUMBERED.items()}
ONES = dict.fromkeys(CHAIN, 1)
PAIRS = "from,to,trips,metres\na,b,5,10\nb,c,2,20\na,c,0,40\n"


def write(text, name="f.txt"):
    Path(name).write_text(text)
    return name


def flows(text, **options):
    return load(flow=write(text), topology="line:9", **options)


@pytest.mark.parametrize(
    ("text", "expected", "said"),
    [
        ("p edge 2 2\ne 1 2\ne 2 1\n", {("1", "2"): 1, ("2", "1"): 1}, "repeat an edge"),
    ],
)
def test_a_reading_with_its_note(text, expected, said):
    with pytest.warns(UserWarning, match=said):
        assert flows_of(flows(text)) == expected
    with pytest.raises(InputError, match="--strict refuses"):
        flows(text, strict=True)


GRAPHML = """<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="w" for="edge" attr.name="weight" attr.type="int"><default>2</default></key><graph edgedefault="undirected">
<node id="1"/><node id="2"/><node id="3"/><node id="4"/><edge id="e" source="2" target="3"/>
<edge id="e" source="1" target="2"><data key="w">5</data></edge>
<edge source="3" target="4"><data key="w">7</data></edge></graph></graphml>"""
GML = "graph [ " + " ".join(f"node [ id {i} ]" for i in "1234")
GML += "".join(f" edge [ source {a} target {b} value {w} ]" for (a, b), w in NUMBERED.items()) + " ]"
NODES = [{"id": name} for name in "abcd"]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("%MatrixMarket matrix coordinate real symmetric\n4 4 3\n2 1 5\n3 2 0.2D+01\n4 3 7\n", BOTH_WAYS),
        ("%%MatrixMarket matrix array integer symmetric\n4 4\n" + "\n".join("0500020070"), BOTH_WAYS),
        ("c a chain\np edge 4 3\ne 1 2 5\ne 2 3 2\ne 3 4 7\n", BOTH_WAYS),
        ("p sp 4 3\na 1 2 5\na 2 3 2\na 3 4 7\n", NUMBERED),
        ("0\n4 6\n1 010\n1 5 2\n2 5 1 2 3\n2 2 2 7 4\n1 7 3\n", BOTH_WAYS),
        ("0\n4 6\n0 110\n4 1 7 3\n1 1 5 2\n2 2 5 1 2 3\n3 2 2 2 7 4\n", BOTH_WAYS),
        (GRAPHML, BOTH_WAYS),
        (GML, BOTH_WAYS),
        ("a b {'weight': 5}\nb c {'weight': np.float64(2.0)}\nc d {'weight': 7}\n", CHAIN),
        (
            "# POINT TO POINT\nE\t1\t2\t3 bytes\t1 msgs sent\t0,1\nI\t1\t2\t2 bytes\t1 msgs sent\n"
            "E\t2\t3\t2 bytes\t1 msgs sent\n# OSC\nR\t4\t3\t7 bytes\t1 msgs sent\n"
            "# COLLECTIVES\nC\t1\t2\t2 bytes\t1 msgs sent\nD\tMPI_COMM_WORLD\tprocs: 0,1\n"
            "A2A\t1\t9 bytes\t1 msgs sent\n",
            NUMBERED,
        ),
    ],
)
def test_a_format_is_known_by_its_content_and_needs_no_note(text, expected):
    assert flows_of(flows(text, strict=True)) == expected


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("%%MatrixMarket matrix coordinate integer general\n3 3 1\n1 2 1O0\n", "line 3: '1O0' is not a number"),
        ("%%MatrixMarket matrix coordinate real general\n3 3 1\n1 2 0,5\n", "line 3: '0,5' is not a number"),
        ("%%MatrixMarket matrix coordinate real general\n3 3 1\n1 2 5\n2 3 1\n", "line 4: is left over"),
        ("%%MatrixMarket matrix array integer symmetric\n3 3\n0\n2\n3\n", "truncated: it has 3 of its 6"),
        ("p edge 4 3\ne 1 2\ne 2 3\n", "truncated"),
        ("p cnf 4 3\n1 -2 0\n", "DIMACS problem of the kind cnf"),
        ("0\n3 4\n0 000\n1 1\n2 0 2\n", "lacks its Scotch header's 3 vertices"),
        ('<!DOCTYPE g [<!ENTITY x SYSTEM "f.txt">]>' + GRAPHML, "entities, which are never resolved"),
        (GRAPHML.replace('<node id="4"/>', ""), "do not join just the 3 different nodes"),
        (GML.replace("value 7", "value 7O0"), "'7O0' is not a number"),
        ("LEDA.GRAPH\nstring\nshort\n", "LEDA's format"),
        ('<?xml version="1.0"?>\n<!DOCTYPE topology SYSTEM "hwloc2.dtd">\n<topology/>', "hwloc's XML"),
        ("*Vertices 2\n*Edges\n1 2\n", "Pajek's format"),
        ("digraph G {\n a -> b\n}\n", "DOT language"),
    ],
)
def test_a_refusal_names_the_cause(text, cause):
    with pytest.raises(InputError, match=f"^f.txt.*{cause}"):
        flows(text)


@pytest.mark.parametrize(
    ("rule", "options", "row"),
    [("EUC_2D", {}, [0, 1, 5]), ("CEIL_2D", {}, [0, 2, 5]), ("EUC_2D", {"metric": "manhattan"}, [0, 2, 7])],
)
def test_tsplib_has_its_own_distances(rule, options, row):
    text = f"NAME: t\nDIMENSION: 3\nEDGE_WEIGHT_TYPE: {rule}\nNODE_COORD_SECTION\n1 0 0\n2 1 1\n3 3 4\nEOF\n"
    assert load(flow=write("0,1\n1,0\n"), coordinates=write(text, "t"), **options).B[0].tolist() == row
    text = "DIMENSION: 3\nEDGE_WEIGHT_FORMAT: LOWER_DIAG_ROW\nEDGE_WEIGHT_SECTION\n0 {1} 0 {2} 9 0\n".format(*row)
    assert load(flow="f.txt", distance=write(text, "t")).B[0].tolist() == row


def test_workbooks_hide_nothing():
    with xlsxwriter.Workbook("zero.xlsx") as book:
        sheet = book.add_worksheet()
        for line, row in enumerate([["from", "to", "n"], ["a", "b", "=2*40"], ["b", "c", 1]]):
            sheet.write_row(line, 0, row)
    with pytest.raises(InputError, match="line 2, column 3: the formula has no stored value"):
        load(flow="zero.xlsx", topology="line:3")
    book = openpyxl.Workbook()
    sheets = {"Trips": [["from", "to", "w", "check"], ["a", "b", 2, "#REF!"]], "Walk": [[0, 1], [1, 0]]}
    for title, rows in (sheets | {"linear": [[9, 0], [0, 9]]}).items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    sheet.sheet_state = "hidden"
    book.save("plant.xlsx")
    with pytest.warns(UserWarning, match="left out linear"):
        assert load("plant.xlsx").C is None
    assert load("plant.xlsx", flow_sheet="trips", distance_sheet=2, linear_sheet="linear").C.sum() == 18
    with pytest.raises(InputError, match="line 2, column 4: holds the error #REF!"):
        load("plant.xlsx", flow_columns="from,to,check")


def test_matlab_files_of_every_kind():
    scipy.io.savemat("chain.mat", {"F": scipy.sparse.eye(6000, k=1, dtype=bool, format="csc"), "title": "a chain"})
    assert load(flow="chain.mat", topology="line:6000").cost(range(6000)) == 5999
    assert load(flow=write("0 2 \n3 0 \n", "text.mat"), topology="line:2").A.tolist() == [[0, 2], [3, 0]]
