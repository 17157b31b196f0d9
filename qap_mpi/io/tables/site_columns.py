"""The columns of floors and of capacities, in a list of sites."""

import numpy as np

from qap_mpi.errors import InputError, suggestion
from qap_mpi.io import headers
from qap_mpi.io.labels import as_label
from qap_mpi.io.options import Reading
from qap_mpi.io.sheet import NUMBER, Sheet
from qap_mpi.matrices.basics import Array, first_true
from qap_mpi.text import some


def floor_column(names: list[str]) -> int | None:
    """Floor area is none."""
    return headers.find("floor", [name if headers.quantity(name) is None else "" for name in names])


def capacity_column(body: Sheet, names: list[str], reading: Reading) -> int | None:
    wanted, plain = reading.capacity_column, [name.casefold() for name in names]
    if wanted is None and "capacity" in plain:
        meaning = "room at a location" if reading.has_sizes else "number of facilities that a location takes"
        reading.note(
            f"{body.source}: took the column capacity as the {meaning}; "
            "--capacity capacity confirms that, and --capacity 1 leaves it out"
        )
        return plain.index("capacity")
    if wanted and wanted.casefold() not in plain:
        hint = suggestion(wanted, names)
        raise InputError(f"--capacity {wanted}: is no number, no file, and no column of {body.source}{hint}")
    return plain.index(wanted.casefold()) if wanted else None


def capacities(column: Sheet, reading: Reading) -> Array:
    column.check_filled()
    values = column.numbers(reading.get("decimal"))[:, 0]
    if (row := first_true((values < 0) | ((values % 1 != 0) & (not reading.has_sizes)))) is not None:
        raise InputError(f"{column.place(row, 0)}: the capacity {values[row]} is no whole number from 0")
    return values


def floor_names(column: Sheet) -> Array:
    column.check_filled()
    return np.array([as_label(cell).removesuffix(".0").encode() for cell in column.column(0)])


def with_heights(points: Array, floors: Sheet, name: str, reading: Reading) -> Array:
    """A floor's number times the distance between floors, unless the points have a height or links give the way."""
    names, order = np.unique(floor_names(floors), return_inverse=True)
    if points.shape[1] == 3 or len(names) == 1 or reading.only_draws:
        return points
    if (distance := reading.use("floor_distance")) is None:
        raise InputError(
            f"{floors.source}: the column {name} holds {len(names)} floors; say how far one is from the next with "
            f"{reading.flag('floor_distance', 'D')}, or give the corridors and lifts with --links"
        )
    are_numbers = (floors.kinds == NUMBER).all()
    if not are_numbers and len(names) > 2:
        listed = some([floor.decode() for floor in names])
        raise InputError(f"{floors.source}: the order of the floors {listed} is not known; number them")
    return np.c_[points, float(distance) * (floors.numbers(reading.get("decimal"))[:, 0] if are_numbers else order)]
