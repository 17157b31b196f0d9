"""The sizes of the subtrees that have been searched, by which a tree is sampled and its branching is planned.

Nodes of one depth whose gaps are alike tend to have subtrees of like size. Such nodes form a *stratum*. A sample
searches only a few subtrees in each stratum, and counts each of the others as their mean.

This file is a part of tree.pyx, which defines the other terms.
"""

cimport cython
from libc.math cimport INFINITY, log2

import numpy as np


cdef enum:
    # The gaps are classed by their logarithms, from 2^-20 to 2^12. Checkpoints hold the classes.
    GAP_CLASSES = 96
    CLASSES_PER_DOUBLING = 3
    CLASS_OF_UNIT_GAP = 60


# The record of a stratum. It is one row of the array `History.table`.
cdef struct Stratum:
    double met  # the nodes that their bound did not close
    double searched  # those whose whole subtree has been searched
    double nodes  # the sum over those subtrees, with the estimates for what was skipped in them
    double work


@cython.final
cdef class History:
    """The record of each stratum, and the estimated size of all that the sample has skipped."""

    cdef object table  # [depth, class of gap, member of Stratum]
    cdef Stratum *strata  # the same memory
    cdef double samples_from  # the work from which on subtrees are skipped
    cdef double skipped_nodes
    cdef double skipped_work

    def __init__(self, int facilities):
        self.table = np.zeros((facilities + 1, GAP_CLASSES, sizeof(Stratum) // sizeof(double)))
        cdef double[:, :, ::1] entries = self.table
        self.strata = <Stratum *>&entries[0, 0, 0]
        self.samples_from = INFINITY

    cdef Stratum *stratum(self, int depth, int gap_class) noexcept nogil:
        return &self.strata[depth * GAP_CLASSES + gap_class]

    cdef bint begin_subtree(self, Level *level, double gap, double nodes, double work) noexcept nogil:
        """Note a node that its bound has left open, and return whether its subtree is to be searched.

        `nodes` and `work` are the tree's counts. In a sample, the number of subtrees that are searched in a stratum
        grows only with the logarithm of the number that are met.
        """
        # Class 0 stays empty, so that every class in use has one below it.
        cdef double position = CLASSES_PER_DOUBLING * log2(gap) + CLASS_OF_UNIT_GAP
        cdef int gap_class = <int>max(min(position, <double>(GAP_CLASSES - 1)), 1)
        cdef Stratum *stratum = self.stratum(level.depth, gap_class)
        stratum.met += 1
        if work > self.samples_from and stratum.searched > 1 + log2(stratum.met):
            self.skipped_nodes += stratum.nodes / stratum.searched
            self.skipped_work += stratum.work / stratum.searched
            return False

        level.gap_class = gap_class
        level.nodes_before = nodes + self.skipped_nodes
        level.work_before = work + self.skipped_work
        return True

    cdef void end_subtree(self, const Level *level, double nodes, double work) noexcept nogil:
        """Record the size of a level's subtree, if all of it has been searched here."""
        if level.gap_class == NO_GAP_CLASS:
            return
        cdef Stratum *stratum = self.stratum(level.depth, level.gap_class)
        stratum.searched += 1
        stratum.nodes += nodes + self.skipped_nodes - level.nodes_before
        stratum.work += work + self.skipped_work - level.work_before

    cdef double expected_nodes(self, const Level *level) noexcept nogil:
        """Return an estimate of the nodes in a subtree that has begun, or 0 if there is nothing to go by.

        It is the mean of its stratum, or else twice that of the stratum with the next smaller gaps.
        """
        cdef const Stratum *own = self.stratum(level.depth, level.gap_class)
        cdef const Stratum *below = self.stratum(level.depth, level.gap_class - 1)
        if own.searched > 0:
            return own.nodes / own.searched
        if below.searched > 0:
            return 2 * below.nodes / below.searched
        return 0
