"""Chooses a proof's bound, and estimates its work, by sampling the tree of each."""

import math
from typing import NamedTuple

from qap_mpi import _kernel
from qap_mpi.matrices.basics import Array
from qap_mpi.search.exact.form import Incumbent

# Work is in the monitor's units, about 2e9 to a second.
_WORK_BEFORE_SKIPPING = 1e8  # a smaller tree is simply searched
NODES_IN_A_BUDGET = 15  # no node may take more than its part
_SHARE_OF_SECOND_SAMPLE = 0.05  # of the first one's estimate: a better bound could not make up for more
_SIZE_FAR_AHEAD = 0.05  # of a finished sample: one that was cut short below this wins, if its root bound is higher


class Estimate(NamedTuple):
    kind: str
    work: float  # infinite if the sample was given up, and 0 if it has been the proof
    root_bound: float
    root_gap: float
    history: Array


class Sampler:
    def __init__(self, best: Incumbent, monitor: _kernel.Monitor, path: str, ranks: int = 1) -> None:
        self._best, self._ranks, form = best, ranks, best.form
        self._trees = {kind: _kernel.Tree(form, kind, monitor, path) for kind in form.kinds()}
        self._root_gap = max(best.threshold - form.floor, 1e-7) if self._trees else 0

    @property
    def nodes(self) -> float:
        return sum(tree.nodes for tree in self._trees.values())

    def advance(self, until: int, allowance: float, enough: float) -> Estimate | None:
        """Gives up after `allowance` of work, or once each tree is seen to need more than `enough`."""
        trees, form = self._trees, self._best.form
        if not trees:
            return Estimate("RLT", 0, 0, 0, form.allowed)
        sizes = {kind: tree.work + tree.skipped_work for kind, tree in trees.items()}
        done = [kind for kind, tree in trees.items() if tree.is_done and tree.nodes]
        least = min((sizes[kind] for kind in done), default=math.inf)
        hopeful = [trees[kind] for kind in trees if kind not in done and sizes[kind] < min(least, enough)]
        strongest = max(trees, key=lambda kind: trees[kind].root_bound)
        # The other ranks wait for the sample, and the lower root bound seldom wins.
        most = _SHARE_OF_SECOND_SAMPLE * least
        rivals = [tree for tree in hopeful if tree.work < (most if tree is trees[strongest] else most / self._ranks)]
        is_proof = any(trees[kind].skipped_work == 0 for kind in done)
        spent = sum(tree.work for tree in trees.values())
        if rivals and not is_proof and (spent < allowance or not all(tree.nodes for tree in rivals)):
            tree = min(rivals, key=lambda tree: tree.work)
            if not tree.nodes:
                tree.threshold, tree.samples_from = self._best.threshold, _WORK_BEFORE_SKIPPING
                tree.work_for_a_node = allowance / NODES_IN_A_BUDGET
                tree.begin(form.allowed, form.floor, 1, self._root_gap)
            self._best.search(tree, until)
            return None
        is_far_ahead = not is_proof and sizes[strongest] < _SIZE_FAR_AHEAD * least
        kind = strongest if is_far_ahead or not done else min(done, key=sizes.__getitem__)
        root = trees[kind].root_bound
        return Estimate(kind, 0 if is_proof else least, root, self._root_gap, trees[kind].history)
