"""The rules as users give them, by position or by label, checked."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from qap_mpi.errors import InputError
from qap_mpi.io.formats.objects import is_series
from qap_mpi.labelled.permutations import Side, as_layout, as_pairs, by_item
from qap_mpi.matrices.basics import Array, first_true
from qap_mpi.model.problem import Rules


def as_capacity(given: Any, locations: Side, has_sizes: bool) -> Array | None:
    """None if every location takes one."""
    if given is None:
        if has_sizes:
            raise InputError("sizes need the capacity of the locations (--capacity)")
        return None
    capacity = by_item(given, locations, "capacity")
    if (k := first_true((capacity < 0) | (((capacity % 1 != 0) | (capacity > 2**31)) & (not has_sizes)))) is not None:
        whose = f" of {locations.name(k)}" if np.ndim(given) or hasattr(given, "items") else ""
        wanted = "a number" if has_sizes else "a whole number"
        raise InputError(f"the capacity{whose} is {capacity[k]}, but must be {wanted} from 0")
    return capacity if has_sizes else None if (capacity == 1).all() else capacity.astype(np.int64)


def room_rules(sides: tuple[Side, Side], capacity: Any, sizes: Any, one_each: bool | None) -> Rules:
    if one_each and sizes is None:
        raise InputError("one facility to a location that it must fit needs their sizes (--size)")
    if sizes is not None and (sizes := by_item(sizes, sides[0], "size")).min() < 0:
        raise InputError(f"the size of {sides[0].name(int(sizes.argmin()))} is negative")
    if sizes is not None and (sizes % 1 == 0).all() and sizes.sum(dtype=float) > 2**36:
        raise InputError(f"the sizes add up to {sizes.sum(dtype=float):.3g}, past 2^36; give them in a larger unit")
    return Rules(as_capacity(capacity, sides[1], sizes is not None), sizes=sizes, one_each=bool(one_each) or None)


def with_moving(rules: Rules, sides: tuple[Side, Side], present: Any, move_cost: Any, max_moves: Any) -> Rules:
    if present is None and (move_cost is not None or max_moves is not None):
        raise InputError("a cost of moving, or a limit on the moves, needs the layout to start from (--start)")
    if present is not None and move_cost is None and max_moves is None:
        present = None
    if present is not None:
        present = as_layout(present, sides, rules.places, "the starting solution")
    if move_cost is not None and (move_cost := by_item(move_cost, sides[0], "cost of moving")).min() < 0:
        raise InputError(f"the cost of moving {sides[0].name(int(move_cost.argmin()))} is negative")
    if max_moves is not None:
        if isinstance(max_moves, bool) or not str(max_moves).isdecimal():
            raise InputError(f"the most moves is {max_moves!r}, but must be a whole number from 0")
        max_moves = min(int(max_moves), sides[0].count)
    return replace(rules, present=present, move_cost=move_cost, max_moves=max_moves)


def as_pair_rules(given: Any, facilities: Side, name: str) -> Array | None:
    """From rows of two facilities and a distance, which `apart` may leave out."""
    listed = () if given is None else given
    if not (rows := [[*row, np.nan][:3] if np.ndim(row) == 1 and len(row) in (2, 3) else None for row in listed]):
        return None
    try:
        firsts, seconds, lengths = zip(*rows, strict=True)
        distances = np.array(lengths, float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must list rows of two facilities and a distance") from None
    is_by_label = any(isinstance(x, str) for x in (*firsts, *seconds))
    side = facilities if is_by_label else Side(facilities.noun, facilities.count)  # numbers alone are positions
    rules = np.c_[side.find(firsts, name), side.find(seconds, name), distances]
    lacks_distance = np.isinf(distances) | (np.isnan(distances) & (name == "near"))
    if (i := first_true((rules[:, 0] == rules[:, 1]) | lacks_distance)) is not None:
        pair = ",".join(facilities.name(int(x)) for x in rules[i, :2])
        raise InputError(f"{name} {pair}: needs two different facilities, and a finite distance")
    return rules


def rule_arguments(given: Mapping[str, Any]) -> dict[str, Any]:
    """The fields of `Rules` as `Instance` takes them."""
    arguments = {name: value for name, value in given.items() if not name.startswith("term_")}
    if given.get("term_flows") is not None:
        arguments["terms"] = list(zip(given["term_flows"], given["term_distances"], strict=True))
    return arguments


def as_forbidden(given: Any, sides: tuple[Side, Side], what: str = "the list of forbidden pairs") -> Array:
    """A mapping may give a facility a list of locations."""
    if is_series(given):
        given = given.explode()
    elif hasattr(given, "items"):
        listed = {key: value if isinstance(value, list | tuple | set) else [value] for key, value in given.items()}
        given = [(facility, location) for facility, locations in listed.items() for location in locations]
    return as_pairs(given, sides, what)
