"""Facts about the QAPLIB instances, and the examples that ship with the package."""

import csv
from functools import cache
from pathlib import Path
from typing import NamedTuple

from qap_mpi.model.instance import Instance

_PACKAGE = Path(__file__).resolve().parent.parent
# A wheel holds the folder inside the package; a checkout holds it beside it.
FOLDER = _PACKAGE / "instances" if (_PACKAGE / "instances").is_dir() else _PACKAGE.parent / "instances"


class Entry(NamedTuple):
    name: str
    family: str  # QAPLIB's class
    n: int
    best_known: int
    optimal: bool
    lower_bound: int
    digest: str


@cache
def entries() -> dict[str, Entry]:
    with open(FOLDER / "catalogue.csv", encoding="utf-8", newline="") as file:
        return {
            row["name"]: Entry(
                row["name"],
                row["class"],
                int(row["n"]),
                int(row["best_known"]),
                row["optimal"] == "yes",
                int(row["lower_bound"]),
                row["digest"],
            )
            for row in csv.DictReader(file)
        }


def families() -> list[str]:
    return sorted({entry.family for entry in entries().values()})


@cache
def _by_digest() -> dict[str, Entry]:
    return {entry.digest: entry for entry in entries().values()}


def with_digest(digest: str) -> Entry | None:
    return _by_digest().get(digest)


def entry_of(instance: Instance) -> Entry | None:
    """The size comes first, since a large instance's digest takes a while."""
    return with_digest(instance.digest) if any(entry.n == instance.n for entry in entries().values()) else None


def examples() -> dict[str, Path]:
    return {path.stem: path for path in sorted(FOLDER.glob("*.dat"))}
