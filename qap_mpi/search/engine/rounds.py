"""The base of the searches of large problems, which work in rounds of growing effort.

*Effort* is measured in iterations: a round of effort e counts as e of them. Since each round is a multiple of the last,
a search has a good solution early, and still spends most of any budget on its longest rounds.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from qap_mpi import _kernel
from qap_mpi.search.engine.kernel_problem import NO_COST
from qap_mpi.search.engine.team import Team

# The time limit may pass just after the loop has looked at the clock. The round must still have a positive effort.
_LEAST_EFFORT = 1e-3

# An annealing ends before the time limit by the sum of these three, since its last sweeps and the exact cost take time.
_RESERVED_ITERATIONS = 0.1
_RESERVED_SHARE_OF_TIME_LEFT = 0.01
_RESERVED_SECONDS = 0.005

_TOLERANCE = 1e-9


class Budget(NamedTuple):
    """The effort of the next round, and whether that round is to take all the time that is left."""

    effort: float
    is_last: bool


class Round(NamedTuple):
    """What all ranks of a team have in common for one round."""

    rng: np.random.Generator
    effort: float
    is_last: bool


class GrowingRounds(_kernel.Loop):
    """A search whose `iteration` is one round, which a subclass brackets with `_begin_round` and `_end_round`.

    Parameters
    ----------
    team
        The ranks that divide each round. It may be a team of one.
    stream
        This rank's random numbers.
    partners
        The number of ranks that cooperate, as a team or by telling each other their best solutions.
    growth
        The effort of a round over that of the round before.
    """

    # Once the time that is left is less than so many of the next round, one last round takes it all.
    last_round = 3.0

    def __init__(self, team: Team, stream: _kernel.Stream, partners: int, growth: float) -> None:
        super().__init__(team.monitor, stream)
        self._team = team
        self._growth = growth
        self._effort = np.ones(1)  # of the next round; an array, so that it can be part of `state`
        self._seconds_for_an_iteration = 0.0  # until a round has been timed

        # Each rank tells this many others in turn, which is enough for a solution to spread to all.
        self._listeners = math.ceil(math.log2(partners))
        self._told_cost = NO_COST
        self._times_told = 0

    def tell(self) -> tuple[int, bytes] | None:
        """Return the best solution and its cost, unless every listener has had it. A solution is large."""
        monitor = self.monitor
        if monitor.best_cost != self._told_cost:
            self._told_cost = monitor.best_cost
            self._times_told = 0
        if monitor.best_cost == NO_COST or self._times_told >= self._listeners:
            return None
        self._times_told += 1
        return monitor.best_cost, monitor.best_permutation.tobytes()

    def hear(self, message: tuple[int, bytes]) -> None:
        """Offer another rank's solution to the monitor, so that each round can improve the best of all ranks."""
        cost, permutation = message
        self.monitor.offer(cost, np.frombuffer(permutation, self.monitor.best_permutation.dtype))

    def _begin_round(self, seed: int) -> Round:
        """Give all ranks of the team its best solution, and the first rank's state, seed and budget."""
        team = self._team
        monitor = self.monitor
        proposals = team.gather((seed, self._affordable_effort(), self.state()))
        seed, budget, state = proposals[0]
        for name, array in self.state().items():
            array[...] = state[name]

        costs = team.gather(monitor.best_cost)
        if min(costs) != max(costs):
            cost, permutation = team.best(monitor.best_cost, monitor.best_permutation)
            monitor.offer(int(cost), permutation)
        return Round(np.random.default_rng(seed), budget.effort, budget.is_last)

    def _affordable_effort(self) -> Budget:
        """Return the budget of the next round. Under a limit on iterations it ignores the time, to be repeatable."""
        monitor = self.monitor
        planned = float(self._effort[0])
        if monitor.iteration_limit < NO_COST or self._seconds_for_an_iteration == 0:
            return Budget(min(planned, monitor.iteration_limit - monitor.completed), is_last=False)

        seconds_left = monitor.time_limit - monitor.seconds
        affordable = max(seconds_left / self._seconds_for_an_iteration, _LEAST_EFFORT)
        if affordable > self.last_round * planned:
            return Budget(planned, is_last=False)
        # The effort of a last round sizes only its first steps. Its final annealing runs on to the deadline.
        return Budget(min(affordable / 2, planned * self.last_round / 3), is_last=True)

    def _deadline(self) -> float:
        """Return the time on the monitor's clock by which an annealing must end. It is infinite if time has no say."""
        monitor = self.monitor
        if monitor.iteration_limit < NO_COST or monitor.time_limit == math.inf:
            return math.inf
        reserve = (
            _RESERVED_ITERATIONS * self._seconds_for_an_iteration
            + _RESERVED_SHARE_OF_TIME_LEFT * (monitor.time_limit - monitor.seconds)
            + _RESERVED_SECONDS
        )
        return monitor.time_limit - reserve

    def _end_round(self, began: float, effort: float, most_effort: float) -> None:
        """Count the iterations of a round that `began` at that time, and plan the next one."""
        monitor = self.monitor
        if not monitor.stopped():
            self._effort[0] = min(self._growth * self._effort[0], most_effort)
            # One iteration is added for the steps that every round takes, whatever its effort.
            self._seconds_for_an_iteration = (monitor.seconds - began) / (effort + 1)
        # A last round is meant to end at the time limit, and so counts. One that something else cut short does not.
        if not monitor.stopped() or monitor.seconds >= monitor.time_limit:
            monitor.count(round(effort / self._team.size))


def cooling(monitor: _kernel.Monitor, steps: int, deadline: float, step: float | None = None) -> Iterator[float]:
    """Yield how far an annealing has come, from 0 to 1, before each of at most so many steps.

    The progress grows by `step`, which by default brings it to 1 at the last step. It grows faster if the annealing
    would not end by the deadline.
    """
    if step is None:
        step = 1 / max(steps - 1, 1)
    began = monitor.seconds
    seconds_allowed = max(deadline - began, _TOLERANCE)
    progress = 0.0
    for _ in range(steps):
        if progress > 1 + _TOLERANCE or monitor.stopped():
            return
        yield progress
        share_of_time = (monitor.seconds - began) / seconds_allowed
        progress = max(progress + step, share_of_time)
