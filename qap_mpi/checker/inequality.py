"""The bounds that one node's multipliers prove. docs/certificates.md derives them, with the letters used here.

Every step is exact. It is done in the quickest type of number that an upper limit on its results allows.
"""

from typing import Any

import numpy as np

from qap_mpi.checker.problem import Array, Problem
from qap_mpi.checker.records import Invalid, Multipliers

# For each kind of cut on the facilities i < j < l, the signs of its sides ij, il and jl.
_SIGNS = np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]], np.int8)
_SIDES = ((1, 2), (1, 3), (2, 3))  # as columns of `cuts`

# So many products of Python's integers take about a second. Without a limit, a large node could take hours.
_MOST_SLOW_PRODUCTS = 2**24


def node_bounds(problem: Problem, barred: Array, given: Multipliers) -> tuple[int, Array]:
    """Return a bound on the layouts that use no barred pair, and for each pair a bound on those of them that use it."""
    S = given.cost_weight
    W = given.square_weight
    M = given.multiplier_weight

    prices = W * given.prices.astype(object)
    reduced = _linear_table(problem, barred, given) - prices
    row_minima = reduced.min(axis=1)
    reduced -= row_minima[:, None]

    value = S * problem.constant - W * M * given.cut_multipliers.sum(dtype=object) + prices.sum() + row_minima.sum()
    pair_values = value + _surcharges(reduced, given.assignment)
    return divided_upwards(value, S), divided_upwards(pair_values, S)


def divided_upwards(dividend: Any, divisor: int) -> Any:
    """Return the quotient of an integer, or of each in an array, rounded up."""
    return -(-dividend // divisor)


def _linear_table(problem: Problem, barred: Array, given: Multipliers) -> Array:
    """Return L, with the row and column minima of every table T_ij added to it, as Python's integers."""
    size = problem.size
    far = given.square_weight * given.far
    tables = _PairTables(problem, given)
    same_location = np.eye(size, dtype=bool)

    L = tables.linear_part()
    for j in range(1, size):
        T = tables.up_to(j)
        is_unused = same_location | barred[:j, :, None] | barred[j]
        np.copyto(T, far, where=is_unused)  # each row and column has such an entry, so no minimum is above `far`
        row_minima = T.min(axis=2)
        T -= row_minima[:, :, None]
        np.copyto(T, far, where=is_unused)
        L[:j] += row_minima.astype(object)
        L[j] += T.min(axis=1).sum(axis=0, dtype=object)
    L[barred] = far
    return L


class _PairTables:
    """The terms of a node's inequality: L as it begins, and the table T_ij of each two facilities i < j."""

    def __init__(self, problem: Problem, given: Multipliers) -> None:
        self._problem = problem
        self._given = given
        size = problem.size

        # h has a row for each pair (i, a). By Cauchy and Schwarz, no part of a sum in G exceeds G's diagonal.
        h = _square_terms(given)
        h = h.astype(_integer_type(_largest(h) ** 2 * max(h.shape[1], 1)), copy=False)
        self._diagonal_of_G = (h * h).sum(axis=1).reshape(size, size)
        largest_of_G = _largest(self._diagonal_of_G)
        self._h = h.astype(_product_type(largest_of_G), copy=False)

        w = _side_weights(given, size)
        largest_of_cuts = _largest(np.abs(w).sum(axis=2))
        self._w = w.astype(_product_type(largest_of_cuts), copy=False)
        v = given.regions.astype(np.int8)
        self._same_side = (v[:, :, None] * v[:, None, :]).reshape(len(v), size**2).astype(self._w.dtype)

        largest_of_multipliers = _largest(given.pair_multipliers) + 2 * _largest(given.location_multipliers)
        largest_entry = 2 * given.cost_weight * _largest(problem.flows) * _largest(problem.distances)
        largest_entry += given.square_weight * (
            2 * largest_of_G + given.multiplier_weight * (largest_of_multipliers + largest_of_cuts) + abs(given.far)
        )
        # Twice that, since a row's minimum is subtracted from its entries.
        self._type = _integer_type(2 * largest_entry)
        self._weighted_flows = (given.cost_weight * problem.flows).astype(self._type)
        self._distances = problem.distances.astype(self._type)
        self._alpha = given.pair_multipliers.astype(self._type)
        self._beta = given.location_multipliers.astype(self._type)

    def linear_part(self) -> Array:
        """Return L before any minima are added, as Python's integers."""
        given = self._given
        multipliers = self._beta.sum(axis=1, dtype=object) - self._beta.diagonal(axis1=1, axis2=2).astype(object)
        for j in range(1, self._problem.size):
            multipliers[j] += self._alpha_up_to(j).sum(axis=0, dtype=object)
        taken_out = self._diagonal_of_G.astype(object) + given.multiplier_weight * multipliers
        return given.cost_weight * self._problem.linear - given.square_weight * taken_out

    def up_to(self, j: int) -> Array:
        """Return T_ij[a, b] for all i < j, with the axes i, a and b."""
        size = self._problem.size
        shape = (j, size, size)
        G = _product(self._h[: j * size], self._h[j * size : (j + 1) * size].T).reshape(shape)
        cuts = _product(self._w[:j, j], self._same_side).reshape(shape)

        T = self._alpha_up_to(j)[:, None, :] + self._beta[j]
        T += self._beta[:j].transpose(0, 2, 1)
        T -= cuts.astype(self._type, copy=False)
        T *= self._given.multiplier_weight
        T -= 2 * G.astype(self._type, copy=False)
        T *= self._given.square_weight
        T += self._weighted_flows[:j, j, None, None] * self._distances
        T += self._weighted_flows[j, :j, None, None] * self._distances.T
        return T

    def _alpha_up_to(self, j: int) -> Array:
        first_row = j * (j - 1) // 2
        return self._alpha[first_row : first_row + j]


def _square_terms(given: Multipliers) -> Array:
    """Return h, with a row for each pair of a facility and a location, and a column for each square."""
    rank, size, function_count = given.factors.shape
    number_type = _product_type(_largest(given.factors) * _largest(given.functions) * max(function_count, 1))
    factors = given.factors.reshape(rank * size, function_count).astype(number_type)
    h = _product(factors, given.functions.T.astype(number_type))
    h >>= given.shift
    return h.reshape(rank, size**2).T


def _side_weights(given: Multipliers, size: int) -> Array:
    """Return w[i, j, r]: the signed sum of the multipliers of those cuts of region r that have the side ij."""
    cuts = given.cuts
    number_type = _integer_type(given.cut_multipliers.sum(dtype=object))
    multipliers = given.cut_multipliers.astype(number_type)
    w = np.zeros((size, size, len(given.regions)), number_type)
    for side, (start, end) in enumerate(_SIDES):
        np.add.at(w, (cuts[:, start], cuts[:, end], cuts[:, 0]), multipliers * _SIGNS[cuts[:, 4], side])
    return w


def _surcharges(reduced: Array, assignment: Array) -> Array:
    """Return for each pair a least sum of the reduced costs, which are not negative, in a layout that uses it."""
    # The shortest paths between locations, by Floyd and Warshall's method. No sum exceeds two steps.
    paths = reduced[np.argsort(assignment)].astype(_integer_type(2 * _largest(reduced)))
    np.fill_diagonal(paths, 0)
    for via in range(len(paths)):
        paths = np.minimum(paths, paths[:, via, None] + paths[via])
    return reduced + paths[:, assignment].T.astype(object)


def _largest(array: Array) -> int:
    """Return the largest absolute value, but at least 1, so that a product of such limits also limits each factor."""
    return max(int(array.max(initial=1)), -int(array.min(initial=0)))


def _integer_type(largest: int) -> np.dtype[Any]:
    """Return the quickest type of integers that holds all numbers up to this absolute value."""
    if largest < 2**63:
        return np.dtype(np.int64)
    return np.dtype(object)


def _product_type(largest: int) -> np.dtype[Any]:
    """Return the quickest type for a matrix product in which no entry, term or partial sum exceeds this absolute value.

    Every whole number below 2^53 is a float, so then nothing is rounded, in whatever order the terms are added.
    """
    if largest < 2**53:
        return np.dtype(np.float64)
    return _integer_type(largest)


def _product(left: Array, right: Array) -> Array:
    """Return, as integers, the product of two matrices that have their `_product_type`."""
    if left.dtype != object:
        return (left @ right).astype(np.int64, copy=False)
    if left.size * right.shape[1] > _MOST_SLOW_PRODUCTS:
        raise Invalid("its numbers are too large for a node of this size: a matrix product could exceed 2^63")
    return left @ right
