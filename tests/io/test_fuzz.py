"""Whatever happens to a valid file, a parser gives a result or an InputError, and takes time in step with its size."""

import signal
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qap_mpi import InputError, Instance, load
from qap_mpi.io.options import Reading
from qap_mpi.results.starts import solution_in

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
# A piece is repeated to this length, at which a quadratic step takes minutes and a linear one a fraction of a second.
LONG, CAP_SECONDS = 60_000, 10
NAMED = Instance(np.eye(3), np.ones((3, 3)), facilities=list("abc"), locations=list("pqr"))
GRAPHML = (
    '<?xml version="1.0"?>\n<graphml><key id="w" for="edge" attr.name="weight"><default>2</default></key>\n<graph '
    'edgedefault="directed"><node id="a"/><node id="b"/><edge source="a" target="b"><data key="w">5</data></edge>'
    "</graph></graphml>"
)
SAMPLES = {
    "edges": ("flow", "# trips\nfrom,to,trips\na,b,5\nb,c,2.5\nc,a,7\nTotal,,14.5\n"),
    "bare edges": ("flow", "4 3\n1 2 5\n2 3 2 # rare\n3 1 7\n"),
    "matrix": ("flow", 'Plant 1\n;a;"b";c;Total\na;-;1,5;2;3,5\nb;3;-;4;7\nc;5;6;-;11\n'),
    "chart": ("flow", ",a,b,c\na,-,A,E\nb,,-,X\nc,,,-\n"),
    "networkx": ("flow", "a b {'weight': 2}\nb c {}\n"),
    "metis": ("flow", "% a path\n3 2 011 1\n4 2 5\n4 1 5 3 7\n4 2 7\n"),
    "scotch": ("flow", "0\n3 4\n0 010\n1 5 1\n2 5 0 7 2\n1 7 1\n"),
    "dimacs": ("flow", "c a path\np edge 3 2\nn 1 4\ne 1 2 5\ne 2 3 7\n"),
    "matrix market": ("flow", "%%MatrixMarket matrix coordinate real symmetric\n% x\n3 3 2\n2 1 5\n3 2 1D1\n"),
    "market array": ("flow", "%%MatrixMarket matrix array integer general\n2 2\n0\n1\n2\n0\n"),
    "monitoring": (
        "flow",
        "# POINT TO POINT\nE\t0\t1\t10 bytes\t1 msgs sent\t0,1\nD\tWORLD\tprocs: 0,1\n# POINT TO POINT\n",
    ),
    "gml": (
        "flow",
        'Creator "x"\ngraph [\n node [ id 1 label "a" ] node [ id 2 ]\n edge [ source 1 target 2 value 1e1 ] ]',
    ),
    "graphml": ("flow", GRAPHML),
    "node-link": (
        "flow",
        '{"directed": true, "nodes": [{"id": "a"}, {"id": "b"}], "links": [{"source": 0, "target": 1}]}',
    ),
    "nested": ("flow", '{"a": {"a": 0, "b": 2}, "b": {"a": 1, "b": 0}}'),
    "split": ("flow", '{"columns": ["a", "b"], "index": ["a", "b"], "data": [[0, 1], [2, 0]]}'),
    "schema": ("flow", '{"schema": {"primaryKey": ["index"]}, "data": [{"index": 0, "from": "a", "to": "b"}]}'),
    "sites": ("coordinates", "site,x,y,floor,seats\np,0,1,1,2\nq,2,3,1,1\nr,5,1,1,1\n"),
    "links": ("links", "from\tto\tmetres\np\tq\t4\nq\tr\t6\n"),
    "tsplib": (
        "distance",
        "NAME: x\nDIMENSION: 3\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n1 0 0\n2 3 4\n3 1 1\nEOF\n",
    ),
    "hosts": ("hosts", "# two\nme@a slots=2 max_slots=4\nb:2 ifhn=x\nfe80::1 slots = 1\n"),
    "qaplib": ("instance", "Plant, n = 2\n2 12\n\n0 1\n2 0 // flows\n\n0 3.5\n4 0\n"),
    "objectives": ("instance", "facilities = 2 objectives = 1\n0 1\n1 0\n0 2\n2 0\n"),
    "whole json": ("instance", '{"facilities": ["a", "b"], "A": [[0, 1], [2, 0]], "B": [[0, 3], [3, 0]]}'),
    "linear": ("linear", "facility,location,cost\n1,2,X\n2,1,4\n"),
    "atlas": ("distance", "Metres\n  p q\nq 4\nr 9 6\n\nSource: plan\n"),
    "pivot": ("flow", ",trips,trips\nto,b,c\nfrom,,\na,1,\nb,,2\n"),
    "linear matrix": ("linear", ",1,2,3,4,5,6,7,8,9\n2,0,1,x,0,0,0,0,0,0\n"),
    "near": ("near", "first;second;metres\n1;2;4,5\n"),
    "capacity": ("capacity", "room,seats\n" + "".join(f"{i},2\n" for i in range(1, 10)) + "Total,18\n"),
    "facilities": ("facilities", "# all\nid\n1\n2\n"),
    "fix": ("fix", "facility location\n1 2\n2 1\n"),
    "solution": ("solution", "# best one found by a search\nn = 3, cost: 3\nsolution = [2, 3, 1]\n"),
    "layout": ("solution", "facility,location\na,q\nb,p\nc,r\n"),
}
PIECES = [
    *" \t\n,;#%\"'{}[]<>=:.-0a",
    "1",
    "9" * 25,
    "9" * 5000,
    "1e999",
    "nan",
    "-1",
    "\u00b2",
    "\u0663",
    "null",
    "x y",
    "1 ",
]


def read(role, text):
    Path("f.txt").write_text(text, encoding="utf-8")
    if role == "solution":
        return solution_in(Path("f.txt"), NAMED, Reading().apart())
    if role == "instance":
        return load("f.txt")
    has_locations = role in ("coordinates", "links", "distance", "hosts")
    return load(**{"flow": np.eye(2), **({} if has_locations else {"topology": "line:9"}), role: "f.txt"})


@contextmanager
def capped():
    """In processor time, which a busy machine does not stretch."""

    def give_up(*_):
        pytest.fail(f"no end after {CAP_SECONDS} s")

    earlier = signal.signal(signal.SIGVTALRM, give_up)
    signal.setitimer(signal.ITIMER_VIRTUAL, CAP_SECONDS)
    try:
        with suppress(InputError):
            yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, earlier)


def mutated(text, rng):
    start = int(rng.integers(len(text) + 1))
    end = start + int(rng.choice([0, 0, 1, 1, 2, 5, 20]))
    other = int(rng.integers(len(text) + 1))
    pieces = ["", PIECES[rng.integers(len(PIECES))], text[other : other + rng.integers(1, 12)], text[start:end] * 2]
    return text[:start] + pieces[rng.choice([0, 1, 1, 2, 3])] + text[end:]


@pytest.mark.parametrize("name", SAMPLES)
def test_each_sample_is_valid(name):
    assert read(*SAMPLES[name]) is not None


@pytest.mark.parametrize("name", SAMPLES)
@given(st.integers(0, 2**32))
def test_a_changed_file_is_read_or_refused(name, seed):
    (role, text), rng = SAMPLES[name], np.random.default_rng(seed)
    for _ in range(rng.integers(1, 5)):
        text = mutated(text, rng)
    if rng.random() < 0.1:
        start = int(rng.integers(len(text) + 1))
        piece = [text[start : start + rng.integers(1, 14)], PIECES[rng.integers(len(PIECES))]][rng.integers(2)] or " "
        text = text[:start] + piece * (LONG // len(piece)) + rng.choice(["", "", "!"]) + text[start:]
    with capped():
        read(role, text)


def test_a_wide_table_of_words_is_refused_soon():
    with capped(), pytest.raises(InputError):
        read("flow", "\n".join(",".join(f"{row}{i}" for i in range(4900)) for row in "ab"))
