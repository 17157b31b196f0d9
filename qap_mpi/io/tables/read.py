"""The table that a file or object holds for a role: flow, distance or linear."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from qap_mpi.errors import InputError, suggestion
from qap_mpi.io import headers
from qap_mpi.io.formats.containers import decoded_file
from qap_mpi.io.formats.objects import decoded_object
from qap_mpi.io.formats.parts import Parts
from qap_mpi.io.options import ROLES, Reading
from qap_mpi.io.sheet import Column, Sheet
from qap_mpi.io.table import Links, Table, from_coordinates, not_square
from qap_mpi.io.tables.advice import read_with_advice
from qap_mpi.io.tables.choose import chosen_table
from qap_mpi.io.tables.links import from_links
from qap_mpi.io.tables.simple_graphs import as_simple_graph
from qap_mpi.matrices.basics import Array, stack_advice
from qap_mpi.matrices.geometry import Topology


def read_table(given: Any, name: str, reading: Reading) -> Table:
    """From a path, or from a DataFrame, graph or array that messages call `name`."""
    if not isinstance(given, str | os.PathLike):
        reading = replace(reading, is_object=True)
        return read_with_advice(lambda own: _table(decoded_object(given, name, own), name, own), reading)
    parts = decoded_file(path := Path(given), reading)
    return _read_part(path, parts, _only_part(path, parts, reading), reading)


def read_sheet(path: Path, reading: Reading) -> Sheet | Table:
    """Its cells, for a role that none of the forms here has."""
    parts = decoded_file(path, reading)
    reading.account.use_parts(str(path), parts, [name := _only_part(path, parts, reading)], was_chosen=False)
    return parts[name].decode(reading)


def _only_part(path: Path, parts: Parts, reading: Reading) -> str:
    visible = [name for name, part in parts.items() if part.is_shown]
    found = _asked_for(path, parts, reading) or _named(parts, reading) or (visible[0] if len(visible) == 1 else None)
    if found is None:
        raise InputError(
            f"{path}: needs just one table, or one named {reading.role}, but has {', '.join(parts) or 'none'}"
            + f"; choose with {reading.flag('sheet', 'NAME')}" * (bool(parts) and reading.role in ROLES)
        )
    return found


def read_locations(distance: Any, coordinates: Any, topology: str | None, name: str, reading: Reading) -> Table:
    """From the one of the three that is given."""
    if topology is not None:
        reading.account.add_input("distance", topology, "topology")
        return Table(Topology(str(topology)))
    if coordinates is None:
        return read_table(distance, name, replace(reading, role="distance"))
    if reading.distance_format not in (None, "coordinates"):
        raise InputError(f"{name}: --distance-format {reading.distance_format} goes with --distance, not --coordinates")
    return read_table(coordinates, name, replace(reading, role="distance", distance_format="coordinates"))


def read_tables(path: Path, reading: Reading) -> tuple[Table, Table, Table | None]:
    """A whole problem from one file: its flows, its distances and perhaps a linear term."""
    parts = decoded_file(path, reading)
    readings = [replace(reading, role=role, has_other_tables=True) for role in ROLES]
    asked = [_asked_for(path, parts, own) for own in readings]
    others = {name: part for name, part in parts.items() if name not in (*asked, reading.unit_costs_sheet)}
    flow, distance, linear = (name or _named(others, own) for name, own in zip(asked, readings, strict=True))
    visible = [name for name, part in parts.items() if part.is_shown]
    if len(visible) == 1 and (flow is None or distance is None):
        parts[visible[0]].decode(reading)  # it may have a fault that no option mends
        raise InputError(f"{path}: holds one matrix; give it with --flow, and add --distance or --coordinates")
    if len(visible) == 2 and linear is None and None in (flow, distance) and parts[visible[0]].is_sheet:
        spare = [name for name in visible if name not in (flow, distance)]
        flow, distance = flow or spare[0], distance or spare[-1]
        reading.note(f"{path}: took {flow} as the flows and {distance} as the locations; choose with --flow-sheet")
    if flow is None or distance is None or (flow == distance and not all(asked[:2])):
        raise InputError(
            f"{path}: needs parts named A and B (or flow and distance), but has {', '.join(parts) or 'none'}"
            + "; choose with --flow-sheet and --distance-sheet" * bool(parts)
        )
    if linear is not None and len(linear) == 1 and parts[linear].is_sheet and not asked[2]:
        reading.note(
            f"{path}: took the sheet {linear} as a linear term, the cost of each facility at each location; "
            f"if it holds the cost of each flow for a unit of distance, say --unit-costs {linear}"
        )
    if distance.upper() == "B" and not parts[distance].is_sheet and reading.distance_format is None:
        readings[1] = replace(readings[1], distance_format="matrix" if parts[distance].is_array else None)
    flows, distances = _read_part(path, parts, flow, readings[0]), _read_part(path, parts, distance, readings[1])
    return flows, distances, None if linear is None else _read_part(path, parts, linear, readings[2])


def _asked_for(path: Path, parts: Parts, reading: Reading) -> str | None:
    """By name, or by number from 1."""
    if list(parts) == [""] or (wanted := reading.use("sheet")) is None:
        return None
    choices = {str(i): name for i, name in enumerate(parts, 1)} | {name.casefold(): name for name in parts}
    if str(wanted) not in parts and str(wanted).casefold() not in choices:
        hint = suggestion(str(wanted), parts) or f"; it has {', '.join(parts)}"
        raise InputError(f"{path}: has no part called {wanted!r}{hint}")
    return str(wanted) if str(wanted) in parts else choices[str(wanted).casefold()]


def _named(parts: Parts, reading: Reading) -> str | None:
    names = [name for name, part in parts.items() if part.is_shown]
    roles = {"coordinates": ("coordinates", "locations"), "links": ("links", "distance")}.get(reading.get("format"))
    for role in roles or (("distance", "coordinates", "locations") if reading.role == "distance" else [reading.role]):
        if (found := headers.find(role, names)) is not None:
            return names[found]
    return None


def _read_part(path: Path, parts: Parts, name: str, reading: Reading) -> Table:
    reading.account.use_parts(str(path), parts, [name], was_chosen=reading.get("sheet") is not None)
    if reading.role == "distance" and not reading.distance_format and headers.find("coordinates", [name]) == 0:
        reading = replace(reading, distance_format="coordinates")
    source = f"{path}: {name}" if len(parts) > 1 else str(path)
    return read_with_advice(lambda own: _table(parts[name].decode(own), source, own), reading)


def _table(decoded: Sheet | Table, source: str, reading: Reading) -> Table:
    if reading.no_link is not None and not reading.reads_links and reading.role == "distance":
        reading = replace(reading, distance_format=reading.distance_format or "links")
    table = chosen_table(decoded, reading) if isinstance(decoded, Sheet) else decoded
    if isinstance(decoded, Table) and isinstance(table.values, np.ndarray) and table.rows is None:
        table = _from_array(table, source, reading)
    if isinstance(table.values, np.ndarray) and reading.get("format") == "links":
        rows, columns = np.nonzero(table.values if reading.no_link is None else np.isfinite(table.values))
        table = table._replace(values=Links(table.values.shape, rows, columns, table.values[rows, columns], "matrix"))
    if reading.is_match and reading.role != "linear":
        table = as_simple_graph(table, source, reading)
    elif isinstance(table.values, Links):
        if reading.get("format") == "coordinates":
            raise InputError(f"{source}: holds a graph or a sparse matrix, not coordinates; give it with --distance")
        table = from_links(table, source, reading)
    elif isinstance(table.values, np.ndarray) and reading.role == "distance" and not reading.maximize:
        _note_unlikely_distances(table.values, source, reading)
    is_settled = reading.role != "distance" or reading.maximize or reading.get("format") is not None
    if not is_settled and isinstance(table.values, np.ndarray) and (least := table.values.min()) < 0:
        advice = reading.advice("no_link", f"{least:g}")
        reading.note(f"{source}: took {least:g} as a distance; if it stands for no link, say {advice}")
    reading.account.add_input(reading.role, source, table.form, table.roles)
    return table


def _from_array(table: Table, source: str, reading: Reading) -> Table:
    values, option = table.values, reading.use("format")
    if values.ndim == 3 and reading.role == "flow" and reading.objective is not None:
        values = values[reading.chosen_objective(len(values), source)]
        table = table._replace(values=values, form=f"matrix {reading.objective} of {len(table.values)}")
    if values.ndim == 3:
        raise InputError(f"{source}: {stack_advice(values.shape)}")
    if values.dtype.kind not in "biuf" or not values.size or values.ndim != 2:
        raise InputError(f"{source}: must be a matrix of real numbers, but is {values.dtype} with shape {values.shape}")
    if option == "coordinates":
        return from_coordinates(values, table.rows, reading.use("metric"), source)
    may_be_a_list = option == "links" or (option is None and reading.reads_links and values.shape[1] in (2, 3))
    if option in ("edges", "pairs") or (may_be_a_list and len(values) != values.shape[1]) or reading.get("columns"):
        return chosen_table(Sheet.from_columns(source, [Column((), column) for column in values.T], False), reading)
    if len(values) != values.shape[1] and reading.role != "linear":
        raise InputError(not_square(source, len(values), values.shape[1]))
    return table


def _note_unlikely_distances(values: Array, source: str, reading: Reading) -> None:
    if reading.get("format") == "matrix":
        return
    above, below = (any(row[i + 1 :].any() for i, row in enumerate(matrix)) for matrix in (values, values.T))
    if above != below:
        reading.note(f"{source}: one triangle is all zeros, and was taken as it stands")
    elif len(values) <= 3 and values.diagonal().any() and not reading.is_object:
        reading.note(f"{source}: was read as a matrix; --coordinates reads it as coordinates")
    elif 0 < np.count_nonzero(values) < 0.6 * (values.size - len(values)):
        reading.note(
            f"{source}: many pairs of locations are at distance 0, and were taken so; "
            f"if only the linked ones have an entry, say {reading.advice('format', 'links')}"
        )
