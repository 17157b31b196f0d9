"""A problem in the form of two graphs to align, and the way back to its own numbering."""

from functools import cached_property

import numpy as np

from qap_mpi import _kernel
from qap_mpi.model.claims import largest_term
from qap_mpi.model.matrices.basics import MAX_SIZE, Array
from qap_mpi.model.matrices.geometry import Formula
from qap_mpi.model.matrices.held import Matrix, as_list, entries_of
from qap_mpi.model.matrices.sparse import Sparse
from qap_mpi.model.problem import Problem
from qap_mpi.search.engine.kernel_problem import RecostedProblem
from qap_mpi.search.structure.graphs import graph_of

# Smaller problems go to the dense portfolio, whose tabu search sees every swap.
_LEAST_SIZE = 200
# In a denser graph, two steps from a vertex reach the whole graph many times over.
_MOST_DENSITY = 0.15
# Evened weights are raised to this power, which keeps their order but brings them close to 1.
_EVENING_POWER = 0.15
# A limit on how much further an annealing cools for the sake of light edges.
_LEAST_LIGHT_EDGE_GAIN = 1e-3


def is_matching(source: Problem) -> bool:
    """Return whether a problem is one of matching: both matrices are sparse, and laying an edge on an edge gains."""
    if isinstance(source.distances, Formula) or source.n < _LEAST_SIZE:
        return False
    if source.n > MAX_SIZE:
        return True  # no other engine takes two matrices of this size

    most_entries = _MOST_DENSITY * source.n**2
    if len(source.rules.forbidden_pairs) > most_entries:
        return False
    for matrix in (source.flows, source.distances, source.linear):
        if matrix is not None and np.count_nonzero(entries_of(matrix)) > most_entries:
            return False
    # The problem is minimised, so an edge on an edge gains if the product of their weights is negative.
    return _common_sign(source.flows) * _common_sign(source.distances) < 0


class MatchingProblem(RecostedProblem):
    """Two graphs of n vertices, whose weights have a root mean square of 1 and are signed so that the kernel maximises.

    Attributes
    ----------
    first, second
        The graphs. The first has fewer arcs, and its vertices move. Those of the second are the locations. The smaller
        graph is filled up with isolated vertices.
    prizes, loops
        The linear term, as `Alignment` takes it.
    fixed_vertices
        The vertices of the first graph that may not move.
    is_free
        For each location, 1 unless a fixed vertex has it.
    """

    width = "matching"

    def __init__(self, source: Problem) -> None:
        super().__init__(source)
        n = source.n
        self.n = n
        flows = as_list(source.flows)
        distances = as_list(source.distances)
        linear = Sparse.empty(n)
        if source.linear is not None:
            linear = as_list(source.linear)

        # A move takes time by the degree of the vertex that moves. If the locations have fewer arcs than the
        # facilities, the two change roles, and the kernel searches for the inverse permutation.
        self._is_inverted = len(flows.values) > len(distances.values)
        if self._is_inverted:
            first = distances
            second = flows
            linear = linear.transposed()
            self.fixed_vertices = source.fixed[:, 1]
            self._fixed_locations = source.fixed[:, 0]
        else:
            first = flows
            second = distances
            self.fixed_vertices = source.fixed[:, 0]
            self._fixed_locations = source.fixed[:, 1]

        self.is_free = np.ones(n, np.uint8)
        self.is_free[self._fixed_locations] = 0
        self.is_directed = first.first_asymmetry() is not None or second.first_asymmetry() is not None

        # The two scales have opposite signs, which turns the cost into a gain.
        first_scale = _root_mean_square(first)
        second_scale = _root_mean_square(second)
        if _common_sign(second) < 0:
            second_scale = -second_scale
        else:
            first_scale = -first_scale
        self.first = _scaled_graph(first, n, first_scale, self.is_directed)
        self.second = _scaled_graph(second, n, second_scale, self.is_directed)

        cost_of_a_unit_gain = first_scale * second_scale
        if not self.is_directed:
            cost_of_a_unit_gain *= 2  # an edge stands twice in the cost, and once in the kernel's gain
        self.prizes = graph_of(n, linear.rows, linear.columns, linear.values / cost_of_a_unit_gain)
        self.loops = np.zeros((2, n), np.float32)
        self.loops[0, : len(first)] = first.diagonal() * (second_scale / cost_of_a_unit_gain)
        self.loops[1, : len(second)] = second.diagonal() / second_scale

        # A cost has a term for each arc of the first graph, and a linear one for each vertex.
        self.set_unit(largest_term(source) * (len(first.values) + n))

    @property
    def arc_count(self) -> int:
        """The number of arcs in the first graph, in which an edge is one at each end."""
        return len(self.first.others)

    @cached_property
    def degrees(self) -> Array:
        """The vertices' degrees, with a row for each graph."""
        return np.diff([self.first.starts, self.second.starts])

    @cached_property
    def movers(self) -> Array:
        """The vertices of the first graph that are not fixed, and whose locations matter to the cost."""
        has_arcs = self.degrees[0] > 0
        has_prizes = np.diff(self.prizes.starts) > 0
        has_loop = self.loops[0] != 0
        is_mover = has_arcs | has_prizes | has_loop
        is_mover[self.fixed_vertices] = False
        return np.flatnonzero(is_mover).astype(np.intc)

    @cached_property
    def light_edge_gain(self) -> float:
        """What matching two edges of the median weight gains, at most 1. An annealing must cool this much further."""
        gain = _median_weight(self.first) * _median_weight(self.second)
        return float(np.clip(gain, _LEAST_LIGHT_EDGE_GAIN, 1))

    @cached_property
    def evened_graphs(self) -> tuple[_kernel.Graph, _kernel.Graph] | None:
        """The graphs with nearly equal weights, so that light edges guide a start too. None if they have no weights."""
        if _is_unweighted(self.first) and _is_unweighted(self.second):
            return None
        return _evened(self.first), _evened(self.second)

    def paired_by_rank(self, keys: Array) -> Array:
        """Return the permutation that pairs the free vertices in falling order of their keys: a row for each graph."""
        p = np.full(self.n, -1, np.int32)
        p[self.fixed_vertices] = self._fixed_locations
        vertices = np.argsort(-keys[0], kind="stable")
        locations = np.argsort(-keys[1], kind="stable")
        free_vertices = vertices[p[vertices] < 0]
        p[free_vertices] = locations[self.is_free[locations] > 0]
        return p

    def lift(self, kernel_permutation: Array) -> Array:
        """Return the facilities' locations, without the isolated vertices that filled up the graph."""
        p = kernel_permutation
        if self._is_inverted:
            p = _inverse(p)
        return p[: len(self.source.flows)].astype(np.int64)

    def project(self, permutation: Array) -> Array:
        """Return the kernel's permutation for a layout. The vertices that fill up the graph get the empty locations."""
        empty = np.flatnonzero(np.bincount(permutation, minlength=self.n) == 0)
        p = np.concatenate([permutation, empty]).astype(np.int32)
        if self._is_inverted:
            return _inverse(p)
        return p


def _inverse(p: Array) -> Array:
    inverse = np.empty_like(p)
    inverse[p] = np.arange(len(p))
    return inverse


def _common_sign(matrix: Matrix) -> int:
    """Return 1 or -1 if all nonzero entries have that sign, and 0 if they have both or there are none."""
    entries = entries_of(matrix)
    has_positive = entries.max(initial=0) > 0
    has_negative = entries.min(initial=0) < 0
    if has_positive == has_negative:
        return 0
    if has_positive:
        return 1
    return -1


def _root_mean_square(matrix: Sparse) -> float:
    """Return the root mean square of the entries off the diagonal, or 1 if there are none."""
    sizes = np.abs(matrix.values[matrix.rows != matrix.columns], dtype=np.float64)
    if len(sizes) == 0:
        return 1.0
    largest = sizes.max()  # is divided out, so that no square overflows
    return float(largest * np.sqrt(np.mean((sizes / largest) ** 2)))


def _scaled_graph(matrix: Sparse, n: int, scale: float, is_directed: bool) -> _kernel.Graph:
    """Return the graph on n vertices whose weights are the matrix's entries off the diagonal, over the scale."""
    if not is_directed:
        is_edge = matrix.rows != matrix.columns
        return graph_of(n, matrix.rows[is_edge], matrix.columns[is_edge], matrix.values[is_edge] / scale)

    # Two vertices are linked if an arc leads either way. Ones stand in for the weights, which might cancel.
    ones = np.ones(len(matrix.rows), np.int64)
    links = Sparse(matrix.shape, matrix.rows, matrix.columns, ones).links
    out = matrix.at(links.rows, links.columns) / scale
    back = matrix.at(links.columns, links.rows) / scale
    return graph_of(n, links.rows, links.columns, out, back)


def _is_unweighted(graph: _kernel.Graph) -> bool:
    return bool(np.isin(np.abs(graph.out), (0, 1)).all())


def _median_weight(graph: _kernel.Graph) -> np.float32:
    """Return the median size of the nonzero weights, or 1 if there are none."""
    weights = graph.out[graph.out != 0]
    if len(weights) == 0:
        return np.float32(1)
    return np.median(np.abs(weights))


def _evened(graph: _kernel.Graph) -> _kernel.Graph:
    """Return the graph with its weights brought close to 1 or -1."""
    median = _median_weight(graph)

    def even(weights: Array) -> Array:
        return np.sign(weights) * np.abs(weights / median) ** _EVENING_POWER

    links = graph.links.copy()
    links["weight"] = even(graph.out)
    if graph.back is None:
        return _kernel.Graph(graph.starts, links)
    return _kernel.Graph(graph.starts, links, back=even(graph.back))
