"""The graph formats of METIS and Matrix Market."""

import io
import re
from typing import Any

import numpy as np

from qap_mpi.errors import InputError, describe
from qap_mpi.files.numbers import to_numbers
from qap_mpi.files.source import Reading, optional
from qap_mpi.model.basics import check_size
from qap_mpi.model.labelled import Table

SPARSE = "sparse matrix"


def is_matrix_market(text: str) -> bool:
    return text[:200].lstrip().lower().startswith("%%matrixmarket")


def from_matrix_market(text: str, source: str) -> Table:
    scipy_io, data = optional("scipy.io", source), text.lstrip().encode() + b"\n"
    try:
        rows, columns, entries, layout, _, symmetry = scipy_io.mminfo(io.BytesIO(data))
        check_size(max(rows, columns), source)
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
    check_size(max(matrix.shape), source)
    if hasattr(matrix, "check_format"):
        matrix.check_format()  # an index out of range would otherwise be written to
    return Table(matrix.astype(np.result_type(matrix.dtype, np.int64)).toarray(), form=SPARSE)


def from_metis(text: str, source: str, reading: Reading) -> Table:
    """`n edges [format [weights]]`, then a line for each vertex with its neighbours, from 1."""
    lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if not line.lstrip().startswith("%")]
    start = next((i for i, (_, line) in enumerate(lines) if line.strip()), 0)
    head = lines and re.fullmatch(
        r"(\d{1,12})\s+(\d{1,12})(?:\s+([01]{1,3})(?:\s+(\d{1,3}))?)?", lines[start][1].strip()
    )
    if not head or int(head[1]) == 0:
        raise InputError(
            f"{source}: line {lines[start][0] if lines else 1}: a METIS file starts with n and its edge count"
        )
    n, (has_sizes, has_loads, has_weights) = int(head[1]), map(int, (head[3] or "").zfill(3))
    check_size(n, source)
    body, skipped = lines[start + 1 :], has_sizes + has_loads * int(head[4] or 1)
    for number, line in [(number, line) for number, line in body[n:] if line.strip()][:1]:
        raise InputError(f"{source}: line {number}: {line.strip()[:30]!r} is left over after {n} vertices")
    values, listed = np.zeros((n, n), np.int64), 0
    for vertex, (number, line) in enumerate(body[:n]):
        entries = to_numbers(line.split(), ".", lambda _, line=number: f"{source}: line {line}")[skipped:]  # type: ignore[misc]
        neighbours = entries[:: 1 + has_weights] - 1
        if (
            entries.dtype.kind == "f"
            or len(entries) % (1 + has_weights)
            or ((neighbours < 0) | (neighbours >= n)).any()
        ):
            raise InputError(
                f"{source}: line {number}: must list whole numbers: neighbours from 1 to {n}"
                + ", each with its weight" * has_weights
            )
        np.add.at(values[vertex], neighbours, entries[1::2] if has_weights else 1)
        listed += len(neighbours)
    if listed != 2 * int(head[2]):
        raise InputError(f"{source}: line {lines[start][0]}: promises {head[2]} edges, but {listed / 2:g} follow")
    for i, j in np.argwhere(values != values.T)[:1]:
        raise InputError(
            f"{source}: line {body[min(i, len(body) - 1)][0]}: vertices {i + 1} and {j + 1} differ on their edge"
        )
    if skipped:
        reading.notes.append(f"{source}: left out the weights of the vertices, since each takes one location")
    return Table(values, form="METIS graph, each edge in both directions")
