"""The lines that begin with #, % or //. Most are comments, but a name or a header may begin so too."""

import re

import numpy as np

from qap_mpi.io import headers
from qap_mpi.io.options import Reading
from qap_mpi.io.refusal import Refusal
from qap_mpi.io.sheet import NUMBER, TEXT, Sheet, kind_of
from qap_mpi.model.matrices.basics import MAX_SIZE, Array

# The mark, such as ## or //, and the space between it and the text.
COMMENT_MARK = re.compile(r"(?:#+|%+|//)(?P<space>\s*)")
# These limits keep the look at a large table short.
_SAMPLE_ROWS = 50  # the last rows, which show the columns of numbers
_MOST_COLUMNS_OF_NAMES = 6  # the first columns, in which names are sought

# The verdicts on a marked line. The account calls the lines that are left out by these words.
_ROW = "a row"
_COMMENT = "the comments"
_DISABLED = "what is commented out"
_OPEN = "open"  # the user must say


def without_comments(sheet: Sheet, reading: Reading) -> Sheet:
    """Return the rows that are no comments. Ask about a marked line that has the shape of a row and a new name."""
    is_marked = np.isin(sheet.rows, sheet.cells.commented)
    if not is_marked.any():
        return sheet

    classifier = _LineClassifier(sheet, is_marked, reading)
    verdicts = np.full(len(sheet), _ROW, object)
    for row in np.flatnonzero(is_marked).tolist():
        verdicts[row] = classifier.verdict(row)

    if (verdicts == _OPEN).any():
        choices = [reading.choice("a comment", comments="skip"), reading.choice("part of a name", comments="keep")]
        place = sheet[verdicts == _OPEN].place(0)
        raise Refusal(place, "has the shape of a row, but begins with a comment mark", choices)
    reading.account.leave_out_rows(sheet[verdicts == _COMMENT], _COMMENT)
    reading.account.leave_out_rows(sheet[verdicts == _DISABLED], _DISABLED, might_be_data=not reading.get("comments"))
    return sheet[verdicts == _ROW]


class _LineClassifier:
    """The classifier that tells comments from rows, by comparing each marked line with the plain, unmarked ones."""

    def __init__(self, sheet: Sheet, is_marked: Array, reading: Reading) -> None:
        self._sheet = sheet
        self._option = reading.get("comments")
        self._is_spaced = sheet.cells.delimiter == " "

        plain = sheet
        if not is_marked.all():
            plain = sheet[~is_marked]
        self._first_plain = plain[0]
        self._header_row = int(is_marked.argmin()) - 1  # a marked header stands just above the first plain row
        self._width = plain.usual_width
        self._holds_numbers = _columns_of_numbers(plain)

        known = {*reading.known_facilities, *reading.known_locations}
        rows_alike = sheet[~is_marked | (sheet.widths == self._width)]
        self._recurring = known | self._names_after_first_cell(plain, rows_alike)
        self._names = known | self._names_in(plain)
        self._names.discard("")

    def _names_after_first_cell(self, plain: Sheet, rows_alike: Sheet) -> set[str]:
        """Return the names that stand where no comment can begin, so that a mark is part of them."""
        names = set(plain.row(0)[1:])
        if len(rows_alike):
            names.update(rows_alike.row(0)[1:])
        for column in range(1, min(rows_alike.width, _MOST_COLUMNS_OF_NAMES)):
            if not self._holds_numbers[column]:
                names |= rows_alike.words(column)
        return names

    def _names_in(self, plain: Sheet) -> set[str]:
        """Return the names in the first plain row, and in the columns that are not of numbers."""
        names = {cell for cell in plain.row(0) if kind_of(cell) == TEXT}
        for column in range(min(plain.width, _MOST_COLUMNS_OF_NAMES)):
            if not self._holds_numbers[column]:
                names |= plain.words(column)
        return names

    def verdict(self, row: int) -> str:
        """Return whether a marked line is a row, a comment or a row that is commented out, or that this is open."""
        cells = self._sheet.row(row)
        first = cells[0]
        mark = COMMENT_MARK.match(first)
        if mark is None:
            if self._sheet.columns[0] == 0:
                return _ROW
            return _COMMENT  # a range has cut the mark off

        bare = first[mark.end() :]
        has_shape = self._has_shape(row, bare, cells[1:], is_spaced_off=bool(mark["space"]))
        if row <= max(self._header_row, 0) and self._is_header(row, cells, has_shape):
            return _ROW
        if self._option == "skip":
            if has_shape:
                return _DISABLED
            return _COMMENT
        if first in self._recurring and (bare or has_shape or first in self._first_plain.row(0)):
            return _ROW
        if not has_shape:
            return _COMMENT

        if self._option == "keep":
            return _ROW
        if bare in self._names or (self._holds_numbers[0] and kind_of(bare) == NUMBER):
            return _DISABLED
        if self._is_spaced and not bare:
            return _COMMENT
        return _OPEN

    def _has_usual_width(self, row: int) -> bool:
        """Return whether the line was written with as many cells as most plain rows."""
        return bool(self._sheet.cells.widths[self._sheet.rows[row]] == self._width)

    def _has_shape(self, row: int, bare: str, others: list[str], is_spaced_off: bool) -> bool:
        """Return whether a line is as wide as a row, with numbers where rows have them.

        `bare` is its first cell without the mark, and `is_spaced_off` says whether a space follows the mark."""
        cells = [bare, *others]
        if not self._has_usual_width(row):
            return False
        if self._width == 1:
            return not is_spaced_off and bare[:1].isalnum()

        numbers = []
        names = []
        for column, cell in enumerate(cells):
            if not cell:
                continue
            if self._holds_numbers[column]:
                numbers.append(cell)
            elif column > 0:
                names.append(cell)
        if TEXT in map(kind_of, numbers) or not any(others):
            return False
        # Prose has any words. It is taken for a row only if it names an item, or begins as a name would.
        if names and (is_spaced_off or (self._is_spaced and not numbers)):
            return bare in self._names or names[0] in self._names or names[0].startswith(("#", "%"))
        return True

    def _is_header(self, row: int, cells: list[str], has_shape: bool) -> bool:
        """Return whether a line names the columns of the rows below it, as `# from to weight` and `#,A,B` do."""
        if not self._has_usual_width(row) or row != self._header_row:
            return len(self._recurring.intersection(cells[1:])) > 1 and self._names_the_rows(cells)
        if self._names_the_rows(cells) and self._holds_numbers[1:].any():
            return True

        # The first plain row may be the header itself.
        has_words_above_numbers = (self._first_plain.kinds[0] == TEXT)[self._holds_numbers].any()
        if has_words_above_numbers or headers.sure_ends(self._first_plain.row(0)):
            return False

        are_words = NUMBER not in map(kind_of, cells)
        if are_words and (headers.sure_ends(cells) or headers.axis_columns(cells)):
            return True
        if has_shape or not self._holds_numbers.any():
            return False
        is_mark_attached = not self._is_spaced and not cells[0][1:2].isspace()
        return is_mark_attached or (are_words and headers.edge_columns(cells) is not None)

    def _names_the_rows(self, cells: list[str]) -> bool:
        """Return whether a line's cells after the first are the labels of a matrix's rows."""
        row_labels = self._sheet[:MAX_SIZE].words(0)
        filled = list(filter(None, cells))
        spans_the_table = len(filled) >= self._width - 1 > 1

        may_be_numbers = cells[0] == "#" and not self._is_spaced  # as in #,1,2,3
        labels = {cell for cell in cells[1:] if kind_of(cell) == TEXT or may_be_numbers}
        return spans_the_table and len(row_labels & labels) > max(1, len(cells) // 2 - 1)


def _columns_of_numbers(plain: Sheet) -> Array:
    """Return for each column whether it holds numbers and no text, below what may be a header."""
    rows = plain
    if len(plain) > 1:
        rows = plain[1:]
    kinds = rows[-_SAMPLE_ROWS:].kinds
    return (kinds == NUMBER).any(axis=0) & ~(kinds == TEXT).any(axis=0)
