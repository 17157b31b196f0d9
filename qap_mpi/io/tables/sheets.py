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

_MOST_SHEETS_OFFERED = 4  # every way to give them the roles is a choice, and a long list would not be read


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
    taken = (*asked.values(), reading.unit_costs_part)
    free = {name: part for name, part in parts.items() if name not in taken}
    found = {role: asked[role] or _named(free, own) for role, own in readings.items()}

    visible = _visible(parts)
    missing = [role for role in ("flow", "distance") if found[role] is None]
    if missing and len(visible) == 1:
        if reading.table_options.keys() >= {"flow_range", "distance_range"}:
            return dict.fromkeys(("flow", "distance"), visible[0])
        parts[visible[0]].decode(reading)  # it may have a fault that no option mends
        raise InputError(f"{path}: holds one matrix; give it with --flow, and add --distance or --coordinates")
    if missing:
        spare = [name for name in _visible(free) if name not in found.values()]
        found |= _remaining_sheets(path, parts, missing, spare, reading)

    _check_for_ambiguous_names(path, parts, found, asked)
    chosen = {role: name for role, name in found.items() if name is not None}
    reading.account.divide(str(path), chosen.values(), parts, was_chosen=any(asked.values()))
    return chosen


def _check_for_ambiguous_names(
    path: Path, parts: Parts, found: dict[str, str | None], asked: dict[str, str | None]
) -> None:
    """Refuse a part whose name fits two roles, unless options have asked for it."""
    if found["flow"] == found["distance"] and not (asked["flow"] and asked["distance"]):
        raise InputError(f"{path}: its part {found['flow']} is named after both the flows and the distances")

    # Beside A and B, C is the linear term. Beside other names it may stand for the unit costs.
    linear = found["linear"]
    if linear in ("C", "c") and parts[linear].is_sheet and not asked["linear"] and found["flow"] not in ("A", "a"):
        choices = [Choice("a linear term", {"linear_sheet": linear}), Choice("unit costs", {"unit_costs": linear})]
        raise Refusal(str(path), f"the sheet {linear} could hold costs by facility and location, or by flow", choices)


def _remaining_sheets(
    path: Path, parts: Parts, roles: list[str], spare: list[str], reading: Reading
) -> dict[str, str | None]:
    """Return the sheets for the roles that no name settles, if only one way remains."""
    has_one_for_each_role = len(spare) == len(roles)
    if has_one_for_each_role and parts[spare[0]].is_sheet:
        with_axes = [name for name in spare if _holds_coordinates(parts, name, reading)]
        if len(roles) == 1 or len(with_axes) == 1:
            # Coordinates give the distances, which are the last role.
            others = [name for name in spare if name not in with_axes]
            return dict(zip(roles, others + with_axes, strict=True))

    choices = []
    for names in permutations(spare[:_MOST_SHEETS_OFFERED], len(roles)):
        pairs = list(zip(roles, names, strict=True))
        description = " and ".join(f"{role}s in {name}" for role, name in pairs)
        options = {f"{role}_sheet": name for role, name in pairs}
        choices.append(Choice(description, options))

    cause = f"needs parts named A and B (or flow and distance), but has {', '.join(parts) or 'none'}"
    if has_one_for_each_role:
        raise Refusal(str(path), cause, choices)
    raise Misfit(str(path), cause, choices)


def _holds_coordinates(parts: Parts, name: str, reading: Reading) -> bool:
    """Return whether the part is a sheet whose header names axes, such as x and y."""
    own = reading.apart()
    sheet = parts[name].decode(own)
    return isinstance(sheet, Sheet) and headers.axis_columns(table_within(sheet, own).row(0)) is not None


def _visible(parts: Parts) -> list[str]:
    """Return the names of the parts that the file does not hide."""
    return [name for name, part in parts.items() if part.is_shown]


def _asked_for(path: Path, parts: Parts, reading: Reading) -> str | None:
    """Return the part that the option gives by its name, or by its number from 1."""
    if list(parts) == [""] or reading.get("sheet") is None:
        return None
    wanted = str(reading.use("sheet"))
    if wanted in parts:
        return wanted

    by_number = {str(number): name for number, name in enumerate(parts, 1)}
    by_name = {name.casefold(): name for name in parts}
    found = by_name.get(wanted.casefold()) or by_number.get(wanted)
    if found is None:
        hint = suggestion(wanted, parts) or f"; it has {', '.join(parts)}"
        raise InputError(f"{path}: has no part called {wanted!r}{hint}")
    return found


def _named(parts: Parts, reading: Reading) -> str | None:
    """Return the visible part that is named after the role."""
    names = _visible(parts)
    for word in _words_for_role(reading):
        found = headers.find(word, names)
        if found is not None:
            return names[found]
    return None


def _words_for_role(reading: Reading) -> tuple[str, ...]:
    """Return the words after which the role's part may be named, the preferred one first."""
    if reading.role == "distance":
        if reading.get("format") == "coordinates":
            return ("coordinates", "locations")
        if reading.get("format") == "links":
            return ("links", "distance")
        return ("distance", "coordinates", "locations")
    if reading.name == "unit_costs":
        return (reading.name,)
    return (reading.name, reading.role)
