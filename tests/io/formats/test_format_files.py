"""Files as people save them."""

import gzip
import io
import zipfile
from pathlib import Path

import numpy as np
import pytest
import reference

from qap_mpi import InputError, Instance, load

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

A = np.array([[0, 3, 1], [3, 0, 4], [1, 5, 0]])
B = np.array([[0, 2, 7], [6, 0, 9], [8, 1, 0]])
INSTANCE = Instance(A, B)
BODY = "0 3 1\n3 0 4\n1 5 0\n\n0 2 7\n6 0 9\n8 1 0\n"
COST = INSTANCE.cost([1, 2, 0])


def write(name, content):
    Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    return name


def saved(text, rng):
    """The same text as some other program might save it."""
    text = text.replace("\n", rng.choice(["\n", "\r\n", "\r", "\n\n", " \n"]))
    data = text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]))
    return gzip.compress(data, mtime=0) if rng.random() < 0.2 else data


def spelled(value, rng, comma):
    if isinstance(value, np.integer):
        word = rng.choice([str(value), f"{value}.0", f"{value:.6e}", f"{value}.00"])
    else:
        word = f"{value:.17e}"
    return word.replace(".", ",") if comma else word


@pytest.mark.parametrize("seed", range(150))
def test_any_saved_dat_gives_the_same_instance(seed):
    rng = np.random.default_rng(seed)
    n = int(rng.integers(2, 7))
    instance = reference.random_instance(
        rng, n, rng.choice(["everything", "symmetric"]), rng.choice(["int32", "float64"])
    )
    separator, comma = [(" ", False), ("\t", False), (", ", False), (",", False), (";", True), ("  ", True)][seed % 6]
    lines = [rng.choice(["", "# größe, 3", "Plant layout 2024", "// a comment"]), str(n)]
    for matrix in (instance.A, instance.B, instance.C)[: 2 + (instance.C is not None)]:
        words, wrap = [spelled(value, rng, comma) for value in matrix.flat], int(rng.integers(2, 12))
        lines += [rng.choice(["", "% next"])] + [separator.join(words[i : i + wrap]) for i in range(0, n * n, wrap)]
    assert load(write("x.dat", saved("\n".join(lines), rng))).digest == instance.digest


@pytest.mark.parametrize(
    ("text", "best_known", "lower_bound"),
    [
        ("3\n" + BODY, None, None),
        ("3 " + BODY.replace("\n", " "), None, None),
        ("\n".join(("3 " + BODY).split()), None, None),
        ("3 0 3\n1 3 0\n4 1 5\n0 0 2\n7 6 0\n9 8 1\n0", None, None),
        ("3 70\n" + BODY, 70, None),
        ("3\n70\n" + BODY, 70, None),
        ("3 70 70\n" + BODY, 70, 70),
        ("3 -60 70\n" + BODY, 70, 60),
        ("3 0 70\n" + BODY, 70, None),
        ("3 0\n" + BODY, None, None),
        ("3\n" + BODY + "\n70\n", 70, None),
        ("3\nFlows\n" + BODY.replace("\n\n", "\nDistances\n"), None, None),
    ],
)
def test_headers(text, best_known, lower_bound):
    instance = load(write("x.dat", text))
    assert (instance.digest, instance.best_known, instance.lower_bound) == (INSTANCE.digest, best_known, lower_bound)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "holds no numbers"),
        ("3\n" + BODY[:-4], "line 8: the file is truncated"),
        ("3 70\n" + BODY[:-2], "line 8: the file is truncated"),
        ("2\n0 1\n1 0\n", "truncated.*--format compact"),
        ("3\n" + BODY + "1 2\n", "line 9: 2 numbers are left over"),
        ("3\n" + BODY + "5\n", "line 9: 1 number is left over"),
        ("3\n" + BODY.replace("4", "four"), "line 3: 'four' is not a number"),
        ("3\n" + BODY.replace("6 0 9", "x 0 9"), "line 7: 'x' is not a number"),
        ("3\n" + BODY.replace("6 0 9", "oops\n6 0 9"), "line 7: 'oops' is not a number"),
        ("3\n" + BODY.replace("0 3 1", "O 3 1"), "line 2: 'O' is not a number"),
        ("3\n" + BODY.replace("4", "NaN"), "line 3: 'NaN' is not a finite number"),
        ("3\n" + BODY.replace("4", "1e999"), "line 3: 1e999 is too large"),
        ("3\n" + BODY.replace("4", "9" * 25), "line 3: 9+ is too large"),
        ("3\n" + BODY.replace("4", "4-1"), "line 3: '4-1' is not a number"),
        ("3\n" + BODY.replace("4", "1,234"), "line 3: 1,234 could be.*--decimal"),
        ("-3\n" + BODY, "line 1: an instance starts with its size"),
        ("900000\n1 2 3", "line 1: size 900000 is past the limit"),
        (b"\x00\x01\x02\x00\x00\x00\xff" * 9, "not a text file"),
        (gzip.compress(b"3\n" + BODY.encode(), mtime=0)[:-9], "truncated or damaged"),
        pytest.param(gzip.compress(b"99999\n" + b"0 " * 10**7, 1), "past the limit", id="large size in gzip"),
        pytest.param(gzip.compress(b"3\n" + b"0 " * 10**7, 1), "far more than", id="gzip bomb"),
    ],
)
def test_bad_dat_names_file_line_and_cause(content, message):
    with pytest.raises(InputError, match=f"^x.dat: .*{message}"):
        load(write("x.dat", content))


def test_numpy_files():
    np.savez_compressed("x.npz", A=A, B=B, C=A)
    assert load("x.npz").digest == Instance(A, B, A).digest
    np.savez("y.npz", flow=A, distance=B)
    np.save("a.npy", A.astype("int8"))
    np.save("b.npy", np.asfortranarray(B, float))
    assert load("y.npz").digest == load(flow="a.npy", distance="b.npy").digest == INSTANCE.digest
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(header, {"descr": "<f8", "fortran_order": False, "shape": (10**5, 10**5)})
    with zipfile.ZipFile("huge.npz", "w") as archive:
        archive.writestr("A.npy", header.getvalue())
    np.savez("objects.npz", A=A.astype(object), B=B)
    write("cut.npz", Path("x.npz").read_bytes()[:100])
    for name, message in {
        "huge.npz": "past the limit",
        "objects.npz": "real numbers",
        "cut.npz": "cannot be read",
    }.items():
        with pytest.raises(InputError, match=f"{name}.*{message}"):
            load(name)


SYMMETRIC = [[0, 1, 2], [1, 0, 3], [2, 3, 0]]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (f"3 {COST}\n2 3 1\n", "as stated"),
        (f"3 {COST}\n3 1 2\n", "inverse"),
        (f"3 {COST}\n1 2 0\n", "counts from 0"),
        (f"3   {COST}\n2,3,\n1", "as stated"),
        (f"{COST}\n1 2 0\n", "as stated"),
        (f"# best\n3;{COST},0\n2;3;1\n", "as stated"),
        ("2 3 1", "states none"),
        ("3\n2 3 1", "states none"),
    ],
)
def test_solutions(cli, text, said):
    write("x.dat", "3\n" + BODY)
    for seed in range(5):
        out = cli("verify", "x.dat", write("x.sln", saved(text, np.random.default_rng(seed)))).out
        assert f"cost {COST}," in out
        assert said in out


def test_wrong_solutions(cli):
    write("x.dat", "3\n" + BODY)
    assert (
        f"cost {COST}, MISMATCH: the file states 1"
        in cli("verify", "x.dat", write("x.sln", "3 1\n2 3 1"), status=1).out
    )
    for text, message in {
        "3 1\n2 2 1": "line 2: location 2 is listed twice",
        "3 1\n2 4 1": "line 2: 4 is not a location",
        "4 1\n2 3 1 4": "do not fit",
        "3 99\n2 3": "truncated",
    }.items():
        assert message in cli("verify", "x.dat", write("x.sln", text), status=2).err
