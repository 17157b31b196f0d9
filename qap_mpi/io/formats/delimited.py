"""Text whose cells are separated by commas, semicolons, tabs or spaces."""

import csv
import io
import re
from dataclasses import replace
from typing import Any

import numpy as np

from qap_mpi.errors import InputError
from qap_mpi.io import headers
from qap_mpi.io.numbers import looks_like_number, quick_numbers
from qap_mpi.io.options import Reading
from qap_mpi.io.sheet import Column, Sheet, check_extent
from qap_mpi.matrices.basics import Array
from qap_mpi.options import SEPARATORS
from qap_mpi.text import some

_DELIMITERS = "\t;,|"
_COMMENT_MARKS = ("#", "//", "%")
_SPREADSHEET_ERROR = re.compile(r"#(?:N/A|NV|REF!|VALUE!|WERT!|DIV/0!|NAME\?|NUM!|NULL!|SPILL!)")
_SPACED_DECIMALS = re.compile(r"^[\d.,eE+ -]*(?:\d +[+-]?\d{1,40},\d|\d,\d+ +[+-]?\d)|\d,\d+ +\d+,\d+$")
_DECIMAL = re.compile(r"[+-]?[\d.' ]*(?:,\d+(?:[eE][+-]?\d+)?)?")
_TRAILING_COMMENT = re.compile(r'([\t;,| ][+-]?\d[\d.]*)[ \t]+(?:#|//) ?[^\W\d][^\t;,|"#]{0,200}$')
_SAMPLE_LINES = 40
_SAMPLE_LENGTH = 100_000
_HEAD_LINES = 1000


def sheet_from_text(text: str, source: str, reading: Reading, may_have_tail: bool = True) -> Sheet:
    """A cell for each of a million lines would take too long, so a long run of plain numbers becomes the tail."""
    may_have_tail = may_have_tail and reading.get("decimal") != "comma"
    lines = text.split("\n", _HEAD_LINES if may_have_tail else -1)
    rest = lines.pop() if may_have_tail and len(lines) > _HEAD_LINES else ""
    declared = re.fullmatch(r'"?sep=(.)"?', lines[0].strip(" "), re.I)
    lines[0] = "" if declared else lines[0]
    lines = _without_trailing_comments(lines, source, reading) if "#" in text or "//" in text else lines
    delimiter = declared[1] if declared and not reading.get("separator") else _delimiter(lines, source, reading)
    if not declared and (mended := _with_one_blank(text, lines, delimiter)) != text:
        return sheet_from_text(mended, source, reading, may_have_tail)
    tail = _plain_rows(rest, lines[_HEAD_LINES // 2 :], delimiter) if rest.strip() else None
    if rest.strip() and tail is None:
        return sheet_from_text(text, source, reading, may_have_tail=False)
    rows, numbers, commented = _rows(lines, delimiter, source, reading)
    if not rows:
        raise InputError(f"{source}: holds no matrix")
    faults = {
        (i, j): f"holds the spreadsheet's error {cell}"
        for i, row in enumerate(rows if _SPREADSHEET_ERROR.search(text) else ())
        for j, cell in enumerate(row)
        if _SPREADSHEET_ERROR.fullmatch(cell)
    }
    cells = Sheet.from_rows(source, rows, numbers, delimiter=delimiter, commented=commented, faults=faults).cells
    if tail is not None:
        check_extent(len(rows) + len(tail), tail.shape[1], source)
        columns = [Column(column.head, values) for column, values in zip(cells.columns, tail.T, strict=False)]
        at = np.r_[cells.lines, np.arange(len(tail)) + _HEAD_LINES + 1].astype(np.int32)
        widths = np.r_[cells.widths, np.full(len(tail), len(columns), np.int32)]
        cells = replace(cells, columns=columns + cells.columns[len(columns) :], lines=at, widths=widths)
    return Sheet.of(cells)


def _with_one_blank(text: str, lines: list[str], delimiter: str) -> str:
    """A full row of numbers may have spaces where the others have tabs, or the reverse, as when added by hand."""
    other = {"\t": " ", " ": "\t"}.get(delimiter)
    widths = [len(line.split(delimiter)) for line in lines[-_SAMPLE_LINES:] if delimiter in line]
    if other is None or other not in text or not widths:
        return text
    row = rf"^[\d.eE+-]+(?:{other}[\d.eE+-]+){{{max(widths, key=widths.count) - 1}}}$"
    return re.sub(row, lambda found: found[0].replace(other, delimiter), text, flags=re.M)


def _plain_rows(text: str, lines_before: list[str], delimiter: str) -> Array | None:
    """None if in any doubt, or if the lines before are not like them."""
    data, before = text.rstrip().encode(), " ".join(lines_before).replace(delimiter, " ")
    others = data.translate(None, b"0123456789+- \t\n" + delimiter.encode())
    if others.translate(None, b".eE") or (others and delimiter == ";") or re.search(r"(?<!\S)0\d", before):
        return None
    try:
        separator = None if delimiter == " " else delimiter
        values = np.loadtxt(io.BytesIO(data), float if others else np.int64, None, separator, ndmin=2)
    except (ValueError, OverflowError, DeprecationWarning):
        return None
    is_alike = (earlier := quick_numbers(before)) is not None and len(earlier) == len(lines_before) * values.shape[1]
    is_plain = len(values) == data.count(b"\n") + 1 and max(values.max(), -float(values.min())) < 2**53
    return values if is_alike and is_plain else None


def _is_commented(line: str) -> bool:
    start = line if line.count("\t") > 1 and line.startswith("\t") and line[1] != "\t" else line.lstrip()
    return start.startswith(_COMMENT_MARKS) and not _SPREADSHEET_ERROR.match(line)


def _delimiter(lines: list[str], source: str, reading: Reading) -> str:
    """The first that most lines have, unless another splits all lines alike and leaves more numbers."""
    if option := reading.use("separator"):
        return SEPARATORS.get(option, option)
    content = [line for line in lines if line.strip() and not _is_commented(line)] or lines
    content = content[:1] + content[max(len(content) - _SAMPLE_LINES, 1) :]
    sample = [re.sub(r'"[^"]*"', "x", line).strip(" ")[:_SAMPLE_LENGTH] for line in content]
    found = [mark for mark in _DELIMITERS if 2 * sum(mark in line for line in sample) >= len(sample)]
    if "," in found and 2 * sum(bool(_SPACED_DECIMALS.search(line)) for line in sample) >= len(sample):
        found.remove(",")
    if not found:
        return " "
    rows = {mark: [line.split(mark.strip(" ") or None) for line in sample] for mark in (*found, " ")}
    is_even = {mark: len(set(map(len, rows[mark]))) == 1 < len(rows[mark][0]) for mark in rows}
    numbers = {mark: sum(looks_like_number(cell.strip()) for row in rows[mark] for cell in row) for mark in rows}
    words = "".join(cell.strip() for row in rows[found[0]] for cell in row if not _DECIMAL.fullmatch(cell.strip()))
    only_spaces_fit = is_even[" "] and not is_even[found[0]] and f"{found[0]} " not in "".join(sample)
    is_even[" "] &= numbers[" "] > numbers[found[0]] + len(sample) / 2
    rivals = [mark for mark in rows if mark == found[0] or (is_even[mark] and mark in words)]
    best, *others = sorted(rivals, key=lambda mark: (not is_even[mark], -numbers[mark]))
    others = others or [" "] * (only_spaces_fit and best != "\t")
    if others and (is_even[others[0]] or not headers.edge_columns(rows[best][0])):
        names = {mark: name for name, mark in SEPARATORS.items()}
        advice = reading.advice("separator", names[others[0]])
        reading.note(f"{source}: took the {names[best]} as the separator; {advice} takes the {names[others[0]]}")
    return best


def _without_trailing_comments(lines: list[str], source: str, reading: Reading) -> list[str]:
    """After a number that is not the first cell of its line."""
    found = {i: match for i, line in enumerate(lines) if (match := _TRAILING_COMMENT.search(line))}
    found = {i: match for i, match in found.items() if not _is_commented(lines[i])}
    if not found or reading.get("comments") == "keep":
        return lines
    note = None if reading.get("comments") else f"; {reading.advice('comments', 'keep')} makes them cells"
    reading.account.leave_out(source, f"the comments that end line {some([str(i + 1) for i in found])}", note)
    return [line[: found[i].end(1)] if i in found else line for i, line in enumerate(lines)]


def _rows(
    lines: list[str], delimiter: str, source: str, reading: Reading
) -> tuple[list[list[str]], list[int], list[int]]:
    """The rows that are not blank, their lines, and which of them begin with a comment mark."""
    marked = {number: line.strip(" ") for number, line in enumerate(lines, 1) if _is_commented(line)}
    plain = ["" if number in marked else line for number, line in enumerate(lines, 1)] if marked else lines
    rows, odd_quote = _split(plain, delimiter, csv.QUOTE_MINIMAL, source)
    if delimiter == " " and len(set(map(len, rows.values()))) > 1:
        # A program that puts one space between cells may leave some empty.
        spaced, _ = _split(plain, delimiter, csv.QUOTE_MINIMAL, source, has_single_spaces=True)
        if len({len(row) for row in list(spaced.values())[: max(len(rows) - 1, 3)]}) == 1 and len(rows) > 2:
            rows = spaced
    if odd_quote is not None:
        literal, _ = _split(plain, delimiter, csv.QUOTE_NONE, source)
        if len(set(map(len, literal.values()))) == 1 and any('"' in row for row in literal.values()):
            reading.note(f'{source}: line {odd_quote}: took " as a letter, since as a quotation mark it joins rows')
            rows = literal
        elif rows.get(odd_quote) is None:
            raise InputError(f"{source}: line {odd_quote}: a quotation mark is never closed")
    widest = max(map(len, rows.values()), default=len(max(marked.values(), key=len, default="")))
    for number, line in marked.items():
        cells = _split([line], delimiter, csv.QUOTE_MINIMAL, source)[0].get(1, [line])
        if delimiter == " " and not cells[0].strip("#%/") and len(cells) != widest:
            cells[:2] = [" ".join(cells[:2])]
        rows[number] = cells if len(cells) <= widest + 1 else [line]
    numbers = sorted(rows) if marked else list(rows)
    return [rows[number] for number in numbers], numbers, np.searchsorted(numbers, list(marked)).tolist()


def _split(
    lines: list[str], delimiter: str, quoting: Any, source: str, has_single_spaces: bool = False
) -> tuple[dict[int, list[str]], int | None]:
    """The rows by their first lines, and the line of a quotation that takes in other rows or has no end."""
    tidy = str.strip if delimiter == " " and not has_single_spaces else str
    ended = (tidy(line) + "\n" for line in (*lines, ""))
    reader = csv.reader(ended, delimiter=delimiter, skipinitialspace=not has_single_spaces, quoting=quoting)
    rows, odd_quote, line = {}, None, 1
    try:
        for cells in reader:
            spans_lines, is_unclosed = reader.line_num > line, reader.line_num > len(lines)
            if spans_lines and (is_unclosed or any("\n" in cell and delimiter in cell for cell in cells)):
                odd_quote = line if odd_quote is None or reader.line_num > len(lines) else odd_quote
            if any(cells := list(map(str.strip, cells))) and reader.line_num <= len(lines):
                rows[line] = cells
                if len(cells) > _SAMPLE_LINES:
                    check_extent(len(rows), len(cells), f"{source}: line {line}")
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{source}: line {line}: {error}") from None
    return rows, odd_quote
