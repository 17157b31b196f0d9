"""The typed results made of the rows that ranks report."""

import math
import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numpy as np

from qap_mpi.errors import InputError
from qap_mpi.io.loading.earlier_exports import better_cost_in, kept_text
from qap_mpi.io.writers.solution import write_solution
from qap_mpi.labelled.instance import Instance, assignment_by_label
from qap_mpi.labelled.layouts import Alternative, best_that_differ, broken_rules
from qap_mpi.matrices.basics import Array, Cost
from qap_mpi.model import claims
from qap_mpi.model.bounds import quick_bound
from qap_mpi.model.problem import Problem, gap_percent, reaches, sense
from qap_mpi.search.alternatives import with_fewest_moves
from qap_mpi.search.outliers import range_notes
from qap_mpi.search.plan import Plan, searched_form
from qap_mpi.search.reports import RankReport
from qap_mpi.search.settings import Settings

UNFINISHED = ("failed", "interrupted", "running")
# A larger budget would carry such a trial on.
BUDGET_REASONS = ("converged", "time", "stall", "iterations")
# A trial's stop reason is the first of these that one of its ranks gives.
STOP_REASONS = ("optimal", "target", *UNFINISHED, *BUDGET_REASONS)


@dataclass(frozen=True, eq=False)
class Trial:
    """One independent search of a run.

    Attributes
    ----------
    index : int
        From 0.
    cost : int or float
        Of its best solution.
    permutation : numpy.ndarray
        That solution.
    stop_reason : str
        "optimal", "target", "converged", "time", "stall" or "iterations"; or, if it is not `finished`, "running",
        "interrupted" or "failed".
    iterations, rank_count : int
        Over all its ranks, and how many those were.
    seconds, time_to_best : float
        How long it searched, and when it first had its best cost.
    time_to_target : float or None
        None if it missed the target, or had none.
    ranks, trace, elite : numpy.ndarray
        Its rows of the result file's tables, which docs/results.md describes.

    Examples
    --------
    >>> import qap_mpi
    >>> trial = qap_mpi.solve("uniform20", iterations=5, trials=2).trials[1]
    >>> trial.index, trial.stop_reason, bool(trial.trace["cost"][-1] == trial.cost)
    (1, 'iterations', True)
    """

    index: int
    cost: Cost
    permutation: Array
    stop_reason: str
    iterations: int
    seconds: float
    time_to_target: float | None
    rank_count: int
    ranks: Array = field(repr=False)
    trace: Array = field(repr=False)
    elite: Array = field(repr=False)

    @property
    def finished(self) -> bool:
        return self.stop_reason not in UNFINISHED

    @property
    def time_to_best(self) -> float:
        return float(self._first_at_best["seconds"])

    @property
    def iterations_to_best(self) -> int:
        """Those of the rank that found it first."""
        return int(self._first_at_best["iteration"])

    @cached_property
    def _first_at_best(self) -> Array:
        rows = self.trace[self.trace["cost"] == self.cost]
        return rows[rows["seconds"].argmin()]


def time_to_reach(trace: Array, goal: Cost | None, maximize: bool, limit: float | None) -> float | None:
    """Return when the trace first reaches the goal. A cost that was found after the time limit does not count."""
    if goal is None:
        return None
    is_in_time = trace["seconds"] <= (limit or math.inf)
    times = trace["seconds"][reaches(trace["cost"], goal, maximize) & is_in_time]
    return float(times.min()) if len(times) else None


def combine_ranks(reports: Sequence[RankReport], rank_count: int, plan: Plan, with_population: bool) -> Trial:
    """Return the trial that these reports of its ranks make up."""
    maximize = plan.instance.maximize
    time_limit = plan.settings.time
    rows = np.concatenate([report.row for report in reports])
    trace = np.concatenate([report.trace for report in reports])
    # Counts, not clocks, break ties, so that the winner is the same on every run.
    order = np.lexsort((rows["rank"], rows["best_iteration"], sense(maximize) * rows["cost"]))
    winner = rows[order[0]]

    # The trace has the search's own costs, which round real data, so the exact cost must be on target too.
    time_to_target = None
    if plan.target is not None and reaches(winner["cost"], plan.target, maximize):
        time_to_target = time_to_reach(trace, plan.target, maximize, time_limit)
    reasons = {report.stop_reason for report in reports}
    is_late = time_limit is not None and rows["seconds"].max() > time_limit
    if "target" in reasons and time_to_target is None and is_late:
        reasons.remove("target")
        reasons.add("time")

    elite = []
    for report in reports:
        if with_population:
            elite.append(report.population)
        elite.append(report.alternatives)
    return Trial(
        index=reports[0].trial,
        cost=winner["cost"].item(),
        permutation=winner["permutation"].astype(np.int64),
        stop_reason=min(reasons, key=STOP_REASONS.index),
        iterations=int(rows["iterations"].sum()),
        seconds=float(rows["seconds"].max()),
        time_to_target=time_to_target,
        rank_count=rank_count,
        ranks=rows,
        trace=trace,
        elite=np.concatenate(elite),
    )


def alternatives_among(
    trials: Sequence[Trial], instance: Instance, count: int | None, start: Array | None
) -> list[Alternative]:
    if not count:
        return []
    best = min(trials, key=lambda trial: sense(instance.maximize) * trial.cost)
    others = [p for trial in trials for p in (trial.permutation, *trial.elite["permutation"])]
    chosen = best_that_differ(instance, best.permutation, others, count)
    layouts = [chosen[0], *(with_fewest_moves(instance, p, chosen[0] if start is None else start) for p in chosen[1:])]
    return [Alternative(instance.cost(p), p, assignment_by_label(instance, p)) for p in layouts]


def without_details(trial: Trial, keep_elite: bool) -> Trial:
    """Return the trial with empty tables, which takes far less memory."""
    elite = trial.elite if keep_elite else _no_rows(trial.elite.dtype)
    return replace(trial, ranks=_no_rows(trial.ranks.dtype), trace=_no_rows(trial.trace.dtype), elite=elite)


@cache
def _no_rows(dtype: np.dtype[Any]) -> Array:
    return np.zeros(0, dtype)


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A run, as `solve` returns it and `read_results` reads it.

    Attributes
    ----------
    cost : int or float
        Of the best trial, recomputed from the instance.
    permutation : numpy.ndarray
        Facility i goes to location ``permutation[i]``.
    assignment : dict or None
        The same by label, if the instance has labels.
    alternatives : list of Alternative
        The best layouts that differ, this one first; empty unless they were asked for.
    gap : float or None
        Percent worse than the best known cost.
    bound, computed_bound, gilmore_lawler : number
        The tightest bound known; the tightest that this run proved; and Gilmore and Lawler's, None above n = 512.
    bound_by : str
        "proof" if `bound` is this run's own, and otherwise "published bound".
    bound_gap : float or None
        The cost is at most so many percent worse than the optimum. None if the optimum may be 0.
    nodes : int
        Those that proofs have searched.
    optimal : bool
        Whether the cost is known to be optimal; `optimal_by` says why.
    stop_reason : str
        That of the best trial, if the run is complete.
    status : str
        "complete", "running", "interrupted" or "failed".
    iterations, seconds : number
        Summed over the trials.
    processor_seconds : float or None
        Of all ranks, while they searched.
    trials : tuple of Trial
        In their order.
    trials_without_layout : tuple of int
        The numbers of the trials that ended before they found a layout that keeps the rules. If those are all, the
        result has no `cost`, and asking for it is an `InputError`.
    instance, settings, target, start, ranks, environment, path
        What was solved, how and where, and the file that it was read from.

    Examples
    --------
    >>> import qap_mpi
    >>> instance = qap_mpi.Instance([[0, 5], [1, 0]], "line:2", facilities=["Lab", "Office"], fixed={0: 1})
    >>> result = qap_mpi.solve(instance)
    >>> result.cost, result.assignment, result.optimal_by
    (6, {'Lab': '2', 'Office': '1'}, 'proof')
    """

    instance: Instance
    settings: Settings
    trials: tuple[Trial, ...]
    ranks: int
    status: str  # complete, running, interrupted or failed
    target: Cost | None
    gilmore_lawler: Cost | None
    start: Array | None
    environment: Mapping[str, str]
    path: str | None = None
    computed_bound: Cost | None = None
    nodes: int = 0
    processor_seconds: float | None = None
    trials_without_layout: tuple[int, ...] = ()
    # The run's own reduced problem. Making it again for a note would delay the end after a signal.
    _searched_problem: Problem | None = field(default=None, repr=False)

    @property
    def _best(self) -> Trial:
        if not self.trials:
            raise InputError(f"{self.path or self.instance.name}: no trial found a layout that keeps the rules")
        return min(self.trials, key=lambda trial: sense(self.instance.maximize) * trial.cost)

    @property
    def cost(self) -> Cost:
        return self._best.cost

    @property
    def permutation(self) -> Array:
        return self._best.permutation

    @property
    def stop_reason(self) -> str:
        return self._best.stop_reason if self.status == "complete" else self.status

    @property
    def iterations(self) -> int:
        return sum(trial.iterations for trial in self.trials)

    @property
    def seconds(self) -> float:
        """Search time, summed over the trials."""
        return math.fsum(trial.seconds for trial in self.trials)

    @property
    def gap(self) -> float | None:
        """Percent worse than the best known cost."""
        return gap_percent(self.cost, self.instance.best_known, self.instance.maximize)

    def _searched(self) -> Problem:
        if self._searched_problem is not None:
            return self._searched_problem
        return searched_form(self.instance, self.settings, self.start)[0].problem

    def _notes_on_rules(self) -> Iterator[str]:
        if self.start is not None and (broken := broken_rules(self.instance, self.start)):
            yield f"in the starting layout {broken[0]}, so the result may cost more than it"
        if self.trials_without_layout:
            missing = len(self.trials_without_layout)
            yield f"{missing} of the {self.settings.trials} trials found no layout that keeps the rules"
        if 0 < len(self.alternatives) < (self.settings.alternatives or 0) and self.status == "complete":
            yield f"only {len(self.alternatives)} of the {self.settings.alternatives} alternatives were found"

    @cached_property
    def alternatives(self) -> list[Alternative]:
        """The best layouts that differ, this one first; empty unless they were asked for."""
        return alternatives_among(self.trials, self.instance, self.settings.alternatives, self.start)

    @cached_property
    def _verdict(self) -> claims.Verdict:
        computed = self.gilmore_lawler if self.computed_bound is None else self.computed_bound
        if computed is None:  # files of release 0.1 do not hold it
            computed = sense(self.instance.maximize) * quick_bound(self._searched())
        is_proven = any(trial.stop_reason == "optimal" for trial in self.trials)
        return claims.judge(self.instance, self.cost, computed, self.instance.lower_bound, is_proven)

    @property
    def bound(self) -> Cost:
        """The tightest lower bound known; an upper bound when maximising."""
        return self._verdict.bound

    @property
    def bound_by(self) -> str:
        return self._verdict.bound_by

    @property
    def bound_gap(self) -> float | None:
        return claims.most_gap(self.cost, self.bound)

    @property
    def optimal(self) -> bool:
        return self.optimal_by is not None

    @property
    def optimal_by(self) -> str | None:
        """ "proof" if this run proved the cost optimal, "published bound" if it meets one, and otherwise None."""
        return self._verdict.optimal_by

    @property
    def notes(self) -> list[str]:
        """On bounds that were not used, and on data whose range is past what the search resolves."""
        notes = list(self._verdict.notes)
        if self.optimal_by != "proof":
            notes += range_notes(self.instance, self._searched)
        return [*notes, *self._notes_on_rules()]

    @property
    def assignment(self) -> dict[str, str] | None:
        """Facility -> location by label, if the instance has labels. Items without one count from 1."""
        return assignment_by_label(self.instance, self.permutation)

    def write_solution(self, path: str | os.PathLike[str], force: bool = False) -> None:
        """Save the best permutation as a QAPLIB .sln file.

        Parameters
        ----------
        path : str or path
            A file of that name is replaced, unless it holds a better solution of this instance. That is kept, with a
            warning.
        force : bool, default False
            Whether to replace a better solution too.
        """
        better = None if force else better_cost_in(Path(path), self.instance, self.cost)
        if better is None:
            write_solution(path, self.permutation, self.cost, replace=True)
        else:
            warnings.warn(kept_text(Path(path), better, "force=True"), stacklevel=2)

    def __repr__(self) -> str:
        if not self.trials:
            return f"Result(instance={self.instance.name!r}, no layout)"
        return f"Result(instance={self.instance.name!r}, cost={self.cost}, stop_reason={self.stop_reason!r})"


def check_costs(result: Result) -> None:
    for trial in result.trials:
        cost = result.instance.cost(trial.permutation)
        if not claims.is_stated_cost(cost, trial.cost):
            raise InputError(f"trial {trial.index} states the cost {trial.cost}, but its permutation costs {cost}")
