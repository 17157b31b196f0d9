cimport cython

from ..state.monitor cimport Monitor
from ..state.random cimport Stream
from ..placement.graph cimport Adjacency, Graph, find_arc
from .overlap cimport Tally, tally_one


@cython.final
cdef class Alignment:
    cdef readonly Graph first, second
    cdef readonly Monitor monitor
    cdef readonly Stream stream
    cdef readonly int n
    cdef readonly double gain
    cdef readonly object arrays
    cdef const Adjacency *a
    cdef const Adjacency *b
    cdef Graph prizes
    cdef const float[::1] first_loops, second_loops
    cdef bint has_linear
    cdef int *where
    cdef int *occupants
    cdef float *held  # by location: what its occupant gains there
    cdef Tally tally

    cdef float gain_at(self, int v, int location) noexcept nogil
    cdef float swap_gain(self, int r, int s) noexcept nogil
    cdef float share_out(self, int v, float sign) noexcept nogil
    cdef void swap(self, int r, int s) noexcept nogil
    cdef void recompute(self) noexcept nogil

    cdef inline void put(self, int v, int location) noexcept nogil:
        """A swap that leaves the gains to be recomputed."""
        cdef int other = self.occupants[location], here = self.where[v]
        self.where[other], self.occupants[here] = here, other
        self.where[v], self.occupants[location] = location, v

    cdef inline float prize(self, int v, int location) noexcept nogil:
        """The linear term."""
        if not self.has_linear:
            return 0
        cdef int e = find_arc(&self.prizes.g, v, location)
        return self.first_loops[v] * self.second_loops[location] + (self.prizes.g.links[e].weight if e >= 0 else 0)

    cdef inline void touch_prizes(self, int v) noexcept nogil:
        """Make the locations at which v has a prize candidates."""
        cdef int e
        if self.has_linear:
            for e in range(self.prizes.g.starts[v], self.prizes.g.starts[v + 1]):
                tally_one(&self.tally, self.prizes.g.links[e].other, 1e-20)
