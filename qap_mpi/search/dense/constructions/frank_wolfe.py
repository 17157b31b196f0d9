"""The FAQ method of Vogelstein and others (2015): Frank-Wolfe over the doubly stochastic matrices, then rounding.

The cost extends from permutation matrices to their mixtures X, as

    f(X) = q(X) + <linear, X>,   where q(X) = half the sum over the terms of <a.T X b, X>

and <,> is the sum of the products of entries. Each step finds by linear assignment the permutation that the gradient
favours most, and moves to the best point on the way to it.
"""

import numpy as np

from qap_mpi.model.matrices.basics import Array
from qap_mpi.search.dense.constructions.assignment import assign
from qap_mpi.search.dense.constructions.floats import FloatProblem, in_floats
from qap_mpi.search.dense.problem import DenseProblem
from qap_mpi.search.dense.steps import CALL_WORK, Steps, product

# As many steps as SciPy's FAQ takes at most.
_MOST_STEPS = 30
# A step that goes less than this share of the way ends the descent.
_SHORTEST_STEP = 0.002
# A later use starts at most this share of the way to a random permutation: variety against a good start.
_LARGEST_RANDOM_SHARE = 0.5

# The precisions of the linear assignments. The first has no prices to start from, and so is the slowest.
_FIRST_PRECISION = 1e-2
_LATER_PRECISION = 2e-3
_ROUNDING_PRECISION = 1e-1


def frank_wolfe(problem: DenseProblem, rng: np.random.Generator, earlier_uses: int) -> Steps[Array]:
    """Return the result of a descent: from the uniform matrix at first, and later from random points near it."""
    start = rng.permutation(problem.n)
    weight = 0.0
    if earlier_uses > 0:
        weight = rng.uniform(0, _LARGEST_RANDOM_SHARE)
    return (yield from relax(problem, start, weight))


def relax(problem: DenseProblem, start: Array, weight: float) -> Steps[Array]:
    """Return the best permutation met by a descent from (1 - weight) * the uniform matrix + weight * `start`."""
    floats = yield from problem.once(in_floats)
    descent = _Descent(floats, start)
    yield from descent.begin_at_uniform_matrix()
    if weight != 0:
        yield from descent.step_towards(start, weight)

    prices = np.zeros(problem.n)
    precision = _FIRST_PRECISION
    previous_corner = None
    for _ in range(_MOST_STEPS):
        corner = yield from assign(descent.gradient, precision, prices)
        length = yield from descent.step_towards(corner)
        is_repeated = previous_corner is not None and np.array_equal(corner, previous_corner)
        if length < _SHORTEST_STEP or is_repeated:
            break
        precision = _LATER_PRECISION
        previous_corner = corner
    return (yield from descent.round())


class _Descent:
    """A point X that is a mixture of the uniform matrix and some permutations, which are called its corners.

    X itself is never formed: its gradient and its cost follow from those of the corners.
    """

    def __init__(self, problem: FloatProblem, start: Array) -> None:
        self._problem = problem
        self._n = len(start)
        self._facilities = np.arange(self._n)

        self.gradient = np.zeros((self._n, self._n), np.float32)
        self._cost = 0.0  # f(X)
        self._linear_cost = 0.0  # <linear, X>
        self._corners: list[Array] = []
        self._shares: list[float] = []  # of each corner in X

        self._best_corner = start
        self._best_cost = np.inf

    def begin_at_uniform_matrix(self) -> Steps[None]:
        """Set X to the matrix whose entries are all 1 / n."""
        n = self._n
        for a, b in self._problem.terms:
            self.gradient += np.outer(a.sum(axis=0), b.mean(axis=0))
            yield 2 * n * n
        self._cost = float(self.gradient.sum(dtype=np.float64)) / (2 * n)

        linear = self._problem.linear
        if linear is not None:
            self._linear_cost = float(linear.sum()) / n
            self._cost += self._linear_cost
            self.gradient += linear

    def step_towards(self, corner: Array, length: float | None = None) -> Steps[float]:
        """Move X a share of the way to a permutation P, and return that share. By default it is the best one."""
        corner_gradient, corner_cost = yield from self._gradient_and_cost(corner)
        if corner_cost < self._best_cost:
            self._best_corner = corner
            self._best_cost = corner_cost
            yield corner

        # On the way, f(X + t (P - X)) = f(X) + slope t + curvature t². The slope is <gradient, P - X>, where
        # <gradient, X> = 2 q(X) + <linear, X>. The curvature then follows from t = 1.
        slope = self._sum_along(self.gradient, corner) - (2 * self._cost - self._linear_cost)
        curvature = corner_cost - self._cost - slope
        if length is None:
            length = _best_length(slope, curvature)

        # The gradient is affine in X, so it moves the same share of the way. This is done in place, to save memory.
        corner_gradient -= self.gradient
        corner_gradient *= length
        self.gradient += corner_gradient

        self._cost += length * slope + length**2 * curvature
        if self._problem.linear is not None:
            self._linear_cost += length * (self._sum_along(self._problem.linear, corner) - self._linear_cost)
        self._shares = [share * (1 - length) for share in self._shares]
        self._shares.append(length)
        self._corners.append(corner)
        yield 3 * CALL_WORK + 2 * self._n**2
        return length

    def round(self) -> Steps[Array]:
        """Return the permutation nearest to X, or the best corner if that is as cheap. This ends the descent."""
        # The gradient's memory now holds -X, without the uniform part, which favours no permutation.
        costs = self.gradient
        costs.fill(0)
        for corner, share in zip(self._corners, self._shares, strict=True):
            costs[self._facilities, corner] -= share

        nearest = yield from assign(costs, _ROUNDING_PRECISION)
        _, cost = yield from self._gradient_and_cost(nearest)
        if cost < self._best_cost:
            return nearest
        return self._best_corner

    def _gradient_and_cost(self, p: Array) -> Steps[tuple[Array, float]]:
        """Return the gradient of f at a permutation, and its cost."""
        first, *others = self._problem.terms
        gradient = yield from product(first.a.T, first.b[p])
        for a, b in others:
            gradient += yield from product(a.T, b[p])
        cost = self._sum_along(gradient, p) / 2

        linear = self._problem.linear
        if linear is not None:
            gradient += linear
            cost += self._sum_along(linear, p)
        return gradient, cost

    def _sum_along(self, matrix: Array, p: Array) -> float:
        """Return <matrix, P> for a permutation, summed in double precision."""
        return float(sum(matrix[self._facilities, p].tolist()))


def _best_length(slope: float, curvature: float) -> float:
    """Return the t from 0 to 1 that minimises slope t + curvature t²."""
    if curvature > 0:
        return min(max(-slope / (2 * curvature), 0.0), 1.0)
    # A concave function is least at one end.
    if slope + curvature < 0:
        return 1.0
    return 0.0
