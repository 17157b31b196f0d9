"""A ledger that keeps a result file up to date, and can take one up again."""

import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from qap_mpi.errors import InputError, describe
from qap_mpi.io.writers.atomic import check_writable, write_atomically
from qap_mpi.labelled.instance import problem_key
from qap_mpi.parallel.ledger import Ledger
from qap_mpi.results import store
from qap_mpi.results.records import Result, Trial, without_details
from qap_mpi.search.plan import Plan
from qap_mpi.search.reports import RankReport, row_types_for
from qap_mpi.search.settings import OPTIONS, as_flag

_CHECKPOINT_SECONDS = 30.0
_MARK_BYTES = 1 << 16


class SavingLedger(Ledger):
    """A write that fails leaves the earlier file, is told to `warn`, and does not end the search."""

    def __init__(
        self,
        plan: Plan,
        ranks: int,
        environment: dict[str, str],
        path: Path,
        force: bool,
        resume: bool,
        checkpoint_seconds: float | None,
        warn: Callable[[str], None],
    ) -> None:
        check_writable(path, force or resume, "use --force to replace it, or --resume to carry it on")
        self.path = path.resolve() if path.is_symlink() else path
        earlier = store.read_result(path) if resume and path.exists() else None
        if earlier is not None:
            _check_same_run(earlier, plan)
            # A later release may know a better cost; the trials of one file keep one target.
            plan = replace(plan, target=earlier.target)
        super().__init__(plan, ranks, environment)
        self.checkpoint_seconds = checkpoint_seconds or _CHECKPOINT_SECONDS
        self.saved = earlier is not None
        self.earlier_status = None if earlier is None else earlier.status
        self._may_replace = force or earlier is not None
        self._mark = _mark_of(self.path)
        self._warn = warn
        self._image = store.ResultImage(plan)
        if earlier is not None:
            self._take_up(earlier)

    def _take_up(self, earlier: Result) -> None:
        states, proofs = store.read_states(self.path), store.read_proofs(self.path)
        for trial in earlier.trials:
            if trial.finished:
                self.keep(trial)
                continue
            for i, rank in enumerate(trial.ranks["rank"].tolist()):
                trace, elite = (rows[rows["rank"] == rank] for rows in (trial.trace, trial.elite))
                state, proof = states.get((trial.index, rank), {}), None if rank else proofs.get(trial.index)
                self.note(trial.index, RankReport(trial.ranks[i : i + 1].copy(), trace, elite, state, proof))
        self.nodes, self.processor_seconds = earlier.nodes, earlier.processor_seconds or 0.0
        self.note_bound(self.bound if earlier.computed_bound is None else earlier.computed_bound)

    def keep(self, trial: Trial) -> None:
        self._image.add(trial)
        super().keep(without_details(trial, row_types_for(self.plan.instance), bool(self.plan.settings.alternatives)))

    def save(self, status: str, hurry: bool = False) -> None:
        if not self.finished and not self.open:
            return
        reports = [report for ranks in self.open.values() for report in ranks.values()]
        header = {"status": status, "ranks": self.ranks, "computed_bound": self.bound, "nodes": self.nodes}
        header["processor_seconds"] = self.processor_seconds
        content = self._image.content(header, self.environment, self.open_trials(), reports, hurry)
        try:
            self._publish(content, hurry)
            self.write_failure = None
        except OSError as error:
            failure = f"{self.path}: cannot be written: {describe(error)}"
            if self.write_failure is None and status == "running":
                self._warn(f"{failure}; the search goes on")
            self.write_failure = failure + ("; the file holds the last checkpoint" if self.saved else "")

    def _publish(self, content: memoryview, hurry: bool) -> None:
        """Where there are no locks, another run may have written the file since this one did."""
        self.path.parent.mkdir(parents=True, exist_ok=True)
        try:
            write_atomically(self.path, content, self._may_replace and _mark_of(self.path) == self._mark, hurry)
        except FileExistsError:
            taken, self.path = self.path, self.path.with_stem(f"{self.path.stem}-{os.urandom(3).hex()}")
            self._warn(f"{taken} has been written by another run, so this one writes {self.path}")
            write_atomically(self.path, content, replace=False, hurry=hurry)
        self.saved = self._may_replace = True
        self._mark = len(content), bytes(content[-_MARK_BYTES:])


def _mark_of(path: Path) -> tuple[int, bytes] | None:
    """A file's size and its end, where the newest rows are. Network file systems keep no steadier sign."""
    try:
        with open(path, "rb") as file:
            size = file.seek(0, os.SEEK_END)
            file.seek(max(size - _MARK_BYTES, 0))
            return size, file.read()
    except (FileNotFoundError, PermissionError):
        return None


def _check_same_run(earlier: Result, plan: Plan) -> None:
    old, new = earlier.instance, plan.instance
    if problem_key(old) != problem_key(new):
        raise InputError(f"{earlier.path}: cannot be resumed: it holds another instance ({old.name}, n = {old.n})")
    differences = [
        f"{as_flag(option)} was {_shown(was)} and is now {_shown(now)}"
        for option in OPTIONS
        if (was := getattr(earlier.settings, option)) != (now := getattr(plan.settings, option))
    ]
    if earlier.settings.has_budget != plan.settings.has_budget and not differences:
        was, now = ("given" if run.settings.has_budget else "not set" for run in (earlier, plan))
        differences.append(f"--time was {was} and is now {now}")
    if not np.array_equal(earlier.start, plan.start):  # type: ignore[arg-type]
        differences.append("--start is another solution")
    if earlier.environment.get("code", plan.code) != plan.code:
        differences.append("the source of your function has changed")
    if differences:
        raise InputError(f"{earlier.path}: cannot be resumed with other settings: {'; '.join(differences)}")


def _shown(value: object) -> str:
    return "not set" if value is None else str(value)
