"""The object through which a user's own method searches. docs/own-methods.md has an example."""

from typing import Any

import numpy as np

from qap_mpi import _kernel
from qap_mpi.errors import InputError
from qap_mpi.model.labelled.instance import Instance
from qap_mpi.model.labelled.permutations import as_permutation
from qap_mpi.model.matrices.basics import Array, Cost
from qap_mpi.model.problem import sense
from qap_mpi.search.dense.problem import DenseProblem
from qap_mpi.search.engine.kernel_problem import NO_COST

_FIXED = -1  # in place of the kernel's number for a facility that it does not have


def checked(instance: Instance, given: Any, what: str) -> Array:
    """Return what a user's function gave as a permutation of the instance. `what` names it in the error otherwise."""
    permutation = as_permutation(given, len(instance.flows), instance.n, what)
    fixed_facilities, fixed_locations = instance.fixed.T
    if (permutation[fixed_facilities] != fixed_locations).any():
        raise InputError(f"{what} does not keep the fixed assignments")
    return permutation


class Run:
    """One rank's part of one trial, which a method of your own gets as ``function(instance, run, **settings)``.

    A run is at a *current solution*: at first the best that is known, or else a random one. That solution has n
    facilities, of which those past the instance's own stand for empty locations. For `cost` and `swap_costs`, lower is
    always better: they are negated when maximising, and include a penalty for each forbidden pair.

    Attributes
    ----------
    rng : numpy.random.Generator
        A generator from the rank's own stream, so that a seed repeats a run.
    rank : int
        The rank within the trial, from 0.
    """

    def __init__(
        self, instance: Instance, problem: DenseProblem, walk: _kernel.Walk, monitor: _kernel.Monitor, rank: int
    ) -> None:
        self.rng = np.random.default_rng(walk.stream.seed())
        self.rank = rank
        self._instance = instance
        self._problem = problem
        self._walk = walk
        self._monitor = monitor
        self._has_begun = False

        self._kernel_numbers = np.full(instance.n, _FIXED)
        self._kernel_numbers[problem.facilities] = np.arange(problem.n)
        if monitor.best_cost == NO_COST:
            walk.place(self.rng.permutation(problem.n))
        else:
            walk.place(monitor.best_permutation)

    @property
    def permutation(self) -> Array:
        """A copy of the current solution, in which facility ``i`` is at location ``permutation[i]``."""
        p = np.empty(self._instance.n, np.int64)
        p[self._problem.facilities] = self._problem.locations[self._walk.permutation]
        fixed = self._instance.fixed
        p[fixed[:, 0]] = fixed[:, 1]
        return p

    @property
    def cost(self) -> Cost:
        """The cost of the current solution."""
        return self._problem.lift_cost(self._walk.cost)

    def should_stop(self) -> bool:
        """Return whether a budget or the target is met, or a signal has come.

        Each call after the first counts as the end of an iteration.

        Returns
        -------
        bool
            True if the method is to return. The first call gives False as long as the run has no solution.
        """
        if not self._has_begun:
            self._has_begun = True
            return self._monitor.stopped() and self._monitor.best_cost != NO_COST
        if self._monitor.reason is None:
            self._count_iteration()
        return self._monitor.stopped()

    def offer(self, permutation: Any) -> Cost:
        """Record a solution if it is the best so far. The current solution stays as it is.

        Parameters
        ----------
        permutation : array_like
            The location of each facility, from 0.

        Returns
        -------
        int or float
            Its exact cost in the instance, which is not negated when maximising.

        Raises
        ------
        InputError
            If it does not place each facility once, or moves a fixed one.
        """
        p = self._checked(permutation, "the offered permutation")
        cost = self._instance.cost(p)
        if sense(self._instance.maximize) * cost < self._best_cost():
            current = self._walk.permutation
            self.place(p)
            self._walk.place(current)
        return cost

    def place(self, permutation: Any) -> None:
        """Replace the current solution, and offer the new one.

        Parameters
        ----------
        permutation : array_like
            The location of each facility, from 0.

        Raises
        ------
        InputError
            If it does not place each facility once, or moves a fixed one.
        """
        p = self._checked(permutation, "the placed permutation")
        self._walk.place(self._problem.project(p))
        self._walk.offer_current()

    def swap(self, i: int, j: int) -> None:
        """Exchange the locations of two facilities in the current solution, and offer the result. It takes O(n²).

        Parameters
        ----------
        i, j : int
            The facilities, from 0 to n - 1.

        Raises
        ------
        InputError
            If one is out of that range, or fixed.
        """
        if not (self._is_free(i) and self._is_free(j)):
            raise InputError(f"swap({i}, {j}) needs two facilities from 0 to {self._instance.n - 1} that are not fixed")
        if i != j:
            self._walk.exchange(self._kernel_numbers[i], self._kernel_numbers[j])
        self._walk.offer_current()

    def swap_costs(self) -> Array:
        """Return what each swap would add to `cost`.

        Returns
        -------
        numpy.ndarray
            A new n by n matrix of floats. It has inf on the diagonal, and in the row and column of a fixed facility.
        """
        costs = self._walk.swap_costs() * float(self._problem.unit)
        np.fill_diagonal(costs, np.inf)
        if len(costs) == self._instance.n:
            return costs
        # As an index, the number of a fixed facility picks the last row and column, which are added here.
        padded = np.pad(costs, (0, 1), constant_values=np.inf)
        return padded[np.ix_(self._kernel_numbers, self._kernel_numbers)]

    def _count_iteration(self) -> None:
        """Count an iteration as completed, and end the search if that uses up a budget."""
        monitor = self._monitor
        monitor.completed += 1
        if monitor.completed >= monitor.iteration_limit:
            monitor.end("iterations")
        elif monitor.completed - monitor.stall_start >= monitor.stall_limit:
            monitor.end("stall")
        else:
            monitor.started = monitor.completed + 1

    def _best_cost(self) -> Cost:
        """Return the best cost so far, in the terms of `cost`."""
        if self._monitor.best_cost == NO_COST:
            return np.inf
        return self._problem.lift_cost(self._monitor.best_cost)

    def _is_free(self, facility: int) -> bool:
        return 0 <= facility < self._instance.n and self._kernel_numbers[facility] != _FIXED

    def _checked(self, permutation: Any, what: str) -> Array:
        """Return the locations of the instance's own facilities. Those that stand for empty locations may follow."""
        if np.ndim(permutation) == 1 and len(permutation) == self._instance.n:
            permutation = permutation[: len(self._instance.flows)]
        return checked(self._instance, permutation, what)
