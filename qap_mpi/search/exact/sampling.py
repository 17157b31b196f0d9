"""Sampling the kernel's tree with each of its bounds, to choose one and to estimate the work of the proof.

A sample is a search of the tree that skips most subtrees, and counts each as the mean of those like it. Work is in the
monitor's units, about 2e9 to a second.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from qap_mpi import _kernel
from qap_mpi.model.matrices.basics import Array
from qap_mpi.search.exact.cutoff import Cutoff
from qap_mpi.search.exact.form import Form
from qap_mpi.search.exact.nodes import begin_node, root_node, search_tree
from qap_mpi.search.exact.states import under_prefix, with_prefix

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
    """The sample of one bound's tree. Between its steps it can be saved, to go on later from the same node."""

    def __init__(self, kind: str, cutoff: Cutoff[Form], monitor: _kernel.Monitor, path: str, root_gap: float) -> None:
        self.kind = kind
        self.tree = _kernel.Tree(cutoff.form, kind, monitor, path)
        self.tree.samples_from = _WORK_BEFORE_SKIPPING
        self._cutoff = cutoff
        self._root_gap = root_gap
        self._has_multipliers = False

    @property
    def size(self) -> float:
        """The estimated work of the part of the tree that the sample has passed."""
        return self.tree.work + self.tree.skipped_work

    @property
    def is_done(self) -> bool:
        return self.tree.is_done and self.tree.nodes > 0

    def advance(self, until: int, work_for_a_node: float) -> None:
        """Go on until the monitor has counted that much work."""
        tree = self.tree
        if not self._has_multipliers:
            self._has_multipliers = True
            tree.threshold = self._cutoff.threshold
            tree.work_for_a_node = work_for_a_node
            if tree.nodes:
                tree.restore(tree.state(), self._root_gap, with_multipliers=True)
            else:
                begin_node(tree, self._cutoff.form, root_node(self._cutoff.form), self._root_gap)
        search_tree(tree, self._cutoff, until)

    def restore(self, state: Mapping[str, Any]) -> None:
        """Take up a saved sample. Its multipliers are found again only if it does go on."""
        self.tree.restore(state, self._root_gap, with_multipliers=False)


class Sampler:
    """The race between the samples of all bounds that apply. So many `ranks` wait for its outcome."""

    def __init__(self, cutoff: Cutoff[Form], monitor: _kernel.Monitor, path: str, ranks: int) -> None:
        self._cutoff = cutoff
        self._ranks = ranks
        self._root_gap = 0.0
        if kinds := cutoff.form.kinds():
            self._root_gap = max(cutoff.threshold - cutoff.form.floor, _LEAST_ROOT_GAP)
        self.samples = [Sample(kind, cutoff, monitor, path, self._root_gap) for kind in kinds]

    @property
    def nodes(self) -> float:
        return sum(sample.tree.nodes for sample in self.samples)

    @property
    def facilities(self) -> int:
        """How many there are to place."""
        return len(self._cutoff.form.allowed)

    @property
    def work(self) -> float:
        return sum(sample.tree.work for sample in self.samples)

    @property
    def least_size(self) -> float:
        """The work that the smallest of the trees takes at least, as far as the samples have seen."""
        return min((sample.size for sample in self.samples), default=0)

    @property
    def root_bound(self) -> float:
        """The highest that any sample has computed."""
        return max((sample.tree.root_bound for sample in self.samples), default=-math.inf)

    @property
    def root_gap(self) -> float:
        """How far the highest root bound is from the incumbent, in the problem's costs."""
        return float(self._cutoff.incumbent.cost - self._cutoff.proven_bound(self.root_bound))

    def advance(self, until: int, allowance: float, enough: float) -> Estimate | None:
        """Sample until the monitor has counted that much work. Return the estimate once there is one.

        It gives up after the `allowance` of work in all, or once each tree is seen to need more than `enough`.
        """
        if not self.samples:
            return Estimate("RLT", 0, -math.inf, 0, self._cutoff.form.allowed)

        rivals = self._rivals(enough)
        has_work_left = self.work < allowance
        has_untried = any(sample.tree.nodes == 0 for sample in rivals)
        if not rivals or self._is_proof() or not (has_work_left or has_untried):
            return self.estimate()

        behind = min(rivals, key=lambda sample: sample.tree.work)
        behind.advance(until, allowance / NODES_IN_A_BUDGET)
        return None

    def _is_proof(self) -> bool:
        """Return whether a sample has searched its whole tree."""
        return any(sample.is_done and sample.tree.skipped_work == 0 for sample in self.samples)

    def _least_whole_size(self) -> float:
        """Return the size of the smallest tree whose sample is done."""
        return min((sample.size for sample in self.samples if sample.is_done), default=math.inf)

    def _strongest(self) -> Sample:
        return max(self.samples, key=lambda sample: sample.tree.root_bound)

    def _rivals(self, enough: float) -> list[Sample]:
        """Return the unfinished samples that may still turn out best, and are worth their work."""
        least_size = self._least_whole_size()
        rivals = []
        for sample in self.samples:
            most_work = _SHARE_OF_SECOND_SAMPLE * least_size
            if sample is not self._strongest():
                # The other ranks wait for the sample, and the lower root bound seldom wins.
                most_work /= self._ranks
            if not sample.is_done and sample.size < min(least_size, enough) and sample.tree.work < most_work:
                rivals.append(sample)
        return rivals

    def estimate(self) -> Estimate:
        """Return what the samples have shown so far."""
        done = [sample for sample in self.samples if sample.is_done]
        winner = self._strongest()
        is_far_ahead = winner.size < _SIZE_FAR_AHEAD * self._least_whole_size()
        if done and (self._is_proof() or not is_far_ahead):
            winner = min(done, key=lambda sample: sample.size)
        work = 0 if self._is_proof() else self._least_whole_size()
        return Estimate(winner.kind, work, winner.tree.root_bound, self._root_gap, winner.tree.history)

    def state(self) -> dict[str, Any]:
        """Return what a checkpoint must hold."""
        state: dict[str, Any] = {}
        for sample in self.samples:
            state |= with_prefix(sample.kind, sample.tree.state())
        return state

    def restore(self, state: Mapping[str, Any]) -> None:
        for sample in self.samples:
            sample.restore(under_prefix(sample.kind, state))
