"""Dual recursive bipartitioning, after Pellegrini (1994): the graph is cut in two wherever its domain is."""

cimport cython
from libc.math cimport fabsf
from libc.stdint cimport INT32_MAX, int64_t
from libc.string cimport memcpy, memset

from ..state.monitor cimport RUNNING, Monitor
from ..state.random cimport Stream
from ..state.selection cimport Keyed, keyed_array
from .domains cimport Domain, Domains
from .graph cimport LINK_WORK, SYMMETRIC, Adjacency, contract, pair_up, qap_link
from .placement cimport Placement, qap_distance, qap_metric, qap_place

import numpy as np


cdef enum:
    UNQUEUED = -1
    MOVED = -2
    MOST_PASSES = 6
    FLIP_WORK = 100


cdef struct Cut:
    Adjacency graph
    float *pulls  # what each vertex pays more on side 1 than on side 0
    unsigned char *sides


cdef struct Verdict:
    int excess  # by how much the sides are too uneven
    double cost


cdef inline bint is_better(Verdict new, Verdict old) noexcept nogil:
    return new.excess < old.excess or (new.excess == old.excess and new.cost < old.cost)


@cython.final
cdef class CutSearch:
    """A pass moves the vertex of the highest gain to the other side, each at most once, and keeps the best cut met."""

    cdef Monitor monitor
    cdef Cut *cut
    cdef float[::1] gains, resting  # the latter is a vertex's gain with all its neighbours on its side
    cdef int[::1] positions, moved
    cdef Keyed[:, ::1] heaps
    cdef int lengths[2]
    cdef int load, least, most  # of side 0
    cdef double cost

    def __init__(self, n, Monitor monitor):
        self.monitor = monitor
        self.gains, self.resting = np.empty((2, n), np.float32)
        self.positions, self.moved = np.empty((2, n), np.intc)
        self.heaps = keyed_array(2 * n).reshape(2, n)

    cdef Verdict improve(self, Cut *cut, int least, int most) noexcept nogil:
        """Side 0 is to have a size from `least` to `most`."""
        cdef const Adjacency *g = &cut.graph
        cdef int _, v, e
        cdef float across, total, weight
        self.cut, self.least, self.most, self.load, self.cost = cut, least, most, 0, 0
        for v in range(g.n):
            across = total = 0
            for e in range(g.starts[v], g.starts[v + 1]):
                weight = g.links[e].weight
                total += weight
                across += weight * (cut.sides[g.links[e].other] ^ cut.sides[v])
            self.resting[v] = -fabsf(total) * 0.999
            self.gains[v] = 2 * across - total + (cut.pulls[v] if cut.sides[v] else -cut.pulls[v])
            self.cost += across / 2 + cut.sides[v] * cut.pulls[v]
            self.load += 0 if cut.sides[v] else g.sizes[v]
        self.monitor.spend(LINK_WORK * (g.n + g.starts[g.n]))
        for _ in range(MOST_PASSES):
            if not self.make_pass():
                break
        return self.verdict()

    cdef inline Verdict verdict(self) noexcept nogil:
        return Verdict(max(self.load - self.most, self.least - self.load, 0), self.cost)

    cdef bint make_pass(self) noexcept nogil:
        cdef int v, side, count = 0, kept = 0, n = self.cut.graph.n
        cdef int unseen[2]
        cdef Verdict best = self.verdict()
        self.lengths[0] = self.lengths[1] = unseen[0] = unseen[1] = 0
        for v in range(n):
            self.positions[v] = UNQUEUED
            if self.gains[v] >= self.resting[v]:
                self.queue(v)
        cdef int patience = min(4 + (self.lengths[0] + self.lengths[1]) // 2, 400)
        while count - kept < patience:
            if self.least <= self.load <= self.most:
                side = not self.lengths[0] or (self.lengths[1] and self.heaps[1, 0].key > self.heaps[0, 0].key)
            else:
                side = self.load < self.least
                # A side without a border, such as a whole component, must still give way.
                while not self.lengths[side] and unseen[side] < n:
                    if self.cut.sides[unseen[side]] == side and self.positions[unseen[side]] == UNQUEUED:
                        self.queue(unseen[side])
                    unseen[side] += 1
            if not self.lengths[side]:
                break
            self.moved[count] = self.pop(side)
            self.flip(self.moved[count], True)
            count += 1
            if is_better(self.verdict(), best):
                best, kept = self.verdict(), count
        self.monitor.spend(4 * n + FLIP_WORK * count)
        while count > kept:
            count -= 1
            self.flip(self.moved[count], False)
        return kept > 0

    cdef inline void flip(self, int v, bint requeue) noexcept nogil:
        cdef const Adjacency *g = &self.cut.graph
        cdef int e, u, side = self.cut.sides[v]
        self.cut.sides[v] = 1 - side
        self.load += g.sizes[v] if side else -g.sizes[v]
        self.cost -= self.gains[v]
        self.gains[v] = -self.gains[v]
        for e in range(g.starts[v], g.starts[v + 1]):
            u = g.links[e].other
            self.gains[u] += (2 - 4 * (self.cut.sides[u] ^ side)) * g.links[e].weight
            if requeue and self.positions[u] != MOVED:
                self.queue(u)
        self.monitor.work += 2 * LINK_WORK * (g.starts[v + 1] - g.starts[v])

    cdef inline void queue(self, int v) noexcept nogil:
        cdef int side = self.cut.sides[v]
        if self.positions[v] == UNQUEUED:
            self.positions[v] = self.lengths[side]
            self.lengths[side] += 1
        self.settle(side, self.positions[v], Keyed(self.gains[v], v))

    cdef inline int pop(self, int side) noexcept nogil:
        cdef int v = self.heaps[side, 0].item
        self.lengths[side] -= 1
        self.settle(side, 0, self.heaps[side, self.lengths[side]])
        self.positions[v] = MOVED
        return v

    cdef void settle(self, int side, int at, Keyed entry) noexcept nogil:
        """Of equal gains the latest comes first, so that a run of moves stays in one place."""
        cdef Keyed *heap = &self.heaps[side, 0]
        cdef int child, length = self.lengths[side]
        while at and heap[(at - 1) >> 1].key <= entry.key:
            heap[at] = heap[(at - 1) >> 1]
            self.positions[heap[at].item] = at
            at = (at - 1) >> 1
        while 2 * at + 1 < length:
            child = 2 * at + 1
            child += child + 1 < length and heap[child + 1].key > heap[child].key
            if heap[child].key <= entry.key:
                break
            heap[at] = heap[child]
            self.positions[heap[at].item] = at
            at = child
        heap[at], self.positions[entry.item] = entry, at


cdef enum:
    COARSEST_SIZE = 24
    # Room for the coarser graphs, in multiples of the finest. Pages that are never touched take no memory.
    LEVELS_OF_ROOM = 8


@cython.final
cdef class Bipartitioner:
    """Each cut is multilevel, and counts the links that leave the domain by where their other ends are so far."""

    cdef Placement placement
    cdef readonly Domains tree
    cdef CutSearch search
    cdef Stream stream
    cdef int[::1] members, middles, local, partners, scratch, positions
    cdef int[:, ::1] ranges  # of each domain's members
    cdef unsigned char[::1] room
    cdef int64_t used
    cdef int tries
    cdef double cost

    def __init__(self, Placement placement, Domains tree):
        count = placement.count
        self.placement, self.tree, self.members = placement, tree, np.arange(count, dtype=np.intc)
        self.ranges, self.middles = np.empty((tree.count, 2), np.intc), np.empty(tree.count, np.intc)
        self.ranges[0, 0], self.ranges[0, 1] = 0, count
        self.search, self.stream = CutSearch(count, placement.monitor), placement.stream
        self.local, self.partners, self.scratch = np.full((3, count + 1), -1, np.intc)
        self.positions = np.full(placement.metric.n, -1, np.intc)
        self.positions.base[tree.locations] = np.arange(len(tree.locations))
        self.room = np.empty(LEVELS_OF_ROOM * room_for(count, len(placement.graph.links)), np.uint8)

    def begin(self, int tries):
        """Each cut is to be the best of so many."""
        cdef int v
        self.tries = tries
        for v in range(self.placement.count):
            self.members[v] = v
            self.placement.places[v] = self.placement.metric.places[self.tree.domains[0].centre]

    def cut(self, int first, int end):
        """Cut these domains of one level. Returns what that costs, and the cuts as `adopt` takes them."""
        self.cost = 0
        with nogil:
            self.descend(first, end, False)
        members = self.members.base[self.ranges[first, 0] : self.ranges[end - 1, 1]]
        return self.cost, (first, end, members, self.middles.base[first:end])

    def adopt(self, int first, int end, members, middles):
        self.members.base[self.ranges[first, 0] : self.ranges[end - 1, 1]] = members
        self.middles.base[first:end] = middles
        self.descend(first, end, True)

    def finish(self):
        self.placement.arrive()

    cdef void descend(self, int first_domain, int end, bint is_known) noexcept nogil:
        """Known splits are in `members` and `middles`. If the search stops, members fill the domains they are in."""
        cdef const Domain *domain
        cdef int index, i, first, count, most, least, middle
        for index in range(first_domain, end):
            domain = &self.tree.domains[index]
            first, count = self.ranges[index, 0], self.ranges[index, 1] - self.ranges[index, 0]
            if not domain.child:
                for i in range(count):
                    self.placement.where[self.members[first + i]] = self.tree.order[domain.first + i]
                continue
            middle = self.tree.domains[domain.child].end
            least, most = max(count - (domain.end - middle), 0), min(middle - domain.first, count)
            if not is_known:
                if count and self.placement.monitor.stop == RUNNING:
                    most = self.split(domain, &self.members[first], count, least, most)
                self.middles[index] = first + most
            middle = self.middles[index]
            for i in range(first, first + count):
                self.placement.places[self.members[i]] = self.placement.metric.places[
                    self.tree.domains[domain.child + (i >= middle)].centre
                ]
            self.ranges[domain.child, 0], self.ranges[domain.child, 1] = first, middle
            self.ranges[domain.child + 1, 0], self.ranges[domain.child + 1, 1] = middle, first + count

    cdef inline void *take(self, int64_t size) noexcept nogil:
        self.used += (size + 7) & ~7
        return &self.room[self.used - ((size + 7) & ~7)]

    cdef Cut new_cut(self, int n) noexcept nogil:
        """Its links come last: call `take` for them once their number is known."""
        cdef Cut cut
        cut.graph.n, cut.graph.starts, cut.graph.sizes = n, <int *>self.take(4 * n + 4), <int *>self.take(4 * n)
        cut.pulls, cut.sides = <float *>self.take(4 * n), <unsigned char *>self.take(n)
        cut.graph.links, cut.graph.weights, cut.graph.back = <qap_link *>self.take(0), SYMMETRIC, NULL
        return cut

    cdef int split(self, const Domain *domain, int *members, int count, int least, int most) noexcept nogil:
        """Put first the members for the first half, between `least` and `most` of them, and return how many."""
        cdef const Domain *halves = &self.tree.domains[domain.child]
        cdef int i, side, end = 0, first_count = 0
        self.used = 0
        cdef Cut cut = self.new_cut(count)
        self.extract(halves, members, &cut)
        self.take(sizeof(qap_link) * cut.graph.starts[count])
        self.cost += self.best_cut(&cut, count, least, most, self.tries if count > 4 else 1, True).cost
        memcpy(&self.scratch[0], members, 4 * count)
        for side in range(2):
            first_count = end
            for i in range(count):
                if cut.sides[i] == side:
                    members[end] = self.scratch[i]
                    end += 1
        return min(max(first_count, least), most)

    cdef void extract(self, const Domain *halves, const int *members, Cut *cut) noexcept nogil:
        cdef const Adjacency *whole = &self.placement.graph.g
        cdef const qap_metric *metric = &self.placement.metric.m
        cdef const qap_place *first = &self.placement.metric.places[halves[0].centre]
        cdef const qap_place *second = &self.placement.metric.places[halves[1].centre]
        cdef const qap_place *place
        cdef float pull, weight, span = qap_distance(metric, first, second)
        cdef int i, v, e, u, end = 0, count = cut.graph.n
        for i in range(count):
            self.local[members[i]] = i
        for i in range(count):
            v = members[i]
            cut.graph.starts[i], cut.graph.sizes[i], pull = end, 1, 0
            for e in range(whole.starts[v], whole.starts[v + 1]):
                u, weight = whole.links[e].other, whole.links[e].weight
                if self.placement.homes[u] >= 0:
                    place = self.home_of(u, halves)
                elif self.local[u] >= 0:
                    cut.graph.links[end] = qap_link(self.local[u], weight * span)
                    end += self.placement.homes[v] < 0
                    continue
                else:
                    place = &self.placement.places[u]
                pull += weight * (qap_distance(metric, second, place) - qap_distance(metric, first, place))
            if self.placement.has_linear:
                pull += self.placement.linear[v, halves[1].centre] - self.placement.linear[v, halves[0].centre]
            if self.placement.homes[v] >= 0:  # it only keeps its location free
                place = self.home_of(v, halves)
                pull = 4 * (qap_distance(metric, second, place) - qap_distance(metric, first, place))
            cut.pulls[i] = pull
        cut.graph.starts[count] = end
        for i in range(count):
            self.local[members[i]] = -1
        self.placement.monitor.spend(2 * LINK_WORK * (count + end) + 300)

    cdef inline const qap_place *home_of(self, int v, const Domain *halves) noexcept nogil:
        cdef int location = self.placement.homes[v], position = self.positions[location]
        if halves[0].first <= position < halves[1].end:
            location = halves[position >= halves[1].first].centre
        return &self.placement.metric.places[location]

    cdef Verdict best_cut(self, Cut *cut, int total, int least, int most, int tries, bint multilevel) noexcept nogil:
        cdef int64_t used = self.used
        cdef int _, n = cut.graph.n
        cdef unsigned char *best_sides = <unsigned char *>self.take(n)
        cdef Verdict verdict, best = Verdict(INT32_MAX, 0)
        for _ in range(tries):
            if multilevel:
                verdict = self.cut_by_levels(cut, total, least, most)
            else:  # the search grows side 0 from one vertex
                memset(cut.sides, 1, n)
                cut.sides[self.stream.below(n)] = 0
                verdict = self.refine(cut, total, least, most)
            if is_better(verdict, best):
                best = verdict
                memcpy(best_sides, cut.sides, n)
            if self.placement.monitor.stop != RUNNING:
                break
        memcpy(cut.sides, best_sides, n)
        self.used = used
        return best

    cdef inline Verdict refine(self, Cut *cut, int total, int least, int most) noexcept nogil:
        """A coarse cut may be off by about one of its vertices."""
        cdef int leeway = 0 if cut.graph.n == total else total // cut.graph.n
        return self.search.improve(cut, least - leeway, most + leeway)

    cdef Verdict cut_by_levels(self, Cut *cut, int total, int least, int most) noexcept nogil:
        cdef int64_t used = self.used
        cdef int v, n = cut.graph.n, count = n, links = cut.graph.starts[n], largest = 2 + 2 * total // COARSEST_SIZE
        if n > COARSEST_SIZE and used + room_for(n, links) <= self.room.shape[0]:
            count = pair_up(&cut.graph, largest, self.stream, &self.partners[0], &self.scratch[0])
        if 10 * count > 9 * n:
            return self.best_cut(cut, total, least, most, 1 + (total > 8) + 2 * (total > 4 * COARSEST_SIZE), False)
        cdef int *parents = <int *>self.take(4 * n)
        cdef Cut coarse = self.new_cut(count)
        contract(&cut.graph, &self.partners[0], parents, &coarse.graph, &self.scratch[0])
        self.take(sizeof(qap_link) * coarse.graph.starts[count])
        memset(coarse.pulls, 0, 4 * count)
        for v in range(n):
            coarse.pulls[parents[v]] += cut.pulls[v]
        memset(coarse.sides, 0, count)
        if not self.placement.monitor.spend(3 * LINK_WORK * (n + links)):
            self.cut_by_levels(&coarse, total, least, most)
        for v in range(n):
            cut.sides[v] = coarse.sides[parents[v]]
        self.used = used
        return self.refine(cut, total, least, most) if self.placement.monitor.stop == RUNNING else Verdict(total, 0)


cdef inline int64_t room_for(int64_t n, int64_t links) noexcept nogil:
    return 20 * n + sizeof(qap_link) * links + 128
