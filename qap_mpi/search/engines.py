"""The engines, each of which says what problems it supports, prepares one once, and searches it in each trial."""

from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple

from qap_mpi import _kernel
from qap_mpi.errors import InputError
from qap_mpi.matrices.basics import MAX_SIZE
from qap_mpi.model.problem import RULES, Problem
from qap_mpi.search.constrained.guide import Guide, relaxed
from qap_mpi.search.constrained.problem import MOST_CELLS, ShiftProblem
from qap_mpi.search.constrained.prover import EnumerationProver
from qap_mpi.search.constrained.search import Layout, ShiftSearch
from qap_mpi.search.dense.constructions.floats import in_floats
from qap_mpi.search.dense.methods import build_method, ignores_order, is_brief
from qap_mpi.search.dense.own_methods import OwnMethods
from qap_mpi.search.dense.problem import DenseProblem
from qap_mpi.search.dense.steps import finish
from qap_mpi.search.kernel_problem import KernelProblem, Search
from qap_mpi.search.matching.aligner import Aligner
from qap_mpi.search.matching.problem import MatchingProblem, is_matching
from qap_mpi.search.matching.search import MatchingSearch
from qap_mpi.search.placement.problem import SparseProblem, is_placement
from qap_mpi.search.placement.search import SparseSearch, SparseWalk
from qap_mpi.search.reductions import Searched
from qap_mpi.search.settings import Settings, is_default_method, is_own
from qap_mpi.search.team import Team

_LEAST_SIZE_TO_GUIDE = 12
_ONLY_AUTO = "only the method auto, without a choice of construction or local search,"


class Seat(NamedTuple):
    """What one rank brings to one trial."""

    monitor: _kernel.Monitor
    stream: _kernel.Stream
    team: Team  # the ranks that divide the search
    partners: int = 1  # the number of ranks that cooperate
    rank: int = 0  # within the trial
    own: OwnMethods | None = None


class Engine(ABC):
    """Making one prepares `problem`. The ranks of a node share it, so nothing in it may be written afterwards."""

    keeps: ClassVar[set[str]] = set()  # the rules that it takes as they are; forbidden pairs are otherwise penalised
    limit = ""  # what it cannot do, for a message
    quick_rounds: ClassVar[int | None] = None  # for a caller who gives no budget
    divides = False  # whether cooperating ranks work on one solution
    problem: KernelProblem

    def __init__(self, searched: Searched, settings: Settings) -> None:
        self.searched, self.settings = searched, settings
        self.problem = self.prepare(searched.problem)

    @staticmethod
    @abstractmethod
    def supports(problem: Problem, settings: Settings) -> bool: ...

    @abstractmethod
    def prepare(self, problem: Problem) -> KernelProblem: ...

    @abstractmethod
    def search(self, seat: Seat) -> Search: ...

    def in_full(self) -> DenseProblem:
        return DenseProblem(self.searched.problem, rearrange=True, shift=True)

    def warm_up(self, own: OwnMethods, is_shared: bool) -> None:
        """A problem keeps what the parts of a search ask of it, which then weighs on no trial's clock."""
        monitor = _kernel.Monitor(self.problem.n, 0, self.problem.index_type)
        self.search(Seat(monitor, _kernel.Stream(1), Team(monitor), own=own))


class Matching(Engine):
    quick_rounds = 3  # two rounds
    divides = True
    problem: MatchingProblem

    @staticmethod
    def supports(problem: Problem, settings: Settings) -> bool:
        return is_default_method(settings) and is_matching(problem)

    def prepare(self, problem: Problem) -> KernelProblem:
        return MatchingProblem(problem)

    def search(self, seat: Seat) -> Search:
        aligner = Aligner(self.problem, seat.team, seat.stream)
        return Search(aligner, MatchingSearch(aligner, seat.partners))


class Placing(Engine):
    keeps: ClassVar = {"forbidden"}
    quick_rounds = 7  # a bipartitioning, and two restarts of its improvement
    divides = True
    problem: SparseProblem

    @staticmethod
    def supports(problem: Problem, settings: Settings) -> bool:
        return is_default_method(settings) and is_placement(problem)

    def prepare(self, problem: Problem) -> KernelProblem:
        return SparseProblem(problem)

    def search(self, seat: Seat) -> Search:
        walk = SparseWalk(self.problem, seat.monitor, seat.stream)
        return Search(walk, SparseSearch(self.problem, walk, seat.team, seat.partners))


class Dense(Engine):
    limit = f"{_ONLY_AUTO} goes past n = {MAX_SIZE}: the others need full matrices"
    problem: DenseProblem

    @staticmethod
    def supports(problem: Problem, settings: Settings) -> bool:
        return problem.n <= MAX_SIZE

    def prepare(self, problem: Problem) -> KernelProblem:
        return DenseProblem(problem, ignores_order(self.settings), shift=self.settings.method == "auto")

    def search(self, seat: Seat) -> Search:
        walk = _kernel.Walk(self.problem.matrices, seat.monitor, seat.stream)
        if seat.own is not None and is_own(self.settings.method):
            return Search(walk, seat.own.method(walk, seat.monitor, seat.rank))
        return Search(walk, build_method(self.problem, self.settings, walk, seat.partners, seat.own, seat.rank))

    def in_full(self) -> DenseProblem:
        return self.problem

    def warm_up(self, own: OwnMethods, is_shared: bool) -> None:
        if self.settings.trials > 1 or not is_brief(self.problem, self.settings):
            super().warm_up(own, is_shared)
        if is_shared and is_default_method(self.settings):
            finish(self.problem.once(in_floats))


class Shifting(Engine):
    keeps: ClassVar = set(RULES)
    limit = (
        f"{_ONLY_AUTO} can keep a limit on the moves, sizes, rules between facilities or further terms: up to "
        f"n = {MAX_SIZE}, and {MOST_CELLS:,} pairs of facility and location"
    )
    problem: ShiftProblem

    @staticmethod
    def supports(problem: Problem, settings: Settings) -> bool:
        fits = problem.n <= MAX_SIZE and problem.n * len(problem.flows) <= MOST_CELLS
        return fits and is_default_method(settings) and not problem.rules.are_plain

    def prepare(self, problem: Problem) -> KernelProblem:
        self.guide, rules = None, problem.rules
        if rules.capacity is None and rules.max_moves is None and len(problem.flows) > _LEAST_SIZE_TO_GUIDE:
            plain, self.likeness = relaxed(problem)
            self.guide = engine_for(plain, self.settings)(Searched(plain), self.settings)
        return ShiftProblem(problem)

    def search(self, seat: Seat) -> Search:
        layout, guide = Layout(self.problem, seat.monitor, seat.stream), None
        if self.guide is not None:
            monitor = _kernel.Monitor(self.guide.problem.n, 0, self.guide.problem.index_type)
            search = self.guide.search(Seat(monitor, _kernel.Stream(seat.stream.seed() % 2**62), Team(monitor)))
            guide = Guide(search, self.guide.problem.lift, self.likeness)
        prover = EnumerationProver(self.problem, seat.monitor, seat.rank == 0, must_finish=bool(self.settings.prove))
        return Search(layout, ShiftSearch(layout, self.searched.starts[-1], seat.partners, prover, guide))


ENGINES: tuple[type[Engine], ...] = (Shifting, Matching, Placing, Dense)


def engine_for(problem: Problem, settings: Settings) -> type[Engine]:
    """The first that keeps the problem's rules and supports it."""
    able = [engine for engine in ENGINES if problem.rules.given().keys() <= {"forbidden", *engine.keeps}]
    for engine in able:
        if engine.supports(problem, settings):
            return engine
    raise InputError(f"has n = {problem.n}, and {able[-1].limit}")
