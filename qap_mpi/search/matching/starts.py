"""The three ways to make a new match: a growth, a soft start, and an annealing from a hot temperature."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from qap_mpi.search.matching.aligner import Aligner, SoftStart
from qap_mpi.search.matching.copies import grow_a_copy
from qap_mpi.search.matching.seeds import grow_from_seeds
from qap_mpi.search.matching.tuning import MATCHING, LogRange

_GROWTHS_FOR_AN_EFFORT = 3
_SEEDS = LogRange(10, 1000)  # tried in one growth: a lattice needs many growths, and a noisy mesh many seeds
_FIRST_SEEDS = 500
_SWEEPS_AFTER_A_GROWTH = 3

_UPDATES_IN_A_SOFT_START = 800_000  # of vertices, at an effort of 1; this shortens the start of a large graph
_MOST_SOFT_SWEEPS = 120

MOST_HOT_SWEEPS = 800  # of one hot start: where the dense cores settle is luck, so several beat a longer one
_ARC_VISITS_IN_A_FIRST_HOT_START = 2e6  # sweeps times arcs, so that a large graph soon gets to its soft start
_DEGREE_NOISE = (0.9, 1.1)  # factors that vary the order of vertices with like degrees
_HUB_DEGREE = 150  # a graph whose largest degree is smaller starts less hot


class Starts:
    """Makes new matches, and fuses each with the monitor's best.

    Each kind of start returns the best gain of the matches that it made, before their fusion, or minus infinity if it
    made none. Its `effort` is 1 in the first round. `deadline` returns the time by which an annealing must end.
    """

    def __init__(self, aligner: Aligner, deadline: Callable[[], float]) -> None:
        self._aligner = aligner
        self._problem = aligner.problem
        self._monitor = aligner.monitor
        self._deadline = deadline

    def grow(self, rng: np.random.Generator, effort: float, is_first: bool) -> float:
        """Grow matches from seeds. The first time, try before that whether the graphs are exact copies."""
        gain = -math.inf
        if is_first:
            if self._aligner.grow(partial(grow_a_copy, rng=rng)):
                gain = self._fuse_with_best()
            gain = max(gain, self._grow_once(rng, _FIRST_SEEDS))
        else:
            for _ in range(math.ceil(_GROWTHS_FOR_AN_EFFORT * effort)):
                seeds = int(_SEEDS.draw(rng))
                gain = max(gain, self._grow_once(rng, seeds))
        self._aligner.place(self._monitor.best_permutation)
        return gain

    def _grow_once(self, rng: np.random.Generator, seeds: int) -> float:
        """Grow one match from so many seeds, and settle it."""
        aligner = self._aligner
        if self._monitor.stopped():
            return -math.inf
        if not aligner.grow(partial(grow_from_seeds, rng=rng, seeds=seeds)):
            return -math.inf
        aligner.offer_current()
        aligner.settle(self._problem.is_free, _SWEEPS_AFTER_A_GROWTH, self._deadline())
        return self._fuse_with_best()

    def soft(self, rng: np.random.Generator, effort: float, is_first: bool) -> float:
        """Make a match by softassign."""
        affordable_sweeps = _UPDATES_IN_A_SOFT_START / len(self._problem.movers)
        base_sweeps = np.clip(affordable_sweeps, MATCHING.least_soft_sweeps, MATCHING.soft_sweeps)
        sweeps = int(min(base_sweeps * math.sqrt(max(effort, 1)), _MOST_SOFT_SWEEPS))
        if is_first:
            start = SoftStart.usual(sweeps)
        else:
            start = SoftStart.at_random(rng, sweeps)
        self._aligner.rematch(rng, self._problem.is_free, start, self._deadline())
        return self._fuse_with_best()

    def hot(self, rng: np.random.Generator, effort: float, is_brief: bool, until: float = math.inf) -> float:
        """Make matches by annealing from a hot temperature. One that `is_brief` is cut short on a large graph."""
        problem = self._problem
        sweeps = MATCHING.hot_sweeps * effort
        if is_brief:
            sweeps = min(sweeps, _ARC_VISITS_IN_A_FIRST_HOT_START / max(problem.arc_count, 1))
            if sweeps < 1:
                return -math.inf

        gain = -math.inf
        count = math.ceil(sweeps / MOST_HOT_SWEEPS)
        for _ in range(count):
            if self._monitor.stopped():
                break
            # Hubs begin on hubs, since a hub never moves once its neighbours have gathered round it.
            noisy_degrees = problem.degrees * rng.uniform(*_DEGREE_NOISE, problem.degrees.shape)
            self._aligner.place(problem.paired_by_rank(noisy_degrees))
            deadline = min(self._deadline(), until)
            self._aligner.anneal(problem.is_free, self.hot_temperature(rng), sweeps / count, deadline)
            gain = max(gain, self._fuse_with_best())
        return gain

    def hot_temperature(self, rng: np.random.Generator) -> float:
        """Return a random temperature for a hot start. Without hubs it is lower, since nothing would settle at it."""
        largest_degree = self._problem.degrees[0].max()
        return MATCHING.hot.draw(rng) * min(math.sqrt((largest_degree + 1) / _HUB_DEGREE), 1)

    def reheat_best(self, temperature: float, sweeps: float) -> None:
        """Anneal the best match from this temperature."""
        self._aligner.place(self._monitor.best_permutation)
        self._aligner.anneal(self._problem.is_free, temperature, sweeps, self._deadline())
        self._fuse_with_best()

    def _fuse_with_best(self) -> float:
        """Offer the current match and its fusion with the best one. Return the gain that it had by itself."""
        aligner = self._aligner
        gain = aligner.alignment.gain
        permutation = aligner.alignment.permutation
        aligner.offer_current()
        if not self._monitor.stopped():
            aligner.place(self._monitor.best_permutation)
            aligner.fuse_with(permutation, gain)
            aligner.offer_current()
        return gain
