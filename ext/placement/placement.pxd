# A graph's vertices at locations. The steps of a swap stand here, so that the annealing can inline them.

cimport cython

from ..state.monitor cimport Monitor
from ..state.random cimport Stream
from .graph cimport Graph, find_arc
from .metric cimport Metric, qap_place, qap_swap_cost


@cython.final
cdef class Placement:
    cdef readonly Monitor monitor
    cdef readonly Stream stream

    # The problem.
    cdef readonly Graph graph
    cdef readonly int count  # the number of vertices that are not spare
    cdef Metric metric
    cdef const int[::1] fixed_at  # the location of each fixed vertex, and -1 for the others
    cdef Graph forbidden  # links each vertex to the locations that it may not have
    cdef const float[:, ::1] linear  # what each vertex that is not spare costs at each location
    cdef bint has_linear

    # The solution.
    cdef int[::1] locations  # of each vertex
    cdef int[::1] occupants  # of each location
    cdef qap_place *places  # of each vertex, which saves looking up its location
    cdef object places_array  # owns that memory
    cdef readonly double cost
    cdef readonly bint keeps_rules  # false if a vertex could not be moved off a forbidden location

    cdef void complete(self) noexcept nogil
    cdef void fill_with_spares(self) noexcept nogil
    cdef bint leave_forbidden_location(self, int v) noexcept nogil
    cdef void sum_cost(self) noexcept nogil

    cdef inline bint is_fixed(self, int v) noexcept nogil:
        return self.fixed_at[v] >= 0

    cdef inline bint has_forbidden_pairs(self) noexcept nogil:
        return self.forbidden.g.starts[self.count] > 0

    cdef inline bint is_forbidden(self, int v, int location) noexcept nogil:
        return find_arc(&self.forbidden.g, v, location) >= 0

    cdef inline bint may_swap(self, int r, int s) noexcept nogil:
        """Return whether each of the two vertices may have the other's location."""
        if not self.has_forbidden_pairs():
            return True
        return not self.is_forbidden(r, self.locations[s]) and not self.is_forbidden(s, self.locations[r])

    cdef inline float linear_change(self, int v, int location) noexcept nogil:
        """Return how the linear term changes when `v` moves to that location."""
        if v >= self.count:
            return 0
        return self.linear[v, location] - self.linear[v, self.locations[v]]

    cdef inline float swap_cost(self, int r, int s) noexcept nogil:
        """Return how the cost changes when the two vertices swap locations."""
        cdef float change = qap_swap_cost(&self.metric.rule, self.graph.g.links, self.graph.g.starts, self.places, r, s)
        if self.has_linear:
            change += self.linear_change(r, self.locations[s])
            change += self.linear_change(s, self.locations[r])
        return change

    cdef inline void swap(self, int r, int s) noexcept nogil:
        """Swap the locations of two vertices. The caller updates the cost."""
        cdef qap_place place_of_r = self.places[r]
        cdef int location_of_r = self.locations[r]
        cdef int location_of_s = self.locations[s]
        self.places[r] = self.places[s]
        self.places[s] = place_of_r
        self.locations[r] = location_of_s
        self.locations[s] = location_of_r
        self.occupants[location_of_s] = r
        self.occupants[location_of_r] = s
