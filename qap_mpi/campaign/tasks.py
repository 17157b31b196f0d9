"""A task: one instance with one configuration, its identity, and how far it has got."""

import hashlib
import json
import sys
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from qap_mpi.errors import InputError
from qap_mpi.io.loading.instances import load_instance
from qap_mpi.io.options import Reading
from qap_mpi.io.writers.atomic import safe_name
from qap_mpi.labelled.instance import Instance, problem_key
from qap_mpi.matrices.basics import Array
from qap_mpi.options import PROBLEM_OPTIONS, READING_OPTIONS, Origin
from qap_mpi.results.starts import with_start
from qap_mpi.search.dense.own_methods import code_digest, own_functions
from qap_mpi.search.settings import OWN_OPTIONS, Settings, given_options, is_own, make_settings


def load_problem(keys: Mapping[str, Any], reading: Reading) -> tuple[Instance, Array | None]:
    """And the layout to start from."""
    origin = Origin(**{key: keys[key] for key in PROBLEM_OPTIONS if key in keys})
    own = replace(reading, **{key: keys[key] for key in READING_OPTIONS if key in keys})
    instance = load_instance(origin, own)
    instance, start = with_start(instance, keys.get("start"), keys.get("move_cost"), keys.get("max_moves"), own.apart())
    reading.account.notes += instance.provenance["notes"]
    instance.name = keys.get("name", instance.name)
    return instance, start


def identity_of(instance: Instance, start: Array | None) -> str:
    """The digest of its matrices, and of its rules and its start if it has any."""
    if start is None and not instance.rules.given():
        return instance.digest
    return hashlib.sha256(f"{problem_key(instance)} {start if start is None else start.tolist()}".encode()).hexdigest()


@dataclass(frozen=True)
class Source:
    """Where an instance is found, and what it must be."""

    location: str  # a catalogue name, or an absolute path
    name: str
    n: int
    digest: str
    problem: str = ""  # the keys of one of the campaign's `problems`, as JSON

    def load(self, reading: Reading) -> tuple[Instance, Array | None]:
        loaded = load_problem(json.loads(self.problem) if self.problem else {"instance": self.location}, reading)
        if identity_of(*loaded) != self.digest:
            raise InputError(f"{self.location}: has changed since the task was planned")
        return loaded


@dataclass(frozen=True)
class Task:
    name: str
    source: Source
    settings: Settings
    code_folder: str = ""  # where a user's modules are looked for too

    def code(self) -> str | None:
        """Imports the user's functions, and gives their digest."""
        has_code = any(is_own(getattr(self.settings, option)) for option in OWN_OPTIONS)
        if has_code and self.code_folder and self.code_folder not in sys.path:
            sys.path.append(self.code_folder)
        return code_digest(own_functions(self.settings))

    def result_path(self, folder: Path) -> Path:
        return folder / f"{self.name}.h5"

    def failure_path(self, folder: Path) -> Path:
        return folder / f"{self.name}.failed"


def make_task(source: Source, settings: Settings) -> Task:
    """The name and the seed come from the instance and the settings alone, so other tasks never affect them.

    Results on disk are found by this name: what goes into it must not change.
    """
    asked = {key: x for key, x in json.loads(source.problem or "{}").items() if key in ("maximize", "fix") and x}
    identity = json.dumps([source.name, source.digest, given_options(settings), *filter(None, [asked])], sort_keys=True)
    digest = hashlib.sha256(identity.encode()).hexdigest()
    name = f"{safe_name(source.name)}-{settings.method.replace(':', '.')}-{digest[:10]}"
    return Task(name, source, replace(settings, seed=int(digest[10:22], 16)))


def task_to_json(task: Task) -> dict[str, Any]:
    settings = task.settings
    return {
        "source": vars(task.source),
        "settings": given_options(settings),
        "has_budget": settings.has_budget,
        "code_folder": task.code_folder,
    }


def task_from_json(name: str, stored: Mapping[str, Any]) -> Task:
    settings = replace(make_settings(stored["settings"]), has_budget=stored.get("has_budget", True))
    return Task(name, Source(**stored["source"]), settings, stored.get("code_folder", ""))


@dataclass(frozen=True)
class TaskState:
    state: str  # done, partial, failed or missing
    detail: str = ""
    damaged: bool = False
    old_code: str | None = None  # the digest in its file, if the user's functions have changed since


def state_of(task: Task, folder: Path) -> TaskState:
    from qap_mpi.results.store import OutOfReach, read_result

    state = TaskState("missing")
    if task.result_path(folder).exists():
        try:
            result = read_result(task.result_path(folder))
        except InputError as error:
            return TaskState("failed", str(error), damaged=not isinstance(error, OutOfReach))
        if (code := result.environment.get("code")) and code != task.code():
            return TaskState("missing", f"its code has changed since it ran as {code}", old_code=code)
        if result.status == "complete":
            return TaskState("done", f"cost {result.cost}")
        finished = sum(trial.finished for trial in result.trials)
        state = TaskState("partial", f"{finished} of {task.settings.trials} trials, cost {result.cost}")
    try:
        return TaskState("failed", task.failure_path(folder).read_text(errors="replace").strip())
    except OSError:
        return state
