"""A list with a row for each location: its coordinates, and perhaps its name."""

from functools import partial

import numpy as np

from qap_mpi.errors import InputError
from qap_mpi.io import headers
from qap_mpi.io.account import lines_of
from qap_mpi.io.labels import counts_up, is_whole, labels_in
from qap_mpi.io.options import Reading
from qap_mpi.io.sheet import DASH, NUMBER, Sheet
from qap_mpi.io.table import Table, from_coordinates
from qap_mpi.io.tables import columns, site_columns
from qap_mpi.io.tables.proposal import Declined, Evidence, Proposal
from qap_mpi.matrices.basics import first_true


def propose_sites(table: Sheet, reading: Reading) -> Proposal:
    top, read = table.row(0), partial(_read, table, reading)
    axes = None if table.cells.graph else headers.axis_columns(top)
    if reading.role == "flow":
        if axes and table[1:].wordy[0] and 0 not in axes and not headers.edge_columns(top):
            raise Declined(f"{table.source}: holds coordinates; give it with --coordinates", Evidence.HEADER)
        raise Declined
    if reading.get("format") == "coordinates":
        return Proposal("coordinates", "coordinates", Evidence.OPTION, read)
    if axes and not table[1:].wordy[axes].any():
        return Proposal("coordinates", "coordinates", Evidence.HINT if reading.get("labels") else Evidence.HEADER, read)
    is_narrow = table.width <= 4 and table.width < len(table)
    raise Declined(hint="; if it holds coordinates, give it with --coordinates" * is_narrow)


def _read(table: Sheet, reading: Reading) -> Table:
    if table.cells.graph is not None:
        raise InputError(f"{table.source}: holds a graph, not coordinates; give it with --distance")
    option, has_header = reading.get("labels"), table.cells.has_header
    has_header = NUMBER not in table[0].kinds[0, -2:] if has_header is None else has_header
    has_header = (has_header if option is None else option in ("columns", "both")) or columns.is_chosen_by_name(reading)
    body, names = table[int(has_header) :], [""] * table.width
    if not len(body):
        raise InputError(f"{table.source}: holds labels but no numbers")
    if has_header:
        written = table[0].widths[0]
        names = names[written:] + table.row(0)[:written]  # R leaves out the corner
        reading.account.use_header(table[0], names)
    if not (has_header and written == table.width) and (row := first_true(body.widths != body.widths[0])) is not None:
        raise InputError(f"{body.place(row)}: the row has {body.widths[row]} entries, unlike the first")
    floor, capacity = site_columns.floor_column(names), site_columns.capacity_column(body, names, reading)
    if reading.get("columns"):
        label, axes = _chosen(table, body, names, [floor, capacity], reading)
    else:
        label, axes = _found(body, names, [floor, capacity], reading)
    may_have_totals = len(body) > 1 and reading.get("totals") != "keep"
    if may_have_totals and label is not None and headers.is_total(body.row(-1)[label]):
        note = None if reading.get("totals") else f"; {reading.advice('totals', 'keep')} makes it a location"
        reading.account.pass_over(body[-1], f"the totals, {lines_of(body[-1])}", note)
        body = body[:-1]
    roles = dict(zip("xyz", axes, strict=False)) | ({} if label is None else {"name": label})
    roles |= {role: i for role, i in (("floor", floor), ("capacity", capacity)) if i is not None and i not in axes}
    reading.account.use(body[:, list(roles.values())])
    labels, blank = None if label is None else labels_in(body[:, label]), body[:, axes].kinds <= DASH
    if not reading.says_empty_is_zero:
        body[:, axes].check_filled()
    points = body[:, axes].numbers(reading.get("decimal"), blank)
    known = {} if capacity is None else {"capacity": site_columns.capacities(body[:, capacity], reading)}
    if floor is not None and "floor" in roles:
        known["floors"] = site_columns.floor_names(body[:, floor])
        points = site_columns.with_heights(points, body[:, floor], names[floor], reading)
    sites = from_coordinates(points, labels, reading.use("metric"), table.source)
    return sites._replace(roles={role: columns.name_of(body, names, i) for role, i in roles.items()}, sites=known)


def _chosen(
    table: Sheet, body: Sheet, names: list[str], others: list[int | None], reading: Reading
) -> tuple[int | None, list[int]]:
    chosen = columns.chosen_columns(table, ("x", "y", "z", "name"), reading)
    axes = [chosen[axis] for axis in "xyz" if axis in chosen]
    label = chosen.get("name", _label_column(body, names, [*axes, *others]))
    for column in set(range(body.width)) - {*axes, label, *others}:
        reading.account.pass_over(body[:, column], columns.name_of(body, names, column))
    return label, axes


def _label_column(body: Sheet, names: list[str], axes: list[int | None]) -> int | None:
    named = headers.find("name", ["" if i in axes else name for i, name in enumerate(names)])
    return named if named is not None else next((i for i in range(body.width) if i not in axes and body.wordy[i]), None)


def _found(body: Sheet, names: list[str], others: list[int | None], reading: Reading) -> tuple[int | None, list[int]]:
    axes = headers.axis_columns(names) or []
    if not axes and headers.is_geographic(names):
        raise InputError(f"{body.source}: holds degrees, which are no lengths; project them to x and y first")
    label = _label_column(body, names, [*axes, *others])
    if label is None and 0 not in (*axes, *others) and _has_numbers_as_labels(body, names, bool(axes), reading):
        label = 0
    numeric = [i for i in np.flatnonzero(~body.wordy & body.kinds.any(axis=0)).tolist() if i not in (label, *others)]
    axes = axes or [i for i in numeric if not headers.quantity(names[i]) and (i or names[0] or not any(names))]
    if not (1 if reading.is_object else 2) <= len(axes) <= 3:
        raise InputError(
            f"{body.source}: has {len(axes)} columns of numbers; coordinates need two or three, a header that "
            f"names x, y and perhaps z, or {reading.flag('columns', 'X,Y')}"
        )
    if len(axes) == 3 and names[axes[2]] and not headers.axis_columns(names):
        advice = columns.advice_for(body, names, axes[:2], reading)
        reading.note(f"{body.source}: took {names[axes[2]]} as a third coordinate; {advice} leaves it out")
    return label, axes


def _has_numbers_as_labels(body: Sheet, names: list[str], axes_are_named: bool, reading: Reading) -> bool:
    """In the first column."""
    if (option := reading.get("labels")) is not None:
        return option in ("rows", "both")
    if body.cells.has_header is not None and (body.cells.has_stub or not axes_are_named):
        return bool(body.cells.has_stub)
    cells = body.column(0)
    if axes_are_named or body.width == 4 or (any(names) and not names[0]):
        return len(set(cells)) == len(cells) and all(map(is_whole, cells))
    if body.width == 3:
        taken, other, value = ("labels", "x", "none") if counts_up(cells) else ("x", "labels", "rows")
        value = {"none": "columns", "rows": "both"}[value] if any(names) else value
        advice = reading.advice("labels", value)
        reading.note(f"{body.source}: took the first column as {taken}; {advice} makes it {other}")
    return body.width == 3 and counts_up(cells)
