"""Beam search: a greedy construction that keeps many partial solutions, for flows that nearly fit short distances."""

cimport cython
from libc.math cimport INFINITY
from libc.string cimport memcpy

from ..vector cimport qap_index
from ..state.monitor cimport copy_permutation
from ..state.selection cimport Branch, branch_array, keep_cheapest
from .construction cimport Construction
from .walk cimport Walk, exchange_entries

import numpy as np


@cython.final
cdef class Beam(Construction):
    """A construction that places one facility after another, and keeps the cheapest partial solutions: the beam.

    The next facility is always the one with the strongest links to those already placed. `links[i, j]` is 0 where two
    facilities have no flow between them, and otherwise grows with the flow. The beam holds `width` times the effort
    in partial solutions, but at most `largest_width`.
    """

    cdef const unsigned char[:, ::1] links
    cdef int width
    cdef int largest_width

    # The beam. Each step writes the new one from the old, so the first index tells two buffers apart.
    # The second is the partial solution.
    cdef qap_index[:, :, ::1] locations  # of each facility that is placed
    cdef unsigned char[:, :, ::1] is_taken  # for each location
    cdef float[::1] costs
    cdef int buffer  # the one that holds the current beam
    cdef int count  # of its partial solutions

    # Both orders start random, which breaks ties. The placed facilities come first.
    cdef qap_index[::1] facility_order
    cdef qap_index[::1] location_order
    cdef int[::1] attachment  # the sum of each facility's links to those placed

    # Working memory of a step.
    cdef qap_index[::1] neighbours  # the placed facilities that the next one is linked to
    cdef float[::1] added_costs  # by the next facility, at each location
    cdef Branch[::1] branches

    def __init__(self, Walk walk, links, width, largest_width):
        Construction.__init__(self, walk)
        self.links = links
        self.width = width
        self.largest_width = largest_width
        self.locations = np.zeros((2, largest_width, walk.n), np.int16)
        self.is_taken = np.zeros((2, largest_width, walk.n), np.uint8)
        self.costs = np.zeros(largest_width, np.float32)
        self.facility_order = np.zeros(walk.n, np.int16)
        self.location_order = np.zeros(walk.n, np.int16)
        self.attachment = np.zeros(walk.n, np.intc)
        self.neighbours = np.zeros(walk.n, np.int16)
        self.added_costs = np.zeros(walk.state.delta_stride, np.float32)
        self.branches = branch_array(2 * largest_width)

    cdef void build(self) noexcept nogil:
        cdef int n = self.walk.n
        cdef int width = <int>min(self.width * self.effort, self.largest_width)
        cdef int placed = 0
        self.start_empty()
        while placed < n:
            if placed == n - 1:
                # Of the complete solutions only the cheapest is wanted.
                width = 1
            if not self.extend(placed, width):
                break
            placed += 1
        self.complete_first(placed)

    cdef void start_empty(self) noexcept nogil:
        """Make the beam one partial solution, in which nothing is placed."""
        cdef int i
        self.walk.stream.shuffle(&self.facility_order[0], self.walk.n)
        self.walk.stream.shuffle(&self.location_order[0], self.walk.n)
        for i in range(self.walk.n):
            self.attachment[i] = 0
            self.is_taken[0, 0, i] = False
        self.buffer = 0
        self.count = 1
        self.costs[0] = 0

    cdef void complete_first(self, int placed) noexcept nogil:
        """Move the walk to the beam's first solution. If the search was cut short, fill its free locations anyhow."""
        cdef int location
        copy_permutation(self.walk.p, &self.locations[self.buffer, 0, 0], self.walk.n)
        for location in range(self.walk.n):
            if not self.is_taken[self.buffer, 0, location]:
                self.walk.p[self.facility_order[placed]] = location
                placed += 1
        self.walk.note_new_permutation()

    cdef int choose_facility(self, int placed) noexcept nogil:
        """Return the unplaced facility with the strongest attachment, and count it as placed from now on."""
        cdef int position, other
        cdef int strongest = placed
        for position in range(placed, self.walk.n):
            if self.attachment[self.facility_order[position]] > self.attachment[self.facility_order[strongest]]:
                strongest = position
        exchange_entries(&self.facility_order[0], placed, strongest)

        cdef int facility = self.facility_order[placed]
        for other in range(self.walk.n):
            self.attachment[other] += self.links[facility, other]
        return facility

    cdef int list_neighbours(self, int facility, int placed) noexcept nogil:
        """Fill `neighbours` for a facility, and return how many it has."""
        cdef int position, other
        cdef int count = 0
        for position in range(placed):
            other = self.facility_order[position]
            if self.links[facility, other] > 0:
                self.neighbours[count] = other
                count += 1
        return count

    cdef bint extend(self, int placed, int width) noexcept nogil:
        """Add one facility to each partial solution in every way, and keep the `width` cheapest results.

        Returns False if the search must stop instead.
        """
        cdef int n = self.walk.n
        cdef int facility = self.choose_facility(placed)
        cdef int neighbour_count = self.list_neighbours(facility, placed)
        # The estimated cycles for one parent: a pass over the locations, and a row of distances for each neighbour.
        cdef int parent_work = 300 + 3 * n + self.walk.state.terms * neighbour_count * (8 + n // 6)

        cdef float *added_costs = &self.added_costs[0]
        cdef const qap_index *location_order = &self.location_order[0]
        cdef const unsigned char *is_taken
        cdef int parent, position, location
        cdef int found = 0
        cdef float parent_cost, cost
        cdef float ceiling = INFINITY  # `width` branches are known to cost no more than this
        for parent in range(self.count):
            self.walk.loops.partial_row(
                self.walk.state, facility, &self.neighbours[0], &self.locations[self.buffer, parent, 0],
                neighbour_count, added_costs,
            )
            is_taken = &self.is_taken[self.buffer, parent, 0]
            parent_cost = self.costs[parent]
            for position in range(n):
                location = location_order[position]
                cost = parent_cost + added_costs[location]
                if cost < ceiling and not is_taken[location]:
                    self.branches[found] = Branch(cost, parent, location)
                    found += 1
                    # Dropping the dearer half whenever the list is full takes constant time for each branch.
                    if found == 2 * width:
                        ceiling = keep_cheapest(&self.branches[0], found, width)
                        found = width
            if self.walk.spend(parent_work):
                return False

        if found > width:
            keep_cheapest(&self.branches[0], found, width)
        self.adopt_branches(facility, min(found, width))
        return True

    cdef void adopt_branches(self, int facility, int count) noexcept nogil:
        """Make the first `count` branches the new beam."""
        cdef int n = self.walk.n
        cdef int old = self.buffer
        cdef int new = 1 - old
        cdef int child
        cdef Branch branch
        for child in range(count):
            branch = self.branches[child]
            copy_permutation(&self.locations[new, child, 0], &self.locations[old, branch.parent, 0], n)
            memcpy(&self.is_taken[new, child, 0], &self.is_taken[old, branch.parent, 0], n)
            self.locations[new, child, facility] = branch.location
            self.is_taken[new, child, branch.location] = True
            # Only differences count, and single precision keeps them best between small numbers.
            self.costs[child] = branch.cost - self.branches[0].cost
        self.count = count
        self.buffer = new
