"""A problem as the lifted bound takes it: square, with zero diagonals, and in whole numbers of a safe size.

Where the data is whole and not huge, this is exactly the root problem of docs/certificates.md.
"""

import hashlib
import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from qap_mpi.model.fixing import free_part
from qap_mpi.model.matrices.basics import Array, Cost, exact_magnitude
from qap_mpi.model.problem import Problem, is_real, rounding_allowance
from qap_mpi.model.rounding import rounded_down
from qap_mpi.search.exact.form import error_in_double_precision
from qap_mpi.search.exact.lifted.features import resemblance_to_distances
from qap_mpi.search.structure.properties import is_symmetric

# The bits of a flow times a distance, and of a linear cost. They leave room in 64 bits for the multipliers, and for the
# sums over all pairs.
_PRODUCT_BITS = 38
_LINEAR_BITS = 44
# If the entries of a table are off by e, its row minima are too, and the column minima that remain by 2e. So this
# multiple of the rounding also covers a checker that works on the exact data.
_ROUNDINGS_IN_A_BOUND = 3
# Changes with the meaning of what checkpoints store, so that an older one is not misread.
_VERSION = b"lifted 1"


class Subproblem(NamedTuple):
    """What is left of a `WholeForm` when some facilities are placed. A layout costs `constant` more than here."""

    facilities: Array  # their numbers in the form
    locations: Array
    flows: Array
    distances: Array
    linear: Array
    constant: int
    is_open: Array  # the pairs that are not barred

    @property
    def size(self) -> int:
        return len(self.facilities)


class WholeForm:
    """The free facilities, and dummies for the spare locations, on the free locations.

    A layout's true cost is a constant plus `unit` times its cost in `flows`, `distances` and `linear`, to within a
    slack. The slack is zero unless the data had to be rounded. All bounds are in the problem's own costs.

    Attributes
    ----------
    is_transposed : whether facilities and locations have changed roles, because the flows look more like distances.
    allowed : whether each facility may take each location.
    floor, highest_cost : costs below and about above that of every layout.
    digest : tells whether a checkpoint's nodes are of this form.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        part = free_part(problem.A, problem.B, problem.C, problem.fixed)
        self._facilities = part.facilities
        self._locations = part.locations
        self._constant = part.constant
        self.size = len(part.locations)
        dummies = self.size - len(part.facilities)

        allowed = np.ones((len(problem.flows), problem.n), bool)
        allowed[tuple(problem.rules.forbidden_pairs.T)] = False
        allowed = allowed[np.ix_(part.facilities, part.locations)]
        allowed = np.pad(allowed, ((0, dummies), (0, 0)), constant_values=True)

        flows = np.pad(part.a, (0, dummies))
        distances = part.b.copy()
        linear = np.outer(flows.diagonal(), distances.diagonal())
        if part.linear is not None:
            linear[: len(part.linear)] += part.linear
        linear[~allowed] = 0  # a penalty there would only use up digits
        np.fill_diagonal(flows, 0)
        np.fill_diagonal(distances, 0)

        self.is_transposed = resemblance_to_distances(flows) > resemblance_to_distances(distances)
        if self.is_transposed:
            self.exact = _Matrices(distances, flows, linear.T)
            self.allowed = np.ascontiguousarray(allowed.T)
        else:
            self.exact = _Matrices(flows, distances, linear)
            self.allowed = allowed

        self.step = 0 if is_real(problem) else _step_of_costs(self.exact)
        self._round()
        self.digest = self._digest()

    def _round(self) -> None:
        """Set the whole matrices, their `unit` and the slack."""
        flow_exponent, distance_exponent = _exponents(self.exact)
        self.unit = Fraction(2) ** (flow_exponent + distance_exponent)
        self.flows, flow_error = _in_units(self.exact.flows, flow_exponent)
        self.distances, distance_error = _in_units(self.exact.distances, distance_exponent)
        self.linear, linear_error = _in_units(self.exact.linear, flow_exponent + distance_exponent)

        # |a b - a' b'| <= |a'| |b - b'| + |a - a'| |b|, and a flow of zero is never rounded.
        sum_of_flows = int(np.abs(self.flows).sum())
        longest = int(exact_magnitude(self.distances))
        flow_count = int(np.count_nonzero(self.exact.flows))
        error = sum_of_flows * distance_error + flow_count * flow_error * (longest + distance_error)
        error += self.size * linear_error
        self._slack: Fraction = _ROUNDINGS_IN_A_BOUND * error * self.unit + error_in_double_precision(self.problem)
        sum_of_sizes = sum_of_flows * longest + self.size * int(exact_magnitude(self.linear))
        self.floor = self.cost_bound(-sum_of_sizes)
        self.highest_cost = self.bound(Fraction(self._constant) + self.unit * sum_of_sizes + self._slack)

    def _digest(self) -> str:
        digest = hashlib.sha256(_VERSION + repr((self._constant, self.is_transposed)).encode())
        for matrix in (*self.exact, self.allowed):
            digest.update(matrix.tobytes())
        return digest.hexdigest()

    def threshold(self, cost: Cost) -> Cost:
        """Return the most that a layout can cost if it is better than this cost."""
        if self.step:
            return cost - self.step
        return math.nextafter(cost - rounding_allowance(cost), math.inf)

    def bound(self, floor: Cost | Fraction) -> Cost:
        """Return the least that a layout can cost if it costs at least `floor`, which may be -inf."""
        if floor == -math.inf:
            return self.floor
        if self.step:
            return self._constant + self.step * math.ceil((Fraction(floor) - self._constant) / self.step)
        return rounded_down(Fraction(floor))

    def cost_bound(self, whole_bound: int | Fraction) -> Cost:
        """Return the bound on the true cost that follows from one on the cost in the whole matrices."""
        return self.bound(Fraction(self._constant) + self.unit * whole_bound - self._slack)

    def whole_limit(self, threshold: Cost) -> Fraction:
        """Return the most that a layout costs in the whole matrices if its true cost is at most the threshold."""
        return (Fraction(self._highest_cost_up_to(threshold)) - Fraction(self._constant) + self._slack) / self.unit

    def _highest_cost_up_to(self, threshold: Cost) -> Cost:
        if not self.step:
            return threshold
        return self._constant + self.step * math.floor((Fraction(threshold) - self._constant) / self.step)

    def subproblem(self, placed: Array, is_open: Array) -> Subproblem:
        """Return what is left by these pairs of facility and location. `is_open` is over the rest."""
        part = free_part(self.flows, self.distances, self.linear, placed)
        assert part.linear is not None
        return Subproblem(part.facilities, part.locations, part.a, part.b, part.linear, int(part.constant), is_open)

    def layout(self, found: Array) -> Array:
        """Return the problem's layout for a permutation of this form."""
        if self.is_transposed:
            found = np.argsort(found)
        layout = np.empty(len(self.problem.flows), np.int64)
        layout[self._facilities] = self._locations[found[: len(self._facilities)]]
        layout[self.problem.fixed[:, 0]] = self.problem.fixed[:, 1]
        return layout


class _Matrices(NamedTuple):
    """The square problem in its own numbers."""

    flows: Array
    distances: Array
    linear: Array


def _step_of_costs(matrices: _Matrices) -> int:
    """Return a number of which every layout's cost in these whole matrices is a multiple."""
    flows = matrices.flows.astype(object)
    distances = matrices.distances.astype(object)
    if is_symmetric(matrices.flows) or is_symmetric(matrices.distances):
        of_products = math.gcd(*(flows + flows.T).flat) * math.gcd(*(distances + distances.T).flat) // 2
    else:
        of_products = math.gcd(*flows.flat) * math.gcd(*distances.flat)
    return math.gcd(of_products, *matrices.linear.ravel().tolist()) or 1


def _exponents(matrices: _Matrices) -> tuple[int, int]:
    """Return the powers of two in whose units the flows and the distances are to be counted."""
    flow_bits, distance_bits, linear_bits = (math.frexp(exact_magnitude(matrix))[1] for matrix in matrices)
    if matrices.flows.dtype.kind == "f":
        flow_exponent = flow_bits - _PRODUCT_BITS // 2
        distance_exponent = distance_bits - _PRODUCT_BITS // 2
        if not matrices.flows.any() or not matrices.distances.any():
            # Without products the linear term alone sets the unit, and the other matrix must merely fit.
            return _without_products(matrices, flow_exponent, distance_exponent, linear_bits - _LINEAR_BITS)
    else:
        # The larger matrix gives up its bits first.
        kept_flow_bits = min(flow_bits, max(_PRODUCT_BITS - distance_bits, _PRODUCT_BITS // 2))
        flow_exponent = flow_bits - kept_flow_bits
        distance_exponent = max(distance_bits + kept_flow_bits - _PRODUCT_BITS, 0)
    if matrices.linear.any():
        flow_exponent = max(flow_exponent, linear_bits - _LINEAR_BITS - distance_exponent)
    return flow_exponent, distance_exponent


def _without_products(
    matrices: _Matrices, flow_exponent: int, distance_exponent: int, unit_exponent: int
) -> tuple[int, int]:
    """Return exponents with the given sum, of which only that of a matrix of zeros has changed."""
    if matrices.flows.any():
        return flow_exponent, unit_exponent - flow_exponent
    return unit_exponent - distance_exponent, distance_exponent


def _in_units(matrix: Array, exponent: int) -> tuple[Array, Fraction]:
    """Return the matrix in whole units of 2^exponent, and a limit on the error of an entry in those units."""
    if matrix.dtype.kind == "f":
        whole = np.rint(np.ldexp(matrix, -exponent))
        is_exact = np.array_equal(np.ldexp(whole, exponent), matrix)
        return np.ascontiguousarray(whole, np.int64), Fraction(0 if is_exact else 1, 2)
    whole = matrix >> exponent
    is_exact = np.array_equal(whole << exponent, matrix)
    return np.ascontiguousarray(whole), Fraction(0 if is_exact else 1)
