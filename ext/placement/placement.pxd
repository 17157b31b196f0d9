cimport cython

from ..state.monitor cimport Monitor
from ..state.random cimport Stream
from .graph cimport Graph, find_arc, qap_link


cdef extern from "placement/metric.h" nogil:
    enum:
        QAP_BOX, QAP_TREE, QAP_EUCLIDEAN, QAP_WIDE_BOX, QAP_WIDE_TREE, QAP_TABLE
    ctypedef struct qap_place:
        pass
    ctypedef struct qap_metric:
        int kind, columns
        const float *lengths
        const float *table
    float qap_distance(const qap_metric *metric, const qap_place *a, const qap_place *b)
    float qap_exchange_cost(
        const qap_metric *metric, const qap_link *links, const int *starts, const qap_place *places, int r, int s
    )


@cython.final
cdef class Metric:
    cdef qap_metric m
    cdef const qap_place *places
    cdef readonly int n
    cdef tuple arrays


@cython.final
cdef class Placement:
    cdef readonly Graph graph
    cdef readonly Monitor monitor
    cdef readonly Stream stream
    cdef readonly int count
    cdef readonly double cost
    cdef readonly bint keeps_rules
    cdef Graph barred
    cdef Metric metric
    cdef int[::1] where, occupants
    cdef const int[::1] homes
    cdef const float[:, ::1] linear
    cdef bint has_linear
    cdef object own_places
    cdef qap_place *places  # of each vertex, which saves looking up its location

    cdef void arrive(self) noexcept nogil
    cdef bint move_off(self, int v) noexcept nogil
    cdef void recompute_cost(self) noexcept nogil

    cdef inline bint may_swap(self, int r, int s) noexcept nogil:
        if self.barred.g.starts[self.count] == 0:
            return True
        return find_arc(&self.barred.g, r, self.where[s]) < 0 and find_arc(&self.barred.g, s, self.where[r]) < 0

    cdef inline float own_cost(self, int v, int location) noexcept nogil:
        return self.linear[v, location] if v < self.count else 0

    cdef inline float swap_cost(self, int r, int s) noexcept nogil:
        cdef float change = qap_exchange_cost(
            &self.metric.m, self.graph.g.links, self.graph.g.starts, self.places, r, s
        )
        if self.has_linear:
            change += self.own_cost(r, self.where[s]) - self.own_cost(r, self.where[r])
            change += self.own_cost(s, self.where[r]) - self.own_cost(s, self.where[s])
        return change

    cdef inline void swap(self, int r, int s) noexcept nogil:
        self.places[r], self.places[s] = self.places[s], self.places[r]
        self.where[r], self.where[s] = self.where[s], self.where[r]
        self.occupants[self.where[r]], self.occupants[self.where[s]] = r, s
