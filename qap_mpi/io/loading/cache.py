"""The cache of the catalogue's files. Each enters it whole and checked, so any number of jobs may fill it at once."""

import os
from collections.abc import Iterable
from pathlib import Path

from qap_mpi.errors import InputError
from qap_mpi.io.loading.qaplib import parse_qaplib
from qap_mpi.io.options import Reading
from qap_mpi.io.writers.atomic import write_atomically, writing
from qap_mpi.labelled import catalogue
from qap_mpi.labelled.instance import Instance


def folder() -> Path:
    if chosen := os.environ.get("QAP_MPI_CACHE"):
        return Path(chosen).expanduser()
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "qap_mpi"


def path_of(name: str) -> Path:
    return folder() / f"{name}.dat"


def _checked(name: str, data: bytes) -> Instance | None:
    try:
        instance = parse_qaplib(data, name, name, Reading())
    except InputError:
        return None
    instance.best_known = instance.lower_bound = None  # the catalogue's count, whichever copy this is
    return instance if instance.digest == catalogue.entries()[name].digest else None


def cached(name: str) -> Instance | None:
    """None if the file is missing or damaged."""
    try:
        return _checked(name, path_of(name).read_bytes())
    except OSError:
        return None


def missing(names: Iterable[str]) -> list[str]:
    return [name for name in names if cached(name) is None]


def store(files: Iterable[tuple[str, bytes]]) -> tuple[list[str], list[str]]:
    """Returns the instances stored, and those whose matrices were not the catalogue's."""
    stored, wrong = set(), set()
    for name, data in files:
        if _checked(name, data) is None:
            wrong.add(name)
            continue
        with writing(path_of(name)):
            folder().mkdir(parents=True, exist_ok=True)
            write_atomically(path_of(name), data)
        stored.add(name)
    return sorted(stored), sorted(wrong - stored)
