"""The base class of the portfolio's components, and the component that repeats a construction and a local search."""

cimport cython
from libc.stdint cimport int64_t

from ..vector cimport qap_index
from .construction cimport Construction
from .elite cimport EliteSet, permutation_from_bytes
from .local_search cimport LocalSearch
from .walk cimport Walk

import numpy as np


cdef class Component:
    """One strategy of the portfolio, which gives it time slices.

    A time slice calls `start` and `improve`, and then `conclude` unless it was cut short. A slice that was cut short
    is made again on resuming, so what a component learns from a slice belongs in `conclude`.
    """

    def __init__(self, Walk walk, Construction construction):
        self.walk = walk
        self.construction = construction

    def state(self):
        """Return the arrays that the component keeps from one slice to the next, by their names in a checkpoint."""
        return self.construction.state()

    def tell(self):
        """Return a message for the same component on a cooperating rank to `hear`, or None."""
        return None

    cdef void start(self) noexcept nogil:
        """Move the walk to the solution from which the time slice starts."""
        self.construction.build()

    cdef void improve(self) noexcept nogil:
        """Improve the walk's solution."""

    cdef double conclude(self, int64_t work) noexcept nogil:
        """Learn from a time slice that took this work, and return the work expected of the next."""
        return work


@cython.final
cdef class MultiStart(Component):
    """A component whose time slice is a construction and a local search.

    The effort of both is multiplied by `growth` after each slice, until a slice takes the work `longest`. Of each
    `period` slices only the first constructs, and the others go on from the component's best solution.
    """

    cdef LocalSearch search
    cdef double growth
    cdef double longest
    cdef int period
    cdef EliteSet best  # has room for one solution
    cdef public object teller  # a part of the search that cooperates while it runs, or None

    # These numbers are arrays of one entry, so that a checkpoint can hold them.
    cdef double[::1] effort
    cdef int64_t[::1] slices_done

    def __init__(self, Walk walk, Construction construction, LocalSearch search, growth, longest, period):
        Component.__init__(self, walk, construction)
        self.search = search
        self.growth = growth
        self.longest = longest
        self.period = period
        self.best = EliteSet(walk, 1)
        self.effort = np.ones(1)
        self.slices_done = np.zeros(1, np.int64)

    def state(self):
        arrays = Component.state(self) | self.search.state()
        arrays["effort"] = self.effort.base
        arrays["turns"] = self.slices_done.base
        if self.period > 1:
            arrays |= self.best.state()
        return arrays

    def tell(self):
        """Return the best solution if later slices go on from it, and otherwise what the teller has to tell."""
        if self.period > 1:
            return self.best.newest(1)
        if self.teller is not None:
            return self.teller.tell()
        return None

    def hear(self, message):
        """Take in what `tell` returned on a cooperating rank."""
        cdef const qap_index[::1] p
        if self.teller is not None:
            self.teller.hear(message)
            return
        for cost, packed in message:
            p = permutation_from_bytes(packed)
            self.keep_if_best(&p[0], cost)

    cdef void start(self) noexcept nogil:
        self.construction.effort = self.effort[0]
        self.search.effort = self.effort[0]
        if self.begins_period() or self.best.size() == 0:
            self.construction.build()
        else:
            self.best.visit(0)
            self.walk.recompute_cost()

    cdef void improve(self) noexcept nogil:
        self.search.improve()

    cdef double conclude(self, int64_t work) noexcept nogil:
        if self.begins_period():
            self.construction.learn(self.walk.cost)
        self.keep_if_best(self.walk.p, self.walk.cost)
        self.slices_done[0] += 1

        if work >= self.longest:
            return work
        self.effort[0] *= self.growth
        return work * self.growth

    cdef inline bint begins_period(self) noexcept nogil:
        """Return whether the current time slice is the first of its period."""
        return self.slices_done[0] % self.period == 0

    cdef void keep_if_best(self, const qap_index *p, int64_t cost) noexcept nogil:
        """Make p the component's best solution, unless it is worse."""
        if self.best.size() == 0 or cost <= self.best.costs[0]:
            self.best.put(0, p, cost)
