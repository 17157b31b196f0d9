"""A graph's vertices at locations, where a swap takes O(degree) to judge and O(1) to make."""

cimport cython

from ..state.monitor cimport Monitor
from ..state.random cimport Stream
from .graph cimport LINK_WORK, Adjacency, address
from .metric cimport qap_distance

import numpy as np


cdef enum:
    # A vertex on a forbidden location takes the cheapest of so many swaps. More would find cheaper ones, more slowly.
    SWAPS_COMPARED = 256


@cython.final
cdef class Placement:
    """A solution of a `PlacementProblem`: one vertex at each location, and the cost in single precision.

    The vertices from `count` on are *spare*. They have no links, and stand for the locations that stay empty.
    """

    def __init__(self, problem, Monitor monitor, Stream stream):
        self.monitor = monitor
        self.stream = stream

        self.graph = problem.graph
        self.count = problem.n
        self.metric = problem.sites.metric
        self.fixed_at = problem.fixed_at
        self.forbidden = problem.forbidden
        self.linear = problem.linear
        self.has_linear = problem.linear is not None

        self.locations = np.empty(self.metric.n, np.intc)
        self.occupants = np.empty(self.metric.n, np.intc)
        self.places_array = np.empty((self.metric.n, sizeof(qap_place)), np.uint8)
        self.places = <qap_place *>address(self.places_array)

    @property
    def permutation(self):
        """A copy of the locations of the vertices that are not spare."""
        return np.array(self.locations[:self.count])

    def place(self, permutation):
        """Put the vertices at these locations, and then move those that break a rule."""
        np.asarray(self.locations)[:self.count] = permutation
        self.complete()

    def adopt(self, const int[::1] locations, const int[::1] vertices):
        """Put these vertices at these locations, as another rank has. The cost is wrong until it is recomputed."""
        cdef int i, v, location
        for i in range(locations.shape[0]):
            v = vertices[i]
            location = locations[i]
            self.locations[v] = location
            self.occupants[location] = v
            self.places[v] = self.metric.places[location]

    def occupants_of(self, locations):
        """Return the vertex at each of these locations."""
        return np.asarray(self.occupants)[locations]

    def recompute_cost(self):
        """Compute the cost afresh and return it. A running sum of rounded swap costs drifts."""
        self.sum_cost()
        return self.cost

    cdef void complete(self) noexcept nogil:
        """Make a whole solution that keeps the rules, from the locations of the first `count` vertices."""
        cdef int v
        self.fill_with_spares()
        for v in range(self.count):
            if self.is_fixed(v):
                self.swap(v, self.occupants[self.fixed_at[v]])

        self.keeps_rules = True
        if self.has_forbidden_pairs():
            for v in range(self.count):
                if self.is_forbidden(v, self.locations[v]) and not self.leave_forbidden_location(v):
                    self.keeps_rules = False
        self.sum_cost()

    cdef void fill_with_spares(self) noexcept nogil:
        """Put a spare vertex at each empty location, and set all occupants and places."""
        cdef int spare = self.count
        cdef int v, location
        self.occupants[:] = -1
        for v in range(self.count):
            self.occupants[self.locations[v]] = v
        for location in range(self.metric.n):
            if self.occupants[location] < 0:
                self.occupants[location] = spare
                self.locations[spare] = location
                spare += 1
            self.places[self.occupants[location]] = self.metric.places[location]

    cdef bint leave_forbidden_location(self, int v) noexcept nogil:
        """Make the cheapest of some allowed swaps of `v`, and return whether there was one."""
        cdef int n = self.metric.n
        cdef int compared = 0
        cdef int best = -1
        cdef float least_change = 0
        cdef int step, offset, partner
        cdef float change
        for step in range(1, n):
            # Locations with close numbers are mostly near, so the offsets are 1, -1, 2, -2 and so on, modulo n.
            if step % 2 == 1:
                offset = step // 2 + 1
            else:
                offset = n - step // 2
            partner = self.occupants[(self.locations[v] + offset) % n]
            if self.is_fixed(partner) or not self.may_swap(v, partner):
                continue

            change = self.swap_cost(v, partner)
            if best < 0 or change < least_change:
                best = partner
                least_change = change
            compared += 1
            if compared == SWAPS_COMPARED:
                break

        if best < 0:
            return False
        self.swap(v, best)
        return True

    cdef void sum_cost(self) noexcept nogil:
        """Set the cost to the linear term plus the weight times the length of every link."""
        cdef const Adjacency *graph = &self.graph.g
        cdef double twice_cost = 0  # since each link is met at both of its ends
        cdef int v, e, u
        for v in range(self.count):
            if self.has_linear:
                twice_cost += 2 * self.linear[v, self.locations[v]]
            for e in range(graph.starts[v], graph.starts[v + 1]):
                u = graph.links[e].other
                twice_cost += graph.links[e].weight * qap_distance(&self.metric.rule, &self.places[v], &self.places[u])
        self.cost = twice_cost / 2
        self.monitor.work += LINK_WORK * (self.metric.n + graph.starts[self.count])
