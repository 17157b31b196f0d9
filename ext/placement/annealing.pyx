"""Metropolis sweeps for a placement: swaps with near locations, and moves between a hierarchy's groups."""

cimport cython
from libc.math cimport fabsf
from libc.stdint cimport int64_t, uint64_t

from ..state.monitor cimport RUNNING, Monitor
from .graph cimport LINK_WORK, Adjacency
from .placement cimport Placement

import numpy as np


cdef enum:
    # The sizes of the tables that a proposal draws from, each with a few bits of one random number.
    MENU_SIZE = 256
    OFFSET_COUNT = 64
    THRESHOLD_COUNT = 1024
    PROPOSAL_WORK = 80
    # A swap with a vertex of more links than the mover's and these is tried less often, in proportion.
    HUB_LINKS = 24


NEAR_TABLE_SIZES = MENU_SIZE, OFFSET_COUNT
THRESHOLDS = -np.log((np.arange(THRESHOLD_COUNT, dtype=np.float32) + 0.5) / <int>THRESHOLD_COUNT)


@cython.final
cdef class NearSweeper:
    """A kind of proposal makes `hops` random steps through the graph, and goes on from that vertex's location by one
    of its `offsets`. These count along one of the `tours` of all locations, or without any in their own order.

    `tries` and `yields` add up each kind's proposals, and the changes of cost that they made, up or down.
    A vertex that `is_held` stays where it is.
    """

    cdef Placement placement
    cdef const int[::1] hops
    cdef const int[:, ::1] offsets, tours, positions
    cdef float[::1] thresholds
    cdef int tour_count
    cdef const unsigned char[::1] is_held
    cdef double[::1] tried, yielded

    def __init__(self, Placement placement, hops, offsets, tours, is_held):
        self.placement, self.hops, self.offsets, self.tour_count = placement, hops, offsets, len(tours)
        self.tours, self.positions = tours, np.argsort(tours, axis=1).astype(np.intc)
        self.thresholds, self.is_held = THRESHOLDS, is_held
        self.tried, self.yielded = np.zeros(len(hops)), np.zeros(len(hops))

    @property
    def tries(self):
        return self.tried.base

    @property
    def yields(self):
        return self.yielded.base

    def sweep(self, const unsigned char[::1] menu, const int[::1] movers, int sweeps, float temperature):
        """`menu` lists kinds, each as often as it is to be drawn."""
        cdef Placement placement = self.placement
        cdef int _, i, first
        cdef int64_t work
        with nogil:
            for _ in range(sweeps):
                first = 0
                while first < movers.shape[0] and placement.monitor.stop == RUNNING:
                    work = 0
                    for i in range(first, min(first + 256, movers.shape[0])):
                        work += self.propose(movers[i], &menu[0], temperature)
                    placement.monitor.spend(work)
                    first += 256

    cdef inline int near(self, int location, int kind, uint64_t bits) noexcept nogil:
        cdef int n = self.placement.metric.n, tour = ((bits >> 6) & 3) * self.tour_count >> 2
        if self.tour_count:
            location = self.positions[tour, location]
        location += self.offsets[kind, bits % OFFSET_COUNT]
        location -= n if location >= n else 0
        return self.tours[tour, location] if self.tour_count else location

    cdef inline int propose(self, int v, const unsigned char *menu, float temperature) noexcept nogil:
        """Returns the work."""
        cdef const Adjacency *g = &self.placement.graph.g
        cdef uint64_t bits = self.placement.stream.bits()
        cdef int hop, w = v, kind = menu[bits % MENU_SIZE], links = g.starts[v + 1] - g.starts[v], their_links
        for hop in range(self.hops[kind] if links else 0):
            their_links = g.starts[w + 1] - g.starts[w]
            w = g.links[g.starts[w] + (((bits >> (48 - 16 * hop)) & 0xffff) * their_links >> 16)].other
        w = self.placement.occupants[self.near(self.placement.where[w], kind, bits >> 8)]
        their_links = g.starts[w + 1] - g.starts[w]
        self.tried[kind] += 1
        if w == v or self.is_held[w]:
            return PROPOSAL_WORK
        if their_links > links + HUB_LINKS and self.placement.stream.below(their_links) > links + HUB_LINKS:
            return PROPOSAL_WORK
        cdef float change = self.placement.swap_cost(v, w)
        if change <= temperature * self.thresholds[(bits >> 16) % THRESHOLD_COUNT] and self.placement.may_swap(v, w):
            self.placement.swap(v, w)
            self.placement.cost += change
            self.placement.monitor.moves += 1
            self.yielded[kind] += fabsf(change)
        return PROPOSAL_WORK + LINK_WORK // 2 * (links + their_links)


cdef float PRICE_STEP = 0.1


@cython.final
cdef class GroupSweeper:
    """A vertex moves to a neighbour's group, if the two groups have the same parent.

    It changes the `groups` of the vertices, and the `excess` of each group over its room. The price of a place in a
    group follows its excess, and each further vertex pays `stiffness` more: an augmented Lagrangian.
    """

    cdef Placement placement
    cdef int[::1] groups, excess
    cdef const int[::1] parents
    cdef float[::1] prices, thresholds

    def __init__(self, Placement placement, groups, parents, excess, prices):
        self.placement, self.groups, self.parents, self.excess = placement, groups, parents, excess
        self.prices, self.thresholds = prices, THRESHOLDS

    def sweep(self, const int[::1] movers, int sweeps, float temperature, float stiffness, float share):
        """The movers are this share of those that move before the prices have made a whole step."""
        cdef Monitor monitor = self.placement.monitor
        cdef int _, i, first
        cdef int64_t work
        with nogil:
            for _ in range(sweeps):
                first = 0
                while first < movers.shape[0] and monitor.stop == RUNNING:
                    work = 0
                    for i in range(first, min(first + 256, movers.shape[0])):
                        work += self.propose(movers[i], temperature, stiffness)
                    monitor.spend(work)
                    first += 256
                for i in range(self.prices.shape[0]):
                    self.prices[i] = max(self.prices[i] + PRICE_STEP * share * stiffness * self.excess[i], 0)
                if monitor.spend(2 * self.prices.shape[0]):
                    break

    cdef inline int propose(self, int v, float temperature, float stiffness) noexcept nogil:
        """Returns the work."""
        cdef const Adjacency *g = &self.placement.graph.g
        cdef uint64_t bits = self.placement.stream.bits()
        cdef int e, group, links = g.starts[v + 1] - g.starts[v], own = self.groups[v]
        cdef int other = self.groups[g.links[g.starts[v] + ((bits >> 32) * links >> 32)].other]
        if other == own or self.parents[other] != self.parents[own]:
            return PROPOSAL_WORK // 4
        cdef float change = max(self.prices[other] + stiffness * (self.excess[other] + 0.5), 0)
        change -= max(self.prices[own] + stiffness * (self.excess[own] - 0.5), 0)
        for e in range(g.starts[v], g.starts[v + 1]):
            group = self.groups[g.links[e].other]
            change += g.links[e].weight * (<int>(group == own) - <int>(group == other))
        if change <= temperature * self.thresholds[bits % THRESHOLD_COUNT]:
            self.groups[v] = other
            self.excess[own] -= 1
            self.excess[other] += 1
            self.placement.monitor.moves += 1
        return PROPOSAL_WORK + LINK_WORK // 2 * links
