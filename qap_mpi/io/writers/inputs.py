"""The check that an output would not replace a file which the same command reads."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from qap_mpi.errors import InputError


def check_is_no_input(output: Path, inputs: Iterable[object]) -> None:
    """Refuse an output that is one of the inputs, under whatever name. No option allows that.

    The inputs are the values of options as they were given. Those that name no file are passed over.
    """
    if not os.path.isfile(output):
        return
    for path in _files_among(inputs):
        if os.path.samefile(output, path):
            raise InputError(f"{output}: is also an input, which would be lost; give the output another name")


def _files_among(values: Iterable[object]) -> Iterator[str | os.PathLike[str]]:
    for value in values:
        if isinstance(value, str | os.PathLike):
            if os.path.isfile(value):
                yield value
        elif isinstance(value, list | tuple):  # a repeated option, or one with several values
            yield from _files_among(value)
