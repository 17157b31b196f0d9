"""Numbers as people and spreadsheets write them."""

import re
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from qap_mpi.errors import InputError
from qap_mpi.io.refusal import Choice, Refusal
from qap_mpi.model.matrices.basics import Array
from qap_mpi.text import shortened

_PLAIN = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
_NUMBER_LIKE = re.compile(r"[+-]?[.,]?[0-9][0-9.,' ]*(?:[eE][+-]?[0-9]+)?")
_GROUPED = {mark: re.compile(rf"[+-]?[1-9][0-9]{{0,2}}(?:[{mark}][0-9]{{3}})+") for mark in (",", ".", "' ")}
_NOT_FINITE = ("nan", "inf", "infinity")
_LONGEST_NUMBER = 1000
_INTEGER_CHARACTERS = b"0123456789+- \t\n"


def looks_like_number(word: str) -> bool:
    return _NUMBER_LIKE.fullmatch(with_plain_minus(word)) is not None


def shown_mark(words: Iterable[str]) -> str | None:
    """Return the decimal mark, if a number such as 1,5 or 1.000.000 shows which it is."""
    for word in map(with_plain_minus, words):
        last = max(",.", key=word.rfind)
        if last not in word or not looks_like_number(word):
            continue
        if not _GROUPED[last].fullmatch(word):
            return last
        if word.count(last) > 1:
            return "," if last == "." else "."
    return None


def decimal_mark(words: Sequence[str], semicolons: bool, option: str | None, place: Callable[[str], str]) -> str:
    """Return the decimal mark of a list of numbers, or ask. `place` says where a word stands."""
    if option is not None:
        return "," if option == "comma" else "."
    mark = shown_mark(words)
    if mark is not None:
        return mark
    for word in filter(looks_like_number, words):
        if "," in word or (semicolons and "." in word):
            choices = [Choice(f"a decimal {name}", {"decimal": name}) for name in ("point", "comma")]
            raise Refusal(place(word), f"{word} could be a decimal fraction or have a thousands separator", choices)
    return "."


def to_numbers(words: Sequence[str], mark: str, place: Callable[[int], str]) -> Array:
    """int64 if all are written as integers, otherwise float64. `place` says where the word at an index stands."""
    if mark == "." and (quick := quick_numbers(" ".join(words))) is not None and len(quick) == len(words):
        return quick
    plain = [_plain(with_plain_minus(word), mark) for word in words]
    for index, word in enumerate(plain):
        if len(word) > _LONGEST_NUMBER:
            raise InputError(f"{place(index)}: {shortened(word)!r} is too long for a number")
        if not _PLAIN.fullmatch(word):
            finite = "finite " if word.lower().lstrip("+-") in _NOT_FINITE else ""
            raise InputError(f"{place(index)}: {shortened(words[index])!r} is not a {finite}number")
        if not np.isfinite(float(word)) or (word.lstrip("+-").isdigit() and abs(float(word)) >= 2**63):
            raise InputError(f"{place(index)}: {shortened(words[index])} is too large for 64-bit numbers")
    return np.array(plain, np.int64 if all(word.lstrip("+-").isdigit() for word in plain) else np.float64)


def quick_numbers(text: str) -> Array | None:
    """The numbers of a text that holds nothing else, at the speed of NumPy's parser; None if in any doubt."""
    others = text.encode().translate(None, _INTEGER_CHARACTERS)
    if others.translate(None, b".eE"):
        return None
    if not text.strip():
        return np.zeros(0, np.int64)
    try:
        values = np.loadtxt([text.replace("\n", " ")], np.float64 if others else np.int64, comments=None, ndmin=1)
    except (ValueError, OverflowError, DeprecationWarning):
        return None
    return values if (np.isfinite(values) if others else np.abs(values, dtype=np.float64) < 2**62).all() else None


def _plain(word: str, mark: str) -> str:
    whole, found, fraction = word.partition(mark)
    separator = "," if mark == "." else "."
    if _GROUPED[separator].fullmatch(whole) or _GROUPED["' "].fullmatch(whole):
        whole = re.sub("[.,' ]", "", whole)
    elif separator in whole:
        return ""
    return f"{whole}.{fraction}" if found else whole


def with_plain_minus(text: str) -> str:
    """Return a text of numbers with the typeset and the full-width minus sign as the ASCII one."""
    if text.isascii():
        return text
    return text.replace("\u2212", "-").replace("\uff0d", "-")
