"""Where a table lies in its sheet: within a range, and among comments, titles, units and empty margins."""

import re
from dataclasses import replace

import numpy as np

from qap_mpi.errors import InputError
from qap_mpi.io import headers
from qap_mpi.io.labels import is_whole, shared_labels
from qap_mpi.io.options import MATRIX_ROLES, Reading, listed
from qap_mpi.io.refusal import Choice
from qap_mpi.io.sheet import DASH, EMPTY, NUMBER, TEXT, Sheet, kind_of
from qap_mpi.io.tables.comments import without_comments

_CELL = r"\$?([A-Z]{0,3})\$?([0-9]{0,9})"
_RANGE = re.compile(f"{_CELL}:{_CELL}")
_RULE = re.compile(r":?[-=+]{3,}:?")
_SAMPLE_ROWS = 6000
_MOST_TITLE_LINES = 100
_MOST_BLOCKS = 4


def table_within(sheet: Sheet, reading: Reading) -> Sheet:
    """Return the table, and tell the account what lies around it."""
    table = _within_range(sheet, reading)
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
    return ["", *top[:-1]] if _lacks_corner(table) else top


def _lacks_corner(table: Sheet) -> bool:
    if not table.cells.delimiter or len(table) < 2 or table[0].widths[0] != table.width - 1 or not table.kinds[0, 0]:
        return False
    top = table.row(0)[:-1]
    below = table[1:_SAMPLE_ROWS]
    labels = below.column(0)
    if len(set(labels)) < len(labels) or below.widths.max() < table.width:
        return False
    names_rows = table.kinds[0, 0] == TEXT and not {top[0], top[-1]}.isdisjoint(labels) and not below.wordy[1:].any()
    if set(top) == set(labels) or names_rows:
        return True
    if (table.kinds[0, :-1] != TEXT).any() or below.widths.min() < table.width:
        return False
    return all(map(is_whole, labels)) or not (below.wordy[-1] or headers.edge_columns(top))


def column_numbers(table: Sheet, reading: Reading) -> list[int]:
    """Return the number by which options call each column: from 1 in the sheet, or in the range if there is one."""
    given = reading.get("range")
    first = 0 if given is None else _bounds(given, table.source)[2]
    return (table.columns - first + 1).tolist()


def range_of(table: Sheet) -> str:
    """Return the range that holds these cells, such as C3:F6."""
    rows = table.row_numbers
    return f"{_letters(table.columns[0])}{rows[0]}:{_letters(table.columns[-1])}{rows[-1]}"


def blocks_of(sheet: Sheet, reading: Reading) -> list[Choice]:
    """Return a choice for each block of cells, if empty rows or columns divide the sheet into several."""
    if reading.get("range") is not None or sheet.cells.has_header is not None:
        return []
    blocks = []
    for band in _runs(sheet, down=True)[:_MOST_TITLE_LINES]:
        for stripe in _runs(band, down=False)[:_MOST_TITLE_LINES]:
            blocks += [block for block in _runs(stripe, down=True)[:_MOST_BLOCKS] if block.width > 1]
    if not 1 < len(blocks) <= _MOST_TITLE_LINES:
        return []
    tables = [block for block in blocks if len(block) > 1]
    return [reading.choice("those cells alone", range=range_of(block)) for block in tables[:_MOST_BLOCKS]]


def _runs(sheet: Sheet, down: bool) -> list[Sheet]:
    """Return the runs of rows, or of columns, that are not empty."""
    filled = np.flatnonzero(sheet.kinds.any(axis=1 if down else 0))
    numbers = sheet.row_numbers[filled] if down else filled
    runs = np.split(filled, np.flatnonzero(np.diff(numbers) > 1)[: 2 * _MOST_TITLE_LINES] + 1)
    return [sheet[run] if down else sheet[:, run] for run in runs if len(run)]


def _letters(column: int) -> str:
    before, last = divmod(int(column), 26)
    return (_letters(before - 1) if before else "") + chr(ord("A") + last)


def _column_index(letters: str) -> int:
    number = 0
    for letter in letters:
        number = 26 * number + ord(letter) - ord("A") + 1
    return number - 1


def _bounds(given: object, source: str) -> tuple[int, float, int, float]:
    """Return the first and last row, from 1, and the first and last column, from 0. An end may be left open."""
    match = _RANGE.fullmatch(str(given).strip().upper())
    if match is None or not (match[1] or match[2]):
        raise InputError(f"{source}: the range {given!r} must be written as in a spreadsheet, such as C3:F6 or C:F")
    left, top, right, bottom = match.groups()
    last_row = int(bottom) if bottom else np.inf
    last_column = _column_index(right) if right else np.inf
    return int(top or 1), last_row, _column_index(left or "A"), last_column


def _within_range(sheet: Sheet, reading: Reading) -> Sheet:
    if reading.get("range") is None or sheet.cells.graph is not None:
        return sheet
    given = reading.use("range")
    top, bottom, left, right = _bounds(given, sheet.source)
    rows = (top <= sheet.row_numbers) & (sheet.row_numbers <= bottom)
    columns = (left <= sheet.columns) & (sheet.columns <= right)
    inside = sheet[rows, columns]
    if not inside.kinds.any():
        raise InputError(f"{sheet.source}: the range {given} is empty; the cells lie within {range_of(sheet)}")
    if np.count_nonzero(inside.kinds) < np.count_nonzero(sheet.kinds):
        reading.account.leave_out(sheet.source, f"the cells outside {given}, for the {reading.name}")
    if sheet.cells.has_header is None:
        return inside
    # What a DataFrame states about its first row and column does not hold for other ones.
    cells = replace(sheet.cells, has_header=None, has_stub=None, is_pivot=False)
    return Sheet(cells, inside.rows, inside.columns)


def _without_titles(table: Sheet, reading: Reading) -> Sheet:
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
    usual_kinds = [kinds for kinds in head.kinds[[len(head) // 2, -1]] if np.count_nonzero(kinds) > 1]
    known = {*reading.known_facilities, *reading.known_locations}
    found = None
    most_words = 0
    for row in range(min(len(head) - 1, _MOST_TITLE_LINES)):
        kinds = head.kinds[row]
        filled = list(filter(None, head.row(row)))
        # Below a header, or words that may be one, only a fuller row of words can take its place.
        is_preceded = (found is not None or NUMBER in kinds) and len(filled) <= most_words
        if is_preceded or (found is not None and NUMBER in kinds):
            break
        fits = table.cells.delimiter != " " or width - 1 <= len(filled) <= width
        if fits and _is_known_header(head[row:], filled):
            found = row
        if NUMBER not in kinds and fits and len(set(filled)) > 1:
            most_words = max(most_words, len(filled))
        is_data = (kinds == NUMBER).sum() > 1 or (len(filled) > 1 and known.issuperset(filled))
        if (found != row and is_data) or any((kinds == usual).all() for usual in usual_kinds):
            break
    return found


def _is_known_header(table: Sheet, names: list[str]) -> bool:
    """Return whether the names are header words, or mostly the labels of the rows below, which hold no others."""
    if headers.sure_ends(names) or headers.axis_columns(names):
        return True
    if NUMBER in table[0].kinds or NUMBER not in table[1:3].kinds or table[1:].kinds.any(axis=0).sum() < 3:
        return False
    below = table[1:]
    columns = np.flatnonzero(below.wordy)[:3].tolist()
    shared = [shared_labels(names, below.column(column)) for column in columns]
    return len(names) > 1 and sum(count > 0 for count in shared) == 1 and max(shared) > max(1, len(names) / 2)


def _is_title(table: Sheet, reading: Reading) -> bool:
    """Return whether the first row is one piece of text, the size of a matrix, or text that does not fit the table."""
    head = table[:_SAMPLE_ROWS]
    top = head.row(0)
    filled = list(filter(None, top))
    counts = np.count_nonzero(head.kinds, axis=1)
    width = int(head[1:].kinds.any(axis=0).sum())
    if set(filled) == {str(len(table) - 1)} and len(filled) < min(3, width):
        is_square = len(table) - 1 == width or (len(table) == width and table[1:, 1:].has_zero_diagonal)
        return is_square or counts[1:].tolist() == list(range(1, len(table)))
    if kind_of(filled[0]) != TEXT or (len(filled) > 1 and (head.kinds[0] == head.kinds[-1]).all()):
        return False
    if len(set(filled)) == 1 < len(filled) and not top[0]:
        return width > 2  # one word above each column, as pandas writes the name of a pivot's values
    if len(set(filled)) == 1:
        is_header_of_an_index = width == 2 and head.kinds[0, np.flatnonzero(head.kinds[1])[0]] == EMPTY
        is_tip_of_a_triangle = len(head) > 2 and counts.tolist() == list(range(1, len(head) + 1))
        return not (is_header_of_an_index or is_tip_of_a_triangle or _is_a_name(filled[0], head[1:], reading))
    if NUMBER in head.kinds[0] and (head.kinds[0] == head.kinds[1])[head.kinds[0] != EMPTY].all():
        return False
    is_above_header = NUMBER not in head.kinds[1] and counts[1] > counts[0] and NUMBER in head.kinds[2:4]
    if is_above_header:
        return True
    if table.cells.delimiter != " " or len(filled) == head[1:].usual_width or _lacks_corner(table):
        steps = np.diff(head.row_numbers[:3]).tolist()
        return len(steps) == 2 and steps[0] > steps[1] and len(filled) < width - 1
    names = sum(_is_a_name(word, head[1:], reading) for word in filled[:4])
    return TEXT in head.kinds[0, 1:] and 2 * names < len(filled[:4])


def _is_a_name(word: str, rows: Sheet, reading: Reading) -> bool:
    """Return whether another table knows the word, or these rows name it as an item."""
    if word in reading.known_facilities or word in reading.known_locations:
        return True
    with_numbers = rows[(rows.kinds == NUMBER).any(axis=1)] if NUMBER in rows.kinds else rows
    return any(word in with_numbers.words(column) for column in range(min(rows.width, 3)))


def _without_footer(table: Sheet, reading: Reading) -> Sheet:
    """Return the table without the remarks below it: prose, or single pieces of text after an empty row."""
    end = len(table)
    while end > max(2, len(table) - _MOST_TITLE_LINES) and _is_a_remark(table[: min(end - 1, 3)], table[end - 1]):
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
    filled = list(filter(None, row.row(0)))
    if kind_of(filled[0]) != TEXT or filled[0] in first_rows.row(0):
        return False
    is_split_prose = row.cells.delimiter == " " and len(filled) != first_rows.widths[-1] and NUMBER in first_rows.kinds
    return len(filled) == 1 or (is_split_prose and TEXT in row.kinds[0, 1:])


def _without_units(table: Sheet, reading: Reading) -> Sheet:
    """Return the table without a row below the header that has no names, and words where the others have numbers."""
    if len(table) < 3:
        return table
    if NUMBER not in table[0].kinds and all(_RULE.fullmatch(cell) for cell in table.row(1) if cell):
        reading.account.leave_out_rows(table[1], "the rule below the header")
        return table[np.arange(len(table)) != 1]
    header, units, first = table[:3].kinds
    if NUMBER in header or NUMBER in units or NUMBER not in table[2:_SAMPLE_ROWS].kinds:
        return table
    if TEXT not in units and units[np.flatnonzero(first)[0]] != EMPTY:
        return table
    cells = table.row(1)
    for column in np.flatnonzero(units == TEXT).tolist():
        is_bracketed = cells[column][0] in "(["
        is_above_numbers = NUMBER in table[2:_SAMPLE_ROWS, column].kinds and first[column] != TEXT
        if not header[column] or not (is_above_numbers or is_bracketed):
            return table
    is_labelled = units[np.flatnonzero(first)[0]] > DASH
    if is_labelled and not all(cell[0] in "([" for cell in cells if cell):
        return table
    if not set(cells).isdisjoint(table[2:_SAMPLE_ROWS].words(0) - {""}):
        return table
    reading.account.leave_out_rows(table[1], "the units")
    return table[np.arange(len(table)) != 1]


def _without_margins(table: Sheet) -> Sheet:
    filled = np.flatnonzero(table.kinds.any(axis=0))
    # An empty first column is no margin if it is that of a triangle without its diagonal, or a lone header's corner.
    is_triangle = filled[0] == 1 and not table.kinds[-1, 1] and table.kinds[0, 1] == NUMBER
    is_corner = filled[0] == 1 and len(table) == 1 and table.width > 3 and NUMBER not in table.kinds
    first = 0 if is_triangle or is_corner else filled[0]
    return table[:, first : filled[-1] + 1]


def _without_skipped_columns(table: Sheet, reading: Reading) -> Sheet:
    """Leave out those of --skip-columns. A name holds for every table, and a bare number for those of matrices."""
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
