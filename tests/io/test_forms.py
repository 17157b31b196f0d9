"""One plant in every form that people have it, and the forms that must not be misread."""

import json
import pickle
import sys
import zipfile
from pathlib import Path

import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.io
import scipy.sparse
from processes import finish

import qap_mpi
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
    "text",
    [
        "from,to,weight\n" + lines("{a},{b},{w}"),
        "Qty;Destination;Source\n" + lines("{w},0;{b};{a}"),
        "Trips in May\n\nFrom station,To station,Note,Loads (t)\n" + lines("{a},{b},by truck,{w}"),
        "origen,destino,cantidad\n" + lines("{a},{b},{w}"),
        lines("{a}\t{b}\t{w}"),
        "from,to\n" + "".join(lines("{a},{b}", [edge] * edge[2]) for edge in EDGES),
        EDGE_FRAME.to_csv(),
        EDGE_FRAME.pivot(index="from", columns="to", values="weight").fillna(0).to_csv(),
        pd.DataFrame(FLOWS, NAMES, NAMES).assign(Remarks=["new", "", "", "rented"]).to_csv(),
        pd.DataFrame(FLOWS, NAMES, NAMES)[NAMES[::-1]].assign(**{" ": ["new", "", "", ""]}).to_csv(),
        pd.DataFrame(FLOWS[::-1], columns=NAMES).assign(name=NAMES[::-1]).to_csv(index=False),
    ],
)
def test_named_flows(text):
    assert by_name(flows(text)) == FLOWS.tolist()


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("f.txt", lines("{i} {j} {w}")),
        ("f.txt", "4 5\n" + lines("{i1} {j1} {w}")),
        ("f.csv", "to,from,w\n" + lines("{j1}0,{i1}0,{w}", EDGES[::-1])),
        ("f.csv", ",2,3,4\n1,7,2,0\n2,0,9,0\n3,1,0,4\n"),
        ("f.csv", "from,2,3,4\n1,7,2,0\n2,0,9,0\n3,1,0,4\n"),
        ("f.json", json.dumps([{"source": i, "target": j, "weight": w} for i, j, w in EDGES])),
        ("f.json", json.dumps(FLOWS.tolist())),
    ],
)
def test_numbered_flows(name, text):
    assert flows(text, name).A.tolist() == FLOWS.tolist()


def test_a_line_counts_once_unless_undirected():
    both = (FLOWS + FLOWS.T).tolist()
    assert flows(lines("{i} {j} {w}"), undirected=True).A.tolist() == both
    metis = "% plant\n4 4 1\n2 7 3 2\n1 7 3 10\n1 2 2 10 4 4\n3 4\n"
    assert flows(metis, "f.graph").A.tolist() == flows(metis, "f.txt").A.tolist() == both
    assert flows("3 1\n\n3\n2\n", "f.graph").A.tolist() == [[0, 0, 0], [0, 0, 1], [0, 1, 0]]
    with pytest.raises(InputError, match="--undirected applies only to an edge list"):
        flows(text_of(FLOWS), undirected=True)


def test_an_edge_list_may_be_longer_than_any_matrix():
    assert flows("0 1\n1 2\n" * 6000).A.sum() == 12000


def test_square_lists_follow_their_header_or_an_option():
    chain = [[0, 5, 0, 0], [0, 0, 6, 0], [0, 0, 0, 7], [0, 0, 0, 0]]
    assert flows("from,to,weight\n1,2,5\n2,3,6\n3,4,7\n").A.tolist() == chain
    assert flows("1,2,5\n2,3,6\n3,4,7\n", flow_format="matrix").A.tolist() == [[1, 2, 5], [2, 3, 6], [3, 4, 7]]
    assert flows("1,2,5\n2,3,6\n3,4,7\n", flow_format="edges").A.tolist() == chain
    assert flows(",From,To\nFrom,0,1\nTo,2,0\n").A.tolist() == [[0, 1], [2, 0]]
    sites = {"flow": write("f.csv", "0,1\n1,0\n"), "distance": write("d.csv", "x,y,z\n0,0,0\n1,2,3\n4,0,0\n")}
    assert load(**sites).B.tolist() == [[0, 6, 4], [6, 0, 8], [4, 8, 0]]
    assert load(flow="f.csv", coordinates=write("t.csv", "id,x,y\na,1,1\nb,2,3\nTotal,3,4\n")).locations == ("a", "b")
    assert load(**sites, distance_format="matrix").B[1].tolist() == [1, 2, 3]


@pytest.mark.parametrize(
    ("option", "template", "header"),
    [
        ("distance", "{s},{x},{y}", "site,x,y\n"),
        ("distance", "{y};12;{s};{x},0", "Y (m);Area;Room;X (m)\n"),
        ("coordinates", "{s} {x} {y}", ""),
        ("coordinates", "{x},{y}", ""),
        ("coordinates", "{k} {x} {y}", ""),
        ("coordinates", "{s},{x},{y},5", "place,east,north,floor\n"),
    ],
)
def test_coordinates(option, template, header):
    rows = "".join(template.format(s=SITES[k], k=k + 1, x=x, y=y) + "\n" for k, (x, y) in enumerate(POINTS))
    files = {"flow": write("f.txt", text_of(FLOWS)), option: write("sites.csv", header + rows)}
    assert load(**files).digest == PLANT.digest
    assert "{s}" not in template or load(**files).locations == tuple(SITES)
    assert load(**files, metric="euclidean").B[0].tolist() == [0, 5, 6, 8]


@pytest.mark.parametrize(
    ("topology", "from_location_1"),
    [
        ("line:4", [1, 0, 1, 2]),
        ("grid:2x3", [1, 0, 1, 2, 1, 2]),
        ("torus:2x1x4", [1, 0, 1, 2, 2, 1, 2, 3]),
        ("tree:3x2x2=1,10,100", [1, 0, 1, 10, 10, 10, *[100] * 6]),
    ],
)
def test_topologies(topology, from_location_1):
    assert load(flow=write("f.txt", text_of(FLOWS)), topology=topology).B[1].tolist() == from_location_1


def workbook(name, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(name)
    return name


def test_files_with_named_parts():
    chart = [[None, *NAMES], *([name, *row] for name, row in zip(NAMES, FLOWS.tolist(), strict=True))]
    sites = [["site", "x", "y"], *([name, *row] for name, row in zip(SITES, POINTS.tolist(), strict=True))]
    workbook("a.xlsx", Notes=[["by Ann"]], Distances=DISTANCES.tolist(), Flows=[["Trips"], [], *chart])
    workbook("b.xlsx", First=[list(EDGE_FRAME), *EDGE_FRAME.to_numpy().tolist()], Second=sites)
    scipy.io.savemat("c.mat", {"D": DISTANCES, "F": scipy.sparse.csc_matrix(FLOWS * 1.0), "n": 4})
    write("d.json", json.dumps({"facilities": NAMES, "flow": FLOWS.tolist(), "coordinates": POINTS.tolist()}))
    for name in ("a.xlsx", "b.xlsx", "c.mat", "d.json"):
        assert load(name).digest == PLANT.digest, name
        assert load(name).facilities == (None if name == "c.mat" else tuple(NAMES))
    scipy.sparse.save_npz("e.npz", scipy.sparse.csr_matrix(FLOWS))
    write("g.json", json.dumps(nx.node_link_data(nx.DiGraph(FLOWS))))
    for name in ("a.xlsx", "c.mat", "d.json", "e.npz", "g.json", workbook("h.xlsx", Any=chart)):
        assert load(flow=name, distance="c.mat").digest == PLANT.digest, name


@pytest.mark.parametrize(
    "text", [",A,B,C\nA,-,A,x\nB,A,-,O\nC,X,O,-\n", "- A X\nA - O\nX O -\n", ",a,b,c\na,,A,X\nb,,,O\nc,,,\n"]
)
def test_relationship_charts(text):
    assert flows(text).A.tolist() == [[0, 4, -1], [4, 0, 1], [-1, 1, 0]]
    assert flows(text, scale="A=16,X=-0.5").A[0].tolist() == [0, 16, -0.5]


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("f.csv", "pair,count\nth,5\nhe,4\nin,2\n", "line 2: has a pair in one cell.*from and to"),
        ("f.csv", "0,1,,2\n1,0,,3\n2,3,,0\n", "line 1, column 3: the whole column is empty"),
        ("f.csv", "from,to,w\na,b,1\nb,,2\n", "line 3: an edge needs two ends"),
        ("f.csv", "from,to,w\na,b,\nb,c,2\n", "line 2, column 3: the cell is empty"),
        ("f.csv", "from,to,w\na,b,1\nb,c,two\n", "line 3, column 3: 'two' is not a number"),
        ("f.csv", "from,to,day,night\na,b,1,2\n", "which of day, night.*--flow-columns"),
        ("f.csv", ",c,d\na,0,1\nb,1,0\n", "the row 'a' has no column"),
        ("f.csv", ",2,3\n1,0,5\n2,4,0\n", "could be labels or numbers"),
        ("f.csv", ",1.5,2.5\n0.5,7,5\n1.5,4,3\n", "could be labels or numbers"),
        ("f.csv", "site,x,y\nN,0,1\nS,2,3\nE,4,5\n", "give it with --coordinates"),
        ("f.json", '[{"from": 1,', "line 1, column 13: is not valid JSON"),
        ("f.json", "[[[0, 1], [1, 0]], [[0, 2], [2, 0]]]", "is a stack of matrices"),
        ("f.xlsx", "not a workbook", "cannot be read as a workbook"),
        ("f.mat", "not MATLAB's", "cannot be read as MATLAB data"),
    ],
)
def test_refusals_name_the_cause(name, text, message):
    with pytest.raises(InputError, match=f"^{name}: .*{message}"):
        flows(text, name)


def test_further_refusals(monkeypatch):
    with zipfile.ZipFile("bomb.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as bomb:
        bomb.writestr("xl/worksheets/sheet1.xml", bytes(257 << 20))
    Path("pickled.npy").write_bytes(pickle.dumps(FLOWS))
    for name, message in {
        write("row.txt", "4\n2 1 3 1\n" + text_of(FLOWS)): "single-row layout.*--topology line:4",
        write("ranks.graph", "2 1\n2\n1\n"): "give it with --flow",
        "bomb.xlsx": "unpacks to 257 MB, past the limit of 256 MB",
        "pickled.npy": "cannot be read as NumPy data",
        workbook("sums.xlsx", Flow=[[0, "=1+1"], [1, 0]], Distance=[[0, 1], [1, 0]]): "column 2: the formula has no",
    }.items():
        with pytest.raises(InputError, match=f"^{name}: .*{message}"):
            load(name)
    for topology in ("grid:0x3", "ring:4", "tree:2x2=1", "grid:1000x1001"):
        with pytest.raises(InputError, match=f"^--topology {topology}: "):
            load(flow="ranks.graph", topology=topology)
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(InputError, match="run `pip install openpyxl`"):
        load("sums.xlsx")


def test_frames_and_graphs_go_by_their_labels():
    frame, sites = pd.DataFrame(FLOWS, NAMES, NAMES), pd.DataFrame(DISTANCES, SITES, SITES)
    pivot = EDGE_FRAME.pivot(index="from", columns="to", values="weight")
    graph = nx.from_pandas_edgelist(EDGE_FRAME, "from", "to", "weight", nx.DiGraph)
    for given in (frame[NAMES[::-1]], pivot, pivot.fillna(0), EDGE_FRAME, graph, frame.reset_index(drop=True)):
        instance = Instance(given, sites[SITES[::-1]])
        assert (by_name(instance), instance.B.tolist(), instance.locations) == (
            FLOWS.tolist(),
            DISTANCES.tolist(),
            (*SITES,),
        )
    assert Instance(FLOWS, pd.DataFrame(POINTS, SITES, ["x", "y"])).digest == PLANT.digest
    assert Instance(pd.DataFrame(FLOWS)[[2, 0, 3, 1]], DISTANCES).digest == PLANT.digest
    assert Instance(pd.DataFrame(FLOWS), pd.DataFrame(DISTANCES)).facilities is None
    linear = pd.DataFrame(np.arange(16).reshape(4, 4), NAMES, SITES)
    assert Instance(frame, sites, linear.iloc[::-1, ::-1]).C.tolist() == linear.to_numpy().tolist()
    assert qap_mpi.solve((pivot, sites), iterations=20).assignment.keys() == set(NAMES)
    assert Instance(pd.DataFrame(FLOWS, list("aabc"), list("aabc")), DISTANCES).digest == PLANT.digest
    assert Instance(pd.DataFrame(EDGES, columns=["p", "q", "r"]), DISTANCES).digest == PLANT.digest
    with pytest.raises(InputError, match="B: the row 'N' has no column"):
        Instance(frame, sites.rename(columns={"N": "North"}))


def test_graphs_of_unequal_size_match_in_either_order():
    path, ring = nx.path_graph("abcd"), nx.cycle_graph(6)
    for pair in ((path, ring), (ring, path)):
        result = qap_mpi.solve(Instance(*pair, maximize=True), iterations=50)
        assert (result.cost, len(result.assignment)) == (6, len(pair[0]))
        assert qap_mpi.quadratic_assignment(*map(nx.to_numpy_array, pair), options={"maximize": True}).fun == 6


def test_no_library_is_imported_to_recognise_its_objects():
    script = "import sys, qap_mpi; qap_mpi.solve('grid16', iterations=1); "
    script += "print({'pandas', 'networkx', 'scipy'} & {*sys.modules})"
    assert finish([sys.executable, "-c", script]).stdout == "set()\n"


def test_every_command_and_a_campaign_read_alike(cli):
    write("f.csv", EDGE_FRAME.to_csv(index=False))
    write("s.csv", pd.DataFrame(POINTS, SITES, ["x", "y"]).to_csv())
    problem = ["--flow", "f.csv", "--undirected", "--coordinates", "s.csv"]
    read = "read 4 facilities, 4 locations and no linear term (f.csv: edge list, each link in both directions; s.csv: "
    done = cli("run", *problem, "--iterations", 20, "-o", "r.h5")
    assert done.err.startswith(read + "coordinates in 2 dimensions, manhattan distances)\n")
    assert read in cli("verify", *problem, "r.h5").err
    assert read in cli("info", *problem).err
    keys = '[[instances.problems]]\nflow = "f.csv"\nundirected = true\ncoordinates = "s.csv"\n'
    cli("campaign", "run", write("job.toml", f"{keys}{keys}maximize = true\n[run]\niterations = 20\n"))
    lowest, highest = sorted(result.cost for result in qap_mpi.read_results("results"))
    assert qap_mpi.read_results("r.h5").cost == lowest < highest


def test_campaigns_named_in_other_scripts(cli):
    def folder(name, seed=1):
        write("job.toml", f'name = "{name}"\n[instances]\nnames = ["grid16"]\n[run]\niterations = 1\nseed = {seed}\n')
        return Path(json.loads(cli("campaign", "plan", "job.toml", "--json").out)["tasks"][0]["output"]).parent.name

    assert [folder("лето"), folder("冬")] == ["лето", "冬"]
    cli("campaign", "run", "job.toml", "-o", "results/instance")  # where format 1 put it
    assert [folder("冬"), folder("лето", seed=2)] == ["instance", "лето"]
