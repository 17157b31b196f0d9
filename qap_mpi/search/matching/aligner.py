"""The current alignment of a matching search, and the steps that change it: soft starts, annealing and fusion."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from qap_mpi import _kernel
from qap_mpi.model.matrices.basics import Array
from qap_mpi.search.engine.rounds import cooling
from qap_mpi.search.engine.team import Team
from qap_mpi.search.matching.features import likeness
from qap_mpi.search.matching.problem import MatchingProblem
from qap_mpi.search.matching.tuning import MATCHING, LogRange

# Soft starts. `Softassign` defines the terms.
_LEAST_SHARE = 0.01  # following smaller ones takes time and decides nothing
_REACH = 1000  # only a share near 1 is followed through a hub
_UNDECIDED_SCORE = -8  # a vertex with no better score stays undecided, and misleads no neighbour
_SCALINGS = 3  # in each sweep; prices carry over, so few are enough
_FIRST_BETA = LogRange(0.2, 2)  # low suits dense clusters, high suits road maps
_LAST_BETA = 4
_FIRST_GAMMA = LogRange(0.2, 4)
_FALL_OF_GAMMA = 4  # over a soft start, as the neighbours' shares come to tell more than the features
_SOFT_SHARE_OF_TIME = 0.8  # of the time to a deadline; the annealing that follows has the rest

# Annealing. `GuidedSweeper` defines the first two.
_WIDTH = 3  # a leaf needs only a sample of the arcs
_WIDEST = 600  # a smaller sample hides from a hub where its dense core would fit
_SETTLING_DEGREE = 10  # at temperature T, the vertices whose degree is about so many times T are settling
_VISITS_AT_A_TEMPERATURE = 10_000  # so that setting a temperature takes little of the time
_LEAST_TEMPERATURES = 8  # even so, a small region cools gradually
_LEAST_SWEEPS_AT_A_TEMPERATURE = 3
_QUENCH_SWEEPS = 2  # at the end, over all vertices and far below the last temperature
_QUENCH_FACTOR = 6


class SoftStart(NamedTuple):
    """The settings of one soft start."""

    sweeps: int
    beta: float  # how sharp the shares are in the first sweep
    gamma: float  # how much the features count in the first sweep
    temperature: float  # from which the result is annealed

    @classmethod
    def usual(cls, sweeps: int) -> "SoftStart":
        """Return the settings for a first try, which lie well inside the ranges that later ones are drawn from."""
        return cls(sweeps, beta=0.7, gamma=2, temperature=0.35)

    @classmethod
    def at_random(cls, rng: np.random.Generator, sweeps: int) -> "SoftStart":
        """Return settings that are drawn from their ranges."""
        return cls(sweeps, _FIRST_BETA.draw(rng), _FIRST_GAMMA.draw(rng), MATCHING.warm.draw(rng))


class Changes(NamedTuple):
    """How an alignment differs from one that all ranks of a team have."""

    vertices: Array
    locations: Array


class Aligner:
    """An alignment of a problem's graphs, with the steps that improve it.

    A step works on a *region*, which is given by `is_free`: 1 for each location whose occupant may change. Steps that
    find the coarse shape of a match work on a second alignment, of the problem's evened graphs, if it has weights.
    """

    def __init__(self, problem: MatchingProblem, team: Team, stream: _kernel.Stream) -> None:
        self.problem = problem
        self.team = team
        self.monitor = team.monitor
        self.stream = stream
        self.likeness = problem.cached(likeness)

        self.alignment = self._new_alignment(problem.first, problem.second)
        self._evened = self.alignment
        if problem.evened_graphs is not None:
            self._evened = self._new_alignment(*problem.evened_graphs)

        self._sweepers = {
            alignment: _kernel.GuidedSweeper(alignment, _WIDTH, _WIDEST) for alignment in (self.alignment, self._evened)
        }
        self._softassign = _kernel.Softassign(self._evened, *self.likeness, _LEAST_SHARE, _REACH)
        self._best_gain_offered = -math.inf

    def _new_alignment(self, first: _kernel.Graph, second: _kernel.Graph) -> _kernel.Alignment:
        return _kernel.Alignment(first, second, self.problem.prizes, self.problem.loops, self.monitor, self.stream)

    def place(self, permutation: Array) -> None:
        """Make a permutation the current one."""
        self.alignment.place(permutation)

    def offer_current(self) -> None:
        """Give the monitor the current permutation with its exact cost, if its gain is the best so far."""
        if self.alignment.gain > self._best_gain_offered:
            self._best_gain_offered = self.alignment.gain
            p = self.alignment.permutation
            self.monitor.offer(self.problem.exact_cost(p), p)

    def matched_edges(self) -> Array:
        """Return how many of each vertex's edges are matched; only roughly, if they have weights."""
        self._copy_to_evened()
        return self._evened.gains.astype(float)

    def _copy_to_evened(self) -> None:
        if self._evened is not self.alignment:
            self._evened.place(self.alignment.permutation)

    def _copy_from_evened(self) -> None:
        if self._evened is not self.alignment:
            self.place(self._evened.permutation)

    def _movers_in(self, alignment: _kernel.Alignment, is_free: Array) -> Array:
        """Return the problem's movers that this alignment has in the region."""
        movers = self.problem.movers
        return movers[is_free[alignment.permutation[movers]] > 0]

    def grow(self, growth: Callable[[MatchingProblem, _kernel.Alignment], bool]) -> bool:
        """Apply a growth, such as `grow_from_seeds`, and return whether it succeeded."""
        self._copy_to_evened()
        has_grown = growth(self.problem, self._evened)
        self._copy_from_evened()
        return has_grown

    def rematch(self, rng: np.random.Generator, is_free: Array, start: SoftStart, deadline: float = math.inf) -> None:
        """Forget where a region's vertices are, place them by softassign, and anneal them briefly."""
        self._copy_to_evened()
        movers = self._movers_in(self._evened, is_free)
        self._softassign.begin(is_free)
        soft_deadline = _SOFT_SHARE_OF_TIME * deadline + (1 - _SOFT_SHARE_OF_TIME) * self.monitor.seconds
        for progress in cooling(self.monitor, start.sweeps, soft_deadline):
            beta = start.beta * (_LAST_BETA / start.beta) ** progress
            gamma = start.gamma / _FALL_OF_GAMMA**progress
            self._softassign.sweep(rng.permutation(movers), beta, gamma, _UNDECIDED_SCORE, _SCALINGS)
        self._softassign.harden(movers)

        self._cool(self._evened, is_free, start.temperature, MATCHING.cold, MATCHING.brief_sweeps, deadline)
        if self._evened is not self.alignment:
            self._copy_from_evened()
            self.settle(is_free, MATCHING.settling_sweeps, deadline)

    @property
    def settling_temperature(self) -> float:
        """A temperature so low that even light edges mostly stay matched."""
        return MATCHING.warm.low * self.problem.light_edge_gain

    def settle(self, is_free: Array, sweeps: float, deadline: float = math.inf) -> None:
        """Anneal a region from a low temperature, which mends small faults and keeps the rest."""
        self.anneal(is_free, self.settling_temperature, sweeps, deadline)

    def anneal(self, is_free: Array, temperature: float, sweeps: float, deadline: float = math.inf) -> None:
        """Anneal a region from this temperature, for so many sweeps or until the deadline."""
        cold = MATCHING.cold * self.problem.light_edge_gain
        self._cool(self.alignment, is_free, temperature, cold, sweeps, deadline)

    def _cool(
        self, alignment: _kernel.Alignment, is_free: Array, hot: float, cold: float, sweeps: float, deadline: float
    ) -> None:
        """Sweep a region at temperatures that fall geometrically from hot to cold, and then quench it."""
        sweeper = self._sweepers[alignment]
        movers = self._movers_in(alignment, is_free)
        degrees = np.maximum(self.problem.degrees[0, movers], 1).astype(np.float32)
        steps = _number_of_temperatures(sweeps, len(movers))
        for progress in cooling(self.monitor, steps, deadline):
            temperature = hot * (cold / hot) ** progress
            chances = _chances_of_a_move(degrees, temperature)
            sweeper.sweep(movers, chances, is_free, round(sweeps / steps), temperature)
        sweeper.sweep(movers, np.ones_like(degrees), is_free, _QUENCH_SWEEPS, cold / _QUENCH_FACTOR)

    def fuse_with(self, permutation: Array, gain: float) -> None:
        """Take from a permutation with this gain each part that is better there."""
        _kernel.fuse(self.alignment, permutation)
        # With negative weights the parts are not independent, and their fusion may be worse.
        if self.alignment.gain < gain:
            self.place(permutation)

    def join(self, base: Array) -> None:
        """Fuse what each of the team's ranks has made of a common base, and go on from the best result of all."""
        alignment = self.alignment

        def own_changes() -> Changes:
            p = alignment.permutation
            movers = self.problem.movers
            moved = movers[p[movers] != base[movers]]
            return Changes(moved, p[moved])

        def fuse_changes(theirs: Changes) -> None:
            own_permutation = alignment.permutation
            own_gain = alignment.gain
            alignment.place_changed(base, theirs.vertices, theirs.locations)
            self.fuse_with(own_permutation, own_gain)

        self.team.combine(own_changes, fuse_changes)
        # The ranks have fused in different orders, so their results may still differ.
        _, best = self.team.best(-alignment.gain, own_changes())
        alignment.place_changed(base, best.vertices, best.locations)
        self.offer_current()


def _number_of_temperatures(sweeps: float, movers: int) -> int:
    """Return into how many steps an annealing of so many sweeps and vertices is divided."""
    steps = max(sweeps * movers / _VISITS_AT_A_TEMPERATURE, _LEAST_TEMPERATURES)
    steps = min(steps, sweeps / _LEAST_SWEEPS_AT_A_TEMPERATURE)
    return max(int(steps), 1)


def _chances_of_a_move(degrees: Array, temperature: float) -> Array:
    """Return the chance of a move in a sweep for vertices of these degrees. It is 1 for those nearest to settling.

    A vertex with k times the settling degree is frozen, and one with a k-th of it is molten. Little is gained by moving
    either, so both get a k-th of the moves.
    """
    ratios = degrees / max(_SETTLING_DEGREE * temperature, 1)
    chances = np.minimum(ratios, 1 / ratios)
    return chances / chances.max(initial=1e-9)  # a region may have no movers
