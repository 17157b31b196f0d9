"""The loop of iterations that every search shares."""

from libc.stdint cimport INT64_MAX, int64_t

from .monitor cimport ITERATIONS, RUNNING, STALL, Monitor, Stop, clock
from .random cimport Stream


cdef class Loop:
    """A subclass in Python defines `iteration`.

    A search changes the arrays of its state() only between iterations, so they can be saved at any poll.
    A search that can cooperate defines `tell` and `hear`, which are called at a poll, also within an iteration.
    """

    def __init__(self, Monitor monitor, Stream stream):
        self.monitor, self.stream = monitor, stream

    cdef void iterate(self) noexcept nogil:
        with gil:
            try:
                self.iteration()
            except BaseException as failure:
                self.monitor.fail(failure)

    cdef void finish(self) noexcept nogil:
        """Runs when the iterations are used up, within the time limit."""

    cdef void end_construction(self) noexcept nogil:
        self.starts_in_place = False
        self.monitor.construction_seconds += self.end_phase()

    def constructed(self):
        self.end_construction()

    cdef double end_phase(self) noexcept nogil:
        cdef double start = self.phase_start
        self.phase_start = clock()
        return self.phase_start - start

    cdef void loop(self, int64_t until) noexcept nogil:
        cdef Stop reason
        self.monitor.stop = RUNNING
        self.monitor.check_goal()
        self.monitor.check_counts()
        self.end_phase()
        while self.monitor.stop == RUNNING:
            self.monitor.started = self.monitor.completed + 1
            self.stream.begin_iteration(self.monitor.started)
            self.iterate()
            self.monitor.search_seconds += self.end_phase()
            if self.monitor.stop == RUNNING:
                self.monitor.completed += 1
                self.monitor.stream_state = self.stream.state
                self.monitor.check_counts()
                if not self.monitor.spend(200) and self.monitor.work >= until:
                    return
        reason = self.monitor.stop
        if reason == ITERATIONS or reason == STALL:
            self.monitor.stop = RUNNING
            self.finish()
            self.monitor.search_seconds += self.end_phase()
            if self.monitor.stop == RUNNING:
                self.monitor.stop = reason

    def state(self):
        """The arrays that carry the search from one iteration to the next, by their names in a checkpoint."""
        return {}

    def elite(self):
        """The permutations of the elite set or population, which is no part of the state."""
        return []

    def restore_elite(self, permutations):
        pass

    def tell(self):
        return None

    def hear(self, news):
        pass

    def advance(self, int64_t work):
        """Iterate until that much work is done or the monitor says stop. An iteration is never left half done."""
        cdef int64_t until = self.monitor.work + min(work, INT64_MAX - self.monitor.work)
        self.monitor.stream_state = self.stream.state
        with nogil:
            self.loop(until)
        self.monitor.raise_failure()

    def run(self):
        """Iterate until the monitor says stop, and return the reason."""
        self.advance(INT64_MAX)
        return self.monitor.reason
