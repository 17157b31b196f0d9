"""The first row of a list of edges, which is a header, a line with the size of the graph, or an edge."""

import re

import numpy as np

from qap_mpi.errors import InputError
from qap_mpi.io import headers
from qap_mpi.io.labels import is_a_count, is_whole
from qap_mpi.io.options import Reading
from qap_mpi.io.refusal import Refusal
from qap_mpi.io.sheet import NUMBER, TEXT, Sheet, kind_of
from qap_mpi.io.tables import ratings
from qap_mpi.io.tables.cells import BANS
from qap_mpi.io.tables.extent import header_of
from qap_mpi.io.tables.listing import (
    SAMPLE_ROWS,
    header_question,
    stated_header,
    words_above_values,
)
from qap_mpi.io.tables.vertices import links_between

# The columns of the start and of the end of each link.
Ends = tuple[int, int]

# Only so many columns are examined, since the pairs among them grow with the square of their number.
MOST_COLUMNS_OF_ENDS = 12
# What counts the names of a series: the 12 of "Cell 12", or a last letter that stands alone, as in "Cell B".
_COUNTER = re.compile(r"\d+|(?<![^\W\d_])[^\W\d_]$")
_LONGEST_STEM = 100  # characters, so that a huge cell takes no time
# What R calls columns without names: V1, X2.
_NAME_FROM_R = re.compile(r"[VX]\d+")


def named_ends(top: list[str], reading: Reading) -> Ends | None:
    """Return the two columns whose first cells could be header words for the ends."""
    if reading.role == "linear":
        facility = headers.find("facility", top)
        location = headers.find("location", top)
        if facility is not None and location is not None and facility != location:
            return facility, location
    return headers.edge_columns(top)


def has_edge_header(table: Sheet, ends: Ends, reading: Reading) -> bool:
    """Return whether the first row is a header. Two names above names are an edge, unless they are header words."""
    stated = stated_header(table, reading)
    if stated is not None:
        return stated

    top = header_of(table)
    first_names = [top[end] for end in ends]
    is_sure = headers.sure_ends(top) is not None
    if len(table) == 1:
        return is_sure
    if has_made_up_header(table):
        return True

    is_named = named_ends(top, reading) is not None
    titled_columns = _words_above_values(table, reading)
    has_title_of_values = not set(titled_columns).issubset(ends)
    if has_title_of_values and (is_sure or (is_named and headers.quantity(top[titled_columns[-1]]))):
        return True

    # A name that comes again as an item speaks for an edge.
    items = _items_below(table, ends)
    is_listed_below = any(name.casefold() in items for name in first_names)
    recurs = is_listed_below or not set(first_names).isdisjoint(reading.known_facilities)
    if has_title_of_values:
        if recurs:
            raise header_question(table, reading, "an edge")
        return True
    if _begins_with_a_value(table, ends):
        return is_sure and not recurs
    if recurs and is_sure:
        raise header_question(table, reading, "an edge")
    if recurs or NUMBER in map(kind_of, first_names):
        return False
    if is_sure or len(titled_columns) == 2:
        return True
    return _are_titles(first_names, table, ends, is_named, reading)


def _begins_with_a_value(table: Sheet, ends: Ends) -> bool:
    """Return whether the first row has a number beside its ends."""
    kinds = table[0].kinds[0]
    return any(kind == NUMBER for column, kind in enumerate(kinds) if column not in ends)


def _are_titles(first_names: list[str], table: Sheet, ends: Ends, is_named: bool, reading: Reading) -> bool:
    """Return whether two names that occur only in the first row are titles, by their wording. Ask if in doubt."""
    stems = {series_stem(name) for name in first_names}
    items = _items_below(table[:SAMPLE_ROWS], ends)
    if not stems.isdisjoint(map(series_stem, items)):
        return False

    if is_named or all(map(headers.is_a_noun, first_names)):
        return True
    if any(map(headers.is_a_noun, first_names)) or _stands_out(first_names, table[1:SAMPLE_ROWS, list(ends)]):
        raise header_question(table, reading, "an edge")
    return False


def has_made_up_header(table: Sheet) -> bool:
    """Return whether the first row is what pandas or R write for columns without names, or has an empty corner."""
    top = header_of(table)
    if not top[0]:
        return all(top[1:3]) and bool(table.kinds[1:, 0].all())
    if not is_a_count(top):
        return False

    below = table[1:SAMPLE_ROWS]
    if kind_of(top[0]) == TEXT:
        items = below.words(0) | below.words(1)
        return not any(_NAME_FROM_R.fullmatch(item) for item in items)

    # pandas writes 0,1,2, which could be an edge unless the rows below are written otherwise.
    are_reals = all("." in word for word in below.column(-1))
    return top[0] == "0" and (bool(below.wordy[:2].all()) or are_reals)


def _words_above_values(table: Sheet, reading: Reading) -> list[int]:
    """Return the columns that have a word above numbers, dates or the letters of a relationship chart."""
    top = header_of(table)
    words = words_above_values(table)
    if reading.role == "linear":
        return [column for column in words if top[column].casefold() not in BANS]

    for column in range(2, min(table.width, MOST_COLUMNS_OF_ENDS)):
        is_rated = ratings.are_ratings(table[1:SAMPLE_ROWS].column(column))
        if is_rated and len(top[column]) > 1:
            words.append(column)
    return words


def _items_below(table: Sheet, ends: Ends) -> set[str]:
    """Return the names below the first row, in lower case, but for those of rows that repeat it."""
    top = table.row(0)
    below = table[1:]

    if all(top[end] in below.words(end) for end in ends) and headers.sure_ends(top):
        pairs = zip(below.column(ends[0]), below.column(ends[1]), strict=True)
        header_pair = (top[ends[0]], top[ends[1]])
        is_edge = np.array([pair != header_pair for pair in pairs])
        below = below[is_edge]
    return set(map(str.casefold, below.words(ends[0]) | below.words(ends[1])))


def series_stem(name: str) -> str:
    """Return a name with # for its counter, so that a series has one stem: `cell #` of Cell 1 and Cell B."""
    return _COUNTER.sub("#", name.casefold()[:_LONGEST_STEM])


def _stands_out(first: list[str], below: Sheet) -> bool:
    """Return whether both names of the first row are written unlike all names below."""

    def style(name: str) -> tuple[bool, bool, bool]:
        return any(map(str.isdigit, name)), name[:1].isupper(), len(name) == 1

    names = (below.words(0) | below.words(1)) - {""}
    styles = set(map(style, names))
    return len(names) > 2 and len(styles) == 1 and styles.isdisjoint(map(style, first))


def without_size_line(table: Sheet, reading: Reading) -> Sheet:
    """Return a list without a first line such as `n m`, for n vertices and m edges, if those counts hold."""
    top = [cell for cell in table.row(0) if cell]
    rest = table[1:]
    if stated_header(table, reading) is not None or reading.role == "linear" or not all(map(is_whole, top)):
        return table
    if not top or not len(rest) or not rest[:, :2].kinds.all():
        return table

    counts_edges = top[-1] == str(len(rest))
    shortest_row = rest.widths.min()
    if len(top) == 2 and len(top) < shortest_row and not counts_edges:
        raise InputError(f"{table.place(0)}: has 2 entries, unlike the rows; if it counts edges, {len(rest)} follow")

    # Several sizes are `n m`, or `n n m` as for a square matrix.
    has_one_vertex_count = top[:-1] in ([top[0]], [top[0], top[0]])
    if len(top) > 1 and not (counts_edges and has_one_vertex_count):
        return table

    linked_vertices = links_between(rest[:, :2], None, Reading(names="exact")).values.shape[0]
    counts_only_edges = len(top) == 1 and counts_edges
    if linked_vertices > float(top[0]) and not counts_only_edges:
        return table

    if len(top) == shortest_row:
        choices = [reading.choice("the sizes", labels="columns"), reading.choice("an edge", labels="none")]
        raise Refusal(table.place(0), "could be an edge, or the numbers of vertices and edges", choices)
    reading.account.leave_out_rows(table[0], "the size of the graph")
    return rest[:, : int(rest.widths.max())]
