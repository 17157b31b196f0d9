"""The relaxation of a placement in a space, which takes out the seams and twists that a bipartitioning leaves.

Each vertex gets the point of its location, and moves freely towards its neighbours. The vertices are then sorted back
onto the locations by their new points. Smoothing a coarser graph moves whole clusters, and so reaches further.
"""

from functools import partial

import numpy as np

from qap_mpi import _kernel
from qap_mpi.model.matrices.basics import Array
from qap_mpi.search.engine.team import Team
from qap_mpi.search.placement.problem import PlacementProblem
from qap_mpi.search.placement.sites import padded_to_lanes

# Coarsening ends at this number of vertices, or when a level keeps more than this share of the links, since a further
# one would take about as long to smooth. No coarse vertex stands for more than about one part in so many of the graph.
_COARSEST_SIZE = 400
_MOST_LINKS_KEPT = 0.8
_LEAST_CLUSTERS = 50
_COARSENING_WORK_PER_LINK = 40

# The sweeps on the coarsest graph of a pass do the moving. Those on each finer graph only spread its clusters out.
_SWEEPS_ON_THE_COARSEST = 24
_SWEEPS_ON_THE_FINER = 4

# Fewer visits to vertices take less time than a meeting of the team.
_LEAST_VISITS_TO_DIVIDE = 200_000


class Relaxation:
    """A relaxation of one placement, with coarser graphs of its own. Level 0 is the problem's graph.

    The ranks of a team must give the same `seed`. They then build the same graphs, and divide each large step.
    """

    def __init__(self, problem: PlacementProblem, placement: _kernel.Placement, team: Team, seed: int) -> None:
        sites = problem.sites
        assert sites.points is not None
        self._problem = problem
        self._placement = placement
        self._team = team
        self._points = sites.points
        self._padded_points = padded_to_lanes(sites.points)

        # The length at which each axis wraps round, or 0.
        periods = np.zeros(sites.points.shape[1])
        if sites.wraps:
            periods = np.array(sites.lattice) / sites.scale
        self._periods = padded_to_lanes(periods[np.newaxis])[0]

        without_spares = _kernel.Graph(problem.graph.starts[: problem.n + 1], problem.graph.links)
        self._graphs = [without_spares]
        self._parents: list[Array] = []  # for each level, the vertex on the next level that each vertex is part of
        self._coarsen(_kernel.Stream(seed))

    def run(self, reach: float, repeats: int) -> None:
        """Relax the placement from every second level, so many times each, down to level 0.

        The first level lies a share `reach` of the way to the coarsest.
        """
        monitor = self._placement.monitor
        movers = self._problem.movers
        locations = self._placement.permutation
        domains = self._problem.sites.domains
        if len(movers) < self._problem.sites.n:
            # The movers are sorted back onto the locations that they have now.
            domains = _kernel.Domains(locations[movers], self._points)

        first_level = round(reach * len(self._parents))
        levels = [*range(first_level, 0, -2), 0]
        for level in np.repeat(levels, repeats):
            points = self._padded_points.take(locations, axis=0)
            self._smooth_through(points, 0, level)
            if self._problem.sites.wraps:
                self._wrap(points)
            in_order = self._team.divided(len(movers), partial(domains.sort_vertices, monitor, points, movers))
            # If another rank was stopped while it sorted, its part may repeat vertices of other parts.
            if monitor.stopped() or np.bincount(in_order).max() > 1:
                break
            locations[in_order] = domains.locations
        self._placement.place(locations)

    def _coarsen(self, stream: _kernel.Stream) -> None:
        """Add ever coarser graphs, for as long as that pays."""
        largest_cluster = self._problem.n // _LEAST_CLUSTERS + 2
        graph = self._graphs[0]
        while len(graph.sizes) > _COARSEST_SIZE:
            coarse, parents = graph.coarser(largest_cluster, stream)
            if self._placement.monitor.stopped(_COARSENING_WORK_PER_LINK * len(coarse.links)):
                return
            if len(coarse.links) > _MOST_LINKS_KEPT * len(graph.links):
                return
            self._graphs.append(coarse)
            self._parents.append(parents)
            graph = coarse

    def _smooth_through(self, points: Array, level: int, coarsest: int) -> None:
        """Smooth the points of a level's vertices in place, after smoothing on each coarser level up to `coarsest`."""
        if level == 0:
            movers = self._problem.movers
        else:
            movers = np.arange(len(points), dtype=np.intc)
        if level == coarsest:
            self._smooth(points, level, movers, _SWEEPS_ON_THE_COARSEST)
            return

        # A coarse vertex takes the point of one of its two parts. Their mean would be wrong across the seam of a torus.
        parents = self._parents[level]
        coarse_points = np.empty((len(self._graphs[level + 1].sizes), points.shape[1]), np.float32)
        coarse_points[parents] = points
        self._smooth_through(coarse_points, level + 1, coarsest)
        points[movers] = coarse_points[parents[movers]]
        self._smooth(points, level, movers, _SWEEPS_ON_THE_FINER)

    def _smooth(self, points: Array, level: int, movers: Array, sweeps: int) -> None:
        """Move each mover's point to the mean of its neighbours', in so many sweeps. A team divides the movers."""
        graph = self._graphs[level]
        monitor = self._placement.monitor

        def smoothed_part(start: int, stop: int) -> Array:
            graph.smooth(points, self._periods, movers[start:stop], sweeps, monitor)
            return points.take(movers[start:stop], axis=0)

        if self._team.size > 1 and sweeps * len(movers) > _LEAST_VISITS_TO_DIVIDE:
            points[movers] = self._team.divided(len(movers), smoothed_part)
        else:
            graph.smooth(points, self._periods, movers, sweeps, monitor)

    def _wrap(self, points: Array) -> None:
        """Bring the points of a torus into one period, in place. The seam lies half a step before the first plane."""
        points += self._problem.sites.spacing / 2
        divisors = np.where(self._periods > 0, self._periods, np.inf)
        points -= np.floor(points / divisors) * self._periods
