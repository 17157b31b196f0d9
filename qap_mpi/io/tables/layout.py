"""Which row and column of a matrix hold its labels, and which columns are no part of it."""

from dataclasses import dataclass, field

import numpy as np

from qap_mpi.io import headers
from qap_mpi.io.labels import counts_up, is_whole, shared_labels
from qap_mpi.io.options import Reading
from qap_mpi.io.sheet import EMPTY, NUMBER, TEXT, Sheet, kind_of, mostly_text
from qap_mpi.io.table import not_square
from qap_mpi.io.tables.proposal import Declined, Evidence

_MOST_COLUMNS_OF_TEXT = 20  # tried as the labels of the rows; each try reads the whole header


@dataclass
class Layout:
    body: Sheet
    header: Sheet | None
    names: list[str]  # the header's word for each column of the table
    stub: Sheet | None  # the column of the rows' labels
    columns: list[str] | None  # the labels of the body's columns
    notes: list[str] = field(default_factory=list)

    @property
    def rows(self) -> list[str] | None:
        return None if self.stub is None else self.stub.column(0)


def stated_labels(table: Sheet, reading: Reading) -> tuple[bool | None, bool | None]:
    """Whether the first row, and the first column, hold labels."""
    if (option := reading.get("labels")) is not None:
        return option in ("columns", "both"), option in ("rows", "both")
    return table.cells.has_header, table.cells.has_stub


def layout_of_numbers(table: Sheet, reading: Reading) -> Layout:
    top, below, notes = table.row(0), table[1:], []
    is_text = below.wordy & ~(below.kinds == NUMBER).any(axis=0) & (table.width > 2)
    has_header, has_stub = stated_labels(table, reading)
    if has_header is None:
        has_header, has_stub, where = _labels_by_shape(table[:, np.r_[True, ~is_text[1:]]], reading)
        notes += [f"{table.source}: took the numbers in the first {where} as labels"] * bool(where)
    # pandas writes its count of the rows in a first column without a name.
    left = below.column(0)
    is_count = has_header and reading.role != "linear" and headers.quantity(top[0] or "#") == "property"
    is_count = is_count and counts_up(left) and mostly_text(top[1:]) and not shared_labels(left, top[1:])
    stub, remarks = 0 if has_stub and not is_count else None, np.flatnonzero(is_text).tolist()
    for column in remarks[:_MOST_COLUMNS_OF_TEXT]:
        cells = table[int(has_header) :].column(column)
        are_distinct = all(cells) and len(set(cells)) == len(cells)
        to_beat = 0 if stub is None else shared_labels(table[1:].column(stub), top)
        if are_distinct and (shared_labels(cells, top) > to_beat if has_header else stub is None):
            # Under a header, what stands left of the labels is a code or a count, unless it is named like a row.
            remarks, stub = [*remarks, *range(column * has_header)], column
            notes += [f"{table.source}: took column {table.columns[stub] + 1} as the labels of the rows"] * bool(stub)
    layout = arranged(table, has_header, stub, remarks + [0] * is_count)
    layout.notes = notes
    return layout


def _labels_by_shape(table: Sheet, reading: Reading) -> tuple[bool, bool, str]:
    """Whether there is a header, whether there is a stub, and which of them are numbers."""
    top, below = table.row(0), table[1:]
    has_stub = bool(below.wordy[0])
    names_the_rows = has_stub and (not top[0] or shared_labels(top[1:], below.column(0)) > 1)
    has_header = mostly_text(top[1:] or top) or names_the_rows
    if not (has_header and has_stub) and _has_numbers_on_both_sides(table, reading):
        return True, True, "row and column"
    if has_header or has_stub or reading.role == "linear":
        return has_header, has_stub, ""
    if len(table) == table.width + 1 and counts_up(top) and below.has_zero_diagonal:
        return True, False, "row"
    if table.width == len(table) + 1 and counts_up(table.column(0)) and table[:, 1:].has_zero_diagonal:
        return False, True, "column"
    return False, False, ""


def _has_numbers_on_both_sides(table: Sheet, reading: Reading) -> bool:
    """Labels that are numbers, such as those of rooms, show by the corner and by being all different."""
    (corner, *across), down = table.row(0), table[1:].column(0)
    if kind_of(corner) == NUMBER or not all(x and all(x) and len(set(x)) == len(x) for x in (across, down)):
        return False
    are_same, is_square = set(across) == set(down), len(across) == len(down)
    if reading.role == "linear":
        return are_same or not corner
    if not (corner or is_square) and across[0] == down[0] == "0" and counts_up(across) and counts_up(down):
        raise Declined(not_square(table.source, len(down), len(across)))
    if mostly_text(across) or headers.names_an_end(corner):
        return are_same or not mostly_text(across)
    # The last may be totals.
    odd = {cell for side in (across, down) for cell in (side[:-1] if kind_of(side[-1]) == TEXT else side)}
    are_whole = all(map(is_whole, odd - (set(across) & set(down))))
    # A matrix may lack its diagonal, or just the first of its zeros; a pivot lists its labels in rising order.
    if is_square and set(table.diagonal) == {corner}:
        are_labels, is_unclear = False, are_same
    elif is_square and not corner and not are_same and table[1:, 1:].has_zero_diagonal:
        are_labels, is_unclear = False, all(all(map(is_whole, x)) and x == sorted(x, key=float) for x in (across, down))
    else:
        could_be = len(corner) != 1 and (are_whole or not corner or shared_labels(across, down) > 1)
        are_labels, is_unclear = are_same or could_be, could_be and not (are_same or are_whole)
    if is_unclear:
        both, none = (reading.advice("labels", value) for value in ("both", "none"))
        message = f"{table.place(0)}: the first row and column could be labels or numbers; say {both} or {none}"
        raise Declined(message, Evidence.NAMES)
    return are_labels


def arranged(table: Sheet, has_header: bool, stub: int | None, remarks: list[int]) -> Layout:
    rows, names = table[int(has_header) :], table.row(0) if has_header else []
    labels = [] if stub is None else rows.column(stub)
    if names and labels:
        # R and plain text leave out the corner.
        is_short = stub == 0 and names[0] and table[0].widths[0] == table.width - 1
        names = ["", *names[:-1]] if is_short and (table.width - 1 not in remarks or names[0] in labels) else names
        # Below the name of the columns' level, pandas gives that of the rows' level a line of its own.
        filled = (rows.kinds != EMPTY).sum(axis=1)
        if names[0] and len(rows) > 2 and filled[0] == 1 < filled[1:].min() and not shared_labels(labels[:1], names):
            rows = rows[1:]
        remarks = _remarks_among(names, labels, remarks, table.cells.is_pivot)
    kept = [column for column in range(table.width) if column != stub and column not in remarks]
    if not kept or not len(rows):
        raise Declined(f"{table.source}: holds labels but no numbers")
    columns = [names[column] for column in kept] if names else None
    return Layout(rows[:, kept], table[0] if names else None, names, None if stub is None else rows[:, stub], columns)


def _remarks_among(names: list[str], labels: list[str], texts: list[int], is_pivot: bool) -> list[int]:
    """Columns of text, and those named like a property such as area; but never one that is named like a row."""
    rows = set(labels)
    # In a pivot, any name may be that of a facility that only receives.
    is_pivot = is_pivot or (headers.names_an_end(names[0]) and not rows <= set(names)) or rows.isdisjoint(names)
    properties = [] if is_pivot else [i for i, name in enumerate(names) if headers.quantity(name) == "property"]
    return [column for column in sorted({*texts, *properties}) if names[column] not in rows]
