"""The fetch command, which fills the cache ahead of time."""

from argparse import Namespace
from pathlib import Path

from qap_mpi.catalogue import cache, fetching
from qap_mpi.catalogue import entries as catalogue
from qap_mpi.errors import InputError, suggestion
from qap_mpi.text import counted


def main(arguments: Namespace) -> int:
    """Fetch the named instances and classes, or QAPLIB if none is named."""
    names = _instances_meant(arguments.names) or list(catalogue.qaplib())
    if arguments.source:
        _copy(arguments.source, names, needs_all=bool(arguments.names))
    else:
        _download(names)
    return 0


def _download(names: list[str]) -> None:
    """Download those of the instances that the cache lacks."""
    missing = cache.missing(names)
    if missing:
        fetching.download(missing)
    _print_count(len(names), len(names))


def _copy(source: str, names: list[str], needs_all: bool) -> None:
    """Store every instance of the catalogue that a folder or archive holds, and say how many of `names` are cached."""
    stored = fetching.fill_from(Path(source))
    if not stored.names and not stored.wrong:
        raise InputError(f"{source}: holds no instance files of the catalogue, such as nug12.dat")

    missing = cache.missing(names)
    _print_count(len(names) - len(missing), len(names))
    others = set(stored.names) - set(names)
    if others:
        print(f"also stored: {counted(len(others), 'other instance')} of the catalogue")
    if stored.wrong:
        raise InputError(f"{source}: left out {', '.join(stored.wrong)}: the matrices do not have the right digest")
    if missing and needs_all:
        raise InputError(f"{source}: has no {missing[0]}")


def _print_count(cached: int, wanted: int) -> None:
    print(f"{cached} of {wanted} instances are in {cache.folder()}, each checked by its digest")


def _instances_meant(words: list[str]) -> list[str]:
    """Return the instances that these names of instances and classes stand for, each once."""
    names = []
    for word in words:
        entry = catalogue.named(word)
        members = catalogue.of_family(word.lower())
        if entry is not None:
            names.append(entry.name)
        elif members:
            names += members
        else:
            hint = suggestion(word.lower(), [*catalogue.families(), *catalogue.entries()])
            raise InputError(f"{word}: the catalogue has no such instance or class{hint}")
    return list(dict.fromkeys(names))
