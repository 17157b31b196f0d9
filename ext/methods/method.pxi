# The loop that every method shares.
from libc.stdint cimport INT64_MAX


cdef class Method:
    """A method changes the arrays of its state() only between iterations, so they can be saved at any poll."""

    cdef Walk walk
    cdef Monitor monitor
    cdef Construction construction
    cdef public bint starts_in_place  # the first iteration improves the walk's solution instead of a new one
    cdef double phase_start

    def __init__(self, Walk walk, Construction construction):
        self.walk, self.monitor, self.construction = walk, walk.monitor, construction

    def state(self):
        """The arrays that carry the method from one iteration to the next, by name."""
        return self.construction.state()

    cdef void iterate(self) noexcept nogil:
        pass

    cdef void finish(self) noexcept nogil:
        """Runs when the iterations are used up, within the time limit."""

    cdef void construct(self) noexcept nogil:
        if not self.starts_in_place:
            self.construction.build()
        self.end_construction()

    cdef void end_construction(self) noexcept nogil:
        self.starts_in_place = False
        # On a large instance the first improvement is long, and a checkpoint should not have to wait for it.
        if self.monitor.best_cost == INT64_MAX and self.walk.n >= LARGE_SIZE:
            self.walk.offer(self.walk.cost, self.walk.p)
        self.monitor.construction_seconds += self.end_phase()

    cdef void end_improvement(self) noexcept nogil:
        self.walk.shed_rounding()
        self.walk.offer(self.walk.cost, self.walk.p)

    cdef double end_phase(self) noexcept nogil:
        cdef double start = self.phase_start
        self.phase_start = clock()
        return self.phase_start - start

    cdef void loop(self) noexcept nogil:
        cdef Stop reason
        self.monitor.stop = RUNNING
        self.monitor.check_goal()
        self.monitor.check_counts()
        self.end_phase()
        while not self.walk.stopped():
            self.monitor.started = self.monitor.completed + 1
            self.walk.stream.begin_iteration(self.monitor.started)
            self.iterate()
            self.monitor.search_seconds += self.end_phase()
            if not self.walk.stopped():
                self.monitor.completed += 1
                self.monitor.stream_state = self.walk.stream.state
                self.monitor.check_counts()
                self.walk.spend(200)
        reason = self.monitor.stop
        if reason == ITERATIONS or reason == STALL:
            self.monitor.stop = RUNNING
            self.finish()
            self.monitor.search_seconds += self.end_phase()
            if not self.walk.stopped():
                self.monitor.stop = reason

    def run(self):
        """Iterate until the monitor says stop, and return the reason."""
        self.monitor.stream_state = self.walk.stream.state
        with nogil:
            self.loop()
        failure, self.monitor.failure = self.monitor.failure, None
        if failure is not None:
            raise failure
        return STOP_REASONS[<int>self.monitor.stop]
