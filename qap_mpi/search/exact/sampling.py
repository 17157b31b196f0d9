"""Sampling the tree of each bound, to choose one and to estimate the work of the proof.

A sample is a search of the tree that skips most subtrees, and counts each as the mean of those like it. Work is in the
monitor's units, about 2e9 to a second.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from qap_mpi import _kernel
from qap_mpi.matrices.basics import Array
from qap_mpi.search.exact.cutoff import Cutoff
from qap_mpi.search.exact.nodes import (
    begin_node,
    nodes_as_arrays,
    nodes_from_arrays,
    open_nodes_of,
    root_node,
    under_prefix,
    with_prefix,
)

# No node may take more than this part of the work that is left, so that even a short run gets below the root.
NODES_IN_A_BUDGET = 15
# A smaller tree is simply searched, and its sample is then the proof.
_WORK_BEFORE_SKIPPING = 1e8
# Once one sample is done, the other gets this share of the estimated proof: a better bound could not make up for more.
_SHARE_OF_SECOND_SAMPLE = 0.05
# A sample that was cut short wins if it has the higher root bound, and has seen less than this share of the other's.
_SIZE_FAR_AHEAD = 0.05
# The root's gap steers the branching, which divides by it.
_LEAST_ROOT_GAP = 1e-7


class Estimate(NamedTuple):
    """What the samples have shown."""

    kind: str  # the bound to use
    work: float  # of the whole proof; infinite if the samples were given up, and 0 if one has been the proof
    root_bound: float  # in the tree's numbers; minus infinity if none was computed
    root_gap: float
    history: Array  # the sizes of the subtrees that were met, which steer the branching


class Sample:
    """The sample of one bound's tree. Between its steps it can be saved, and later go on from its open nodes."""

    def __init__(self, kind: str, cutoff: Cutoff, monitor: _kernel.Monitor, path: str) -> None:
        self.kind = kind
        self.root_bound = -math.inf
        self._cutoff = cutoff
        self._tree = _kernel.Tree(cutoff.form, kind, monitor, path)
        self._waiting = [root_node(cutoff.form)]
        self._earlier = {"nodes": 0.0, "work": 0.0, "skipped_work": 0.0}  # before the run was resumed

    @property
    def nodes(self) -> float:
        return self._earlier["nodes"] + self._tree.nodes

    @property
    def work(self) -> float:
        return self._earlier["work"] + self._tree.work

    @property
    def skipped_work(self) -> float:
        return self._earlier["skipped_work"] + self._tree.skipped_work

    @property
    def size(self) -> float:
        """The estimated work of the part of the tree that the sample has passed."""
        return self.work + self.skipped_work

    @property
    def history(self) -> Array:
        return self._tree.history

    @property
    def is_done(self) -> bool:
        return self._tree.is_done and not self._waiting

    def advance(self, until: int, root_gap: float, work_for_a_node: float) -> None:
        """Go on until the monitor has counted that much work, or the present node is done."""
        tree = self._tree
        if tree.is_done:
            is_root = self.nodes == 0
            tree.threshold = self._cutoff.threshold
            tree.samples_from = _WORK_BEFORE_SKIPPING - self._earlier["work"]
            tree.work_for_a_node = work_for_a_node
            begin_node(tree, self._cutoff.form, self._waiting.pop(), root_gap)
            if is_root:
                self.root_bound = tree.root_bound
        self._cutoff.search(tree, until)

    def state(self) -> dict[str, Any]:
        """Return what a checkpoint must hold."""
        # The deepest nodes come last, and are taken up first.
        nodes = [*self._waiting, *open_nodes_of(self._tree)]
        return {
            "nodes": self.nodes,
            "work": self.work,
            "skipped_work": self.skipped_work,
            "root_bound": self.root_bound,
            "history": self.history.copy(),
            **nodes_as_arrays(nodes),
        }

    def restore(self, state: Mapping[str, Any]) -> None:
        self._earlier = {name: state[name] for name in self._earlier}
        self.root_bound = state["root_bound"]
        self._tree.history[...] = state["history"]
        self._waiting = nodes_from_arrays(state, self._cutoff.form)


class Sampler:
    """The race between the samples of all bounds that apply. So many `ranks` wait for its outcome."""

    def __init__(self, cutoff: Cutoff, monitor: _kernel.Monitor, path: str, ranks: int) -> None:
        self._cutoff = cutoff
        self._ranks = ranks
        self.samples = [Sample(kind, cutoff, monitor, path) for kind in cutoff.form.kinds()]
        self._root_gap = 0.0
        if self.samples:
            self._root_gap = max(cutoff.threshold - cutoff.form.floor, _LEAST_ROOT_GAP)

    @property
    def nodes(self) -> float:
        return sum(sample.nodes for sample in self.samples)

    @property
    def root_bound(self) -> float:
        """The highest that any sample has computed."""
        return max((sample.root_bound for sample in self.samples), default=-math.inf)

    def advance(self, until: int, allowance: float, enough: float) -> Estimate | None:
        """Sample until the monitor has counted that much work. Return the estimate once there is one.

        It gives up after the `allowance` of work in all, or once each tree is seen to need more than `enough`.
        """
        if not self.samples:
            return Estimate("RLT", 0, -math.inf, 0, self._cutoff.form.allowed)

        rivals = self._rivals(enough)
        has_work_left = sum(sample.work for sample in self.samples) < allowance
        has_untried = any(sample.nodes == 0 for sample in rivals)
        if not rivals or self._is_proof() or not (has_work_left or has_untried):
            return self._estimate()

        behind = min(rivals, key=lambda sample: sample.work)
        behind.advance(until, self._root_gap, allowance / NODES_IN_A_BUDGET)
        return None

    def _is_proof(self) -> bool:
        """Return whether a sample has searched its whole tree."""
        return any(sample.is_done and sample.skipped_work == 0 for sample in self.samples)

    def _least_size(self) -> float:
        """Return the size of the smallest tree whose sample is done."""
        return min((sample.size for sample in self.samples if sample.is_done), default=math.inf)

    def _strongest(self) -> Sample:
        return max(self.samples, key=lambda sample: sample.root_bound)

    def _rivals(self, enough: float) -> list[Sample]:
        """Return the unfinished samples that may still turn out best, and are worth their work."""
        least_size = self._least_size()
        rivals = []
        for sample in self.samples:
            most_work = _SHARE_OF_SECOND_SAMPLE * least_size
            if sample is not self._strongest():
                # The other ranks wait for the sample, and the lower root bound seldom wins.
                most_work /= self._ranks
            if not sample.is_done and sample.size < min(least_size, enough) and sample.work < most_work:
                rivals.append(sample)
        return rivals

    def _estimate(self) -> Estimate:
        done = [sample for sample in self.samples if sample.is_done]
        winner = self._strongest()
        is_far_ahead = winner.size < _SIZE_FAR_AHEAD * self._least_size()
        if done and (self._is_proof() or not is_far_ahead):
            winner = min(done, key=lambda sample: sample.size)
        work = 0 if self._is_proof() else self._least_size()
        return Estimate(winner.kind, work, winner.root_bound, self._root_gap, winner.history)

    def state(self) -> dict[str, Any]:
        """Return what a checkpoint must hold."""
        state: dict[str, Any] = {}
        for sample in self.samples:
            state |= with_prefix(sample.kind, sample.state())
        return state

    def restore(self, state: Mapping[str, Any]) -> None:
        for sample in self.samples:
            sample.restore(under_prefix(sample.kind, state))
