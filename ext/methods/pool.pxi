# The default method's main line: GRASP with path relinking over a pool, in rounds that grow.
from libc.math cimport pow as power
from libc.stdint cimport int64_t

from vector cimport qap_index

import numpy as np

cdef double PAYOFF_MEMORY = 0.99
cdef double LEAST_SHARE = 0.04
cdef double LEAST_REWARD = 0.01


cdef struct Schedule:
    # Of the first round: members, and children for each member. Each later round multiplies by the growth.
    double size, generations
    double size_growth, generations_growth, effort_growth
    int largest_size
    double largest_effort
    double radius         # the share of n that members must differ by when a round starts
    double path_share     # how far a child goes from one parent to the other
    double least_change   # the share of n that a child must differ by from its first parent


cdef class Pool(Line):
    """A round fills the pool with improved constructions, then improves points on the paths between members.

    The distance that members must keep shrinks to nothing over the round, so the pool converges just as it ends.
    Each of the searches earns the share of the pool that its results beat.
    """

    cdef Schedule schedule
    cdef EliteSet pool
    cdef Combination searches
    cdef Shares shares
    cdef qap_index[::1] order
    cdef int64_t[::1] round, age
    cdef int chosen

    def __init__(self, Walk walk, Construction construction, searches, twins_end, Schedule schedule):
        Line.__init__(self, walk, construction)
        self.schedule = schedule
        self.pool = EliteSet(walk, schedule.largest_size, twins_end)
        self.searches = Combination(walk, searches)
        self.shares = Shares([1] * len(searches), [0] * len(searches), [LEAST_SHARE] * len(searches))
        self.order = np.zeros(walk.n, np.int16)
        self.round, self.age = np.zeros(1, np.int64), np.zeros(1, np.int64)

    def state(self):
        position = {"round": self.round.base, "age": self.age.base}
        return Line.state(self) | self.pool.state() | self.searches.state() | self.shares.state() | position

    cdef void start(self) noexcept nogil:
        if self.is_filling():
            self.construction.build()
        else:
            self.relink()

    cdef void improve(self) noexcept nogil:
        self.chosen = self.shares.choose()
        (<LocalSearch>self.searches.members[self.chosen]).effort = self.effort()
        (<LocalSearch>self.searches.members[self.chosen]).improve()

    cdef double conclude(self, int64_t work) noexcept nogil:
        cdef double progress = self.progress()
        if self.is_filling():
            self.construction.learn(self.walk.cost)
        self.shares.fade(PAYOFF_MEMORY)
        self.shares.rewards[self.chosen] += self.admit(self.walk.p, self.walk.cost, progress) + LEAST_REWARD
        self.shares.works[self.chosen] += work / self.effort()
        self.age[0] += 1
        if progress >= 1:
            self.walk.monitor.end_round(self.pool.least_cost())
            self.choose_round()
            self.age[0] = self.pool.count[0] = 0
        return work

    cdef double progress(self) noexcept nogil:
        return max(self.age[0] - self.size(), 0) / self.children()

    cdef void choose_round(self) noexcept nogil:
        self.round[0] += 1

    cdef inline bint is_filling(self) noexcept nogil:
        return self.age[0] < self.size() or self.pool.size() < 2

    cdef inline int size(self) noexcept nogil:
        return <int>min(self.grown(self.schedule.size, self.schedule.size_growth), self.schedule.largest_size)

    cdef inline double children(self) noexcept nogil:
        return self.size() * self.grown(self.schedule.generations, self.schedule.generations_growth)

    cdef inline double effort(self) noexcept nogil:
        return min(self.grown(1, self.schedule.effort_growth), self.schedule.largest_effort)

    cdef inline double grown(self, double first, double growth) noexcept nogil:
        return first * power(growth, self.round[0])

    cdef void relink(self) noexcept nogil:
        cdef int _, facility, n = self.walk.n, first = self.walk.stream.below(self.pool.size())
        cdef int guide = self.walk.stream.other_than(first, self.pool.size())
        self.pool.visit(first)
        cdef int changed = self.pool.relink(guide, self.schedule.path_share, &self.order[0])
        # Close parents would give a child that falls straight back to one of them.
        for _ in range(<int>((self.schedule.least_change * n - changed) / 2 + 0.5)):
            facility = self.walk.stream.below(n)  # on its own line: C does not fix the order of arguments
            self.pool.move(facility, self.walk.stream.below(n))
        self.walk.recompute_cost()

    cdef double admit(self, const qap_index *p, int64_t cost, double progress) noexcept nogil:
        """A solution competes with the members within the radius, or else with the worst.

        Returns the share of members that it beats, or 0 if it adds nothing.
        """
        cdef int slot, rival = -1, beaten = 0
        cdef double radius = self.schedule.radius * self.walk.n * (1 - progress)
        if self.pool.measure(p) == 0:
            return 0
        for slot in range(self.pool.size()):
            beaten += cost < self.pool.costs[slot]
            if self.pool.distances[slot] < radius:
                if self.pool.costs[slot] < cost:
                    return 0
                if rival < 0 or self.pool.distances[slot] < self.pool.distances[rival]:
                    rival = slot
        if self.pool.size() < self.size():
            rival = self.pool.size()
        elif rival < 0:
            rival = self.pool.worst()
            if self.pool.costs[rival] < cost:
                return 0
        self.pool.put(rival, p, cost)
        return (beaten + 0.5) / self.pool.size()
