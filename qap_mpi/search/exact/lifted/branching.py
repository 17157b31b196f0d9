"""The choice of a line to branch on, and of the children that it is cut into.

A *line* is the pairs of one facility, or of one location. A child takes one of its open pairs, or a *group* of them.

Both choices rest on a guess at how much a child will raise the bound. The relaxation spreads each facility over the
locations, by its *marginals*. Placing it gains the more, the heavier the facility is, the farther the location lies
from the middle of that spread, and the less of the facility is there now. With x for the pair's marginal:

    gain = typical gain  ((shift / typical shift + (load / mean load)^0.4) / 2)^0.85
                         (m (x + 0.003))^-0.3  (1 - x)^0.25

A facility's *load* is the sum of its flows. A pair's *shift* is that load times the squared length of the move, in the
norm of the centred distances. The exponents are a fit to children on grids, plant layouts, clustered sites and random
matrices. It is right to about 20% where the loads are alike, and to a factor of 2 where they differ widely.
"""

import math
from typing import NamedTuple

import numpy as np

from qap_mpi.model.matrices.basics import Array
from qap_mpi.search.exact.lifted.features import centred
from qap_mpi.search.exact.lifted.form import Subproblem

_LOAD_EXPONENT = 0.4
_SHIFT_EXPONENT = 0.85
_MARGINAL_FLOOR = 0.003
_MARGINAL_EXPONENT = 0.3
_REMAINDER_EXPONENT = 0.25

# The *calibration* is the typical gain over the typical shift. At the root it is this for one flow at each facility,
# and falls with the fourth root of their number.
_CALIBRATION_OF_A_MATCHING = 0.21
# A child corrects its parent's calibration by this power of its own gain over the expected one, within limits.
_TRUST_IN_ONE_GAIN = 0.6
_LARGEST_SURPRISE = 5

# The iterations of a subtree grow by e to this power for each typical gain that its root's gap is wider.
GROWTH_OF_A_TREE = 2.0
# A child takes at least so many iterations, and so many more if its gain only just closes it.
_ITERATIONS_OF_AN_EASY_CHILD = 15
_ITERATIONS_OF_A_CLOSE_CHILD = 100
_LARGEST_EXPONENT = 200
# A group whose moves cancel to less than this share of the typical shift gains that much less: the relaxation can mix
# them.
_LEAST_SHIFT_OF_A_GROUP = 0.3


def first_calibration(flows: Array) -> float:
    """Return the calibration at the root."""
    sizes = np.abs(flows).astype(float)
    sizes += sizes.T.copy()
    # With k equal flows at each facility, this ratio of norms is 1 / sqrt(k).
    sparseness = np.linalg.norm(sizes, axis=1).sum() / sizes.sum() if sizes.any() else 1.0
    return _CALIBRATION_OF_A_MATCHING * math.sqrt(sparseness)


def recalibrated(calibration: float, expected_gain: float, gain: float) -> float:
    """Return the calibration for a child's own children, once its gain is known."""
    surprise = min(max(gain / (expected_gain + 1e-9), 1 / _LARGEST_SURPRISE), _LARGEST_SURPRISE)
    return calibration * surprise**_TRUST_IN_ONE_GAIN


class Group(NamedTuple):
    """The pairs of one child, with its expected gain and the expected iterations of its subtree."""

    pairs: Array
    gain: float
    iterations: float


class Outlook:
    """What a node's relaxation says of its children.

    Parameters
    ----------
    problem
        The node's. Its `is_open` has the pairs that are still open after its own bound.
    marginals
        How much of each facility the relaxation has at each location.
    surcharges
        The gain that is already proven for each pair.
    calibration
        The typical gain over the typical shift.
    """

    def __init__(self, problem: Subproblem, marginals: Array, surcharges: Array, calibration: float) -> None:
        self._marginals = marginals / (marginals.sum(axis=1, keepdims=True) + 1e-9)
        self._surcharges = surcharges
        self._is_open = problem.is_open
        values, vectors = np.linalg.eigh(centred(problem.distances))
        self._positions = vectors * np.sqrt(np.abs(values))
        self._centres = self._marginals @ self._positions
        self._loads = np.abs(problem.flows).sum(axis=0) + np.abs(problem.flows).sum(axis=1)

        squares = np.square(self._positions).sum(axis=1) + np.square(self._centres).sum(axis=1)[:, None]
        self._shifts = self._loads[:, None] * np.maximum(squares - 2 * self._centres @ self._positions.T, 0)
        self._typical_shift = float((self._shifts * self._marginals).sum()) / problem.size + 1e-9
        self.typical_gain = calibration * self._typical_shift
        self.gains = self._gains_of(self._shifts, self._marginals, self._loads[:, None]) + surcharges

    def _gains_of(self, shifts: Array, marginals: Array, loads: Array) -> Array:
        by_load = (loads / (self._loads.mean() or 1)) ** _LOAD_EXPONENT
        by_shift = ((shifts / self._typical_shift + by_load) / 2) ** _SHIFT_EXPONENT
        by_marginal = (len(self._marginals) * (marginals + _MARGINAL_FLOOR)) ** -_MARGINAL_EXPONENT
        by_remainder = np.maximum(1 - marginals, 0) ** _REMAINDER_EXPONENT
        return self.typical_gain * by_shift * by_marginal * by_remainder

    def iterations(self, gains: Array, gap: float) -> Array:
        """Return the iterations that children with these gains are expected to take, with their subtrees."""
        exponents = np.minimum(GROWTH_OF_A_TREE * (gap - gains) / self.typical_gain, _LARGEST_EXPONENT)
        return _ITERATIONS_OF_AN_EASY_CHILD + _ITERATIONS_OF_A_CLOSE_CHILD * np.exp(exponents)

    def iterations_of_pairs(self, gap: float) -> Array:
        """Return the expected iterations for each open pair as a child, and zero for the others."""
        return np.where(self._is_open, self.iterations(self.gains, gap), 0)

    def groups(self, pairs: Array, gap: float) -> list[Group]:
        """Return the pairs of a line in groups. Each has several pairs only if it is expected to close at once."""
        facilities, locations = pairs.T
        gains = self.gains[facilities, locations]
        marginals = self._marginals[facilities, locations] + _MARGINAL_FLOOR
        surcharges = self._surcharges[facilities, locations]
        # The products of the pairs' moves. Those of different facilities are at right angles.
        moves = (self._positions[locations] - self._centres[facilities]) * np.sqrt(self._loads[facilities])[:, None]
        products = (moves @ moves.T) * (facilities[:, None] == facilities)

        groups = []
        left = np.argsort(-gains)
        while len(left):
            # A group grows from the easiest pair that is left, by those which move most nearly the same way.
            seed = left[0]
            order = np.concatenate([[seed], left[1:][np.lexsort((-gains[left[1:]], -products[seed, left[1:]]))]])
            prefix_gains = self._gains_of_prefixes(
                products[np.ix_(order, order)], marginals[order], self._loads[facilities[order]]
            )
            prefix_gains += np.minimum.accumulate(surcharges[order])
            # A group must leave something out, or it would be the node again.
            is_good = prefix_gains[: max(len(pairs) - 1, 1)] >= gap
            size = 1 + int(np.flatnonzero(is_good).max(initial=0))
            gain = prefix_gains[size - 1] if size > 1 else gains[seed]
            groups.append(Group(pairs[order[:size]], float(gain), float(self.iterations(gain, gap))))
            left = left[~np.isin(left, order[:size])]
        return groups

    def _gains_of_prefixes(self, products: Array, marginals: Array, loads: Array) -> Array:
        """Return the expected gain of the first pair, of the first two, and so on.

        Within a group the relaxation may mix the pairs, so its shift is that of the shortest mean of their moves. That
        is about the least part that any of the moves has along their plain mean.
        """
        counts = np.arange(1, len(products) + 1)
        along_means = np.cumsum(products, axis=1) / counts  # [move, prefix]
        is_member = counts[:, None] <= counts
        squared_means = np.where(is_member, along_means, 0).sum(axis=0) / counts
        least = np.where(is_member, along_means, math.inf).min(axis=0)
        shifts = np.square(np.maximum(least, 0)) / (squared_means + 1e-9)
        gains = self._gains_of(shifts, np.cumsum(marginals) - _MARGINAL_FLOOR, np.minimum.accumulate(loads))
        return gains * np.minimum(shifts / (_LEAST_SHIFT_OF_A_GROUP * self._typical_shift), 1)


class Line(NamedTuple):
    """The pairs of one facility, or of one location."""

    is_of_facility: bool
    number: int

    def pairs(self, m: int) -> Array:
        """Return its m pairs, in the order of their other member."""
        pairs = np.full((m, 2), self.number)
        pairs[:, int(self.is_of_facility)] = np.arange(m)
        return pairs


def forced_line(is_open: Array) -> Line | None:
    """Return a line with at most one open pair, if there is one."""
    counts = np.concatenate([is_open.sum(axis=1), is_open.sum(axis=0)])
    if counts.min() > 1:
        return None
    return least_line(counts)


def least_line(values: Array) -> Line:
    """Return the line with the least value. The facilities' come first, and then the locations'."""
    side, number = divmod(int(values.argmin()), len(values) // 2)
    return Line(is_of_facility=side == 0, number=number)
