"""Dual recursive bipartitioning (Pellegrini and Roman 1996): the graph is cut in two wherever its domain is halved."""

cimport cython
from libc.string cimport memcpy

from ..state.monitor cimport RUNNING
from .domains cimport Domain, Domains
from .graph cimport LINK_WORK, Adjacency, qap_link
from .metric cimport qap_distance, qap_metric, qap_place
from .multilevel cimport MultilevelCutter
from .placement cimport Placement
from .refinement cimport Cut

import numpy as np


cdef enum:
    OUTSIDE = -1  # in place of a position, for what is not in the domain or the tree
    MOST_VERTICES_FOR_ONE_TRY = 4  # so few have too few different cuts to be worth comparing
    # A fixed vertex is pulled to the half with its location as if by a link of this weight. No flow exceeds 1.
    FIXED_WEIGHT = 4
    SUBGRAPH_WORK = 300  # besides that of its vertices and links


@cython.final
cdef class Bipartitioner:
    """Builds a placement by handing the vertices down a tree of domains.

    The vertices in a domain are its *members*. They are cut into two sets, one for each half, and each is then taken
    to be at the centre of its half. A cut counts the links that leave the domain by where their other ends are so far.

    A caller calls `begin`, then `cut` or `adopt` for all domains from the root down, and then `finish`.
    """

    cdef readonly Domains tree
    cdef Placement placement
    cdef MultilevelCutter cutter
    cdef int tries

    # Domain d has members[firsts[d]:ends[d]]. Those from middles[d] on go to its second half.
    cdef int[::1] members
    cdef int[::1] firsts
    cdef int[::1] middles
    cdef int[::1] ends

    cdef int[::1] tree_positions  # of each location, in the order of the tree
    cdef int[::1] subgraph_numbers  # of each vertex, in the subgraph that is being built
    cdef int[::1] scratch

    def __init__(self, Placement placement, Domains tree):
        n = placement.count
        self.tree = tree
        self.placement = placement
        self.cutter = MultilevelCutter(n, len(placement.graph.links), placement.monitor, placement.stream)

        self.members = np.empty(n, np.intc)
        self.firsts = np.empty(tree.count, np.intc)
        self.middles = np.empty(tree.count, np.intc)
        self.ends = np.empty(tree.count, np.intc)

        self.tree_positions = np.full(placement.metric.n, <int>OUTSIDE, np.intc)
        self.tree_positions.base[tree.locations] = np.arange(len(tree.locations))
        self.subgraph_numbers = np.full(n, <int>OUTSIDE, np.intc)
        self.scratch = np.empty(n, np.intc)

    def begin(self, int tries):
        """Put all vertices in the root. Each cut is to be the best of so many tries."""
        cdef int v
        self.tries = tries
        for v in range(self.placement.count):
            self.members[v] = v
        self.set_members(0, 0, self.placement.count)

    def cut(self, int start, int stop):
        """Cut the members of the domains from `start` up to `stop`, all of one level, and return what the cuts cost."""
        cdef double cost = 0
        cdef int index
        with nogil:
            for index in range(start, stop):
                if self.tree.domains[index].child:
                    cost += self.cut_domain(index)
                self.hand_down(index)
        return cost

    def cuts_of(self, int start, int stop):
        """Return views of the members and the middles of these domains, which another rank can `adopt`."""
        return self.members.base[self.firsts[start]:self.ends[stop - 1]], self.middles.base[start:stop]

    def adopt(self, int start, int stop, members, middles):
        """Take the given cuts of these domains, in place of any that were made here."""
        cdef int index
        self.members.base[self.firsts[start]:self.ends[stop - 1]] = members
        self.middles.base[start:stop] = middles
        for index in range(start, stop):
            self.hand_down(index)

    def finish(self):
        """Complete the placement, now that every vertex has a location."""
        self.placement.complete()

    cdef void set_members(self, int index, int first, int end) noexcept nogil:
        """Give a domain `members[first:end]`, and put them at its centre."""
        cdef const qap_place *centre = self.centre_of(&self.tree.domains[index])
        cdef int i
        self.firsts[index] = first
        self.ends[index] = end
        for i in range(first, end):
            self.placement.places[self.members[i]] = centre[0]

    cdef void hand_down(self, int index) noexcept nogil:
        """Pass a domain's members on to its halves. If it has none, give them its locations."""
        cdef const Domain *domain = &self.tree.domains[index]
        cdef int first = self.firsts[index]
        cdef int end = self.ends[index]
        cdef int i
        if domain.child:
            self.set_members(domain.child, first, self.middles[index])
            self.set_members(domain.child + 1, self.middles[index], end)
        else:
            for i in range(end - first):
                self.placement.locations[self.members[first + i]] = self.tree.order[domain.first + i]

    cdef double cut_domain(self, int index) noexcept nogil:
        """Reorder a domain's members so that those of its first half come first, set its middle, and return the cost.

        Once the search has stopped, the members are divided as they stand. That still gives a valid placement.
        """
        cdef const Domain *halves = &self.tree.domains[self.tree.domains[index].child]
        cdef int first = self.firsts[index]
        cdef int count = self.ends[index] - first
        # The first half takes at least those for whom the second has no room, and at most those who fit.
        cdef int least = max(count - (halves[1].end - halves[1].first), 0)
        cdef int most = min(halves[0].end - halves[0].first, count)
        if count == 0 or self.placement.monitor.stop != RUNNING:
            self.middles[index] = first + most
            return 0

        cdef int tries = self.tries
        if count <= MOST_VERTICES_FOR_ONE_TRY:
            tries = 1
        cdef Cut cut = self.cutter.new_cut(count)
        self.write_subgraph(halves, &self.members[first], &cut)
        cdef double cost = self.cutter.solve(&cut, least, most, tries)
        cdef int on_side_0 = self.sort_by_side(&self.members[first], &cut)
        self.middles[index] = first + min(max(on_side_0, least), most)
        return cost

    cdef int sort_by_side(self, int *members, const Cut *cut) noexcept nogil:
        """Put first the members on side 0, keeping the order within each side, and return their number."""
        cdef int on_side_0 = 0
        cdef int on_side_1 = 0
        cdef int i
        for i in range(cut.graph.n):
            if cut.sides[i] == 0:
                members[on_side_0] = members[i]
                on_side_0 += 1
            else:
                self.scratch[on_side_1] = members[i]
                on_side_1 += 1
        memcpy(members + on_side_0, &self.scratch[0], on_side_1 * sizeof(int))
        return on_side_0

    cdef void write_subgraph(self, const Domain *halves, const int *members, Cut *cut) noexcept nogil:
        """Write the graph among the members into the cut, and their pulls. Side 0 stands for the first half."""
        cdef int count = cut.graph.n
        cdef int i, v
        for i in range(count):
            self.subgraph_numbers[members[i]] = i

        cut.graph.starts[0] = 0
        for i in range(count):
            v = members[i]
            cut.graph.sizes[i] = 1
            if self.placement.is_fixed(v):
                # It only keeps its location free. Its links act on their other ends, as pulls.
                cut.graph.starts[i + 1] = cut.graph.starts[i]
                cut.pulls[i] = FIXED_WEIGHT * self.extra_distance(halves, self.fixed_place(halves, v))
            else:
                self.write_free_vertex(halves, v, cut)

        for i in range(count):
            self.subgraph_numbers[members[i]] = OUTSIDE
        self.placement.monitor.spend(2 * LINK_WORK * (count + cut.graph.starts[count]) + SUBGRAPH_WORK)

    cdef inline void write_free_vertex(self, const Domain *halves, int v, Cut *cut) noexcept nogil:
        """Write the links from `v` to the other free members. Its remaining links and its linear term make its pull."""
        cdef const Adjacency *whole = &self.placement.graph.g
        cdef int number = self.subgraph_numbers[v]
        cdef int end = cut.graph.starts[number]
        # A link that is cut gets this length, and one that is not gets none.
        cdef float span = qap_distance(
            &self.placement.metric.rule, self.centre_of(&halves[0]), self.centre_of(&halves[1])
        )
        cdef float pull = 0
        cdef float weight
        cdef int e, u
        for e in range(whole.starts[v], whole.starts[v + 1]):
            u = whole.links[e].other
            weight = whole.links[e].weight
            if self.placement.is_fixed(u):
                pull += weight * self.extra_distance(halves, self.fixed_place(halves, u))
            elif self.subgraph_numbers[u] == OUTSIDE:
                pull += weight * self.extra_distance(halves, &self.placement.places[u])
            else:
                cut.graph.links[end] = qap_link(self.subgraph_numbers[u], weight * span)
                end += 1
        if self.placement.has_linear:
            pull += self.placement.linear[v, halves[1].centre] - self.placement.linear[v, halves[0].centre]
        cut.graph.starts[number + 1] = end
        cut.pulls[number] = pull

    cdef inline const qap_place *centre_of(self, const Domain *domain) noexcept nogil:
        return &self.placement.metric.places[domain.centre]

    cdef inline float extra_distance(self, const Domain *halves, const qap_place *place) noexcept nogil:
        """Return how much further a place is from the second half than from the first."""
        cdef const qap_metric *metric = &self.placement.metric.rule
        cdef float from_first = qap_distance(metric, self.centre_of(&halves[0]), place)
        cdef float from_second = qap_distance(metric, self.centre_of(&halves[1]), place)
        return from_second - from_first

    cdef inline const qap_place *fixed_place(self, const Domain *halves, int v) noexcept nogil:
        """Return where a fixed vertex is taken to be: at the centre of its half, or else at its own location."""
        cdef int location = self.placement.fixed_at[v]
        cdef int position = self.tree_positions[location]
        if halves[0].first <= position < halves[0].end:
            return self.centre_of(&halves[0])
        if halves[1].first <= position < halves[1].end:
            return self.centre_of(&halves[1])
        return &self.placement.metric.places[location]
