"""Scaling real matrices by powers of two, which rounds nothing."""

import math

import numpy as np

from qap_mpi.model.matrices.basics import Array, largest_magnitude
from qap_mpi.model.problem import Problem, is_real

# Doubles lose precision below 2^-1022 and overflow at 2^1024. Both of these stay well clear of that.
_LEAST_ORDINARY_EXPONENT = -500
_LARGEST_BOOSTED_EXPONENT = 900


def exponent(value: float) -> int:
    """Return the least e for which abs(value) < 2^e, or 0 for zero."""
    return math.frexp(value)[1]


def boost(source: Problem) -> int:
    """Return the power of two by which to multiply the flows, so that the products of tiny entries do not vanish.

    It is 0 for ordinary data.
    """
    if not is_real(source):
        return 0
    flow_exponent = exponent(largest_magnitude(source.A))
    cost_exponent = flow_exponent + exponent(largest_magnitude(source.B))
    if source.C is not None and source.C.any():
        cost_exponent = max(cost_exponent, exponent(np.abs(source.C).max()))
    if cost_exponent >= _LEAST_ORDINARY_EXPONENT:
        return 0
    return min(-cost_exponent, _LARGEST_BOOSTED_EXPONENT - flow_exponent)


def scale_in_place(matrix: Array, power: int) -> None:
    """Multiply a matrix by 2^power, as np.ldexp does, but several times as quickly."""
    # In two parts, since 2^power itself may be too large or too small for a double.
    half = power // 2
    for part in (half, power - half):
        if part != 0:
            matrix *= 2.0**part
