"""The queue of open branch-and-bound nodes, kept on a trial's first rank.

The waiting nodes and the ranks' latest reports always cover all that is left to search, so they can be saved at any
time. A long proof goes in stages: each searches the tree only up to a *ceiling*, and so proves that ceiling as a bound.
The last stage has no ceiling. Work is in the monitor's units, about 2e9 to a second.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from qap_mpi.model.matrices.basics import Cost
from qap_mpi.search.exact.lifted.estimate import LiftedEstimate
from qap_mpi.search.exact.messages import WorkAssignment, WorkerReport
from qap_mpi.search.exact.sampling import NODES_IN_A_BUDGET, Estimate
from qap_mpi.search.exact.states import under_prefix, with_prefix
from qap_mpi.search.exact.trees import Node, Trees

# For each rank, about a minute. A shorter proof has no use for bounds on the way.
_WORK_WORTH_STAGES = 1e11
# A lifted stage costs each of its first nodes a start, however low the ceiling, so its proof must be so many times
# longer.
_DELAY_OF_LIFTED_STAGES = 10
_LEAST_WORK_OF_A_STAGE = 2e9
# Each stage is to take so many times the work of the last. All those before the one cut short then cost a third of it.
_STAGE_GROWTH = 4
# The first ceiling lies this part of the way from the root bound to the incumbent.
_FIRST_STEP = 1 / 8
# If the whole proof is in reach, a stage that took more than this share of it is followed by the last.
_SHARE_OF_STAGES = 0.005
# Estimates are out by a factor of 3 either way, so the last stage is tried if it takes up to twice the budget.
_OPTIMISM = 2

# To join a lifted proof a rank must load SciPy, which takes a fifth of a second. So many ranks do that in any case, and
# each further one only for this much of the proof. A proof that has outlasted its estimate may well take as long again.
FIRST_LIFTED_RANKS = 4
_LIFTED_WORK_FOR_A_RANK = 1.5e9
_WORK_TO_COME_OVER_DONE = 1.5


@dataclass
class Stage:
    """One pass over the tree. Its costs are in the tree's numbers."""

    floor: float  # proven by the stages before
    ceiling: float
    step: float  # from the floor to the ceiling, as it was planned
    work: float = 0
    earlier_work: float = 0  # of the stage before
    number: int = 1


class NodeQueue:
    """The record of which rank has which open nodes, and of what has been proven.

    Parameters
    ----------
    trees
        The kind of tree, with the first rank's incumbent.
    estimate
        What sampling has shown.
    first_nodes
        What each stage begins with: the root, or what the sample has left open below it.
    send
        Sends an assignment to a rank.
    budget
        Returns the work that all ranks together can still do.
    """

    def __init__(
        self,
        trees: Trees,
        estimate: Estimate | LiftedEstimate,
        first_nodes: Sequence[Node],
        send: Callable[[WorkAssignment, int], None],
        budget: Callable[[], float],
    ) -> None:
        self.estimate = estimate
        self.ranks = 1  # that may be given nodes
        self.nodes_searched = 0.0
        self.first_nodes = first_nodes
        self._trees = trees
        self._cutoff = trees.cutoff
        self._incumbent = trees.cutoff.incumbent
        self._send = send
        self._budget = budget
        self._stage: Stage | None = None
        self._has_closed_last_stage = False
        self._waiting: list[Node] = []
        self._held: dict[int, Sequence[Node]] = {}  # by each busy rank
        self._nodes_sent: dict[int, int] = {}  # to each rank
        self._asked: set[int] = set()  # the ranks that are yet to hand over nodes
        self._announced_cost = self._incumbent.cost

    @property
    def is_complete(self) -> bool:
        """Whether the incumbent is proven optimal."""
        return self._has_closed_last_stage or self.estimate.work == 0

    @property
    def stage_number(self) -> int:
        """The number of the stage under way, from 1; and 0 before the first."""
        return 0 if self._stage is None else self._stage.number

    @property
    def is_in_reach(self) -> bool:
        """Whether the proof is expected to end within the budget."""
        return self.work_left() <= self._budget()

    def take_report(self, report: WorkerReport) -> None:
        """Bring the record up to date with a rank's report. This sends nothing."""
        rank = report.rank
        self._incumbent.offer(report.permutation)
        self.nodes_searched += report.nodes
        if report.given:
            self._waiting = self._trees.within_memory([*self._waiting, *report.given], self.ranks)
        is_current = rank in self._held and report.nodes_received == self._nodes_sent[rank]
        if self._stage is None or not is_current:
            return
        self._stage.work += report.work
        self._held[rank] = report.kept
        if report.given or not report.kept:
            self._asked.discard(rank)
        if not report.kept:
            del self._held[rank]

    def distribute_nodes(self) -> None:
        """Give the largest waiting nodes to idle ranks, and begin the next stage if none is left."""
        self._announce_incumbent()
        if not self._waiting and not self._held and not self.is_complete:
            self._begin_next_stage()
        if self._stage is None or self.is_complete or len(self._held) == self.ranks:
            return

        idle = [rank for rank in range(self._ranks_worth_using(self._stage)) if rank not in self._held]
        work_for_a_node = self._work_for_a_node(self._stage)
        self._waiting.sort()
        while idle and self._waiting:
            self._assign(self._waiting.pop(), idle.pop(0), self._stage.ceiling, work_for_a_node)
        self._ask_for_nodes(len(idle))

    def _ranks_worth_using(self, stage: Stage) -> int:
        """Return how many ranks are to have nodes. The number grows if the proof outlasts its estimate."""
        if not isinstance(self.estimate, LiftedEstimate):
            return self.ranks
        work = max(self.estimate.work, _WORK_TO_COME_OVER_DONE * stage.work)
        return int(min(max(work / _LIFTED_WORK_FOR_A_RANK, FIRST_LIFTED_RANKS), self.ranks))

    def _announce_incumbent(self) -> None:
        if self._incumbent.cost < self._announced_cost:
            self._announced_cost = self._incumbent.cost
            for rank in self._nodes_sent.keys() - {0}:
                self._send(WorkAssignment(self._incumbent.permutation), rank)

    def _work_for_a_node(self, stage: Stage) -> float:
        """Return the most that a rank is to spend on bounding one node."""
        if stage.ceiling == math.inf:
            expected = self.estimate.work
        else:
            expected = _STAGE_GROWTH * stage.earlier_work
        work_of_a_rank = min(expected, self._budget()) / self.ranks + _LEAST_WORK_OF_A_STAGE
        return work_of_a_rank / NODES_IN_A_BUDGET

    def _assign(self, node: Node, rank: int, ceiling: float, work_for_a_node: float) -> None:
        estimate = None if rank in self._nodes_sent else self.estimate
        self._held[rank] = [node]
        self._nodes_sent[rank] = self._nodes_sent.get(rank, 0) + 1
        self._send(WorkAssignment(self._incumbent.permutation, node, ceiling, estimate, work_for_a_node), rank)

    def _ask_for_nodes(self, idle_ranks: int) -> None:
        """Ask the ranks that hold the largest nodes to hand some over.

        A rank gives all the open children of its highest node, which are mostly two or more. So it is enough to ask
        half as many ranks as are idle.
        """
        requests = (idle_ranks + 1) // 2 - len(self._asked)
        if requests <= 0:
            return
        candidates = self._held.keys() - self._asked
        by_largest_node = sorted(candidates, key=lambda rank: max(self._held[rank]))
        for rank in by_largest_node[-requests:]:
            self._asked.add(rank)
            self._send(WorkAssignment(self._incumbent.permutation, wants_nodes=True), rank)

    def _begin_next_stage(self) -> None:
        threshold = self._cutoff.threshold
        previous = self._stage
        if previous is not None and previous.ceiling >= threshold:
            self._has_closed_last_stage = True
            return

        if previous is None:
            floor = max(self.estimate.root_bound, self._cutoff.form.floor)
            step = _FIRST_STEP * (threshold - floor)
            stage = Stage(floor, floor + step, step)
            has_had_enough_stages = self.estimate.work < self._work_worth_stages()
        else:
            step = _next_step(previous)
            stage = Stage(
                previous.ceiling, previous.ceiling + step, step, earlier_work=previous.work, number=previous.number + 1
            )
            has_had_enough_stages = previous.work > _SHARE_OF_STAGES * self.estimate.work

        may_end_in_time = self.estimate.work < _OPTIMISM * self._budget()
        if (has_had_enough_stages and may_end_in_time) or not stage.floor < stage.ceiling < threshold:
            stage.ceiling = math.inf
        self._stage = stage
        self._waiting = list(self.first_nodes)

    def _work_worth_stages(self) -> float:
        work = _WORK_WORTH_STAGES * self.ranks
        if isinstance(self.estimate, LiftedEstimate):
            return _DELAY_OF_LIFTED_STAGES * work
        return work

    def open_nodes(self) -> list[Node]:
        nodes = list(self._waiting)
        for held in self._held.values():
            nodes += held
        return nodes

    def bound(self) -> Cost:
        """Return the highest bound that is proven so far."""
        if self.is_complete:
            return self._incumbent.cost
        if self._stage is None:
            return self._cutoff.proven_bound(self.estimate.root_bound)
        return self._cutoff.proven_bound(max(self._stage.floor, self._least_unsearched(self._stage)))

    def bounds_by_stage(self) -> dict[int, Cost]:
        """Return what the nodes of a stage prove with those of the sample, for the last two. The sample alone is 0."""
        if self.is_complete:
            return {self.stage_number: self._incumbent.cost}
        least = {0: min(node.bound for node in self.first_nodes)}
        if self._stage is not None:
            least[self._stage.number] = self._least_unsearched(self._stage)
            if self._stage.number > 1:
                least[self._stage.number - 1] = self._stage.floor
        cost = self._incumbent.cost
        return {number: min(self._cutoff.form.bound(min(floor, cost)), cost) for number, floor in least.items()}

    def _least_unsearched(self, stage: Stage) -> Cost:
        return min(stage.ceiling, self._cutoff.threshold, *(node.bound for node in self.open_nodes()))

    def work_left(self) -> float:
        """Estimate the work to the end of the proof.

        With the share s of the tree still open and the work w done, the pace so far gives w s / (1 - s), and the sample
        gives s E. The estimate is their mean with the weights 1 - s and s, which is s (s E + w).
        """
        if self._stage is None or self._stage.ceiling < math.inf:
            return self.estimate.work
        share = min(sum(node.share for node in self.open_nodes()), 1)
        if self.estimate.work == math.inf:
            return self._stage.work * share / max(1 - share, 1e-6)
        return share * (share * self.estimate.work + self._stage.work)

    def share_done(self) -> float:
        """Estimate the share of the proof that is done. Only the last stage counts."""
        if self.is_complete:
            return 1.0
        if self._stage is None or self._stage.ceiling < math.inf:
            return 0.0
        return self._stage.work / (self._stage.work + self.work_left() + 1)

    def state(self) -> dict[str, Any]:
        """Return what a checkpoint must hold. A complete proof is stored as one whose estimate is no work."""
        if self.is_complete:
            return with_prefix("estimate", self.estimate._replace(work=0.0)._asdict())
        state = with_prefix("estimate", self.estimate._asdict())
        if self._stage is not None:
            state |= with_prefix("stage", asdict(self._stage))
            state |= self._trees.as_arrays(self.open_nodes())
        return state

    def restore(self, state: Mapping[str, Any]) -> None:
        stage = under_prefix("stage", state)
        if stage:
            self._stage = Stage(**stage)
            self._waiting = self._trees.from_arrays(state)


def _next_step(previous: Stage) -> float:
    """Return the rise of the ceiling that should make the next stage `_STAGE_GROWTH` times the work of the previous.

    Work grows about exponentially with the ceiling, so the step is divided by the logarithm of the growth that it last
    gave. Since that is noisy, a step changes by at most a half.
    """
    if not previous.earlier_work:
        return previous.step
    growth = math.log(max(previous.work / previous.earlier_work, 1.1), _STAGE_GROWTH)
    return previous.step * min(max(1 / growth, 0.5), 1.5)
