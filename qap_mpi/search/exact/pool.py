"""The books of a proof, kept on a trial's first rank: who has which open nodes, and what has been proven.

The pool and the ranks' latest statements always cover all that is left to search, so they can be saved at any time.
A stage searches the tree up to a ceiling, and so proves that bound. The last stage has no ceiling.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from qap_mpi.matrices.basics import Array, Cost
from qap_mpi.search.exact.form import Incumbent
from qap_mpi.search.exact.sampling import NODES_IN_A_BUDGET, Estimate

Node: TypeAlias = tuple[float, float, bytes]  # its share of the tree, a bound, and its allowed pairs as bits
Budget: TypeAlias = Callable[[], float]  # gives the work that all ranks can still do

_WORK_WORTH_STAGES = 1e11  # for each rank: about a minute
_LEAST_WORK_OF_A_STAGE = 2e9
_STAGE_GROWTH = 4  # in work; the stages before the one cut short then cost a third of it
_SHARE_OF_STAGES = 0.005  # of a proof that is in reach: a stage with more work is followed by the last


class Order(NamedTuple):
    """To a rank. Each carries the best permutation."""

    permutation: Array
    node: Node | None = None
    ceiling: float = math.inf
    estimate: Estimate | None = None  # with its first node
    work_for_a_node: float = math.inf
    wants_nodes: bool = False


class Statement(NamedTuple):
    """From a rank. What it has closed was closed against this permutation or a worse one."""

    rank: int
    permutation: Array
    taken: int  # the number of nodes that it has been sent
    kept: list[Node]
    given: list[Node]
    nodes: float  # searched since its last statement
    work: float


@dataclass
class Stage:
    floor: float  # proven by the stages before
    ceiling: float
    step: float
    work: float = 0
    earlier_work: float = 0


class Pool:
    """`team` is the number of ranks that may be given nodes."""

    def __init__(self, best: Incumbent, estimate: Estimate, send: Callable[[Order, int], None], budget: Budget) -> None:
        self.best, self.estimate, self._send, self._budget = best, estimate, send, budget
        self.nodes, self.team = 0.0, 1
        self._stage: Stage | None = None
        self._waiting: list[Node] = []
        self._held: dict[int, list[Node]] = {}
        self._sent: dict[int, int] = {}
        self._asked: set[int] = set()
        self.is_complete = estimate.work == 0

    @property
    def is_in_reach(self) -> bool:
        return self.work_left() <= self._budget()

    def take(self, statement: Statement) -> None:
        rank = statement.rank
        if self.best.consider(statement.permutation):
            for other in self._sent.keys() | {0}:
                self._send(Order(self.best.permutation), other)
        self.nodes += statement.nodes
        self._waiting += statement.given
        if self._stage is not None and rank in self._held and statement.taken == self._sent[rank]:
            self._stage.work += statement.work
            self._held[rank] = statement.kept
            if statement.given or not statement.kept:
                self._asked.discard(rank)
            if not statement.kept:
                del self._held[rank]

    def deal(self) -> None:
        """The largest nodes go to idle ranks. If too few wait, the ranks with the most are asked for some."""
        if not self._waiting and not self._held and not self.is_complete:
            self._next_stage()
        if self._stage is None or self.is_complete or len(self._held) == self.team:
            return
        idle = [rank for rank in range(self.team) if rank not in self._held]
        self._waiting.sort()
        expected = self.estimate.work if self._stage.ceiling == math.inf else _STAGE_GROWTH * self._stage.earlier_work
        effort = (min(expected, self._budget()) / self.team + _LEAST_WORK_OF_A_STAGE) / NODES_IN_A_BUDGET
        while idle and self._waiting:
            rank, node = idle.pop(0), self._waiting.pop()
            estimate = None if rank in self._sent else self.estimate
            self._held[rank], self._sent[rank] = [node], self._sent.get(rank, 0) + 1
            self._send(Order(self.best.permutation, node, self._stage.ceiling, estimate, effort), rank)
        if (wanted := (len(idle) + 1) // 2 - len(self._asked)) > 0:
            for rank in sorted(self._held.keys() - self._asked, key=lambda rank: max(self._held[rank]))[-wanted:]:
                self._asked.add(rank)
                self._send(Order(self.best.permutation, wants_nodes=True), rank)

    def _next_stage(self) -> None:
        last, estimate, form = self._stage, self.estimate, self.best.form
        if last is None:
            floor = max(estimate.root_bound, form.floor)
            stage = Stage(floor, floor, (self.best.threshold - floor) / 8)
            is_last = estimate.work < _WORK_WORTH_STAGES * self.team
        elif last.ceiling >= self.best.threshold:
            self.is_complete = True
            return
        else:
            growth = math.log(max(last.work / last.earlier_work, 1.1), _STAGE_GROWTH) if last.earlier_work else 1
            stage = Stage(last.ceiling, last.ceiling, last.step * min(max(1 / growth, 0.5), 1.5), 0, last.work)
            is_last = last.work > _SHARE_OF_STAGES * estimate.work
        stage.ceiling += stage.step
        if (is_last and estimate.work < 2 * self._budget()) or not stage.floor < stage.ceiling < self.best.threshold:
            stage.ceiling = math.inf
        self._stage, self._waiting = stage, [(1.0, form.floor, np.packbits(form.allowed).tobytes())]

    def open_nodes(self) -> list[Node]:
        return [*self._waiting, *(node for held in self._held.values() for node in held)]

    def bound(self) -> Cost:
        if self.is_complete:
            return self.best.cost
        floor, stage = max(self.estimate.root_bound, self.best.form.floor), self._stage
        if stage is not None:
            floor = max(stage.floor, min(stage.ceiling, self.best.threshold, *(node[1] for node in self.open_nodes())))
        return min(self.best.form.bound(floor), self.best.cost)

    def work_left(self) -> float:
        """The sample's estimate gives way to the pace so far, as the shares of the tree are closed."""
        if self._stage is None or self._stage.ceiling < math.inf:
            return self.estimate.work
        left = min(sum(node[0] for node in self.open_nodes()), 1)
        if self.estimate.work == math.inf:
            return self._stage.work * left / max(1 - left, 1e-6)
        return left * (left * self.estimate.work + self._stage.work)

    def share_done(self) -> float:
        done = 0 if self._stage is None or self._stage.ceiling < math.inf else self._stage.work
        return 1.0 if self.is_complete else done / (done + self.work_left() + 1)

    def state(self) -> dict[str, Any]:
        """Numbers, texts and arrays, for a checkpoint."""
        if self._stage is None or self.is_complete:
            return {}
        nodes = self.open_nodes()
        return {
            **{f"estimate_{name}": value for name, value in self.estimate._asdict().items()},
            **{f"stage_{name}": value for name, value in asdict(self._stage).items()},
            "digest": self.best.form.digest,
            "permutation": self.best.permutation,
            "shares_and_floors": np.array([node[:2] for node in nodes]).reshape(-1, 2),
            "allowed": np.frombuffer(b"".join(node[2] for node in nodes), np.uint8),
        }

    def restore(self, state: Mapping[str, Any]) -> None:
        self._stage = Stage(*(float(state[f"stage_{name}"]) for name in Stage.__annotations__))
        self.best.consider(state["permutation"])
        rows = state["allowed"].reshape(-1, (self.best.form.allowed.size + 7) // 8)
        self._waiting = [(*x, row.tobytes()) for x, row in zip(state["shares_and_floors"].tolist(), rows, strict=True)]
