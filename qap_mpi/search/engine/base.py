"""What an engine is: one way to search, which says what problems it takes, prepares one, and searches it in a trial."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar, NamedTuple

from qap_mpi import _kernel
from qap_mpi.errors import InputError
from qap_mpi.model.problem import Problem
from qap_mpi.search.engine.kernel_problem import KernelProblem, Search
from qap_mpi.search.engine.team import Team
from qap_mpi.search.presolve.reductions import ReducedProblem
from qap_mpi.search.settings import Settings

ONLY_AUTO = "only the method auto, without a choice of construction or local search,"


class RankContext(NamedTuple):
    """What one rank brings to its search in one trial."""

    monitor: _kernel.Monitor
    stream: _kernel.Stream
    team: Team  # the ranks that divide the search
    partners: int = 1  # the number of ranks that cooperate
    rank: int = 0  # within the trial
    own: Any = None  # the user's own methods, which only the dense engine runs


def lone_context(problem: KernelProblem, seed: int, own: Any = None) -> RankContext:
    """Return the context of a search that is no part of a trial, and has no limits."""
    monitor = _kernel.Monitor(problem.n, 0, problem.index_type)
    return RankContext(monitor, _kernel.Stream(seed), Team(monitor), own=own)


class Engine(ABC):
    """One way to search. Making it prepares its `problem`.

    The ranks of a node share the engine's memory, so nothing in it may be written after `warm_up`.

    Attributes
    ----------
    keeps
        The rules that it takes as they are. Forbidden pairs are otherwise turned into penalties.
    limit
        What it cannot do, for the message that refuses a problem.
    divides
        Whether cooperating ranks work on one solution.
    """

    keeps: ClassVar[frozenset[str]] = frozenset()
    limit: ClassVar[str] = ""
    divides: ClassVar[bool] = False
    problem: KernelProblem

    def __init__(self, searched: ReducedProblem, settings: Settings) -> None:
        self.searched = searched
        self.settings = settings
        self.problem = self.prepare(searched.problem)

    @staticmethod
    @abstractmethod
    def supports(problem: Problem, settings: Settings) -> bool:
        """Return whether it can search the problem, apart from the rules, with these settings."""

    @abstractmethod
    def prepare(self, problem: Problem) -> KernelProblem:
        """Return the problem in the form that its kernel takes."""

    @abstractmethod
    def search(self, context: RankContext) -> Search:
        """Return one rank's search in one trial, ready to be advanced."""

    def warm_up(self, own: Any, is_shared: bool) -> None:
        """Build a search once. The problem keeps what its parts ask for, which then weighs on no trial's clock."""
        self.search(lone_context(self.problem, seed=1, own=own))


def first_able(engines: Sequence[type[Engine]], problem: Problem, settings: Settings) -> type[Engine]:
    """Return the first of the engines that keeps the problem's rules and supports it."""
    rules = problem.rules.given().keys() - {"forbidden"}
    keeping = [engine for engine in engines if rules <= engine.keeps]
    for engine in keeping:
        if engine.supports(problem, settings):
            return engine
    raise InputError(f"has n = {problem.n}, and {keeping[-1].limit}")
