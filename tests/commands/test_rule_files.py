"""Sizes, rules between facilities and further terms, from files."""

import json
import signal
from pathlib import Path

import h5py
import numpy as np
import pandas
import pytest
from processes import interrupt_when

import qap_mpi
from qap_mpi import Instance
from qap_mpi.model.labelled import generators
from qap_mpi.model.labelled.digests import problem_key

FILES = {
    "flows.csv": "from,to,trips\nSaw,Drill,9\nDrill,Paint,5\nPaint,Store,7\n",
    "halls.csv": "hall,x,y,area\nNorth,0,10,100.5\nSouth,0,0,90\nEast,20,0,60\n",
    "shops.csv": "area,shop\n30,Store\n50,Saw\n45.5,Drill\n40,Paint\n20,Office\n",
    "near.csv": "first,second,metres\nOffice,Store,10\n",
    "apart.csv": "a,b,distance\nPaint,Saw,20\nOffice,Drill,\n",
    "noise.csv": "from,to,weight\nOffice,Saw,4\n",
    "heard.csv": ",East,North,South\nEast,0,1,2\nNorth,1,0,3\nSouth,2,3,0\n",
}
PLANT = "--flow flows.csv --coordinates halls.csv --capacity area --facilities shops.csv --size area"
RULES = f"{PLANT} --near near.csv --apart apart.csv --term noise.csv heard.csv 2.5".split()


@pytest.fixture(autouse=True)
def files():
    for name, text in FILES.items():
        Path(name).write_text(text)


def test_files_python_campaigns_and_result_files_state_the_same_problem(cli):
    answer = json.loads(cli("run", *RULES, "--strict", "--json", "-o", "r.h5", "--csv", "r.csv").out)
    (stored,) = qap_mpi.read_results("r.h5")
    frames = {name: pandas.read_csv(name) for name in FILES}
    built = Instance(
        frames["flows.csv"],
        coordinates=frames["halls.csv"].drop(columns="area"),
        facilities=frames["shops.csv"].set_index("shop"),
        sizes="area",
        capacity={"North": 100.5, "South": 90, "East": 60},
        near=[("Office", "Store", 10)],
        apart=[("Paint", "Saw", 20), ("Office", "Drill")],
        terms=[(frames["noise.csv"], pandas.read_csv("heard.csv", index_col=0), 2.5)],
    )
    assert problem_key(built) == problem_key(stored.instance) and answer["optimal_by"] == "proof"
    assert answer["cost"] == built.cost(answer["assignment"]) == sum(answer["cost_parts"].values())
    with h5py.File("r.h5") as file:
        assert {"sizes", "term_flows"} <= file["instance"].keys()
    assert "term 2" in cli("verify", *RULES, "r.csv").out
    Path("job.toml").write_text(
        '[[instances.problems]]\nflow = "flows.csv"\ncoordinates = "halls.csv"\ncapacity = "area"\nsize = "area"\n'
        'facilities = "shops.csv"\nnear = "Office,Store=10"\napart = ["Paint,Saw=20", "Office,Drill"]\n'
        'term = ["noise.csv", "heard.csv", 2.5]\n'
    )
    cli("campaign", "run", "job.toml")
    assert problem_key(qap_mpi.read_results("results")[0].instance) == problem_key(built)
    cli("info", *RULES)
    cli("report", "r.h5", "--html")


def test_verify_names_each_broken_rule(cli):
    Path("bad.csv").write_text("facility,location\nSaw,East\nDrill,North\nPaint,East\nStore,East\nOffice,North\n")
    out = cli("verify", *RULES, "bad.csv", status=1).out
    for rule in ("East holds 120, but its capacity is 60", "near Office,Store=10 is", "apart Office,Drill is broken"):
        assert rule in out


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ("--near Saw,Dril=3", "did you mean Drill"),
        ("--near Saw,Drill", "a finite distance"),
        ("--apart Saw,Saw", "two different facilities"),
        ("--one-each", "5 facilities (A) but only 3 locations"),
        ("--term noise.csv", "FLOW DISTANCE [WEIGHT]"),
        ("--term noise.csv line:4", "a row and a column for each location"),
        ("--term noise.csv heard.csv 1e999", "the weight of term 2"),
        ("--method grasp", "only the method auto"),
        ("--fix Saw=East --fix Drill=East", "Saw, Drill need room for 95.5, but there is 60 at East"),
    ],
)
def test_refusals(cli, more, message):
    assert message in cli("run", *PLANT.split(), *more.split(), status=2).err


def test_an_unused_column_of_areas_names_the_option(cli):
    arguments = "info", "--flow", "flows.csv", "--coordinates", "halls.csv", "--facilities", "shops.csv"
    assert cli(*arguments, "--capacity", 2).err.count("left out area; --size COLUMN") == 2
    assert "need the capacity" in cli(*arguments, "--size", "area", status=2).err


def test_the_weights_of_a_metis_graph_are_sizes():
    Path("g.graph").write_text("3 2 010\n5 2\n1 1 3\n2 2\n")
    assert qap_mpi.load(flow="g.graph", topology="line:2", capacity=5).rules.sizes.tolist() == [5, 1, 2]
    with pytest.warns(UserWarning, match="left out the weights"):
        assert qap_mpi.load(flow="g.graph", topology="line:2", capacity=2, size=1).rules.sizes is None


def test_cordeaus_format():
    Path("g.txt").write_text("3 2 2\n0 1 0\n1 0 4\n0 4 0\n0 10\n10 0\n1 2\n3 4\n5 6\n5 5 6\n10 7\n")
    instance = qap_mpi.load("g.txt")
    assert (instance.cost([0, 0, 1]), qap_mpi.solve(instance).permutation.tolist()) == (2 * 80 + 10, [0, 0, 1])


def test_a_second_kind_of_edge_settles_a_match(cli):
    edges = {"a": "p q\nq r\nr p\n", "b": "x y\ny z\nz x\n", "c": "p q 5\nq r 1\n", "d": "z y 5\ny x 1\n"}
    for name, text in edges.items():
        Path(f"{name}.edges").write_text(text)
    answer = json.loads(cli("match", "a.edges", "b.edges", "--term", "c.edges", "d.edges", "--json", "-o", "m.h5").out)
    assert answer["assignment"] == {"p": "z", "q": "y", "r": "x"}
    cli("plot", "layout", "m.h5")


def test_alternatives_follow_a_saved_best_and_end_on_a_signal():
    np.savez("big.npz", A=(made := generators.uniform(600)).A, B=made.B)
    arguments = ["big.npz", "--iterations", 1, "--alternatives", 100, "-o", "r.h5", "--checkpoint", 1000]
    result = interrupt_when(0, arguments, lambda result: result.iterations, signal.SIGTERM)
    assert result.status == "interrupted" and len(result.alternatives) < 100


def test_a_further_graph_may_add_a_vertex_whose_name_is_like_another(cli):
    for name, text in {"a": "PVDL AVAL\nAVAL RIML\n", "b": "AVAL PDEL\nRIML PDEL\n"}.items():
        Path(f"{name}L.txt").write_text(text)
        Path(f"{name}R.txt").write_text(text.replace("L ", "R ").replace("L\n", "R\n"))
    done = cli("match", "aL.txt", "aR.txt", "--term", "bL.txt", "bR.txt", "--iterations", 20, "--json")
    assert json.loads(done.out)["assignment"] == {f"{x}L": f"{x}R" for x in ("PVD", "AVA", "RIM", "PDE")}


def test_advice_on_a_further_term_holds_for_it(cli):
    Path("bags.csv").write_text("flight,Drill,Paint\nSaw,2,3\nStore,0,1\n")
    Path("people.csv").write_text("flight,Drill,Paint\nSaw,1,0\nStore,4,1\n")
    Path("odd.csv").write_text("from,to,early,late\nSaw,Drill,4,6\n")
    given = "--flow", "people.csv", "--topology", "line:4", "--flow-format", "matrix", "--term", "bags.csv", "line:4"
    assert json.loads(cli("run", *given, "--json").out)["cost"] == 16
    given = "info", "--flow", "flows.csv", "--topology", "line:4", "--term", "odd.csv", "line:4"
    said = cli(*given, status=2).err
    assert "--term-columns from,to,late" in said and "--flow-columns" not in said
    assert "weight = late" in cli(*given, "--term-columns", "from,to,late").err


def test_no_facility_is_without_a_size(cli):
    Path("sizes.csv").write_text("shop,area\nSaw,5\nDrill,5\nPaint,5\nStore,5\n")
    Path("now.csv").write_text(
        "shop,hall\n" + "".join(f"{x},North\n" for x in ("Saw", "Drill", "Paint", "Store", "Office"))
    )
    problem = "info", "--flow", "flows.csv", "--coordinates", "halls.csv", "--capacity", "area", "--new-names", "add"
    for naming in (("--term", "noise.csv", "heard.csv"), ("--start", "now.csv"), ("--fix", "Office=North")):
        assert "Office" in cli(*problem, "--size", "sizes.csv", *naming, status=2).err
        assert "sizes of 185.5 in all" in cli(*problem, "--size", "shops.csv", *naming).err
        assert "sizes of 10 in all" in cli(*problem, "--size", 2, *naming).err


def test_rival_columns_of_a_rule_are_never_taken_by_position(cli):
    Path("wishes.csv").write_text("shop,likes,avoids\nSaw,Drill,Paint\nStore,Paint,\n")
    problem = "--flow", "flows.csv", "--topology", "line:2", "--capacity", 2, "--apart", "wishes.csv"
    assert "--apart-columns shop,avoids" in cli("run", *problem, status=2).err
    for choosing in (("--apart-columns", "shop,avoids"), ("--skip-columns", "likes")):
        cli("run", *problem, *choosing, "-o", "r.h5", "--force")
        assert qap_mpi.read_results("r.h5")[0].instance.rules.apart[:, :2].tolist() == [[0, 2]]


def test_the_header_says_which_column_is_which_though_both_hold_numbers():
    Path("barred.csv").write_text("room,group\n3,1\n")
    instance = qap_mpi.load(flow=np.eye(3), topology="line:3", forbid="barred.csv", strict=True)
    assert instance.rules.forbidden.tolist() == [[0, 2]]
    Path("barred.csv").write_text("Sawn,9\nDrill,2\n")
    with pytest.raises(qap_mpi.InputError, match="line 1, column 1: the label 'Sawn'"):
        qap_mpi.load(flow="flows.csv", topology="line:4", forbid="barred.csv")


@pytest.mark.parametrize("text", ["4\n1\n2\n", "4 1 2\n", "size\n4\n1\n2\n", ",0\n0,4\n1,1\n2,2\n", "3,2\n1,4\n2,1\n"])
def test_items_without_labels_need_none_for_their_sizes(text):
    Path("sizes.txt").write_text(text)
    instance = qap_mpi.load(flow=np.eye(3), topology="line:2", size="sizes.txt", capacity=4)
    assert instance.rules.sizes.tolist() == [4, 1, 2]
