"""The greedy randomised construction of Li, Pardalos and Resende (1994)."""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport pow as power
from libc.stdint cimport INT64_MAX, int64_t

from ..vector cimport qap_index
from .construction cimport Construction
from .walk cimport Walk

import numpy as np


cdef enum:
    HEAP_STEPS_BETWEEN_SIGNAL_CHECKS = 65536  # under 0.1 s, even if the heap is far larger than the cache


cdef inline int check_signals(Py_ssize_t step) except -1 nogil:
    """Let Python's signal handlers run now and then. They may raise."""
    if (step + 1) % HEAP_STEPS_BETWEEN_SIGNAL_CHECKS == 0:
        with gil:
            PyErr_CheckSignals()
    return 0


# The heap sort of the 1994 paper's stage 1. Its lists are short and full of ties, so the order in which a binary
# heap returns equal keys decides which openings exist, and with them the published iteration counts.
def smallest_by_heap(const double[::1] keys, Py_ssize_t count):
    """The positions of the `count` smallest keys, smallest first."""
    cdef Py_ssize_t[::1] heap = np.zeros(keys.shape[0] + 1, np.intp), order = np.zeros(count, np.intp)
    cdef Py_ssize_t item, hole, child, taken, size = keys.shape[0]
    with nogil:
        for item in range(size):
            check_signals(item)
            hole = item + 1
            while hole > 1 and keys[heap[hole // 2]] > keys[item]:
                heap[hole] = heap[hole // 2]
                hole //= 2
            heap[hole] = item
        for taken in range(count):
            check_signals(taken)
            order[taken], item, hole = heap[1], heap[size], 1
            size -= 1
            while 2 * hole <= size:
                child = 2 * hole + (2 * hole < size and keys[heap[2 * hole + 1]] < keys[heap[2 * hole]])
                if keys[heap[child]] >= keys[item]:
                    break
                heap[hole], hole = heap[child], child
            heap[hole] = item
    return order.base


cdef enum:
    REACTIVE_PERIOD = 100
    REACTIVE_EXPONENT = 10


cdef inline int64_t list_length(double share, int64_t candidates) noexcept nogil:
    # The nudge keeps 0.3 * 10 from rounding down to 2.
    return max(<int64_t>(share * candidates + 1e-9), 1)


@cython.final
cdef class Greedy(Construction):
    """`openings` holds stage 1's rows (facility, facility, location, location), cheapest first.

    Given several `alphas`, each construction draws one, favouring those that led to the lowest mean cost
    (Prais and Ribeiro's reactive GRASP).
    """

    cdef const qap_index[:, ::1] openings
    cdef qap_index[::1] facilities, locations
    cdef int unassigned, drawn
    cdef double[::1] alphas, weights, cost_sums, uses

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
        if self.alphas.shape[0] == 1:
            return {}
        return {
            "alpha_weights": self.weights.base, "alpha_cost_sums": self.cost_sums.base, "alpha_uses": self.uses.base
        }

    cdef void build(self) noexcept nogil:
        cdef int i, row, n = self.walk.n
        self.drawn = self.walk.stream.weighted(&self.weights[0], self.alphas.shape[0])
        cdef double alpha = self.alphas[self.drawn]
        for i in range(n):
            self.facilities[i] = self.locations[i] = i
        self.unassigned = n
        self.walk.loops.field_clear(self.walk.q)
        if n >= 2:
            row = self.walk.stream.choose(list_length(alpha, self.openings.shape[0]))
            for i in range(2):
                self.assign(
                    self.position(&self.facilities[0], self.openings[row, i]),
                    self.position(&self.locations[0], self.openings[row, 2 + i]),
                )
        while self.unassigned and not self.walk.stopped():
            self.assign_from_list(alpha)
        # A construction that is cut short still ends in a permutation.
        for i in range(self.unassigned):
            self.walk.p[self.facilities[i]] = self.locations[i]
        self.walk.field_is_current = self.unassigned == 0
        self.walk.recompute_cost()

    cdef int position(self, const qap_index *values, int value) noexcept nogil:
        cdef int i = 0
        while values[i] != value:
            i += 1
        return i

    cdef void assign(self, int row, int column) noexcept nogil:
        self.walk.p[self.facilities[row]] = self.locations[column]
        self.walk.loops.field_assign(self.walk.q, self.facilities[row], self.locations[column])
        self.unassigned -= 1
        self.facilities[row] = self.facilities[self.unassigned]
        self.locations[column] = self.locations[self.unassigned]
        self.walk.spend(self.walk.matrices.field_work)

    cdef void assign_from_list(self, double alpha) noexcept nogil:
        """Draw evenly from the cheapest share alpha of the open assignments, ties broken at random.

        No list is made: a cell is drawn and kept if few enough cost less. A refused cell rules out all dearer ones
        unseen, so this takes O(log(1 / alpha)) passes over the field.
        """
        cdef int row = 0, column = 0, m = self.unassigned
        cdef int64_t length = list_length(alpha, m * m), ceiling = INT64_MAX, counted = INT64_MAX
        cdef int64_t value, below = 0, equal = 0
        while m > 1 and not self.walk.spend(30):
            row = self.walk.stream.choose(m)
            column = self.walk.stream.choose(m)
            value = self.walk.loops.field_value(self.walk.q, self.facilities[row], self.locations[column])
            if value >= ceiling:
                continue
            if value != counted:
                counted = value
                self.walk.loops.field_count(
                    self.walk.q, value, &self.facilities[0], &self.locations[0], m, &below, &equal
                )
                self.walk.spend(self.walk.matrices.field_work * m // self.walk.n)
            if below >= length:
                ceiling = value
            elif below + equal <= length or self.walk.stream.choose(equal) < length - below:
                break
        self.assign(row, column)

    cdef void learn(self, int64_t cost) noexcept nogil:
        cdef int i, count = self.alphas.shape[0]
        cdef double total = 0, best = self.walk.monitor.best_cost, worst = best, shift = 0
        if count == 1:
            return
        self.cost_sums[self.drawn] += cost
        self.uses[self.drawn] += 1
        for i in range(count):
            total += self.uses[i]
        if <int64_t>total % REACTIVE_PERIOD:
            return
        if best <= 0:
            # The published ratio needs positive costs.
            for i in range(count):
                worst = max(worst, self.mean_cost(i, best))
            shift = worst - 2 * best + 1
        for i in range(count):
            self.weights[i] = power((best + shift) / (self.mean_cost(i, best) + shift), REACTIVE_EXPONENT)

    cdef inline double mean_cost(self, int i, double if_unused) noexcept nogil:
        return self.cost_sums[i] / self.uses[i] if self.uses[i] else if_unused
