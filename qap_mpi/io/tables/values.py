"""The column of a list that holds the values of its links, and the reading of those values."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qap_mpi.errors import InputError
from qap_mpi.io import headers
from qap_mpi.io.labels import counts_up
from qap_mpi.io.options import Reading
from qap_mpi.io.refusal import Choice, Misfit, Refusal
from qap_mpi.io.sheet import DASH, INFINITIES, NUMBER, TRUTH_VALUES, Sheet, is_zero_or_mark, kind_of
from qap_mpi.io.tables import ratings
from qap_mpi.io.tables.cells import BANS, numbers_in
from qap_mpi.io.tables.listing import SAMPLE_ROWS, Listing, holds_dates
from qap_mpi.model.matrices.basics import Array
from qap_mpi.text import some


class _Wanted(NamedTuple):
    """The values that a role needs."""

    noun: str  # what messages call them
    groups: list[set[str]]  # the quantities that can be them; an earlier group goes before a later one


_WANTED = {
    "flow": _Wanted("flows", [{"flow", "weight"}]),
    "distance": _Wanted("distances", [{"distance"}, {"weight", "time", "cost"}]),
    "second graph": _Wanted("weights", [{"distance"}, {"weight", "flow", "time", "cost"}]),
    "linear": _Wanted("costs", [{"cost"}, {"weight", "flow", "distance", "time"}]),
    "unit_costs": _Wanted("unit costs", [{"cost"}, {"weight"}]),
}
# A question offers no more columns than these, to stay readable.
_MOST_COLUMNS_OFFERED = 5

# A number with a sign or a unit that keeps it from being read: "$12", "~ 5", "3.5 kg".
_SPOILT_NUMBER = re.compile(r"[$€£<>~]? ?[+-]?\d[\d.,]{0,40} ?[^\d\s]{0,8}")
# A code such as 007.
_LEADING_ZERO = re.compile(r"0\d+")
# Fewer values may count up by chance.
_LEAST_SERIAL = 6

# The ranges of numbers that are taken for years, and for days written as YYYYMMDD.
_YEARS = 1950, 2050
_DAYS = 19500101, 20501231
# Seconds since 1970, of the years 1990 and 2040.
_EARLIEST_TIMESTAMP = 6.3e8
_LATEST_TIMESTAMP = 2.2e9
_TICKS_IN_A_SECOND = 1, 1000  # timestamps count seconds or milliseconds
# Counts of bytes as large as timestamps would differ by this factor or more, or be multiples of this round number.
_SPREAD_OF_AMOUNTS = 1.7
_ROUND_AMOUNT = 1e6


def _wanted(reading: Reading) -> _Wanted:
    """Return the kind of values that the present table is to hold."""
    if reading.role == "distance" and reading.maximize:
        return _WANTED["second graph"]
    return _WANTED.get(reading.name, _WANTED[reading.role])


def value_column(listing: Listing, ends: tuple[int, int]) -> int | None:
    """Return the column that holds the values of the links, or None if each counts 1."""
    reading = listing.reading
    wanted = _wanted(reading)
    others = listing.other_columns(ends)
    numeric = [column for column in others if listing.holds_numbers(column) or _is_meant_as_values(listing, column)]
    if reading.role == "flow" and reading.objective is not None and numeric:
        return numeric[reading.chosen_objective(len(numeric), listing.source)]

    fitting = _columns_with_a_word(listing, others, numeric, wanted)
    if not fitting:
        return _column_without_a_word(listing, ends, numeric, wanted.noun)
    if len(fitting) > 1:
        cause = f"holds {len(fitting)} kinds of {wanted.noun} for the same pairs"
        raise Refusal(listing.source, cause, _choices(listing, ends, fitting, wanted.noun, may_count=False))
    return fitting[0]


def _columns_with_a_word(listing: Listing, others: list[int], numeric: list[int], wanted: _Wanted) -> list[int]:
    """Return the columns among `others` whose names fit the wanted values best."""
    reading = listing.reading
    quantities = {column: headers.quantity(listing.names[column]) for column in others}

    own_names = [reading.role, wanted.noun]
    if listing.body.cells.graph:
        own_names = ["weight"]
        lengths = [column for column in numeric if quantities[column] == "distance"]
        if lengths and reading.role == "distance":
            return lengths

    # A column that is called weight holds the weights, even if they are spoilt.
    candidates = [column for column in others if column in numeric or listing.names[column].isalpha()]
    fitting = [column for column in candidates if headers.is_named(listing.names[column], *own_names)]
    if fitting:
        return fitting

    if not numeric:
        possible = set().union(*wanted.groups)
        return [column for column in candidates if quantities[column] in possible]
    for group in wanted.groups:
        fitting = [column for column in numeric if quantities[column] in group]
        if fitting:
            return fitting
    return []


def _column_without_a_word(listing: Listing, ends: tuple[int, int], numeric: list[int], noun: str) -> int | None:
    """Return the one column of numbers beside the two ends, unless something speaks against it. Otherwise ask."""
    reading = listing.reading
    unknown = [column for column in numeric if headers.quantity(listing.names[column]) in (None, "cost")]
    is_graph = listing.body.cells.graph is not None
    may_count = is_graph or reading.reads_links or reading.get("format") == "links"
    if is_graph:
        # As in networkx, the edges of a graph may have any attributes, and count 1 without a weight.
        numeric = unknown
        if reading.is_object and reading.reads_links:
            numeric = []

    if not numeric:
        if not may_count and listing.other_columns(ends):
            raise Misfit(listing.source, f"lists pairs, but no column holds their {noun} as numbers")
        return None

    names = some([listing.name(column) for column in numeric])
    if len(numeric) > 1:
        cause = f"no word says which of {names} holds the {noun}"
    else:
        doubt = _doubt_about(listing, ends, numeric[0], may_count)
        if doubt is None:
            return numeric[0]
        cause = f"{names} may not hold the {noun}: {doubt}"

    # Columns whose names say that they hold something else are offered last.
    ordered = sorted(numeric, key=lambda column: column not in unknown)
    raise Refusal(listing.source, cause, _choices(listing, ends, ordered, noun, may_count))


def _choices(listing: Listing, ends: tuple[int, int], columns: list[int], noun: str, may_count: bool) -> list[Choice]:
    """Return a choice for each column as the values, and with `may_count` one for no values at all."""
    choices = []
    for column in columns[:_MOST_COLUMNS_OFFERED]:
        choices.append(listing.choice(f"{listing.name(column)} as the {noun}", [*ends, column]))
    if may_count:
        choices.append(listing.choice("1 for each line", ends))
    return choices


def _doubt_about(listing: Listing, ends: Sequence[int], column: int, may_count: bool) -> str | None:
    """Return what speaks against the only column of numbers as the values."""
    name = listing.names[column]
    if headers.quantity(name) not in (None, "cost") or headers.is_no_amount(name):
        return "its name says otherwise"

    if not may_count or listing.body.wordy[column]:
        return None
    if column < min(ends):
        return "it stands before the ends"
    if listing.body.cells.graph or (listing.has_header and len(listing.other_columns(ends)) > 1):
        return "no word says so"
    return _doubt_about_values(listing.body[:SAMPLE_ROWS].column(column))


def _doubt_about_values(cells: list[str]) -> str | None:
    """Return what suggests that these numbers are no amounts, or None if nothing does."""
    zeros = [cell for cell in cells if kind_of(cell) == NUMBER and is_zero_or_mark(cell)]
    if len(cells) > 2 and 2 * len(zeros) > len(cells):
        return "most of its numbers are 0"
    if cells[0] in TRUTH_VALUES:
        return "it holds true and false"
    if len(cells) >= _LEAST_SERIAL and counts_up(cells):
        return "it counts the rows"
    if any(_LEADING_ZERO.fullmatch(cell) for cell in cells):
        return "its numbers have leading zeros"

    try:
        values = np.array(cells, np.float64)
    except ValueError:
        return None
    if _look_like_dates(values):
        return "its numbers look like years or dates"
    if _look_like_timestamps(values):
        return "its numbers look like points in time"
    return None


def _look_like_dates(values: Array) -> bool:
    """Return whether there are several numbers, and all could be years, or all days such as 20240301."""
    for first, last in (_YEARS, _DAYS):
        if first <= values.min() and values.max() <= last:
            return len(values) > 1 and not (values % 1).any()
    return False


def _look_like_timestamps(values: Array) -> bool:
    """Return whether all numbers could be times since 1970, and are too close and too uneven to be amounts."""
    least = values.min()
    most = values.max()
    for ticks in _TICKS_IN_A_SECOND:
        if least / ticks > _EARLIEST_TIMESTAMP and most / ticks < _LATEST_TIMESTAMP:
            return bool(most < _SPREAD_OF_AMOUNTS * least and (values % _ROUND_AMOUNT).any())
    return False


def _is_meant_as_values(listing: Listing, column: int) -> bool:
    """Return whether a column holds the letters of a chart, marks, or spoilt numbers. Reading them then says which."""
    cells = listing.body[:SAMPLE_ROWS, column]
    words = [word for word in cells.column(0) if word]
    if not words or holds_dates(cells):
        return False
    if ratings.are_ratings(words) or (listing.reading.role == "linear" and cells.holds(BANS).any()):
        return True
    spoilt = [word for word in words if _SPOILT_NUMBER.fullmatch(word)]
    return 2 * len(spoilt) > len(words)


def no_link_cells(cells: Sheet, reading: Reading) -> Array:
    """Return which cells say that two locations have no link: inf, and the word of --no-link."""
    if reading.role != "distance" or reading.maximize:
        return np.zeros(cells.kinds.shape, bool)
    word = str(reading.get("no_link") or 0).casefold()
    if kind_of(word) == NUMBER:
        # A number is compared later, by its value.
        return cells.holds(INFINITIES)
    return cells.holds({word, *INFINITIES})


def values_in(column: Sheet, reading: Reading) -> Array:
    """Return the values of a list's links. Infinity forbids a pair, or stands for no link."""
    letters = None
    if reading.reads_links and column.wordy[0] and ratings.are_ratings(column.column(0)):
        letters = ratings.values_of_letters(reading)

    if reading.role == "linear":
        is_infinite = column.holds(BANS)
    else:
        is_infinite = no_link_cells(column, reading)
    is_blank = (column.kinds <= DASH) & ~is_infinite
    values = numbers_in(column, reading, is_blank | is_infinite, letters)
    if is_infinite.any():
        values = np.where(is_infinite, np.inf, values)

    if not is_blank.any():
        return values[:, 0]
    if column.cells.graph is not None and reading.reads_links:
        return np.where(is_blank, 1, values)[:, 0]

    place = column.place(int(is_blank.argmax()), 0)
    if reading.role == "distance" and not reading.maximize:
        raise InputError(f"{place}: the cell is empty")
    if reading.use("empty_cells") != "zero":
        raise Misfit(place, "the cell is empty", [reading.choice("a 0", empty_cells="zero")])
    return values[:, 0]
