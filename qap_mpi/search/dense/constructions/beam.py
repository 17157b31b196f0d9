"""Beam search, which places the facilities one by one and keeps the cheapest partial solutions.

Its loops are in ext/dense/beam.pyx.
"""

import numpy as np

from qap_mpi import _kernel
from qap_mpi.model.matrices.basics import Array, largest_magnitude, row_blocks
from qap_mpi.search.dense.problem import DenseProblem

# The partial solutions that are kept at first. A wider beam is more exact, and slower in proportion.
BEAM_WIDTH = 300
# The portfolio widens the beam from one use to the next. These two limit the memory that is set aside for that.
_MOST_WIDENING = 20
_MOST_ENTRIES = 2**21

# A link is 8 for the lightest flow and 15 for the heaviest, so that two flows always outweigh one.
_LINK_OF_ANY_FLOW = 8
_LINK_RANGE = 7


def beam(problem: DenseProblem, walk: _kernel.Walk) -> _kernel.Beam:
    """Return a beam search at its first width."""
    largest_width = min(_MOST_ENTRIES // problem.n, _MOST_WIDENING * BEAM_WIDTH)
    return _kernel.Beam(walk, problem.cached(_links), BEAM_WIDTH, max(largest_width, BEAM_WIDTH))


def _links(problem: DenseProblem) -> Array:
    """Return how strongly each two facilities are linked, which decides the order in which they are placed."""
    a = problem.a
    links = np.empty((problem.n, problem.n), np.uint8)
    largest = 2 * largest_magnitude(a) or 1
    for rows in row_blocks(*a.shape):
        if problem.symmetric:
            incoming = a[rows]
        else:
            incoming = a[:, rows].T
        sizes = np.abs(a[rows], dtype=np.float64) + np.abs(incoming)
        links[rows] = np.where(sizes > 0, _LINK_OF_ANY_FLOW + _LINK_RANGE * sizes / largest, 0)
    return links
