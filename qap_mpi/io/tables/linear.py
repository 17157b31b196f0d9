"""A linear term, brought into the order of the facilities and the locations."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qap_mpi.io.labels import counts_up, is_a_count, matching_order, shared_labels
from qap_mpi.io.options import Reading
from qap_mpi.io.refusal import Misfit
from qap_mpi.io.table import Table
from qap_mpi.io.tables.order import Order, positions_of_unlabelled
from qap_mpi.model.matrices.basics import Array
from qap_mpi.model.matrices.held import Matrix
from qap_mpi.model.matrices.sparse import Sparse


class Axis(NamedTuple):
    """The facilities or the locations, as a linear term must match them."""

    noun: str
    size: int
    labels: Sequence[str] | None
    order: Order = Order()

    def names(self) -> Sequence[str]:
        return self.labels or [str(i + 1) for i in range(self.size)]


def turned_right(table: Table, facilities: Axis, locations: Axis) -> Table:
    """Return the table with the facilities as its rows, if its labels or its shape show that they are its columns."""
    rows, columns = named_in(table)
    if rows or columns:
        straight = shared_labels(rows, facilities.names()) + shared_labels(columns, locations.names())
        turned = shared_labels(rows, locations.names()) + shared_labels(columns, facilities.names())
        is_turned = turned > straight and not any(side and is_a_count(side) for side in (rows, columns))
        is_turned = is_turned or (straight == 0 < turned and bool(facilities.labels or locations.labels))
    else:
        is_turned = table.values.shape == (locations.size, facilities.size) != table.values.shape[::-1]
    if not is_turned:
        return table
    values = table.values
    if isinstance(values, Sparse):
        values = Sparse.of(values.shape[::-1], values.columns, values.rows, values.values, "C")
    else:
        values = values.T
    return table._replace(values=values, rows=table.columns, columns=table.rows)


def named_in(table: Table) -> tuple[list[str], list[str]]:
    """Return its labels of facilities, and of locations."""
    names = table.rows or []
    if "from" not in table.roles:
        return names, table.columns or []
    return [names[i] for i in np.unique(table.values.rows)], [names[i] for i in np.unique(table.values.columns)]


def aligned_linear(table: Table, facilities: Axis, locations: Axis, source: str, reading: Reading) -> Matrix:
    """Return the costs by facility and location. Facilities that a table with labels leaves out cost 0."""
    shape = facilities.size, locations.size
    values = table.values
    if "from" in table.roles:
        rows = _positions_in_list(values.rows, table.rows or [], facilities, source)
        columns = _positions_in_list(values.columns, table.rows or [], locations, source)
        return Sparse.of(shape, rows, columns, values.values, source)
    height, width = values.shape
    if width != shape[1] or height > shape[0] or (height < shape[0] and not table.rows):
        if table.columns and locations.labels:
            _positions(table.columns, locations, source)
        if table.rows and facilities.labels:
            _positions(table.rows, facilities, source)
        cause = f"needs {shape[0]} rows (facilities) and {shape[1]} columns (locations), but has {height} and {width}"
        raise Misfit(source, cause, [reading.choice("a list of pairs", format="pairs")] if width <= 3 else [])
    rows = _positions_in_matrix(table, table.rows, facilities, source, reading)
    columns = _positions_in_matrix(table, table.columns, locations, source, reading)
    if isinstance(values, Sparse):
        return Sparse.of(shape, rows[values.rows], columns[values.columns], values.values, source)
    if height == shape[0] and (np.diff(rows) == 1).all() and (np.diff(columns) == 1).all():
        return values
    aligned = np.zeros(shape, values.dtype)
    aligned[np.ix_(rows, columns)] = values
    return aligned


def _positions(labels: Sequence[str], axis: Axis, source: str) -> Array:
    return np.array(matching_order(labels, axis.names(), f"{source}: the label", axis.noun), np.int64)


def _positions_in_list(listed: Array, names: list[str], axis: Axis, source: str) -> Array:
    used, indices = np.unique(listed, return_inverse=True)
    return _positions([names[i] for i in used], axis, source)[indices]


def _positions_in_matrix(table: Table, labels: list[str] | None, axis: Axis, source: str, reading: Reading) -> Array:
    """Return the position of each row, or column, among the facilities, or locations."""
    if labels and axis.labels:
        is_made_up = len(labels) == axis.size and is_a_count(labels) and not shared_labels(labels, axis.labels)
        if not is_made_up:
            return _positions(labels, axis, source)
    elif labels and all(map(str.isdecimal, labels)) and len(max(labels, key=len)) < 10:
        # Items without labels count from 1, but pandas numbers all of them from 0.
        if len(labels) == axis.size and counts_up(sorted(labels, key=int)):
            return np.array(list(map(int, labels))) - min(map(int, labels))
        if len(labels) < axis.size:
            return _positions(labels, axis, source)
    elif labels and len(labels) < axis.size:
        return _positions(labels, axis, source)
    if table.is_array or not axis.labels:
        return np.arange(axis.size)
    return positions_of_unlabelled(axis.labels, axis.order, source, reading)
