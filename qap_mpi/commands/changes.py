"""What a layout's cost is made of, and how it compares with the start, as `run` and `verify` say it."""

from typing import Any

from qap_mpi.model import claims
from qap_mpi.model.labelled.instance import Instance
from qap_mpi.model.labelled.layouts import cost_parts
from qap_mpi.model.matrices.basics import Array, Cost
from qap_mpi.text import cost_text


def change(instance: Instance, layout: Array, start: Array | None) -> dict[str, Any]:
    """Return the figures for JSON. Those that compare are None without a start."""
    figures: dict[str, Any] = {"cost_parts": cost_parts(instance, layout)}
    if start is None:
        return figures | {"start_cost": None, "saving": None, "moves": None}
    return figures | {
        "start_cost": instance.cost(start),
        "saving": claims.saving(instance, start, layout),
        "moves": int((start != layout).sum()),
    }


def change_facts(instance: Instance, layout: Array, start: Array | None) -> dict[str, object]:
    """Return the lines of a summary that apply, by their headings."""
    lines: dict[str, object] = {}
    rules = instance.rules
    if instance.linear is not None or rules.move_cost is not None or rules.term_flows is not None:
        parts = cost_parts(instance, layout)
        lines["of which"] = ", ".join(f"{_name_of_part(part)} {cost_text(cost)}" for part, cost in parts.items())
    if start is None:
        return lines

    before = instance.cost(start)
    saving = saving_text(claims.saving(instance, start, layout), before)
    lines["saving"] = f"{saving} over the starting layout, which costs {cost_text(before)}"
    moves = str((start != layout).sum())
    if rules.max_moves is not None:
        moves += f", of at most {rules.max_moves}"
    lines["moves"] = moves
    return lines


def saving_text(saving: Cost, before: Cost) -> str:
    if before == 0:
        return cost_text(saving)
    return f"{cost_text(saving)} ({100 * saving / abs(before):.3g}%)"


def _name_of_part(part: str) -> str:
    if part == "linear":
        return "linear term"
    return part.replace("_", " ")
