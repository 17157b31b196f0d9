"""Softassign on a few candidates for each vertex: mean-field annealing under Sinkhorn's scaling."""

cimport cython
from libc.math cimport expf, logf

from ..state.selection cimport Keyed, keyed_array, select
from .alignment cimport Alignment
from ..placement.graph cimport Adjacency, degree, weight_back
from .overlap cimport Tally, tally_arcs, tally_one

import numpy as np

cdef enum:
    FEATURES = 8
    NEGLIGIBLE = 12  # a score this far below the best has no share worth keeping


cdef inline float unlikeness(const float *x, const float *y) noexcept nogil:
    cdef int i
    cdef float halves[4]
    for i in range(4):
        halves[i] = (x[i] - y[i]) * (x[i] - y[i]) + (x[i + 4] - y[i + 4]) * (x[i + 4] - y[i + 4])
    return (halves[0] + halves[2]) + (halves[1] + halves[3])


def most_alike(const float[:, ::1] first, const float[:, ::1] second, const int[::1] firsts, int window, int count):
    """For each row i of `first`, the nearest of the `window` rows of `second` from firsts[i] on."""
    cdef int[:, ::1] nearest = np.empty((len(first), count), np.intc)
    cdef Keyed[::1] ranking = keyed_array(4 * count)
    cdef int v, k, ties, listed
    cdef float limit
    with nogil:
        for v in range(first.shape[0]):
            listed, limit = 0, 3e38
            for k in range(firsts[v], firsts[v] + window):
                ranking[listed] = Keyed(unlikeness(&first[v, 0], &second[k, 0]), k)
                listed += ranking[listed].key < limit
                if listed == 4 * count:
                    select(&ranking[0], listed, count - 1, &ties)
                    listed, limit = count, ranking[count - 1].key
            select(&ranking[0], listed, count - 1, &ties)
            for k in range(count):
                nearest[v, k] = ranking[k].item
    return nearest.base


@cython.final
cdef class Softassign:
    """Each vertex has shares in up to `most` locations. A share is in proportion to exp(score), where

        score = beta * (its gain there, given the others' shares) - gamma * unlikeness of the features - price.

    Candidates come from the neighbours' shares and from `nearest`. Prices rise until no location is overfull.
    A share s is followed to a location's neighbours only if s >= least_share, and they are at most s * reach.
    """

    cdef Alignment alignment
    cdef const float[:, ::1] first_features, second_features
    cdef const int[:, ::1] nearest
    cdef int[:, ::1] candidates
    cdef float[:, ::1] shares, scores
    cdef int[::1] counts
    cdef float[::1] prices, loads, rests
    cdef Keyed[::1] ranking
    cdef const unsigned char[::1] is_free
    cdef const int[::1] free_locations
    cdef float least_share, reach
    cdef int most

    def __init__(self, Alignment alignment, first_features, second_features, nearest, most, least_share, reach):
        n = alignment.n
        self.alignment, self.first_features, self.second_features = alignment, first_features, second_features
        self.nearest, self.most, self.least_share, self.reach = nearest, most, least_share, reach
        self.candidates, self.counts = np.zeros((n, most), np.intc), np.zeros(n, np.intc)
        self.shares, self.scores = np.zeros((2, n, most), np.float32)
        self.prices, self.loads, self.rests = np.zeros((3, n), np.float32)
        self.ranking = keyed_array(n + 1)

    def begin(self, is_free):
        """The occupants of the other locations stay where the alignment has them."""
        cdef int k, v
        self.is_free, self.free_locations = is_free, np.flatnonzero(is_free).astype(np.intc)
        self.prices[:] = 0
        for k in range(self.alignment.n):
            v = self.alignment.occupants[k]
            self.counts[v], self.candidates[v, 0], self.shares[v, 0] = not self.is_free[k], k, 1

    def sweep(self, const int[::1] movers, float beta, float gamma, float background, int scalings):
        """`background` is the score of staying undecided."""
        cdef int i, _
        with nogil:
            for i in range(movers.shape[0]):
                if self.update(movers[i], beta, gamma, background):
                    break
            for _ in range(scalings):
                self.scale(movers)

    cdef bint update(self, int v, float beta, float gamma, float background) noexcept nogil:
        cdef const Adjacency *a = self.alignment.a
        cdef const Adjacency *b = self.alignment.b
        cdef Tally *tally = &self.alignment.tally
        cdef int e, i, k, u, ties, count = 0, work = 0
        cdef float share, out, back, score, top = -3e38, total = 0
        tally.count = 0
        for e in range(a.starts[v], a.starts[v + 1]):
            u = a.links[e].other
            for i in range(self.counts[u]):
                k, share = self.candidates[u, i], self.shares[u, i]
                if share >= self.least_share and share * self.reach >= degree(b, k):
                    out, back = share * a.links[e].weight, share * weight_back(a, e)
                    tally_arcs(tally, b, b.starts[k], b.starts[k + 1], NULL, out, back)
                    work += degree(b, k) + 4
        for i in range(self.nearest.shape[1]):
            tally_one(tally, self.nearest[v, i], 1e-20)
        self.alignment.touch_prizes(v)
        for i in range(tally.count):
            k = tally.touched[i]
            if self.is_free[k] and tally.sums[k] != 0:
                score = beta * (tally.sums[k] + self.alignment.prize(v, k)) - self.prices[k]
                score -= gamma * unlikeness(&self.first_features[v, 0], &self.second_features[k, 0])
                self.ranking[count] = Keyed(-score, k)
                count += score > top - NEGLIGIBLE
                top = max(top, score)
            tally.sums[k] = 0
        if count > self.most:
            select(&self.ranking[0], count, self.most, &ties)
        self.counts[v] = min(count, self.most)
        top = max(top, background)
        for i in range(count):
            share = expf(-self.ranking[i].key - top)
            total += share
            if i < self.most:
                self.candidates[v, i], self.shares[v, i] = self.ranking[i].item, share
        total += expf(background - top)
        self.rests[v] = 1
        for i in range(self.counts[v]):
            self.shares[v, i] /= total
            self.rests[v] -= self.shares[v, i]
        self.rests[v] = max(self.rests[v], 1e-6)
        return self.alignment.monitor.spend(200 + 4 * work + 14 * tally.count + 40 * count)

    cdef void scale(self, const int[::1] movers) noexcept nogil:
        cdef int i, j, k, v
        cdef float total, step
        for j in range(self.free_locations.shape[0]):
            self.loads[self.free_locations[j]] = 1e-9
        for j in range(movers.shape[0]):
            v = movers[j]
            for i in range(self.counts[v]):
                self.loads[self.candidates[v, i]] += self.shares[v, i]
        for j in range(self.free_locations.shape[0]):
            k = self.free_locations[j]
            step = max(logf(self.loads[k]), -min(self.prices[k], 1))
            self.prices[k] += step
            self.loads[k] = expf(-step)
        for j in range(movers.shape[0]):
            v = movers[j]
            total = self.rests[v]
            for i in range(self.counts[v]):
                self.shares[v, i] *= self.loads[self.candidates[v, i]]
                total += self.shares[v, i]
            self.rests[v] /= total
            for i in range(self.counts[v]):
                self.shares[v, i] /= total
            self.alignment.monitor.work += 6 * self.counts[v] + 40

    def harden(self, movers):
        """Make the alignment of the shares, the largest first."""
        rows, columns = np.nonzero(np.arange(self.most) < self.counts.base[movers, None])
        rows = movers[rows]
        order = np.argsort(-self.shares.base[rows, columns], kind="stable")
        cdef int[::1] vertices = rows[order], locations = self.candidates.base[rows, columns][order]
        cdef unsigned char[::1] is_taken = np.zeros(self.alignment.n, np.uint8)
        cdef int i
        with nogil:
            for i in range(vertices.shape[0]):
                if not is_taken[locations[i]] and not is_taken[self.alignment.where[vertices[i]]]:
                    is_taken[locations[i]] = True
                    self.alignment.put(vertices[i], locations[i])
            self.alignment.recompute()
