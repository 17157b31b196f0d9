"""Simulated annealing with a geometric schedule."""

cimport cython
from libc.math cimport exp, sqrt
from libc.stdint cimport int64_t

from .local_search cimport LocalSearch
from .sweeps cimport Sweeper
from .walk cimport Walk

import numpy as np


cdef enum:
    # The positions in `Annealing.temperatures`.
    FIRST = 0
    LAST = 1

    # The temperatures rest on a sample of at most this many swaps for each facility: precision against time.
    SAMPLES_PER_FACILITY = 50
    # Each bisection halves the logarithm of the range, so these leave a range of 10^18 within about 1%.
    BISECTIONS = 12
    # A change of this many temperatures is accepted with a probability below 10^-5, which counts as 0.
    NEGLIGIBLE_EXPONENT = 12


# Changes are whole numbers, so at this temperature even the least is accepted only with the probability exp(-20).
cdef double LOWEST_TEMPERATURE = 0.05
# No temperature is sought at which more than this share of the uphill swaps is accepted. At twice the largest change
# the share is above exp(-1/2) = 0.6, so the temperature that is sought lies below that.
cdef double MOST_ACCEPTED_SHARE = 0.4


@cython.final
cdef class Annealing(LocalSearch):
    """A search that cools geometrically over `sweeps` sweeps, and then descends from the best solution that it met.

    `hot` and `cold` do not depend on the scale of the data. Each is the number of swaps per facility that one sweep
    would accept at a local optimum. The first run turns them into temperatures.
    """

    cdef Sweeper sweeper
    cdef int64_t sweeps
    cdef double hot
    cdef double cold
    cdef double[::1] temperatures  # zeros until they are calibrated
    cdef double[::1] uphill_changes  # the sample for the calibration
    cdef int uphill_count

    def __init__(self, Walk walk, Sweeper sweeper, sweeps, hot, cold):
        LocalSearch.__init__(self, walk)
        self.sweeper = sweeper
        self.sweeps = sweeps
        self.hot = hot
        self.cold = cold
        self.temperatures = np.zeros(2)
        self.uphill_changes = np.zeros(SAMPLES_PER_FACILITY * walk.n)

    def state(self):
        return {"temperatures": self.temperatures.base}

    cdef void improve(self) noexcept nogil:
        if self.temperatures[FIRST] == 0 and not self.calibrate():
            return
        self.sweeper.begin(self.sweeper.pairs)
        self.sweeper.cool(self.temperatures[FIRST], self.temperatures[LAST], <int64_t>(self.sweeps * self.effort))
        self.sweeper.descend_from_best()

    cdef bint calibrate(self) noexcept nogil:
        """Set the temperatures from the uphill swaps at a local optimum, and return whether that succeeded."""
        self.sweeper.descent.improve()
        if not self.walk.prepare_field():
            return False
        self.walk.offer(self.walk.cost, self.walk.p)

        cdef int period = self.sweeper.pairs // self.uphill_changes.shape[0] + 1
        self.sample_uphill_changes(period)
        if self.uphill_count == 0:
            return False
        self.temperatures[FIRST] = self.temperature_for(self.hot * self.walk.n / period)
        self.temperatures[LAST] = self.temperature_for(self.cold * self.walk.n / period)
        return True

    cdef void sample_uphill_changes(self, int period) noexcept nogil:
        """Price one in every `period` swaps of a sweep, and list the changes that are positive."""
        cdef int r, s
        cdef int passed = 0
        cdef int64_t change
        self.uphill_count = 0
        for r in range(self.walk.n):
            for s in range(self.sweeper.twins_end[r], self.walk.n):
                passed += 1
                if passed % period != 0:
                    continue
                change = self.walk.swap_cost(r, s)
                if change > 0:
                    self.uphill_changes[self.uphill_count] = change
                    self.uphill_count += 1

    cdef double temperature_for(self, double accepted) noexcept nogil:
        """Return the temperature at which that many swaps of the sample would be accepted, by bisection."""
        cdef int _, i
        cdef double low = LOWEST_TEMPERATURE
        cdef double high = 1
        for i in range(self.uphill_count):
            high = max(high, 2 * self.uphill_changes[i])

        cdef double middle
        accepted = min(accepted, MOST_ACCEPTED_SHARE * self.uphill_count)
        for _ in range(BISECTIONS):
            middle = sqrt(low * high)
            if self.expected_acceptances(middle) < accepted:
                low = middle
            else:
                high = middle
        return high

    cdef double expected_acceptances(self, double temperature) noexcept nogil:
        """Return the sum over the sample of the Metropolis probability, exp(-change / temperature)."""
        cdef int i
        cdef double expected = 0
        for i in range(self.uphill_count):
            if self.uphill_changes[i] < NEGLIGIBLE_EXPONENT * temperature:
                expected += exp(-self.uphill_changes[i] / temperature)
        return expected
