"""A campaign file, read into its tasks. docs/campaigns.md describes the format."""

import os
import sys
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import product
from math import prod
from pathlib import Path
from typing import Any

from qap_mpi.campaign.keys import as_list, known_keys, several, single
from qap_mpi.campaign.resources import Resources, read_resources
from qap_mpi.campaign.selection import SIZE_KEYS, select, within_sizes
from qap_mpi.campaign.tasks import Source, Task, make_task
from qap_mpi.errors import InputError, at_place
from qap_mpi.io.formats.text import HEAD_BYTES, decode, read_bytes
from qap_mpi.io.options import Reading
from qap_mpi.io.writers.atomic import safe_name
from qap_mpi.search.settings import OPTIONS, make_settings

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

FORMAT_VERSION = 1
_MOST_TASKS = 200_000


@dataclass(frozen=True)
class Campaign:
    name: str
    folder: Path  # of the results
    tasks: list[Task]
    resources: Resources


def read_campaign(path: Path, output: str | None, reading: Reading) -> Campaign:
    text = decode(read_bytes(path, lambda _: HEAD_BYTES), str(path), reading)
    with at_place(str(path)):
        try:
            document = tomllib.loads(text)
        except tomllib.TOMLDecodeError as error:
            raise InputError(f"is not valid TOML: {error}") from None
        if single(document, "format", int, 1) > FORMAT_VERSION:
            raise InputError(f"has format {document['format']}, newer than this release's; upgrade qap_mpi")
        top = known_keys(document, ("format", "name", "output", "instances", "run", "configurations", "slurm"))
        with at_place("[instances]"):
            sources = select(top.get("instances", {}), path.parent, reading)
        with at_place("[slurm]"):
            resources = read_resources(top.get("slurm", {}))
        with at_place("[run]"):
            shared = known_keys(top.get("run", {}), OPTIONS)
        tasks: dict[str, Task] = {}
        for number, table in enumerate(several(top, "configurations", dict) or [{}], 1):
            with at_place(f"[run] with configuration {number}" if table else "[run]"):
                own = known_keys(table, (*OPTIONS, *SIZE_KEYS))
                for task in _grid(shared | own, within_sizes(sources, own)):
                    tasks[task.name] = replace(task, code_folder=str(path.parent.absolute()))
        if not tasks:
            raise InputError("the configurations' size ranges leave no task")
        name, chosen = single(top, "name", str, path.stem), single(top, "output", str)
    folder = _default_folder(name, tasks) if chosen is None else path.parent / Path(chosen).expanduser()
    return Campaign(name, Path(output or folder).absolute(), list(tasks.values()), resources)


def _default_folder(name: str, tasks: Collection[str]) -> Path:
    """Format 1 also kept results under a name without its other scripts; a campaign begun there stays there."""
    own, plain = Path("results", safe_name(name, other_scripts=True)), Path("results", safe_name(name))
    if own == plain or os.path.exists(own):
        return own
    begun = {path.stem for path in plain.glob("*")}
    begun |= {task for names in plain.glob("submissions/*/names.txt") for task in names.read_text().split()}
    return own if begun.isdisjoint(tasks) else plain


def _grid(options: Mapping[str, Any], sources: list[Source]) -> Iterator[Task]:
    """A list of values makes one configuration for each."""
    axes = {option: as_list(value) for option, value in options.items() if option in OPTIONS}
    if not all(isinstance(value, list) for value in axes.get("neighbourhoods", ())):
        axes["neighbourhoods"] = [options["neighbourhoods"]]
    if isinstance(named := options.get("set"), dict):
        axes["set"] = [dict(zip(named, values, strict=True)) for values in product(*map(as_list, named.values()))]
    for option, values in axes.items():
        if not values:
            raise InputError(f"{option} is an empty list")
    if (count := prod(map(len, axes.values())) * len(sources)) > _MOST_TASKS:
        raise InputError(f"makes {count} tasks; the limit is {_MOST_TASKS}")
    grid = [make_settings(dict(zip(axes, values, strict=True))) for values in product(*axes.values())]
    return (make_task(source, settings) for source in sources for settings in grid)
