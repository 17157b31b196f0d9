"""Which reading is chosen, what is said about it, and the options that settle it."""

import json
import re
import shlex
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse
from writers import flows_of

import qap_mpi
from qap_mpi import InputError, Instance, load
from qap_mpi.io.account import Account
from qap_mpi.io.sheet import Sheet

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
        ("from,to,Distance,Loads\na,b,30,5\nb,c,10,2\nc,d,20,7\n", CHAIN, "left out Distance"),
        ("src dst time\na b 1700000000\nb c 1700000900\nc d 1700001800\n", ONES, "left out time"),
        ("Source,Target,Id\na,b,0\nb,c,1\nc,d,2\n", ONES, "left out Id"),
        ("# src dst time\n1 2 5\n2 3 2\n3 4 7\n4 1 0\n", dict.fromkeys([*NUMBERED, ("4", "1")], 1), "left out time"),
        ("from,to,w\n1,2,5\n# 1,4,900\n2,3,2\n3,4,7\n", NUMBERED, "line 3 .* as commented out"),
        ("from,to,w\na,b,5\n#a,d,900\nb,c,2\nc,d,7\n", CHAIN, "line 3 .* as commented out"),
        ("from,to,w\n#1,b,5\n%c,b,2\nb,d,1\n", {("#1", "b"): 5, ("%c", "b"): 2, ("b", "d"): 1}, "as part of a name"),
        ("from,to,w\na,b,5\nfrom,to,w\nb,c,2\nc,d,7\n", CHAIN, "header is repeated"),
        ("from,to,w\na,b,5\nb,c,2\nc,d,7\nTotal,,14\n", CHAIN, "left out the totals"),
        ("pre_id,post_id,side,n\n1,2,L,5\n2,3,R,2\n3,4,L,7\n", NUMBERED, "left out side"),
        ("Unit 1,Unit 2,Kind,N\na,b,S,5\nb,c,G,2\nc,d,S,7\n", CHAIN, "left out Kind"),
        ("0,1,2\na,b,5\nb,c,2\nc,d,7\n", CHAIN, "as a header"),
        (",a,b,c,d\na,x,5,0,0\nb,0,x,2,0\nc,0,0,x,7\nd,0,0,0,x\n", CHAIN, "marks on the diagonal"),
        (",b,c,d,OUT\na,5,1,0,6\nb,0,2,0,2\nc,0,0,7,7\nIN,5,3,7,15\n", CHAIN | {("a", "c"): 1}, "left out the totals"),
        (",a,b,Area\na,0,5,80\nb,2,0,60\n", {("a", "b"): 5, ("b", "a"): 2}, "left out Area"),
        (
            'a\tb\t5\n"\tb\t2\nb\tc\t1\n"\tc\t3\n',
            {("a", "b"): 5, ('"', "b"): 2, ("b", "c"): 1, ('"', "c"): 3},
            "letter",
        ),
        ("from,to\nLab,Dock\nLab.,Dock\n", {("Lab", "Dock"): 1, ("Lab.", "Dock"): 1}, "as two facilities"),
        ("from,to\n07,1\n7,1\n", {("07", "1"): 1, ("7", "1"): 1}, "as two facilities"),
    ],
)
def test_a_reading_with_its_note(text, expected, said):
    with pytest.warns(UserWarning, match=said):
        assert flows_of(flows(text)) == expected
    with pytest.raises(InputError, match="--strict refuses"):
        flows(text, strict=True)


NODES = [{"id": name} for name in "abcd"]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (",a,b,c,d\na,-,5,0,0\nb,0,-,2,0\nc,0,0,-,7\nd,0,0,0,-\n", CHAIN),
        (json.dumps({"nodes": NODES, "links": [{"source": i, "target": i + 1} for i in (2, 0, 1)]}), ONES),
        (json.dumps({"from": list("abc"), "to": list("bcd"), "trips": [5, 2, 7]}), CHAIN),
    ],
)
def test_a_format_is_known_by_its_content_and_needs_no_note(text, expected):
    assert flows_of(flows(text, strict=True)) == expected


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (json.dumps({"nodes": NODES, "links": [{"source": "a", "target": "z"}]}), "'z' is not one of the nodes"),
        ('[{"from": "a", "to": "b", "to": "c"}]', "the key 'to' twice"),
        ('[{"from": "a\\u0000", "to": "b"}]', "holds a NUL"),
        ("from,to,w\na,#N/A,5\nb,c,2\n", "line 2, column 2: holds the spreadsheet's error #N/A"),
        ('from,to,w\na,b,5\n"b,c,2\nc,d,7\n', "line 3: a quotation mark is never closed"),
        ("from,to,load\na,b,5 kg\nb,c,2 kg\n", "line 2, column 3: '5 kg' is not a number"),
        (",en,fr\nta,5,2\nat,4,1\nte,9,7\n", "has a pair in one cell"),
        ("Id,Label\nn1,Ann\nn2,Bob\nn3,Cy\n", "is not a number"),
    ],
)
def test_a_refusal_names_the_cause(text, cause):
    with pytest.raises(InputError, match=f"^f.txt.*{cause}"):
        flows(text)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("from,to,day,night\na,b,5,1\nb,c,2,1\nc,d,7,1\n", CHAIN),
        ("from,to,distance\na,b,5\nb,c,2\nc,d,7\n", CHAIN),
        ("a b 1700000001\nb c 1700000900\nc d 1700001800\n", None),
        (",a,b,Total\na,0,5,6\nb,2,0,2\nTotal,2,5,8\n", {("a", "b"): 5, ("b", "a"): 2}),
        ("supplier,x1,y1,z1\npa1,5,0,1\npa2,0,2,0\n", {("pa1", "x1"): 5, ("pa1", "z1"): 1, ("pa2", "y1"): 2}),
    ],
)
def test_the_first_advice_of_a_refusal_settles_it(cli, text, expected):
    problem = ["info", "--flow", write(text), "--topology", "line:9", "--json"]
    advice = re.search(r"--[a-z-]+ [^ ;]*[^ ;,]", cli(*problem, status=2).err)[0]
    account = json.loads(cli(*problem, *shlex.split(advice), "--strict").out)["account"]
    assert account["flows"]["total"] == (sum(expected.values()) if expected else 5100002701)


def test_one_table_gives_flows_and_distances_by_their_names():
    instance = load(flow=write(PAIRS), distance="f.txt", strict=True)
    assert (instance.A[0].tolist(), instance.B[0].tolist()) == ([0, 5, 0], [0, 10, 40])
    swapped = load(flow="f.txt", distance="f.txt", flow_columns=[2, 1, 4], distance_columns="FROM,to,trips")
    assert (swapped.flows[:].sum(), swapped.B.sum()) == (70, 14)
    sites = write("code,e,n,area\nN,0,4,9\nS,1,0,8\nW,3,3,7\n", "s.csv")
    assert load(flow="f.txt", coordinates=sites, distance_columns="e,3,name=code").B[0].tolist() == [0, 5, 4]
    with pytest.raises(InputError, match="no column is called 'trip'; did you mean trips"):
        load(flow="f.txt", topology="line:3", flow_columns="from,to,trip")


def test_advice_for_one_table_leaves_the_other_alone():
    files = {"flow": write(",a,b,c\na,0,5,\nb,1,0,2\nc,,3,0\n"), "distance": write("0,1,2\n,0,3\n,,0\n", "d.csv")}
    with pytest.raises(InputError, match="--empty-cells flow=zero"):
        load(**files)
    for option in ("flow=zero", "zero"):
        assert load(**files, empty_cells=option).B.tolist() == [[0, 1, 2], [1, 0, 3], [2, 3, 0]]


def test_a_pair_without_a_link_is_never_at_distance_zero():
    flow, hops = write("0,1\n1,0\n"), [[0, 1, 2], [1, 0, 1], [2, 1, 0]]
    pattern = write("%%MatrixMarket matrix coordinate pattern symmetric\n3 3 2\n2 1\n3 2\n", "d.mtx")
    for links in (pattern, write("3 2\n2\n1 3\n2\n", "d.graph"), nx.path_graph(3)):
        assert load(flow=flow, distance=links).B.tolist() == hops
        assert load(flow=flow, distance=links, maximize=True).B.sum() == 4
    scipy.sparse.save_npz("d.npz", scipy.sparse.csr_matrix(np.eye(3, k=1)))
    for links in ("d.npz", write("from,to\n0,1\n1,2\n", "d.csv"), write("from,to,m\n0,1,1\n1,2,1\n", "e.csv")):
        with pytest.raises(InputError, match="--distance-format links"):
            load(flow=flow, distance=links)
        assert load(flow=flow, distance=links, distance_format="links").B.tolist() == hops
    with pytest.raises(InputError, match="no path leads from '0' to '2'"):
        load(flow=flow, distance=nx.Graph([(0, 1), (2, 3)]))
    with pytest.raises(InputError, match="every pair of locations needs a distance"):
        load(flow=flow, distance=write("0,1,\n1,0,1\n,1,0\n", "g.csv"), empty_cells="zero")


def test_frames_are_read_as_their_files_are():
    trips = pd.DataFrame({"from": list("abc"), "to": list("bcd"), "trips": [5, 2, 7]})
    for frame in (trips.astype(object), trips.groupby(["from", "to"]).trips.sum(), trips.reset_index()):
        assert flows_of(Instance(frame, "line:4")) == CHAIN
    assert flows_of(Instance(trips[["from", "to"]].rename_axis("Unnamed: 0").reset_index(), "line:4")) == ONES
    with pytest.raises(InputError, match="B: row 1, column 3: '0 days 00:05:00' is not a number"):
        Instance([[0]], trips.assign(trips=pd.to_timedelta(trips.trips, "m")).rename(columns={"trips": "time"}))
    rent = pd.DataFrame([[9, 0], [0, 9]], ["b", "a"], ["x", "y"])
    assert Instance(np.eye(2), np.eye(2), rent, facilities="ab", locations="xy").C.tolist() == [[0, 9], [9, 0]]


def test_the_account_finds_what_a_reader_did_not_use():
    sheet = Sheet.from_rows("t", [["1", "2", "x"], ["3", "4", ""], ["5", "6", ""]])
    account = Account()
    account.use(sheet[:2, :2])
    account.close()
    assert account.notes == ["t: left out column 3", "t: left out line 3 ('5 6')"]
    account.use(sheet[:2, :2], sheet[2, 0])
    with pytest.raises(InputError, match="t: line 3, column 2: '6' has no place"):
        account.close()


def test_the_same_account_is_everywhere(cli):
    problem = ["--flow", write("Trips in May\n" + PAIRS), "--topology", "line:3"]
    done = cli("run", *problem, "-o", "r.h5", "--json")
    assert (
        "flow columns: from = from, to = to, weight = trips\n  2 flows, 7 in all; the heaviest is 5, from a to b"
        in done.err
    )
    account = json.loads(done.out)["account"]
    assert account["left_out"] == ["f.txt: the title, line 1 ('Trips in May')", "f.txt: metres"]
    assert account == json.loads(cli("info", *problem, "--json").out)["account"]
    assert account == qap_mpi.read_results("r.h5")[0].instance.account == load(flow="f.txt", topology="line:3").account
    assert cli("run", *problem, "-q").err == "note: f.txt: left out metres\n"
    job = '[instances]\nstrict = true\n[[instances.problems]]\nflow = "f.txt"\ntopology = "line:3"\n'
    assert "--strict refuses" in cli("campaign", "plan", write(job, "job.toml"), status=2).err
    cli("campaign", "plan", write(job + 'flow_columns = ["from", "to", 3]\n', "job.toml"))


def test_an_option_without_effect_is_refused_whatever_the_file_is_called():
    with pytest.raises(InputError, match="--undirected applies only to"):
        load(flow=write("0,5\n2,0\n", "in both directions.csv"), topology="line:2", undirected=True)
