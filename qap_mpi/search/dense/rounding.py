"""Decides whether tabu search may choose its moves by a delta matrix of 16 bits, and in what units.

The kernel multiplies the differences between entries of a by one scale, and those of b by another. A cell of the delta
matrix then holds a swap's cost in units of 2^15 / (a_scale * b_scale). ext/vector/rounded.h has the loops.
"""

import math
from typing import NamedTuple

import numpy as np

from qap_mpi.model.matrices.basics import Array
from qap_mpi.search.dense.problem import DenseProblem
from qap_mpi.search.dense.tuning import ROUNDING

# The product of the two scales at which the unit is 1, so that nothing is rounded.
_EXACT_PRODUCT = 2**15
# The limit of a cell, and of a scaled difference between two entries. One bit of a cell marks a ban.
_LARGEST = 2**14 - 1
# To load the matrix, the kernel adds this many products in 16 bits, where a sum saturates at the next number.
_PRODUCTS_IN_A_SUM = 8
_SATURATION = 2**15


class _RowDistances(NamedTuple):
    """The Euclidean distances between the rows of a matrix."""

    typical: float  # their root mean square
    largest: float


def rounds_deltas(problem: DenseProblem) -> bool:
    """Return whether the problem suits the rounded delta matrix, and if so lay out its matrices for that."""
    if problem.n < ROUNDING.least_size or not problem.matrices.can_round:
        return False
    # The entries fit a byte, so single precision is exact for them.
    a = problem.a.astype(np.float32)
    b = problem.b.astype(np.float32)
    rows_of_a = _row_distances(a)
    rows_of_b = _row_distances(b)

    # A swap's cost is the difference of two rows of a times that of two rows of b, so the inequality of Cauchy and
    # Schwarz bounds it. The swapped pair's own terms only lessen the two distances.
    largest_swap = rows_of_a.largest * rows_of_b.largest
    if problem.linear is not None:
        largest_swap += 2 * float(np.ptp(problem.linear, axis=1).max())
    # Two unrelated vectors of n entries have about 1 / sqrt(n) of that product.
    widest_allowed = ROUNDING.widest_range * rows_of_a.typical * rows_of_b.typical / math.sqrt(problem.n)
    if largest_swap > max(widest_allowed, _LARGEST):
        return False

    range_a = max(int(a.max()), 1)
    range_b = max(int(b.max() - b.min()), 1)
    can_saturate = _PRODUCTS_IN_A_SUM * range_a * range_b >= _SATURATION
    if can_saturate and ROUNDING.deviations_to_saturate * _deviation_of_a_sum(a, rows_of_b) >= _SATURATION:
        return False

    a_scale, b_scale = _scales(largest_swap, range_a, range_b)
    problem.matrices.round(problem.a, problem.b, problem.linear, a_scale, b_scale, ROUNDING.tolerance)
    return True


def _row_distances(matrix: Array) -> _RowDistances:
    # |x - y|^2 = x.x + y.y - 2 x.y
    products = matrix @ matrix.T
    squares = products.diagonal()[:, None] + products.diagonal() - 2 * products
    return _RowDistances(typical=math.sqrt(squares.mean()), largest=math.sqrt(squares.max()))


def _deviation_of_a_sum(a: Array, rows_of_b: _RowDistances) -> float:
    """Return the standard deviation of one of the kernel's sums of products, for the heaviest column of a.

    Each product is an entry of a times a difference between entries of b, whose mean square is typical^2 / n.
    """
    mean_square = float((a * a).mean(axis=0).max())
    return math.sqrt(_PRODUCTS_IN_A_SUM * mean_square / len(a)) * rows_of_b.typical


def _scales(largest_swap: float, range_a: int, range_b: int) -> tuple[int, int]:
    """Return the scales of a and of b that give the finest unit in which everything fits."""
    a_scale = _power_of_two_up_to(_LARGEST // range_a)
    b_scale = _EXACT_PRODUCT // a_scale
    if largest_swap <= _LARGEST and b_scale * range_b <= _LARGEST:
        return a_scale, b_scale

    product_that_fits_cells = _EXACT_PRODUCT * _LARGEST / max(largest_swap, 1)
    product_that_fits_entries = _LARGEST**2 / (range_a * range_b)
    product = min(product_that_fits_cells, product_that_fits_entries, _EXACT_PRODUCT)
    # The scales give both matrices about the same range. They are odd, so that products round up as often as down.
    a_scale = _odd_up_to(min(math.sqrt(product * range_b / range_a), product))
    b_scale = _odd_up_to(min(product / a_scale, _LARGEST / range_b))
    return a_scale, b_scale


def _power_of_two_up_to(limit: int) -> int:
    return 2 ** (limit.bit_length() - 1)


def _odd_up_to(limit: float) -> int:
    """Return the largest odd number that is at most the limit, or 1 if there is none."""
    return max(int(limit - 1), 0) | 1
