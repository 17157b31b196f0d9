"""The blocks of the lifted relaxation, and the vector loops on them. vector/lifted/blocks.h describes each array."""

from libc.stdint cimport int32_t, uint8_t, uintptr_t

from ..dense.matrices cimport vector_path_named


cdef extern from "vector/lifted/blocks.h" nogil:
    ctypedef struct qap_blocks:
        int m, stride
        int functions
        int basis_size, basis_stride
        int regions, region_stride
        const float *flows
        const float *distances
        const float *distances_transposed
        const float *linear
        const int32_t *is_open
        const float *weights
        const float *basis
        const float *basis_transposed
        const int32_t *open_counts
        const int32_t *open_locations
        const float *open_basis
        const float *region_coordinates
        const float *region_coordinates_transposed
        const float *overlaps
        float *blocks
        const float *steps
        float *thresholds
        float *alpha
        float *beta
        float *beta_transposed
        const float *cone
        float *cut_weights
        float *cone_point
        float *cut_moments
        float *facility_sums
        float *location_sums
        float *location_sums_transposed
        float *table
        float *half_product
        float *small_block
        float *small_scratch

    ctypedef struct qap_block_loops:
        int lanes
        void (*step_blocks)(qap_blocks *, float relaxation) noexcept nogil
        void (*step_face)(qap_blocks *, float relaxation) noexcept nogil
        void (*step_cuts)(qap_blocks *, const uint8_t *cuts, float *multipliers, int count, float step) noexcept nogil
        void (*add_minima)(qap_blocks *, float *costs) noexcept nogil


cdef const qap_block_loops *loops_of(path) except NULL:
    return <const qap_block_loops *>vector_path_named(path).block_loops


def lanes_of(path):
    """Return the floats in a vector of that path. Rows are padded to a multiple of it."""
    return loops_of(path).lanes


cdef void *address(array) except? NULL:
    return <void *><uintptr_t>array.__array_interface__["data"][0]


cdef class Blocks:
    """The vector loops of one path, bound to the arrays of one node.

    Parameters
    ----------
    arrays
        A `BlockArrays`. The loops work on its memory, and check nothing.
    path
        The name of the vector path.
    """

    cdef qap_blocks node
    cdef const qap_block_loops *loops
    cdef object arrays

    def __init__(self, arrays, path):
        self.arrays = arrays
        self.loops = loops_of(path)
        cdef qap_blocks *node = &self.node
        node.m, node.stride = arrays.linear.shape
        node.functions = (len(arrays.cone) - 1) // node.m
        node.basis_size = len(arrays.basis_transposed)
        node.regions, node.basis_stride = arrays.region_coordinates.shape
        node.region_stride = arrays.cut_weights.shape[1]

        node.flows = <float *>address(arrays.flows)
        node.distances = <float *>address(arrays.distances)
        node.distances_transposed = <float *>address(arrays.distances_transposed)
        node.linear = <float *>address(arrays.linear)
        node.is_open = <int32_t *>address(arrays.is_open)
        node.weights = <float *>address(arrays.weights)

        node.basis = <float *>address(arrays.basis)
        node.basis_transposed = <float *>address(arrays.basis_transposed)
        node.open_counts = <int32_t *>address(arrays.open_counts)
        node.open_locations = <int32_t *>address(arrays.open_locations)
        node.open_basis = <float *>address(arrays.open_basis)
        node.region_coordinates = <float *>address(arrays.region_coordinates)
        node.region_coordinates_transposed = <float *>address(arrays.region_coordinates_transposed)
        node.overlaps = <float *>address(arrays.overlaps)

        node.blocks = <float *>address(arrays.blocks)
        node.steps = <float *>address(arrays.steps)
        node.thresholds = <float *>address(arrays.thresholds)
        node.alpha = <float *>address(arrays.alpha)
        node.beta = <float *>address(arrays.beta)
        node.beta_transposed = <float *>address(arrays.beta_transposed)
        node.cone = <float *>address(arrays.cone)
        node.cut_weights = <float *>address(arrays.cut_weights)
        node.cone_point = <float *>address(arrays.cone_point)
        node.cut_moments = <float *>address(arrays.cut_moments)

        node.facility_sums = <float *>address(arrays.facility_sums)
        node.location_sums = <float *>address(arrays.location_sums)
        node.location_sums_transposed = <float *>address(arrays.location_sums_transposed)
        node.table = <float *>address(arrays.table)
        node.half_product = <float *>address(arrays.half_product)
        node.small_block = <float *>address(arrays.small_block)
        node.small_scratch = <float *>address(arrays.small_scratch)

    def step(self, float relaxation):
        """Give the blocks and then alpha and beta their step, and leave the moments for the cone and the cuts."""
        with nogil:
            self.loops.step_blocks(&self.node, relaxation)
            self.loops.step_face(&self.node, relaxation)

    def step_cuts(self, const uint8_t[:, ::1] cuts, float[::1] multipliers, float step):
        """Move the cuts' multipliers against `cut_moments`, which this uses up, and set `cut_weights`."""
        with nogil:
            self.loops.step_cuts(&self.node, &cuts[0, 0], &multipliers[0], cuts.shape[0], step)

    def add_minima(self, float[:, ::1] costs):
        """Add to an aligned array like `linear` what the tables are sure to cost for each facility and location."""
        with nogil:
            self.loops.add_minima(&self.node, &costs[0, 0])


cdef enum:
    MOST_LOCATIONS = 128

cdef float TINY = 1e-12  # keeps a row or a column without any mass from dividing by zero


def condition_blocks(
    const float[:, :, ::1] parent,
    float[:, :, ::1] child,
    int facility,
    int location,
    const float[:, ::1] ratios,
    const float[:, ::1] marginals,
):
    """Fill a child's blocks, which are zero, from those of its parent. The parent has this facility and location too.

    Each column is multiplied by the `ratios` of the child's marginals to the parent's. The rows, and then the columns,
    are scaled to sum to the child's `marginals`.
    """
    cdef Py_ssize_t m = ratios.shape[0]
    cdef Py_ssize_t i, j, a, b, source, target, parent_j
    cdef float[MOST_LOCATIONS] column_scales
    cdef const float *parent_row
    cdef float *row
    cdef float row_sum, row_scale
    with nogil:
        for j in range(m):
            parent_j = j + (j >= facility)
            for i in range(j):
                source = parent_j * (parent_j + 1) // 2 + i + (i >= facility)
                target = j * (j + 1) // 2 + i
                for b in range(m):
                    column_scales[b] = TINY

                for a in range(m):
                    if marginals[i, a] == 0:
                        continue
                    parent_row = &parent[source, a + (a >= location), 0]
                    row = &child[target, a, 0]
                    row_sum = TINY
                    for b in range(m):
                        row[b] = ratios[j, b] * parent_row[b + (b >= location)]
                        row_sum += row[b]
                    row_scale = marginals[i, a] / row_sum
                    for b in range(m):
                        row[b] *= row_scale
                        column_scales[b] += row[b]

                for b in range(m):
                    column_scales[b] = marginals[j, b] / column_scales[b]
                for a in range(m):
                    for b in range(m):
                        child[target, a, b] *= column_scales[b]

            for a in range(m):
                child[j * (j + 1) // 2 + j, a, a] = marginals[j, a]
