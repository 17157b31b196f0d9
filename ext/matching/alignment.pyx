"""One graph's vertices laid on another's, where a swap costs O(degree) to judge and to make."""

cimport cython

from ..placement.graph cimport address
from ..state.monitor cimport Monitor
from ..state.random cimport Stream
from ..placement.graph cimport Graph, degree, find_arc
from .overlap cimport Tally, crossed_overlap, overlap

import numpy as np

cdef enum:
    LOOK_UP_WORK = 25


@cython.final
cdef class Alignment:
    """It maximises `gain`. Both graphs have n vertices, and those of the second are the locations.

    A vertex at a location gains the weight of that arc of `prizes`, and the product of their `loops`.
    """

    def __init__(self, Graph first, Graph second, Graph prizes, loops, Monitor monitor, Stream stream):
        self.first, self.second, self.prizes, self.monitor, self.stream = first, second, prizes, monitor, stream
        self.a, self.b, self.n = &first.g, &second.g, first.g.n
        self.first_loops, self.second_loops = loops
        self.has_linear = len(prizes.others) or (loops[0].any() and loops[1].any())
        where, occupants = np.arange(self.n, dtype=np.intc), np.arange(self.n, dtype=np.intc)
        held, sums = np.zeros((2, self.n), np.float32)
        # A sum of mixed signs may return to zero, and its location is then listed again.
        touched = np.empty(2 * self.n + 3 * (len(first.others) + len(second.others)) + 1, np.intc)
        self.arrays = where, occupants, held, sums, touched
        self.where, self.occupants, self.held = <int *>address(where), <int *>address(occupants), <float *>address(held)
        self.tally = Tally(<float *>address(sums), <int *>address(touched), 0)

    cdef float gain_at(self, int v, int location) noexcept nogil:
        """With all others where they are. It goes through the shorter of the two lists of arcs."""
        cdef int e, f
        cdef float gain = self.prize(v, location)
        if degree(self.a, v) <= degree(self.b, location):
            for e in range(self.a.starts[v], self.a.starts[v + 1]):
                f = find_arc(self.b, location, self.where[self.a.links[e].other])
                gain += overlap(self.a, e, self.b, f) if f >= 0 else 0
        else:
            for f in range(self.b.starts[location], self.b.starts[location + 1]):
                e = find_arc(self.a, v, self.occupants[self.b.links[f].other])
                gain += overlap(self.a, e, self.b, f) if e >= 0 else 0
        self.monitor.work += LOOK_UP_WORK * (1 + min(degree(self.a, v), degree(self.b, location)))
        return gain

    cdef float swap_gain(self, int r, int s) noexcept nogil:
        cdef int k = self.where[r], m = self.where[s], e = find_arc(self.a, r, s)
        cdef int f = find_arc(self.b, k, m) if e >= 0 else -1
        cdef float gain = self.gain_at(r, m) + self.gain_at(s, k) - self.held[k] - self.held[m]
        # Their own arc is in both of the old gains, and in neither of the new.
        return gain + (overlap(self.a, e, self.b, f) + crossed_overlap(self.a, e, self.b, f) if f >= 0 else 0)

    cdef float share_out(self, int v, float sign) noexcept nogil:
        """Add what v's arcs gain to what its neighbours hold, and return the sum."""
        cdef int e, f, location = self.where[v]
        cdef float gain, total = 0
        if degree(self.a, v) <= degree(self.b, location):
            for e in range(self.a.starts[v], self.a.starts[v + 1]):
                f = find_arc(self.b, location, self.where[self.a.links[e].other])
                if f >= 0:
                    gain = overlap(self.a, e, self.b, f)
                    self.held[self.b.links[f].other] += sign * gain
                    total += gain
        else:
            for f in range(self.b.starts[location], self.b.starts[location + 1]):
                e = find_arc(self.a, v, self.occupants[self.b.links[f].other])
                if e >= 0:
                    gain = overlap(self.a, e, self.b, f)
                    self.held[self.b.links[f].other] += sign * gain
                    total += gain
        self.monitor.work += LOOK_UP_WORK * (1 + min(degree(self.a, v), degree(self.b, location)))
        return total

    cdef void swap(self, int r, int s) noexcept nogil:
        cdef int k = self.where[r], m = self.where[s], e = find_arc(self.a, r, s)
        cdef int f = find_arc(self.b, k, m) if e >= 0 else -1
        cdef float before = self.share_out(r, -1) + self.share_out(s, -1) + self.prize(r, k) + self.prize(s, m)
        self.where[r], self.where[s], self.occupants[k], self.occupants[m] = m, k, s, r
        cdef float of_r = self.share_out(r, 1) + self.prize(r, m), of_s = self.share_out(s, 1) + self.prize(s, k)
        self.held[m], self.held[k] = of_r, of_s
        self.gain += of_r + of_s - before
        if f >= 0:
            self.gain += overlap(self.a, e, self.b, f) - crossed_overlap(self.a, e, self.b, f)
        self.monitor.moves += 1

    cdef void recompute(self) noexcept nogil:
        cdef int v
        self.gain = 0
        for v in range(self.n):
            self.occupants[self.where[v]] = v
        for v in range(self.n):
            self.held[self.where[v]] = self.gain_at(v, self.where[v])
            self.gain += (<double>self.held[self.where[v]] + self.prize(v, self.where[v])) / 2

    def place(self, permutation):
        self.arrays[0][:] = permutation
        with nogil:
            self.recompute()

    def place_changed(self, permutation, const int[::1] vertices, const int[::1] locations):
        """Each of the vertices in turn changes places with whoever is at its location."""
        cdef int i
        self.arrays[0][:], self.arrays[1][permutation] = permutation, np.arange(self.n, dtype=np.intc)
        with nogil:
            for i in range(vertices.shape[0]):
                self.put(vertices[i], locations[i])
            self.recompute()

    @property
    def permutation(self):
        return self.arrays[0].copy()

    @property
    def gains(self):
        """What each vertex gains where it is."""
        return self.arrays[2][self.arrays[0]]
