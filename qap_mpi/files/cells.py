"""The cells of a table, without the blank rows, comments and titles around them."""

import csv
import io
import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qap_mpi.errors import InputError
from qap_mpi.files.numbers import decimal_mark, looks_like_number, quick_numbers, to_numbers
from qap_mpi.files.source import Reading
from qap_mpi.model import headers
from qap_mpi.model.basics import Array, check_size
from qap_mpi.model.labelled import as_label

_DELIMITERS = "\t;,|"
_COMMENT_MARKS = ("#", "//", "%")
_SAMPLE_LINES = 40
_WIDEST_LIST = 30
_HEAD_LINES = 1000


class Row(NamedTuple):
    line: int
    cells: list[str]

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]


class Sheet(NamedTuple):
    source: str
    rows: list[Row]
    delimiter: str  # empty if the cells were not text, and so their numbers have a decimal point
    tail: Array | None = None  # the further rows of a long list, if they are plain numbers like the last of `rows`

    @property
    def length(self) -> int:
        return len(self.rows) + (0 if self.tail is None else len(self.tail))

    def column(self, index: int, first_row: int = 0) -> list[str]:
        return [row.cells[index] if index < len(row.cells) else "" for row in self.rows[first_row:]]

    @property
    def width(self) -> int:
        return max(len(row.cells) for row in self.rows)


def sheet_from_text(text: str, source: str, may_have_tail: bool = False) -> Sheet:
    lines = text.split("\n", _HEAD_LINES if may_have_tail else -1)
    rest = lines.pop() if may_have_tail and len(lines) > _HEAD_LINES else ""
    declared = re.fullmatch(r'"?sep=(.)"?', lines[0].strip(" "), re.I)
    if declared:
        lines[0] = ""
    delimiter = declared[1] if declared else _delimiter(lines)
    rows = _split(lines, delimiter, source)
    if not rest.strip():
        return trimmed(Sheet(source, rows, delimiter))
    if len(rows) > _HEAD_LINES / 2 and (tail := _plain_rows(rest, delimiter)) is not None:
        sheet = trimmed(Sheet(source, rows, delimiter, tail))
        if all(len(row.cells) == len(row.filled) == tail.shape[1] for row in sheet.rows[1:]) and has_only_numbers(
            [cell for row in sheet.rows[1:] for cell in row.cells]
        ):
            return sheet
    return sheet_from_text(text, source)


def _plain_rows(text: str, delimiter: str) -> Array | None:
    """A cell for each of a million lines would take too long. None if in any doubt."""
    data = text.rstrip().encode()
    others = data.translate(None, b"0123456789+- \t\n" + delimiter.encode())
    if others.translate(None, b".eE") or (others and delimiter == ";"):
        return None
    try:
        separator = None if delimiter == " " else delimiter
        values = np.loadtxt(io.BytesIO(data), float if others else np.int64, None, separator, ndmin=2)
    except (ValueError, OverflowError, DeprecationWarning):
        return None
    is_plain = len(values) == data.count(b"\n") + 1 and values.shape[1] <= _WIDEST_LIST
    return values if is_plain and max(values.max(), -float(values.min())) < 2**53 else None


def trimmed(sheet: Sheet) -> Sheet:
    if not sheet.rows:
        raise InputError(f"{sheet.source}: holds no matrix")
    return sheet._replace(rows=_without_empty_margin(_without_titles(sheet.rows)))


def check_extent(rows: int, cells: int, place: str) -> None:
    """The margin is for labels, titles and totals; the exact check follows. A narrow table may be a long list."""
    check_size(max(rows if cells > _WIDEST_LIST else 0, cells) - 20, place, at_least=True)


def cell_text(value: object) -> str:
    return "" if value is None else str(int(value) if isinstance(value, bool) else value).strip()


def mostly_text(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    return 2 * sum(not looks_like_number(cell) and cell.lower() != "nan" for cell in filled) > len(filled)


def counts_up(cells: list[str]) -> bool:
    return any(cells == [str(first + i) for i in range(len(cells))] for first in (0, 1))


def distinct_labels(cells: list[tuple[int, str]], source: str) -> list[str]:
    labels: dict[str, None] = {}
    for line, cell in cells:
        if not (label := as_label(cell)) or label in labels:
            raise InputError(
                f"{source}: line {line}: " + (f"the label {label!r} is used twice" if label else "a label is missing")
            )
        labels[label] = None
    return list(labels)


def numbers_in(sheet: Sheet, columns: Sequence[int], reading: Reading) -> tuple[Array, Array]:
    """The numbers of these columns, with zeros for empty cells, and which those are."""
    body = [Row(row.line, [row.cells[i] if i < len(row.cells) else "" for i in columns]) for row in sheet.rows]

    def place(row: Row, column: int) -> str:
        return f"{sheet.source}: line {row.line}, column {columns[column] + 1}"

    def place_of(word: str) -> str:
        return next(place(row, row.cells.index(word)) for row in body if word in row.cells)

    mark = "."
    if sheet.delimiter and (reading.decimal or sheet.delimiter == ";" or any("," in "".join(r.cells) for r in body)):
        marked = [cell for row in body for cell in row.cells if "," in cell or "." in cell]
        mark = decimal_mark(marked, sheet.delimiter == ";", reading.decimal, place_of) if marked else "."
    empty = np.array([[not cell for cell in row.cells] for row in body], bool)
    words = [cell or "0" for row in body for cell in row.cells]
    values = to_numbers(words, mark, lambda index: place(body[index // len(columns)], index % len(columns)))
    return values.reshape(empty.shape), empty


def _delimiter(lines: list[str]) -> str:
    content = [line for line in lines if line.strip() and not line.lstrip().startswith(_COMMENT_MARKS)]
    sample = [re.sub(r'"[^"]*"', "x", line).strip(" ") for line in content[-_SAMPLE_LINES:]]
    for delimiter in _DELIMITERS:
        if sample and 2 * sum(delimiter in line for line in sample) >= len(sample):
            spaced = sum(bool(re.search(r"\d +[+-]?\d+,\d|\d,\d+ +[+-]?\d", line)) for line in sample)
            if delimiter != "," or 2 * spaced < len(sample):
                return delimiter
    return " "


def _split(lines: list[str], delimiter: str, source: str) -> list[Row]:
    kept = ("" if _is_comment(line, delimiter) else line.strip() if delimiter == " " else line for line in lines)
    reader = csv.reader((line + "\n" for line in kept), delimiter=delimiter, skipinitialspace=True)
    rows = []
    try:
        for cells in reader:
            row = Row(reader.line_num, list(map(str.strip, cells)))
            if any(row.cells):
                rows.append(row)
                check_extent(len(rows), len(cells), f"{source}: line {row.line}")
    except csv.Error as error:
        raise InputError(f"{source}: line {reader.line_num}: {error}") from None
    return rows


def _is_comment(line: str, delimiter: str) -> bool:
    """A row may have a label such as #3, and a header the corner #."""
    if not line.lstrip().startswith(_COMMENT_MARKS):
        return False
    first, _, rest = line.strip().partition(delimiter)
    if delimiter == " ":
        return first in _COMMENT_MARKS or not has_only_numbers(rest.split())
    return not (first == "#" and rest.strip(delimiter)) and not has_only_numbers(rest.split(delimiter))


def has_only_numbers(cells: list[str]) -> bool:
    filled = [cell.strip() for cell in cells if cell.strip()]
    return bool(filled) and (quick_numbers(" ".join(filled)) is not None or all(map(looks_like_number, filled)))


def _without_titles(rows: list[Row]) -> list[Row]:
    """A title stands above the table, and is one piece of text or does not have the table's width."""
    widths = Counter(len(row.cells) for row in rows)
    width = max(widths, key=lambda cells: (widths[cells], cells))
    while len(rows) > 1 and not (len(rows[0].cells) >= width and _is_header(rows)):
        filled = rows[0].filled
        lone_text = len(filled) == 1 and not looks_like_number(filled[0]) and bool(rows[0].cells[0] or width > 2)
        next_is_header = not any(map(looks_like_number, rows[1].filled)) and len(rows[1].filled) > 1
        # In a table of words alone, every row looks like a header.
        next_is_header &= any(map(looks_like_number, rows[min(2, len(rows) - 1)].filled))
        misfit = next_is_header or len(filled) not in (width, width - 1)
        size_line = filled == [str(len(rows) - 1)] and len(rows) - 1 == width > 1
        is_text = not looks_like_number(filled[0]) and not has_only_numbers(filled[1:])
        if not (lone_text or size_line or (is_text and misfit and len(filled) < width + 20)):
            break
        rows = rows[1:]
    return rows


def _is_header(rows: list[Row]) -> bool:
    """Whether the first row names the columns of a list, or those of a matrix as the others name its rows."""
    top = rows[0].cells
    named_rows = {row.cells[0] for row in rows[1:]} & set(rows[0].filled)
    return bool(headers.edge_columns(top) or headers.axis_columns(top)) or len(named_rows) > 1


def _without_empty_margin(rows: list[Row]) -> list[Row]:
    width = max(next(i for i in range(len(row.cells) - 1, -1, -1) if row.cells[i]) + 1 for row in rows)
    margin = min(next(i for i, cell in enumerate(row.cells) if cell) for row in rows)
    # The empty first column of a triangle without its diagonal is no margin.
    if margin and not rows[-1].cells[margin]:
        margin = 0
    return [Row(row.line, row.cells[margin:width]) for row in rows]
