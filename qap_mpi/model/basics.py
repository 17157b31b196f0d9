"""The types and the size limit that all else builds on."""

from typing import Any, TypeAlias

from numpy.typing import NDArray

from qap_mpi.errors import InputError

Cost: TypeAlias = int | float
Array: TypeAlias = NDArray[Any]

MAX_SIZE = 5000


def check_size(n: int, what: str, at_least: bool = False) -> None:
    if n > MAX_SIZE:
        raise InputError(f"{what}: {'the size' if at_least else f'size {n}'} is past the limit of n = {MAX_SIZE}")
