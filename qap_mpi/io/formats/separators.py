"""The choice of the character that separates the cells of a text.

Each frequent mark is tried on a sample of the lines, and the one that yields the most numbers is the best. If another
fits as well, the user is asked. A space, which stands for any run of spaces and tabs, is considered last.
"""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from qap_mpi.io.numbers import looks_like_number
from qap_mpi.io.options import Reading
from qap_mpi.io.refusal import Refusal
from qap_mpi.options import SEPARATORS

# Of two that fit alike the earlier is taken, since it is less likely to be part of a name or a number.
_MARKS = "\t;,|"
_NAMES = {mark: name for name, mark in SEPARATORS.items()}

# The sample has more lines from the end, since those at the start may be titles.
_FIRST_LINES = 20
_LAST_LINES = 40
_LONGEST_LINE = 100_000

# A quotation at the start of a cell, such as "Lab, east".
_QUOTATION = re.compile(r'(?<![^\s,;|"])"[^"]*"')
# What follows the number in `12 # by hand, twice`.
_TRAILING_COMMENT = re.compile(r"(?<=\d) {1,9}(?:#|//) ?[^\W\d][^\t;|]{0,200}$")
# Any letter but the e of an exponent.
_LETTER_OF_A_NAME = re.compile(r"[^\W\d_eE]")
# Two numbers with spaces between them, as in `3 4.5`; and two of which one has a decimal comma, as in `3 4,5`.
_SPACED_NUMBERS = re.compile(r"(?<!\S)[\d.]+ +[\d.]+(?!\S)")
_SPACED_NUMBERS_WITH_COMMA = re.compile(r"\d +[+-]?\d+,\d|,\d+ +[+-]?\d")


class _Fit(NamedTuple):
    """How well a mark splits the sample. The greater fit is the better."""

    numbers: int  # how many cells are numbers
    split_lines: int  # how many lines have the mark


def separator_of(lines: Sequence[str], source: str, reading: Reading) -> str:
    """Return the separator of these lines, which are neither empty nor comments, or ask if two fit alike."""
    option = reading.use("separator")
    if option:
        return SEPARATORS.get(option, option)

    sample = _sample(lines)
    marks = [mark for mark in _MARKS if _is_frequent(mark, sample)]
    if not marks:
        if _has_one_name_a_line(sample, reading):
            return "\t"  # which leaves each line whole
        return " "

    best = max(marks, key=lambda mark: _fit(mark, sample))
    if _yields_known_name_with_space(best, sample, reading):
        return best

    rival = _rival_of(best, marks, sample)
    if rival is not None:
        choices = [reading.choice(f"the {_NAMES[mark]}", separator=_NAMES[mark]) for mark in (best, rival)]
        raise Refusal(source, f"both the {_NAMES[best]} and the {_NAMES[rival]} split every line alike", choices)
    if _spaces_fit_better(best, sample):
        return " "
    return best


def _sample(lines: Sequence[str]) -> list[str]:
    """Return some lines from both ends, without trailing comments, and with a letter in place of each quotation."""
    if len(lines) > _FIRST_LINES + _LAST_LINES:
        lines = [*lines[:_FIRST_LINES], *lines[-_LAST_LINES:]]
    text = "\n".join(line[:_LONGEST_LINE] for line in lines)
    text = _QUOTATION.sub("x", text)
    return [_TRAILING_COMMENT.sub("", line).strip(" ") for line in text.split("\n")]


def _known_names(reading: Reading) -> set[str]:
    return {*reading.known_facilities, *reading.known_locations}


def _has_one_name_a_line(sample: Sequence[str], reading: Reading) -> bool:
    """Return whether the spaces are within the names of a list that has one column."""
    known = _known_names(reading)
    names = [line for line in sample if line in known]
    if any(" " in name for name in names):
        return True
    return reading.role == "facilities" and len(names) > len(sample) / 3


def _yields_known_name_with_space(mark: str, sample: Sequence[str], reading: Reading) -> bool:
    """Return whether some row then begins with a known name such as `Main hall`, which spaces would split."""
    known = _known_names(reading)
    first_cells = [row[0] for row in _rows(mark, sample)]
    return any(cell in known and " " in cell for cell in first_cells)


def _is_frequent(mark: str, sample: Sequence[str]) -> bool:
    """Return whether half of the lines have the mark, or else three or more while the others look like prose."""
    lacking = [line for line in sample if mark not in line]
    if 2 * len(lacking) <= len(sample):
        return True
    if len(sample) - len(lacking) < 3:
        return False
    could_be_rows = any(map(_ends_with_number, lacking)) or _splits_evenly(" ", lacking)
    return not could_be_rows


def _ends_with_number(line: str) -> bool:
    words = line.split()
    return bool(words) and looks_like_number(words[-1])


def _rows(mark: str, sample: Sequence[str]) -> list[list[str]]:
    """Return the cells of each line, if the mark is the separator."""
    if mark == " ":
        return [line.split() for line in sample]
    return [list(map(str.strip, line.split(mark))) for line in sample]


def _cells(mark: str, sample: Sequence[str]) -> list[str]:
    return [cell for row in _rows(mark, sample) for cell in row]


def _splits_evenly(mark: str, sample: Sequence[str]) -> bool:
    """Return whether the mark splits all lines, and into equally many cells."""
    widths = set(map(len, _rows(mark, sample)))
    return len(widths) == 1 and widths != {1}


def _fit(mark: str, sample: Sequence[str]) -> _Fit:
    """Return how well the mark splits the sample."""
    split_lines = sum(mark in line for line in sample)
    if mark == ",":
        for other in "\t;|":
            if _is_frequent(other, sample) and _commas_may_be_decimal(other, sample):
                return _Fit(0, split_lines)  # the halves of 2,5 are not two numbers
    numbers = sum(map(looks_like_number, _cells(mark, sample)))
    return _Fit(numbers, split_lines)


def _commas_may_be_decimal(separator: str, sample: Sequence[str]) -> bool:
    """Return whether, under another separator, no comma stands between a word and a number."""
    cells = [cell for cell in _cells(separator, sample) if "," in cell]
    if separator == " ":
        return all(map(_is_number_with_decimal_comma, cells))
    return not any(map(_has_number_among_words, cells))


def _has_number_among_words(cell: str) -> bool:
    """Return whether a cell is no number, but has one between its commas, as `Lab,5` does."""
    return not looks_like_number(cell) and any(map(looks_like_number, cell.split(",")))


def _is_number_with_decimal_comma(cell: str) -> bool:
    return cell.count(",") == 1 and not cell.endswith(",") and looks_like_number(cell)


def _rival_of(best: str, marks: Sequence[str], sample: Sequence[str]) -> str | None:
    """Return another separator that fits as well as the best, or None."""
    if best == "\t" or not _splits_evenly(best, sample):
        return None

    # `Lab Office 5,5` is a name and a number, or two names and a number.
    may_be_spaced = best == "," and _splits_evenly(" ", sample) and _commas_may_be_decimal(" ", sample)
    if may_be_spaced and _LETTER_OF_A_NAME.search(sample[-1]):
        return " "

    # Between two other marks, only the numbers can decide.
    if _fit(best, sample).numbers > 0:
        return None
    for mark in marks:
        if mark == best or not _splits_evenly(mark, sample):
            continue
        is_punctuation = all(f"{mark} " in line for line in sample)
        if _fit(mark, sample).numbers == 0 and not is_punctuation:
            return mark
    return None


def _spaces_fit_better(mark: str, sample: Sequence[str]) -> bool:
    """Return whether the mark is only part of some numbers or names, or is a tab among spaces."""
    widths = [len(line.split()) for line in sample]
    usual_width, _ = Counter(widths).most_common(1)[0]
    if usual_width < 2:
        return False

    # The lines that are full rows among spaces, although they lack the mark.
    lacking = [index for index, line in enumerate(sample) if mark not in line and widths[index] == usual_width]
    if mark == "," and _commas_may_be_decimal(" ", sample):
        has_spaced_numbers = any(map(_SPACED_NUMBERS_WITH_COMMA.search, sample))
        if lacking or has_spaced_numbers:
            return True

    if not _splits_evenly(" ", sample):
        return False
    if mark == "\t":
        return _tabs_only_align(sample, usual_width)
    # A first or a last line without the mark may be a title or a remark.
    lacks_in_the_middle = any(0 < index < len(sample) - 1 for index in lacking)
    return lacks_in_the_middle or 2 * len(lacking) >= len(sample)


def _tabs_only_align(sample: Sequence[str], width: int) -> bool:
    """Return whether tabs are mere blanks, in lines that all have `width` words."""
    if any(line.startswith("\t") for line in sample):
        # Such a tab ends an empty cell, unless it indents a square of numbers.
        return width == len(sample) and all(map(looks_like_number, _cells(" ", sample)))
    return not _splits_evenly("\t", sample) or all(map(_SPACED_NUMBERS.search, sample))
