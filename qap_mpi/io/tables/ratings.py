"""The letters of a relationship chart, which rate each pair from A (absolutely necessary) to X (undesirable)."""

import re
from collections.abc import Iterable

from qap_mpi.errors import InputError
from qap_mpi.io.options import Reading

_SCALE = {"A": "4", "E": "3", "I": "2", "O": "1", "U": "0", "X": "-1"}
_BLANKS = {"", "0", "-", "--", "–", "—", "*", "\\"}
# One item of --scale, such as A=16 or X=-0.5.
_LETTER_AND_VALUE = re.compile(r"(?P<letter>[AEIOUX])=(?P<value>[+-]?\d+(?:\.\d+)?)")


def are_ratings(cells: Iterable[str]) -> bool:
    """Return whether most cells are ratings; a mistyped one is then named as such. Crosses alone rate nothing."""
    filled = [cell.upper() for cell in cells if cell not in _BLANKS]
    letters = [cell for cell in filled if cell in _SCALE]
    return 2 * len(letters) > len(filled) and set(letters) != {"X"}


def are_labels(cells: Iterable[str]) -> bool:
    """Return whether any cell is something other than a rating or a blank."""
    return any(cell.upper() not in _SCALE and cell not in _BLANKS for cell in cells)


def values_of_letters(reading: Reading) -> dict[str, str]:
    """Return the number that each letter stands for, as text."""
    scale = dict(_SCALE)
    option = reading.use("scale")
    if option:
        scale.update(_parse_scale(option))

    values = {letter: _without_point(value) for letter, value in scale.items()}
    return values | dict.fromkeys(_BLANKS, "0")


def _parse_scale(text: str) -> dict[str, str]:
    """Return the values that --scale gives to letters. Commas, semicolons or spaces separate its items."""
    tightened = re.sub(r"\s*=\s*", "=", text.strip())  # A = 16 becomes A=16
    scale = {}
    for item in re.split(r"[,;\s]+", tightened):
        match = _LETTER_AND_VALUE.fullmatch(item.upper())
        if match is None:
            raise InputError(f"--scale {text}: write values for some of A, E, I, O, U and X, such as A=16,E=8,X=-8")
        scale[match["letter"]] = match["value"]
    return scale


def _without_point(number: str) -> str:
    """Return 1.5 as 15e-1, which reads the same whichever decimal mark the file has."""
    whole, point, fraction = number.partition(".")
    if not point:
        return number
    return f"{whole}{fraction}e-{len(fraction)}"
