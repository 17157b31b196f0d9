"""One rank's search of the nodes that the queue assigns to it.

Work is in the monitor's units, about 2e9 to a second.
"""

import math
from collections.abc import Callable, Sequence

from qap_mpi import _kernel
from qap_mpi.model.matrices.basics import Cost
from qap_mpi.model.problem import Problem
from qap_mpi.search.engine.team import Channel
from qap_mpi.search.exact.lifted.estimate import LiftedEstimate
from qap_mpi.search.exact.messages import WorkAssignment, WorkerReport
from qap_mpi.search.exact.sampling import Estimate
from qap_mpi.search.exact.trees import Node, Subtree
from qap_mpi.search.incumbent import Incumbent

# A kill loses the work since the last report. The first rank reads them all, so more ranks report less often.
_WORK_BETWEEN_REPORTS = 5e8
_WORK_BETWEEN_REPORTS_FOR_A_RANK = 4e6


class NodeSearch:
    """The search of one assigned node after another, which keeps the queue informed.

    `new_subtree` makes the search for the kind of tree that an estimate names.
    """

    def __init__(
        self,
        problem: Problem,
        incumbent: Incumbent,
        monitor: _kernel.Monitor,
        channel: Channel,
        new_subtree: Callable[[Estimate | LiftedEstimate], Subtree],
    ) -> None:
        self._problem = problem
        self._incumbent = incumbent
        self._monitor = monitor
        self._channel = channel
        self._new_subtree = new_subtree
        self._tree: Subtree | None = None
        self._nodes_received = 0
        self._has_node = False  # as far as the queue knows
        self._is_asked_for_nodes = False
        self._reported_nodes = 0.0
        self._reported_work = 0.0
        self._reported_cost: Cost = math.inf

    def take(self, assignment: WorkAssignment) -> None:
        """Act on a message from the queue."""
        self._incumbent.offer(assignment.permutation)
        self._reported_cost = min(self._reported_cost, self._problem.cost(assignment.permutation))
        if assignment.wants_nodes:
            self._is_asked_for_nodes = True
        if assignment.estimate is not None:
            self._tree = self._new_subtree(assignment.estimate)
        if assignment.node is not None:
            assert self._tree is not None
            self._nodes_received += 1
            self._has_node = True
            self._is_asked_for_nodes = False
            self._tree.begin(assignment.node, assignment.ceiling, assignment.work_for_a_node)

    def advance(self, work: int) -> bool:
        """Search for about that much work, and report if that is due. Return False if there was no node to search."""
        tree = self._tree
        if tree is None:
            return False
        had_node = self._has_node
        if had_node:
            tree.advance(self._monitor.work + work)

        given: Sequence[Node] = []
        if self._is_asked_for_nodes and tree.may_hand_over:
            given = tree.hand_over()
        if given:
            self._is_asked_for_nodes = False

        interval = _WORK_BETWEEN_REPORTS + _WORK_BETWEEN_REPORTS_FOR_A_RANK * self._channel.size
        is_due = tree.work - self._reported_work > interval
        has_finished = had_node and tree.is_done
        if given or is_due or has_finished or self._incumbent.cost < self._reported_cost:
            self._report(tree, given)
        return had_node

    def report_progress(self) -> None:
        """Tell the queue of all the work that it does not know of yet."""
        if self._tree is not None and self._tree.work > self._reported_work:
            self._report(self._tree, [])

    def _report(self, tree: Subtree, given: Sequence[Node]) -> None:
        report = WorkerReport(
            rank=self._channel.rank,
            permutation=self._incumbent.permutation,
            nodes_received=self._nodes_received,
            kept=tree.open_nodes(),
            given=given,
            nodes=tree.nodes - self._reported_nodes,
            work=tree.work - self._reported_work,
            records=tree.take_records(),
        )
        self._channel.send(report, 0)
        self._has_node = not tree.is_done
        self._reported_nodes = tree.nodes
        self._reported_work = tree.work
        self._reported_cost = self._incumbent.cost
