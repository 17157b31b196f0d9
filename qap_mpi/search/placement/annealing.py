"""Two ways to anneal a placement. `heat` scales the first temperature of each, and 1 suits most problems."""

import math
from collections.abc import Iterator

import numpy as np

from qap_mpi import _kernel
from qap_mpi.matrices.basics import Array
from qap_mpi.search.placement.division import Members, Region
from qap_mpi.search.placement.problem import SparseProblem
from qap_mpi.search.rounds import cooling
from qap_mpi.search.seating import seats
from qap_mpi.search.team import Part, Team

_MOST_HOPS = 2
_EXPLORATION = 0.1
_MEMORY = 0.6
_STAGES = 50
_PROPOSALS_IN_A_STAGE = 200_000
_LEAST_LEVEL_RATIO = 1.1


def stages(
    team: Team, part: Part, problem: SparseProblem, sweeps: float, deadline: float
) -> Iterator[tuple[float, Array, int, float]]:
    """As `Team.slices`, also for a rank that is alone."""
    if team.size > 1:
        return team.slices(part, sweeps * len(problem.movers), deadline)
    count = max(min(int(sweeps / _STAGES), _PROPOSALS_IN_A_STAGE // problem.n), 1)
    steps = cooling(team.monitor, math.ceil(sweeps / count), deadline, count / sweeps)
    return ((progress, problem.movers, count, 1) for progress in steps)


def _weights(problem: SparseProblem) -> tuple[float, float]:
    """The mean weight of a link, and the lower geometric mean."""
    weights = np.abs(problem.graph.links["weight"], dtype=np.float64)
    weights = weights[weights > 0]
    return (float(weights.mean()), math.exp(np.log(weights).mean())) if len(weights) else (1.0, 1.0)


class SwapAnnealing:
    """Each kind of proposal is drawn by the square of the change in cost that it has lately brought about."""

    def __init__(self, problem: SparseProblem, placement: _kernel.Placement, team: Team) -> None:
        sites, self._problem, self._placement, self._team = problem.sites, problem, placement, team
        self._region = Region(problem, placement, team)
        hops, radii = np.divmod(np.arange(1, (_MOST_HOPS + 1) * len(sites.offsets), dtype=np.intc), len(sites.offsets))
        self._sweeper = _kernel.NearSweeper(placement, hops, sites.offsets[radii], sites.tours, self._region.is_held)
        self._cold = 0.2 * problem.kept(_weights)[1] * sites.nearest

    def run(self, heat: float, sweeps: float, deadline: float) -> None:
        problem, placement = self._problem, self._placement
        link_cost = abs(placement.cost) / max(len(problem.graph.links) / 2, problem.n)
        hot = max(0.7 * heat * link_cost, 2 * self._cold)
        self._sweeper.tries[:] = self._sweeper.yields[:] = 0
        for progress, movers, count, _ in stages(self._team, self._region, problem, sweeps, deadline):
            self._sweep(movers, count, hot * (self._cold / hot) ** progress)
        self.quench()

    def quench(self) -> None:
        region, team = self._region, self._team
        for turn in range(3):
            if team.size > 1:
                self._sweep(region.claim(np.random.default_rng(turn)), 1, 0)
                region.merge(team.gather(region.changes()))
            else:
                region.release()
                self._sweep(self._problem.movers, 1, 0)
        region.release()

    def _sweep(self, movers: Array, count: int, temperature: float) -> None:
        tries, yields, size = self._sweeper.tries, self._sweeper.yields, _kernel.NEAR_TABLE_SIZES[0]
        payoffs = ((yields + 1e-30) / (tries + 1)) ** 2
        shares = (1 - _EXPLORATION) * payoffs / payoffs.sum() + _EXPLORATION / len(payoffs)
        menu = np.searchsorted(np.cumsum(shares), (np.arange(size) + 0.5) / size).astype(np.uint8)
        tries *= _MEMORY
        yields *= _MEMORY
        self._sweeper.sweep(menu, movers, count, temperature)


class GroupAnnealing:
    """For a hierarchy: anneals the cut between the groups of each level, from the top.

    A swap between two groups needs a willing vertex on each side at once, and so is far rarer than a single move.
    """

    def __init__(self, problem: SparseProblem, placement: _kernel.Placement, team: Team) -> None:
        self._problem, self._placement, self._team = problem, placement, team
        self._swaps = SwapAnnealing(problem, placement, team)

    def run(self, heat: float, sweeps: float, deadline: float) -> None:
        monitor, levels = self._placement.monitor, self._problem.kept(levels_of)
        shares = np.sqrt([gap for gap, _ in levels])
        above = np.zeros(self._problem.sites.n, np.intc)
        for level, (_, groups) in enumerate(levels):
            until = monitor.seconds + (deadline - monitor.seconds) * shares[level] / shares[level:].sum()
            # A move takes a third of a swap's time.
            self._anneal(groups, above, heat, 3 * sweeps * shares[level] / shares.sum(), until)
            above = groups
        self._swaps.quench()

    def _anneal(self, of_location: Array, above: Array, heat: float, sweeps: float, deadline: float) -> None:
        problem, placement = self._problem, self._placement
        p, room = placement.permutation, np.bincount(of_location)
        groups, parents = of_location[p], np.zeros(len(room), np.intc)
        parents[of_location] = above
        counted = np.r_[problem.movers, np.flatnonzero(problem.homes >= 0)]
        excess = (np.bincount(groups[counted], minlength=len(room)) - room).astype(np.intc)
        sweeper = _kernel.GroupSweeper(placement, groups, parents, excess, prices := np.zeros(len(room), np.float32))
        members = Members(problem, groups, excess, prices, self._team)
        mean, low = problem.kept(_weights)
        hot, cold = max(0.7 * mean * heat**0.5, 0.3 * low), min(0.25 * heat**0.5, 0.2) * low
        for progress, movers, count, share in stages(self._team, members, problem, sweeps, deadline):
            temperature = hot * (cold / hot) ** progress
            # Towards the end an excess grows dear, and wanders until it meets a vacancy.
            stiffness = temperature * 0.2 * 60 ** max(4 * progress - 3, 0)
            sweeper.sweep(movers, count, temperature, stiffness * members.crowd, share / members.crowd)
        sweeper.sweep(problem.movers, 4, 0, 2 * mean, 1)
        placement.place(self._seated(p, groups, counted, of_location, above))
        if self._team.size > 1:
            placement.place(self._team.best(placement.cost, placement.permutation)[1])

    def _seated(self, p: Array, groups: Array, counted: Array, of_location: Array, above: Array) -> Array:
        """Those who changed groups take free locations there. If there are none, one in the parent will do."""
        is_seated = np.zeros(len(p), bool)
        is_seated[counted] = groups[counted] == of_location[p[counted]]
        is_free = np.ones(len(of_location), bool)
        is_free[p[is_seated]] = False
        everyone = np.arange(len(p))
        for wishes, labels, who in ((groups, of_location, counted), (above[p], above, everyone)):
            waiting, free = who[~is_seated[who]], np.flatnonzero(is_free)
            waiting = waiting[np.argsort(wishes[waiting], kind="stable")]
            free = free[np.argsort(labels[free], kind="stable")]
            at, fits = seats(wishes[waiting], labels[free])
            p[waiting[fits]], is_seated[waiting[fits]], is_free[free[at[fits]]] = free[at[fits]], True, False
        return p


def levels_of(problem: SparseProblem) -> list[tuple[float, Array]]:
    """From the top: what it costs to be in different groups, and each location's group."""
    sites, levels = problem.sites, []
    gaps = np.unique(sites.gaps)
    for below, gap in zip(gaps[-2::-1], gaps[:0:-1], strict=True):
        if gap > _LEAST_LEVEL_RATIO * abs(below):
            groups = np.empty(sites.n, np.intc)
            groups[sites.chain] = np.r_[0, np.cumsum(sites.gaps >= gap)]
            levels.append((float(gap - below), groups))
    return levels
