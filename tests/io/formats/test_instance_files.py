"""Instance files in QAPLIB's format and its relatives."""

import gzip
import json

import numpy as np
import pytest
import reference
from saved_files import saved, write

from qap_mpi import InputError, Instance, load

A = np.array([[0, 3, 1], [3, 0, 4], [1, 5, 0]])
B = np.array([[0, 2, 7], [6, 0, 9], [8, 1, 0]])
INSTANCE = Instance(A, B)
BODY = "0 3 1\n3 0 4\n1 5 0\n\n0 2 7\n6 0 9\n8 1 0\n"
COST = INSTANCE.cost([1, 2, 0])


def load_text(content, **options):
    return load(write(content, "x.dat"), **options)


def text_of(*matrices):
    return "".join(" ".join(map(str, row)) + "\n" for matrix in matrices for row in matrix)


def spelled(value, rng, has_decimal_comma):
    word = f"{value:.17e}"
    if isinstance(value, np.integer):
        word = rng.choice([str(value), f"{value}.0", f"{value:.6e}", f"{value}.00"])
    if has_decimal_comma:
        return word.replace(".", ",")
    return word


@pytest.mark.parametrize("seed", range(150))
def test_any_saved_file_gives_the_same_instance(seed):
    rng = np.random.default_rng(seed)
    n = int(rng.integers(2, 7))
    kind = rng.choice(["everything", "symmetric"])
    instance = reference.random_instance(rng, n, kind, rng.choice(["int32", "float64"]))
    separator, comma = [(" ", False), ("\t", False), (", ", False), (",", False), (";", True), ("  ", True)][seed % 6]
    lines = [rng.choice(["", "# größe, 3", "Plant layout 2024", "// a comment"]), str(n)]
    for matrix in (instance.A, instance.B, instance.C):
        if matrix is not None:
            words = [spelled(value, rng, comma) for value in matrix.flat]
            wrap = int(rng.integers(2, 12))
            lines.append(rng.choice(["", "% next"]))
            lines += [separator.join(words[i : i + wrap]) for i in range(0, n * n, wrap)]
    assert load_text(saved("\n".join(lines), rng), strict=True).digest == instance.digest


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
        ("3 70 0\n" + BODY, 70, 70),
        ("3 -60 70\n" + BODY, 70, 60),
        ("3 \u221260 70\n" + BODY, 70, 60),
        ("3 0 70\n" + BODY, 70, None),
        ("3 0\n" + BODY, None, None),
        ("3\n" + BODY + "\n70\n", 70, None),
        ("3\nFlows\n" + BODY.replace("\n\n", "\nDistances\n"), None, None),
        *((header + BODY, None, None) for header in ("0 3\n", "1\n3\n", "size = 3\n", "3 departments\n", "n=3\n3\n")),
        ("NAME: x\nDIMENSION: 3\n" + BODY, None, None),
        (f"3\n{BODY}\n2 3 1\n\n{COST}\n", COST, None),
        (f"3\n{BODY}Best cost\n{COST}\nIts layout\n1 2 0\n", COST, None),
        (f"3\n{BODY}3 {COST}\n3 1 2\n", COST, None),
        (f"3 {COST}\n{BODY}2 3 1\n", COST, None),
        (f"3\n{BODY}2 3 1\n", None, None),
    ],
)
def test_what_stands_around_the_matrices(text, best_known, lower_bound):
    instance = load_text(text, strict=True)
    assert (instance.digest, instance.best_known, instance.lower_bound) == (INSTANCE.digest, best_known, lower_bound)


def test_a_reference_cost_that_no_solution_can_have_is_left_out():
    instance = load_text("3 7 7\n" + BODY)
    assert instance.account["left_out"] == ["x.dat: line 1: the reference cost 7, which no solution can have"]
    assert (instance.best_known, instance.lower_bound) == (None, None)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "holds no numbers"),
        ("3\n" + BODY[:-4], "line 8: expected 18 numbers after the header, for two matrices of size 3, but found 16$"),
        ("3 70\n" + BODY[:-2], "line 8: expected 18 numbers.*found 17$"),
        ("4\n2\n7 1 8 2\n5 5\n", "line 4: expected 32 numbers.*found 7$"),
        ("3\n" + BODY + "1 2\n", "line 9: expected 18 numbers.*found 20$"),
        ("3\n" + BODY + "5\n", "line 9: expected 18 numbers.*found 19$"),
        ("3\n" + BODY + "0 1 2\n", "line 9: expected 18 numbers.*found 21$"),
        (f"3\n{BODY}2 3 1\n{COST + 1}\n", "line 9: expected 18 numbers.*found 22$"),
        ("3\n" + BODY * 2, "expected 27 numbers.*found 36; .*--objective K"),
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
        ("3\n2 1 3\n" + text_of(A), "single-row layout.*--topology line:3"),
        (b"\x00\x01\x02\x00\x00\x00\xff" * 9, "not a text file"),
        (gzip.compress(b"3\n" + BODY.encode(), mtime=0)[:-9], "truncated or damaged"),
        pytest.param(gzip.compress(b"99999\n" + b"0 " * 10**7, 1), "past the limit", id="large size in gzip"),
        pytest.param(gzip.compress(b"3\n" + b"0 " * 10**7, 1), "far more than", id="gzip bomb"),
    ],
)
def test_a_refusal_names_file_line_and_cause(content, message):
    with pytest.raises(InputError, match=f"^x.dat: .*{message}"):
        load_text(content)


@pytest.mark.parametrize("matrix", [A, A + A.T])
def test_one_matrix_is_the_compact_form_only_if_the_user_says_so(matrix):
    with pytest.raises(InputError, match=r"expected two matrices of size 3, but found one.*--flow.*--format compact"):
        load_text("3\n" + text_of(matrix))
    instance = load("x.dat", format="compact")
    assert np.array_equal(np.tril(instance.A) + np.triu(instance.B), matrix)
    assert np.array_equal(instance.A, instance.A.T)
    assert np.array_equal(instance.B, instance.B.T)


@pytest.mark.parametrize("header", ["3\n", "facilities = 3 objectives = 2 seed = 1\n", "3 objectives = 2\n"])
def test_several_objectives(header):
    assert load_text(header + text_of(B, 2 * A.T, A), objective=2).digest == INSTANCE.digest
    with pytest.raises(InputError, match="--objective is 3, but the file has only 2"):
        load("x.dat", objective=3)
    if "objectives" in header:
        with pytest.raises(InputError, match="--objective"):
            load("x.dat")


@pytest.mark.parametrize("options", [{}, {"objective": 1}])
def test_lawlers_form_is_refused_by_name(options):
    with pytest.raises(InputError, match="Lawler's form"):
        load_text("3\n" + ("1 " * 9 + "\n") * 9, **options)


def test_the_account_holds_no_text_of_titles_or_comments():
    account = load_text("Merger plan\n3 merger sites\n# merger\n" + BODY.replace("\n\n", " // merger\n")).account
    assert "merger" not in json.dumps(account).lower()
    assert account["left_out"] == [
        "x.dat: the words after the size in line 2",
        "x.dat: the comments in lines 3, 6",
        "x.dat: the titles in line 1",
    ]
