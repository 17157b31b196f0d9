"""Ranges of cells, written as in a spreadsheet: C3:F6."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qap_mpi.errors import InputError
from qap_mpi.io.options import Reading
from qap_mpi.io.refusal import Choice
from qap_mpi.io.sheet import Sheet
from qap_mpi.model.matrices.basics import Array

# A column's letters and a row's number, as in C3 or $C$3. Either may be missing, as in C:F or 3:6.
_CELL = r"\$?([A-Z]{0,3})\$?([0-9]{0,9})"
_RANGE = re.compile(f"{_CELL}:{_CELL}")
_LETTERS_IN_ALPHABET = 26

_MOST_BLOCKS = 100  # a sheet that falls into more is taken for one table with gaps
_MOST_BLOCKS_OFFERED = 4  # a longer list of choices would not be read


class _Bounds(NamedTuple):
    """The ends of a range, all included. Rows count from 1 and columns from 0. An open end is infinite."""

    top: int
    bottom: float
    left: int
    right: float


def within_range(sheet: Sheet, reading: Reading) -> Sheet:
    """Return the cells in the range that an option gives, or the whole sheet if none does."""
    if reading.get("range") is None or sheet.cells.graph is not None:
        return sheet

    given = reading.use("range")
    bounds = _parse_range(given, sheet.source)
    rows = (bounds.top <= sheet.row_numbers) & (sheet.row_numbers <= bounds.bottom)
    columns = (bounds.left <= sheet.columns) & (sheet.columns <= bounds.right)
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


def column_numbers(table: Sheet, reading: Reading) -> list[int]:
    """Return the number by which options call each column: from 1 in the sheet, or in the range if there is one."""
    given = reading.get("range")
    first = 0
    if given is not None:
        first = _parse_range(given, table.source).left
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
    for band in _runs_of_rows(sheet)[:_MOST_BLOCKS]:
        for stripe in _runs_of_columns(band)[:_MOST_BLOCKS]:
            pieces = _runs_of_rows(stripe)[:_MOST_BLOCKS_OFFERED]
            blocks += [piece for piece in pieces if piece.width > 1]
    if not 1 < len(blocks) <= _MOST_BLOCKS:
        return []

    tables = [block for block in blocks if len(block) > 1]
    return [reading.choice("those cells alone", range=range_of(block)) for block in tables[:_MOST_BLOCKS_OFFERED]]


def _runs_of_rows(sheet: Sheet) -> list[Sheet]:
    """Return the pieces into which empty rows divide the sheet."""
    filled = np.flatnonzero(sheet.kinds.any(axis=1))
    return [sheet[run] for run in _split_at_gaps(filled, sheet.row_numbers[filled])]


def _runs_of_columns(sheet: Sheet) -> list[Sheet]:
    """Return the pieces into which empty columns divide the sheet."""
    filled = np.flatnonzero(sheet.kinds.any(axis=0))
    return [sheet[:, run] for run in _split_at_gaps(filled, filled)]


def _split_at_gaps(indices: Array, numbers: Array) -> list[Array]:
    """Return the indices in runs whose numbers are consecutive. Far more runs than are looked at stay joined."""
    starts = np.flatnonzero(np.diff(numbers) > 1) + 1
    runs = np.split(indices, starts[: 2 * _MOST_BLOCKS])
    return [run for run in runs if len(run)]


def _letters(column: int) -> str:
    """Return the letters of a column: A for 0, Z for 25, AA for 26."""
    before, last = divmod(int(column), _LETTERS_IN_ALPHABET)
    letter = chr(ord("A") + last)
    if before:
        return _letters(before - 1) + letter
    return letter


def _column_index(letters: str) -> int:
    """Return the column that has these letters: 0 for A, 25 for Z, 26 for AA."""
    number = 0
    for letter in letters:
        number = _LETTERS_IN_ALPHABET * number + ord(letter) - ord("A") + 1
    return number - 1


def _parse_range(given: object, source: str) -> _Bounds:
    """Return the ends of the range that an option gives."""
    match = _RANGE.fullmatch(str(given).strip().upper())
    if match is None or not (match[1] or match[2]):
        raise InputError(f"{source}: the range {given!r} must be written as in a spreadsheet, such as C3:F6 or C:F")

    left, top, right, bottom = match.groups()
    last_row = np.inf
    if bottom:
        last_row = int(bottom)
    last_column = np.inf
    if right:
        last_column = _column_index(right)
    return _Bounds(int(top or 1), last_row, _column_index(left or "A"), last_column)
