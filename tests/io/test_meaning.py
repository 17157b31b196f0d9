"""Ordinary files that a guess would misread: each has its right value, a note, or a true refusal."""

import gzip
import json
import re
import shlex
import tracemalloc
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from writers import flows_of

import qap_mpi
from qap_mpi import InputError, load

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
TRIPS = "from,to,trips\nCut,Weld,7\nWeld,Coat,3\n"
FLOWS = {("Cut", "Weld"): 7, ("Weld", "Coat"): 3}
PATH = {("1", "2"): 1, ("2", "1"): 1, ("2", "3"): 1, ("3", "2"): 1}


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
        ("Bay 2,Bay 1,7\nBay 1,Bay 3,3\n", {}, {("Bay 2", "Bay 1"): 7, ("Bay 1", "Bay 3"): 3}),
        ("B,A,7\nA,C,3\n", {}, {("B", "A"): 7, ("A", "C"): 3}),
        ("node1 node2\nnode2 node3\n", {}, {("node1", "node2"): 1, ("node2", "node3"): 1}),
        ("u v\nv w\n", {}, {("u", "v"): 1, ("v", "w"): 1}),
        ("Cut Weld\nWeld Coat\n", {}, dict.fromkeys(FLOWS, 1)),
        ("p 1 7\n1 2 3\n2 p 0\n1 p 0\n", {"flow_format": "edges"}, {("p", "1"): 7, ("1", "2"): 3}),
        ("p q 7\n# p 3\n", {"comments": "keep"}, {("p", "q"): 7, ("#", "p"): 3}),
        ("from,to,trips,by\nCut,Weld,7,1;2\nWeld,Coat,3,4;5\n", {"skip_columns": "by"}, FLOWS),
        ("Cut,Weld,7,a;b\nWeld,Coat,3,c;d\n", {"separator": "comma", "skip_columns": [4]}, FLOWS),
        ("from to trips\nCut\tWeld\t7\nWeld\tCoat\t3\n", {}, FLOWS),
        ("Cut:Weld:7\nWeld:Coat:3\n", {"separator": "flow=:"}, FLOWS),
        ("Cut Weld 7 # by crane\nWeld Coat 3\n", {"comments": "skip"}, FLOWS),
        ("1 Cut Weld 7\n1 Weld Coat 3\n", {"skip_columns": "flow=1"}, FLOWS),
        (pd.DataFrame([[0, 1, 0], [1, 0, 1], [0, 1, 0]]).to_json(orient="table"), {}, None),
    ],
)
def test_one_reading_needs_no_note(text, options, expected):
    instance = flows(text, strict=expected is not None, **options)
    assert flows_of(instance) == expected if expected else instance.A.tolist() == [[0, 1, 0], [1, 0, 1], [0, 1, 0]]


DIGIT_IDS = {"nodes": [{"id": name} for name in "201"], "links": [{"source": 0, "target": 1}], "directed": True}


@pytest.mark.parametrize(
    ("text", "expected", "said"),
    [
        ("from,to,opened\nCut,Weld,7\nWeld,Coat,3\n", FLOWS, "took opened as the values"),
        ("Lab,Shop\n1,2\n2,1\n2,3\n3,2\n", PATH, "as a header"),
        ("source,target\nsource,Cut\nCut,sink\n", {("source", "Cut"): 1, ("Cut", "sink"): 1}, "as a header"),
        ("to from trips\nCut\tWeld\t7\nWeld\tCoat\t3\n", FLOWS, "if that is a header"),
        ("# post,pre,trips\nCut\tWeld\t7\nWeld\tCoat\t3\n", FLOWS, "if that is a header"),
        ("p q 7\n# p 3\nq # 1\n", {("p", "q"): 7, ("#", "p"): 3, ("q", "#"): 1}, "as part of a name"),
        ("Cut,Weld,7,a;b\nWeld,Coat,3,c;d\nCoat,Cut,0,e;f\n", FLOWS, "took the comma as the separator"),
        ("Saw Drill\nDrill Oven\nOven a;b\na;b Saw\nDrill a;b\n", None, "took the semicolon as the separator"),
        ("0,7 //first\n3,0 //second\n", {("1", "2"): 7, ("2", "1"): 3}, "comments that end line 1, 2"),
        ("from,to,trips\n,,a day\nCut,Weld,7\nWeld,Coat,3\n", FLOWS, "as a row of units"),
        ("Nr.,Name,Cut,Weld,Coat\n01,Cut,0,7,0\n02,Weld,0,0,3\n03,Coat,0,0,0\n", FLOWS, "left out Nr."),
        (json.dumps(DIGIT_IDS), {("2", "0"): 1}, "took them as positions"),
        ("1 2 3\n2 3 4\n3 4 1\n4 1 2\n5 1 2\n", None, "could be an adjacency list"),
    ],
)
def test_a_guess_is_a_note(text, expected, said):
    with pytest.warns(UserWarning, match=said):
        assert expected in (None, flows_of(flows(text)))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1 1 2 5\n1 2 3 5\n1 3 4 5\n2 1 3 5\n2 2 4 5\n2 1 4 5\n", "which are the ends is a guess"),
        ("from,to,trips\n,Weld,7\n,Coat,3\n", "column 1: the whole column is empty"),
        ("0 1 2\n3 0\n4 5 0\n", "--separator, --skip-columns"),
    ],
)
def test_a_refusal_is_true(text, cause):
    with pytest.raises(InputError, match=cause):
        flows(text)


@pytest.mark.parametrize(
    "text",
    [
        ",p,q\np,,\nq,1,oops\n",
        "from,to,trips,loads\np,q,1,\nq,r,2,5\n",
        "from,to,trips,loads\np,q,1,x1\nq,r,2,5\nr,p,2,5\n",
        ",p,q,r\np,0,,1\nq,2,0,\nr,,3,0\n",
        "1,2\n",
    ],
)
def test_every_option_that_a_refusal_offers_works(cli, text):
    problem = "info", "--flow", write(text), "--topology", "line:5"
    for offer in re.findall(r"((?:--[a-z-]+ [a-z\d][^ ;]* ?)+)(\(which reads)?", cli(*problem, status=2).err):
        assert offer[1]
        cli(*problem, *shlex.split(offer[0]))


def test_an_option_that_meets_nothing_is_refused():
    for options, cause in (({"skip_columns": "kg"}, "no table has"), ({"no_link": 0}, "--no-link applies only")):
        with pytest.raises(InputError, match=cause):
            flows(TRIPS, **options)


def test_other_containers_of_an_edge_list():
    np.save("f.npy", [[1, 2], [2, 1], [2, 3], [3, 2]])
    assert flows_of(load(flow="f.npy", topology="line:3", strict=True)) == PATH
    frame = pd.DataFrame([(*pair, 1) for pair in PATH], columns=["from", "to", "trips"])
    frame.groupby(["from", "to"]).sum().to_excel("f.xlsx")
    assert flows_of(load(flow="f.xlsx", topology="line:3", strict=True)) == PATH


def test_sites_may_be_called_x_and_y():
    assert distances("site,x,y\nx,0,0\ny,1,2\nz,5,5\n", "distance", strict=True).B[0].tolist() == [0, 3, 10]


def test_links_are_not_the_drawing_beside_them():
    text = json.dumps({"coords": [[0, 9], [1, 9], [2, 9], [3, 9]], "coupling_map": [[0, 1], [1, 2], [2, 3]]})
    assert distances(text).B[0].tolist() == [0, 1, 2, 3]


@pytest.mark.parametrize("mark", ["-1", "999", "inf", "x"])
def test_a_mark_for_no_link(mark):
    text = f",p,q,r\np,0,4,{mark}\nq,4,0,0\nr,{mark},0,0\n"
    assert distances(text, "distance", no_link=mark, strict=True).B[0].tolist() == [0, 4, 4]
    listed = f"from,to,length\np,q,4\nq,r,1\np,r,{mark}\n"
    assert distances(listed, no_link=mark, strict=True).B[0].tolist() == [0, 4, 5]
    if mark == "-1":
        for key in ("distance", "links"):
            with pytest.raises(InputError, match="--no-link -1"):
                distances(text, key, strict=True)


def test_which_way_links_run():
    ring = np.roll(np.eye(3), 1, axis=1)
    for links in (ring, scipy.sparse.csr_array(ring), nx.DiGraph(ring)):
        assert load(flow=np.eye(2), links=links, strict=True).B[0].tolist() == [0, 1, 2]
    with pytest.warns(UserWarning, match="one triangle"):
        assert load(flow=np.eye(2), links=np.triu(ring)).B[2].tolist() == [2, 1, 0]
    listed = "from,to\np,q\nq,r\nr,p\n"
    with pytest.warns(UserWarning, match="both ways"):
        assert distances(listed).B[0].tolist() == [0, 1, 1]
    assert distances(listed, one_way=True, strict=True).B[0].tolist() == [0, 1, 2]
    assert distances(listed, empty_cells="mirror", strict=True).B[0].tolist() == [0, 1, 1]


def test_the_header_says_which_column_is_which_though_both_hold_numbers():
    write("room,group\n3,1\n", "barred.csv")
    assert flows("1,2\n2,3\n3,4\n", forbid="barred.csv", strict=True).rules.forbidden.tolist() == [[0, 2]]
    with pytest.raises(InputError, match="as a header"):
        flows(TRIPS, forbid=write("Cutt,one\nWeld,2\n", "barred.csv"), strict=True)


def test_fixed_pairs_from_a_file(cli):
    write("Weld 3\nCoat 1\n", "kept.txt")
    answer = json.loads(cli("run", "--flow", write(TRIPS), "--topology", "line:3", "--fix", "kept.txt", "--json").out)
    assert answer["assignment"] == {"Cut": "2", "Weld": "3", "Coat": "1"}
    graphs = write("a b\nb c\n", "g.txt"), write("p q\nq r\n", "h.txt")
    answer = json.loads(cli("match", *graphs, "--fix", write("a r\nlone single\n", "kept.txt"), "--json").out)
    assert answer["assignment"] == {"a": "r", "b": "q", "c": "p", "lone": "single"}


def test_a_facility_without_a_flow_comes_from_another_table(cli):
    problem = "run", "--flow", write(TRIPS), "--topology", "line:4", "--json"
    start = write("facility,location\nCut,1\nCanteen,2\nWeld,3\nCoat,4\n", "start.csv")
    linear = write("Canteen,1,0\nCanteen,2,-90\n", "linear.csv")
    for more in (
        ("--fix", "Canteen=2"),
        ("--start", start, "--max-moves", 0),
        ("--linear", linear, "--linear-format", "pairs"),
    ):
        said = cli(*problem, *more)
        assert "without a flow: 'Canteen'" in said.err and json.loads(said.out)["assignment"]["Canteen"] == "2"
    for slip in ("Wled", "weld.", "Coats"):
        assert "did you mean" in cli(*problem, "--fix", f"{slip}=2", status=2).err


def test_a_linear_term_that_only_fits_transposed():
    scores = np.arange(20).reshape(5, 4)
    with pytest.warns(UserWarning, match="transposed"):
        assert np.array_equal(load(flow=np.eye(4), topology="line:5", linear=scores).C, scores.T)


def test_scipys_function_takes_a_square_frame_by_position():
    rng = np.random.default_rng(1)
    A, B = pd.DataFrame(rng.integers(0, 9, (5, 5))).iloc[::-1], rng.integers(0, 9, (5, 5))
    found = qap_mpi.quadratic_assignment(A, B)
    assert found.fun == (A.to_numpy() * B[np.ix_(found.col_ind, found.col_ind)]).sum()


@pytest.mark.parametrize("header", ["", ",".join(f"c{i}" for i in range(5001)) + "\n"], ids=["bare", "named"])
def test_too_wide_a_table_is_refused_from_its_head(header):
    Path("f.csv.gz").write_bytes(gzip.compress(header.encode() + (b"7," * 5000 + b"7\n") * 5001, 1))
    tracemalloc.start()
    with pytest.raises(InputError, match="past the limit"):
        load(flow="f.csv.gz", topology="line:5001")
    assert tracemalloc.get_traced_memory()[1] < 30e6
    tracemalloc.stop()


def test_an_input_is_given_once_and_of_a_setting_the_last_counts(cli):
    problem = "--flow", write(TRIPS), "--topology", "line:3"
    for command in ("run", "info"):
        assert "--topology is given twice" in cli(command, *problem, "--topology", "line:4", status=2).err
    said = cli(
        "run", *problem, *problem, "--capacity", 1, "--capacity", 3, "--seed", 1, "--seed", 2, "-o", "x.lp", "--json"
    )
    assert json.loads(said.out)["cost"] == 0 and "-o writes HDF5" in said.err


def test_an_export_that_fails_leaves_the_others(cli):
    cli("run", "--flow", write(TRIPS), "--topology", "line:3", "-o", "r.h5")
    Path("page.html").mkdir()
    cli("report", "r.h5", "--html", "page.html", "--sln", "best", "-o", "table.csv", status=2)
    assert Path("table.csv").exists() and list(Path("best").iterdir())


def test_load_takes_the_pairs_that_instance_takes():
    instance = flows(TRIPS, fix={"Cut": 4}, forbid=[("Weld", "2"), {"Coat": [0, 2]}])
    assert (instance.fixed.tolist(), instance.rules.forbidden.tolist()) == ([[0, 4]], [[1, 1], [2, 0], [2, 2]])


def test_a_marked_line_of_a_rows_shape_is_never_dropped_silently():
    assert "line 2" in distances("to;from;length\n#;Yard;4\nYard;007;7\n").account["notes"][0]
    assert "line 3" in distances("to,length,from\nYard,3,1.10\n%fat,5,Yard\n").account["notes"][0]


def test_a_header_whose_words_are_labels_gets_a_note():
    flow, distance = (pd.DataFrame(np.ones((2, 2)), x, x) for x in (["facility", "Saw"], ["location", "Hall"]))
    instance = load(flow=flow, distance=distance, forbid=write("facility,location\nSaw,Hall\n"))
    assert len(instance.rules.forbidden) == 2 and "as data" in instance.account["notes"][0]
