"""The children that a search has not yet begun, in a form that any rank's tree can take up.

An open node is described by the pairs of the whole problem that it allows. A placed facility is allowed only at its
location.

This file is a part of tree.pyx, which defines the other terms.
"""

from .node cimport QAP_FACILITIES, QAP_LOCATIONS

import numpy as np


cdef list open_children(const Level *level, allowed):
    """Return the share, the floor and the allowed pairs, packed into bits, of each child that the level has not begun.

    `allowed` comes with the placements above the level. The level's own pairs are written into it.
    """
    cdef int child, cell
    copy_open_pairs(level, allowed)
    nodes = []
    for child in range(level.next_child, level.child_count):
        cell = level.children[child]
        in_child = allowed.copy()
        allow_only(in_child, item_of(level, cell, QAP_FACILITIES), item_of(level, cell, QAP_LOCATIONS))
        nodes.append((child_share(level, cell), child_floor(level, cell), np.packbits(in_child).tobytes()))
        # The later children lack this one and its equivalents, as they would if the search went on here.
        forbid_equivalents(level, cell, allowed)
    return nodes


cdef void copy_open_pairs(const Level *level, unsigned char[:, ::1] allowed) noexcept:
    """Allow those pairs of the level's free facilities and locations that are not barred, and forbid the others."""
    cdef const int *facilities = level.sides[QAP_FACILITIES].items
    cdef const int *locations = level.sides[QAP_LOCATIONS].items
    cdef int row, column
    for row in range(level.node.m):
        for column in range(level.node.n):
            allowed[facilities[row], locations[column]] = level.node.barred[row * level.node.stride + column] == 0


cdef void forbid_equivalents(const Level *level, int cell, unsigned char[:, ::1] allowed) noexcept:
    """Forbid the cell's pair, and all that are equivalent to it."""
    cdef const int *facilities = level.sides[QAP_FACILITIES].items
    cdef const int *locations = level.sides[QAP_LOCATIONS].items
    cdef int row, column
    for row in range(level.node.m):
        for column in range(level.node.n):
            if is_equivalent(level, cell, row, column):
                allowed[facilities[row], locations[column]] = False


cdef void allow_only(unsigned char[:, ::1] allowed, int facility, int location) noexcept:
    """Allow the facility at this location, and at no other."""
    allowed[facility, :] = False
    allowed[facility, location] = True


cdef void place_current_child(const Level *level, unsigned char[:, ::1] allowed) noexcept:
    """Write the placement of the child that the level began last into `allowed`, for the levels below it."""
    if level.next_child == 0:
        return
    cdef int cell = level.children[level.next_child - 1]
    cdef int location = item_of(level, cell, QAP_LOCATIONS)
    allowed[:, location] = False
    allow_only(allowed, item_of(level, cell, QAP_FACILITIES), location)
