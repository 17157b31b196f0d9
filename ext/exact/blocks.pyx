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


def condition_blocks(
    const float[:, :, ::1] parent,
    float[:, :, ::1] child,
    int facility,
    int location,
    const float[:, ::1] ratios,
):
    """Fill a child's blocks from those of its parent, in which the facility was not yet placed at the location.

    Each entry is multiplied by the `ratios` of its two pairs, and each block is then scaled to a sum of 1.
    """
    cdef Py_ssize_t m = ratios.shape[0]
    cdef Py_ssize_t i, j, a, b, source, target, parent_j
    cdef const float *parent_row
    cdef const float *column_ratios
    cdef float *row
    cdef float total, row_total, ratio
    with nogil:
        for j in range(m):
            parent_j = j + (j >= facility)
            column_ratios = &ratios[j, 0]
            for i in range(j + 1):
                source = parent_j * (parent_j + 1) // 2 + i + (i >= facility)
                target = j * (j + 1) // 2 + i
                total = 1e-20
                for a in range(m):
                    ratio = ratios[i, a]
                    if ratio == 0:
                        continue
                    parent_row = &parent[source, a + (a >= location), 0]
                    row = &child[target, a, 0]
                    if i == j:
                        row[a] = ratio * parent_row[a + (a >= location)]
                        total += row[a]
                        continue
                    row_total = 0
                    for b in range(location):
                        row[b] = ratio * column_ratios[b] * parent_row[b]
                        row_total += row[b]
                    for b in range(location, m):
                        row[b] = ratio * column_ratios[b] * parent_row[b + 1]
                        row_total += row[b]
                    total += row_total
                ratio = 1 / total
                row = &child[target, 0, 0]
                for b in range(m * child.shape[2]):
                    row[b] *= ratio
