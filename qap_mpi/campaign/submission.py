"""A submission: the tasks frozen in a folder of their own, so that editing the campaign file cannot reach them."""

import json
import os
import time
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from pathlib import Path

from qap_mpi.campaign import slurm
from qap_mpi.campaign.script import array_range, batch_script, directives
from qap_mpi.campaign.spec import FORMAT_VERSION, Campaign
from qap_mpi.campaign.tasks import Task, task_from_json, task_to_json
from qap_mpi.errors import InputError, describe
from qap_mpi.io.writers.atomic import save


def new_folder(campaign: Campaign) -> Path:
    return campaign.folder / "submissions" / f"{time.strftime('%Y%m%d-%H%M%S')}-{os.urandom(2).hex()}"


def submit(campaign: Campaign, tasks: Sequence[Task]) -> Iterator[tuple[str, int]]:
    """Yields each array's job and size. Each array waits for the one before, so the throttle holds over all.

    At a limit on the number of jobs it submits what fits, and then raises QueueFull.
    """
    folder, size = new_folder(campaign), slurm.largest_array(campaign.resources.words, must_know=True)
    script, options = folder / "job.sh", [*directives(campaign, tasks, folder), *campaign.resources.words]
    save(script, batch_script(campaign, tasks, folder, size), replace=False)
    save(folder / "names.txt", "".join(f"{task.name}\n" for task in tasks), replace=False)
    manifest = {"format": FORMAT_VERSION, "tasks": {task.name: task_to_json(task) for task in tasks}}
    save(folder / "tasks.json", json.dumps(manifest), replace=False)

    def for_array(count: int) -> list[str]:
        return [*options, f"--array={array_range(count, campaign.resources.throttle)}"]

    job = None
    for first in range(0, len(tasks), size):
        count = min(size, len(tasks) - first)
        if (limit := slurm.limit_met(script, for_array(count))) is not None:
            count = bisect_left(range(1, count), True, key=lambda k: slurm.limit_met(script, for_array(k)) is not None)
            limit = slurm.limit_met(script, for_array(count + 1)) or limit  # the tighter, if there are two
        while count:
            for task in tasks[first : first + count]:
                task.failure_path(campaign.folder).unlink(missing_ok=True)
            try:
                job = slurm.submit(script, for_array(count), first, job)
            except slurm.QueueFull as met:  # others submit too
                limit, count = met, count // 2
                continue
            with open(folder / "arrays.txt", "a") as arrays:
                arrays.write(f"{job} {first}\n")
            yield job.partition(";")[0], count
            break
        if limit is not None:
            raise limit


def queued_tasks(campaign: Campaign) -> set[str]:
    """The names of the tasks that SLURM is running or has yet to run, whoever submitted them."""
    listings = (campaign.folder / "submissions").glob("*/arrays.txt")
    records = {record: dict(line.split() for line in record.read_text().splitlines()) for record in listings}
    jobs, users = {job for first_task in records.values() for job in first_task}, {r.stat().st_uid for r in records}
    waiting = slurm.in_queue(jobs, users) if slurm.available() else set()
    queued = set()
    for record, first_task in records.items() if waiting else ():
        names = record.with_name("names.txt").read_text().split()
        positions = (int(first_task[job]) + index for job, index in waiting if job in first_task)
        queued |= {names[position] for position in positions if position < len(names)}
    return queued


def frozen_task(manifest: Path, name: str) -> tuple[Task, Path]:
    """The task, and the folder for its result."""
    try:
        stored = json.loads(manifest.read_text())
        if stored["format"] > FORMAT_VERSION:
            raise ValueError("it was written by a newer release")
        return task_from_json(name, stored["tasks"][name]), manifest.absolute().parent.parent.parent
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{manifest}: has no readable task {name!r}: {describe(error)}") from None
