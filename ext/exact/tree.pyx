"""A depth-first branch and bound that can pause, and hand over its open nodes. docs/proofs.md explains the method.

- A *node* has some facilities placed. Its matrices have a row for each of the m free facilities and a column for each
  of the n free locations.
- A *pair* is a facility and a location, and its *cell* is row * stride + column. It is *open* unless it is *barred*.
- A *line* is a row, numbered from 0, or a column, numbered from m. A node branches on a line, and has a child for each
  open pair in it.
- The search looks for layouts that cost at most a *threshold*. A node's *gap* is how far its bound is below that.
- A pair's *gain* is what taking it adds to the node's bound at least.

The search's parts have a file each. They are included, and not modules of their own, so that the compiler can inline
the small functions that every node calls. Each uses only those before it.
"""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int64_t

from ..dense.matrices cimport vector_path_named
from ..state.monitor cimport RUNNING, Monitor
from .node cimport QAP_FACILITIES, QAP_LOCATIONS, QAP_QPB, QAP_RLT, qap_node, qap_relaxations

import numpy as np

include "levels.pxi"
include "symmetry.pxi"
include "bounding.pxi"
include "sampling.pxi"
include "branching.pxi"
include "saving.pxi"
include "open_nodes.pxi"


@cython.final
cdef class Tree:
    """A search for every layout that costs at most `threshold`. Of layouts that a symmetry exchanges, it finds one.

    Parameters
    ----------
    form : the problem, as a `qap_mpi.search.exact.form.Form`. All costs here are in its numbers.
    kind : the bound, "RLT" or "QPB".
    monitor : it is told of all work, and can stop the search.
    path : the name of the vector path.
    """

    cdef readonly double nodes
    # A bound on the node that `begin` took up. It is minus infinity until one has been computed, which may be long
    # after `begin`: a node with a single child is not bounded.
    cdef readonly double root_bound

    cdef Monitor monitor
    cdef Levels levels
    cdef Symmetries symmetries
    cdef Bounder bounder
    cdef History subtrees
    cdef Brancher brancher
    cdef int depth  # of the current level, or -1 if the search is done
    cdef bint is_cold  # no node on the path has been bounded, so there are no multipliers to inherit
    cdef int[::1] layout  # the location of each facility that is placed on the current path

    def __init__(self, form, kind, Monitor monitor, path):
        cdef const qap_relaxations *loops = <const qap_relaxations *>vector_path_named(path).relaxations
        cdef int bound_kind = QAP_RLT
        if kind == "QPB":
            bound_kind = QAP_QPB
        self.monitor = monitor
        self.levels = Levels.create(form, loops, bound_kind)
        self.symmetries = Symmetries(form)
        self.bounder = Bounder(self.levels, form.slack, monitor)
        self.subtrees = History(self.levels.m)
        self.brancher = Brancher(self.levels, self.symmetries, self.bounder, self.subtrees)
        self.layout = np.zeros(self.levels.m, np.intc)
        self.depth = -1
        self.root_bound = -INFINITY

    @property
    def threshold(self):
        """The most that a layout may cost to be of interest. It may be lowered during a search."""
        return self.bounder.threshold

    @threshold.setter
    def threshold(self, double threshold):
        self.bounder.threshold = threshold

    @property
    def work_for_a_node(self):
        """The work after which a node gets no further cold start, and no further line in strong branching."""
        return self.bounder.work_for_a_node

    @work_for_a_node.setter
    def work_for_a_node(self, double work):
        self.bounder.work_for_a_node = work

    @property
    def samples_from(self):
        """The work from which on the search is only a sample, and skips most subtrees."""
        return self.subtrees.samples_from

    @samples_from.setter
    def samples_from(self, double work):
        self.subtrees.samples_from = work

    @property
    def work(self):
        """The work that the tree has done."""
        return self.bounder.work

    @property
    def skipped_work(self):
        """An estimate of the work in the subtrees that the sample has skipped."""
        return self.subtrees.skipped_work

    @property
    def history(self):
        """By depth and class of gap: the nodes met, those searched, and the nodes and work of their subtrees."""
        return self.subtrees.table

    @property
    def is_done(self):
        """Whether nothing is left of the node that was taken up last."""
        return self.depth < 0

    def begin(self, const unsigned char[:, ::1] allowed, double floor, double share, double root_gap):
        """Take up an open node, given the pairs that it allows, a bound on it, and its share of the whole tree.

        `root_gap` is the gap of the whole tree's root.
        """
        self.load_root(allowed, root_gap)
        with nogil:
            self.evaluate_node(self.levels.at, floor, share)

    def advance(self, int64_t until):
        """Search until the monitor has counted that much work. Return sooner with a layout that may be cheap enough."""
        cdef bint has_found
        with nogil:
            has_found = self.search(until)
        if not has_found:
            return None
        return self.layout.base.copy()

    def open_nodes(self, bint hand_over=False):
        """Return the share, the floor and the allowed pairs, packed into bits, of each node that is still to search.

        With `hand_over`, return only those of the highest level that has any, and take them out of this tree.
        """
        cdef Level *level
        cdef int depth
        allowed = np.zeros((self.levels.m, self.levels.n), np.uint8)
        nodes = []
        for depth in range(self.depth + 1):
            level = &self.levels.at[depth]
            nodes += open_children(level, allowed)
            if hand_over and nodes:
                self.drop_open_children(level)
                break
            place_current_child(level, allowed)
        return nodes

    def state(self):
        """Return the counters and the path of a paused search, as arrays. The multipliers are left out."""
        counters = [
            self.nodes,
            self.bounder.work,
            self.subtrees.skipped_nodes,
            self.subtrees.skipped_work,
            self.root_bound,
        ]
        state = {"counters": np.array(counters), "history": self.subtrees.table.copy()}
        state.update(save_levels(self.levels, self.depth + 1))
        return state

    def restore(self, state, double root_gap, bint with_multipliers):
        """Take up a search of the whole tree where `state` left it.

        Any multipliers give a valid bound, but good ones take the work of a node at each level of the path.
        """
        cdef int depth
        cdef int level_count = len(state["level_numbers"])
        self.load_root(self.levels.form.allowed, root_gap)
        for depth in range(level_count):
            self.restore_level(&self.levels.at[depth], state, depth + 1 < level_count, with_multipliers)
        self.depth = level_count - 1

        self.subtrees.table[...] = state["history"]
        nodes, work, skipped_nodes, skipped_work, root_bound = state["counters"]
        self.nodes = nodes
        self.bounder.work = work
        self.subtrees.skipped_nodes = skipped_nodes
        self.subtrees.skipped_work = skipped_work
        self.root_bound = root_bound
        self.is_cold = self.root_bound == -INFINITY

    cdef int load_root(self, const unsigned char[:, ::1] allowed, double root_gap) except -1:
        """Start a new path at the whole problem, with these pairs allowed."""
        self.levels.load_root(allowed)
        self.symmetries.load_root(self.levels.at)
        self.brancher.root_gap = root_gap
        self.depth = 0
        self.is_cold = True
        self.root_bound = -INFINITY
        return 0

    cdef bint search(self, int64_t until) noexcept nogil:
        """Search depth first, and return whether it stopped at a complete layout, which is then in `layout`."""
        cdef Level *level
        cdef int cell
        cdef double floor
        while self.depth >= 0 and self.monitor.work < until and self.monitor.stop == RUNNING:
            level = &self.levels.at[self.depth]
            if level.next_child == level.child_count:
                self.subtrees.end_subtree(level, self.nodes, self.bounder.work)
                self.depth -= 1
                continue

            # Whatever becomes of this child, its pair is then barred, so that the later children do not repeat it.
            cell = level.children[level.next_child]
            level.next_child += 1
            floor = child_floor(level, cell)
            if floor > self.bounder.threshold:
                bar_with_equivalents(level, cell)
            elif level.node.m == 1:
                self.place(level, cell)
                bar_with_equivalents(level, cell)
                return True
            else:
                self.make_child(level, cell)
                bar_with_equivalents(level, cell)
                self.depth += 1
                self.evaluate_node(level + 1, floor, child_share(level, cell))
        return False

    cdef void place(self, const Level *level, int cell) noexcept nogil:
        self.layout[item_of(level, cell, QAP_FACILITIES)] = item_of(level, cell, QAP_LOCATIONS)

    cdef void make_child(self, Level *level, int cell) noexcept nogil:
        """Place the cell's pair, and fill the next level with the child in which it is placed."""
        self.place(level, cell)
        self.levels.make_child(level, cell)
        self.symmetries.pass_to_child(level, cell)

    cdef void find_orbits(self, Level *level) noexcept nogil:
        self.bounder.workspace.work += self.symmetries.find_orbits(level)

    cdef void evaluate_node(self, Level *level, double floor, double share) noexcept nogil:
        """Bound a new node, and list its children unless that closes it."""
        cdef Line tightest = self.levels.tightest_line(&level.node)
        level.bound = floor
        level.floor = floor
        level.child_count = 0
        level.next_child = 0
        level.gap_class = NO_GAP_CLASS
        self.nodes += 1
        self.bounder.begin_node()

        if level.node.m == 1:
            self.price_last_facility(level)
            self.find_orbits(level)
            self.brancher.list_children(level, 0, share)
        elif tightest.open_pairs < 2:
            # There is no choice on this line, so bounding can wait for the child, if there is one.
            clear_gains(&level.node)
            self.find_orbits(level)
            self.brancher.list_children(level, tightest.number, share)
        else:
            self.bound_node(level)
            if self.needs_children(level):
                self.bounder.fix_by_reduced_costs(level)
                self.find_orbits(level)
                self.brancher.list_children(level, self.brancher.select_branching(level), share)
        self.bounder.count_work(&level.node)

    cdef void price_last_facility(self, Level *level) noexcept nogil:
        """Set the bound and gains of a node with one facility, so that each child's floor is the cost of its layout."""
        cdef qap_node *node = &level.node
        cdef int column
        level.bound = node.constant - self.bounder.slack
        clear_gains(node)
        for column in range(node.n):
            # The slack covers the rounding in the linear term. That term may be negative, and then the certain share
            # of it would be too high, so the division cancels that factor.
            node.gains[column] = node.linear[column] / CERTAIN_SHARE

    cdef void bound_node(self, Level *level) noexcept nogil:
        """Compute the level's bound, and raise its floor to it."""
        cdef qap_node *node = &level.node
        cdef double parent_floor = level.floor
        cdef int cold_starts = COLD_STARTS_OF_A_ROOT
        if level.depth > 0:
            parent_floor = self.levels.at[level.depth - 1].floor
            cold_starts = COLD_STARTS_BELOW_IT
        cdef double guess = self.bounder.guess_bound(level.floor, self.bounder.gap(node, parent_floor))

        if self.is_cold:
            level.bound = self.bounder.cold_bound(node, guess, cold_starts)
            self.is_cold = False
            self.root_bound = level.bound
        else:
            level.bound = self.bounder.warm_bound(node, guess)
        level.floor = max(level.floor, level.bound)

    cdef bint needs_children(self, Level *level) noexcept nogil:
        """Return whether a node that has been bounded is neither closed by that, nor skipped by the sample."""
        if level.floor > self.bounder.threshold or is_infeasible(level.bound):
            return False
        cdef double gap = self.bounder.gap(&level.node, level.bound)
        return self.subtrees.begin_subtree(level, gap, self.nodes, self.bounder.work)

    cdef void drop_open_children(self, Level *level) noexcept nogil:
        """Give up the children that the level has not begun."""
        cdef int depth
        level.child_count = level.next_child
        # Its subtree and those of its ancestors are no longer whole, so their sizes would mislead.
        for depth in range(level.depth + 1):
            self.levels.at[depth].gap_class = NO_GAP_CLASS

    cdef int restore_level(self, Level *level, state, bint has_child, bint with_multipliers) except -1:
        """Restore a level whose node has been made. If the saved path goes on below it, make the next level's node."""
        cdef int cell = 0
        load_level(level, state)
        self.find_orbits(level)
        if has_child:
            # The child that is being searched was barred only after it had been made.
            cell = level.children[level.next_child - 1]
            level.node.barred[cell] = 0
        if with_multipliers:
            self.find_multipliers(level)
        if has_child:
            self.make_child(level, cell)
            level.node.barred[cell] = 1
        return 0

    cdef void find_multipliers(self, Level *level) noexcept nogil:
        """Bound a restored level again, only for the multipliers that its children inherit."""
        cdef qap_node *node = &level.node
        if node.m == 1 or self.levels.tightest_line(node).open_pairs == 0:
            return
        self.bounder.begin_node()
        if self.is_cold:
            self.bounder.cold_bound(node, level.bound, COLD_STARTS_OF_A_ROOT)
            self.is_cold = False
        else:
            self.bounder.warm_bound(node, level.bound)
        self.bounder.count_work(node)
