"""The run of one task of a campaign."""

import os
from contextlib import suppress
from pathlib import Path

from qap_mpi.campaign.tasks import Task, state_of
from qap_mpi.commands.common import say_notes
from qap_mpi.commands.opening import what_was_read
from qap_mpi.commands.terminal import TerminalJob
from qap_mpi.errors import InputError, RunError, message_for
from qap_mpi.io.options import Reading
from qap_mpi.io.writers.locks import Busy
from qap_mpi.parallel.agreement import together
from qap_mpi.parallel.job import Outcome, Output, check_ranks
from qap_mpi.parallel.signals import Interrupts
from qap_mpi.parallel.world import World
from qap_mpi.search.plan import Plan, make_plan
from qap_mpi.text import cost_text, duration


def run_task(world: World, task: Task, folder: Path, interrupts: Interrupts) -> None:
    """Run the task, or what is left of it. A failure is raised, and also kept in a file for `campaign status`."""

    def check_ready() -> None:
        if interrupts.received is not None:
            raise interrupts.received
        task.code()

    try:
        together(world, check_ready)
        TaskJob(task, folder).run(world, interrupts)
    except Busy:
        if world.rank == 0:
            print(f"{task.name}: left to another job, which is running it", flush=True)
    except (InputError, RunError, OSError, MemoryError) as error:
        if world.rank == 0:
            with suppress(OSError):
                folder.mkdir(parents=True, exist_ok=True)
                task.failure_path(folder).write_text(message_for(error) + "\n")
        raise


class TaskJob(TerminalJob):
    """A task as a run that always resumes its file, and ends with one line."""

    def __init__(self, task: Task, folder: Path) -> None:
        super().__init__(quiet=False)
        self._task = task
        self._folder = folder
        self._path = task.result_path(folder)

    def output(self) -> Output:
        return Output(path=self._path, resume=True)

    def plan(self, ranks: int) -> Plan:
        task = self._task
        check_ranks(task.settings, ranks)
        task.failure_path(self._folder).unlink(missing_ok=True)
        self._set_aside_unusable_file()
        instance, start = task.source.load(Reading())
        self.opening = f"{task.name}: {what_was_read(instance)}"
        return make_plan(instance, task.settings, start)

    def _set_aside_unusable_file(self) -> None:
        """Rename a result file that cannot be resumed, so that the task starts again and nothing is lost."""
        name = self._task.name
        state = state_of(self._task, self._folder)
        if state.old_code:
            kept = self._path.rename(self._path.with_suffix(f".{state.old_code}.h5"))
            self.note(f"{name}: {state.detail}; that result is kept as {kept.name}, and the task starts again")
        elif state.damaged:
            kept = self._path.rename(self._path.with_suffix(f".{os.urandom(2).hex()}.damaged"))
            self.warn(f"{self._path} cannot be read; it is kept as {kept.name} and the task starts again")

    def present(self, outcome: Outcome) -> None:
        super().present(outcome)
        name = self._task.name
        result = outcome.result
        say_notes(f"{name}: {note}" for note in result.notes)
        cost = cost_text(result.cost)
        if result.gap is not None:
            cost += f" (gap {result.gap:.3f}%)"
        print(f"{name}: cost {cost}, {duration(outcome.seconds)}, {result.status}", flush=True)
