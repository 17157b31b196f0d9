"""What several commands share."""

import json
import sys
from argparse import Namespace
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from qap_mpi.errors import InputError, RunError, describe
from qap_mpi.io.loading.instances import load_instance, origin_and_reading
from qap_mpi.io.options import Reading
from qap_mpi.io.writers.atomic import save
from qap_mpi.labelled.instance import Instance
from qap_mpi.matrices.basics import Array
from qap_mpi.results.starts import with_start
from qap_mpi.text import printable


def say(text: str) -> None:
    """To standard error, which may be a full disk."""
    with suppress(OSError):
        print(text, file=sys.stderr, flush=True)


def warn(text: str) -> None:
    say(f"warning: {text}")


def print_json(value: Any) -> None:
    print(json.dumps(value, allow_nan=False))


def reading_from(arguments: Namespace) -> Reading:
    return origin_and_reading(vars(arguments))[1]


def say_notes(notes: Iterable[str]) -> None:
    for note in dict.fromkeys(notes):
        say(f"note: {printable(note)}")


def instance_from(arguments: Namespace) -> Instance:
    instance = load_instance(*origin_and_reading(vars(arguments)))
    say_notes(instance.provenance["notes"])
    return instance


def started(instance: Instance, arguments: Namespace) -> tuple[Instance, Array | None]:
    """With the rules on moving; and the layout of --start."""
    given, reading = vars(arguments), reading_from(arguments).apart()
    found = with_start(instance, given["start"], given.get("move_cost"), given.get("max_moves"), reading)
    say_notes(reading.account.notes)
    return found


def do_each(exports: Mapping[Any, object]) -> None:
    """The functions that are asked for. One that fails does not cost the user the others."""
    failures: list[Exception] = []
    for export in [export for export, is_asked in exports.items() if is_asked]:
        try:
            export()
        except (InputError, RunError, OSError) as error:
            failures.append(error)
    for failure in failures[1:]:
        warn(describe(failure))
    if failures:
        raise failures[0]


def save_derived(path: str, content: str | bytes) -> None:
    """Tables and figures can be made again, so they are replaced; a result file named by mistake is not."""
    if Path(path).suffix.lower() in (".h5", ".hdf5"):
        raise InputError(f"{path}: is the name of a result file")
    save(path, content, replace=True)
    say(f"wrote {path}")
