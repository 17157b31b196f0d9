"""Configurations compared over instances by their mean gaps, as Demšar (2006) advises."""

import math
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from qap_mpi.analysis import significance
from qap_mpi.analysis.groups import Group, by_instance
from qap_mpi.errors import InputError
from qap_mpi.model.labelled.digests import problem_key
from qap_mpi.model.matrices.basics import Array
from qap_mpi.text import some

# Stands for an infinite gap where gaps are subtracted, so that two configurations without a solution tie.
_WORST_GAP = 1e100


class Scores(NamedTuple):
    """The mean gap of each configuration on each instance."""

    instances: list[str]
    labels: list[str]
    gaps: Array  # a row for each instance: NaN where it was not run, and infinity where a trial had no solution


def scores_of(groups: Sequence[Group]) -> Scores:
    """Return the mean gaps of the groups, and of the figures from elsewhere that they carry."""
    means = {name: _mean_gaps(same_instance) for name, same_instance in by_instance(groups).items()}
    labels = list(dict.fromkeys(label for by_label in means.values() for label in by_label))
    rows = [[by_label.get(label, math.nan) for label in labels] for by_label in means.values()]
    return Scores(list(means), labels, np.array(rows))


def _mean_gaps(same_instance: Sequence[Group]) -> dict[str, float]:
    """Return the mean gap on one instance, by label."""
    gaps: dict[str, list[float | None]] = {}
    for group in same_instance:
        if None in group.costs:
            gaps[group.label] = [math.inf]
        else:
            gaps[group.label] = group.gaps
    for label, rows in same_instance[0].others.items():
        gaps[label] = [gap for gap, _ in rows]
    return {label: round(float(np.array(own, float).mean()), significance.GAP_DECIMALS) for label, own in gaps.items()}


def comparable_scores(groups: Sequence[Group]) -> Scores:
    """Return the scores of the instances that every configuration has run, without those that repeat another."""
    scores = scores_of(groups)
    dropped = {*_incomplete_instances(scores), *_repeated_instances(groups)}
    kept = [row for row, name in enumerate(scores.instances) if name not in dropped]
    if not kept:
        raise InputError("no instance has a gap for every configuration; --table methods shows which have one")
    return Scores([scores.instances[row] for row in kept], scores.labels, scores.gaps[kept])


def left_out(groups: Sequence[Group]) -> list[str]:
    """Return notes that name the instances which `comparable_scores` drops."""
    reasons = {
        "where some configuration has no gap": _incomplete_instances(scores_of(groups)),
        "where the same trials of the same problem stand under another name": _repeated_instances(groups),
    }
    return [f"the comparison over instances leaves out {some(names)}, {why}" for why, names in reasons.items() if names]


def _incomplete_instances(scores: Scores) -> list[str]:
    return [name for name, gaps in zip(scores.instances, scores.gaps, strict=True) if np.isnan(gaps).any()]


def _repeated_instances(groups: Sequence[Group]) -> list[str]:
    """Return the instances that only rename an earlier one: the same problem, random streams and outside figures."""
    seen: set[Hashable] = set()
    repeated = []
    for name, same_instance in by_instance(groups).items():
        first = same_instance[0]
        streams = frozenset((group.label, group.streams) for group in same_instance)
        others = frozenset((label, tuple(rows)) for label, rows in first.others.items())
        evidence = (problem_key(first.instance), streams, others)
        if evidence in seen:
            repeated.append(name)
        seen.add(evidence)
    return repeated


def ranking(scores: Scores) -> list[dict[str, Any]]:
    """Return a row for each configuration. The winner, by mean rank, is first, and each other is tested against it."""
    gaps = scores.gaps
    finite_gaps = np.minimum(gaps, _WORST_GAP)
    doubled_ranks = np.array([significance.doubled_ranks(row) for row in gaps])
    mean_ranks = doubled_ranks.mean(axis=0) / 2
    order = np.lexsort((finite_gaps.mean(axis=0), mean_ranks)).tolist()
    winner = order[0]
    wilcoxon_p, holm_p = significance.pairwise_p(finite_gaps)
    friedman_p = _friedman_p(doubled_ranks)

    rows = []
    for column in order:
        row: dict[str, Any] = {
            "configuration": scores.labels[column],
            "instances": len(gaps),
            "mean_gap": None,
            "mean_rank": float(mean_ranks[column]),
            "wins": int((gaps[:, column] == gaps.min(axis=1)).sum()),
            "wilcoxon_p": None,
            "holm_p": None,
            "friedman_p": friedman_p,
        }
        if np.isfinite(gaps[:, column]).all():
            row["mean_gap"] = float(gaps[:, column].mean())
        if column != winner:
            row["wilcoxon_p"] = float(wilcoxon_p[winner, column])
            row["holm_p"] = float(holm_p[winner, column])
        rows.append(row)
    return rows


def _friedman_p(ranks: Array) -> float | None:
    """Return the p-value of Friedman's test that all configurations are alike, or None if there is nothing to test.

    The usual chi-squared approximation is too bold with few instances or many ties, and shuffling cannot resolve
    very small values. The larger of the two has neither fault.
    """
    instances, configurations = ranks.shape
    telling = ranks[np.ptp(ranks, axis=1) > 0]
    if configurations < 3 or instances < 2 or len(telling) == 0:
        return None
    from scipy.stats import chi2  # here, since no other table needs it, and loading it takes half a second

    approximate = float(chi2.sf(significance.friedman_statistic(telling), configurations - 1))
    return max(approximate, significance.shuffled_friedman_p(telling))
