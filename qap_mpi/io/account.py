"""Step 4. What was used, assumed and left out. Readers say only what they use; the rest is found here."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from qap_mpi.errors import InputError
from qap_mpi.io import headers
from qap_mpi.io.sheet import EMPTY, Sheet
from qap_mpi.matrices.basics import Array
from qap_mpi.text import shortened, some


@dataclass
class _Coverage:
    sheet: Sheet
    used: Array
    explained: Array
    names: dict[int, str] = field(default_factory=dict)


class Account:
    """`notes` are assumptions that could be wrong. What is `left_out` also gets a note if it might have been data."""

    def __init__(self) -> None:
        self.inputs: list[dict[str, Any]] = []
        self.notes: list[str] = []
        self.left_out: list[str] = []
        self.options_used: set[str] = set()
        self.offers: dict[str, dict[str, str]] = {}  # advice as it is worded, and the option that it sets
        self._sheets: dict[object, _Coverage] = {}
        self._parts: dict[str, dict[str, bool]] = {}

    def _coverage(self, sheet: Sheet) -> _Coverage:
        """A table that serves two roles has one."""
        kinds = sheet.cells.kinds
        if (key := (sheet.source, kinds.shape)) not in self._sheets:
            self._sheets[key] = _Coverage(Sheet.of(sheet.cells), np.zeros_like(kinds, bool), kinds == EMPTY)
        return self._sheets[key]

    def add_input(self, role: str, source: str, form: str, columns: Mapping[str, str] | None = None) -> None:
        self.inputs.append({"role": role, "source": source, "form": form, "columns": dict(columns or {})})

    def use(self, *sheets: Sheet) -> None:
        for sheet in sheets:
            _mark(self._coverage(sheet).used, sheet)

    def use_header(self, header: Sheet, names: Sequence[str]) -> None:
        """Its words name the columns, whether these are used or not."""
        _mark((coverage := self._coverage(header)).explained, header)
        coverage.names |= zip(header.columns.tolist(), names, strict=True)
        check_faults(header, np.ones_like(coverage.used))

    def pass_over(self, sheet: Sheet, what: str, note: str | None = None) -> None:
        if sheet.kinds.any():
            _mark(self._coverage(sheet).explained, sheet)
            self.leave_out(sheet.source, what, note)

    def leave_out(self, source: str, what: str, note: str | None = None, might_be_data: bool = False) -> None:
        """`note` ends the sentence of a note; without one there is none."""
        if might_be_data:
            note = ""
        self.left_out.append(f"{source}: {what}")
        if note is not None:
            self.notes.append(f"{source}: left out {what}{note}")

    def use_parts(self, source: str, names: Iterable[str], used: Iterable[str], was_chosen: bool) -> None:
        """Of a file with several sheets or variables."""
        parts = self._parts.setdefault(source, dict.fromkeys(names, True))
        for name in used:
            parts.pop(name, None)
        parts |= dict.fromkeys(parts if was_chosen else (), False)

    def close(self) -> None:
        for source, parts in self._parts.items():
            if parts:
                self.leave_out(source, ", ".join(parts), "" if any(parts.values()) else None)
        for coverage in self._sheets.values():
            self._name_the_rest(coverage)
        self._parts, self._sheets = {}, {}
        self.notes, self.left_out = list(dict.fromkeys(self.notes)), list(dict.fromkeys(self.left_out))

    def _name_the_rest(self, coverage: _Coverage) -> None:
        """Whole columns and lines are left out, with a note. A stray cell among used ones is refused."""
        sheet, used, rest = coverage.sheet, coverage.used, ~(coverage.used | coverage.explained)
        check_faults(sheet, used)
        if len(columns := np.flatnonzero(rest.any(axis=0) & ~used.any(axis=0))):
            names = [coverage.names.get(column) or f"column {column + 1}" for column in columns.tolist()]
            is_size = any(headers.find("size", [name]) == 0 for name in names)
            advice = "; --size COLUMN takes the facilities' sizes, and --capacity COLUMN the locations'" * is_size
            self.leave_out(sheet.source, ", ".join(names), advice)
            rest[:, columns] = False
        if rest.any():
            rows = np.flatnonzero(rest.any(axis=1))
            if len(strays := rows[used[rows].any(axis=1)]):
                row, column = strays[0], int(rest[strays[0]].argmax())
                raise InputError(f"{sheet.place(row, column)}: {sheet.row(row)[column]!r} has no place in the table")
            self.leave_out(sheet.source, lines_of(sheet[rows]), "")

    def as_data(self) -> dict[str, Any]:
        return {"inputs": self.inputs, "left_out": self.left_out, "notes": self.notes}


def _mark(mask: Array, sheet: Sheet) -> None:
    for column in sheet.columns.tolist():
        mask[:, column][sheet.rows] = True


def check_faults(sheet: Sheet, where: Array | None = None) -> None:
    """A cell whose value is unknown may be left out, but never used."""
    for (row, column), cause in sheet.cells.faults.items():
        if where is None or (where[row, column] and row in sheet.rows):
            raise InputError(f"{Sheet.of(sheet.cells).place(row, column)}: {cause}")


def lines_of(sheet: Sheet) -> str:
    """Their numbers, and how the first begins."""
    first = shortened((sheet.cells.delimiter or " ").join(filter(None, sheet.row(0))))
    numbers = some(list(map(str, sheet.cells.lines[sheet.rows].tolist())))
    return f"{sheet.cells.line_name}{'s' * (len(sheet) > 1)} {numbers} ({first!r})"
