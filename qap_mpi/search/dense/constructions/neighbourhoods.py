"""A start for graph matching, from what each vertex's surroundings look like.

Low cost means that the large entries of b meet the small ones of a, so the graphs to match are -a and b.
"""

import numpy as np

from qap_mpi.model.matrices.basics import Array
from qap_mpi.search.dense.constructions.assignment import assign
from qap_mpi.search.dense.constructions.floats import in_floats
from qap_mpi.search.dense.constructions.frank_wolfe import relax
from qap_mpi.search.dense.constructions.isomorphism import isomorphism
from qap_mpi.search.dense.problem import DenseProblem
from qap_mpi.search.dense.steps import Steps, product

_PRECISION = 1e-2
# Frank-Wolfe starts this share of the way to the match by profiles: trust in it against freedom to mend it.
_FIRST_TRUST = 0.5
_LATER_TRUST_RANGE = (0.1, 0.9)

# A profile compares the neighbours' degrees with this many quantiles: more tell more vertices apart, and take longer.
_THRESHOLDS = 12
# The comparison is soft, so that one wrong edge changes little. This is its slope for each standard deviation.
_STEEPNESS = 2
# The parts of a profile count for less the further they look.
_WEIGHT_OF_DEGREE = 3
_WEIGHT_OF_SECOND_STEP = 0.5
# This share of the mean variance is added in every direction, so that whitening does not magnify mere noise.
_RIDGE = 0.02


def neighbourhoods(problem: DenseProblem, rng: np.random.Generator, earlier_uses: int) -> Steps[Array]:
    """Return the match of an exact copy, if one is found. Otherwise match by degree profiles, and run Frank-Wolfe."""
    if problem.n < 2:
        return np.arange(problem.n)
    # The search for a copy makes random choices, so another try may succeed.
    if earlier_uses % 2 == 0:
        exact_match = yield from isomorphism(problem, rng)
        if exact_match is not None:
            return exact_match

    profiles_a, profiles_b = yield from problem.once(_profiles)
    trust = _FIRST_TRUST
    if earlier_uses > 0:
        # Later uses weigh the features at random, so that each gives another match.
        profiles_a = profiles_a * rng.random(profiles_a.shape[1:], np.float32)
        trust = rng.uniform(*_LATER_TRUST_RANGE)
    match = yield from _match_profiles(profiles_a, profiles_b)
    yield match
    return (yield from relax(problem, match, trust))


def _match_profiles(profiles_a: Array, profiles_b: Array) -> Steps[Array]:
    """Return the permutation under which the profiles have about the greatest sum of inner products."""
    costs = yield from product(-profiles_a, profiles_b.T)
    return (yield from assign(costs, _PRECISION))


def _profiles(problem: DenseProblem) -> Steps[tuple[Array, Array]]:
    """Return the profiles of both graphs, whitened together so that all directions in which they vary count equally."""
    floats = yield from problem.once(in_floats)
    x = yield from _profile([term.a for term in floats.terms], sign=-1)
    y = yield from _profile([term.b for term in floats.terms], sign=1)

    variances, directions = np.linalg.eigh((x.T @ x + y.T @ y).astype(np.float64))
    deviations = np.sqrt(np.abs(variances) + _RIDGE * variances.mean() + 1e-30)  # never zero
    whitening = (directions / deviations).astype(np.float32)
    return x @ whitening, y @ whitening


def _profile(matrices: list[Array], sign: int) -> Steps[Array]:
    """Return a row for each vertex: its degree, and how its edges spread over vertices of low and high degree.

    It looks one and two steps out. `matrices` has the graph, and its transpose if it is directed.
    """
    ones = np.ones((len(matrices[0]), 1), np.float32)
    degrees = yield from _sum_over_neighbours(matrices, sign, ones)

    total_degrees = degrees.sum(axis=1, keepdims=True)
    thresholds = np.quantile(total_degrees, (np.arange(_THRESHOLDS) + 0.5) / _THRESHOLDS)
    comparisons = np.tanh(_STEEPNESS * (total_degrees - thresholds)).astype(np.float32)
    first_step = yield from _sum_over_neighbours(matrices, sign, _standardised(comparisons))
    second_step = yield from _sum_over_neighbours(matrices, sign, first_step)
    return np.hstack([_WEIGHT_OF_DEGREE * degrees, first_step, _WEIGHT_OF_SECOND_STEP * second_step])


def _sum_over_neighbours(matrices: list[Array], sign: int, features: Array) -> Steps[Array]:
    """Return for each vertex the standardised sums of its neighbours' features, weighted by the edges."""
    parts = []
    for matrix in matrices:
        sums = yield from product(matrix, features)
        parts.append(sign * sums)
    return _standardised(np.hstack(parts))


def _standardised(features: Array) -> Array:
    """Return the columns with mean 0 and standard deviation 1. A constant one becomes zero."""
    centred = features - features.mean(axis=0)
    return centred / (centred.std(axis=0) + np.float32(1e-20))
