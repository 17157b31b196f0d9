"""Proven lower bounds on a linear assignment problem, which most bounds on the quadratic problem end in."""

import math
from fractions import Fraction

import numpy as np

from qap_mpi import _kernel
from qap_mpi.model.matrices.basics import Array, Cost, largest_magnitude
from qap_mpi.model.rounding import rounded_down

# The kernel is exact on whole costs below 2^61. A problem's are below 2^62, so two bits fewer are safely within that.
_LARGEST_EXACT_COST = 2**60
_BITS_DROPPED = 2
# Real costs are put on a grid of 2^52 steps, which loses less than a step for each row.
_GRID_BITS = 52
# The grid is made again if its range is more than so many times the least sum.
_MOST_RANGE_OVER_SUM = 16


def assignment_bound(costs: Array) -> Cost:
    """Return a number that no assignment of a square matrix's rows to its columns costs less than.

    On whole numbers below 2^60 it is the least cost itself. On real numbers it is below that only by rounding.
    """
    if len(costs) == 0:
        return 0
    if costs.dtype.kind == "f":
        return _real_bound(costs)
    if largest_magnitude(costs) < _LARGEST_EXACT_COST:
        return _least_sum(costs)[0]
    # A shift to the right rounds down.
    return _least_sum(costs >> _BITS_DROPPED)[0] << _BITS_DROPPED


def _least_sum(costs: Array) -> tuple[int, Array]:
    """Return the exact least cost of an assignment on whole numbers, and each row's column in it."""
    columns = _kernel.cheapest_assignment(np.ascontiguousarray(costs))
    return sum(costs[np.arange(len(costs)), columns].tolist()), columns


def _real_bound(costs: Array) -> float:
    """Return the least cost on a grid of whole numbers, to which the costs are rounded down.

    An assignment that is solved in floating point may miss the optimum, and would then be no bound. Here every step
    either is exact or lowers a cost.
    """
    row_minima = costs.min(axis=1)
    # The subtraction rounds to the nearest float, so the next one towards zero is not above the exact difference.
    excess = np.nextafter(costs - row_minima[:, None], 0)
    while True:
        largest = float(excess.max())
        exponent = math.frexp(largest)[1] - _GRID_BITS
        on_grid = np.floor(np.ldexp(excess, -exponent)).astype(np.int64)
        steps, columns = _least_sum(on_grid)
        found = math.fsum(excess[np.arange(len(excess)), columns])
        if found == 0 or largest <= _MOST_RANGE_OVER_SUM * found:
            return rounded_down(sum(map(Fraction, row_minima.tolist())) + steps * Fraction(2) ** exponent)
        # A huge penalty has made the grid coarse. No entry above the sum just found can be in a cheaper assignment.
        excess = np.minimum(excess, found)
