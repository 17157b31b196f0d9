# The interface of an improver, and the memory of one that also moves uphill.
cimport cython
from libc.stdint cimport int64_t

from vector cimport qap_index

import numpy as np


cdef class LocalSearch:
    """Improves the walk's solution in place, and leaves it valid even when told to stop."""

    cdef Walk walk
    cdef public double effort  # scales the length of a search that has no natural end

    def __init__(self, Walk walk):
        self.walk = walk
        self.effort = 1

    cdef void improve(self) noexcept nogil:
        pass

    def state(self):
        """The arrays that the search keeps from one run to the next, by name."""
        return {}

    def run(self):
        with nogil:
            self.improve()


@cython.final
cdef class BestSeen:
    """The best solution of a search that also moves uphill."""

    cdef Walk walk
    cdef qap_index[::1] p
    cdef int64_t cost

    def __init__(self, Walk walk):
        self.walk = walk
        self.p = np.zeros(walk.n, np.int16)

    cdef inline void take(self) noexcept nogil:
        self.cost = self.walk.cost
        copy_permutation(&self.p[0], self.walk.p, self.walk.n)

    cdef inline bint take_if_better(self) noexcept nogil:
        if self.walk.cost >= self.cost:
            return False
        self.take()
        return True

    cdef inline void offer(self) noexcept nogil:
        self.walk.offer(self.cost, &self.p[0])

    cdef void go_back(self) noexcept nogil:
        if self.cost < self.walk.cost:
            self.walk.jump_to(&self.p[0], self.cost)
