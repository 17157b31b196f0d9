"""Finds whether a symmetric matrix is an outer product off its diagonal, as the flows of a grey pattern are."""

import math

import numpy as np

from qap_mpi.model.matrices.basics import Array

# A real entry may differ from the product by this share of the largest entry: a few dozen roundings.
_REAL_TOLERANCE = 1e-14


def rank_one_factors(matrix: Array) -> tuple[Array, Array] | None:
    """Return `factors` and `weights` with matrix[i, j] = factors[i] * weights[j] for i != j, or None if there are none.

    The diagonal must be zero. The vectors are whole numbers if the matrix's entries are.
    """
    if len(matrix) < 3 or not matrix.any():
        return None
    is_real = matrix.dtype.kind == "f"

    # The row with the largest entry, and that row's two largest entries, give the most precise quotients.
    i = int(np.maximum(matrix.max(axis=1), -matrix.min(axis=1)).argmax())
    j, k = np.argsort(-np.abs(matrix[i]), kind="stable")[:2].tolist()
    if matrix[j, k] == 0 or matrix[i, k] == 0:
        return None
    if is_real:
        row = matrix[i].astype(np.float64)
    else:
        row = matrix[i].astype(object)  # Python's integers cannot overflow

    # If matrix[x, y] = c w[x] w[y], then row[x] * matrix[j, k] = w[x] * c^2 w[i] w[j] w[k] for each x but i.
    # The same multiple of w[i] is row[j] * row[k].
    entry_jk = matrix[j, k].item()
    weights = row * entry_jk
    weights[i] = row[j] * row[k]

    if is_real:
        weights /= np.abs(weights).max()
        factors = weights * (entry_jk / (weights[j] * weights[k]))
        tolerance = _REAL_TOLERANCE * abs(row[j])
    else:
        weights //= math.gcd(*weights)
        factors = weights * (entry_jk // (weights[j] * weights[k]))
        if max(abs(factors)) > np.iinfo(matrix.dtype).max or not factors.any():
            return None
        factors = factors.astype(np.int64)
        weights = weights.astype(np.int64)
        tolerance = 0

    if not _is_outer_product(matrix, factors, weights, tolerance):
        return None
    return factors, weights


def _is_outer_product(matrix: Array, factors: Array, weights: Array, tolerance: float) -> bool:
    # Row by row, since most matrices fail in the first.
    for i, row in enumerate(matrix):
        errors = np.abs(factors[i] * weights - row)
        errors[i] = 0
        if errors.max() > tolerance:
            return False
    return True
