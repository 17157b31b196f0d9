"""Ends a trial of the default method when there is nothing more to find: by a proof, or by restarts that agree."""

import time
from collections.abc import Callable
from functools import cached_property

from qap_mpi import _kernel
from qap_mpi.matrices.basics import Array
from qap_mpi.model.problem import reaches
from qap_mpi.search.exact.form import MOST_FACILITIES, supports
from qap_mpi.search.exact.prover import Prover
from qap_mpi.search.kernel_problem import NO_COST
from qap_mpi.search.prepared import Prepared
from qap_mpi.search.reports import ProofReport
from qap_mpi.search.team import Mail
from qap_mpi.search.vectors import vector_path

# Work is in the monitor's units, about 2e9 to a second.
_WORK_BETWEEN_REVIEWS = 4_000_000
_WORK_WORTH_WAITING = 2e10  # for each rank, where no time was given
_AGREEING_RESTARTS = 4
_LEAST_WORK_FOR_A_PAIR = 2e6
_WORK_FOR_A_PAIR_BEFORE_PROVING = 3e5  # finds the optimum of nearly every problem that is in reach
_MOST_FACILITIES_UNASKED, _MOST_FACILITIES_WITH_A_GOAL = 32, 25
_LONGEST_PAUSE = 0.06


class StoppingRule:
    """It shares a rank's time between the heuristic and the proof.

    `adopt` makes a permutation the incumbent, and `heard` is the cost of the other ranks'.
    """

    def __init__(
        self, prepared: Prepared, monitor: _kernel.Monitor, mail: Mail, adopt: Callable[[Array], None]
    ) -> None:
        self._plan, self._problem, self._monitor, self._adopt = prepared.plan, prepared.problem, monitor, adopt
        self._mail, self._insists = mail, bool(prepared.plan.settings.prove)
        self._is_counted = self._plan.settings.is_counted
        self._shown = self.heard = NO_COST
        self._reviewed_at = self._proof_work = 0
        self._credit, self._began, self._paused = 0.0, monitor.seconds, 0.0

    @cached_property
    def prover(self) -> Prover | None:
        has_goal = self._is_counted or self._plan.target is not None
        most = _MOST_FACILITIES_WITH_A_GOAL if has_goal else _MOST_FACILITIES_UNASKED
        if not supports(problem := self._plan.searched.with_bars(), MOST_FACILITIES if self._insists else most):
            return None
        # The paths round differently, and a counted run is to end alike on all of them.
        path = "scalar" if self._is_counted else vector_path()
        return Prover(problem, self._monitor, self._mail, path, self._budget, self._insists)

    @property
    def has_proven(self) -> bool:
        return self._is_proving and self.prover.pool.is_complete  # type: ignore[union-attr]

    @property
    def _is_proving(self) -> bool:
        return vars(self).get("prover") is not None and self.prover.pool is not None  # type: ignore[union-attr]

    def read_mail(self) -> None:
        if self._is_proving:
            self.prover.read_mail()  # type: ignore[union-attr]

    def report(self, with_state: bool) -> ProofReport | None:
        """In the instance's terms."""
        report = self.prover.report(self._rate(), with_state) if self._is_proving and self.prover else None
        return report and report._replace(bound=self._plan.searched.sign * report.bound)

    def _rate(self) -> float:
        return (self._monitor.work + 1e7) / (self._monitor.seconds - self._began - self._paused + 0.005)

    def _budget(self) -> float:
        if self._is_counted:
            return 0.0 if self._is_proving else _WORK_WORTH_WAITING
        left = (self._monitor.time_limit - self._monitor.seconds) * self._rate()
        is_patient = self._insists or self._plan.settings.has_budget
        return self._mail.size * (left if is_patient else min(left, _WORK_WORTH_WAITING))

    def review(self) -> int:
        monitor, agreeing = self._monitor, self._agreeing_restarts()
        if (prover := self.prover) is None:
            if self._mail.rank or not self._plan.may_converge:
                return NO_COST
        elif self._may_begin(prover, agreeing):
            self._prove(prover)
        if self.has_proven:
            monitor.end("optimal")
        elif self._has_converged(agreeing) and not (prover and (prover.pool is None or prover.pool.is_in_reach)):
            monitor.end("converged")
        self._reviewed_at = monitor.work
        return monitor.work + _WORK_BETWEEN_REVIEWS

    def _agreeing_restarts(self) -> int:
        """Of the latest ones, those that returned the best cost."""
        cost_of = self._problem.lift_cost
        best = cost_of(min(self._monitor.best_cost, self.heard))
        latest = self._monitor.restart_costs[-3 * _AGREEING_RESTARTS :]
        return sum(bool(reaches(cost_of(cost), best)) for cost in latest)

    def _may_begin(self, prover: Prover, agreeing: int) -> bool:
        """The proof earns credit for each unit of the heuristic's work: little while that has a goal, or may gain."""
        monitor, n = self._monitor, min(self._problem.n, MOST_FACILITIES)
        prover.read_mail()
        if prover.pool.is_in_reach if prover.pool else self._has_converged(agreeing):
            share = 50.0
        elif self._insists or (self._mail.rank and (prover.orders or prover.best)):
            share = 4 if prover.pool is not None else 50
        else:
            share = 1 / 16 if self._plan.target is not None or self._is_counted or agreeing < 2 else 1
        self._credit += (monitor.work - self._reviewed_at) * share
        if prover.best is not None or prover.orders:
            return True
        if self._insists:
            return monitor.work * self._mail.size >= _WORK_FOR_A_PAIR_BEFORE_PROVING * n**2 * min(n / 16, 1) ** 4
        return self._mail.rank == 0 and self._credit >= 2e6 + 200 * self._problem.n**2  # what setting it up takes

    def _prove(self, prover: Prover) -> None:
        monitor = self._monitor
        if prover.best is None:
            self._credit = min(self._credit, 50 * _WORK_BETWEEN_REVIEWS)
        if monitor.best_cost < self._shown:
            prover.consider(self._problem.lift(monitor.best_permutation))
        assert prover.best is not None
        began, adopted, pause = monitor.work, None, 1e-4
        while monitor.work - began < self._credit and not self.has_proven and not monitor.stopped():
            if prover.step():
                pause = 1e-4
            elif not self._insists:
                self._credit = monitor.work - began
            elif not self.has_proven:
                time.sleep(pause := min(1.3 * pause, _LONGEST_PAUSE))
                self._paused += pause
            if prover.pool is not None and prover.pool.best.cost < prover.best.cost:
                prover.consider(prover.pool.best.permutation)
            if adopted is not prover.best.permutation:
                self._adopt(adopted := prover.best.permutation)
        if prover.pool is not None:
            self._adopt(prover.pool.best.permutation)
        self._shown, spent = monitor.best_cost, monitor.work - began
        self._credit, self._proof_work = self._credit - spent, self._proof_work + spent

    def _has_converged(self, agreeing: int) -> bool:
        if self._mail.rank or not self._plan.may_converge or agreeing < _AGREEING_RESTARTS:
            return False
        return self._monitor.work - self._proof_work >= _LEAST_WORK_FOR_A_PAIR * self._problem.n**2
