"""The graphs of the match command, in which two vertices have one edge or none."""

import numpy as np

from qap_mpi.errors import InputError
from qap_mpi.io.options import Reading
from qap_mpi.io.table import Links, Table, not_square
from qap_mpi.matrices.geometry import Formula
from qap_mpi.matrices.held import as_list, as_matrix
from qap_mpi.matrices.sparse import Sparse
from qap_mpi.text import counted


def as_simple_graph(table: Table, source: str, reading: Reading) -> Table:
    """A list that states no direction is undirected, unless the reading says otherwise. Vertices get names."""
    if isinstance(links := table.values, Formula):
        raise InputError(f"{source}: holds coordinates, not a graph")
    if not isinstance(links, Links):
        entries = as_list(as_matrix(links, source))
        links = Links(entries.shape, entries.rows, entries.columns, entries.values, "matrix")
    if links.shape[0] != links.shape[1]:
        raise InputError(not_square(source, links.shape[0], links.shape[1]))
    reading.use("format")
    is_link = links.starts != links.ends
    if loops := len(is_link) - np.count_nonzero(is_link):
        reading.account.leave_out(source, counted(int(loops), "loop"), "; `run --maximize` counts loops")
    weights = np.ones(len(is_link), np.int8) if links.weights is None else links.weights
    arcs = Sparse.of(links.shape, links.starts[is_link], links.ends[is_link], weights[is_link], source)
    if repeats := np.count_nonzero(weights[is_link]) - len(arcs.values):
        how = "counted once" if links.weights is None else "added to the first"
        reading.note(f"{source}: {counted(int(repeats), 'repeated edge')} {how}")
    if links.weights is None:
        arcs.values[:] = 1
    is_stated = links.direction != "unstated" or links.kind == "matrix"
    is_directed = links.direction in ("directed", "unstated") and (is_stated or reading.directed)
    if reading.use("undirected") or not is_directed:
        arcs = _undirected(arcs, links.direction == "undirected" and links.weights is not None, source, reading)
        is_directed = False
    way = "directed" if is_directed and arcs.first_asymmetry() else "undirected"
    names = table.rows or [str(i + 1) for i in range(len(arcs))]
    return table._replace(values=arcs, rows=names, columns=names, form=f"{table.form}, {way}")


def _undirected(arcs: Sparse, each_once: bool, source: str, reading: Reading) -> Sparse:
    """An edge that is listed both ways with one weight is one edge."""
    back = arcs.at(arcs.columns, arcs.rows)
    is_double = back != 0
    if is_double.any() and (each_once or (back != arcs.values)[is_double].any()):
        reading.note(f"{source}: added the weights of each edge's two directions; --directed keeps them apart")
        return arcs.both_ways(source)
    if is_double.all():
        return arcs
    kept = ~is_double | (arcs.rows < arcs.columns)
    return Sparse(arcs.shape, arcs.rows[kept], arcs.columns[kept], arcs.values[kept]).both_ways(source)
