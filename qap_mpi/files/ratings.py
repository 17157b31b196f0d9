"""Relationship charts, which rate each pair from A (absolutely necessary) to X (undesirable)."""

import re
from collections.abc import Sequence

from qap_mpi.errors import InputError
from qap_mpi.files.cells import Row, Sheet
from qap_mpi.files.source import Reading

_SCALE = {"A": "4", "E": "3", "I": "2", "O": "1", "U": "0", "X": "-1"}
_BLANKS = {"", "-", "--", "–", "—", "*", "\\"}


def are_ratings(cells: Sequence[str]) -> bool:
    """Mostly, so that a mistyped one is named as such."""
    filled = [cell for cell in cells if cell not in _BLANKS and cell != "0"]
    return 2 * sum(cell.upper() in _SCALE for cell in filled) > len(filled)


def is_chart(sheet: Sheet) -> bool:
    return sheet.width > 1 and are_ratings([cell for row in sheet.rows[1:9] for cell in row.cells[1:]])


def labels_of(chart: Sheet) -> str:
    """As --labels would say it."""
    top, left = (
        any(c.upper() not in {*_SCALE, *_BLANKS, "0"} for c in cells)
        for cells in (chart.rows[0].cells[1:], chart.column(0, 1))
    )
    return ("none", "rows", "columns", "both")[2 * top + left]


def with_numbers(sheet: Sheet, first_row: int, columns: Sequence[int], reading: Reading) -> Sheet:
    scale = _scale(reading.scale)
    shown = ",".join(f"{letter}={value}" for letter, value in scale.items())
    reading.notes.append(f"{sheet.source}: took the letters as {shown}; --scale changes that")
    # Without a point, a number reads the same whichever decimal mark the file has.
    numbers = {letter: _without_point(value) for letter, value in scale.items()} | dict.fromkeys(_BLANKS, "")
    rows = [
        Row(row.line, [numbers.get(cell.upper(), cell) if i in columns else cell for i, cell in enumerate(row.cells)])
        for row in sheet.rows[first_row:]
    ]
    return sheet._replace(rows=sheet.rows[:first_row] + rows)


def _without_point(number: str) -> str:
    whole, point, fraction = number.partition(".")
    return f"{whole}{fraction}e-{len(fraction)}" if point else number


def _scale(text: str | None) -> dict[str, str]:
    scale = dict(_SCALE)
    for part in re.split(r"[,;\s]+", re.sub(r"\s*=\s*", "=", text.strip())) if text else ():
        if not (match := re.fullmatch(r"([AEIOUX])=([+-]?\d+(?:\.\d+)?)", part.upper())):
            raise InputError(f"--scale {text}: write values for some of A, E, I, O, U and X, such as A=16,E=8,X=-8")
        scale[match[1]] = match[2]
    return scale
