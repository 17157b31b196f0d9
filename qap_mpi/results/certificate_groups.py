"""The groups of a certificate file, as the checker reads them."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from qap_mpi.checker.records import MOST_ENTRIES, refuse
from qap_mpi.errors import InputError, describe
from qap_mpi.model.matrices.basics import Array
from qap_mpi.results import hdf5
from qap_mpi.results.certificates import VERSION

# HDF5 takes some kilobytes of memory for each chunk of a dataset that it reads.
_MOST_CHUNKS = 2**16


@contextmanager
def open_certificate(path: Path) -> Iterator["StoredGroup"]:
    """Give the root group of a file for which `is_certificate` holds."""
    with open(path, "rb") as stream:
        with _reading(path, "/"):
            file = hdf5.open_stream(stream)
        with file:
            root = StoredGroup(path, file, "/")
            version = root.attribute("version")
            if isinstance(version, np.integer) and version > VERSION:
                raise InputError(f"{path}: has version {version}, newer than this release's {VERSION}; upgrade qap_mpi")
            yield root


@contextmanager
def _reading(path: Path, place: str) -> Iterator[None]:
    """Turn any error of HDF5 into a message that names the file, and the place in it."""
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:  # damage shows as almost any exception
        raise InputError(f"{path}: is damaged at {place}: {describe(error).splitlines()[0]}") from None


class StoredGroup:
    """A group of an open certificate, as the checker reads it: see `qap_mpi.checker.records.Group`."""

    def __init__(self, path: Path, group: hdf5.Group, name: str) -> None:
        self.name = name
        self._path = path
        self._group = group
        self._datasets: dict[str, hdf5.Dataset] = {}
        with _reading(path, name):
            self._member_names = set(group)

    def attribute(self, name: str) -> Any:
        with _reading(self._path, self.name):
            if name not in self._group.attrs:
                return None
            value = self._group.attrs[name]
        if isinstance(value, bytes):
            return value.decode(errors="replace")
        return value

    def header(self, name: str) -> tuple[tuple[int, ...], np.dtype[Any]] | None:
        dataset = self._member(name)
        if not isinstance(dataset, hdf5.Dataset):
            return None
        self._datasets[name] = dataset
        with _reading(self._path, self._place_of(name)):
            return dataset.shape or (), dataset.dtype

    def read(self, name: str) -> Array:
        dataset = self._datasets.pop(name)
        with _reading(self._path, self._place_of(name)):
            if _is_plainly_stored(dataset):
                return dataset[()]
        refuse(self, f"`{name}` is stored in other files, or in chunks that are too large or too many")

    def subgroup(self, name: str) -> "StoredGroup | None":
        group = self._member(name)
        if group is None:
            return None
        if not isinstance(group, hdf5.Group):
            refuse(self, f"`{name}` is not a group")
        return StoredGroup(self._path, group, self._place_of(name))

    def _member(self, name: str) -> hdf5.Group | hdf5.Dataset | None:
        """Return a member, but no link: with links, a small file could stand for a tree too large ever to check."""
        if name not in self._member_names:
            return None
        with _reading(self._path, self._place_of(name)):
            member = hdf5.own_member(self._group, name)
        if member is None:
            refuse(self, f"`{name}` is a link, or has a second name")
        return member

    def _place_of(self, name: str) -> str:
        return f"{self.name.rstrip('/')}/{name}"


def _is_plainly_stored(dataset: hdf5.Dataset) -> bool:
    """Return whether reading the dataset takes only this file, and about as much memory as its shape says."""
    if dataset.is_virtual or dataset.external:
        return False
    chunk = dataset.chunks
    if chunk is None:
        return True
    chunk_count = math.prod(math.ceil(length / part) for length, part in zip(dataset.shape, chunk, strict=True))
    return math.prod(chunk) <= MOST_ENTRIES and chunk_count <= _MOST_CHUNKS
