"""The two columns of a list that hold the ends of its links."""

import re
from dataclasses import replace
from itertools import combinations

from qap_mpi.io import headers
from qap_mpi.io.account import Account
from qap_mpi.io.labels import is_whole, shared_labels
from qap_mpi.io.options import Reading
from qap_mpi.io.refusal import Choice, Misfit, Refusal
from qap_mpi.io.sheet import Sheet
from qap_mpi.io.tables import ratings
from qap_mpi.io.tables.adjacency import adjacency_choice
from qap_mpi.io.tables.cells import BANS
from qap_mpi.io.tables.edge_header import MOST_COLUMNS_OF_ENDS, Ends, has_edge_header, has_made_up_header, named_ends
from qap_mpi.io.tables.extent import header_of
from qap_mpi.io.tables.listing import (
    SAMPLE_ROWS,
    Listing,
    holds_dates,
    stated_header,
    words_above_values,
)
from qap_mpi.io.tables.margins import columns_of_names
from qap_mpi.io.tables.values import value_column
from qap_mpi.text import some

# A question shows no more than these, to stay readable.
_MOST_PAIRS_OFFERED = 6
_MOST_NAMES_SHOWN = 6
# The ending of a name such as "Cost centre ID" or "Part no.", whose numbers identify and do not measure.
_IDENTIFIER_ENDING = re.compile(r"(?:id|code|key|no|nr)\W*$", re.IGNORECASE)


def find_ends(table: Sheet, reading: Reading) -> Ends:
    """Return the ends that the header names, or else the only two columns that can be them."""
    if table.cells.graph is not None:
        return 0, 1
    named = named_ends(header_of(table), reading)
    if named is not None and has_edge_header(table, named, reading):
        return named

    has_header = stated_header(table, reading)
    if has_header is None:
        has_header = len(table) > 1 and (bool(words_above_values(table)) or has_made_up_header(table))

    # This is only a look at a sample, so what it leaves out must not reach the real account.
    listing = Listing(table[:SAMPLE_ROWS], has_header, replace(reading, account=Account()))
    pairs = _possible_ends(listing)
    if len(pairs) == 1:
        return pairs[0]
    if not pairs:
        raise Misfit(table.source, "has no two columns that could be the ends of links")

    listing.check_widths(adjacency_choice(listing))
    choices = []
    for ends in pairs[:_MOST_PAIRS_OFFERED]:
        choices += choices_with_ends(listing, ends)
    choices += adjacency_choice(listing)
    raise question_of_ends(listing, sorted(set().union(*pairs)), choices)


def question_of_ends(listing: Listing, columns: list[int], choices: list[Choice]) -> Refusal:
    """Return the refusal of a list in which more than two columns could be the ends."""
    names = some([listing.name(column) for column in columns], _MOST_NAMES_SHOWN)
    return Refusal(listing.source, f"no word says which two of {names} are the ends", choices)


def choices_with_ends(listing: Listing, ends: Ends) -> list[Choice]:
    """Return the readings that have these ends: one, or one for each column that could hold the values."""
    meaning = f"links from {listing.name(ends[0])} to {listing.name(ends[1])}"
    try:
        value = value_column(listing, ends)
    except Refusal as refusal:
        return [Choice(f"{meaning}, and {choice.meaning}", choice.options) for choice in refusal.choices]

    if value is None:
        return [listing.choice(meaning, ends)]
    return [listing.choice(meaning, [*ends, value])]


def _possible_ends(listing: Listing) -> list[Ends]:
    """Return the pairs of columns that could be the ends."""
    body = listing.body
    columns = _candidate_columns(listing)
    if len(columns) < 2:
        return []

    first_two = (columns[0], columns[1])
    if len(columns) == 2:
        return [first_two]
    if len(columns) == 3 and body.width == 3 and columns_of_names(body) == [0, 1]:
        return [(0, 1)]
    if not listing.has_header and len(columns) == 3 and not body.wordy[columns[2]]:
        return [first_two]
    return _ends_by_content(listing, columns)


def _candidate_columns(listing: Listing) -> list[int]:
    """Return the filled columns, without one that only numbers the rows."""
    body = listing.body
    columns = listing.other_columns(())[:MOST_COLUMNS_OF_ENDS]
    if not listing.has_header and body.cells.has_stub and len(columns) > 2:
        columns = columns[1:]
    if len(columns) < 2 or (len(columns) == 2 and _is_a_measure(listing.names[columns[1]])):
        # What seemed to number the rows is needed as an end.
        return [column for column in range(body.width) if listing.names[column] or column in columns]
    return columns


def _ends_by_content(listing: Listing, columns: list[int]) -> list[Ends]:
    """Return the likely pairs among three or more columns: names before numbers, and first those that share items."""
    cells = {}
    names = []
    numbers = []
    for column in columns:
        cells[column] = list(filter(None, listing.body.column(column)))
        if holds_names(listing, column, columns):
            names.append(column)
        elif all(map(is_whole, cells[column])) and not _is_a_measure(listing.names[column]):
            numbers.append(column)

    if len(names) >= 2:
        return _pairs_that_share_items(names, cells) or list(combinations(names, 2))

    candidates = sorted(names + numbers)
    if len(columns) == 3 and candidates[:2] == columns[:2]:
        return [(columns[0], columns[1])]
    return _pairs_that_share_items(candidates, cells) or list(combinations(candidates, 2))


def _pairs_that_share_items(columns: list[int], cells: dict[int, list[str]]) -> list[Ends]:
    """Return the pairs of columns that have a label in common."""
    pairs = combinations(columns, 2)
    return [(start, end) for start, end in pairs if shared_labels(cells[start], cells[end])]


def holds_names(listing: Listing, column: int, columns: list[int]) -> bool:
    """Return whether a column holds names. After the first two of `columns`, ratings and bans count as values."""
    cells = listing.body[:, column]
    if not cells.wordy[0] or holds_dates(cells):
        return False
    if column in columns[:2]:
        return True
    return not (ratings.are_ratings(cells.column(0)) or cells.holds(BANS).all())


def _is_a_measure(name: str) -> bool:
    """Return whether a column's name is that of a quantity, and not of an identifier."""
    return headers.quantity(name) is not None and not _IDENTIFIER_ENDING.search(name)
