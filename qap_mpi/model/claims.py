"""What may be said of a cost. Every claim is decided here, on a cost that `Problem.cost` has recomputed."""

from decimal import ROUND_UP, Context
from typing import NamedTuple

import numpy as np

from qap_mpi.model.matrices.basics import Array, Cost
from qap_mpi.model.matrices.geometry import Formula
from qap_mpi.model.matrices.held import Matrix, largest_entry
from qap_mpi.model.matrices.sparse import Sparse
from qap_mpi.model.problem import Problem, all_terms, is_real, reaches, rounding_allowance, sense
from qap_mpi.text import cost_text

# A move changes about n terms of the cost. An error above this share of n typical terms could hide such a change.
_LARGEST_ROUNDING = 1e-3
# A typical entry is the median of so many rows, which is quick at any size.
_SAMPLE_ROWS = 64
# Files and summaries give real costs to about 10 to 12 digits.
_PRECISION_OF_A_STATED_COST = 1e-9

RANGE_LIMIT = (
    "a proof is not possible, since the real data range so widely that rounding would hide a change of layout. "
    "Make the largest entries smaller, or forbid the pairs that they stand for"
)


class Verdict(NamedTuple):
    """How good a cost is known to be."""

    bound: Cost  # the tightest that holds; an upper bound when maximising
    optimal_by: str | None  # "proof" (this run's own bound or exact search), "published bound", or None
    notes: list[str]
    bound_by: str = "proof"


def judge(problem: Problem, cost: Cost, computed_bound: Cost, published: Cost | None, is_proven: bool) -> Verdict:
    """Return the verdict on a cost, from this run's bound, a published bound, and whether an exact search ended.

    A published bound is a lower one, and counts only until a cost beats it.
    """
    notes = []
    if published is not None and problem.maximize:
        notes.append("the lower bound says nothing about the highest cost, and was not used")
        published = None
    elif published is not None and not reaches(published, cost):
        notes.append(f"the cost is below the stated lower bound {cost_text(published)}, which was dropped")
        published = None

    if is_proven or meets_bound(problem, cost, computed_bound):
        return Verdict(cost, "proof", notes)
    if published is not None and meets_bound(problem, cost, published):
        return Verdict(published, "published bound", notes, "published bound")
    if published is not None and published > computed_bound:
        return Verdict(published, None, notes, "published bound")
    return Verdict(computed_bound, None, notes)


def bound_gap(cost: Cost, bound: Cost) -> float | None:
    """Return the distance from the bound to the cost in percent of the bound; None unless they have one sign."""
    if cost == bound:
        return 0.0
    if min(cost, bound) <= 0 <= max(cost, bound):
        return None
    return 100 * abs(cost - bound) / abs(bound)


def bound_text(cost: Cost, bound: Cost, maximize: bool) -> str:
    """Return the words for how far from the optimum a cost can be. A percentage is rounded up, to stay true."""
    side = "below" if maximize else "above"
    gap = bound_gap(cost, bound)
    if gap is None:
        return f"at most {cost_text(abs(cost - bound))} {side} the optimum"
    percent = Context(prec=3, rounding=ROUND_UP).create_decimal(repr(gap)).normalize()
    return f"at most {percent:f}% {side} the optimum"


def meets_bound(problem: Problem, cost: Cost, bound: Cost) -> bool:
    """Return whether the bound proves the cost optimal. A cost that beats a bound only shows it to be wrong."""
    if not is_real(problem):
        return cost == bound
    return abs(cost - bound) <= rounding_allowance(bound) and is_resolved(problem, bound)


def meets_target(problem: Problem, cost: Cost, target: Cost | None) -> bool:
    """Return whether there is a target, and the cost is as good."""
    return target is not None and bool(reaches(cost, target, problem.maximize))


def is_resolved(problem: Problem, cost: Cost) -> bool:
    """Return whether the allowance for rounding in a cost of this size is too little to hide a change of layout."""
    return hides_no_change(problem, rounding_allowance(cost))


def hides_no_change(problem: Problem, error: float) -> bool:
    """Return whether an error of this size is small beside what a move typically changes."""
    return not is_real(problem) or error <= _LARGEST_ROUNDING * typical_term(problem) * problem.n


def is_stated_cost(cost: Cost, stated: Cost) -> bool:
    """Return whether a file's cost is this one. Real costs are printed with fewer digits than they have."""
    if isinstance(cost, float):
        return abs(cost - stated) <= _PRECISION_OF_A_STATED_COST * abs(cost)
    return cost == stated


def saving(problem: Problem, start: Array, permutation: Array) -> Cost:
    """Return how much better the permutation is than the start."""
    return sense(problem.maximize) * (problem.cost(start) - problem.cost(permutation))


def typical_term(problem: Problem) -> float:
    """Return the size of a median flow times a median distance, in the product of the cost where that is least.

    Where every product is zero, it is the size of a median entry of the linear term.
    """
    products = [_typical_entry(flows) * _typical_entry(distances) for flows, distances in all_terms(problem)]
    if any(products):
        return min(product for product in products if product > 0)
    if problem.linear is None:
        return 0.0
    return _typical_entry(problem.linear)


def largest_term(problem: Problem) -> float:
    """Return the greatest size that one term of the cost can have."""
    sizes = [largest_entry(flows) * largest_entry(distances) for flows, distances in all_terms(problem)]
    if problem.linear is not None:
        sizes.append(largest_entry(problem.linear))
    return max(sizes)


def _typical_entry(matrix: Matrix) -> float:
    """Return the median size of a sample of the entries that are not zero, or 0 if there is none."""
    entries = _sample_of(matrix)
    sizes = np.abs(entries[entries != 0], dtype=np.float64)
    if len(sizes) == 0:
        return 0.0
    middle = (len(sizes) - 1) // 2
    return float(np.partition(sizes, middle)[middle])


def _sample_of(matrix: Matrix) -> Array:
    if isinstance(matrix, Sparse):
        return matrix.values
    if isinstance(matrix, Formula):
        these, those = np.random.default_rng(0).integers(len(matrix), size=(2, _SAMPLE_ROWS**2))
        return matrix.between(these, those)
    stride = (len(matrix) + _SAMPLE_ROWS - 1) // _SAMPLE_ROWS
    if matrix[::stride].any():
        return matrix[::stride]
    return matrix
