"""The numbers in a table's cells, with their decimal mark and their unit."""

import re
from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

from qap_mpi.errors import InputError
from qap_mpi.io.numbers import looks_like_number, shown_mark, to_numbers
from qap_mpi.io.options import Reading
from qap_mpi.io.refusal import Refusal
from qap_mpi.io.sheet import TRUTH_VALUES, WITH_UNIT, Sheet, is_zero_or_mark
from qap_mpi.model.matrices.basics import Array

# In a linear term, these forbid a pair.
BANS = frozenset({"x", "×", "inf", "+inf", "infinity", "∞"})
_PLAIN_CHARACTERS = b"0123456789+-.,eE"

_SHORT_WHOLE_NUMBER = re.compile(r"[1-9]\d{0,2}")  # 1 to 999, which need no thousands separator
_NUMBER_WITH_ONE_MARK = re.compile(r"[+-]?\d*[.,]\d+")  # such as -1,5 or .25

# A function that gives the file, line and column of a cell by its index, for messages.
Place = Callable[[int], str]


def numbers_in(
    sheet: Sheet,
    reading: Reading,
    zeros: Array | None = None,
    letters: Mapping[str, str] | None = None,
    in_percent: bool = False,
) -> Array:
    """Return the cells as numbers.

    Parameters
    ----------
    zeros : array, optional
        True for the cells that count as 0, whatever they hold.
    letters : mapping, optional
        The numbers that letters stand for.
    in_percent : bool
        Whether 25% is 25, and not 0.25.
    """
    values = sheet.numbers(partial(_parsed, sheet, reading, letters, in_percent), zeros)
    if in_percent and sheet.cells.percentages:
        # A workbook stores 0.25 in a cell that it shows as 25%.
        columns = sheet.columns.tolist()
        is_fraction = []
        for row in sheet.rows.tolist():
            is_fraction.append([(row, column) in sheet.cells.percentages for column in columns])
        return np.where(is_fraction, values * 100, values)
    return values


def _parsed(
    sheet: Sheet, reading: Reading, letters: Mapping[str, str] | None, in_percent: bool, words: list[str], place: Place
) -> Array:
    """Return the numbers that the cells of text stand for."""
    if letters:
        words = [letters.get(word.upper(), word) for word in words]

    # One look at all the text spares a large table of plain numbers the search for units and marks.
    text = "".join(words)
    other_characters = text.encode(errors="replace").translate(None, _PLAIN_CHARACTERS)
    unit = ""
    if other_characters:
        words = [TRUTH_VALUES.get(word, word) for word in words]
        words, unit = _without_unit(words, place)
    mark = "."
    if "," in text or "." in text:
        mark = _decimal_mark(sheet, words, reading, place)

    values = to_numbers(words, mark, place)
    if unit == "%" and not in_percent:
        return values / 100
    return values


def _without_unit(words: list[str], place: Place) -> tuple[list[str], str]:
    """Return the bare numbers and their unit, which must be the same for all but zeros."""
    bare = {}
    first_word_by_unit: dict[str, str] = {}
    for word in dict.fromkeys(words):
        match = WITH_UNIT.fullmatch(word)
        if match is None:
            continue
        bare[word] = match["number"]
        if not is_zero_or_mark(match["number"]):
            before = match["before"] or ""
            after = match["after"] or ""
            first_word_by_unit.setdefault(before.strip() + after, word)

    if len(first_word_by_unit) > 1:
        first, second, *_ = first_word_by_unit.values()
        raise InputError(f"{place(words.index(second))}: {second!r} is in another unit than {first!r}")
    unit = next(iter(first_word_by_unit), "")
    return [bare.get(word, word) for word in words], unit


def _decimal_mark(sheet: Sheet, words: list[str], reading: Reading, place: Place) -> str:
    """Return the mark that an option or some number shows. Without one, ask where 1,200 could be either."""
    delimiter = sheet.cells.delimiter
    marked = [word for word in words if "," in word or "." in word]
    if not delimiter and any("," not in word for word in marked):
        return "."  # these were numbers before they became text here

    option = reading.get("decimal")
    if option == "comma":
        return ","
    if option is not None:
        return "."

    mark = shown_mark(marked)
    if mark is not None:
        return mark
    doubtful = _doubtful_number(marked, words, delimiter)
    if doubtful is None:
        return "."
    mark = shown_mark(_numbers_of_other_columns(sheet))
    if mark is not None:
        return mark

    choices = [reading.choice(f"a decimal {name}", decimal=name) for name in ("point", "comma")]
    cause = f"{doubtful} could be a decimal fraction or have a thousands separator"
    raise Refusal(place(words.index(doubtful)), cause, choices)


def _doubtful_number(marked: list[str], words: list[str], delimiter: str) -> str | None:
    """Return a number such as 1,200 or 1.200 whose mark may separate thousands, or None if no number's may."""
    numbers = list(filter(looks_like_number, marked))
    for word in numbers:
        if "," in word or delimiter == ";":
            return word

    # Points are decimal, unless 1.200 stands beside 800: a program that pads 1.2 with zeros would write 800.000.
    padded = next((word for word in numbers if word.endswith("0")), None)
    if padded is not None and any(map(_SHORT_WHOLE_NUMBER.fullmatch, words)):
        return padded
    return None


def _numbers_of_other_columns(sheet: Sheet) -> list[str]:
    """Return the numbers with a point or a comma from all of the file's columns of numbers, in the sheet's rows."""
    whole = Sheet.of(sheet.cells)[sheet.rows]
    numbers = []
    for column in np.flatnonzero(~whole.wordy).tolist():
        numbers += [word for word in whole.words(column) if _NUMBER_WITH_ONE_MARK.fullmatch(word)]
    return numbers
