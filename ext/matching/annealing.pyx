"""Heat-bath sweeps for an alignment, guided by matched neighbours."""

cimport cython

from .alignment cimport Alignment
from ..placement.graph cimport Adjacency, degree, find_arc, weight_back
from .overlap cimport Tally, crossed_overlap, overlap, tally_arcs, tally_one

import numpy as np

cdef enum:
    NOISES = 4096


def _gumbel_noise():
    """The largest of some gains, each plus such noise times the temperature, is a draw from the heat bath."""
    return -np.log(-np.log((np.random.default_rng(0).permutation(NOISES) + 0.5) / <int>NOISES)).astype(np.float32)


@cython.final
cdef class GuidedSweeper:
    """A vertex weighs every swap that would lay one of its arcs, or one of its partner's, on an arc.

    These are found two steps away: at the neighbours of its neighbours' locations, and the other way round. From one
    neighbour, a vertex of degree d follows at most min(d * d * `width`, `widest`) arcs.
    `is_free` marks the locations that may change.
    """

    cdef Alignment alignment
    cdef const float[::1] noise
    cdef const unsigned char[::1] is_free
    cdef int width, widest, followed
    cdef bint is_partial

    def __init__(self, Alignment alignment, width, widest):
        self.alignment, self.width, self.widest, self.noise = alignment, width, widest, _gumbel_noise()

    def sweep(self, const int[::1] movers, const float[::1] chances, is_free, int sweeps, float temperature):
        """Each mover has its chance of a move in each sweep."""
        cdef int _, i
        self.is_free = is_free
        with nogil:
            for _ in range(sweeps):
                for i in range(movers.shape[0]):
                    if self.alignment.stream.uniform() < chances[i] and self.move(movers[i], temperature):
                        break
                if self.alignment.monitor.spend(4 * movers.shape[0]):
                    break

    cdef inline int follow(self, const Adjacency *graph, int v, const int *at, float out, float back) noexcept nogil:
        cdef int first = graph.starts[v], count = degree(graph, v)
        if count > self.followed:
            first += self.alignment.stream.below(count - self.followed + 1)
            count, self.is_partial = self.followed, True
        tally_arcs(&self.alignment.tally, graph, first, first + count, at, out, back)
        return count + 8

    cdef int gather(self, int v) noexcept nogil:
        """Tally, by the partner's location, what the two would gain after a swap. Returns the work."""
        cdef const Adjacency *a = self.alignment.a
        cdef const Adjacency *b = self.alignment.b
        cdef const int *where = self.alignment.where
        cdef int e, f, other, work = 0, here = where[v]
        for e in range(a.starts[v], a.starts[v + 1]):
            other = where[a.links[e].other]
            work += self.follow(b, other, NULL, a.links[e].weight, weight_back(a, e))
            f = find_arc(b, here, other)
            if f >= 0:
                tally_one(&self.alignment.tally, other, overlap(a, e, b, f) + crossed_overlap(a, e, b, f))
        for f in range(b.starts[here], b.starts[here + 1]):
            other = self.alignment.occupants[b.links[f].other]
            work += self.follow(a, other, where, b.links[f].weight, weight_back(b, f))
        return work

    cdef bint move(self, int v, float temperature) noexcept nogil:
        """True if the search must stop."""
        cdef Tally *tally = &self.alignment.tally
        cdef const float *held = self.alignment.held
        cdef const float *noise = &self.noise[0]
        cdef int i, k, offset_of_best = 0, here = self.alignment.where[v], best = here
        cdef int offset = self.alignment.stream.below(NOISES)
        cdef float key, best_key = -3e38
        tally.count, self.is_partial = 0, False
        self.followed = min(max(degree(self.alignment.a, v), 1), self.widest)
        self.followed = min(self.followed * self.followed * self.width, self.widest)
        cdef int work = self.gather(v)
        self.alignment.touch_prizes(v)
        tally_one(tally, self.alignment.stream.below(self.alignment.n), 0)
        for i in range(tally.count):
            k = tally.touched[i]
            key = tally.sums[k] - held[k] + temperature * noise[(offset + i) & (NOISES - 1)]
            tally.sums[k] = 0
            if self.alignment.has_linear:
                key += self.alignment.prize(v, k) + self.alignment.prize(self.alignment.occupants[k], here)
            if key > best_key and k != here and self.is_free[k]:
                best, best_key, offset_of_best = k, key, i
        if best != here:
            key = temperature * noise[self.alignment.stream.below(NOISES)]
            if self.is_partial:
                best_key = held[here] + self.alignment.swap_gain(v, self.alignment.occupants[best])
                best_key += temperature * noise[(offset + offset_of_best) & (NOISES - 1)]
            if best_key - held[here] >= key:
                self.alignment.swap(v, self.alignment.occupants[best])
        return self.alignment.monitor.spend(60 + 4 * work + 4 * tally.count)
