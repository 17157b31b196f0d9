"""A table with a row for each link, site or rule: its header, its columns, and the options that name them."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from qap_mpi.errors import InputError, suggestion
from qap_mpi.io import headers
from qap_mpi.io.labels import counts_up
from qap_mpi.io.options import Reading, listed
from qap_mpi.io.refusal import Choice, Misfit, Refusal
from qap_mpi.io.sheet import NUMBER, TEXT, Sheet, kind_of
from qap_mpi.io.tables.cells import BANS
from qap_mpi.io.tables.comments import COMMENT_MARK
from qap_mpi.io.tables.extent import header_of
from qap_mpi.io.tables.margins import columns_of_names
from qap_mpi.io.tables.ranges import column_numbers
from qap_mpi.model.matrices.basics import first_true
from qap_mpi.text import some

# What a column holds is judged from so many rows, so that it takes no longer in a long list.
SAMPLE_ROWS = 2000
_MOST_NAMES_SHOWN = 10

_DATE = re.compile(
    r"\d{1,4}([-/.])\d{1,2}\1\d{1,4}(?:[ T].*)?"  # 2024-03-01, or 1.3.2024 08:00
    r"|\d{1,2}:\d\d(?::[\d.]+)?"  # 8:30, or 08:30:15.5
    r"|\d{4}-\d\d"  # 2024-03
)
# A name that an option can hold, such as "Trips" or "% share": no number, and without the option's separators.
_USABLE_IN_AN_OPTION = re.compile(r"[^\W\d][^,=|\n]*|%[^,=|\n]+")


class Listing:
    """A list, split into the names of its columns and its rows. Without a header, all names are empty."""

    def __init__(self, table: Sheet, has_header: bool, reading: Reading) -> None:
        self.reading = reading
        self.source = table.source
        self.has_header = has_header
        self.names = [""] * table.width
        self.body = table
        if has_header:
            table[0].check_faults()
            self.names = _plain_names(table)
            self.body = _without_repeated_headers(table, reading)

        # The number of entries that a row is expected to have.
        if has_header and self.names != table.row(0):
            self._written_width = table.width
        else:
            self._written_width = int(table[0].widths[0])

    def check_widths(self, ways_on: Sequence[Choice] = ()) -> None:
        """Refuse a row that is wider than the first. Under a header, a row may end before its remarks."""
        body = self.body
        is_wrong = body.kinds[:, self._written_width :].any(axis=1)
        if not self.has_header:
            is_wrong |= body.widths < self._written_width
        row = first_true(is_wrong)
        if row is not None:
            cause = f"the row has {body.widths[row]} entries, but the list has {self._written_width} columns"
            raise Misfit(body.place(row), cause, ways_on)

    def name(self, column: int) -> str:
        """Return what messages call a column: its header, or else its number in the sheet."""
        return self.names[column] or f"column {self.body.columns[column] + 1}"

    def is_index(self, column: int) -> bool:
        """Return whether a column only numbers the rows, as the first one that pandas and R write does."""
        if not self.has_header:
            return False

        name = self.names[column]
        if column == 0 and (name in ("", "X") or headers.is_named(name, "unnamed0", "index")):
            if self.body.wordy[0]:
                return False
            return not name or self._counts_up(0)
        return headers.quantity(name) == "property" and len(self.body) > 2 and self._counts_up(column)

    def _counts_up(self, column: int) -> bool:
        return counts_up(self.body[:SAMPLE_ROWS].column(column))

    def other_columns(self, taken: Sequence[int | None]) -> list[int]:
        """Return the columns that are not taken, empty, or an index."""
        filled = np.flatnonzero(self.body.kinds.any(axis=0)).tolist()
        return [column for column in filled if column not in taken and not self.is_index(column)]

    def holds_numbers(self, column: int) -> bool:
        """Return whether a column holds numbers, and neither words nor dates."""
        cells = self.body[:SAMPLE_ROWS, column]
        return not self.body.wordy[column] and NUMBER in self.body.kinds[:, column] and not holds_dates(cells)

    def choice(self, meaning: str, columns: Sequence[int], named: Mapping[str, int] | None = None) -> Choice:
        """Return the choice of these columns, followed by any that are written as ROLE=COLUMN."""
        words = [self.option_word(column) for column in columns]
        if named is not None:
            for role, column in named.items():
                words.append(f"{role}={self.option_word(column)}")
        return self.reading.choice(meaning, columns=",".join(words))

    def option_word(self, column: int) -> str:
        """Return how an option calls the column: by its name, or by its number if the name would not do."""
        name = self.names[column]
        is_unique = [other.casefold() for other in self.names].count(name.casefold()) == 1
        if is_unique and _USABLE_IN_AN_OPTION.fullmatch(name):
            return name
        return str(column_numbers(self.body, self.reading)[column])

    def close(self, used: Mapping[str, int]) -> dict[str, str]:
        """Tell the account which columns were used, and return their names by role."""
        self.body[:, sorted(set(used.values()))].check_faults()
        names = {role: self.name(column) for role, column in used.items()}
        spare = [self.name(column) for column in self.other_columns(list(used.values()))]
        indices = [self.name(column) for column in range(self.body.width) if self.is_index(column)]

        account = self.reading.account
        account.divide(self.source, names.values(), spare, was_chosen=self.reading.get("columns") is not None)
        account.divide(self.source, (), indices, was_chosen=True)
        return names


def holds_dates(column: Sheet) -> bool:
    """Return whether most of the different cells of a column are dates or times of day."""
    words = column.words(0) - {""}
    dates = [word for word in words if _DATE.fullmatch(word)]
    return 2 * len(dates) > len(words)


def _plain_names(table: Sheet) -> list[str]:
    """Return the header's cells as one line each. A header may stand in a comment."""
    names = [" ".join(name.split()) for name in header_of(table)]
    mark = COMMENT_MARK.match(names[0])
    if not mark or table.rows[0] not in table.cells.commented:
        return names

    # In a CSV file, a percent sign is part of the name, as in "% of trips".
    if mark[0].strip() != "%" or table.cells.delimiter in " \t":
        names[0] = names[0][mark.end() :] or names[0]
    return names


def _without_repeated_headers(table: Sheet, reading: Reading) -> Sheet:
    """Return the rows below the header, without its repetitions where files were joined."""
    top = table.row(0)
    body = table[1:]
    if TEXT not in table[0].kinds or table.cells.has_header is not None or top[-1] not in body.words(-1):
        return body

    # Whole rows are slow to compare, so the kinds of their cells and their last cell are compared first.
    suspects = np.flatnonzero((body.kinds == table[0].kinds).all(axis=1)).tolist()
    repeats = []
    for row, last_cell in zip(suspects, body[suspects].column(-1), strict=True):
        if last_cell == top[-1] and body.row(row) == top:
            repeats.append(row)

    reading.account.leave_out_rows(body[repeats], "the repeated header")
    return body[np.delete(np.arange(len(body)), repeats)]


def stated_header(table: Sheet, reading: Reading) -> bool | None:
    """Return whether the first row is a header, if an option or the container says so."""
    if table.cells.graph is not None:
        return True
    option = reading.get("labels")
    if option in ("columns", "both", "none"):
        return option != "none"

    items = listed(reading.get("columns"))
    if table.cells.has_header is not None:
        return table.cells.has_header

    # An option that calls a column by its name implies a header.
    for item in items:
        _, _, column = item.rpartition("=")
        if not column.strip().isdecimal():
            return True
    return None


def words_above_values(table: Sheet) -> list[int]:
    """Return the columns of numbers or dates whose first cell is a word. One that begins with a digit is none."""
    below = table[1:SAMPLE_ROWS]
    names = set(columns_of_names(below))
    # In a row with numbers, a word that comes again below is an item.
    items: set[str] = set()
    if NUMBER in table[0].kinds and table.width > 1:
        items = set(below.words(0) | below.words(1))

    columns = []
    for column, cell in enumerate(header_of(table)):
        if kind_of(cell) != TEXT or cell[0].isdigit() or cell.casefold() in BANS - {"x"}:
            continue
        if cell in items:
            continue

        has_numbers = column not in names and not below.wordy[column] and NUMBER in below.kinds[:, column]
        if has_numbers or holds_dates(below[:, column]):
            columns.append(column)
    return columns


def header_question(table: Sheet, reading: Reading, row_is: str) -> Refusal:
    """Return the refusal of a first row that could be a header or data."""
    choices = [reading.choice("a header", labels="columns"), reading.choice(row_is, labels="none")]
    return Refusal(table.place(0), f"could be a header or {row_is}", choices)


def chosen_columns(table: Sheet, roles: Sequence[str], least: int, reading: Reading) -> dict[str, int]:
    """Return the column that the option gives each role. The first `least` roles need one."""
    pairs = chosen_pairs(table, roles, reading)
    chosen = dict(pairs)
    if len(chosen) < len(pairs) or not chosen.keys() >= set(roles[:least]):
        needed = " and ".join(f"one for {role}" for role in roles[:least])
        raise InputError(f"{_option_place(table, reading)}: takes one column for each role, and needs {needed}")
    return chosen


def chosen_pairs(table: Sheet, roles: Sequence[str], reading: Reading) -> list[tuple[str, int]]:
    """Return each role with its column. The columns take the roles in turn, unless written as ROLE=COLUMN."""
    place = _option_place(table, reading)
    pairs: list[tuple[str, int]] = []
    for item in listed(reading.use("columns")):
        role, _, word = item.partition("=")
        if role not in roles or not word:
            role = _first_free_role(roles, dict(pairs))
            word = item

        column = _column_called(word.strip(), table, place, reading)
        taken_columns = [taken for _, taken in pairs]
        if not role or column in taken_columns:
            raise InputError(f"{place}: takes different columns for {', '.join(roles)}")
        pairs.append((role, column))
    return pairs


def _first_free_role(roles: Sequence[str], chosen: Mapping[str, int]) -> str:
    """Return the first role that has no column yet, or "" if all have one."""
    for role in roles:
        if role not in chosen:
            return role
    return ""


def _option_place(table: Sheet, reading: Reading) -> str:
    """Return how a message about the option of columns begins, such as `flows.csv: --flow-columns`."""
    return f"{table.source}: --{reading.name.replace('_', '-')}-columns"


def _column_called(word: str, table: Sheet, place: str, reading: Reading) -> int:
    """Return the column that a word of an option means: by its number, its name, or its name in another case."""
    numbers = list(map(str, column_numbers(table, reading)))
    if word in numbers:
        return numbers.index(word)

    names = _plain_names(table)
    as_written = header_of(table)
    matches = [column for column, name in enumerate(names) if word in (name, as_written[column])]
    if not matches:
        matches = [column for column, name in enumerate(names) if name.casefold() == word.casefold()]

    if len(matches) > 1:
        raise InputError(f"{place}: more than one column is called {word!r}; give its number, from 1")
    if not matches:
        hint = suggestion(word, names)
        if not hint:
            filled_names = [name for name in names if name]
            hint = f"; the first row has {some(filled_names, _MOST_NAMES_SHOWN)}"
        raise InputError(f"{place}: no column is called {word!r}{hint}")
    return matches[0]
