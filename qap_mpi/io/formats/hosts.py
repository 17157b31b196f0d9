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
from qap_mpi.model.matrices.basics import check_sparse_size
from qap_mpi.model.matrices.geometry import Topology
from qap_mpi.text import shortened

_IPV6 = r"(?:[\da-fA-F]{1,4}:){7}[\da-fA-F]{1,4}|[\da-fA-F:]{0,34}::[\da-fA-F:]{0,34}"
HOST = re.compile(rf"{_IPV6}|[\w.+-]+", re.ASCII)

_SLOTS = re.compile(r"(?:slots?=|cpu=|count=)?(\d{1,18})")
_MOST_SLOTS = re.compile(r"max[_-]slots=(\d{1,18})")
# Only MPICH has these, and to it a host without a number has one slot.
_MPICH_SETTINGS = ("binding=", "ifhn=", "user=")
# A line of Grid Engine's PE_HOSTFILE: the host and its slots, and then a queue and the processors.
_GRID_ENGINE_LINE = re.compile(r"(\S+ \d+) \S+@\S+(?: \S+)?")
_DEFAULT_DISTANCES = "1,10"


def read_hosts(given: str, reading: Reading) -> dict[str, int | None]:
    """Return the slots of each host in a file, or in a list such as "a:2,b:6".

    The slots of a host that is repeated add up, and a bare name counts 1. A host that is named only once, without
    slots, has None: launchers give it all of its cores.
    """
    mentions: dict[str, list[int | None]] = {}
    for place, words in _entries(given, reading):
        name, settings = _name_and_settings(words, place)
        mentions.setdefault(name, []).append(_slots(settings, place, reading))

    hosts: dict[str, int | None] = {}
    for name, counts in mentions.items():
        total = counts.count(None) + sum(filter(None, counts))
        if counts == [None]:
            hosts[name] = None
        elif total > 0:
            hosts[name] = total
    if not hosts:
        raise InputError(f"{given}: names no host")
    return hosts


def _entries(given: str, reading: Reading) -> Iterator[tuple[str, list[str]]]:
    """Yield the place and the words of each mention of a host."""
    if os.path.exists(given):
        text = decode(read_whole(Path(given)), given, reading)
        for number, line in enumerate(text.split("\n"), 1):
            words = _words_in(line)
            if words:
                yield f"{given}: line {number}", words
    elif re.search("[,:]", given) or given == "localhost":
        for entry in given.split(","):
            yield f"--hosts {given}", [entry.strip()]
    elif "[" in given:
        raise InputError(f"--hosts {given}: there is no such file; `scontrol show hostnames` spells out a range")
    else:
        raise InputError(f"--hosts {given}: there is no such file; if it is the name of a host, write {given}:SLOTS")


def _words_in(line: str) -> list[str]:
    """Return the words of a line before any comment. Blanks around = and : do not part them."""
    content = " ".join(re.split("#|//", line)[0].split())
    grid_engine = _GRID_ENGINE_LINE.fullmatch(content)
    if grid_engine:
        content = grid_engine[1]
    return re.sub(r" ?(=|:(?= ?\d)) ?", r"\1", content).split()


def _name_and_settings(words: list[str], place: str) -> tuple[str, list[str]]:
    """Split `[user@]host[:slots[:setting]] [settings]`."""
    name = words[0].rpartition("@")[2]
    settings = words[1:]
    if not HOST.fullmatch(name):
        name, *attached = name.split(":", 2)
        settings = [*filter(None, attached), *settings]
    if HOST.fullmatch(name):
        return name, settings
    message = f"{place}: expected the name of a host, but found {shortened(name)!r}"
    if "[" in name:
        message += "; `scontrol show hostnames` spells out a range"
    raise InputError(message)


def _slots(settings: list[str], place: str, reading: Reading) -> int | None:
    """Return the slots that the settings of one host give it, if they do."""
    slots = None
    most_slots = None
    for setting in settings:
        stated = _SLOTS.fullmatch(setting)
        stated_most = _MOST_SLOTS.fullmatch(setting)
        if stated and slots is None:
            slots = int(stated[1])
        elif stated_most:
            most_slots = int(stated_most[1])
        elif "=" in setting and not setting.startswith("slot"):
            reading.account.leave_out(place, f"the setting {setting.partition('=')[0]}", might_be_data=True)
        else:
            raise InputError(f"{place}: expected one host with its slots, but found {shortened(setting)!r} after it")
    if slots is not None:
        return slots
    if any(setting.startswith(_MPICH_SETTINGS) for setting in settings):
        return 1
    return most_slots


def machine_of(given: str, distances: str | None, reading: Reading) -> Table:
    """Return the hosts' cores as a tree. Each host is as large as the largest, and the cores it lacks have no room."""
    hosts = read_hosts(given, reading)
    distances = distances or _DEFAULT_DISTANCES
    if not re.fullmatch(r"[\d.]+,[\d.]+", distances):
        raise InputError(f"--host-distances {distances}: write two numbers, within a host and between hosts, as 1,10")
    slots = []
    for name, count in hosts.items():
        if count is None:
            raise InputError(f"{given}: does not say how many slots {name} has; write {name} slots=N, or {name}:N")
        slots.append(count)
    largest = max(slots)
    check_sparse_size(largest * len(hosts), given)

    within, between = distances.split(",")
    form = f"{sum(slots)} cores on {len(hosts)} hosts, at the distance {within} within a host and {between} between"
    reading.account.add_input("distance", given, form)
    tree = Topology(f"tree:{largest}x{len(hosts)}={distances}")
    labels = [f"{name}:{core}" for name in hosts for core in range(largest)]
    exists = np.arange(largest) < np.array(slots)[:, None]
    return Table(tree, labels, labels, sites={"capacity": exists.ravel().astype(np.int64)})
