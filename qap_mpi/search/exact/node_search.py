"""One rank's search of the nodes that the queue assigns to it.

Work is in the monitor's units, about 2e9 to a second.
"""

import math

from qap_mpi import _kernel
from qap_mpi.model.matrices.basics import Cost
from qap_mpi.search.engine.team import Channel
from qap_mpi.search.exact.cutoff import Cutoff
from qap_mpi.search.exact.messages import WorkAssignment, WorkerReport
from qap_mpi.search.exact.nodes import OpenNode, begin_node, open_nodes_of

# Whoever takes a node must find its multipliers again, for about a tenth of this. So a rank does this much first.
_WORK_BEFORE_GIVING = 3e7
# A kill loses the work since the last report. The first rank reads them all, so more ranks report less often.
_WORK_BETWEEN_REPORTS = 5e8
_WORK_BETWEEN_REPORTS_FOR_A_RANK = 4e6


class NodeSearch:
    """The depth-first search of one assigned node after another, which keeps the queue informed."""

    def __init__(self, cutoff: Cutoff, monitor: _kernel.Monitor, channel: Channel, path: str) -> None:
        self._cutoff = cutoff
        self._incumbent = cutoff.incumbent
        self._monitor = monitor
        self._channel = channel
        self._path = path
        self._tree: _kernel.Tree | None = None
        self._root_gap = 0.0
        self._ceiling = math.inf
        self._nodes_received = 0
        self._has_node = False  # as far as the queue knows
        self._is_asked_for_nodes = False
        self._gives_from = 0.0  # the tree's work before which it hands nothing over
        self._reported_nodes = 0.0
        self._reported_work = 0.0
        self._reported_cost: Cost = math.inf

    def take(self, assignment: WorkAssignment) -> None:
        """Act on a message from the queue."""
        self._incumbent.offer(assignment.permutation)
        self._reported_cost = min(self._reported_cost, self._cutoff.form.problem.cost(assignment.permutation))
        if assignment.wants_nodes:
            self._is_asked_for_nodes = True
        if assignment.estimate is not None:
            self._tree = _kernel.Tree(self._cutoff.form, assignment.estimate.kind, self._monitor, self._path)
            self._tree.history[...] = assignment.estimate.history
            self._root_gap = assignment.estimate.root_gap
        if assignment.node is not None:
            self._begin(assignment.node, assignment)

    def _begin(self, node: OpenNode, assignment: WorkAssignment) -> None:
        tree = self._tree
        assert tree is not None
        self._nodes_received += 1
        self._has_node = True
        self._is_asked_for_nodes = False
        self._ceiling = assignment.ceiling
        # The root's children are given at once, since all other ranks are waiting for them.
        is_root = node.share >= 1
        self._gives_from = tree.work if is_root else tree.work + _WORK_BEFORE_GIVING
        tree.threshold = min(assignment.ceiling, self._cutoff.threshold)
        tree.work_for_a_node = assignment.work_for_a_node
        begin_node(tree, self._cutoff.form, node, self._root_gap)

    def advance(self, work: int) -> bool:
        """Search for about that much work, and report if that is due. Return False if there was no node to search."""
        tree = self._tree
        if tree is None:
            return False
        had_node = self._has_node
        if had_node:
            self._cutoff.search(tree, self._monitor.work + work, self._ceiling)

        given = []
        if self._is_asked_for_nodes and tree.work >= self._gives_from:
            given = open_nodes_of(tree, hand_over=True)
        if given:
            self._is_asked_for_nodes = False
            self._gives_from = tree.work + _WORK_BEFORE_GIVING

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

    def _report(self, tree: _kernel.Tree, given: list[OpenNode]) -> None:
        report = WorkerReport(
            rank=self._channel.rank,
            permutation=self._incumbent.permutation,
            nodes_received=self._nodes_received,
            kept=open_nodes_of(tree),
            given=given,
            nodes=tree.nodes - self._reported_nodes,
            work=tree.work - self._reported_work,
        )
        self._channel.send(report, 0)
        self._has_node = not tree.is_done
        self._reported_nodes = tree.nodes
        self._reported_work = tree.work
        self._reported_cost = self._incumbent.cost
