"""The generate command."""

from argparse import Namespace
from pathlib import Path

from qap_mpi.errors import InputError
from qap_mpi.io.loading.qaplib import format_qaplib
from qap_mpi.io.writers.atomic import check_writable, save
from qap_mpi.io.writers.solution import write_solution
from qap_mpi.labelled import generators
from qap_mpi.matrices.basics import check_size


def main(arguments: Namespace) -> int:
    n, seed, columns = arguments.n, arguments.seed, arguments.columns
    if n < 1:
        raise InputError(f"the size is {n}, but must be at least 1")
    check_size(n, "generate")
    if not 1 <= seed <= 2**31 - 2:
        raise InputError(f"--seed is {seed}, but must be from 1 to {2**31 - 2}")
    if columns is not None and (arguments.kind != "grid" or columns < 1):
        raise InputError("--columns applies only to a grid, and must be at least 1")
    path = Path(arguments.output or f"{arguments.kind}{n}.dat")
    check_writable(path, arguments.force)
    if arguments.kind == "planted":
        solution_path = path.with_name(path.name + ".sln") if path.suffix == ".sln" else path.with_suffix(".sln")
        instance, optimum = generators.planted(n, seed)
        write_solution(solution_path, optimum, instance.cost(optimum), arguments.force)
        print(f"wrote {solution_path}: the optimum is {instance.cost(optimum)}")
    else:
        instance = generators.grid(n, seed, columns) if arguments.kind == "grid" else generators.uniform(n, seed)
    save(path, format_qaplib(instance), arguments.force)
    print(f"wrote {path}")
    return 0
