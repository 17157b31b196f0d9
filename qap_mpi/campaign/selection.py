"""The [instances] table of a campaign file."""

import json
import os
from collections.abc import Mapping
from dataclasses import replace
from fnmatch import fnmatchcase
from glob import escape, glob
from pathlib import Path
from typing import Any

from qap_mpi.campaign.keys import as_list, known_keys, several, single
from qap_mpi.campaign.tasks import Source, identity_of, load_problem
from qap_mpi.errors import InputError, at_place, suggestion
from qap_mpi.io.options import Reading
from qap_mpi.labelled import catalogue
from qap_mpi.options import ALL_OPTIONS

SIZE_KEYS = ("min_n", "max_n")


def select(table: Any, folder: Path, reading: Reading) -> list[Source]:
    """The union of classes, names, patterns, files and problems, less what `exclude` and the size range rule out."""
    table = known_keys(table, ("classes", "names", "patterns", "files", "problems", "exclude", "strict", *SIZE_KEYS))
    reading = replace(reading, strict=single(table, "strict", bool, False))
    names = []
    for family in map(str.lower, several(table, "classes", str)):
        if family not in catalogue.families():
            raise InputError(f"there is no class {family!r}{suggestion(family, catalogue.families())}")
        names += catalogue.of_family(family)
    for name in map(str.lower, several(table, "names", str)):
        if not catalogue.named(name) and name not in catalogue.examples():
            hint = suggestion(name, [*catalogue.entries(), *catalogue.examples()])
            raise InputError(f"there is no instance {name!r}{hint}")
        names.append(name)
    for pattern in several(table, "patterns", str):
        matches = [name for name in catalogue.entries() if fnmatchcase(name, pattern.lower())]
        if not matches:
            raise InputError(f"the pattern {pattern!r} matches no instance")
        # A campaign that meant QAPLIB keeps its tasks.
        names += [name for name in matches if name in catalogue.qaplib()] or matches
    if table.keys() & set(SIZE_KEYS) and not table.keys() & {"classes", "names", "patterns", "files", "problems"}:
        names = list(catalogue.qaplib())
    sources = [_source(name, reading) for name in names]
    for written in several(table, "files", str):
        path = folder / Path(written).expanduser()
        paths = [str(path)] if path.exists() else sorted(glob(str(Path(escape(str(folder))) / written)))
        if not paths:
            raise InputError(f"there is no file {path}")
        sources += [_source(str(Path(path).absolute()), reading) for path in paths]
    for number, problem in enumerate(several(table, "problems", dict), 1):
        with at_place(f"problem {number}"):
            sources.append(_problem(problem, folder, reading))
    excluded = [pattern.lower() for pattern in several(table, "exclude", str)]
    sources = [s for s in within_sizes(sources, table) if not any(fnmatchcase(s.name.lower(), p) for p in excluded)]
    if not sources:
        raise InputError("selects no instance")
    return sources


def within_sizes(sources: list[Source], table: Mapping[str, Any]) -> list[Source]:
    least, most = single(table, "min_n", int, 1), single(table, "max_n", int)
    return [source for source in sources if least <= source.n <= (most or source.n)]


def _source(location: str, reading: Reading) -> Source:
    if entry := catalogue.named(location):
        return Source(entry.name, entry.name, entry.n, entry.digest)
    instance, start = load_problem({"instance": location}, reading)
    return Source(location, instance.name, instance.n, identity_of(instance, start))


def _problem_value(table: Mapping[str, Any], key: str, folder: Path) -> Any:
    """Paths count from the campaign's folder."""
    kind = ALL_OPTIONS[key].kind if key in ALL_OPTIONS else "text"
    if kind in ("file or value", "number") and type(table[key]) in (int, float):
        return table[key]
    if kind == "pairs":
        return [_file_or_value(value, folder) for value in several(table, key, str)]
    if kind == "terms":
        listed = as_list(table[key])
        terms = listed if isinstance(listed[0], list) else [listed]
        return [[_file_or_value(x, folder) for x in as_list(term)] for term in terms]
    if kind == "columns" and not isinstance(table[key], dict):
        return ",".join(map(str, as_list(table[key])))
    value = single(table, key, {"switch": bool, "count": int}.get(kind, str))
    if kind == "file" and not (key == "instance" and _is_a_name(value, folder)):
        return str((folder / Path(value).expanduser()).absolute())
    return _file_or_value(value, folder) if kind == "file or value" else value


def _file_or_value(value: Any, folder: Path) -> Any:
    path = folder / Path(str(value)).expanduser()
    return str(path.absolute()) if isinstance(value, str) and os.path.isfile(path) else value


def _is_a_name(given: str, folder: Path) -> bool:
    if given.lower() in {*catalogue.qaplib(), *catalogue.examples()}:
        return True
    return catalogue.named(given) is not None and not (folder / given).is_file()


def _problem(table: Mapping[str, Any], folder: Path, reading: Reading) -> Source:
    """Its keys are the options with which `run` reads a problem, and a name."""
    table = known_keys(table, ("name", *ALL_OPTIONS))
    keys = {key: _problem_value(table, key, folder) for key in table}
    instance, start = load_problem(keys, reading)
    location = keys.get("instance") or keys["flow"]
    return Source(location, instance.name, instance.n, identity_of(instance, start), json.dumps(keys))
