"""The campaign command."""

from argparse import Namespace
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from qap_mpi.campaign import slurm, submission
from qap_mpi.campaign.resources import check_memory, check_options, longest_seconds
from qap_mpi.campaign.script import batch_script
from qap_mpi.campaign.spec import Campaign, read_campaign
from qap_mpi.campaign.tasks import Task, state_of
from qap_mpi.commands.campaign_task import run_task
from qap_mpi.commands.common import print_json, say, say_notes, warn
from qap_mpi.errors import RunError, at_place, message_for
from qap_mpi.io.loading import cache, fetching
from qap_mpi.io.options import Reading
from qap_mpi.labelled import catalogue
from qap_mpi.parallel.agreement import on_rank_zero
from qap_mpi.parallel.job import check_ranks
from qap_mpi.search.labels import distinguishing_labels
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
    tasks, ranks = campaign.tasks, campaign.resources.ranks
    needs = [longest_seconds(task, ranks) for task in tasks]
    hours, untimed = sum(need or 0 for need in needs) * ranks / 3600, needs.count(None)
    if arguments.json:
        rows = [
            {"task": task.name, "instance": task.source.name, "n": task.source.n}
            | dict(settings=given_options(task.settings), seconds=need, output=str(task.result_path(campaign.folder)))
            for task, need in zip(tasks, needs, strict=True)
        ]
        print_json({"name": campaign.name, "ranks": ranks, "core_hours": None if untimed else hours, "tasks": rows})
        return
    labels = distinguishing_labels([given_options(task.settings) for task in tasks])
    table = [
        (task.name, label, task.source.n, task.settings.trials, duration(need) if need else "-")
        for task, label, need in zip(tasks, labels, needs, strict=True)
    ]
    print(aligned([("task", "configuration", "n", "trials", "at most"), *table], left=2))
    total = f"at most {hours:,.2f} core-hours" if untimed < len(tasks) else "core-hours unknown"
    unknown = f" ({counted(untimed, 'task')} without a time budget)" if untimed else ""
    print(f"\n{counted(len(tasks), 'task')} of {counted(ranks, 'rank')}: {total}{unknown}\nresults: {campaign.folder}")


def _status(arguments: Namespace) -> None:
    campaign, queued = _read(arguments), set()
    try:
        queued = submission.queued_tasks(campaign)
    except RunError as error:
        warn(f"the queue is not shown: {error}")
    states = {task.name: state_of(task, campaign.folder) for task in campaign.tasks}
    tally = Counter(state.state for state in states.values())
    counts = {state: tally[state] for state in _STATES}
    queued &= states.keys()
    if arguments.json:
        rows = [{"task": n, "state": s.state, "queued": n in queued, "detail": s.detail} for n, s in states.items()]
        print_json({"name": campaign.name, **counts, "queued": len(queued), "tasks": rows})
        return
    table = [(name, s.state + (", in the queue" if name in queued else ""), s.detail) for name, s in states.items()]
    print(aligned(table, left=3) + "\n")
    totals = ", ".join(f"{n} {state}" for state, n in counts.items())
    print(f"{totals}; {len(queued)} in the queue" if queued else totals)


def _tasks_left(campaign: Campaign, ranks: int, skipped: set[str]) -> list[Task]:
    tasks = [t for t in campaign.tasks if t.name not in skipped and state_of(t, campaign.folder).state != "done"]
    for task in tasks:
        with at_place(f"task {task.name}"):
            check_ranks(task.settings, ranks)
    return tasks


def _get_ready(tasks: Sequence[Task]) -> None:
    """Fetch now, since compute nodes are often offline, and find now the targets that cannot be had."""
    for task in tasks:
        task.code()
    names = {task.source.location for task in tasks} & catalogue.entries().keys()
    if absent := cache.missing(sorted(names)):
        fetching.download(absent)
    for source, target in {(task.source, task.settings.target) for task in tasks if task.source.location not in names}:
        target_cost(target, source.load(Reading())[0])


def _submit(arguments: Namespace) -> None:
    campaign = _read(arguments)
    with at_place(arguments.job):
        check_options(campaign.resources)
        check_memory(campaign.resources, campaign.tasks)
    queued = submission.queued_tasks(campaign) & {task.name for task in campaign.tasks}
    tasks = _tasks_left(campaign, campaign.resources.ranks, queued)
    if not tasks:
        print(f"nothing to submit: {len(campaign.tasks) - len(queued)} done, {len(queued)} in the queue")
    elif arguments.dry_run:
        size = slurm.largest_array(campaign.resources.words, must_know=False)
        print(batch_script(campaign, tasks, submission.new_folder(campaign), size), end="")
        say(f"would submit {counted(len(tasks), 'task')} in {counted(-(-len(tasks) // size), 'array')}")
    else:
        _get_ready(tasks)
        if names := slurm.sbatch_variables():
            say(f"note: {', '.join(names)}: these count only where the campaign sets nothing else")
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
    world = arguments.world
    found = on_rank_zero(world, lambda: submission.frozen_task(Path(arguments.manifest), arguments.name))
    task, folder = world.broadcast(found)
    run_task(world, task, folder, arguments.interrupts)
