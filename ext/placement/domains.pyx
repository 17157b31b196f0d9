"""The locations, halved again and again into a binary tree of domains."""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.stdlib cimport abs as int_abs

from ..state.monitor cimport Monitor
from ..state.selection cimport Keyed, keyed_array, select

import copyreg

import numpy as np


_DOMAIN = np.dtype([(field, np.intc) for field in ("first", "end", "child", "axis", "centre")])

cdef enum:
    NOT_HALVED = 0  # in place of the position at which the second half begins
    # The work of dividing the vertices of a domain between its halves.
    SELECTION_WORK_PER_VERTEX = 30
    SELECTION_WORK_PER_DOMAIN = 50

# A centre is sought this share of a step off the mean, so that every box of a grid breaks its tie the same way.
cdef double CENTRE_SHIFT = 0.1


@cython.final
cdef class Domains:
    """A binary tree of domains. The root has all the given locations, and each domain is split into two halves.

    Parameters
    ----------
    locations : array
        The locations to divide.
    points : array of float32, optional
        The coordinates of every location of a space. A domain is then halved across its longest axis.
    gaps : array of float32, optional
        For a hierarchy, the distance from each of `locations` to the next. A domain is halved at its widest gap.
    """

    def __init__(self, locations, points=None, gaps=None):
        cdef int n = len(locations)
        cdef Keyed[::1] scratch = keyed_array(n)
        cdef int index = 0
        cdef int middle
        cdef Domain *domain
        self.order = np.array(locations, np.intc)
        self.points = points
        self.gaps = gaps
        self.domains = np.empty(2 * n, _DOMAIN)
        self.count = 0

        self.append(0, n)
        while index < self.count:
            domain = &self.domains[index]
            index += 1
            if domain.end - domain.first <= 1:
                continue
            if points is None:
                middle = self.widest_gap(domain)
            else:
                self.choose_axis_and_centre(domain, &scratch[0])
                middle = self.split_near_median(domain, &scratch[0])
            if middle != NOT_HALVED:
                domain.child = self.count
                self.append(domain.first, middle)
                self.append(middle, domain.end)

    def __reduce__(self):
        # A copy takes the finished tree, and does not build it again. It has no use for the points or the gaps.
        return copyreg.__newobj__, (Domains,), (self.order.base, self.domains.base, self.count)

    def __setstate__(self, state):
        self.order, self.domains, self.count = state

    @property
    def locations(self):
        """The locations, in an order that keeps each domain together."""
        return self.order.base

    def levels(self):
        """Yield the range of the domains at each depth of the tree, from the root."""
        children = self.domains.base["child"]
        level = range(1)
        while len(level) > 0:
            yield level
            halved = int(np.count_nonzero(children[level.start:level.stop]))
            level = range(level.stop, level.stop + 2 * halved)

    def sort_vertices(self, Monitor monitor, const float[:, ::1] points, const int[::1] vertices, int start, int stop):
        """Return the vertices that belong at `locations[start:stop]`, given a point in space for every vertex.

        There must be as many vertices as locations. Those of each domain are divided between its halves by their
        coordinate on its axis, as its locations were. If the monitor stops, the order is left unfinished.
        """
        cdef Keyed[::1] keyed = keyed_array(vertices.shape[0])
        cdef const Domain *domain
        cdef int index, i, size, middle, ties_end
        keyed.base["item"] = vertices
        with nogil:
            for index in range(self.count):
                domain = &self.domains[index]
                if not domain.child or domain.end <= start or stop <= domain.first:
                    continue
                for i in range(domain.first, domain.end):
                    keyed[i].key = points[keyed[i].item, domain.axis]
                size = domain.end - domain.first
                middle = self.domains[domain.child].end
                select(&keyed[domain.first], size, middle - domain.first, &ties_end)
                if monitor.spend(SELECTION_WORK_PER_VERTEX * size + SELECTION_WORK_PER_DOMAIN):
                    break
        return keyed.base["item"][start:stop]

    cdef void append(self, int first, int end) noexcept nogil:
        """Add a domain that is not yet halved. Its first location stands for it until a centre is chosen."""
        self.domains[self.count] = Domain(first=first, end=end, child=0, axis=0, centre=self.order[first])
        self.count += 1

    cdef int widest_gap(self, const Domain *domain) noexcept nogil:
        """Return the position that follows the widest gap of a domain. Of equal gaps, the most central is taken.

        A domain whose gaps are all alike is not halved, since the order within it does not matter.
        """
        cdef int twice_middle = domain.first + domain.end
        cdef int best = domain.first + 1
        cdef bint gaps_differ = False
        cdef int i
        cdef float gap, widest
        for i in range(domain.first + 1, domain.end):
            gap = self.gaps[i - 1]
            widest = self.gaps[best - 1]
            if gap != self.gaps[domain.first]:
                gaps_differ = True
            if gap > widest:
                best = i
            elif gap == widest and int_abs(2 * i - twice_middle) < int_abs(2 * best - twice_middle):
                best = i
        if not gaps_differ:
            return NOT_HALVED
        return best

    cdef void choose_axis_and_centre(self, Domain *domain, Keyed *scratch) noexcept nogil:
        """Set a domain's axis to its longest, and its centre to the location nearest to the mean of its points."""
        cdef const int *locations = &self.order[domain.first]
        cdef int size = domain.end - domain.first
        cdef float longest = -1
        cdef int nearest = 0
        cdef int i, axis
        cdef float coordinate, low, high
        cdef double total, middle
        # Each key becomes a location's Manhattan distance from the mean.
        for i in range(size):
            scratch[i].key = 0

        for axis in range(self.points.shape[1]):
            low = INFINITY
            high = -INFINITY
            total = 0
            for i in range(size):
                coordinate = self.points[locations[i], axis]
                low = min(low, coordinate)
                high = max(high, coordinate)
                total += coordinate
            if high - low > longest:
                longest = high - low
                domain.axis = axis
            middle = total / size - CENTRE_SHIFT * (high - low) / size
            for i in range(size):
                scratch[i].key += fabs(self.points[locations[i], axis] - middle)

        for i in range(size):
            if scratch[i].key < scratch[nearest].key:
                nearest = i
        domain.centre = locations[nearest]

    cdef int split_near_median(self, const Domain *domain, Keyed *scratch) noexcept nogil:
        """Put first the locations that are low on the domain's axis, and return where the second half begins.

        The locations at the median all go to one half, so that a grid's planes stay whole. They are parted only if a
        half would otherwise have no more than a quarter of the domain.
        """
        cdef int *locations = &self.order[domain.first]
        cdef int size = domain.end - domain.first
        cdef int i, ties_first, ties_end, first_half
        for i in range(size):
            scratch[i] = Keyed(self.points[locations[i], domain.axis], locations[i])
        ties_first = select(scratch, size, size // 2, &ties_end)
        for i in range(size):
            locations[i] = scratch[i].item

        if size - 2 * ties_first <= 2 * ties_end - size:
            first_half = ties_first
        else:
            first_half = ties_end
        if min(first_half, size - first_half) <= size // 4:
            first_half = size // 2
        return domain.first + first_half
