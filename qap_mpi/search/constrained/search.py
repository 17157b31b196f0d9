"""The constrained search: iterated tabu search, or annealing on a large problem, with starts from a guide."""

import math

import numpy as np

from qap_mpi import _kernel
from qap_mpi.model.matrices.basics import Array
from qap_mpi.search.constrained.guide import Guide
from qap_mpi.search.constrained.iterated_tabu import IteratedTabu
from qap_mpi.search.constrained.position import ConstrainedPosition
from qap_mpi.search.constrained.problem import ConstrainedProblem
from qap_mpi.search.engine.kernel_problem import NO_COST
from qap_mpi.search.engine.rounds import GrowingRounds, cooling
from qap_mpi.search.engine.team import Team

# If a tabu step would look at more moves, annealing does better.
_MOST_MOVES_IN_A_STEP = 60_000
# Steps are short once a limit on the moves is reached. So what counts there is the sum over the steps until then.
_MOST_MOVES_UP_TO_A_LIMIT = 1e9

# An annealing's first and last temperature, in typical changes of a facility's cost.
_HOT = 0.5
_COLD = 0.002
_COOLER_FOR_A_START = 10  # a layout that the user gave is heated so many times less, to keep its shape
_SWEEPS = 100  # for each unit of effort
_SURPLUS_OF_SWEEPS = 10  # a last annealing is planned so many times too long, since its deadline ends it
_GROWTH_OF_EFFORT = 2  # from one annealing to the next
_MOST_EFFORT = 1e4
# So that an annealing ends with the rules kept, each sweep raises the prices by its progress over this number. Then
# come some sweeps without heat, each of which multiplies them.
_SLOWNESS_OF_PRICES = 10
_QUENCH_SWEEPS = 30
_QUENCH_PRICE_FACTOR = 3

# The tabu search that mends a start from the guide is short, since that breaks few rules.
_MENDING_STEPS = 30
_MENDING_STEPS_FOR_A_RULE = 2
_MENDING_TENURE = 5


class ConstrainedSearch(GrowingRounds):
    """The default method under rules. An iteration is one tabu search or one annealing, and then the guide's turn.

    `origin` is the first layout to start from.
    """

    last_round = 12

    def __init__(self, position: ConstrainedPosition, origin: Array, partners: int, guide: Guide | None) -> None:
        super().__init__(Team(position.monitor), position.stream, partners, _GROWTH_OF_EFFORT)
        self._position = position
        self._problem = position.problem
        self._origin = origin
        self._guide = guide
        self._iterated_tabu = IteratedTabu(position, origin)
        self._anneals = _is_too_large_for_tabu_search(position.problem)
        self._guides_credit = 0.0  # the work that it has earned and not yet done

    def state(self) -> dict[str, Array]:
        """Return the arrays that carry the search from one iteration to the next, by their names in a checkpoint."""
        return {"shift_effort": self._effort, **self._iterated_tabu.state()}

    def iteration(self) -> None:
        """Search once, and then give the guide its share of the work."""
        monitor = self.monitor
        began = monitor.work
        rng = np.random.default_rng(self._position.stream.seed())
        if len(self._problem.movers) > 0:
            if self._anneals:
                self._anneal()
            else:
                self._kick_and_improve(rng)
        if self._guide is None:
            return

        self._guides_credit += self._guide.work_share * (monitor.work - began)
        while self._guides_credit > 0 and not monitor.stopped():
            began = monitor.work
            self._follow(self._guide)
            self._guides_credit -= monitor.work - began

    def _kick_and_improve(self, rng: np.random.Generator) -> None:
        """Make one iteration of the iterated tabu search."""
        self._iterated_tabu.perturb(rng)
        self.constructed()
        # A guide reaches a first good layout far sooner than a long tabu search does.
        is_brief = self._guide is not None and self.monitor.completed == 0
        self._iterated_tabu.improve(is_brief)
        if self._iterated_tabu.has_stalled:
            result = self._iterated_tabu.restart(rng)
            if result is not None:
                self.monitor.restart_costs.append(self._problem.exact_cost(result))

    def _anneal(self) -> None:
        """Anneal the best layout, for longer in each iteration."""
        monitor = self.monitor
        problem = self._problem
        began = monitor.seconds
        effort, is_last = self._affordable_effort()
        sweeps = _SWEEPS * effort
        if is_last:
            sweeps *= _SURPLUS_OF_SWEEPS
        hot = _HOT
        if self.starts_in_place and not problem.limits_moves:
            hot /= _COOLER_FOR_A_START

        if monitor.best_cost == NO_COST:
            self._position.place(self._origin)
        else:
            self._position.place(monitor.best_permutation)
        self.constructed()

        layout = self._position.layout
        proposals = len(problem.movers)
        for progress in cooling(monitor, math.ceil(sweeps), self._deadline()):
            temperature = problem.typical_change * hot * (_COLD / hot) ** progress
            _kernel.anneal_layout(layout, proposals, temperature, 1 + progress / _SLOWNESS_OF_PRICES)
        for _ in range(_QUENCH_SWEEPS):
            _kernel.anneal_layout(layout, proposals, 0, _QUENCH_PRICE_FACTOR)
        self._position.offer_current()
        self._end_round(began, effort, _MOST_EFFORT)

    def _follow(self, guide: Guide) -> None:
        """Let the guide search for a while. If that gives a new start, mend the rules that it breaks."""
        start = guide.next_start(self.monitor)
        if start is None:
            return
        self._position.place(start)
        steps = _MENDING_STEPS + _MENDING_STEPS_FOR_A_RULE * len(self._problem.pairs)
        self._position.improve(steps, _MENDING_TENURE)
        self._iterated_tabu.adopt_if_better()


def _is_too_large_for_tabu_search(problem: ConstrainedProblem) -> bool:
    """Return whether annealing is the better search for the problem."""
    moves_in_a_step = len(problem.movers) * problem.moves_of_a_facility
    if problem.limits_moves and moves_in_a_step * problem.most_moves < _MOST_MOVES_UP_TO_A_LIMIT:
        return False
    return moves_in_a_step > _MOST_MOVES_IN_A_STEP
