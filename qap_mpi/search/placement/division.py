"""How a team divides a placement: the cuts of a bipartitioning, and the parts of an annealing."""

from itertools import pairwise

import numpy as np

from qap_mpi import _kernel
from qap_mpi.matrices.basics import Array
from qap_mpi.search.placement.problem import SparseProblem
from qap_mpi.search.team import Team

_MOST_CUTS_IN_TURN = 8  # in a space each cut should see the one before it, or the halves meet with a twist


def bipartition(bipartitioner: _kernel.Bipartitioner, tries: int, team: Team, is_space: bool) -> None:
    """The ranks share out the domains of each level. Where those are too few, several try one, and the best counts."""
    bipartitioner.begin(tries)
    for first, end in bipartitioner.tree.levels():
        in_turn = is_space and end - first <= _MOST_CUTS_IN_TURN
        for low, high in pairwise(range(first, end + 1)) if in_turn else [(first, end)]:
            parts = min(team.size, high - low)
            part = team.rank % parts
            cuts = team.gather(bipartitioner.cut(*(low + (high - low) * k // parts for k in (part, part + 1))))
            if len(cuts) < parts:  # this rank has left the team
                bipartitioner.cut(low, high)
            for k in range(parts if len(cuts) > 1 else 0):
                bipartitioner.adopt(*min(cuts[k::parts], key=lambda cut: cut[0])[1])
    bipartitioner.finish()


class Region:
    """A rank swaps within its own locations, and sees the other vertices where they were when the slice began."""

    def __init__(self, problem: SparseProblem, placement: _kernel.Placement, team: Team) -> None:
        self._problem, self._placement, self._team = problem, placement, team
        self.is_held = (problem.homes >= 0).astype(np.uint8)
        self._moves = np.zeros(problem.sites.n, bool)
        self._moves[problem.movers] = True

    def claim(self, rng: np.random.Generator) -> Array:
        """Each slice has its borders elsewhere."""
        sites, shift = self._problem.sites, int(rng.integers(self._problem.sites.n))
        if sites.lattice is not None:
            self._locations = (self._team.share_of(sites.domains.locations) + shift) % sites.n
        else:
            order = sites.tours[rng.integers(len(sites.tours))] if len(sites.tours) else sites.domains.locations
            self._locations = self._team.share_of(np.roll(order, shift))
        self._before = self._placement.occupants_of(self._locations)
        self.is_held[:] = 1
        self.is_held[self._before] = self._problem.homes[self._before] >= 0
        return np.sort(self._before[self._moves[self._before]])

    def changes(self) -> tuple[Array, Array]:
        now = self._placement.occupants_of(self._locations)
        return self._locations[has_changed := now != self._before], now[has_changed]

    def merge(self, changes: list[tuple[Array, Array]]) -> None:
        for moved in changes:
            self._placement.settle(*moved)

    def release(self) -> None:
        self.is_held[:] = self._problem.homes >= 0


class Members:
    """A rank moves the vertices that began in its run of groups, to any group.

    It answers for a group's excess and price in proportion to the members that it has there. If k ranks
    feed a group unseen by each other, each must be k times as wary of its excess: that is the `crowd`.
    """

    def __init__(self, problem: SparseProblem, groups: Array, excess: Array, prices: Array, team: Team) -> None:
        self._arrays, self._team, self._graph = (problem.movers, groups, excess, prices), team, problem.graph
        self.crowd = 1.0
        self._total, self._size = excess.copy(), 0

    def claim(self, rng: np.random.Generator) -> Array:
        (movers, groups, excess, _), team = self._arrays, self._team
        if self._size != team.size:
            self._size, ordered = team.size, movers[np.argsort(groups[movers], kind="stable")]
            self._own, earlier = np.sort(team.share_of(ordered)), ordered[: len(ordered) * team.rank // team.size]
            before, own, whole = (np.bincount(groups[x], minlength=len(excess)) for x in (earlier, self._own, movers))
            own = np.where(whole, own, team.rank == 0)
            self._shares = np.array([before, before + own]) / np.maximum(whole, 1)
            self._answered = np.flatnonzero(own)
            near = self._graph.spread(np.bincount(self._own, minlength=len(self._graph.sizes)).astype(float))
            self.crowd = 1 + team.size * (1 - near[self._own].sum() / max(near.sum(), 1)) * (len(self._own) > 0)
        excess[:] = np.diff(np.floor(self._shares * self._total), axis=0)[0]
        self._before = groups[self._own]
        return self._own

    def changes(self) -> tuple[Array, ...]:
        (_, groups, _, prices), answered = self._arrays, self._answered
        has_changed = (now := groups[self._own]) != self._before
        weighted = (prices[answered] * np.diff(self._shares[:, answered], axis=0)[0]).astype(np.float32)
        return self._own[has_changed], self._before[has_changed], now[has_changed], answered, weighted

    def merge(self, changes: list[tuple[Array, ...]]) -> None:
        _, groups, excess, prices = self._arrays
        moved, before, now, answered, weighted = map(np.concatenate, zip(*changes, strict=True))
        self._total += np.bincount(now, minlength=len(excess)) - np.bincount(before, minlength=len(excess))
        groups[moved], excess[:], prices[:] = now, self._total, np.bincount(answered, weighted, len(prices))
