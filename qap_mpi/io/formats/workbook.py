"""The sheets of an .xlsx workbook."""

import io
import re
from bisect import bisect_left
from collections.abc import Iterator
from functools import partial
from typing import Any

from qap_mpi.errors import InputError
from qap_mpi.io.formats.parts import Part, Parts, checked_archive, read_as
from qap_mpi.io.formats.text import optional
from qap_mpi.io.options import Reading
from qap_mpi.io.sheet import Sheet, cell_text, check_extent

_NOT_COMPUTED = "the formula has no stored value; open the workbook in a spreadsheet program, recalculate and save it"


def workbook_parts(data: bytes, source: str) -> Parts:
    """Its sheets that are not empty."""
    with read_as("a workbook", source):
        archive = checked_archive(data, source)
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError(f"{source}: is a zip file, but no .xlsx workbook; unpack it")
        parts = (archive.read(name) for name in archive.namelist() if name.endswith((".xml", ".rels")))
        if any(b"<!DOCTYPE" in part.replace(b"\0", b"") for part in parts):
            raise InputError(f"{source}: its XML declares a document type, which no spreadsheet program writes")
        # XlsxWriter stores 0 for every formula, and asks for them to be computed on loading.
        has_placeholders = bool(re.search(rb'fullCalcOnLoad="(1|true)"', archive.read("xl/workbook.xml")))
        load = optional("openpyxl", source).load_workbook
        values, formulas = (load(io.BytesIO(data), read_only=True, data_only=computed) for computed in (True, False))
        return {
            sheet.title: Part(
                partial(_cells, values[sheet.title], sheet, f"{source}: sheet {sheet.title}", has_placeholders),
                is_shown=sheet.sheet_state == "visible",
                is_sheet=True,
            )
            for sheet in formulas.worksheets
            if any(cell.value is not None for row in _rows(sheet) for cell in row)
        }


def _rows(sheet: Any) -> Iterator[tuple[Any, ...]]:
    sheet.reset_dimensions()  # some programs state them wrongly
    return sheet.iter_rows()


def _cells(values: Any, formulas: Any, source: str, has_placeholders: bool, _: Reading) -> Sheet:
    rows: list[list[str]] = []
    lines, faults = [], {}
    with read_as("a workbook", source):
        for line, (computed, written) in enumerate(zip(_rows(values), _rows(formulas), strict=True), 1):
            cells = [cell_text(cell.value) for cell in computed]
            for column, (cell, formula) in enumerate(zip(computed, written, strict=True)):
                is_missing = (cell.value is None and cell.data_type != "str") or (has_placeholders and cell.value == 0)
                if cell.data_type == "e" or (formula.data_type == "f" and is_missing):
                    cause = f"holds the error {cell.value}" if cell.data_type == "e" else _NOT_COMPUTED
                    # It counts as a number, so that its column is not passed over as one of remarks.
                    faults[len(rows), column], cells[column] = cause, "0"
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                rows.append(cells)
                lines.append(line)
                check_extent(len(rows), len(cells), f"{source}: line {line}")
        # A label that spans rows, as pandas writes the first of two keys, is that of each. openpyxl has no other way.
        merged = re.findall(rb'<mergeCell ref="A(\d+):A(\d+)"', values._get_source().read())
    for first, last in ((bisect_left(lines, int(top)), bisect_left(lines, int(end) + 1)) for top, end in merged):
        for row in rows[first + 1 : last]:
            row[0] = rows[first][0]
    width = max(map(len, rows), default=0)
    check_extent(len(rows), width, source)
    return Sheet.from_rows(source, [row + [""] * (width - len(row)) for row in rows], lines, faults=faults)
