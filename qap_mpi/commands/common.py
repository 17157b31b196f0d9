"""What several commands share."""

import json
import sys
from argparse import Namespace
from contextlib import suppress
from dataclasses import fields
from pathlib import Path
from typing import Any

from qap_mpi.errors import InputError
from qap_mpi.files.atomic import save
from qap_mpi.files.loading import Origin, load_instance, what_was_read
from qap_mpi.files.solution import Solution, is_result_file, read_solution
from qap_mpi.files.source import READING_OPTIONS, Reading
from qap_mpi.model.instance import Instance


def say(text: str) -> None:
    """To standard error, which may be a full disk."""
    with suppress(OSError):
        print(text, file=sys.stderr, flush=True)


def warn(text: str) -> None:
    say(f"warning: {text}")


def print_json(value: Any) -> None:
    print(json.dumps(value, allow_nan=False))


def reading_from(arguments: Namespace) -> Reading:
    return Reading(**{option: getattr(arguments, option) for option in READING_OPTIONS})


def say_notes(reading: Reading) -> None:
    for note in dict.fromkeys(reading.notes):
        say(f"note: {note}")


def instance_from(arguments: Namespace) -> tuple[Instance, str]:
    """And a line that says what was read."""
    reading = reading_from(arguments)
    instance = load_instance(Origin(**{key.name: getattr(arguments, key.name) for key in fields(Origin)}), reading)
    say_notes(reading)
    return instance, what_was_read(instance, reading)


def solution_from(path: Path, instance: Instance, arguments: Namespace) -> Solution:
    """That of a solution file, or the best of a result file."""
    if not is_result_file(path):
        reading = reading_from(arguments)
        solution = read_solution(path, instance, reading)
        say_notes(reading)
        return solution
    from qap_mpi.results.store import read_result  # loads h5py

    result = read_result(path)
    if (len(result.instance.flows), result.instance.n) != (len(instance.flows), instance.n):
        raise InputError(f"{path}: holds a result of size {result.instance.n}, but {instance.name} has {instance.n}")
    return Solution(result.permutation, instance.cost(result.permutation), result.cost)


def save_derived(path: str, content: str | bytes) -> None:
    """Tables and figures can be made again, so they are replaced; a result file named by mistake is not."""
    if Path(path).suffix.lower() in (".h5", ".hdf5"):
        raise InputError(f"{path}: is the name of a result file")
    save(path, content, replace=True)
    say(f"wrote {path}")
