"""Numbers as people and spreadsheets write them."""

import math
import re
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from qap_mpi.errors import InputError
from qap_mpi.io.refusal import Choice, Refusal
from qap_mpi.model.matrices.basics import Array
from qap_mpi.text import shortened

# A number as Python reads it: -12, 1.5, .5 or 2e-3.
_PLAIN = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
# A number with any decimal mark and thousands separators: 1,5 or 1.000,5 or 1'000.
_NUMBER_LIKE = re.compile(r"[+-]?[.,]?[0-9][0-9.,' ]*(?:[eE][+-]?[0-9]+)?")
# For each thousands separator, a whole number in groups of three: 1,000 or 1.000.000 or 1 000.
_GROUPED = {mark: re.compile(rf"[+-]?[1-9][0-9]{{0,2}}(?:[{mark}][0-9]{{3}})+") for mark in (",", ".", "' ")}
_OTHER_MARK = {".": ",", ",": "."}
_NOT_FINITE = ("nan", "inf", "infinity")
_LONGEST_NUMBER = 1000  # in characters
_INTEGER_CHARACTERS = b"0123456789+- \t\n"
_REAL_CHARACTERS = b".eE"  # besides those of integers
# Integers near the limit of 64 bits are left to the careful parser, which names any that is too large.
_LIMIT_OF_QUICK_INTEGERS = 2**62


def looks_like_number(word: str) -> bool:
    """Return whether the word could be a number, with either decimal mark."""
    return _NUMBER_LIKE.fullmatch(with_plain_minus(word)) is not None


def shown_mark(words: Iterable[str]) -> str | None:
    """Return the decimal mark, if a number such as 1,5 or 1.000.000 shows which it is."""
    for word in map(with_plain_minus, words):
        last = max(",.", key=word.rfind)  # the mark that stands further to the right
        if last not in word or not looks_like_number(word):
            continue
        if not _GROUPED[last].fullmatch(word):
            return last  # it separates no thousands
        if word.count(last) > 1:
            return _OTHER_MARK[last]  # a number has only one decimal mark
    return None


def decimal_mark(words: Sequence[str], semicolons: bool, option: str | None, place: Callable[[str], str]) -> str:
    """Return the decimal mark of a list of numbers, or ask. `place` says where a word stands."""
    if option is not None:
        return "," if option == "comma" else "."
    mark = shown_mark(words)
    if mark is not None:
        return mark

    # A point in 1.000 is in doubt only between semicolons, which are usual where the decimal mark is a comma.
    for word in filter(looks_like_number, words):
        if "," in word or (semicolons and "." in word):
            choices = [Choice(f"a decimal {name}", {"decimal": name}) for name in ("point", "comma")]
            raise Refusal(place(word), f"{word} could be a decimal fraction or have a thousands separator", choices)
    return "."


def to_numbers(words: Sequence[str], mark: str, place: Callable[[int], str]) -> Array:
    """Return the words as int64 if all are written as integers, and otherwise as float64.

    `mark` is the decimal mark, and `place` says where the word at an index stands.
    """
    if mark == ".":
        values = quick_numbers(" ".join(words))
        if values is not None and len(values) == len(words):
            return values

    plain = [_plain(with_plain_minus(word), mark) for word in words]
    for index, word in enumerate(plain):
        fault = _fault(word, words[index])
        if fault is not None:
            raise InputError(f"{place(index)}: {fault}")

    if all(map(_is_integer, plain)):
        return np.array(plain, np.int64)
    return np.array(plain, np.float64)


def _fault(plain: str, written: str) -> str | None:
    """Return why a word is no usable number, or None if it is one. `plain` is its form in Python's notation."""
    if len(plain) > _LONGEST_NUMBER:
        return f"{shortened(plain)!r} is too long for a number"
    if not _PLAIN.fullmatch(plain):
        if plain.lower().lstrip("+-") in _NOT_FINITE:
            return f"{shortened(written)!r} is not a finite number"
        return f"{shortened(written)!r} is not a number"

    value = float(plain)
    if not math.isfinite(value) or (abs(value) >= 2**63 and _is_integer(plain)):
        return f"{shortened(written)} is too large for 64-bit numbers"
    return None


def _is_integer(plain: str) -> bool:
    return plain.lstrip("+-").isdigit()


def quick_numbers(text: str) -> Array | None:
    """Return the numbers of a text that holds nothing else, at the speed of NumPy's parser; None if in any doubt."""
    other_characters = text.encode().translate(None, _INTEGER_CHARACTERS)
    if other_characters.translate(None, _REAL_CHARACTERS):
        return None
    if not text.strip():
        return np.zeros(0, np.int64)

    has_reals = bool(other_characters)
    dtype = np.float64 if has_reals else np.int64
    try:
        values = np.loadtxt([text.replace("\n", " ")], dtype, comments=None, ndmin=1)
    except (ValueError, OverflowError, DeprecationWarning):
        return None

    if has_reals:
        is_in_range = np.isfinite(values)
    else:
        is_in_range = np.abs(values, dtype=np.float64) < _LIMIT_OF_QUICK_INTEGERS
    if not is_in_range.all():
        return None
    return values


def _plain(word: str, mark: str) -> str:
    """Return a number with a decimal point and no thousands separators, or "" if a separator is misplaced."""
    whole, found_mark, fraction = word.partition(mark)
    separator = "," if mark == "." else "."
    if _GROUPED[separator].fullmatch(whole) or _GROUPED["' "].fullmatch(whole):
        whole = re.sub("[.,' ]", "", whole)
    elif separator in whole:
        return ""

    if found_mark:
        return f"{whole}.{fraction}"
    return whole


def with_plain_minus(text: str) -> str:
    """Return a text of numbers with the typeset and the full-width minus sign as the ASCII one."""
    if text.isascii():
        return text
    return text.replace("\u2212", "-").replace("\uff0d", "-")
