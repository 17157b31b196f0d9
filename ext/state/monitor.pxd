cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport INT64_MAX, int64_t
from libc.string cimport memcpy
from posix.time cimport CLOCK_MONOTONIC, clock_gettime, timespec

from ..vector cimport qap_index


cdef enum:
    # Work is an estimate of processor cycles that is the same on every machine.
    WORK_BETWEEN_CLOCK_READS = 50000


cdef enum Stop:
    RUNNING, OPTIMAL, TARGET, TIME, ITERATIONS, STALL, ASKED, CONVERGED


cdef inline double clock() noexcept nogil:
    cdef timespec now
    clock_gettime(CLOCK_MONOTONIC, &now)
    return now.tv_sec + 1e-9 * now.tv_nsec


cdef inline void copy_permutation(qap_index *destination, const qap_index *source, int n) noexcept nogil:
    memcpy(destination, source, n * sizeof(qap_index))


@cython.final
cdef class Monitor:
    cdef public int64_t target, lower_bound, iteration_limit, stall_limit
    cdef public double time_limit, poll_interval
    cdef public object poll
    cdef public int64_t best_cost, best_iteration, started, completed, stall_start, moves, stream_state
    cdef public double construction_seconds, search_seconds
    cdef readonly int64_t work
    cdef readonly object best_permutation
    cdef unsigned char[::1] best_bytes
    cdef readonly list restart_costs  # the results of searches that are independent of each other
    cdef Stop stop
    cdef object failure
    cdef double origin, next_poll, last_read
    cdef int64_t next_clock_read
    cdef object replacement_clock  # None, unless the monitor was made under `replaced_clock`
    cdef readonly list trace  # seconds, iteration and cost of each new incumbent

    cdef double read_replacement_clock(self) noexcept nogil
    cdef void read_clock(self) noexcept nogil
    cdef void call_poll(self) noexcept
    cdef void fail(self, failure) noexcept
    cdef void record(self, int64_t cost, const void *p) noexcept nogil
    cdef void end_restart(self, int64_t cost) noexcept nogil
    cdef void check_goal(self) noexcept nogil
    cdef void count_as(self, int64_t iterations) noexcept nogil
    cdef void check_counts(self) noexcept nogil

    cdef inline double elapsed(self) noexcept nogil:
        """Return the seconds that the trial has taken."""
        if self.replacement_clock is not None:
            return self.read_replacement_clock() - self.origin
        return clock() - self.origin

    cdef inline bint plans_by_the_clock(self) noexcept nogil:
        """Not under an iteration budget, whose runs are reproducible."""
        return self.iteration_limit == INT64_MAX and self.time_limit < INFINITY

    cdef inline double budget_used(self) noexcept nogil:
        """The share of the iterations, or else of the time."""
        if self.iteration_limit < INT64_MAX:
            return <double>self.started / self.iteration_limit
        return self.elapsed() / self.time_limit

    cdef inline bint spend(self, int64_t work) noexcept nogil:
        """Count work done; true if the search must stop."""
        self.work += work
        if self.work >= self.next_clock_read:
            self.read_clock()
        return self.stop != RUNNING
