"""The levels of a paused search as arrays, which checkpoints hold, and the way back.

The arrays have an entry for each level. Their names, shapes and orders are part of the result file's format:

- `level_numbers`: the bound, floor, share per weight, nodes before, work before, number of children, next child and
  class of gap.
- `level_cells`: the barred pairs, the gains and the weights, each as a matrix of the whole problem's size.
- `level_children`: the row and the column of each child. Their cells would depend on the vector path's stride.

This file is a part of tree.pyx, which defines the terms.
"""

from .node cimport QAP_FACILITIES, QAP_LOCATIONS

import numpy as np


cdef enum:
    NUMBERS_OF_A_LEVEL = 8

# The matrices in `level_cells`.
cdef enum:
    SAVED_BARRED
    SAVED_GAINS
    SAVED_WEIGHTS
    SAVED_MATRICES


cdef dict save_levels(Levels levels, int count):
    """Return the arrays for so many levels from the root on."""
    cdef int depth
    numbers = np.zeros((count, NUMBERS_OF_A_LEVEL))
    cells = np.zeros((count, SAVED_MATRICES, levels.m, levels.n), np.float32)
    children = np.zeros((count, levels.n, 2), np.intc)
    for depth in range(count):
        numbers[depth] = numbers_of(&levels.at[depth])
        save_cells(&levels.at[depth], cells[depth], children[depth])
    return {"level_numbers": numbers, "level_cells": cells, "level_children": children}


cdef list numbers_of(const Level *level):
    return [
        level.bound,
        level.floor,
        level.share_per_weight,
        level.nodes_before,
        level.work_before,
        level.child_count,
        level.next_child,
        level.gap_class,
    ]


cdef void save_cells(const Level *level, float[:, :, ::1] cells, int[:, ::1] children) noexcept:
    """Write a level's matrices and children into its entries of the arrays."""
    cdef int row, column, cell, child
    for row in range(level.node.m):
        for column in range(level.node.n):
            cell = row * level.node.stride + column
            cells[<int>SAVED_BARRED, row, column] = level.node.barred[cell]
            cells[<int>SAVED_GAINS, row, column] = level.node.gains[cell]
            cells[<int>SAVED_WEIGHTS, row, column] = level.weights[cell]
    for child in range(level.child_count):
        children[child, 0] = position_of(level, level.children[child], QAP_FACILITIES)
        children[child, 1] = position_of(level, level.children[child], QAP_LOCATIONS)


cdef int load_level(Level *level, state) except -1:
    """Set all that `save_levels` keeps of a level. Its node's data, items and orbits are not among that."""
    numbers = state["level_numbers"][level.depth]
    cdef const float[:, :, ::1] cells = state["level_cells"][level.depth]
    cdef const int[:, ::1] children = state["level_children"][level.depth]
    cdef int row, column, cell, child

    level.bound = numbers[0]
    level.floor = numbers[1]
    level.share_per_weight = numbers[2]
    level.nodes_before = numbers[3]
    level.work_before = numbers[4]
    level.child_count = int(numbers[5])
    level.next_child = int(numbers[6])
    level.gap_class = int(numbers[7])

    for row in range(level.node.m):
        for column in range(level.node.n):
            cell = row * level.node.stride + column
            level.node.barred[cell] = cells[<int>SAVED_BARRED, row, column]
            level.node.gains[cell] = cells[<int>SAVED_GAINS, row, column]
            level.weights[cell] = cells[<int>SAVED_WEIGHTS, row, column]
    for child in range(level.child_count):
        level.children[child] = children[child, 0] * level.node.stride + children[child, 1]
    return 0
