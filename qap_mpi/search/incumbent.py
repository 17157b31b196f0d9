"""The incumbent: the best layout that a rank has in a trial."""

import math

from qap_mpi import _kernel
from qap_mpi.model.matrices.basics import Array, Cost
from qap_mpi.search.engine.kernel_problem import NO_COST, KernelProblem


class Incumbent:
    """A rank's best layout, as a permutation of the searched problem with its exact cost.

    The layout itself is held by the kernel's monitor, in the kernel's numbering, so that the search and the provers
    always have the same one. Offering a layout leaves the search's position alone, and is safe at any poll.
    """

    def __init__(self, problem: KernelProblem, monitor: _kernel.Monitor) -> None:
        self._problem = problem
        self._monitor = monitor
        self._cost: Cost = math.inf
        self._kernel_cost = NO_COST  # of the layout that `_cost` was computed for

    @property
    def exists(self) -> bool:
        """Whether any layout has been found."""
        return self._monitor.best_cost != NO_COST

    @property
    def permutation(self) -> Array:
        return self._problem.lift(self._monitor.best_permutation)

    @property
    def cost(self) -> Cost:
        """The exact cost, or infinity if there is no layout yet."""
        if self._kernel_cost != self._monitor.best_cost:
            self._kernel_cost = self._monitor.best_cost
            self._cost = self._problem.source.cost(self.permutation)
        return self._cost

    def offer(self, permutation: Array) -> None:
        """Make the layout the incumbent if its exact cost is lower."""
        cost = self._problem.source.cost(permutation)
        if cost >= self.cost:
            return
        # The kernel's whole numbers may round a small gain in real data away.
        kernel_cost = min(self._problem.project_cost(cost), self._monitor.best_cost - 1)
        self._monitor.offer(kernel_cost, self._problem.project(permutation))
