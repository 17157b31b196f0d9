"""Metropolis sweeps, from which every kind of annealing on full matrices is made.

A sweep tries each swap once, in a fixed order (Connolly 1990). At the temperature T it makes a swap with the
probability exp(-change / T). That is the same as making it if change < T * -log(u) for a uniform u, so a table of
*limits* -log(u) takes the place of all exponentials.

The formulas for work estimate the cycles of the vector loops: a fixed part, and a part for the bytes that they read.
"""

cimport cython
from libc.math cimport log, pow as power
from libc.stdint cimport int64_t

from ..vector cimport QAP_LIMIT_OFFSETS, qap_sweep_state, qap_index
from ..state.random cimport Stream
from .descent cimport TwoExchange
from .matrices cimport Arena
from .walk cimport LARGE_SIZE, BestSeen, Walk

from functools import lru_cache

import numpy as np


cdef enum:
    # The places in its table of limits at which a row of a direct sweep can start.
    DIRECT_LIMIT_OFFSETS = 1024
    # The vector loops may read this many limits past the end of a row.
    LIMIT_PADDING = 64
    # The work of pricing in full a swap that has passed the sieve.
    CANDIDATE_WORK = 30
    # Before the first sweep has counted them, this many swaps are expected to pass the sieve for each that is made.
    CANDIDATES_PER_SWAP = 3
    # The rows between two looks at the monitor, unless the problem is large.
    BATCH_ROWS = 64
    # Early in a cooling every sweep brings a new best solution. The trace gets only about this many.
    OFFERS_PER_COOLING = 16


# The loops' temperature follows the true one only in steps of 2%, since each step takes a pass over the limits.
cdef double LEAST_TEMPERATURE_RATIO = 0.98
cdef double MOST_TEMPERATURE_RATIO = 1.02


@lru_cache(maxsize=16)
def acceptance_limits(int count):
    """Return -log(u) for evenly spaced u, in a fixed random order. Each row of a sweep starts at a random entry."""
    cdef qap_index[::1] order = np.zeros(count, np.int16)
    cdef Stream stream = Stream(1)
    stream.shuffle(&order[0], count)
    return np.array([-log((order[i] + 0.5) / count) for i in range(count)], np.float32)


cdef class Sweeper(Arena):
    """The base class of the ways to make a sweep. Swaps of twins, as `Tabu` defines them, are left out."""

    def __init__(self, Walk walk, twins_end):
        self.walk = walk
        self.twins_end = twins_end
        self.pairs = (walk.n - np.asarray(twins_end, np.int64)).sum()
        self.best = BestSeen(walk)
        self.descent = TwoExchange(walk)
        self.limits = acceptance_limits(QAP_LIMIT_OFFSETS + walk.n + LIMIT_PADDING)
        self.update_work = 3 + walk.matrices.field_bytes // walk.n // 40

        self.heat.twins_end = &self.twins_end[0]
        self.heat.best = &self.best.p[0]
        self.heat.occupant = <qap_index *>self.reserve(sizeof(qap_index) * walk.state.data_stride)
        self.heat.limits = &self.limits[0]
        self.heat.scaled_limits = self.reserve(sizeof(int64_t) * len(self.limits))

    cdef void begin(self, int64_t accepted) noexcept nogil:
        """Start from the walk's solution, expecting a sweep to make that many swaps."""
        self.best.take()
        self.tables = NO_TABLES
        self.accepted = accepted
        self.heat.candidates = CANDIDATES_PER_SWAP * accepted
        self.heat.random = self.walk.stream.bits()
        # No temperature is near this one, so the first sweep scales the limits.
        self.heat.temperature = -1

    cdef bint sweep(self, double temperature) noexcept nogil:
        """Make one sweep. Return False if the search must stop."""
        return False

    cdef void cool(self, double hot, double cold, int64_t sweeps) noexcept nogil:
        """Make that many sweeps, at temperatures that fall geometrically from hot to cold."""
        cdef int64_t sweep
        cdef int64_t offer_period = 1 + sweeps // OFFERS_PER_COOLING
        cdef double cooling = power(cold / hot, 1.0 / max(sweeps - 1, 1))
        cdef double temperature = hot
        for sweep in range(sweeps):
            if not self.sweep(temperature):
                break
            temperature *= cooling
            if self.best.cost <= self.walk.monitor.target or sweep % offer_period == 0:
                self.best.offer()

    cdef void descend_from_best(self) noexcept nogil:
        """Move the walk to a local optimum, starting from the best solution that the sweeps have met."""
        self.best.go_back()
        self.descent.improve()

    cdef void sweep_rows(self, int first, int end, double temperature) noexcept nogil:
        """Let the vector loops try the swaps of the facilities first .. end - 1."""
        cdef qap_sweep_state *heat = &self.heat
        if not LEAST_TEMPERATURE_RATIO * heat.temperature <= temperature <= MOST_TEMPERATURE_RATIO * heat.temperature:
            heat.temperature = temperature
            self.loops.set_temperature(self.walk.state, heat)
            self.walk.monitor.work += QAP_LIMIT_OFFSETS // 2

        cdef int batch_rows = BATCH_ROWS
        if self.walk.n > LARGE_SIZE:
            batch_rows = 1

        cdef int rows
        cdef int64_t candidates_before, work
        while first < end and not self.walk.stopped():
            rows = min(batch_rows, end - first)
            candidates_before = heat.candidates
            self.copy_costs_to_loops()
            self.loops.sweep(self.walk.state, heat, first, first + rows)
            self.copy_costs_from_loops()
            first += rows

            # After each swap the loops look at its row again.
            work = (rows + heat.moves) * self.row_work
            work += heat.rows * self.update_work
            work += (heat.candidates - candidates_before + 2 * heat.moves) * CANDIDATE_WORK
            self.walk.spend(work)


cdef class RankOneSweeper(Sweeper):
    """The sweeps for a[i, j] = factors[i] * weights[j], where a swap takes O(n). vector/rank_one.h has the loops.

    The facilities in the range `idle` are alike. Their rows are skipped, since each of their swaps gets its turn in
    the row of the other facility.
    """

    def __init__(self, Walk walk, twins_end, factors, weights, idle):
        Sweeper.__init__(self, walk, twins_end)
        self.idle_first = idle[0]
        self.idle_end = idle[1]
        self.loops = &walk.loops.rank_one
        self.row_work = 30 + walk.n * walk.matrices.wide_type.itemsize // 8

        self.heat.factors = self.store(factors[np.newaxis], walk.matrices.wide_type)
        self.heat.weights = self.store(weights[np.newaxis], walk.matrices.wide_type)
        # The loops keep four rows here.
        self.heat.by_location = self.reserve(4 * sizeof(int64_t) * walk.state.delta_stride)

    cdef void load(self) noexcept nogil:
        """Build the loops' tables, unless they are current. The walk's field is not kept up from here on."""
        if self.tables == RANK_ONE_TABLES:
            return
        self.tables = RANK_ONE_TABLES
        self.walk.field_is_current = False
        self.loops.load(self.walk.state, &self.heat)
        self.walk.spend(self.walk.n * self.update_work)

    cdef bint sweep(self, double temperature) noexcept nogil:
        self.load()
        self.sweep_rows(0, self.idle_first, temperature)
        self.sweep_rows(self.idle_end, self.walk.n, temperature)
        return not self.walk.stopped()

    cdef void descend_from_best(self) noexcept nogil:
        """Descend by sweeps at the temperature 0, since the field would take longer to build than the search took."""
        cdef int64_t cost_before
        self.best.go_back()
        self.begin(0)
        while True:
            cost_before = self.walk.cost
            if not self.sweep(0) or self.walk.cost >= cost_before:
                break


@cython.final
cdef class SieveSweeper(Sweeper):
    """The sweeps for any matrices, made in whichever of two ways is less work.

    The *sieve* of vector/sieve.h rules out most swaps by a pass over the field, but each swap that is made must update
    the field in O(n^2). A *direct* sweep keeps no field, and takes O(n) to price each swap or to make one. It is
    therefore quicker while many swaps are made.

    `prices` says how dear each location is for all facilities alike. The sieve takes that out.
    """

    cdef const float[::1] direct_limits
    cdef int64_t sieve_swap_work  # of making a swap
    cdef int64_t direct_pricing_work  # of computing one swap's change

    def __init__(self, Walk walk, twins_end, prices):
        Sweeper.__init__(self, walk, twins_end)
        self.loops = &walk.loops.sieve
        self.direct_limits = acceptance_limits(DIRECT_LIMIT_OFFSETS + walk.n)
        self.heat.prices = self.store(prices[np.newaxis], walk.matrices.field_type)

        self.row_work = 50 + 4 * self.update_work
        if walk.state.a_is_sparse:
            self.heat.a_by_location = self.reserve(walk.matrices.data_bytes)
        else:
            self.row_work += walk.n // 2
        self.sieve_swap_work = 60 + self.row_work + walk.n * self.update_work
        self.direct_pricing_work = 9 + walk.n * np.dtype(walk.matrices.data_type).itemsize // 24

    cdef bint sweep(self, double temperature) noexcept nogil:
        cdef int64_t moves_before = self.walk.monitor.moves
        if self.prefers_direct():
            self.load_direct()
            self.sweep_directly(temperature)
        elif self.load_sieve():
            self.heat.candidates = 0
            self.sweep_rows(0, self.walk.n, temperature)

        cdef int64_t moves = self.walk.monitor.moves - moves_before
        self.accepted += (moves - self.accepted) // 2
        return not self.walk.stopped()

    cdef bint prefers_direct(self) noexcept nogil:
        """Return whether a direct sweep is expected to save more work on making swaps than it adds in pricing them.

        A change of way builds new tables, so the other way must be better by a factor of 3 / 2.
        """
        # The direct loops need symmetric matrices, and gain nothing from sparse ones.
        if self.walk.state.terms > 1 or self.walk.state.a_is_sparse:
            return False

        cdef int64_t sieve_work = self.walk.n * self.row_work + self.heat.candidates * CANDIDATE_WORK
        cdef int64_t added = self.pairs * self.direct_pricing_work - sieve_work
        cdef int64_t saved = self.accepted * (self.sieve_swap_work - 3 * self.walk.n)
        if self.tables == DIRECT_TABLES:
            return 3 * saved >= 2 * added
        return 2 * saved > 3 * added

    cdef void load_direct(self) noexcept nogil:
        """Build the table of the direct sweeps, unless it is current."""
        if self.tables != DIRECT_TABLES:
            self.tables = DIRECT_TABLES
            self.walk.field_is_current = False
            self.walk.loops.direct_load(self.walk.state)

    cdef bint load_sieve(self) noexcept nogil:
        """Build the sieve's tables, unless they are current. Return False if the search must stop instead."""
        if self.tables == SIEVE_TABLES:
            return True
        if not self.walk.prepare_field():
            return False

        self.tables = SIEVE_TABLES
        self.loops.load(self.walk.state, &self.heat)
        if self.heat.a_by_location != NULL:
            self.walk.spend(self.walk.n * self.walk.n)
        else:
            self.walk.spend(self.walk.n)
        return True

    cdef void sweep_directly(self, double temperature) noexcept nogil:
        """Make a sweep that computes each swap's change from the matrices."""
        cdef int r, s
        cdef int n = self.walk.n
        cdef int64_t change = 0
        cdef const float *limits
        for r in range(n - 1):
            limits = &self.direct_limits[self.walk.stream.below(DIRECT_LIMIT_OFFSETS)]
            s = self.walk.loops.direct_scan(self.walk.state, r, self.twins_end[r], limits, temperature, &change)
            while s < n and not self.walk.stopped():
                # A best solution needs to be copied only when it is left.
                if change > 0:
                    self.best.take_if_better()
                self.walk.loops.direct_swap(self.walk.state, r, s)
                self.walk.count_move(change, 40 + 3 * n)
                s = self.walk.loops.direct_scan(self.walk.state, r, s + 1, limits, temperature, &change)
            if self.walk.spend(30 + self.direct_pricing_work * (n - self.twins_end[r])):
                break
