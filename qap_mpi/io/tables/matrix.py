"""A matrix, with or without labels, of numbers or of a relationship chart's letters."""

import re
from functools import partial

import numpy as np

from qap_mpi.io import headers
from qap_mpi.io.labels import shared_labels
from qap_mpi.io.options import Reading
from qap_mpi.io.sheet import NUMBER, ROOM_FOR_LABELS, TEXT, Sheet, mostly_text
from qap_mpi.io.table import Table, not_square
from qap_mpi.io.tables import ratings
from qap_mpi.io.tables.entries import matrix_from
from qap_mpi.io.tables.layout import Layout, arranged, layout_of_numbers, stated_labels
from qap_mpi.io.tables.proposal import Declined, Evidence, Proposal
from qap_mpi.matrices.basics import MAX_SIZE, first_true

_PAIR = re.compile(r"[^\W\d_]{2}|\([^,]+,.+\)|.+(?:->|→| - | to ).+")


def propose_matrix(table: Sheet, reading: Reading) -> Proposal:
    if table.cells.graph is not None or reading.get("columns"):
        raise Declined(f"{table.source}: is a list, not a matrix")
    if len(table) > MAX_SIZE + ROOM_FOR_LABELS:
        raise Declined(not_square(table.source, len(table), table.width))
    corner = table[1:9, 1:30]
    if reading.role == "flow" and ratings.are_ratings(cell for i in range(len(corner)) for cell in corner.row(i)):
        return _propose_chart(table, reading)
    body = (layout := layout_of_numbers(table, reading)).body
    is_text = body.kinds == TEXT
    if is_text.all(axis=0).any() or is_text.sum() > (body.kinds == NUMBER).sum() + min(is_text.shape):
        row, column = np.argwhere(is_text)[0]
        raise Declined(f"{body.place(row, column)}: {body.row(row)[column]!r} is not a number")
    if reading.get("format") == "links" and not (layout.stub or body.has_zero_diagonal):
        raise Declined
    # Three sites have as many rows as axes.
    is_rival = reading.role == "distance" and layout.stub is None and headers.axis_columns(layout.names) is not None
    return Proposal("a matrix", "matrix", _evidence(layout, reading), partial(_read, layout, reading, False), is_rival)


def _propose_chart(table: Sheet, reading: Reading) -> Proposal:
    has_header, has_stub = stated_labels(table, reading)
    has_header = ratings.are_labels(table.row(0)[1:]) if has_header is None else has_header
    has_stub = ratings.are_labels(table[1:].column(0)) if has_stub is None else has_stub
    are_remarks = [has_header and has_stub and not ratings.are_ratings(table[1:].column(i)) for i in range(table.width)]
    layout = arranged(table, has_header, 0 if has_stub else None, np.flatnonzero(are_remarks).tolist())
    evidence = max(_evidence(layout, reading), Evidence.LABELS if layout.body.has_zero_diagonal else Evidence.NONE)
    return Proposal("a relationship chart", "matrix", evidence, partial(_read, layout, reading, True))


def _read(layout: Layout, reading: Reading, is_chart: bool) -> Table:
    reading.account.notes += layout.notes
    if layout.header is not None:
        reading.account.use_header(layout.header, layout.names)
    letters = ratings.values_of_letters(layout.body.source, reading) if is_chart else None
    return matrix_from(layout, reading, letters)._replace(form="relationship chart" if is_chart else "matrix")


def _evidence(layout: Layout, reading: Reading) -> Evidence:
    body, rows, columns = layout.body, layout.rows, layout.columns
    shared = shared_labels(rows, columns) if rows and columns else 0
    evidence = Evidence.LABELS if shared >= min(2, body.width) else Evidence.SHAPE
    axes = headers.axis_columns(columns or []) if reading.role == "distance" else None
    if axes and rows and shared <= len(axes) and shared < max(len(rows), body.width):
        evidence = Evidence.SHAPE  # sites may be called x and y
    evidence = Evidence.STATED if body.cells.is_pivot else evidence
    if fault := _fault_in_widths(layout):
        raise Declined(fault, evidence if evidence > Evidence.SHAPE else Evidence.NONE)
    if reading.role == "linear" or shared or body.cells.is_pivot:
        return evidence
    if rows and columns and reading.reads_links:
        _check_senders_and_receivers(layout, rows, columns, reading)
    elif len(body) + 1 == body.width and not (rows or columns) and not np.tril(body.kinds).any():
        raise Declined(f"{body.place(0)}: holds a triangle without its diagonal; write its zeros, or add labels")
    elif len(body) != body.width:
        raise Declined(not_square(body.source, len(body), body.width))
    return evidence


def _check_senders_and_receivers(layout: Layout, rows: list[str], columns: list[str], reading: Reading) -> None:
    """Where no row is named like a column. A table of properties looks the same, so something must speak for it."""
    body, is_square = layout.body, len(layout.body) == layout.body.width
    is_pivot = headers.find("from", layout.names[:1]) == 0 and headers.find("to", columns) is None
    is_misnamed = is_square and len(body) > 1 and body.has_zero_diagonal
    is_stated = reading.get("format") == "matrix" or (is_square and body.cells.has_stub)
    if is_stated or ((is_pivot or not mostly_text(columns)) and not is_misnamed):
        return
    if body.width == 1 or all(map(_PAIR.fullmatch, rows)):
        raise Declined(
            f"{body.place(0)}: has a pair in one cell ({rows[0]!r}), or just one end; "
            "split it into the columns from and to, which make an edge list"
        )
    raise Declined(
        f"{body.source}: no row has the label of a column ({rows[0]!r}, {columns[0]!r}). If they are the same "
        f"facilities, label them alike; if the rows send to other facilities, say {reading.advice('format', 'matrix')}"
    )


def _fault_in_widths(layout: Layout) -> str | None:
    body, widths = layout.body, layout.body.widths
    for column in np.flatnonzero(~body.kinds.any(axis=0)) if body.width > len(body) else ():
        if column and not (layout.columns and layout.columns[column]):
            return (
                f"{(layout.header or body).place(0)}, column {body.columns[column] + 1}: the whole column is empty; "
                "delete it, or write zeros in it if it belongs to the matrix"
            )
    is_lower_triangle = widths[0] in (0, 1) and (np.diff(widths) == 1).all()
    expected = body.width if layout.columns and layout.columns[-1] else body.usual_width
    if not is_lower_triangle and (row := first_true(widths != expected)) is not None:
        return f"{body.place(row)}: the row has {widths[row]} entries, but the matrix has {expected} columns"
    return None
