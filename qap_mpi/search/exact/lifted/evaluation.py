"""The evaluation of a node: it is closed, or split into children.

Whatever takes long is a generator that yields the work of each step, so that its caller can stop between any two. Work
is in the monitor's units, about 2e9 to a second.
"""

import itertools
import math
from collections.abc import Generator
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple, TypeAlias, TypeVar

import numpy as np

from qap_mpi._kernel.exact.assignment import cheapest_assignment
from qap_mpi._kernel.exact.blocks import lanes_of
from qap_mpi.model.matrices.basics import Array, Cost
from qap_mpi.search.exact.cutoff import Cutoff
from qap_mpi.search.exact.lifted.arrays import without
from qap_mpi.search.exact.lifted.ascent import Ascent
from qap_mpi.search.exact.lifted.branching import (
    GROWTH_OF_A_TREE,
    Line,
    Outlook,
    forced_line,
    least_line,
    recalibrated,
)
from qap_mpi.search.exact.lifted.estimate import LiftedEstimate
from qap_mpi.search.exact.lifted.features import facility_weights
from qap_mpi.search.exact.lifted.form import Subproblem, WholeForm
from qap_mpi.search.exact.lifted.nodes import LiftedNode, Parent
from qap_mpi.search.exact.lifted.sizes import MOST_STAND_INS, work_of_a_start
from qap_mpi.search.exact.lifted.starts import Recipe, Solution, cold_start, marginals, warm_start
from qap_mpi.search.exact.lifted.symmetries import NodeSymmetries, Symmetries
from qap_mpi.search.exact.lifted.whole_bound import COARSE_BITS, FINE_BITS, Record, WholeBound, rounded, whole_bound
from qap_mpi.threads import hold_new_libraries

Value = TypeVar("Value")
Steps: TypeAlias = Generator[int, None, Value]

LARGEST_ENUMERATED_SIZE = 5  # as in a certificate
_WORK_OF_AN_ENUMERATION = 300_000

# A node is split once its pace would not close it within so many iterations: about what its children would take.
_HORIZON = 70
# In a large subtree a gain is worth more, since every descendant shares it. See `horizon`.
_WORTH_OF_SHARED_GAINS = 0.45
_LONGEST_HORIZON = 20_000
# A gap of more typical gains than this says only that the relaxation has hardly any spread left.
_MOST_LEVELS = 30
# A parent that is solved again only to give its children a warm start gets so many iterations.
_ITERATIONS_OF_A_STAND_IN = 150


class Outcome(NamedTuple):
    """What has become of a node."""

    children: list[LiftedNode]
    record: Record | None  # for a certificate, if one is being written and the node needs one
    iterations: float = 0.0  # that the children's subtrees are expected to take


def horizon(gap: float, typical_gain: float) -> float:
    """Return the iterations within which a node with this gap must be on course to close, or else be split."""
    levels = gap / typical_gain
    if levels > _MOST_LEVELS:
        return _HORIZON
    exponent = _WORTH_OF_SHARED_GAINS * GROWTH_OF_A_TREE * max(levels - 1, 0)
    return min(_HORIZON * math.exp(exponent), _LONGEST_HORIZON)


class Evaluator:
    """What one rank needs to evaluate the nodes of a form.

    Attributes
    ----------
    ceiling
        Nodes above it are closed too.
    recipe
        For cold starts. The root sets it.
    """

    recipe: Recipe

    def __init__(self, cutoff: Cutoff[WholeForm], path: str, keeps_records: bool) -> None:
        self.cutoff = cutoff
        self.form = cutoff.form
        self.path = path
        self.ceiling: Cost = math.inf
        self._keeps_records = keeps_records
        self._stand_ins: dict[bytes, Parent] = {}  # by their placed pairs, with the latest last
        hold_new_libraries()

    @cached_property
    def weights(self) -> Array:
        """The weight of each of the form's facilities."""
        return facility_weights(self.form.flows)

    @cached_property
    def _symmetries(self) -> tuple[Symmetries, Symmetries]:
        exact = self.form.exact
        of_facilities = Symmetries(exact.flows, exact.linear, self.form.allowed)
        of_locations = Symmetries(exact.distances, exact.linear.T, self.form.allowed.T)
        return of_facilities, of_locations

    def take_recipe_of(self, estimate: LiftedEstimate) -> None:
        """Take the recipe from a root that was evaluated elsewhere, or before a checkpoint."""
        self.recipe = Recipe(*(getattr(estimate, part) for part in Recipe._fields))

    @property
    def threshold(self) -> Cost:
        """The most that a layout of interest can cost."""
        return min(self.cutoff.threshold, self.ceiling)

    @property
    def limit(self) -> Fraction:
        """The same in the form's whole units."""
        return self.form.whole_limit(self.threshold)

    def evaluate(self, node: LiftedNode) -> Steps[Outcome]:
        """Bound a node until it closes or gains too slowly, and then split it."""
        if node.bound > self.threshold or self.form.size == 0:
            return Outcome([], None)
        problem = self.form.subproblem(node.placed, node.is_open)
        if problem.size <= LARGEST_ENUMERATED_SIZE:
            self._enumerate_layouts(node, problem)
            yield _WORK_OF_AN_ENUMERATION
            return Outcome([], None)

        start = yield from self._start_of(node, problem)
        ascent = Ascent(problem, self.weights[problem.facilities], start, self.path)
        yield work_of_a_start(problem.size)
        is_forced = forced_line(problem.is_open) is not None
        while True:
            yield from ascent.advance(goal=float(self.limit))
            if ascent.estimate > self.limit:
                proven = yield from self.prove(ascent, is_to_close=True)
                if proven.bound > self.limit:
                    return Outcome([], self.record_of(proven))
                ascent.note_refusal()
            # A line with one open pair leads to one child, which is as good a place to go on, and smaller.
            if is_forced or self._gains_too_slowly(node, ascent):
                break
        proven = yield from self.prove(ascent, is_to_close=False)
        return self.split(node, ascent, proven)

    def _gains_too_slowly(self, node: LiftedNode, ascent: Ascent) -> bool:
        gap = float(self.limit) - ascent.best
        if not ascent.is_slower_than(gap / _HORIZON):  # no horizon is shorter, and this needs no outlook
            return False
        return ascent.is_slower_than(gap / horizon(gap, self.outlook(node, ascent).typical_gain))

    def _start_of(self, node: LiftedNode, problem: Subproblem) -> Steps[Solution]:
        lanes = lanes_of(self.path)
        parent = node.parent
        if parent is None:
            parent = yield from self._stand_in_for_parent(node)
        weights = self.weights[problem.facilities]
        gap = float(self.limit) - parent.bound
        return warm_start(parent.solution, node.pairs, node.is_open, weights, gap, self.recipe, lanes)

    def _stand_in_for_parent(self, node: LiftedNode) -> Steps[Parent]:
        """Solve the parent of a node that has lost its warm start. The siblings that follow use the same solution."""
        placed = node.placed
        if len(node.pairs) == 1:
            placed = placed[:-1]
        parent = self._stand_ins.pop(placed.tobytes(), None)
        if parent is None:
            if len(self._stand_ins) == MOST_STAND_INS:
                del self._stand_ins[next(iter(self._stand_ins))]
            problem = self.form.subproblem(placed, without(self.form.allowed, placed[:, 0], placed[:, 1]))
            start = cold_start(self.recipe, problem.locations, lanes_of(self.path))
            ascent = Ascent(problem, self.weights[problem.facilities], start, self.path)
            while ascent.iterations < _ITERATIONS_OF_A_STAND_IN:
                yield from ascent.advance(goal=math.inf)
            parent = Parent(ascent.solution(), ascent.best, self.recipe.calibration)
        self._stand_ins[placed.tobytes()] = parent
        return parent

    def prove(self, ascent: Ascent, is_to_close: bool) -> Steps[WholeBound]:
        """Return what the multipliers prove in whole numbers. To close a node, coarse ones may do for a certificate."""
        problem = ascent.problem
        multipliers = ascent.solution().multipliers
        if is_to_close and self._keeps_records:
            proven = yield from whole_bound(rounded(multipliers, problem, COARSE_BITS), problem)
            if proven is not None and proven.bound > self.limit:
                return proven
        proven = yield from whole_bound(rounded(multipliers, problem, FINE_BITS), problem)
        if proven is None:
            nothing = cold_start(self.recipe, problem.locations, 1).multipliers
            proven = yield from whole_bound(rounded(nothing, problem, COARSE_BITS), problem)
        assert proven is not None  # the form's own numbers fit
        return proven

    def record_of(self, proven: WholeBound) -> Record | None:
        """Return a bound's record, or None if no certificate is being written."""
        if not self._keeps_records:
            return None
        return proven.record(int(self.form.unit))

    def _enumerate_layouts(self, node: LiftedNode, problem: Subproblem) -> None:
        """Offer each layout of a small node that may be better than the incumbent."""
        each = np.arange(problem.size)
        layouts = np.array(list(itertools.permutations(each)), np.intp)
        layouts = layouts[problem.is_open[each, layouts].all(axis=1)]
        lengths = problem.distances[layouts[:, :, None], layouts[:, None, :]]
        costs = (problem.flows * lengths).sum(axis=(1, 2)) + problem.linear[each, layouts].sum(axis=1)
        for number in np.argsort(costs):
            if problem.constant + int(costs[number]) > self.limit:
                break
            self._offer(node, problem, layouts[number])

    def _offer(self, node: LiftedNode, problem: Subproblem, layout: Array) -> None:
        whole = np.empty(self.form.size, np.intp)
        whole[node.placed[:, 0]] = node.placed[:, 1]
        whole[problem.facilities] = problem.locations[layout]
        self.cutoff.incumbent.offer(self.form.layout(whole))

    def offer_nearest_layout(self, node: LiftedNode, ascent: Ascent) -> None:
        """Offer the layout that has most in common with the relaxation's solution."""
        problem = ascent.problem
        shares = np.where(problem.is_open, marginals(ascent.solution().blocks), -problem.size)
        layout = cheapest_assignment(np.ascontiguousarray(-shares, float))
        if problem.is_open[np.arange(problem.size), layout].all():
            self._offer(node, problem, layout)

    def _calibration_of(self, node: LiftedNode, ascent: Ascent) -> float:
        if node.parent is None:
            return self.recipe.calibration
        if forced_line(node.is_open) is not None:  # it has not been solved
            return node.parent.calibration
        return recalibrated(node.parent.calibration, node.expected_gain, ascent.best - node.parent.bound)

    def outlook(self, node: LiftedNode, ascent: Ascent) -> Outlook:
        """Return the outlook of a node before any of its pairs is barred."""
        problem = ascent.problem
        no_surcharges = np.zeros(problem.is_open.shape)
        return Outlook(problem, marginals(ascent.solution().blocks), no_surcharges, self._calibration_of(node, ascent))

    def split(self, node: LiftedNode, ascent: Ascent, proven: WholeBound) -> Outcome:
        """Bar the pairs that the bound rules out, and return the children of the most promising line."""
        self.offer_nearest_layout(node, ascent)
        record = self.record_of(proven)
        cost_weight = proven.multipliers.cost_weight
        room = math.floor(self.limit * cost_weight) - proven.value
        if room < 0:
            return Outcome([], record)
        surcharges = proven.surcharges()
        is_open = node.is_open & (surcharges <= min(room, np.iinfo(np.int64).max))
        problem = ascent.problem._replace(is_open=is_open)

        solution = ascent.solution()
        reached = float(proven.bound)
        if node.parent is not None:
            reached = max(reached, node.parent.bound)
        gap = max(float(self.limit) - reached, 0)
        calibration = self._calibration_of(node, ascent)
        outlook = Outlook(problem, marginals(solution.blocks), surcharges / cost_weight, calibration)
        line, pairs, symmetries = self._choose_line(node, problem, outlook.iterations_of_pairs(gap))
        groups = outlook.groups(pairs, gap)
        total = sum(group.iterations for group in groups)

        parent = Parent(solution, reached, calibration)
        numbers = np.full(problem.size, -1, np.int16)
        children = []
        for number, group in enumerate(groups):
            numbers[group.pairs[:, int(line.is_of_facility)]] = number
            least = proven.value + int(surcharges[tuple(group.pairs.T)].min())
            bound = max(node.bound, self.form.cost_bound(Fraction(least, cost_weight)))
            share = node.share * group.iterations / total
            path = (*node.path, number)
            child = LiftedNode(share, bound, path, node.placed, node.allowed, is_open, group.pairs, parent, group.gain)
            children.append(child.narrowed(line.pairs(problem.size), problem))

        if record is not None:
            record["facility" if line.is_of_facility else "location"] = line.number
            record["children"] = numbers
            record["barred"] = np.argwhere(node.is_open & ~is_open).astype(np.uint8)
            record["symmetries"] = symmetries
        return Outcome(children, record, total)

    def _symmetries_at(self, node: LiftedNode, problem: Subproblem) -> tuple[NodeSymmetries, NodeSymmetries]:
        """Return the node's symmetries among its facilities, and among its locations."""
        of_facilities, of_locations = self._symmetries
        return of_facilities.at_node(problem.facilities, node.allowed), of_locations.at_node(
            problem.locations, node.allowed.T
        )

    def iterations_of_lines(self, node: LiftedNode, problem: Subproblem, iterations: Array) -> Array:
        """Return the sums of the pairs' iterations for each facility, and then for each location.

        Of the pairs that symmetries exchange, only one will be searched.
        """
        of_facilities, of_locations = self._symmetries_at(node, problem)
        by_facility = iterations @ (1 / of_locations.orbit_sizes())
        by_location = (1 / of_facilities.orbit_sizes()) @ iterations
        return np.concatenate([by_facility, by_location])

    def _choose_line(self, node: LiftedNode, problem: Subproblem, iterations: Array) -> tuple[Line, Array, Array]:
        """Return the line with the least expected iterations, its pairs that need a child, and the symmetries used."""
        m = problem.size
        line = forced_line(problem.is_open) or least_line(self.iterations_of_lines(node, problem, iterations))
        of_facilities, of_locations = self._symmetries_at(node, problem)
        pairs = line.pairs(m)
        of_other_side = of_locations if line.is_of_facility else of_facilities
        kept, witnesses = of_other_side.representatives(problem.is_open[tuple(pairs.T)])
        moved = np.unique(np.array(witnesses, np.uint8).reshape(-1, m), axis=0)
        symmetries = np.tile(np.arange(m, dtype=np.uint8), (len(moved), 2, 1))
        symmetries[:, int(line.is_of_facility)] = moved
        return line, pairs[kept], symmetries
