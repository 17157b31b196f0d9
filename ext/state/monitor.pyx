"""What one rank knows of its trial: the incumbent, the trace, the counters, and whether to stop."""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport INT64_MAX, INT64_MIN, int64_t
from libc.string cimport memcpy

from contextlib import contextmanager

import numpy as np


STOP_REASONS = (None, "optimal", "target", "time", "iterations", "stall", "asked", "converged")

cdef object clock_for_new_monitors = None


@contextmanager
def replaced_clock(seconds_at):
    """Make the monitors that are created in this block read the time from `seconds_at(work)`.

    The function gets the work that the monitor has counted. With `lambda work: work / 2e9`, a search under a time
    limit takes the same steps on any machine, however busy.
    """
    global clock_for_new_monitors
    outer_clock = clock_for_new_monitors
    clock_for_new_monitors = seconds_at
    try:
        yield
    finally:
        clock_for_new_monitors = outer_clock


cdef inline double next_poll_after(double began, double ended, double interval) noexcept nogil:
    """Return when the next poll is due: after a slow one, the search gets as long as that took, up to 10 intervals.

    On a busy machine a poll can outlast the interval, since Open MPI gives up the core in each call that finds
    nothing to do. Counted from the poll's start, the interval would leave no time for searching.
    """
    return ended + min(max(ended - began, interval), 10 * interval)


@cython.final
cdef class Monitor:
    """`poll` is called every `poll_interval` seconds, also within an iteration; a true result stops the search."""

    def __init__(self, n, double seconds_spent=0, index_type=np.int16):
        self.best_permutation = np.arange(n, dtype=index_type)
        self.best_bytes = self.best_permutation.view(np.uint8)
        self.best_cost = self.iteration_limit = self.stall_limit = INT64_MAX
        self.target = self.lower_bound = INT64_MIN
        self.time_limit = INFINITY
        self.poll_interval = 0.01
        self.trace, self.restart_costs = [], []
        self.replacement_clock = clock_for_new_monitors
        self.origin = 0
        self.origin = self.elapsed() - seconds_spent

    cdef double read_replacement_clock(self) noexcept nogil:
        with gil:
            try:
                return self.replacement_clock(self.work)
            except BaseException as failure:
                self.fail(failure)
                return self.origin + self.last_read

    cdef void read_clock(self) noexcept nogil:
        cdef double now = self.elapsed()
        self.last_read = now
        self.next_clock_read = self.work + WORK_BETWEEN_CLOCK_READS
        if self.stop != RUNNING:
            return
        if now >= self.time_limit:
            self.stop = TIME
        elif now >= self.next_poll:
            self.next_poll = now + self.poll_interval
            with gil:
                self.call_poll()
            self.next_poll = next_poll_after(now, self.elapsed(), self.poll_interval)

    cdef void call_poll(self) noexcept:
        try:
            if self.poll is not None and self.poll():
                self.stop = ASKED
        except BaseException as failure:
            self.fail(failure)

    cdef void fail(self, failure) noexcept:
        self.failure = failure
        self.stop = ASKED

    cdef void record(self, int64_t cost, const void *p) noexcept nogil:
        memcpy(&self.best_bytes[0], p, self.best_bytes.shape[0])
        self.best_cost, self.best_iteration, self.stall_start = cost, self.started, self.started
        with gil:
            self.trace.append((self.elapsed(), self.started, cost))
        self.check_goal()

    cdef void end_restart(self, int64_t cost) noexcept nogil:
        with gil:
            self.restart_costs.append(cost)

    cdef void check_goal(self) noexcept nogil:
        if self.best_cost <= self.lower_bound:
            self.stop = OPTIMAL
        elif self.best_cost <= self.target:
            self.stop = TARGET

    cdef void count_as(self, int64_t iterations) noexcept nogil:
        """Let the iteration under way count as several, within the budget."""
        cdef int64_t extra = max(min(iterations - 1, self.iteration_limit - self.started), 0)
        if self.stall_start == self.started:
            self.stall_start += extra
        self.started += extra
        self.completed += extra

    cdef void check_counts(self) noexcept nogil:
        if self.stop == RUNNING:
            if self.completed >= self.iteration_limit:
                self.stop = ITERATIONS
            elif self.completed - self.stall_start >= self.stall_limit:
                self.stop = STALL

    def offer(self, int64_t cost, permutation):
        """Make it the incumbent if it is better."""
        cdef const unsigned char[::1] p = np.ascontiguousarray(permutation, self.best_permutation.dtype).view(np.uint8)
        if cost < self.best_cost:
            self.record(cost, &p[0])

    def raise_failure(self):
        """Raise the exception, if there is one, that a call from the kernel into Python has ended with."""
        failure = self.failure
        self.failure = None
        if failure is not None:
            raise failure

    def end(self, reason):
        self.stop = STOP_REASONS.index(reason)

    def count(self, iterations):
        self.count_as(iterations)

    def stopped(self, int64_t work=0):
        """Count work done in Python, and look at the clock."""
        self.work += work
        self.read_clock()
        return self.stop != RUNNING

    @property
    def reason(self):
        return STOP_REASONS[<int>self.stop]

    @property
    def seconds(self):
        return self.elapsed()
