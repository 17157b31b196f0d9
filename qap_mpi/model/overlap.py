"""A solution seen as a match between two graphs: which edges it lays on edges."""

from typing import NamedTuple

import numpy as np

from qap_mpi.model.matrices.basics import Array
from qap_mpi.model.matrices.held import as_list
from qap_mpi.model.problem import Problem


class Overlap(NamedTuple):
    """The edges that a match keeps. The arrays have an entry for each vertex of the first graph. Loops do not count."""

    matched: Array  # its edges that lie on an edge
    first_degrees: Array
    second_degrees: Array  # of its partner
    edges: tuple[int, int]  # of each graph
    is_directed: bool  # if either graph is; an edge that runs both ways then counts as two

    @property
    def matched_edges(self) -> int:
        return int(self.matched.sum()) // 2


def overlap(problem: Problem, permutation: Array) -> Overlap:
    """Return the overlap when vertex i of the flows' graph lies on vertex permutation[i] of the distances' graph."""
    first = as_list(problem.flows)
    second = as_list(problem.distances)
    is_directed = first.first_asymmetry() is not None or second.first_asymmetry() is not None
    first_degrees = _degrees(first.rows, first.columns, len(first), is_directed)
    second_degrees = _degrees(second.rows, second.columns, len(second), is_directed)
    edges = int(first_degrees.sum()) // 2, int(second_degrees.sum()) // 2

    is_matched = second.at(permutation[first.rows], permutation[first.columns]) != 0
    matched = _degrees(first.rows[is_matched], first.columns[is_matched], len(first), is_directed)
    return Overlap(matched, first_degrees, second_degrees[permutation], edges, is_directed)


def _degrees(rows: Array, columns: Array, vertices: int, is_directed: bool) -> Array:
    """Return the number of edges at each vertex. An undirected graph lists each edge twice."""
    is_edge = rows != columns if is_directed else rows < columns
    return np.bincount(rows[is_edge], minlength=vertices) + np.bincount(columns[is_edge], minlength=vertices)
