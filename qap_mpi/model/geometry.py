"""Distances from coordinates, and from the shape of a machine."""

import math
import re

import numpy as np

from qap_mpi.errors import InputError
from qap_mpi.model.basics import Array, check_size
from qap_mpi.model.labelled import Table

METRICS = ("manhattan", "euclidean")
_TOPOLOGY = re.compile(
    r"(line|grid|torus|tree):(\d{1,9}(?:x\d{1,9})*)(?:=(\d{1,15}(?:\.\d+)?(?:,\d{1,15}(?:\.\d+)?)*))?"
)


def from_coordinates(points: Array, labels: list[str] | None, metric: str | None, source: str) -> Table:
    check_size(len(points), source)
    metric = metric or METRICS[0]
    is_exact = metric == "manhattan" and points.dtype.kind != "f" and np.abs(points, dtype=np.float64).max() < 2**60
    axes = points.T.astype(np.int64 if is_exact else np.float64)
    distances = np.zeros((len(points), len(points)), axes.dtype)
    for axis in axes:
        (np.add if metric == "manhattan" else np.hypot)(distances, np.abs(axis[:, None] - axis), out=distances)
    return Table(distances, labels, labels, f"coordinates in {len(axes)} dimensions, {metric} distances")


def from_topology(text: str) -> Table:
    """Grids and tori are numbered with the last index fastest. A tree lists its innermost level first."""
    source, match = f"--topology {text}", _TOPOLOGY.fullmatch(text.lower().replace(" ", "").replace("×", "x"))
    kind, sizes = (match[1], [int(size) for size in match[2].split("x")]) if match else ("", [0])
    if not match or 0 in sizes or (kind == "tree") != bool(match[3]) or (kind == "line" and len(sizes) > 1):
        raise InputError(f"{source}: write line:N, grid:RxC, torus:AxBxC or tree:16x4x64=1,10,100, with sizes from 1")
    check_size(n := math.prod(sizes), source)
    locations, distances = np.arange(n), np.zeros((n, n), float if "." in text else np.int64)
    if kind == "tree":
        if len(lengths := match[3].split(",")) != len(sizes):
            raise InputError(f"{source}: has {len(sizes)} levels but {len(lengths)} distances")
        for size, length in zip(sizes, lengths, strict=True):
            distances[locations[:, None] != locations] = float(length)
            locations = locations // size
        return Table(distances, form=text)
    for size in reversed(sizes):
        locations, axis = np.divmod(locations, size)
        steps = np.abs(axis[:, None] - axis)
        distances += np.minimum(steps, size - steps) if kind == "torus" else steps
    return Table(distances, form=text)
