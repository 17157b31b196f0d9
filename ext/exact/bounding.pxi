"""The bound of a node: how long its multipliers are improved, and the count of the work that this takes.

The bounds themselves are in vector/exact/. They are valid for any multipliers, so no constant in this file can make a
proof wrong. Each trades the time spent on a node against the number of nodes.

This file is a part of tree.pyx, which defines the terms.
"""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from ..state.monitor cimport Monitor
from .node cimport QAP_CACHE_FLOATS, QAP_FAR, QAP_QPB, QAP_RLT, qap_node, qap_relaxations, qap_workspace


cdef enum:
    MOST_ROUNDS = 30  # of improving the multipliers, in one start
    # A node that inherits no multipliers is *cold*, and gets several starts. More of the tree depends on a root.
    COLD_STARTS_OF_A_ROOT = 8
    COLD_STARTS_BELOW_IT = 2
    LARGE_NODE = 20  # with more facilities, a round is long enough to look at the monitor after it
    SCRATCH_SQUARES = 10  # what the loops need; see qap_workspace
    # Estimates of the processor cycles that a node takes outside the loops of its bound.
    WORK_PER_NODE = 300
    WORK_PER_PAIR = 6

# A round that gains less than this share of the gap is the last.
cdef double LEAST_GAIN = 0.25
cdef double LEAST_COLD_GAIN = 0.004
cdef double ALL_ROUNDS = -1  # as a least gain, it ends the rounds only if the bound falls by the whole gap

# RLT-1's temperature starts at this multiple of the gap over m², the gap for each pair of facilities. A higher one
# moves the multipliers further in a sweep, and a lower one leads nearer to the best bound.
cdef double TEMPERATURE_PER_GAP = 1.6
# After each round it follows the new gap, but falls by a factor between these two.
cdef double SLOWEST_COOLING = 0.8
cdef double FASTEST_COOLING = 0.3
cdef double MOST_GAP_SHRINKAGE = 10  # it does not follow a gap that has shrunk by more than this factor
cdef double LEAST_TEMPERATURE = 1e-6  # the costs are floats of about 1, which resolve little less
cdef float OVER_RELAXATION = 1.6  # the length of a sweep's steps, after a first sweep with steps of 1

# The gap is kept within these limits. Flows and distances are at most 1, so no two layouts differ by much more than a
# few units for each pair of facilities, however high the threshold is.
cdef double MOST_GAP_PER_PAIR = 4
cdef double LEAST_GAP = 1e-7  # since it is divided by
# A guess at a node's bound stays this share of its parent's gap below the threshold, lest the temperature be zero.
cdef double LEAST_GUESSED_GAP = 0.05


cdef inline bint is_infeasible(double bound) noexcept nogil:
    """Return whether a bound says that the barred pairs leave no layout."""
    return bound >= QAP_FAR / 2


cdef inline bint has_broken_down(double bound) noexcept nogil:
    """Return whether a bound says that its computation failed, so that its reduced costs mean nothing."""
    return bound < -QAP_FAR / 2


@cython.final
cdef class Bounder(ArrayOwner):
    """The part of a tree that bounds nodes against the threshold, and counts the tree's work."""

    cdef const qap_relaxations *loops
    cdef int kind
    cdef qap_workspace workspace
    cdef Monitor monitor
    cdef double threshold
    # The most by which rounding the problem to floats, and summing a node's linear term, changes a layout's cost.
    # `Form` derives it. The loops bound the node's floats, so it is taken off each of their bounds.
    cdef double slack
    cdef double work
    cdef double work_for_a_node
    cdef double node_deadline  # the value of `work` at which the current node has had its share

    def __init__(self, Levels levels, double slack, Monitor monitor):
        cdef int m = levels.m
        cdef int stride = levels.at[0].node.stride
        self.loops = levels.loops
        self.kind = levels.kind
        self.monitor = monitor
        self.slack = slack
        self.work_for_a_node = INFINITY

        self.workspace.rows = self.new_floats(m * m * stride)
        self.workspace.columns = self.new_floats(m * stride * stride)
        self.workspace.columns_transposed = self.new_floats(m * stride * stride)
        self.workspace.costs = self.new_floats(m * stride)
        self.workspace.scratch = self.new_floats(SCRATCH_SQUARES * stride * max(stride, FLOATS_IN_A_VECTOR))
        if self.kind == QAP_QPB:
            self.workspace.bases = self.new_floats(2 * (stride // LEAST_STRIDE_STEP) * QAP_CACHE_FLOATS)

    cdef void begin_node(self) noexcept nogil:
        """Start to count a node's share of the work."""
        self.node_deadline = self.work + self.work_for_a_node

    cdef bint is_node_overdue(self) noexcept nogil:
        return self.work > self.node_deadline

    cdef bint count_work(self, const qap_node *node) noexcept nogil:
        """Tell the monitor the work of the loops and of making this node, and return whether the search must stop."""
        cdef int work_per_pair = WORK_PER_PAIR
        if self.kind == QAP_RLT:
            work_per_pair += 2 * node.m // 3  # for copying the pair's multipliers
        cdef int64_t work = self.workspace.work + WORK_PER_NODE + node.m * node.n * work_per_pair
        self.workspace.work = 0
        self.work += work
        return self.monitor.spend(work)

    cdef double gap(self, const qap_node *node, double bound) noexcept nogil:
        """Return how far a bound is below the threshold, within limits. It only steers the search."""
        return max(min(self.threshold - bound, MOST_GAP_PER_PAIR * node.m * node.m), LEAST_GAP)

    cdef double guess_bound(self, double floor, double parent_gap) noexcept nogil:
        """Return a guess at the bound of a node with this floor."""
        return min(floor, self.threshold - LEAST_GUESSED_GAP * parent_gap)

    cdef double bound(self, qap_node *node, double guess, int rounds, double least_gain) noexcept nogil:
        """Improve the node's multipliers for at most so many rounds, and return the bound that they then give."""
        if self.kind == QAP_RLT:
            return self.rlt_bound(node, guess, rounds, least_gain)
        cdef double enough = self.threshold + self.slack
        return self.loops.qpb_bound(node, &self.workspace, enough, rounds, least_gain) - self.slack

    cdef double rlt_bound(self, qap_node *node, double guess, int rounds, double least_gain) noexcept nogil:
        """Return RLT-1's bound after rounds of sweeps at falling temperatures. The guess sets the first temperature."""
        cdef double gap = self.gap(node, guess)
        cdef double least_gap = gap / MOST_GAP_SHRINKAGE
        cdef double temperature_per_gap = TEMPERATURE_PER_GAP / (node.m * node.m)
        cdef double temperature = temperature_per_gap * gap
        cdef double bound = -QAP_FAR
        cdef double previous, for_new_gap
        cdef int round_number

        for round_number in range(rounds):
            temperature = max(temperature, LEAST_TEMPERATURE)
            if round_number == 0:
                self.loops.rlt_sweep(node, &self.workspace, temperature, 1)
            else:
                self.loops.rlt_sweep(node, &self.workspace, temperature, OVER_RELAXATION)
                self.loops.rlt_sweep(node, &self.workspace, temperature, OVER_RELAXATION)

            previous = bound
            bound = self.loops.rlt_bound(node, &self.workspace) - self.slack
            gap = self.gap(node, bound)
            if bound > self.threshold or bound - previous < least_gain * gap:
                break
            if node.m > LARGE_NODE:
                if self.count_work(node) or self.is_node_overdue():
                    break

            for_new_gap = temperature_per_gap * max(gap, least_gap)
            temperature = max(min(SLOWEST_COOLING * temperature, for_new_gap), FASTEST_COOLING * temperature)
        return bound

    cdef double warm_bound(self, qap_node *node, double guess) noexcept nogil:
        """Return the bound of a node that has inherited its parent's multipliers."""
        return self.bound(node, guess, MOST_ROUNDS, LEAST_GAIN)

    cdef double cold_bound(self, qap_node *node, double guess, int starts) noexcept nogil:
        """Return the bound of a node that inherits no multipliers. Each further start is steered by the last bound."""
        cdef double least_gain = LEAST_COLD_GAIN
        if self.kind == QAP_QPB:
            least_gain = ALL_ROUNDS
        cdef double bound = self.bound(node, guess, MOST_ROUNDS, least_gain)
        for _ in range(starts - 1):
            if bound <= self.threshold and self.work < self.node_deadline:
                bound = self.bound(node, bound, MOST_ROUNDS, least_gain)
        return bound

    cdef void fix_by_reduced_costs(self, Level *level) noexcept nogil:
        """Set the gains of the node that was bounded last, and bar each pair that lifts it past the threshold."""
        cdef qap_node *node = &level.node
        cdef int cell
        if has_broken_down(level.bound):
            clear_gains(node)
        elif self.kind == QAP_QPB:
            memcpy(node.gains, self.workspace.costs, node.m * node.stride * sizeof(float))
        else:
            self.loops.rlt_gains(node, &self.workspace)

        cdef double most_gain = (self.threshold - level.bound) / CERTAIN_SHARE
        for cell in range(node.m * node.stride):
            # Stored either way, since a branch here could not be predicted.
            node.barred[cell] = 1 if node.gains[cell] > most_gain else node.barred[cell]
