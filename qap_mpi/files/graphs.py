"""The graph formats of METIS and Matrix Market."""

import io
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from qap_mpi.errors import InputError, describe
from qap_mpi.files.numbers import quick_numbers, to_numbers
from qap_mpi.files.source import Reading, optional
from qap_mpi.model.basics import Array, check_size, check_sparse_size, row_blocks
from qap_mpi.model.labelled import Table
from qap_mpi.model.sparse import Sparse

SPARSE = "sparse matrix"
_FIRST_LINE = re.compile(r"^[^\S\n]*[^%\s].*", re.M)
_METIS_HEAD = re.compile(r"(\d{1,12})\s+(\d{1,12})(?:\s+([01]{1,3})(?:\s+(\d{1,3}))?)?")


def is_matrix_market(text: str) -> bool:
    return text[:200].lstrip().lower().startswith("%%matrixmarket")


def from_matrix_market(text: str, source: str) -> Table:
    scipy_io, data = optional("scipy.io", source), text.lstrip().encode() + b"\n"
    try:
        rows, columns, entries, layout, _, symmetry = scipy_io.mminfo(io.BytesIO(data))
        (check_size if layout == "array" else check_sparse_size)(max(rows, columns), source)
        if layout == "coordinate" and entries > data.count(b"\n"):
            raise ValueError(f"the file is truncated: it has fewer than its {entries} entries")
        matrix = scipy_io.mmread(io.BytesIO(data))
    except InputError:
        raise
    except (ValueError, IndexError, OverflowError, RuntimeError) as error:
        raise InputError(f"{source}: cannot be read as Matrix Market: {describe(error)}") from None
    if matrix.dtype.kind == "c":
        raise InputError(f"{source}: holds complex numbers")
    table = Table(matrix) if layout == "array" else from_sparse(matrix, source)
    return table if symmetry == "general" else table._replace(form=f"{symmetry} matrix, each entry in both directions")


def from_sparse(matrix: Any, source: str) -> Table:
    if hasattr(matrix, "check_format"):
        matrix.check_format()  # an index out of range would otherwise be written to
    return Table(Sparse.from_matrix(matrix, source), form=SPARSE)


def promised_numbers(head: str, source: str, is_metis: bool) -> int | None:
    """About how many a file has, if its first lines are those of a graph. Too large a one is refused."""
    first = _FIRST_LINE.search(head)
    sizes = first and _METIS_HEAD.fullmatch(first[0].strip())
    if first and is_matrix_market(head) and (counts := re.fullmatch(r"(\d+)\s+(\d+)\s+(\d+)", first[0].strip())):
        check_sparse_size(max(int(counts[1]), int(counts[2])), source)
        return 3 * int(counts[3])
    if sizes and is_metis:
        check_sparse_size(int(sizes[1]), source)
        return 2 * int(sizes[1]) + 4 * int(sizes[2])
    return None


def from_metis(text: str, source: str, reading: Reading) -> Table:
    """`n edges [format [weights]]`, then a line for each vertex with its neighbours, from 1."""
    first = _FIRST_LINE.search(text)
    head, top = (
        first and _METIS_HEAD.fullmatch(first[0].strip()),
        text.count("\n", 0, first.start() if first else 0) + 1,
    )
    if not first or not head or int(head[1]) == 0:
        raise InputError(f"{source}: line {top}: a METIS file starts with n and its edge count")
    n, (has_sizes, has_loads, has_weights) = int(head[1]), map(int, (head[3] or "").zfill(3))
    check_sparse_size(n, source)
    skipped, rest = has_sizes + has_loads * int(head[4] or 1), text[first.end() + 1 :]
    lines = rest.split("\n", n + rest.count("%"))
    numbers = [number for number, line in enumerate(lines) if "%" not in line or line.lstrip()[0] != "%"]
    for number in numbers[n:]:
        if extra := _FIRST_LINE.search(lines[number]):
            at = top + 1 + number + lines[number].count("\n", 0, extra.start())
            raise InputError(f"{source}: line {at}: {extra[0].strip()[:30]!r} is left over after {n} vertices")
    numbers, parts = numbers[:n], [(np.zeros(0, np.int64),) * 3]

    def place(vertex: int) -> str:
        return f"{source}: line {top + 1 + numbers[min(vertex, len(numbers) - 1)]}"

    for block in row_blocks(len(numbers), 4):
        body = [lines[number] for number in numbers[block]]
        parts.append(_links_in(body, block.start, n, skipped, has_weights, place))
    rows, columns, weights = map(np.concatenate, zip(*parts, strict=True))
    if len(rows) != 2 * int(head[2]):
        raise InputError(f"{source}: line {top}: promises {head[2]} edges, but {len(rows) / 2:.12g} follow")
    graph = Sparse.of((n, n), rows, columns, weights, source)
    if (pair := graph.first_asymmetry()) is not None:
        raise InputError(f"{place(min(pair))}: vertices {min(pair) + 1} and {max(pair) + 1} differ on their edge")
    if skipped:
        reading.notes.append(f"{source}: left out the weights of the vertices, since each takes one location")
    return Table(graph, form="METIS graph, each edge in both directions")


def _links_in(
    lines: list[str], first_vertex: int, n: int, skipped: int, has_weights: int, place: Callable[[int], str]
) -> tuple[Array, Array, Array]:
    """Their vertices, neighbours and weights."""
    counts = np.array([len(line.split()) for line in lines])
    vertices = np.repeat(np.arange(first_vertex, first_vertex + len(lines)), counts)
    text = " ".join(lines)
    entries = quick_numbers(text)
    if entries is None or len(entries) != len(vertices):
        entries = to_numbers(text.split(), ".", lambda index: place(vertices[index]))
    positions = np.arange(len(entries)) - np.repeat(np.cumsum(counts) - counts, counts) - skipped
    is_neighbour = (positions >= 0) & (positions % (1 + has_weights) == 0)
    is_wrong = (entries % 1 != 0) | (is_neighbour & ((entries < 1) | (entries > n)))
    is_wrong |= is_neighbour & (positions + skipped + has_weights >= np.repeat(counts, counts))
    for vertex in vertices[is_wrong][:1]:
        raise InputError(
            f"{place(vertex)}: must list whole numbers: neighbours from 1 to {n}"
            + ", each with its weight" * has_weights
        )
    neighbours = np.flatnonzero(is_neighbour)
    weights = entries[neighbours + 1] if has_weights else np.ones(len(neighbours), np.int8)
    return vertices[neighbours], entries[neighbours].astype(np.int64) - 1, weights
