"""Reads a campaign file into its tasks. docs/campaigns.md describes the format."""

import math
import os
import sys
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import product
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
_TOP_KEYS = ("format", "name", "output", "instances", "run", "configurations", "slurm")
_MOST_TASKS = 200_000  # of one configuration: a few long lists multiply to more than memory holds


@dataclass(frozen=True)
class Campaign:
    """An experiment: its tasks, the folder for their results, and what each task asks SLURM for."""

    name: str
    folder: Path
    tasks: list[Task]
    resources: Resources


def read_campaign(path: Path, output: str | None, reading: Reading) -> Campaign:
    """Return the campaign that a file describes. `output`, if given, overrides its folder for results."""
    text = decode(read_bytes(path, lambda _: HEAD_BYTES), str(path), reading)
    with at_place(str(path)):
        document = _parse(text)
        with at_place("[instances]"):
            sources = select(document.get("instances", {}), path.parent, reading)
        with at_place("[slurm]"):
            resources = read_resources(document.get("slurm", {}))
        tasks = _tasks_by_name(document, sources, code_folder=path.parent)
        name = single(document, "name", str, path.stem)
        own_output = single(document, "output", str)

    if output:
        folder = Path(output)
    elif own_output is not None:
        folder = path.parent / Path(own_output).expanduser()
    else:
        folder = _default_folder(name, tasks)
    return Campaign(name, folder.absolute(), list(tasks.values()), resources)


def _parse(text: str) -> dict[str, Any]:
    """Return the file's top table."""
    try:
        document = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"is not valid TOML: {error}") from None
    # The format comes first, since a newer one may have keys that are unknown here.
    if single(document, "format", int, 1) > FORMAT_VERSION:
        raise InputError(f"has format {document['format']}, newer than this release's; upgrade qap_mpi")
    return known_keys(document, _TOP_KEYS)


def _tasks_by_name(document: Mapping[str, Any], sources: list[Source], code_folder: Path) -> dict[str, Task]:
    """Return the tasks of all configurations. One that two configurations have in common counts once."""
    with at_place("[run]"):
        shared_options = known_keys(document.get("run", {}), OPTIONS)
    configurations = several(document, "configurations", dict) or [{}]
    module_folder = str(code_folder.absolute())

    tasks = {}
    for number, table in enumerate(configurations, 1):
        place = f"[run] with configuration {number}" if table else "[run]"
        with at_place(place):
            own_options = known_keys(table, (*OPTIONS, *SIZE_KEYS))
            for task in _grid(shared_options | own_options, within_sizes(sources, own_options)):
                tasks[task.name] = replace(task, code_folder=module_folder)
    if not tasks:
        raise InputError("the configurations' size ranges leave no task")
    return tasks


def _grid(options: Mapping[str, Any], sources: list[Source]) -> Iterator[Task]:
    """Yield a task for each instance and each combination of the options' values."""
    axes = {}
    for option, value in options.items():
        if option in OPTIONS:
            axes[option] = _values_to_try(option, value)
            if not axes[option]:
                raise InputError(f"{option} is an empty list")

    count = len(sources) * math.prod(len(values) for values in axes.values())
    if count > _MOST_TASKS:
        raise InputError(f"makes {count} tasks; the limit is {_MOST_TASKS}")

    all_settings = [make_settings(combination) for combination in _combinations(axes)]
    for source in sources:
        for settings in all_settings:
            yield make_task(source, settings)


def _values_to_try(option: str, value: Any) -> list[Any]:
    """Return the values of one axis of the grid. A list usually gives several."""
    values = as_list(value)
    if option == "neighbourhoods" and not all(isinstance(item, list) for item in values):
        return [value]  # one value of this option is itself a list
    if option == "set" and isinstance(value, dict):
        return _combinations({keyword: as_list(choices) for keyword, choices in value.items()})
    return values


def _combinations(axes: Mapping[str, list[Any]]) -> list[dict[str, Any]]:
    """Return every way to choose one value for each key."""
    return [dict(zip(axes, values, strict=True)) for values in product(*axes.values())]


def _default_folder(name: str, tasks: Collection[str]) -> Path:
    """Return results/NAME.

    Earlier releases dropped non-Latin letters from the folder's name. A campaign that was begun there stays there.
    """
    folder = Path("results", safe_name(name, other_scripts=True))
    older_folder = Path("results", safe_name(name))
    if folder == older_folder or os.path.exists(folder):
        return folder

    begun = {path.stem for path in older_folder.glob("*")}
    for names in older_folder.glob("submissions/*/names.txt"):
        begun.update(names.read_text().split())
    if begun.isdisjoint(tasks):
        return folder
    return older_folder
