"""Submits a campaign's tasks as job arrays, and finds them again in the queue.

Each submission has a folder of its own, so that editing the campaign file cannot reach tasks that are queued:

    job.sh       the batch script
    names.txt    the tasks' names, one on each line
    tasks.json   each task's instance and settings
    arrays.txt   a line for each array: its job, and the position in names.txt of its first task
"""

import json
import os
import time
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from pathlib import Path

from qap_mpi.campaign import slurm
from qap_mpi.campaign.script import array_option, batch_script, directives
from qap_mpi.campaign.spec import FORMAT_VERSION, Campaign
from qap_mpi.campaign.tasks import Task, task_from_json, task_to_json
from qap_mpi.errors import InputError, describe
from qap_mpi.io.writers.atomic import save


def new_folder(campaign: Campaign) -> Path:
    """Return a new name for the folder of a submission."""
    now = time.strftime("%Y%m%d-%H%M%S")
    return campaign.folder / "submissions" / f"{now}-{os.urandom(2).hex()}"


def submit(campaign: Campaign, tasks: Sequence[Task]) -> Iterator[tuple[str, int]]:
    """Submit the tasks, and yield each array's job number and size.

    At a limit on the number of jobs it submits what fits, and then raises QueueFull.
    """
    array_size = slurm.largest_array(campaign.resources.words, must_know=True)
    submission = _Submission(campaign, tasks)
    submission.write_files(array_size)
    while submission.tasks_left:
        count, limit = submission.room_for(min(array_size, submission.tasks_left))
        yield from submission.send(count)
        if limit is not None:
            raise limit


class _Submission:
    """A submission's folder, and how many of its tasks have been sent to SLURM."""

    def __init__(self, campaign: Campaign, tasks: Sequence[Task]) -> None:
        self._campaign = campaign
        self._tasks = tasks
        self._folder = new_folder(campaign)
        self._script = self._folder / "job.sh"
        self._options = [*directives(campaign, tasks, self._folder), *campaign.resources.words]
        self._sent = 0
        self._last_job: str | None = None

    @property
    def tasks_left(self) -> int:
        """The number of tasks that have not been sent."""
        return len(self._tasks) - self._sent

    def write_files(self, array_size: int) -> None:
        """Write the script and the tasks into the folder."""
        script = batch_script(self._campaign, self._tasks, self._folder, array_size)
        names = "".join(f"{task.name}\n" for task in self._tasks)
        manifest = {"format": FORMAT_VERSION, "tasks": {task.name: task_to_json(task) for task in self._tasks}}
        save(self._script, script, replace=False)
        save(self._folder / "names.txt", names, replace=False)
        save(self._folder / "tasks.json", json.dumps(manifest), replace=False)

    def room_for(self, wanted: int) -> tuple[int, slurm.QueueFull | None]:
        """Ask SLURM how many of so many tasks it would take. Return that number, and the limit if it is fewer."""
        limit = self._limit_met(wanted)
        if limit is None:
            return wanted, None
        fitting = bisect_left(range(1, wanted), True, key=lambda count: self._limit_met(count) is not None)
        # If there are two limits, one task more meets only the tighter.
        return fitting, self._limit_met(fitting + 1) or limit

    def send(self, count: int) -> Iterator[tuple[str, int]]:
        """Send the next `count` tasks, as one array if SLURM takes it. Yield each array's job number and size.

        SLURM may refuse what `room_for` has promised: others submit too, and its answers differ between versions.
        Ever smaller arrays then fill what room there is, until a single task is refused.
        """
        size = count
        while count > 0:
            size = min(size, count)
            try:
                job = self._send_array(size)
            except slurm.QueueFull:
                if size == 1:
                    raise
                size //= 2
            else:
                yield slurm.job_number(job), size
                count -= size

    def _send_array(self, size: int) -> str:
        """Submit the next tasks as an array. It waits for the one before, so that the throttle holds over all."""
        first = self._sent
        for task in self._tasks[first : first + size]:
            task.failure_path(self._campaign.folder).unlink(missing_ok=True)
        job = slurm.submit(self._script, self._options_for(size), first, after=self._last_job)
        with open(self._folder / "arrays.txt", "a") as arrays:
            arrays.write(f"{job} {first}\n")
        self._sent += size
        self._last_job = job
        return job

    def _limit_met(self, size: int) -> slurm.QueueFull | None:
        return slurm.limit_met(self._script, self._options_for(size))

    def _options_for(self, size: int) -> list[str]:
        return [*self._options, array_option(size, self._campaign.resources.throttle)]


def queued_tasks(campaign: Campaign) -> set[str]:
    """Return the names of the tasks that SLURM is running or has yet to run, whoever submitted them."""
    if not slurm.available():
        return set()
    listings = list((campaign.folder / "submissions").glob("*/arrays.txt"))
    arrays_by_folder = {listing.parent: _read_arrays(listing) for listing in listings}
    jobs = {job for arrays in arrays_by_folder.values() for job in arrays}
    users = {listing.stat().st_uid for listing in listings}
    in_queue = slurm.in_queue(jobs, users)

    queued = set()
    for folder, arrays in arrays_by_folder.items():
        positions = [arrays[job] + index for job, index in in_queue if job in arrays]
        if positions:
            names = (folder / "names.txt").read_text().split()
            # SLURM may since have given the job's number to a larger array.
            queued |= {names[position] for position in positions if position < len(names)}
    return queued


def _read_arrays(listing: Path) -> dict[str, int]:
    """Return the position of each array's first task, by job."""
    arrays = {}
    for line in listing.read_text().splitlines():
        job, first = line.split()
        arrays[job] = int(first)
    return arrays


def frozen_task(manifest: Path, name: str) -> tuple[Task, Path]:
    """Return a task as it was submitted, and the folder for its result. `manifest` is the submission's tasks.json."""
    try:
        stored = json.loads(manifest.read_text())
        if stored["format"] > FORMAT_VERSION:
            raise ValueError("it was written by a newer release")
        task = task_from_json(name, stored["tasks"][name])
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{manifest}: has no readable task {name!r}: {describe(error)}") from None
    submissions = manifest.absolute().parent.parent
    return task, submissions.parent
