"""The problem as a kernel searches it, and the way between that and the minimised problem that it was made of."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np

from qap_mpi import _kernel
from qap_mpi.model.matrices.basics import Array, Cost
from qap_mpi.model.problem import Problem, is_real, rounding_allowance
from qap_mpi.search.tasks import EngineProof

T = TypeVar("T")

NO_COST = 2**63 - 1  # the monitor's cost until there is a layout
_KERNEL_COST_LIMIT = NO_COST - 1
# The dearest real cost becomes a whole number of so many bits, which leaves room for sums in 64.
_REAL_BITS = 58
_LEAST_EXPONENT = -1074  # of a float


class Position(Protocol):
    """The solution that a search is at."""

    @property
    def stream(self) -> _kernel.Stream: ...
    def place(self, permutation: Array) -> None: ...
    def offer_current(self) -> None: ...


class NearMiss(NamedTuple):
    """A layout that breaks rules, and by how much."""

    violation: float
    permutation: Array


class Search(NamedTuple):
    """What an engine gives one rank for one trial."""

    position: Position
    method: _kernel.Loop  # moves the position
    proof: EngineProof | None = None  # gets its turns between those of the method
    near_miss: Callable[[], NearMiss | None] = lambda: None  # of a search that may fail to find any layout


class KernelProblem(ABC):
    """A problem in the form that one engine's kernel takes.

    A kernel minimises whole numbers, over permutations of `n` items in a numbering of its own. A layout of the `source`
    problem costs `unit` times its kernel cost, plus a constant. To *lift* is to go from the kernel's terms to the
    source's, and to *project* is to go the other way.
    """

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
    def lift(self, kernel_permutation: Array) -> Array:
        """Return the layout of the source problem that a kernel's permutation stands for."""

    @abstractmethod
    def project(self, permutation: Array) -> Array:
        """Return the kernel's permutation for a layout of the source problem."""

    def cached(self, analysis: Callable[..., T], *arguments: object) -> T:
        """Return `analysis(self, *arguments)`, which is computed only once for all trials."""
        key = (analysis, *arguments)
        if key not in self._analyses:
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
        """Return the highest kernel cost that is as good as the goal."""
        if self.unit == 0:  # every cost rounds to the same real, so none can tell a goal from the rest
            return -_KERNEL_COST_LIMIT
        if is_real(self.source):
            scaled = (goal + rounding_allowance(goal) - self._constant) / self.unit
        else:
            scaled = (math.floor(goal) - self._constant) // self.unit
        return math.floor(max(min(scaled, _KERNEL_COST_LIMIT), -_KERNEL_COST_LIMIT))


class RecostedProblem(KernelProblem):
    """A problem whose search is guided by rounded costs, and tells the monitor only costs that it has recomputed."""

    index_type = np.int32

    def set_unit(self, dearest: float) -> None:
        """Choose the unit in which real costs up to this size become whole numbers."""
        if is_real(self.source):
            _, exponent = math.frexp(dearest)
            self.unit = math.ldexp(1, max(exponent - _REAL_BITS, _LEAST_EXPONENT))

    def exact_cost(self, kernel_permutation: Array) -> int:
        """Return the permutation's cost for the monitor, recomputed from the source's matrices."""
        cost = self.source.cost(self.lift(kernel_permutation))
        if is_real(self.source):
            return round(cost / self.unit)
        return int(cost)
