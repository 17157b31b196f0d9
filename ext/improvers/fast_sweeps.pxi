# Metropolis sweeps that use a problem's structure: see sieve.h and rank_one.h in vector/.
cimport cython
from libc.stdint cimport int64_t

from vector cimport QAP_LIMIT_OFFSETS, qap_heat, qap_index, qap_sweeps

import numpy as np

cdef enum:
    CANDIDATE_WORK = 30
    # Rows between two looks at the monitor.
    BATCH = 64


cdef class VectorSweeper(Sweeper):
    """What the sweepers share that leave whole rows to the vector loops."""

    cdef qap_heat heat
    cdef const float[::1] vector_limits
    cdef const qap_sweeps *loops
    cdef int64_t row_work, update_work

    def __init__(self, Walk walk, twins_end):
        Sweeper.__init__(self, walk, twins_end)
        self.vector_limits = acceptance_limits(QAP_LIMIT_OFFSETS + walk.n + 64)
        self.heat.limits, self.heat.twins_end = &self.vector_limits[0], &self.twins_end[0]
        self.heat.best = &self.best.p[0]
        self.heat.occupant = <qap_index *>self.reserve(2 * walk.q.data_stride)
        self.heat.scaled_limits = self.reserve(8 * len(self.vector_limits))
        self.update_work = 3 + walk.matrices.field_bytes // walk.n // 40

    cdef void begin(self, int64_t accepted) noexcept nogil:
        Sweeper.begin(self, accepted)
        self.heat.temperature = -1
        self.heat.random = self.walk.stream.bits()

    cdef inline void hand_over(self) noexcept nogil:
        self.heat.cost, self.heat.best_cost = self.walk.cost, self.best.cost
        self.heat.moves = self.heat.rows = 0

    cdef inline void take_back(self) noexcept nogil:
        self.walk.cost, self.best.cost = self.heat.cost, self.heat.best_cost
        self.walk.monitor.moves += self.heat.moves

    cdef void take_turns(self, int first, int end, double temperature) noexcept nogil:
        cdef qap_heat *heat = &self.heat
        cdef int64_t candidates
        cdef int rows, most = BATCH if self.walk.n <= LARGE_SIZE else 1
        # In steps of 2%, since each takes a pass over the limits.
        if not 0.98 * heat.temperature <= temperature <= 1.02 * heat.temperature:
            heat.temperature = temperature
            self.loops.set_temperature(self.walk.q, &self.heat)
            self.walk.monitor.work += QAP_LIMIT_OFFSETS // 2
        while first < end and not self.walk.stopped():
            rows, candidates = min(most, end - first), heat.candidates
            self.hand_over()
            self.loops.sweep(self.walk.q, heat, first, first + rows)
            first += rows
            self.take_back()
            self.walk.spend(
                (rows + heat.moves) * self.row_work + heat.rows * self.update_work
                + (heat.candidates - candidates + 2 * heat.moves) * CANDIDATE_WORK
            )


@cython.final
cdef class RankOneSweeper(VectorSweeper):
    """The facilities in the range `idle` are alike, so each of their swaps gets its turn from the other side."""

    cdef int idle_first, idle_end

    def __init__(self, Walk walk, twins_end, factors, weights, idle):
        VectorSweeper.__init__(self, walk, twins_end)
        self.idle_first, self.idle_end = idle
        self.loops = &walk.loops.rank_one
        self.heat.factors = self.store(factors[None], walk.matrices.wide_type)
        self.heat.weights = self.store(weights[None], walk.matrices.wide_type)
        self.heat.by_location = self.reserve(4 * 8 * walk.q.table_stride)
        self.row_work = 30 + walk.n * walk.matrices.wide_type.itemsize // 8

    cdef void load(self) noexcept nogil:
        if self.bookkeeping != RANK_ONE:
            self.bookkeeping, self.walk.field_is_current = RANK_ONE, False
            self.loops.load(self.walk.q, &self.heat)
            self.walk.spend(self.walk.n * self.update_work)

    cdef bint sweep(self, double temperature) noexcept nogil:
        self.load()
        self.take_turns(0, self.idle_first, temperature)
        self.take_turns(self.idle_end, self.walk.n, temperature)
        return not self.walk.stopped()

    cdef void settle(self) noexcept nogil:
        """Without the field, which would take longer to build than the search took."""
        cdef int64_t before
        self.best.go_back()
        self.begin(0)
        before = self.walk.cost + 1
        while self.walk.cost < before:
            before = self.walk.cost
            if not self.sweep(0):
                break


@cython.final
cdef class SieveSweeper(VectorSweeper):
    cdef int64_t swap_work

    def __init__(self, Walk walk, twins_end, prices):
        VectorSweeper.__init__(self, walk, twins_end)
        self.loops = &walk.loops.sieve
        self.heat.prices = self.store(prices[None], walk.matrices.field_type)
        if walk.q.a_is_sparse:
            self.heat.a_by_location = self.reserve(walk.matrices.data_bytes)
        self.may_go_direct = walk.q.terms == 1 and not walk.q.a_is_sparse
        self.row_work = 50 + 4 * self.update_work + (0 if walk.q.a_is_sparse else walk.n // 2)
        self.swap_work = 60 + self.row_work + walk.n * self.update_work

    cdef void begin(self, int64_t accepted) noexcept nogil:
        VectorSweeper.begin(self, accepted)
        self.heat.candidates = 3 * accepted

    cdef bint sweep(self, double temperature) noexcept nogil:
        cdef int n = self.walk.n
        cdef int64_t moves = self.walk.monitor.moves
        if self.prefers_direct(n * self.row_work + self.heat.candidates * CANDIDATE_WORK, self.swap_work):
            self.scan(temperature)
        elif self.load():
            self.heat.candidates = 0
            self.take_turns(0, n, temperature)
        self.accepted += (self.walk.monitor.moves - moves - self.accepted) // 2
        return not self.walk.stopped()

    cdef bint load(self) noexcept nogil:
        if self.bookkeeping != SIEVE:
            if not self.walk.prepare_field():
                return False
            self.bookkeeping = SIEVE
            self.loops.load(self.walk.q, &self.heat)
            self.walk.spend(self.walk.n * (self.walk.n if self.heat.a_by_location else 1))
        return True
