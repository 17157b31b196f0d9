from libc.stdint cimport int64_t, uint64_t


cdef extern from "vector/node.h" nogil:
    const float QAP_FAR
    enum:
        QAP_RLT, QAP_QPB, QAP_CACHE

    ctypedef struct qap_node:
        int m, n, stride, symmetric
        double constant
        uint64_t sets[2]
        float *a
        float *b
        float *b_turned
        float *linear
        float *barred
        float *shares
        float *gains
        float *rows
        float *columns
        float *turned
        float *prices

    ctypedef struct qap_bench:
        float *rows
        float *columns
        float *turned
        float *costs
        float *scratch
        float *bases
        int64_t work

    ctypedef struct qap_relaxations:
        int lanes
        void (*descend)(const qap_node *, qap_node *, int, int, int) noexcept nogil
        void (*sweep)(qap_node *, qap_bench *, float, float) noexcept nogil
        double (*rlt_bound)(const qap_node *, qap_bench *) noexcept nogil
        void (*rlt_gains)(qap_node *, qap_bench *) noexcept nogil
        double (*qpb_bound)(qap_node *, qap_bench *, double, int, double) noexcept nogil
