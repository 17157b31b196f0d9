# Simulated annealing in fixed sweeps over the swaps.
cimport cython
from libc.math cimport exp, log, pow as power, sqrt
from libc.stdint cimport int64_t

from vector cimport qap_index, qap_scan

from functools import lru_cache

import numpy as np

cdef enum:
    LIMIT_OFFSETS = 1024
    SAMPLES_PER_FACILITY = 50


@lru_cache(maxsize=1)
def acceptance_limits(int count):
    """-log(u) for evenly spaced u, in a fixed random order. Each row of a sweep starts at a random place in it."""
    cdef qap_index[::1] order = np.zeros(count, np.int16)
    (<Stream>Stream(1)).shuffle(&order[0], count)
    return np.array([-log((order[i] + 0.5) / count) for i in range(count)], np.float32)


@cython.final
cdef class Anneal(LocalSearch):
    """Cools geometrically over `sweeps` sweeps, then descends from the best solution it met.

    `hot` and `cold` are free of the data's scale: each is the number of swaps per facility that one sweep
    would accept at a local optimum. The first run turns them into temperatures.
    """

    cdef int64_t sweeps
    cdef double hot, cold
    cdef const qap_index[::1] twins_end
    cdef BestSeen best
    cdef TwoExchange descent
    cdef const float[::1] limits
    cdef double[::1] uphill, temperatures
    cdef int uphill_count
    cdef int64_t pairs, direct_cost_work
    cdef bint direct

    def __init__(self, Walk walk, twins_end, sweeps, hot, cold):
        LocalSearch.__init__(self, walk)
        self.twins_end = twins_end
        self.sweeps, self.hot, self.cold = sweeps, hot, cold
        self.best = BestSeen(walk)
        self.descent = TwoExchange(walk)
        self.limits = acceptance_limits(LIMIT_OFFSETS + walk.n)
        self.uphill = np.zeros(SAMPLES_PER_FACILITY * walk.n)
        self.temperatures = np.zeros(2)
        self.pairs = (walk.n - np.asarray(twins_end, np.int64)).sum()
        self.direct_cost_work = 9 + walk.n // 12

    def state(self):
        return {"temperatures": self.temperatures.base}

    cdef void improve(self) noexcept nogil:
        cdef int64_t sweep, sweeps = <int64_t>(self.sweeps * self.effort), accepted = self.pairs
        cdef double temperature, cooling
        if self.temperatures[0] == 0 and not self.calibrate():
            return
        temperature = self.temperatures[0]
        cooling = power(self.temperatures[1] / temperature, 1.0 / max(sweeps - 1, 1))
        self.best.take()
        self.direct = False
        for sweep in range(sweeps):
            if not self.choose_bookkeeping(accepted):
                break
            accepted += (self.sweep(temperature) - accepted) // 2
            temperature *= cooling
            # Early on every sweep brings a new best; the trace need not hold them all.
            if self.best.cost <= self.walk.monitor.target or sweep % (1 + sweeps // 16) == 0:
                self.best.offer()
        self.best.go_back()
        self.descent.improve()

    cdef bint choose_bookkeeping(self, int64_t accepted) noexcept nogil:
        """Keep the field up to date, or compute each swap cost directly: whichever is less work at this rate."""
        cdef int64_t extra = self.pairs * (self.direct_cost_work - SWAP_COST_WORK)
        cdef int64_t saved = accepted * (self.walk.matrices.field_work - 3 * self.walk.n)
        if self.direct and 3 * saved < 2 * extra:
            self.direct = False
        elif not self.direct and self.walk.matrices.swap_is_direct and 2 * saved > 3 * extra:
            self.direct = True
            self.walk.loops.direct_load(self.walk.q)
            self.walk.field_is_current = False
        return not self.walk.stopped() if self.direct else self.walk.prepare_field()

    cdef int64_t sweep(self, double temperature) noexcept nogil:
        cdef int r, s, n = self.walk.n
        cdef int64_t change = 0, moves = self.walk.monitor.moves
        cdef int64_t cost_work = self.direct_cost_work if self.direct else SWAP_COST_WORK
        cdef qap_scan scan = self.walk.loops.direct_scan if self.direct else self.walk.loops.field_scan
        cdef const float *limits
        for r in range(n - 1):
            limits = &self.limits[self.walk.stream.below(LIMIT_OFFSETS)]
            s = scan(self.walk.q, r, self.twins_end[r], limits, temperature, &change)
            while s < n and not self.walk.stopped():
                if change > 0:
                    self.best.take_if_better()
                if self.direct:
                    self.walk.loops.direct_swap(self.walk.q, r, s)
                    self.walk.count_move(change, 40 + 3 * n)
                else:
                    self.walk.swap(r, s, change)
                s = scan(self.walk.q, r, s + 1, limits, temperature, &change)
            if self.walk.spend(30 + cost_work * (n - self.twins_end[r])):
                break
        return self.walk.monitor.moves - moves

    cdef bint calibrate(self) noexcept nogil:
        """Set the temperatures from the uphill swap costs at a local optimum."""
        cdef int r, s, seen = 0, n = self.walk.n
        cdef int every = self.pairs // self.uphill.shape[0] + 1
        cdef int64_t change
        self.descent.improve()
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
