"""The lifted bound in whole numbers, which alone closes a node or bars a pair.

The multipliers are rounded, and the inequality of docs/certificates.md is evaluated exactly. It holds for any whole
multipliers, so their rounding needs no allowance. What must be ruled out is overflow.
"""

import math
from collections.abc import Generator
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from qap_mpi._kernel.exact.assignment import priced_assignment
from qap_mpi._kernel.exact.whole_tables import add_whole_minima
from qap_mpi.model.matrices.basics import Array, exact_magnitude
from qap_mpi.search.exact.lifted.form import Subproblem
from qap_mpi.search.exact.lifted.multipliers import Multipliers, block_count, cut_weights
from qap_mpi.search.exact.lifted.sizes import work_of_a_whole_bound

Record: TypeAlias = dict[str, Any]  # a node's numbers, under their names in a certificate

# The bits of a multiplier, without its sign. The coarse ones halve a certificate, and mostly close a node too.
FINE_BITS = 23
COARSE_BITS = 15
_FUNCTION_BITS = 20  # a factor times a function, summed over 128 functions, is then exact in double precision

# The costs' weight is chosen so that each kind of term stays below its aim.
_AIM_OF_SQUARES = 2.0**43.5
_AIM_OF_TERMS = 2.0**45
# Multipliers are refused if an entry of a table could pass its limit, or the linear term with all its multipliers. A
# pair's cost is then below 2^56 + 127 FAR < 2^61, which the linear assignment takes.
_LARGEST_ENTRY = 2**51
_LARGEST_LINEAR = 2**56
FAR = 2**53
_LONGEST_STEP = 2**61  # lowering a reduced cost to this is safe, and two such steps fit 64 bits
_LARGEST_SHIFT = 63


class WholeMultipliers(NamedTuple):
    """Multipliers in whole numbers. docs/certificates.md defines each."""

    cost_weight: int
    multiplier_weight: int
    shift: int
    functions: Array
    factors: Array
    pair_multipliers: Array
    location_multipliers: Array
    regions: Array
    cuts: Array
    cut_multipliers: Array


class WholeBound(NamedTuple):
    """What whole multipliers prove of a node, in units of 1 / `cost_weight` of the form's."""

    multipliers: WholeMultipliers
    value: int  # no layout of the node costs less
    reduced_costs: Array
    prices: Array
    assignment: Array

    @property
    def bound(self) -> Fraction:
        return Fraction(self.value, self.multipliers.cost_weight)

    def surcharges(self) -> Array:
        """Return for each pair how much more than `value` a layout with it costs at least, by Floyd and Warshall."""
        reduced = np.minimum(self.reduced_costs, _LONGEST_STEP)
        lengths = reduced[np.argsort(self.assignment)]
        np.fill_diagonal(lengths, 0)
        for location in range(len(lengths)):
            np.minimum(lengths, lengths[:, location, None] + lengths[location], out=lengths)
        return reduced + lengths.T[self.assignment]

    def record(self, unit: int) -> Record:
        """Return the node's record. `unit` is the form's."""
        rest = {
            "square_weight": unit,
            "far": FAR,
            "prices": self.prices,
            "assignment": self.assignment.astype(np.uint8),
        }
        return self.multipliers._asdict() | rest


def rounded(multipliers: Multipliers, problem: Subproblem, bits: int) -> WholeMultipliers:
    """Return the multipliers as whole numbers of so many bits."""
    m = problem.size
    whole_type = np.int16 if bits < 16 else np.int32
    largest_whole = 2**bits - 1
    second, first = np.tril_indices(m, -1)
    alpha = multipliers.alpha[first, second]
    beta = multipliers.beta * (1 - np.eye(m, dtype=np.float32))  # no table reads the diagonal
    terms = multipliers.factors.reshape(-1, multipliers.functions.shape[1]) @ multipliers.functions.T
    largest_square = float(np.square(terms).reshape(-1, m * m).sum(axis=0).max())
    # The table of two facilities counts twice.
    largest_multiplier = 2 * max(map(exact_magnitude, (alpha, beta, multipliers.cut_multipliers)))
    largest_cost = max(
        2 * exact_magnitude(problem.flows) * exact_magnitude(problem.distances), exact_magnitude(problem.linear), 1
    )

    largest_ratio = min(_AIM_OF_SQUARES / (largest_square or 1), _AIM_OF_TERMS / (largest_multiplier or 1))
    cost_weight = max(int(min(largest_ratio * multipliers.scale, _AIM_OF_TERMS / largest_cost)), 1)
    ratio = cost_weight / multipliers.scale
    # The 1% covers the rounding of the products below.
    multiplier_weight = max(math.ceil(1.01 * ratio * largest_multiplier / largest_whole), 1)
    to_whole = np.float32(2 * ratio / multiplier_weight)

    function_sizes = np.abs(multipliers.functions).max(axis=0)
    functions = np.rint(multipliers.functions * (2**_FUNCTION_BITS / function_sizes)).astype(np.int32)
    factors = multipliers.factors * (function_sizes * np.float32(ratio**0.5 / 2**_FUNCTION_BITS))
    _, exponent = math.frexp(1.01 * exact_magnitude(factors))
    shift = min(max(bits - exponent, 0), _LARGEST_SHIFT)
    factors = np.rint(np.clip(np.ldexp(factors, shift), -largest_whole, largest_whole)).astype(whole_type)

    cut_multipliers: Array = np.rint(to_whole * multipliers.cut_multipliers).astype(whole_type)
    return WholeMultipliers(
        cost_weight=cost_weight,
        multiplier_weight=multiplier_weight,
        shift=shift,
        functions=functions,
        factors=factors,
        pair_multipliers=np.rint(to_whole * alpha).astype(whole_type),
        location_multipliers=np.rint(to_whole * beta).astype(whole_type),
        regions=multipliers.regions,
        cuts=multipliers.cuts[cut_multipliers > 0],
        cut_multipliers=cut_multipliers[cut_multipliers > 0],
    )


def whole_bound(multipliers: WholeMultipliers, problem: Subproblem) -> Generator[int, None, WholeBound | None]:
    """Evaluate the inequality, and yield the work of each step. Return None if the numbers could overflow."""
    m = problem.size
    cost_weight = multipliers.cost_weight
    weight = multipliers.multiplier_weight
    terms = _terms_of_squares(multipliers, problem.is_open)
    squares = np.einsum("ps,ps->p", terms, terms)
    by_cuts = cut_weights(multipliers.cuts, multipliers.cut_multipliers, m, len(multipliers.regions))
    if not _fits(multipliers, problem, squares, by_cuts):
        return None

    alpha = weight * multipliers.pair_multipliers.astype(np.int64)
    beta = weight * multipliers.location_multipliers.astype(np.int64, order="C")
    by_cuts *= weight
    flows = np.ascontiguousarray(cost_weight * problem.flows)
    distances = np.ascontiguousarray(problem.distances)
    regions = np.ascontiguousarray(multipliers.regions)
    is_open = np.ascontiguousarray(problem.is_open, np.uint8)

    costs = np.ascontiguousarray(cost_weight * problem.linear)
    costs[problem.is_open] -= squares.astype(np.int64)
    costs -= beta.sum(axis=1) - beta.diagonal(axis1=1, axis2=2)
    first_terms = np.concatenate([[0], np.cumsum(problem.is_open.sum(axis=1))]).tolist()
    work = work_of_a_whole_bound(m, len(multipliers.factors))
    for j in range(1, m):
        pairs = slice(block_count(j - 1), block_count(j))
        costs[j] -= alpha[pairs].sum(axis=0)
        products = terms[: first_terms[j]] @ terms[first_terms[j] : first_terms[j + 1]].T
        add_whole_minima(
            costs, j, products, flows, distances, alpha[pairs], beta, by_cuts[pairs], regions, is_open, FAR
        )
        yield work * j // block_count(m - 1)
    costs[~problem.is_open] = FAR

    assignment, prices = priced_assignment(costs)
    reduced_costs = costs - prices
    row_minima = reduced_costs.min(axis=1)
    reduced_costs -= row_minima[:, None]
    value = cost_weight * problem.constant - weight * int(multipliers.cut_multipliers.sum(dtype=np.int64))
    value += sum(prices.tolist()) + sum(row_minima.tolist())
    return WholeBound(multipliers, value, reduced_costs, prices, assignment)


def _terms_of_squares(multipliers: WholeMultipliers, is_open: Array) -> Array:
    """Return h, with a row for each open pair, as whole numbers in double precision."""
    products = multipliers.functions.astype(float) @ multipliers.factors.astype(float).transpose(1, 2, 0)
    terms = products[is_open]
    terms *= 2.0**-multipliers.shift
    return np.floor(terms, out=terms)


def _fits(multipliers: WholeMultipliers, problem: Subproblem, squares: Array, by_cuts: Array) -> bool:
    """Return whether every number on the way is exact. The limits themselves are computed in Python's integers.

    By Cauchy and Schwarz, no partial sum of a product of two terms passes the largest square. So below 2^53 such
    products are exact in double precision, in any order of summation.
    """
    largest_factor_product = exact_magnitude(multipliers.factors) * exact_magnitude(multipliers.functions)
    if largest_factor_product * multipliers.functions.shape[1] >= 2**53:
        return False
    square = int(exact_magnitude(squares))
    alpha = multipliers.multiplier_weight * exact_magnitude(multipliers.pair_multipliers)
    beta = multipliers.multiplier_weight * exact_magnitude(multipliers.location_multipliers)
    cuts = multipliers.multiplier_weight * exact_magnitude(np.abs(by_cuts).sum(axis=1))
    flow = multipliers.cost_weight * exact_magnitude(problem.flows)
    entry = 2 * flow * max(exact_magnitude(problem.distances), 1) + 2 * square + alpha + 2 * beta + cuts
    linear = multipliers.cost_weight * exact_magnitude(problem.linear) + square + problem.size * (alpha + beta)
    weights = max(multipliers.cost_weight, multipliers.multiplier_weight)
    return max(entry, weights) <= _LARGEST_ENTRY and linear <= _LARGEST_LINEAR
