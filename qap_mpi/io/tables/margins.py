"""The margins of a matrix: the row and the column that hold its labels.

The header is the row that labels the columns, and the stub is the column that labels the rows. They meet in the corner.
"""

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

# A large table is judged by a sample, which keeps the look at it short.
_END_OF_SAMPLED_CHART_ROWS = 9
_END_OF_SAMPLED_CHART_COLUMNS = 30
_ROWS_CHECKED_FOR_SYMMETRY = 20


class Margins(NamedTuple):
    """Whether the first row labels the columns, and the column that labels the rows, which is called the stub."""

    has_header: bool
    stub: int | None


def is_chart(table: Sheet, reading: Reading) -> bool:
    """Return whether the entries are the letters of a relationship chart."""
    if reading.role != "flow" or table.width < 3:
        return False
    sample = table[1:_END_OF_SAMPLED_CHART_ROWS, 1:_END_OF_SAMPLED_CHART_COLUMNS]
    cells = []
    for row in range(len(sample)):
        cells += sample.row(row)
    return ratings.are_ratings(cells)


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
    """Return whether a cell is text, and no mark, spoilt number or name of a total."""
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

    if table[0].kinds.tolist() == [[TEXT, TEXT, NUMBER]] and (below.kinds[:, 1] == TEXT).all():
        return None  # an edge list, even if a name such as x could be a mark
    if is_chart(table, reading):
        if _is_triangle_within_letters(table):
            return 0
        if not ratings.are_labels(top) and table.has_zero_diagonal and table.cells.has_header is None:
            return None  # a chart without labels
        return _column_most_like_header(table, top, [])
    if _is_an_edge_list(below, top):
        return None
    return _column_most_like_header(table, top, columns_of_names(below))


def _is_triangle_within_letters(table: Sheet) -> bool:
    """Return whether a chart's first row and column are the same, while the rest fills only one triangle.

    They are then labels even if they look like ratings, as those of departments called A, E and I do.
    """
    names = header_of(table)[1:]
    if names != list(table[1:].column(0)) or not _are_distinct(names):
        return False
    is_rated = table[1:, 1:].kinds == TEXT
    return bool(np.triu(is_rated, 1).any() != np.tril(is_rated, -1).any())


def _is_an_edge_list(below: Sheet, top: list[str]) -> bool:
    """Return whether both ends have words: the columns that the header names, or the first two of at most three."""
    named_ends = headers.sure_ends(top)
    if not named_ends and below.width > 3:
        return False
    ends = named_ends or (0, 1)
    has_words = [any(map(_is_a_word, below.words(end))) for end in ends if end < below.width]
    return has_words == [True, True]


def _column_most_like_header(table: Sheet, top: list[str], name_columns: list[int]) -> int | None:
    """Return the column that shares the most labels with the header `top`, if they are more than chance."""
    below = table[1:]

    # One label in common may be chance, unless the corner is empty or the rows have names.
    has_named_rows = name_columns[:1] == [0] and TEXT in table[0].kinds[0, 1:] and not headers.sure_ends(top)
    most_shared = 1
    if has_named_rows or not top[0]:
        most_shared = 0

    best = None
    candidates = {0, min(1, table.width - 1), *name_columns[:_MOST_COLUMNS_OF_TEXT]}
    for column in sorted(candidates):
        cells = below.column(column)
        stubs = {column, *name_columns}
        other_heads = [name for other, name in enumerate(top) if name and other not in stubs]
        shared = shared_labels(cells, other_heads)

        has_text = TEXT in map(kind_of, cells) or (table.cells.has_stub and column == 0)
        is_numbered = column == 0 and kind_of(top[0]) == TEXT and not is_zero_or_mark(top[0])
        if (has_text or is_numbered) and kind_of(top[column]) != NUMBER and shared > most_shared:
            best = column
            most_shared = shared
    return best


def find_margins(table: Sheet, reading: Reading) -> Margins:
    """Return where the labels are, by an option, by the container, or by the cells. Ask if numbers could be labels."""
    option = reading.get("labels")
    table = table[: MAX_SIZE + ROOM_FOR_LABELS + 1]  # a longer one is no matrix, and its first rows show that
    named = stub_named_like_header(table, reading)
    if option is not None:
        has_header = option in ("columns", "both")
        if option in ("none", "columns"):
            return Margins(has_header, None)
        return Margins(has_header, named or 0)

    if named is not None:
        return Margins(True, named)
    if is_square_under_names(table):
        return Margins(True, None)
    if is_chart(table, reading) and table.cells.has_header is None:
        return _margins_of_chart(table)
    if table.cells.has_stub:
        return Margins(bool(table.cells.has_header), 0)
    return _margins_by_words(table, reading)


def _margins_of_chart(table: Sheet) -> Margins:
    """Return the margins of a relationship chart, which are labels if they hold anything but ratings."""
    has_header = ratings.are_labels(table.row(0)[1:])
    if ratings.are_labels(table[1:].column(0)):
        return Margins(has_header, 0)
    return Margins(has_header, None)


def _margins_by_words(table: Sheet, reading: Reading) -> Margins:
    """Return the margins of a table whose two sides are not named alike, by where its words stand."""
    below = table
    if len(table) > 1:
        below = table[1:]
    name_columns = columns_of_names(below)
    distinct_columns = (column for column in name_columns if _are_distinct(below.column(column)))
    stub = next(distinct_columns, None)
    if table.cells.has_header is not None:
        return Margins(table.cells.has_header, stub)

    if stub is None and 0 in name_columns:
        stub = 0  # its repeated or missing label is refused later
    if stub is not None:
        return Margins(_has_header_beside_names(table, stub, reading), stub)

    top = header_of(table)
    heads = top[1:] or top
    if not all(top):
        heads = [cell for cell in heads if not is_zero_or_mark(cell)]
    if len(table) > 1 and mostly_text(heads):
        if _has_numbers_as_stub(table, top):
            return Margins(True, 0)
        return Margins(True, None)
    return _margins_of_numbers(table, reading)


def _has_numbers_as_stub(table: Sheet, top: list[str]) -> bool:
    """Return whether the first column, of numbers below a header of words, labels the rows."""
    corner = top[0]
    is_corner = corner in ("", "#") or headers.is_corner_of_a_pivot(corner) or is_a_count(top[1:] or top)
    is_square_beside_it = table.width == len(table) and table[1:, 1:].has_zero_diagonal
    return (is_corner or is_square_beside_it) and not is_a_count(top) and _are_distinct(table[1:].column(0))


def _are_distinct(cells: list[str]) -> bool:
    """Return whether the cells could label rows. The last may be missing, beside the totals."""
    return all(cells[:-1] or cells) and len(set(cells)) == len(cells)


def _has_header_beside_names(table: Sheet, stub: int, reading: Reading) -> bool:
    """Return whether the first row labels the columns, given that the column `stub` labels the rows."""
    if len(table) == 1:
        return False
    top = header_of(table)
    corner = top[stub]
    others = top[stub + 1 :] or top[:stub]

    # Among several different cells, x may be a name. Otherwise it is a mark in a row of entries.
    heads = others
    if len(set(others)) <= 2:
        heads = [cell for cell in others if not is_zero_or_mark(cell)]
    if not corner or mostly_text(heads):
        return True

    if reading.role == "linear":
        known = [*reading.known_facilities, *reading.known_locations]
        return not shared_labels([corner], known) and shared_labels(others, known) == len(others)
    if headers.is_corner_of_a_pivot(corner) or headers.is_a_noun(corner):
        return True
    is_one_row_more = len(table) == len(others) + 1 and _are_distinct(others)
    return is_one_row_more and table[1:, stub + 1 :].has_zero_diagonal


def _margins_of_numbers(table: Sheet, reading: Reading) -> Margins:
    """Return the margins of a table in which the labels, if there are any, are numbers."""
    if min(len(table), table.width) < 2:
        return Margins(False, None)
    if _has_numbers_on_both_sides(table, reading):
        return Margins(True, 0)

    top = table.row(0)
    if reading.role == "linear":
        is_one_row_more = len(table) == len(reading.known_facilities) + 1
        has_all_locations = table.width == len(reading.known_locations)
        return Margins(is_one_row_more and has_all_locations and counts_up(top), None)
    if len(table) == table.width + 1 > 3 and _are_labels_of(top, table[1:]):
        return Margins(True, None)
    if table.width == len(table) + 1 > 3 and _are_labels_of(table.column(0), table[:, 1:]):
        return Margins(False, 0)
    return Margins(False, None)


def _are_labels_of(cells: list[str], square: Sheet) -> bool:
    """Return whether a line of numbers labels the square beside it. Without a zero diagonal it must count up."""
    if square.has_zero_diagonal:
        return _are_distinct(cells) and all(map(is_whole, cells))
    return counts_up(cells) and len(cells) > 3


def _has_numbers_on_both_sides(table: Sheet, reading: Reading) -> bool:
    """Return whether the first row and column are labels, such as room numbers. They show by the corner."""
    corner, *across = header_of(table)
    down = table[1:].column(0)
    if not (_are_distinct(across) and _are_distinct(down)):
        return False

    body = table[1:, 1:]
    if kind_of(corner) == NUMBER:
        verdict = _verdict_beside_a_number(corner, across, down, body)
    elif reading.role == "linear":
        return set(across) == set(down) or not is_zero_or_mark(corner) or not corner
    elif len(across) == len(down) and is_zero_or_mark(corner) and body.has_zero_diagonal:
        verdict = _verdict_with_zero_diagonal(corner, across, down, body)
    else:
        verdict = _verdict_without_zero_diagonal(corner, across, down)

    if verdict is None:
        choices = [reading.choice("labels", labels="both"), reading.choice("numbers", labels="none")]
        raise Refusal(table.place(0), "the first row and column could be labels or numbers", choices)
    return verdict


def _verdict_beside_a_number(corner: str, across: list[str], down: list[str], body: Sheet) -> bool | None:
    """Return False if the first row and column are entries, or None if they count 0, 1, 2, 3 and may be labels."""
    both_count_from_zero = corner == "0" and across == down and counts_up([corner, *across])
    if both_count_from_zero and len(across) >= 3 and not _could_be_steps(body):
        return None
    return False


def _verdict_with_zero_diagonal(corner: str, across: list[str], down: list[str], body: Sheet) -> bool | None:
    """Return whether the first row and column of a square with a blank diagonal are labels, or None if in doubt."""
    if set(across) != set(down):
        # A bare matrix may have an empty diagonal. So may a pivot, but that lists its labels in rising order.
        if _rises(across) and _rises(down):
            return None
        return False
    if not _could_be_bare(corner, across, body):
        return True
    if all(map(is_whole, across)):
        return None
    return False


def _verdict_without_zero_diagonal(corner: str, across: list[str], down: list[str]) -> bool | None:
    """Return whether the first row and column of any other table are labels, or None if in doubt."""
    are_whole = all(is_whole(cell) or kind_of(cell) != NUMBER for cell in (*across, *down))
    if are_whole or shared_labels(across, down) > 1:
        return True
    if not corner:
        return None
    return len(corner) > 2 and _is_a_word(corner)


def _could_be_bare(corner: str, across: list[str], body: Sheet) -> bool:
    """Return whether a table whose first row and column are alike could be a symmetric matrix without labels."""
    if set(body.diagonal) != {corner} or not _is_symmetric(body):
        return False
    if len(across) > 2 and _are_consecutive(across):
        return across[0] == "1" and _could_be_steps(body)
    return True


def _rises(cells: list[str]) -> bool:
    """Return whether the cells are whole numbers in rising order."""
    return all(map(is_whole, cells)) and cells == sorted(cells, key=float)


def _are_consecutive(cells: list[str]) -> bool:
    """Return whether cells that all differ are whole numbers that rise by 1."""
    return _rises(cells) and float(cells[-1]) - float(cells[0]) == len(cells) - 1


def _is_symmetric(body: Sheet) -> bool:
    """Return whether the first rows are written as the first columns are."""
    count = min(len(body), _ROWS_CHECKED_FOR_SYMMETRY)
    return all(body.row(i) == body.column(i) for i in range(count))


def _could_be_steps(body: Sheet) -> bool:
    """Return whether the points at 1 and at 2 from the first one are within 3 of each other, as distances must be."""
    entry = body.row(0)[1]
    return not is_whole(entry) or float(entry) <= 3
