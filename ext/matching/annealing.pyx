"""Sweeps of heat-bath annealing over an alignment, which consider only the swaps that would match an edge."""

cimport cython
from libc.float cimport FLT_MAX

from ..placement.graph cimport Adjacency, degree, find_arc, weight_back
from .alignment cimport Alignment
from .overlap cimport Tally, crossed_overlap, overlap, tally_arcs, tally_one

import numpy as np

cdef enum:
    NOISE_COUNT = 4096  # a power of two, so that a mask wraps an index

    # Estimated cycles.
    VISIT_WORK = 4  # of deciding whether a vertex gets a move
    MOVE_WORK = 60
    NEIGHBOUR_WORK = 32
    ARC_WORK = 4
    CANDIDATE_WORK = 4


# The location that a vertex has drawn for a swap.
cdef struct Choice:
    int location
    float key    # what the two vertices would gain after the swap, less what the partner gains now, plus the noise
    float noise


def _gumbel_noise():
    """Return evenly spaced quantiles of the Gumbel distribution, -log(-log(u)), in a fixed random order.

    If each gain g gets such noise times T, the largest sum belongs to g with a probability in proportion to exp(g / T).
    That is a draw from the heat bath, without an exponential for each candidate (the Gumbel-max trick).
    """
    count = <int>NOISE_COUNT
    uniform = (np.random.default_rng(0).permutation(count) + 0.5) / count
    return -np.log(-np.log(uniform)).astype(np.float32)


@cython.final
cdef class GuidedSweeper:
    """Moves in which a vertex draws among all swaps that would lay one of its arcs, or of its partner's, on an arc.

    Those swaps are found two steps away. The vertex gains next to the locations of its neighbours, and a partner gains
    at the vertex's location if it has a neighbour next to it. From one neighbour, a vertex of degree d follows at most
    min(d * d * `width`, `widest`) arcs.
    """

    cdef Alignment alignment
    cdef const float[::1] noise
    cdef const unsigned char[::1] is_free
    cdef int width, widest
    cdef int most_followed  # the limit on the arcs from one neighbour, in the current move
    cdef bint is_sampled    # whether that limit has left arcs out of the tally

    def __init__(self, Alignment alignment, width, widest):
        self.alignment = alignment
        self.width = width
        self.widest = widest
        self.noise = _gumbel_noise()

    def sweep(self, const int[::1] movers, const float[::1] chances, is_free, int sweeps, float temperature):
        """Give each of the movers a move in each sweep, with its chance. `is_free` marks the locations that change."""
        cdef int _, i
        self.is_free = is_free
        with nogil:
            for _ in range(sweeps):
                for i in range(movers.shape[0]):
                    if self.alignment.stream.uniform() < chances[i]:
                        if self.move(movers[i], temperature):
                            break
                if self.alignment.monitor.spend(VISIT_WORK * movers.shape[0]):
                    break

    cdef bint move(self, int v, float temperature) noexcept nogil:
        """Draw a swap for v from the heat bath, or leave v where it is. Return whether the search must stop."""
        cdef int here = self.alignment.where[v]
        cdef int first_noise = self.alignment.stream.below(NOISE_COUNT)
        cdef int work = self.tally_candidates(v)
        cdef Choice choice = self.choose(v, temperature, first_noise)
        cdef float noise_of_staying
        cdef int partner

        if choice.location != here:
            partner = self.alignment.occupants[choice.location]
            noise_of_staying = temperature * self.noise[self.alignment.stream.below(NOISE_COUNT)]
            if self.is_sampled:
                # The tally has missed some arcs, so the chosen swap is evaluated exactly.
                choice.key = self.alignment.held[here] + self.alignment.swap_gain(v, partner)
                choice.key += choice.noise
            if choice.key - self.alignment.held[here] >= noise_of_staying:
                self.alignment.swap(v, partner)
        return self.alignment.monitor.spend(MOVE_WORK + work + CANDIDATE_WORK * self.alignment.tally.count)

    cdef inline int tally_candidates(self, int v) noexcept nogil:
        """Tally, by the partner's location, what v and the partner would gain after a swap. Return the work."""
        cdef const Adjacency *a = self.alignment.a
        cdef const Adjacency *b = self.alignment.b
        cdef const int *where = self.alignment.where
        cdef Tally *tally = &self.alignment.tally
        cdef int here = where[v]
        cdef int work = 0
        cdef int e, f, location, occupant

        cdef int capped_degree = min(max(degree(a, v), 1), self.widest)  # capped so that its square cannot overflow
        self.most_followed = min(capped_degree * capped_degree * self.width, self.widest)
        self.is_sampled = False
        tally.count = 0

        # What v would gain next to each neighbour's location.
        for e in range(a.starts[v], a.starts[v + 1]):
            location = where[a.links[e].other]
            work += self.follow_arcs(b, location, NULL, a.links[e].weight, weight_back(a, e))
            f = find_arc(b, here, location)
            if f >= 0:
                # A swap with this neighbour keeps their edge matched, as in `Alignment.swap_gain`.
                tally_one(tally, location, overlap(a, e, b, f) + crossed_overlap(a, e, b, f))

        # What a partner would gain here, through its edges to the occupants of the neighbouring locations.
        for f in range(b.starts[here], b.starts[here + 1]):
            occupant = self.alignment.occupants[b.links[f].other]
            work += self.follow_arcs(a, occupant, where, b.links[f].weight, weight_back(b, f))

        self.alignment.tally_prizes(v)
        # One location at random lets v reach places that no edge leads to.
        tally_one(tally, self.alignment.stream.below(self.alignment.n), 0)
        return work

    cdef inline int follow_arcs(
        self, const Adjacency *graph, int vertex, const int *locations, float out, float back
    ) noexcept nogil:
        """Tally a vertex's arcs, or a random run of them if they are too many. Return the work."""
        cdef int first = graph.starts[vertex]
        cdef int count = degree(graph, vertex)
        if count > self.most_followed:
            first += self.alignment.stream.below(count - self.most_followed + 1)
            count = self.most_followed
            self.is_sampled = True
        tally_arcs(&self.alignment.tally, graph, first, first + count, locations, out, back)
        return NEIGHBOUR_WORK + ARC_WORK * count

    cdef inline Choice choose(self, int v, float temperature, int first_noise) noexcept nogil:
        """Return the free location with the largest key, or v's own if there is none. This clears the tally's sums."""
        cdef Tally *tally = &self.alignment.tally
        cdef const float *held = self.alignment.held
        cdef const float *noises = &self.noise[0]
        cdef int here = self.alignment.where[v]
        cdef Choice best = Choice(here, -FLT_MAX, 0)
        cdef int i, location, partner
        cdef float noise, key
        for i in range(tally.count):
            location = tally.touched[i]
            noise = temperature * noises[(first_noise + i) & (NOISE_COUNT - 1)]
            key = tally.sums[location] - held[location] + noise
            tally.sums[location] = 0
            if self.alignment.has_linear:
                partner = self.alignment.occupants[location]
                key += self.alignment.prize(v, location) + self.alignment.prize(partner, here)
            if key > best.key and location != here and self.is_free[location]:
                best = Choice(location, key, noise)
        return best
