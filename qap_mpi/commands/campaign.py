"""The campaign command: planning, submitting and running the tasks of a campaign file, and their status."""

import math
from argparse import Namespace
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from qap_mpi.analysis.configurations import distinguishing_labels
from qap_mpi.campaign import slurm, submission
from qap_mpi.campaign.resources import check_memory, check_options, longest_seconds
from qap_mpi.campaign.script import batch_script
from qap_mpi.campaign.spec import Campaign, read_campaign
from qap_mpi.campaign.tasks import Task, state_of
from qap_mpi.catalogue import cache, fetching
from qap_mpi.catalogue import entries as catalogue
from qap_mpi.commands.campaign_task import run_task
from qap_mpi.commands.common import print_json, say, say_notes, warn
from qap_mpi.errors import RunError, at_place, message_for
from qap_mpi.io.options import Reading
from qap_mpi.parallel.agreement import on_rank_zero
from qap_mpi.parallel.job import check_ranks
from qap_mpi.search.plan import target_cost
from qap_mpi.search.settings import given_options
from qap_mpi.text import aligned, counted, duration

_STATES = ("done", "partial", "failed", "missing")


def main(arguments: Namespace) -> int:
    actions = {"plan": _plan, "status": _status, "submit": _submit, "run": _run, "task": _task}
    actions[arguments.action](arguments)
    return 0


def _read(arguments: Namespace) -> Campaign:
    reading = Reading()
    campaign = read_campaign(Path(arguments.job), arguments.output, reading)
    say_notes(reading.account.notes)
    return campaign


def _plan(arguments: Namespace) -> None:
    campaign = _read(arguments)
    seconds = [longest_seconds(task, campaign.resources.ranks) for task in campaign.tasks]
    if arguments.json:
        print_json(_plan_as_json(campaign, seconds))
    else:
        print(_plan_as_text(campaign, seconds))


def _core_hours(campaign: Campaign, seconds: Sequence[float | None]) -> float:
    """Return the most that the tasks with a time budget can use."""
    return sum(each or 0 for each in seconds) * campaign.resources.ranks / 3600


def _plan_as_json(campaign: Campaign, seconds: Sequence[float | None]) -> dict[str, object]:
    rows = [
        {
            "task": task.name,
            "instance": task.source.name,
            "n": task.source.n,
            "settings": given_options(task.settings),
            "seconds": task_seconds,
            "output": str(task.result_path(campaign.folder)),
        }
        for task, task_seconds in zip(campaign.tasks, seconds, strict=True)
    ]
    core_hours = None if None in seconds else _core_hours(campaign, seconds)
    return {"name": campaign.name, "ranks": campaign.resources.ranks, "core_hours": core_hours, "tasks": rows}


def _plan_as_text(campaign: Campaign, seconds: Sequence[float | None]) -> str:
    tasks = campaign.tasks
    labels = distinguishing_labels([given_options(task.settings) for task in tasks])
    rows: list[Sequence[object]] = [("task", "configuration", "n", "trials", "at most")]
    for task, label, task_seconds in zip(tasks, labels, seconds, strict=True):
        longest = duration(task_seconds) if task_seconds else "-"
        rows.append((task.name, label, task.source.n, task.settings.trials, longest))

    untimed = seconds.count(None)
    total = "core-hours unknown"
    if untimed < len(tasks):
        total = f"at most {_core_hours(campaign, seconds):,.2f} core-hours"
    if untimed:
        total += f" ({counted(untimed, 'task')} without a time budget)"
    size = f"{counted(len(tasks), 'task')} of {counted(campaign.resources.ranks, 'rank')}"
    return f"{aligned(rows, left=2)}\n\n{size}: {total}\nresults: {campaign.folder}"


def _status(arguments: Namespace) -> None:
    campaign = _read(arguments)
    try:
        queued = _queued_tasks(campaign)
    except RunError as error:
        warn(f"the queue is not shown: {error}")
        queued = set()
    states = {task.name: state_of(task, campaign.folder) for task in campaign.tasks}
    tally = Counter(state.state for state in states.values())
    counts = {state: tally[state] for state in _STATES}

    if arguments.json:
        rows = [
            {"task": name, "state": state.state, "queued": name in queued, "detail": state.detail}
            for name, state in states.items()
        ]
        print_json({"name": campaign.name, **counts, "queued": len(queued), "tasks": rows})
        return

    table = []
    for name, state in states.items():
        shown = f"{state.state}, in the queue" if name in queued else state.state
        table.append((name, shown, state.detail))
    totals = ", ".join(f"{count} {state}" for state, count in counts.items())
    if queued:
        totals += f"; {len(queued)} in the queue"
    print(f"{aligned(table, left=3)}\n\n{totals}")


def _queued_tasks(campaign: Campaign) -> set[str]:
    """Return the names of the campaign's present tasks that wait or run under SLURM."""
    return submission.queued_tasks(campaign) & {task.name for task in campaign.tasks}


def _tasks_left(campaign: Campaign, ranks: int, skipped: set[str]) -> list[Task]:
    """Return the tasks that are neither done nor skipped, and refuse any that cannot run on so many ranks."""
    tasks = []
    for task in campaign.tasks:
        if task.name not in skipped and state_of(task, campaign.folder).state != "done":
            with at_place(f"task {task.name}"):
                check_ranks(task.settings, ranks)
            tasks.append(task)
    return tasks


def _get_ready(tasks: Sequence[Task]) -> None:
    """Fetch the instances now, since compute nodes are often offline, and find now what would make a task fail."""
    for task in tasks:
        task.code()
    in_catalogue = {task.source.location for task in tasks} & catalogue.entries().keys()
    absent = cache.missing(sorted(in_catalogue))
    if absent:
        fetching.download(absent)

    # A file of the user's may lack the best known cost that a target needs.
    targets = {(task.source, task.settings.target) for task in tasks if task.source.location not in in_catalogue}
    for source, target in targets:
        instance, _ = source.load(Reading())
        target_cost(target, instance)


def _submit(arguments: Namespace) -> None:
    campaign = _read(arguments)
    with at_place(arguments.job):
        check_options(campaign.resources)
        check_memory(campaign.resources, campaign.tasks)
    queued = _queued_tasks(campaign)
    tasks = _tasks_left(campaign, campaign.resources.ranks, queued)
    if not tasks:
        print(f"nothing to submit: {len(campaign.tasks) - len(queued)} done, {len(queued)} in the queue")
    elif arguments.dry_run:
        _show_script(campaign, tasks)
    else:
        _get_ready(tasks)
        _send_to_slurm(campaign, tasks)


def _show_script(campaign: Campaign, tasks: list[Task]) -> None:
    array_size = slurm.largest_array(campaign.resources.words, must_know=False)
    print(batch_script(campaign, tasks, submission.new_folder(campaign), array_size), end="")
    arrays = math.ceil(len(tasks) / array_size)
    say(f"would submit {counted(len(tasks), 'task')} in {counted(arrays, 'array')}")


def _send_to_slurm(campaign: Campaign, tasks: list[Task]) -> None:
    """Submit as many of the tasks as the queue has room for. It is an error only if that is none."""
    variables = slurm.sbatch_variables()
    if variables:
        say_notes([f"{', '.join(variables)}: these count only where the campaign sets nothing else"])
    left = len(tasks)
    try:
        for job, count in submission.submit(campaign, tasks):
            print(f"submitted job {job}: {counted(count, 'task')}", flush=True)
            left -= count
    except slurm.QueueFull as limit:
        message = f"{counted(left, 'task')} not submitted: {limit}; submit again when the queue has room"
        if left == len(tasks):
            raise RunError(message) from None
        warn(message)
    print(f"results: {campaign.folder}")


def _run(arguments: Namespace) -> None:
    """Do the tasks that are left, one after another on all ranks. One that fails does not stop the others."""
    world = arguments.world

    def tasks_to_run() -> tuple[list[Task], Path]:
        campaign = _read(arguments)
        tasks = _tasks_left(campaign, world.size, set())
        _get_ready(tasks)
        print(f"{len(tasks)} of {counted(len(campaign.tasks), 'task')} left; results: {campaign.folder}", flush=True)
        return tasks, campaign.folder

    tasks, folder = world.broadcast(on_rank_zero(world, tasks_to_run, arguments.interrupts))
    failures = 0
    for task in tasks:
        try:
            run_task(world, task, folder, arguments.interrupts)
        except Exception as error:
            if error is not world.agreed_failure:
                raise
            failures += 1
            if world.rank == 0:
                say(f"{task.name}: failed: {message_for(error)}")

    def report_failures() -> None:
        raise RunError(f"{counted(failures, 'task')} of {len(tasks)} failed")

    if failures:
        on_rank_zero(world, report_failures)


def _task(arguments: Namespace) -> None:
    """Do one task, as it was when it was submitted."""
    world = arguments.world
    found = on_rank_zero(world, lambda: submission.frozen_task(Path(arguments.manifest), arguments.name))
    task, folder = world.broadcast(found)
    run_task(world, task, folder, arguments.interrupts)
