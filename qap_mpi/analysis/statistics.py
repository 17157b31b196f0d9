"""Statistics of times to target.

A trial that did not reach the target is censored: it stays in the sample, at a time known only to be after its end.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qap_mpi.model.matrices.basics import Array

_Z_95 = 1.959964  # the normal quantile that leaves 2.5% on each side
_FEWEST_HITS_FOR_A_FIT = 4  # one for each quartile
_BISECTIONS = 50  # these narrow [0, 1] to the precision of a float


class Range(NamedTuple):
    """The limits of a statistic whose value the trials leave open."""

    low: float
    high: float


def value_or_range(low: float, high: float) -> float | Range:
    """Return the value if its limits agree, and otherwise their range."""
    if low == high:
        return low
    return Range(low, high)


def as_range(value: float | Range) -> Range:
    """Return the limits of a statistic, which are equal if it is known."""
    if isinstance(value, Range):
        return value
    return Range(value, value)


@dataclass(frozen=True)
class Sample:
    """The times of a configuration's trials, by outcome. Each array is sorted."""

    hits: Array  # when trials reached the target
    misses: Array  # when trials ended without it, having had their whole budget
    unknown: Array  # when trials were cut short, so that they might still have reached it

    @classmethod
    def of(cls, hits: Sequence[float], misses: Sequence[float] = (), unknown: Sequence[float] = ()) -> "Sample":
        """Return the sample of times that are given in any order."""
        return cls(np.sort(np.array(hits, float)), np.sort(np.array(misses, float)), np.sort(np.array(unknown, float)))

    @property
    def size(self) -> int:
        return len(self.hits) + len(self.misses) + len(self.unknown)

    @property
    def success_rate(self) -> float | Range:
        """The share of trials that reached the target. Each unknown trial may have gone either way."""
        return value_or_range(len(self.hits) / self.size, (len(self.hits) + len(self.unknown)) / self.size)

    def quantile(self, share: float) -> float | Range:
        """Return the time by which that share of all trials had reached the target, or infinity if they never did.

        An unknown trial would have reached the target just after it was cut short, or never, or at some time between.
        Kaplan and Meier's estimate would give one number, but it assumes that being cut short says nothing about a
        trial, and one that stopped at an easier target was doing well.
        """
        needed = max(math.ceil(share * self.size - 1e-9), 1)  # the product may be a rounding above a whole number
        earliest = _nth_smallest(np.concatenate([self.hits, self.unknown]), needed)
        latest = _nth_smallest(self.hits, needed)
        return value_or_range(earliest, latest)

    def probabilities(self) -> Array:
        """Return the plotting position of each hit, which is (i - 1/2) / T for hit number i among T trials."""
        return (np.arange(len(self.hits)) + 0.5) / self.size


def _nth_smallest(times: Array, position: int) -> float:
    """Return the time at that position, counting from 1, or infinity if there are fewer."""
    if position > len(times):
        return math.inf
    return float(np.sort(times)[position - 1])


def exponential_quantiles(probabilities: Array) -> Array:
    """Return the quantiles of the exponential distribution with mean 1."""
    return -np.log1p(-probabilities)


class ShiftedExponential(NamedTuple):
    """The distribution of a fixed time, `shift`, plus an exponential one with mean `scale`."""

    shift: float
    scale: float

    def probability(self, seconds: Array) -> Array:
        """Return the probability of having reached the target by each time."""
        return -np.expm1(-np.maximum(seconds - self.shift, 0) / self.scale)

    def median_of_fastest(self, ranks: float) -> float:
        """Return the median of the least of `ranks` independent draws.

        That least has the same shift, and the scale divided by `ranks`. A negative shift is an error of the fit and
        no time that every rank must spend, so it is divided too.
        """
        return max(self.shift, 0) + (self.scale * math.log(2) + min(self.shift, 0)) / ranks


def fit_shifted_exponential(sample: Sample) -> ShiftedExponential | None:
    """Return the line through the quartiles of the hits in the Q-Q plot, as in Aiex, Resende and Ribeiro's method.

    There is none if the hits are too few, or if a trial was cut short before the upper quartile, whose plotting
    position is then unknown.
    """
    hits = sample.hits
    if len(hits) < _FEWEST_HITS_FOR_A_FIT:
        return None
    lower = math.ceil(0.25 * len(hits)) - 1
    upper = math.ceil(0.75 * len(hits)) - 1
    if (sample.unknown < hits[upper]).any():
        return None

    quantiles = exponential_quantiles(sample.probabilities())
    scale = float((hits[upper] - hits[lower]) / (quantiles[upper] - quantiles[lower]))
    if scale <= 0:
        return None
    shift = float(hits[lower] - scale * quantiles[lower])
    return ShiftedExponential(shift, scale)


class Comparison(NamedTuple):
    """The probability that one configuration reaches the target before another, with its 95% interval."""

    probability: float
    low: float
    high: float
    undecided: float  # the share of pairs of trials whose order is unknown


def chance_of_being_first(first: Sample, second: Sample) -> Comparison:
    """Return the share of all pairs of trials in which the first sample's trial is sooner.

    Ties and undecided pairs count half. The interval allows for all undecided pairs to fall either way.
    """
    pairs = first.size * second.size
    wins = _count_wins(first, second) / pairs
    losses = _count_wins(second, first) / pairs
    undecided = max(1 - wins - losses, 0.0)
    low = _lower_limit(wins, first.size, second.size)
    high = 1 - _lower_limit(losses, first.size, second.size)
    return Comparison(wins + undecided / 2, low, high, round(undecided, 12))


def _count_wins(first: Sample, second: Sample) -> float:
    """Return the number of pairs in which the first sample's trial is known to be sooner. A tie counts half."""
    later = len(second.hits) - np.searchsorted(second.hits, first.hits, "right")
    later_or_tied = len(second.hits) - np.searchsorted(second.hits, first.hits, "left")
    censored = np.sort(np.concatenate([second.misses, second.unknown]))
    still_searching = len(censored) - np.searchsorted(censored, first.hits)
    return float((later.sum() + later_or_tied.sum()) / 2 + still_searching.sum())


def _lower_limit(estimate: float, m: int, n: int) -> float:
    """Return the lower end of Newcombe's score interval for a Mann-Whitney probability, from samples of m and n.

    It is the p from which the estimate lies 1.96 standard deviations away, with the variance taken at p. So the
    interval keeps a width even where the estimate is 0 or 1.
    """
    low = 0.0
    high = estimate
    for _ in range(_BISECTIONS):
        p = (low + high) / 2
        variance = p * (1 - p) * (1 + ((m + n) / 2 - 1) * ((1 - p) / (2 - p) + p / (1 + p))) / (m * n)
        if estimate - p > _Z_95 * math.sqrt(variance):
            low = p
        else:
            high = p
    return low
