"""Shifts and swaps on a field of facilities by locations, under every kind of rule. docs/auto.md explains it."""

cimport cython
from libc.math cimport INFINITY, log

from ..state.monitor cimport RUNNING, Monitor
from ..state.random cimport Stream

import numpy as np


cdef enum:
    OVERLOAD, BREACHES

cdef double RISE = 1.02, FALL = 0.8  # of a price, for each step in which its rule is broken or kept
# A field that takes more multiplications to fill, about 10 ms, is filled only when needed, and between polls.
cdef double MOST_PRODUCTS_AT_ONCE = 2e7


cdef struct Move:
    double change
    int facility, location, partner  # a shift has the partner -1


@cython.final
cdef class Shifter:
    """`problem` is a ShiftProblem. Overloads and broken pair rules have `prices`; other rules are kept.

    `best` is the cheapest layout that keeps all rules since `place`, and `nearest` the one that ever broke them least.
    """

    cdef Monitor monitor
    cdef Stream stream
    cdef const int[::1] starts, others, rule_starts, rule_others, movers, present
    cdef const int[:, ::1] close_by
    cdef const double[::1] sizes, capacity
    cdef const double[:, ::1] weights, linear, limits, lengths
    cdef const double[:, :, ::1] layers, round_trips
    cdef double[:, ::1] field
    cdef double[::1] excess, mutual, differences
    cdef float[:, ::1] breaches
    cdef int[:, ::1] banned_until
    cdef int[::1] p, kept, occupant, following, preceding  # those at a location form a ring
    cdef double[2] prices, broken
    cdef readonly double cost, best_cost, least_violation, unit
    cdef readonly object nearest
    cdef int m, n, most_moves, moved, now
    cdef size_t placings
    cdef int filled  # the field has the arcs of the facilities before this one
    cdef bint is_uniform, has_rules, is_large

    def __init__(self, problem, Monitor monitor, Stream stream):
        self.monitor, self.stream, (self.m, self.n) = monitor, stream, problem.field.shape
        self.starts, self.others, self.weights, self.layers, self.round_trips = problem.kernel_arcs
        self.rule_starts, self.rule_others, self.limits, self.lengths = problem.kernel_rules
        self.linear, self.sizes, self.capacity = problem.field, problem.sizes, problem.capacity
        self.movers, self.present, self.most_moves = problem.movers, problem.present, problem.most_moves
        self.close_by, self.is_uniform, self.has_rules = problem.close_by, not np.ptp(problem.sizes), len(self.limits)
        self.field, self.differences = np.empty((self.m, self.n)), np.empty(self.n)
        self.breaches, self.banned_until = np.zeros((self.m, self.n), np.float32), np.zeros((self.m, self.n), np.intc)
        self.p, self.kept, self.following, self.preceding = np.zeros((4, self.m), np.intc)
        self.excess, self.mutual, self.occupant = np.zeros(self.n), np.zeros(self.m), np.zeros(self.n, np.intc)
        self.unit, self.least_violation = problem.typical_change, INFINITY
        self.prices = [self.unit, self.unit]
        self.is_large = <double>self.weights.shape[0] * self.weights.shape[1] * self.n > MOST_PRODUCTS_AT_ONCE

    def place(self, layout):
        """It must have no forbidden pair. One that is near the present is reached by moves, but rounding adds up."""
        cdef const int[::1] p = np.array(layout, np.intc)
        cdef bint is_new = self.placings % 32 == 0 or 2 * np.count_nonzero(np.not_equal(p, self.p)) > self.m
        if is_new or not self.move_to(p):
            self.place_afresh(p)
        self.broken[OVERLOAD], self.best_cost = np.maximum(self.excess, 0).sum(), INFINITY
        self.placings, self.now = self.placings + 1, self.now + 2 * self.m + 10
        if self.now > 1 << 30:
            self.now, self.banned_until[:, :] = 0, 0
        self.note()

    cdef bint move_to(self, const int[::1] p) noexcept:
        """Reach the layout by moves. Return false if the field is not ready for that, or the monitor stops it."""
        cdef int i
        with nogil:
            for i in range(self.m):
                if p[i] != self.p[i]:
                    if self.filled < self.m or self.must_stop():
                        return False
                    self.arrive(i, self.p[i], p[i])
        return True

    cdef place_afresh(self, const int[::1] p):
        """Take the layout and find its cost, in one pass over the arcs. A large field is left to be filled later."""
        cdef double[::1] own_costs = np.empty(self.m)  # of each facility, with those that have arrived
        cdef int i, j, e, t
        self.field.base[:] = self.linear
        self.filled = 0
        self.occupant.base[:] = -1
        self.excess.base[:] = np.negative(self.capacity)
        self.cost = 0
        self.moved = 0
        self.broken = [0, 0]
        self.monitor.work += self.m * self.n
        if self.has_rules:
            self.breaches[:, :] = 0
        with nogil:
            for i in range(self.m):
                own_costs[i] = self.linear[i, p[i]]
            for i in range(self.m):
                self.cost += own_costs[i]
                for t in range(self.layers.shape[0]):
                    for e in range(self.starts[i], self.starts[i + 1]):
                        j = self.others[e]
                        own_costs[j] += self.weights[e, t] * self.layers[t, p[i], p[j]]
                self.record_arrival(i, -1, p[i])
            if not self.is_large:
                self.fill_field()

    cdef inline bint must_stop(self) noexcept nogil:
        """Poll between two long steps. Their work is counted elsewhere."""
        if not self.is_large:
            return False
        self.monitor.read_clock()
        return self.monitor.stop != RUNNING

    cdef bint fill_field(self) noexcept nogil:
        """Go on filling the field, which every move needs. Return false if the monitor stops the search."""
        while not self.must_stop():
            if self.filled == self.m:
                return True
            self.update_field(self.filled, -1, self.p[self.filled])
            self.filled += 1
        return False

    cdef inline bint breaks(self, int rule, int k, int x) noexcept nogil:
        cdef double there = self.lengths[k, x], back = self.lengths[x, k]
        if min(there, back) < self.limits[rule, 0] or max(there, back) > self.limits[rule, 1]:
            return True
        return k == x and self.limits[rule, 2] != 0

    cdef void arrive(self, int i, int old, int new) noexcept nogil:
        """Move a facility from one location to another."""
        self.cost += self.field[i, new] - self.field[i, old]
        self.update_field(i, old, new)
        self.record_arrival(i, old, new)

    cdef inline void update_field(self, int i, int old, int new) noexcept nogil:
        """Change the rows of a facility's neighbours for its move, which is from the location -1 if it was nowhere."""
        cdef int e, t, x, n = self.n
        cdef double weight
        cdef double *row
        for t in range(self.layers.shape[0]):
            for x in range(n):
                self.differences[x] = self.layers[t, new, x] - (self.layers[t, old, x] if old >= 0 else 0)
            for e in range(self.starts[i], self.starts[i + 1]):
                weight, row = self.weights[e, t], &self.field[self.others[e], 0]
                if weight != 0:
                    add_scaled(row, &self.differences[0], weight, n)

    cdef inline void record_arrival(self, int i, int old, int new) noexcept nogil:
        """Bring all but the field and the cost up to date with a move, and count the whole move's work."""
        cdef int e, x, n = self.n
        if self.has_rules:
            self.broken[BREACHES] += self.breaches[i, new] - (self.breaches[i, old] if old >= 0 else 0)
        for e in range(self.rule_starts[i], self.rule_starts[i + 1]):
            for x in range(n):
                self.breaches[self.rule_others[e], x] += self.breaks(e, new, x) - (old >= 0 and self.breaks(e, old, x))
        if old >= 0:
            self.broken[OVERLOAD] += self.overload_change(old, new, self.sizes[i])
            self.excess[old], self.moved = self.excess[old] - self.sizes[i], self.moved - (old != self.present[i])
            self.following[self.preceding[i]], self.preceding[self.following[i]] = self.following[i], self.preceding[i]
            self.occupant[old] = -1 if self.following[i] == i else self.following[i]
        self.excess[new], self.moved = self.excess[new] + self.sizes[i], self.moved + (new != self.present[i])
        x = self.occupant[new] if self.occupant[new] >= 0 else i
        self.following[i], self.preceding[i] = x, self.preceding[x] if x != i else i
        self.following[self.preceding[i]] = self.preceding[x] = self.occupant[new] = i
        self.p[i], self.monitor.moves = new, self.monitor.moves + 1
        e = 1 + self.starts[i + 1] - self.starts[i] + 8 * (self.rule_starts[i + 1] - self.rule_starts[i])
        self.monitor.work += 40 + e * self.layers.shape[0] * (n + 8) // 2

    cdef inline double overload_change(self, int old, int new, double size) noexcept nogil:
        cdef double here = self.excess[old], there = self.excess[new]
        return max(here - size, 0) - max(here, 0) + max(there + size, 0) - max(there, 0)

    cdef inline double own_change(self, int i, int old, int new) noexcept nogil:
        cdef double change = self.field[i, new] - self.field[i, old]
        if self.has_rules:
            change += self.prices[BREACHES] * (self.breaches[i, new] - self.breaches[i, old])
        return change

    cdef inline double change(self, int i, int old, int new, int j) noexcept nogil:
        """Of a shift, or of a swap but for the `mutual` part. Where all sizes are equal, no overload may grow."""
        cdef int moves = (old == self.present[i]) - (new == self.present[i])
        cdef double overload = 0, change = self.own_change(i, old, new)
        if j >= 0:
            change += self.own_change(j, new, old)
            moves += (new == self.present[j]) - (old == self.present[j])
        if j < 0 or not self.is_uniform:
            overload = self.overload_change(old, new, self.sizes[i] - (self.sizes[j] if j >= 0 else 0))
        if self.moved + moves > self.most_moves or (self.is_uniform and overload > 0.5):
            return INFINITY
        return change + self.prices[OVERLOAD] * overload

    cdef void add_mutual(self, int i, int low, int end) noexcept nogil:
        """What the fields miscount in a swap of i with each facility from low to end."""
        cdef int e = self.starts[i], t, x, step, count = self.starts[i + 1] - e, k = self.p[i]
        cdef int layers = self.layers.shape[0], last = self.starts[i + 1]
        cdef const int *others = &self.others[0]
        cdef const int *p = &self.p[0]
        cdef const double *weights = &self.weights[0, 0]
        cdef const double *trips
        cdef double *mutual = &self.mutual[0]
        while low and count > 1:
            step = count >> 1
            e, count = e + (step if self.others[e + step] <= low else 0), count - step
        if count and self.others[e] < low:
            e += 1
        for t in range(layers):
            trips = &self.round_trips[t, k, 0]
            for step in range(e, last):
                if others[step] >= end:
                    break
                mutual[others[step]] += weights[step * layers + t] * trips[p[others[step]]]
        for e in range(self.rule_starts[i], self.rule_starts[i + 1]):
            if low <= self.rule_others[e] < end:
                x = self.p[self.rule_others[e]]
                count = 2 * self.breaks(e, k, x) - self.breaks(e, k, k) - self.breaks(e, x, x)
                self.mutual[self.rule_others[e]] += self.prices[BREACHES] * count

    cdef Move best_move(self, double *changes) noexcept nogil:
        """Of those that are not banned. `changes` may take all: for each facility its shifts, and then its swaps."""
        cdef Move best = Move(INFINITY, -1, -1, -1)
        cdef int a, i, j, old, new, end, n = self.n
        cdef double change, stay
        cdef double *mutual = &self.mutual[0]
        cdef const double *field = &self.field[0, 0]
        cdef const int *p = &self.p[0]
        cdef bint is_at_limit = self.moved >= self.most_moves and self.most_moves < self.m
        # Most moves fail on their cost alone, whatever they might mend.
        cdef double relief = INFINITY if changes or self.has_rules else self.prices[OVERLOAD] * self.broken[OVERLOAD]
        for a in range(self.movers.shape[0]):
            i = self.movers[a]
            old, end, stay = p[i], self.m if is_at_limit else i, field[i * n + p[i]]
            if is_at_limit and old == self.present[i]:
                continue
            for new in range(n):
                if field[i * n + new] - stay < best.change + relief and new != old:
                    change = self.change(i, old, new, -1)
                    if change < best.change and self.banned_until[i, new] <= self.now:
                        best = Move(change, i, new, -1)
                    if changes:
                        changes[i * (n + self.m) + new] = change
            self.add_mutual(i, 0, end)
            for j in range(end):
                new, change, mutual[j] = p[j], mutual[j], 0
                if change + field[i * n + new] - stay + field[j * n + old] - field[j * n + new] < best.change + relief:
                    change += self.change(i, old, new, j) if new != old else INFINITY
                    if change < best.change and min(self.banned_until[i, new], self.banned_until[j, old]) <= self.now:
                        best = Move(change, i, new, j)
                    if changes:
                        changes[i * (n + self.m) + self.n + j] = change
            if self.monitor.spend(4 * n + 9 * end):
                break
        return best

    cdef void make(self, int i, int new, int j) noexcept nogil:
        cdef int old = self.p[i]
        self.arrive(i, old, new)
        if j >= 0:
            self.arrive(j, new, old)

    cdef void note(self) noexcept nogil:
        """Keep the layout if it is the best or the nearest, and adapt the prices."""
        cdef int kind
        cdef double violation = 0
        for kind in range(2):
            violation += self.broken[kind] * (self.broken[kind] > 1e-11)
            self.prices[kind] *= RISE if self.broken[kind] > 1e-11 else FALL
            self.prices[kind] = min(max(self.prices[kind], 1e-3 * self.unit), 1e7 * self.unit)
        if violation == 0 and self.cost < self.best_cost:
            self.best_cost, self.least_violation = self.cost, 0
            self.kept[:] = self.p
        elif violation < self.least_violation:
            with gil:
                self.least_violation, self.nearest = violation, self.permutation

    def tabu(self, int moves, int tenure):
        cdef int _
        cdef Move move
        with nogil:
            if not self.fill_field():
                moves = 0
            for _ in range(moves):
                self.now += 1
                move = self.best_move(NULL)
                if self.monitor.stop != RUNNING:
                    break
                if move.facility >= 0:
                    self.banned_until[move.facility, self.p[move.facility]] = self.now + 2 + self.stream.below(tenure)
                    if move.partner >= 0:
                        self.banned_until[move.partner, move.location] = self.now + 2 + self.stream.below(tenure)
                    self.make(move.facility, move.location, move.partner)
                    self.note()

    def anneal(self, int proposals, double temperature, double pressure):
        """A facility tries any location, a neighbour's, or one close to those. `pressure` multiplies the prices."""
        cdef int _, i, j, new, links, draw
        cdef double change
        self.prices = [self.prices[0] * pressure, self.prices[1] * pressure]
        with nogil:
            if not self.fill_field():
                proposals = 0
            for _ in range(proposals):
                i, draw = self.movers[self.stream.below(self.movers.shape[0])], self.stream.below(8)
                links = self.starts[i + 1] - self.starts[i]
                new = self.p[self.others[self.starts[i] + self.stream.below(links)] if links and draw > 2 else i]
                new = self.close_by[new, self.stream.below(self.close_by.shape[1])] if draw < 6 else new
                new = self.stream.below(self.n) if draw == 0 else new
                if draw & 1 and self.most_moves < self.m and self.p[i] != self.present[i]:
                    new = self.present[i]
                j = self.occupant[new]
                if j >= 0:
                    self.occupant[new] = self.following[j]
                    if self.excess[new] + self.sizes[i] <= 0 or (not self.is_uniform and self.stream.below(4) == 0):
                        j = -1
                if new != self.p[i]:
                    change = self.change(i, self.p[i], new, j)
                    if j >= 0 and change < INFINITY:
                        self.add_mutual(i, j, j + 1)
                        change, self.mutual[j] = change + self.mutual[j], 0
                    if change < 0 or (change < 12 * temperature and change < -temperature * log(self.stream.uniform())):
                        self.make(i, new, j)
                if self.monitor.spend(200):
                    break
            self.note()

    def kick(self, int count):
        """Random moves. Under a limit on the moves, half as many facilities first go home."""
        cdef int _, i, j, new, home = (count + 1) // 2 * (self.most_moves < self.m)
        for _ in range(20 * count + 4 * self.m * (home > 0)):
            if not self.fill_field():
                break
            i = self.movers[self.stream.below(self.movers.shape[0])]
            new = self.present[i] if home and self.moved else self.stream.below(self.n)
            j = self.occupant[new] if self.excess[new] + self.sizes[i] > 0 else -1
            if count and new != self.p[i] and self.change(i, self.p[i], new, j) < INFINITY:
                count, home = count - (not home or not self.moved), max(home - 1, 0)
                self.make(i, new, j)
        self.best_cost = INFINITY
        self.note()

    def changes(self):
        """As `best_move` lists them; infinite for a move that breaks a rule."""
        cdef double[:, :, ::1] changes = np.full((2, self.m, self.n + self.m), INFINITY)
        cdef int turn
        if not self.fill_field():
            return changes.base[0]
        prices = self.prices
        for turn in range(2 if self.has_rules or not self.is_uniform else 1):
            self.prices = [turn * 2.0**660] * 2
            self.best_move(&changes[turn, 0, 0])
        self.prices = prices
        return np.where(changes.base[turn] < 1e100, changes.base[0], INFINITY)

    @property
    def permutation(self):
        return np.array(self.p)

    @property
    def best(self):
        return np.array(self.kept) if self.best_cost < INFINITY else None


cdef inline void add_scaled(double *row, const double *difference, double weight, int n) noexcept nogil:
    """Four at a time, which the compiler makes vectors of."""
    cdef int x
    cdef double a, b, c, d
    for x in range(0, n - 3, 4):
        a, b, c, d = difference[x], difference[x + 1], difference[x + 2], difference[x + 3]
        row[x], row[x + 1] = row[x] + weight * a, row[x + 1] + weight * b
        row[x + 2], row[x + 3] = row[x + 2] + weight * c, row[x + 3] + weight * d
    for x in range(n - n % 4, n):
        row[x] += weight * difference[x]
