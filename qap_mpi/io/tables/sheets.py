"""Which sheet, variable or key of a file holds the table of a role."""

from dataclasses import replace
from itertools import permutations
from pathlib import Path

from qap_mpi.errors import InputError, suggestion
from qap_mpi.io import headers
from qap_mpi.io.formats.containers import decoded_file
from qap_mpi.io.formats.parts import Parts
from qap_mpi.io.options import MATRIX_ROLES, Reading
from qap_mpi.io.refusal import Choice, Misfit, Refusal
from qap_mpi.io.sheet import Sheet
from qap_mpi.io.tables.extent import table_within


def parts_of(path: Path, reading: Reading) -> Parts:
    """Return the parts of a file, which is opened once however often it is read."""
    key = path, reading.encoding
    if key not in reading.files:
        reading.files[key] = decoded_file(path, reading)
    return reading.files[key]


def part_for_role(path: Path, parts: Parts, reading: Reading) -> str:
    """Return the part that an option names, or that is named after the role, or the only one."""
    visible = _visible(parts)
    found = _asked_for(path, parts, reading) or _named(parts, reading)
    if found is None and len(visible) == 1:
        found = visible[0]
    if found is None:
        choices = [reading.choice("that one", sheet=name) for name in visible or parts]
        cause = f"needs just one table, or one named {reading.name}, but has {', '.join(parts) or 'none'}"
        raise Misfit(str(path), cause, choices)
    reading.account.divide(str(path), [found], parts, was_chosen=reading.get("sheet") is not None)
    return found


def parts_of_problem(path: Path, parts: Parts, reading: Reading) -> dict[str, str]:
    """Return the parts of a whole problem by role: the flows, the distances and perhaps a linear term."""
    readings = {role: replace(reading, role=role) for role in MATRIX_ROLES}
    asked = {role: _asked_for(path, parts, own) for role, own in readings.items()}
    free = {name: part for name, part in parts.items() if name not in (*asked.values(), reading.unit_costs_part)}
    found = {role: asked[role] or _named(free, own) for role, own in readings.items()}
    visible = _visible(parts)
    missing = [role for role in ("flow", "distance") if found[role] is None]
    if len(visible) == 1 and missing and reading.table_options.keys() >= {"flow_range", "distance_range"}:
        return dict.fromkeys(("flow", "distance"), visible[0])
    if len(visible) == 1 and missing:
        parts[visible[0]].decode(reading)  # it may have a fault that no option mends
        raise InputError(f"{path}: holds one matrix; give it with --flow, and add --distance or --coordinates")
    if missing:
        spare = [name for name in _visible(free) if name not in found.values()]
        found |= _remaining_sheets(path, parts, missing, spare, reading)
    if found["flow"] == found["distance"] and not (asked["flow"] and asked["distance"]):
        raise InputError(f"{path}: its part {found['flow']} is named after both the flows and the distances")
    linear = found["linear"]
    if linear in ("C", "c") and parts[linear].is_sheet and not asked["linear"] and found["flow"] not in ("A", "a"):
        choices = [Choice("a linear term", {"linear_sheet": linear}), Choice("unit costs", {"unit_costs": linear})]
        raise Refusal(str(path), f"the sheet {linear} could hold costs by facility and location, or by flow", choices)
    chosen = {role: name for role, name in found.items() if name is not None}
    reading.account.divide(str(path), chosen.values(), parts, was_chosen=any(asked.values()))
    return chosen


def _remaining_sheets(
    path: Path, parts: Parts, roles: list[str], spare: list[str], reading: Reading
) -> dict[str, str | None]:
    """Return the sheets for the roles that no name settles, if only one way remains."""
    if len(spare) == len(roles) and parts[spare[0]].is_sheet:
        with_axes = [name for name in spare if _holds_coordinates(parts, name, reading)]
        if len(roles) == 1 or len(with_axes) == 1:
            return dict(zip(roles, sorted(spare, key=with_axes.__contains__), strict=True))
    choices = []
    for names in permutations(spare[:4], len(roles)):
        options = {f"{role}_sheet": name for role, name in zip(roles, names, strict=True)}
        choices.append(
            Choice(" and ".join(f"{role}s in {name}" for role, name in zip(roles, names, strict=True)), options)
        )
    cause = f"needs parts named A and B (or flow and distance), but has {', '.join(parts) or 'none'}"
    raise (Refusal if len(spare) == len(roles) else Misfit)(str(path), cause, choices)


def _holds_coordinates(parts: Parts, name: str, reading: Reading) -> bool:
    own = reading.apart()
    sheet = parts[name].decode(own)
    return isinstance(sheet, Sheet) and headers.axis_columns(table_within(sheet, own).row(0)) is not None


def _visible(parts: Parts) -> list[str]:
    return [name for name, part in parts.items() if part.is_shown]


def _asked_for(path: Path, parts: Parts, reading: Reading) -> str | None:
    """Return the part that the option gives by its name, or by its number from 1."""
    if list(parts) == [""] or reading.get("sheet") is None:
        return None
    wanted = str(reading.use("sheet"))
    by_number = {str(number): name for number, name in enumerate(parts, 1)}
    by_name = {name.casefold(): name for name in parts}
    if wanted in parts:
        return wanted
    found = by_name.get(wanted.casefold()) or by_number.get(wanted)
    if found is None:
        hint = suggestion(wanted, parts) or f"; it has {', '.join(parts)}"
        raise InputError(f"{path}: has no part called {wanted!r}{hint}")
    return found


def _named(parts: Parts, reading: Reading) -> str | None:
    """Return the visible part that is named after the role."""
    names = _visible(parts)
    words: tuple[str, ...] = (reading.name, reading.role)
    if reading.role == "distance":
        by_format = {"coordinates": ("coordinates", "locations"), "links": ("links", "distance")}
        words = by_format.get(reading.get("format"), ("distance", "coordinates", "locations"))
    elif reading.name == "unit_costs":
        words = (reading.name,)
    for word in words:
        found = headers.find(word, names)
        if found is not None:
            return names[found]
    return None
