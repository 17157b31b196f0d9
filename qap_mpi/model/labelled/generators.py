"""Test instances. All draw from Schrage's generator, so a seed gives the same instance on every machine."""

import math

import numpy as np

from qap_mpi.model.labelled.instance import Instance
from qap_mpi.model.matrices.basics import Array

# The generator is x -> 16807 x mod (2^31 - 1). Taillard (1991) made his instances with it, from this seed.
_MODULUS = 2**31 - 1
_MULTIPLIER = 16807
TAILLARD_SEED = 123456789

# A flow on a grid is one of these, each as likely as the others.
_GRID_FLOWS = np.array([0, 0, 0, 1, 2, 2, 3, 5, 5, 10])


class _Draws:
    """A stream of random numbers from Schrage's generator."""

    def __init__(self, seed: int) -> None:
        self._state = seed

    def below(self, limit: int, count: int) -> Array:
        """Return floor(limit * x / modulus) for the next `count` states x."""
        states = np.array([self._state], np.int64)
        while len(states) <= count:
            # k steps multiply a state by the multiplier's k-th power, so the first k states give the next k at once.
            jump = pow(_MULTIPLIER, len(states), _MODULUS)
            states = np.concatenate([states, states * jump % _MODULUS])
        self._state = int(states[count])
        return limit * states[1 : count + 1] // _MODULUS

    def symmetric(self, limit: int, n: int) -> Array:
        """Return a symmetric matrix with a zero diagonal, and entries below the limit."""
        matrix = np.zeros((n, n), np.int64)
        matrix[np.triu_indices(n, 1)] = self.below(limit, n * (n - 1) // 2)
        return matrix + matrix.T

    def falling(self, limit: int, count: int) -> Array:
        """Return numbers below the limit, the largest first."""
        return np.flip(np.sort(self.below(limit, count)))

    def permutation(self, n: int) -> Array:
        """Return the numbers below n in a random order."""
        return np.argsort(self.below(_MODULUS, n), kind="stable")


def uniform(n: int, seed: int = TAILLARD_SEED) -> Instance:
    """Return an instance by Taillard's recipe: two symmetric matrices with entries from 0 to 99."""
    draws = _Draws(seed)
    a = draws.symmetric(100, n)
    b = draws.symmetric(100, n)
    return Instance(a, b, name=f"uniform{n}")


def grid(n: int, seed: int = TAILLARD_SEED, columns: int | None = None) -> Instance:
    """Return an instance like nug and sko: A has the Manhattan distances on a grid, and B has small flows."""
    if not columns:
        columns = math.ceil(math.sqrt(n))
    row, column = np.divmod(np.arange(n), columns)
    distances = np.abs(row[:, None] - row) + np.abs(column[:, None] - column)
    flows = _GRID_FLOWS[_Draws(seed).symmetric(len(_GRID_FLOWS), n)]
    return Instance(distances, flows, name=f"grid{n}")


def planted(n: int, seed: int = TAILLARD_SEED) -> tuple[Instance, Array]:
    """Return an instance and an optimal permutation, in the manner of Li and Pardalos.

    Each row of A falls where the same row of B rises, so the identity pays exactly its Gilmore-Lawler prices.
    The sorted rows of A are multiples of one sequence w, which makes the price of facility i at location k a product
    f[i] * g[k], with g[k] = w . (row k of B, sorted). As f falls where g rises, the identity is also the cheapest
    assignment at those prices: it meets the bound. The locations are then renumbered at random.
    """
    draws = _Draws(seed)
    b = draws.symmetric(99, n) + 1  # from 1 to 99, so that each location is strictly nearest to itself
    np.fill_diagonal(b, 0)
    nearest_first = np.argsort(b, axis=1, kind="stable")[:, 1:]

    w = draws.falling(10, n - 1)
    g = np.take_along_axis(b, nearest_first, axis=1) @ w
    f = np.empty(n, np.int64)
    f[np.argsort(g, kind="stable")] = draws.falling(3, n) + 4  # from 6 down to 4
    a = np.zeros((n, n), np.int64)
    np.put_along_axis(a, nearest_first, f[:, None] * w, axis=1)
    cost = int(f @ g)

    optimum = draws.permutation(n)
    inverse = np.argsort(optimum)
    renumbered = b[np.ix_(inverse, inverse)]
    return Instance(a, renumbered, name=f"planted{n}", best_known=cost, lower_bound=cost), optimum
