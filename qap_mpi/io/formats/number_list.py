"""Text that is a list of numbers, wrapped anywhere, with comments and titles: instance and solution files."""

import re
from collections.abc import Collection, Iterator
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np

from qap_mpi.errors import InputError
from qap_mpi.io.formats.text import named_lines
from qap_mpi.io.numbers import decimal_mark, looks_like_number, quick_numbers, to_numbers, with_plain_minus
from qap_mpi.io.options import Reading
from qap_mpi.model.matrices.basics import Array
from qap_mpi.text import shortened

_COMMENT = re.compile(r"(?:#|%|//|!).*")
# A line that begins with something other than a number, or with a rule of dashes.
_TITLE = re.compile(r"^[ \t]*(?![+-]?(?:nan|inf(?:inity)?)\b)[^\s0-9+.,;-].*|^[ \t]*--.*", re.M | re.I)
# A comma is part of a number if blanks separate the numbers, as in "1,5 2", and it never stands as in a list.
_COMMA_AMID_BLANKS = re.compile(r"\d[ \t]+[+-]?\d+,\d|\d,\d+[ \t]+[+-]?\d")
_COMMA_OF_A_LIST = re.compile(r",\d+,|,\s|\s,")
# So many characters are parsed at a time, which bounds the memory that their words take.
_BLOCK_LENGTH = 1 << 20


class Line(NamedTuple):
    """A line that has numbers."""

    number: int
    start: int  # the index of its first value
    length: int


class NumberList:
    """The numbers of a text as `values`, and where each stands.

    Comments and titles are passed over. The reader of a format then says where titles may stand.
    """

    def __init__(self, text: str, source: str, reading: Reading) -> None:
        self.source = source
        self._text = with_plain_minus(text)
        self._comments: dict[int, str] = {}
        self._titles: dict[int, str] = {}
        parts = [quick_numbers(block) for _, block in self._blocks()]
        if any(part is None for part in parts):
            self._comments = self._take_out(_COMMENT)
            self._text = self._text.replace('"', " ")
            self._titles = self._take_out(_TITLE)
            mark = self._take_out_separators(reading)
            parts = [self._parse(block, first_line, mark) for first_line, block in self._blocks()]
        self.values: Array = np.concatenate([np.zeros(0, np.int64), *parts])

    def __len__(self) -> int:
        return len(self.values)

    def lines(self) -> Iterator[Line]:
        """Yield the lines that have numbers."""
        return _lines_in(self._text, 1)

    def first_line_lengths(self, count: int) -> list[int]:
        """Return how many numbers each of the first lines holds."""
        return [line.length for line in islice(self.lines(), count)]

    def starts_a_line(self, index: int) -> bool:
        """Return whether a value is the first of its line."""
        return any(line.start == index for line in self.lines())

    def place(self, index: int) -> str:
        """Return the file and the line of a value. Past the last value, it is that value's line."""
        return self._place_in(self._text, 1, index)

    def account_for_words(self, reading: Reading) -> None:
        """Record which lines have comments and titles, but never their text."""
        if self._comments:
            reading.account.leave_out(self.source, f"the comments in {named_lines(list(self._comments))}")
        if self._titles:
            reading.account.leave_out(self.source, f"the titles in {named_lines(list(self._titles))}")

    def allow_titles_before(self, indices: Collection[int]) -> None:
        """Refuse any line of words that does not stand right before one of these values, where a part begins."""
        lines = self.lines()
        end = Line(0, len(self), 0)
        following = next(lines, end)
        for number, title in self._titles.items():
            while following is not end and following.number < number:
                following = next(lines, end)
            first, *rest = title.replace(",", " ").split()
            # Such as "O 3 1", with a letter for a zero.
            is_spoilt_row = following.start > 0 and len(rest) > 1 and all(map(looks_like_number, rest))
            if following.start not in indices or is_spoilt_row:
                raise InputError(f"{self.source}: line {number}: {shortened(first)!r} is not a number")

    def _blocks(self) -> Iterator[tuple[int, str]]:
        """Yield the text in blocks of whole lines, each after the number of its first line."""
        start = 0
        line = 1
        while start < len(self._text):
            end = self._text.find("\n", start + _BLOCK_LENGTH) + 1 or len(self._text)
            yield line, self._text[start:end]
            line += self._text.count("\n", start, end)
            start = end

    def _take_out(self, pattern: re.Pattern[str]) -> dict[int, str]:
        """Remove what matches from the text, and return it by its line."""
        found = {}
        kept = []
        start = 0
        line = 1
        for match in pattern.finditer(self._text):
            line += self._text.count("\n", start, match.start())
            found[line] = match[0].strip()
            kept.append(self._text[start : match.start()])
            start = match.end()
        self._text = "".join([*kept, self._text[start:]])
        return found

    def _take_out_separators(self, reading: Reading) -> str:
        """Leave only white space between the numbers, and return the decimal mark."""
        option = reading.get("decimal")
        has_semicolons = ";" in self._text
        if has_semicolons:
            self._text = self._text.replace(";", " ")
        elif option != "comma" and _has_separating_commas(self._text):
            self._text = self._text.replace(",", " ")
        if option is None and not has_semicolons and "," not in self._text:
            return "."
        words = self._text.split()
        return decimal_mark(words, has_semicolons, option, lambda word: self.place(words.index(word)))

    def _parse(self, block: str, first_line: int, mark: str) -> Array:
        if mark == ".":
            values = quick_numbers(block)
            if values is not None:
                return values
        return to_numbers(block.split(), mark, partial(self._place_in, block, first_line))

    def _place_in(self, block: str, first_line: int, index: int) -> str:
        number = first_line
        for line in _lines_in(block, first_line):
            if line.start > index:
                break
            number = line.number
        return f"{self.source}: line {number}"


def _has_separating_commas(text: str) -> bool:
    if "," not in text:
        return False
    return not _COMMA_AMID_BLANKS.search(text) or bool(_COMMA_OF_A_LIST.search(text))


def _lines_in(text: str, first_line: int) -> Iterator[Line]:
    number = first_line
    offset = 0
    start = 0
    for match in re.finditer(r"\S.*", text):
        number += text.count("\n", offset, match.start())
        offset = match.start()
        length = len(match[0].split())
        yield Line(number, start, length)
        start += length
