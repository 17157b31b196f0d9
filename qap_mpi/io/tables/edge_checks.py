"""The checks that a table which looks like a list of edges is one, and has a single meaning."""

import re

from qap_mpi.io import headers
from qap_mpi.io.labels import is_a_count, is_whole, shared_labels
from qap_mpi.io.refusal import Misfit
from qap_mpi.io.sheet import TEXT, kind_of
from qap_mpi.io.tables.edge_ends import choices_with_ends, holds_names, question_of_ends
from qap_mpi.io.tables.edge_header import Ends, series_stem
from qap_mpi.io.tables.listing import (
    SAMPLE_ROWS,
    Listing,
)
from qap_mpi.text import some

_WORDS_OF_ITEMS = "id", "name", "label", "code", "type", "description"
_WORDS_OF_UNITS = "unit", "units", "uom", "einheit", "unité", "unidad", "unidade"
_WORDS_OF_DIRECTIONS = "oneway", "twoway", "directed", "undirected", "bidirectional"
# A step of a route within one cell: "Saw -> Drill", or "A>B".
_ARROW = re.compile(r"\w ?(?:->|>|\u2192) ?\w")


def check_for_a_list_of_items(listing: Listing, ends: Ends) -> None:
    """Refuse a table of the vertices themselves, such as Id and Label, or one with a whole route in a cell."""
    names = [listing.names[end] for end in ends]
    last = listing.body[:SAMPLE_ROWS].words(ends[1])
    has_arrows = 2 * sum(bool(_ARROW.search(word)) for word in last) > len(last)
    if has_arrows or headers.is_named(names[1], "routing", "route", "sequence", "path"):
        cause = f"{listing.name(ends[1])} holds whole routes; give each step a row with from, to and its flow"
        raise Misfit(listing.source, cause, choices_with_ends(listing, ends))

    steps = [listing.name(column) for column in _steps_of_routes(listing, ends)]
    if len(steps) > 2:
        cause = f"{some(steps)} may hold whole routes; give each step a row with from, to and its flow"
        raise Misfit(listing.source, cause, choices_with_ends(listing, ends))

    describes_the_first = headers.is_named(names[1], "color", "colour", "description")
    if describes_the_first or all(headers.is_named(name, *_WORDS_OF_ITEMS) for name in names):
        cause = f"lists items by their {names[0]} and {names[1]}, and no links between them"
        raise Misfit(listing.source, cause, choices_with_ends(listing, ends))


def _steps_of_routes(listing: Listing, ends: Ends) -> list[int]:
    """Return the columns of names that are numbered as both ends are, such as Step 1, Step 2 and Step 3."""
    stems = list(map(series_stem, listing.names))
    if stems[ends[0]] != stems[ends[1]] or not listing.has_header or is_a_count(listing.names):
        return []

    columns = [column for column, stem in enumerate(stems) if stem == stems[ends[0]]]
    return [column for column in columns if holds_names(listing, column, columns)]


def check_for_rival_ends(listing: Listing, ends: Ends) -> None:
    """Ask if further columns are named as two ends are, and link other items: From hall beside From machine."""
    pairs = list(dict.fromkeys(headers.paired_columns(listing.names)))
    names = [listing.names[end] for end in ends]
    are_single_words = all(name.isalpha() for name in names)
    if ends not in pairs or are_single_words:
        return

    sample = listing.body[:SAMPLE_ROWS]
    items = sample.column(ends[0]) + sample.column(ends[1])
    rivals = [
        (start, end) for start, end in pairs if _link_other_items(sample.column(start), sample.column(end), items)
    ]
    if not rivals:
        return

    columns: list[int] = []
    choices = []
    for pair in [ends, *rivals]:
        columns += pair
        choices += choices_with_ends(listing, pair)
    raise question_of_ends(listing, columns, choices)


def _link_other_items(starts: list[str], stops: list[str], items: list[str]) -> bool:
    """Return whether two columns could be the ends of links between something other than `items`."""
    others = starts + stops
    are_names = all(kind_of(cell) == TEXT or is_whole(cell) for cell in others if cell)
    # Ids and names that go one to one are the same items.
    matches = set(zip(items, others, strict=True))
    are_same_items = len(matches) == len(set(items)) == len(set(others))
    return are_names and not are_same_items and bool(shared_labels(starts, stops))


def check_that_rows_are_alike(listing: Listing, ends: Ends, value: int | None) -> None:
    """Refuse a list in which a further column gives the rows different units, directions or scenarios."""
    if listing.body.cells.graph is not None or not listing.has_header:
        return

    used = list(ends)
    if value is not None:
        used.append(value)
    for column in listing.other_columns(used):
        cause = _what_must_not_vary(listing, column, has_values=value is not None)
        if cause is None:
            continue
        words = {word.casefold() for word in listing.body.column(column) if word}
        if len(words) > 1:
            name = listing.names[column]
            choices = [listing.choice("all rows alike", used)]
            raise Misfit(listing.source, f"the column {name} gives the rows different {cause}", choices)


def _what_must_not_vary(listing: Listing, column: int, has_values: bool) -> str | None:
    """Return what a column holds and the remedy, as words of a message; None if its cells may differ."""
    name = listing.names[column]
    words = {word.casefold() for word in listing.body[:SAMPLE_ROWS].column(column)}
    if headers.is_named(name, *_WORDS_OF_DIRECTIONS) or words & {"undirected", "both"}:
        if listing.reading.get("one_way") or listing.reading.get("undirected"):
            return None
        return "directions; give each direction of a link its own row"
    if headers.is_named(name, *_WORDS_OF_UNITS) and listing.body.wordy[column] and has_values:
        return "units; convert them to one"
    if headers.is_named(name, "scenario", "szenario"):
        return "scenarios; keep the rows of one"
    return None
