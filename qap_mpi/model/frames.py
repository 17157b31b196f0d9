"""pandas' DataFrames and networkx's graphs, known by what they can do, so that neither library is imported."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from qap_mpi.errors import InputError
from qap_mpi.model import headers, labelled
from qap_mpi.model.basics import Array
from qap_mpi.model.geometry import from_coordinates, from_topology
from qap_mpi.model.labelled import Table, as_label


def is_frame(given: Any) -> bool:
    return all(hasattr(given, name) for name in ("index", "columns", "iloc"))


def is_graph(given: Any) -> bool:
    return all(hasattr(given, name) for name in ("nodes", "edges", "is_directed"))


def table_from(given: Any, letter: str, maximize: bool) -> Table:
    """The flows A or the distances B. Anything else than a frame or a graph passes through as it is."""
    notes: list[str] = []
    if is_graph(given):
        table = _from_graph(given, letter)
        if letter == "B" and not maximize and len(table.values.values) < len(given) * (len(given) - 1):
            notes.append("B: vertices without an edge between them are at distance 0; to match graphs, maximize")
    elif is_frame(given) and given.size:
        table = labelled.aligned(_from_frame(given, letter, notes), letter == "A", letter, notes)
    else:
        table = Table(given)
    for note in notes:
        warnings.warn(note, stacklevel=3 if letter == "A" else 4)
    return table


def distances_from(B: Any, coordinates: Any, metric: str | None, maximize: bool) -> Table:
    if (B is None) == (coordinates is None):
        raise InputError("give either B (a matrix, or a topology such as 'grid:4x5') or coordinates")
    if coordinates is None and metric is not None:
        raise InputError("metric applies only to coordinates")
    if coordinates is None:
        return from_topology(B) if isinstance(B, str) else table_from(B, "B", maximize)
    if is_frame(coordinates):
        return _from_sites_frame(coordinates, "coordinates", metric)
    try:
        points = np.asarray(coordinates)
    except ValueError:
        raise InputError("coordinates has rows of different lengths") from None
    return from_coordinates(points.reshape(-1, 1) if points.ndim < 2 else points, None, metric, "coordinates")


def _from_sites_frame(frame: Any, letter: str, metric: str | None) -> Table:
    columns = _labels(frame.columns, letter)
    name = headers.find("name", columns)
    axes = headers.axis_columns(columns) or [i for i in range(len(columns)) if i != name]
    names = frame.index if name is None else frame.iloc[:, name]
    labels = None if _is_default(names) else _labels(names, letter)
    return from_coordinates(_numbers(frame.iloc[:, axes], letter), labels, metric, letter)


def linear_from(given: Any, facilities: Sequence[str] | None, locations: Sequence[str] | None) -> Any:
    if not is_frame(given):
        return given
    rows, columns = (None if _is_default(axis) else _labels(axis, "C") for axis in (given.index, given.columns))
    return labelled.aligned_linear(Table(_numbers(given, "C"), rows, columns), facilities, locations, "C")


def _from_graph(graph: Any, letter: str) -> Table:
    vertices = dict(zip(graph.nodes, _labels(graph.nodes, letter), strict=True))
    edges = list(graph.edges(data="weight", default=1))
    weights = np.array([weight for *_, weight in edges] or np.zeros(0, np.int64))
    if weights.dtype.kind not in "biuf":
        raise InputError(f"{letter}: the weights of the edges must be real numbers")
    starts, ends = ([vertices[edge[side]] for edge in edges] for side in (0, 1))
    table = labelled.from_edges(starts, ends, weights, letter, list(vertices.values()))
    return table if graph.is_directed() else labelled.with_reverse(table, letter)


def _from_frame(frame: Any, letter: str, notes: list[str]) -> Table:
    if list(frame.index) == list(frame.columns) and not frame.index.is_unique:
        return Table(_numbers(frame, letter))
    columns = _labels(frame.columns, letter)
    if not labelled.share_labels([as_label(label) for label in frame.index], columns):
        if (pair := headers.edge_columns(columns)) is not None:
            return _from_edge_frame(frame, columns, pair, letter, notes)
        if letter == "B" and headers.axis_columns(columns) is not None:
            notes.append("B: holds coordinates, and their distances are manhattan")
            return _from_sites_frame(frame, letter, None)
    # In a pivot, a pair that was not listed has no flow.
    is_pivot = frame.columns.name is not None and frame.index.name is not None
    values, rows = (
        _numbers(frame.fillna(0) if is_pivot and letter == "A" else frame, letter),
        _labels(frame.index, letter),
    )
    if set(rows) == set(columns):
        return (
            Table(values) if _is_default(frame.index) and _is_default(frame.columns) else Table(values, rows, columns)
        )
    if len(rows) != len(columns) and (_is_default(frame.index) or _is_default(frame.columns)):
        raise InputError(
            f"{letter}: the matrix is not square: it has {len(rows)} rows and {len(columns)} columns. "
            "An edge list needs columns named from and to, and coordinates x and y"
        )
    if is_pivot or len(rows) != len(columns):
        return Table(values, rows, columns)
    if _is_default(frame.index) or _is_default(frame.columns):
        return Table(values, columns if _is_default(frame.index) else rows)
    if not labelled.share_labels(rows, columns) and (frame.index.name is None or not values.diagonal().any()):
        notes.append(f"{letter}: no row has the label of a column, so they were taken to be in the same order")
        return Table(values, rows)
    return Table(values, rows, columns)


def _from_edge_frame(frame: Any, columns: list[str], pair: tuple[int, int], letter: str, notes: list[str]) -> Table:
    numeric = [i for i in range(len(columns)) if i not in pair and frame.iloc[:, i].dtype.kind in "biuf"]
    weight = headers.find("weight", columns)
    if weight is None and len(numeric) > 1:
        raise InputError(f"{letter}: the edge list has several columns of numbers; name one of them weight")
    weight = weight if weight is not None and weight not in pair else next(iter(numeric), None)
    if frame.iloc[:, list(pair)].isna().any(axis=None):
        raise InputError(f"{letter}: an edge lacks one of its ends")
    starts, ends = ([as_label(label) for label in frame.iloc[:, i].tolist()] for i in pair)
    weights = np.ones(len(frame), np.int64) if weight is None else _numbers(frame.iloc[:, [weight]], letter)[:, 0]
    if letter == "B":
        return labelled.distances_from_edges(starts, ends, weights, letter)
    notes.append(f"{letter}: holds an edge list, and each line counts in its own direction")
    return labelled.from_edges(starts, ends, weights, letter)


def _is_default(axis: Any) -> bool:
    """Whether it is only the count that pandas gives to an axis without labels."""
    return axis.name is None and axis.dtype.kind == "i" and list(axis) == list(range(len(axis)))


def _labels(axis: Any, letter: str) -> list[str]:
    labels = [as_label(label) for label in axis]
    if len(set(labels)) < len(labels):
        twice = next(label for i, label in enumerate(labels) if label in labels[:i])
        raise InputError(f"{letter}: the label {twice!r} is used twice")
    return labels


def _numbers(frame: Any, letter: str) -> Array:
    for row, column in np.argwhere(frame.isna().to_numpy())[:1]:
        raise InputError(f"{letter}: the entry in row {frame.index[row]}, column {frame.columns[column]} is missing")
    values = np.array(frame.to_numpy().tolist()) if frame.to_numpy().dtype.kind == "O" else frame.to_numpy()
    if values.dtype.kind not in "biuf":
        raise InputError(f"{letter} must hold real numbers; a column of labels belongs in its index")
    return values
