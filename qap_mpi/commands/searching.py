"""A run that shows its progress and ends in a result file: what `run` and `campaign` have in common."""

import os
import stat
import sys
import threading
import time
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from qap_mpi.commands.common import say, say_notes, warn
from qap_mpi.errors import RunError
from qap_mpi.io.writers.locks import claimed
from qap_mpi.parallel import driver, launch, mpi
from qap_mpi.parallel.signals import Interrupts
from qap_mpi.parallel.world import World, on_rank_zero
from qap_mpi.progress import ProgressPrinter
from qap_mpi.search.plan import Plan

if TYPE_CHECKING:
    from qap_mpi.parallel.saving import SavingLedger

_SILENT_SECONDS = 1.5
_LEAST_SIZE_TO_DIVIDE = 4000


class Output(NamedTuple):
    path: Path
    opening: str  # said once the run is sure to start
    force: bool = False
    resume: bool = False
    checkpoint_seconds: float | None = None
    quiet: bool = False


def joined_world(arguments: Namespace) -> World:
    world = mpi.join(launch.detect())
    if world.rank == 0:
        arguments.interrupts.stop_file = arguments.stop_file
    return world


@contextmanager
def claiming(world: World, path: Path) -> Iterator[None]:
    """Every rank raises Busy if another run is writing the file."""
    with ExitStack() as claim:
        on_rank_zero(world, lambda: claim.enter_context(claimed(path)), share=False)
        yield


@contextmanager
def announcing(step: str | None) -> Iterator[threading.Event]:
    """Say what is going on if it lasts, until the block ends or the event is set."""
    is_over, began = threading.Event(), time.monotonic()

    def announce() -> None:
        while not is_over.wait(max(_SILENT_SECONDS, time.monotonic() - began)):
            say(f"{step} ({time.monotonic() - began:.0f} s so far)")

    if step is not None:
        threading.Thread(target=announce, daemon=True).start()
    try:
        yield is_over
    finally:
        is_over.set()


def search_to_file(
    world: World, plan: Plan | None, output: Output, interrupts: Interrupts, show: Callable[[driver.Outcome], None]
) -> None:
    """Rank 0 has the plan. `show` gets the outcome there, even of a run that ended early; all then raise the cause."""

    def open_ledger() -> "SavingLedger":
        from qap_mpi.parallel.saving import SavingLedger  # only rank 0 loads h5py

        assert plan is not None
        how = output.force, output.resume, output.checkpoint_seconds
        ledger = SavingLedger(plan, world.size, driver.environment(world), output.path, *how, warn)
        if output.opening:
            say(output.opening)
        if (idle := world.size - plan.settings.trials * ledger.ranks_per_trial) > 0:
            warn(f"{idle} of the {world.size} ranks have no trial to work on")
        is_large = plan.engine.divides and plan.instance.n >= _LEAST_SIZE_TO_DIVIDE
        if is_large and ledger.ranks_per_trial > 1 and (not plan.settings.cooperate or plan.settings.is_counted):
            say_notes(["on so large a problem the ranks repeat each other's work; --cooperate with --time divides it"])
        return ledger

    def finish() -> None:
        assert outcome is not None
        if printer is not None:
            printer.clear()
        if had_work:
            ledger.save(outcome.result.status)
        if outcome.result.trials:
            show(outcome._replace(result=replace(outcome.result, path=str(ledger.path) if ledger.saved else None)))
        if ledger.write_failure is not None:
            raise RunError(ledger.write_failure)
        if outcome.cause is not None and outcome.result.status != "complete":
            raise outcome.cause

    ledger = on_rank_zero(world, open_ledger, share=False)
    had_work = ledger is not None and ledger.earlier_status != "complete"
    printer = None if ledger is None or output.quiet else ProgressPrinter(live=_on_terminal())
    with announcing("preparing the search" if printer else None) as is_over:
        outcome = driver.execute(world, ledger, interrupts, lambda text: say_notes([text]), printer, None, is_over.set)
    on_rank_zero(world, finish, share=False)


def _on_terminal() -> bool:
    """A launcher passes a rank's output on through a pipe, so what counts is the launcher's own standard error."""
    if os.environ.get("TERM") == "dumb":
        return False
    if sys.stderr.isatty() or launch.detect().launcher is None:
        return sys.stderr.isatty()
    try:
        process = os.getppid()
        for _ in range(3):
            if Path(f"/proc/{process}/comm").read_text().startswith(("mpirun", "mpiexec", "orterun", "prterun")):
                target = f"/proc/{process}/fd/2"
                return stat.S_ISCHR(os.stat(target).st_mode) and os.readlink(target) != os.devnull
            process = int(Path(f"/proc/{process}/stat").read_text().rpartition(")")[2].split()[1])
    except OSError:
        pass
    return False
