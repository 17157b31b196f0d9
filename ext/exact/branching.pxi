"""The choice of the line on which a node branches, and the order of its children.

A child's subtree is guessed to grow with a power of the share of the gap that its gain leaves. That guess is its
*weight*, and the best line is the one whose children weigh least. Where the node's subtree is expected to be large,
the children of several lines are bounded first, which is called *strong branching*.

Any choice gives a valid proof. The powers and constants here decide only the size of the tree.

This file is a part of tree.pyx, which defines the other terms.
"""

cimport cython
from libc.math cimport INFINITY, log2, sqrt, sqrtf
from libc.string cimport memset

from ..state.monitor cimport RUNNING
from .node cimport QAP_FAR, QAP_QPB, qap_node


cdef double LEAST_WEIGHT = 0.01  # even a child that is closed at once costs a node
cdef float LEAST_RELAXED_SHARE = 1e-4  # added to a pair's share of the relaxed assignment, which may be zero
cdef double LEAST_GAP_SHARE = 0.01  # so that every listed child has some share of the tree

# The *effort* of strong branching is 1 for a subtree with this many nodes for each free facility, which pays for trying
# two lines. The number of lines grows with its root, and the rounds for each child with its logarithm.
cdef double NODES_PER_EFFORT = 4
# While no like subtree has been searched, the effort is at least FIRST_EFFORT. It grows with the fourth power of the
# gap, once that is more than this share of the root's gap.
cdef double FIRST_EFFORT = 4
cdef double LARGE_GAP_SHARE = 0.3


@cython.final
cdef class Brancher(ArrayOwner):
    """The part of a tree that selects the line to branch on, and lists the children on it."""

    cdef Levels levels
    cdef Symmetries symmetries
    cdef Bounder bounder
    cdef History history
    cdef double root_gap  # that of the whole tree's root
    cdef double *line_weights
    cdef int *ranked_lines  # lightest first
    cdef char *is_tried  # for each cell, whether strong branching has bounded its child

    def __init__(self, Levels levels, Symmetries symmetries, Bounder bounder, History history):
        cdef int lines = levels.m + levels.n
        self.levels = levels
        self.symmetries = symmetries
        self.bounder = bounder
        self.history = history
        self.line_weights = <double *>self.reserve(lines * sizeof(double))
        self.ranked_lines = self.new_ints(lines)
        self.is_tried = <char *>self.reserve(levels.m * levels.at[0].node.stride)

    cdef int select_branching(self, Level *level) noexcept nogil:
        """Return the line to branch on, for a node that has its gains and its orbits."""
        cdef Line tightest = self.levels.tightest_line(&level.node)
        if tightest.open_pairs < 2:
            return tightest.number

        self.weigh_cells(level)
        self.rank_lines(level)
        cdef double effort = self.effort(level)
        cdef int candidates = <int>min(2 * sqrt(effort), line_count(&level.node))
        if candidates < 2:
            return self.ranked_lines[0]
        cdef int rounds = <int>max(log2(effort) / 2, 1)
        return self.select_by_strong_branching(level, candidates, rounds)

    cdef void weigh_cells(self, Level *level) noexcept nogil:
        """Set each cell's weight from its gain."""
        cdef const qap_node *node = &level.node
        cdef float inverse_gap = 1 / self.bounder.gap(node, level.bound)
        cdef float least_weight = LEAST_WEIGHT
        cdef bint is_qpb = self.levels.kind == QAP_QPB
        cdef float gap_share, weight
        cdef int row, cell
        for row in range(node.m):
            for cell in range(row * node.stride, row * node.stride + node.n):
                gap_share = max(1 - node.gains[cell] * inverse_gap, <float>0)
                if is_qpb:
                    weight = gap_share * sqrtf(gap_share) + least_weight
                else:
                    weight = gap_share * gap_share * gap_share + least_weight
                    # This favours the lines on which the relaxation is least decided, where RLT-1's bound rises most.
                    weight /= sqrtf(sqrtf(node.relaxed[cell] + LEAST_RELAXED_SHARE))
                level.weights[cell] = weight

    cdef void rank_lines(self, Level *level) noexcept nogil:
        """Sort the lines by the weight of their distinct children, by insertion."""
        cdef int line, child, place
        cdef double weight
        for line in range(line_count(&level.node)):
            weight = 0
            for child in range(self.symmetries.list_distinct_cells(level, line)):
                weight += level.weights[level.children[child]]
            self.line_weights[line] = weight

            place = line
            while place > 0 and self.line_weights[self.ranked_lines[place - 1]] > weight:
                self.ranked_lines[place] = self.ranked_lines[place - 1]
                place -= 1
            self.ranked_lines[place] = line

    cdef double effort(self, const Level *level) noexcept nogil:
        """Return how much strong branching the node's subtree pays for."""
        cdef double nodes = self.history.expected_nodes(level)
        if nodes != 0:
            return nodes / (NODES_PER_EFFORT * level.node.m)
        cdef double relative_gap = self.bounder.gap(&level.node, level.bound) / self.root_gap / LARGE_GAP_SHARE
        return FIRST_EFFORT * max(relative_gap, 1) ** 4

    cdef int select_by_strong_branching(self, Level *level, int candidates, int rounds) noexcept nogil:
        """Return that of the first ranked lines whose children weigh least by their own bounds."""
        cdef int best_line = self.ranked_lines[0]
        cdef double least_weight = INFINITY
        cdef double weight
        cdef int rank
        memset(self.is_tried, 0, level.node.m * level.node.stride)
        for rank in range(candidates):
            if self.bounder.is_node_overdue():
                break
            weight = self.try_line(level, self.ranked_lines[rank], rounds, least_weight)
            if weight < least_weight:
                best_line = self.ranked_lines[rank]
                least_weight = weight
            if least_weight == 0 or self.bounder.monitor.stop != RUNNING:
                break
        return best_line

    cdef double try_line(self, Level *level, int line, int rounds, double weight_to_beat) noexcept nogil:
        """Bound a line's children and return their weight. It gives up once that exceeds the weight to beat."""
        cdef const qap_node *node = &level.node
        cdef double gap = self.bounder.gap(node, level.bound)
        cdef double weight = 0
        cdef int child, cell
        for child in range(self.symmetries.list_distinct_cells(level, line)):
            cell = level.children[child]
            if self.needs_trying(node, cell):
                self.try_child(level, cell, rounds, gap)
            if node.barred[cell] == 0:
                weight += max(1 - node.gains[cell] / gap, 0) ** 3 + LEAST_WEIGHT
            if weight > weight_to_beat:
                break
        return weight

    cdef bint needs_trying(self, const qap_node *node, int cell) noexcept nogil:
        if self.is_tried[cell] or node.barred[cell] != 0:
            return False
        # A child with a single facility has no bound to compute.
        return node.m > 2 and self.bounder.monitor.stop == RUNNING

    cdef void try_child(self, Level *level, int cell, int rounds, double gap) noexcept nogil:
        """Bound a child for a few rounds. Raise its gain to match, and bar it if that bound closes it."""
        cdef qap_node *child = &level[1].node
        cdef double guess = self.bounder.guess_bound(child_floor(level, cell), gap)
        self.is_tried[cell] = True
        self.levels.make_child_node(level, cell)

        cdef double bound
        cdef int open_pairs = self.levels.tightest_line(child).open_pairs
        if open_pairs == 0:
            bound = QAP_FAR
        elif open_pairs == 1:
            bound = -QAP_FAR  # the loops cannot bound it, so nothing is learnt
        else:
            bound = self.bounder.bound(child, guess, rounds, ALL_ROUNDS)

        level.node.gains[cell] = max(level.node.gains[cell], bound - level.bound)
        self.bounder.count_work(child)
        if bound > self.bounder.threshold or is_infeasible(bound):
            bar_with_equivalents(level, cell)

    cdef void list_children(self, Level *level, int line, double share) noexcept nogil:
        """List the line's distinct children, and divide the node's share of the whole tree among them.

        Those with the largest gains, and so the smallest subtrees, come first. Each child that is done is barred with
        its equivalents, and that helps most in the large subtrees that follow.
        """
        cdef const float *gains = level.node.gains
        cdef double gap = self.bounder.gap(&level.node, level.bound)
        cdef double total_weight = 0
        cdef double gap_share
        cdef int child, cell, place
        level.child_count = self.symmetries.list_distinct_cells(level, line)
        for child in range(level.child_count):
            cell = level.children[child]
            gap_share = min(max(1 - gains[cell] / gap, LEAST_GAP_SHARE), 1)
            level.weights[cell] = (gap_share * gap_share) * (gap_share * gap_share)
            total_weight += level.weights[cell]

            place = child
            while place > 0 and gains[level.children[place - 1]] < gains[cell]:
                level.children[place] = level.children[place - 1]
                place -= 1
            level.children[place] = cell

        level.share_per_weight = 0
        if level.child_count > 0:
            level.share_per_weight = share / total_weight
