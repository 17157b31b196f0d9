"""The lead of a proof, on a trial's first rank: it samples the trees, keeps the queue, and says how the proof stands.

Work is in the monitor's units, about 2e9 to a second.
"""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qap_mpi import _kernel
from qap_mpi.model.matrices.basics import Cost
from qap_mpi.model.problem import Problem
from qap_mpi.search.engine.team import Channel
from qap_mpi.search.exact.budget import Budget
from qap_mpi.search.exact.lifted.estimate import LiftedEstimate
from qap_mpi.search.exact.lifted.journal import ROOT_ALONE, Journal
from qap_mpi.search.exact.lifted.sizes import LARGEST_SIZE_TO_SPLIT
from qap_mpi.search.exact.messages import WorkerReport
from qap_mpi.search.exact.node_queue import NodeQueue
from qap_mpi.search.exact.nodes import root_node
from qap_mpi.search.exact.race import Limits, Race
from qap_mpi.search.exact.sampling import Estimate, Sampler
from qap_mpi.search.exact.scope import takes_kernel_trees
from qap_mpi.search.exact.states import under_prefix, with_prefix
from qap_mpi.search.exact.trees import BothTrees, Node
from qap_mpi.search.reports import Forecast, ProofReport
from qap_mpi.search.settings import Settings

if TYPE_CHECKING:
    from qap_mpi.search.exact.lifted.dives import LiftedSample

# Short, so that the samples of the bounds advance evenly.
_WORK_OF_A_SAMPLING_STEP = 2_000_000
# Between two copies of the kernel samples' state, which is the most that a kill loses beyond the checkpoint.
_WORK_BETWEEN_COPIES = 2e8

# The samples' share of the budget: if a proof was asked for, if not, and beside a lifted root that is run for its
# bound.
_SAMPLING_SHARE_ASKED = 1 / 4
_SAMPLING_SHARE_UNASKED = 1 / 20
_SAMPLING_SHARE_FOR_A_BOUND = 1 / 30
_MOST_WORK_OF_SAMPLING = 1e11  # about a minute
# A root that nobody asked for plans to take this share of its limit, since one that is cut off gives no estimate.
_SHARE_OF_ROOT_IN_ITS_LIMIT = 0.6
# A run for an estimate gives this share of its time to the lifted root at most, and ends with this share left.
_SHARE_OF_ROOT_IN_AN_ESTIMATE = 0.5
_SHARE_LEFT_BY_AN_ESTIMATE = 0.05

# An estimate from a sample of the kernel's tree is out by up to this factor, either way.
_ERROR_OF_A_KERNEL_SAMPLE = 3


class Leader:
    """The part of a proof that only its first rank has. It sets nothing up until it is asked to sample."""

    def __init__(
        self,
        problem: Problem,
        settings: Settings,
        trees: BothTrees,
        monitor: _kernel.Monitor,
        channel: Channel,
        budget: Budget,
        may_lift: bool,
        journal: Path | None,
    ) -> None:
        self.queue: NodeQueue | None = None
        self._problem = problem
        self._settings = settings
        self._trees = trees
        self._monitor = monitor
        self._channel = channel
        self._budget = budget
        self._may_lift = may_lift
        self._journal = None if journal is None else Journal(journal)

        self._race: Race | None = None  # while sampling is under way
        self._earlier_nodes = 0.0  # those that neither the race nor the queue counts
        self._earlier_bound: Cost = -math.inf  # proven by a tree that has been left for another
        self._lifted_bound: Cost = -math.inf  # of the lifted root alone
        self._lifted_work = 0.0  # of a lifted sample that has lost; infinite if it is not to be tried again
        self._certified: dict[int, Cost] = {}  # what the journal of a finished proof holds, by stage

        self._samples_state: dict[str, Any] = {}  # of the kernel's samples, as it was between two steps
        self._samples_copied_at = 0
        self._is_within_sampling_step = False

    @property
    def has_proven(self) -> bool:
        return self.queue is not None and self.queue.is_complete

    @property
    def has_estimate(self) -> bool:
        return self.queue is not None and self._race is None

    @property
    def may_finish(self) -> bool:
        return self.queue is None or self._race is not None or self.queue.is_in_reach

    def take_report(self, report: WorkerReport) -> None:
        if self.queue is None:
            return
        if self._journal is not None and report.records:
            self._journal.append(self.queue.stage_number, report.records)
        self.queue.take_report(report)

    def distribute_nodes(self) -> None:
        if self.queue is not None:
            self.queue.distribute_nodes()

    def sample(self) -> None:
        """Do one step of the sampling, and open the queue if that ends it."""
        if self._race is None:
            self._race = self._new_race()
        race = self._race
        self._is_within_sampling_step = True
        estimate = race.advance(self._monitor.work + _WORK_OF_A_SAMPLING_STEP, self._limits())
        self._is_within_sampling_step = False
        if estimate is not None or self._monitor.work - self._samples_copied_at > _WORK_BETWEEN_COPIES:
            self._copy_samples(race)
        if estimate is not None:
            self._end_race(race, estimate)

    def _new_race(self) -> Race:
        sampler = None
        if takes_kernel_trees(self._problem, self._settings):
            sampler = Sampler(self._trees.kernel.cutoff, self._monitor, self._trees.path, self._channel.size)
        new_lifted = self._new_lifted_sample if self._may_lift else None
        race = Race(sampler, new_lifted, self._channel.size, bool(self._settings.for_bound))
        race.earlier_lifted_work = self._lifted_work
        return race

    def _new_lifted_sample(self) -> "LiftedSample":
        began = self._monitor.seconds
        evaluator = self._trees.lifted().evaluator
        self._budget.idle_seconds += self._monitor.seconds - began

        from qap_mpi.search.exact.lifted.dives import LiftedSample  # which needs SciPy too

        sample = LiftedSample(
            evaluator,
            self._monitor,
            self._journal,
            self._work_left_for_root,
            self._budget_of_a_tree,
            self._channel.size,
        )
        sample.root_bound = self._lifted_bound
        return sample

    def _work_left_for_root(self) -> float:
        work = self._budget.for_proving() / self._channel.size
        if self._settings.estimate:
            return work - (1 - _SHARE_OF_ROOT_IN_AN_ESTIMATE) * self._budget.of_whole_trial()
        if self._settings.wants_proof:
            return work
        assert self._race is not None
        return _SHARE_OF_ROOT_IN_ITS_LIMIT * self._limits().of_lifted_root - self._race.lifted_work

    def _budget_of_a_tree(self) -> float:
        """Return the work that the root may count on for a tree. Only a run for a bound would rather do without one."""
        if not self._settings.for_bound:
            return math.inf
        if self._trees.lifted().cutoff.form.size > LARGEST_SIZE_TO_SPLIT:
            return -math.inf
        return self._budget.for_proving()

    def _limits(self) -> Limits:
        settings = self._settings
        ranks = self._channel.size
        budget = self._budget.for_sampling()
        if not settings.wants_proof:
            allowance = min(_SAMPLING_SHARE_UNASKED * budget / ranks, _MOST_WORK_OF_SAMPLING)
            return Limits(allowance, of_lifted_root=allowance, enough=budget)

        share = _SAMPLING_SHARE_ASKED
        if settings.for_bound and self._may_lift:
            share = _SAMPLING_SHARE_FOR_A_BOUND
        allowance = min(share * budget / ranks, _MOST_WORK_OF_SAMPLING)
        has_time_to_dive = budget / ranks > _SHARE_LEFT_BY_AN_ESTIMATE * self._budget.of_whole_trial()
        return Limits(allowance, dives_on=bool(settings.estimate) and has_time_to_dive)

    def _copy_samples(self, race: Race) -> None:
        if race.sampler is not None:
            self._samples_state = race.sampler.state()
        self._samples_copied_at = self._monitor.work

    def _end_race(self, race: Race, estimate: Estimate | LiftedEstimate) -> None:
        self._earlier_bound = self._bound()
        self._lifted_bound = self._bound_of_lifted_root()
        self._lifted_work = race.lifted_work_to_remember()
        self._earlier_nodes += race.nodes
        self._race = None

        if not isinstance(estimate, LiftedEstimate):
            self.open_queue(estimate)
        elif self.queue is None or estimate.work < self.queue.work_left():
            assert race.lifted is not None
            self._leave_kernel_tree()
            self.open_queue(estimate, race.lifted.open_nodes())
        else:
            self.open_queue(self.queue.estimate)
        self.distribute_nodes()

    def _leave_kernel_tree(self) -> None:
        """Forget the kernel's samples, and any queue of its nodes that a checkpoint held."""
        self._samples_state = {}
        if self.queue is not None:
            self._earlier_nodes += self.queue.nodes_searched
            self.queue = None

    def _new_queue(self, estimate: Estimate | LiftedEstimate, first_nodes: Sequence[Node]) -> NodeQueue:
        return NodeQueue(self._trees.of(estimate), estimate, first_nodes, self._channel.send, self._budget.for_proving)

    def open_queue(self, estimate: Estimate | LiftedEstimate, first_nodes: Sequence[Node] | None = None) -> NodeQueue:
        """Make the queue, or give a new estimate to the one that a checkpoint held. A kernel's tree needs no nodes."""
        if self.queue is None:
            if first_nodes is None:
                first_nodes = [root_node(self._trees.kernel.cutoff.form)] if estimate.work else []
            self.queue = self._new_queue(estimate, first_nodes)
        self.queue.estimate = estimate
        # A proof that nobody asked for and that cannot end is not worth the other ranks' time.
        self.queue.ranks = self._channel.size if self._settings.wants_proof or self.queue.is_in_reach else 1
        return self.queue

    def _bound_of_lifted_root(self) -> Cost:
        if self._race is not None and self._race.lifted is not None:
            return self._race.lifted.root_bound
        return self._lifted_bound

    def _bound(self) -> Cost:
        """Return the highest bound that any tree has proven, or minus infinity."""
        bounds = [self._earlier_bound, self._bound_of_lifted_root()]
        if self.queue is not None:
            bounds.append(self.queue.bound())
        if self._race is not None and self._race.sampler is not None and self._race.sampler.nodes:
            bounds.append(self._trees.kernel.cutoff.proven_bound(self._race.sampler.root_bound))
        return min(max(bounds), self._trees.incumbent.cost)

    def report(self, with_state: bool) -> ProofReport | None:
        """Return how the proof stands, in the searched problem's costs, or None if it has no bound yet."""
        bound = self._bound()
        if bound == -math.inf:
            return None
        nodes = self._earlier_nodes
        if self._race is not None:
            nodes += self._race.nodes
        if self.queue is not None:
            nodes += self.queue.nodes_searched

        method = "lifted" if bound <= self._bound_of_lifted_root() else "tree search"
        report = ProofReport(bound, max(int(nodes), 1), method=method)
        if self.queue is not None:
            seconds_left = self.queue.work_left() / self._budget.work_in_a_second() / self.queue.ranks
            report = report._replace(
                share_done=self.queue.share_done(),
                seconds_left=seconds_left if seconds_left < math.inf else None,
                forecast=self._forecast(self.queue.estimate, nodes),
            )
        return report._replace(state=self._state()) if with_state else report

    def _forecast(self, estimate: Estimate | LiftedEstimate, nodes_so_far: float) -> Forecast:
        """Return what the samples say of the whole proof."""
        rate = self._budget.work_in_a_second()
        likely = estimate.work / rate
        if isinstance(estimate, LiftedEstimate):
            low = likely / estimate.error
            return Forecast(low, likely, likely * estimate.error, "lifted", estimate.nodes, estimate.certificate_bytes)
        name = "RLT-1" if estimate.kind == "RLT" else estimate.kind
        if estimate.work == math.inf:
            return Forecast(self._monitor.work / rate, math.inf, math.inf, name, math.inf)
        nodes = nodes_so_far * estimate.work / max(self._monitor.work, 1)
        return Forecast(likely / _ERROR_OF_A_KERNEL_SAMPLE, likely, likely * _ERROR_OF_A_KERNEL_SAMPLE, name, nodes)

    def _state(self) -> dict[str, Any]:
        """Return what a checkpoint must hold. Each tree's part is under the digest of its form."""
        state: dict[str, Any] = {"permutation": self._trees.incumbent.permutation}
        race = self._race
        # A poll may come in the middle of a node, where a sample's path is not whole.
        if race is not None and not self._is_within_sampling_step:
            self._copy_samples(race)
        queue = self.queue or self._queue_of_dives()
        has_lifted_queue = queue is not None and isinstance(queue.estimate, LiftedEstimate)
        if queue is not None:
            state |= queue.state()
        if queue is not None and has_lifted_queue and not queue.is_complete:
            state |= with_prefix("first", self._trees.lifted().as_arrays(queue.first_nodes))

        if not has_lifted_queue and (self._samples_state or queue is not None):
            state["digest"] = self._trees.kernel.cutoff.form.digest
            if not self.has_proven:
                state |= with_prefix("sample", self._samples_state)
        if has_lifted_queue or self._bound_of_lifted_root() > -math.inf:
            state["lifted_digest"] = self._trees.lifted().cutoff.form.digest
            state["lifted_bound"] = self._bound_of_lifted_root()
            state["lifted_work"] = self._lifted_work
        if self._journal is not None:
            state |= self._journal.state() | self._best_certificate(queue)
        return state

    def _queue_of_dives(self) -> NodeQueue | None:
        """Return the queue that the lifted sample would leave if its dives ended now, so that none is repeated."""
        sample = None if self._race is None else self._race.leading_lifted_sample()
        if sample is None:
            return None
        return self._new_queue(sample.estimate(), sample.open_nodes())

    def _best_certificate(self, queue: NodeQueue | None) -> dict[str, Any]:
        """Return which of the journal's stages proves most, and what."""
        bounds = self._certified
        if not bounds:
            bounds = {ROOT_ALONE: min(self._bound_of_lifted_root(), self._trees.incumbent.cost)}
            if queue is not None:
                bounds |= queue.bounds_by_stage()
        stage = max(bounds, key=bounds.__getitem__)
        is_transposed = self._trees.lifted().cutoff.form.is_transposed
        return {"certified_stage": stage, "certified_bound": bounds[stage], "is_transposed": int(is_transposed)}

    def restore(self, saved: ProofReport) -> None:
        """Go on from a checkpoint. Samples that the earlier budget cut short go on too, if the new one allows."""
        state = saved.state
        self._earlier_nodes = saved.nodes
        if self._journal is not None and not self._journal.restore(state):
            return  # a certificate needs every node's record, so the proof starts again
        # Nodes of another form of the problem would mean nothing here.
        has_kernel_part = "digest" in state and state["digest"] == self._trees.kernel.cutoff.form.digest
        has_lifted_part = "lifted_digest" in state and state["lifted_digest"] == self._trees.lifted().cutoff.form.digest
        if not has_kernel_part and not has_lifted_part:
            return
        self._trees.incumbent.offer(state["permutation"])
        if has_lifted_part:
            self._lifted_bound = state["lifted_bound"]
            self._lifted_work = state["lifted_work"]

        estimate = under_prefix("estimate", state)
        if estimate.get("kind") == "lifted":
            if has_lifted_part:
                self._restore_lifted_queue(LiftedEstimate(**estimate), state)
        elif has_kernel_part:
            self._restore_kernel_part(estimate, state)

    def _restore_lifted_queue(self, estimate: LiftedEstimate, state: Mapping[str, Any]) -> None:
        first_nodes = []
        if estimate.work:
            first_nodes = self._trees.lifted().from_arrays(under_prefix("first", state))
        elif self._journal is not None:
            self._certified = {state["certified_stage"]: state["certified_bound"]}
        self.open_queue(estimate, first_nodes).restore(state)
        self.distribute_nodes()

    def _restore_kernel_part(self, estimate: Mapping[str, Any], state: Mapping[str, Any]) -> None:
        if estimate:
            self.open_queue(Estimate(**estimate)).restore(state)
        self._samples_state = under_prefix("sample", state)
        if not self._samples_state:
            self.distribute_nodes()
            return
        self._race = self._new_race()
        assert self._race.sampler is not None
        self._race.sampler.restore(self._samples_state)
        self._earlier_nodes -= self._race.sampler.nodes
