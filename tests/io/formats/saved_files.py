"""What the tests of the formats share: writing a file, and seeing what was read from it."""

import gzip
from pathlib import Path

import numpy as np

from qap_mpi import load


def write(content, name="f.txt"):
    """Write text or bytes to a file in the test's own folder, and return its name."""
    if isinstance(content, str):
        content = content.encode()
    Path(name).write_bytes(content)
    return name


def saved(text, rng):
    """Return the bytes of a text as some other program might save it."""
    text = text.replace("\n", rng.choice(["\n", "\r\n", "\r", "\n\n", " \n"]))
    data = text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]))
    if rng.random() < 0.2:
        return gzip.compress(data, mtime=0)
    return data


def load_flows(content, name="f.txt", **options):
    """Return the instance with these flows, on a line of locations."""
    return load(flow=write(content, name), topology="line:9", **options)


def flows_of(instance):
    """Return the flows by the names of their ends. Facilities without names count from 1."""
    names = instance.facilities or [str(i + 1) for i in range(len(instance.A))]
    return {(names[i], names[j]): instance.A[i, j] for i, j in np.argwhere(instance.A)}


def both_ways(flows):
    """Return the flows and their reverses."""
    return flows | {(end, start): weight for (start, end), weight in flows.items()}
