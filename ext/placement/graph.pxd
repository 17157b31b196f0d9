# A weighted graph in compressed rows, as the placement and matching engines read it.

cimport cython

from ..state.random cimport Stream


cdef extern from "placement/metric.h" nogil:
    ctypedef struct qap_link:
        int other
        float weight

    void qap_average(const qap_link *links, const int *starts, float *x, int stride, const float *periods, int v)


cdef enum:
    # The work of following one link. Work is the monitor's estimate of processor cycles.
    LINK_WORK = 12


# What the weights of a graph are like. A loop can skip the look-ups that the simpler kinds do not need.
cdef enum Weights:
    UNIT       # every link weighs 1
    SYMMETRIC  # a link weighs the same from both ends
    DIRECTED


# The links of each vertex. Every link is listed at both of its ends.
cdef struct Adjacency:
    int n
    int *starts  # the links of v are those from starts[v] up to starts[v + 1]
    qap_link *links
    int *sizes   # how many vertices of the finest graph each vertex stands for
    Weights weights
    float *back  # for each link of a directed graph, the weight from its other end


cdef inline int degree(const Adjacency *graph, int v) noexcept nogil:
    return graph.starts[v + 1] - graph.starts[v]


cdef inline int find_arc(const Adjacency *graph, int v, int other) noexcept nogil:
    """Return the index of the link from `v` to `other`, or -1. The links of each vertex must be in rising order."""
    cdef int first = graph.starts[v]
    cdef int count = degree(graph, v)
    cdef int half
    while count > 1:
        half = count >> 1
        # This compiles to a conditional move. A branch would be mispredicted half of the time.
        first += half if graph.links[first + half].other <= other else 0
        count -= half
    if count > 0 and graph.links[first].other == other:
        return first
    return -1


cdef inline float weight_back(const Adjacency *graph, int e) noexcept nogil:
    """Return the weight of link `e` in the opposite direction."""
    if graph.weights == DIRECTED:
        return graph.back[e]
    return graph.links[e].weight


cdef int pair_up(const Adjacency *graph, int largest, Stream stream, int *partners, int *waiting) noexcept nogil


cdef void contract(
    const Adjacency *fine, const int *partners, int *parents, Adjacency *coarse, int *slots
) noexcept nogil


cdef inline void *address(array) except NULL:
    """Return a pointer to the data of a NumPy array, which the caller must keep alive."""
    return <void *><size_t>array.ctypes.data


@cython.final
cdef class Graph:
    cdef Adjacency g  # points into the arrays below
    cdef readonly object starts, links, sizes, back
