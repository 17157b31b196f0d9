"""The layout in a file of any kind, and the instance whose moves count from it."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from qap_mpi.errors import InputError
from qap_mpi.io.formats.objects import is_frame
from qap_mpi.io.formats.text import HDF5_SIGNATURE
from qap_mpi.io.labels import matching_order
from qap_mpi.io.loading.layouts import is_layout_table, read_layout, read_numbers, with_those_in
from qap_mpi.io.loading.solution import Solution, read_solution
from qap_mpi.io.options import Reading
from qap_mpi.labelled.instance import Instance, sides, with_changes
from qap_mpi.matrices.basics import Array
from qap_mpi.matrices.geometry import Coordinates


def solution_in(path: Path, instance: Instance, reading: Reading) -> Solution:
    """That of a table or a solution file, or the best of a result file."""
    if _is_result_file(path):
        from qap_mpi.results.store import read_result  # loads h5py

        result = read_result(path)
        permutation = _relabelled(result.permutation, result.instance, instance, str(path), reading)
        return Solution(permutation, instance.cost(permutation), result.cost)
    if is_layout_table(path, instance, reading):
        layout = read_layout(path, instance, reading)
        return Solution(layout, instance.cost(layout), None)
    return read_solution(path, instance, reading)


def with_start(
    instance: Instance, start: Any, move_cost: Any, max_moves: Any, reading: Reading
) -> tuple[Instance, Any]:
    """The instance with the rules on moving, and the start. What was read from tables joins its account."""
    if start is None and move_cost is None and max_moves is None:
        return instance, None
    if is_frame(start) or (isinstance(start, str | os.PathLike) and is_layout_table(Path(start), instance, reading)):
        instance = with_those_in(start, instance, reading)
        start = read_layout(start, instance, reading)
    elif isinstance(start, str | os.PathLike):
        solution = solution_in(Path(start), instance, reading)
        if solution.others and (move_cost is not None or max_moves is not None):
            raise InputError(f"{start}: holds several layouts, but moves count from one; keep only the present one")
        if solution.inverted or not solution.matches:
            how = "holds the inverse permutation" if solution.inverted else f"states the cost {solution.stated_cost}"
            reading.note(f"{start}: {how}; it costs {solution.cost}")
        start = solution.permutation
    move_cost = read_numbers(move_cost, "move_cost", sides(instance)[0], reading)
    reading.close()
    changes = {key: value for key, value in (("move_cost", move_cost), ("max_moves", max_moves)) if value is not None}
    if changes or any(reading.account.as_data().values()):
        instance = with_changes(instance, **changes, **({"present": start} if changes and start is not None else {}))
        read = reading.account.as_data()
        instance.provenance = {key: [*instance.provenance[key], *read[key]] for key in read}
    return instance, start


def _is_result_file(path: Path) -> bool:
    if not path.is_file() or not os.access(path, os.R_OK):
        return False
    with open(path, "rb") as file:
        return file.read(4) == HDF5_SIGNATURE


def _relabelled(permutation: Array, old: Instance, new: Instance, source: str, reading: Reading) -> Array:
    """A solution of one instance for another, whose facilities and locations may stand in another order."""
    if len(old.flows) != len(new.flows) or (old.n != new.n and not (old.locations and new.locations)):
        raise InputError(f"{source}: holds a result of size {old.n}, but {new.name} has {new.n}")
    if old.facilities and new.facilities:
        permutation = permutation[matching_order(new.facilities, old.facilities, f"{source}: the facility", "facility")]
    was, now = (instance.locations for instance in (old, new))
    if not (was and now) and isinstance(old.geometry, Coordinates) and isinstance(new.geometry, Coordinates):
        points = [tuple(map(str, (each.points + 0.0).tolist())) for each in (old.geometry, new.geometry)]
        was, now = points if len(set(points[0]) & set(points[1])) == new.n else (was, now)
    if was and now:
        names = [was[k] for k in permutation]
        permutation = np.array(matching_order(names, now, f"{source}: the location", "location"))
    for noun, first, second in (("facilities", old.facilities, new.facilities), ("locations", was, now)):
        if bool(first) != bool(second):
            reading.note(f"{source}: took the {noun} in their order, since only one of the two problems labels them")
    return permutation
