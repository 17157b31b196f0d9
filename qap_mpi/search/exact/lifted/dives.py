"""The sample of the lifted tree: its root, and dives from there that estimate the whole.

A *dive* follows one path to a closed node, and draws each child by its share. The work of each node on it, over the
chance of reaching that node, adds up to an unbiased estimate of the tree's work (Knuth, 1975). The nodes are really
evaluated, so the proof goes on from what the dives leave open. Work is in the monitor's units, about 2e9 to a second.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from qap_mpi import _kernel
from qap_mpi.model.matrices.basics import Cost
from qap_mpi.search.exact.lifted.estimate import LiftedEstimate
from qap_mpi.search.exact.lifted.evaluation import Evaluator, Outcome
from qap_mpi.search.exact.lifted.journal import ROOT_ALONE, SAMPLE, Journal, NodeRecord
from qap_mpi.search.exact.lifted.nodes import LiftedNode, within_memory
from qap_mpi.search.exact.lifted.root import Root
from qap_mpi.search.exact.lifted.sizes import mean_work_of_an_iteration, warm_starts_of_a_sample
from qap_mpi.search.exact.lifted.tree import Paced
from qap_mpi.search.exact.lifted.whole_bound import Record

# A dive draws this share of its children evenly, so that one whose share was guessed far too low weighs no more than it
# may.
_SHARE_DRAWN_EVENLY = 0.1
_MOST_DIVES = 2000
# The root's own guess at its tree counts as so many dives.
_DIVES_THAT_A_GUESS_IS_WORTH = 1.0
# The range of an estimate reaches so many times as high and as low: for a guess alone, and after many dives.
_ERROR_OF_A_GUESS = 10.0
_LEAST_ERROR = 1.5
_STANDARD_ERRORS = 2
# A node takes about so many iterations.
_ITERATIONS_OF_A_NODE = 60
# What HDF5 adds to a record.
_BYTES_OF_A_GROUP = 6000


class _Visited(NamedTuple):
    """A node that has been evaluated."""

    work: float
    shares: list[float]  # of its children, by their numbers


class LiftedSample:
    """The root and the dives, on a trial's first rank.

    Parameters
    ----------
    evaluator, monitor
        This rank's.
    journal
        Takes the records, if a certificate is being written.
    work_left, tree_budget, ranks
        As for the `Root`.

    Attributes
    ----------
    root_bound
        The highest that the root alone has proven, or minus infinity.
    """

    def __init__(
        self,
        evaluator: Evaluator,
        monitor: _kernel.Monitor,
        journal: Journal | None,
        work_left: Callable[[], float],
        tree_budget: Callable[[], float],
        ranks: int,
    ) -> None:
        self.root_bound: Cost = -math.inf
        self.work = 0.0
        self._evaluator = evaluator
        self._monitor = monitor
        self._journal = journal
        self._root = Root(evaluator, work_left, tree_budget, self._note_root_bound, ranks)
        self._evaluation: Paced | None = Paced(self._root.evaluate(), monitor)
        self._visited: dict[tuple[int, ...], _Visited] = {}
        self._open: dict[tuple[int, ...], LiftedNode] = {}
        self._guess = 0.0  # the root's, of the work below it

        self._rng = np.random.default_rng(0)
        self._path: tuple[int, ...] = ()  # of the dive under way
        self._weight = 1.0  # one over the chance of reaching it
        self._totals = np.zeros(2)  # of this dive: the weighted work and nodes below the root
        self._dives: list[np.ndarray] = []  # the totals of the finished ones

    @property
    def nodes(self) -> int:
        return len(self._visited)

    @property
    def dives(self) -> int:
        return len(self._dives)

    @property
    def has_root(self) -> bool:
        """Whether the root has been evaluated, so that there is an estimate."""
        return () in self._visited

    @property
    def is_done(self) -> bool:
        """Whether further dives would add nothing."""
        return self.has_root and (not self._open or self.dives >= _MOST_DIVES)

    @property
    def is_within_a_node(self) -> bool:
        return self._evaluation is not None

    @property
    def root_gap(self) -> float:
        """About how far the root is from closing so far, in the problem's costs."""
        return (float(self._evaluator.limit) - self._root.estimate) * float(self._evaluator.form.unit)

    def open_nodes(self) -> list[LiftedNode]:
        """Return the nodes that are left to the proof."""
        return list(self._open.values())

    def _note_root_bound(self, bound: Cost, record: Record | None) -> None:
        if bound <= self.root_bound:
            return
        if self._journal is not None and record is not None:
            self._journal.append(ROOT_ALONE, [NodeRecord((), record)])
        self.root_bound = bound

    def advance(self, until: int) -> None:
        """Go on until the monitor has counted that much work, or a node has been evaluated."""
        if self._evaluation is None:
            self._descend()
        if self._evaluation is None:
            return
        began = self._monitor.work
        outcome = self._evaluation.advance(until)
        self.work += self._monitor.work - began
        if outcome is not None:
            self._note_outcome(outcome, self._evaluation.work)
            self._evaluation = None
            if not outcome.children:
                self._descend()

    def _note_outcome(self, outcome: Outcome, work: float) -> None:
        if self._journal is not None and outcome.record is not None:
            self._journal.append(SAMPLE, [NodeRecord(self._path, outcome.record)])
        self._visited[self._path] = _Visited(work, [child.share for child in outcome.children])
        self._open.pop(self._path, None)
        most_parents = warm_starts_of_a_sample(self._evaluator.form.size)
        nodes = within_memory([*self._open.values(), *outcome.children], most_parents, keeps_root=True)
        self._open = {node.path: node for node in nodes}
        if self._path:
            self._totals += self._weight * np.array([work, 1])
        elif outcome.children:
            recipe = self._evaluator.recipe
            size = self._evaluator.form.size - 1
            of_an_iteration = mean_work_of_an_iteration(size, recipe.functions.shape[1], len(recipe.regions))
            self._guess = outcome.iterations * of_an_iteration
            self._work_of_a_node = _ITERATIONS_OF_A_NODE * of_an_iteration

    def _descend(self) -> None:
        """Follow the dive to its next node that is still open and begin to evaluate that, or end the dive."""
        while shares := self._visited[self._path].shares:
            chances = np.array(shares) + np.finfo(float).tiny
            chances = (1 - _SHARE_DRAWN_EVENLY) * chances / chances.sum() + _SHARE_DRAWN_EVENLY / len(shares)
            number = int(self._rng.choice(len(shares), p=chances))
            self._path += (number,)
            self._weight /= chances[number]
            if self._path in self._open:
                self._evaluation = Paced(self._evaluator.evaluate(self._open[self._path]), self._monitor)
                return
            self._totals += self._weight * np.array([self._visited[self._path].work, 1])

        self._dives.append(self._totals)
        self._path = ()
        self._weight = 1.0
        self._totals = np.zeros(2)

    def estimate(self) -> LiftedEstimate:
        """Return what is known of the tree. It needs the root."""
        if not self._open:
            return LiftedEstimate.of_a_finished_proof(self.root_bound)
        work, nodes, error = self._size_below_root()
        of_root = self._visited[()].work
        recipe = self._evaluator.recipe
        m, functions = recipe.functions.shape
        # Two bytes for each of alpha, beta and the factors, whose rank is about half the order; seven for a cut.
        numbers = 1.5 * m**3 + 0.5 * (m * functions) * m * (functions + 1)
        bytes_of_a_record = 0.85 * (2 * numbers + 7 * 2 * m**2) + _BYTES_OF_A_GROUP
        return LiftedEstimate(
            kind="lifted",
            work=of_root + max(work, self.work - of_root),
            root_bound=self.root_bound,
            error=error,
            nodes=nodes + 1,
            certificate_bytes=(nodes + 2) * bytes_of_a_record,
            **recipe._asdict(),
        )

    def _size_below_root(self) -> tuple[float, float, float]:
        """Return the likely work and nodes below the root, and the factor by which they may be out."""
        guess = np.array([self._guess, self._guess / self._work_of_a_node])
        if not self._dives:
            return float(guess[0]), float(guess[1]), _ERROR_OF_A_GUESS
        dives = np.array(self._dives) + 1e-9
        mean = dives.mean(axis=0)
        trust = len(dives) / (len(dives) + _DIVES_THAT_A_GUESS_IS_WORTH)
        # A guess that is out by orders of magnitude must not drag the dives along.
        guess = np.clip(guess, mean / _ERROR_OF_A_GUESS, mean * _ERROR_OF_A_GUESS)
        work, nodes = mean**trust * guess ** (1 - trust)

        # Few dives say little of their own spread, so it is taken to be at least as large as their mean.
        spread = max(float(dives[:, 0].std() / mean[0]), 1)
        error = math.exp(_STANDARD_ERRORS * spread / math.sqrt(len(dives)))
        return float(work), float(nodes), min(max(error, _LEAST_ERROR), _ERROR_OF_A_GUESS)
