"""A graph's vertices at locations, where a swap costs O(degree) to judge and O(1) to make."""

cimport cython

from ..state.monitor cimport Monitor
from ..state.random cimport Stream
from .graph cimport LINK_WORK, Adjacency, address, find_arc

import numpy as np


cdef int SWAPS_COMPARED = 256

METRIC_KINDS = {
    "box": QAP_BOX,
    "tree": QAP_TREE,
    "euclidean": QAP_EUCLIDEAN,
    "wide box": QAP_WIDE_BOX,
    "wide tree": QAP_WIDE_TREE,
    "table": QAP_TABLE,
}


@cython.final
cdef class Metric:
    """`places` has 16 bytes for each location; metric.h says what they and the other float32 arrays hold."""

    def __init__(self, kind, places, lengths=None, table=None):
        self.arrays, self.n = (kind, places, lengths, table), len(places)
        self.places = <qap_place *>address(places)
        self.m = qap_metric(METRIC_KINDS[kind], 0, NULL, NULL)
        if lengths is not None:
            self.m.lengths = <float *>address(lengths)
        if table is not None:
            self.m.table, self.m.columns = <float *>address(table), table.shape[1]

    def __reduce__(self):
        return Metric, self.arrays

    def between(self, const int[:] these, const int[:] those):
        cdef int i
        return np.array([
            qap_distance(&self.m, &self.places[these[i]], &self.places[those[i]]) for i in range(these.shape[0])
        ])


@cython.final
cdef class Placement:
    """The graph has a vertex for each location; those from `count` on are the spare ones, and have no links.

    `homes` has the location of each fixed vertex, and -1 for the others. `linear` has a row for each that is not spare.
    `barred` links each vertex to its forbidden locations.
    """

    def __init__(self, problem, Monitor monitor, Stream stream):
        self.metric = metric = problem.sites.metric
        self.graph, self.count, self.monitor, self.stream = problem.graph, problem.n, monitor, stream
        self.homes, self.barred = problem.homes, problem.barred
        self.linear, self.has_linear = problem.linear, problem.linear is not None
        self.where, self.occupants = np.empty((2, metric.n), np.intc)
        self.own_places = np.empty((metric.n, 4), np.float32)
        self.places = <qap_place *>address(self.own_places)

    cdef void arrive(self) noexcept nogil:
        """Call this after writing the locations of the first `count` vertices. The fixed ones then go home."""
        cdef int v, location, spare = self.count
        self.occupants[:] = -1
        for v in range(self.count):
            self.occupants[self.where[v]] = v
        for location in range(self.metric.n):
            if self.occupants[location] < 0:
                self.occupants[location], self.where[spare] = spare, location
                spare += 1
            self.places[self.occupants[location]] = self.metric.places[location]
        for v in range(self.count):
            if self.homes[v] >= 0:
                self.swap(v, self.occupants[self.homes[v]])
        self.keeps_rules = True
        for v in range(self.count if self.barred.g.starts[self.count] else 0):
            if find_arc(&self.barred.g, v, self.where[v]) >= 0:
                self.keeps_rules &= self.move_off(v)
        self.recompute_cost()

    cdef bint move_off(self, int v) noexcept nogil:
        """Make the cheapest of the first swaps that are allowed, looking outwards from v's location."""
        cdef int step, w, best = -1, tried = 0, n = self.metric.n
        cdef float change, least = 0
        for step in range(1, n):
            w = self.occupants[(self.where[v] + (step // 2 + 1 if step & 1 else n - step // 2)) % n]
            if self.homes[w] < 0 and self.may_swap(v, w):
                change, tried = self.swap_cost(v, w), tried + 1
                if best < 0 or change < least:
                    best, least = w, change
                if tried == SWAPS_COMPARED:
                    break
        if best >= 0:
            self.swap(v, best)
        return best >= 0

    cdef void recompute_cost(self) noexcept nogil:
        cdef const Adjacency *g = &self.graph.g
        cdef double cost = 0
        cdef int v, e, u
        for v in range(self.count):
            if self.has_linear:
                cost += 2 * self.linear[v, self.where[v]]
            for e in range(g.starts[v], g.starts[v + 1]):
                u = g.links[e].other
                cost += g.links[e].weight * qap_distance(&self.metric.m, &self.places[v], &self.places[u])
        self.cost = cost / 2
        self.monitor.work += LINK_WORK * (self.metric.n + g.starts[self.count])

    def place(self, permutation):
        np.asarray(self.where)[:self.count] = permutation
        self.arrive()

    def settle(self, const int[::1] locations, const int[::1] vertices):
        """Take over what another rank has done among some locations. The cost is left to `recount`."""
        cdef int i
        for i in range(locations.shape[0]):
            self.where[vertices[i]], self.occupants[locations[i]] = locations[i], vertices[i]
            self.places[vertices[i]] = self.metric.places[locations[i]]

    def occupants_of(self, locations):
        return np.asarray(self.occupants)[locations]

    def recount(self):
        """A sum of rounded swap costs drifts."""
        self.recompute_cost()
        return self.cost

    @property
    def permutation(self):
        return np.array(self.where[:self.count])
