# What the methods on full matrices share.
from libc.stdint cimport INT64_MAX


cdef class Method(Loop):
    cdef Walk walk
    cdef Construction construction

    def __init__(self, Walk walk, Construction construction):
        Loop.__init__(self, walk.monitor, walk.stream)
        self.walk, self.construction = walk, construction

    def state(self):
        """The arrays that carry the method from one iteration to the next, by name."""
        return self.construction.state()

    cdef void construct(self) noexcept nogil:
        if not self.starts_in_place:
            self.construction.build()
        self.end_construction()

    cdef void end_construction(self) noexcept nogil:
        # On a large instance the first improvement is long, and a checkpoint should not have to wait for it.
        if self.monitor.best_cost == INT64_MAX and self.walk.n >= LARGE_SIZE:
            self.walk.offer(self.walk.cost, self.walk.p)
        Loop.end_construction(self)

    cdef void end_improvement(self) noexcept nogil:
        self.walk.shed_rounding()
        self.walk.offer(self.walk.cost, self.walk.p)
