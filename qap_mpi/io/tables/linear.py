"""A linear term, brought into the order of the facilities and the locations."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from qap_mpi.errors import InputError
from qap_mpi.io.labels import matching_order, shared_labels
from qap_mpi.io.options import Reading
from qap_mpi.io.table import Table
from qap_mpi.matrices.basics import Array
from qap_mpi.matrices.held import Matrix
from qap_mpi.matrices.sparse import Sparse

_WORDS = ("facility", "row"), ("location", "column")


def aligned_linear(
    table: Table, sides: tuple[Any, Any], shape: tuple[int, int], source: str, reading: Reading
) -> Matrix:
    """`sides` are the labels of the facilities and the locations. Without any, they are numbered."""
    if "from" in table.roles:
        return _from_pairs(table, sides, shape, source)
    if _is_transposed(table, sides, shape):
        reading.note(f"{source}: has a row for each location and a column for each facility, so it was transposed")
        flipped = table.values
        if isinstance(flipped, Sparse):
            flipped = Sparse.of(flipped.shape[::-1], flipped.columns, flipped.rows, flipped.values, source)
        table = Table(flipped if isinstance(flipped, Sparse) else flipped.T, table.columns, table.rows)
    values = table.values
    if table.rows and len(table.rows) < shape[0] and isinstance(values, np.ndarray):
        table, values = _with_all_rows(table, sides[0] or [str(i + 1) for i in range(shape[0])], source, reading)
    if values.shape != shape:
        advice = f"; if it lists pairs, say {reading.advice('format', 'pairs')}" * (values.shape[1] <= 3)
        needs = f"needs {shape[0]} rows (facilities) and {shape[1]} columns (locations)"
        raise InputError(f"{source}: {needs}, but has {values.shape[0]} and {values.shape[1]}{advice}")
    for axis, (wanted, present, (owner, noun)) in enumerate(zip(sides, table[1:3], _WORDS, strict=True)):
        if not present and wanted and (table.rows or table.columns):
            reading.note(f"{source}: took the {noun}s in the order of the {owner} labels, since they have none")
        if not present:
            continue
        for first in (0, 1) if wanted is None else ():
            numbers = [str(first + i) for i in range(len(present))]
            wanted = numbers if shared_labels(numbers, present) == len(present) else wanted
        if wanted is None:
            reading.note(f"{source}: took the {noun}s in their order, since no {owner} has a label")
            continue
        order = matching_order(wanted, present, f"{source}: the {owner}", noun)
        if isinstance(values, Sparse):
            ends = [values.rows, values.columns]
            ends[axis] = np.argsort(order)[ends[axis]]
            values = Sparse.of(shape, ends[0], ends[1], values.values, source)
        else:
            values = values.take(order, axis)
    return values


def named_in(table: Table) -> list[list[str]]:
    """Its labels of facilities, and of locations."""
    if "from" not in table.roles:
        return [table.rows or [], table.columns or []]
    return [[(table.rows or [])[i] for i in np.unique(ends)] for ends in (table.values.rows, table.values.columns)]


def _is_transposed(table: Table, sides: tuple[Any, Any], shape: tuple[int, int]) -> bool:
    if table.rows and table.columns and all(sides):
        return not shared_labels(table.rows, sides[0]) and shared_labels(table.rows, sides[1]) == len(table.rows)
    return table.values.shape == shape[::-1] != shape and shape[0] > 3  # fewer columns may be a list of pairs


def _with_all_rows(table: Table, facilities: Sequence[str], source: str, reading: Reading) -> tuple[Table, Array]:
    values = np.zeros((len(facilities), table.values.shape[1]), table.values.dtype)
    values[matching_order(table.rows or [], facilities, f"{source}: the row", "facility")] = table.values
    reading.account.inputs[-1]["form"] += f", with rows for {len(table.values)} of the {len(values)} facilities"
    return table._replace(rows=list(facilities)), values


def _from_pairs(table: Table, sides: tuple[Any, Any], shape: tuple[int, int], source: str) -> Sparse:
    """Its two columns of names were read as one list of labels. A side without labels counts from 1."""
    ends, names = [], table.rows or []
    given = table.values.rows, table.values.columns
    for listed, labels, size, (owner, _) in zip(given, sides, shape, _WORDS, strict=True):
        used, positions = np.unique(listed, return_inverse=True)
        known = labels or [str(i + 1) for i in range(size)]
        order = matching_order([names[i] for i in used], known, f"{source}: the label", owner)
        ends.append(np.array(order, np.int64)[positions])
    return Sparse.of(shape, ends[0], ends[1], table.values.values, source)
