"""The lines that begin with #, % or //. Most are comments, but a name or a header may begin so too."""

import re

import numpy as np

from qap_mpi.io import headers
from qap_mpi.io.options import Reading
from qap_mpi.io.refusal import Refusal
from qap_mpi.io.sheet import NUMBER, TEXT, Sheet, kind_of
from qap_mpi.model.matrices.basics import MAX_SIZE, Array

COMMENT_MARK = re.compile(r"(?:#+|%+|//)(?P<space>\s*)")
_SAMPLE_ROWS = 50
_MOST_COLUMNS_OF_NAMES = 6

_ROW = "a row"
_COMMENT = "the comments"
_DISABLED = "what is commented out"
_OPEN = "open"


def without_comments(sheet: Sheet, reading: Reading) -> Sheet:
    """Return the rows that are no comments. Ask about a marked line that has the shape of a row and a new name."""
    is_marked = np.isin(sheet.rows, sheet.cells.commented)
    if not is_marked.any():
        return sheet
    judge = _Judge(sheet, is_marked, reading)
    verdicts = np.full(len(sheet), _ROW, object)
    for row in np.flatnonzero(is_marked).tolist():
        verdicts[row] = judge.verdict(row)
    if (verdicts == _OPEN).any():
        choices = [reading.choice("a comment", comments="skip"), reading.choice("part of a name", comments="keep")]
        place = sheet[verdicts == _OPEN].place(0)
        raise Refusal(place, "has the shape of a row, but begins with a comment mark", choices)
    reading.account.leave_out_rows(sheet[verdicts == _COMMENT], _COMMENT)
    reading.account.leave_out_rows(sheet[verdicts == _DISABLED], _DISABLED, might_be_data=not reading.get("comments"))
    return sheet[verdicts == _ROW]


class _Judge:
    """What the other rows of a sheet show about each marked one."""

    def __init__(self, sheet: Sheet, is_marked: Array, reading: Reading) -> None:
        self._sheet = sheet
        self._option = reading.get("comments")
        self._is_spaced = sheet.cells.delimiter == " "
        plain = sheet if is_marked.all() else sheet[~is_marked]
        self._first_plain = plain[0]
        self._header_row = int(is_marked.argmin()) - 1
        self._width = plain.usual_width
        rows = plain[1:] if len(plain) > 1 else plain
        kinds = rows[-_SAMPLE_ROWS:].kinds
        self._holds_numbers = (kinds == NUMBER).any(axis=0) & ~(kinds == TEXT).any(axis=0)

        # The names that stand where no comment can begin, and those that other tables have.
        self._recurring = {*plain.row(0)[1:], *reading.known_facilities, *reading.known_locations}
        rows_alike = sheet[~is_marked | (sheet.widths == self._width)]
        self._recurring.update(rows_alike.row(0)[1:] if len(rows_alike) else ())
        for column in range(1, min(sheet.width, _MOST_COLUMNS_OF_NAMES)):
            if not self._holds_numbers[column]:
                self._recurring |= rows_alike.words(column)
        self._names = {cell for cell in plain.row(0) if kind_of(cell) == TEXT}
        self._names.update(reading.known_facilities, reading.known_locations)
        for column in range(min(sheet.width, _MOST_COLUMNS_OF_NAMES)):
            if not self._holds_numbers[column]:
                self._names |= plain.words(column)
        self._names.discard("")

    def verdict(self, row: int) -> str:
        first, *others = self._sheet.row(row)
        mark = COMMENT_MARK.match(first)
        if mark is None:
            return _ROW if self._sheet.columns[0] == 0 else _COMMENT  # a range has cut the mark off
        bare = first[mark.end() :]
        has_shape = self._has_shape(row, bare, others, is_spaced_off=bool(mark["space"]))
        if row <= max(self._header_row, 0) and self._is_header(row, [first, *others], has_shape):
            return _ROW
        if self._option == "skip":
            return _DISABLED if has_shape else _COMMENT
        if first in self._recurring and (bare or has_shape or first in self._first_plain.row(0)):
            return _ROW
        if not has_shape:
            return _COMMENT
        if self._option == "keep":
            return _ROW
        if bare in self._names or (self._holds_numbers[0] and kind_of(bare) == NUMBER):
            return _DISABLED
        return _COMMENT if self._is_spaced and not bare else _OPEN

    def _has_shape(self, row: int, bare: str, others: list[str], is_spaced_off: bool) -> bool:
        """Return whether it is as wide as a row, with numbers where rows have them."""
        cells = [bare, *others]
        if self._sheet.cells.widths[self._sheet.rows[row]] != self._width:
            return False
        if self._width == 1:
            return not is_spaced_off and bare[:1].isalnum()
        numbers = [cell for i, cell in enumerate(cells) if self._holds_numbers[i] and cell]
        names = [cell for i, cell in enumerate(cells) if i and not self._holds_numbers[i] and cell]
        if TEXT in map(kind_of, numbers) or not any(others):
            return False
        # Prose has any words. It is taken for a row only if it names an item, or begins as a name would.
        if names and (is_spaced_off or (self._is_spaced and not numbers)):
            return bare in self._names or names[0] in self._names or names[0].startswith(("#", "%"))
        return True

    def _is_header(self, row: int, cells: list[str], has_shape: bool) -> bool:
        """Return whether it names the columns of the rows below it, as `# from to weight` and `#,A,B` do."""
        if self._sheet.cells.widths[self._sheet.rows[row]] != self._width or row != self._header_row:
            return len(self._recurring.intersection(cells[1:])) > 1 and self._names_the_rows(cells)
        if self._names_the_rows(cells) and self._holds_numbers[1:].any():
            return True
        is_needed = not (self._first_plain.kinds[0] == TEXT)[self._holds_numbers].any()
        if not is_needed or headers.sure_ends(self._first_plain.row(0)):
            return False
        if NUMBER not in map(kind_of, cells) and (headers.sure_ends(cells) or headers.axis_columns(cells)):
            return True
        if has_shape:
            return False
        are_words = NUMBER not in map(kind_of, cells)
        is_attached = not self._is_spaced and not cells[0][1:2].isspace()
        return self._holds_numbers.any() and (is_attached or (are_words and headers.edge_columns(cells) is not None))

    def _names_the_rows(self, cells: list[str]) -> bool:
        """Return whether its cells after the first are the labels of a matrix's rows."""
        firsts = self._sheet[:MAX_SIZE].words(0)
        has_corner = len(list(filter(None, cells))) >= self._width - 1 > 1
        words = {cell for cell in cells[1:] if kind_of(cell) == TEXT or (cells[0] == "#" and not self._is_spaced)}
        return has_corner and len(firsts & words) > max(1, len(cells) // 2 - 1)
