"""The sheets of an .xlsx workbook, read by openpyxl."""

import io
import re
import zipfile
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache, partial
from typing import Any

from qap_mpi.errors import InputError
from qap_mpi.io.formats.parts import Part, Parts, checked_archive, read_as
from qap_mpi.io.formats.text import optional
from qap_mpi.io.options import Reading
from qap_mpi.io.sheet import NUMBER, Sheet, cell_text, check_extent, kind_of

_NOT_COMPUTED = "the formula has no stored value; open the workbook in a spreadsheet program, recalculate and save it"
_MERGED_NUMBER = "one number is merged over several cells, and could hold for each or for all together; unmerge them"
# What a number format shows as it stands: "quoted text", or the character after \, _ or *.
_LITERAL_IN_FORMAT = re.compile(r'"[^"]*"|[\\_*].')
# The two ends of a link come first in its row, and may be numbers.
_COLUMNS_OF_LABELS = 2

# For a row and a column of the table, from 0: why the value of that cell is unknown.
Faults = dict[tuple[int, int], str]


def workbook_parts(data: bytes, source: str) -> Parts:
    """Return the sheets that are not empty. Each is read only when it is wanted."""
    with read_as("a workbook", source):
        archive = checked_archive(data, source)
        settings = _workbook_xml(archive, source)
        _refuse_entities(archive, source)
        # XlsxWriter stores 0 for every formula, and asks for them to be computed on loading.
        has_placeholders = bool(re.search(rb'fullCalcOnLoad="(1|true)"', settings))
        # Read-only, since openpyxl otherwise builds every cell of every sheet before a limit can be checked.
        book = optional("openpyxl", source).load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        parts = {}
        for sheet in book.worksheets:
            if _has_content(sheet):
                read = partial(_read_sheet, sheet, f"{source}: sheet {sheet.title}", has_placeholders)
                parts[sheet.title] = Part(read, is_shown=sheet.sheet_state == "visible", is_sheet=True)
        return parts


def _workbook_xml(archive: zipfile.ZipFile, source: str) -> bytes:
    """Return the member that describes the whole workbook, or refuse an archive that openpyxl cannot read."""
    members = {name.rpartition("/")[2]: name for name in archive.namelist()}
    if "workbook.bin" in members:
        raise InputError(f"{source}: is a binary workbook (.xlsb), which is not read; save it as .xlsx or CSV")
    if "workbook.xml" not in members:
        raise InputError(f"{source}: is a zip file, but no .xlsx workbook; unpack it")
    xml = archive.read(members["workbook.xml"])
    if b"purl.oclc.org/ooxml/spreadsheetml" in xml:
        raise InputError(f"{source}: is in Strict Open XML, which is not read; save it as an ordinary .xlsx or as CSV")
    return xml


def _refuse_entities(archive: zipfile.ZipFile, source: str) -> None:
    """Refuse XML with a document type, in which entities could be declared."""
    for name in archive.namelist():
        # Without its zero bytes, XML in UTF-16 shows the declaration too.
        if name.endswith((".xml", ".rels")) and b"<!DOCTYPE" in archive.read(name).replace(b"\0", b""):
            raise InputError(f"{source}: its XML declares a document type, which no spreadsheet program writes")


@contextmanager
def _parser(sheet: Any) -> Iterator[Any]:
    """Yield openpyxl's parser of a sheet. A read-only sheet shows neither formulas beside values, nor merged cells."""
    from openpyxl.worksheet._reader import WorkSheetParser

    with sheet._get_source() as xml:
        yield WorkSheetParser(xml, sheet._shared_strings)


def _has_content(sheet: Any) -> bool:
    """Return whether any cell of the sheet has a value."""
    with _parser(sheet) as parser:
        for _, cells in parser.parse():
            if any(cell["value"] is not None for cell in cells):
                return True
    return False


def _formulas_and_merged_ranges(sheet: Any) -> tuple[set[tuple[int, int]], list[Any]]:
    """Return the row and column, from 1, of each formula, and the ranges of merged cells."""
    formulas: set[tuple[int, int]] = set()
    with _parser(sheet) as parser:
        for line, cells in parser.parse():
            formulas.update((line, cell["column"]) for cell in cells if cell["data_type"] == "f")
        if parser.merged_cells is None:
            return formulas, []
        return formulas, list(parser.merged_cells.mergeCell)


def _read_sheet(sheet: Any, source: str, has_placeholders: bool, _: Reading) -> Sheet:
    """Return the rows that are not empty, each with the number that it has in the spreadsheet."""
    rows: list[list[str]] = []
    lines: list[int] = []
    faults: Faults = {}
    with read_as("a workbook", source):
        formulas, merged_ranges = _formulas_and_merged_ranges(sheet)
        sheet.reset_dimensions()  # some programs state them wrongly
        for line, cells in enumerate(sheet.iter_rows(), 1):
            row = list(map(_shown_text, cells))
            for column, cell in enumerate(cells):
                fault = _fault(cell, (line, column + 1) in formulas, has_placeholders)
                if fault is not None:
                    faults[len(rows), column] = fault
                    row[column] = "0"  # so that its column still counts as one of numbers
            while row and not row[-1]:
                row.pop()
            if row:
                rows.append(row)
                lines.append(line)
                check_extent(len(rows), len(row), f"{source}: line {line}")

    width = max(map(len, rows), default=0)
    check_extent(len(rows), width, source)
    for row in rows:
        row.extend([""] * (width - len(row)))
    for merged in merged_ranges:
        _unmerge(merged, rows, lines, faults)
    return Sheet.from_rows(source, rows, lines, faults=faults)


def _fault(cell: Any, is_formula: bool, has_placeholders: bool) -> str | None:
    """Return why the value of a cell is unknown, or None if it is known."""
    if cell.data_type == "e":
        return f"holds the error {cell.value}"
    if not is_formula:
        return None
    gives_empty_text = cell.data_type == "str"
    if cell.value is None and not gives_empty_text:
        return _NOT_COMPUTED
    if has_placeholders and cell.value == 0:
        return _NOT_COMPUTED
    return None


def _shown_text(cell: Any) -> str:
    """Return the value of a cell in full precision. One that is shown as a percentage becomes, say, "2.5%"."""
    value = cell.value
    if isinstance(value, str) and "_x" in value:
        return _unescaped(value).strip()
    if value is not None and cell.data_type == "n" and _is_percentage(cell.number_format):
        return f"{100 * value:.15g}%"  # a spreadsheet keeps 15 digits
    return cell_text(value)


@lru_cache
def _is_percentage(number_format: str) -> bool:
    """Return whether a format shows a hundred times the value. A quoted or escaped % is only a letter."""
    return "%" in _LITERAL_IN_FORMAT.sub("", number_format)


def _unescaped(text: str) -> str:
    """Return a text with the characters that stand in it as _x000D_ and the like, which are units of UTF-16."""
    from openpyxl.utils.escape import unescape

    units = unescape(text).encode("utf-16", errors="surrogatepass")
    return units.decode("utf-16", errors="replace").replace("\0", "")


def _unmerge(merged: Any, rows: list[list[str]], lines: list[int], faults: Faults) -> None:
    """Give a label that spans rows to each of them. A title stays in its first cell, and a value is not shared out."""
    top = bisect_left(lines, merged.min_row)
    end = bisect_right(lines, merged.max_row)
    left = merged.min_col - 1
    if top == end or lines[top] != merged.min_row or left >= len(rows[top]):
        return

    text = rows[top][left]
    is_number = kind_of(text) == NUMBER
    is_among_labels = sum(map(bool, rows[top][:left])) < _COLUMNS_OF_LABELS
    if merged.min_col == merged.max_col and (is_among_labels or not is_number):
        for row in rows[top:end]:
            row[left] = text
    elif is_number:
        faults[top, left] = _MERGED_NUMBER
