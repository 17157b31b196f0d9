"""What every form of input yields: entries with labels."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from qap_mpi.errors import InputError
from qap_mpi.io.refusal import Refusal
from qap_mpi.model.matrices.basics import Array, check_sparse_size, first_true
from qap_mpi.model.matrices.geometry import Coordinates
from qap_mpi.options import METRICS


class Links(NamedTuple):
    """Pairs as they were listed. Only the role says what a repeated or a missing pair means."""

    shape: tuple[int, int]
    starts: Array
    ends: Array
    weights: Array | None
    kind: str  # list, graph or matrix
    direction: str = "unstated"  # or directed; or undirected, each listed once; or symmetric, each listed both ways


class OpenQuestion(NamedTuple):
    """Two readings of flows that give the same best layouts in most problems, and must be asked about in the others.

    Of the kind "direction", one is the transpose of the other. Of the kind "scale", one is a triangle, and the other
    has it mirrored.
    """

    kind: str
    refusal: Refusal


class Table(NamedTuple):
    """A matrix with the labels of its rows and columns, and what else its source holds."""

    values: Any  # an array, Links, a Sparse or a Formula
    rows: list[str] | None = None
    columns: list[str] | None = None
    form: str = "matrix"
    roles: Mapping[str, str] = {}  # of a list's columns, by their names
    sites: Mapping[str, Array] = {}  # of each location: its capacity, its floor's name, its point in a drawing
    unknown: Array | None = None  # where a distance is not given, and stands as 0
    is_as_met: bool = False  # the labels stand in the order in which a list happens to name them first
    is_array: bool = False  # it comes from an array, or a format that states its meaning, and not from cells
    questions: tuple[OpenQuestion, ...] = ()


def from_coordinates(points: Array, labels: list[str] | None, metric: str | None, source: str) -> Table:
    """Return the table of the distances between points, of which each row of `points` is one."""
    check_sparse_size(len(points), source)
    has_shape_of_points = points.ndim == 2 and 1 <= points.shape[1] <= 3 and len(points) > 0
    is_numeric = points.dtype.kind in "biuf"  # truth values, integers or reals
    if not has_shape_of_points or not is_numeric:
        raise InputError(f"{source}: must have a row of up to three real numbers for each location")

    row = first_true(~np.isfinite(points).all(axis=1))
    if row is not None:
        raise InputError(f"{source}: location {row + 1} is at {points[row].tolist()}; every entry must be finite")

    metric = metric or METRICS[0]
    form = f"coordinates in {points.shape[1]} dimensions, {metric} distances"
    return Table(Coordinates(points, metric), labels, labels, form)
