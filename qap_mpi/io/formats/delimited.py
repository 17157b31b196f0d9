"""The decoder of text whose cells are separated by commas, semicolons, tabs, bars or spaces.

A text's first lines are its head, and always become cells of text. If all the rest is plain numbers, NumPy parses
it far faster into one array, the tail of the columns.
"""

import io
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from qap_mpi.errors import InputError
from qap_mpi.io import headers
from qap_mpi.io.formats.separators import separator_of
from qap_mpi.io.formats.text_rows import BLANKS, SPREADSHEET_ERROR, Rows, has_comment_mark, rows_of
from qap_mpi.io.numbers import looks_like_number, quick_numbers
from qap_mpi.io.options import Reading
from qap_mpi.io.sheet import Cells, Column, Sheet, check_extent
from qap_mpi.model.matrices.basics import Array
from qap_mpi.text import in_plain_characters, some

_HEAD_LINES = 1000
# The separator is judged from lines within so many of the start.
_LINES_FOR_SEPARATOR = 100_000
_MOST_TITLE_LINES = 100
_LONGEST_HEADER = 1000
# From here on, not every whole number has a float of its own.
_LIMIT_OF_EXACT_FLOATS = 2**53

# Excel's first line `sep=;`, which may be in quotation marks.
_DECLARED_SEPARATOR = re.compile(r'"?sep=(.)"?', re.IGNORECASE)
# The start of a cell such as `12.5 # metres`.
_NUMBER_AND_COMMENT = re.compile(r"([+-]?\d[\d.,]{0,40})[ \t]+(?:#|//)")
# The start of `# from to`, and a word of such a header.
_MARK_AND_SPACE = re.compile(r"^([#%/]+)\s+")
_WORD = re.compile(r"[^\s,;|]+")
# The start of a word such as 007, which is a label rather than a number.
_LEADING_ZERO = re.compile(r"(?<!\S)0\d")


def sheet_from_text(text: str, source: str, reading: Reading, may_have_tail: bool = True) -> Sheet:
    """Return the cells of a text. Without `may_have_tail`, all its lines count as the head."""
    text = in_plain_characters(text)
    if may_have_tail and reading.get("decimal") != "comma":
        lines, rest = _head_and_rest(text)
    else:
        lines = text.split("\n")
        rest = ""

    declaration = _DECLARED_SEPARATOR.fullmatch(lines[0].strip(" "))
    if declaration:
        lines[0] = ""
    if declaration and not reading.get("separator"):
        delimiter = declaration[1]
    else:
        delimiter = separator_of(_lines_showing_separator(lines), source, reading)

    tail = None
    if rest.strip():
        # The first half of the head is left out of the comparison, since it may hold titles and a header.
        tail = _parse_tail(rest, lines[_HEAD_LINES // 2 :], delimiter)
        if tail is None:
            return sheet_from_text(text, source, reading, may_have_tail=False)

    rows = rows_of(lines, delimiter, source)
    if not rows.cells:
        raise InputError(f"{source}: holds no matrix")
    if ("#" in text or "//" in text) and reading.get("comments") != "keep":
        _cut_trailing_comments(rows, delimiter, source, reading)
    _split_header_with_other_separator(rows)

    faults = {}
    if SPREADSHEET_ERROR.search(text):
        faults = _spreadsheet_errors(rows)
    sheet = Sheet.from_rows(source, rows.cells, rows.lines, delimiter=delimiter, commented=rows.marked, faults=faults)
    if tail is not None:
        return Sheet.of(_with_tail(sheet.cells, tail))

    spreadsheet_rows = np.array(rows.spreadsheet_rows)
    if declaration:
        spreadsheet_rows -= 1  # a spreadsheet program does not show that line
    return Sheet.of(replace(sheet.cells, spreadsheet_rows=spreadsheet_rows))


def _head_and_rest(text: str) -> tuple[list[str], str]:
    """Return the lines of the head, and the rest of the text in one piece."""
    lines = text.split("\n", _HEAD_LINES)
    rest = ""
    if len(lines) > _HEAD_LINES:
        rest = lines.pop()
    return lines, rest


def _lines_showing_separator(lines: Sequence[str]) -> list[str]:
    """Return the lines that show the separator best: neither blank nor marked, and not too far down."""
    filled = [line for line in lines[:_LINES_FOR_SEPARATOR] if line.strip()]
    if not filled:
        return [""]
    if len(filled) > _HEAD_LINES:
        half = _HEAD_LINES // 2
        filled = filled[:half] + filled[-half:]

    # A marked line with an odd number of quotation marks may be the end of a cell.
    unmarked = [line for line in filled if not has_comment_mark(line) or line.count('"') % 2 == 1]
    return unmarked or filled


def _cut_trailing_comments(rows: Rows, delimiter: str, source: str, reading: Reading) -> None:
    """Cut off what follows a comment mark at the end of a row, if the row is then as wide as the others."""
    marked = set(rows.marked)
    shortened = {}
    widths = []
    for index, cells in enumerate(rows.cells):
        if index in marked:
            continue
        before_comment = _cells_before_comment(cells, delimiter)
        if before_comment is None:
            widths.append(len(cells))
        else:
            shortened[index] = before_comment
            widths.append(len(before_comment))
    if not shortened:
        return

    usual_width, _ = Counter(widths).most_common(1)[0]
    cut_lines = []
    for index, cells in shortened.items():
        if len(cells) == usual_width:
            rows.cells[index] = cells
            cut_lines.append(str(rows.lines[index]))
    if cut_lines:
        reading.account.leave_out(source, f"the comments that end line {some(cut_lines)}")


def _cells_before_comment(cells: tuple[str, ...], delimiter: str) -> tuple[str, ...] | None:
    """Return a row without the comment that ends it, or None if it has none."""
    for column, cell in enumerate(cells):
        if column == 0 or ("#" not in cell and "//" not in cell):
            continue
        number_and_comment = _NUMBER_AND_COMMENT.match(cell)
        if number_and_comment:
            return (*cells[:column], number_and_comment[1])

        # Among blanks a comment has cells of its own. But the first two may name the ends of a link, as in `#1 #2`.
        if delimiter in BLANKS and column > 1 and cell.startswith(("#", "//")):
            words = " ".join(cells[column:]).lstrip("#/ ")
            is_word_after_number = looks_like_number(cells[column - 1]) and words[:1].isalpha()
            mark_stands_alone = cell in ("#", "//")
            if is_word_after_number or (words and mark_stands_alone):
                return cells[:column]
    return None


def _split_header_with_other_separator(rows: Rows) -> None:
    """Split a header that is separated otherwise than its rows, if its words name the ends or the axes."""
    width = rows.usual_width()
    for index, cells in enumerate(rows.cells[:_MOST_TITLE_LINES]):
        if len(cells) == width and index not in rows.marked:
            return  # the table has begun
        if len(cells) != 1:
            continue
        header = _MARK_AND_SPACE.sub(r"\1", cells[0][:_LONGEST_HEADER])
        words = _WORD.findall(header)
        if len(words) == width and (headers.edge_columns(words) or headers.axis_columns(words)):
            rows.cells[index] = tuple(words)


def _spreadsheet_errors(rows: Rows) -> dict[tuple[int, int], str]:
    """Return the fault of each cell that holds an error such as #N/A, by its row and column."""
    faults = {}
    for row, cells in enumerate(rows.cells):
        for column, cell in enumerate(cells):
            if SPREADSHEET_ERROR.fullmatch(cell):
                faults[row, column] = f"holds the spreadsheet's error {cell}"
    return faults


def _parse_tail(text: str, lines_before: list[str], delimiter: str) -> Array | None:
    """Return the numbers of the text by row; or None if in any doubt, or if the lines before are not like them."""
    data = text.rstrip().encode()
    beyond_integers = data.translate(None, b"0123456789+- \t\n" + delimiter.encode())
    has_other_characters = bool(beyond_integers.translate(None, b".eE"))
    has_floats = bool(beyond_integers)
    # Among semicolons, a point may group thousands.
    if has_other_characters or (has_floats and delimiter == ";"):
        return None
    words_before = " ".join(lines_before).replace(delimiter, " ")
    if _LEADING_ZERO.search(words_before):
        return None

    values = _load_numbers(data, delimiter, has_floats)
    if values is None:
        return None

    numbers_before = quick_numbers(words_before)
    if numbers_before is None or len(numbers_before) != len(lines_before) * values.shape[1]:
        return None
    if len(values) != data.count(b"\n") + 1:
        return None  # NumPy has skipped blank lines, so the rows' line numbers are unknown
    largest = max(values.max(), -float(values.min()))
    if largest < _LIMIT_OF_EXACT_FLOATS:
        return values
    return None


def _load_numbers(data: bytes, delimiter: str, has_floats: bool) -> Array | None:
    """Return the rows as NumPy parses them, or None if it cannot."""
    dtype: type = np.int64
    if has_floats:
        dtype = float
    separator: str | None = delimiter
    if delimiter == " ":
        separator = None  # any run of blanks
    try:
        return np.loadtxt(io.BytesIO(data), dtype=dtype, comments=None, delimiter=separator, ndmin=2)
    except (ValueError, OverflowError, DeprecationWarning):
        return None


def _with_tail(head: Cells, tail: Array) -> Cells:
    """Return the cells of the head with the rows of the tail below them."""
    height, width = tail.shape
    check_extent(len(head.lines) + height, width, head.source)
    extended = [Column(column.head, values) for column, values in zip(head.columns, tail.T, strict=False)]
    only_in_head = head.columns[len(extended) :]

    lines_of_tail = np.arange(height) + _HEAD_LINES + 1
    lines = np.r_[head.lines, lines_of_tail].astype(np.int32)
    widths = np.r_[head.widths, np.full(height, len(extended), np.int32)]
    return replace(head, columns=extended + only_in_head, lines=lines, widths=widths)
