# A few of a walk's facilities, searched as a small problem of their own.
cimport cython
from libc.stdint cimport int64_t

from vector cimport qap_index

import numpy as np


@cython.final
cdef class Region:
    """A move in `walk` costs what it would in the whole, but takes the time of a problem of that size."""

    cdef Walk whole
    cdef readonly Walk walk
    cdef qap_index[::1] facilities, locations
    cdef int64_t cost_at_entry

    def __init__(self, Walk whole, int size):
        self.whole = whole
        self.walk = Walk(whole.matrices.blank(size), whole.monitor, whole.stream)
        self.walk.is_part = True
        self.walk.q.a_is_sparse = whole.q.a_is_sparse
        self.facilities, self.locations = np.zeros((2, size), np.int16)

    cdef void enter(self, const qap_index *facilities) noexcept nogil:
        cdef int i, m = self.walk.n, n = self.whole.n
        for i in range(m):
            self.facilities[i], self.locations[i] = facilities[i], self.whole.p[facilities[i]]
        self.whole.loops.region_load(self.walk.q, self.whole.q, facilities)
        self.walk.field_is_current = False
        self.walk.recompute_cost()
        self.cost_at_entry = self.walk.cost
        self.walk.spend(self.walk.q.terms * m * (2 * n + m * (20 + n // 16)))

    cdef void leave(self) noexcept nogil:
        """Give the whole the region's solution."""
        cdef int i
        for i in range(self.walk.n):
            self.whole.p[self.facilities[i]] = self.locations[self.walk.p[i]]
        self.whole.cost += self.walk.cost - self.cost_at_entry
        self.whole.field_is_current = False
