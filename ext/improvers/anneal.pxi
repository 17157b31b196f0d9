# Simulated annealing in fixed sweeps over the swaps.
cimport cython
from libc.math cimport exp, sqrt
from libc.stdint cimport int64_t

from vector cimport qap_index

import numpy as np

cdef enum:
    SAMPLES_PER_FACILITY = 50


@cython.final
cdef class Anneal(LocalSearch):
    """Cools geometrically over `sweeps` sweeps, then descends from the best solution it met.

    `hot` and `cold` are free of the data's scale: each is the number of swaps per facility that one sweep
    would accept at a local optimum. The first run turns them into temperatures.
    """

    cdef int64_t sweeps
    cdef double hot, cold
    cdef const qap_index[::1] twins_end
    cdef Sweeper sweeper
    cdef double[::1] uphill, temperatures
    cdef int uphill_count

    def __init__(self, Walk walk, Sweeper sweeper, sweeps, hot, cold):
        LocalSearch.__init__(self, walk)
        self.twins_end = sweeper.twins_end
        self.sweeps, self.hot, self.cold = sweeps, hot, cold
        self.sweeper = sweeper
        self.uphill = np.zeros(SAMPLES_PER_FACILITY * walk.n)
        self.temperatures = np.zeros(2)

    def state(self):
        return {"temperatures": self.temperatures.base}

    cdef void improve(self) noexcept nogil:
        if self.temperatures[0] == 0 and not self.calibrate():
            return
        self.sweeper.begin(self.sweeper.pairs)
        self.sweeper.cool(self.temperatures[0], self.temperatures[1], <int64_t>(self.sweeps * self.effort))
        self.sweeper.settle()

    cdef bint calibrate(self) noexcept nogil:
        """Set the temperatures from the uphill swap costs at a local optimum."""
        cdef int r, s, seen = 0, n = self.walk.n
        cdef int every = self.sweeper.pairs // self.uphill.shape[0] + 1
        cdef int64_t change
        self.sweeper.descent.improve()
        if not self.walk.prepare_field():
            return False
        self.walk.offer(self.walk.cost, self.walk.p)
        self.uphill_count = 0
        for r in range(n):
            for s in range(self.twins_end[r], n):
                seen += 1
                if seen % every == 0:
                    change = self.walk.loops.swap_cost(self.walk.q, r, s)
                    if change > 0:
                        self.uphill[self.uphill_count] = change
                        self.uphill_count += 1
        if self.uphill_count == 0:
            return False
        self.temperatures[0] = self.temperature_for(self.hot * n / every)
        self.temperatures[1] = self.temperature_for(self.cold * n / every)
        return True

    cdef double temperature_for(self, double accepted) noexcept nogil:
        cdef int i, _
        cdef double low = 0.05, high = 1, middle, expected
        accepted = min(accepted, 0.4 * self.uphill_count)
        for i in range(self.uphill_count):
            high = max(high, 2 * self.uphill[i])
        for _ in range(12):
            middle = sqrt(low * high)
            expected = 0
            for i in range(self.uphill_count):
                if self.uphill[i] < 12 * middle:
                    expected += exp(-self.uphill[i] / middle)
            if expected < accepted:
                low = middle
            else:
                high = middle
        return high
