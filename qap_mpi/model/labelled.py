"""Entries with labels, as every form of input yields them, and the one step that aligns them."""

import unicodedata
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from qap_mpi.errors import InputError, suggestion
from qap_mpi.model.basics import Array, check_size
from qap_mpi.model.sparse import Sparse

EDGE_LIST = "edge list"


class Table(NamedTuple):
    values: Any  # an array, a Sparse or a Formula
    rows: list[str] | None = None
    columns: list[str] | None = None
    form: str = "matrix"


def as_label(value: object) -> str:
    """A whole number reads the same whether it was kept as text, as an integer or as a real."""
    text = str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)
    return " ".join(unicodedata.normalize("NFC", text).split())


def stack_advice(shape: Sequence[int]) -> str:
    return (
        f"is a stack of matrices, of shape {tuple(shape)}, and a run solves one instance. Give each on its own; "
        "or, of several flows for one distance matrix in files, choose with --objective K"
    )


def _key_for(*label_lists: Sequence[str]) -> Callable[[str], str]:
    """Letter case counts only where it tells two labels apart, and 2.0 is 2."""

    def loose(label: str) -> str:
        return label.casefold().removesuffix(".0")

    return str if any(len(set(map(loose, labels))) < len(labels) for labels in label_lists) else loose


def share_labels(first: Sequence[str], second: Sequence[str]) -> bool:
    key = _key_for(first, second)
    return not set(map(key, first)).isdisjoint(map(key, second))


def matching_order(wanted: Sequence[str] | None, present: list[str] | None, owner: str, noun: str) -> list[int] | slice:
    """Where each wanted label stands among those present."""
    if wanted is None or present is None:
        return slice(None)
    key = _key_for(wanted, present)
    position = {key(label): index for index, label in enumerate(present)}
    for label in wanted:
        if key(label) not in position:
            unused = [other for other in present if key(other) not in map(key, wanted)]
            hint = suggestion(label, unused) or (f"; is it {unused[0]!r}?" if len(unused) == 1 else "")
            raise InputError(f"{owner} {label!r} has no {noun} of that name{hint}")
    return [position[key(label)] for label in wanted]


def aligned(table: Table, of_flows: bool, source: str, notes: list[str]) -> Table:
    """Square, with one list of labels. A facility that is missing from one side has no flow on that side."""
    values, rows, columns, form = table
    if of_flows and rows and columns and rows != columns:
        key = _key_for(rows, columns)
        in_rows, in_columns = set(map(key, rows)), set(map(key, columns))
        senders = [label for label in rows if key(label) not in in_columns]
        receivers = [label for label in columns if key(label) not in in_rows]
        if len(senders) == len(rows) == len(columns) > 1 and not values.diagonal().any():
            raise InputError(
                f"{source}: no row has the label of a column ({rows[0]!r}, {columns[0]!r}). If they are the same "
                "facilities, label them alike; if not, give the flows as an edge list"
            )
        if senders or receivers:
            check_size(len(rows) + len(receivers), source)
            notes += [
                f"{source}: no {side} for {_some(labels)}, so no flow {way} there; check the spelling if that is wrong"
                for labels, side, way in ((senders, "column", "ends"), (receivers, "row", "starts"))
                if labels
            ]
            values = np.pad(values, ((0, len(receivers)), (0, len(senders))))
            rows, columns = rows + receivers, columns + senders
    if values.shape[0] != values.shape[1]:
        raise InputError(
            f"{source}: the matrix is not square: it has {values.shape[0]} rows and {values.shape[1]} columns"
        )
    if rows and columns and rows != columns:
        values = values[:, matching_order(rows, columns, f"{source}: the row", "column")]
    return Table(values, rows or columns, rows or columns, form)


def aligned_linear(
    table: Table, facilities: Sequence[str] | None, locations: Sequence[str] | None, source: str
) -> Array:
    rows = matching_order(facilities, table.rows, f"{source}: the facility", "row")
    return table.values[rows][:, matching_order(locations, table.columns, f"{source}: the location", "column")]


def _some(labels: Sequence[str]) -> str:
    return ", ".join(map(repr, labels[:4])) + (f" and {len(labels) - 4} more" if len(labels) > 4 else "")


def from_edges(
    starts: Sequence[str], ends: Sequence[str], weights: Array, source: str, vertices: Sequence[str] = ()
) -> Table:
    """Repeated pairs add up. Unless the vertices are listed, numbers come in rising order and names as first met."""
    labels = list(dict.fromkeys([*vertices, *(label for pair in zip(starts, ends, strict=True) for label in pair)]))
    if not vertices and all(label.isdecimal() and len(label) < 20 for label in labels):
        labels.sort(key=int)
    position = {label: index for index, label in enumerate(labels)}
    rows, columns = (np.array([position[label] for label in side], np.intp) for side in (starts, ends))
    return Table(Sparse.of((len(labels), len(labels)), rows, columns, weights, source), labels, labels, EDGE_LIST)


def from_numbered_edges(ends: Array, weights: Array, source: str) -> Table:
    """As from_edges, for two columns of whole numbers, and quicker."""
    if ends.max() < 4 * ends.size:
        is_used = np.bincount(ends.ravel()) > 0
        numbers, indices = np.flatnonzero(is_used), (np.cumsum(is_used, dtype=np.int32) - 1)[ends]
    else:
        numbers = np.unique(ends)
        indices = np.searchsorted(numbers, ends).astype(np.int32)
    values = Sparse.of((len(numbers), len(numbers)), indices[:, 0], indices[:, 1], weights, source)
    labels = list(map(str, numbers.tolist()))
    return Table(values, labels, labels, EDGE_LIST)


def with_reverse(table: Table, source: str) -> Table:
    return table._replace(values=table.values.both_ways(source), form=f"{table.form}, each link in both directions")


def distances_from_edges(starts: Sequence[str], ends: Sequence[str], lengths: Array, source: str) -> Table:
    """Every pair must be there once, in one direction or in both."""
    table, counts = (from_edges(starts, ends, x, source) for x in (lengths, np.ones(len(lengths), np.int64)))
    check_size(len(table.values), source)
    values, listed = table.values[:], counts.values[:]
    absent = (listed + listed.T + np.eye(len(listed))) == 0
    for wrong, cause in ((listed > 1, "more than one distance"), (absent, "no distance")):
        if wrong.any() and table.rows:
            i, j = np.argwhere(wrong)[0]
            raise InputError(f"{source}: there is {cause} from {table.rows[i]!r} to {table.rows[j]!r}")
    return table._replace(values=np.where(listed, values, values.T), form="list of pairs")
