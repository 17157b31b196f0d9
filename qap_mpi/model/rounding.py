"""How far rounding can move a cost or a bound on real data, and how to round an exact number safely.

A cost is a sum of terms: one for each flow, times a distance, and one entry of the linear term for each facility. The
bounds in `bounds.py` are sums of the same kind. If no term passes through more than k roundings, such a sum errs by at
most about k u S, where u = 2^-53 and S is the sum of the terms' sizes (Higham, Accuracy and Stability of Numerical
Algorithms, section 4.2).

Let P be the sum of the positive terms and N that of the sizes of the negative ones. The sum is P - N, so

    S = P + N = |P - N| + 2 min(P, N).

Where all terms have one sign, the error is therefore relative to the sum itself, however large other entries are.
"""

import math
from fractions import Fraction

import numpy as np

from qap_mpi.model.matrices.basics import MAX_SIZE, Array, Cost
from qap_mpi.model.matrices.geometry import Formula
from qap_mpi.model.matrices.held import Matrix, entries_of
from qap_mpi.model.matrices.sparse import Sparse
from qap_mpi.model.problem import Problem, all_terms, is_real

UNIT_ROUNDOFF = 2.0**-53
# Error terms that are stated by their order alone use this, whose factor of 32 covers their constants.
GENEROUS_ROUNDOFF = 32 * UNIT_ROUNDOFF
_SMALLEST_FLOAT = math.ulp(0.0)
# Beside one sum along a row, a term passes through a few products and through NumPy's pairwise sum, which adds at
# most 128 numbers in a row and then halves. This covers all of those, and the second-order terms of the error.
_FURTHER_ROUNDINGS = 256


class SumError:
    """An upper limit on the rounding error of a cost or a bound. It is 0 on whole numbers.

    It covers two sums: the one at hand, and the one in `Problem.cost` with which that is compared.
    `longest_sum` is the most terms that the caller adds one after another, if that is more than a row has.
    """

    def __init__(self, problem: Problem, longest_sum: int = 0) -> None:
        self._relative: Cost = 0
        self._absolute: Cost = 0
        self.has_negative_terms = True
        if not is_real(problem):
            return
        facilities = len(problem.flows)
        row_length = min(max(facilities, problem.n), MAX_SIZE)
        roundings = max(row_length, longest_sum) + row_length + 2 * _FURTHER_ROUNDINGS
        positive, negative = _most_of_each_sign(problem)
        # A product that underflows errs by an absolute amount instead.
        underflow = 2 * len(all_terms(problem)) * facilities**2 * _SMALLEST_FLOAT
        self._relative = roundings * UNIT_ROUNDOFF
        self._absolute = self._relative * 2 * min(positive, negative) + underflow
        self.has_negative_terms = negative > 0

    def at(self, value: Cost) -> Cost:
        """Return the most by which a sum that came out as `value` can be wrong."""
        return self._relative * abs(value) + self._absolute


def safely_below(bound: Cost, problem: Problem) -> Cost:
    """Return a minimised problem's lower bound, less all that summing it in floating point can have added."""
    if not is_real(problem):
        return bound
    error = SumError(problem)
    lowered = float(bound - error.at(bound))
    if error.has_negative_terms:
        return lowered
    return max(0.0, lowered)


def rounded_down(value: Fraction) -> float:
    """Return the largest float that is not above the value."""
    nearest = float(value)
    if nearest > value:
        return math.nextafter(nearest, -math.inf)
    return nearest


def rounded_up(value: Fraction) -> float:
    """Return the smallest float that is not below the value."""
    return -rounded_down(-value)


def _most_of_each_sign(problem: Problem) -> tuple[float, float]:
    """Return upper limits on P and N, which hold for every layout."""
    positive = 0.0
    negative = 0.0
    for flows, distances in all_terms(problem):
        entries = entries_of(flows)
        positive_flows = float(entries.sum(where=entries > 0))
        negative_flows = -float(entries.sum(where=entries < 0))
        most_positive, most_negative = _largest_of_each_sign(distances)
        positive += positive_flows * most_positive + negative_flows * most_negative
        negative += positive_flows * most_negative + negative_flows * most_positive
    if problem.linear is not None:
        least, greatest = extremes_by_row(problem.linear)
        positive += float(greatest[greatest > 0].sum())
        negative -= float(least[least < 0].sum())
    if problem.rules.move_cost is not None:
        moving = float(problem.rules.move_cost.sum())
        if problem.maximize:
            negative += moving
        else:
            positive += moving
    return positive, negative


def _largest_of_each_sign(matrix: Matrix) -> tuple[float, float]:
    """Return the sizes of the most positive and the most negative entry, with 0 where there is none."""
    if isinstance(matrix, Formula):
        return matrix.largest, 0.0
    entries = entries_of(matrix)
    return float(entries.max(initial=0)), -float(entries.min(initial=0))


def extremes_by_row(matrix: Matrix) -> tuple[Array, Array]:
    """Return the least and the greatest entry of each row. Each row of a sparse matrix counts as having a zero."""
    if not isinstance(matrix, Sparse):
        entries = entries_of(matrix)
        return entries.min(axis=1), entries.max(axis=1)
    least = np.zeros(len(matrix), matrix.dtype)
    greatest = np.zeros(len(matrix), matrix.dtype)
    np.minimum.at(least, matrix.rows, matrix.values)
    np.maximum.at(greatest, matrix.rows, matrix.values)
    return least, greatest
