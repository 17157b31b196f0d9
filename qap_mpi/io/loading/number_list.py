"""Text that is a list of numbers, wrapped anywhere, with comments and titles: .dat and .sln files."""

import re
from collections.abc import Iterator
from functools import partial

import numpy as np

from qap_mpi.errors import InputError
from qap_mpi.io.numbers import decimal_mark, looks_like_number, quick_numbers, to_numbers
from qap_mpi.io.options import Reading
from qap_mpi.matrices.basics import Array
from qap_mpi.text import shortened, some

_COMMENT = re.compile(r"(?:#|%|//|!).*")
_WORD_LINE = re.compile(r"^[ \t]*(?![+-]?(?:nan|inf(?:inity)?)\b)[^\s0-9+.,;-].*|^[ \t]*--.*", re.M | re.I)
_BLOCK = 1 << 20


class NumberList:
    """`values`, and where each stands. Lines of words are passed over; the reader says where they may be."""

    def __init__(self, text: str, source: str, reading: Reading) -> None:
        self.source = source
        self._titles: list[tuple[int, str]] = []
        self._text, self._has_comments = text, False
        parts = [quick_numbers(block) for _, block in self._blocks()]
        if any(part is None for part in parts):
            self._text = self._without_words(text)
            mark = self._separate(reading)
            parts = [self._numbers(first_line, block, mark) for first_line, block in self._blocks()]
        self.values: Array = np.concatenate([np.zeros(0, np.int64), *parts])

    def _blocks(self) -> Iterator[tuple[int, str]]:
        start, line = 0, 1
        while start < len(self._text):
            end = self._text.find("\n", start + _BLOCK) + 1 or len(self._text)
            yield line, self._text[start:end]
            start, line = end, line + self._text.count("\n", start, end)

    def _without_words(self, text: str) -> str:
        text, self._has_comments = _COMMENT.sub("", text).replace('"', " "), bool(_COMMENT.search(text))
        kept, start, line = [], 0, 1
        for match in _WORD_LINE.finditer(text):
            line += text.count("\n", start, match.start())
            self._titles.append((line, match[0].strip()))
            kept.append(text[start : match.start()])
            start = match.end()
        return "".join([*kept, text[start:]])

    def _separate(self, reading: Reading) -> str:
        """Leave only white space between numbers, and return the decimal mark."""
        text, semicolons = self._text, ";" in self._text
        if "," in text and not semicolons and reading.get("decimal") != "comma":
            amid_spaces = re.search(r"\d[ \t]+[+-]?\d+,\d|\d,\d+[ \t]+[+-]?\d", text)
            if not amid_spaces or re.search(r",\d+,|,\s|\s,", text):
                text = text.replace(",", " ")
        self._text = text = text.replace(";", " ")
        if "," not in text and not semicolons and reading.get("decimal") is None:
            return "."
        return decimal_mark(text.split(), semicolons, reading.get("decimal"), self._place_of_word)

    def _numbers(self, first_line: int, block: str, mark: str) -> Array:
        if mark == "." and (values := quick_numbers(block)) is not None:
            return values
        return to_numbers(block.split(), mark, partial(self._place_in, first_line, block))

    def _place_of_word(self, word: str) -> str:
        return self.place(self._text.split().index(word))

    def _place_in(self, first_line: int, block: str, index: int) -> str:
        last = first_line
        for last, count in _counts(block, first_line):  # noqa: B007
            index -= count
            if index < 0:
                break
        return f"{self.source}: line {last}"

    def place(self, index: int) -> str:
        """The file and line of a value, or of the last one."""
        return self._place_in(1, self._text, index)

    def first_line_lengths(self, lines: int) -> list[int]:
        """How many numbers the first lines that have any hold."""
        return [count for (_, count), _ in zip(_counts(self._text, 1), range(lines), strict=False)]

    def last_stands_alone(self) -> bool:
        return len(self._text.rstrip().rpartition("\n")[2].split()) == 1

    def account_for_words(self, reading: Reading) -> None:
        if self._has_comments:
            reading.account.leave_out(self.source, "the comments")
        if self._titles:
            reading.account.leave_out(self.source, f"the titles {some([repr(shortened(x)) for _, x in self._titles])}")

    def allow_titles_before(self, indices: set[int]) -> None:
        """Lines of words are titles only where a part of the file begins."""
        seen, counts = 0, _counts(self._text, 1)
        pending = next(counts, None)
        for line, words in self._titles:
            while pending is not None and pending[0] < line:
                seen, pending = seen + pending[1], next(counts, None)
            first, *rest = words.replace(",", " ").split()
            if seen not in indices or (seen and len(rest) > 1 and all(map(looks_like_number, rest))):
                raise InputError(f"{self.source}: line {line}: {shortened(first)!r} is not a number")


def _counts(text: str, first_line: int) -> Iterator[tuple[int, int]]:
    """(line, numbers on it) for each line that has any."""
    line, start = first_line, 0
    for match in re.finditer(r"\S.*", text):
        line += text.count("\n", start, match.start())
        start = match.start()
        yield line, len(match[0].split())
