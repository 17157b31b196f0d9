"""The writing and the recognising of certificate files. docs/certificates.md describes the format."""

import os
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from qap_mpi.io.writers.atomic import temporary_beside, writing
from qap_mpi.model.matrices.basics import Array
from qap_mpi.results import hdf5

FORMAT = "qap_mpi certificate"
VERSION = 1


def write_certificate(
    path: str | os.PathLike[str],
    *,
    instance_name: str,
    bound: int,
    transposed: bool,
    layout: Array | None,
    nodes: Iterable[tuple[Sequence[int], Mapping[str, Any]]],
) -> None:
    """Write a certificate, one node at a time. The file takes its name, from any other, only once it is whole.

    Parameters
    ----------
    bound
        What the certificate is claimed to prove, in the instance's own sense and units.
    nodes
        For each node, in any order, the children's numbers that lead to it from the root, and its record: integers
        and arrays of integers, by name. If a node comes twice, its later record counts.
    """
    path = Path(path)
    if path.is_symlink():
        path = path.resolve()
    temporary = temporary_beside(path)
    try:
        with writing(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            with open(temporary, "x+b") as stream:
                with hdf5.create_in_stream(stream) as file:
                    file.attrs.update(format=_fixed_text(FORMAT), version=VERSION, instance=_fixed_text(instance_name))
                    file.attrs.update(bound=np.int64(bound), transposed=int(transposed))
                    if layout is not None:
                        hdf5.write_array(file, "layout", np.asarray(layout))
                    for numbers, record in nodes:
                        _write_node(file.require_group("/".join(["tree", *map(str, numbers)])), record)
                stream.flush()
                os.fsync(stream.fileno())
            os.replace(temporary, path)
    finally:
        with suppress(OSError):
            temporary.unlink()


def _fixed_text(text: str) -> np.bytes_:
    """Return a text of fixed length. HDF5 keeps others without a checksum, and damage there can make it hang."""
    return np.bytes_(text.encode(errors="replace"))


def _write_node(group: hdf5.Group, record: Mapping[str, Any]) -> None:
    """Store a record in place of any earlier one. The node's children stay."""
    group.attrs.clear()
    for name in list(group):
        if not name.isdigit():
            del group[name]
    for name, value in record.items():
        if np.ndim(value) == 0:
            group.attrs[name] = value
        else:
            hdf5.write_array(group, name, np.asarray(value))


def is_certificate(path: Path) -> bool:
    """Return whether the file can be opened, and calls itself a certificate. Only its beginning is read."""
    try:
        with open(path, "rb") as stream, hdf5.open_stream(stream) as file:
            return file.attrs["format"] in (FORMAT, FORMAT.encode())
    except Exception:  # damage shows as almost any exception
        return False
