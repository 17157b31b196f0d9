"""The graph formats of METIS and Scotch, which list each vertex's neighbours."""

import re
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from qap_mpi.errors import InputError
from qap_mpi.io.formats.text import line_at, line_of_word
from qap_mpi.io.numbers import quick_numbers, to_numbers
from qap_mpi.io.options import Reading
from qap_mpi.io.refusal import Refusal
from qap_mpi.io.table import Links, Table
from qap_mpi.model.matrices.basics import Array, check_sparse_size, first_true, row_blocks
from qap_mpi.model.matrices.sparse import Sparse
from qap_mpi.text import shortened

# The first line that is neither blank nor a comment.
FIRST_LINE = re.compile(r"^[^\S\n]*[^%\s].*", re.M)
# The header in the three lines that Scotch writes. It reads any blanks, but a table may begin with such numbers too.
SCOTCH = r"\s*0[ \t]*\n\s*\d{1,12}[ \t]+\d{1,12}[ \t]*\n\s*\d{1,9}[ \t]+[01]{1,3}[ \t]*\n"

_SCOTCH_HEADER = re.compile(r"\s*0\s+(?P<n>\d{1,12})\s+(?P<arcs>\d{1,12})\s+(?P<base>\d{1,9})\s+(?P<flags>[01]{1,3})\s")
_METIS_HEADER = re.compile(
    r"\s*(?P<n>\d{1,12})\s+(?P<edges>\d{1,12})(?:\s+(?P<flags>[01]{1,3})(?:\s+(?P<loads>\d{1,3}))?)?\s*"
)
# A guess at the numbers in a line, which only sets how many lines are parsed at a time.
_NUMBERS_IN_A_LINE = 4


class _Graph(NamedTuple):
    """What a file of either format states. Both call the weights of a vertex its loads."""

    form: str
    links: Links
    labels: list[str] | None = None
    loads: Array | None = None  # a row for each vertex
    has_message_sizes: bool = False
    has_comments: bool = False


class _MetisHeader(NamedTuple):
    """The first line of a METIS file: `n edges [flags [loads]]`."""

    line: int
    end: int  # where it ends in the text
    n: int
    edges: int
    has_message_sizes: bool
    load_count: int
    has_weights: bool

    @property
    def leading_numbers(self) -> int:
        """How many numbers stand before the neighbours of a vertex."""
        return self.has_message_sizes + self.load_count


def from_metis(text: str, source: str, reading: Reading) -> Table:
    """Read a file that is known to be a METIS graph."""
    return _as_table(_parse_metis(text, source), source, reading)


def from_scotch(text: str, source: str, reading: Reading) -> Table:
    """Read a file that is known to be a Scotch graph."""
    return _as_table(_parse_scotch(text, source), source, reading)


def graph_if_it_fits(text: str, source: str, reading: Reading) -> Table | None:
    """Return the graph in a file without a signature, if it has edges and all of its counts and its symmetry hold."""
    graph = None
    for parse in (_parse_scotch, _parse_metis):
        with suppress(InputError):
            graph = parse(text, source)
            break
    if graph is None or len(graph.links.starts) == 0:
        return None
    if not _has_even_lines(text):
        return _as_table(graph, source, reading)

    # The lines of a ring, for one, have two numbers each.
    if reading.reads_links:
        choices = [reading.choice("a METIS graph", format="metis"), reading.choice("an edge list", format="edges")]
    else:
        choices = [reading.choice("a list of links", columns="1,2")]
    cause = f"fits both a table and a {graph.form}; a name that ends in .graph (METIS) or .grf (Scotch) settles it"
    raise Refusal(source, cause, choices)


def _has_even_lines(text: str) -> bool:
    """Return whether all lines have equally many numbers, as the rows of a table do."""
    widths = (len(line[0].split()) for line in FIRST_LINE.finditer(text))
    first = next(widths)
    return all(width == first for width in widths)


def _as_table(graph: _Graph, source: str, reading: Reading) -> Table:
    """Return the graph as a table. With capacities, the one load of a vertex is its size."""
    form = graph.form
    sites = {}
    if graph.has_comments:
        reading.account.leave_out(source, "the comments")
    if graph.has_message_sizes:
        reading.account.leave_out(source, "the sizes of the vertices' messages", might_be_data=True)
    if graph.loads is not None and graph.loads.shape[1] == 1 and reading.takes_weights:
        form += " with the weights of its vertices as their sizes"
        sites["sizes"] = graph.loads[:, 0]
    elif graph.loads is not None:
        what = "the weights of the vertices (with --capacity, a single weight is a size)"
        reading.account.leave_out(source, what, might_be_data=True)
    return Table(graph.links, graph.labels, graph.labels, form, sites=sites)


def _symmetric_links(
    n: int, starts: Array, ends: Array, weights: Array | None, place: Callable[[int], str], source: str
) -> Links:
    """Return the arcs, which must list each edge from both of its ends. `place` says where a vertex stands."""
    if weights is None:
        weights = np.ones(len(starts), np.int8)
    graph = Sparse.of((n, n), starts, ends, weights, source)
    pair = graph.first_asymmetry()
    if pair is not None:
        first, second = sorted(pair)
        raise InputError(
            f"{place(first)}: expected each edge alike at both of its ends, "
            f"but vertices {first + 1} and {second + 1} differ on theirs"
        )
    return Links((n, n), graph.rows, graph.columns, graph.values, "graph", "symmetric")


def _parse_metis(text: str, source: str) -> _Graph:
    """Parse the header, and a line for each vertex: `[size] [loads]`, then `neighbour [weight]` for each edge."""
    header = _metis_header(text, source)
    lines, line_numbers = _lines_of_vertices(text, header, source)

    def place(vertex: int) -> str:
        return f"{source}: line {line_numbers[vertex]}"

    blocks = row_blocks(len(lines), _NUMBERS_IN_A_LINE)
    parts = [_metis_block(lines[block], block.start, header, place) for block in blocks]
    starts, ends, weights, leading = map(np.concatenate, zip(*parts, strict=True))
    if len(starts) != 2 * header.edges:
        raise InputError(
            f"{source}: line {header.line}: expected {header.edges} edges, as this METIS header states, "
            f"but found {len(starts) / 2:.12g}"
        )
    stated_weights = None
    if header.has_weights:
        stated_weights = weights
    links = _symmetric_links(header.n, starts, ends, stated_weights, place, source)
    loads = None
    if header.load_count:
        loads = leading.reshape(header.n, -1)[:, -header.load_count :]
    return _Graph(
        "METIS graph", links, loads=loads, has_message_sizes=header.has_message_sizes, has_comments="%" in text
    )


def _metis_header(text: str, source: str) -> _MetisHeader:
    """Parse the first line that is no comment."""
    first = FIRST_LINE.search(text)
    if first is None:
        raise InputError(f"{source}: expected a METIS graph, but found no numbers")
    line = line_at(text, first.start())
    match = _METIS_HEADER.fullmatch(first[0])
    if match is None or int(match["n"]) == 0:
        raise InputError(
            f"{source}: line {line}: expected METIS's counts of vertices and edges, but found {shortened(first[0])!r}"
        )
    n = int(match["n"])
    check_sparse_size(n, source)
    has_message_sizes, has_loads, has_weights = _flags(match["flags"] or "")
    load_count = 0
    if has_loads:
        load_count = max(int(match["loads"] or 1), 1)
    return _MetisHeader(line, first.end(), n, int(match["edges"]), has_message_sizes, load_count, has_weights)


def _flags(digits: str) -> list[bool]:
    """Return the three flags of a header, whose leading zeros may be missing."""
    return [digit == "1" for digit in digits.zfill(3)]


def _lines_of_vertices(text: str, header: _MetisHeader, source: str) -> tuple[list[str], list[int]]:
    """Return the line of each vertex, and its number. A vertex without edges has a blank line."""
    body = text[header.end + 1 :]
    # The rest stays in one piece, so that a long edge list is soon found to be no METIS graph.
    pieces = body.split("\n", header.n + body.count("%"))
    indices = [index for index, piece in enumerate(pieces) if "%" not in piece or not piece.lstrip().startswith("%")]
    for index in indices[header.n :]:
        extra = FIRST_LINE.search(pieces[index])
        if extra:
            line = header.line + index + line_at(pieces[index], extra.start())
            raise InputError(f"{source}: line {line}: expected the end after {header.n} vertices, but found more")

    lines = [pieces[index] for index in indices[: header.n]]
    numbers = [header.line + 1 + index for index in indices[: header.n]]
    # Editors drop the blank lines at the end. If those vertices had edges, the count of edges shows it.
    missing = header.n - len(lines)
    lines += [""] * missing
    numbers += [header.line + len(pieces)] * missing
    return lines, numbers


def _metis_block(
    lines: list[str], first_vertex: int, header: _MetisHeader, place: Callable[[int], str]
) -> tuple[Array, Array, Array, Array]:
    """Return the starts, ends and weights of the arcs in some lines, and the numbers that stand before them."""
    counts = np.array([len(line.split()) for line in lines])
    owners = np.repeat(np.arange(len(lines)) + first_vertex, counts)
    joined = " ".join(lines)
    numbers = quick_numbers(joined)
    if numbers is None or len(numbers) != len(owners):
        numbers = to_numbers(joined.split(), ".", lambda index: place(owners[index]))

    step = 1 + header.has_weights
    for_arcs = counts - header.leading_numbers
    wrong = first_true(for_arcs < 0)
    if wrong is not None:
        raise InputError(f"{place(first_vertex + wrong)}: expected the weight of vertex {first_vertex + wrong + 1}")
    wrong = first_true(for_arcs % step != 0)
    if wrong is not None:
        raise InputError(f"{place(first_vertex + wrong)}: expected a weight after each neighbour, but one has none")

    line_starts = np.cumsum(counts) - counts
    positions = np.arange(len(numbers)) - np.repeat(line_starts, counts) - header.leading_numbers
    is_neighbour = (positions >= 0) & (positions % step == 0)
    is_outside = (numbers < 1) | (numbers > header.n)
    wrong = first_true((numbers % 1 != 0) | (is_neighbour & is_outside))
    if wrong is not None:
        raise InputError(
            f"{place(owners[wrong])}: expected whole numbers, with neighbours from 1 to {header.n}, "
            f"but found {numbers[wrong]:.15g}"
        )
    arcs = np.flatnonzero(is_neighbour)
    ends = numbers[arcs].astype(np.int64) - 1
    return owners[arcs], ends, numbers[arcs + header.has_weights], numbers[positions < 0]


def _parse_scotch(text: str, source: str) -> _Graph:
    """Parse the header, and for each vertex `[label] [load] degree`, then `[weight] neighbour` for each arc."""
    header = _SCOTCH_HEADER.match(text)
    if header is None:
        raise InputError(f"{source}: line 1: expected Scotch's header: 0, the vertices, the arcs, the base and flags")
    n = int(header["n"])
    arc_count = int(header["arcs"])
    check_sparse_size(n, source)
    has_labels, has_weights, has_loads = _flags(header["flags"])
    before_degree = has_labels + has_loads
    step = 1 + has_weights
    body = text[header.end() :]

    def place(index: int) -> str:
        return f"{source}: line {line_of_word(text, len(header[0].split()) + index)}"

    expected = n * (before_degree + 1) + arc_count * step
    words = body.split(None, min(expected, len(body)))
    if len(words) != expected or n == 0:
        found = str(len(words))
        if len(words) > expected:
            found = "more"
        raise InputError(
            f"{source}: expected {expected} numbers for the {n} vertices and {arc_count} arcs "
            f"that its Scotch header states, but found {found}"
        )
    numbers = to_numbers(words, ".", place)
    wrong = first_true((numbers % 1 != 0) | (numbers < 0) | (numbers >= 2**62))
    if wrong is not None:
        raise InputError(f"{place(wrong)}: expected a whole number from 0, but found {numbers[wrong]:.15g}")
    numbers = numbers.astype(np.int64)

    firsts = _first_numbers_of_vertices(numbers, n, before_degree, step, place)
    starts = np.repeat(np.arange(n), numbers[firsts + before_degree])
    is_of_arc = np.ones(len(numbers), bool)
    is_of_arc[firsts[:, None] + np.arange(before_degree + 1)] = False
    arcs = np.flatnonzero(is_of_arc).reshape(arc_count, step)

    if has_labels:
        names = numbers[firsts]
    else:
        names = np.arange(n) + int(header["base"])
    order = np.argsort(names)
    twin = first_true(np.diff(names[order]) == 0)
    if twin is not None:
        raise InputError(f"{place(firsts[order[twin]])}: two vertices have the label {names[order[twin]]}")
    neighbours = numbers[arcs[:, -1]]
    ends = order[np.searchsorted(names[order], neighbours).clip(max=n - 1)]
    wrong = first_true(names[ends] != neighbours)
    if wrong is not None:
        raise InputError(f"{place(arcs[wrong, -1])}: the neighbour {neighbours[wrong]} is not among the vertices")

    weights = None
    if has_weights:
        weights = numbers[arcs[:, 0]]
    loads = None
    if has_loads:
        loads = numbers[firsts + has_labels, None]
    links = _symmetric_links(n, starts, ends, weights, lambda vertex: place(firsts[vertex]), source)
    return _Graph("Scotch graph", links, list(map(str, names.tolist())), loads)


def _first_numbers_of_vertices(
    numbers: Array, n: int, before_degree: int, step: int, place: Callable[[int], str]
) -> Array:
    """Return where each vertex of a Scotch graph begins among its numbers, which only the degrees tell."""
    firsts: list[int] = []
    index = 0
    while len(firsts) < n and index + before_degree < len(numbers):
        firsts.append(index)
        index += before_degree + 1 + step * int(numbers[index + before_degree])
    if len(firsts) < n or index != len(numbers):
        raise InputError(f"{place(firsts[-1])}: the degrees do not add up to the arcs that the Scotch header states")
    return np.array(firsts)
