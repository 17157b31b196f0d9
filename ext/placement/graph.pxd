cimport cython

from ..state.random cimport Stream


cdef extern from "placement/metric.h" nogil:
    ctypedef struct qap_link:
        int other
        float weight
    void qap_average(const qap_link *links, const int *starts, float *x, int stride, const float *periods, int v)


cdef enum:
    LINK_WORK = 12


cdef enum Weights:
    UNIT, SYMMETRIC, DIRECTED


cdef struct Adjacency:
    int n
    int *starts  # of each vertex's links, which stand at both their ends
    qap_link *links
    int *sizes   # how many of the finest graph's vertices each one stands for
    Weights weights
    float *back  # for each link of a directed graph, the weight from the other end


cdef inline int degree(const Adjacency *graph, int v) noexcept nogil:
    return graph.starts[v + 1] - graph.starts[v]


cdef inline int find_arc(const Adjacency *graph, int v, int other) noexcept nogil:
    """Its index, or -1. The links of each vertex must be in rising order."""
    cdef int half, first = graph.starts[v], count = degree(graph, v)
    while count > 1:
        half = count >> 1
        first += half if graph.links[first + half].other <= other else 0
        count -= half
    return first if count and graph.links[first].other == other else -1


cdef inline float weight_back(const Adjacency *graph, int e) noexcept nogil:
    return graph.back[e] if graph.weights == DIRECTED else graph.links[e].weight


cdef int pair_up(const Adjacency *graph, int largest, Stream stream, int *partners, int *waiting) noexcept nogil


cdef void contract(
    const Adjacency *fine, const int *partners, int *parents, Adjacency *coarse, int *slots
) noexcept nogil


cdef inline void *address(array) except NULL:
    return <void *><size_t>array.ctypes.data


@cython.final
cdef class Graph:
    cdef Adjacency g
    cdef readonly object starts, links, sizes, back
