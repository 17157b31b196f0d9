"""Tables that look ordinary, but whose plainest reading is not what their writer meant."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from tables import answers, both_ways, distances, distances_of, flows, write
from writers import flows_of

from qap_mpi import InputError, load
from qap_mpi.commands.main import main
from qap_mpi.io.refusal import Refusal
from qap_mpi.io.tables import links

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

LINE = {("Saw", "Mill"): 7, ("Mill", "Pack"): 3}
ONES = dict.fromkeys(LINE, 1)
ONE_WAY = ",p,q,r\np,0,1,5\nq,5,0,1\nr,1,5,0\n"


@pytest.mark.parametrize(
    ("text", "cause", "meant"),
    [
        ("From hall,From cell,To hall,To cell,trips\nH1,Saw,H1,Mill,7\nH1,Mill,H2,Pack,3\n", "which two", LINE),
        ("from,to,status\nSaw,Mill,2\nMill,Pack,1\n", "its name says otherwise", ONES),
        ("from,to,qty,unit\nSaw,Mill,7,kg\nMill,Pack,3,t\n", "different units", LINE),
        ("from,to,trips,way\nSaw,Mill,7,both\nMill,Pack,3,out\n", "different directions", LINE),
        ("Source,Target,Type\nSaw,Mill,Directed\nMill,Pack,Undirected\n", "different directions", ONES),
        ("from,to,trips,scenario\nSaw,Mill,7,now\nMill,Pack,3,plan\n", "different scenarios", LINE),
        ("Part,Op 1,Op 2,Op 3,Volume\nP1,Saw,Mill,Dock,7\nP2,Mill,Pack,Dock,3\n", "whole routes", LINE),
        ("Node,Colour,Size\nSaw,red,4\nMill,blue,9\n", "lists items", {("Saw", "red"): 1, ("Mill", "blue"): 1}),
        ("from,to,trips\nSaw,Mill,7\nMill,NA,3\n", "missing name", {("Saw", "Mill"): 7, ("Mill", "NA"): 3}),
        ("from,to,trips\nSaw,Mill,7\n〃,Pack,3\n", "missing name", {("Saw", "Mill"): 7, ("〃", "Pack"): 3}),
        (",Saw,Mill,Pack,Kopā\nSaw,0,7,0,7\nMill,0,0,3,3\nPack,0,0,0,0\nKopā,0,7,3,10\n", "holds the sums", LINE),
        (",Saw,Mill,Pack,Max\nSaw,0,7,0,7\nMill,0,0,3,3\nPack,0,0,0,0\n", "'Max' has no row", LINE),
    ],
)
def test_a_doubtful_table_is_asked_about(text, cause, meant):
    readings = answers(lambda **options: flows(text, **options), cause)
    assert meant in list(map(flows_of, readings))


@pytest.mark.parametrize(
    "text",
    [
        "from_name,from_id,to_name,to_id,trips\nSaw,1,Mill,2,7\nMill,2,Pack,3,3\n",
        "from,to,from hall,to hall,trips\nSaw,Mill,H1,H1,7\nMill,Pack,H1,H2,3\n",
        "from,to,qty,unit\nSaw,Mill,7,kg\nMill,Pack,3,KG\n",
        ",Saw,Mill,Pack,Toplam\nSaw,0,7,0,7\nMill,0,0,3,3\nPack,0,0,0,0\nToplam,0,7,3,10\n",
        "To/From,Saw,Mill,Pack\nSaw,0,7,0\nMill,0,0,3\nPack,0,0,0\n",
        "3\nSaw 0 7 0\nMill 0 0 3\nPack 0 0 0\n",
    ],
)
def test_its_clear_neighbour_is_read(text):
    assert flows_of(flows(text)) == LINE


def test_na_is_a_name_among_codes():
    assert flows_of(flows("from,to,trips\nEU,NA,7\n")) == {("EU", "NA"): 7}


@pytest.mark.parametrize(
    "text",
    [
        "To\\From,Saw,Mill,Pack\nSaw,0,0,0\nMill,7,0,0\nPack,0,3,0\n",
        ",,From,,\n,,Saw,Mill,Pack\nTo,Saw,0,0,0\n,Mill,7,0,0\n,Pack,0,3,0\n",
    ],
)
def test_rows_headed_to_are_asked_about_where_the_direction_counts(text):
    files = {"flow": write(text), "distance": write(ONE_WAY, "d.csv")}
    by_rows, by_columns = answers(lambda **options: load(**files, **options), "headed as the ends")
    assert flows_of(by_columns) == LINE
    assert np.array_equal(by_rows.A, by_columns.A.T)


def test_links_of_which_some_are_one_way_are_refused():
    with pytest.raises(InputError, match="different directions"):
        distances("from,to,length,oneway\np,q,4,yes\nq,r,6,no\nr,p,9,no\n", "links")


@pytest.mark.parametrize("header", ["Ciudad,Latitud,Longitud", "Ort,Breitengrad,Längengrad"])
def test_degrees_are_refused_in_other_languages(header):
    with pytest.raises(InputError, match="holds degrees"):
        distances(f"{header}\np,40.4,3.7\nq,41.3,2.1\n", "coordinates")


@pytest.mark.parametrize("header", ["site,x (m),y (cm)", "site,X [ft],Y [m]", "site,x_mm,y_m"])
def test_axes_in_different_units_are_refused(header):
    with pytest.raises(InputError, match="different units"):
        distances(f"{header}\np,0,0\nq,3,400\n", "coordinates")


@pytest.mark.parametrize("header", ["site,x (m),y (M)", "site,x [cm],y"])
def test_axes_in_one_unit_are_read(header):
    assert distances_of(distances(f"{header}\np,0,0\nq,3,4\n", "coordinates")) == both_ways({("p", "q"): 7})


def test_departments_that_are_called_like_ratings_are_labels():
    chart = flows(",A,E,I\nA,,E,U\nE,,,A\nI,,,\n")
    assert flows_of(chart) == both_ways({("A", "E"): 3, ("E", "I"): 4})


def test_a_sheet_with_a_question_of_its_own_is_offered_once():
    sheets = {"One": [[0, 4, 9], [4, 0, 6], [9, 6, 0]], "Two": [[0, 7, 0], [7, 0, 3], [0, 3, 0]]}
    with pd.ExcelWriter("plant.xlsx") as book:
        for name, rows in sheets.items():
            pd.DataFrame(rows, list("pqr"), list("pqr")).to_excel(book, sheet_name=name)
    with pytest.raises(Refusal) as caught:
        load("plant.xlsx")
    assert [choice.options for choice in caught.value.choices] == [
        {"flow_sheet": "Two", "distance_sheet": "One"},
        {"flow_sheet": "One", "distance_sheet": "Two"},
    ]


def test_shortest_paths_by_blocks_are_those_of_networkx(monkeypatch):
    monkeypatch.setattr(links, "_STEPS_IN_A_CALL", 5000)
    graph = nx.connected_watts_strogatz_graph(23, 4, 0.3, seed=1)
    lengths = np.random.default_rng(1).integers(0, 9, len(graph.edges))
    nx.set_edge_attributes(graph, dict(zip(graph.edges, lengths, strict=True)), "weight")
    rows = "".join(f"n{start},n{end},{length}\n" for start, end, length in graph.edges(data="weight"))
    expected = {}
    for start, reached in nx.all_pairs_dijkstra_path_length(graph):
        expected |= {(f"n{start}", f"n{end}"): length for end, length in reached.items() if length}
    assert 0 in lengths
    assert distances_of(distances("from,to,length\n" + rows, "links")) == both_ways(expected)


@pytest.mark.parametrize(
    ("text", "offer"),
    [
        ("Problem,Instance,anneal,Best known\nQAP,two,8,6\n", "instance=Instance,cost=anneal "),
        ("Instance,Optimum,Hits,Best,Mean gap\ntwo,6,3/10,8,40%\n", "instance=Instance,cost=Best "),
        ("Instance,Optimum,Hits,Best,Mean gap\ntwo,6,3/10,8,40%\n", "'instance=Instance,gap=Mean gap' "),
    ],
)
def test_a_table_from_a_paper_is_offered_its_own_figures(text, offer, capsys):
    assert main(["run", write("2\n0 1\n1 0\n0 3\n3 0\n", "two.dat"), "-o", "ours.h5"]) == 0
    assert main(["report", "ours.h5", "--table", "methods", "--with", write(text)]) == 2
    assert f"--with-columns {offer}" in capsys.readouterr().err
