"""The splitting of lines of text into rows of cells, once the separator is known.

A cell in quotation marks may span lines. Lines that begin with a comment mark are kept and noted, since only the
table can tell a comment from a header such as `# from to`.
"""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

from qap_mpi.errors import InputError
from qap_mpi.io.sheet import check_extent

# What a spreadsheet program writes for a formula that fails, such as #N/A. It looks like a comment, and is none.
SPREADSHEET_ERROR = re.compile(r"#(?:N/A|NV|REF!|VALUE!|WERT!|DIV/0!|NAME\?|NUM!|NULL!|SPILL!)")
# The separators that cannot be seen.
BLANKS = " \t"

_COMMENT_MARKS = ("#", "//", "%")
_ROWS_FOR_USUAL_WIDTH = 1000
# Only after a row wider than this is the table's size checked, which spares a long list a call for each line.
_WIDE_ROW = 40


@dataclass
class Rows:
    """The rows of a text that are not blank."""

    cells: list[tuple[str, ...]] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)  # the line on which each row begins
    spreadsheet_rows: list[int] = field(default_factory=list)  # its number if a cell of several lines counts once
    marked: list[int] = field(default_factory=list)  # the indices of the rows that begin with a comment mark
    open_quote: int | None = None  # the line of a quotation that has no end
    has_joined_rows: bool = False  # whether a quotation takes in both a line break and a separator

    def usual_width(self) -> int:
        """Return the commonest width of the first rows that are not marked. Of two as common, the greater."""
        counts = self._count_widths(self.cells[:_ROWS_FOR_USUAL_WIDTH])
        return max(counts, key=lambda width: (counts[width], width), default=0)

    def are_even(self) -> bool:
        """Return whether all rows that are not marked have one width."""
        return len(self._count_widths(self.cells)) == 1

    def _count_widths(self, first_rows: list[tuple[str, ...]]) -> Counter[int]:
        marked = set(self.marked)
        return Counter([len(row) for index, row in enumerate(first_rows) if index not in marked])


def has_comment_mark(line: str) -> bool:
    """Return whether the line begins with a comment mark. A single tab before the mark ends an empty cell."""
    has_empty_corner = line.startswith("\t") and line.count("\t") > 1 and line[1] != "\t"
    if has_empty_corner:
        return False
    return line.lstrip().startswith(_COMMENT_MARKS) and not SPREADSHEET_ERROR.match(line)


def rows_of(lines: list[str], delimiter: str, source: str) -> Rows:
    """Return the rows of the lines. If the usual splitting gives no table, two rarer ones are tried."""
    rows = _split(lines, delimiter, source)

    if delimiter == " " and not rows.are_even() and len(rows.cells) > 2:
        # A program that puts one space between cells may leave some empty.
        spaced = _split(lines, delimiter, source, has_single_spaces=True)
        compared = max(len(spaced.cells) - 1, 3)  # the last row may differ, if three others agree
        widths = set(map(len, spaced.cells[:compared]))
        if len(widths) == 1:
            rows = spaced

    if rows.has_joined_rows or rows.open_quote is not None:
        # A quotation mark may itself be a name, such as that of a key on a keyboard.
        literal = _split(lines, delimiter, source, has_quotes=False)
        if literal.are_even() and any('"' in row for row in literal.cells):
            return literal

    if rows.open_quote is not None:
        raise InputError(f"{source}: line {rows.open_quote}: a quotation mark is never closed")
    return rows


def _split(
    lines: list[str], delimiter: str, source: str, has_quotes: bool = True, has_single_spaces: bool = False
) -> Rows:
    """Split the lines into cells. A line is marked as a comment only if no quotation is open where it begins."""
    splits_at_any_blanks = delimiter == " " and not has_single_spaces
    rows = Rows()
    # The reader of quotations takes lines from the loop's own iterator, so the loop never sees those lines.
    numbered_lines = enumerate(lines, 1)
    quoted = _QuotedRowReader(numbered_lines, delimiter, splits_at_any_blanks)

    for spreadsheet_row, (number, line) in enumerate(numbered_lines, 1):
        # Looking for single characters first spares most lines a call, and the stripping of their cells.
        is_marked = ("#" in line or "%" in line or "//" in line) and has_comment_mark(line)
        needs_stripping = " " in line or ("\t" in line and delimiter != "\t")

        if has_quotes and '"' in line:
            try:
                # A stray quotation mark in a comment must not take in the lines below it.
                cells = quoted.read_row(line, may_go_on=not is_marked)
            except csv.Error as error:
                raise InputError(f"{source}: line {number}: {error}") from None
            if quoted.is_open and not is_marked:
                rows.open_quote = number
            if quoted.went_on:
                needs_stripping = True
                rows.has_joined_rows |= any("\n" in cell and delimiter in cell for cell in cells)
        elif splits_at_any_blanks:
            cells = line.split()
        else:
            cells = line.split(delimiter)

        if needs_stripping:
            cells = list(map(str.strip, cells))
        if not any(cells):
            continue

        if is_marked:
            rows.marked.append(len(rows.cells))
        elif len(cells) > _WIDE_ROW:
            check_extent(len(rows.cells), len(cells), f"{source}: line {number}")
        # The garbage collector passes over tuples of text, but would walk a million lists again and again.
        rows.cells.append(tuple(cells))
        rows.lines.append(number)
        rows.spreadsheet_rows.append(spreadsheet_row)

    _narrow_comments(rows, delimiter)
    return rows


class _QuotedRowReader:
    """The reader of rows with quotation marks.

    It is the iterator from which `csv` takes its lines: the row's first, and then as many more as the row needs.
    """

    def __init__(self, following: Iterator[tuple[int, str]], delimiter: str, splits_at_any_blanks: bool) -> None:
        self._following = following
        self._splits_at_any_blanks = splits_at_any_blanks
        self._reader = csv.reader(self, delimiter=delimiter, skipinitialspace=splits_at_any_blanks or delimiter != " ")
        self._first_line: str | None = None
        self._may_go_on = True
        self.went_on = False  # whether the last row asked for a further line
        self.is_open = False  # whether it asked for one, and got none

    def read_row(self, line: str, may_go_on: bool) -> list[str]:
        """Return the cells of the row that begins with this line."""
        if self._splits_at_any_blanks:
            line = line.replace("\t", " ").strip()
        self._first_line = line
        self._may_go_on = may_go_on
        self.went_on = False
        self.is_open = False
        return next(self._reader, [])

    def __iter__(self) -> "_QuotedRowReader":
        return self

    def __next__(self) -> str:
        if self._first_line is not None:
            line = self._first_line
            self._first_line = None
            return line + "\n"

        self.went_on = True
        if self._may_go_on:
            following = next(self._following, None)
            if following is not None:
                _, line = following
                return line + "\n"
        self.is_open = True
        raise StopIteration


def _narrow_comments(rows: Rows, delimiter: str) -> None:
    """Keep the marked rows from widening the table."""
    if not rows.marked or len(rows.marked) == len(rows.cells):
        return
    width = rows.usual_width()
    for index in rows.marked:
        cells = rows.cells[index]
        mark_stands_alone = delimiter in BLANKS and not cells[0].strip("#%/")
        if mark_stands_alone and len(cells) == width + 1:
            # It may be a header, such as `# from to`, so the mark joins the first word.
            rows.cells[index] = (" ".join(cells[:2]), *cells[2:])
        elif len(cells) > width + 1:
            rows.cells[index] = (delimiter.join(cells),)
