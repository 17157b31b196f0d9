# The current solution.
cimport cython
from libc.stdint cimport int64_t

from vector cimport qap_index, qap_loops, qap_state, qap_swap

import numpy as np

cdef enum:
    SWAP_COST_WORK = 6
    # From here on, a step that is brief on other problems is long enough to notice.
    LARGE_SIZE = 300


@cython.final
cdef class Walk:
    """A permutation with its cost. The field and the table follow it on demand."""

    cdef readonly Matrices matrices
    cdef readonly Monitor monitor
    cdef readonly Stream stream
    cdef readonly int64_t cost
    cdef readonly int n
    cdef qap_state *q
    cdef const qap_loops *loops
    cdef qap_index *p
    cdef bint field_is_current
    cdef bint is_part  # of a larger problem, so that its costs mean nothing to the monitor

    def __init__(self, Matrices matrices, Monitor monitor, Stream stream):
        self.matrices, self.monitor, self.stream = matrices, monitor, stream
        self.q = &matrices.state
        self.loops = matrices.loops
        self.p = self.q.p
        self.n = self.q.n

    cdef inline bint spend(self, int64_t work) noexcept nogil:
        return self.monitor.spend(work)

    cdef inline bint stopped(self) noexcept nogil:
        return self.monitor.stop != RUNNING

    cdef void recompute_cost(self) noexcept nogil:
        self.cost = self.loops.total_cost(self.q, self.p)
        self.monitor.work += self.n * self.n

    cdef void shed_rounding(self) noexcept nogil:
        """A sum of rounded swap costs drifts."""
        if self.matrices.real:
            self.recompute_cost()

    cdef void jump_to(self, const qap_index *p, int64_t cost) noexcept nogil:
        copy_permutation(self.p, p, self.n)
        self.cost = cost
        self.field_is_current = False

    cdef void offer(self, int64_t cost, const qap_index *p) noexcept nogil:
        """Make p the incumbent if it is better."""
        if self.is_part:
            return
        if cost < self.monitor.best_cost and self.matrices.real:
            cost = self.loops.total_cost(self.q, p)
        if cost < self.monitor.best_cost:
            self.monitor.record(cost, p)

    cdef bint prepare_field(self) noexcept nogil:
        """False if the search must stop instead."""
        cdef int i
        if not self.field_is_current:
            for i in range(self.n):
                self.loops.field_rebuild_row(self.q, i)
                if self.spend(self.matrices.field_work // 2):
                    return False
            self.field_is_current = True
        return not self.stopped()

    cdef bint prepare_table(self) noexcept nogil:
        """Load the table, with every swap allowed. False if the search must stop instead."""
        if not self.prepare_field():
            return False
        self.loops.table_load(self.q)
        return not self.spend(SWAP_COST_WORK * self.n * self.n // 2)

    cdef inline void count_move(self, int64_t change, int64_t work) noexcept nogil:
        self.cost += change
        self.monitor.moves += 1
        self.monitor.spend(work)

    cdef inline void swap(self, int r, int s, int64_t change) noexcept nogil:
        self.loops.field_swap(self.q, r, s)
        self.count_move(change, self.matrices.field_work)

    cdef inline void force_swap(self, int r, int s) noexcept nogil:
        self.swap(r, s, self.loops.swap_cost(self.q, r, s))

    cdef inline bint swap_if_gain(self, int r, int s) noexcept nogil:
        cdef int64_t change = self.loops.swap_cost(self.q, r, s)
        if change < 0:
            self.swap(r, s, change)
        return change < 0

    cdef inline qap_swap swap_in_table(self, qap_swap move) noexcept nogil:
        """Make the move and return the best allowed one after it."""
        self.field_is_current = False
        self.count_move(move.change, self.matrices.table_work)
        return self.loops.table_swap(self.q, move.r, move.s)

    cdef inline qap_swap table_move(self, int r, int s) noexcept nogil:
        return qap_swap(r, s, self.loops.table_cost(self.q, r, s))

    def place(self, permutation):
        """Move to a permutation."""
        cdef qap_index[::1] p = np.array(permutation, np.int16)
        self.jump_to(&p[0], 0)
        self.recompute_cost()

    def offer_current(self):
        self.offer(self.cost, self.p)

    @property
    def permutation(self):
        return np.array(<qap_index[:self.n]>self.p, np.int64)
