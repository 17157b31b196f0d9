"""pandas' DataFrames and networkx's graphs, known by what they can do, so that neither library is imported."""

from typing import Any

import numpy as np

from qap_mpi.errors import InputError
from qap_mpi.io.formats.arrays import from_sparse
from qap_mpi.io.formats.graphs import from_networkx
from qap_mpi.io.labels import as_label
from qap_mpi.io.options import Reading
from qap_mpi.io.sheet import Column, Sheet, cell_text, check_extent
from qap_mpi.io.table import Table


def is_frame(given: Any) -> bool:
    """Return whether it is a DataFrame, or a Series with two levels of labels, as groupby gives."""
    return hasattr(given, "iloc") and (hasattr(given, "columns") or getattr(given.index, "nlevels", 1) > 1)


def is_series(given: Any) -> bool:
    return hasattr(given, "iloc") and not is_frame(given)


def is_graph(given: Any) -> bool:
    return all(hasattr(given, name) for name in ("nodes", "edges", "is_directed"))


def decoded_object(given: Any, name: str, reading: Reading) -> Sheet | Table:
    """Return the cells of a DataFrame, a Series or a graph, or an array as it stands."""
    if is_graph(given):
        return from_networkx(given, name, reading)
    if hasattr(given, "iloc"):
        unnamed = "x" if reading.get("format") == "coordinates" else "value"
        frame = given if hasattr(given, "columns") else given.to_frame(given.name or unnamed)
        return _from_frame(frame, name, reading)
    if hasattr(given, "tocoo"):
        return from_sparse(given, name)
    try:
        array = np.asarray(given)
    except ValueError:
        raise InputError(f"{name} has rows of different lengths") from None
    return Table(array.reshape(-1, 1) if array.ndim < 2 and reading.get("format") == "coordinates" else array)


def _from_frame(frame: Any, source: str, reading: Reading) -> Sheet:
    """Its index becomes the first columns and its column labels the header, unless they are only pandas' count."""
    if not frame.size:
        raise InputError(f"{source} must be a matrix with at least one entry, but has shape {frame.shape}")
    check_extent(len(frame), frame.shape[1], source)
    index, names = frame.index, frame.columns
    while names.nlevels > 1 and names.get_level_values(0).nunique() == 1:
        reading.account.leave_out(source, "the first level of the columns' labels")
        names = names.droplevel(0)
    if names.nlevels > 1:
        raise InputError(f"{source}: its columns have {names.nlevels} levels; choose one, as frame[{names[0][0]!r}]")
    has_header, has_stub = not _is_count(names), not _is_count(index)
    if len(index) == len(names) and index.nlevels == 1 and set(index) == set(names):
        has_header = has_stub = (has_header or has_stub) and (index.is_unique or list(index) != list(names))
        if not index.is_unique and not has_header:
            reading.account.leave_out(source, "the labels, which are not all different")
    corners = ["from", "to"] if list(index.names) == [None, None] else index.names
    columns = [
        Column([cell_text(corner)] * has_header + list(map(_label, index.get_level_values(level))))
        for level, corner in enumerate(corners if has_stub else ())
    ]
    columns += [_column([_label(name)] * has_header, frame.iloc[:, i]) for i, name in enumerate(names)]
    is_pivot = index.name is not None and names.name is not None
    return Sheet.from_columns(source, columns, has_header, has_stub=has_stub and index.nlevels == 1, is_pivot=is_pivot)


def _is_count(axis: Any) -> bool:
    return axis.name is None and axis.dtype.kind == "i" and bool((axis == np.arange(len(axis))).all())


def _label(value: object) -> str:
    return as_label(value) if cell_text(value) else ""


def _column(head: list[str], series: Any) -> Column:
    if series.dtype.kind not in "biuf":
        missing = series.isna().tolist()
        return Column(head + ["" if gap else cell_text(x) for x, gap in zip(series.tolist(), missing, strict=True)])
    is_real = series.dtype.kind == "f" or series.hasnans or (series.dtype.kind == "u" and series.max() >= 2**63)
    return Column(head, series.to_numpy(np.float64, na_value=np.nan) if is_real else series.to_numpy(np.int64))
