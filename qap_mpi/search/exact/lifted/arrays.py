"""The arrays of one node, laid out for the kernel's loops. ext/vector/lifted/blocks.h describes each."""

import math

import numpy as np

from qap_mpi.model.matrices.basics import Array
from qap_mpi.search.exact.lifted.multipliers import Multipliers, block_count, cut_weights, orthonormal_extension

_ALIGNMENT = 64  # bytes: the widest vector
# Added to each region's overlap with itself, as a share of the most. It keeps the step of a tiny region finite.
_OWN_OVERLAP = 0.05


def aligned_zeros(*shape: int, dtype: type = np.float32) -> Array:
    """Return zeros of four bytes each, of which the first is aligned for any vector."""
    size = math.prod(shape)
    memory: Array = np.zeros(size + _ALIGNMENT // 4, dtype)
    offset = -memory.__array_interface__["data"][0] % _ALIGNMENT // 4
    return memory[offset : offset + size].reshape(shape)


def padded(array: Array, *shape: int, dtype: type = np.float32) -> Array:
    """Return an aligned copy of that shape, with zeros past the array's own ends."""
    copy = aligned_zeros(*shape, dtype=dtype)
    copy[tuple(map(slice, array.shape))] = array
    return copy


def rounded_up(count: int, lanes: int) -> int:
    return -(-count // lanes) * lanes


def without(matrix: Array, rows: int | Array, columns: int | Array) -> Array:
    """Return the matrix without these rows and columns."""
    return np.delete(np.delete(matrix, rows, axis=0), columns, axis=1)


def _overlaps(regions: Array) -> Array:
    """Return the products of the regions' tables v v', less those of their means, which a block's fixed sum cancels."""
    m = regions.shape[1]
    signs = regions.astype(float)
    sums = signs.sum(axis=1)
    overlaps = (signs @ signs.T) ** 2 - (np.outer(sums, sums) / m) ** 2
    return overlaps + _OWN_OVERLAP * m * m * np.eye(len(regions))


class BlockArrays:
    """The memory on which `_kernel.Blocks` works.

    Parameters
    ----------
    flows, distances, linear
        The node's problem, at the multipliers' scale.
    is_open, weights
        The pairs that are not barred, and the facilities' weights.
    multipliers
        To start from.
    cone, cone_point
        The matrices of the `Cone`.
    blocks
        To start from. They are taken as they are, and must be zero in the rows of barred pairs.
    lanes
        The floats in a vector.
    """

    def __init__(
        self,
        flows: Array,
        distances: Array,
        linear: Array,
        is_open: Array,
        weights: Array,
        multipliers: Multipliers,
        cone: Array,
        cone_point: Array,
        blocks: Array,
        lanes: int,
    ) -> None:
        m = len(flows)
        stride = rounded_up(m, lanes)
        self.flows = padded(flows / 2, m, m)  # the table of two facilities counts twice
        self.distances = padded(distances, m, stride)
        self.distances_transposed = padded(distances.T, m, stride)
        self.linear = padded(linear, m, stride)
        self.is_open = padded(-is_open.astype(np.int32), m, stride, dtype=np.int32)
        self.weights = padded(weights, m)

        basis = orthonormal_extension(multipliers.functions, multipliers.regions.T)
        basis_size = basis.shape[1]
        basis_stride = rounded_up(basis_size, lanes)
        self.basis = padded(basis, m, basis_stride)
        self.basis_transposed = padded(basis.T, basis_size, stride)
        self.open_counts = is_open.sum(axis=1, dtype=np.int32)
        self.open_locations = np.argsort(~is_open, axis=1, kind="stable").astype(np.int32, order="C")
        self.open_basis = self.basis[self.open_locations]

        regions = len(multipliers.regions)
        region_stride = rounded_up(regions, lanes)
        coordinates = multipliers.regions @ basis / (basis**2).sum(axis=0)
        self.region_coordinates = padded(coordinates, regions, basis_stride)
        self.region_coordinates_transposed = padded(coordinates.T, basis_size, region_stride)
        self.overlaps = padded(_overlaps(multipliers.regions), regions, region_stride)

        self.blocks = blocks
        second, first = np.tril_indices(m)
        self.steps = padded((weights[first] * weights[second]) ** -2, block_count(m))
        self.thresholds = aligned_zeros(block_count(m))
        self.alpha = padded(multipliers.alpha, m, m, stride)
        self.beta = padded(multipliers.beta, m, stride, stride)
        self.beta_transposed = padded(multipliers.beta.transpose(0, 2, 1), m, stride, stride)
        self.cone = cone
        self.cone_point = cone_point
        self.cut_weights = aligned_zeros(block_count(m), region_stride)
        self.cut_weights[first != second, :regions] = cut_weights(
            multipliers.cuts, multipliers.cut_multipliers, m, regions
        )
        self.cut_moments = aligned_zeros(block_count(m), region_stride)

        self.facility_sums = aligned_zeros(m, m, stride)
        self.location_sums = aligned_zeros(m, stride, stride)
        self.location_sums_transposed = aligned_zeros(m, stride, stride)
        self.table = aligned_zeros(stride, stride)
        self.half_product = aligned_zeros(basis_size, stride)
        self.small_block = aligned_zeros(basis_size, basis_stride)
        self.small_scratch = aligned_zeros(region_stride, basis_stride)
