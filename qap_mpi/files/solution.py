"""Solution files: the size, the cost and a permutation, of which only the last is always there."""

import math
import os
from pathlib import Path
from typing import NamedTuple

import numpy as np

from qap_mpi.errors import InputError
from qap_mpi.files.atomic import save
from qap_mpi.files.number_list import NumberList
from qap_mpi.files.source import HDF5_SIGNATURE, HEAD_BYTES, Reading, decode, read_bytes
from qap_mpi.model.instance import Array, Cost, Instance, is_real


class Solution(NamedTuple):
    permutation: Array
    cost: Cost  # recomputed
    stated_cost: Cost | None
    from_zero: bool = False
    inverted: bool = False  # the file lists the facility at each location

    @property
    def matches(self) -> bool:
        if self.stated_cost is None or isinstance(self.cost, int):
            return self.stated_cost in (None, self.cost)
        return math.isclose(self.cost, self.stated_cost, rel_tol=1e-9)


def read_solution(path: Path, instance: Instance, reading: Reading) -> Solution:
    numbers = NumberList(decode(read_bytes(path, lambda _: HEAD_BYTES), str(path), reading), str(path), reading)
    size, values = len(instance.A), numbers.values
    first = len(values) - size
    numbers.allow_titles_before({0, 1, 2})
    if first not in (0, 1, 2) or (first == 2 and values[0] != size):
        raise InputError(
            f"{numbers.place(len(values))}: {len(values)} numbers do not fit {instance.name}: "
            f"a solution has its size ({size}), its cost and {size} locations"
        )
    permutation, from_zero = _permutation(numbers, first, instance.n)
    cost = instance.cost(permutation)
    stated = values[first - 1].item() if first == 2 or (first == 1 and values[0] != size) else None
    if stated is not None and not is_real(instance) and stated == int(stated):
        stated = int(stated)
    solution = Solution(permutation, cost, stated, from_zero)
    if not solution.matches and size == instance.n:
        inverse = np.argsort(permutation)
        if (other := Solution(inverse, instance.cost(inverse), stated, from_zero, inverted=True)).matches:
            return other
    return solution


def _permutation(numbers: NumberList, first: int, locations: int) -> tuple[Array, bool]:
    listed = numbers.values[first:]
    base = 0 if (listed == 0).any() else 1
    seen = set()
    for index, value in enumerate(listed.tolist(), first):
        if value != int(value) or not base <= value < base + locations:
            raise InputError(
                f"{numbers.place(index)}: {value:.15g} is not a location from {base} to {base + locations - 1}"
                + ("; is the file truncated?" if index < 2 else "")
            )
        if value in seen:
            raise InputError(f"{numbers.place(index)}: location {int(value)} is listed twice")
        seen.add(value)
    return listed.astype(np.int64) - base, base == 0


def is_result_file(path: Path) -> bool:
    if not path.is_file() or not os.access(path, os.R_OK):
        return False
    with open(path, "rb") as file:
        return file.read(4) == HDF5_SIGNATURE


def from_one(permutation: Array) -> str:
    return " ".join(str(location + 1) for location in permutation.tolist())


def write_solution(path: str | os.PathLike[str], permutation: Array, cost: Cost, replace: bool) -> None:
    save(path, f"{len(permutation)} {cost}\n{from_one(permutation)}\n", replace)
