"""What the commands say of certificates: sound ones, damaged ones, and those given in place of a result."""

import json
import os
import subprocess
import sys
import warnings
from pathlib import Path

import h5py
import numpy as np
import pytest
from certificates import full_tree, random_record, zero_record

import qap_mpi
from qap_mpi.results.certificates import write_certificate


def write_instance(name, A, B):
    Path(name).write_text(f"{len(A)}\n" + "\n".join(" ".join(map(str, row)) for row in [*A, *B]))


@pytest.fixture
def optimum():
    """Write six.dat, and its proof c.h5, whose root has every kind of multiplier."""
    rng = np.random.default_rng(0)
    A, B = rng.integers(0, 9, (2, 6, 6))
    write_instance("six.dat", A, B)
    write_instance("other.dat", A // 2, B)
    write_instance("five.dat", A[:5, :5], B[:5, :5])
    result = qap_mpi.solve(qap_mpi.Instance(A, B), prove=True)
    nodes = [((), random_record(rng, 6, facility=1))]
    facts = {"instance_name": "six", "bound": result.cost, "transposed": False, "layout": result.permutation}
    write_certificate("c.h5", **facts, nodes=nodes)
    return result.cost


def change(name, value):
    """Replace an attribute or a dataset of c.h5, or with None remove it."""
    folder, _, name = name.rpartition("/")
    with h5py.File("c.h5", "r+") as file:
        group = file[folder or "/"]
        owner = group if name in group else group.attrs
        owner.pop(name, None)
        if value is not None:
            owner[name] = value


def test_a_proof_is_accepted(cli, optimum):
    assert cli("verify", "six.dat", "c.h5").out.splitlines() == [
        f"six: lower bound {optimum}, as stated",
        "checked 1 node",
        f"the file's layout costs {optimum}, and is proven optimal",
    ]
    found = json.loads(cli("verify", "six.dat", "c.h5", "--json").out)
    expected = {"instance": "six", "bound": optimum, "stated_bound": optimum, "matches": True, "nodes": 1}
    assert found == found | expected | {"cost": optimum, "optimal": True}


def test_the_stated_bound_may_be_weaker_but_not_stronger(cli, optimum):
    change("bound", optimum - 1)
    assert f"stronger than the stated {optimum - 1}" in cli("verify", "six.dat", "c.h5").out
    change("bound", optimum + 1)
    assert f"{optimum}, MISMATCH: the file states {optimum + 1}" in cli("verify", "six.dat", "c.h5", status=1).out


def test_the_file_of_another_instance_proves_only_what_holds_for_this_one(cli, optimum):
    out = cli("verify", "other.dat", "c.h5", status=1).out
    assert f"lower bound {qap_mpi.solve('other.dat', prove=True).cost}, MISMATCH" in out
    assert "not proven optimal" in out
    assert "written for an instance named six" in out
    assert "but this instance needs [5, any]" in cli("verify", "five.dat", "c.h5", status=1).out
    assert "upper bound" in cli("verify", "six.dat", "c.h5", "--maximize", status=1).out


DAMAGE = [
    ("version", None, "at /: the attribute `version` is missing"),
    ("bound", 1.5, "`bound` is not an integer"),
    ("transposed", 2, "`transposed` is 2, but must be at most 1"),
    ("tree", np.arange(3), "`tree` is not a group"),
    ("tree/cost_weight", 0, "at /tree: `cost_weight` is 0, but must be at least 1"),
    ("tree/square_weight", -1, "`square_weight` is -1"),
    ("tree/multiplier_weight", -1, "`multiplier_weight` is -1"),
    ("tree/shift", -1, "`shift` is -1"),
    ("tree/shift", 2**40, "must be at most 63"),
    ("tree/far", "far", "`far` is not an integer"),
    ("tree/far", [1, 2], "`far` is not an integer"),
    ("tree/facility", 6, "must be at most 5"),
    ("tree/facility", -1, "must be at least 0"),
    ("tree/location", 0, "both a `facility` and a `location`"),
    ("tree/prices", None, "the dataset `prices` is missing"),
    ("tree/prices", np.zeros(6), "`prices` holds float64, not integers"),
    ("tree/prices", np.zeros(0, int), "`prices` has the shape [0]"),
    ("tree/prices", h5py.Empty(int), "`prices` has the shape []"),
    ("tree/prices", h5py.SoftLink("/layout"), "`prices` is a link"),
    ("tree/factors", np.zeros((3, 6, 5), int), "needs [any, 6, 2]"),
    ("tree/pair_multipliers", np.zeros((6, 6), int), "needs [15, 6]"),
    ("tree/location_multipliers", np.zeros((6, 6), int), "needs [6, 6, 6]"),
    ("tree/regions", np.full((2, 6), 2), "neither 1 nor -1"),
    ("tree/cuts", [[2, 0, 1, 2, 0]] * 6, "names a region"),
    ("tree/cuts", [[0, 1, 1, 2, 0]] * 6, "0 <= i < j < l < 6"),
    ("tree/cuts", [[0, -1, 1, 5, 0]] * 6, "0 <= i < j < l < 6"),
    ("tree/cuts", [[0, 0, 1, 6, 0]] * 6, "0 <= i < j < l < 6"),
    ("tree/cuts", [[0, 0, 1, 2, 4]] * 6, "a kind outside"),
    ("tree/cut_multipliers", [1, 1, -1, 1, 1, 1], "a negative entry"),
    ("tree/cut_multipliers", [1], "needs [6]"),
    ("tree/assignment", [0, 1, 2, 3, 4, 4], "other than a permutation"),
    ("tree/barred", [[0, -1]], "outside 0 to 5"),
    ("tree/symmetries", np.zeros((1, 2, 6), int), "other than a permutation"),
    ("layout", [0, 0, 1, 2, 3, 4], "at /layout: the permutation names location 0 more than once"),
    ("layout", [0, 1], "`layout` has the shape [2]"),
]


def test_each_fault_is_named_with_its_place(cli, optimum):
    sound = Path("c.h5").read_bytes()
    for name, value, words in DAMAGE:
        Path("c.h5").write_bytes(sound)
        change(name, value)
        found = json.loads(cli("verify", "six.dat", "c.h5", "--json", status=1).out)
        assert words in found["fault"]
        assert found["bound"] == (optimum if name == "layout" else None)
        assert not found["optimal"]


@pytest.mark.parametrize(
    ("storage", "words"),
    [
        ({"shape": (10**12, 5), "chunks": (100, 5)}, "more than 67,108,864 entries"),
        ({"shape": (10**6, 5), "chunks": (1, 1)}, "too large or too many"),
        ({"shape": (6, 5), "external": "six.dat"}, "stored in other files"),
    ],
)
def test_a_dataset_that_is_not_plainly_in_the_file_is_not_read(storage, words, cli, optimum):
    change("tree/cuts", None)
    with h5py.File("c.h5", "r+") as file:
        file.create_dataset("tree/cuts", dtype=np.int8, **storage)
    assert words in cli("verify", "six.dat", "c.h5", status=1).out


def test_one_group_cannot_stand_for_many_nodes(cli, optimum):
    with h5py.File("c.h5", "r+") as file:
        file["tree/0"] = file["tree"]
    assert "has a second name" in cli("verify", "six.dat", "c.h5", status=1).out


def test_a_file_that_cannot_be_read_is_an_error(cli, optimum):
    sound = Path("c.h5").read_bytes()
    with h5py.File("c.h5") as file:
        offset = file["tree/factors"].id.get_chunk_info(0).byte_offset + 10
    Path("c.h5").write_bytes(sound[:offset] + bytes([sound[offset] ^ 1]) + sound[offset + 1 :])
    assert "c.h5: is damaged at /tree/factors" in cli("verify", "six.dat", "c.h5", status=2).err
    Path("c.h5").write_bytes(sound[: len(sound) // 2])
    assert "c.h5: is damaged" in cli("verify", "six.dat", "c.h5", status=2).err
    Path("c.h5").write_bytes(sound)
    change("version", 2)
    assert "upgrade qap_mpi" in cli("verify", "six.dat", "c.h5", status=2).err


def test_no_text_is_kept_where_a_wrong_bit_would_hang_hdf5_but_such_texts_are_read(cli, optimum):
    assert b"GCOL" not in Path("c.h5").read_bytes()  # the mark of HDF5's global heap
    change("format", "qap_mpi certificate")
    assert "proven optimal" in cli("verify", "six.dat", "c.h5").out


def test_an_instance_that_the_format_does_not_cover_is_refused(cli, optimum):
    write_instance("real.dat", np.full((6, 6), 0.5), np.ones((6, 6)))
    assert "not all whole numbers" in cli("verify", "real.dat", "c.h5", status=2).err
    Path("start.sln").write_text("1 2 3 4 5 6")
    moves = ("--start", "start.sln", "--max-moves", 2)
    assert "a limit on the moves" in cli("verify", "six.dat", "c.h5", *moves, status=2).err
    write_instance("large.dat", np.ones((257, 257), int), np.ones((257, 257), int))
    assert "257 free places, and the limit is 256" in cli("verify", "large.dat", "c.h5", status=2).err


def test_a_certificate_among_results_is_passed_over(cli, optimum):
    cli("run", "six.dat", "--iterations", 5, "-o", "r.h5")
    assert "c.h5" not in cli("report", ".").err
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert len(qap_mpi.read_results(".")) == 1


@pytest.mark.parametrize("padding", [0, 5_000_000])
def test_a_certificate_in_place_of_a_result_is_called_what_it_is(padding, cli, optimum):
    with h5py.File("c.h5", "r+") as file:
        file["padding"] = np.ones(padding, np.int8)
    before = Path("c.h5").read_bytes()
    for command in ("report c.h5", "run six.dat --start c.h5", "run six.dat -o c.h5 --resume"):
        assert "c.h5: is a certificate, not a result file" in cli(*command.split(), status=2).err
    assert Path("c.h5").read_bytes() == before


def test_a_writing_that_fails_leaves_the_earlier_file(optimum):
    def nodes():
        yield from full_tree(7).items()
        raise KeyboardInterrupt

    before = (Path("c.h5").read_bytes(), set(os.listdir()))
    with pytest.raises(KeyboardInterrupt):
        write_certificate("c.h5", instance_name="x", bound=0, transposed=False, layout=None, nodes=nodes())
    assert (Path("c.h5").read_bytes(), set(os.listdir())) == before


WRITING_WITHOUT_ROOM = """
import resource
import numpy as np
from qap_mpi.errors import InputError
from qap_mpi.results.certificates import write_certificate

nodes = [((number,), {"prices": np.random.default_rng(0).integers(2**60, size=1000)}) for number in range(20)]
for room in (0, 3000, 100_000):
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, resource.getrlimit(resource.RLIMIT_FSIZE)[1]))
    try:
        write_certificate("c.h5", instance_name="x", bound=0, transposed=False, layout=None, nodes=nodes)
    except InputError as error:
        print(error)
"""


def test_a_full_disk_is_an_ordinary_error_and_leaves_no_file():
    done = subprocess.run([sys.executable, "-B", "-c", WRITING_WITHOUT_ROOM], capture_output=True, text=True)
    assert (done.returncode, done.stderr, os.listdir()) == (0, "", [])
    assert done.stdout == 3 * "c.h5: cannot be written: file too large\n"


def test_the_later_record_of_a_node_counts_and_keeps_its_types():
    nodes = [((), zero_record(6, location=1)), ((3,), zero_record(5)), ((), zero_record(6, facility=2))]
    write_certificate("c.h5", instance_name="x", bound=0, transposed=True, layout=None, nodes=nodes)
    with h5py.File("c.h5") as file:
        assert (file["tree"].attrs["facility"], file["tree"].attrs.get("location")) == (2, None)
        assert file["tree/3/prices"].dtype == np.int8
