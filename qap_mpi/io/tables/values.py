"""Which column of a list holds its values, and what they are."""

import re
from collections.abc import Sequence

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

# What each role's values are called, and the quantities that can be them. An earlier group goes before a later one.
_WANTED = {
    "flow": ("flows", [{"flow", "weight"}]),
    "distance": ("distances", [{"distance"}, {"weight", "time", "cost"}]),
    "second graph": ("weights", [{"distance"}, {"weight", "flow", "time", "cost"}]),
    "linear": ("costs", [{"cost"}, {"weight", "flow", "distance", "time"}]),
    "unit_costs": ("unit costs", [{"cost"}, {"weight"}]),
}
_SPOILT_NUMBER = re.compile(r"[$€£<>~]? ?[+-]?\d[\d.,]{0,40} ?[^\d\s]{0,8}")
_YEARS = 1950, 2050
_DAYS = 19500101, 20501231
# Seconds since 1970, of the years 1990 to 2040.
_EPOCH = 6.3e8, 2.2e9
# Fewer values may count up by chance.
_LEAST_SERIAL = 6


def _wanted(reading: Reading) -> tuple[str, list[set[str]]]:
    if reading.role == "distance" and reading.maximize:
        return _WANTED["second graph"]
    return _WANTED.get(reading.name, _WANTED[reading.role])


def value_column(listing: Listing, ends: tuple[int, int]) -> int | None:
    """Return the column that holds the values of the links, or None if each counts 1."""
    reading = listing.reading
    noun, groups = _wanted(reading)
    others = listing.other_columns(ends)
    numeric = [column for column in others if listing.holds_numbers(column) or _is_meant_as_values(listing, column)]
    if reading.role == "flow" and reading.objective is not None and numeric:
        return numeric[reading.chosen_objective(len(numeric), listing.source)]
    kinds = {column: headers.quantity(listing.names[column]) for column in others}
    # A column that is called weight holds the weights, even if they are spoilt.
    candidates = [column for column in others if column in numeric or listing.names[column].isalpha()]
    own_names = ("weight",) if listing.body.cells.graph else (reading.role, noun)
    fitting = [column for column in candidates if headers.is_named(listing.names[column], *own_names)]
    if listing.body.cells.graph and reading.role == "distance":
        fitting = [column for column in numeric if kinds[column] == "distance"] or fitting
    for group in groups:
        fitting = fitting or [column for column in numeric if kinds[column] in group]
    fitting = fitting or [column for column in candidates if kinds[column] in set().union(*groups) and not numeric]
    if len(fitting) == 1:
        return fitting[0]
    if fitting:
        cause = f"holds {len(fitting)} kinds of {noun} for the same pairs"
        raise Refusal(listing.source, cause, _choices(listing, ends, fitting, noun, may_count=False))
    return _column_without_a_word(listing, ends, numeric, noun)


def _column_without_a_word(listing: Listing, ends: tuple[int, int], numeric: list[int], noun: str) -> int | None:
    """Return the one column of numbers beside the two ends, unless something speaks against it. Otherwise ask."""
    reading = listing.reading
    unknown = [column for column in numeric if headers.quantity(listing.names[column]) in (None, "cost")]
    is_graph = listing.body.cells.graph is not None
    may_count = is_graph or reading.reads_links or reading.get("format") == "links"
    if is_graph:
        # As in networkx, the edges of a graph may have any attributes, and count 1 without a weight.
        numeric = [] if reading.is_object and reading.reads_links else unknown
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
    ordered = sorted(numeric, key=lambda column: column not in unknown)
    raise Refusal(listing.source, cause, _choices(listing, ends, ordered, noun, may_count))


def _choices(listing: Listing, ends: tuple[int, int], columns: list[int], noun: str, may_count: bool) -> list[Choice]:
    choices = [listing.choice(f"{listing.name(column)} as the {noun}", [*ends, column]) for column in columns[:5]]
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
    if len(cells) > 2 and 2 * sum(kind_of(cell) == NUMBER and is_zero_or_mark(cell) for cell in cells) > len(cells):
        return "most of its numbers are 0"
    if cells[0] in TRUTH_VALUES:
        return "it holds true and false"
    if len(cells) >= _LEAST_SERIAL and counts_up(cells):
        return "it counts the rows"
    if any(re.fullmatch(r"0\d+", cell) for cell in cells):
        return "its numbers have leading zeros"
    try:
        values = np.array(cells, np.float64)
    except ValueError:
        return None
    least, most = values.min(), values.max()
    for first, last in (_YEARS, _DAYS):
        if first <= least and most <= last and len(cells) > 1 and not (values % 1).any():
            return "its numbers look like years or dates"
    # Counts of bytes as large would differ more, or be round.
    for unit in (1, 1000):
        if _EPOCH[0] < least / unit and most / unit < _EPOCH[1] and most < 1.7 * least and (values % 1e6).any():
            return "its numbers look like points in time"
    return None


def _is_meant_as_values(listing: Listing, column: int) -> bool:
    """Return whether it holds the letters of a chart, marks, or spoilt numbers. Reading them then says which."""
    cells = listing.body[:SAMPLE_ROWS, column]
    words = [word for word in cells.column(0) if word]
    if not words or holds_dates(cells):
        return False
    if ratings.are_ratings(words) or (listing.reading.role == "linear" and cells.holds(BANS).any()):
        return True
    return 2 * sum(bool(_SPOILT_NUMBER.fullmatch(word)) for word in words) > len(words)


def no_link_cells(cells: Sheet, reading: Reading) -> Array:
    """Return which cells say that two locations have no link: inf, and the word of --no-link."""
    if reading.role != "distance" or reading.maximize:
        return np.zeros(cells.kinds.shape, bool)
    word = str(reading.get("no_link") or 0).casefold()
    return cells.holds(INFINITIES if kind_of(word) == NUMBER else {word, *INFINITIES})


def values_in(column: Sheet, reading: Reading) -> Array:
    """Return the values of a list's links. Infinity forbids a pair, or stands for no link."""
    is_rated = reading.reads_links and column.wordy[0] and ratings.are_ratings(column.column(0))
    letters = ratings.values_of_letters(reading) if is_rated else None
    is_infinite = column.holds(BANS) if reading.role == "linear" else no_link_cells(column, reading)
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
