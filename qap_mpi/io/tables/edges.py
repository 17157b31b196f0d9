"""A list with a row for each link: its two ends, and perhaps a value."""

import re
from dataclasses import replace
from itertools import combinations

import numpy as np

from qap_mpi.errors import InputError
from qap_mpi.io import headers
from qap_mpi.io.account import Account
from qap_mpi.io.labels import is_a_count, is_whole, shared_labels
from qap_mpi.io.options import Reading
from qap_mpi.io.refusal import Choice, Misfit, Refusal
from qap_mpi.io.sheet import EMPTY, NUMBER, TEXT, Sheet, kind_of
from qap_mpi.io.table import Links, Table
from qap_mpi.io.tables import ratings
from qap_mpi.io.tables.cells import BANS
from qap_mpi.io.tables.extent import header_of
from qap_mpi.io.tables.listing import (
    SAMPLE_ROWS,
    Listing,
    chosen_columns,
    header_question,
    holds_dates,
    stated_header,
    words_above_values,
)
from qap_mpi.io.tables.margins import columns_of_names
from qap_mpi.io.tables.totals import without_total_rows
from qap_mpi.io.tables.values import value_column, values_in
from qap_mpi.io.tables.vertices import links_between, links_of_names
from qap_mpi.model.matrices.basics import first_true
from qap_mpi.text import some

Ends = tuple[int, int]
_NO_EDGES = "holds no edges; each line needs from, to and perhaps a weight"
_MOST_COLUMNS_OF_ENDS = 12
_MOST_WAYS = 6
_WORDS_OF_ITEMS = "id", "name", "label", "code", "type", "description"
_WORDS_OF_UNITS = "unit", "units", "uom", "einheit", "unité", "unidad", "unidade"
_WORDS_OF_DIRECTIONS = "oneway", "twoway", "directed", "undirected", "bidirectional"
_ARROW = re.compile(r"\w ?(?:->|>|\u2192) ?\w")


def read_edges(table: Sheet, reading: Reading) -> Table:
    """Return the links of a list or of a graph's edges."""
    if table.width < 2 or (len(table) == 1 and not table.kinds[0, 0]):
        raise Misfit(table.source, _NO_EDGES)
    table = _without_size_line(table, reading)
    chosen = None
    if reading.get("columns"):
        roles = ("facility", "location", "cost") if reading.role == "linear" else ("from", "to", "value")
        chosen = chosen_columns(table, roles, 2, reading)
        ends = chosen[roles[0]], chosen[roles[1]]
    else:
        ends = _find_ends(table, reading)
    listing = Listing(table, _has_header(table, ends, reading), reading)
    if not len(listing.body) and table.cells.graph is None:
        raise Misfit(table.source, _NO_EDGES)
    if chosen is None:
        _check_for_a_list_of_items(listing, ends)
        _check_for_adjacency(listing)
        _check_for_rival_ends(listing, ends)
        value = value_column(listing, ends)
        _check_that_rows_are_alike(listing, ends, value)
    else:
        listing.check_widths()
        value = chosen.get(roles[2])
    return _links(listing, ends, value)


def _links(listing: Listing, ends: Ends, value: int | None) -> Table:
    reading = listing.reading
    used = {"from": ends[0], "to": ends[1]} | ({} if value is None else {"weight": value})
    summed = [] if value is None or listing.body.wordy[value] else [value]
    body = listing.body = without_total_rows(listing.body, ends, summed, reading)
    roles = {"weight": "1 for each link"} | listing.close(used)
    _check_ends(body, ends, value)
    weights = None if value is None else values_in(body[:, value], reading)
    graph = body.cells.graph
    if graph is None:
        links = links_between(body[:, list(ends)], weights, reading)
    elif set(ends) != {0, 1}:
        raise InputError(f"{body.source}: the ends of a graph's edges are its columns source and target")
    else:
        starts, stops = (body.cells.columns[end].tail for end in ends)
        count = len(graph.vertices)
        edges = Links((count, count), starts, stops, weights, "graph", graph.direction)
        links = Table(edges, graph.vertices, graph.vertices, "graph")
    return links._replace(roles={role: roles[role] for role in ("from", "to", "weight")})


def _check_ends(body: Sheet, ends: Ends, value: int | None) -> None:
    if not len(body) and body.cells.graph is None:
        raise Misfit(body.source, _NO_EDGES)
    is_short = (body[:, list(ends)].kinds == EMPTY).any(axis=1) | (body.widths <= max(*ends, value or 0))
    row = first_true(is_short)
    if row is not None:
        body[:, [end for end in ends if not body.kinds[:, end].any()]].check_filled()
        raise InputError(f"{body.place(row)}: an edge needs two ends" + ("" if value is None else " and a value"))


def named_ends(top: list[str], reading: Reading) -> Ends | None:
    """Return the two columns whose first cells could be header words for the ends."""
    if reading.role == "linear":
        facility, location = headers.find("facility", top), headers.find("location", top)
        if facility is not None and location is not None and facility != location:
            return facility, location
    return headers.edge_columns(top)


def _find_ends(table: Sheet, reading: Reading) -> Ends:
    """Return the ends that the header names, or else the only two columns that can be them."""
    if table.cells.graph is not None:
        return 0, 1
    named = named_ends(header_of(table), reading)
    if named is not None and _has_header(table, named, reading):
        return named
    has_header = stated_header(table, reading)
    if has_header is None:
        has_header = len(table) > 1 and (bool(words_above_values(table)) or _is_made_up(table))
    listing = Listing(table[:SAMPLE_ROWS], has_header, replace(reading, account=Account()))
    ways = _possible_ends(listing)
    if len(ways) == 1:
        return ways[0]
    if not ways:
        raise Misfit(table.source, "has no two columns that could be the ends of links")
    listing.check_widths(_adjacency_choice(listing))
    choices = [choice for ends in ways[:_MOST_WAYS] for choice in _choices_with_ends(listing, ends)]
    names = some([listing.name(column) for column in sorted({column for ends in ways for column in ends})], 6)
    raise Refusal(table.source, f"no word says which two of {names} are the ends", choices + _adjacency_choice(listing))


def _choices_with_ends(listing: Listing, ends: Ends) -> list[Choice]:
    meaning = f"links from {listing.name(ends[0])} to {listing.name(ends[1])}"
    try:
        value = value_column(listing, ends)
    except Refusal as refusal:
        return [Choice(f"{meaning}, and {choice.meaning}", choice.options) for choice in refusal.choices]
    return [listing.choice(meaning, ends if value is None else [*ends, value])]


def _possible_ends(listing: Listing) -> list[Ends]:
    """Return the pairs of columns that could be the ends: by holding names, and among many by holding the same."""
    body = listing.body
    columns = listing.other_columns(())[:_MOST_COLUMNS_OF_ENDS]
    if not listing.has_header and body.cells.has_stub and len(columns) > 2:
        columns = columns[1:]
    if len(columns) < 2 or (len(columns) == 2 and _is_a_measure(listing.names[columns[1]])):
        # What seemed to number the rows is needed as an end.
        columns = [column for column in range(body.width) if listing.names[column] or column in columns]
    if len(columns) <= 2:
        return [(columns[0], columns[1])] if len(columns) == 2 else []
    if len(columns) == 3 == body.width and columns_of_names(body) == [0, 1]:
        return [(0, 1)]
    if not listing.has_header and len(columns) == 3 and not body.wordy[columns[2]]:
        return [(columns[0], columns[1])]
    cells = {column: list(filter(None, body.column(column))) for column in columns}
    names = [column for column in columns if _holds_names(listing, column, columns)]
    numbers = [
        column
        for column in columns
        if column not in names and all(map(is_whole, cells[column])) and not _is_a_measure(listing.names[column])
    ]
    for candidates in (names, sorted(names + numbers)):
        alike = [(a, b) for a, b in combinations(candidates, 2) if shared_labels(cells[a], cells[b])]
        if candidates is names and len(names) == 2 and (alike or len(columns) == 3 or not numbers):
            return [(names[0], names[1])]
        if len(columns) == 3 and candidates[:2] == columns[:2] and len(names) < 2:
            return [(columns[0], columns[1])]
        if alike and (candidates is names or len(names) < 2):
            return alike
    return list(combinations(names if len(names) > 1 else sorted(names + numbers), 2))


def _holds_names(listing: Listing, column: int, columns: list[int]) -> bool:
    cells = listing.body[:, column]
    if not cells.wordy[0] or holds_dates(cells):
        return False
    return column in columns[:2] or not (ratings.are_ratings(cells.column(0)) or cells.holds(BANS).all())


def _is_a_measure(name: str) -> bool:
    return headers.quantity(name) is not None and not re.search(r"(?:id|code|key|no|nr)\W*$", name, re.I)


def _is_made_up(table: Sheet) -> bool:
    """Return whether the first row is what pandas or R write for columns without names, or has an empty corner."""
    top = header_of(table)
    if not top[0]:
        return all(top[1:3]) and bool(table.kinds[1:, 0].all())
    if not is_a_count(top):
        return False
    below = table[1:SAMPLE_ROWS]
    if kind_of(top[0]) == TEXT:
        return not any(re.fullmatch(r"[VX]\d+", word) for word in below.words(0) | below.words(1))
    are_reals = all("." in word for word in below.column(-1))
    return top[0] == "0" and (bool(below.wordy[:2].all()) or are_reals)


def _has_header(table: Sheet, ends: Ends, reading: Reading) -> bool:
    """Return whether the first row is a header. Two names above names are an edge, unless they are header words."""
    stated = stated_header(table, reading)
    if stated is not None:
        return stated
    top = header_of(table)
    first = [top[end] for end in ends]
    is_sure = headers.sure_ends(top) is not None
    if len(table) == 1:
        return is_sure
    if _is_made_up(table):
        return True
    is_named = named_ends(top, reading) is not None
    words = _words_above_values(table, reading)
    if set(words) - set(ends) and (is_sure or (is_named and headers.quantity(top[words[-1]]))):
        return True
    items = _items_below(table, ends)
    recurs = any(name.casefold() in items for name in first) or not set(first).isdisjoint(reading.known_facilities)
    if set(words) - set(ends):
        if not recurs:
            return True
        raise header_question(table, reading, "an edge")
    if any(kind == NUMBER for column, kind in enumerate(table[0].kinds[0]) if column not in ends):
        return is_sure and not recurs
    if recurs and is_sure:
        raise header_question(table, reading, "an edge")
    if recurs or NUMBER in map(kind_of, first):
        return False
    if is_sure or len(words) == 2:
        return True
    if not {_stem(name) for name in first}.isdisjoint(map(_stem, _items_below(table[:SAMPLE_ROWS], ends))):
        return False
    if is_named or all(map(headers.is_a_noun, first)):
        return True
    if any(map(headers.is_a_noun, first)) or _stands_out(first, table[1:SAMPLE_ROWS, list(ends)]):
        raise header_question(table, reading, "an edge")
    return False


def _words_above_values(table: Sheet, reading: Reading) -> list[int]:
    top = header_of(table)
    words = words_above_values(table)
    if reading.role == "linear":
        return [column for column in words if top[column].casefold() not in BANS]
    for column in range(2, min(table.width, _MOST_COLUMNS_OF_ENDS)):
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
        below = below[np.array([pair != (top[ends[0]], top[ends[1]]) for pair in pairs])]
    return set(map(str.casefold, below.words(ends[0]) | below.words(ends[1])))


def _stem(name: str) -> str:
    """Return what a name has in common with others of its series: `cell` of Cell 1 and Cell B, nothing of a letter."""
    return re.sub(r"\d+|(?<![^\W\d_])[^\W\d_]$", "#", name.casefold()[:100])


def _stands_out(first: list[str], below: Sheet) -> bool:
    """Return whether both names of the first row are written unlike all names below."""

    def style(name: str) -> tuple[bool, bool, bool]:
        return any(map(str.isdigit, name)), name[:1].isupper(), len(name) == 1

    names = (below.words(0) | below.words(1)) - {""}
    styles = set(map(style, names))
    return len(names) > 2 and len(styles) == 1 and styles.isdisjoint(map(style, first))


def _without_size_line(table: Sheet, reading: Reading) -> Sheet:
    """Return a list without a first line such as `n m`, for n vertices and m edges, if those counts hold."""
    top = list(filter(None, table.row(0)))
    rest = table[1:]
    if stated_header(table, reading) is not None or reading.role == "linear" or not all(map(is_whole, top)):
        return table
    if not len(rest) or not rest[:, :2].kinds.all():
        return table
    counts_edges = top[-1] == str(len(rest))
    is_shorter = len(top) < rest.widths.min()
    if len(top) == 2 and is_shorter and not counts_edges:
        raise InputError(f"{table.place(0)}: has 2 entries, unlike the rows; if it counts edges, {len(rest)} follow")
    if len(top) > 1 and not (counts_edges and top[:-1] in ([top[0]], [top[0]] * 2)):
        return table
    linked = links_between(rest[:, :2], None, Reading(names="exact")).values.shape[0]
    if linked > float(top[0]) and not (len(top) == 1 and counts_edges):
        return table
    if not is_shorter and len(top) == rest.widths.min():
        choices = [reading.choice("the sizes", labels="columns"), reading.choice("an edge", labels="none")]
        raise Refusal(table.place(0), "could be an edge, or the numbers of vertices and edges", choices)
    reading.account.leave_out_rows(table[0], "the size of the graph")
    return rest[:, : int(rest.widths.max())]


def could_list_neighbours(body: Sheet) -> bool:
    """Return whether each row could name a vertex of its own, and then different other vertices."""
    if body.width < 3 or len(body) < 3 or body.cells.graph is not None:
        return False
    sample = body[:SAMPLE_ROWS]
    firsts = sample.column(0)
    if len(set(firsts)) < len(firsts):
        return False
    rows = [list(filter(None, sample.row(row))) for row in range(min(len(sample), 50))]
    if any(len(set(row)) < len(row) for row in rows):
        return False
    vertices = set(body.column(0))
    third = {row[2] for row in rows if len(row) > 2}
    if len(set(map(len, rows))) > 1:
        return not third.isdisjoint(vertices | sample.words(1))
    return {cell for row in rows for cell in row} <= vertices


def _adjacency_choice(listing: Listing) -> list[Choice]:
    if listing.has_header or listing.reading.role == "linear" or not could_list_neighbours(listing.body):
        return []
    return [listing.reading.choice("a vertex and its neighbours in each row", format="adjacency")]


def _check_for_a_list_of_items(listing: Listing, ends: Ends) -> None:
    """Refuse a table of the vertices themselves, such as Id and Label, or one with a whole route in a cell."""
    names = [listing.names[end] for end in ends]
    last = listing.body[:SAMPLE_ROWS].words(ends[1])
    has_arrows = 2 * sum(bool(_ARROW.search(word)) for word in last) > len(last)
    if has_arrows or headers.is_named(names[1], "routing", "route", "sequence", "path"):
        cause = f"{listing.name(ends[1])} holds whole routes; give each step a row with from, to and its flow"
        raise Misfit(listing.source, cause, _choices_with_ends(listing, ends))
    steps = [listing.name(column) for column in _steps_of_routes(listing, ends)]
    if len(steps) > 2:
        cause = f"{some(steps)} may hold whole routes; give each step a row with from, to and its flow"
        raise Misfit(listing.source, cause, _choices_with_ends(listing, ends))
    describes_the_first = headers.is_named(names[1], "color", "colour", "description")
    if describes_the_first or all(headers.is_named(name, *_WORDS_OF_ITEMS) for name in names):
        cause = f"lists items by their {names[0]} and {names[1]}, and no links between them"
        raise Misfit(listing.source, cause, _choices_with_ends(listing, ends))


def _steps_of_routes(listing: Listing, ends: Ends) -> list[int]:
    """Return the columns of names that are numbered as both ends are, such as Step 1, Step 2 and Step 3."""
    stems = list(map(_stem, listing.names))
    if stems[ends[0]] != stems[ends[1]] or not listing.has_header or is_a_count(listing.names):
        return []
    columns = [column for column, stem in enumerate(stems) if stem == stems[ends[0]]]
    return [column for column in columns if _holds_names(listing, column, columns)]


def _check_for_rival_ends(listing: Listing, ends: Ends) -> None:
    """Ask if further columns are named as two ends are, and link other items: From hall beside From machine."""
    pairs = list(dict.fromkeys(headers.paired_columns(listing.names)))
    is_settled = all(len(listing.names[end].split()) == 1 and listing.names[end].isalpha() for end in ends)
    if ends not in pairs or is_settled:
        return
    sample = listing.body[:SAMPLE_ROWS]
    items = sample.column(ends[0]) + sample.column(ends[1])
    rivals = []
    for start, end in pairs:
        others = sample.column(start) + sample.column(end)
        are_names = all(kind_of(cell) == TEXT or is_whole(cell) for cell in others if cell)
        # Ids and names that go one to one are the same items.
        are_same_items = len(set(zip(items, others, strict=True))) == len(set(items)) == len(set(others))
        if are_names and not are_same_items and shared_labels(sample.column(start), sample.column(end)):
            rivals.append((start, end))
    if rivals:
        ways = [ends, *rivals]
        names = some([listing.name(column) for way in ways for column in way], 6)
        choices = [choice for way in ways for choice in _choices_with_ends(listing, way)]
        raise Refusal(listing.source, f"no word says which two of {names} are the ends", choices)


def _check_that_rows_are_alike(listing: Listing, ends: Ends, value: int | None) -> None:
    """Refuse a list in which a further column gives the rows different units, directions or scenarios."""
    if listing.body.cells.graph is not None or not listing.has_header:
        return
    used = list(ends) if value is None else [*ends, value]
    for column in listing.other_columns(used):
        name = listing.names[column]
        is_text = listing.body.wordy[column]
        words = {word.casefold() for word in listing.body[:SAMPLE_ROWS].column(column)}
        if headers.is_named(name, *_WORDS_OF_DIRECTIONS) or words & {"undirected", "both"}:
            is_settled = listing.reading.get("one_way") or listing.reading.get("undirected")
            cause = None if is_settled else "directions; give each direction of a link its own row"
        elif headers.is_named(name, *_WORDS_OF_UNITS) and is_text and value is not None:
            cause = "units; convert them to one"
        elif headers.is_named(name, "scenario", "szenario"):
            cause = "scenarios; keep the rows of one"
        else:
            continue
        if cause and len({word.casefold() for word in listing.body.column(column)} - {""}) > 1:
            choices = [listing.choice("all rows alike", used)]
            raise Misfit(listing.source, f"the column {name} gives the rows different {cause}", choices)


def _check_for_adjacency(listing: Listing) -> None:
    reading = listing.reading
    is_open = reading.get("format") is None and reading.reads_links
    adjacency = _adjacency_choice(listing) if is_open else []
    listing.check_widths(adjacency)
    if adjacency:
        choices = [reading.choice("an edge list", format="edges"), *adjacency]
        raise Refusal(listing.source, "could list edges, or the neighbours of each vertex", choices)


def read_adjacency(table: Sheet, reading: Reading) -> Table:
    """Return the links of a table in which each row names a vertex and then its neighbours."""
    body = table[1:] if stated_header(table, reading) else table
    body.check_faults()
    body[:, 0].check_filled("the vertex is missing", EMPTY)
    # A loop at each row's vertex keeps those without neighbours, and is taken out again.
    vertices = body.column(0)
    cells = [vertex for vertex in vertices for _ in range(2)]
    for column in range(1, body.width):
        for vertex, neighbour in zip(vertices, body.column(column), strict=True):
            cells += [vertex, neighbour] if neighbour else []
    found = links_of_names(cells, None, table.source, reading)
    links = found.values._replace(starts=found.values.starts[len(body) :], ends=found.values.ends[len(body) :])
    return found._replace(values=links, form="edge list by vertex")
