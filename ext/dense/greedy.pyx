"""The greedy randomised construction of Li, Pardalos and Resende (1994)."""

cimport cython
from libc.math cimport pow as power
from libc.stdint cimport INT64_MAX, int64_t

from ..vector cimport qap_index
from .construction cimport Construction
from .walk cimport Walk

import numpy as np


cdef enum:
    # Reactive GRASP (Prais and Ribeiro 2000) updates its weights once in this many iterations, with this exponent.
    REACTIVE_PERIOD = 100
    REACTIVE_EXPONENT = 10
    # The work of drawing one assignment and reading its cost.
    DRAW_WORK = 30


cdef inline int64_t list_length(double alpha, int64_t candidates) noexcept nogil:
    """Return the length of the restricted candidate list: the share alpha of the candidates, and at least one."""
    # The small addition keeps a product such as 0.29 * 100 from being rounded down to 28.
    return max(<int64_t>(alpha * candidates + 1e-9), 1)


cdef inline int position_of(int value, const qap_index *values) noexcept nogil:
    """Return the position of a value that is known to be among the values."""
    cdef int position = 0
    while values[position] != value:
        position += 1
    return position


@cython.final
cdef class Greedy(Construction):
    """A construction that draws each assignment from the cheapest share alpha of those that are left.

    Stage 1 draws the first two assignments together from `openings`, whose rows are two facilities and then their two
    locations, cheapest first. Stage 2 draws the others one by one, by their cost given those already made.

    With several `alphas` this is reactive GRASP (Prais and Ribeiro 2000). Each construction then draws its alpha,
    favouring those that have led to the lowest mean cost.
    """

    cdef const qap_index[:, ::1] openings

    # The first `unassigned` entries of each list are still free. A row and a column are positions in these lists.
    cdef qap_index[::1] facilities
    cdef qap_index[::1] locations
    cdef int unassigned

    # For each alpha: its chance of being drawn, and the results that it has led to.
    cdef double[::1] alphas
    cdef double[::1] weights
    cdef double[::1] cost_sums
    cdef double[::1] uses
    cdef int drawn_alpha

    def __init__(self, Walk walk, openings, alphas):
        Construction.__init__(self, walk)
        self.openings = openings
        self.facilities = np.zeros(walk.n, np.int16)
        self.locations = np.zeros(walk.n, np.int16)
        self.alphas = np.array(alphas, float)
        self.weights = np.ones(len(alphas))
        self.cost_sums = np.zeros(len(alphas))
        self.uses = np.zeros(len(alphas))

    def state(self):
        if not self.is_reactive():
            return {}
        return {
            "alpha_weights": self.weights.base,
            "alpha_cost_sums": self.cost_sums.base,
            "alpha_uses": self.uses.base,
        }

    cdef void build(self) noexcept nogil:
        cdef int i
        self.drawn_alpha = self.walk.stream.weighted(&self.weights[0], self.alphas.shape[0])
        cdef double alpha = self.alphas[self.drawn_alpha]
        for i in range(self.walk.n):
            self.facilities[i] = i
            self.locations[i] = i
        self.unassigned = self.walk.n
        self.walk.loops.field_clear(self.walk.state)

        if self.walk.n >= 2:
            self.assign_opening(alpha)
        while self.unassigned > 0 and not self.walk.stopped():
            self.assign_from_list(alpha)

        # A construction that is cut short still ends in a permutation. A complete one has built the field on its way.
        for i in range(self.unassigned):
            self.walk.p[self.facilities[i]] = self.locations[i]
        self.walk.field_is_current = self.unassigned == 0
        self.walk.recompute_cost()

    cdef void assign_opening(self, double alpha) noexcept nogil:
        """Make the two assignments of stage 1."""
        cdef int i, row, column
        cdef int opening = self.walk.stream.choose(list_length(alpha, self.openings.shape[0]))
        for i in range(2):
            row = position_of(self.openings[opening, i], &self.facilities[0])
            column = position_of(self.openings[opening, 2 + i], &self.locations[0])
            self.assign(row, column)

    cdef void assign_from_list(self, double alpha) noexcept nogil:
        """Make an assignment of stage 2: one of the cheapest share alpha, drawn evenly, with ties broken at random.

        No list is made. An assignment is drawn from all, and kept if few enough cost less. One that is refused rules
        out all dearer ones unseen, so this takes O(log(1 / alpha)) passes over the field.
        """
        cdef int free = self.unassigned
        cdef int row = 0
        cdef int column = 0
        cdef int64_t length = list_length(alpha, free * free)
        cdef int64_t cost
        cdef int64_t refused_cost = INT64_MAX
        # How many assignments cost less than the cost that was last counted, and how many the same.
        cdef int64_t counted_cost = INT64_MAX
        cdef int64_t cheaper = 0
        cdef int64_t tied = 0
        while free > 1 and not self.walk.spend(DRAW_WORK):
            row = self.walk.stream.choose(free)
            column = self.walk.stream.choose(free)
            cost = self.walk.loops.field_value(self.walk.state, self.facilities[row], self.locations[column])
            if cost >= refused_cost:
                continue

            if cost != counted_cost:
                counted_cost = cost
                self.walk.loops.field_count(
                    self.walk.state, cost, &self.facilities[0], &self.locations[0], free, &cheaper, &tied
                )
                self.walk.spend(self.walk.matrices.field_work * free // self.walk.n)

            if cheaper >= length:
                refused_cost = cost
            elif cheaper + tied <= length:
                break
            elif self.walk.stream.choose(tied) < length - cheaper:
                # The list ends among the ties, and this one has drawn one of the places that are left for them.
                break
        self.assign(row, column)

    cdef void assign(self, int row, int column) noexcept nogil:
        """Put a free facility at a free location, and take both off their lists."""
        cdef int facility = self.facilities[row]
        cdef int location = self.locations[column]
        self.walk.p[facility] = location
        self.walk.loops.field_assign(self.walk.state, facility, location)
        self.unassigned -= 1
        self.facilities[row] = self.facilities[self.unassigned]
        self.locations[column] = self.locations[self.unassigned]
        self.walk.spend(self.walk.matrices.field_work)

    cdef inline bint is_reactive(self) noexcept nogil:
        return self.alphas.shape[0] > 1

    cdef void learn(self, int64_t cost) noexcept nogil:
        if not self.is_reactive():
            return
        self.cost_sums[self.drawn_alpha] += cost
        self.uses[self.drawn_alpha] += 1

        cdef int i
        cdef int64_t total_uses = 0
        for i in range(self.alphas.shape[0]):
            total_uses += <int64_t>self.uses[i]
        if total_uses % REACTIVE_PERIOD == 0:
            self.update_weights()

    cdef void update_weights(self) noexcept nogil:
        """Give each alpha the weight (best cost / its mean cost)^REACTIVE_EXPONENT."""
        cdef int i
        cdef double best = self.walk.monitor.best_cost
        cdef double worst = best
        cdef double shift = 0
        if best <= 0:
            # The published ratio needs positive costs. After this shift the worst mean is about twice the best cost.
            for i in range(self.alphas.shape[0]):
                worst = max(worst, self.mean_cost(i))
            shift = worst - 2 * best + 1
        for i in range(self.alphas.shape[0]):
            self.weights[i] = power((best + shift) / (self.mean_cost(i) + shift), REACTIVE_EXPONENT)

    cdef inline double mean_cost(self, int i) noexcept nogil:
        """Return the mean cost that an alpha has led to. One that is unused gets the best cost, so that it is tried."""
        if self.uses[i] == 0:
            return self.walk.monitor.best_cost
        return self.cost_sums[i] / self.uses[i]
