# Sweeps at one temperature: a slice of an annealing that something else steers.
cimport cython
from libc.stdint cimport int64_t


@cython.final
cdef class Simmer(LocalSearch):
    """Leaves the walk where the sweeps ended, not at the best solution that they met."""

    cdef Sweeper sweeper
    cdef int64_t work
    cdef public double temperature
    cdef readonly double mean_cost

    def __init__(self, Walk walk, Sweeper sweeper, work):
        LocalSearch.__init__(self, walk)
        self.sweeper, self.work = sweeper, work

    cdef void improve(self) noexcept nogil:
        cdef int64_t sweeps = 0, end = self.walk.monitor.work + self.work
        self.mean_cost = self.walk.cost
        self.sweeper.begin(self.sweeper.accepted)
        while self.walk.monitor.work < end and self.sweeper.sweep(self.temperature):
            sweeps += 1
            self.mean_cost += (self.walk.cost - self.mean_cost) / sweeps
        self.sweeper.best.offer()
