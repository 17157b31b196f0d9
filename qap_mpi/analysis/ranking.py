"""Configurations compared over instances, as Demšar (2006) advises."""

import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from qap_mpi.analysis.groups import Group, by_instance
from qap_mpi.errors import InputError
from qap_mpi.io.formats.text import optional
from qap_mpi.matrices.basics import Array
from qap_mpi.text import some


class Scores(NamedTuple):
    instances: list[str]
    labels: list[str]
    gaps: Array  # the mean of each instance and label: NaN if it was not run, and inf if a trial had no solution

    def complete(self) -> "Scores":
        """On the instances that all have run."""
        is_kept = ~np.isnan(self.gaps).any(axis=1)
        if not is_kept.any():
            raise InputError("no instance has a gap for every configuration; --table methods shows which have one")
        return Scores([self.instances[i] for i in np.flatnonzero(is_kept)], self.labels, self.gaps[is_kept])


def scores_of(groups: Sequence[Group]) -> Scores:
    """Rounded, so that equal costs tie in whatever order they were summed."""
    means: dict[str, dict[str, float]] = {}
    for name, same in by_instance(groups).items():
        gaps = {g.label: [np.inf if cost is None else g.gap(cost) for cost in g.costs] for g in same}
        gaps |= {label: [gap for gap, _ in rows] for label, rows in same[0].others.items()}
        means[name] = {label: round(float(np.array(own, float).mean()), 10) for label, own in gaps.items()}
    labels = list(dict.fromkeys(label for own in means.values() for label in own))
    table = np.array([[own.get(label, np.nan) for label in labels] for own in means.values()])
    return Scores(list(means), labels, table)


def ranking(scores: Scores) -> list[dict[str, Any]]:
    """The best mean rank first. Each other is tested against it."""
    stats, gaps = optional("scipy.stats", "--table ranking"), scores.complete().gaps
    ranks, finite = stats.rankdata(gaps, axis=1).mean(axis=0), np.minimum(gaps, 1e100)
    best, *others = np.lexsort((finite.mean(axis=0), ranks)).tolist()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of few instances and of ties, which the p-values show
        differences = [np.round(finite[:, i] - finite[:, best], 10) for i in others]
        plain = np.array([stats.wilcoxon(each).pvalue if each.any() else 1.0 for each in differences])
        can_test = len(others) > 1 and len(gaps) > 1 and np.ptp(finite, axis=1).any()
        friedman = float(stats.friedmanchisquare(*finite.T).pvalue) if can_test else None
    order, holm = np.argsort(plain), np.zeros(len(plain))
    holm[order] = np.minimum(np.maximum.accumulate(plain[order] * np.arange(len(plain), 0, -1)), 1)
    return [
        {
            "configuration": scores.labels[i],
            "instances": len(gaps),
            "mean_gap": float(gaps[:, i].mean()) if np.isfinite(gaps[:, i]).all() else None,
            "mean_rank": float(ranks[i]),
            "wins": int((gaps[:, i] == gaps.min(axis=1)).sum()),
            "wilcoxon_p": p,
            "holm_p": corrected,
            "friedman_p": friedman,
        }
        for i, p, corrected in zip([best, *others], [None, *plain.tolist()], [None, *holm.tolist()], strict=True)
    ]


def left_out(groups: Sequence[Group]) -> list[str]:
    scores = scores_of(groups)
    names = [name for name, row in zip(scores.instances, scores.gaps, strict=True) if np.isnan(row).any()]
    note = f"the comparison over instances leaves out {some(names)}, where some configuration has no gap"
    return [note] if names else []
