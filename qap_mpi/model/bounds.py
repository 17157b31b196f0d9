"""Bounds on the cost of any solution."""

import numpy as np

from qap_mpi import _kernel
from qap_mpi.model.basics import Array, Cost
from qap_mpi.model.instance import Instance, is_real, reaches, sense


def gilmore_lawler(instance: Instance) -> Cost:
    """A lower bound, or an upper bound when maximising.

    Facility i at location k costs at least its flows in rising order times the distances in falling order.
    The bound is the cheapest assignment at those prices.
    """
    sign, spare = sense(instance.maximize), instance.n - len(instance.A)
    a, b = np.pad(sign * instance.A, (0, spare)), instance.B
    prices = _product(np.sort(off_diagonal(a)), np.sort(off_diagonal(b))[:, ::-1].T)
    prices += np.outer(a.diagonal(), b.diagonal())
    if instance.C is not None:
        prices[: len(instance.C)] += sign * instance.C
    held, taken = instance.fixed.T
    open_prices = np.ascontiguousarray(np.delete(np.delete(prices, held, axis=0), taken, axis=1))
    cheapest = open_prices[np.arange(len(open_prices)), _kernel.cheapest_assignment(open_prices)]
    return sign * (prices[held, taken].sum() + cheapest.sum()).item()


def sorted_products(instance: Instance) -> Cost:
    """Weaker than Gilmore and Lawler's bound, but quick at any size. An isomorphism meets it.

    The flows in rising order meet the distances in falling order, wherever they stand.
    """
    sign, spare = sense(instance.maximize), instance.n - len(instance.A)
    a, b = np.pad(sign * instance.A, (0, spare)), instance.B
    bound = sum(np.sort(part(a), axis=None) @ np.sort(part(b), axis=None)[::-1] for part in (off_diagonal, np.diagonal))
    if instance.C is not None:
        bound += (sign * instance.C).min(axis=1).sum()
    return sign * np.asarray(bound).item()


def off_diagonal(matrix: Array) -> Array:
    """Each row without its diagonal entry."""
    n = len(matrix)
    return matrix[~np.eye(n, dtype=bool)].reshape(n, n - 1)


def _product(x: Array, y: Array) -> Array:
    """Through floating point where that is exact, since NumPy multiplies integer matrices slowly."""
    if float(np.abs(x).max(initial=0)) * float(np.abs(y).max(initial=0)) * len(y) < 2**53:
        return (x.astype(np.float64) @ y.astype(np.float64)).astype(x.dtype)
    return x @ y


def tightest_bound(instance: Instance, computed: Cost) -> Cost:
    """The better of a computed bound and the published one."""
    known = [bound for bound in (computed, instance.lower_bound) if bound is not None]
    return max(known, key=lambda bound: sense(instance.maximize) * bound)


def could_be_a_cost(value: Cost, instance: Instance) -> bool:
    """Whether the value lies between the cheapest and the dearest pairing of the entries of A with those of B."""
    if not is_real(instance) and value != int(value):
        return False
    a, b = np.sort(instance.A, axis=None).astype(np.float64), np.sort(instance.B, axis=None).astype(np.float64)
    low, high = a @ b[::-1], a @ b
    if instance.C is not None:
        low, high = low + instance.C.min(axis=1).sum(), high + instance.C.max(axis=1).sum()
    return bool(reaches(float(low), value) and reaches(float(value), float(high)))
