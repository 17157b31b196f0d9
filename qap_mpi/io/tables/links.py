"""Listed pairs as flows, where a missing pair is 0, and as distances, where it never is."""

from typing import Any

import numpy as np

from qap_mpi.io.formats.text import optional
from qap_mpi.io.numbers import looks_like_number, to_numbers
from qap_mpi.io.options import Reading
from qap_mpi.io.refusal import Misfit, Refusal
from qap_mpi.io.table import Links, Table
from qap_mpi.io.tables.square import not_square
from qap_mpi.model.matrices.basics import MAX_SIZE, Array, check_size, first_true
from qap_mpi.model.matrices.sparse import Sparse

# No signal is heard during a call of SciPy, so each gets about this many steps: a fraction of a second.
_STEPS_IN_A_CALL = 100_000_000
# Dijkstra's method takes one step for each link, and about this many for each location in its queue.
_STEPS_FOR_A_LOCATION = 50


def from_links(table: Table, source: str, reading: Reading) -> Table:
    """Return listed pairs as the matrix that they mean in the present role."""
    links: Links = table.values
    if links.shape[0] != links.shape[1] and reading.role != "linear":
        raise not_square(source, *links.shape)
    option = reading.use("format")
    if reading.role != "distance" or (option == "matrix" and links.kind == "matrix"):
        return _as_entries(table, source, reading)
    is_a_graph = option in ("edges", "adjacency", "metis") or (option is None and not _lists_every_distance(links))
    if reading.maximize and is_a_graph:
        return _as_entries(table, source, reading)
    return _as_distances(table, source, reading)


def _as_entries(table: Table, source: str, reading: Reading) -> Table:
    """Return the links as the entries of a sparse matrix. Repeated pairs add up."""
    links: Links = table.values
    weights = np.ones(len(links.starts), np.int8) if links.weights is None else links.weights
    values = Sparse.of(links.shape, links.starts, links.ends, weights, source)
    is_asked = reading.reads_links and reading.use("undirected")
    if links.direction == "undirected" or (is_asked and links.direction != "symmetric"):
        values = values.both_ways(source)
    way = "both directions" if is_asked or links.direction in ("undirected", "symmetric") else "its own direction"
    return table._replace(values=values, form=f"{table.form}, each link in {way}")


def _lists_every_distance(links: Links) -> bool:
    n = links.shape[0]
    if links.kind != "list" or links.weights is None or n > MAX_SIZE or len(links.starts) < n * (n - 1) / 2:
        return False
    listed = _counts(links)
    return bool((listed + listed.T + np.eye(n)).all() and listed.max() == 1)


def _counts(links: Links) -> Array:
    """Return how often each pair is listed."""
    n = links.shape[0]
    return np.bincount(links.starts.astype(np.int64) * n + links.ends, minlength=n * n).reshape(n, n)


def _as_distances(table: Table, source: str, reading: Reading) -> Table:
    """Return the distances of a list of all pairs, or the shortest paths of a network."""
    links = table.values
    option = reading.get("format")
    n = links.shape[0]
    check_size(n, source)
    listed = _counts(links)
    labels = table.rows or [str(i + 1) for i in range(n)]
    is_one_way = links.direction == "directed"
    is_absent = (listed if is_one_way else listed + listed.T) == 0
    np.fill_diagonal(is_absent, False)
    is_graph = links.kind == "graph" or (links.kind == "matrix" and links.weights is None)
    is_network = is_graph and (is_absent.any() or links.weights is None)
    has_no_links = links.weights is not None and np.isinf(links.weights).any()
    if option == "links" or has_no_links or (option is None and is_network):
        paths = _shortest_paths(links, labels, source, reading)
        is_drawn = links.kind != "matrix" or is_absent.any()
        ends = np.argwhere(np.triu((listed + listed.T) > 0, 1)) if is_drawn else np.zeros((0, 2), int)
        return table._replace(values=paths, form=f"{table.form}, shortest paths", sites={"links": ends})

    choices = [reading.choice("links, and the shortest paths over them", format="links")]
    if links.kind == "matrix":
        choices.append(reading.choice("a distance of 0 wherever there is no entry", format="matrix"))
    if links.weights is None:
        raise Misfit(source, "lists pairs of locations, but not their distances", choices)
    values = np.zeros((n, n), links.weights.dtype)
    values[links.starts, links.ends] = links.weights
    differing = first_true(values[links.starts, links.ends] != links.weights)
    if differing is not None:
        start, end = labels[links.starts[differing]], labels[links.ends[differing]]
        raise Misfit(source, f"there is more than one distance from {start!r} to {end!r}", choices[:1])
    if cell := first_true(is_absent):
        raise Misfit(source, f"there is no distance from {labels[cell[0]]!r} to {labels[cell[1]]!r}", choices)
    values = np.where((listed > 0) | is_one_way, values, values.T)
    return table._replace(values=values, form="list of pairs")


def _shortest_paths(links: Links, labels: list[str], source: str, reading: Reading) -> Array:
    csgraph = optional("scipy.sparse.csgraph", source)
    n = len(labels)
    lengths = np.ones(len(links.starts)) if links.weights is None else links.weights
    no_link = str(reading.use("no_link"))
    if looks_like_number(no_link):
        lengths = np.where(lengths == to_numbers([no_link], ".", lambda _: "--no-link")[0], np.inf, lengths)
    if (lengths < 0).any():
        least = lengths.min()
        cause = f"the link from {labels[links.starts[lengths.argmin()]]!r} has the negative length {least:g}"
        raise Misfit(source, cause, [reading.choice("no link", no_link=f"{least:g}")])
    direct = np.full((n, n), np.inf)
    np.minimum.at(direct, (links.starts, links.ends), lengths)
    if _runs_both_ways(links, np.isfinite(direct) & ~np.eye(n, dtype=bool), csgraph, source, reading):
        direct = np.where(np.isinf(direct), direct.T, direct)
    paths = _paths_by_blocks(direct, csgraph, source)
    if cell := first_true(np.isinf(paths)):
        cause = f"no path leads from {labels[cell[0]]!r} to {labels[cell[1]]!r}"
        raise Misfit(source, cause, [reading.choice("links that run both ways", empty_cells="mirror")])
    # A path's length is summed in another order on the way back, and so rounded otherwise.
    if np.array_equal(direct, direct.T):
        paths = np.minimum(paths, paths.T)
    return paths


def _paths_by_blocks(direct: Array, csgraph: Any, source: str) -> Array:
    """Return the shortest paths over the finite entries, from a block of locations at a time."""
    n = len(direct)
    is_linked = np.isfinite(direct)
    graph = optional("scipy.sparse", source).csr_matrix((direct[is_linked], np.nonzero(is_linked)), shape=(n, n))
    block = max(1, _STEPS_IN_A_CALL // (graph.nnz + _STEPS_FOR_A_LOCATION * n))
    paths = np.empty((n, n))
    for first in range(0, n, block):
        starts = np.arange(first, min(first + block, n))
        paths[starts] = csgraph.dijkstra(graph, indices=starts)
    return paths


def _runs_both_ways(links: Links, is_linked: Array, csgraph: Any, source: str, reading: Reading) -> bool:
    """Return whether each link also runs back. Those of a list do; a matrix has directions, unless it is a triangle."""
    if links.direction in ("undirected", "symmetric"):
        return True
    if reading.use("one_way"):
        return False
    if reading.get("empty_cells") == "mirror":
        return True
    if links.kind == "matrix":
        return not (np.triu(is_linked).any() and np.tril(is_linked).any())
    if links.direction == "directed":
        return False
    is_mixed = (is_linked & is_linked.T).any() and (is_linked != is_linked.T).any()
    if is_mixed and csgraph.connected_components(is_linked, connection="strong")[0] == 1:
        choices = [reading.choice("links that all run both ways", empty_cells="mirror")]
        choices.append(reading.choice("one way for each line", one_way=True))
        raise Refusal(source, "lists some links in both directions, and others in one", choices)
    return True


def as_links(table: Table, reading: Reading) -> Table:
    """Return a matrix of lengths as links. Zeros are no links, unless another value stands for that."""
    values = table.values
    has_own_mark = reading.get("no_link") is not None or np.isinf(values).any()
    rows, columns = np.nonzero(np.isfinite(values) if has_own_mark else values)
    return table._replace(values=Links(values.shape, rows, columns, values[rows, columns], "matrix"))


def checked_distances(table: Table, source: str, reading: Reading) -> Table:
    """Return distances with a triangle of zeros mirrored. Ask about values that may stand for no link."""
    values = table.values
    stated = reading.choice("distances as they stand", format="pairs" if table.roles else "matrix")
    if values.min() < 0:
        choices = [reading.choice("no link, and the shortest paths", no_link=f"{values.min():g}"), stated]
        raise Refusal(source, f"has the negative distance {values.min():g}", choices)
    is_zero = values == 0
    np.fill_diagonal(is_zero, False)
    if table.unknown is not None or not is_zero.any():
        return table
    if _is_one_triangle(values):
        values = values + values.T - np.diag(values.diagonal())
        is_zero &= values == 0
        table = table._replace(values=values, form=f"{table.form}, one triangle mirrored")
    # Two locations at distance 0 are one place, and so equally far from all others.
    places = np.unique(np.hstack([values, values.T]), axis=0, return_inverse=True)[1].ravel() if is_zero.any() else None
    cell = None if places is None else first_true(is_zero & (places[:, None] != places))
    if cell is None:
        return table
    start, end = (table.rows[i] if table.rows else i + 1 for i in cell)
    no_link = {"no_link": "0"} if table.roles else {"format": "links"}
    choices = [reading.choice("no link, and the shortest paths", **no_link), stated]
    raise Refusal(source, f"the distance from {start!r} to {end!r} is 0, though their other distances differ", choices)


def _is_one_triangle(values: Array) -> bool:
    """Return whether each pair has a distance in one direction at most, as if a triangle were in any order."""
    has_both = (values != 0) & (values.T != 0)
    np.fill_diagonal(has_both, False)
    if has_both.any():
        return False
    is_complete = np.count_nonzero(values) - np.count_nonzero(values.diagonal()) == len(values) * (len(values) - 1) // 2
    return bool(is_complete or not np.triu(values, 1).any() or not np.tril(values, -1).any())
