"""Which row and which column of a matrix hold its labels."""

from typing import NamedTuple

import numpy as np

from qap_mpi.io import headers
from qap_mpi.io.labels import counts_up, is_a_count, is_whole, shared_labels
from qap_mpi.io.options import Reading
from qap_mpi.io.refusal import Refusal
from qap_mpi.io.sheet import NUMBER, ROOM_FOR_LABELS, TEXT, Sheet, is_zero_or_mark, kind_of, mostly_text
from qap_mpi.io.tables import ratings
from qap_mpi.io.tables.extent import header_of
from qap_mpi.model.matrices.basics import MAX_SIZE

_MOST_COLUMNS_OF_TEXT = 20  # tried as the labels of the rows; each try reads the whole header


class Margins(NamedTuple):
    """Whether the first row labels the columns, and the column that labels the rows, which is called the stub."""

    has_header: bool
    stub: int | None


def is_chart(table: Sheet, reading: Reading) -> bool:
    """Return whether the entries are the letters of a relationship chart."""
    if reading.role != "flow" or table.width < 3:
        return False
    corner = table[1:9, 1:30]
    return ratings.are_ratings(cell for i in range(len(corner)) for cell in corner.row(i))


def columns_of_names(rows: Sheet) -> list[int]:
    """Return the columns that hold more words than numbers, the first if it has any, and a second that shares some.

    A mark on the diagonal, such as x, is no word.
    """
    sample = rows[: MAX_SIZE + ROOM_FOR_LABELS]
    columns = set()
    for column in np.flatnonzero(rows.wordy).tolist():
        words = [word for word in sample.column(column) if kind_of(word) == TEXT]
        if len(words) > 1 or (words and not is_zero_or_mark(words[0])) or (len(rows) == 1 and column == 0):
            columns.add(column)
    if any(map(_is_a_word, sample.words(0))):
        columns.add(0)
    if rows.width in (2, 3):
        shared = {word for word in sample.words(0) & sample.words(1) if kind_of(word) == TEXT}
        # A table that is longer than wide has no diagonal for marks.
        if (shared and len(rows) > rows.width) or not all(map(is_zero_or_mark, shared)):
            columns |= {0, 1}
    return sorted(columns)


def _is_a_word(cell: str) -> bool:
    """Return whether it is text, and no mark, spoilt number or name of a total."""
    return kind_of(cell) == TEXT and not (is_zero_or_mark(cell) or cell[0].isdigit() or headers.is_total(cell))


def is_square_under_names(table: Sheet) -> bool:
    """Return whether a row of names stands above a square of numbers with a zero diagonal."""
    if len(table) != table.width + 1 or table.width < 3 or TEXT not in table[0].kinds or not table[0].kinds.all():
        return False
    return table[1:].has_zero_diagonal and not columns_of_names(table[1:])


def stub_named_like_header(table: Sheet, reading: Reading) -> int | None:
    """Return the column whose cells are named as the columns of numbers are, or that is headed From/To."""
    if not 1 < len(table) <= MAX_SIZE + ROOM_FOR_LABELS or table.cells.has_header is False:
        return None
    if is_square_under_names(table):
        return None
    top = header_of(table)
    below = table[1:]
    if headers.is_corner_of_a_chart(top[0]) and table.width > 2 and _are_distinct(below.column(0)):
        return 0
    is_rated = is_chart(table, reading)
    if is_rated and not ratings.are_labels(top) and table.has_zero_diagonal and table.cells.has_header is None:
        return None
    names = [] if is_rated else columns_of_names(below)
    ends = headers.sure_ends(top) or (0, 1)
    has_words = [any(map(_is_a_word, below.words(end))) for end in ends if end < table.width]
    if not is_rated and has_words == [True, True] and (table.width <= 3 or headers.sure_ends(top)):
        return None  # an edge list
    if table[0].kinds.tolist() == [[TEXT, TEXT, NUMBER]] and (below.kinds[:, 1] == TEXT).all():
        return None  # likewise, with a name such as x that could be a mark
    heads = [name for column, name in enumerate(top) if column not in names]
    best = None
    # One label in common may be chance, unless the corner is empty or the rows have names.
    is_marked = names[:1] == [0] and TEXT in table[0].kinds[0, 1:] and not headers.sure_ends(top)
    most = 0 if is_marked or not top[0] else 1
    for column in sorted({0, min(1, table.width - 1), *names[:_MOST_COLUMNS_OF_TEXT]}):
        cells = below.column(column)
        others = heads if column in names else heads[:column] + heads[column + 1 :]
        has_text = TEXT in map(kind_of, cells) or (table.cells.has_stub and column == 0)
        is_numbered = column == 0 and kind_of(top[0]) == TEXT and not is_zero_or_mark(top[0])
        shared = shared_labels(cells, list(filter(None, others)))
        if (has_text or is_numbered) and kind_of(top[column]) != NUMBER and shared > most:
            best = column
            most = shared
    return best


def find_margins(table: Sheet, reading: Reading) -> Margins:
    """Return where the labels are, by an option, by the container, or by the cells. Ask if numbers could be labels."""
    option = reading.get("labels")
    table = table[: MAX_SIZE + ROOM_FOR_LABELS + 1]  # a longer one is no matrix, and its first rows show that
    named = stub_named_like_header(table, reading)
    if option is not None:
        stub = None if option in ("none", "columns") else named or 0
        return Margins(option in ("columns", "both"), stub)
    if named is not None:
        return Margins(True, named)
    if is_square_under_names(table):
        return Margins(True, None)
    if is_chart(table, reading) and table.cells.has_header is None:
        has_stub = ratings.are_labels(table[1:].column(0))
        return Margins(ratings.are_labels(table.row(0)[1:]), 0 if has_stub else None)
    if table.cells.has_stub:
        return Margins(bool(table.cells.has_header), 0)
    below = table[1:] if len(table) > 1 else table
    names = [column for column in columns_of_names(below) if _are_distinct(below.column(column))]
    if table.cells.has_header is not None:
        return Margins(table.cells.has_header, names[0] if names else None)
    top = header_of(table)
    if names or 0 in columns_of_names(below):
        stub = names[0] if names else 0
        return Margins(_has_header_beside_names(table, stub, reading), stub)
    if len(table) > 1 and mostly_text(cell for cell in top[1:] or top if not is_zero_or_mark(cell) or all(top)):
        is_corner = not top[0] or top[0] == "#" or headers.is_corner_of_a_pivot(top[0]) or is_a_count(top[1:] or top)
        is_wider = table.width == len(table) and table[1:, 1:].has_zero_diagonal
        has_stub = (is_corner or is_wider) and not is_a_count(top) and _are_distinct(below.column(0))
        return Margins(True, 0 if has_stub else None)
    return _margins_of_numbers(table, reading)


def _are_distinct(cells: list[str]) -> bool:
    """Return whether they could label rows. The last may be missing, beside the totals."""
    return all(cells[:-1] or cells) and len(set(cells)) == len(cells)


def _has_header_beside_names(table: Sheet, stub: int, reading: Reading) -> bool:
    top = header_of(table)
    corner = top[stub]
    others = top[stub + 1 :] or top[:stub]
    if len(table) == 1:
        return False
    if not corner or mostly_text(cell for cell in others if not is_zero_or_mark(cell) or len(set(others)) > 2):
        return True
    if reading.role == "linear":
        known = [*reading.known_facilities, *reading.known_locations]
        return not shared_labels([corner], known) and shared_labels(others, known) == len(others)
    is_one_row_more = len(table) == len(others) + 1 and _are_distinct(others)
    is_a_corner = headers.is_corner_of_a_pivot(corner) or headers.is_a_noun(corner)
    return is_a_corner or (is_one_row_more and table[1:, stub + 1 :].has_zero_diagonal)


def _margins_of_numbers(table: Sheet, reading: Reading) -> Margins:
    """Return the margins of a table in which the labels, if there are any, are numbers."""
    if min(len(table), table.width) < 2:
        return Margins(False, None)
    if _has_numbers_on_both_sides(table, reading):
        return Margins(True, 0)
    top = table.row(0)
    if reading.role == "linear":
        is_one_row_more = len(table) == len(reading.known_facilities) + 1 and table.width == len(
            reading.known_locations
        )
        return Margins(is_one_row_more and counts_up(top), None)
    if len(table) == table.width + 1 > 3 and _are_labels_of(top, table[1:]):
        return Margins(True, None)
    if table.width == len(table) + 1 > 3 and _are_labels_of(table.column(0), table[:, 1:]):
        return Margins(False, 0)
    return Margins(False, None)


def _are_labels_of(cells: list[str], square: Sheet) -> bool:
    if square.has_zero_diagonal:
        return _are_distinct(cells) and all(map(is_whole, cells))
    return counts_up(cells) and len(cells) > 3


def _has_numbers_on_both_sides(table: Sheet, reading: Reading) -> bool:
    """Return whether the first row and column are labels, such as room numbers. They show by the corner."""
    corner, *across = header_of(table)
    down = table[1:].column(0)
    if not (_are_distinct(across) and _are_distinct(down)):
        return False
    are_same = set(across) == set(down)
    body = table[1:, 1:]
    if kind_of(corner) == NUMBER:
        if corner != "0" or not (across == down and counts_up([corner, *across])) or len(across) < 3:
            return False
        if _could_be_steps(body):
            return False
    elif reading.role == "linear":
        return are_same or not is_zero_or_mark(corner) or not corner
    elif len(across) != len(down) or not is_zero_or_mark(corner) or not body.has_zero_diagonal:
        are_whole = all(is_whole(cell) or kind_of(cell) != NUMBER for cell in (*across, *down))
        if are_whole or shared_labels(across, down) > 1 or corner:
            return are_whole or shared_labels(across, down) > 1 or (len(corner) > 2 and _is_a_word(corner))
    elif not are_same:
        # A bare matrix may have an empty diagonal. So may a pivot, but that lists its labels in rising order.
        if not (_rises(across) and _rises(down)):
            return False
    elif not _could_be_bare(corner, across, body):
        return True
    elif not all(map(is_whole, across)):
        return False
    choices = [reading.choice("labels", labels="both"), reading.choice("numbers", labels="none")]
    raise Refusal(table.place(0), "the first row and column could be labels or numbers", choices)


def _could_be_bare(corner: str, across: list[str], body: Sheet) -> bool:
    """Return whether a table whose first row and column are alike could be a symmetric matrix without labels."""
    if set(body.diagonal) != {corner} or not _is_symmetric(body):
        return False
    if len(across) > 2 and _are_consecutive(across):
        return across[0] == "1" and _could_be_steps(body)
    return True


def _rises(cells: list[str]) -> bool:
    return all(map(is_whole, cells)) and cells == sorted(cells, key=float)


def _are_consecutive(cells: list[str]) -> bool:
    return _rises(cells) and float(cells[-1]) - float(cells[0]) == len(cells) - 1


def _is_symmetric(body: Sheet) -> bool:
    return all(body.row(i) == body.column(i) for i in range(min(len(body), 20)))


def _could_be_steps(body: Sheet) -> bool:
    """Return whether the points at 1 and at 2 from the first one are within 3 of each other, as distances must be."""
    entry = body.row(0)[1]
    return not is_whole(entry) or float(entry) <= 3
