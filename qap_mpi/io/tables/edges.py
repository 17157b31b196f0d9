"""A list with a row for each link: its two ends, and perhaps a value."""

from qap_mpi.errors import InputError
from qap_mpi.io.options import Reading
from qap_mpi.io.refusal import Misfit
from qap_mpi.io.sheet import EMPTY, Sheet
from qap_mpi.io.table import Links, Table
from qap_mpi.io.tables.adjacency import check_for_adjacency
from qap_mpi.io.tables.edge_checks import check_for_a_list_of_items, check_for_rival_ends, check_that_rows_are_alike
from qap_mpi.io.tables.edge_ends import find_ends
from qap_mpi.io.tables.edge_header import Ends, has_edge_header, without_size_line
from qap_mpi.io.tables.listing import Listing, chosen_columns
from qap_mpi.io.tables.totals import without_total_rows
from qap_mpi.io.tables.values import value_column, values_in
from qap_mpi.io.tables.vertices import links_between
from qap_mpi.model.matrices.basics import Array, first_true

_NO_EDGES = "holds no edges; each line needs from, to and perhaps a weight"


def read_edges(table: Sheet, reading: Reading) -> Table:
    """Return the links of a list or of a graph's edges."""
    if table.width < 2 or (len(table) == 1 and not table.kinds[0, 0]):
        raise Misfit(table.source, _NO_EDGES)
    table = without_size_line(table, reading)

    if reading.get("columns"):
        ends, value = _columns_by_option(table, reading)
        listing = _as_listing(table, ends, reading)
        listing.check_widths()
        return _links(listing, ends, value)

    ends = find_ends(table, reading)
    listing = _as_listing(table, ends, reading)
    check_for_a_list_of_items(listing, ends)
    check_for_adjacency(listing)
    check_for_rival_ends(listing, ends)
    value = value_column(listing, ends)
    check_that_rows_are_alike(listing, ends, value)
    return _links(listing, ends, value)


def _columns_by_option(table: Sheet, reading: Reading) -> tuple[Ends, int | None]:
    """Return the columns of the ends, and that of the values if there is one, as the user has named them."""
    roles = ("from", "to", "value")
    if reading.role == "linear":
        roles = ("facility", "location", "cost")
    start, end, value = roles
    chosen = chosen_columns(table, roles, 2, reading)
    return (chosen[start], chosen[end]), chosen.get(value)


def _as_listing(table: Sheet, ends: Ends, reading: Reading) -> Listing:
    """Return the table split into header and rows. Only a graph may have no rows."""
    listing = Listing(table, has_edge_header(table, ends, reading), reading)
    if not len(listing.body) and table.cells.graph is None:
        raise Misfit(table.source, _NO_EDGES)
    return listing


def _links(listing: Listing, ends: Ends, value: int | None) -> Table:
    """Return the links that these columns hold, without rows of totals."""
    reading = listing.reading
    used = {"from": ends[0], "to": ends[1]}
    summed = []
    if value is not None:
        used["weight"] = value
        if not listing.body.wordy[value]:
            summed.append(value)

    body = without_total_rows(listing.body, ends, summed, reading)
    listing.body = body
    roles = listing.close(used)
    roles.setdefault("weight", "1 for each link")
    _check_ends(body, ends, value)

    weights = None
    if value is not None:
        weights = values_in(body[:, value], reading)
    return _table_of_links(body, ends, weights, reading)._replace(roles=roles)


def _table_of_links(body: Sheet, ends: Ends, weights: Array | None, reading: Reading) -> Table:
    """Return the links with their vertices: those of a graph, or else those that the ends name."""
    graph = body.cells.graph
    if graph is None:
        return links_between(body[:, list(ends)], weights, reading)
    if set(ends) != {0, 1}:
        raise InputError(f"{body.source}: the ends of a graph's edges are its columns source and target")

    starts = body.cells.columns[ends[0]].tail
    stops = body.cells.columns[ends[1]].tail
    count = len(graph.vertices)
    edges = Links((count, count), starts, stops, weights, "graph", graph.direction)
    return Table(edges, graph.vertices, graph.vertices, "graph")


def _check_ends(body: Sheet, ends: Ends, value: int | None) -> None:
    """Refuse a list without rows, and a row that lacks an end or stops before its value."""
    if not len(body) and body.cells.graph is None:
        raise Misfit(body.source, _NO_EDGES)

    lacks_an_end = (body[:, list(ends)].kinds == EMPTY).any(axis=1)
    last_column = max(*ends, value or 0)
    row = first_true(lacks_an_end | (body.widths <= last_column))
    if row is None:
        return

    empty_columns = [end for end in ends if not body.kinds[:, end].any()]
    body[:, empty_columns].check_filled()
    if value is None:
        raise InputError(f"{body.place(row)}: an edge needs two ends")
    raise InputError(f"{body.place(row)}: an edge needs two ends and a value")
