"""Cells with their place, kind and exact text."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence, Set
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np

from qap_mpi.errors import InputError
from qap_mpi.io.numbers import looks_like_number
from qap_mpi.model.matrices.basics import MAX_SIZE, Array, check_size, first_true

EMPTY, DASH, NUMBER, TEXT = range(4)
# R writes NA where a spreadsheet has an empty cell.
_DASHES = ("-", "--", "---", "\u2013", "\u2014", "\u2015", "\u2010", "\u2212", "\uff0d", "NA")
INFINITIES = frozenset({"inf", "+inf", "infinity", "\u221e"})
_NOT_FINITE = ("nan", "NaN", "NAN", "inf", "+inf", "Inf", "INF", "-inf", "-Inf", "Infinity", "\u221e")
TRUTH_VALUES = {"TRUE": "1", "True": "1", "FALSE": "0", "False": "0"}
_KINDS = {"": EMPTY} | dict.fromkeys(_DASHES, DASH) | dict.fromkeys((*_NOT_FINITE, *TRUTH_VALUES), NUMBER)
_UNITS = "[%$€£]|[ckm]?m|ft|yd|mi|kg|t|lbs?|s|sec|min|h|m2|m²|sqm|pcs|EUR|USD"
WITH_UNIT = re.compile(rf"(?P<before>[$€£] ?)?(?P<number>[+-]?\d(?:[\d.,' ]{{0,40}}\d)?) ?(?P<after>{_UNITS})?")
_NUMBER_STARTS = frozenset("0123456789+-.,$€£\u2212\uff0d")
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
    spreadsheet_rows: Array | None = None  # of each row, where a spreadsheet would not number them as `lines` does
    percentages: frozenset[tuple[int, int]] = frozenset()  # cells that a workbook shows as a percentage

    @cached_property
    def kinds(self) -> Array:
        kinds = np.zeros((len(self.lines), len(self.columns)), np.uint8, order="F")
        for index, (head, tail) in enumerate(self.columns):
            known = {cell: kind_of(cell) for cell in set(head)}
            kinds[: len(head), index] = list(map(known.__getitem__, head))
            kinds[len(head) : len(head) + len(tail), index] = (tail == tail) * np.uint8(NUMBER)
        return kinds


def kind_of(cell: str) -> int:
    """Return EMPTY, DASH, NUMBER or TEXT. A number may have a unit, as in `5 m`."""
    if cell in _KINDS:
        return _KINDS[cell]
    if cell[0] in _NUMBER_STARTS and (looks_like_number(cell) or WITH_UNIT.fullmatch(cell)):
        return NUMBER
    return TEXT


def is_zero_or_mark(cell: str) -> bool:
    """Return whether the cell could stand on the diagonal of a matrix for "nothing"."""
    if kind_of(cell) <= DASH or cell.casefold() in INFINITIES or cell.casefold() in ("x", "×", "*", "\\", "/", "nan"):
        return True
    mantissa = TRUTH_VALUES.get(cell, cell).lower().partition("e")[0].removesuffix("m2")
    return kind_of(cell) == NUMBER and not re.search("[1-9]", mantissa)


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
        """Whether the diagonal holds only zeros, empty cells, and marks such as x or inf."""
        return all(map(is_zero_or_mark, self.diagonal))

    @property
    def row_numbers(self) -> Array:
        """The number that a spreadsheet gives each row."""
        if self.cells.spreadsheet_rows is not None:
            return self.cells.spreadsheet_rows[self.rows]
        if self.cells.line_name == "line":
            return self.cells.lines[self.rows]
        return self.rows + 1

    def place(self, row: int, column: int | None = None) -> str:
        at = "" if column is None else f", column {self.columns[column] + 1}"
        return f"{self.source}: {self.cells.line_name} {self.cells.lines[self.rows[row]]}{at}"

    def _split(self, column: int) -> tuple[list[str], Array]:
        head, tail = self.cells.columns[self.columns[column]]
        cut = int(np.searchsorted(self.rows, len(head)))
        if cut and self.rows[cut - 1] - self.rows[0] == cut - 1:
            words = list(head[self.rows[0] : self.rows[0] + cut])
        else:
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

    def words(self, index: int) -> set[str]:
        """Return the different cells of a column, but for those that are held as numbers."""
        return set(self._split(index)[0])

    def numbers(self, parse: Callable[[list[str], Callable[[int], str]], Array], zeros: Array | None = None) -> Array:
        """Return the cells as numbers, with 0 where `zeros` is true.

        `parse` takes the cells that are text, and a function that gives the place of each by its index.
        """
        if zeros is None:
            zeros = np.zeros((len(self), self.width), bool)
        self.check_faults()
        parts = [self._split(column) for column in range(self.width)]
        ends = np.cumsum([0] + [len(words) for words, _ in parts])
        words = []
        for column, (head, _) in enumerate(parts):
            for row in np.flatnonzero(zeros[: len(head), column]).tolist():
                head[row] = "0"
            words += head

        def place(index: int) -> str:
            column = int(np.searchsorted(ends, index, side="right")) - 1
            return self.place(index - ends[column], column)

        values = parse(words, place)
        full = np.empty((self.width, len(self)), np.result_type(values, *{tail.dtype for _, tail in parts}))
        for column, (head, tail) in enumerate(parts):
            full[column, : len(head)] = values[ends[column] : ends[column + 1]]
            full[column, len(head) :] = tail
        full.T[zeros] = 0
        if cell := first_true(~np.isfinite(full)):
            column, row = cell
            raise InputError(f"{self.place(row, column)}: '{full[column, row]}' is not a finite number")
        return full.T

    def check_filled(self, cause: str = "the cell is empty", blank: int = DASH) -> None:
        """Refuse a cell whose kind is `blank` or less."""
        if len(empty := np.argwhere(self.kinds <= blank)):
            if len(self) > 1 and not self.kinds[:, empty[0, 1]].any():
                cause = "the whole column is empty"
            raise InputError(f"{self.place(*empty[0])}: {cause}")

    def check_faults(self) -> None:
        """Refuse a cell whose value is unknown, such as a spreadsheet's error. It may be left out, but never used."""
        if not self.cells.faults:
            return
        rows = set(self.rows.tolist())
        columns = set(self.columns.tolist())
        for (row, column), cause in self.cells.faults.items():
            if row in rows and column in columns:
                raise InputError(f"{Sheet.of(self.cells).place(row, column)}: {cause}")

    def holds(self, wanted: Set[str]) -> Array:
        """Return which cells are one of these words, in any letter case."""
        found = np.zeros((len(self), self.width), bool)
        for column in range(self.width):
            words, numbers = self._split(column)
            spellings = {word for word in set(words) if word.casefold() in wanted}
            if spellings:
                found[: len(words), column] = [word in spellings for word in words]
            if "inf" in wanted:
                found[len(words) :, column] = numbers == np.inf
        return found
