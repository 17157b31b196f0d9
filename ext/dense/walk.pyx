"""The current solution of a search, and the best one that it has passed.

A walk prices swaps through either of two tables:

- The *field* holds what each facility would cost at each location, given where the others are. It gives the change
  of any swap in constant time. Call `prepare_field`, and then `swap_cost`, `swap` or `swap_if_gain`.
- The *delta matrix* holds the change of every swap (Taillard 1991), and so gives the best one. Call
  `prepare_deltas`, and then `best_by_deltas` and `swap_by_deltas`.

A swap updates its table in O(n^2). To move in any other way, call `jump_to`, or write `p` and then call
`note_new_permutation`. The swaps are in walk.pxd, and local_search.pyx shows their use.
"""

cimport cython
from libc.stdint cimport int64_t

from ..vector cimport qap_index
from ..state.monitor cimport Monitor, copy_permutation
from ..state.random cimport Stream
from .matrices cimport Matrices

import numpy as np


@cython.final
cdef class Walk:
    """A permutation with its cost, which the parts of a method move in turn."""

    def __init__(self, Matrices matrices, Monitor monitor, Stream stream):
        self.matrices = matrices
        self.monitor = monitor
        self.stream = stream
        self.state = &matrices.state
        self.loops = matrices.loops
        self.p = self.state.p
        self.n = self.state.n

    @property
    def permutation(self):
        """A copy of the current permutation."""
        return np.array(<qap_index[:self.n]>self.p, np.int64)

    def place(self, permutation):
        """Move to a permutation, and compute its cost."""
        cdef qap_index[::1] p = np.array(permutation, np.int16)
        self.jump_and_evaluate(&p[0])

    def offer_current(self):
        """Make the current solution the incumbent if it is better."""
        self.offer(self.cost, self.p)

    def swap_costs(self):
        """Return the matrix of what exchanging the locations of each two facilities would add to the cost."""
        cdef int64_t[:, ::1] costs = np.zeros((self.n, self.n), np.int64)
        cdef int r, s
        self.complete_field()
        for r in range(self.n):
            for s in range(r + 1, self.n):
                costs[r, s] = self.swap_cost(r, s)
                costs[s, r] = costs[r, s]
        return costs.base

    def exchange(self, int r, int s):
        """Exchange the locations of two facilities."""
        self.complete_field()
        self.force_swap(min(r, s), max(r, s))
        self.remove_rounding_drift()

    cdef void recompute_cost(self) noexcept nogil:
        """Compute the cost from the permutation, in O(n^2)."""
        self.cost = self.loops.total_cost(self.state, self.p)
        self.monitor.work += self.n * self.n

    cdef void note_new_permutation(self) noexcept nogil:
        """Bring the walk up to date after `p` has been written directly."""
        self.field_is_current = False
        self.recompute_cost()

    cdef void remove_rounding_drift(self) noexcept nogil:
        """Compute the cost anew if the data are real, since a sum of rounded changes drifts."""
        if self.matrices.is_real:
            self.recompute_cost()

    cdef void jump_to(self, const qap_index *p, int64_t cost) noexcept nogil:
        """Move to a permutation whose cost is known."""
        copy_permutation(self.p, p, self.n)
        self.cost = cost
        self.field_is_current = False

    cdef void jump_and_evaluate(self, const qap_index *p) noexcept nogil:
        """Move to a permutation, and compute its cost."""
        copy_permutation(self.p, p, self.n)
        self.note_new_permutation()

    cdef void offer(self, int64_t cost, const qap_index *p) noexcept nogil:
        """Make p the incumbent if it is better."""
        if self.is_subproblem or cost >= self.monitor.best_cost:
            return
        if self.matrices.is_real:
            # The gain may be nothing but rounding.
            cost = self.loops.total_cost(self.state, p)
        if cost < self.monitor.best_cost:
            self.monitor.record(cost, p)

    cdef bint prepare_field(self) noexcept nogil:
        """Build the field if it is out of date, in O(n^3). Return False if the search must stop instead."""
        cdef int facility
        if not self.field_is_current:
            for facility in range(self.n):
                self.loops.field_rebuild_row(self.state, facility)
                if self.spend(self.matrices.field_work // 2):
                    return False
            self.field_is_current = True
        return not self.stopped()

    cdef bint prepare_deltas(self) noexcept nogil:
        """Build the delta matrix, with every swap allowed. Return False if the search must stop instead."""
        if not self.prepare_field():
            return False
        self.loops.delta.load(self.state)
        return not self.spend(SWAP_COST_WORK * self.n * self.n // 2)

    cdef void complete_field(self) noexcept nogil:
        """Build the field for a caller in Python, who needs an answer even once the search must stop."""
        cdef int facility
        if not self.field_is_current:
            for facility in range(self.n):
                self.loops.field_rebuild_row(self.state, facility)
            self.field_is_current = True


@cython.final
cdef class BestSeen:
    """A copy of the best solution that a walk has passed, for a search that also moves uphill."""

    def __init__(self, Walk walk):
        self.walk = walk
        self.p = np.zeros(walk.n, np.int16)

    cdef void go_back(self) noexcept nogil:
        """Move the walk to the remembered solution, if that is better than its own."""
        if self.cost < self.walk.cost:
            self.walk.jump_to(&self.p[0], self.cost)
