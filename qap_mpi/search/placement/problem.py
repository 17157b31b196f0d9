"""A problem rewritten as a graph to place on sites, and the way back."""

from functools import cached_property

import numpy as np

from qap_mpi.matrices.basics import MAX_SIZE, Array
from qap_mpi.matrices.held import MOST_DENSITY_OF_A_GRAPH, largest_entry
from qap_mpi.matrices.sparse import Sparse
from qap_mpi.model.problem import Problem, is_real
from qap_mpi.search import structure
from qap_mpi.search.graphs import graph_of
from qap_mpi.search.kernel_problem import RecostedProblem
from qap_mpi.search.placement.sites import Sites, is_hierarchy

_LEAST_SIZE = 170


def is_placement(problem: Problem) -> bool:
    """Whether one matrix is a graph whose links pull, and the other holds distances. Size and structure decide."""
    flows, n = problem.flows, problem.n
    if isinstance(flows, Sparse):
        return not isinstance(problem.distances, Sparse) and (n > MAX_SIZE or _are_few_pulls(flows.values, n))
    if n < _LEAST_SIZE or ((a := problem.A).diagonal().any() and problem.B.diagonal().any()):
        return False
    if _are_few_pulls(a, n):
        return problem.geometry is not None or _are_distances(problem.B)
    return len(a) == n and _are_few_pulls(problem.B, n) and _are_distances(a)


def _are_few_pulls(flows: Array, n: int) -> bool:
    return bool(np.count_nonzero(flows) <= MOST_DENSITY_OF_A_GRAPH * n**2 and flows.min(initial=0) >= 0)


def _are_distances(matrix: Array) -> bool:
    """Of a space with few dimensions, or of a hierarchy."""
    has_shape = structure.effective_rank(matrix) < structure.GEOMETRIC_RANK / 3 or is_hierarchy(matrix)
    return has_shape and matrix.min() >= 0 and structure.is_symmetric(matrix) and structure.obeys_triangles(matrix)


class SparseProblem(RecostedProblem):
    """Facilities are renumbered breadth first, so that neighbours are close in memory.

    If the flows are no graph, the problem's locations are the graph and its facilities the sites.
    """

    width = "sparse"

    def __init__(self, source: Problem) -> None:
        super().__init__(source)
        is_full = isinstance(source.flows, np.ndarray) and source.geometry is None and source.n >= _LEAST_SIZE
        self._exchanged = exchanged = is_full and not _are_few_pulls(source.A, source.n)
        flows, distances = (source.B, source.A) if exchanged else (source.flows, source.distances)
        links = (flows if isinstance(flows, Sparse) else Sparse.from_matrix(flows, "A")).links
        sizes = np.abs(links.values) if len(links.values) else np.ones(1)
        given = distances if exchanged or source.geometry is None else source.geometry
        self.sites = Sites(given, float(sizes.max() / sizes.min()))
        self.n = len(links)
        linear = None if source.C is None else source.C.T if exchanged else source.C
        own = 0.0 if linear is None else float(np.abs(linear).max())
        heaviest = max(float(np.abs(links.values).max(initial=0)), own / self.sites.scale) or 1.0
        self._renumber(links, (links.values / heaviest).astype(np.float32))
        self.linear = None
        if linear is not None:
            self.linear = (linear[self._order] / heaviest / self.sites.scale).astype(np.float32)
        self.homes = np.full(self.sites.n, -1, np.intc)
        self.homes[self._rank[source.fixed[:, int(exchanged)]]] = source.fixed[:, int(not exchanged)]
        pairs = source.rules.forbidden_pairs[:, :: -1 if exchanged else 1]
        vertices = self._rank[pairs[:, 0]]
        listed = np.lexsort((pairs[:, 1], vertices))
        self.barred = graph_of(self.sites.n, vertices[listed], pairs[listed, 1], np.ones(len(pairs)))
        if is_real(source):
            scale = self.sites.scale if self.sites.is_exact else 2 * largest_entry(given)
            self.set_unit(heaviest * scale * (len(links.values) + self.n))

    def _renumber(self, links: Sparse, weights: Array) -> None:
        self._order = graph_of(self.n, links.rows, links.columns, weights).breadth_first()
        self._rank = np.argsort(self._order).astype(np.intc)
        rows = self._rank[links.rows]
        listed = np.argsort(rows, kind="stable")
        self.graph = graph_of(self.sites.n, rows[listed], self._rank[links.columns[listed]], weights[listed])

    @cached_property
    def movers(self) -> Array:
        """The free vertices that care where they are."""
        cares = np.diff(self.graph.starts[: self.n + 1]) > 0 if self.linear is None else True
        return np.flatnonzero((self.homes[: self.n] < 0) & cares).astype(np.intc)

    @cached_property
    def attracts(self) -> bool:
        """Whether every flow wants its ends close together."""
        return bool((self.graph.links["weight"] >= 0).all())

    def lift(self, kernel_permutation: Array) -> Array:
        p = kernel_permutation[self._rank].astype(np.int64)
        return np.argsort(p) if self._exchanged else p

    def project(self, permutation: Array) -> Array:
        return (np.argsort(permutation) if self._exchanged else permutation)[self._order].astype(np.int32)
