"""The graphs of the match command, in which two vertices have one edge or none."""

import numpy as np

from qap_mpi.errors import InputError
from qap_mpi.io.options import Reading
from qap_mpi.io.table import Links, Table
from qap_mpi.io.tables.square import not_square
from qap_mpi.model.matrices.geometry import Formula
from qap_mpi.model.matrices.held import as_list, as_matrix
from qap_mpi.model.matrices.sparse import Sparse
from qap_mpi.text import counted


def as_simple_graph(table: Table, source: str, reading: Reading) -> Table:
    """Return the graph without loops, and with names. A list is undirected, unless the reading says otherwise."""
    links = table.values
    if isinstance(links, Formula):
        raise InputError(f"{source}: holds coordinates, not a graph")
    if not isinstance(links, Links):
        entries = as_list(as_matrix(links, source))
        links = Links(entries.shape, entries.rows, entries.columns, entries.values, "matrix")
    if links.shape[0] != links.shape[1]:
        raise not_square(source, links.shape[0], links.shape[1])
    reading.use("format")
    is_link = links.starts != links.ends
    loops = len(is_link) - int(np.count_nonzero(is_link))
    if loops:
        reading.account.leave_out(source, counted(loops, "loop"), might_be_data=True)
    weights = np.ones(len(is_link), np.int8) if links.weights is None else links.weights
    arcs = Sparse.of(links.shape, links.starts[is_link], links.ends[is_link], weights[is_link], source)
    if links.weights is None:
        repeats = len(is_link) - loops - len(arcs.values)
        if repeats:
            reading.account.leave_out(source, counted(repeats, "repeated edge"), might_be_data=True)
        arcs.values[:] = 1
    is_stated = links.direction != "unstated" or links.kind == "matrix"
    is_directed = links.direction in ("directed", "unstated") and (is_stated or reading.directed)
    if reading.use("undirected") or not is_directed:
        arcs = _undirected(arcs, links.direction == "undirected" and links.weights is not None, source)
    way = "directed" if is_directed and arcs.first_asymmetry() else "undirected"
    names = table.rows or [str(i + 1) for i in range(len(arcs))]
    return table._replace(values=arcs, rows=names, columns=names, form=f"{table.form}, {way}")


def _undirected(arcs: Sparse, is_each_listed_once: bool, source: str) -> Sparse:
    """Return each edge both ways. One that is listed both ways with one weight is one edge; other weights add up."""
    back = arcs.at(arcs.columns, arcs.rows)
    is_double = back != 0
    if is_double.any() and (is_each_listed_once or (back != arcs.values)[is_double].any()):
        return arcs.both_ways(source)
    if is_double.all():
        return arcs
    kept = ~is_double | (arcs.rows < arcs.columns)
    return Sparse(arcs.shape, arcs.rows[kept], arcs.columns[kept], arcs.values[kept]).both_ways(source)
