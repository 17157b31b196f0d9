# Annealing of a graph's cut into groups, by single moves. A group may be overfull for a while, at a price.
cimport cython
from libc.stdint cimport int64_t, uint64_t

import numpy as np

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

    def __init__(self, Placement placement, groups, parents, excess):
        self.placement, self.groups, self.parents, self.excess = placement, groups, parents, excess
        self.prices, self.thresholds = np.zeros(len(parents), np.float32), THRESHOLDS

    def sweep(self, const int[::1] movers, int sweeps, float temperature, float stiffness):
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
                    self.prices[i] = max(self.prices[i] + PRICE_STEP * stiffness * self.excess[i], 0)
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
