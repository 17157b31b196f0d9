"""The engine that searches on full matrices."""

from qap_mpi import _kernel
from qap_mpi.model.matrices.basics import MAX_SIZE
from qap_mpi.model.problem import Problem
from qap_mpi.search.dense.constructions.floats import in_floats
from qap_mpi.search.dense.methods import build_method, ignores_order, is_brief
from qap_mpi.search.dense.own_methods import OwnMethods
from qap_mpi.search.dense.problem import DenseProblem
from qap_mpi.search.dense.steps import finish
from qap_mpi.search.engine.base import ONLY_AUTO, Engine, RankContext
from qap_mpi.search.engine.kernel_problem import Search
from qap_mpi.search.settings import Settings, is_default_method, is_own


class DenseEngine(Engine):
    """The search by swaps on full matrices. It runs the default method, the published ones and the users' own."""

    limit = f"{ONLY_AUTO} goes past n = {MAX_SIZE}: the others need full matrices"
    problem: DenseProblem

    @staticmethod
    def supports(problem: Problem, settings: Settings) -> bool:
        return problem.n <= MAX_SIZE

    def prepare(self, problem: Problem) -> DenseProblem:
        return DenseProblem(problem, ignores_order(self.settings), shift=self.settings.method == "auto")

    def search(self, context: RankContext) -> Search:
        walk = _kernel.Walk(self.problem.matrices, context.monitor, context.stream)
        if context.own is not None and is_own(self.settings.method):
            return Search(walk, context.own.method(walk, context.monitor, context.rank))
        method = build_method(self.problem, self.settings, walk, context.partners, context.own, context.rank)
        return Search(walk, method)

    def warm_up(self, own: OwnMethods, is_shared: bool) -> None:
        # For one brief trial, building the search twice would be a good part of the call.
        if self.settings.trials > 1 or not is_brief(self.problem, self.settings):
            super().warm_up(own, is_shared)
        # Each rank would otherwise make its own copy, when a construction first asks for it.
        if is_shared and is_default_method(self.settings):
            finish(self.problem.once(in_floats))
