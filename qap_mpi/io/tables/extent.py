"""Where a table lies in its sheet: within a range, and among comments, titles, units and empty margins."""

import re

import numpy as np

from qap_mpi.errors import InputError
from qap_mpi.io import headers
from qap_mpi.io.labels import is_whole, shared_labels
from qap_mpi.io.options import MATRIX_ROLES, Reading, listed
from qap_mpi.io.sheet import DASH, EMPTY, NUMBER, TEXT, Sheet, kind_of
from qap_mpi.io.tables.comments import without_comments
from qap_mpi.io.tables.ranges import column_numbers, within_range
from qap_mpi.model.matrices.basics import Array

_RULE = re.compile(r":?[-=+]{3,}:?")  # a cell of the line below a header, such as ===== or Markdown's :---:

# These limits keep the look at a long list short.
_SAMPLE_ROWS = 6000
_MOST_TITLE_LINES = 100  # above the table, and as many below it
_COLUMNS_OF_NAMES = 3  # the columns in which the name of an item is sought
_WORDS_LOOKED_UP = 4  # the first words of a line, which show whether it is prose


def table_within(sheet: Sheet, reading: Reading) -> Sheet:
    """Return the table, and tell the account what lies around it."""
    table = within_range(sheet, reading)
    if table.cells.has_header is None:
        table = without_comments(table[table.kinds.any(axis=1)], reading)
        if not len(table):
            raise InputError(f"{sheet.source}: holds no matrix")
        if table.kinds.any(axis=0).sum() > 1 and reading.get("format") != "adjacency":
            table = _without_titles(table, reading)
            table = _without_footer(table, reading)
            table = _without_units(table, reading)
        table = _without_margins(table)
    return _without_skipped_columns(table, reading)


def header_of(table: Sheet) -> list[str]:
    """Return the first row, with an empty corner put in where R or plain text has left it out."""
    top = table.row(0)
    if _lacks_corner(table):
        return ["", *top[:-1]]
    return top


def _lacks_corner(table: Sheet) -> bool:
    """Return whether the header of a text file is one cell short because it has none above the rows' labels."""
    if not table.cells.delimiter or len(table) < 2:
        return False
    if table[0].widths[0] != table.width - 1 or table.kinds[0, 0] == EMPTY:
        return False

    top = table.row(0)[:-1]
    below = table[1:_SAMPLE_ROWS]
    labels = below.column(0)
    if len(set(labels)) < len(labels) or below.widths.max() < table.width:
        return False

    # A matrix has the same labels on both sides.
    shares_a_label = top[0] in labels or top[-1] in labels
    names_rows = table.kinds[0, 0] == TEXT and shares_a_label and not below.wordy[1:].any()
    if set(top) == set(labels) or names_rows:
        return True

    # R writes any other table as a header of words above full rows, each of which begins with its number or name.
    if (table.kinds[0, :-1] != TEXT).any() or below.widths.min() < table.width:
        return False
    return all(map(is_whole, labels)) or not (below.wordy[-1] or headers.edge_columns(top))


def _without_titles(table: Sheet, reading: Reading) -> Sheet:
    """Return the table from its header or first row on, and tell the account of the lines above."""
    first = _row_of_known_header(table, reading)
    if first is None:
        first = 0
        while first < min(len(table) - 1, _MOST_TITLE_LINES) and _is_title(table[first:], reading):
            first += 1

    titles = table[:first]
    has_numbers = (titles.kinds == NUMBER).any(axis=1) & (np.count_nonzero(titles.kinds, axis=1) > 1)
    might_be_data = bool(has_numbers.any()) and table.cells.delimiter != " "
    reading.account.leave_out_rows(titles, "the title", might_be_data)
    return table[first:]


def _row_of_known_header(table: Sheet, reading: Reading) -> int | None:
    """Return the last row above the data that has header words, or the labels of the rows."""
    head = table[:_SAMPLE_ROWS]
    width = head.usual_width
    middle_and_last = head.kinds[[len(head) // 2, -1]]
    usual_kinds = [kinds for kinds in middle_and_last if np.count_nonzero(kinds) > 1]
    known = {*reading.known_facilities, *reading.known_locations}

    found = None
    most_words = 0
    for row in range(min(len(head) - 1, _MOST_TITLE_LINES)):
        kinds = head.kinds[row]
        filled = list(filter(None, head.row(row)))
        has_numbers = NUMBER in kinds

        # Below a header, or words that may be one, only a fuller row of words can take its place.
        is_fuller = len(filled) > most_words
        if found is not None and (has_numbers or not is_fuller):
            break
        if has_numbers and not is_fuller:
            break

        # Where spaces divide the cells, a title falls into words too, but seldom into as many as a row has.
        fits = table.cells.delimiter != " " or width - 1 <= len(filled) <= width
        if fits and _is_known_header(head[row:], filled):
            found = row
        if fits and not has_numbers and len(set(filled)) > 1:
            most_words = max(most_words, len(filled))

        is_data = (kinds == NUMBER).sum() > 1 or (len(filled) > 1 and known.issuperset(filled))
        is_like_the_rest = any((kinds == usual).all() for usual in usual_kinds)
        if (is_data and found != row) or is_like_the_rest:
            break
    return found


def _is_known_header(table: Sheet, names: list[str]) -> bool:
    """Return whether the names are header words, or mostly the labels of the rows below, which hold no others."""
    if headers.sure_ends(names) or headers.axis_columns(names):
        return True
    if NUMBER in table[0].kinds or NUMBER not in table[1:3].kinds or table[1:].kinds.any(axis=0).sum() < 3:
        return False

    below = table[1:]
    columns = np.flatnonzero(below.wordy)[:_COLUMNS_OF_NAMES].tolist()
    shared = [shared_labels(names, below.column(column)) for column in columns]
    if len(names) < 2 or np.count_nonzero(shared) != 1:
        return False
    return max(shared) > len(names) / 2


def _is_title(table: Sheet, reading: Reading) -> bool:
    """Return whether the first row is one piece of text, the size of a matrix, or text that does not fit the table."""
    head = table[:_SAMPLE_ROWS]
    filled = list(filter(None, head.row(0)))
    counts = np.count_nonzero(head.kinds, axis=1)  # of the filled cells in each row
    width = int(head[1:].kinds.any(axis=0).sum())

    # The size stands once or twice above a square or a triangle.
    if set(filled) == {str(len(table) - 1)} and len(filled) < min(3, width):
        is_square = len(table) - 1 == width or (len(table) == width and table[1:, 1:].has_zero_diagonal)
        is_triangle = counts[1:].tolist() == list(range(1, len(table)))
        return is_square or is_triangle

    is_like_last_row = len(filled) > 1 and (head.kinds[0] == head.kinds[-1]).all()
    if kind_of(filled[0]) != TEXT or is_like_last_row:
        return False
    if len(set(filled)) == 1:
        return _is_one_text_a_title(head, filled, counts, width, reading)
    return _are_several_texts_a_title(head, filled, counts, width, reading)


def _is_one_text_a_title(head: Sheet, filled: list[str], counts: Array, width: int, reading: Reading) -> bool:
    """Return whether a first row that holds one text, perhaps repeated, is a title of the `width` columns below."""
    if len(filled) > 1 and not head.row(0)[0]:
        return width > 2  # one word above each column, as pandas writes the name of a pivot's values
    is_header_of_an_index = width == 2 and head.kinds[0, np.flatnonzero(head.kinds[1])[0]] == EMPTY
    is_tip_of_a_triangle = len(head) > 2 and counts.tolist() == list(range(1, len(head) + 1))
    return not (is_header_of_an_index or is_tip_of_a_triangle or _is_a_name(filled[0], head[1:], reading))


def _are_several_texts_a_title(head: Sheet, filled: list[str], counts: Array, width: int, reading: Reading) -> bool:
    """Return whether a first row with several different cells is a title of the `width` columns below."""
    first = head.kinds[0]
    second = head.kinds[1]
    is_like_next_row = NUMBER in first and (first == second)[first != EMPTY].all()
    if is_like_next_row:
        return False
    is_above_header = NUMBER not in second and counts[1] > counts[0] and NUMBER in head.kinds[2:4]
    if is_above_header:
        return True

    if head.cells.delimiter != " " or len(filled) == head[1:].usual_width or _lacks_corner(head):
        steps = np.diff(head.row_numbers[:3]).tolist()
        is_set_off = len(steps) == 2 and steps[0] > steps[1]  # by an empty row
        return is_set_off and len(filled) < width - 1

    # Spaces have divided the line. It is prose if fewer than half of its first words are names.
    words = filled[:_WORDS_LOOKED_UP]
    names = [word for word in words if _is_a_name(word, head[1:], reading)]
    return TEXT in first[1:] and 2 * len(names) < len(words)


def _is_a_name(word: str, rows: Sheet, reading: Reading) -> bool:
    """Return whether another table knows the word, or these rows name it as an item."""
    if word in reading.known_facilities or word in reading.known_locations:
        return True
    if NUMBER in rows.kinds:
        rows = rows[(rows.kinds == NUMBER).any(axis=1)]  # the others may be titles too
    return any(word in rows.words(column) for column in range(min(rows.width, _COLUMNS_OF_NAMES)))


def _without_footer(table: Sheet, reading: Reading) -> Sheet:
    """Return the table without the remarks below it: prose, or single pieces of text after an empty row."""
    end = len(table)
    earliest_end = max(2, len(table) - _MOST_TITLE_LINES)
    while end > earliest_end:
        first_rows = table[: min(end - 1, 3)]
        if not _is_a_remark(first_rows, table[end - 1]):
            break
        end -= 1
    if end == len(table):
        return table

    steps = np.diff(table[: end + 1].row_numbers)
    is_set_off = steps[-1] > steps.min()
    texts = [" ".join(table.row(row)).strip() for row in range(end, len(table))]
    is_prose = all(map(_is_prose, texts))
    if not (is_set_off or is_prose) or any(_is_a_name(text, table[:end], reading) for text in texts):
        return table
    reading.account.leave_out_rows(table[end:], "the text below the table", might_be_data=True)
    return table[:end]


def _is_prose(text: str) -> bool:
    """Return whether a line is no row that was cut short: a sentence, `Source: ...`, or a rule such as =====."""
    words = text.split()
    is_a_rule = len(text) > 2 and not any(map(str.isalnum, text))
    return ": " in text or is_a_rule or (len(words) > 3 and kind_of(words[-1]) == TEXT)


def _is_a_remark(first_rows: Sheet, row: Sheet) -> bool:
    """Return whether a row could be a remark below a table that begins with `first_rows`."""
    filled = list(filter(None, row.row(0)))
    if kind_of(filled[0]) != TEXT or filled[0] in first_rows.row(0):
        return False
    is_split_prose = row.cells.delimiter == " " and len(filled) != first_rows.widths[-1] and NUMBER in first_rows.kinds
    return len(filled) == 1 or (is_split_prose and TEXT in row.kinds[0, 1:])


def _without_units(table: Sheet, reading: Reading) -> Sheet:
    """Return the table without a rule or a row of units below its header."""
    if len(table) < 3:
        return table
    if NUMBER not in table[0].kinds and all(_RULE.fullmatch(cell) for cell in table.row(1) if cell):
        reading.account.leave_out_rows(table[1], "the rule below the header")
    elif _has_row_of_units(table):
        reading.account.leave_out_rows(table[1], "the units")
    else:
        return table
    return table[np.arange(len(table)) != 1]


def _has_row_of_units(table: Sheet) -> bool:
    """Return whether the second row gives units, such as kg or (m), for the columns that the first one names."""
    header, units, first = table[:3].kinds
    data = table[2:_SAMPLE_ROWS]
    if NUMBER in header or NUMBER in units or NUMBER not in data.kinds:
        return False
    label_kind = units[np.flatnonzero(first)[0]]  # where the first row of data begins
    if TEXT not in units and label_kind != EMPTY:
        return False

    cells = table.row(1)
    for column in np.flatnonzero(units == TEXT).tolist():
        is_bracketed = cells[column][0] in "(["
        is_above_numbers = NUMBER in data[:, column].kinds and first[column] != TEXT
        if header[column] == EMPTY or not (is_above_numbers or is_bracketed):
            return False

    # A row with a label, or with the name of an item, is data.
    if label_kind > DASH and not all(cell[0] in "([" for cell in cells if cell):
        return False
    return set(cells).isdisjoint(data.words(0) - {""})


def _without_margins(table: Sheet) -> Sheet:
    """Return the table without the empty columns to its left and right."""
    filled = np.flatnonzero(table.kinds.any(axis=0))
    # An empty first column is no margin if it is that of a triangle without its diagonal, or a lone header's corner.
    is_triangle = filled[0] == 1 and not table.kinds[-1, 1] and table.kinds[0, 1] == NUMBER
    is_corner = filled[0] == 1 and len(table) == 1 and table.width > 3 and NUMBER not in table.kinds
    first = filled[0]
    if is_triangle or is_corner:
        first = 0
    return table[:, first : filled[-1] + 1]


def _without_skipped_columns(table: Sheet, reading: Reading) -> Sheet:
    """Return the table without the columns of --skip-columns.

    A name holds for every table, a bare number for those of matrices, and an item such as flow=3 for that role's."""
    for item in listed(reading.skip_columns):
        word = item
        for role in (*reading.given_as, reading.role):
            word = word.removeprefix(f"{role}=").removeprefix(f"{role.replace('_', '-')}=")
        if not word.isdecimal():
            is_skipped = np.array([name.casefold() == word.casefold() for name in header_of(table)])
        elif word != item or (reading.name in MATRIX_ROLES and len(word) < 10):
            is_skipped = np.array([str(number) == word for number in column_numbers(table, reading)])
        else:
            continue
        if is_skipped.any() and not is_skipped.all():
            reading.account.options_used.add(f"skip_columns {item}")
            reading.account.leave_out(table.source, f"the column {word}")
            table = table[:, ~is_skipped]
    return table
