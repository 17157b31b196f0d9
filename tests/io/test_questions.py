"""A table with two readings is refused. Each option that the refusal offers works, and one gives what was meant."""

import json
import pickle
import re
import shlex
from functools import partial

import numpy as np
import openpyxl
import pandas as pd
import pytest
from tables import answers, both_ways, distances, distances_of, flows, write
from writers import flows_of

import qap_mpi
from qap_mpi import InputError, Instance, load
from qap_mpi.io.refusal import Refusal

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

PLANT = {("Cut", "Weld"): 7, ("Weld", "Coat"): 3}
ONES = dict.fromkeys(PLANT, 1)
TRIPS = "from,to,trips\nCut,Weld,7\nWeld,Coat,3\n"
PATH = both_ways({("p", "q"): 4, ("q", "r"): 6, ("p", "r"): 10})
ONE_WAY = ",p,q,r\np,0,1,5\nq,5,0,1\nr,1,5,0\n"
DIGIT_IDS = {"nodes": [{"id": name} for name in "201"], "links": [{"source": 0, "target": 1}], "directed": True}


@pytest.mark.parametrize(
    ("text", "cause", "meant"),
    [
        ("from,to,early,late\nCut,Weld,1,7\nWeld,Coat,2,3\n", "which of early, late", PLANT),
        ("from,to,trips,weight\nCut,Weld,7,90\nWeld,Coat,3,40\n", "2 kinds of flows", PLANT),
        ("from,to,distance\nCut,Weld,7\nWeld,Coat,3\n", "its name says otherwise", PLANT),
        ("from,to,type\nCut,Weld,2\nWeld,Coat,1\n", "its name says otherwise", ONES),
        ("tilaus,from,to\n8801,Cut,Weld\n8807,Weld,Coat\n", "before the ends", ONES),
        ("from,to,vuosi\nCut,Weld,2019\nWeld,Coat,2021\n", "years", ONES),
        ("from,to,by,erä\nCut,Weld,cart,7\nWeld,Coat,crane,3\n", "no word says so", PLANT),
        ("from,to,used\nCut,Weld,TRUE\nWeld,Coat,TRUE\nCut,Coat,FALSE\n", "true and false", ONES),
        ("Cut Weld 1700000001\nWeld Coat 1700000900\n", "points in time", ONES),
        ("a,b,0\nb,c,0\nc,a,1\n", "most of its numbers are 0", dict.fromkeys([("a", "b"), ("b", "c"), ("c", "a")], 1)),
        ("from,to,trips\nCut,Weld,7\nWeld,Coat,3\nCut,Coat,\n", "the cell is empty", PLANT),
        ("from;to;trips\na;b;1,500\nb;c;20\n", "thousands separator", {("a", "b"): 1500, ("b", "c"): 20}),
        ("from\tto\ttrips\na\tb\t1.500\nb\tc\t20\n", "thousands separator", {("a", "b"): 1500, ("b", "c"): 20}),
        ("Cut Weld 7,0\nWeld Coat 3,0\n", "the comma and the space", PLANT),
        (TRIPS + "#Pack,Weld,9\n", "comment mark", PLANT),
        ("from,to,w\n#1,b,5\nb,d,1\n", "comment mark", {("#1", "b"): 5, ("b", "d"): 1}),
        (TRIPS + "Total,,11\n", "named as a total", PLANT),
        (TRIPS + "Coat,Total care,2\n", "named as a total", PLANT | {("Coat", "Total care"): 2}),
        (",a,b,Total\na,0,5,9\nb,2,0,2\nTotal,2,5,7\n", "named as a total", {("a", "b"): 5, ("b", "a"): 2}),
        (
            ",b,c,OUT\na,5,1,6\nb,0,2,2\nIN,5,3,8\n",
            "not named as a total",
            {("a", "b"): 5, ("a", "c"): 1, ("b", "c"): 2},
        ),
        (",Cut,Weld,Coats\nCut,0,7,0\nWeld,0,0,3\nCoat,0,0,0\n", "'Coat' has no column", PLANT),
        (",Cut,Weld,Paint\nCut,0,7,0\nWeld,0,0,3\nCoat,0,0,0\n", "'Coat' has no column", PLANT),
        (",Cut,Weld,Coat,Ala\nCut,0,7,0,40\nWeld,0,0,3,25\nCoat,0,0,0,30\n", "'Ala' has no row", PLANT),
        ("supplier,x1,y1\npa1,5,0\npa2,0,2\n", "no column", {("pa1", "x1"): 5, ("pa2", "y1"): 2}),
        ("from,to\nLab,lab\nlab,Dock\n", "one name or two", {("Lab", "lab"): 1, ("lab", "Dock"): 1}),
        ("from,to\nk,m\nK,n\n", "one name or two", {("k", "m"): 1, ("K", "n"): 1}),
        ("from,to\nX-ray,Dock\nX ray,Dock\n", "one name or two", {("X-ray", "Dock"): 2}),
        ("from,to\n07,1\n7,1\n", "one name or two", {("07", "1"): 1, ("7", "1"): 1}),
        ("from,Dock\nLab,2\nlab,3\n", "one name or two", {("Lab", "Dock"): 5}),
        ("source,target\nsource,Cut\nCut,sink\n", "a header or an edge", {("source", "Cut"): 1, ("Cut", "sink"): 1}),
        ("kuka,kenelle\nCut,Weld\nWeld,Coat\nCut,Weld\nWeld,Coat\n", "a header or an edge", dict.fromkeys(PLANT, 2)),
        ("2 3 4\n2 1 6\n3 1 5\n", "could be a list too", {("2", "3"): 4, ("2", "1"): 6, ("3", "1"): 5}),
        ("4 3\n1 2\n1 3\n1 4\n", "numbers of vertices", {("1", "2"): 1, ("1", "3"): 1, ("1", "4"): 1}),
        ("a b c\nb a c\nc a b\n", "neighbours", both_ways({("a", "b"): 1, ("a", "c"): 1, ("b", "c"): 1})),
        ("a b c\nb c\nc\n", "entries", {("a", "b"): 1, ("a", "c"): 1, ("b", "c"): 1}),
        (
            "1 2 5 90\n2 3 2 91\n3 1 1 92\n1 2 1 93\n2 3 1 94\n3 1 1 95\n",
            "not square",
            {("1", "2"): 6, ("2", "3"): 3, ("3", "1"): 2},
        ),
        (",2,3\n1,0,5\n2,4,0\n", "labels or numbers", {("1", "3"): 5, ("2", "2"): 4}),
        (json.dumps(DIGIT_IDS), "positions of nodes", {("2", "0"): 1}),
        ("0,7,0\n0,0,3\n0,0,0\n\n0,1,2\n1,0,1\n2,1,0\n", "not square", {("1", "2"): 7, ("2", "3"): 3}),
        ("from,to,trips,,from,to,trips\nCut,Weld,1,,Cut,Weld,7\nWeld,Coat,1,,Weld,Coat,3\n", "2 kinds", PLANT),
    ],
)
def test_flows(text, cause, meant):
    assert meant in map(flows_of, answers(partial(flows, text), cause))


@pytest.mark.parametrize(
    ("role", "text", "cause", "meant"),
    [
        ("distance", ",p,q,r\np,0,4,-1\nq,4,0,6\nr,-1,6,0\n", "negative distance", PATH),
        ("links", "from,to,length\np,q,4\nq,r,6\np,r,-1\n", "negative length", PATH),
        ("distance", ",p,q,r\np,0,4,0\nq,4,0,6\nr,0,6,0\n", "is 0", PATH),
        ("distance", "from,to,metres\np,q,4\nq,r,6\np,r,0\n", "is 0", PATH),
        ("distance", ",p,q,r\np,0,4,\nq,4,0,6\nr,,6,0\n", "the cell is empty", PATH),
        ("distance", ",p,q,r\np,0,4,10\nq,4,0,6\nr,,6,0\n", "the cell is empty", PATH),
        ("distance", ",p,q,r\np,0,4,10\nq,4,0,6\nr,10,6,0\nVuokra,7,8,9\n", "the row 'Vuokra'", PATH),
        ("distance", "p,0,0\nq,4,0\nr,4,6\n", "not square", PATH),
        ("coordinates", "site,x,y,vuokra\np,0,0,70\nq,4,0,80\nr,4,6,95\n", "what vuokra holds", PATH),
        ("coordinates", "site,a1,a2,a3\np,0,0,0\nq,4,0,0\nr,4,0,6\n", "what a3 holds", PATH),
        ("coordinates", "site,x,y\np,0,0\nq,4,0\nr,4,6\nTotal Bay,4,1\n", "named as a total", PATH),
        ("coordinates", "site,x,y,wing\np,0,0,N\nq,0,0,S\n", "what wing holds", {}),
        ("coordinates", "11 0 0\n12 4 0\n", "labels or x", both_ways({("11", "12"): 4})),
        (
            "links",
            "from,to\np,q\nq,p\nq,r\nr,p\n",
            "both directions",
            dict.fromkeys(PATH, 1) | {("p", "r"): 2, ("r", "q"): 2},
        ),
    ],
)
def test_locations(role, text, cause, meant):
    assert meant in map(distances_of, answers(partial(distances, text, role), cause))


def test_a_column_called_capacity_may_count_seats():
    shared, alone = answers(partial(distances, "room,x,y,capacity\np,0,0,12\nq,5,0,30\n", "coordinates"), "seats")
    assert shared.rules.capacity.tolist() == [12, 30]
    assert alone.rules.capacity is None


def test_a_triangle_of_flows_is_mirrored_only_where_that_doubles_every_cost():
    text = ",a,b,c\na,-,5,1\nb,,-,2\nc,,,-\n"
    once = {("a", "b"): 5, ("a", "c"): 1, ("b", "c"): 2}
    assert flows_of(flows(text)) == both_ways(once)
    for more in (
        {"distance": write(ONE_WAY, "d.csv")},
        {"topology": "line:3", "linear": np.eye(3)},
        {"topology": "line:3", "term": [(np.eye(3), "line:3")]},
    ):
        found = answers(partial(load, flow="f.txt", **more), "one triangle")
        assert list(map(flows_of, found)) == [both_ways(once), once]
    with pytest.raises(InputError, match="one triangle"):
        qap_mpi.solve(flows(text), start=[0, 1, 2], move_cost=3)


def test_the_keys_of_json_are_asked_about_only_where_the_direction_counts():
    text = pd.DataFrame([[0, 7, 0], [0, 0, 3], [0, 0, 0]], *[["Cut", "Weld", "Coat"]] * 2).to_json()
    assert flows(text).cost({"Cut": "1", "Weld": "2", "Coat": "4"}) == 13
    assert PLANT in map(flows_of, answers(partial(load, flow="f.txt", distance=write(ONE_WAY, "d.csv")), "outer keys"))


def test_sheets_are_not_taken_in_their_order():
    book = openpyxl.Workbook()
    for title, rows in {"Steps": [[0, 1], [1, 0]], "Carts": [[0, 5], [2, 0]]}.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save("plant.xlsx")
    assert [each.A.sum() for each in answers(partial(load, "plant.xlsx"), "Steps, Carts")] == [2, 7]
    assert [each.A.sum() for each in answers(partial(load, flow="plant.xlsx", topology="line:2"))] == [2, 7]


@pytest.mark.parametrize(
    ("more", "first_of"),
    [
        ({"linear": "bare.csv"}, lambda instance: instance.C[:, 1].argmax()),
        ({"term": [("bare.csv", "line:3")]}, lambda instance: instance.rules.term_flows[0].sum(axis=1).argmax()),
        ({"size": "sizes.txt", "capacity": 9}, lambda instance: instance.rules.sizes.argmax()),
    ],
)
def test_a_table_without_labels_needs_an_order_that_an_edge_list_does_not_give(more, first_of):
    write("0,8,7\n0,0,0\n0,0,0\n", "bare.csv")
    write("3\n1\n1\n", "sizes.txt")
    found = answers(partial(load, flow=write(TRIPS), topology="line:3", **more), "no single order")
    assert [each.facilities[first_of(each)] for each in found] == ["Cut", "Coat"]
    in_order = load(flow=write("a,b,1\nb,c,1\n"), topology="line:3", **more)
    assert first_of(in_order) == 0


def test_only_a_list_of_facilities_or_a_whole_layout_adds_names_unasked(cli):
    problem = "run", "--flow", write(TRIPS), "--topology", "line:4", "--json", "--iterations", 5
    start = write("facility,location\nCut,1\nCanteen,2\nWeld,3\nCoat,4\n", "start.csv")
    listed = write("Coat\nCanteen\nCut\nWeld\n", "all.txt")
    fixed = "--fix", "Canteen=2"
    for more in (("--start", start, "--max-moves", 0), ("--start", start, *fixed), ("--facilities", listed, *fixed)):
        assert json.loads(cli(*problem, *more).out)["assignment"]["Canteen"] == "2"
    for more in (fixed, ("--linear", write("Canteen,1,0\nCanteen,2,-90\n", "linear.csv"))):
        assert "--new-names add" in cli(*problem, *more, status=2).err
        assert json.loads(cli(*problem, *more, "--new-names", "add").out)["assignment"]["Canteen"] == "2"
    for slip in ("Wled", "weld.", "Coats"):
        assert "did you mean" in cli(*problem, "--fix", f"{slip}=2", status=2).err
    assert "cost 17" in cli("verify", *problem[1:5], start).out


def test_a_header_whose_words_are_labels_too():
    flow, distance = (pd.DataFrame(1 - np.eye(2), x, x) for x in (["facility", "Saw"], ["location", "Hall"]))
    found = answers(partial(load, flow=flow, distance=distance, forbid=write("facility,location\nSaw,Hall\n")))
    assert [len(each.rules.forbidden) for each in found] == [1, 2]


def test_the_message_has_each_option_as_it_is_typed_and_what_it_gives(cli):
    problem = "info", "--flow", write("from,to,day shift,late\na,b,5,1\nb,c,2,1\n"), "--topology", "line:3", "--json"
    offers = re.findall(
        r"(--flow-columns .+?) for .+? \(3 facilities and 2 flows, (\d+) in all", cli(*problem, status=2).err
    )
    assert len(offers) >= 2
    for options, total in offers:
        assert json.loads(cli(*problem, *shlex.split(options)).out)["account"]["flows"]["total"] == int(total)


def test_answers_for_several_tables_add_up(cli):
    files = "--flow", write("a;b;1,500\nb;c;1\n"), "--distance", write("p;q;2,500\nq;r;1\np;r;2\n", "d.csv")
    assert "--decimal flow=point" in cli("info", *files, status=2).err
    assert "--decimal distance=comma" in cli("info", *files, "--decimal", "flow=point", status=2).err
    said = cli("info", *files, "--decimal", "flow=point", "--decimal", "distance=comma", "--json")
    assert (json.loads(said.out)["A"]["max"], json.loads(said.out)["B"]["max"]) == (1500, 2.5)


def test_an_option_that_does_not_work_is_not_offered():
    with pytest.raises(Refusal) as caught:
        flows("from,to,trips,loads\np,q,1,x1\nq,r,2,5\nr,p,2,5\n")
    assert [choice.options for choice in caught.value.choices] == [{"flow_columns": "from,to,trips"}]
    assert pickle.loads(pickle.dumps(caught.value)).choices == caught.value.choices


def test_a_frame_is_asked_about_in_the_words_of_python():
    with pytest.raises(Refusal, match=r"load\(\.\.\., flow_columns='from,to,late'\)"):
        Instance(pd.DataFrame({"from": ["a"], "to": ["b"], "early": [1], "late": [2]}), "line:2")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('[{"from": "a", "to": ["b", "c"]}]', r"row 1, column 2: holds the list \['b', 'c'\]"),
        (
            json.dumps({"nodes": [{"id": "a"}], "links": [{"source": "a", "target": "z"}]}),
            "'z' is not one of the nodes",
        ),
        ('[{"from": "a", "to": "b", "to": "c"}]', "the key 'to' twice"),
        ('[{"from": "a\\u0000", "to": "b"}]', "holds a NUL"),
        ("from,to,w\na,#N/A,5\nb,c,2\n", "line 2, column 2: holds the spreadsheet's error #N/A"),
        ('from,to,w\na,b,5\n"b,c,2\nc,d,7\n', "line 3: a quotation mark is never closed"),
        ("from,to,load\na,b,5 kg\nb,c,2 t\n", "line 3, column 3: '2 t' is in another unit than '5 kg'"),
        ("from,to,load\na,b,5 boxes\nb,c,2 boxes\n", "line 2, column 3: '5 boxes' is not a number"),
        ("from,to,trips\na,b,1,5\nb,c,2\n", "line 2: the row has 4 entries"),
        (",en,fr\nta,5,2\nat,4,1\nte,9,7\n", "has a pair in one cell"),
        ("Id,Label\nn1,Ann\nn2,Bob\nn3,Cy\n", "lists items"),
        ("from,to,trips\n,Weld,7\n,Coat,3\n", "column 1: the whole column is empty"),
        (",Cut,Weld,Coat\n", "holds"),
        ("Part,Routing,Demand\nP1,Cut-Weld-Coat,90\nP2,Cut-Coat,40\n", "whole routes"),
        ("0 1 2\n3 0\n4 5 0\n", "line 2: the row has 2 entries"),
    ],
)
def test_a_fault_is_named(text, cause):
    with pytest.raises(InputError, match=f"^f.txt.*{cause}"):
        flows(text)
