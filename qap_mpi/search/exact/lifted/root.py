"""The root of the lifted tree. It has no warm start, and finds the functions, regions and scale for all other nodes."""

import math
from collections.abc import Callable

import numpy as np

from qap_mpi._kernel.exact.blocks import lanes_of
from qap_mpi.model.matrices.basics import Cost
from qap_mpi.search.exact.lifted.ascent import Ascent
from qap_mpi.search.exact.lifted.evaluation import LARGEST_ENUMERATED_SIZE, Evaluator, Outcome, Steps, horizon
from qap_mpi.search.exact.lifted.growth import ITERATIONS_OF_A_USEFUL_ROOT, Growth
from qap_mpi.search.exact.lifted.nodes import LiftedNode
from qap_mpi.search.exact.lifted.sizes import work_of_a_decomposition, work_of_a_start, work_of_a_whole_bound
from qap_mpi.search.exact.lifted.starts import cold_start
from qap_mpi.search.exact.lifted.whole_bound import Record, WholeBound

# While the bound rises it is proven now and then: after so many times the work of proving it, and this share of all
# work.
_WORK_BETWEEN_PROOFS = 15
_SHARE_BETWEEN_PROOFS = 0.15

# A small scale gains fastest at first, and a larger one at the end. So it is doubled after so many iterations, and
# after each doubling of those, as long as the scaled gap is below this.
_ITERATIONS_BEFORE_RESCALING = 100
_LEAST_SCALED_GAP = 0.25

# More functions are tried if each rank is expected to spend so many times as long on the tree as the trial takes.
_TREE_OVER_TRIAL = 8
_SLOWING = 0.4  # the mean pace during such a trial, as a share of that before it
# The children of a root take at least so many iterations for each facility, before any of them raises the bound.
_ITERATIONS_OF_A_LEVEL = 100
# Without a tree to come, more functions are added once an iteration gains less than this share of a typical gain.
_SLOW_PACE = 1 / 5000


class Root:
    """The evaluation of the root.

    Parameters
    ----------
    evaluator
        Gets its recipe from here.
    work_left
        Returns the work that this rank can still give to the root.
    tree_budget
        Returns the work that all ranks could give to a tree below it.
    on_bound
        Is told each rise of the root's own bound, with its record.
    ranks
        That wait for the root, and will share the tree.
    """

    def __init__(
        self,
        evaluator: Evaluator,
        work_left: Callable[[], float],
        tree_budget: Callable[[], float],
        on_bound: Callable[[Cost, Record | None], None],
        ranks: int = 1,
    ) -> None:
        self._evaluator = evaluator
        self._form = evaluator.form
        self._work_left = work_left
        self._tree_budget = tree_budget
        self._on_bound = on_bound
        self._ranks = ranks
        no_pairs = np.zeros((0, 2), np.intp)
        self._node = LiftedNode(1.0, -math.inf, (), no_pairs, self._form.allowed, self._form.allowed, no_pairs)
        self._proven = -math.inf  # in the form's whole units, as is the estimate
        self.estimate = -math.inf
        self._work = 0
        self._work_at_last_proof = 0

    def raise_bound(self) -> Steps[tuple[Ascent, WholeBound]]:
        """Raise the root's bound, with ever more functions, until that no longer pays."""
        evaluator = self._evaluator
        self._growth = Growth(self._form, evaluator.weights)
        yield work_of_a_start(self._form.size)  # a chance to hear a signal: finding the regions takes up to a second
        evaluator.recipe = self._growth.first_recipe(self._work_left())
        problem = self._form.subproblem(self._node.placed, self._node.is_open)
        start = cold_start(evaluator.recipe, problem.locations, lanes_of(evaluator.path))
        ascent = Ascent(problem, evaluator.weights, start, evaluator.path)
        yield work_of_a_start(self._form.size)

        closing = yield from self._converge(ascent)
        while closing is None:
            count = self._count_to_try(ascent)
            if count is None:
                break
            grown = self._grown(ascent, count)
            yield work_of_a_decomposition(self._form.size * count)
            closing = yield from self._converge(grown)
            if closing is None and not self._has_paid(ascent, grown):
                break
            ascent = grown
        return ascent, closing or (yield from self._prove(ascent))

    def evaluate(self) -> Steps[Outcome]:
        """Solve the root, and split it. If the budget allows no tree, this goes on raising the bound without end."""
        evaluator = self._evaluator
        if self._form.size <= LARGEST_ENUMERATED_SIZE:
            return (yield from evaluator.evaluate(self._node))
        ascent, proven = yield from self.raise_bound()
        if proven.bound <= evaluator.limit and not self._has_room_for_a_tree(ascent):
            closing = None
            while closing is None:
                closing = yield from self._check(ascent)
            proven = closing

        solution = ascent.solution()
        evaluator.recipe = evaluator.recipe._replace(
            functions=solution.multipliers.functions[:, 1:],
            regions=solution.multipliers.regions,
            scale=solution.multipliers.scale,
            cut_step=solution.cut_step,
        )
        return evaluator.split(self._node, ascent, proven)

    def _converge(self, ascent: Ascent) -> Steps[WholeBound | None]:
        """Iterate until the bound gains too slowly. Return sooner with a bound that closes the root."""
        next_rescaling = ascent.iterations + _ITERATIONS_BEFORE_RESCALING
        while True:
            closing = yield from self._check(ascent)
            if closing is not None:
                return closing
            gap = float(self._evaluator.limit) - ascent.best
            typical_gain = self._evaluator.outlook(self._node, ascent).typical_gain
            slowest = gap / horizon(gap, typical_gain)
            if not self._has_room_for_a_tree(ascent):
                slowest = _SLOW_PACE * typical_gain
            if ascent.is_slower_than(slowest) or (self._work_left() <= 0 and self._proven > -math.inf):
                return None

            if ascent.iterations >= next_rescaling:
                next_rescaling *= 2
                solution = ascent.solution()
                if gap * solution.multipliers.scale < _LEAST_SCALED_GAP:
                    ascent.rescale(2 * solution.multipliers.scale)

    def _check(self, ascent: Ascent) -> Steps[WholeBound | None]:
        """Go on to the next check, and prove the bound if that is due. Return it if it closes the root."""
        began = self._work
        for work in ascent.advance(goal=float(self._evaluator.limit)):
            self._work += work
            yield work
        self.estimate = max(self.estimate, ascent.estimate)

        of_a_proof = work_of_a_whole_bound(self._form.size, ascent.solution().multipliers.factors.shape[0])
        pause = max(_WORK_BETWEEN_PROOFS * of_a_proof, _SHARE_BETWEEN_PROOFS * self._work)
        # Checks come ever more seldom, so the next may take twice as long as this one.
        may_be_last = self._work_left() < 2 * (self._work - began + of_a_proof)
        is_due = may_be_last or self._work - self._work_at_last_proof > pause
        may_close = ascent.estimate > self._evaluator.limit
        if not may_close and (ascent.estimate <= self._proven or not is_due):
            return None

        proven = yield from self._prove(ascent)
        if proven.bound > self._evaluator.limit:
            return proven
        if may_close:
            ascent.note_refusal()
        return None

    def _prove(self, ascent: Ascent) -> Steps[WholeBound]:
        proven = yield from self._evaluator.prove(ascent, is_to_close=False)
        self._work_at_last_proof = self._work
        self._evaluator.offer_nearest_layout(self._node, ascent)
        if proven.bound > self._proven:
            self._proven = float(proven.bound)
            self._on_bound(self._form.cost_bound(proven.bound), self._evaluator.record_of(proven))
        return proven

    def _has_room_for_a_tree(self, ascent: Ascent) -> bool:
        of_a_level = _ITERATIONS_OF_A_LEVEL * self._form.size * self._growth.work_with(ascent.functions)
        return self._tree_budget() >= min(of_a_level, 2 * self._work_of_tree(ascent, ascent.best, ascent.functions))

    def _work_of_tree(self, ascent: Ascent, bound: float, functions: int) -> float:
        """Return the work that the tree is expected to take from that bound, by the ascent's outlook."""
        gap = max(float(self._evaluator.limit) - bound, 0)
        iterations = self._evaluator.outlook(self._node, ascent).iterations_of_pairs(gap)
        by_line = self._evaluator.iterations_of_lines(self._node, ascent.problem, iterations)
        return float(by_line.min()) * self._growth.work_with(functions)

    def _count_to_try(self, ascent: Ascent) -> int | None:
        """Return the number of functions that is worth trying next, if there is one."""
        count = self._growth.next_count(ascent.functions)
        if count is None:
            return None
        of_a_trial = ITERATIONS_OF_A_USEFUL_ROOT * self._growth.work_with(count)
        of_the_tree = self._work_of_tree(ascent, ascent.best, ascent.functions) / self._ranks
        is_worth_it = _TREE_OVER_TRIAL * of_a_trial < of_the_tree or not self._has_room_for_a_tree(ascent)
        if of_a_trial > self._work_left() or not is_worth_it:
            return None
        return count

    def _grown(self, ascent: Ascent, count: int) -> Ascent:
        """Return a new ascent that goes on from this one with more functions. This one stays as it is."""
        start = self._growth.grown(ascent.solution().copy(), count)
        return Ascent(ascent.problem, self._evaluator.weights, start, self._evaluator.path)

    def _has_paid(self, before: Ascent, grown: Ascent) -> bool:
        """Return whether the further functions shrink the tree by more than they slow each iteration."""
        if not self._has_room_for_a_tree(grown):
            return grown.best > before.best
        # The fewer functions would have gained a little more too, in as many iterations, but ever more slowly.
        without_them = before.best + _SLOWING * before.pace() * grown.iterations
        with_more = self._work_of_tree(before, grown.best, grown.functions)
        return with_more < self._work_of_tree(before, without_them, before.functions)
