"""Takes the seams and twists out of a placement: each vertex moves towards its neighbours, and all are sorted back."""

from functools import partial

import numpy as np

from qap_mpi import _kernel
from qap_mpi.matrices.basics import Array
from qap_mpi.search.placement.problem import SparseProblem
from qap_mpi.search.placement.sites import in_lanes
from qap_mpi.search.team import Team

_COARSEST_SIZE = 400
_SWEEPS = 24
_SWEEPS_ON_THE_WAY_UP = 4
_LEAST_VISITS_TO_DIVIDE = 200_000  # fewer take less time than a meeting


class Relaxation:
    """Smoothing a coarser graph reaches further. A team's ranks have one seed, and divide each large step."""

    def __init__(self, problem: SparseProblem, placement: _kernel.Placement, team: Team, seed: int) -> None:
        sites, stream, self._team = problem.sites, _kernel.Stream(seed), team
        assert sites.points is not None
        self._problem, self._placement, self._points = problem, placement, sites.points
        periods = np.array(sites.lattice) / sites.scale if sites.wraps else np.zeros(sites.points.shape[1])
        self._periods = in_lanes(periods[None])[0]
        graph, n, self._lanes = problem.graph, problem.n, in_lanes(sites.points)
        self._graphs = [_kernel.Graph(graph.starts[: n + 1], graph.links)]
        self._parents: list[Array] = []
        while (n := len(self._graphs[-1].sizes)) > _COARSEST_SIZE:
            coarse, parents = self._graphs[-1].coarser(problem.n // 50 + 2, stream)
            has_shrunk = len(coarse.links) <= 0.8 * len(self._graphs[-1].links)
            if placement.monitor.stopped(40 * len(coarse.links)) or not has_shrunk:
                break
            self._graphs.append(coarse)
            self._parents.append(parents)

    def run(self, reach: float, repeats: int) -> None:
        """From the level that is a share `reach` of the way to the coarsest, down to the finest."""
        placement, sites, movers = self._placement, self._problem.sites, self._problem.movers
        p = placement.permutation
        domains = sites.domains if len(movers) == sites.n else _kernel.Domains(p[movers], self._points)
        for level in np.repeat(np.arange(round(reach * len(self._parents)), -2, -2).clip(0), repeats):
            x = self._smoothed(self._lanes.take(p, axis=0), 0, level)
            x = x + sites.nearest / 2 if sites.wraps else x
            x -= np.floor(x / np.where(self._periods, self._periods, np.inf)) * self._periods
            ordered = self._team.divided(len(movers), partial(domains.sorted_along, placement.monitor, x, movers))
            if placement.monitor.stopped() or np.bincount(ordered).max() > 1:  # a rank that was stopped has not sorted
                break
            p[ordered] = domains.locations
        placement.place(p)

    def _smoothed(self, x: Array, level: int, last: int) -> Array:
        movers = self._problem.movers if level == 0 else np.arange(len(x), dtype=np.intc)
        if level < last:
            coarse = np.empty((len(self._graphs[level + 1].sizes), x.shape[1]), np.float32)
            coarse[self._parents[level]] = x
            x[movers] = self._smoothed(coarse, level + 1, last)[self._parents[level][movers]]
        sweeps = _SWEEPS if level == last else _SWEEPS_ON_THE_WAY_UP

        def smooth(low: int, high: int) -> Array:
            self._graphs[level].smooth(x, self._periods, movers[low:high], sweeps, self._placement.monitor)
            return x.take(movers[low:high], axis=0)

        if self._team.size > 1 and sweeps * len(movers) > _LEAST_VISITS_TO_DIVIDE:
            x[movers] = self._team.divided(len(movers), smooth)
        else:
            smooth(0, len(movers))
        return x
