"""The journal from which a certificate is made: the records of the nodes, in the order of their evaluation.

An HDF5 file that a kill interrupts may be lost whole. The journal only grows, and a checkpoint holds its length, so a
resumed proof cuts it back to just the nodes that the checkpoint counts as done.

It begins with a random key, which the checkpoint holds too. Each entry is its stage and its length, in 8 bytes each,
and then the record as NumPy's .npz, which has checksums.
"""

import io
import os
import struct
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple
from zipfile import BadZipFile

import numpy as np

from qap_mpi.errors import RunError, describe
from qap_mpi.model.matrices.basics import Cost

# What an entry belongs to, besides the stages from 1 on. Each stage goes on from the sample's nodes.
ROOT_ALONE = -1
SAMPLE = 0

_HEAD = struct.Struct("<qq")
_BYTES_OF_A_KEY = 16


class NodeRecord(NamedTuple):
    """The numbers of one node, under their names in a certificate."""

    path: tuple[int, ...]
    record: Mapping[str, Any]


@contextmanager
def _failing_clearly(path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, BadZipFile, struct.error) as error:
        raise RunError(f"{path}: the certificate's journal cannot be used: {describe(error)}") from None


class Journal:
    """The journal of a proof under way, on the trial's first rank."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._key = os.urandom(_BYTES_OF_A_KEY)
        self._length = 0  # 0 until the file has been begun

    def restore(self, state: Mapping[str, Any]) -> bool:
        """Go on from a checkpoint, and return whether the file has all that the checkpoint counts on."""
        if "journal_key" not in state or not self._path.exists():
            return False
        key = bytes.fromhex(state["journal_key"])
        length = state["journal_length"]
        with _failing_clearly(self._path), open(self._path, "r+b") as file:
            if file.read(_BYTES_OF_A_KEY) != key or file.seek(0, os.SEEK_END) < length:
                return False
            file.truncate(length)
        self._key = key
        self._length = length
        return True

    def append(self, stage: int, records: Iterable[NodeRecord]) -> None:
        with _failing_clearly(self._path), open(self._path, "r+b" if self._length else "wb") as file:
            file.seek(self._length)
            if not self._length:
                file.write(self._key)
            for path, record in records:
                packed = io.BytesIO()
                np.savez(packed, path=np.array(path, np.uint8), **record)
                file.write(_HEAD.pack(stage, packed.tell()))
                file.write(packed.getbuffer())
            file.flush()
            self._length = file.tell()

    def state(self) -> dict[str, Any]:
        """Return what a checkpoint must hold, once all that it counts on is on the disk."""
        if not self._length:
            self.append(SAMPLE, [])
        with _failing_clearly(self._path), open(self._path, "r+b") as file:
            os.fsync(file.fileno())
        return {"journal_key": self._key.hex(), "journal_length": self._length}


class Recorded(NamedTuple):
    """The best certificate that a journal holds."""

    bound: Cost  # of the searched problem
    transposed: bool
    nodes: Iterator[NodeRecord]


def read_certificate(path: Path, state: Mapping[str, Any]) -> Recorded:
    """Return the certificate that a proof's state says its journal holds. The nodes are read as they are needed."""
    stage = state["certified_stage"]
    stages = {ROOT_ALONE} if stage == ROOT_ALONE else {SAMPLE, stage}
    nodes = _records_of(path, state["journal_length"], stages)
    return Recorded(state["certified_bound"], bool(state["is_transposed"]), nodes)


def _records_of(path: Path, length: int, stages: set[int]) -> Iterator[NodeRecord]:
    """Yield the records of these stages. Of the root alone, only the last counts."""
    with _failing_clearly(path), open(path, "rb") as file:
        entries = []
        position = _BYTES_OF_A_KEY
        while position < length:
            file.seek(position)
            stage, size = _HEAD.unpack(file.read(_HEAD.size))
            position += _HEAD.size
            if not 0 < size <= length - position:
                raise BadZipFile("it is damaged")
            if stage in stages:
                entries.append((position, size))
            position += size
        if ROOT_ALONE in stages:
            entries = entries[-1:]

        for position, size in entries:
            file.seek(position)
            with np.load(io.BytesIO(file.read(size))) as arrays:
                record = {name: array if array.ndim else array.item() for name, array in arrays.items()}
            yield NodeRecord(tuple(record.pop("path").tolist()), record)
