"""Ruin and recreate under annealing, for sparse flows. ruin_step.pyx has the step."""

cimport cython
from libc.math cimport INFINITY, logf, pow as power
from libc.stdint cimport int64_t

from ..vector cimport qap_index
from .local_search cimport LocalSearch
from .ruin_step cimport Ruin, SparseLayout
from .walk cimport BestSeen, Walk

import numpy as np


cdef enum:
    # The temperatures of one cooling. More make it smoother, but each stage ends with an exact cost in O(n^2).
    STAGES = 40
    # Cooperating ranks compare their costs after every few stages. Those of the first say little about the end.
    FIRST_COMPARED_STAGE = 8
    COMPARISON_PERIOD = 4


COMPARED_STAGES = slice(FIRST_COMPARED_STAGE, STAGES, COMPARISON_PERIOD)

# A rank that is behind the leader by less than this share keeps its own solution, and so the ranks stay diverse.
cdef double TOLERATED_LAG = 0.005


@cython.final
cdef class RuinAndRecreate(LocalSearch):
    """A search that makes steps of ruin and recreate, and accepts them as annealing does.

    The arguments after the walk are those of `SparseLayout`. Its costs, in single precision, only guide the search;
    the best solution of each stage is costed exactly.

    If the search `cooperates`, ranks compare their *levels*, which are their mean costs in a stage. One that is
    behind goes on from the leader's solution, as in "go with the winners" (Aldous and Vazirani 1994).
    """

    cdef SparseLayout layout
    cdef Ruin ruin
    cdef double total_weight  # of all flows
    cdef int64_t facility_work  # of lifting one facility and putting it back

    # The layout's own costs: that of its solution, and the least in this search.
    cdef double cost
    cdef double least_cost
    cdef qap_index[::1] best_of_stage
    cdef BestSeen best

    # For each stage, the lowest level that any rank has had in a search with the shared effort, and its solution.
    cdef public bint cooperates
    cdef double shared_effort
    cdef double[::1] leading_levels
    cdef qap_index[:, ::1] leaders

    def __init__(self, Walk walk, starts, arcs, lengths, linear, nearest, strengths, ruin):
        cdef int facility
        LocalSearch.__init__(self, walk)
        self.layout = SparseLayout(walk.stream, starts, arcs, lengths, linear, nearest, strengths, ruin)
        self.ruin = self.layout.ruin
        # Each flow counts in two strengths. The tiny start avoids a division by 0.
        self.total_weight = 1e-30
        for facility in range(walk.n):
            self.total_weight += self.layout.strengths[facility] / 2
        # The estimated cycles: a fixed part, and a part for each arc of an average facility.
        self.facility_work = 200 + 24 * self.layout.starts[walk.n] // walk.n

        self.best_of_stage = np.zeros(walk.n, np.int16)
        self.best = BestSeen(walk)
        self.leading_levels = np.full(STAGES, INFINITY)
        self.leaders = np.zeros((STAGES, walk.n), np.int16)

    def tell(self):
        """Return the shared effort, and the bytes of the leading levels and solutions of the compared stages."""
        levels = self.leading_levels.base[COMPARED_STAGES]
        leaders = self.leaders.base[COMPARED_STAGES]
        return self.shared_effort, levels.tobytes(), leaders.tobytes()

    def hear(self, message):
        """Take over those of another rank's leading solutions that have lower levels."""
        effort, packed_levels, packed_leaders = message
        if not self.share_effort(effort):
            return

        their_levels = np.frombuffer(packed_levels)
        their_leaders = np.frombuffer(packed_leaders, np.int16).reshape(-1, self.walk.n)
        levels = self.leading_levels.base[COMPARED_STAGES]
        leaders = self.leaders.base[COMPARED_STAGES]
        are_lower = their_levels < levels
        levels[are_lower] = their_levels[are_lower]
        leaders[are_lower] = their_leaders[are_lower]

    cdef void improve(self) noexcept nogil:
        cdef int stage
        cdef double level
        self.cost = self.layout.load(self.walk.p)
        self.least_cost = self.cost
        self.best.take()
        for stage in range(STAGES):
            level = self.run_stage(stage)
            if self.is_compared(stage):
                self.compare_with_leader(stage, level)
            if self.walk.stopped():
                break
        self.best.go_back()

    cdef double run_stage(self, int stage) noexcept nogil:
        """Make the steps of one stage, keep the best solution among them, and return the stage's level."""
        cdef int n = self.walk.n
        cdef int64_t steps = <int64_t>(self.ruin.steps * n * self.effort / STAGES) + 1
        cdef double deadline = self.deadline(stage)
        # The temperature is a share of a facility's mean cost, and that share falls geometrically.
        cdef double share = self.ruin.hot * power(self.ruin.cold / self.ruin.hot, stage / (STAGES - 1.0))

        cdef double temperature
        cdef float allowed_change, hoped_length
        cdef bint has_new_best = False
        cdef double cost_sum = 0
        cdef int64_t steps_made = 0
        while steps_made < steps:
            # This is the Metropolis rule, with its random number drawn first so that a step can give up early.
            temperature = share * self.least_cost / n
            allowed_change = -temperature * logf(1 - <float>self.walk.stream.uniform())
            hoped_length = self.ruin.hope * self.least_cost / self.total_weight
            if self.layout.step(allowed_change, hoped_length):
                self.cost += self.layout.change
                if self.cost < self.least_cost:
                    self.least_cost = self.cost
                    self.layout.save(&self.best_of_stage[0])
                    has_new_best = True

            cost_sum += self.cost
            steps_made += 1
            if self.walk.spend(self.facility_work * (1 + self.layout.lifted_count)):
                break
            if self.walk.monitor.last_read > deadline:
                break

        if has_new_best:
            self.walk.jump_and_evaluate(&self.best_of_stage[0])
            if self.best.take_if_better():
                self.best.offer()
        return cost_sum / steps_made

    cdef double deadline(self, int stage) noexcept nogil:
        """Return when a stage must end, for the others and half a stage to spare to fit the time limit."""
        if not self.walk.monitor.plans_by_the_clock():
            return INFINITY
        cdef double now = self.walk.monitor.elapsed()
        cdef double stages_left = STAGES + 0.5 - stage
        return now + (self.walk.monitor.time_limit - now) / stages_left

    cdef inline bint is_compared(self, int stage) noexcept nogil:
        """Return whether the ranks compare their levels after this stage."""
        return self.cooperates and stage >= FIRST_COMPARED_STAGE and stage % COMPARISON_PERIOD == 0

    cdef bint share_effort(self, double effort) noexcept nogil:
        """Raise the shared effort to that of a search, and return whether that search has the shared effort."""
        if effort > self.shared_effort:
            # Longer searches start afresh, or all would end near the first one's solution.
            self.shared_effort = effort
            self.leading_levels[:] = INFINITY
        return effort == self.shared_effort

    cdef void compare_with_leader(self, int stage, double level) noexcept nogil:
        """Become the stage's leader if this level is the lowest. If it is far behind, take the leader's solution."""
        if not self.share_effort(self.effort):
            return
        if level < self.leading_levels[stage]:
            self.leading_levels[stage] = level
            self.layout.save(&self.leaders[stage, 0])
        if level > self.leading_levels[stage] * (1 + TOLERATED_LAG):
            self.walk.jump_and_evaluate(&self.leaders[stage, 0])
            self.cost = self.layout.load(self.walk.p)
