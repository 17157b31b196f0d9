# Annealing by cooperating ranks: all cool in step, and one that is behind goes on from another's solution.
cimport cython
from libc.math cimport INFINITY, pow as power
from libc.stdint cimport int64_t

from vector cimport qap_index

import numpy as np

# In terms of a short annealing: the first temperature over its last that melted, and the share of its stages to cover.
cdef double HEAT = 1.1
cdef double DEPTH = 0.6
# The shares of an epoch after which the cooling and the quench end.
cdef double COOLED = 0.83
cdef double QUENCHED = 0.94
cdef double QUENCH_STAGES = 30


@cython.final
cdef class SharedAnneal(Line):
    """An epoch begins with a short annealing, which finds the freezing band. The other turns cool through that band
    by the clock, quench, and mend the result.
    """

    cdef Epoch epoch
    cdef Freeze freeze
    cdef Simmer simmer
    cdef LocalSearch mending
    cdef qap_index[::1] held
    cdef double[::1] band, level  # the level is the cost round which the held solution lately moved
    cdef bint is_scouting, was_overtaken

    def __init__(self, Walk walk, Freeze freeze, Simmer simmer, LocalSearch mending):
        Line.__init__(self, walk, Construction(walk))
        self.freeze, self.simmer, self.mending = freeze, simmer, mending
        self.epoch, self.held = Epoch(walk.monitor), np.arange(walk.n, dtype=np.int16)
        self.band, self.level = freeze.band, np.full(1, INFINITY)

    def state(self):
        return self.epoch.state() | self.freeze.state() | {"held": self.held.base, "level": self.level.base}

    def tell(self):
        if self.band[0]:
            return self.band[0], self.band[1], self.epoch.index[0], self.level[0], self.held.base.tobytes()

    def hear(self, news):
        melting, stages, epoch, level, permutation = news
        if epoch == self.epoch.index[0] and self.band[0]:
            self.band[0], self.band[1] = (self.band[0] + melting) / 2, (self.band[1] + stages) / 2
            if level < self.level[0]:
                self.held.base[:], self.level[0] = np.frombuffer(permutation, np.int16), level
                self.was_overtaken = True

    cdef double temperature(self) noexcept nogil:
        cdef double progress = self.epoch.progress()
        cdef double stages = DEPTH * self.band[1] * progress / COOLED
        stages += QUENCH_STAGES * max(progress - COOLED, 0) / (QUENCHED - COOLED)
        return HEAT * self.band[0] * power(COOLING, stages)

    cdef void start(self) noexcept nogil:
        self.is_scouting, self.was_overtaken = self.band[0] == 0 or self.epoch.progress() >= 1, False
        if self.is_scouting:
            self.construction.build()
        else:
            self.walk.jump_to(&self.held[0], 0)
            self.walk.recompute_cost()

    cdef void improve(self) noexcept nogil:
        if self.is_scouting:
            self.freeze.improve()
        if self.is_scouting or self.epoch.progress() >= QUENCHED:
            self.mending.improve()
            self.simmer.mean_cost = self.walk.cost
        else:
            self.simmer.temperature = self.temperature()
            self.simmer.improve()

    cdef double conclude(self, int64_t work) noexcept nogil:
        if self.is_scouting:
            self.epoch.move_on()
        if self.is_scouting or not self.was_overtaken or self.simmer.mean_cost < self.level[0]:
            copy_permutation(&self.held[0], self.walk.p, self.walk.n)
            self.level[0] = INFINITY if self.is_scouting else self.simmer.mean_cost
        return self.simmer.work
