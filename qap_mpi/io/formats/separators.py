"""Which character separates the cells of a text."""

import re
from collections import Counter
from collections.abc import Sequence

from qap_mpi.io.numbers import looks_like_number
from qap_mpi.io.options import Reading
from qap_mpi.io.refusal import Refusal
from qap_mpi.options import SEPARATORS

# An earlier one is less likely to be part of a name or a number. A space stands for any run of spaces and tabs.
_MARKS = "\t;,|"
_NAMES = {mark: name for name, mark in SEPARATORS.items()}
_QUOTED = re.compile(r'(?<![^\s,;|"])"[^"]*"')
_TRAILING_COMMENT = re.compile(r"(?<=\d) {1,9}(?:#|//) ?[^\W\d][^\t;|]{0,200}$")
_FIRST_LINES = 20
_LAST_LINES = 40
_LONGEST_LINE = 100_000


def separator_of(lines: Sequence[str], source: str, reading: Reading) -> str:
    """Return the separator of these lines, which are neither empty nor comments, or ask if two fit alike."""
    option = reading.use("separator")
    if option:
        return SEPARATORS.get(option, option)
    sample = _sample(lines)
    marks = [mark for mark in _MARKS if _is_frequent(mark, sample)]
    if not marks:
        return "\t" if _has_one_name_a_line(sample, reading) else " "
    best = max(marks, key=lambda mark: _fit(mark, sample))
    known = {*reading.known_facilities, *reading.known_locations}
    if any(row[0] in known and " " in row[0] for row in _rows(best, sample)):
        return best
    rival = _rival_of(best, marks, sample)
    if rival is not None:
        choices = [reading.choice(f"the {_NAMES[mark]}", separator=_NAMES[mark]) for mark in (best, rival)]
        raise Refusal(source, f"both the {_NAMES[best]} and the {_NAMES[rival]} split every line alike", choices)
    return " " if _spaces_fit_better(best, sample) else best


def _sample(lines: Sequence[str]) -> list[str]:
    """Return some lines from both ends, with a letter for each quotation."""
    if len(lines) > _FIRST_LINES + _LAST_LINES:
        lines = [*lines[:_FIRST_LINES], *lines[-_LAST_LINES:]]
    text = _QUOTED.sub("x", "\n".join(line[:_LONGEST_LINE] for line in lines))
    return [_TRAILING_COMMENT.sub("", line).strip(" ") for line in text.split("\n")]


def _has_one_name_a_line(sample: Sequence[str], reading: Reading) -> bool:
    """Return whether the spaces are within the names of a list that has one column."""
    known = {*reading.known_facilities, *reading.known_locations}
    if any(" " in line and line in known for line in sample):
        return True
    return reading.role == "facilities" and sum(line in known for line in sample) > len(sample) / 3


def _is_frequent(mark: str, sample: Sequence[str]) -> bool:
    """Return whether half of the lines have it, or all that could be rows of a table."""
    others = [line for line in sample if mark not in line]
    if 2 * len(others) <= len(sample):
        return True
    has_rows = any(looks_like_number(word) for line in others for word in line.split()[-1:])
    return len(sample) - len(others) > 2 and not has_rows and not _is_even(" ", others)


def _rows(mark: str, sample: Sequence[str]) -> list[list[str]]:
    if mark == " ":
        return [line.split() for line in sample]
    return [[cell.strip() for cell in line.split(mark)] for line in sample]


def _is_even(mark: str, sample: Sequence[str]) -> bool:
    widths = set(map(len, _rows(mark, sample)))
    return len(widths) == 1 and widths != {1}


def _fit(mark: str, sample: Sequence[str]) -> tuple[int, int]:
    """Return how many cells are numbers, and in how many lines it stands. A decimal comma makes no two numbers."""
    rows = _rows(mark, sample)
    numbers = sum(looks_like_number(cell) for row in rows for cell in row)
    if mark == "," and any(_is_frequent(other, sample) and _are_decimal(sample, other) for other in "\t;|"):
        numbers = 0
    return numbers, Counter(len(row) for row in rows if len(row) > 1).total()


def _are_decimal(sample: Sequence[str], mark: str) -> bool:
    """Return whether, under another separator, no comma stands between a word and a number."""
    cells = [cell for row in _rows(mark, sample) for cell in row if "," in cell]
    if mark == " ":
        return all(cell.count(",") == 1 and cell[-1] != "," and looks_like_number(cell) for cell in cells)
    words = [cell for cell in cells if not looks_like_number(cell)]
    return not any(looks_like_number(piece) for word in words for piece in word.split(","))


def _rival_of(best: str, marks: Sequence[str], sample: Sequence[str]) -> str | None:
    """Return another separator that fits as well, as the space does in `Lab Office 5,5`."""
    if not _is_even(best, sample):
        return None
    if best == "," and _is_even(" ", sample) and _are_decimal(sample, " ") and re.search(r"[^\W\d_eE]", sample[-1]):
        return " "
    for mark in marks:
        is_punctuation = all(f"{mark} " in line for line in sample)
        has_no_numbers = _fit(mark, sample)[0] == _fit(best, sample)[0] == 0
        if mark != best != "\t" and _is_even(mark, sample) and has_no_numbers and not is_punctuation:
            return mark
    return None


def _spaces_fit_better(mark: str, sample: Sequence[str]) -> bool:
    """Return whether the mark is only part of some numbers or names, or is a tab among spaces."""
    spaced = _rows(" ", sample)
    usual = Counter(map(len, spaced)).most_common(1)[0][0]
    if usual < 2:
        return False
    lacking = [i for i, line in enumerate(sample) if mark not in line and len(spaced[i]) == usual]
    if mark == "," and _are_decimal(sample, " "):
        has_spaced_numbers = any(re.search(r"\d +[+-]?\d+,\d|,\d+ +[+-]?\d", line) for line in sample)
        if lacking or has_spaced_numbers:
            return True
    if not _is_even(" ", sample):
        return False
    if mark != "\t":
        # A first or a last line without the mark may be a title or a remark.
        return any(0 < i < len(sample) - 1 for i in lacking) or len(lacking) * 2 >= len(sample)
    if any(line.startswith("\t") for line in sample):
        return all(looks_like_number(word) for row in spaced for word in row) and usual == len(spaced)
    has_spaced_numbers = all(re.search(r"(?<!\S)[\d.]+ +[\d.]+(?!\S)", line) for line in sample)
    return not _is_even("\t", sample) or has_spaced_numbers
