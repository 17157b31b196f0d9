"""An adjacency list: each row names a vertex, and then its neighbours."""

from qap_mpi.io.options import Reading
from qap_mpi.io.refusal import Choice, Refusal
from qap_mpi.io.sheet import EMPTY, Sheet
from qap_mpi.io.table import Table
from qap_mpi.io.tables.listing import (
    SAMPLE_ROWS,
    Listing,
    stated_header,
)
from qap_mpi.io.tables.vertices import links_of_names

# So many rows are compared cell by cell: enough to show the pattern, and quick in a wide table.
_ROWS_COMPARED = 50


def read_adjacency(table: Sheet, reading: Reading) -> Table:
    """Return the links of a table in which each row names a vertex and then its neighbours."""
    body = table
    if stated_header(table, reading):
        body = table[1:]
    body.check_faults()
    body[:, 0].check_filled("the vertex is missing", EMPTY)

    # A loop at each row's vertex keeps those without neighbours, and is taken out again.
    vertices = body.column(0)
    cells: list[str] = []
    for vertex in vertices:
        cells += [vertex, vertex]
    for column in range(1, body.width):
        for vertex, neighbour in zip(vertices, body.column(column), strict=True):
            if neighbour:
                cells += [vertex, neighbour]

    found = links_of_names(cells, None, table.source, reading)
    loops = len(body)
    links = found.values._replace(starts=found.values.starts[loops:], ends=found.values.ends[loops:])
    return found._replace(values=links, form="edge list by vertex")


def could_list_neighbours(body: Sheet) -> bool:
    """Return whether each row could name a vertex of its own, and then different other vertices."""
    if body.width < 3 or len(body) < 3 or body.cells.graph is not None:
        return False

    sample = body[:SAMPLE_ROWS]
    if _has_repeats(sample.column(0)):
        return False
    rows = []
    for index in range(min(len(sample), _ROWS_COMPARED)):
        rows.append([cell for cell in sample.row(index) if cell])
    if any(_has_repeats(row) for row in rows):
        return False

    vertices = set(body.column(0))
    lengths = {len(row) for row in rows}
    if len(lengths) > 1:
        # In a list of edges the third cell would be a weight, and no vertex.
        third_cells = {row[2] for row in rows if len(row) > 2}
        return not third_cells.isdisjoint(vertices | sample.words(1))
    return all(vertices.issuperset(row) for row in rows)


def _has_repeats(cells: list[str]) -> bool:
    return len(set(cells)) < len(cells)


def adjacency_choice(listing: Listing) -> list[Choice]:
    """Return the choice of reading the list as an adjacency list, or nothing if it cannot be one."""
    if listing.has_header or listing.reading.role == "linear" or not could_list_neighbours(listing.body):
        return []
    return [listing.reading.choice("a vertex and its neighbours in each row", format="adjacency")]


def check_for_adjacency(listing: Listing) -> None:
    """Refuse rows of the wrong width, and ask about a list of edges that could as well be an adjacency list."""
    reading = listing.reading
    adjacency = []
    if reading.get("format") is None and reading.reads_links:
        adjacency = adjacency_choice(listing)

    listing.check_widths(adjacency)
    if adjacency:
        choices = [reading.choice("an edge list", format="edges"), *adjacency]
        raise Refusal(listing.source, "could list edges, or the neighbours of each vertex", choices)
