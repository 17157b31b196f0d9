"""The graphs of the match command, in which two vertices have one edge or none."""

import numpy as np

from qap_mpi.errors import InputError
from qap_mpi.io.options import Reading
from qap_mpi.io.table import Links, Table
from qap_mpi.io.tables.links import weights_or_ones
from qap_mpi.io.tables.square import not_square
from qap_mpi.model.matrices.geometry import Formula
from qap_mpi.model.matrices.held import as_list, as_matrix
from qap_mpi.model.matrices.sparse import Sparse
from qap_mpi.text import counted


def as_simple_graph(table: Table, source: str, reading: Reading) -> Table:
    """Return the graph without loops, and with names. A list is undirected, unless the reading says otherwise."""
    links = _links_of(table, source)
    reading.use("format")
    arcs = _arcs_without_loops(links, source, reading)

    is_directed = _is_directed(links, reading)
    if reading.use("undirected") or not is_directed:
        is_each_listed_once = links.direction == "undirected" and links.weights is not None
        arcs = _undirected(arcs, is_each_listed_once, source)

    way = "undirected"
    if is_directed and arcs.first_asymmetry():
        way = "directed"
    names = table.rows or [str(i + 1) for i in range(len(arcs))]
    return table._replace(values=arcs, rows=names, columns=names, form=f"{table.form}, {way}")


def _links_of(table: Table, source: str) -> Links:
    """Return the links of a list or of a square matrix."""
    values = table.values
    if isinstance(values, Formula):
        raise InputError(f"{source}: holds coordinates, not a graph")

    if isinstance(values, Links):
        links = values
    else:
        entries = as_list(as_matrix(values, source))
        links = Links(entries.shape, entries.rows, entries.columns, entries.values, "matrix")
    if links.shape[0] != links.shape[1]:
        raise not_square(source, links.shape[0], links.shape[1])
    return links


def _arcs_without_loops(links: Links, source: str, reading: Reading) -> Sparse:
    """Return the links between different vertices. Repeated ones add up if they have weights, and else count once."""
    is_link = links.starts != links.ends
    loops = len(is_link) - int(np.count_nonzero(is_link))
    if loops:
        reading.account.leave_out(source, counted(loops, "loop"), might_be_data=True)

    weights = weights_or_ones(links)
    arcs = Sparse.of(links.shape, links.starts[is_link], links.ends[is_link], weights[is_link], source)
    if links.weights is None:
        repeats = len(is_link) - loops - len(arcs.values)
        if repeats:
            reading.account.leave_out(source, counted(repeats, "repeated edge"), might_be_data=True)
        arcs.values[:] = 1
    return arcs


def _is_directed(links: Links, reading: Reading) -> bool:
    """Return whether the links have directions: as their source states, or else if it is a matrix or an option says."""
    if links.direction == "unstated":
        return links.kind == "matrix" or bool(reading.directed)
    return links.direction == "directed"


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
