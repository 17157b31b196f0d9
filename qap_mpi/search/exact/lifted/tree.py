"""One rank's depth-first search of the lifted tree, from a node that it has been assigned."""

from collections.abc import Generator, Mapping, Sequence
from typing import Any

from qap_mpi import _kernel
from qap_mpi.model.matrices.basics import Array, Cost
from qap_mpi.model.problem import Problem
from qap_mpi.search.exact.cutoff import BestSoFar, Cutoff
from qap_mpi.search.exact.lifted.estimate import LiftedEstimate
from qap_mpi.search.exact.lifted.evaluation import Evaluator, Outcome
from qap_mpi.search.exact.lifted.form import WholeForm
from qap_mpi.search.exact.lifted.journal import NodeRecord
from qap_mpi.search.exact.lifted.nodes import LiftedNode, nodes_as_arrays, nodes_from_arrays, within_memory
from qap_mpi.search.exact.lifted.sizes import MOST_WARM_STARTS, warm_starts_of_a_sample


class Paced:
    """An evaluation that is advanced by a limited amount of work at a time, which it tells the monitor."""

    def __init__(self, steps: Generator[int, None, Outcome], monitor: _kernel.Monitor) -> None:
        self._steps = steps
        self._monitor = monitor
        self.work = 0

    def advance(self, until: int) -> Outcome | None:
        """Go on until the monitor has counted that much work, or stops. Return the outcome once there is one."""
        while True:
            try:
                work = next(self._steps)
            except StopIteration as end:
                return end.value
            self.work += work
            if self._monitor.stopped(work) or self._monitor.work >= until:
                return None


class LiftedSubtree:
    """The open nodes of one rank. The last is the one that is being evaluated.

    Of a node's children the easy ones come first. The hard ones then stay to be handed over, and the last of them frees
    the parent's solution.
    """

    may_hand_over = True  # a node takes its warm start along

    def __init__(self, evaluator: Evaluator, monitor: _kernel.Monitor) -> None:
        self.nodes = 0.0
        self.work = 0.0
        self._evaluator = evaluator
        self._monitor = monitor
        self._stack: list[LiftedNode] = []
        self._evaluation: Paced | None = None
        self._records: list[NodeRecord] = []

    @property
    def is_done(self) -> bool:
        return not self._stack

    def begin(self, node: LiftedNode, ceiling: Cost, work_for_a_node: float) -> None:
        self._evaluator.ceiling = ceiling
        self._stack = [node]

    def advance(self, until: int) -> None:
        began = self._monitor.work
        while self._stack:
            if self._evaluation is None:
                self._evaluation = Paced(self._evaluator.evaluate(self._stack[-1]), self._monitor)
            outcome = self._evaluation.advance(until)
            if outcome is None:
                break
            self._finish_node(outcome)
            if outcome.children:  # idle ranks may be waiting for them
                break
        self.work += self._monitor.work - began

    def _finish_node(self, outcome: Outcome) -> None:
        node = self._stack.pop()
        self._evaluation = None
        self.nodes += 1
        if outcome.record is not None:
            self._records.append(NodeRecord(node.path, outcome.record))
        if outcome.children:
            self._stack = within_memory(self._stack + sorted(outcome.children, reverse=True), MOST_WARM_STARTS)

    def open_nodes(self) -> list[LiftedNode]:
        return [node.cold() for node in self._stack]

    def hand_over(self) -> list[LiftedNode]:
        """Return the highest open nodes with their warm starts, and forget them. The last node stays."""
        others = self._stack[:-1]
        depth = min((len(node.path) for node in others), default=0)
        given = [node for node in others if len(node.path) == depth]
        self._stack = self._stack[len(given) :]
        return given

    def take_records(self) -> list[NodeRecord]:
        records = self._records
        self._records = []
        return records


class LiftedTrees:
    """The lifted kind of tree, as `trees.Trees` describes it. Its numbers are the problem's own costs."""

    def __init__(
        self, problem: Problem, incumbent: BestSoFar, monitor: _kernel.Monitor, path: str, keeps_records: bool
    ) -> None:
        self.cutoff = Cutoff(WholeForm(problem), incumbent)
        self.evaluator = Evaluator(self.cutoff, path, keeps_records)
        self._monitor = monitor

    def subtree(self, estimate: LiftedEstimate) -> LiftedSubtree:
        self.evaluator.take_recipe_of(estimate)
        return LiftedSubtree(self.evaluator, self._monitor)

    def within_memory(self, nodes: list[LiftedNode], ranks: int) -> list[LiftedNode]:
        return within_memory(nodes, warm_starts_of_a_sample(self.cutoff.form.size) + ranks)

    def as_arrays(self, nodes: Sequence[Any]) -> dict[str, Array]:
        return nodes_as_arrays(nodes)

    def from_arrays(self, state: Mapping[str, Any]) -> list[LiftedNode]:
        return nodes_from_arrays(state, self.cutoff.form.size)
