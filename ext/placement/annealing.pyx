"""Metropolis sweeps for a placement: swaps with near locations, and moves between the groups of a hierarchy.

A sweep makes one proposal for each vertex that may move. A proposal takes all its choices from one random number.
"""

cimport cython
from libc.math cimport fabsf
from libc.stdint cimport int64_t, uint64_t

from ..state.monitor cimport RUNNING, Monitor
from .graph cimport LINK_WORK, Adjacency, degree
from .placement cimport Placement

import numpy as np


cdef enum:
    # The sizes of the tables that a proposal draws from.
    MENU_SIZE = 256
    OFFSET_COUNT = 64
    TOUR_CHOICES = 4
    THRESHOLD_COUNT = 1024

    # Where the bits for each choice begin in the random number of a swap. The lowest choose from the menu.
    OFFSET_BIT = 8
    TOUR_BIT = 14
    THRESHOLD_BIT = 16
    FIRST_HOP_BIT = 48  # the second hop has the bits below the first's
    BITS_OF_A_HOP = 16

    # A swap with a hub is slow to judge. If the partner's degree is more than this above the mover's, the swap is tried
    # less often, in proportion.
    HUB_DEGREE_MARGIN = 24

    PROPOSAL_WORK = 80  # besides that of the links
    PROPOSALS_IN_A_BATCH = 256  # the monitor is asked between batches


SWAP_MENU_SIZE = MENU_SIZE
SWAP_OFFSET_COUNT = OFFSET_COUNT

# Metropolis's rule accepts a change d at the temperature T if u <= exp(-d / T) for a uniform u, that is if
# d <= T * -log(u). These are the values of -log(u) for evenly spaced u, which saves a logarithm in each proposal.
_THRESHOLDS = -np.log((np.arange(THRESHOLD_COUNT, dtype=np.float32) + 0.5) / <int>THRESHOLD_COUNT)

# After a sweep, a group's price changes by this share of the stiffness for each vertex of excess. A larger step
# restores the balance sooner, but overshoots.
cdef float PRICE_STEP = 0.1


@cython.final
cdef class SwapSweeper:
    """Proposes to swap a vertex with one that is near it, or near one of its neighbours in the graph.

    A proposal of kind k makes `hops[k]` random steps through the graph. It goes on from the location of the vertex that
    it reaches by one of `offsets[k]`, and the partner is the vertex there.

    Parameters
    ----------
    placement
        The placement to change.
    hops, offsets
        For each kind of proposal, its number of hops, at most 2, and a row of SWAP_OFFSET_COUNT offsets.
    tours
        Up to four orders of all locations, along which the offsets count. Without any, they count by the numbers.
    is_held
        For each vertex, whether it must stay where it is. The caller may change this between sweeps.
    """

    cdef Placement placement
    cdef const int[::1] hops
    cdef const int[:, ::1] offsets
    cdef const int[:, ::1] tours
    cdef const int[:, ::1] tour_positions  # of each location in each tour
    cdef int tour_count
    cdef const unsigned char[::1] is_held
    cdef float[::1] thresholds
    cdef double[::1] proposals_by_kind
    cdef double[::1] changes_by_kind

    def __init__(self, Placement placement, hops, offsets, tours, is_held):
        self.placement = placement
        self.hops = hops
        self.offsets = offsets
        self.tours = tours
        self.tour_positions = np.argsort(tours, axis=1).astype(np.intc)
        self.tour_count = len(tours)
        self.is_held = is_held
        self.thresholds = _THRESHOLDS
        self.proposals_by_kind = np.zeros(len(hops))
        self.changes_by_kind = np.zeros(len(hops))

    @property
    def proposals(self):
        """The number of proposals of each kind. The caller may change this array."""
        return self.proposals_by_kind.base

    @property
    def changes(self):
        """The sum of the changes of cost that each kind has made, up or down. The caller may change it too."""
        return self.changes_by_kind.base

    def sweep(self, const unsigned char[::1] menu, const int[::1] movers, int sweeps, float temperature):
        """Make so many sweeps. `menu` has SWAP_MENU_SIZE kinds of proposal, each as often as it is to be drawn."""
        cdef Monitor monitor = self.placement.monitor
        cdef int _, i, first, end
        cdef int64_t work
        with nogil:
            for _ in range(sweeps):
                first = 0
                while first < movers.shape[0] and monitor.stop == RUNNING:
                    end = min(first + PROPOSALS_IN_A_BATCH, movers.shape[0])
                    work = 0
                    for i in range(first, end):
                        work += self.propose(movers[i], &menu[0], temperature)
                    monitor.spend(work)
                    first = end

    cdef inline int propose(self, int v, const unsigned char *menu, float temperature) noexcept nogil:
        """Draw a partner for `v`, swap the two if Metropolis's rule accepts it, and return the work."""
        cdef const Adjacency *graph = &self.placement.graph.g
        cdef uint64_t bits = self.placement.stream.bits()
        cdef int kind = menu[bits % MENU_SIZE]
        cdef int own_degree = degree(graph, v)
        cdef int reached = v
        if own_degree > 0:
            reached = self.walk(v, self.hops[kind], bits)
        cdef int partner = self.placement.occupants[self.location_near(self.placement.locations[reached], kind, bits)]
        cdef int partner_degree = degree(graph, partner)
        self.proposals_by_kind[kind] += 1
        if partner == v or self.is_held[partner]:
            return PROPOSAL_WORK

        cdef int hub_degree = own_degree + HUB_DEGREE_MARGIN
        if partner_degree > hub_degree and self.placement.stream.below(partner_degree) > hub_degree:
            return PROPOSAL_WORK

        cdef float change = self.placement.swap_cost(v, partner)
        cdef float threshold = self.thresholds[(bits >> THRESHOLD_BIT) % THRESHOLD_COUNT]
        if change <= temperature * threshold and self.placement.may_swap(v, partner):
            self.placement.swap(v, partner)
            self.placement.cost += change
            self.placement.monitor.moves += 1
            self.changes_by_kind[kind] += fabsf(change)
        return PROPOSAL_WORK + LINK_WORK // 2 * (own_degree + partner_degree)

    cdef inline int walk(self, int v, int hops, uint64_t bits) noexcept nogil:
        """Return the vertex that so many random steps through the graph lead to from `v`, which must have a link."""
        cdef const Adjacency *graph = &self.placement.graph.g
        cdef uint64_t fraction  # of the way through the vertex's links, in units of 2 ** -BITS_OF_A_HOP
        cdef int hop
        for hop in range(hops):
            fraction = (bits >> (FIRST_HOP_BIT - BITS_OF_A_HOP * hop)) % (1 << BITS_OF_A_HOP)
            v = graph.links[graph.starts[v] + (fraction * degree(graph, v) >> BITS_OF_A_HOP)].other
        return v

    cdef inline int location_near(self, int location, int kind, uint64_t bits) noexcept nogil:
        """Return the location that one of this kind's offsets leads to, along a random tour if there are any."""
        cdef int n = self.placement.metric.n
        cdef int offset = self.offsets[kind, (bits >> OFFSET_BIT) % OFFSET_COUNT]
        if self.tour_count == 0:
            return wrapped(location + offset, n)
        cdef int tour = (bits >> TOUR_BIT) % TOUR_CHOICES * self.tour_count // TOUR_CHOICES
        return self.tours[tour, wrapped(self.tour_positions[tour, location] + offset, n)]


cdef inline int wrapped(int position, int n) noexcept nogil:
    """Return a position below 2 n modulo n, without a division."""
    if position >= n:
        return position - n
    return position


@cython.final
cdef class GroupSweeper:
    """Proposes to move a vertex to the group of one of its neighbours, if the two groups have the same parent.

    It minimises the weight of the links between groups. A group may be overfull on the way, at a cost that is an
    augmented Lagrangian: a price for each place, which follows the group's excess, plus stiffness * excess ** 2 / 2.

    Parameters
    ----------
    placement
        Gives the graph, the monitor and the random numbers. It is not changed.
    groups
        The group of each vertex. The sweeps change it.
    parents
        For each group, the group of the level above that it lies in.
    excess, prices
        For each group, its vertices less its locations, and the price of a place in it. The sweeps change both.
    """

    cdef Placement placement
    cdef int[::1] groups
    cdef const int[::1] parents
    cdef int[::1] excess
    cdef float[::1] prices
    cdef float[::1] thresholds

    def __init__(self, Placement placement, groups, parents, excess, prices):
        self.placement = placement
        self.groups = groups
        self.parents = parents
        self.excess = excess
        self.prices = prices
        self.thresholds = _THRESHOLDS

    def sweep(self, const int[::1] movers, int sweeps, float temperature, float stiffness, float share):
        """Make so many sweeps. The movers must have links. After each sweep the prices make this share of a step."""
        cdef Monitor monitor = self.placement.monitor
        cdef int _, i, first, end
        cdef int64_t work
        with nogil:
            for _ in range(sweeps):
                first = 0
                while first < movers.shape[0] and monitor.stop == RUNNING:
                    end = min(first + PROPOSALS_IN_A_BATCH, movers.shape[0])
                    work = 0
                    for i in range(first, end):
                        work += self.propose(movers[i], temperature, stiffness)
                    monitor.spend(work)
                    first = end
                self.update_prices(PRICE_STEP * share * stiffness)
                if monitor.spend(2 * self.prices.shape[0]):
                    break

    cdef inline void update_prices(self, float step) noexcept nogil:
        """Raise the prices of overfull groups and lower the others. None falls below 0, since places may stay empty."""
        cdef int group
        for group in range(self.prices.shape[0]):
            self.prices[group] = max(self.prices[group] + step * self.excess[group], 0)

    cdef inline double marginal_price(self, int group, double mean_excess, float stiffness) noexcept nogil:
        """Return what one vertex adds to a group's penalty, given the mean of the excess with it and without it.

        The penalty is price * e + stiffness * e ** 2 / 2, so from e to e + 1 it grows by price + stiffness * (e + 1/2).
        """
        return max(self.prices[group] + stiffness * mean_excess, 0)

    cdef inline int propose(self, int v, float temperature, float stiffness) noexcept nogil:
        """Draw a neighbour of `v`, move `v` to its group if Metropolis's rule accepts it, and return the work."""
        cdef const Adjacency *graph = &self.placement.graph.g
        cdef uint64_t bits = self.placement.stream.bits()
        cdef int own_degree = degree(graph, v)
        # The upper 32 bits, as a fraction, choose the link. The lowest choose the threshold.
        cdef int neighbour = graph.links[graph.starts[v] + ((bits >> 32) * own_degree >> 32)].other
        cdef int source = self.groups[v]
        cdef int target = self.groups[neighbour]
        if target == source or self.parents[target] != self.parents[source]:
            return PROPOSAL_WORK // 4

        cdef float change = self.marginal_price(target, self.excess[target] + 0.5, stiffness)
        change -= self.marginal_price(source, self.excess[source] - 0.5, stiffness)
        cdef int e, group, is_cut_after, is_cut_before
        for e in range(graph.starts[v], graph.starts[v + 1]):
            # These are numbers, 0 or 1, since branches on them could not be predicted.
            group = self.groups[graph.links[e].other]
            is_cut_after = group != target
            is_cut_before = group != source
            change += graph.links[e].weight * (is_cut_after - is_cut_before)

        if change <= temperature * self.thresholds[bits % THRESHOLD_COUNT]:
            self.groups[v] = target
            self.excess[source] -= 1
            self.excess[target] += 1
            self.placement.monitor.moves += 1
        return PROPOSAL_WORK + LINK_WORK // 2 * own_degree
