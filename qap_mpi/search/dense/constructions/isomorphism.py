"""Finds an isomorphism between the graphs -a and b, by colour refinement with individualisation.

All vertices start with one colour. A round of refinement tells apart those whose edges lead to different colours. When
no more can be told apart, one vertex of each graph gets a colour of its own, and refinement goes on. That choice is
never taken back, since on all but rare graphs any is right. Colours are hashes of 64 bits, whose sums wrap round.
"""

import numpy as np

from qap_mpi.model.matrices.basics import Array, hashes, row_blocks
from qap_mpi.search.dense.problem import DenseProblem
from qap_mpi.search.dense.steps import CALL_WORK, Steps

# Any odd number with well-spread bits would do.
_FIRST_COLOUR = 0x2545F4914F6CDD1D
_ENTRIES_IN_A_STEP = 2**20


class _ColouredGraph:
    """A graph with a colour for each vertex, and for each vertex a hash of its edges and their ends' colours."""

    def __init__(self, edges: Array, symmetric: bool) -> None:
        self._edges = edges
        self._symmetric = symmetric
        self.colours = np.zeros(len(edges), np.uint64)
        # For each vertex, the sum over its edges of the edge's hash times the colour at the other end.
        self._surroundings = np.zeros(len(edges), np.uint64)

    def recolour(self, colours: Array) -> Steps[None]:
        """Take on new colours. The work is in proportion to the number of vertices that change."""
        changed = np.flatnonzero(colours != self.colours)
        for block in row_blocks(len(changed), len(colours), _ENTRIES_IN_A_STEP):
            vertices = changed[block]
            edges = self._edges[vertices]
            if not self._symmetric:
                # Hashed once more, so that an edge differs from its reverse.
                edges = edges + hashes(self._edges[:, vertices].T)
            self._surroundings += (colours[vertices] - self.colours[vertices]) @ edges
            yield 3 * edges.size
        self.colours = colours

    def refined_colours(self) -> Array:
        """Return colours that are equal only for vertices with equal colours and equal surroundings."""
        return hashes(hashes(self.colours) + self._surroundings)


def isomorphism(problem: DenseProblem, rng: np.random.Generator) -> Steps[Array | None]:
    """Return a permutation that lays -a on b, up to a scale and an offset of the weights, or None if none is found."""
    n = problem.n
    edges_a = yield from _edge_hashes(problem.a, sign=-1)
    edges_b = yield from _edge_hashes(problem.b, sign=1)
    graph_a = _ColouredGraph(edges_a, problem.symmetric)
    graph_b = _ColouredGraph(edges_b, problem.symmetric)
    colours_a = np.full(n, _FIRST_COLOUR, np.uint64)
    colours_b = np.full(n, _FIRST_COLOUR, np.uint64)

    while True:
        yield from graph_a.recolour(colours_a)
        yield from graph_b.recolour(colours_b)
        refined_a = graph_a.refined_colours()
        refined_b = graph_b.refined_colours()
        yield 5 * CALL_WORK + 300 * n

        order_a = np.argsort(refined_a)
        order_b = np.argsort(refined_b)
        if not np.array_equal(refined_a[order_a], refined_b[order_b]):
            return None

        # A class that does not split keeps its colour, so that the next round redoes only what has changed.
        splitting = _colours_that_split(colours_a, refined_a)
        colours_a = np.where(np.isin(colours_a, splitting), refined_a, colours_a)
        colours_b = np.where(np.isin(colours_b, splitting), refined_b, colours_b)
        if len(splitting) > 0:
            continue

        # Twins may share a colour to the end, since any match among them is as good as another.
        ambiguous = np.flatnonzero(np.isin(colours_a, _colours_that_split(colours_a, problem.twins_end)))
        if len(ambiguous) == 0:
            return order_b[np.argsort(order_a)]
        _individualise(problem, rng.choice(ambiguous), colours_a, colours_b, rng)


def _edge_hashes(matrix: Array, sign: int) -> Steps[Array]:
    """Return a hash of each entry of sign * matrix, and zero on the diagonal.

    The weights are first brought into the range from 0 to 1, so that their scale and offset do not matter.
    """
    n = len(matrix)
    # This view has all entries but the diagonal. `off_diagonal` would copy them.
    entries = matrix.ravel()[1:].reshape(n - 1, n + 1)[:, :n]
    lowest, highest = sorted([sign * float(entries.min()), sign * float(entries.max())])
    weight_range = highest - lowest or 1

    edges = np.empty((n, n), np.uint64)
    for rows in row_blocks(n, n):
        edges[rows] = hashes((sign * matrix[rows].astype(np.float64) - lowest) / weight_range)
        yield 6 * edges[rows].size
    np.fill_diagonal(edges, 0)
    return edges


def _colours_that_split(colours: Array, labels: Array) -> Array:
    """Return the colours whose vertices do not all have the same label. A colour may be listed more than once."""
    order = np.argsort(colours)
    colours = colours[order]
    labels = labels[order]
    same_colour = colours[1:] == colours[:-1]
    other_label = labels[1:] != labels[:-1]
    return colours[1:][same_colour & other_label]


def _individualise(
    problem: DenseProblem, vertex: int, colours_a: Array, colours_b: Array, rng: np.random.Generator
) -> None:
    """Give a new colour to a vertex of a, and to one of its colour in b: the cheapest, or else one at random."""
    candidates = rng.permutation(np.flatnonzero(colours_b == colours_a[vertex]))
    if problem.linear is None:
        image = candidates[0]
    else:
        image = candidates[problem.linear[vertex, candidates].argmin()]
    colour = rng.integers(2**63, dtype=np.uint64)
    colours_a[vertex] = colour
    colours_b[image] = colour
