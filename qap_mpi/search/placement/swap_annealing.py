"""The annealing of a placement by swaps between near locations, which suits any kind of distances."""

from typing import NamedTuple

import numpy as np

from qap_mpi import _kernel
from qap_mpi.model.matrices.basics import Array
from qap_mpi.search.engine.team import Team
from qap_mpi.search.placement.annealing import stages, temperature_at, typical_weights
from qap_mpi.search.placement.problem import PlacementProblem

# At a heat of 1 the first temperature is this share of what a link costs on average. The last is a share of the least
# that a swap typically changes: a light link, made longer by the distance between neighbouring locations.
_HOT_SHARE = 0.7
_COLD_SHARE = 0.2
_LEAST_COOLING = 2  # the first temperature over the last
_QUENCH_SWEEPS = 3

_MOST_HOPS = 2  # the kernel has random bits for no more
# This share of the proposals is spread evenly over the kinds, so that one which begins to pay is noticed.
_EXPLORATION = 0.1
# The record of each kind keeps this share of its weight from one stage to the next: less noise against quicker change.
_MEMORY = 0.6
_TINY_CHANGE = 1e-30  # keeps the shares defined before any swap has been made


class SwapAnnealing:
    """An annealing that learns which kinds of swap pay at the present temperature.

    A *kind* of proposal is a number of hops through the graph, and a radius round the location that they lead to. Each
    is drawn in proportion to the square of the change in cost, up or down, that its proposals have lately made.
    """

    def __init__(self, problem: PlacementProblem, placement: _kernel.Placement, team: Team) -> None:
        sites = problem.sites
        self._problem = problem
        self._placement = placement
        self._team = team
        self._region = _Region(problem, placement, team)
        self._cold = _COLD_SHARE * problem.cached(typical_weights).geometric_mean * sites.spacing

        # Kind 0, with no hop and the radius 0, is left out. It would swap a vertex with itself.
        radius_count = len(sites.offsets)
        kinds = np.arange(1, (_MOST_HOPS + 1) * radius_count, dtype=np.intc)
        hops, radii = np.divmod(kinds, radius_count)
        self._sweeper = _kernel.SwapSweeper(placement, hops, sites.offsets[radii], sites.tours, self._region.is_held)

    def run(self, heat: float, sweeps: float, deadline: float) -> None:
        """Anneal for so many sweeps or until the deadline, and then quench."""
        problem = self._problem
        link_count = len(problem.graph.links) / 2
        cost_of_a_link = abs(self._placement.cost) / max(link_count, problem.n)
        hot = max(_HOT_SHARE * heat * cost_of_a_link, _LEAST_COOLING * self._cold)

        self._sweeper.proposals[:] = 0
        self._sweeper.changes[:] = 0
        for stage in stages(self._team, self._region, problem, sweeps, deadline):
            self._sweep(stage.movers, stage.sweeps, temperature_at(stage.progress, hot, self._cold))
        self.quench()

    def quench(self) -> None:
        """Make a few sweeps that accept no swap for the worse."""
        region = self._region
        for turn in range(_QUENCH_SWEEPS):
            if self._team.size > 1:
                movers = region.claim(np.random.default_rng(turn))
                self._sweep(movers, 1, temperature=0)
                region.merge(self._team.gather(region.changes()))
            else:
                region.release()
                self._sweep(self._problem.movers, 1, temperature=0)
        region.release()

    def _sweep(self, movers: Array, sweeps: int, temperature: float) -> None:
        """Draw up a menu from the record of the kinds, let that record fade, and sweep."""
        menu = self._menu()
        self._sweeper.proposals[:] *= _MEMORY
        self._sweeper.changes[:] *= _MEMORY
        self._sweeper.sweep(menu, movers, sweeps, temperature)

    def _menu(self) -> Array:
        """Return a table of kinds, in which each stands about as often as it is to be drawn."""
        mean_changes = (self._sweeper.changes + _TINY_CHANGE) / (self._sweeper.proposals + 1)
        payoffs = mean_changes**2
        shares = (1 - _EXPLORATION) * payoffs / payoffs.sum() + _EXPLORATION / len(payoffs)
        quantiles = (np.arange(_kernel.SWAP_MENU_SIZE) + 0.5) / _kernel.SWAP_MENU_SIZE
        return np.searchsorted(np.cumsum(shares), quantiles).astype(np.uint8)


class _Arrivals(NamedTuple):
    """The locations of a region whose occupants have changed in a time slice, and their new occupants."""

    locations: Array
    vertices: Array


class _Region:
    """One rank's part of a team's annealing: a set of locations, among which only this rank swaps.

    The rank sees the vertices of other regions where they were when the time slice began.

    Attributes
    ----------
    is_held : array of uint8
        For each vertex, whether this rank must leave it where it is. The sweeper reads this array.
    """

    def __init__(self, problem: PlacementProblem, placement: _kernel.Placement, team: Team) -> None:
        self._sites = problem.sites
        self._placement = placement
        self._team = team
        self._is_fixed = problem.fixed_at >= 0
        self._is_mover = np.zeros(problem.sites.n, bool)
        self._is_mover[problem.movers] = True
        self.is_held = self._is_fixed.astype(np.uint8)
        self._locations = np.zeros(0, np.intc)
        self._first_occupants = np.zeros(0, np.intc)

    def claim(self, rng: np.random.Generator) -> Array:
        """Take a new region, hold all vertices outside it, and return the movers within it."""
        self._locations = self._draw_locations(rng)
        occupants = self._placement.occupants_of(self._locations)
        self._first_occupants = occupants
        self.is_held[:] = True
        self.is_held[occupants] = self._is_fixed[occupants]
        return np.sort(occupants[self._is_mover[occupants]])

    def changes(self) -> _Arrivals:
        """Return what has changed in the region since it was claimed."""
        occupants = self._placement.occupants_of(self._locations)
        has_changed = occupants != self._first_occupants
        return _Arrivals(self._locations[has_changed], occupants[has_changed])

    def merge(self, changes: list[_Arrivals]) -> None:
        """Apply the changes of all regions."""
        for arrivals in changes:
            self._placement.adopt(arrivals.locations, arrivals.vertices)

    def release(self) -> None:
        """Hold only the fixed vertices again."""
        self.is_held[:] = self._is_fixed

    def _draw_locations(self, rng: np.random.Generator) -> Array:
        """Return this rank's locations. The borders shift at random, so that no vertex is kept behind one for long."""
        sites = self._sites
        shift = int(rng.integers(sites.n))
        if sites.lattice is not None:
            # Adding to the numbers of a lattice's locations moves a whole box.
            return (self._team.share_of(sites.domains.locations) + shift) % sites.n
        order = sites.domains.locations
        if len(sites.tours) > 0:
            order = sites.tours[rng.integers(len(sites.tours))]
        return self._team.share_of(np.roll(order, shift))
