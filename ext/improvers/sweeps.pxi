# Metropolis sweeps over all swaps, kept in whichever way is the least work.
from libc.math cimport log, pow as power
from libc.stdint cimport int64_t

from vector cimport qap_index, qap_scan

from functools import lru_cache

import numpy as np

cdef enum:
    SCAN_OFFSETS = 1024

cdef enum Bookkeeping:
    UNLOADED, FIELD, DIRECT, SIEVE, RANK_ONE


@lru_cache(maxsize=16)
def acceptance_limits(int count):
    """-log(u) for evenly spaced u, in a fixed random order. Each row of a sweep starts at a random place in it."""
    cdef qap_index[::1] order = np.zeros(count, np.int16)
    (<Stream>Stream(1)).shuffle(&order[0], count)
    return np.array([-log((order[i] + 0.5) / count) for i in range(count)], np.float32)


cdef class Sweeper(Arena):
    """Tries the swaps one by one, on the field or directly. `best` holds the best solution that it has left."""

    cdef Walk walk
    cdef const qap_index[::1] twins_end
    cdef BestSeen best
    cdef TwoExchange descent
    cdef const float[::1] limits
    cdef Bookkeeping bookkeeping
    cdef bint may_go_direct
    cdef int64_t pairs, direct_cost_work, accepted

    def __init__(self, Walk walk, twins_end):
        self.walk, self.twins_end = walk, twins_end
        self.best, self.descent = BestSeen(walk), TwoExchange(walk)
        self.limits = acceptance_limits(SCAN_OFFSETS + walk.n)
        self.pairs = (walk.n - np.asarray(twins_end, np.int64)).sum()
        self.direct_cost_work = 9 + walk.n * np.dtype(walk.matrices.data_type).itemsize // 24
        self.may_go_direct = walk.q.terms == 1 and walk.matrices.data_type == "int16"

    cdef void begin(self, int64_t accepted) noexcept nogil:
        """Start from the walk's solution, expecting a sweep to accept that many swaps."""
        self.best.take()
        self.bookkeeping, self.accepted = UNLOADED, accepted

    cdef bint sweep(self, double temperature) noexcept nogil:
        """False if the search must stop instead."""
        cdef int64_t moves = self.walk.monitor.moves
        if self.prefers_direct(self.pairs * SWAP_COST_WORK, self.walk.matrices.field_work):
            if self.walk.stopped():
                return False
        elif self.walk.prepare_field():
            self.bookkeeping = FIELD
        else:
            return False
        self.scan(temperature)
        self.accepted += (self.walk.monitor.moves - moves - self.accepted) // 2
        return True

    cdef bint prefers_direct(self, int64_t sweep_work, int64_t swap_work) noexcept nogil:
        """Whether to compute each swap cost directly, given what the field takes for a sweep and for a swap."""
        cdef int64_t extra = self.pairs * self.direct_cost_work - sweep_work
        cdef int64_t saved = self.accepted * (swap_work - 3 * self.walk.n)
        if self.bookkeeping == DIRECT:
            return 3 * saved >= 2 * extra
        if not self.may_go_direct or 2 * saved <= 3 * extra:
            return False
        self.bookkeeping = DIRECT
        self.walk.loops.direct_load(self.walk.q)
        self.walk.field_is_current = False
        return True

    cdef void scan(self, double temperature) noexcept nogil:
        cdef int r, s, n = self.walk.n
        cdef bint direct = self.bookkeeping == DIRECT
        cdef int64_t change = 0, cost_work = self.direct_cost_work if direct else SWAP_COST_WORK
        cdef qap_scan scan = self.walk.loops.direct_scan if direct else self.walk.loops.field_scan
        cdef const float *limits
        for r in range(n - 1):
            limits = &self.limits[self.walk.stream.below(SCAN_OFFSETS)]
            s = scan(self.walk.q, r, self.twins_end[r], limits, temperature, &change)
            while s < n and not self.walk.stopped():
                if change > 0:
                    self.best.take_if_better()
                if direct:
                    self.walk.loops.direct_swap(self.walk.q, r, s)
                    self.walk.count_move(change, 40 + 3 * n)
                else:
                    self.walk.swap(r, s, change)
                s = scan(self.walk.q, r, s + 1, limits, temperature, &change)
            if self.walk.spend(30 + cost_work * (n - self.twins_end[r])):
                break

    cdef void cool(self, double hot, double cold, int64_t sweeps) noexcept nogil:
        """Geometrically."""
        cdef int64_t sweep
        cdef double temperature = hot, cooling = power(cold / hot, 1.0 / max(sweeps - 1, 1))
        for sweep in range(sweeps):
            if not self.sweep(temperature):
                break
            temperature *= cooling
            # Early on every sweep brings a new best; the trace need not hold them all.
            if self.best.cost <= self.walk.monitor.target or sweep % (1 + sweeps // 16) == 0:
                self.best.offer()

    cdef void settle(self) noexcept nogil:
        """Descend from the best solution met."""
        self.best.go_back()
        self.descent.improve()
