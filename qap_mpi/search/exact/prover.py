"""One rank's part in a proof by branch and bound.

Every rank searches the nodes that it is assigned. A trial's first rank also samples the tree, and keeps the queue of
open nodes. Work is in the monitor's units, about 2e9 to a second.
"""

import math
import time
from collections import deque
from functools import cached_property
from pathlib import Path
from typing import Any

from qap_mpi import _kernel
from qap_mpi.model.problem import Problem
from qap_mpi.search.engine.team import Channel
from qap_mpi.search.engine.vectors import vector_path
from qap_mpi.search.exact.budget import Budget
from qap_mpi.search.exact.cutoff import Cutoff
from qap_mpi.search.exact.form import MOST_FACILITIES, Form, supports
from qap_mpi.search.exact.messages import WorkAssignment
from qap_mpi.search.exact.node_queue import NodeQueue
from qap_mpi.search.exact.node_search import NodeSearch
from qap_mpi.search.exact.nodes import under_prefix, with_prefix
from qap_mpi.search.exact.sampling import Estimate, Sampler
from qap_mpi.search.incumbent import Incumbent
from qap_mpi.search.reports import Forecast, ProofReport
from qap_mpi.search.settings import Settings, is_default_method

# Without --prove, a proof is tried only at sizes where it has a chance. A target or a count mostly ends a run early.
_MOST_FACILITIES_UNASKED = 32
_MOST_FACILITIES_WITH_A_GOAL = 25

# Between two looks at the messages.
_WORK_OF_A_STEP = 12_000_000
# Shorter, so that the samples of the bounds advance evenly.
_WORK_OF_A_SAMPLING_STEP = 2_000_000
# Between two copies of the samples' state, which is the most that a kill loses beyond the checkpoint.
_WORK_BETWEEN_COPIES = 2e8

# The samples' share of the budget, if a proof was asked for and if not; and their limit, about a minute.
_SAMPLING_SHARE_ASKED = 1 / 4
_SAMPLING_SHARE_UNASKED = 1 / 20
_MOST_WORK_OF_SAMPLING = 1e11

# A sample's estimate is out by up to this factor, either way.
_ERROR_OF_AN_ESTIMATE = 3

# An idle rank sleeps ever longer between its looks at the messages, to leave its core to others.
_FIRST_PAUSE_SECONDS = 1e-4
_LONGEST_PAUSE_SECONDS = 0.06
_PAUSE_GROWTH = 1.3


def is_worth_trying(problem: Problem, settings: Settings, has_target: bool) -> bool:
    """Return whether a run with these settings is to try a proof by branch and bound."""
    if not is_default_method(settings):
        return False
    if settings.wants_proof:
        return supports(problem, MOST_FACILITIES)
    if settings.is_counted or has_target:
        return supports(problem, _MOST_FACILITIES_WITH_A_GOAL)
    return supports(problem, _MOST_FACILITIES_UNASKED)


class Prover:
    """The task that proves the incumbent optimal, or finds a better layout. Its `channel` must keep its order.

    It sets nothing up before its first turn, since most short runs never give it one.
    """

    def __init__(
        self,
        problem: Problem,
        settings: Settings,
        incumbent: Incumbent,
        monitor: _kernel.Monitor,
        channel: Channel,
        journal: Path | None = None,
    ) -> None:
        self.ranks = channel.size
        self.is_on_first_rank = channel.rank == 0
        self.has_begun = False
        self.is_idle = False  # whether its last turn ended for lack of nodes
        self.work = 0  # done in its turns
        self.queue: NodeQueue | None = None

        self._problem = problem
        self._incumbent = incumbent
        self._monitor = monitor
        self._channel = channel
        self._journal = journal
        self._is_asked_for = settings.wants_proof
        self._budget = Budget(settings, monitor, channel.size)
        # The vector paths round differently, and a counted run is to end alike on all of them.
        self._path = "scalar" if settings.is_counted else vector_path()
        self._assignments: deque[WorkAssignment] = deque()
        self._earlier_nodes = 0.0  # those that neither the sampler nor the queue counts

        self._sampler: Sampler | None = None  # while sampling is under way
        self._samples_state: dict[str, Any] = {}  # as it was between two steps
        self._samples_copied_at = 0
        self._is_within_sampling_step = False

    @cached_property
    def _cutoff(self) -> Cutoff:
        return Cutoff(Form(self._problem), self._incumbent)

    @cached_property
    def _node_search(self) -> NodeSearch:
        return NodeSearch(self._cutoff, self._monitor, self._channel, self._path)

    @property
    def has_proven(self) -> bool:
        return self.queue is not None and self.queue.is_complete

    @property
    def has_estimate(self) -> bool:
        """Whether this rank has sampled the tree to the end."""
        return self.queue is not None and self._sampler is None

    @property
    def may_finish(self) -> bool:
        """Whether the proof may end within the budget, as far as is known."""
        return self.queue is None or self._sampler is not None or self.queue.is_in_reach

    @property
    def helps_first_rank(self) -> bool:
        """Whether this is another rank, and has been drawn into the proof."""
        return not self.is_on_first_rank and (self.has_begun or bool(self._assignments))

    def advance(self, work: int) -> None:
        """Prove for about that much work. Without nodes, a proof that was asked for waits, and another returns."""
        self.has_begun = True
        self.is_idle = False
        began = self._monitor.work
        pause = _FIRST_PAUSE_SECONDS
        while self._monitor.work - began < work and not self.has_proven and not self._monitor.stopped():
            if self.step():
                pause = _FIRST_PAUSE_SECONDS
            elif not self._is_asked_for:
                self.is_idle = True
                break
            elif not self.has_proven:
                pause = min(_PAUSE_GROWTH * pause, _LONGEST_PAUSE_SECONDS)
                time.sleep(pause)
                self._budget.idle_seconds += pause
        self.work += self._monitor.work - began
        self._monitor.raise_failure()

    def step(self) -> bool:
        """Do some milliseconds' work, and return False if there was none."""
        if self.is_on_first_rank and not self.has_estimate:
            self._sample()
            return True
        self.read_messages()
        while self._assignments:
            self._node_search.take(self._assignments.popleft())
        had_node = self._node_search.advance(_WORK_OF_A_STEP)
        self.read_messages()
        return had_node or bool(self._assignments)

    def read_messages(self) -> None:
        """Take in what has arrived, and give idle ranks nodes. This leaves the tree alone, so any poll may call it."""
        if self.take_messages():
            self._distribute_nodes()

    def take_messages(self) -> bool:
        """Take in what has arrived, and send nothing. Return whether the queue has had a report."""
        has_report = False
        while (message := self._channel.receive()) is not None:
            if isinstance(message, WorkAssignment):
                self._assignments.append(message)
            elif self.queue is not None:
                self.queue.take_report(message)
                has_report = True
        return has_report

    def pause(self) -> None:
        """Tell the queue exactly where this rank has stopped, so that a resumed run repeats none of its nodes."""
        if self.has_begun:
            self._node_search.report_progress()
            self.take_messages()

    def _distribute_nodes(self) -> None:
        if self.queue is not None:
            self.queue.distribute_nodes()

    def _sample(self) -> None:
        """Do one step of the sampling, and open the queue if that ends it."""
        if self._sampler is None:
            self._sampler = self._new_sampler()
        budget = self._budget.for_sampling()
        if self._is_asked_for:
            allowance = _SAMPLING_SHARE_ASKED * budget
            enough = math.inf
        else:
            allowance = _SAMPLING_SHARE_UNASKED * budget
            enough = budget
        allowance = min(allowance / self.ranks, _MOST_WORK_OF_SAMPLING)

        self._is_within_sampling_step = True
        estimate = self._sampler.advance(self._monitor.work + _WORK_OF_A_SAMPLING_STEP, allowance, enough)
        self._is_within_sampling_step = False

        if estimate is not None or self._monitor.work - self._samples_copied_at > _WORK_BETWEEN_COPIES:
            self._copy_samples(self._sampler)
        if estimate is not None:
            self._earlier_nodes += self._sampler.nodes
            self._sampler = None
            self.open_queue(estimate)
            self._distribute_nodes()

    def _new_sampler(self) -> Sampler:
        return Sampler(self._cutoff, self._monitor, self._path, self.ranks)

    def _copy_samples(self, sampler: Sampler) -> None:
        self._samples_state = sampler.state()
        self._samples_copied_at = self._monitor.work

    def open_queue(self, estimate: Estimate) -> NodeQueue:
        """Make the queue, or give a new estimate to the one that a checkpoint held."""
        if self.queue is None:
            self.queue = NodeQueue(self._cutoff, estimate, self._channel.send, self._budget.for_proving)
        self.queue.estimate = estimate
        # A proof that nobody asked for and that cannot end is not worth the other ranks' time.
        self.queue.ranks = self.ranks if self._is_asked_for or self.queue.is_in_reach else 1
        return self.queue

    def report(self, with_state: bool) -> ProofReport | None:
        """Return how the proof stands, in the searched problem's costs. None unless this rank leads one."""
        nodes = self._earlier_nodes
        if self._sampler is not None:
            nodes += self._sampler.nodes

        if self.queue is not None:
            seconds_left = self.queue.work_left() / self._budget.work_in_a_second() / self.queue.ranks
            report = ProofReport(
                bound=self.queue.bound(),
                nodes=int(nodes + self.queue.nodes_searched),
                share_done=self.queue.share_done(),
                seconds_left=seconds_left if seconds_left < math.inf else None,
                forecast=self._forecast(self.queue.estimate, nodes + self.queue.nodes_searched),
            )
        elif self._sampler is not None and self._sampler.nodes:
            report = ProofReport(self._cutoff.proven_bound(self._sampler.root_bound), int(nodes))
        else:
            return None
        return report._replace(state=self._state()) if with_state else report

    def _forecast(self, estimate: Estimate, nodes_so_far: float) -> Forecast:
        """Return what the samples say of the whole proof."""
        rate = self._budget.work_in_a_second()
        name = "RLT-1" if estimate.kind == "RLT" else estimate.kind
        if estimate.work == math.inf:
            return Forecast(self.work / rate, math.inf, math.inf, name, math.inf)
        likely = estimate.work / rate
        nodes = nodes_so_far * estimate.work / max(self._monitor.work, 1)
        return Forecast(likely / _ERROR_OF_AN_ESTIMATE, likely, likely * _ERROR_OF_AN_ESTIMATE, name, nodes)

    def _state(self) -> dict[str, Any]:
        """Return what a checkpoint must hold."""
        state: dict[str, Any] = {"digest": self._cutoff.form.digest, "permutation": self._incumbent.permutation}
        if self.queue is not None:
            state |= self.queue.state()
        # A poll may come in the middle of a node, where a sample's path is not whole.
        if self._sampler is not None and not self._is_within_sampling_step:
            self._copy_samples(self._sampler)
        if not self.has_proven:
            state |= with_prefix("sample", self._samples_state)
        return state

    def restore(self, saved: ProofReport) -> None:
        """Go on from a checkpoint. Samples that the earlier budget cut short go on too, if the new one allows."""
        self.has_begun = True
        self._earlier_nodes = saved.nodes
        self._budget.seconds_before_resuming = self._monitor.seconds
        if saved.state.get("digest") != self._cutoff.form.digest:
            return  # its nodes are of another form of the problem, and mean nothing here
        self._incumbent.offer(saved.state["permutation"])

        estimate = under_prefix("estimate", saved.state)
        if estimate:
            self.open_queue(Estimate(**estimate)).restore(saved.state)
        self._samples_state = under_prefix("sample", saved.state)
        if self._samples_state:
            self._sampler = self._new_sampler()
            self._sampler.restore(self._samples_state)
            self._earlier_nodes -= self._sampler.nodes
        else:
            self._distribute_nodes()
