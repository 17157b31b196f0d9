"""The cache: a folder with a file for each instance of the catalogue that has been fetched.

A file is checked against the catalogue's digest whenever it is stored or read. It is written atomically, so any number
of jobs may fill the cache at once.
"""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from qap_mpi.catalogue import entries as catalogue
from qap_mpi.errors import InputError
from qap_mpi.io.options import Reading
from qap_mpi.io.qaplib import parse_qaplib
from qap_mpi.io.writers.atomic import write_atomically, writing
from qap_mpi.model.labelled.instance import Instance


class InstanceFile(NamedTuple):
    """The content of a file, and the catalogue's name of the instance that it claims to be."""

    name: str
    data: bytes


class Stored(NamedTuple):
    """The names of the instances that were stored, and of those for which every file had the wrong matrices."""

    names: list[str]
    wrong: list[str]


def folder() -> Path:
    """Return the cache's folder, which need not exist."""
    chosen = os.environ.get("QAP_MPI_CACHE")
    if chosen:
        return Path(chosen).expanduser()
    all_caches = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
    return Path(all_caches, "qap_mpi")


def path_of(name: str) -> Path:
    """Return where the cache keeps this instance."""
    return folder() / f"{name}.dat"


def cached(name: str) -> Instance | None:
    """Return the instance, or None if its file is missing or damaged."""
    try:
        data = path_of(name).read_bytes()
    except OSError:
        return None
    return _checked(name, data)


def missing(names: Iterable[str]) -> list[str]:
    """Return those of the instances whose files are missing or damaged."""
    return [name for name in names if cached(name) is None]


def store(files: Iterable[InstanceFile]) -> Stored:
    """Put the files whose matrices are the catalogue's into the cache."""
    stored = set()
    wrong = set()
    for name, data in files:
        if _checked(name, data) is None:
            wrong.add(name)
            continue
        with writing(path_of(name)):
            folder().mkdir(parents=True, exist_ok=True)
            write_atomically(path_of(name), data)
        stored.add(name)
    return Stored(sorted(stored), sorted(wrong - stored))


def _checked(name: str, data: bytes) -> Instance | None:
    """Return the instance in the data, or None if it is not the catalogue's instance of that name."""
    try:
        instance = parse_qaplib(data, name, name, Reading())
    except InputError:
        return None
    if instance.digest != catalogue.entries()[name].digest:
        return None
    # Copies differ in the costs that they state. Only the catalogue's count.
    instance.best_known = None
    instance.lower_bound = None
    return instance
