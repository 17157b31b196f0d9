"""Text whose cells are separated by commas, semicolons, tabs or spaces."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from qap_mpi.errors import InputError
from qap_mpi.io import headers
from qap_mpi.io.formats.separators import separator_of
from qap_mpi.io.numbers import looks_like_number, quick_numbers
from qap_mpi.io.options import Reading
from qap_mpi.io.sheet import Cells, Column, Sheet, check_extent
from qap_mpi.model.matrices.basics import Array
from qap_mpi.text import in_plain_characters, some

_COMMENT_MARKS = ("#", "//", "%")
_SPREADSHEET_ERROR = re.compile(r"#(?:N/A|NV|REF!|VALUE!|WERT!|DIV/0!|NAME\?|NUM!|NULL!|SPILL!)")
_NUMBER_AND_COMMENT = re.compile(r"([+-]?\d[\d.,]{0,40})[ \t]+(?:#|//)")
# So many lines become cells, before a long run of plain numbers is left to NumPy.
_HEAD_LINES = 1000
_MOST_TITLE_LINES = 100
_WIDE = 40


@dataclass
class _Rows:
    """The rows of a text that are not blank."""

    cells: list[tuple[str, ...]] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)  # on which each begins
    records: list[int] = field(default_factory=list)  # as a spreadsheet counts, which makes one of a cell's lines
    marked: list[int] = field(default_factory=list)  # the indices of those that begin with a comment mark
    open_quote: int | None = None  # the line of a quotation that has no end
    joins_rows: bool = False  # a quotation takes in both a line break and a separator

    def usual_width(self) -> int:
        marked = set(self.marked)
        widths = Counter(len(row) for i, row in enumerate(self.cells[:_HEAD_LINES]) if i not in marked)
        return max(widths, key=lambda width: (widths[width], width), default=0)

    def are_even(self) -> bool:
        marked = set(self.marked)
        return len({len(row) for i, row in enumerate(self.cells) if i not in marked}) == 1


def sheet_from_text(text: str, source: str, reading: Reading, may_have_tail: bool = True) -> Sheet:
    """Return the cells of a text. A million lines of plain numbers become one array, the tail of the columns."""
    text = in_plain_characters(text)
    may_have_tail = may_have_tail and reading.get("decimal") != "comma"
    lines = text.split("\n", _HEAD_LINES if may_have_tail else -1)
    rest = lines.pop() if may_have_tail and len(lines) > _HEAD_LINES else ""
    declared = re.fullmatch(r'"?sep=(.)"?', lines[0].strip(" "), re.I)
    if declared:
        lines[0] = ""
    if declared and not reading.get("separator"):
        delimiter = declared[1]
    else:
        delimiter = separator_of(_content(lines), source, reading)
    tail = _plain_rows(rest, lines[_HEAD_LINES // 2 :], delimiter) if rest.strip() else None
    if rest.strip() and tail is None:
        return sheet_from_text(text, source, reading, may_have_tail=False)
    rows = _rows_of(lines, delimiter, source)
    if not rows.cells:
        raise InputError(f"{source}: holds no matrix")
    if ("#" in text or "//" in text) and reading.get("comments") != "keep":
        _cut_trailing_comments(rows, delimiter, source, reading)
    _split_foreign_header(rows)
    faults = _errors_in(rows) if _SPREADSHEET_ERROR.search(text) else {}
    sheet = Sheet.from_rows(source, rows.cells, rows.lines, delimiter=delimiter, commented=rows.marked, faults=faults)
    if tail is not None:
        return Sheet.of(_with_tail(sheet.cells, tail))
    return Sheet.of(replace(sheet.cells, spreadsheet_rows=np.array(rows.records) - bool(declared)))


def _is_marked(line: str) -> bool:
    """Return whether the line begins with a comment mark. A single tab before the mark ends an empty cell."""
    has_empty_corner = line.startswith("\t") and line.count("\t") > 1 and line[1] != "\t"
    start = line if has_empty_corner else line.lstrip()
    return start.startswith(_COMMENT_MARKS) and not _SPREADSHEET_ERROR.match(line)


def _content(lines: Sequence[str]) -> list[str]:
    """Return the lines that show the separator best: neither blank nor marked, and not too far down."""
    filled = [line for line in lines[: 100 * _HEAD_LINES] if line.strip()]
    if len(filled) > _HEAD_LINES:
        filled = filled[: _HEAD_LINES // 2] + filled[-_HEAD_LINES // 2 :]
    # A marked line with an odd number of quotation marks may be the end of a cell.
    return [line for line in filled if not _is_marked(line) or line.count('"') % 2] or filled or [""]


def _rows_of(lines: list[str], delimiter: str, source: str) -> _Rows:
    rows = _split(lines, delimiter, source)
    if delimiter == " " and not rows.are_even() and len(rows.cells) > 2:
        # A program that puts one space between cells may leave some empty.
        spaced = _split(lines, delimiter, source, has_single_spaces=True)
        if len(set(map(len, spaced.cells[: max(len(spaced.cells) - 1, 3)]))) == 1:
            rows = spaced
    if rows.joins_rows or rows.open_quote is not None:
        # The quotation mark is a name too, as that of a key.
        literal = _split(lines, delimiter, source, has_quotes=False)
        if literal.are_even() and any('"' in row for row in literal.cells):
            return literal
    if rows.open_quote is not None:
        raise InputError(f"{source}: line {rows.open_quote}: a quotation mark is never closed")
    return rows


def _split(
    lines: list[str], delimiter: str, source: str, has_quotes: bool = True, has_single_spaces: bool = False
) -> _Rows:
    """Split the lines into cells. A line is marked as a comment only if no quotation is open where it begins."""
    is_spaced = delimiter == " " and not has_single_spaces
    rows = _Rows()
    numbered = enumerate(lines, 1)
    quoted = _QuotedRows(numbered, delimiter, is_spaced)
    for record, (number, line) in enumerate(numbered, 1):
        is_marked = ("#" in line or "%" in line or "//" in line) and _is_marked(line)
        has_blanks = " " in line or ("\t" in line and delimiter != "\t")
        if has_quotes and '"' in line:
            try:
                # A stray quotation mark in a comment must not take in the lines below it.
                cells = quoted.row(line, may_go_on=not is_marked)
            except csv.Error as error:
                raise InputError(f"{source}: line {number}: {error}") from None
            if quoted.is_open and not is_marked:
                rows.open_quote = number
            if quoted.went_on:
                has_blanks = True
                rows.joins_rows |= any("\n" in cell and delimiter in cell for cell in cells)
        else:
            cells = line.split(None if is_spaced else delimiter)
        if has_blanks:
            cells = list(map(str.strip, cells))
        if not any(cells):
            continue
        if is_marked:
            rows.marked.append(len(rows.cells))
        elif len(cells) > _WIDE:
            check_extent(len(rows.cells), len(cells), f"{source}: line {number}")
        # The garbage collector passes over tuples of text, but would walk a million lists again and again.
        rows.cells.append(tuple(cells))
        rows.lines.append(number)
        rows.records.append(record)
    _narrow_comments(rows, delimiter)
    return rows


class _QuotedRows:
    """Hands csv a line with quotation marks, and then as many of the following lines as its row needs."""

    def __init__(self, following: Iterator[tuple[int, str]], delimiter: str, is_spaced: bool) -> None:
        self._following = following
        self._is_spaced = is_spaced
        self._reader = csv.reader(self, delimiter=delimiter, skipinitialspace=is_spaced or delimiter != " ")
        self._first: str | None = None
        self._may_go_on = True
        self.went_on = False  # the last row asked for a further line
        self.is_open = False  # and there was none

    def row(self, line: str, may_go_on: bool) -> list[str]:
        self._first = line.replace("\t", " ").strip() if self._is_spaced else line
        self._may_go_on = may_go_on
        self.went_on = False
        self.is_open = False
        return next(self._reader, [])

    def __iter__(self) -> "_QuotedRows":
        return self

    def __next__(self) -> str:
        line = self._first
        self._first = None
        if line is None:
            self.went_on = True
            _, line = next(self._following, (0, None)) if self._may_go_on else (0, None)
        if line is None:
            self.is_open = True
            raise StopIteration
        return line + "\n"


def _narrow_comments(rows: _Rows, delimiter: str) -> None:
    """Keep a marked line from widening the table. Among spaces, a mark that stands alone joins the next word."""
    if not rows.marked or len(rows.marked) == len(rows.cells):
        return
    width = rows.usual_width()
    for index in rows.marked:
        cells = rows.cells[index]
        if delimiter in " \t" and not cells[0].strip("#%/") and len(cells) == width + 1:
            rows.cells[index] = (" ".join(cells[:2]), *cells[2:])
        elif len(cells) > width + 1:
            rows.cells[index] = (delimiter.join(cells),)


def _cut_trailing_comments(rows: _Rows, delimiter: str, source: str, reading: Reading) -> None:
    """Cut off what follows a comment mark at the end of a row, if the row is then as wide as the others."""
    marked = set(rows.marked)
    shortened = {}
    for index, cells in enumerate(rows.cells):
        before = None if index in marked else _before_comment(cells, delimiter)
        if before is not None:
            shortened[index] = before
    widths = Counter(len(shortened.get(i, cells)) for i, cells in enumerate(rows.cells) if i not in marked)
    usual = widths.most_common(1)[0][0] if shortened else 0
    cut = [index for index, before in shortened.items() if len(before) == usual]
    for index in cut:
        rows.cells[index] = shortened[index]
    if cut:
        reading.account.leave_out(source, f"the comments that end line {some([str(rows.lines[i]) for i in cut])}")


def _before_comment(cells: tuple[str, ...], delimiter: str) -> tuple[str, ...] | None:
    for column, cell in enumerate(cells):
        if column == 0 or ("#" not in cell and "//" not in cell):
            continue
        match = _NUMBER_AND_COMMENT.match(cell)
        if match:
            return (*cells[:column], match[1])
        if delimiter in " \t" and column > 1 and cell.startswith(("#", "//")):
            words = " ".join(cells[column:]).lstrip("#/ ")
            follows_a_number = looks_like_number(cells[column - 1]) and words[:1].isalpha()
            if follows_a_number or (words and cell in ("#", "//")):
                return cells[:column]
    return None


def _split_foreign_header(rows: _Rows) -> None:
    """Split a header that is separated otherwise than its rows, if its words name the ends or the axes."""
    width = rows.usual_width()
    for index, cells in enumerate(rows.cells[:_MOST_TITLE_LINES]):
        if len(cells) == width and index not in rows.marked:
            return
        words = re.findall(r"[^\s,;|]+", re.sub(r"^([#%/]+)\s+", r"\1", cells[0][:1000]))
        if len(cells) == 1 and len(words) == width and (headers.edge_columns(words) or headers.axis_columns(words)):
            rows.cells[index] = tuple(words)


def _errors_in(rows: _Rows) -> dict[tuple[int, int], str]:
    faults = {}
    for row, cells in enumerate(rows.cells):
        for column, cell in enumerate(cells):
            if _SPREADSHEET_ERROR.fullmatch(cell):
                faults[row, column] = f"holds the spreadsheet's error {cell}"
    return faults


def _plain_rows(text: str, lines_before: list[str], delimiter: str) -> Array | None:
    """Return the numbers of the text by row; or None if in any doubt, or if the lines before are not like them."""
    data = text.rstrip().encode()
    before = " ".join(lines_before).replace(delimiter, " ")
    others = data.translate(None, b"0123456789+- \t\n" + delimiter.encode())
    if others.translate(None, b".eE") or (others and delimiter == ";") or re.search(r"(?<!\S)0\d", before):
        return None
    try:
        separator = None if delimiter == " " else delimiter
        values = np.loadtxt(io.BytesIO(data), float if others else np.int64, None, separator, ndmin=2)
    except (ValueError, OverflowError, DeprecationWarning):
        return None
    earlier = quick_numbers(before)
    is_alike = earlier is not None and len(earlier) == len(lines_before) * values.shape[1]
    is_plain = len(values) == data.count(b"\n") + 1 and max(values.max(), -float(values.min())) < 2**53
    return values if is_alike and is_plain else None


def _with_tail(cells: Cells, tail: Array) -> Cells:
    check_extent(len(cells.lines) + len(tail), tail.shape[1], cells.source)
    columns = [Column(column.head, values) for column, values in zip(cells.columns, tail.T, strict=False)]
    lines = np.r_[cells.lines, np.arange(len(tail)) + _HEAD_LINES + 1].astype(np.int32)
    widths = np.r_[cells.widths, np.full(len(tail), len(columns), np.int32)]
    return replace(cells, columns=columns + cells.columns[len(columns) :], lines=lines, widths=widths)
