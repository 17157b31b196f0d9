"""The engine that matches two sparse graphs."""

from qap_mpi.model.problem import Problem
from qap_mpi.search.engine.base import Engine, RankContext
from qap_mpi.search.engine.kernel_problem import Search
from qap_mpi.search.matching.aligner import Aligner
from qap_mpi.search.matching.problem import MatchingProblem, is_matching
from qap_mpi.search.matching.search import MatchingSearch
from qap_mpi.search.settings import Settings, is_default_method


class MatchingEngine(Engine):
    """The search for the pairing of two graphs' vertices under which the most edges coincide."""

    divides = True
    problem: MatchingProblem

    @staticmethod
    def supports(problem: Problem, settings: Settings) -> bool:
        return is_default_method(settings) and is_matching(problem)

    def prepare(self, problem: Problem) -> MatchingProblem:
        return MatchingProblem(problem)

    def search(self, context: RankContext) -> Search:
        aligner = Aligner(self.problem, context.team, context.stream)
        return Search(aligner, MatchingSearch(aligner, context.partners))
