"""QAPLIB's solution files."""

import os

from qap_mpi.io.writers.atomic import save
from qap_mpi.matrices.basics import Array, Cost


def from_one(permutation: Array) -> str:
    return " ".join(str(location + 1) for location in permutation.tolist())


def write_solution(path: str | os.PathLike[str], permutation: Array, cost: Cost, replace: bool) -> None:
    save(path, f"{len(permutation)} {cost}\n{from_one(permutation)}\n", replace)
