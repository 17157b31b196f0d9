"""The layout in a file of any kind, and the instance whose moves count from it."""

import os
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from qap_mpi.errors import InputError
from qap_mpi.io.formats.text import HDF5_SIGNATURE
from qap_mpi.io.labels import matching_order
from qap_mpi.io.loading.amounts import read_amounts
from qap_mpi.io.loading.labelled_list import for_role
from qap_mpi.io.loading.layouts import is_layout_table, read_layout, with_those_in_layout
from qap_mpi.io.loading.solution import Solution, read_solution
from qap_mpi.io.options import Reading
from qap_mpi.io.tables.order import positions_of_unlabelled
from qap_mpi.io.tables.read import is_path
from qap_mpi.io.trying import Trial, first_if_all_equal
from qap_mpi.labelled.instance import Instance, problem_key, sides, with_changes
from qap_mpi.matrices.basics import Array
from qap_mpi.matrices.geometry import Coordinates
from qap_mpi.text import cost_text


def solution_in(path: Path, instance: Instance, reading: Reading) -> Solution:
    """Return the layout of a table or a solution file, or the best of a result file."""
    trial = Trial(
        read=partial(_solution_in, path, instance),
        describe=lambda solution: f"a cost of {cost_text(solution.cost)}",
        reconcile=first_if_all_equal(lambda solution: (solution.permutation.tolist(), solution.stated_cost)),
    )
    return trial.settled(replace(reading, role="solution"))


def _solution_in(path: Path, instance: Instance, reading: Reading) -> Solution:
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
    """Return the instance with the rules on moving, and the start. What was read from tables joins its account."""
    own = Reading(role="", has_other_tables=True, account=reading.account)
    own = own.with_options(instance.as_read.layout_options).with_options(reading.layout_options())
    trial = Trial(
        read=partial(_with_start, instance, start, move_cost, max_moves),
        describe=lambda found: f"a start that costs {cost_text(found[0].cost(found[1]))}",
        reconcile=first_if_all_equal(lambda found: (problem_key(found[0]), str(np.asarray(found[1]).tolist()))),
    )
    return trial.settled(own)


def _with_start(
    instance: Instance, start: Any, move_cost: Any, max_moves: Any, reading: Reading
) -> tuple[Instance, Any]:
    of_start = replace(reading, role="start")
    counts_moves = move_cost is not None or max_moves is not None
    if is_layout_table(start, instance, of_start):
        instance = with_those_in_layout(start, instance, of_start)
        start = read_layout(start, instance, of_start)
    elif is_path(start):
        start = _start_in(Path(start), instance, counts_moves, of_start)
    order = instance.as_read.facility_order
    move_cost = read_amounts(move_cost, sides(instance)[0], order, for_role(reading, "move_cost", instance))
    reading.close(("start", "move_cost"))

    changes = {key: value for key, value in (("move_cost", move_cost), ("max_moves", max_moves)) if value is not None}
    if counts_moves and start is not None:
        changes["present"] = start
    read = reading.account.as_data()
    if changes or any(read.values()):
        instance = with_changes(instance, **changes)
        instance.provenance = {key: [*instance.provenance[key], *read[key]] for key in read}
    return instance, start


def _start_in(path: Path, instance: Instance, counts_moves: bool, reading: Reading) -> Array:
    """Return the layout in a solution file or a result file."""
    solution = _solution_in(path, instance, reading)
    if solution.others and counts_moves:
        raise InputError(f"{path}: holds several layouts, but moves count from one; keep only the present one")
    if solution.inverted:
        reading.account.add_input("start", str(path), "the facility at each location, as its stated cost shows")
    if not solution.matches:
        what = f"its stated cost {solution.stated_cost}, since here it costs {solution.cost}"
        reading.account.leave_out(str(path), what, might_be_data=True)
    return solution.permutation


def _is_result_file(path: Path) -> bool:
    if not path.is_file() or not os.access(path, os.R_OK):
        return False
    with open(path, "rb") as file:
        return file.read(4) == HDF5_SIGNATURE


def _relabelled(permutation: Array, old: Instance, new: Instance, source: str, reading: Reading) -> Array:
    """Return a layout of one instance for another, whose facilities and locations may stand in another order."""
    if len(old.flows) != len(new.flows) or (old.n != new.n and not (old.locations and new.locations)):
        raise InputError(f"{source}: holds a result of size {old.n}, but {new.name} has {new.n}")
    if old.facilities and new.facilities:
        permutation = permutation[matching_order(new.facilities, old.facilities, f"{source}: the facility", "facility")]
    elif new.facilities:
        positions = positions_of_unlabelled(new.facilities, new.as_read.facility_order, source, reading)
        permutation = permutation[np.argsort(positions)]
    was, now = _names_of_locations(old, new)
    if was and now:
        return np.array(matching_order([was[k] for k in permutation], now, f"{source}: the location", "location"))
    if now:
        return positions_of_unlabelled(now, new.as_read.location_order, source, reading)[permutation]
    return permutation


def _names_of_locations(old: Instance, new: Instance) -> tuple[Sequence[str] | None, Sequence[str] | None]:
    """Return the labels of both. Where one has none, the same points in any order serve as labels."""
    have_points = isinstance(old.geometry, Coordinates) and isinstance(new.geometry, Coordinates)
    if have_points and not (old.locations and new.locations):
        was, now = (tuple(map(str, (each.geometry.points + 0.0).tolist())) for each in (old, new))  # type: ignore[union-attr]
        if len(set(was) & set(now)) == new.n:
            return was, now
    return old.locations, new.locations
