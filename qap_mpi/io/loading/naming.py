"""The names by which messages call a problem's tables."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from qap_mpi.errors import InputError
from qap_mpi.io.refusal import Refusal
from qap_mpi.io.tables.read import is_path


def source_name(table: Any, otherwise: str) -> str:
    """Return a table's path, or the other name if it is no file."""
    if is_path(table):
        return os.fspath(table)
    return otherwise


@contextmanager
def naming(source: str) -> Iterator[None]:
    """Name the files in an error about the problem. A refusal of one table names its own."""
    try:
        yield
    except Refusal:
        raise
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
