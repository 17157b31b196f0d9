"""Listed pairs as flows, where a missing pair is 0, and as distances, where it never is."""

from typing import Any

import numpy as np

from qap_mpi.errors import InputError
from qap_mpi.io.formats.text import optional
from qap_mpi.io.numbers import looks_like_number, to_numbers
from qap_mpi.io.options import Reading
from qap_mpi.io.table import Links, Table, not_square
from qap_mpi.matrices.basics import MAX_SIZE, Array, check_size, first_true
from qap_mpi.matrices.sparse import Sparse


def from_links(table: Table, source: str, reading: Reading) -> Table:
    links: Links = table.values
    if links.shape[0] != links.shape[1] and reading.role != "linear":
        raise InputError(not_square(source, *links.shape))
    option = reading.use("format")
    if reading.role != "distance" or (option == "matrix" and links.kind == "matrix"):
        return _as_entries(table, source, reading)
    if reading.maximize and (option in ("edges", "metis") or (option is None and not _lists_every_distance(links))):
        return _as_entries(table, source, reading)
    return _as_distances(table, source, reading)


def _as_entries(table: Table, source: str, reading: Reading) -> Table:
    """Repeated pairs add up."""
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
    n = links.shape[0]
    return np.bincount(links.starts.astype(np.int64) * n + links.ends, minlength=n * n).reshape(n, n)


def _as_distances(table: Table, source: str, reading: Reading) -> Table:
    links, option = table.values, reading.get("format")
    check_size(n := links.shape[0], source)
    listed, labels = _counts(links), table.rows or [str(i + 1) for i in range(n)]
    is_one_way = links.direction == "directed"
    absent = (listed + (0 if is_one_way else listed.T) + np.eye(n, dtype=int)) == 0
    is_network = links.kind == "graph" or (links.kind == "matrix" and links.weights is None)
    if option == "links" or (option is None and is_network and (absent.any() or links.weights is None)):
        if option is None:
            reading.note(f"{source}: holds links, so the distances are the shortest paths; to match graphs, maximize")
        paths = _shortest_paths(links, labels, source, reading)
        is_drawn = links.kind != "matrix" or absent.any()
        ends = np.argwhere(np.triu((listed + listed.T) > 0, 1)) if is_drawn else np.zeros((0, 2), int)
        return table._replace(values=paths, form=f"{table.form}, shortest paths", sites={"links": ends})
    advice = f"; if it lists links, {reading.advice('format', 'links')} takes the shortest paths over them"
    advice += f"; if what it leaves out is 0, say {reading.advice('format', 'matrix')}" * (links.kind == "matrix")
    if links.weights is None:
        raise InputError(f"{source}: lists pairs of locations, but not their distances{advice}")
    for wrong, cause, end in ((listed > 1, "more than one distance", ""), (absent, "no distance", advice)):
        if cell := first_true(wrong):
            i, j = cell
            raise InputError(f"{source}: there is {cause} from {labels[i]!r} to {labels[j]!r}{end}")
    values = Sparse.of(links.shape, links.starts, links.ends, links.weights, source)[:]
    return table._replace(values=np.where(listed | is_one_way, values, values.T), form="list of pairs")


def _shortest_paths(links: Links, labels: list[str], source: str, reading: Reading) -> Array:
    csgraph, n = optional("scipy.sparse.csgraph", source), len(labels)
    lengths = np.ones(len(links.starts)) if links.weights is None else links.weights
    if looks_like_number(absent := str(reading.use("no_link"))):
        lengths = np.where(lengths == to_numbers([absent], ".", lambda _: "--no-link")[0], np.inf, lengths)
    if (lengths < 0).any():
        i, advice = lengths.argmin(), reading.advice("no_link", f"{lengths.min():g}")
        cause = f"the link from {labels[links.starts[i]]!r} has the negative length {lengths[i]:g}"
        raise InputError(f"{source}: {cause}; if that stands for no link, say {advice}")
    direct = np.full((n, n), np.inf)
    np.minimum.at(direct, (links.starts, links.ends), lengths)
    if _runs_both_ways(links, np.isfinite(direct) & ~np.eye(n, dtype=bool), csgraph, source, reading):
        direct = np.where(np.isinf(direct), direct.T, direct)
    paths = csgraph.shortest_path(csgraph.csgraph_from_dense(direct, null_value=np.inf))
    if np.array_equal(direct, direct.T):
        paths = np.minimum(paths, paths.T)  # a path's lengths, added up from its two ends, may round differently
    if np.isinf(paths).any():
        i, j = np.argwhere(np.isinf(paths))[0]
        advice = f"; if every link runs both ways, say {reading.advice('empty_cells', 'mirror')}"
        raise InputError(f"{source}: no path leads from {labels[i]!r} to {labels[j]!r}{advice}")
    return paths


def _runs_both_ways(links: Links, linked: Array, csgraph: Any, source: str, reading: Reading) -> bool:
    """A matrix says how its links run, unless it is one triangle. A list does not."""
    is_stated = links.direction in ("undirected", "symmetric")
    if is_stated or reading.use("one_way") or reading.get("empty_cells") == "mirror" or (linked == linked.T).all():
        return is_stated or not reading.one_way
    confirms = f"{reading.advice('empty_cells', 'mirror')} confirms it"
    if links.kind == "matrix" and not (np.triu(linked).any() and np.tril(linked).any()):
        reading.note(f"{source}: holds one triangle, so each link was taken to run both ways; {confirms}")
        return True
    if links.kind == "matrix" or links.direction == "directed":
        return False
    if csgraph.connected_components(linked, connection="strong")[0] == 1:
        reading.note(f"{source}: took each link to run both ways; {confirms}, and --one-way does not")
    return True
