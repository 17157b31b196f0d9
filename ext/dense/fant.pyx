"""The fast ant system, FANT (Taillard 1998)."""

cimport cython
from libc.stdint cimport int64_t

from ..vector cimport qap_index
from .method cimport Method
from .walk cimport SWAP_COST_WORK, Walk

import numpy as np


@cython.final
cdef class Fant(Method):
    """A method that draws each solution by a matrix of trails, improves it briefly, and updates the trails.

    A trail says how much a facility is drawn to a location. An iteration adds `increment` to the trails of its own
    solution, and `reinforcement` to those of the incumbent.
    """

    cdef double reinforcement
    cdef double[:, ::1] trails
    cdef double[::1] increment  # in an array, so that a checkpoint can hold it

    # Working memory.
    cdef qap_index[::1] order
    cdef qap_index[::1] free_locations
    cdef double[::1] weights

    def __init__(self, Walk walk, reinforcement):
        Method.__init__(self, walk)
        self.reinforcement = reinforcement
        self.trails = np.ones((walk.n, walk.n))
        self.increment = np.ones(1)
        self.order = np.zeros(walk.n, np.int16)
        self.free_locations = np.zeros(walk.n, np.int16)
        self.weights = np.zeros(walk.n)

    def state(self):
        return {"trails": self.trails.base, "trail_increment": self.increment.base}

    cdef void iterate(self) noexcept nogil:
        cdef int64_t best_cost_before = self.monitor.best_cost
        if not self.starts_in_place:
            self.follow_trails()
        self.end_construction()

        # Taillard's local search makes at most two scans.
        if self.walk.prepare_field() and self.scan_swaps():
            self.scan_swaps()
        self.end_improvement()
        if not self.walk.stopped():
            self.update_trails(self.monitor.best_cost < best_cost_before)

    cdef void follow_trails(self) noexcept nogil:
        """Build a solution: in random order, each facility draws a free location in proportion to its trails."""
        cdef int n = self.walk.n
        cdef int placed, facility, position, free_count, drawn
        self.walk.stream.shuffle(&self.order[0], n)
        for position in range(n):
            self.free_locations[position] = position

        for placed in range(n):
            facility = self.order[placed]
            free_count = n - placed
            for position in range(free_count):
                self.weights[position] = self.trails[facility, self.free_locations[position]]
            drawn = self.walk.stream.weighted(&self.weights[0], free_count)
            self.walk.p[facility] = self.free_locations[drawn]
            self.free_locations[drawn] = self.free_locations[free_count - 1]
        self.walk.note_new_permutation()

    cdef bint scan_swaps(self) noexcept nogil:
        """Try every swap once, in random order. Return whether that gained and the search may go on."""
        cdef int i, j
        cdef int n = self.walk.n
        cdef int64_t cost_before = self.walk.cost
        self.walk.stream.shuffle(&self.order[0], n)
        for i in range(n):
            for j in range(i + 1, n):
                if self.walk.swap_if_gain(self.order[i], self.order[j]) and self.walk.stopped():
                    break
            # A swap takes longer to price out of order than along a row.
            if self.walk.spend(2 * SWAP_COST_WORK * (n - i)):
                return False
        return self.walk.cost < cost_before

    cdef void update_trails(self, bint is_new_incumbent) noexcept nogil:
        """Strengthen the trails of the walk's solution and the incumbent, or reset all trails if the two are equal."""
        cdef int facility
        cdef const qap_index *incumbent = <qap_index *>&self.monitor.best_bytes[0]
        if not self.is_at(incumbent):
            for facility in range(self.walk.n):
                self.trails[facility, self.walk.p[facility]] += self.increment[0]
                self.trails[facility, incumbent[facility]] += self.reinforcement
            return

        # A small increment lets the reinforcement draw the search to a new incumbent. Meeting an old one again
        # shows that this pull is too strong.
        if is_new_incumbent:
            self.increment[0] = 1
        else:
            self.increment[0] += 1
        self.trails[:, :] = self.increment[0]

    cdef bint is_at(self, const qap_index *p) noexcept nogil:
        """Return whether the walk's permutation is p."""
        cdef int facility
        for facility in range(self.walk.n):
            if self.walk.p[facility] != p[facility]:
                return False
        return True
