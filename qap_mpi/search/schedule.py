"""The schedule that divides a rank's time between the heuristic search and the proof.

Work is counted in the monitor's units, estimates of processor cycles, of which a second has about 2e9.
"""

from collections.abc import Iterator
from typing import NamedTuple, Protocol

from qap_mpi import _kernel
from qap_mpi.search.exact.prover import Prover
from qap_mpi.search.prepared import Prepared
from qap_mpi.search.stopping import Convergence

_WORK_IN_A_SECOND = 2e9
# About 2 ms: long enough that the return to Python costs under 1%.
_WORK_OF_A_SEARCH_TURN = 4_000_000

# The work that the proof gets for each unit of the search's.
_SHARE_IN_REACH = 50.0  # the proof will end within the budget, or the search has nothing more to find
_SHARE_OUT_OF_REACH = 4.0  # a proof was asked for, but a better layout is still worth having
_SHARE_WHEN_AGREEING = 1.0  # restarts begin to agree, so the incumbent may well be optimal
_SHARE_WHEN_GAINING = 1 / 16  # the search has a target or a count to meet, or may still gain

# So much work for each pair of facilities finds the optimum of nearly every problem whose proof is in reach.
_WORK_FOR_A_PAIR_BEFORE_PROVING = 3e5
_SMALL_SIZE = 16  # below it the optimum is found far sooner, by about the fourth power of the size
_MOST_FACILITIES_THAT_COUNT = 64  # a larger problem is proven only if most of its facilities are fixed

# What setting up a prover takes.
_WORK_OF_SETTING_UP = 2e6
_WORK_OF_SETTING_UP_FOR_A_PAIR = 200


class Task(Protocol):
    """Something that a rank works on in turns: a heuristic search, or a prover."""

    def advance(self, work: int) -> None:
        """Do about that much work. A step that cannot be divided may take more."""


class Turn(NamedTuple):
    """A task, and the work that it is to do next."""

    task: Task
    work: int


class Schedule:
    """The order in which a rank's tasks get their turns.

    The prover earns credit for each unit of the search's work, and spends it in its own turn. A prover that overdraws,
    as on a node that takes seconds, waits until the search has made up for that. A resumed trial has `seconds_spent`.
    """

    def __init__(
        self,
        prepared: Prepared,
        search: _kernel.Loop,
        prover: Prover | None,
        convergence: Convergence,
        seconds_spent: float,
    ) -> None:
        self._plan = prepared.plan
        self._size = prepared.problem.n
        self._search = search
        self._monitor = search.monitor
        self._prover = prover
        self._convergence = convergence
        self._work_before_resuming = seconds_spent * _WORK_IN_A_SECOND
        self._credit = 0.0
        self._work_accounted = 0

    def turns(self) -> Iterator[Turn]:
        """Yield turns without end. The first is one iteration of the search, which gives the prover an incumbent."""
        yield Turn(self._search, 0)
        while True:
            if self._prover is not None:
                yield from self._turn_of_prover(self._prover)
            yield Turn(self._search, _WORK_OF_A_SEARCH_TURN)

    def _turn_of_prover(self, prover: Prover) -> Iterator[Turn]:
        """Yield the prover's turn, if it is to have one now."""
        prover.read_mail()
        self._credit += self._share_of(prover) * self._work_since_last_look()
        if not prover.has_begun:
            if not self._may_begin(prover):
                return
            self._credit = min(self._credit, _SHARE_IN_REACH * _WORK_OF_A_SEARCH_TURN)

        yield Turn(prover, int(self._credit))
        self._credit -= self._work_since_last_look()
        if prover.is_idle:
            self._credit = 0.0

    def _work_since_last_look(self) -> int:
        work = self._monitor.work - self._work_accounted
        self._work_accounted = self._monitor.work
        return work

    def _share_of(self, prover: Prover) -> float:
        """Return the work that the prover earns for each unit of the search's."""
        settings = self._plan.settings
        if prover.has_estimate:
            if prover.may_finish:
                return _SHARE_IN_REACH
        elif self._convergence.is_reached(prover.work):
            return _SHARE_IN_REACH

        if settings.prove or prover.helps_first_rank:
            return _SHARE_OUT_OF_REACH if prover.has_estimate else _SHARE_IN_REACH
        if self._plan.target is not None or settings.is_counted or self._convergence.agreeing_restarts() < 2:
            return _SHARE_WHEN_GAINING
        return _SHARE_WHEN_AGREEING

    def _may_begin(self, prover: Prover) -> bool:
        """Return whether the time has come to set the prover up."""
        if prover.helps_first_rank:
            return True
        if self._plan.settings.prove:
            n = min(self._size, _MOST_FACILITIES_THAT_COUNT)
            needed = _WORK_FOR_A_PAIR_BEFORE_PROVING * n**2 * min(n / _SMALL_SIZE, 1) ** 4
            return (self._work_before_resuming + self._monitor.work) * prover.ranks >= needed
        setting_up = _WORK_OF_SETTING_UP + _WORK_OF_SETTING_UP_FOR_A_PAIR * self._size**2
        return prover.is_on_first_rank and self._credit >= setting_up
