"""The fetch command."""

from argparse import Namespace
from pathlib import Path

from qap_mpi.errors import InputError, suggestion
from qap_mpi.io.loading import cache, fetching
from qap_mpi.labelled import catalogue
from qap_mpi.text import counted


def main(arguments: Namespace) -> int:
    names = list(dict.fromkeys(name for word in arguments.names for name in _meant_by(word)) or catalogue.qaplib())
    stored: list[str] = []
    wrong: list[str] = []
    if arguments.source:
        stored, wrong = fetching.fill_from(Path(arguments.source))
        if not stored and not wrong:
            raise InputError(f"{arguments.source}: holds no instance files of the catalogue, such as nug12.dat")
        absent = cache.missing(names)
    elif absent := cache.missing(names):
        fetching.download(absent)
        absent = []
    print(f"{len(names) - len(absent)} of {len(names)} instances are in {cache.folder()}, each checked by its digest")
    if others := set(stored) - set(names):
        print(f"also stored: {counted(len(others), 'other instance')} of the catalogue")
    if wrong:
        raise InputError(f"{arguments.source}: left out {', '.join(wrong)}: the matrices do not have the right digest")
    if absent and arguments.names:
        raise InputError(f"{arguments.source}: has no {absent[0]}")
    return 0


def _meant_by(word: str) -> list[str]:
    if entry := catalogue.named(word):
        return [entry.name]
    if members := catalogue.of_family(word.lower()):
        return members
    hint = suggestion(word.lower(), [*catalogue.families(), *catalogue.entries()])
    raise InputError(f"{word}: the catalogue has no such instance or class{hint}")
