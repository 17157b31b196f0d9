# The interface of walk.pyx, and the moves that inner loops inline.
#
# Throughout, r and s are two facilities, and a swap's "change" is what exchanging their locations adds to the cost.

cimport cython
from libc.stdint cimport int64_t

from ..vector cimport qap_index, qap_loops, qap_state, qap_swap
from ..state.monitor cimport RUNNING, Monitor, copy_permutation
from ..state.random cimport Stream
from .matrices cimport Matrices


cdef enum:
    # The work of reading one swap's change from the field, in a scan along a row.
    SWAP_COST_WORK = 6
    # From this n on, a step that is brief on other problems is long enough to notice.
    LARGE_SIZE = 300


cdef inline void exchange_entries(qap_index *values, int i, int j) noexcept nogil:
    cdef qap_index displaced = values[i]
    values[i] = values[j]
    values[j] = displaced


@cython.final
cdef class Walk:
    cdef readonly Matrices matrices
    cdef readonly Monitor monitor
    cdef readonly Stream stream
    cdef readonly int n
    cdef qap_index *p  # facility i is at location p[i]
    cdef readonly int64_t cost
    cdef bint field_is_current
    cdef bint is_subproblem  # its costs then mean nothing to the monitor

    # The matrices' vector loops, and the first argument of each.
    cdef const qap_loops *loops
    cdef qap_state *state

    cdef void recompute_cost(self) noexcept nogil
    cdef void note_new_permutation(self) noexcept nogil
    cdef void remove_rounding_drift(self) noexcept nogil
    cdef void jump_to(self, const qap_index *p, int64_t cost) noexcept nogil
    cdef void jump_and_evaluate(self, const qap_index *p) noexcept nogil
    cdef void offer(self, int64_t cost, const qap_index *p) noexcept nogil
    cdef bint prepare_field(self) noexcept nogil
    cdef bint prepare_deltas(self) noexcept nogil
    cdef void complete_field(self) noexcept nogil

    cdef inline bint spend(self, int64_t work) noexcept nogil:
        """Count work that is done, and return whether the search must stop."""
        return self.monitor.spend(work)

    cdef inline bint stopped(self) noexcept nogil:
        """Return whether the search must stop."""
        return self.monitor.stop != RUNNING

    cdef inline void count_move(self, int64_t change, int64_t work) noexcept nogil:
        """Account for a move that a vector loop makes."""
        self.cost += change
        self.monitor.moves += 1
        self.monitor.spend(work)

    # Moves through the field. Call `prepare_field` first.

    cdef inline int64_t swap_cost(self, int r, int s) noexcept nogil:
        """Return the change of a swap, in constant time."""
        return self.loops.swap_cost(self.state, r, s)

    cdef inline void swap(self, int r, int s, int64_t change) noexcept nogil:
        """Make a swap whose change is known."""
        self.loops.field_swap(self.state, r, s)
        self.count_move(change, self.matrices.field_work)

    cdef inline void force_swap(self, int r, int s) noexcept nogil:
        """Make a swap, whatever it costs."""
        self.swap(r, s, self.swap_cost(r, s))

    cdef inline bint swap_if_gain(self, int r, int s) noexcept nogil:
        """Make a swap if it lowers the cost, and return whether it did."""
        cdef int64_t change = self.swap_cost(r, s)
        if change < 0:
            self.swap(r, s, change)
        return change < 0

    # Moves through the delta matrix. Call `prepare_deltas` first.

    cdef inline qap_swap best_by_deltas(self) noexcept nogil:
        """Return the best allowed swap. Its r is -1 if every swap is banned."""
        return self.loops.delta.best(self.state)

    cdef inline qap_swap delta_move(self, int r, int s) noexcept nogil:
        """Return the swap of r and s, with its change."""
        return qap_swap(r, s, self.loops.delta.cost(self.state, r, s))

    cdef inline qap_swap swap_by_deltas(self, qap_swap move) noexcept nogil:
        """Make a swap, and return the best allowed one after it."""
        self.field_is_current = False
        self.count_move(move.change, self.matrices.delta_work)
        return self.loops.delta.swap(self.state, move.r, move.s)


@cython.final
cdef class BestSeen:
    cdef Walk walk
    cdef qap_index[::1] p
    cdef int64_t cost

    cdef void go_back(self) noexcept nogil

    cdef inline void take(self) noexcept nogil:
        """Remember the walk's solution."""
        self.cost = self.walk.cost
        copy_permutation(&self.p[0], self.walk.p, self.walk.n)

    cdef inline bint take_if_better(self) noexcept nogil:
        """Remember the walk's solution if it is better, and return whether it was."""
        if self.walk.cost >= self.cost:
            return False
        self.take()
        return True

    cdef inline void offer(self) noexcept nogil:
        """Make the remembered solution the incumbent if it is better."""
        self.walk.offer(self.cost, &self.p[0])
