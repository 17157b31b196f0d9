"""A run as its caller describes it. The command line, `solve` and campaigns each have their own kind of `Job`."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from qap_mpi.errors import InputError
from qap_mpi.parallel.progress import Progress
from qap_mpi.results.result import Result
from qap_mpi.search.plan import Plan
from qap_mpi.search.settings import Settings


@dataclass(frozen=True, kw_only=True)
class Output:
    """Where and how a run is saved."""

    path: Path | None  # None: a new name under results/
    force: bool = False
    resume: bool = False
    checkpoint_seconds: float | None = None


class Outcome(NamedTuple):
    """A run's result, with what only the run itself knows."""

    result: Result
    seconds: float  # of searching, by the clock on the wall
    share_proven: float | None  # an estimate, if a proof is unfinished and its end in sight


class Job(ABC):
    """What to run, and whom to tell. Every rank has one; but for `functions` and `note`, only rank 0's counts.

    Attributes
    ----------
    functions
        The user's own methods, where they were given as objects and not by name.
    watch
        Is told of the progress. A true result interrupts the run.
    keeps_details
        Whether the result's trials are to have their traces even though a file holds them.
    """

    functions: Mapping[str, object] | None = None
    watch: Callable[[Progress], object] | None = None
    keeps_details = False

    @abstractmethod
    def output(self) -> Output | None:
        """Return where the run is saved, if anywhere."""

    @abstractmethod
    def plan(self, ranks: int) -> Plan:
        """Read the problem, and return the plan for so many ranks. An output that has a name is locked by now."""

    def on_planned(self, plan: Plan, ranks: int) -> None:  # noqa: B027
        """Hear that the input is sound, and the problem is about to be prepared."""

    def on_search(self) -> None:  # noqa: B027
        """Hear that the search begins."""

    @abstractmethod
    def present(self, outcome: Outcome) -> None:
        """Take the outcome, which has at least one layout. This is called after an early end too."""

    @abstractmethod
    def note(self, text: str) -> None:
        """Tell the user of something that may explain the result. The first rank of any node may call this."""

    @abstractmethod
    def warn(self, text: str) -> None:
        """Tell the user of something that went wrong, but does not end the run."""


def check_ranks(settings: Settings, ranks: int) -> None:
    """Refuse a number of ranks that cannot be divided into trials as the settings ask."""
    wanted = settings.ranks_per_trial or ranks
    if wanted > ranks:
        raise InputError(f"a trial is to have {wanted} ranks, but the run has {ranks}; use mpirun -n {wanted}")
    if ranks % wanted:
        raise InputError(f"{ranks} ranks cannot be divided into trials of {wanted} ranks each")
