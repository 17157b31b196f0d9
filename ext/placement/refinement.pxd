# A cut of a graph into two sides, and the local search that improves one.

cimport cython

from ..state.monitor cimport Monitor
from ..state.selection cimport Keyed
from .graph cimport Adjacency
from .heap cimport GainHeap


# A graph with each vertex on side 0 or side 1. It costs the weights of the links across, plus the pulls on side 1.
cdef struct Cut:
    Adjacency graph
    float *pulls  # how much more each vertex costs on side 1 than on side 0
    unsigned char *sides


# How good a cut is.
cdef struct Score:
    int imbalance  # by how much the size of side 0 is outside its limits
    double cost


cdef inline bint is_better(Score new, Score old) noexcept nogil:
    """Return whether the new cut is better balanced, or as well balanced and cheaper."""
    if new.imbalance != old.imbalance:
        return new.imbalance < old.imbalance
    return new.cost < old.cost


@cython.final
cdef class CutRefiner:
    cdef Monitor monitor

    # The cut that is being improved.
    cdef Cut *cut
    cdef double cost
    cdef int size  # of side 0
    cdef int least_size
    cdef int most_size
    cdef float[::1] gains  # by how much the cost falls if a vertex changes sides
    cdef float[::1] least_gains  # from which a vertex is queued at the start of a pass

    # The pass that is under way.
    cdef GainHeap heaps[2]  # the vertices that may leave each side
    cdef Keyed[:, ::1] heap_entries
    cdef int[::1] heap_positions
    cdef int scanned[2]  # how far `queue_any` has looked for a vertex of each side
    cdef int[::1] moved  # the vertices that have changed sides, in order

    cdef Score improve(self, Cut *cut, int least_size, int most_size) noexcept nogil
    cdef void compute_gains(self) noexcept nogil
    cdef bint make_pass(self) noexcept nogil
    cdef void queue_border(self) noexcept nogil
    cdef void queue_any(self, int side) noexcept nogil
