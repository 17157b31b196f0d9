"""One step of ruin and recreate (Schrimpf and others 2000): lift a few parts, and put them back greedily.

A step moves a connected group of facilities whole, where swaps would have to break it. ruin.pyx anneals with it.

The loops over arcs avoid branches, which the processor could not predict. They read through local pointers, since
the compiler would otherwise load each array's address anew after every store.
"""

cimport cython
from libc.math cimport INFINITY

from ..vector cimport qap_index
from ..state.random cimport Stream

import numpy as np


cdef enum:
    # So many free locations are priced at once, since the processor can add to independent sums in parallel.
    BATCH = 4
    # A connected part tries this many neighbours for each facility that it is to have. Some are lifted already.
    TRIES_PER_MEMBER = 3


# The NumPy type of an Arc.
ARC = np.dtype([("other", np.intc), ("first_row", np.intc), ("weight", np.float32)])


@cython.final
cdef class SparseLayout:
    """A solution of a problem with sparse flows, from which facilities can be lifted. Costs have single precision.

    Parameters
    ----------
    stream
        The random numbers.
    starts, arcs
        The arcs of facility i are arcs[starts[i]:starts[i + 1]]. No weight is negative.
    lengths
        The distances to each location and a row of zeros, and then the distances from each location and another such
        row. The zeros stand for the location of a lifted facility. No length is negative.
    linear
        The cost of each facility at each location.
    nearest
        For each location, the locations in the order of their distance from it.
    strengths
        The sum of the weights of each facility's arcs.
    ruin
        A mapping with the fields of `Ruin`.
    """

    def __init__(self, Stream stream, starts, arcs, lengths, linear, nearest, strengths, Ruin ruin):
        self.n = len(strengths)
        self.stream = stream
        self.ruin = ruin
        self.starts = starts
        self.arcs = arcs
        self.lengths = lengths
        self.linear = linear
        self.nearest = nearest
        self.strengths = strengths

        self.location_of = np.zeros(self.n, np.intc)
        self.occupant = np.zeros(self.n, np.intc)
        self.attachment = np.zeros(self.n, np.float32)
        # A facility has at most two arcs with each other one, for the two directions.
        self.placed_rows = np.zeros(2 * self.n, np.intc)
        self.placed_weights = np.zeros(2 * self.n, np.float32)

    cdef double load(self, const qap_index *p) noexcept nogil:
        """Make p the solution, and return its cost."""
        cdef int facility
        for facility in range(self.n):
            self.location_of[facility] = p[facility]
            self.occupant[p[facility]] = facility

        # Lifting every facility takes away the whole cost. The list of the lifted has no room for them all.
        self.change = 0
        for facility in range(self.n):
            self.lifted_count = 0
            lift(self, facility)
        for facility in range(self.n):
            self.location_of[facility] = p[facility]
        return -self.change

    cdef void save(self, qap_index *p) noexcept nogil:
        """Write the solution to p."""
        cdef int facility
        for facility in range(self.n):
            p[facility] = self.location_of[facility]

    cdef bint step(self, float allowed_change, float hoped_length) noexcept nogil:
        """Make a step, and return whether it led to another solution, whose cost then differs by `change`.

        The step is undone if its change exceeds the allowed one. It gives up early once that would happen with every
        pending arc at the hoped length.
        """
        cdef int _, centre, size
        self.lifted_count = 0
        self.change = 0
        self.pending_weight = 0
        for _ in range(1 + self.stream.below(self.ruin.most_parts)):
            size = 1 + self.stream.below(self.ruin.largest_part)
            centre = self.stream.below(self.n)
            if self.stream.uniform() < self.ruin.connected:
                self.lift_connected(centre, size)
            else:
                self.lift_around_location(centre, size)

        if self.recreate(allowed_change, hoped_length) and self.has_moved_any():
            return True
        self.undo()
        return False

    cdef void lift_around_location(self, int centre, int size) noexcept nogil:
        """Lift the facilities at the `size` locations nearest to a centre, which makes room for another part."""
        cdef int rank
        for rank in range(min(size, MOST_LIFTED - self.lifted_count)):
            lift(self, self.occupant[self.nearest[centre, rank]])

    cdef void lift_connected(self, int centre, int size) noexcept nogil:
        """Lift the facility at a location, and others that heavy flows connect with it, up to `size` in all."""
        cdef int _, member
        cdef int first = self.lifted_count
        cdef int end = min(first + size, MOST_LIFTED)
        if first == end:
            return
        lift(self, self.occupant[centre])
        if self.lifted_count == first:
            # An earlier part has that facility.
            return

        for _ in range(TRIES_PER_MEMBER * size):
            if self.lifted_count == end:
                break
            member = self.lifted[first + self.stream.below(self.lifted_count - first)]
            lift(self, heavy_neighbour(self, member))

    cdef bint recreate(self, float allowed_change, float hoped_length) noexcept nogil:
        """Put the lifted facilities back, and return whether all are placed within the allowed change.

        The one with the heaviest flows to those in place goes first, to its cheapest free location.
        """
        cdef int waiting[MOST_LIFTED]
        cdef int free[MOST_LIFTED + BATCH]
        cdef int left = self.lifted_count
        cdef int i
        for i in range(left):
            waiting[i] = self.lifted[i]
            free[i] = self.homes[i]
        # The last batch reads past the end, and must find locations there.
        for i in range(left, left + BATCH):
            free[i] = self.homes[left - 1]

        cdef int chosen, taken  # positions in `waiting` and in `free`
        while left > 0 and self.change + hoped_length * self.pending_weight <= allowed_change:
            if left == self.lifted_count and self.stream.uniform() < self.ruin.random_first:
                # Greed would mostly put the first facility back where it was.
                chosen = self.stream.below(left)
                taken = self.stream.below(left)
                put_at_cheapest(self, waiting[chosen], &free[taken], 1)
            else:
                chosen = most_attached(&self.attachment[0], waiting, left)
                taken = put_at_cheapest(self, waiting[chosen], free, left)
            left -= 1
            waiting[chosen] = waiting[left]
            free[taken] = free[left]
        return left == 0 and self.change <= allowed_change

    cdef bint has_moved_any(self) noexcept nogil:
        """Return whether any facility of this step has a new location."""
        cdef int i
        for i in range(self.lifted_count):
            if self.location_of[self.lifted[i]] != self.homes[i]:
                return True
        return False

    cdef void undo(self) noexcept nogil:
        """Put every facility of this step back where it was."""
        cdef int i
        for i in range(self.lifted_count):
            self.location_of[self.lifted[i]] = self.homes[i]
            self.occupant[self.homes[i]] = self.lifted[i]


# The innermost loops of a step follow. They are private to this module, so ruin_step.pxd does not declare them.

cdef inline int heavy_neighbour(SparseLayout layout, int facility) noexcept nogil:
    """Return a neighbour of a facility, drawn by the weights of the arcs, or the facility itself if it has none."""
    cdef int arc, other
    cdef int drawn = facility
    cdef float remaining = layout.stream.uniform() * layout.strengths[facility]
    for arc in range(layout.starts[facility], layout.starts[facility + 1]):
        other = layout.arcs[arc].other
        if remaining >= 0:
            drawn = other
        remaining -= layout.arcs[arc].weight
    return drawn


cdef inline int most_attached(const float *attachment, const int *facilities, int count) noexcept nogil:
    """Return the position of the facility with the highest attachment."""
    cdef int position
    cdef int chosen = 0
    cdef float highest = -1
    for position in range(count):
        if attachment[facilities[position]] > highest:
            chosen = position
        highest = max(highest, attachment[facilities[position]])
    return chosen


cdef inline void lift(SparseLayout layout, int facility) noexcept nogil:
    """Take a facility from its location, unless it is lifted already."""
    cdef int n = layout.n
    cdef int home = layout.location_of[facility]
    if home == n:
        return

    cdef const int *location_of = &layout.location_of[0]
    cdef const Arc *arcs = &layout.arcs[0]
    cdef const float *home_column = &layout.lengths[0, home]
    cdef float *attachment = &layout.attachment[0]
    cdef float cost = layout.linear[facility, home]
    cdef float attached = 0
    cdef int position, other_location
    cdef Arc arc
    for position in range(layout.starts[facility], layout.starts[facility + 1]):
        arc = arcs[position]
        other_location = location_of[arc.other]
        cost += arc.weight * home_column[(arc.first_row + other_location) * n]
        attached += arc.weight * (other_location != n)
        attachment[arc.other] -= arc.weight

    attachment[facility] = attached
    layout.location_of[facility] = n
    layout.lifted[layout.lifted_count] = facility
    layout.homes[layout.lifted_count] = home
    layout.lifted_count += 1
    layout.change -= cost
    layout.pending_weight += attached


cdef inline int attach(SparseLayout layout, int facility) noexcept nogil:
    """List a lifted facility's arcs to those in place, and return their number. Its neighbours count it as placed."""
    cdef const int *location_of = &layout.location_of[0]
    cdef const Arc *arcs = &layout.arcs[0]
    cdef float *attachment = &layout.attachment[0]
    cdef int *rows = &layout.placed_rows[0]
    cdef float *weights = &layout.placed_weights[0]
    cdef int n = layout.n
    cdef int count = 0
    cdef int position, other_location
    cdef Arc arc
    for position in range(layout.starts[facility], layout.starts[facility + 1]):
        arc = arcs[position]
        other_location = location_of[arc.other]
        # Every arc is written, and the next overwrites it if its other end is lifted.
        rows[count] = (arc.first_row + other_location) * n
        weights[count] = arc.weight
        count += other_location != n
        attachment[arc.other] += arc.weight
    return count


cdef inline void price_batch(
    SparseLayout layout, int facility, int arc_count, const int *locations, float *costs
) noexcept nogil:
    """Write what a facility would cost at each of four locations, by the arcs that `attach` has listed."""
    cdef const float *lengths = &layout.lengths[0, 0]
    cdef const float *linear = &layout.linear[facility, 0]
    cdef const int *rows = &layout.placed_rows[0]
    cdef const float *weights = &layout.placed_weights[0]
    # The four sums have variables of their own so that they stay in registers.
    cdef float cost_0 = linear[locations[0]]
    cdef float cost_1 = linear[locations[1]]
    cdef float cost_2 = linear[locations[2]]
    cdef float cost_3 = linear[locations[3]]
    cdef const float *row
    cdef int arc
    for arc in range(arc_count):
        row = lengths + rows[arc]
        cost_0 += weights[arc] * row[locations[0]]
        cost_1 += weights[arc] * row[locations[1]]
        cost_2 += weights[arc] * row[locations[2]]
        cost_3 += weights[arc] * row[locations[3]]
    costs[0] = cost_0
    costs[1] = cost_1
    costs[2] = cost_2
    costs[3] = cost_3


cdef inline int put_at_cheapest(SparseLayout layout, int facility, const int *free, int count) noexcept nogil:
    """Put a lifted facility at the cheapest of `count` free locations, and return its position among them.

    The list is read up to a whole batch.
    """
    cdef float costs[MOST_LIFTED + BATCH]
    cdef int arc_count = attach(layout, facility)
    cdef int position = 0
    while position < count:
        price_batch(layout, facility, arc_count, &free[position], &costs[position])
        position += BATCH

    cdef int cheapest = 0
    cdef float least = INFINITY
    for position in range(count):
        if costs[position] < least:
            cheapest = position
        least = min(least, costs[position])

    layout.location_of[facility] = free[cheapest]
    layout.occupant[free[cheapest]] = facility
    layout.change += least
    layout.pending_weight -= layout.attachment[facility]
    return cheapest
