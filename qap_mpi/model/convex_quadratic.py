"""QPB, the convex quadratic bound of Anstreicher and Brixius (2001).

Write a permutation matrix as X = 1/n + U Z W', where the columns of U and W are the eigenvectors of the centred flows
and distances. Z is then orthogonal, and for symmetric matrices the cost is

    constant + <linear, X> + the sum of curvature[i, j] Z[i, j]^2,

with every curvature at least 0. This is convex, so its tangent at any Z lies below it, and the least value of the
tangent over the permutations is a linear assignment. ADMM looks for the Z whose tangent gives the best bound.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from qap_mpi.model.assignment import assignment_bound
from qap_mpi.model.matrices.basics import Array
from qap_mpi.model.rounding import GENEROUS_ROUNDOFF

# Each round has twice the steps of the one before, and so takes about this multiple of all the time so far.
_FIRST_STEPS = 4
_WORK_OF_THE_NEXT_ROUND = 1.5
# ADMM converges sooner if each step overshoots, by a factor between 1.5 and 1.8.
_OVER_RELAXATION = 1.7
# The error term is of first order in the eigenvectors' error, and holds only while that is small.
_LARGEST_EIGEN_ERROR = 1e-3
_TINY = 1e-30  # keeps divisors above zero


class _Eigenpairs(NamedTuple):
    """The eigenpairs of a centred matrix in rising order, without that of the vector of ones."""

    values: Array
    vectors: Array
    error: float  # how far they are from exact ones, relative to the matrix's norm


def convex_quadratic_bounds(
    flows: Array, distances: Array, linear: Array, is_out_of_time: Callable[[float], bool]
) -> Iterator[float]:
    """Yield a bound after each round of ADMM, for square matrices with zero diagonals."""
    n = len(flows)
    norms = float(np.linalg.norm(flows) * np.linalg.norm(distances))
    least_skew_cost = _least_skew_cost(flows, distances)
    flows = (flows + flows.T) / 2
    distances = (distances + distances.T) / 2
    of_flows = _eigenpairs(flows)
    of_distances = _eigenpairs(-distances)  # negated, so that they come in falling order
    eigen_error = of_flows.error + of_distances.error
    if not eigen_error < _LARGEST_EIGEN_ERROR:
        return

    u = of_flows.vectors
    w = of_distances.vectors
    rising = of_flows.values
    falling = -of_distances.values
    curvature = _curvature(rising, falling)
    # Centring the matrices leaves these parts of the cost.
    linear = linear + np.outer(flows.sum(axis=1), distances.sum(axis=1)) * (2 / n)
    constant = least_skew_cost + rising @ falling - flows.sum() * distances.sum() / n**2

    penalty = 2 * curvature.mean() + _TINY
    linear_in_bases = u.T @ linear @ w
    x = np.full((n, n), 1 / n)
    duals = np.zeros((n, n))
    z = np.zeros_like(curvature)
    steps = _FIRST_STEPS
    while True:
        for _ in range(steps):
            z = (penalty * (u.T @ (x - duals) @ w) - linear_in_bases) / (2 * curvature + penalty)
            unclipped = _OVER_RELAXATION * (u @ z @ w.T + 1 / n) + (1 - _OVER_RELAXATION) * x + duals
            x = np.maximum(unclipped, 0)
            duals = np.minimum(unclipped, 0)

        # The tangent of c Z^2 at z is 2 c z Z - c z^2.
        slope = 2 * curvature * z
        tangent_offset = (slope * z).sum() / 2
        least_tangent = assignment_bound(linear + u @ slope @ w.T)
        # The norms of all that the eigenvectors multiply. A permutation matrix has the norm sqrt(n).
        affected = 8 * norms + tangent_offset + math.sqrt(n) * (4 * np.linalg.norm(slope) + np.linalg.norm(linear))
        yield float(constant - tangent_offset + least_tangent - eigen_error * affected)

        if is_out_of_time(_WORK_OF_THE_NEXT_ROUND):
            return
        steps *= 2


def _least_skew_cost(flows: Array, distances: Array) -> float:
    """Return a bound on the cost of the skew parts, which meet only each other: at worst in opposite order."""
    rising = np.sort(flows - flows.T, axis=None)
    falling = np.sort(distances.T - distances, axis=None)[::-1]
    return rising @ falling / 4


def _eigenpairs(matrix: Array) -> _Eigenpairs:
    """Return the eigenpairs of a symmetric matrix after centring. They are not trusted: their error is measured."""
    n = len(matrix)
    norm = np.linalg.norm(matrix) + _TINY
    centred = matrix - matrix.mean(axis=0) - matrix.mean(axis=1)[:, None] + matrix.mean()
    # Adding a constant gives the vector of ones the largest eigenvalue, so that it comes last.
    values, vectors = np.linalg.eigh(centred + 2 * norm / n)
    values = values[:-1]
    vectors = vectors[:, :-1]
    off_orthonormal = np.linalg.norm(vectors.T @ vectors - np.eye(n - 1))
    along_ones = np.linalg.norm(vectors.sum(axis=0))
    residual = np.linalg.norm((vectors * values) @ vectors.T - centred) / norm
    return _Eigenpairs(values, vectors, float(off_orthonormal + 2 * along_ones + residual + GENEROUS_ROUNDOFF * n**2))


def _curvature(rising: Array, falling: Array) -> Array:
    """Return the reduced costs of the assignment problem with the costs rising[i] * falling[j].

    The identity solves it. Its dual prices are taken midway in the range in which they are feasible.
    """
    price_steps = np.diff(falling) * (rising[1:] + rising[:-1]) / 2
    prices = np.cumsum(np.r_[0, price_steps])
    return np.maximum(rising[:, None] * (falling - falling[:, None]) + prices[:, None] - prices, 0)
