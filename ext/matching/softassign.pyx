"""Softassign (Gold and Rangarajan 1996) on a few candidate locations for each vertex.

It is mean-field annealing: a vertex holds fractional *shares* in locations, and Sinkhorn's scaling keeps the shares in
each location from adding up to more than 1.
"""

cimport cython
from libc.float cimport FLT_MAX
from libc.math cimport expf, logf

from ..placement.graph cimport Adjacency, degree, weight_back
from ..state.selection cimport Keyed, keyed_array, select
from .alignment cimport Alignment
from .overlap cimport Tally, tally_arcs, tally_candidate

import numpy as np

cdef enum:
    HALF_OF_THE_FEATURES = 4  # a vertex has 8, as search/matching/features.py makes them
    NEGLIGIBLE_SCORE = 12     # a score this far below the best has exp(-12) of its share, which is not worth keeping
    SHORTLIST_FACTOR = 4      # `most_alike` lists so many times the rows wanted before it drops the worse ones

    # Estimated cycles.
    UPDATE_WORK = 200
    SHARE_WORK = 16
    ARC_WORK = 4
    CANDIDATE_WORK = 14
    EXPONENTIAL_WORK = 40
    SCALED_VERTEX_WORK = 40
    SCALED_SHARE_WORK = 6

cdef double LEAST_UNDECIDED_SHARE = 1e-6  # keeps a vertex's total positive, whatever the scaling does to its shares
cdef double LEAST_LOAD = 1e-9             # keeps the logarithm of an empty location's load finite


cdef inline float feature_distance(const float *x, const float *y) noexcept nogil:
    """Return the squared Euclidean distance between two vertices' features."""
    # Four independent sums let the compiler use one vector for them.
    cdef float sums[HALF_OF_THE_FEATURES]
    cdef float low, high
    cdef int i
    for i in range(HALF_OF_THE_FEATURES):
        low = x[i] - y[i]
        high = x[i + HALF_OF_THE_FEATURES] - y[i + HALF_OF_THE_FEATURES]
        sums[i] = low * low + high * high
    return (sums[0] + sums[2]) + (sums[1] + sums[3])


def most_alike(
    const float[:, ::1] first, const float[:, ::1] second, const int[::1] window_starts, int window, int count
):
    """Return for each row v of `first` the `count` nearest among `window` rows of `second`, from window_starts[v]."""
    cdef int[:, ::1] nearest = np.empty((len(first), count), np.intc)
    cdef Keyed[::1] shortlist = keyed_array(SHORTLIST_FACTOR * count)
    cdef int v, row, i, listed, ties_end
    cdef float limit  # a row at this distance or more cannot be among the nearest
    with nogil:
        for v in range(first.shape[0]):
            listed = 0
            limit = FLT_MAX
            for row in range(window_starts[v], window_starts[v] + window):
                # The row is always written, and kept only if it is near enough, which saves a branch.
                shortlist[listed] = Keyed(feature_distance(&first[v, 0], &second[row, 0]), row)
                listed += shortlist[listed].key < limit
                if listed == SHORTLIST_FACTOR * count:
                    select(&shortlist[0], listed, count - 1, &ties_end)
                    listed = count
                    limit = shortlist[count - 1].key
            select(&shortlist[0], listed, count - 1, &ties_end)
            for i in range(count):
                nearest[v, i] = shortlist[i].item
    return nearest.base


@cython.final
cdef class Softassign:
    """The shares of an alignment's vertices in its locations. A share is in proportion to exp(score), where

        score = beta * (the vertex's gain there, given the others' shares) - gamma * (distance of features) - price.

    A vertex's candidates are its row of `nearest`, and the locations next to those in which its neighbours have shares.
    It keeps as many as `nearest` has columns. A location's price rises until it is no longer overfull.

    To save time, a share s is followed to its location's neighbours only if s >= `least_share`, and if there are at
    most s * `reach` of them.
    """

    cdef Alignment alignment
    cdef const float[:, ::1] first_features, second_features
    cdef const int[:, ::1] nearest
    cdef int most_candidates
    cdef float least_share, reach

    # For each vertex.
    cdef int[::1] counts  # of its candidates
    cdef int[:, ::1] candidates
    cdef float[:, ::1] shares
    cdef float[::1] undecided  # the share that it holds in none of its candidates

    # For each location.
    cdef const unsigned char[::1] is_free
    cdef float[::1] prices
    cdef float[::1] loads    # the sum of the shares in it
    cdef float[::1] factors  # by which the last change of its price scales those shares

    cdef const int[::1] free_locations
    cdef Keyed[::1] ranking  # the candidates of the vertex that is being updated, with minus their scores as keys

    def __init__(self, Alignment alignment, first_features, second_features, nearest, least_share, reach):
        n = alignment.n
        self.alignment = alignment
        self.first_features = first_features
        self.second_features = second_features
        self.nearest = nearest
        self.most_candidates = nearest.shape[1]
        self.least_share = least_share
        self.reach = reach
        self.counts = np.zeros(n, np.intc)
        self.candidates = np.zeros((n, self.most_candidates), np.intc)
        self.shares = np.zeros((n, self.most_candidates), np.float32)
        self.undecided = np.zeros(n, np.float32)
        self.prices = np.zeros(n, np.float32)
        self.loads = np.zeros(n, np.float32)
        self.factors = np.zeros(n, np.float32)
        self.ranking = keyed_array(n + 1)

    def begin(self, is_free):
        """Take all shares from the occupants of the free locations. Each other vertex holds the whole of its own."""
        cdef int location, v
        self.is_free = is_free
        self.free_locations = np.flatnonzero(is_free).astype(np.intc)
        self.prices[:] = 0
        for location in range(self.alignment.n):
            v = self.alignment.occupants[location]
            if self.is_free[location]:
                self.counts[v] = 0
            else:
                self.counts[v] = 1
                self.candidates[v, 0] = location
                self.shares[v, 0] = 1

    def sweep(self, const int[::1] movers, float beta, float gamma, float undecided_score, int scalings):
        """Update the shares of each of the movers in turn, and then make so many steps of Sinkhorn's scaling."""
        cdef int i, _
        with nogil:
            for i in range(movers.shape[0]):
                if self.update(movers[i], beta, gamma, undecided_score):
                    break
            for _ in range(scalings):
                self.update_prices(movers)
                self.rescale_shares(movers)

    def harden(self, movers):
        """Round the shares to an alignment: from the largest down, each puts its vertex at its location if it can."""
        is_candidate = np.arange(self.most_candidates) < self.counts.base[movers, None]
        mover_indices, columns = np.nonzero(is_candidate)
        rows = movers[mover_indices]
        order = np.argsort(-self.shares.base[rows, columns], kind="stable")
        cdef int[::1] vertices = rows[order]
        cdef int[::1] locations = self.candidates.base[rows, columns][order]
        cdef unsigned char[::1] is_taken = np.zeros(self.alignment.n, np.uint8)
        cdef bint is_placed
        cdef int i
        with nogil:
            for i in range(vertices.shape[0]):
                is_placed = is_taken[self.alignment.where[vertices[i]]]
                if not is_placed and not is_taken[locations[i]]:
                    is_taken[locations[i]] = True
                    self.alignment.put(vertices[i], locations[i])
            self.alignment.recompute()

    cdef bint update(self, int v, float beta, float gamma, float undecided_score) noexcept nogil:
        """Choose v's candidates and shares anew. Return whether the search must stop."""
        cdef float best_score
        cdef int work = UPDATE_WORK + self.tally_expected_gains(v)
        cdef int ranked = self.rank_candidates(v, beta, gamma, &best_score)
        self.set_shares(v, ranked, best_score, undecided_score)
        work += CANDIDATE_WORK * self.alignment.tally.count + EXPONENTIAL_WORK * ranked
        return self.alignment.monitor.spend(work)

    cdef inline int tally_expected_gains(self, int v) noexcept nogil:
        """Tally what v's edges would gain at each candidate, given its neighbours' shares. Return the work."""
        cdef const Adjacency *a = self.alignment.a
        cdef const Adjacency *b = self.alignment.b
        cdef Tally *tally = &self.alignment.tally
        cdef int work = 0
        cdef int e, i, neighbour, location
        cdef float share, out, back
        tally.count = 0
        for e in range(a.starts[v], a.starts[v + 1]):
            neighbour = a.links[e].other
            for i in range(self.counts[neighbour]):
                location = self.candidates[neighbour, i]
                share = self.shares[neighbour, i]
                if share >= self.least_share and share * self.reach >= degree(b, location):
                    out = share * a.links[e].weight
                    back = share * weight_back(a, e)
                    tally_arcs(tally, b, b.starts[location], b.starts[location + 1], NULL, out, back)
                    work += SHARE_WORK + ARC_WORK * degree(b, location)
        for i in range(self.nearest.shape[1]):
            tally_candidate(tally, self.nearest[v, i])
        self.alignment.tally_prizes(v)
        return work

    cdef inline int rank_candidates(self, int v, float beta, float gamma, float *best_score) noexcept nogil:
        """Score the tally's free locations into `ranking`, and clear its sums. Those that v can keep come first.

        Return the length of the ranking, and give the best score.
        """
        cdef Tally *tally = &self.alignment.tally
        cdef float best = -FLT_MAX
        cdef int ranked = 0
        cdef int i, location, ties_end
        cdef float score
        for i in range(tally.count):
            location = tally.touched[i]
            # A location that is listed twice has a sum of zero the second time.
            if self.is_free[location] and tally.sums[location] != 0:
                score = beta * (tally.sums[location] + self.alignment.prize(v, location)) - self.prices[location]
                score -= gamma * feature_distance(&self.first_features[v, 0], &self.second_features[location, 0])
                # The entry is always written, and kept only if its score matters, which saves a branch.
                self.ranking[ranked] = Keyed(-score, location)
                ranked += score > best - NEGLIGIBLE_SCORE
                best = max(best, score)
            tally.sums[location] = 0
        if ranked > self.most_candidates:
            select(&self.ranking[0], ranked, self.most_candidates, &ties_end)
        best_score[0] = best
        return ranked

    cdef inline void set_shares(self, int v, int ranked, float best_score, float undecided_score) noexcept nogil:
        """Give v the softmax of the ranked scores as its shares. Those that it has no room for count as undecided."""
        cdef float largest = max(best_score, undecided_score)  # is subtracted, so that no exponential overflows
        cdef float total = 0
        cdef float weight
        cdef int i
        self.counts[v] = min(ranked, self.most_candidates)
        for i in range(ranked):
            weight = expf(-self.ranking[i].key - largest)
            total += weight
            if i < self.most_candidates:
                self.candidates[v, i] = self.ranking[i].item
                self.shares[v, i] = weight
        total += expf(undecided_score - largest)

        cdef float undecided = 1
        for i in range(self.counts[v]):
            self.shares[v, i] /= total
            undecided -= self.shares[v, i]
        self.undecided[v] = max(undecided, LEAST_UNDECIDED_SHARE)

    cdef void update_prices(self, const int[::1] movers) noexcept nogil:
        """Change each free location's price so that its load would be 1: the columns' half of Sinkhorn's step."""
        cdef int i, j, v, location
        cdef float rise
        for j in range(self.free_locations.shape[0]):
            self.loads[self.free_locations[j]] = LEAST_LOAD
        for j in range(movers.shape[0]):
            v = movers[j]
            for i in range(self.counts[v]):
                self.loads[self.candidates[v, i]] += self.shares[v, i]
        for j in range(self.free_locations.shape[0]):
            location = self.free_locations[j]
            # A rise of log(load) divides the shares by the load. A location may stay underfull, so a price falls by at
            # most 1 in a step, and never below 0.
            rise = max(logf(self.loads[location]), -min(self.prices[location], 1))
            self.prices[location] += rise
            self.factors[location] = expf(-rise)

    cdef void rescale_shares(self, const int[::1] movers) noexcept nogil:
        """Apply the new prices, and make each mover's shares add up to 1 again: the rows' half of Sinkhorn's step."""
        cdef int i, j, v
        cdef float total
        for j in range(movers.shape[0]):
            v = movers[j]
            total = self.undecided[v]
            for i in range(self.counts[v]):
                self.shares[v, i] *= self.factors[self.candidates[v, i]]
                total += self.shares[v, i]
            self.undecided[v] /= total
            for i in range(self.counts[v]):
                self.shares[v, i] /= total
            self.alignment.monitor.work += SCALED_VERTEX_WORK + SCALED_SHARE_WORK * self.counts[v]
