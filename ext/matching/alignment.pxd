cimport cython

from ..placement.graph cimport Adjacency, Graph, find_arc
from ..state.monitor cimport Monitor
from ..state.random cimport Stream
from .overlap cimport Tally, tally_candidate


@cython.final
cdef class Alignment:
    cdef readonly Monitor monitor
    cdef readonly Stream stream
    cdef readonly int n
    cdef readonly double gain

    cdef const Adjacency *a  # the first graph, whose vertices move
    cdef const Adjacency *b  # the second graph, whose vertices are the locations
    cdef Graph prizes
    cdef const float[::1] first_loops, second_loops
    cdef bint has_linear

    cdef int *where      # for each vertex, its location
    cdef int *occupants  # for each location, its vertex
    cdef float *held     # for each location, what its occupant gains there
    cdef Tally tally     # working space for the searches that move this alignment

    # These own the memory that the pointers above refer to.
    cdef Graph first, second
    cdef object where_array, occupants_array, held_array, sums_array, touched_array

    cdef float gain_at(self, int v, int location) noexcept nogil
    cdef float swap_gain(self, int r, int s) noexcept nogil
    cdef float credit_neighbours(self, int v, float sign) noexcept nogil
    cdef void swap(self, int r, int s) noexcept nogil
    cdef void recompute(self) noexcept nogil

    cdef inline void put(self, int v, int location) noexcept nogil:
        """Swap v with the occupant of a location. The gains are wrong until `recompute` is called."""
        cdef int displaced = self.occupants[location]
        cdef int vacated = self.where[v]
        self.where[displaced] = vacated
        self.occupants[vacated] = displaced
        self.where[v] = location
        self.occupants[location] = v

    cdef inline float prize(self, int v, int location) noexcept nogil:
        """Return the linear term: what v gains at a location wherever the other vertices are."""
        if not self.has_linear:
            return 0
        cdef float gain = self.first_loops[v] * self.second_loops[location]
        cdef int e = find_arc(&self.prizes.g, v, location)
        if e >= 0:
            gain += self.prizes.g.links[e].weight
        return gain

    cdef inline void tally_prizes(self, int v) noexcept nogil:
        """List in the tally the locations at which v has a prize."""
        cdef int e
        if self.has_linear:
            for e in range(self.prizes.g.starts[v], self.prizes.g.starts[v + 1]):
                tally_candidate(&self.tally, self.prizes.g.links[e].other)
