"""QAPLIB's solution files."""

import os

from qap_mpi.io.writers.atomic import save
from qap_mpi.model.matrices.basics import Array, Cost


def from_one(permutation: Array) -> str:
    """Return the locations as people count them, from 1."""
    return " ".join(str(location + 1) for location in permutation.tolist())


def solution_text(permutation: Array, cost: Cost) -> str:
    return f"{len(permutation)} {cost}\n{from_one(permutation)}\n"


def write_solution(path: str | os.PathLike[str], permutation: Array, cost: Cost, replace: bool) -> None:
    save(path, solution_text(permutation, cost), replace)
