"""The current solution of a matching search, in which a swap takes O(degree) look-ups to evaluate and to make."""

cimport cython

from ..placement.graph cimport Graph, address, degree, find_arc
from ..state.monitor cimport Monitor
from ..state.random cimport Stream
from .overlap cimport Tally, crossed_overlap, overlap

import numpy as np

cdef enum:
    LOOK_UP_WORK = 25  # the estimated cycles of a binary search among a vertex's arcs


@cython.final
cdef class Alignment:
    """An assignment of the first graph's n vertices to the second graph's n vertices, which are called locations.

    The searches maximise its gain. With v at location p(v), that is

        sum over edges {u, v} of overlap({u, v}, {p(u), p(v)})  +  sum over vertices v of prize(v, p(v)).

    The prize is the weight of the arc from v to the location in `prizes`, plus the product of the weights of their
    loops. `loops` has a row for each graph.
    """

    def __init__(self, Graph first, Graph second, Graph prizes, loops, Monitor monitor, Stream stream):
        self.monitor = monitor
        self.stream = stream
        self.n = first.g.n
        self.first = first
        self.second = second
        self.a = &first.g
        self.b = &second.g

        self.prizes = prizes
        self.first_loops = loops[0]
        self.second_loops = loops[1]
        self.has_linear = len(prizes.others) > 0 or (loops[0].any() and loops[1].any())

        self.where_array = np.arange(self.n, dtype=np.intc)
        self.occupants_array = np.arange(self.n, dtype=np.intc)
        self.held_array = np.zeros(self.n, np.float32)
        self.where = <int *>address(self.where_array)
        self.occupants = <int *>address(self.occupants_array)
        self.held = <float *>address(self.held_array)

        # A sum of mixed signs may return to zero, and its location is then listed again. So the list needs room for
        # every addition that one move can make, and not only for n locations.
        arcs = len(first.others) + len(second.others)
        self.sums_array = np.zeros(self.n, np.float32)
        self.touched_array = np.empty(2 * self.n + 3 * arcs + 1, np.intc)
        self.tally = Tally(<float *>address(self.sums_array), <int *>address(self.touched_array), 0)

    @property
    def permutation(self):
        """A new array with each vertex's location."""
        return self.where_array.copy()

    @property
    def gains(self):
        """A new array with what each vertex gains where it is. An edge counts in full at both its ends."""
        return self.held_array[self.where_array]

    def place(self, permutation):
        """Put each vertex at its location in the permutation."""
        self.where_array[:] = permutation
        with nogil:
            self.recompute()

    def place_changed(self, permutation, const int[::1] vertices, const int[::1] locations):
        """Take the permutation, and then swap each of the vertices in turn with the occupant of its given location."""
        cdef int i
        self.where_array[:] = permutation
        self.occupants_array[permutation] = np.arange(self.n, dtype=np.intc)
        with nogil:
            for i in range(vertices.shape[0]):
                self.put(vertices[i], locations[i])
            self.recompute()

    cdef void recompute(self) noexcept nogil:
        """Compute the occupants and all gains from `where`."""
        cdef int v, location
        for v in range(self.n):
            self.occupants[self.where[v]] = v
        self.gain = 0
        for v in range(self.n):
            location = self.where[v]
            self.held[location] = self.gain_at(v, location)
            # An edge is held at both its ends and a prize at one, so the prize is added again before halving.
            self.gain += (<double>self.held[location] + self.prize(v, location)) / 2

    cdef float gain_at(self, int v, int location) noexcept nogil:
        """Return what v would gain at a location, with all other vertices where they are.

        It goes through the shorter of the two lists of arcs and searches the longer, which keeps hubs cheap.
        """
        cdef int e, f
        cdef float gain = self.prize(v, location)
        if degree(self.a, v) <= degree(self.b, location):
            for e in range(self.a.starts[v], self.a.starts[v + 1]):
                f = find_arc(self.b, location, self.where[self.a.links[e].other])
                if f >= 0:
                    gain += overlap(self.a, e, self.b, f)
        else:
            for f in range(self.b.starts[location], self.b.starts[location + 1]):
                e = find_arc(self.a, v, self.occupants[self.b.links[f].other])
                if e >= 0:
                    gain += overlap(self.a, e, self.b, f)
        self.monitor.work += LOOK_UP_WORK * (1 + min(degree(self.a, v), degree(self.b, location)))
        return gain

    cdef float swap_gain(self, int r, int s) noexcept nogil:
        """Return by how much the gain would rise if the vertices r and s changed places."""
        cdef int at_r = self.where[r]
        cdef int at_s = self.where[s]
        cdef float rise = self.gain_at(r, at_s) + self.gain_at(s, at_r) - self.held[at_r] - self.held[at_s]

        # An edge between r and s was subtracted twice, and is in neither new gain, though the swap only reverses it.
        cdef int e = find_arc(self.a, r, s)
        cdef int f
        if e >= 0:
            f = find_arc(self.b, at_r, at_s)
            if f >= 0:
                rise += overlap(self.a, e, self.b, f) + crossed_overlap(self.a, e, self.b, f)
        return rise

    cdef void swap(self, int r, int s) noexcept nogil:
        """Let the vertices r and s change places, and update all gains."""
        cdef int at_r = self.where[r]
        cdef int at_s = self.where[s]
        cdef float old_gains = self.credit_neighbours(r, -1)
        old_gains += self.credit_neighbours(s, -1)
        old_gains += self.prize(r, at_r)
        old_gains += self.prize(s, at_s)

        self.where[r] = at_s
        self.where[s] = at_r
        self.occupants[at_r] = s
        self.occupants[at_s] = r
        self.monitor.moves += 1

        cdef float gain_of_r = self.credit_neighbours(r, 1) + self.prize(r, at_s)
        cdef float gain_of_s = self.credit_neighbours(s, 1) + self.prize(s, at_r)
        self.held[at_s] = gain_of_r
        self.held[at_r] = gain_of_s
        self.gain += gain_of_r + gain_of_s - old_gains

        # An edge between r and s was counted twice, both in the old gains and, reversed, in the new.
        cdef int e = find_arc(self.a, r, s)
        cdef int f
        if e >= 0:
            f = find_arc(self.b, at_r, at_s)
            if f >= 0:
                self.gain += overlap(self.a, e, self.b, f) - crossed_overlap(self.a, e, self.b, f)

    cdef float credit_neighbours(self, int v, float sign) noexcept nogil:
        """Add `sign` times the gain of each of v's arcs to what its far end holds. Return the sum of those gains."""
        cdef int location = self.where[v]
        cdef float total = 0
        cdef float gain
        cdef int e, f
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
