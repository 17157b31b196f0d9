"""The symmetries of a node, by which only one of several equivalent children is searched.

A symmetry renumbers the facilities, or the locations, and changes no cost. It is a symmetry of a node if it leaves
every placed item where it is. Free items that such symmetries exchange are in one *orbit*. Two pairs are *equivalent*
if their facilities are in one orbit and their locations are too: their children then hold the same costs.

This file is a part of tree.pyx, which defines the other terms.
"""

cimport cython
from libc.stdint cimport int64_t

from .node cimport QAP_FACILITIES, QAP_LOCATIONS, qap_node


cdef inline bint is_equivalent(const Level *level, int cell, int row, int column) noexcept nogil:
    """Return whether the pair in this row and column is equivalent to the cell's."""
    cdef const int *row_orbits = level.sides[QAP_FACILITIES].orbits
    cdef const int *column_orbits = level.sides[QAP_LOCATIONS].orbits
    return (
        row_orbits[row] == row_orbits[position_of(level, cell, QAP_FACILITIES)]
        and column_orbits[column] == column_orbits[position_of(level, cell, QAP_LOCATIONS)]
    )


cdef inline void bar_with_equivalents(Level *level, int cell) noexcept nogil:
    """Bar a pair whose child needs no further search, and all pairs that are equivalent to it."""
    cdef int row, column
    level.node.barred[cell] = 1
    if not level.has_orbits:
        return
    for row in range(level.node.m):
        for column in range(level.node.n):
            if is_equivalent(level, cell, row, column):
                level.node.barred[row * level.node.stride + column] = 1


@cython.final
cdef class Symmetries(ArrayOwner):
    """The symmetries of the whole problem, from which it finds the orbits of each node."""

    cdef const int[:, ::1] twins  # [side, item]: equal for items that can be exchanged with nothing else moving
    cdef const int[:, :, ::1] images  # [side, symmetry, item]: where each further symmetry takes the item
    cdef int counts[2]  # of those further symmetries, for each side

    # An orbit has been met in the current scan if its entry is that scan's number, so no scan has to clear them.
    cdef int64_t *last_scan_of
    cdef int64_t scan

    def __init__(self, form):
        self.twins = form.twins
        self.images = form.images
        self.counts[QAP_FACILITIES], self.counts[QAP_LOCATIONS] = form.image_counts
        self.last_scan_of = <int64_t *>self.reserve(self.twins.shape[1] * sizeof(int64_t))

    cdef void load_root(self, Level *root) noexcept nogil:
        """Give the root all the symmetries, since nothing is placed in it."""
        cdef int side, symmetry
        for side in range(2):
            root.sides[side].symmetry_count = self.counts[side]
            for symmetry in range(self.counts[side]):
                root.sides[side].symmetries[symmetry] = symmetry

    cdef void pass_to_child(self, Level *level, int cell) noexcept nogil:
        """Give the next level those of this level's symmetries that leave the cell's facility or location alone."""
        cdef const Side *parent
        cdef Side *child
        cdef int side, placed, listed, symmetry
        for side in range(2):
            parent = &level.sides[side]
            child = &level[1].sides[side]
            placed = item_of(level, cell, side)
            child.symmetry_count = 0
            for listed in range(parent.symmetry_count):
                symmetry = parent.symmetries[listed]
                if self.images[side, symmetry, placed] == placed:
                    child.symmetries[child.symmetry_count] = symmetry
                    child.symmetry_count += 1

    cdef int64_t find_orbits(self, Level *level) noexcept nogil:
        """Set the level's orbits, and return the work that it took.

        An item's orbit is named after the least class of twins that a listed symmetry takes it to. Items with the same
        name are thus exchanged by some symmetry, even if those that are listed do not form a group.
        """
        cdef Side *free
        cdef int side, position, listed, item, image, orbit
        cdef int64_t work = 0
        level.has_orbits = False
        for side in range(2):
            free = &level.sides[side]
            self.scan += 1
            for position in range(item_count(&level.node, side)):
                item = free.items[position]
                orbit = self.twins[side, item]
                for listed in range(free.symmetry_count):
                    image = self.images[side, free.symmetries[listed], item]
                    orbit = min(orbit, self.twins[side, image])
                free.orbits[position] = orbit
                if self.last_scan_of[orbit] == self.scan:
                    level.has_orbits = True
                self.last_scan_of[orbit] = self.scan
            work += free.symmetry_count * level.node.n
        return work

    cdef int list_distinct_cells(self, Level *level, int line) noexcept nogil:
        """Put a line's open cells into the level's `children`, but only one of each orbit, and return their number."""
        cdef const qap_node *node = &level.node
        cdef int side, cell, step
        if line < node.m:  # a row, which runs along the locations
            side = QAP_LOCATIONS
            cell = line * node.stride
            step = 1
        else:
            side = QAP_FACILITIES
            cell = line - node.m
            step = node.stride

        cdef const int *orbits = level.sides[side].orbits
        cdef int position
        cdef int count = 0
        self.scan += 1
        for position in range(item_count(node, side)):
            if node.barred[cell] == 0 and self.last_scan_of[orbits[position]] != self.scan:
                self.last_scan_of[orbits[position]] = self.scan
                level.children[count] = cell
                count += 1
            cell += step
        return count
