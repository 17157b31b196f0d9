"""The graph formats of METIS and Scotch, which list each vertex's neighbours."""

import re
from collections.abc import Callable

import numpy as np

from qap_mpi.errors import InputError
from qap_mpi.io.numbers import quick_numbers, to_numbers
from qap_mpi.io.options import Reading
from qap_mpi.io.table import Links, Table
from qap_mpi.matrices.basics import Array, check_sparse_size, first_true, row_blocks
from qap_mpi.matrices.sparse import Sparse

FIRST_LINE = re.compile(r"^[^\S\n]*[^%\s].*", re.M)
SCOTCH = r"\s*0[ \t]*\n\s*(\d{1,12})[ \t]+(\d{1,12})[ \t]*\n\s*([01])[ \t]+([01]{1,3})[ \t]*\n"
_METIS_HEAD = re.compile(r"(\d{1,12})\s+(\d{1,12})(?:\s+([01]{1,3})(?:\s+(\d{1,3}))?)?")
_VERTEX_WEIGHTS = "the weights of the vertices", ", since each takes one place; with --capacity, one weight is a size"


def from_metis(text: str, source: str, reading: Reading, needs_edges: bool = False) -> Table:
    """`n edges [format [weights]]`, then a line for each vertex with its neighbours, from 1."""
    first = FIRST_LINE.search(text)
    head = first and _METIS_HEAD.fullmatch(first[0].strip())
    top = text.count("\n", 0, first.start() if first else 0) + 1
    if not first or not head or int(head[1]) == 0 or (needs_edges and int(head[2]) == 0):
        raise InputError(f"{source}: line {top}: a METIS file starts with n and its edge count")
    n, (has_sizes, has_loads, has_weights) = int(head[1]), map(int, (head[3] or "").zfill(3))
    check_sparse_size(n, source)
    skipped, rest = has_sizes + has_loads * max(int(head[4] or 1), 1), text[first.end() + 1 :]
    lines = rest.split("\n", n + rest.count("%"))
    numbers = [number for number, line in enumerate(lines) if "%" not in line or line.lstrip()[0] != "%"]
    for number in numbers[n:]:
        if extra := FIRST_LINE.search(lines[number]):
            at = top + 1 + number + lines[number].count("\n", 0, extra.start())
            raise InputError(f"{source}: line {at}: {extra[0].strip()[:30]!r} is left over after {n} vertices")
    numbers, parts = numbers[:n], [(np.zeros(0, np.int64),) * 3]

    def place(vertex: int) -> str:
        return f"{source}: line {top + 1 + (numbers[min(vertex, len(numbers) - 1)])}"

    if skipped and (len(numbers) < n or not lines[numbers[-1]].strip()):
        raise InputError(f"{place(n)}: the file is truncated: it ends before the last of its {n} vertices")
    for block in row_blocks(len(numbers), 4):
        body = [lines[number] for number in numbers[block]]
        parts.append(_links_in(body, block.start, n, skipped, has_weights, place))
    rows, columns, weights = map(np.concatenate, zip(*parts, strict=True))
    if len(rows) != 2 * int(head[2]):
        raise InputError(f"{source}: line {top}: promises {head[2]} edges, but {len(rows) / 2:.12g} follow")
    links = _symmetric(n, rows, columns, weights if has_weights else None, place, source)
    if "%" in text:
        reading.account.leave_out(source, "the comments")
    sizes = {}
    if reading.takes_weights and has_loads and skipped == 1 + has_sizes:
        weights = to_numbers([lines[i].split(None, 2)[has_sizes] for i in numbers], ".", place)
        sizes = _as_sizes(weights, source, reading)
    if skipped > len(sizes):
        reading.account.leave_out(source, *(("the sizes of the vertices' messages", "") if sizes else _VERTEX_WEIGHTS))
    if len(numbers) < n:
        reading.note(f"{source}: has no lines for its last vertices, which were taken to have no edges")
    if needs_edges and len(rows) == 2 * n and (np.bincount(rows) == 2).all() and not has_weights:
        reading.note(f"{source}: was read as a METIS graph; {reading.advice('format', 'edges')} reads it as edges")
    return Table(links, form="METIS graph", sites=sizes)


def _as_sizes(weights: Array, source: str, reading: Reading) -> dict[str, Array]:
    reading.note(f"{source}: took the weights of the vertices as their sizes; with --size 1 each takes one place")
    return {"sizes": weights}


def _symmetric(
    n: int, rows: Array, columns: Array, weights: Array | None, place: Callable[[int], str], source: str
) -> Links:
    graph = Sparse.of((n, n), rows, columns, np.ones(len(rows), np.int8) if weights is None else weights, source)
    if (pair := graph.first_asymmetry()) is not None:
        raise InputError(f"{place(min(pair))}: vertices {min(pair) + 1} and {max(pair) + 1} differ on their edge")
    return Links((n, n), graph.rows, graph.columns, graph.values, "graph", "symmetric")


def _links_in(
    lines: list[str], first_vertex: int, n: int, skipped: int, has_weights: int, place: Callable[[int], str]
) -> tuple[Array, Array, Array]:
    """Their vertices, neighbours and weights."""
    counts = np.array([len(line.split()) for line in lines])
    if (vertex := first_true(counts < skipped)) is not None:
        raise InputError(f"{place(first_vertex + vertex)}: lacks the weight of its vertex")
    vertices = np.repeat(np.arange(first_vertex, first_vertex + len(lines)), counts)
    text = " ".join(lines)
    entries = quick_numbers(text)
    if entries is None or len(entries) != len(vertices):
        entries = to_numbers(text.split(), ".", lambda index: place(vertices[index]))
    positions = np.arange(len(entries)) - np.repeat(np.cumsum(counts) - counts, counts) - skipped
    is_neighbour = (positions >= 0) & (positions % (1 + has_weights) == 0)
    is_wrong = (entries % 1 != 0) | (is_neighbour & ((entries < 1) | (entries > n)))
    is_wrong |= is_neighbour & (positions + skipped + has_weights >= np.repeat(counts, counts))
    if (at := first_true(is_wrong)) is not None:
        weighted = ", each with its weight" * has_weights
        raise InputError(f"{place(vertices[at])}: must list whole numbers: neighbours from 1 to {n}{weighted}")
    neighbours = np.flatnonzero(is_neighbour)
    return vertices[neighbours], entries[neighbours].astype(np.int64) - 1, entries[neighbours + has_weights]


def from_scotch(text: str, source: str, reading: Reading) -> Table:
    """After the head, each vertex has `[label] [load] degree`, and then `[weight] neighbour` for each of its arcs."""
    head = re.match(SCOTCH, text)
    assert head
    n, arcs, base, (has_labels, has_weights, has_loads) = *map(int, head.groups()[:3]), map(int, head[4].zfill(3))
    check_sparse_size(n, source)
    words = text[head.end() :].split()

    def place_of_word(index: int) -> str:
        rest = text[head.end() :].split(None, index) or [""]
        return f"{source}: line {text.count(chr(10), 0, len(text) - len(rest[-1])) + 1}"

    entries, at = to_numbers(words, ".", place_of_word), 0
    starts: list[int] = []
    if (index := first_true((entries % 1 != 0) | (entries < 0))) is not None:
        raise InputError(f"{place_of_word(index)}: a Scotch graph holds only whole numbers from 0")
    entries, skipped, step = entries.astype(np.int64), has_labels + has_loads, 1 + has_weights
    while len(starts) < n and at + skipped < len(entries):
        starts.append(at)
        at += skipped + 1 + step * int(entries[at + skipped])
    firsts = np.array(starts, np.int64)
    degrees = entries[firsts + skipped]
    if len(starts) < n or at != len(entries) or degrees.sum() != arcs:
        raise InputError(f"{place_of_word(min(at, len(words)))}: lacks its Scotch header's {n} vertices or {arcs} arcs")
    rows = np.repeat(np.arange(n), degrees)
    ends = (firsts + skipped + step * (1 - np.cumsum(degrees) + degrees))[rows] + step * np.arange(arcs)
    names = entries[firsts] if has_labels else np.arange(n) + base
    order = np.argsort(names)
    columns = order[np.searchsorted(names[order], entries[ends]).clip(max=n - 1)]
    if len(wrong := np.r_[ends[names[columns] != entries[ends]], firsts[order[1:][np.diff(names[order]) == 0]]]):
        raise InputError(f"{place_of_word(wrong[0])}: {entries[wrong[0]]} does not name just one vertex")
    sizes = _as_sizes(entries[firsts + has_labels], source, reading) if has_loads and reading.takes_weights else {}
    if has_loads and not sizes:
        reading.account.leave_out(source, *_VERTEX_WEIGHTS)
    weights = entries[ends - 1] if has_weights else None
    links = _symmetric(n, rows, columns, weights, lambda i: place_of_word(firsts[i]), source)
    labels = list(map(str, names.tolist()))
    return Table(links, labels, labels, "Scotch graph", sites=sizes)
