"""The traffic between ranks, as Open MPI's monitoring records it.

Each rank writes a file, in which a line begins with a letter and that rank. E counts the program's own messages, I
those of the library, S one-sided puts and R one-sided gets. C sums up the collectives, whose messages E and I count.
"""

import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from qap_mpi.errors import InputError
from qap_mpi.io.options import Reading
from qap_mpi.io.table import Links, Table
from qap_mpi.model.matrices.basics import check_sparse_size
from qap_mpi.text import counted, shortened

SIGNATURE = r"\s*(?:# POINT TO POINT\n|(?:#.*\n)*[EISRC]\s+\d+\s+\d+\s+\d+ bytes\s+\d+ msgs sent)"

_START_OF_A_FILE = "# POINT TO POINT"
_TRAFFIC = re.compile(r"([EISRC])\s+(\d{1,9})\s+(\d{1,9})\s+(\d{1,18}) bytes\s+\d+ msgs sent(?:\s+[\d,]+)?\s*")
_COMMUNICATOR = re.compile(r"(?:D|O2A|A2O|A2A)\t")
_MEMBERS = re.compile(r"\tprocs: ([\d,]+)")
# The messages of a collective carry about as much as its summary says. Far less means that they went unrecorded.
_UNRECORDED_FACTOR = 2


class _Traffic(NamedTuple):
    """One line of bytes between the rank that wrote it and a peer."""

    letter: str
    rank: int
    peer: int
    size: int


def from_monitoring(text: str, source: str, reading: Reading) -> Table:
    """Return the bytes that each rank sent to each other one, from the joined files of all ranks."""
    traffic = _traffic_in(text, source)
    messages = [line for line in traffic if line.letter != "C"]
    if not messages:
        raise InputError(f"{source}: Open MPI's monitoring recorded no message in it")

    # A silent rank shows only among the members of a communicator.
    members = re.findall(r"\d{1,9}", " ".join(_MEMBERS.findall(text)))
    n = 1 + max([*map(int, members), *(max(line.rank, line.peer) for line in messages)])
    check_sparse_size(n, source)
    _check_every_rank_wrote(text, traffic, n, source)
    _account_for_the_rest(traffic, source, reading)

    ranks = np.array([line.rank for line in messages])
    peers = np.array([line.peer for line in messages])
    sizes = np.array([line.size for line in messages])
    is_get = np.array([line.letter == "R" for line in messages])
    links = Links((n, n), np.where(is_get, peers, ranks), np.where(is_get, ranks, peers), sizes, "list", "directed")
    labels = list(map(str, range(n)))
    return Table(links, labels, labels, "Open MPI monitoring", {"from": "sender", "to": "receiver", "weight": "bytes"})


def _traffic_in(text: str, source: str) -> list[_Traffic]:
    traffic = []
    for number, line in enumerate(text.split("\n"), 1):
        match = _TRAFFIC.fullmatch(line)
        if match:
            traffic.append(_Traffic(match[1], int(match[2]), int(match[3]), int(match[4])))
        elif line.strip() and not line.startswith("#") and not _COMMUNICATOR.match(line):
            raise InputError(
                f"{source}: line {number}: expected a line of Open MPI's monitoring, but found {shortened(line)!r}"
            )
    return traffic


def _check_every_rank_wrote(text: str, traffic: list[_Traffic], n: int, source: str) -> None:
    """Refuse the files of only some of the ranks, which would give only a part of the traffic."""
    writers = len({line.rank for line in traffic})
    # Lines that were picked out of the files have lost their headings, and count as one file.
    files = max(text.count(_START_OF_A_FILE), 1)
    if writers <= files < n:
        raise InputError(
            f"{source}: expected the files of all {n} ranks, but found {counted(files, 'file')}; "
            "join them with `cat run.*.prof`"
        )


def _account_for_the_rest(traffic: list[_Traffic], source: str, reading: Reading) -> None:
    """Record what is left out. Collectives that went through shared memory are traffic that no message shows."""
    reading.account.leave_out(source, "the numbers of messages")
    volumes = Counter[str]()
    for line in traffic:
        volumes[line.letter] += line.size
    recorded = volumes["I"] or volumes["E"]
    if volumes["C"] > _UNRECORDED_FACTOR * recorded:
        what = f"the collectives, which moved {volumes['C']:,} bytes, while their messages show only {recorded:,}"
        reading.account.leave_out(source, what, might_be_data=True)
    elif volumes["C"]:
        reading.account.leave_out(source, "the summaries of collectives, whose messages the lines E and I count")
