"""The layout that a file already holds, which an export must not replace by a worse one."""

from pathlib import Path

from qap_mpi.errors import InputError
from qap_mpi.io.loading.layouts import is_layout_table, read_layout
from qap_mpi.io.loading.solution import read_solution
from qap_mpi.io.options import Reading
from qap_mpi.model.labelled.instance import Instance
from qap_mpi.model.labelled.layouts import broken_rules
from qap_mpi.model.matrices.basics import Array, Cost
from qap_mpi.model.problem import sense
from qap_mpi.text import cost_text


def layout_in(path: Path, instance: Instance) -> Array | None:
    """Return the layout of the instance that a table or solution file holds, or None if it holds none."""
    if not path.is_file():
        return None
    reading = Reading().apart()
    try:
        if is_layout_table(path, instance, reading):
            return read_layout(path, instance, reading)
        solution = read_solution(path, instance, reading)
    except InputError:
        return None
    # One that states another cost belongs to another instance of this size.
    return solution.permutation if solution.matches else None


def better_cost_in(path: Path, instance: Instance, cost: Cost) -> Cost | None:
    """Return the cost of the file's layout, if that keeps the rules and is better than this cost."""
    layout = layout_in(path, instance)
    if layout is None or broken_rules(instance, layout):
        return None
    earlier_cost = instance.cost(layout)
    sign = sense(instance.maximize)
    return earlier_cost if sign * earlier_cost < sign * cost else None


def kept_text(path: Path, cost: Cost, option: str) -> str:
    """Return the note on a file that was not replaced."""
    return f"{path}: is kept, since it holds a better solution, of cost {cost_text(cost)}; {option} replaces it"
