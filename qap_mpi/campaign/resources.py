"""The [slurm] table of a campaign file, and the time that tasks need."""

import math
import re
import shlex
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

from qap_mpi.campaign.keys import known_keys, several, single
from qap_mpi.campaign.tasks import Task
from qap_mpi.errors import InputError
from qap_mpi.io.options import Reading
from qap_mpi.search import memory

WARNING_SECONDS = 60
# For start-up, and since SLURM may send its warning up to a minute early.
_MARGIN_SECONDS = 120 + WARNING_SECONDS
_TIME = re.compile(r"(\d+-)?\d+(:\d+){0,2}")
_MEMORY = re.compile(r"--mem(-per-cpu)?[= ](\d+)([KMGT]?)", re.I)
_ONE_WORD = re.compile(r"[^\s\"'\\#]+")
# With its letter, and the length of its shortest form.
_UNSAFE_OPTIONS = {
    "--quiet": ("Q", 4, "sbatch queues the job without naming it"),
    "--wait": ("W", 6, "sbatch does not return until the job has ended"),
    "--test-only": ("", 4, "sbatch queues nothing"),
    "--help": ("h", 4, "sbatch queues nothing"),
    "--usage": ("", 5, "sbatch queues nothing"),
    "--version": ("V", 6, "sbatch queues nothing"),
    "--wrap": ("", 4, "another script would run"),
    "--array": ("a", 4, "the indices would no longer be those of the tasks"),
}


@dataclass(frozen=True)
class Resources:
    ranks: int
    throttle: int
    time: str | None
    nodes: int | None
    partition: str | None
    account: str | None
    qos: str | None
    mem_per_cpu: str | None
    launcher: str | None
    setup: list[str]
    options: list[str]

    @property
    def words(self) -> list[str]:
        """The options as sbatch would split them."""
        return [word for option in self.options for word in shlex.split(option, comments=True)]


def check_options(resources: Resources) -> None:
    """sbatch takes any start of a long option that is unique, and short ones in a bundle."""
    for word in resources.words:
        name, bundle = word.partition("=")[0], re.match(r"-[hHkOQsvVW]*a?", word)
        for long, (short, shortest, effect) in _UNSAFE_OPTIONS.items():
            if (long.startswith(name) and len(name) >= shortest) or (short and bundle and short in bundle[0]):
                raise InputError(f"[slurm] options has {word!r}: with {long}, {effect}; take it out")


def read_resources(table: Any) -> Resources:
    table = known_keys(table, [field.name for field in fields(Resources)])
    words = {key: single(table, key, str) for key in ("partition", "account", "qos", "mem_per_cpu")}
    for key, word in words.items():
        if word is not None and not _ONE_WORD.fullmatch(word):
            raise InputError(f"{key} is {word!r}, but must be one word without quotes")
    time = None if "time" not in table else str(table["time"])
    if time is not None and not _TIME.fullmatch(time):
        raise InputError(f'time is {time!r}, but must be minutes, "HH:MM:SS" or "D-HH:MM:SS"')
    options = several(table, "options", str)
    for option in options:
        if not option.startswith("-") or not option.isprintable():
            raise InputError(f'options has {option!r}, but each must be one sbatch option, such as "--exclusive"')
        try:
            shlex.split(option, comments=True)
        except ValueError as error:
            raise InputError(f"options has {option!r}: {error}") from None
    return Resources(
        ranks=single(table, "ranks", int, 1),
        throttle=single(table, "throttle", int, 50),
        time=time,
        nodes=single(table, "nodes", int),
        launcher=single(table, "launcher", str),
        setup=several(table, "setup", str),
        options=options,
        **words,
    )


def check_memory(resources: Resources, tasks: Sequence[Task]) -> None:
    """Against what the campaign asks SLURM for, which becomes the limit of the job's cgroup."""
    words = " ".join([f"--mem-per-cpu={resources.mem_per_cpu}", *resources.words])
    asked, cores = _MEMORY.findall(words), re.findall(r"(?:--cpus-per-task[= ]| -c ?)(\d+)", words)
    if not asked or not int(asked[-1][1]):
        return
    per_cpu, amount, unit = asked[-1]
    ranks = math.ceil(resources.ranks / (resources.nodes or 1))
    limit = int(amount) * 1024 ** (1 + "KMGT".index(unit.upper() or "M"))
    limit *= ranks * int(cores[-1] if cores else 1) if per_cpu else 1
    for source, alone in {(t.source, t.settings.ranks_per_trial) for t in tasks if t.source.n > memory.SMALL_SIZE}:
        needs = memory.needs_of(source.load(Reading())[0], alone)
        needs.check(source.name, ranks, limit, "that the campaign asks SLURM for")


def longest_seconds(task: Task, ranks: int) -> float | None:
    """If no trial stops early. None without a time budget."""
    settings = task.settings
    groups = max(ranks // (settings.ranks_per_trial or ranks), 1)
    return None if settings.time is None else math.ceil(settings.trials / groups) * settings.time


def time_limit(resources: Resources, tasks: Sequence[Task]) -> str:
    if resources.time is not None:
        return resources.time
    needs = [longest_seconds(task, resources.ranks) for task in tasks]
    if None in needs:
        raise InputError("some tasks have no time budget, so [slurm] needs a time")
    return str(math.ceil((1.05 * max(need or 0 for need in needs) + _MARGIN_SECONDS) / 60))
