"""The locations halved again and again."""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.stdlib cimport abs as int_abs

from ..state.monitor cimport Monitor
from ..state.selection cimport Keyed, keyed_array, select

import numpy as np


@cython.final
cdef class Domains:
    """Halves `locations` across the longest axis of their `points`, so that a grid's planes stay whole.

    A hierarchy gives the `gaps` between consecutive locations instead, and is halved at the widest.
    """

    def __init__(self, locations, points=None, gaps=None):
        cdef int done = 0, middle, n = len(locations)
        cdef Domain *domain
        self.order, self.points, self.gaps = np.array(locations, np.intc), points, gaps
        self.domains = np.empty(2 * n, [(name, np.intc) for name in ("first", "end", "child", "axis", "centre")])
        self.keyed = keyed_array(n)
        self.domains[0], self.count = Domain(0, n, 0, 0, self.order[0]), 1
        while done < self.count:
            domain = &self.domains[done]
            done += 1
            if domain.end - domain.first > 1:
                middle = self.widest_gap(domain) if points is None else self.halve(domain)
                if middle:
                    domain.child = self.count
                    self.domains[self.count] = Domain(domain.first, middle, 0, 0, self.order[domain.first])
                    self.domains[self.count + 1] = Domain(middle, domain.end, 0, 0, self.order[middle])
                    self.count += 2
            else:
                domain.centre = self.order[domain.first]
        self.keyed = None

    def __reduce__(self):
        given = None if self.points is None else self.points.base, None if self.gaps is None else self.gaps.base
        return Domains, ([0], None, np.zeros(0, np.float32)), (self.order.base, self.domains.base, self.count, *given)

    def __setstate__(self, state):
        self.order, self.domains, self.count, self.points, self.gaps = state

    @property
    def locations(self):
        """In an order that keeps each domain together."""
        return self.order.base

    def levels(self):
        """The domains of each depth, as a range."""
        children, first, end = self.domains.base["child"], 0, 1
        while first < end:
            yield first, end
            first, end = end, end + 2 * int(np.count_nonzero(children[first:end]))

    cdef int widest_gap(self, const Domain *domain) noexcept nogil:
        """The one nearest the middle; 0 if all are alike, so that the order within the domain does not matter."""
        cdef int i, best = domain.first + 1, twice_middle = domain.first + domain.end
        cdef bint differ = False
        for i in range(domain.first + 1, domain.end):
            differ |= self.gaps[i - 1] != self.gaps[domain.first]
            if self.gaps[i - 1] > self.gaps[best - 1] or (
                self.gaps[i - 1] == self.gaps[best - 1]
                and int_abs(2 * i - twice_middle) < int_abs(2 * best - twice_middle)
            ):
                best = i
        return best if differ else 0

    cdef int halve(self, Domain *domain) noexcept nogil:
        cdef int *order = &self.order[domain.first]
        cdef int i, axis, below, above, count = domain.end - domain.first
        cdef float low, high, longest = -1
        cdef double mean
        for i in range(count):
            self.keyed[i].key = 0
        for axis in range(self.points.shape[1]):
            low, high, mean = INFINITY, -INFINITY, 0
            for i in range(count):
                low, high = min(low, self.points[order[i], axis]), max(high, self.points[order[i], axis])
                mean += self.points[order[i], axis]
            if high - low > longest:
                longest, domain.axis = high - low, axis
            # A little off the mean, so that every box of a grid breaks its tie the same way.
            mean = mean / count - 0.1 * (high - low) / count
            for i in range(count):
                self.keyed[i].key += fabs(self.points[order[i], axis] - mean)
        below = 0
        for i in range(count):
            if self.keyed[i].key < self.keyed[below].key:
                below = i
        domain.centre = order[below]
        for i in range(count):
            self.keyed[i] = Keyed(self.points[order[i], domain.axis], order[i])
        below = select(&self.keyed[0], count, count // 2, &above)
        for i in range(count):
            order[i] = self.keyed[i].item
        below = below if count - 2 * below <= 2 * above - count else above
        return domain.first + (below if count // 4 < below < count - count // 4 else count // 2)

    def sorted_along(self, Monitor monitor, const float[:, ::1] points, const int[::1] members, int low, int high):
        """Of as many members as locations, those for the locations from `low` to `high`, by their own points."""
        cdef Keyed[::1] keyed = keyed_array(members.shape[0])
        cdef const Domain *domain
        cdef int index, i, middle, ties_end
        keyed.base["item"] = members
        with nogil:
            for index in range(self.count):
                domain = &self.domains[index]
                if domain.child and domain.first < high and low < domain.end:
                    for i in range(domain.first, domain.end):
                        keyed[i].key = points[keyed[i].item, domain.axis]
                    middle = self.domains[domain.child].end
                    select(&keyed[domain.first], domain.end - domain.first, middle - domain.first, &ties_end)
                    if monitor.spend(30 * (domain.end - domain.first) + 50):
                        break
        return keyed.base["item"][low:high]
