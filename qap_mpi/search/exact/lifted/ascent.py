"""The ascent of one node's bound: when the splitting is checked, how fast it gains, and what follows a breakdown."""

import math
from collections.abc import Generator

import numpy as np

from qap_mpi.model.matrices.basics import Array
from qap_mpi.search.exact.lifted.cone import Breakdown
from qap_mpi.search.exact.lifted.form import Subproblem
from qap_mpi.search.exact.lifted.multipliers import no_multipliers, rescaled
from qap_mpi.search.exact.lifted.splitting import Splitting
from qap_mpi.search.exact.lifted.starts import Solution

# The iterations from one check to the next. A check needs an exact iteration, which costs as much as three or four
# others. The eigenvectors change ever more slowly, so the interval grows with the iterations.
_FIRST_INTERVAL = 9
_GROWTH_OF_INTERVAL = 0.15
_LONGEST_INTERVAL = 25
# If the goal is expected sooner, the check comes then; a little later in fact, since the bound rises ever more slowly.
_SHORTEST_INTERVAL = 4
_PATIENCE = 1.5

# The pace is that of the last quarter of the iterations, but of at least so many.
_ITERATIONS_OF_A_PACE = 15
# The bound falls after a start, and takes about so long to recover.
_ITERATIONS_OF_A_START = 30
_MOST_ITERATIONS = 20_000
# How often whole numbers may fall short of an estimate, or the splitting break down, before the node is given up.
_MOST_SETBACKS = 3


class Ascent:
    """A node's splitting, with the estimates of its bound so far. They are in the form's whole units.

    Attributes
    ----------
    estimate, best
        The last estimate, and the highest.
    """

    def __init__(self, problem: Subproblem, weights: Array, start: Solution, path: str) -> None:
        self.problem = problem
        self.estimate = -math.inf
        self.best = -math.inf
        self.iterations = 0
        self.functions = start.multipliers.functions.shape[1] - 1
        self._weights = weights
        self._path = path
        self._setbacks = 0
        self._restart(start)

    def _restart(self, start: Solution) -> None:
        """Go on from another state."""
        self._start = start
        self._splitting = Splitting(self.problem, self._weights, start, self._path)
        self._checks: list[tuple[int, float]] = []  # since the start: the iterations, and the estimate
        self._solution: Solution | None = None

    def rescale(self, scale: float) -> None:
        """Go on from the last check with the costs at another scale."""
        solution = self.solution()
        self._restart(solution._replace(multipliers=rescaled(solution.multipliers, scale)))

    def solution(self) -> Solution:
        """Return the state at the last check. It holds only until the next step."""
        if self._solution is None:
            self._solution = self._splitting.solution()
        return self._solution

    def advance(self, goal: float) -> Generator[int, None, None]:
        """Iterate up to the next check, and yield the work of each iteration."""
        self._solution = None
        interval = self._interval(goal)
        self.iterations += interval
        try:
            for iteration in range(1, interval + 1):
                # Numbers that break down are noticed at the check.
                with np.errstate(all="ignore"):
                    work = self._splitting.iterate(is_exact=iteration == interval)
                yield work
            self.estimate = self._splitting.estimate()
        except Breakdown:
            self._recover()
            return
        self.best = max(self.best, self.estimate)
        self._checks.append((self._splitting.iterations, self.estimate))

    def _recover(self) -> None:
        """Start again from nothing, with shorter steps for the cuts."""
        self._setbacks += 1
        self.estimate = -math.inf
        multipliers = self._start.multipliers
        self._start.blocks[...] = 0
        nothing = no_multipliers(multipliers.scale, multipliers.functions, multipliers.regions)
        self._restart(Solution(nothing, self._start.blocks, self._start.cut_step / 2))

    def note_refusal(self) -> None:
        """Hear that whole numbers have not confirmed an estimate."""
        self._setbacks += 1

    def _interval(self, goal: float) -> int:
        if not self._checks:
            return 1
        iterations, estimate = self._checks[-1]
        interval = min(_FIRST_INTERVAL + _GROWTH_OF_INTERVAL * iterations, _LONGEST_INTERVAL)
        if len(self._checks) > 2:
            iterations_before, estimate_before = self._checks[-2]
            pace = (estimate - estimate_before) / (iterations - iterations_before)
            if 0 < _PATIENCE * (goal - estimate) < pace * interval:
                interval = max(math.ceil(_PATIENCE * (goal - estimate) / pace), _SHORTEST_INTERVAL)
        return int(interval)

    def pace(self) -> float:
        """Return what an iteration has lately added to the bound; infinity if it is too early to say."""
        iterations = self._splitting.iterations
        if iterations < _ITERATIONS_OF_A_START:
            return math.inf
        since = iterations - max(_ITERATIONS_OF_A_PACE, iterations / 4)
        # The first check still shows the start, and not what the splitting makes of it.
        checks = self._checks[1:]
        earlier = [check for check in checks if check[0] <= since] or checks[:1]
        gain = max(estimate for _, estimate in checks) - max(estimate for _, estimate in earlier)
        return gain / (iterations - earlier[-1][0])

    def is_slower_than(self, pace: float) -> bool:
        """Return whether the bound gains less than that in an iteration, or has been given up."""
        if self._setbacks >= _MOST_SETBACKS or self.iterations >= _MOST_ITERATIONS:
            return True
        return self.pace() <= abs(pace)
