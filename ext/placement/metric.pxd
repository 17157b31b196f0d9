# The distances between locations. metric.h describes these types and functions.

cimport cython

from .graph cimport qap_link


cdef extern from "placement/metric.h" nogil:
    enum:
        QAP_BOX, QAP_TREE, QAP_EUCLIDEAN, QAP_WIDE_BOX, QAP_WIDE_TREE, QAP_TABLE

    ctypedef struct qap_place:
        pass

    ctypedef struct qap_metric:
        int kind
        const float *lengths
        const float *table
        int columns

    float qap_distance(const qap_metric *metric, const qap_place *a, const qap_place *b)

    float qap_swap_cost(
        const qap_metric *metric, const qap_link *links, const int *starts, const qap_place *places, int r, int s
    )


@cython.final
cdef class Metric:
    cdef readonly int n  # the number of locations
    cdef qap_metric rule
    cdef const qap_place *places  # of each location
    cdef tuple arguments  # keeps alive the arrays that the pointers lead into
