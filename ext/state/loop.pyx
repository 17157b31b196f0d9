"""The loop of iterations that every search shares."""

from libc.stdint cimport INT64_MAX, int64_t

from .monitor cimport ITERATIONS, RUNNING, STALL, Monitor, Stop, clock
from .random cimport Stream


cdef enum:
    # Each iteration counts at least this work, so that the clock is read even if the iterations count none.
    ITERATION_WORK = 200


cdef class Loop:
    """A search that repeats an iteration until its monitor says stop.

    A subclass in Cython overrides `iterate`, and one in Python defines `iteration`.

    A search changes the arrays of its `state` only between iterations, so they can be saved at any poll.
    A search that can cooperate defines `tell` and `hear`. These are called at a poll, also within an iteration.
    """

    def __init__(self, Monitor monitor, Stream stream):
        self.monitor = monitor
        self.stream = stream

    def run(self):
        """Iterate until the monitor says stop, and return the reason."""
        self.advance(INT64_MAX)
        return self.monitor.reason

    def advance(self, int64_t work):
        """Iterate until that much work is done or the monitor says stop. No iteration is paused half done."""
        cdef int64_t work_without_overflow = min(work, INT64_MAX - self.monitor.work)
        cdef int64_t work_limit = self.monitor.work + work_without_overflow
        self.monitor.stream_state = self.stream.state
        with nogil:
            self.iterate_until(work_limit)
        self.monitor.raise_failure()

    def constructed(self):
        """Note that an iteration in Python has built its solution, and now begins to improve it."""
        self.end_construction()

    def state(self):
        """Return the arrays that carry the search from one iteration to the next, by their names in a checkpoint."""
        return {}

    def elite(self):
        """Return the permutations of the elite set or population, which is no part of the state."""
        return []

    def restore_elite(self, permutations):
        """Fill the elite set or population with what `elite` returned in an earlier run."""

    def tell(self):
        """Return a message for the same search on a cooperating rank, or None."""
        return None

    def hear(self, message):
        """Take in a message that `tell` returned on a cooperating rank."""

    cdef void iterate(self) noexcept nogil:
        """Make one iteration. By default that is the Python method `iteration`."""
        with gil:
            try:
                self.iteration()
            except BaseException as failure:
                self.monitor.fail(failure)

    cdef void finish(self) noexcept nogil:
        """Do any last step of the method, once its iterations are used up. The time limit still holds."""

    cdef void end_construction(self) noexcept nogil:
        """Count the time since the iteration began as time of construction."""
        self.starts_in_place = False
        self.monitor.construction_seconds += self.end_phase()

    cdef double end_phase(self) noexcept nogil:
        """Start to time a new phase, and return the seconds that the last one took."""
        cdef double start = self.phase_start
        self.phase_start = clock()
        return self.phase_start - start

    cdef void iterate_until(self, int64_t work_limit) noexcept nogil:
        """Iterate until the monitor has counted that work, or says stop."""
        self.monitor.stop = RUNNING
        self.monitor.check_goal()
        self.monitor.check_counts()
        self.end_phase()

        while self.monitor.stop == RUNNING:
            self.monitor.started = self.monitor.completed + 1
            self.stream.begin_iteration(self.monitor.started)
            self.iterate()
            self.monitor.search_seconds += self.end_phase()
            if self.monitor.stop != RUNNING:
                # The iteration was cut short. It does not count, and a resumed run makes it again.
                break

            self.monitor.completed += 1
            self.monitor.stream_state = self.stream.state
            self.monitor.check_counts()
            if self.monitor.spend(ITERATION_WORK):
                break
            if self.monitor.work >= work_limit:
                return

        self.finish_if_counted_out()

    cdef void finish_if_counted_out(self) noexcept nogil:
        """Run `finish` if it was a count of iterations that stopped the search."""
        cdef Stop reason = self.monitor.stop
        if reason != ITERATIONS and reason != STALL:
            return

        self.monitor.stop = RUNNING
        self.finish()
        self.monitor.search_seconds += self.end_phase()
        if self.monitor.stop == RUNNING:
            self.monitor.stop = reason
