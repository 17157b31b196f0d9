"""Lists of hosts, as Open MPI, MPICH and the schedulers write them."""

import os
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from qap_mpi.errors import InputError
from qap_mpi.io.formats.text import decode, read_whole
from qap_mpi.io.options import Reading
from qap_mpi.io.table import Table
from qap_mpi.matrices.geometry import Topology

_IPV6 = r"(?:[\da-fA-F]{1,4}:){7}[\da-fA-F]{1,4}|[\da-fA-F:]{0,34}::[\da-fA-F:]{0,34}"
HOST = re.compile(rf"{_IPV6}|[\w.+-]+", re.ASCII)
_FILE_NAME = re.compile(r".*(?:\.(?:txt|csv|dat|cfg|conf|list|lst|hosts)|file)|hosts|machines|nodes", re.I)
_SLOTS = re.compile(r"(?:slots?=|cpu=|count=)?(\d{1,6})")
_MOST_SLOTS = re.compile(r"max[_-]slots=(\d{1,6})")


def read_hosts(given: str, reading: Reading) -> dict[str, int | None]:
    """Each with its slots; None if it is named once, without them. Those of a host that is repeated add up."""
    listed: dict[str, list[int | None]] = {}
    for place, (first, *words) in _entries(given, reading):
        first = first.rpartition("@")[2]  # after the user to log in as
        name, *attached = [first] if HOST.fullmatch(first) else first.split(":", 2)
        words = [*filter(None, attached), *words]
        if not HOST.fullmatch(name):
            advice = "; `scontrol show hostnames` spells out a range" if "[" in name else ", nor a file" * ("/" in name)
            raise InputError(f"{place}: {name!r} is not the name of a host{advice}")
        counts = [int(found[1]) for form in (_SLOTS, _MOST_SLOTS) for word in words if (found := form.fullmatch(word))]
        if unknown := [word for word in words if not (_SLOTS.fullmatch(word) or _MOST_SLOTS.fullmatch(word))]:
            reading.account.leave_out(place, " ".join(unknown), "")
        is_of_mpich = any(word.startswith(("binding=", "ifhn=", "user=")) for word in words)  # whose default is 1
        listed.setdefault(name, []).append(counts[0] if counts else 1 if is_of_mpich else None)
    hosts = {name: None if own == [None] else sum(1 if x is None else x for x in own) for name, own in listed.items()}
    if not any(slots != 0 for slots in hosts.values()):
        raise InputError(f"{given}: names no host")
    return {name: slots for name, slots in hosts.items() if slots != 0}


def _entries(given: str, reading: Reading) -> Iterator[tuple[str, list[str]]]:
    if os.path.exists(given):
        for number, line in enumerate(decode(read_whole(Path(given)), given, reading).split("\n"), 1):
            plain = " ".join(re.split("#|//", line)[0].split())
            if words := re.sub(r" ?(=|:(?= ?\d)) ?", r"\1", plain).split():
                yield f"{given}: line {number}", words
        return
    if _FILE_NAME.fullmatch(given):
        raise InputError(f"--hosts {given}: there is no such file; if it is the name of a host, write {given}:SLOTS")
    if HOST.fullmatch(given) and given != "localhost":
        reading.note(f"--hosts {given}: there is no such file, so it was taken as the name of one host")
    yield from ((f"--hosts {given}", [entry.strip()]) for entry in given.split(","))


def machine_of(given: str, distances: str | None, reading: Reading) -> Table:
    """A tree whose hosts are all as large as the largest. The cores that a host lacks have no capacity."""
    hosts, lengths = read_hosts(given, reading), distances or "1,10"
    if not re.fullmatch(r"[\d.]+,[\d.]+", lengths):
        raise InputError(f"--host-distances {lengths}: write two numbers, within a host and between hosts, as 1,10")
    if name := next((name for name, slots in hosts.items() if slots is None), None):
        raise InputError(f"{given}: does not say how many slots {name} has; write {name} slots=N, or {name}:N")
    slots = np.array(list(hosts.values()))
    labels = [f"{name}:{core}" for name in hosts for core in range(slots.max())]
    within, between = lengths.split(",")
    form = f"{slots.sum()} cores on {len(hosts)} hosts, at the distance {within} within a host and {between} between"
    reading.account.add_input("distance", given, form)
    exists = (np.arange(slots.max()) < slots[:, None]).ravel()
    return Table(Topology(f"tree:{slots.max()}x{len(hosts)}={lengths}"), labels, labels, sites={"capacity": 1 * exists})
