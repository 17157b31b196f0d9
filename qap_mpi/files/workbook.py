"""The sheets of an .xlsx workbook."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from qap_mpi.errors import InputError, describe
from qap_mpi.files.cells import Row, Sheet, cell_text, check_extent, trimmed
from qap_mpi.files.parts import Parts, check_archive
from qap_mpi.files.source import optional, read_whole


def workbook_parts(path: Path) -> Parts:
    """Its visible sheets that are not empty."""
    openpyxl, data = optional("openpyxl", str(path)), read_whole(path)
    with _as_workbook(str(path)):
        check_archive(zipfile.ZipFile(io.BytesIO(data)), str(path))
        values, formulas = (
            openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=computed) for computed in (True, False)
        )
        return {
            sheet.title: partial(_cells, values[sheet.title], sheet, f"{path}: sheet {sheet.title}")
            for sheet in formulas.worksheets
            if sheet.sheet_state == "visible" and any(cell is not None for row in _rows(sheet) for cell in row)
        }


@contextmanager
def _as_workbook(source: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which play no part
            yield
    except InputError:
        raise
    except Exception as error:  # damage shows as almost any exception
        raise InputError(f"{source}: cannot be read as a workbook: {describe(error)}") from None


def _rows(sheet: Any) -> Iterator[tuple[Any, ...]]:
    sheet.reset_dimensions()  # some programs state them wrongly
    return sheet.iter_rows(values_only=True)


def _cells(values: Any, formulas: Any, source: str) -> Sheet:
    rows = []
    with _as_workbook(source):
        for line, (computed, written) in enumerate(zip(_rows(values), _rows(formulas), strict=True), 1):
            for column, (value, formula) in enumerate(zip(computed, written, strict=True), 1):
                if value is None and formula is not None and '""' not in str(formula):
                    raise InputError(
                        f"{source}: line {line}, column {column}: the formula has no stored value; "
                        "open the workbook in a spreadsheet program and save it"
                    )
            cells = [cell_text(value) for value in computed]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                rows.append(Row(line, cells))
                check_extent(len(rows), len(cells), f"{source}: line {line}")
    width = max((len(row.cells) for row in rows), default=0)
    check_extent(len(rows), width, source)
    return trimmed(Sheet(source, [Row(row.line, row.cells + [""] * (width - len(row.cells))) for row in rows], ""))
