"""Simulated annealing that finds its own temperatures, and sweeps at one fixed temperature.

A solution *melts* at a temperature if the sweeps make it forget where it was, and is *frozen* if they hardly move it.
Annealing gains only in the band of temperatures between the two, so that is where the work should go.
"""

from libc.math cimport sqrt
from libc.stdint cimport int64_t

from .local_search cimport LocalSearch
from .sweeps cimport Sweeper
from .walk cimport Walk

import numpy as np


# A solution has melted once it has moved this share of the way to an unrelated one.
cdef double MELTED_DISPLACEMENT = 0.6
# A stage that melts goes on for this many times as long as that took, since order first forms where melting is slow.
cdef double MELTING_TIMES = 30
# A stage gets its full work if the last ones moved the solution this far, and less in proportion below that.
cdef double FULL_WORK_DISPLACEMENT = 0.3
cdef double LEAST_WORK_SHARE = 0.02
# The search ends when a stage moves less than this share of the facilities.
cdef double FROZEN_MOBILITY = 0.05
# A stage that took at most this share of the full work was far from the band, and the next is much colder.
cdef double BRIEF_STAGE_SHARE = 0.1
cdef double QUICK_COOLING = 0.8
# The sweeps before the first stage get these shares of a stage's work and time.
cdef double WARM_UP_WORK_SHARE = 0.125
cdef double WARM_UP_TIME_SHARE = 0.1
# The time is planned for this many stages, until a run has shown how many there are.
cdef double EXPECTED_STAGES = 30


cdef enum:
    # This ends a search that never freezes, as on a plateau.
    MOST_STAGES = 400
    # Each heating doubles the temperature.
    MOST_HEATINGS = 4
    # The random swaps, for each facility, from which the first temperature is guessed.
    SAMPLES_PER_FACILITY = 8
    # The first index of the sketches.
    OF_FACILITIES = 0
    OF_LOCATIONS = 1


cdef class AdaptiveAnnealing(LocalSearch):
    """A search that cools in stages, each with up to `stage_work` times its effort, until the solution is frozen.

    A stage ends early if the solution melts, for then its temperature is above the band. If the first stage does not
    melt, the band has been missed, and the search heats up until a stage does.

    `sketches` has coordinates for each facility and each location, in which two at random are a squared distance of 1
    apart. They tell a move among near or similar ones from a move that changes the solution's structure.
    """

    def __init__(self, Walk walk, Sweeper sweeper, sketches, stage_work):
        LocalSearch.__init__(self, walk)
        self.sweeper = sweeper
        self.sketches = sketches
        self.stage_work = stage_work
        self.band = np.zeros(2)
        self.start_location = np.zeros(walk.n, np.int16)
        self.start_occupant = np.zeros(walk.n, np.int16)

    def state(self):
        return {"band": self.band.base}

    cdef void improve(self) noexcept nogil:
        cdef double full_work = self.stage_work * self.effort
        cdef double temperature = self.first_temperature()
        self.sweeper.begin(self.walk.n)
        # A poor start would move far at any temperature, and so seem to melt.
        self.run_stage(temperature, <int64_t>(WARM_UP_WORK_SHARE * full_work), self.deadline(WARM_UP_TIME_SHARE, 0))

        cdef double band_top = 0
        cdef double stages_done = 0  # a stage counts by the share of the full work that it took
        cdef double share = 1  # of the full work, for the next stage
        cdef double work_before, share_used, share_earned
        cdef int stage
        for stage in range(MOST_STAGES):
            work_before = self.walk.monitor.work
            if self.run_stage(temperature, <int64_t>(share * full_work), self.deadline(share, stages_done)):
                band_top = temperature
            elif band_top == 0 and stage < MOST_HEATINGS and self.has_time_left():
                temperature *= 2
                continue
            else:
                if band_top == 0:
                    band_top = temperature
                share_earned = min(self.displacement / FULL_WORK_DISPLACEMENT, 1)
                share = max((share + share_earned) / 2, LEAST_WORK_SHARE)

            share_used = (self.walk.monitor.work - work_before) / full_work
            stages_done += min(share_used, 1)
            if share_used > BRIEF_STAGE_SHARE:
                temperature *= stage_cooling()
            else:
                temperature *= QUICK_COOLING

            self.sweeper.best.offer()
            if self.mobility < FROZEN_MOBILITY or self.walk.stopped():
                break

        self.sweeper.descend_from_best()
        if not self.walk.stopped():
            self.band[BAND_TOP] = band_top
            self.band[BAND_STAGES] = stages_done

    cdef double first_temperature(self) noexcept nogil:
        """Return a temperature well above the band that the last run found, or a guess for the first run."""
        if self.band[BAND_TOP] != 0:
            return 2 * self.band[BAND_TOP]
        return self.typical_change() / 4

    cdef double typical_change(self) noexcept nogil:
        """Return the root mean square of the changes of random swaps, plus 1 so that it is never 0."""
        cdef int n = self.walk.n
        cdef int samples = SAMPLES_PER_FACILITY * n
        cdef int sample
        cdef double change
        cdef double sum_of_squares = 0
        if n > 1 and self.walk.prepare_field():
            for sample in range(samples):
                change = self.walk.swap_cost(sample % n, self.walk.stream.below(n))
                sum_of_squares += change ** 2
        return sqrt(sum_of_squares / samples) + 1

    cdef bint has_time_left(self) noexcept nogil:
        return self.walk.monitor.elapsed() < self.walk.monitor.time_limit

    cdef double deadline(self, double share, double stages_done) noexcept nogil:
        """Return when a stage with that share of the full work must end, for the rest to fit the time limit."""
        cdef double now = self.walk.monitor.elapsed()
        cdef double time_limit = self.walk.monitor.time_limit
        if not self.walk.monitor.plans_by_the_clock():
            return time_limit

        cdef double stages = self.band[BAND_STAGES]
        if stages == 0:
            stages = EXPECTED_STAGES
        # A cooling may outlast the plan, so at least two more stages are allowed for, and one for what follows.
        cdef double stages_left = max(stages - stages_done, 2) + 1
        return now + (time_limit - now) * share / stages_left

    cdef bint run_stage(self, double temperature, int64_t work, double deadline) noexcept nogil:
        """Sweep at one temperature until the work or the time is used, and return whether the solution melted."""
        cdef int facility
        for facility in range(self.walk.n):
            self.start_location[facility] = self.walk.p[facility]
            self.start_occupant[self.walk.p[facility]] = facility

        cdef int64_t work_before = self.walk.monitor.work
        cdef int64_t work_limit = work_before + work
        cdef int64_t work_to_melt
        cdef int64_t sweeps = 0
        cdef int64_t next_measurement = 1
        cdef bint has_melted = False
        while self.sweeper.sweep(temperature):
            sweeps += 1
            if self.walk.monitor.work >= work_limit or self.walk.monitor.last_read >= deadline:
                break
            if sweeps == next_measurement and not has_melted:
                # Measurements take work too, so the gaps between them grow with the stage.
                next_measurement += 1 + sweeps // 4
                self.measure_movement()
                if self.displacement > MELTED_DISPLACEMENT:
                    has_melted = True
                    work_to_melt = self.walk.monitor.work - work_before
                    work_limit = min(work_limit, work_before + <int64_t>(MELTING_TIMES * work_to_melt))
            if self.sweeper.best.cost <= self.walk.monitor.target:
                self.sweeper.best.offer()

        self.measure_movement()
        return has_melted or self.displacement > MELTED_DISPLACEMENT

    cdef void measure_movement(self) noexcept nogil:
        """Set `displacement` and `mobility` to how far the solution has moved in this stage.

        The displacement is a mean of squared distances in the sketches. It is measured between the old and the new
        facility of each location, and between the old and the new location of each facility. The smaller counts.
        """
        cdef int n = self.walk.n
        cdef int dimensions = self.sketches.shape[2]
        cdef int facility, location, old_facility, old_location, axis
        cdef int moved = 0
        cdef double among_facilities = 0
        cdef double among_locations = 0
        for facility in range(n):
            location = self.walk.p[facility]
            old_location = self.start_location[facility]
            old_facility = self.start_occupant[location]
            if old_facility == facility:
                continue
            if self.sweeper.twins_end[old_facility] != self.sweeper.twins_end[facility]:
                moved += 1
            for axis in range(dimensions):
                among_facilities += (
                    self.sketches[OF_FACILITIES, facility, axis] - self.sketches[OF_FACILITIES, old_facility, axis]
                ) ** 2
                among_locations += (
                    self.sketches[OF_LOCATIONS, location, axis] - self.sketches[OF_LOCATIONS, old_location, axis]
                ) ** 2

        self.walk.monitor.work += 4 * n + 4 * moved * dimensions
        self.displacement = min(among_facilities, among_locations) / n
        # A random solution gives about 2 * pairs / (n - 1) locations a facility that is no twin of their old one.
        self.mobility = moved * (n - 1) / (2.0 * self.sweeper.pairs + 1)


cdef class Metropolis(LocalSearch):
    """A search that sweeps at one `temperature` until it has spent `work`.

    It leaves the walk where the sweeps ended, and not at the best solution that they met, so that the next run can
    continue the same cooling.
    """

    def __init__(self, Walk walk, Sweeper sweeper, work):
        LocalSearch.__init__(self, walk)
        self.sweeper = sweeper
        self.work = work

    cdef void improve(self) noexcept nogil:
        cdef int64_t work_limit = self.walk.monitor.work + self.work
        cdef int64_t sweeps = 0
        self.mean_cost = self.walk.cost
        self.sweeper.begin(self.sweeper.accepted)
        while self.walk.monitor.work < work_limit and self.sweeper.sweep(self.temperature):
            sweeps += 1
            self.mean_cost += (self.walk.cost - self.mean_cost) / sweeps
        self.sweeper.best.offer()
