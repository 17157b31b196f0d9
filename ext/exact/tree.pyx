"""A depth-first branch and bound that can pause, and hand over its open nodes. docs/proofs.md explains it.

A node's lines are its rows, numbered from 0, and its columns, numbered from m. A cell is row * stride + column.
"""

cimport cython
from libc.math cimport INFINITY, log2, sqrt, sqrtf
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy, memset

from ..dense.matrices cimport Arena, path_called
from ..state.monitor cimport RUNNING, Monitor
from .node cimport QAP_CACHE, QAP_FAR, QAP_QPB, QAP_RLT, qap_bench, qap_node, qap_relaxations

import numpy as np


cdef enum:
    GAP_CLASSES = 96  # three to a doubling
    MOST_ROUNDS = 30
    COLD_STARTS_OF_A_ROOT = 8
    COLD_STARTS_BELOW_IT = 2

cdef double LEAST_GAIN = 0.25  # a round of the bound that gains less of the gap is the last
cdef double LEAST_COLD_GAIN = 0.004  # where no multipliers are inherited
cdef double TEMPERATURE = 1.6  # times the gap over m²
cdef float RELAXATION = 1.6
cdef double SURE = 1 - 2.0**-12  # of a gain, less its rounding
cdef double NODES_FOR_A_TRIAL = 4  # a subtree of so many for each facility pays for trying out two lines


cdef struct Side:
    int *items  # those that are free
    int *orbits  # equal for free items that a symmetry of the node exchanges
    int *symmetries  # those that leave the placed items where they are
    int symmetry_count


cdef struct Level:
    qap_node node
    Side sides[2]
    bint has_orbits
    double bound  # to which the node's gains add
    double floor  # the best bound of the node and its ancestors
    double share  # of the whole tree, for each unit of a child's weight
    int *children  # cells
    float *weights  # by cell: a guess at the size of the child's tree
    int count, next, stratum
    double nodes_before, work_before


@cython.final
cdef class Tree(Arena):
    """It looks for every layout that costs at most `threshold`, but for mirror images. `form` is an exact.form.Form.

    `history` has, by depth and class of gap, how many nodes were met, how many of those were searched, and the nodes
    and work of their trees. Once the work passes `samples_from`, most trees are skipped, and count as the mean.

    `root_bound` is a bound on the node that `begin` took up. It is minus infinity until one has been computed, which
    may be long after `begin`: a node with a single child is not bounded.
    """

    cdef public double threshold, samples_from
    cdef public double work_for_a_node  # past it, a node gets no further cold start and no further line tried out
    cdef readonly double nodes, work, skipped_work, root_bound
    cdef readonly object history
    cdef double[:, :, ::1] seen
    cdef Monitor monitor
    cdef const qap_relaxations *loops
    cdef qap_bench bench
    cdef Level *levels
    cdef int kind, depth, m, n
    cdef bint is_cold
    cdef double slack, root_gap, node_ends, skipped_nodes
    cdef const int[:, ::1] twins
    cdef const int[:, :, ::1] images
    cdef int[::1] layout
    cdef int *options
    cdef int *lines
    cdef int *marks
    cdef int mark
    cdef double *scores
    cdef char *tried
    cdef object form

    def __init__(self, form, kind, Monitor monitor, path):
        cdef int depth
        self.form, self.kind, self.monitor, self.buffers = form, QAP_QPB if kind == "QPB" else QAP_RLT, monitor, []
        self.loops = <qap_relaxations *>path_called(path).relaxations
        self.m, self.n = m, n = form.linear.shape
        self.slack, self.twins, self.images = form.slack, form.twins, form.images
        self.seen = self.history = np.zeros((m + 1, GAP_CLASSES, 4))
        self.layout, self.depth, self.samples_from = np.zeros(m, np.intc), -1, INFINITY
        self.work_for_a_node = INFINITY
        self.root_bound = -INFINITY
        self.levels = <Level *>self.reserve(m * sizeof(Level))
        for depth in range(m):
            self.lay_out(&self.levels[depth], m - depth, n - depth)
        cdef int stride = self.levels[0].node.stride
        cdef qap_bench *bench = &self.bench
        bench.rows, bench.costs = self.floats(m * m * stride), self.floats(m * stride)
        bench.scratch = self.floats(10 * stride * max(stride, 16))
        bench.columns, bench.turned = self.floats(m * stride * stride), self.floats(m * stride * stride)
        bench.bases = self.floats(stride // 4 * QAP_CACHE if self.kind == QAP_QPB else 0)
        self.options, self.lines, self.marks = self.ints(m + n), self.ints(m + n), self.ints(n)
        self.scores, self.tried = <double *>self.floats(2 * (m + n)), <char *>self.floats(m * stride)

    cdef float *floats(self, size_t count) except NULL:
        return <float *>self.reserve(4 * count + 256)

    cdef int *ints(self, size_t count) except NULL:
        return <int *>self.floats(count)

    cdef int lay_out(self, Level *level, int m, int n) except -1:
        cdef qap_node *node = &level.node
        cdef int side, lanes = max(self.loops.lanes, 8), stride = (n + lanes - 1) // lanes * lanes
        node.m, node.n, node.stride, node.symmetric = m, n, stride, self.form.is_symmetric
        cdef int cells = (m + 1) * stride, square = stride * stride, cube = m * square * (self.kind == QAP_RLT)
        node.a = self.floats(m * m + 2 * square + 7 * cells + m * cells + 2 * cube + 16)
        node.b = node.a + (m * m + 15) // 16 * 16
        node.b_turned, node.linear = node.b + square, node.b + 2 * square
        node.barred, node.shares, node.gains = node.linear + cells, node.linear + 2 * cells, node.linear + 3 * cells
        level.weights, node.prices, node.rows = node.gains + cells, node.gains + 2 * cells, node.gains + 3 * cells
        node.columns, node.turned = node.rows + m * cells, node.rows + m * cells + cube
        level.children = self.ints(5 * n + 2 * self.images.shape[1])
        for side in range(2):
            level.sides[side].items = level.children + (1 + side) * n
            level.sides[side].orbits = level.children + (3 + side) * n
            level.sides[side].symmetries = level.children + 5 * n + side * self.images.shape[1]
        return 0

    def begin(self, const unsigned char[:, ::1] allowed, double floor, double share, double root_gap):
        """Take up an open node: the pairs that it allows, a bound on it, and its share of the whole tree."""
        self.load_root(allowed, root_gap)
        with nogil:
            self.expand(self.levels, floor, share)

    cdef int load_root(self, const unsigned char[:, ::1] allowed, double root_gap) except -1:
        """Make the first level the whole problem, with these pairs allowed and no multipliers."""
        cdef Level *level = self.levels
        cdef qap_node *node = &level.node
        cdef const float[:, ::1] a = self.form.a, b = self.form.b, linear = self.form.linear
        cdef int i, j, side, stride = node.stride
        memset(node.prices, 0, 4 * ((self.m + 1) ** 2 + 2 * self.m * stride * (self.kind == QAP_RLT)) * stride)
        memcpy(node.a, &a[0, 0], 4 * self.m * self.m)
        for i in range(self.n):
            for j in range(self.n):
                node.b[i * stride + j] = node.b_turned[j * stride + i] = b[i, j]
        for i in range(self.m):
            for j in range(stride):
                node.barred[i * stride + j] = j >= self.n or not allowed[i, j]
                node.linear[i * stride + j] = linear[i, j] if j < self.n else 0
                node.shares[i * stride + j] = <float>(j < self.n) / self.n
        for side in range(2):
            node.sets[side], level.sides[side].symmetry_count = <uint64_t>-1, self.form.image_counts[side]
            for i in range(self.n):
                level.sides[side].items[i] = i
            for i in range(level.sides[side].symmetry_count):
                level.sides[side].symmetries[i] = i
        self.depth, self.is_cold, self.root_gap = 0, True, root_gap
        self.root_bound = -INFINITY
        return 0

    def state(self):
        """Return the counters and the path of a paused search, as arrays. The multipliers are left out."""
        cdef Level *level
        cdef int depth, i, j, cell, stride, levels = self.depth + 1
        cdef float[:, :, :, ::1] cells = np.zeros((levels, 3, self.m, self.n), np.float32)
        cdef int[:, :, ::1] children = np.zeros((levels, self.n, 2), np.intc)
        numbers = np.zeros((levels, 8))
        for depth in range(levels):
            level = &self.levels[depth]
            stride = level.node.stride
            numbers[depth, :5] = level.bound, level.floor, level.share, level.nodes_before, level.work_before
            numbers[depth, 5:] = level.count, level.next, level.stratum
            for i in range(level.node.m):
                for j in range(level.node.n):
                    cell = i * stride + j
                    cells[depth, 0, i, j] = level.node.barred[cell]
                    cells[depth, 1, i, j] = level.node.gains[cell]
                    cells[depth, 2, i, j] = level.weights[cell]
            # As row and column, since the stride depends on the vector path.
            for i in range(level.count):
                children[depth, i, 0] = level.children[i] // stride
                children[depth, i, 1] = level.children[i] % stride
        counters = [self.nodes, self.work, self.skipped_nodes, self.skipped_work, self.root_bound]
        return {
            "counters": np.array(counters),
            "history": self.history.copy(),
            "level_numbers": numbers,
            "level_cells": cells.base,
            "level_children": children.base,
        }

    def restore(self, state, double root_gap, bint with_multipliers):
        """Take up a search of the whole tree where `state` left it.

        Any multipliers give a valid bound, but good ones take the work of a node at each level of the path.
        """
        cdef Level *level
        cdef int depth, cell
        self.load_root(self.form.allowed, root_gap)
        levels = len(state["level_numbers"])
        for depth in range(levels):
            level = &self.levels[depth]
            self.restore_level(level, state, depth)
            cell = level.children[max(level.next - 1, 0)]
            is_last = depth == levels - 1
            if not is_last:  # the child that is being searched was barred only after it had been made
                level.node.barred[cell] = 0
            if with_multipliers:
                self.find_multipliers(level)
            if not is_last:
                self.note_placement(level, cell)
                self.descend(level, cell)
            self.restore_level(level, state, depth)
        self.depth = levels - 1
        self.history[...] = state["history"]
        self.nodes, self.work, self.skipped_nodes, self.skipped_work, self.root_bound = state["counters"]
        self.is_cold = self.root_bound == -INFINITY

    cdef int restore_level(self, Level *level, state, int depth) except -1:
        cdef const float[:, :, ::1] cells = state["level_cells"][depth]
        cdef const int[:, ::1] children = state["level_children"][depth]
        cdef int i, j, cell, stride = level.node.stride
        numbers = state["level_numbers"][depth]
        level.bound, level.floor, level.share, level.nodes_before, level.work_before = numbers[:5]
        level.count, level.next, level.stratum = numbers[5:].astype(int).tolist()
        for i in range(level.node.m):
            for j in range(level.node.n):
                cell = i * stride + j
                level.node.barred[cell] = cells[0, i, j]
                level.node.gains[cell] = cells[1, i, j]
                level.weights[cell] = cells[2, i, j]
        level.children[0] = 0
        for i in range(level.count):
            level.children[i] = children[i, 0] * stride + children[i, 1]
        self.find_orbits(level)
        return 0

    cdef void find_multipliers(self, Level *level) noexcept nogil:
        """Bound a restored level again, only for the multipliers that its children inherit."""
        cdef qap_node *node = &level.node
        if node.m == 1 or self.options[self.tightest_line(node)] == 0:
            return
        self.node_ends = self.work + self.work_for_a_node
        if self.is_cold:
            self.bound_from_cold(node, level.bound, COLD_STARTS_OF_A_ROOT)
        else:
            self.bound(node, level.bound, MOST_ROUNDS, LEAST_GAIN)
        self.spend(node)

    @property
    def is_done(self):
        return self.depth < 0

    def advance(self, int64_t until):
        """Search until the monitor has counted that much work, or up to a layout that may be cheap enough."""
        cdef bint has_found
        with nogil:
            has_found = self.search(until)
        return self.layout.base.copy() if has_found else None

    cdef bint search(self, int64_t until) noexcept nogil:
        cdef Level *level
        cdef int cell
        cdef double floor, share
        while self.depth >= 0 and self.monitor.work < until and self.monitor.stop == RUNNING:
            level = &self.levels[self.depth]
            if level.next == level.count:
                self.close(level)
                continue
            cell = level.children[level.next]
            level.next += 1
            floor, share = floor_of(level, cell), level.share * level.weights[cell]
            self.note_placement(level, cell)
            if floor > self.threshold or level.node.m == 1:
                bar(level, cell)
                if floor <= self.threshold:
                    return True
                continue
            self.descend(level, cell)
            bar(level, cell)
            self.depth += 1
            self.expand(level + 1, floor, share)
        return False

    cdef inline void note_placement(self, const Level *level, int cell) noexcept nogil:
        cdef int stride = level.node.stride
        self.layout[level.sides[0].items[cell // stride]] = level.sides[1].items[cell % stride]

    cdef void close(self, Level *level) noexcept nogil:
        if level.stratum >= 0:
            self.seen[self.depth, level.stratum, 1] += 1
            self.seen[self.depth, level.stratum, 2] += self.nodes + self.skipped_nodes - level.nodes_before
            self.seen[self.depth, level.stratum, 3] += self.work + self.skipped_work - level.work_before
        self.depth -= 1

    cdef bint spend(self, const qap_node *node) noexcept nogil:
        cdef int64_t work = self.bench.work + 300 + node.m * node.n * (6 + 2 * node.m * (self.kind == QAP_RLT) // 3)
        self.bench.work, self.work = 0, self.work + work
        return self.monitor.spend(work)

    cdef void descend(self, Level *level, int cell) noexcept nogil:
        cdef int side, i
        cdef int[2] taken
        cdef Side *own
        taken[0], taken[1] = cell // level.node.stride, cell % level.node.stride
        self.loops.descend(&level.node, &level[1].node, taken[0], taken[1], self.kind)
        for side in range(2):
            own = &level.sides[side]
            level[1].node.sets[side] = level.node.sets[side] & ~(<uint64_t>1 << (own.items[taken[side]] & 63))
            for i in range((level.node.n if side else level.node.m) - 1):
                level[1].sides[side].items[i] = own.items[i + (i >= taken[side])]
            level[1].sides[side].symmetry_count = 0
            for i in range(own.symmetry_count):
                level[1].sides[side].symmetries[level[1].sides[side].symmetry_count] = own.symmetries[i]
                level[1].sides[side].symmetry_count += (
                    self.images[side, own.symmetries[i], own.items[taken[side]]] == own.items[taken[side]]
                )

    cdef void find_orbits(self, Level *level) noexcept nogil:
        """The least twin that an item can become. This holds even if the symmetries listed are no group."""
        cdef int side, i, g, item, least
        cdef Side *own
        level.has_orbits = False
        for side in range(2):
            own, self.mark = &level.sides[side], self.mark + 1
            for i in range(level.node.n if side else level.node.m):
                item = own.items[i]
                least = self.twins[side, item]
                for g in range(own.symmetry_count):
                    least = min(least, self.twins[side, self.images[side, own.symmetries[g], item]])
                level.has_orbits |= self.marks[least] == self.mark
                own.orbits[i], self.marks[least] = least, self.mark
            self.bench.work += own.symmetry_count * level.node.n

    cdef int tightest_line(self, const qap_node *node) noexcept nogil:
        """The one with the fewest `options`. A column counts only if every location must be taken."""
        cdef int i, j, count, best = 0, m = node.m
        cdef int *options = self.options
        cdef const float *barred = node.barred
        memset(options + m, 0, 4 * node.n)
        for i in range(m):
            count = 0
            for j in range(node.n):
                count += barred[j] == 0
                options[m + j] += barred[j] == 0
            options[i], barred = count, barred + node.stride
        for i in range(line_count(node)):
            best = i if options[i] < options[best] else best
        return best

    cdef double gap(self, const qap_node *node, double bound) noexcept nogil:
        """For steering. No layout gains more than a few units for each pair."""
        return max(min(self.threshold - bound, 4.0 * node.m * node.m), 1e-7)

    cdef double bound(self, qap_node *node, double guess, int rounds, double least_gain) noexcept nogil:
        cdef double bound = -QAP_FAR, before, gap = self.gap(node, guess), least_gap = gap / 10
        cdef double scale = TEMPERATURE / (node.m * node.m), temperature = scale * gap
        cdef int turn
        if self.kind == QAP_QPB:
            return self.loops.qpb_bound(node, &self.bench, self.threshold + self.slack, rounds, least_gain) - self.slack
        for turn in range(rounds):
            temperature = max(temperature, 1e-6)
            self.loops.sweep(node, &self.bench, temperature, RELAXATION if turn else 1)
            if turn:
                self.loops.sweep(node, &self.bench, temperature, RELAXATION)
            before, bound = bound, self.loops.rlt_bound(node, &self.bench) - self.slack
            gap = self.gap(node, bound)
            if bound > self.threshold or bound - before < least_gain * gap:
                break
            if node.m > 20 and (self.spend(node) or self.work > self.node_ends):
                break
            temperature = max(min(0.8 * temperature, scale * max(gap, least_gap)), 0.3 * temperature)
        return bound

    cdef void expand(self, Level *level, double floor, double share) noexcept nogil:
        """Bound the node, and list its children unless that closes it."""
        cdef qap_node *node = &level.node
        cdef int cell, line = self.tightest_line(node)
        level.count, level.next, level.stratum, level.bound, level.floor = 0, 0, -1, floor, floor
        self.nodes, self.node_ends = self.nodes + 1, self.work + self.work_for_a_node
        if node.m == 1 or self.options[line] < 2:
            self.find_orbits(level)
            memset(node.gains, 0, 4 * node.m * node.stride)
            if node.m == 1:
                level.bound, line = node.constant - self.slack, 0
                for cell in range(node.n):  # whose errors the slack holds, so that none is to be taken off
                    node.gains[cell] = node.linear[cell] / SURE
        else:
            line = self.line_after_bounding(level)
        if line >= 0:
            self.list_children(level, line, share)
        self.spend(node)

    cdef double bound_from_cold(self, qap_node *node, double guess, int starts) noexcept nogil:
        """Return the bound of a node that inherits no multipliers. Each further start is steered by the last bound."""
        cdef double least_gain = -1 if self.kind == QAP_QPB else LEAST_COLD_GAIN
        cdef double bound = self.bound(node, guess, MOST_ROUNDS, least_gain)
        for _ in range(starts - 1):
            if bound <= self.threshold and self.work < self.node_ends:
                bound = self.bound(node, bound, MOST_ROUNDS, least_gain)
        self.is_cold = False
        return bound

    cdef int line_after_bounding(self, Level *level) noexcept nogil:
        """-1 if the node needs no children."""
        cdef qap_node *node = &level.node
        cdef int cell, line
        cdef double guess = min(level.floor, self.threshold - 0.05 * self.gap(node, level[-(self.depth > 0)].floor))
        cdef int cold_starts = COLD_STARTS_OF_A_ROOT if self.depth == 0 else COLD_STARTS_BELOW_IT
        if self.is_cold:
            if guess <= self.threshold:
                level.bound = self.bound_from_cold(node, guess, cold_starts)
            self.is_cold = False
            self.root_bound = level.bound
        else:
            level.bound = self.bound(node, guess, MOST_ROUNDS, LEAST_GAIN)
        level.floor = max(level.floor, level.bound)
        if level.floor > self.threshold or level.bound >= QAP_FAR / 2 or self.is_skipped(level):
            return -1
        if level.bound < -QAP_FAR / 2:
            memset(node.gains, 0, 4 * node.m * node.stride)
        elif self.kind == QAP_QPB:
            memcpy(node.gains, self.bench.costs, 4 * node.m * node.stride)
        else:
            self.loops.rlt_gains(node, &self.bench)
        cdef double room = (self.threshold - level.bound) / SURE
        for cell in range(node.m * node.stride):
            node.barred[cell] = 1 if node.gains[cell] > room else node.barred[cell]
        self.find_orbits(level)
        line = self.tightest_line(node)
        return line if self.options[line] < 2 else self.best_line(level)

    cdef bint is_skipped(self, Level *level) noexcept nogil:
        """When sampling, the first few nodes of a depth and a class of gap are searched, and then ever fewer."""
        cdef int stratum = <int>max(min(3 * log2(self.gap(&level.node, level.bound)) + 60, GAP_CLASSES - 1), 1)
        cdef double *seen = &self.seen[self.depth, stratum, 0]
        seen[0] += 1
        if self.work > self.samples_from and seen[1] > 1 + log2(seen[0]):
            self.skipped_nodes += seen[2] / seen[1]
            self.skipped_work += seen[3] / seen[1]
            return True
        level.stratum, level.nodes_before = stratum, self.nodes + self.skipped_nodes
        level.work_before = self.work + self.skipped_work
        return False

    cdef double worth(self, const Level *level) noexcept nogil:
        """The trials that the node's tree pays for, going by those of its depth and gap that have been searched."""
        cdef const double *seen = &self.seen[self.depth, level.stratum, 0]
        cdef const double *below = seen - 4
        cdef double nodes = seen[2] / seen[1] if seen[1] else 2 * below[2] / below[1] if below[1] else 0
        cdef double ratio = self.gap(&level.node, level.bound) / self.root_gap / 0.3
        return nodes / (NODES_FOR_A_TRIAL * level.node.m) if nodes else 4 * max(ratio, 1) ** 4

    cdef int best_line(self, Level *level) noexcept nogil:
        """That with the least weight of children. Where the tree is large, some lines' children are bounded to see."""
        cdef qap_node *node = &level.node
        cdef int i, j, line, best, count = line_count(node)
        cdef float inverse_gap = 1 / self.gap(node, level.bound), left, weight
        for i in range(node.m):
            for j in range(i * node.stride, i * node.stride + node.n):
                left = max(1 - node.gains[j] * inverse_gap, <float>0)
                weight = left * sqrtf(left) if self.kind == QAP_QPB else left * left * left
                # RLT-1's bound rises most where the relaxation is least decided.
                level.weights[j] = (weight + <float>0.01) / (
                    1 if self.kind == QAP_QPB else sqrtf(sqrtf(node.shares[j] + <float>1e-4))
                )
        for line in range(count):
            self.scores[line], i = 0, line
            for j in range(self.distinct_cells(level, line)):
                self.scores[line] += level.weights[level.children[j]]
            while i and self.scores[self.lines[i - 1]] > self.scores[line]:
                self.lines[i], i = self.lines[i - 1], i - 1
            self.lines[i] = line
        cdef double worth = self.worth(level), score, least = INFINITY
        best, count = self.lines[0], <int>min(2 * sqrt(worth), count)
        memset(self.tried, 0, node.m * node.stride)
        for i in range(count if count > 1 else 0):
            if self.work > self.node_ends:
                break
            score = self.tried_out(level, self.lines[i], <int>max(log2(worth) / 2, 1), least)
            if score < least:
                best, least = self.lines[i], score
            if least == 0 or self.monitor.stop != RUNNING:
                break
        return best

    cdef double tried_out(self, Level *level, int line, int rounds, double least) noexcept nogil:
        """The weight of the line's children by their own bounds, as far as it stays below `least`."""
        cdef qap_node *node = &level.node
        cdef qap_node *child = &level[1].node
        cdef int i, cell, options
        cdef double score = 0, bound, gap = self.gap(node, level.bound)
        for i in range(self.distinct_cells(level, line)):
            cell = level.children[i]
            if not self.tried[cell] and node.barred[cell] == 0 and node.m > 2 and self.monitor.stop == RUNNING:
                self.tried[cell], bound = True, min(floor_of(level, cell), self.threshold - 0.05 * gap)
                self.loops.descend(node, child, cell // node.stride, cell % node.stride, self.kind)
                child.sets[0] = node.sets[0] & ~(<uint64_t>1 << (level.sides[0].items[cell // node.stride] & 63))
                child.sets[1] = node.sets[1] & ~(<uint64_t>1 << (level.sides[1].items[cell % node.stride] & 63))
                options = self.options[self.tightest_line(child)]
                bound = self.bound(child, bound, rounds, -1) if options > 1 else -QAP_FAR if options else QAP_FAR
                node.gains[cell] = max(node.gains[cell], bound - level.bound)
                self.spend(child)
                if bound > self.threshold or bound >= QAP_FAR / 2:
                    bar(level, cell)
            if node.barred[cell] == 0:
                score += max(1 - node.gains[cell] / gap, 0) ** 3 + 0.01
            if score > least:
                break
        return score

    cdef int distinct_cells(self, Level *level, int line) noexcept nogil:
        """Put the line's cells that are not barred among the `children`, but only one of each orbit."""
        cdef const qap_node *node = &level.node
        cdef bint is_row = line < node.m
        cdef int i, count = 0, cell = line * node.stride if is_row else line - node.m
        cdef const int *orbits = level.sides[<int>is_row].orbits
        self.mark = (self.mark + 1) & 0x3fffffff
        for i in range(node.n if is_row else node.m):
            if node.barred[cell] == 0 and not (level.has_orbits and self.marks[orbits[i]] == self.mark):
                level.children[count], count, self.marks[orbits[i]] = cell, count + 1, self.mark
            cell += 1 if is_row else node.stride
        return count

    cdef void list_children(self, Level *level, int line, double share) noexcept nogil:
        """Those with the smallest trees first: each that is done is barred to the others, with its mirror images."""
        cdef int i, j, cell
        cdef double total = 0, gap = self.gap(&level.node, level.bound), left
        level.count = self.distinct_cells(level, line)
        for i in range(level.count):
            cell, j = level.children[i], i
            left = min(max(1 - level.node.gains[cell] / gap, 0.01), 1)
            level.weights[cell] = (left * left) * (left * left)
            total += level.weights[cell]
            while j and level.node.gains[level.children[j - 1]] < level.node.gains[cell]:
                level.children[j], j = level.children[j - 1], j - 1
            level.children[j] = cell
        level.share = share / total if level.count else 0

    def open_nodes(self, bint hand_over=False):
        """Share, floor and allowed pairs as bits. Those handed over are the highest, and leave this tree."""
        cdef Level *level
        cdef int depth, i, j, cell, child, k, stride
        cdef unsigned char[:, ::1] rest = np.zeros((self.m, self.n), np.uint8), allowed
        found = []
        for depth in range(self.depth + 1):
            level = &self.levels[depth]
            stride = level.node.stride
            for i in range(level.node.m):
                for j in range(level.node.n):
                    rest[level.sides[0].items[i], level.sides[1].items[j]] = level.node.barred[i * stride + j] == 0
            for child in range(level.next, level.count):
                cell, allowed = level.children[child], rest.copy()
                k = level.sides[0].items[cell // stride]
                allowed[k, :] = 0
                allowed[k, level.sides[1].items[cell % stride]] = 1
                pairs = np.packbits(allowed).tobytes()
                found.append((level.share * level.weights[cell], floor_of(level, cell), pairs))
                for i in range(level.node.m):
                    for j in range(level.node.n):
                        if is_image(level, cell, i, j):
                            rest[level.sides[0].items[i], level.sides[1].items[j]] = 0
            if hand_over and found:
                level.count = level.next
                for i in range(depth + 1):  # their trees are no longer whole
                    self.levels[i].stratum = -1
                break
            if level.next:
                cell = level.children[level.next - 1]
                k, j = level.sides[0].items[cell // stride], level.sides[1].items[cell % stride]
                rest[k, :], rest[:, j] = 0, 0
                rest[k, j] = 1
        return found


cdef inline int line_count(const qap_node *node) noexcept nogil:
    return 2 * node.m if node.m == node.n else node.m


cdef inline double floor_of(const Level *level, int cell) noexcept nogil:
    return max(level.floor, level.bound + SURE * level.node.gains[cell])


cdef inline bint is_image(const Level *level, int cell, int i, int j) noexcept nogil:
    cdef const int *rows = level.sides[0].orbits
    cdef const int *columns = level.sides[1].orbits
    return rows[i] == rows[cell // level.node.stride] and columns[j] == columns[cell % level.node.stride]


cdef inline void bar(Level *level, int cell) noexcept nogil:
    """The pair and its mirror images."""
    cdef int i, j
    level.node.barred[cell] = 1
    for i in range(level.node.m if level.has_orbits else 0):
        for j in range(level.node.n):
            if is_image(level, cell, i, j):
                level.node.barred[i * level.node.stride + j] = 1
