"""Huge penalties and remote sites. They take up the arithmetic's digits, and mislead a search's temperatures."""

import math
from fractions import Fraction

import numpy as np

from qap_mpi import _kernel
from qap_mpi.model import claims
from qap_mpi.model.matrices.basics import MAX_SIZE, Array, Cost
from qap_mpi.model.matrices.held import MOST_DENSITY_OF_A_GRAPH
from qap_mpi.model.problem import Problem, is_real, is_sparse, with_matrices
from qap_mpi.model.rounding import SumError, rounded_up
from qap_mpi.search.presolve.reductions import ReducedProblem, plain_form
from qap_mpi.search.settings import Settings, is_default_method

# An entry is an outlier if it weighs this many times as much as all of a facility's typical terms.
_OUTLIER_RATIO = 2.0**10
# A matrix is capped only if that makes its largest entry so many times smaller.
_LEAST_SHRINKING = 4
# In `compressed_lengths`, lengths are kept up to this multiple of the usual one, times the ratio of the weights.
# Beyond that, each factor of e adds a small share of the last length that is kept.
_KEPT_LENGTHS = 8
_GROWTH_BEYOND = 1 / 16


def capped(searched: ReducedProblem, settings: Settings) -> ReducedProblem:
    """Return the problem with its outliers lowered to a cap, and with a start that avoids them.

    A layout that meets a capped entry costs more than that start, with or without the cap. All others cost the same
    in both problems, so the optimum is kept. The start knows of no rule, so a problem with rules is left as it is. So
    are whole numbers under the published methods, which search them exactly.
    """
    problem = searched.problem
    if problem.n > MAX_SIZE or problem.rules.given():
        return searched
    if settings.method != "auto" and not is_real(problem):
        return searched
    typical_change = problem.n * claims.typical_term(problem)
    outlier = _OUTLIER_RATIO * typical_change
    if not 0 < outlier < claims.largest_term(problem):
        return searched

    linear = problem.C
    if linear is None:
        linear = np.zeros((len(problem.A), problem.n), problem.A.dtype)
    row_minima = linear.min(axis=1, keepdims=True)
    is_avoided = (linear - row_minima > outlier) | _is_remote(problem.A, problem.B, outlier)
    start = _start_avoiding(is_avoided, problem.fixed)
    excess = _sufficient_excess(problem, start, row_minima, typical_change)

    reduced = problem
    if (linear - row_minima).max().item() > _LEAST_SHRINKING * excess:
        caps = [_at_least(Fraction(least) + excess, problem) for least in row_minima.ravel().tolist()]
        reduced = with_matrices(problem, problem.distances, np.minimum(linear, np.array(caps)[:, None]))
    longest = _longest_distance_needed(problem, excess)
    if longest is not None and problem.B.max().item() > _LEAST_SHRINKING * longest:
        distances = np.minimum(problem.B, _at_least(Fraction(longest), problem))
        reduced = with_matrices(problem, distances, reduced.C, geometry=None)
    if reduced is problem:
        return searched
    return searched._replace(problem=reduced, starts=(start,))


def _sufficient_excess(problem: Problem, start: Array, row_minima: Array, typical_change: float) -> Fraction:
    """Return an amount such that a layout with one term so far above its least value costs more than the start.

    No layout costs less than a floor, so the start's cost less that floor would do. Twice that and a typical change
    leave a margin. The sums are exact: floats cannot tell whole costs apart beyond 2^53.
    """
    floor = sum(map(Fraction, row_minima.ravel().tolist())) - _most_negative_travel(problem)
    cost = problem.cost(start)
    excess = 2 * (Fraction(cost) - floor) + Fraction(typical_change)
    # On real data the margin must also outweigh the rounding in both layouts' costs.
    excess = max(excess, 4 * Fraction(SumError(problem).at(cost)))
    if excess > 1:
        return Fraction(math.ceil(excess))
    return excess


def _has_negative_entries(problem: Problem) -> bool:
    return bool(problem.A.min() < 0 or problem.B.min() < 0)


def _most_negative_travel(problem: Problem) -> Fraction:
    """Return an upper limit on how far below zero the flows times their distances can add up."""
    if not _has_negative_entries(problem):
        return Fraction(0)
    flows = Fraction(float(np.abs(problem.A, dtype=np.float64).sum()))
    if is_real(problem) or flows >= 2**53:
        flows *= 1 + Fraction(1, 2**40)  # more than a pairwise sum can have rounded away
    return flows * Fraction(np.abs(problem.B).max().item())


def _longest_distance_needed(problem: Problem, excess: Fraction) -> int | None:
    """Return a distance over which even the lightest flow costs the excess, or None if distances are not capped."""
    flows = problem.A
    if _has_negative_entries(problem) or not flows.any():
        return None
    # The search for graphs draws remote sites in by itself.
    is_graph = np.count_nonzero(flows) <= MOST_DENSITY_OF_A_GRAPH * problem.n**2
    if is_sparse(problem) or (problem.geometry is not None and is_graph):
        return None
    lightest = flows[flows > 0].min().item()
    return math.ceil(excess / Fraction(lightest))


def _at_least(value: Fraction, problem: Problem) -> Cost:
    """Return the value rounded up to a number of the problem's own type."""
    if is_real(problem):
        return rounded_up(value)
    return math.ceil(value)


def _is_remote(flows: Array, distances: Array, outlier: float) -> Array:
    """Return for each facility and location whether its heaviest flow would mostly be an outlier there."""
    heaviest = np.maximum(flows.max(axis=0), flows.max(axis=1)).astype(np.float64)
    usual_distances = np.maximum(np.median(distances, axis=0), np.median(distances, axis=1))
    return np.outer(heaviest, usual_distances) > outlier


def _start_avoiding(is_avoided: Array, fixed: Array) -> Array:
    """Return a layout that keeps the fixed pairs, and has as few of the avoided pairs as possible."""
    facilities, n = is_avoided.shape
    prices = np.zeros((n, n), np.int64)
    prices[:facilities] = is_avoided
    prices[fixed[:, 0], fixed[:, 1]] = -2 * n
    return _kernel.cheapest_assignment(prices)[:facilities].astype(np.int64)


def range_notes(instance: Problem, settings: Settings) -> list[str]:
    """Return a warning if real data range too widely for the search, even with their outliers capped."""
    if not is_real(instance) or _is_within_range(instance):
        return []
    searched = plain_form(instance, needs_slots=not is_default_method(settings))
    if _is_within_range(capped(searched, settings).problem):
        return []
    return [
        f"a term of the cost can reach {claims.largest_term(instance):.3g}, while a typical one is "
        f"{claims.typical_term(instance):.3g}. "
        "Rounding then hides small gains, so the result may be poor; make the largest entries smaller"
    ]


def _is_within_range(problem: Problem) -> bool:
    return claims.is_resolved(problem, claims.largest_term(problem))


def compressed_lengths(lengths: Array, usual: float, weight_ratio: float) -> Array:
    """Return the lengths, with those far beyond the usual one growing only by their logarithm.

    This changes costs, and so is for a search that takes its costs merely as a guide.
    """
    reach = usual * min(_KEPT_LENGTHS * weight_ratio, _OUTLIER_RATIO)
    if reach <= 0 or lengths.max() <= 2 * reach:
        return lengths
    shortened = reach * (1 + np.log(np.maximum(lengths, reach) / reach) * _GROWTH_BEYOND)
    return np.where(lengths > reach, shortened, lengths)
