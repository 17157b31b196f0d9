"""The doubly nonnegative bound, by the Peaceman-Rachford splitting of Graham, Hu, Im, Li and Wolkowicz (2022).

A permutation matrix, read as a vector x of length n^2, is lifted to Y = x x'. Its cost is <Q, Y>. The relaxation asks
of Y only that it has entries from 0 to 1, and that it is positive semidefinite with the trace n on the *face*: the span
of the permutation matrices. The splitting projects on each of these two sets in turn.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from itertools import count

import numpy as np

from qap_mpi.model.assignment import assignment_bound
from qap_mpi.model.matrices.basics import Array
from qap_mpi.model.rounding import GENEROUS_ROUNDOFF

_DUAL_STEP = 0.9  # the splitting converges for any step below 1
_STEPS_BETWEEN_BOUNDS = 100
_STEPS_FOR_A_BOUND = 6  # computing a bound in double precision takes about as long as so many steps
_EIGENVALUE_MARGIN = 1e-9  # of the matrices' norms: enough for the Cholesky factorisation to succeed
_TINY = 1e-30  # keeps a divisor above zero

Eigensolver = Callable[[Array], tuple[Array, Array]]


def doubly_nonnegative_bounds(
    flows: Array, distances: Array, linear: Array, is_out_of_time: Callable[[float], bool]
) -> Iterator[float]:
    """Yield a bound now and then, for square matrices with zero diagonals. The steps are in single precision."""
    n = len(flows)
    eigensolver = _eigensolver()
    costs = np.kron(flows, distances) + np.diag(linear.ravel())
    costs = (costs + costs.T) / 2
    # Two pairs can both be in a layout if they agree in facility and location, or in neither.
    is_same = np.eye(n, dtype=bool)
    is_possible = np.kron(is_same, is_same) | np.kron(~is_same, ~is_same)
    # What is the same for every permutation would only slow the steps.
    varying_costs = _on_face(costs, n)
    varying_costs -= varying_costs.mean()
    unit = np.linalg.norm(varying_costs) / n + _TINY
    scaled_costs = (varying_costs / unit).astype(np.float32)

    # The start is the mean of all lifted permutations.
    lifted = is_possible.astype(np.float32) / np.float32(n * n - n)
    np.fill_diagonal(lifted, 1 / n)
    duals = np.zeros_like(lifted)
    for step in count(1):
        semidefinite = _nearest_semidefinite(lifted + duals, n, eigensolver)
        duals += _DUAL_STEP * (lifted - semidefinite)
        lifted = np.clip(semidefinite - scaled_costs - duals, 0, 1) * is_possible
        duals += _DUAL_STEP * (lifted - semidefinite)

        is_last = is_out_of_time(_STEPS_FOR_A_BOUND / step)
        if is_last or step % _STEPS_BETWEEN_BOUNDS == 0:
            multipliers = (duals + duals.T).astype(float) * (unit / 2)
            yield _bound_from(multipliers, costs, varying_costs, is_possible, n)
        if is_last:
            return


def _eigensolver() -> Eigensolver:
    """Return SciPy's if it is installed. NumPy's works in double precision, and takes twice as long."""
    try:
        from scipy.linalg import eigh
    except ImportError:
        return np.linalg.eigh
    return partial(eigh, driver="evd", check_finite=False)


def _columns_on_face(matrix: Array, n: int) -> Array:
    """Return each column, read as an n x n matrix, projected on those whose rows and columns all have one sum."""
    x = np.ascontiguousarray(matrix).reshape(n, n, -1)
    projected = x - x.mean(axis=0) - (x.mean(axis=1, keepdims=True) - 2 * x.mean(axis=(0, 1)))
    return projected.reshape(n * n, -1)


def _on_face(matrix: Array, n: int) -> Array:
    """Return a symmetric matrix with both its rows and its columns projected on the face."""
    return _columns_on_face(_columns_on_face(matrix, n).T, n)


def _nearest_semidefinite(matrix: Array, n: int, eigensolver: Eigensolver) -> Array:
    """Return the projection on the positive semidefinite matrices on the face that have the trace n."""
    values, vectors = eigensolver(_on_face(matrix, n))
    # The eigenvalues are projected on a simplex: all fall by one amount, such that the positive ones add up to n.
    shifts = (np.cumsum(values[::-1]) - n) / np.arange(1, n * n + 1, dtype=np.float32)
    values = values - shifts.max()
    root = _columns_on_face(vectors[:, values > 0], n) * np.sqrt(values[values > 0])
    return root @ root.T


def _bound_from(multipliers: Array, costs: Array, varying_costs: Array, is_possible: Array, n: int) -> float:
    """Return the bound that any symmetric matrix Z of multipliers gives, or minus infinity if it is not confirmed.

    The cost is <Q + Z, x x'> - x' Z x. In the first part, each pair of a layout takes one entry for each facility. The
    second part is at most n times the largest eigenvalue of Z on the face.
    """
    projected = _on_face(multipliers, n)
    norms = float(np.linalg.norm(costs) + np.linalg.norm(multipliers))
    largest = float(np.linalg.eigvalsh(projected)[-1]) + _EIGENVALUE_MARGIN * norms
    try:
        # This proves that no eigenvalue is larger, up to the factorisation's own rounding.
        np.linalg.cholesky(largest * np.eye(n * n) - projected)
    except np.linalg.LinAlgError:
        return -math.inf
    entries = np.where(is_possible, varying_costs + multipliers, np.inf).reshape(n, n, n, n)
    prices = entries.min(axis=3).sum(axis=2)
    # The factorisation of size n^2 errs by n^4 roundings of the eigenvalue, which counts n times. No other sum has
    # more than n^4 terms.
    error = GENEROUS_ROUNDOFF * (n**5 * abs(largest) + n**4 * norms)
    return float(costs.sum() / n**2 + assignment_bound(prices) - n * largest - error)
