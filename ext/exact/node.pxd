"""A node of the branch and bound, and the loops that bound it. vector/exact/node.h describes each member."""

from libc.stdint cimport int64_t, uint64_t


cdef extern from "vector/exact/node.h" nogil:
    const float QAP_FAR

    enum:
        QAP_RLT
        QAP_QPB
        QAP_FACILITIES
        QAP_LOCATIONS
        QAP_CACHE_FLOATS

    ctypedef struct qap_node:
        int m, n, stride
        int symmetric
        double constant
        uint64_t free_sets[2]
        float *a
        float *b
        float *b_transposed
        float *linear
        float *barred
        float *relaxed
        float *gains
        float *rows
        float *columns
        float *columns_transposed
        float *prices

    ctypedef struct qap_workspace:
        float *rows
        float *columns
        float *columns_transposed
        float *costs
        float *scratch
        float *bases
        int64_t work

    ctypedef struct qap_relaxations:
        int lanes
        void (*make_child)(const qap_node *, qap_node *child, int k, int l, int kind) noexcept nogil
        void (*rlt_sweep)(qap_node *, qap_workspace *, float temperature, float relaxation) noexcept nogil
        double (*rlt_bound)(const qap_node *, qap_workspace *) noexcept nogil
        void (*rlt_gains)(qap_node *, qap_workspace *) noexcept nogil
        double (*qpb_bound)(qap_node *, qap_workspace *, double threshold, int rounds, double least_gain) noexcept nogil
