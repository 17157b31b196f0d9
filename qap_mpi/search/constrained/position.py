"""The current layout of a constrained search."""

import math

from qap_mpi import _kernel
from qap_mpi.model.matrices.basics import Array
from qap_mpi.search.constrained.problem import ConstrainedProblem
from qap_mpi.search.engine.kernel_problem import NearMiss
from qap_mpi.search.presolve.seating import allowed_layout

# The kernel's costs are rounded. A layout within this share of the best may be better in exact arithmetic.
_ROUNDING = 1e-12


class ConstrainedPosition:
    """The kernel's layout, which gives the monitor the exact costs of those layouts that keep every rule."""

    def __init__(self, problem: ConstrainedProblem, monitor: _kernel.Monitor, stream: _kernel.Stream) -> None:
        self.problem = problem
        self.monitor = monitor
        self.stream = stream
        self.layout = _kernel.ConstrainedLayout(problem, monitor, stream)
        self._tabu_search = _kernel.ConstrainedTabuSearch(self.layout)
        self._least_cost_offered = math.inf

    def place(self, permutation: Array) -> None:
        """Move to a layout. Facilities that are not allowed where it has them go elsewhere."""
        self.layout.place(allowed_layout(self.problem.source, self.problem.allowed, permutation))

    def offer_current(self) -> None:
        """Offer the best layout since `place`, if one has kept the rules and it may be the best of all."""
        best = self.layout.best
        least = self._least_cost_offered
        if best is not None and self.layout.best_cost <= least + _ROUNDING * abs(least):
            self._least_cost_offered = min(self.layout.best_cost, least)
            self.monitor.offer(self.problem.exact_cost(best), best)

    def near_miss(self) -> NearMiss | None:
        """Return the layout that broke the rules least, of those before the first that kept them."""
        if self.layout.nearest is None:
            return None
        return NearMiss(self.layout.least_violation, self.layout.nearest)

    def improve(self, steps: int, tenure: int) -> None:
        """Run a tabu search from the current layout, and offer its result."""
        self._tabu_search.run(steps, tenure)
        self.offer_current()
