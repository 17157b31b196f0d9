# The default method: GRASP with path relinking over a pool, in rounds that grow. docs/auto.md explains the choices.
cimport cython
from libc.math cimport pow as power
from libc.stdint cimport int64_t

from vector cimport qap_index

import numpy as np

cdef double PAYOFF_MEMORY = 0.99
cdef double LEAST_SHARE = 0.04


cdef struct Schedule:
    # Of the first round: members, and children for each member. Each later round multiplies by the growth.
    double size, generations
    double size_growth, generations_growth, effort_growth
    int largest_size
    double largest_effort
    double radius         # the share of n that members must differ by when a round starts
    double path_share     # how far a child goes from one parent to the other
    double least_change   # the share of n that a child must differ by from its first parent


@cython.final
cdef class Portfolio(Combination):
    """Runs one of its searches, giving most of the work to those whose results have lately paid best."""

    cdef double[::1] rewards, works, runs, chances
    cdef int chosen
    cdef int64_t chosen_work

    def __init__(self, Walk walk, searches):
        Combination.__init__(self, walk, searches)
        self.rewards, self.works, self.runs, self.chances = [np.zeros(self.count) for _ in range(4)]

    def state(self):
        payoffs = {"rewards": self.rewards.base, "works": self.works.base, "runs": self.runs.base}
        return Combination.state(self) | payoffs

    cdef void improve(self) noexcept nogil:
        cdef int64_t work = self.walk.monitor.work
        self.chosen = self.choose()
        (<LocalSearch>self.members[self.chosen]).effort = self.effort
        (<LocalSearch>self.members[self.chosen]).improve()
        self.chosen_work = self.walk.monitor.work - work + 1

    cdef int choose(self) noexcept nogil:
        cdef int i
        cdef double top = 0
        for i in range(self.count):
            if self.runs[i] == 0:
                return i
            top = max(top, self.payoff(i))
        for i in range(self.count):
            self.chances[i] = max(power(self.payoff(i) / top, 2), LEAST_SHARE) * self.runs[i] / self.works[i]
        return self.walk.stream.weighted(&self.chances[0], self.count)

    cdef inline double payoff(self, int i) noexcept nogil:
        return (self.rewards[i] + 0.01 * self.runs[i]) / self.works[i]

    cdef void reward(self, double reward) noexcept nogil:
        cdef int i
        for i in range(self.count):
            self.rewards[i] *= PAYOFF_MEMORY
            self.works[i] *= PAYOFF_MEMORY
            self.runs[i] *= PAYOFF_MEMORY
        self.rewards[self.chosen] += reward
        self.works[self.chosen] += self.chosen_work / self.effort
        self.runs[self.chosen] += 1


@cython.final
cdef class Auto(Method):
    """A round fills the pool with improved constructions, then improves points on the paths between members.

    The distance that members must keep shrinks to nothing over the round, so the pool converges just as it ends.
    """

    cdef Schedule schedule
    cdef EliteSet pool
    cdef Portfolio portfolio
    cdef qap_index[::1] order
    cdef int64_t[::1] round, age

    def __init__(self, Walk walk, Construction construction, searches, twins_end, Schedule schedule):
        Method.__init__(self, walk, construction)
        self.schedule = schedule
        self.pool = EliteSet(walk, schedule.largest_size, twins_end)
        self.portfolio = Portfolio(walk, searches)
        self.order = np.zeros(walk.n, np.int16)
        self.round, self.age = np.zeros(1, np.int64), np.zeros(1, np.int64)

    def state(self):
        position = {"round": self.round.base, "age": self.age.base}
        return self.construction.state() | self.pool.state() | self.portfolio.state() | position

    cdef void iterate(self) noexcept nogil:
        cdef int size = <int>min(self.grown(self.schedule.size, self.schedule.size_growth), self.schedule.largest_size)
        cdef double children = size * self.grown(self.schedule.generations, self.schedule.generations_growth)
        cdef double progress = max(self.age[0] - size, 0) / children
        cdef bint constructs = self.age[0] < size or self.pool.size() < 2
        if constructs:
            self.construct()
        else:
            self.relink()
        self.portfolio.effort = min(self.grown(1, self.schedule.effort_growth), self.schedule.largest_effort)
        self.portfolio.improve()
        self.end_improvement()
        if self.walk.stopped():
            return
        if constructs:
            self.construction.learn(self.walk.cost)
        self.portfolio.reward(self.admit(size, self.schedule.radius * self.walk.n * (1 - progress)))
        self.age[0] += 1
        if progress >= 1:
            self.round[0] += 1
            self.age[0] = self.pool.count[0] = 0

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
        self.end_construction()

    cdef double admit(self, int size, double radius) noexcept nogil:
        """The walk's solution competes with the members within the radius, or else with the worst.

        Returns the share of members that it beats, or 0 if it adds nothing.
        """
        cdef int slot, rival = -1, beaten = 0
        cdef int64_t cost = self.walk.cost
        if self.pool.measure(self.walk.p) == 0:
            return 0
        for slot in range(self.pool.size()):
            beaten += cost < self.pool.costs[slot]
            if self.pool.distances[slot] < radius:
                if self.pool.costs[slot] < cost:
                    return 0
                if rival < 0 or self.pool.distances[slot] < self.pool.distances[rival]:
                    rival = slot
        if self.pool.size() < size:
            rival = self.pool.size()
        elif rival < 0:
            rival = self.pool.worst()
            if self.pool.costs[rival] < cost:
                return 0
        self.pool.put(rival, self.walk.p, cost)
        return (beaten + 0.5) / self.pool.size()
