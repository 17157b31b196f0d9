"""The annealing of a placement in a hierarchy, by moves of single vertices between groups.

A swap between two groups needs a willing vertex on each side at once, and so is accepted far more rarely than a move.
Moves may overfill a group. A penalty keeps that small, and the vertices get their locations only at the end.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from qap_mpi import _kernel
from qap_mpi.model.matrices.basics import Array
from qap_mpi.search.engine.team import Team
from qap_mpi.search.placement.annealing import stages, temperature_at, typical_weights
from qap_mpi.search.placement.problem import PlacementProblem
from qap_mpi.search.placement.swap_annealing import SwapAnnealing
from qap_mpi.search.presolve.seating import seats

# Distances that differ by a smaller factor count as one level, as those of a measured matrix do.
_LEAST_LEVEL_RATIO = 1.1
_MOVES_IN_THE_TIME_OF_A_SWAP = 3

# The first temperature is a share of the mean weight of a link, and the last a share of their geometric mean. Both
# grow with the square root of the heat. The limits, in geometric means too, keep the first above the last.
_HOT_SHARE = 0.7
_LEAST_HOT = 0.3
_COLD_SHARE = 0.25
_MOST_COLD = 0.2

# The penalty on an excess is at first weak beside the temperature, so that vertices move freely. In the last quarter of
# the annealing it grows by a large factor, and an excess then wanders from group to group until it meets a vacancy.
_STIFFNESS_PER_TEMPERATURE = 0.2
_STIFFENING = 60
_STIFFENING_BEGINS = 0.75
# The last sweeps accept no move for the worse, and have a stiffness of so many mean weights.
_QUENCH_SWEEPS = 4
_QUENCH_STIFFNESS = 2


class Level(NamedTuple):
    """One level of a hierarchy."""

    extra_distance: float  # of locations in different groups, over those that share one
    groups: Array  # of each location


def levels_of(problem: PlacementProblem) -> list[Level]:
    """Return the levels of the problem's hierarchy, from the top. A space has none."""
    sites = problem.sites
    levels = []
    for gap, next_smaller in pairwise(np.flip(np.unique(sites.gaps))):
        if gap > _LEAST_LEVEL_RATIO * abs(next_smaller):
            # Along the chain, a new group begins after each gap of this size or more.
            groups = np.zeros(sites.n, np.intc)
            groups[sites.chain[1:]] = np.cumsum(sites.gaps >= gap)
            levels.append(Level(float(gap - next_smaller), groups))
    return levels


class GroupAnnealing:
    """An annealing of the cut between the groups of each level in turn, from the top."""

    def __init__(self, problem: PlacementProblem, placement: _kernel.Placement, team: Team) -> None:
        self._problem = problem
        self._placement = placement
        self._team = team
        self._swaps = SwapAnnealing(problem, placement, team)
        # Only these vertices count against a group's room. The others have no links, and take what is left.
        self._counted = np.concatenate([problem.movers, np.flatnonzero(problem.fixed_at >= 0)])

    def run(self, heat: float, sweeps: float, deadline: float) -> None:
        """Anneal each level, and then quench by swaps. A level whose cut costs more gets more sweeps and time."""
        monitor = self._placement.monitor
        levels = self._problem.cached(levels_of)
        shares = np.sqrt([level.extra_distance for level in levels])
        groups_above = np.zeros(self._problem.sites.n, np.intc)
        for depth, level in enumerate(levels):
            level_sweeps = _MOVES_IN_THE_TIME_OF_A_SWAP * sweeps * shares[depth] / shares.sum()
            now = monitor.seconds
            level_deadline = now + (deadline - now) * shares[depth] / shares[depth:].sum()
            groups = self._anneal_groups(level.groups, groups_above, heat, level_sweeps, level_deadline)
            self._move_into(groups, level.groups, groups_above)
            groups_above = level.groups
        self._swaps.quench()

    def _anneal_groups(
        self, location_groups: Array, groups_above: Array, heat: float, sweeps: float, deadline: float
    ) -> Array:
        """Return a new group for each vertex, given each location's group on this level and on the level above."""
        problem = self._problem
        room = np.bincount(location_groups)
        parents = np.zeros(len(room), np.intc)
        parents[location_groups] = groups_above
        groups = location_groups[self._placement.permutation]
        excess = (np.bincount(groups[self._counted], minlength=len(room)) - room).astype(np.intc)
        prices = np.zeros(len(room), np.float32)
        sweeper = _kernel.GroupSweeper(self._placement, groups, parents, excess, prices)
        part = _OwnVertices(problem, groups, excess, prices, self._team)

        weights = problem.cached(typical_weights)
        hot = max(_HOT_SHARE * weights.mean * heat**0.5, _LEAST_HOT * weights.geometric_mean)
        cold = min(_COLD_SHARE * heat**0.5, _MOST_COLD) * weights.geometric_mean
        for stage in stages(self._team, part, problem, sweeps, deadline):
            temperature = temperature_at(stage.progress, hot, cold)
            lateness = max((stage.progress - _STIFFENING_BEGINS) / (1 - _STIFFENING_BEGINS), 0)
            stiffness = temperature * _STIFFNESS_PER_TEMPERATURE * _STIFFENING**lateness
            sweeper.sweep(stage.movers, stage.sweeps, temperature, stiffness * part.rivals, stage.share / part.rivals)
        sweeper.sweep(problem.movers, _QUENCH_SWEEPS, 0, _QUENCH_STIFFNESS * weights.mean, share=1)
        return groups

    def _move_into(self, groups: Array, location_groups: Array, groups_above: Array) -> None:
        """Give each vertex that has changed groups a free location in its new one, or else in that group's parent."""
        placement = self._placement
        counted = self._counted
        old_locations = placement.permutation
        stayers = counted[groups[counted] == location_groups[old_locations[counted]]]

        locations = np.full_like(old_locations, -1)
        locations[stayers] = old_locations[stayers]
        _assign_free_locations(locations, counted, groups, location_groups)
        _assign_free_locations(locations, np.arange(len(locations)), groups_above[old_locations], groups_above)
        placement.place(locations)

        # Each rank has quenched the groups with random numbers of its own.
        if self._team.size > 1:
            _, best = self._team.best(placement.cost, placement.permutation)
            placement.place(best)


def _assign_free_locations(locations: Array, vertices: Array, wished_groups: Array, location_groups: Array) -> None:
    """Give each of these vertices whose location is -1 a free one in the group that it wishes, while there are any."""
    waiting = vertices[locations[vertices] < 0]
    waiting = waiting[np.argsort(wished_groups[waiting], kind="stable")]

    is_free = np.ones(len(location_groups), bool)
    is_free[locations[locations >= 0]] = False
    free = np.flatnonzero(is_free)
    free = free[np.argsort(location_groups[free], kind="stable")]

    positions, fits = seats(wished_groups[waiting], location_groups[free])
    locations[waiting[fits]] = free[positions[fits]]


class _Moves(NamedTuple):
    """What one rank has changed in a time slice."""

    vertices: Array  # those that are in another group now
    old_groups: Array
    new_groups: Array
    priced_groups: Array  # those of which the rank has a share
    weighted_prices: Array  # the rank's prices of those groups, each times its share


class _OwnVertices:
    """One rank's part of a team's annealing: the vertices that began in its run of groups. They may move to any group.

    A rank has a share of each group, in proportion to the vertices that it had there at first. It sees only that share
    of the group's excess, and the price that it arrives at has that weight in the team's.

    Attributes
    ----------
    rivals : float
        An estimate of how many ranks, this one included, move vertices into the same groups unseen by each other. If
        there are k, each must be k times as wary of an excess.
    """

    def __init__(self, problem: PlacementProblem, groups: Array, excess: Array, prices: Array, team: Team) -> None:
        self._problem = problem
        self._team = team
        self.rivals = 1.0

        # The sweeper works on these three arrays.
        self._groups = groups
        self._excess = excess
        self._prices = prices

        self._team_excess = excess.copy()
        self._divided_among = 0  # the size that the team had when the vertices were last divided

    def claim(self, rng: np.random.Generator) -> Array:
        """Return this rank's vertices, and show the sweeper this rank's share of each excess."""
        if self._divided_among != self._team.size:
            self._divide_vertices()
        # Rounding the ends of the shares, and not their lengths, makes the ranks' parts add up to the whole.
        up_to_end = np.floor(self._share_ends * self._team_excess)
        up_to_start = np.floor(self._share_starts * self._team_excess)
        self._excess[:] = up_to_end - up_to_start
        self._first_groups = self._groups[self._vertices]
        return self._vertices

    def changes(self) -> _Moves:
        """Return the moves since the last claim, and this rank's prices."""
        groups = self._groups[self._vertices]
        has_moved = groups != self._first_groups
        priced = self._shared_groups
        shares = self._share_ends[priced] - self._share_starts[priced]
        return _Moves(
            vertices=self._vertices[has_moved],
            old_groups=self._first_groups[has_moved],
            new_groups=groups[has_moved],
            priced_groups=priced,
            weighted_prices=(self._prices[priced] * shares).astype(np.float32),
        )

    def merge(self, changes: list[_Moves]) -> None:
        """Apply the moves of all ranks, and set each price to the weighted mean of theirs."""
        fields = zip(*changes, strict=True)
        moves = _Moves(*(np.concatenate(field) for field in fields))
        self._groups[moves.vertices] = moves.new_groups
        self._team_excess += self._count_by_group(moves.new_groups) - self._count_by_group(moves.old_groups)
        self._excess[:] = self._team_excess
        self._prices[:] = np.bincount(moves.priced_groups, moves.weighted_prices, minlength=len(self._prices))

    def _divide_vertices(self) -> None:
        """Take this rank's run of the movers, in the order of their groups, and find its share of each group."""
        team = self._team
        movers = self._problem.movers
        by_group = movers[np.argsort(self._groups[movers], kind="stable")]
        of_earlier_ranks = by_group[: len(by_group) * team.rank // team.size]
        self._vertices = np.sort(team.share_of(by_group))
        self._divided_among = team.size

        whole = self._count_by_group(self._groups[movers])
        earlier = self._count_by_group(self._groups[of_earlier_ranks])
        own = self._count_by_group(self._groups[self._vertices])
        if team.rank == 0:
            own[whole == 0] = 1  # a group without movers belongs wholly to the first rank
        # The shares of the ranks lie end to end, from 0 to 1.
        self._share_starts = earlier / np.maximum(whole, 1)
        self._share_ends = (earlier + own) / np.maximum(whole, 1)
        self._shared_groups = np.flatnonzero(own)
        self.rivals = 1 + team.size * self._share_of_links_to_others()

    def _share_of_links_to_others(self) -> float:
        """Return the share of this rank's vertices' links that lead to vertices which are not its own."""
        if len(self._vertices) == 0:
            return 0.0
        graph = self._problem.graph
        is_own = np.zeros(len(graph.sizes))
        is_own[self._vertices] = 1
        own_neighbours = graph.spread(is_own)
        return 1 - own_neighbours[self._vertices].sum() / max(own_neighbours.sum(), 1)

    def _count_by_group(self, groups: Array) -> Array:
        return np.bincount(groups, minlength=len(self._excess))
