"""Result files read together."""

import os
import warnings
from collections.abc import Hashable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, overload

from qap_mpi.analysis.batches import in_batches
from qap_mpi.analysis.counting import Attempt, attempts_of
from qap_mpi.errors import InputError
from qap_mpi.model.labelled.digests import problem_key
from qap_mpi.model.labelled.instance import Instance
from qap_mpi.model.matrices.basics import Array, Cost
from qap_mpi.model.problem import gap_percent, sense
from qap_mpi.results.certificates import is_certificate
from qap_mpi.results.reading import read_result
from qap_mpi.results.result import Result
from qap_mpi.search.settings import OPTIONS

# A budget's own name would clash with the column of what the trial used.
_BUDGET_COLUMNS = {"time": "time_limit", "iterations": "iteration_limit", "stall": "stall_limit"}
_OUTCOME_COLUMNS = ("iterations", "seconds", "time_to_target", "time_to_best", "iterations_to_best", "stop_reason")


class Results(Sequence[Result]):
    """A sequence with one `Result` for each file, as `read_results` returns it.

    Parameters
    ----------
    results : iterable of Result
        The runs, in their order.
    skipped : iterable of str, optional
        What was wrong with each file that could not be read.

    Attributes
    ----------
    best : Result
        The run with the best cost, if all are of one instance; `cost` and `permutation` are its own.

    Examples
    --------
    >>> import qap_mpi
    >>> results = qap_mpi.Results(qap_mpi.solve("uniform20", iterations=2, seed=seed) for seed in (1, 2))
    >>> results.cost == min(results.columns()["cost"])
    True
    """

    def __init__(self, results: Iterable[Result], skipped: Iterable[str] = ()) -> None:
        self._results = tuple(results)
        self.skipped = tuple(skipped)

    @overload
    def __getitem__(self, index: int) -> Result: ...
    @overload
    def __getitem__(self, index: slice) -> "Results": ...
    def __getitem__(self, index: int | slice) -> "Result | Results":
        if isinstance(index, slice):
            return Results(self._results[index])
        return self._results[index]

    def __len__(self) -> int:
        return len(self._results)

    def __repr__(self) -> str:
        return f"Results({len(self)} files, {len(self.skipped)} skipped)"

    @property
    def best(self) -> Result:
        """The run with the best cost, if all are of one problem."""
        if len({problem_key(result.instance) for result in self}) != 1:
            raise InputError("the results are not all of one instance, so none is the best")
        with_layout = [result for result in self if result.trials]
        if not with_layout:
            raise InputError("no trial found a layout, so none is the best")
        return min(with_layout, key=lambda result: sense(result.instance.maximize) * result.cost)

    @property
    def cost(self) -> Cost:
        """The cost of the best run."""
        return self.best.cost

    @property
    def permutation(self) -> Array:
        """The solution of the best run."""
        return self.best.permutation

    def columns(self) -> dict[str, list[Any]]:
        """Return a table with a row for each trial of each run.

        Returns
        -------
        dict of list
            The columns by name, as ``pandas.DataFrame`` takes them. A trial that found no layout has the
            `stop_reason` "no layout", and None for its cost and times.
        """
        return _as_columns(_trial_row(attempt) for result in self for attempt in attempts_of(result))

    def trace_columns(self) -> dict[str, list[Any]]:
        """Return a table with a row for each improvement on each rank.

        Returns
        -------
        dict of list
            The columns by name, as ``pandas.DataFrame`` takes them.
        """
        return _as_columns(row for result in self for row in _trace_rows(result))


def _trial_row(attempt: Attempt) -> dict[str, Any]:
    result = attempt.result
    instance = result.instance
    row: dict[str, Any] = {"path": result.path, "instance": instance.name, "n": instance.n}
    for option in OPTIONS:
        if option not in ("target", "ranks_per_trial"):  # the values that they stood for follow
            row[_BUDGET_COLUMNS.get(option, option)] = getattr(result.settings, option)
    row |= {
        "target": result.target,
        "ranks": attempt.rank_count,
        "trial": attempt.trial_index,
        "cost": None,
        "gap": None,
        "code": result.environment.get("code"),
        "processor": result.environment.get("processor"),
        **dict.fromkeys(_OUTCOME_COLUMNS),
    }
    if attempt.trial is None:
        row["stop_reason"] = "no layout"
        return row
    row["cost"] = attempt.trial.cost
    row["gap"] = gap_percent(attempt.trial.cost, instance.best_known, instance.maximize)
    for name in _OUTCOME_COLUMNS:
        row[name] = getattr(attempt.trial, name)
    return row


def _trace_rows(result: Result) -> Iterator[dict[str, Any]]:
    run = {"path": result.path, "instance": result.instance.name}
    for trial in result.trials:
        names = trial.trace.dtype.names or ()
        for values in trial.trace.tolist():
            yield run | dict(zip(names, values, strict=True))


def _as_columns(rows: Iterable[dict[str, Any]]) -> dict[str, list[Any]]:
    columns: dict[str, list[Any]] = {}
    for row in rows:
        for name, value in row.items():
            columns.setdefault(name, []).append(value)
    return columns


def read_results(path: str | os.PathLike[str], *more_paths: str | os.PathLike[str]) -> Results:
    """Read result files, and every .h5 file below folders that is not a certificate.

    Parameters
    ----------
    path, *more_paths : str or path
        Files or folders. A file that cannot be read is skipped with a warning.

    Returns
    -------
    Results
        One `Result` for each file, checked against its matrices.

    Raises
    ------
    InputError
        If no file can be read.

    Examples
    --------
    >>> import subprocess, sys, qap_mpi
    >>> command = "-m qap_mpi run grid16 --iterations 9 --trials 3 -q -o example.h5 --force"
    >>> _ = subprocess.run([sys.executable, *command.split()], capture_output=True, check=True)
    >>> (result,) = qap_mpi.read_results("example.h5")
    >>> result.instance.name, len(result.trials)
    ('grid16', 3)
    """
    results = collect([path, *more_paths])
    for message in results.skipped:
        warnings.warn(f"skipped {message}", stacklevel=2)
    return results


def collect(paths: Sequence[str | os.PathLike[str]], in_parallel: bool = False) -> Results:
    """Read each result file at or below the paths once, and skip those that cannot be read.

    `in_parallel` may start processes. The command line asks for that; a library call must not.
    """
    by_real_path = {}
    for path in paths:
        for file in _result_files(Path(path)):
            by_real_path[os.path.realpath(file)] = file
    files = list(by_real_path.values())

    outcomes = in_batches(_read_each, files) if in_parallel else _read_each(files)
    results = [outcome for outcome in outcomes if isinstance(outcome, Result)]
    named = set(map(Path, paths))
    skipped = []
    for file, outcome in zip(files, outcomes, strict=True):
        # A certificate that lies beside the results in a folder is nothing to complain of.
        if isinstance(outcome, str) and (file in named or not is_certificate(file)):
            skipped.append(outcome)
    if not results and skipped:
        raise InputError("; ".join(skipped))
    if not results:
        raise InputError(f"{', '.join(map(str, paths))}: no result files (.h5) there")
    return Results(results, skipped)


def _read_each(files: Sequence[Path]) -> list[Result | str]:
    """Return for each file its result, or a message that says what is wrong with it."""
    outcomes: list[Result | str] = []
    instances: dict[Hashable, Instance] = {}  # so that files of one instance share its matrices
    for file in files:
        try:
            outcomes.append(read_result(file, instances))
        except InputError as error:
            outcomes.append(str(error))
    return outcomes


def _result_files(path: Path) -> Iterator[Path]:
    """Yield the path itself, or if it is a folder the HDF5 files below it that are not hidden."""
    if not path.is_dir():
        yield path
        return
    for file in sorted(path.rglob("*")):
        if file.suffix.lower() in (".h5", ".hdf5") and not file.name.startswith(".") and file.is_file():
            yield file
