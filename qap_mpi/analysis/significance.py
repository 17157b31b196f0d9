"""Tests of whether configurations differ over a set of instances.

An instance on which the configurations tie changes no p-value. SciPy's signed-rank test is not used, since it turns
to a normal approximation when there are ties, and that is too bold where only a few instances differ.
"""

import math
from itertools import combinations

import numpy as np

from qap_mpi.model.matrices.basics import Array

# Gaps are rounded to so many decimals, so that equal costs tie in whatever order they were summed.
GAP_DECIMALS = 10

# The exact distribution takes time in n^3, which is about 0.05 s for each pair of configurations at this size.
_MOST_INSTANCES_FOR_AN_EXACT_TEST = 500

# With so many shuffles a p-value near 0.05 has a standard error of 0.002.
_SHUFFLES = 10_000


def doubled_ranks(values: Array) -> Array:
    """Return twice each value's rank from 1. Ties share the mean of their ranks, which doubling makes whole."""
    _, positions, counts = np.unique(values, return_inverse=True, return_counts=True)
    last = np.cumsum(counts)
    first = last - counts + 1
    return (first + last)[positions]


def wilcoxon_p(differences: Array) -> float:
    """Return the two-sided p-value of Wilcoxon's signed-rank test.

    Zeros are dropped. If neither side is better, each remaining rank is as likely to be positive as negative, and
    the p-value is the share of all assignments of signs that are at least as one-sided as the observed one.
    """
    differences = differences[differences != 0]
    if len(differences) == 0:
        return 1.0
    ranks = doubled_ranks(np.abs(differences))
    ranks //= np.gcd.reduce(ranks)  # so that sums of ranks lie 1 apart
    smaller_sum = int(min(ranks[differences > 0].sum(), ranks[differences < 0].sum()))
    if len(ranks) <= _MOST_INSTANCES_FOR_AN_EXACT_TEST:
        tail = _exact_tail(ranks, smaller_sum)
    else:
        tail = _normal_tail(ranks, smaller_sum)
    return min(2 * tail, 1.0)


def _exact_tail(ranks: Array, most: int) -> float:
    """Return the probability that a random subset of the ranks sums to at most `most`."""
    subsets = np.zeros(most + 1)  # how many subsets of the ranks so far have each sum
    subsets[0] = 1
    for rank in ranks[ranks <= most].tolist():
        subsets[rank:] += subsets[:-rank].copy()
    return float(subsets.sum() / 2.0 ** len(ranks))


def _normal_tail(ranks: Array, most: int) -> float:
    """Return the normal approximation of `_exact_tail`, with a continuity correction."""
    mean = ranks.sum() / 2
    deviation = float(np.linalg.norm(ranks)) / 2
    return math.erfc((mean - most - 0.5) / deviation / math.sqrt(2)) / 2


def holm(p_values: Array) -> Array:
    """Return Holm's correction of m p-values: the smallest times m, the next times m - 1, and so on, kept in order."""
    order = np.argsort(p_values)
    factors = np.arange(len(p_values), 0, -1)
    corrected = np.empty(len(p_values))
    corrected[order] = np.maximum.accumulate(p_values[order] * factors)
    return np.minimum(corrected, 1)


def pairwise_p(gaps: Array) -> tuple[Array, Array]:
    """Return Wilcoxon's p-value for each pair of columns, and the same with Holm's correction, as square matrices.

    The correction is over all pairs, although a report shows only the winner's. The winner is chosen from the same
    data, so any pair could have been among those shown.
    """
    count = gaps.shape[1]
    plain = np.zeros((count, count))
    for i, j in combinations(range(count), 2):
        plain[i, j] = wilcoxon_p(np.round(gaps[:, i] - gaps[:, j], GAP_DECIMALS))
    pairs = np.triu_indices(count, 1)
    corrected = np.zeros((count, count))
    corrected[pairs] = holm(plain[pairs])
    return plain + plain.T, corrected + corrected.T


def friedman_statistic(ranks: Array) -> float:
    """Return Friedman's chi-squared statistic, corrected for ties, from ranks with a row for each instance."""
    centred = ranks - ranks.mean()
    return float((ranks.shape[1] - 1) * np.square(centred.sum(axis=0)).sum() / np.square(centred).sum())


def shuffled_friedman_p(ranks: Array) -> float:
    """Return the share of random shuffles within the rows that give at least the observed Friedman statistic.

    Shuffling changes only the statistic's sum of squared column totals, so those are compared, as whole numbers.
    """
    rng = np.random.default_rng(0)  # a report is the same each time that it is made
    totals = np.zeros((_SHUFFLES, ranks.shape[1]), np.int64)
    for row in ranks:
        totals += rng.permuted(np.broadcast_to(row, totals.shape), axis=1)
    observed = np.square(ranks.sum(axis=0)).sum()
    return float((np.square(totals).sum(axis=1) >= observed).mean())
