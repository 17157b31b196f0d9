"""The generate command: a test instance in QAPLIB's format."""

from argparse import Namespace
from pathlib import Path

from qap_mpi.errors import InputError
from qap_mpi.io.qaplib import format_qaplib
from qap_mpi.io.writers.atomic import check_writable, save
from qap_mpi.io.writers.solution import write_solution
from qap_mpi.model.labelled import generators
from qap_mpi.model.matrices.basics import check_size

_LARGEST_SEED = 2**31 - 2  # of Schrage's generator


def main(arguments: Namespace) -> int:
    _check(arguments)
    path = Path(arguments.output or f"{arguments.kind}{arguments.n}.dat")
    check_writable(path, arguments.force)

    if arguments.kind == "uniform":
        instance = generators.uniform(arguments.n, arguments.seed)
    elif arguments.kind == "grid":
        instance = generators.grid(arguments.n, arguments.seed, arguments.columns)
    else:
        instance, optimum = generators.planted(arguments.n, arguments.seed)
        solution_path = _solution_beside(path)
        write_solution(solution_path, optimum, instance.cost(optimum), arguments.force)
        print(f"wrote {solution_path}: the optimum is {instance.cost(optimum)}")

    save(path, format_qaplib(instance), arguments.force)
    print(f"wrote {path}")
    return 0


def _check(arguments: Namespace) -> None:
    if arguments.n < 1:
        raise InputError(f"the size is {arguments.n}, but must be at least 1")
    check_size(arguments.n, "generate")
    if not 1 <= arguments.seed <= _LARGEST_SEED:
        raise InputError(f"--seed is {arguments.seed}, but must be from 1 to {_LARGEST_SEED}")
    if arguments.columns is not None and (arguments.kind != "grid" or arguments.columns < 1):
        raise InputError("--columns applies only to a grid, and must be at least 1")


def _solution_beside(path: Path) -> Path:
    if path.suffix == ".sln":  # the instance has taken that name itself
        return path.with_name(f"{path.name}.sln")
    return path.with_suffix(".sln")
