"""The rows and columns beside a matrix that hold no entries: remarks, spacers, and properties such as Area."""

import numpy as np

from qap_mpi.io import headers
from qap_mpi.io.labels import as_label, key_for, shared_labels
from qap_mpi.io.options import Reading
from qap_mpi.io.sheet import NUMBER, TEXT, Sheet, is_zero_or_mark
from qap_mpi.io.tables import ratings
from qap_mpi.model.matrices.basics import Array


def find_properties(
    body: Sheet,
    rows: list[str],
    columns: list[str],
    reading: Reading,
    *,
    has_header: bool,
    before_stub: int,
    is_rated: bool,
    is_pivot: bool,
) -> tuple[Array, Array]:
    """Return which rows of the body hold no entries, and which columns.

    `rows` and `columns` are the labels, and `before_stub` columns stand to the left of those of the rows.
    """
    lone_rows, lone_columns = _lone_labels(rows, columns, reading)

    # A line is a property only beside a matrix that is whole without it.
    unpaired = [name for name in rows if name in lone_rows]
    for column, name in enumerate(columns):
        if name in lone_columns and column >= before_stub and NUMBER in body.kinds[:, column]:
            unpaired.append(name)
    is_whole = _is_whole_without(unpaired, rows, columns)
    may_have_properties = not is_pivot and (reading.role == "linear" or is_whole)

    is_column = np.zeros(body.width, bool)
    for column, name in enumerate(columns):
        if name and name not in lone_columns:
            continue
        is_remark = _is_text(body[:, column], is_rated) and (has_header or body.width > len(body))
        is_property = may_have_properties and headers.quantity(name) == "property"
        is_spacer = has_header and not name and not body.kinds[:, column].any()
        is_left_of_labels = has_header and column < before_stub
        is_column[column] = is_remark or is_property or is_spacer or is_left_of_labels

    is_row = np.zeros(len(body), bool)
    if may_have_properties:
        for row, name in enumerate(rows):
            is_row[row] = name in lone_rows and headers.quantity(name) == "property"

    # Something must remain to be read, if only to name the first cell that is no number.
    if is_row.all():
        is_row[:] = False
    if is_column.all():
        is_column[:] = False
    return is_row, is_column


def _lone_labels(rows: list[str], columns: list[str], reading: Reading) -> tuple[set[str], set[str]]:
    """Return the labels of the rows, and of the columns, that neither the other side nor another table has."""
    key = key_for(rows, columns)
    known = {key(as_label(label)) for label in (*reading.known_facilities, *reading.known_locations)}
    in_rows = {key(as_label(label)) for label in rows} | known
    in_columns = {key(as_label(label)) for label in columns} | known
    lone_rows = {label for label in rows if key(as_label(label)) not in in_columns}
    lone_columns = {label for label in columns if key(as_label(label)) not in in_rows}
    return lone_rows, lone_columns


def _is_whole_without(unpaired: list[str], rows: list[str], columns: list[str]) -> bool:
    """Return whether the labels of the two sides pair up, but for properties, totals and empty ones."""
    for name in unpaired:
        if name and headers.quantity(name) != "property" and not headers.is_total(name):
            return False
    # A triangle without its diagonal has an unpaired item at each end, whatever that is called.
    are_shifted = rows[1:] == columns[:-1] or rows[:-1] == columns[1:]
    return shared_labels(rows, columns) > 1 and not are_shifted


def _is_text(column: Sheet, is_rated: bool) -> bool:
    """Return whether a column holds no numbers, and words other than marks and a chart's ratings."""
    if NUMBER in column.kinds or TEXT not in column.kinds:
        return False
    words = [word for word in column.column(0) if not is_zero_or_mark(word)]
    return bool(words) and not (is_rated and ratings.are_ratings(words))
