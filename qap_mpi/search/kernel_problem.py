"""What every form of a problem offers: the way between a minimised problem and what a kernel searches."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np

from qap_mpi import _kernel
from qap_mpi.matrices.basics import Array, Cost
from qap_mpi.model.problem import Problem, is_real, rounding_allowance

T = TypeVar("T")

NO_COST = 2**63 - 1
_KERNEL_COST_LIMIT = NO_COST - 1
_REAL_BITS = 58


class Position(Protocol):
    """The solution that a search is at."""

    @property
    def stream(self) -> _kernel.Stream: ...
    def place(self, permutation: Array) -> None: ...
    def offer_current(self) -> None: ...


class Search(NamedTuple):
    position: Position
    method: _kernel.Loop  # moves it


class KernelProblem(ABC):
    """A kernel minimises whole numbers, over permutations of `n` items in a numbering of its own."""

    n: int
    width: str  # the kernel's kind of arithmetic, for the result file
    index_type: type[np.integer[Any]]

    def __init__(self, source: Problem) -> None:
        assert not source.maximize
        self.source = source
        self.unit: Cost = 1
        self._constant: Cost = 0
        self._analyses: dict[object, Any] = {}

    @abstractmethod
    def lift(self, kernel_permutation: Array) -> Array: ...

    @abstractmethod
    def project(self, permutation: Array) -> Array: ...

    def kept(self, analysis: Callable[..., T], *arguments: object) -> T:
        """Its result for this problem, which later trials need not compute again."""
        if (key := (analysis, *arguments)) not in self._analyses:
            self._analyses[key] = analysis(self, *arguments)
        return self._analyses[key]

    def lift_cost(self, cost: int) -> Cost:
        return cost * self.unit + self._constant

    def project_cost(self, cost: Cost) -> int:
        """Return the kernel's cost of a layout that has this cost: exactly, or on real data the nearest."""
        if not is_real(self.source):
            return int(cost - self._constant) // int(self.unit)
        if self.unit == 0:  # every cost rounds to the same real
            return _KERNEL_COST_LIMIT
        scaled = (cost - self._constant) / self.unit
        return round(max(min(scaled, _KERNEL_COST_LIMIT), -_KERNEL_COST_LIMIT))

    def project_goal(self, goal: Cost) -> int:
        """The highest kernel cost that is as good as the goal."""
        if self.unit == 0:  # every cost rounds to the same real, so none can tell a goal from the rest
            return -_KERNEL_COST_LIMIT
        if is_real(self.source):
            scaled = (goal + rounding_allowance(goal) - self._constant) / self.unit
        else:
            scaled = (math.floor(goal) - self._constant) // self.unit
        return math.floor(max(min(scaled, _KERNEL_COST_LIMIT), -_KERNEL_COST_LIMIT))


class RecostedProblem(KernelProblem):
    """Its search is guided by rounded costs, and tells the monitor exact ones."""

    index_type = np.int32

    def set_unit(self, dearest: float) -> None:
        """Real costs up to this size become whole numbers."""
        if is_real(self.source):
            self.unit = math.ldexp(1, max(math.frexp(dearest)[1] - _REAL_BITS, -1074))

    def exact_cost(self, kernel_permutation: Array) -> int:
        cost = self.source.cost(self.lift(kernel_permutation))
        return round(cost / self.unit) if is_real(self.source) else int(cost)
