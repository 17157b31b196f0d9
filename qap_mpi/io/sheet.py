"""Cells with their place, kind and exact text."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np

from qap_mpi.errors import InputError
from qap_mpi.io.numbers import decimal_mark, looks_like_number, to_numbers
from qap_mpi.matrices.basics import MAX_SIZE, Array, check_size, first_true

EMPTY, DASH, NUMBER, TEXT = range(4)
_KINDS = {"": EMPTY} | dict.fromkeys(("-", "--", "---", "–", "—"), DASH) | dict.fromkeys(("nan", "NaN", "NAN"), NUMBER)
_BANS = {"x", "×", "inf", "+inf", "infinity", "∞"}
_WIDEST_LIST = 30
ROOM_FOR_LABELS = 20


class Column(NamedTuple):
    """Its cells as text, and then any that are numbers already; of those NaN is empty."""

    head: Sequence[str]
    tail: Array = np.zeros(0, np.int64)


class Graph(NamedTuple):
    """What a graph format states about its list of edges, whose first two columns hold positions in `vertices`."""

    vertices: list[str]
    direction: str  # as in Links


@dataclass(frozen=True, eq=False)
class Cells:
    """All that a container holds in one table."""

    source: str
    columns: list[Column]
    lines: Array  # of each row
    widths: Array  # how many cells each row was written with
    line_name: str = "line"
    delimiter: str = ""  # empty if the container is not text
    commented: Sequence[int] = ()  # rows that begin with a comment mark
    faults: Mapping[tuple[int, int], str] = field(default_factory=dict)  # cells whose value is unknown, and why
    has_header: bool | None = None  # None unless the container states it
    has_stub: bool | None = None  # a first column of labels
    is_pivot: bool = False
    graph: Graph | None = None

    @cached_property
    def kinds(self) -> Array:
        kinds = np.zeros((len(self.lines), len(self.columns)), np.uint8, order="F")
        for index, (head, tail) in enumerate(self.columns):
            known = {cell: kind_of(cell) for cell in set(head)}
            kinds[: len(head), index] = list(map(known.__getitem__, head))
            kinds[len(head) : len(head) + len(tail), index] = (tail == tail) * np.uint8(NUMBER)
        return kinds


def kind_of(cell: str) -> int:
    return _KINDS.get(cell, NUMBER if looks_like_number(cell) else TEXT)


def mostly_text(cells: Iterable[str]) -> bool:
    kinds = list(map(kind_of, cells))
    return kinds.count(TEXT) > kinds.count(NUMBER)


def cell_text(value: object) -> str:
    if value is None or (isinstance(value, float) and value != value):
        return ""
    return str(int(value) if isinstance(value, bool | np.bool_) else value).strip()


def check_extent(rows: int, cells: int, place: str) -> None:
    """While decoding; the exact check follows. A narrow table may be a long list."""
    is_too_large = cells > _WIDEST_LIST and rows * cells > (MAX_SIZE + ROOM_FOR_LABELS) ** 2
    check_size(max(rows * is_too_large, cells) - ROOM_FOR_LABELS, place, at_least=True)


@dataclass(frozen=True, eq=False)
class Sheet:
    """Some rows and columns of the cells. Indexing gives a smaller sheet."""

    cells: Cells
    rows: Array
    columns: Array

    @classmethod
    def of(cls, cells: Cells) -> "Sheet":
        return cls(cells, np.arange(len(cells.lines), dtype=np.int32), np.arange(len(cells.columns)))

    @classmethod
    def from_rows(cls, source: str, rows: Sequence[Sequence[str]], lines: Any = None, **stated: Any) -> "Sheet":
        widths = np.array(list(map(len, rows)), np.int32)
        check_extent(len(rows), widths.max(initial=0), source)
        columns = [Column(head) for head in zip_longest(*rows, fillvalue="")]
        lines = np.arange(1, len(rows) + 1) if lines is None else np.asarray(lines)
        return cls.of(Cells(source, columns, lines, widths, **stated))

    @classmethod
    def from_columns(cls, source: str, columns: list[Column], has_header: bool, **stated: Any) -> "Sheet":
        """Of a container without lines, whose rows count from 1 below any header."""
        rows = len(columns[0].head) + len(columns[0].tail)
        stated.setdefault("lines", np.arange(rows) + (not has_header))
        stated.setdefault("line_name", "row")
        return cls.of(Cells(source, columns, widths=np.full(rows, len(columns)), has_header=has_header, **stated))

    def __getitem__(self, index: Any) -> "Sheet":
        rows, columns = index if isinstance(index, tuple) else (index, slice(None))
        return replace(self, rows=np.atleast_1d(self.rows[rows]), columns=np.atleast_1d(self.columns[columns]))

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def source(self) -> str:
        return self.cells.source

    @property
    def width(self) -> int:
        return len(self.columns)

    @cached_property
    def kinds(self) -> Array:
        return self.cells.kinds.T[self.columns].take(self.rows, axis=1).T

    @property
    def widths(self) -> Array:
        """How many of these columns each row was written with."""
        return np.searchsorted(self.columns, self.cells.widths[self.rows])

    @property
    def usual_width(self) -> int:
        counts = np.bincount(self.widths)
        return len(counts) - 1 - int(counts[::-1].argmax())

    @cached_property
    def wordy(self) -> Array:
        """For each column, whether it holds more text than numbers."""
        return (self.kinds == TEXT).sum(axis=0) > (self.kinds == NUMBER).sum(axis=0)

    @property
    def diagonal(self) -> list[str]:
        return [self[i, i].row(0)[0] for i in range(min(len(self), self.width))]

    @property
    def has_zero_diagonal(self) -> bool:
        """Or an empty one."""
        return all(kind_of(cell) <= DASH or not cell.lower().partition("e+")[0].strip("0.,") for cell in self.diagonal)

    def place(self, row: int, column: int | None = None) -> str:
        at = "" if column is None else f", column {self.columns[column] + 1}"
        return f"{self.source}: {self.cells.line_name} {self.cells.lines[self.rows[row]]}{at}"

    def _split(self, column: int) -> tuple[list[str], Array]:
        head, tail = self.cells.columns[self.columns[column]]
        cut = int(np.searchsorted(self.rows, len(head)))
        words = [head[row] for row in self.rows[:cut].tolist()]
        if not len(tail):
            return words + [""] * (len(self) - cut), tail
        return words, tail[self.rows[cut:] - len(head)]

    def column(self, index: int) -> list[str]:
        words, numbers = self._split(index)
        return words + list(map(cell_text, numbers.tolist()))

    def row(self, index: int) -> list[str]:
        at = int(self.rows[index])
        return [
            head[at] if at < len(head) else cell_text(tail[at - len(head)].item()) if len(tail) else ""
            for head, tail in map(self.cells.columns.__getitem__, self.columns.tolist())
        ]

    def numbers(self, decimal: str | None, zeros: Array | None = None, spell: Mapping[str, str] | None = None) -> Array:
        """Zero where `zeros` is true. `spell` has the numbers that letters stand for."""
        zeros = np.zeros((len(self), self.width), bool) if zeros is None else zeros
        parts = [self._split(column) for column in range(self.width)]
        ends = np.cumsum([0] + [len(words) for words, _ in parts])
        words = [word for words, _ in parts for word in words]
        for row, column in np.argwhere(zeros).tolist() if words else ():
            if ends[column] + row < ends[column + 1]:
                words[ends[column] + row] = "0"

        def place(index: int) -> str:
            column = int(np.searchsorted(ends, index, side="right")) - 1
            return self.place(index - ends[column], column)

        words = [spell.get(word.upper(), word) for word in words] if spell else words
        values = to_numbers(words, self._decimal_mark(words, decimal, place), place)
        full = np.empty((self.width, len(self)), np.result_type(values, *{tail.dtype for _, tail in parts}))
        for column, (head, tail) in enumerate(parts):
            full[column, : len(head)], full[column, len(head) :] = values[ends[column] : ends[column + 1]], tail
        full.T[zeros] = 0
        if cell := first_true(~np.isfinite(full)):
            column, row = cell
            raise InputError(f"{self.place(row, column)}: '{full[column, row]}' is not a finite number")
        return full.T

    def check_filled(self, cause: str = "the cell is empty", blank: int = DASH) -> None:
        if len(empty := np.argwhere(self.kinds <= blank)):
            is_whole_column = len(self) > 1 and not self.kinds[:, empty[0, 1]].any()
            raise InputError(f"{self.place(*empty[0])}: {'the whole column is empty' if is_whole_column else cause}")

    def bans(self) -> Array:
        """Which cells hold X or inf. In a linear term they forbid a pair."""
        return self.holds(_BANS)

    def holds(self, words: set[str]) -> Array:
        return np.array([[cell.casefold() in words for cell in self.column(i)] for i in range(self.width)], bool).T

    def with_kind(self, where: Array, kind: int) -> "Sheet":
        """For words that a role gives a meaning."""
        self.cells.kinds[np.ix_(self.rows, self.columns)] = np.where(where, kind, self.kinds)
        return self[:]

    def _decimal_mark(self, words: list[str], option: str | None, place: Any) -> str:
        """A point in a container that is not text is always the decimal one."""
        delimiter = self.cells.delimiter
        if delimiter != ";" and not (option and delimiter) and "," not in "".join(words):
            return "."
        marked = [word for word in words if "," in word or "." in word]
        if not marked or (not delimiter and any("," not in word for word in marked)):
            return "."
        return decimal_mark(marked, delimiter == ";", option, lambda word: place(words.index(word)))
