"""The formats of graphs and sparse matrices, and those that are refused by name."""

import json

import networkx as nx
import numpy as np
import pytest
import scipy.io
import scipy.sparse
from saved_files import both_ways, flows_of, load_flows, write

from qap_mpi import InputError, load

CHAIN = {("1", "2"): 5, ("2", "3"): 2, ("3", "4"): 7}
BOTH_WAYS = both_ways(CHAIN)
PATH = both_ways({("1", "2"): 1, ("2", "3"): 1})

WEIGHT = '<key id="w" for="edge" attr.name="weight" attr.type="int"><default>2</default></key>'
FLAG = '<key id="f" for="node" attr.name="flag" attr.type="boolean"><default/></key>'
GRAPHML = f"""<graphml xmlns="http://graphml.graphdrawing.org/xmlns">{WEIGHT}<graph edgedefault="undirected">
<node id="1"/><node id="2"/><node id="3"/><node id="4"/><edge id="e" source="2" target="3"/>
<edge id="e" source="1" target="2"><data key="w">5</data></edge>
<edge source="3" target="4"><data key="w">7</data></edge></graph></graphml>"""
PREFIXED = GRAPHML.replace("<", "<g:").replace("<g:/", "</g:").replace("xmlns=", "xmlns:g=")
GML = "graph [ " + " ".join(f"node [ id {i} ]" for i in "1234")
GML += "".join(f" edge [ source {start} target {end} value {weight} ]" for (start, end), weight in CHAIN.items()) + " ]"
MARKET = "%%MatrixMarket matrix coordinate real general\n"


def monitoring(*lines_of_ranks):
    return "".join(f"# POINT TO POINT\n{lines}" for lines in lines_of_ranks)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("%MatrixMarket matrix coordinate real symmetric\n4 4 3\n2 1 5\n3 2 0.2D+01\n4 3 7\n", BOTH_WAYS),
        ("%%MatrixMarket matrix coordinate real symmetric\n4 4 3\n2 1 5\n2 3 2\n4 3 7\n", BOTH_WAYS),
        ("%%MatrixMarket matrix array integer symmetric\n4 4\n" + "\n".join("0500020070"), BOTH_WAYS),
        (MARKET.replace(" ", "\t") + "4 4 3\n1 2 5\n2 3 2\n3 4 7\n", CHAIN),
        ("c a chain\np edge 4 3\ne 1 2 5\ne 2 3 2\ne 3 4 7\n", BOTH_WAYS),
        ("p sp 4 3\na 1 2 5\na 2 3 2\na 3 4 7\n", CHAIN),
        ("p edge 3 2\nd 2 L1\nv 0 1\nv 1 1\nv 2 1\nx MAX_LENGTH 1\ne 1 2\ne 2 3\n", PATH),
        ("% a chain\n4 3 1\n2 5\n1 5 3 2\n% between\n2 2 4 7\n3 7\n", BOTH_WAYS),
        ("5 2\n2\n1 3\n2", PATH),
        ("0\n4 6\n1 010\n1 5 2\n2 5 1 2 3\n2 2 2 7 4\n1 7 3\n", BOTH_WAYS),
        ("0\n4 6\n0 110\n4 1 7 3\n1 1 5 2\n2 2 5 1 2 3\n3 2 2 2 7 4\n", BOTH_WAYS),
        ("0\n3 4\n1 0\n1 2\n2 1 3\n1 2\n", PATH),
        ("0\n3 4\n1 10\n1 1 2\n2 1 1 1 3\n1 1 2\n", PATH),
        ("0 3 4 1 000\n1 2\n2 1 3\n1 2\n", PATH),
        ("0\n2 2\n100 000\n1 101\n1 100\n", both_ways({("100", "101"): 1})),
        (GRAPHML, BOTH_WAYS),
        (GRAPHML.replace(WEIGHT, WEIGHT + FLAG).replace('"1"/>', '"1"><data key="f"> true </data></node>'), BOTH_WAYS),
        (PREFIXED, BOTH_WAYS),
        (GRAPHML.replace('xmlns"', 'xmlns/graphml"'), BOTH_WAYS),
        (GRAPHML.replace(' xmlns="http://graphml.graphdrawing.org/xmlns"', ""), BOTH_WAYS),
        (GRAPHML.replace('for="edge"', 'for="all"'), BOTH_WAYS),
        (GRAPHML.replace('for="edge"', ""), BOTH_WAYS),
        (GRAPHML.replace('attr.name="weight" attr.type="int"', "").replace('"w"', '"weight"'), BOTH_WAYS),
        (GRAPHML.replace(WEIGHT, WEIGHT + WEIGHT.replace('"w"', '"x"').replace("int", "double")), BOTH_WAYS),
        (GRAPHML.replace("<edge ", '<edge directed="true" '), CHAIN),
        (
            GRAPHML.replace("</graph>", '<edge id="e" source="1" target="2"/></graph>'),
            both_ways(CHAIN | {("1", "2"): 7}),
        ),
        (GML, BOTH_WAYS),
        (GML.replace(" [ ", "[").replace("value 7", "value 7e0"), BOTH_WAYS),
        ("1 2 {'weight': 5}\n# a remark\n2 3 {'weight': np.float64(2.0)}\n3 4 {'weight': 7}\n", CHAIN),
        ("a #b {'weight': 5}\n#b c {'weight': 2}\n", {("a", "#b"): 5, ("#b", "c"): 2}),
        (
            "# POINT TO POINT\nE\t1\t2\t3 bytes\t1 msgs sent\t0,1\nI\t1\t2\t2 bytes\t1 msgs sent\n"
            "E\t2\t3\t2 bytes\t1 msgs sent\n# OSC\nR\t4\t3\t7 bytes\t1 msgs sent\n"
            "# COLLECTIVES\nC\t1\t2\t2 bytes\t1 msgs sent\nD\tMPI_COMM_WORLD\tprocs: 0,1\n"
            "A2A\t1\t9 bytes\t1 msgs sent\n",
            CHAIN,
        ),
    ],
)
def test_a_format_is_known_by_its_content(text, expected):
    assert flows_of(load_flows(text, strict=True)) == expected


@pytest.mark.parametrize("symmetry", ["general", "symmetric", "skew-symmetric"])
@pytest.mark.parametrize("storage", [np.array, scipy.sparse.coo_matrix])
def test_matrix_market_as_scipy_writes_it(symmetry, storage):
    matrix = np.random.default_rng(0).integers(0, 9, (5, 5))
    matrix = {"general": matrix, "symmetric": matrix + matrix.T, "skew-symmetric": matrix - matrix.T}[symmetry]
    scipy.io.mmwrite("f.mtx", storage(matrix), symmetry=symmetry)
    assert np.array_equal(load(flow="f.mtx", topology="line:5").A, matrix)


def test_graphml_with_whole_and_real_weights_as_networkx_writes_it():
    graph = nx.DiGraph(edge_default={"weight": 1})
    graph.add_weighted_edges_from([("a", "b", 5), ("b", "c", 2.5)])
    graph.add_edge("c", "a")
    nx.write_graphml(graph, "f.graphml")
    assert flows_of(load(flow="f.graphml", topology="line:3")) == {("a", "b"): 5, ("b", "c"): 2.5, ("c", "a"): 1}


@pytest.mark.parametrize(
    ("text", "expected", "said"),
    [
        ("p edge 2 2\ne 1 2\ne 2 1\n", both_ways({("1", "2"): 1}), "repeat an edge"),
        ("3 2 010 0\n4 2\n4 1 3\n4 2\n", PATH, "the weights of the vertices"),
        (
            monitoring("E\t0\t1\t9 bytes\t1 msgs sent\nC\t0\t1\t900 bytes\t1 msgs sent\n", ""),
            {("0", "1"): 9},
            "moved 900 bytes",
        ),
    ],
)
def test_what_might_have_been_data_is_said(text, expected, said):
    with pytest.warns(UserWarning, match=said):
        assert flows_of(load_flows(text)) == expected
    with pytest.raises(InputError, match="--strict"):
        load_flows(text, strict=True)


@pytest.mark.parametrize(
    ("text", "option", "total_by_value"),
    [
        ("4 4\n2 4\n1 3\n2 4\n1 3\n", "flow_format", {"metis": 8}),
        (MARKET.replace("general", "symmetric") + "2 2 2\n2 1 5\n1 2 5\n", "flow_format", {"matrix": 10, "edges": 20}),
        ("p edge 3 4\ne 1 2\ne 2 3\n", "flow_format", {"edges": 4}),
        ("a b {'weight': 5}\n#a c {'weight': 2}\n", "comments", {"skip": 5, "keep": 7}),
    ],
)
def test_a_refusal_offers_each_reading(text, option, total_by_value):
    for value, total in total_by_value.items():
        with pytest.raises(InputError, match=f"--{option.replace('_', '-')} {value} for"):
            load_flows(text)
        assert load_flows(text, **{option: value}).A.sum() == total


def test_a_matrix_that_begins_as_a_scotch_graph_does_is_a_matrix():
    matrix = np.ones((5, 5), int)
    matrix[0] = [0, 4, 16, 0, 0]
    assert np.array_equal(load_flows("\n".join(" ".join(map(str, row)) for row in matrix)).A, matrix)


def test_the_weights_of_vertices_are_sizes_beside_capacities():
    instance = load_flows("3 2 010\n2 2\n1 1 3\n3 2\n", "f.graph", capacity=3, strict=True)
    assert instance.rules.sizes.tolist() == [2, 1, 3]


def test_monitoring_needs_the_file_of_every_rank_even_a_silent_one():
    sender = "E\t0\t1\t9 bytes\t1 msgs sent\nD\tWORLD\tprocs: 0,1,2\n"
    assert len(load_flows(monitoring(sender, "", "")).A) == 3
    with pytest.raises(InputError, match="expected the files of all 3 ranks, but found 2 files"):
        load_flows(monitoring(sender, ""))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (MARKET.replace("real", "integer") + "3 3 1\n1 2 1O0\n", "line 3: '1O0' is not a number"),
        (MARKET + "3 3 1\n1 2 0,5\n", "line 3: '0,5' is not a number"),
        (MARKET + "3 3 1\n1 2 5\n2 3 1\n", "line 4: expected 1 entries, as its header states, but found 2$"),
        (MARKET + "3 3 99999999\n1 2 1\n", "found 1; the file is incomplete"),
        (MARKET + "3 3 1\n\n1 4 1\n", "line 4: expected a number from 1 to 3, but found 4"),
        ("%%MatrixMarket matrix array integer symmetric\n3 3\n0\n2\n3\n", "expected 6 entries.*found 3"),
        ("p edge 4 3\ne 1 2\ne 2 3\n", "expected 3 entries.*incomplete"),
        ("p edge 2 2\ne 1 2 5\ne 2 1 3\n", "line 3: gives the edge of line 2 another weight"),
        ("p cnf 4 3\n1 -2 0\n", "DIMACS problem of the kind cnf"),
        ("0\n3 4\n0 000\n1 1\n2 0 2\n", "expected 7 numbers for the 3 vertices and 4 arcs.*found 5"),
        ("0\n3 4\n0 000\n1 1\n2 0 7\n1 1\n", "line 5: the neighbour 7 is not among the vertices"),
        ('<!DOCTYPE g [<!ENTITY x SYSTEM "f.txt">]>' + GRAPHML, "entities, which are never resolved"),
        (GRAPHML.replace('<node id="4"/>', ""), "the end '4', which is not among its nodes"),
        (GRAPHML.replace('<node id="4"/>', '<node id="4"/>' * 2), "each of its 5 nodes, but found 4"),
        (GRAPHML.replace('<node id="4"/>', '<node id="4"><graph/></node>'), "expected one GraphML graph, but found 2"),
        (GRAPHML.replace("<edge source", '<edge directed="true" source'), "both directed and undirected"),
        (GRAPHML.replace("</graph>", "<hyperedge/></graph>"), "hyperedges"),
        (GRAPHML.replace(">7<", ">7O<"), "'7O' is not a number"),
        (GML.replace("value 7", "\nvalue 7O0"), "line 2: '7O0' is not a number"),
        ("LEDA.GRAPH\nstring\nshort\n", "LEDA's format"),
        ('<?xml version="1.0"?>\n<!DOCTYPE topology SYSTEM "hwloc2.dtd">\n<topology/>', "hwloc's XML"),
        ("*Vertices 2\n*Edges\n1 2\n", "Pajek's format"),
        ("digraph G {\n a -> b\n}\n", "DOT language"),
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
def test_a_refusal_names_the_cause(text, cause):
    with pytest.raises(InputError, match=f"^f.txt.*{cause}"):
        load_flows(text)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("3 2\n2\n1 3\n", "line 1: expected 2 edges, as this METIS header states, but found 1.5"),
        ("2 1\n3\n1\n", "line 2: .*neighbours from 1 to 2, but found 3"),
        ("2 1 1\n2 5\n1\n", "line 3: expected a weight after each neighbour"),
        ("2 1 1\n2 5\n1 6\n", "line 2: .*vertices 1 and 2 differ"),
        ("2 1\n2\n1\n\n1\n", "line 5: expected the end after 2 vertices"),
        ("9000000 1\n", "past the limit"),
    ],
)
def test_a_file_that_is_named_as_metis_must_be_one(text, cause):
    with pytest.raises(InputError, match=f"^f.graph: .*{cause}"):
        load_flows(text, "f.graph")


def test_one_matrix_of_octave_is_a_table():
    text = "# name: F\n# type: matrix\n# rows: 2\n# columns: 2\n 0 1\n 2 0\n"
    assert load_flows(text).A.tolist() == [[0, 1], [2, 0]]


@pytest.mark.parametrize(
    "text",
    [MARKET + "% merger\n2 2 1\n1 2 1\n", "c merger\np sp 2 1\na 1 2 1\n", "# merger\na b {}\n", "% merger\n2 1\n2\n1"],
)
def test_the_account_lists_comments_without_their_text(text):
    account = json.dumps(load_flows(text).account)
    assert "comments" in account
    assert "merger" not in account


def test_paths_over_two_way_links_are_symmetric_to_the_last_digit():
    lengths = np.random.default_rng(0).random(12)
    links = "from,to,length\n" + "".join(f"p{i},p{i + 1},{length}\n" for i, length in enumerate(lengths))
    distances = load(flow=np.eye(2), links=write(links)).B
    assert np.array_equal(distances, distances.T)
    assert distances.max() == pytest.approx(lengths.sum())
