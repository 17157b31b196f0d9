"""Formats with a line for each entry: Matrix Market, DIMACS, and the output of Open MPI's monitoring."""

import io
import re
from collections import Counter
from contextlib import suppress

import numpy as np

from qap_mpi.errors import InputError
from qap_mpi.io.formats.adjacency import FIRST_LINE
from qap_mpi.io.numbers import to_numbers
from qap_mpi.io.options import Reading
from qap_mpi.io.table import Links, Table
from qap_mpi.matrices.basics import Array, check_size, check_sparse_size, first_true
from qap_mpi.text import shortened

MATRIX_MARKET = r"\s*%+ *(?i:matrixmarket) +(.*)"
_MATRIX_KINDS = re.compile(
    r"matrix +(coordinate|array) +(real|double|integer|unsigned-integer|pattern) +"
    r"(general|symmetric|skew-symmetric|hermitian)\s*"
)
DIMACS = r"(?:[ \t]*(?:c(?:[ \t].*)?)?\n)*[ \t]*p[ \t]+([a-z]{2,})[ \t]+(\d{1,12})[ \t]+(\d{1,12})[ \t]*\n"
_MESSAGES = re.compile(r"([EISRC])\s+(\d{1,9})\s+(\d{1,9})\s+(\d{1,18}) bytes\s+\d+ msgs sent(?:\s+[\d,]+)?\s*")
MONITORING = r"\s*(?:# POINT TO POINT\n|(?:#.*\n)*[EISRC]\s+\d+\s+\d+\s+\d+ bytes\s+\d+ msgs sent)"


def _numbers_by_line(text: str, first_line: int, width: int, source: str) -> tuple[Array, Array]:
    """A row for each line that is not blank, and its line. Fortran's 1D2 is 1e2."""
    has_only_numbers = text.strip() and not text.encode().translate(None, b"0123456789+-.eE \t\n")
    if width and has_only_numbers and "\n\n" not in text.rstrip():
        with suppress(ValueError, OverflowError, DeprecationWarning):
            values = np.loadtxt(io.StringIO(text), float if re.search("[.eE]", text) else np.int64, None, ndmin=2)
            if values.shape[1] == width and np.isfinite(values).all():
                return values, np.arange(len(values)) + first_line
    rows = {number: words for number, line in enumerate(text.split("\n"), first_line) if (words := line.split())}
    for number, words in rows.items():
        if len(words) != width:
            raise InputError(f"{source}: line {number}: has {len(words)} entries, but needs {width}")
    lines = np.array(list(rows), np.int64)
    words = [re.sub(r"(?<=[\d.])[dD](?=[+-]?\d)", "e", word) for row in rows.values() for word in row]
    if (index := next((index for index, word in enumerate(words) if "," in word), None)) is not None:
        raise InputError(f"{source}: line {lines[index // width]}: {words[index]!r} is not a number in this format")
    return to_numbers(words, ".", lambda index: f"{source}: line {lines[index // width]}").reshape(-1, width), lines


def _ends(numbers: Array, lines: Array, shape: tuple[int, int], source: str) -> tuple[Array, Array]:
    """From 0, of the first two columns."""
    ends = numbers[:, :2]
    if len(wrong := np.argwhere((ends < 1) | (ends > shape) | (ends % 1 != 0))):
        row, side = wrong[0]
        raise InputError(f"{source}: line {lines[row]}: {ends[row, side]:g} is not a number from 1 to {shape[side]}")
    return ends[:, 0].astype(np.int32) - 1, ends[:, 1].astype(np.int32) - 1


def _check_count(found: int, promised: int, lines: Array, source: str) -> None:
    if found < promised:
        place = f"{source}: line {lines.max(initial=1)}"
        raise InputError(f"{place}: the file is truncated: it has {found} of its {promised} entries")
    if found > promised:
        raise InputError(f"{source}: line {lines[promised]}: is left over after the {promised} entries promised")


def from_matrix_market(text: str, source: str, reading: Reading) -> Table:
    """SciPy's reader keeps the front of a spoilt number and pads a short file, so it is not used."""
    banner, sizes = re.match(MATRIX_MARKET, text), FIRST_LINE.search(text)
    if not banner or not (kind := _MATRIX_KINDS.fullmatch(banner[1].lower())):
        raise InputError(f"{source}: line 1: of Matrix Market's kinds, only matrices of real numbers are read")
    is_array, symmetry = kind[1] == "array", kind[3]
    top = text.count("\n", 0, sizes.start() if sizes else len(text)) + 1
    if not sizes or not re.fullmatch(r"(\s+\d{1,18})" + ("{2}" if is_array else "{3}"), " " + sizes[0].strip()):
        raise InputError(f"{source}: line {top}: needs the numbers of rows and columns, and any count")
    height, width, *count = map(int, sizes[0].split())
    (check_size if is_array else check_sparse_size)(max(height, width), source)
    if symmetry != "general" and height != width:
        raise InputError(f"{source}: line {top}: a {symmetry} matrix must be square")
    if text.count("\n%", banner.end()):
        reading.account.leave_out(source, "the comments")
    body = text[sizes.end() + 1 :]
    body = re.sub(r"(?m)^%.*", "", body) if "%" in body else body
    numbers, lines = _numbers_by_line(body, top + 1, 1 if is_array else 2 + (kind[2] != "pattern"), source)
    if "integer" in kind[2] and (row := first_true(numbers[:, -1] % 1 != 0)) is not None:
        raise InputError(f"{source}: line {lines[row]}: {numbers[row, -1]} is no integer, as the banner says all are")
    is_skew = symmetry == "skew-symmetric"
    if is_array:
        given = np.triu(np.ones((width, height), bool), -width if symmetry == "general" else is_skew)
        _check_count(len(numbers), int(given.sum()), lines, source)
        values = np.zeros((width, height), numbers.dtype)
        values[given] = numbers[:, 0]
        return Table(values.T if symmetry == "general" else values.T + (-1) ** is_skew * np.triu(values, 1))
    _check_count(len(numbers), count[0], lines, source)
    starts, ends = _ends(numbers, lines, (height, width), source)
    weights = None if kind[2] == "pattern" else numbers[:, 2]
    if symmetry != "general" and (starts < ends).any() and (starts > ends).any():
        reading.note(f"{source}: is {symmetry}, but has entries on both sides of the diagonal; each was mirrored")
    if is_skew and weights is not None:
        starts, ends, weights = np.r_[starts, ends], np.r_[ends, starts], np.r_[weights, -weights]
    direction = "directed" if symmetry == "general" else "symmetric" if is_skew else "undirected"
    return Table(Links((height, width), starts, ends, weights, "matrix", direction), form=f"sparse {symmetry} matrix")


def from_dimacs(text: str, source: str, reading: Reading) -> Table:
    """`p edge n m` and lines `e u v [weight]`; or `p sp n m` and arcs `a u v length`."""
    head = re.match(DIMACS, text)
    assert head
    n, top, body = int(head[2]), text.count("\n", 0, head.end()), text[head.end() :]
    if head[1] not in ("edge", "edges", "col", "sp"):
        raise InputError(f"{source}: line {top}: is a DIMACS problem of the kind {head[1]}; only edge and sp are read")
    check_sparse_size(n, source)
    letter = "a" if head[1] == "sp" else "e"
    if other := re.search(rf"(?m)^[ \t]*(?![{letter}cndvx](?:\s|$))\S.*", body):
        line = top + 1 + body.count("\n", 0, other.start())
        raise InputError(f"{source}: line {line}: {shortened(other[0])!r} is no line of a DIMACS graph")
    if re.search(r"(?m)^[ \t]*c", text):
        reading.account.leave_out(source, "the comments")
    if re.search(r"(?m)^[ \t]*n", body):
        reading.account.leave_out(source, "the weights of the vertices", ", since each takes one location")
    if re.search(r"(?m)^[ \t]*[dvx]", body):
        reading.account.leave_out(source, "the geometry and the parameters of the graph's generator")
    body = re.sub(rf"(?m)^[ \t]*(?:{letter}|[cndvx].*)", "", body)
    width = min(max(len(body.lstrip().partition("\n")[0].split()), 2), 3)
    numbers, lines = _numbers_by_line(body, top + 1, width, source)
    _check_count(len(numbers), int(head[3]), lines, source)
    starts, ends = _ends(numbers, lines, (n, n), source)
    if letter == "e":
        # Many published files list each edge from both of its ends.
        rows = np.c_[np.minimum(starts, ends), np.maximum(starts, ends), numbers[:, 2:]]
        kept = np.sort(np.unique(rows, axis=0, return_index=True)[1])
        if len(kept) < len(rows):
            reading.account.leave_out(source, f"{len(rows) - len(kept):,} lines that repeat an edge", "")
        starts, ends, numbers = starts[kept], ends[kept], numbers[kept]
    weights = numbers[:, 2] if numbers.shape[1] > 2 else None
    links = Links((n, n), starts, ends, weights, "graph", "undirected" if letter == "e" else "directed")
    return Table(links, form="DIMACS graph")


def from_monitoring(text: str, source: str, reading: Reading) -> Table:
    """The bytes of a program's messages (E), of the library's (I), and of one-sided puts (S) and gets (R)."""
    entries, has_summaries, volumes = [], False, Counter[str]()
    for number, line in enumerate(text.split("\n"), 1):
        if match := _MESSAGES.fullmatch(line):
            volumes[match[1]] += int(match[4])
        if match and match[1] != "C":
            entries.append([int(word) for word in match.group(*((3, 2, 4) if match[1] == "R" else (2, 3, 4)))])
        elif match or re.match(r"D\t|(?:O2A|A2O|A2A)\t", line):
            has_summaries = True
        elif line.strip() and not line.startswith("#"):
            raise InputError(f"{source}: line {number}: {shortened(line)!r} is no line of Open MPI's monitoring")
    if not entries:
        raise InputError(f"{source}: Open MPI's monitoring recorded no message in it")
    if has_summaries:
        reading.account.leave_out(source, "the summaries of collectives, whose messages the lines E and I count")
    reading.account.leave_out(source, "the numbers of messages")
    senders, receivers, sizes = np.array(entries, np.int64).T
    members = re.findall(r"\d{1,9}", " ".join(re.findall(r"\tprocs: ([\d,]+)", text)))
    check_sparse_size(n := int(max(senders.max(), receivers.max(), *map(int, members))) + 1, source)
    if volumes["C"] > 2 * (counted := volumes["I"] or volumes["E"]):
        reading.note(
            f"{source}: its collectives (C) moved {volumes['C']:,} bytes, but only {counted:,} were recorded as "
            "messages, as when collectives go through shared memory; only the messages count"
        )
    if len({*re.findall(r"(?m)^[EI]\s+(\d+)", text)}) == 1 and n > 2:
        reading.note(f"{source}: holds the messages of one rank alone; join the files of all ranks with cat")
    labels, roles = list(map(str, range(n))), {"from": "sender", "to": "receiver", "weight": "bytes"}
    links = Links((n, n), senders, receivers, sizes, "list", "directed")
    return Table(links, labels, labels, "Open MPI monitoring", roles)
