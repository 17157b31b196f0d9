# The lines of attack that the default method races, and the simplest of them.
cimport cython
from libc.stdint cimport int64_t

from vector cimport qap_index

import numpy as np


def prefixed(prefix, state):
    return {f"{prefix}_{name}": array for name, array in state.items()}


cdef class Line:
    """A turn is `start` and `improve`, and then `conclude` unless it was cut short. Only that changes the state."""

    cdef Walk walk
    cdef Construction construction

    def __init__(self, Walk walk, Construction construction):
        self.walk, self.construction = walk, construction

    def state(self):
        return self.construction.state()

    def tell(self):
        """What the same line on a cooperating rank is to `hear`, or None."""

    cdef void start(self) noexcept nogil:
        self.construction.build()

    cdef void improve(self) noexcept nogil:
        pass

    cdef double conclude(self, int64_t work) noexcept nogil:
        """Learn from a turn that took this work, and return the work expected of the next."""
        return work


@cython.final
cdef class Restarts(Line):
    """Constructs and improves, each time with `growth` times the effort, until a turn takes `longest` work.

    Of each `period` turns, all but the first go on from the line's best solution instead.
    """

    cdef LocalSearch search
    cdef double growth, longest
    cdef int period
    cdef double[::1] effort
    cdef int64_t[::1] turns
    cdef EliteSet best

    def __init__(self, Walk walk, Construction construction, LocalSearch search, growth, longest, period):
        Line.__init__(self, walk, construction)
        self.search, self.growth, self.longest, self.period = search, growth, longest, period
        self.effort, self.turns = np.ones(1), np.zeros(1, np.int64)
        self.best = EliteSet(walk, 1)

    def state(self):
        own = {"effort": self.effort.base, "turns": self.turns.base}
        return Line.state(self) | self.search.state() | own | (self.best.state() if self.period > 1 else {})

    def tell(self):
        return self.best.newest(1) if self.period > 1 else None

    def hear(self, members):
        cdef const qap_index[::1] member
        for cost, permutation in members:
            member = memoryview(permutation).cast("h")
            self.keep_if_best(&member[0], cost)

    cdef void start(self) noexcept nogil:
        self.construction.effort = self.search.effort = self.effort[0]
        if self.turns[0] % self.period and self.best.size():
            self.best.visit(0)
            self.walk.recompute_cost()
        else:
            self.construction.build()

    cdef void improve(self) noexcept nogil:
        self.search.improve()

    cdef double conclude(self, int64_t work) noexcept nogil:
        cdef double growth = self.growth if work < self.longest else 1
        if self.turns[0] % self.period == 0:
            self.construction.learn(self.walk.cost)
        self.keep_if_best(self.walk.p, self.walk.cost)
        self.turns[0] += 1
        self.effort[0] *= growth
        return work * growth

    cdef void keep_if_best(self, const qap_index *p, int64_t cost) noexcept nogil:
        if self.best.size() == 0 or cost <= self.best.costs[0]:
            self.best.put(0, p, cost)
