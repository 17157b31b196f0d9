"""The engine that places a large sparse graph on locations whose distances are a formula."""

from qap_mpi.model.problem import Problem
from qap_mpi.search.engine import Engine, RankContext
from qap_mpi.search.kernel_problem import Search
from qap_mpi.search.placement.problem import SparseProblem, is_placement
from qap_mpi.search.placement.search import SparseSearch, SparseWalk
from qap_mpi.search.settings import Settings, is_default_method


class PlacementEngine(Engine):
    """The search by recursive bipartitioning and annealing, which never forms a full matrix."""

    keeps = frozenset({"forbidden"})
    divides = True
    problem: SparseProblem

    @staticmethod
    def supports(problem: Problem, settings: Settings) -> bool:
        return is_default_method(settings) and is_placement(problem)

    def prepare(self, problem: Problem) -> SparseProblem:
        return SparseProblem(problem)

    def search(self, context: RankContext) -> Search:
        walk = SparseWalk(self.problem, context.monitor, context.stream)
        return Search(walk, SparseSearch(self.problem, walk, context.team, context.partners))
