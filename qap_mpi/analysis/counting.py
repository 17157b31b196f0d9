"""Which trials count: each random stream once, whether or not it found a layout."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from qap_mpi.results.result import Result
from qap_mpi.results.trial import Trial


class Attempt(NamedTuple):
    """A trial that was run. Unlike a `Trial`, it need not have found a layout that keeps the rules."""

    result: Result
    trial_index: int
    rank_count: int
    trial: Trial | None  # None if it ended without a layout

    @property
    def stream(self) -> tuple[int, int]:
        """The seed and the trial's index, which fix the random numbers of each of its ranks."""
        return self.result.settings.seed, self.trial_index


def attempts_of(result: Result) -> Iterator[Attempt]:
    """Yield the trials of a run, including those that have no row in its file because they found no layout."""
    for trial in result.trials:
        yield Attempt(result, trial.index, trial.rank_count, trial)
    for index in result.trials_without_layout:
        yield Attempt(result, index, _ranks_per_trial(result), None)


def _ranks_per_trial(result: Result) -> int:
    return result.settings.ranks_per_trial or result.ranks


def one_for_each_stream(attempts: Iterable[Attempt]) -> list[Attempt]:
    """Return the attempts that count, among those of one configuration on one instance.

    A stream recurs when a command is repeated with the same seed, or a file lies beside its copy or its earlier
    state. The attempt that got furthest counts. Its cost is never looked at, since the best of several would flatter.
    """
    chosen: dict[tuple[int, int], Attempt] = {}
    for attempt in attempts:
        rival = chosen.get(attempt.stream)
        if rival is None or _precedence(attempt) < _precedence(rival):
            chosen[attempt.stream] = attempt
    return list(chosen.values())


def _precedence(attempt: Attempt) -> tuple[bool, float, bool, str]:
    """Return a key that sorts finished trials first, then the longest unfinished ones, then complete files first.

    The path comes last, so that the choice does not depend on the order in which files were named.
    """
    is_file_unfinished = attempt.result.status != "complete"
    path = attempt.result.path or ""
    if attempt.trial is None or attempt.trial.finished:
        return False, 0.0, is_file_unfinished, path
    return True, -attempt.trial.seconds, is_file_unfinished, path
