"""A list with a row for each location: its coordinates, and perhaps its name, floor and capacity."""

import numpy as np

from qap_mpi.errors import InputError, suggestion
from qap_mpi.io import headers
from qap_mpi.io.labels import as_label, counts_up, is_a_count, is_whole, labels_in
from qap_mpi.io.options import Reading
from qap_mpi.io.refusal import Choice, Misfit, Refusal
from qap_mpi.io.sheet import DASH, NUMBER, Sheet
from qap_mpi.io.table import Table, from_coordinates
from qap_mpi.io.tables.cells import numbers_in
from qap_mpi.io.tables.extent import header_of
from qap_mpi.io.tables.listing import Listing, chosen_columns, header_question, stated_header, words_above_values
from qap_mpi.io.tables.margins import columns_of_names
from qap_mpi.io.tables.totals import without_total_rows
from qap_mpi.model.matrices.basics import Array, first_true
from qap_mpi.text import some

_AXES = ("x", "y", "z")
# Fewer sites may have x = 1, 2, 3 by chance.
_LEAST_SERIAL = 4
# A question offers no more columns than these as the height, to stay readable.
_MOST_HEIGHTS_OFFERED = 3


def read_sites(table: Sheet, reading: Reading) -> Table:
    """Return the distances between the sites of a list, with what else it says of them."""
    if table.cells.graph is not None:
        raise InputError(f"{table.source}: holds a graph, not coordinates; give it with --distance")
    listing = Listing(table, _has_header(table, reading), reading)
    if not len(listing.body):
        raise InputError(f"{table.source}: holds labels but no numbers")
    listing.check_widths()

    used = _columns(table, listing)
    _check_units(listing, used)
    if "name" in used:
        numeric = [column for column in listing.other_columns([used["name"]]) if listing.holds_numbers(column)]
        listing.body = without_total_rows(listing.body, [used["name"]], numeric, reading)
    body = listing.body
    roles = listing.close(used)

    labels = None
    if "name" in used:
        labels = labels_in(body[:, used["name"]])
    points = _points(body, used, reading)

    known = {}
    if "capacity" in used:
        known["capacity"] = _capacities(body[:, used["capacity"]], reading)
    if "floor" in used:
        floors = body[:, used["floor"]]
        known["floors"] = _floor_names(floors)
        points = _with_heights(points, floors, roles["floor"], reading)

    sites = from_coordinates(points, labels, reading.use("metric"), table.source)
    return sites._replace(roles=roles, sites=known)


def _check_units(listing: Listing, used: dict[str, int]) -> None:
    """Refuse axes whose names state different units."""
    names = [listing.names[used[axis]] for axis in _AXES if axis in used]
    units = set(map(headers.unit_of_length, names)) - {None}
    if len(units) > 1:
        raise InputError(f"{listing.source}: the axes {some(names)} have different units; convert them to one")


def _points(body: Sheet, used: dict[str, int], reading: Reading) -> Array:
    """Return the coordinates, with a row for each site."""
    axes = [body[:, used[axis]] for axis in _AXES if axis in used]
    if not reading.says_empty_is_zero:
        for axis in axes:
            axis.check_filled()
    return np.hstack([numbers_in(axis, reading, axis.kinds <= DASH) for axis in axes])


def _has_header(table: Sheet, reading: Reading) -> bool:
    """Return whether the first row is a header. Ask if it could as well be a site."""
    stated = stated_header(table, reading)
    if stated is not None:
        return stated

    top = header_of(table)
    if len(table) == 1:
        return NUMBER not in table.kinds
    if words_above_values(table) and NUMBER not in table[0].kinds[0, -2:]:
        return True
    if not top[0] and table.width > 2 and is_a_count(top[1:]):
        return True
    if top[0] != "0" or not counts_up(top) or table.cells.delimiter != "," or table.width < 2:
        return bool(headers.axis_columns(top))

    # pandas writes 0,1 above columns without names, and a site may be at 0,1.
    below = table[1:]
    if below.wordy[0] or all("." in cell for cell in below.column(0)):
        return True
    raise header_question(table, reading, "a site")


def _columns(table: Sheet, listing: Listing) -> dict[str, int]:
    """Return the columns of x, y and z, and of the name, the floor and the capacity, as far as there are any."""
    reading = listing.reading
    if reading.get("columns"):
        chosen = chosen_columns(table, (*_AXES, "name", "floor"), 1, reading)
        return _with_further_roles(listing, chosen)

    axes = headers.axis_columns(listing.names) or headers.compass_columns(listing.names) or []
    if not axes and headers.is_geographic(listing.names):
        raise InputError(f"{table.source}: holds degrees, which are no lengths; project them to x and y first")
    used = _with_further_roles(listing, dict(zip(_AXES, axes, strict=False)))

    unknown = [column for column in listing.other_columns(list(used.values())) if _is_unknown(listing, column)]
    if "x" not in used:
        return _unnamed_axes(listing, unknown, used) | used
    return _with_unnamed_floor(listing, unknown, used)


def _with_further_roles(listing: Listing, given: dict[str, int]) -> dict[str, int]:
    """Return the given columns by role, with those of the capacity, the floor and the name that can be found."""
    used = dict(given)
    finders = {"capacity": _capacity_column, "floor": _floor_column, "name": _label_column}
    for role, find in finders.items():
        if role in used:
            continue
        column = find(listing, used)
        if column is not None:
            used[role] = column
    return used


def _with_unnamed_floor(listing: Listing, unknown: list[int], used: dict[str, int]) -> dict[str, int]:
    """Return the columns by role, with an unknown one as the floor if an option implies it. Ask about any other."""
    reading = listing.reading
    plane = [used["x"], used["y"]]
    is_flat = "floor" not in used and "z" not in used

    suspects = list(unknown)
    if is_flat and not _are_apart(listing.body, plane):
        # A column of words, such as one of floors or buildings, may be what tells these sites apart.
        others = listing.other_columns(list(used.values()))
        suspects += [column for column in others if listing.body.wordy[column]]

    varying = [column for column in suspects if len(set(listing.body.column(column))) > 1]
    if len(varying) == 1 and reading.floor_distance is not None and is_flat:
        return used | {"floor": varying[0]}
    if varying and "z" not in used and not reading.only_draws:
        raise _third_axis_question(listing, plane, varying)
    return used


def _are_apart(body: Sheet, axes: list[int]) -> bool:
    """Return whether no two sites are at one point."""
    coordinates = [body.column(axis) for axis in axes]
    points = set(zip(*coordinates, strict=True))
    return len(points) == len(body)


def _is_unknown(listing: Listing, column: int) -> bool:
    """Return whether a column holds numbers of which its name does not say what they are."""
    name = listing.names[column]
    is_known = headers.quantity(name) is not None or headers.find_all("capacity", [name])
    return listing.holds_numbers(column) and not is_known


def _third_axis_question(listing: Listing, axes: list[int], unknown: list[int]) -> Refusal:
    """Return the refusal of a list whose `unknown` columns could hold heights or floors."""
    choices = [listing.choice("two axes", axes)]
    for column in unknown[:_MOST_HEIGHTS_OFFERED]:
        choices.append(listing.choice(f"{listing.name(column)} as the height", [*axes, column]))

    names = some([listing.name(column) for column in unknown])
    cause = f"no word says what {names} holds (if floors, --floor-distance takes it as those)"
    return Refusal(listing.source, cause, choices)


def _unnamed_axes(listing: Listing, numeric: list[int], used: dict[str, int]) -> dict[str, int]:
    """Return the axes of a list in which no word names them."""
    reading = listing.reading
    names = [name for name in listing.names if name]
    is_bare = not listing.has_header or is_a_count(names or ["0"])
    if len(numeric) == 2 or (len(numeric) == 3 and is_bare) or (len(numeric) == 1 and reading.is_object):
        return dict(zip(_AXES, numeric, strict=False))
    if len(numeric) == 3 and reading.floor_distance is not None and "floor" not in used:
        return dict(zip(("x", "y", "floor"), numeric, strict=True))
    if len(numeric) == 3:
        raise _third_axis_question(listing, numeric[:2], numeric[2:])

    cause = f"has {len(numeric)} columns that could be axes; coordinates need two or three, or a header with x and y"
    if not numeric:
        raise Misfit(listing.source, cause)
    raise Misfit(listing.source, cause, [listing.choice("those axes", numeric[:2])])


def _label_column(listing: Listing, used: dict[str, int]) -> int | None:
    """Return the column that a word names so, or else the first of different names, or a first one of numbers."""
    body = listing.body
    free = [column for column in range(body.width) if column not in used.values() and body.kinds[:, column].any()]
    named = [column for column in headers.find_all("name", listing.names) if column in free]
    words = [column for column in columns_of_names(body) if column in free]

    # The likeliest come first.
    candidates = [column for column in named if column in words]
    candidates += named + words
    if 0 in free and listing.has_header and not listing.names[0] and "x" in used:
        candidates.append(0)  # the index that pandas writes
    for column in candidates:
        cells = list(filter(None, body.column(column)))
        are_different = len(set(cells)) == len(cells)
        if are_different and len(cells) >= len(body) - 1:
            return column

    # These columns repeat or lack a label, and reading them says which.
    if named:
        return named[0]
    if words and words[0] == 0:
        return 0

    if 0 in free and _has_numbers_as_labels(listing, used, free):
        return 0
    return None


def _has_numbers_as_labels(listing: Listing, used: dict[str, int], free: list[int]) -> bool:
    """Return whether the first column numbers the sites. Ask if it could as well be x."""
    reading = listing.reading
    body = listing.body
    option = reading.get("labels")
    if option in ("rows", "both") or body.cells.has_stub:
        return True

    cells = body.column(0)
    are_numbers = len(set(cells)) == len(cells) and all(map(is_whole, cells))
    is_stated = option == "none" or (body.cells.has_header is not None and reading.is_object and "x" not in used)
    if not are_numbers or is_stated:
        return False
    if "x" in used or listing.is_index(0):
        return True
    if len(free) != 3:
        return len(free) > 3
    if option == "columns":
        return False

    if counts_up(cells) and len(cells) >= _LEAST_SERIAL and _are_apart(body, free[1:]):
        return True
    choices = [listing.choice("labels", free[1:], {"name": 0}), listing.choice("x", free)]
    raise Refusal(listing.source, f"{listing.name(0)} could hold labels or x", choices)


def _floor_column(listing: Listing, used: dict[str, int]) -> int | None:
    """Return the first free column that a word names as the floor."""
    for column in headers.find_all("floor", listing.names):
        name = listing.names[column]
        is_a_measure = headers.quantity(name) is not None and headers.find_all("size", [name])
        if column not in used.values() and not is_a_measure:  # as floor area is
            return column
    return None


def _capacity_column(listing: Listing, used: dict[str, int]) -> int | None:
    """Return the column that --capacity names. Ask about one that is called capacity, since it may count seats."""
    reading = listing.reading
    wanted = reading.capacity_column
    plain = [name.casefold() for name in listing.names]
    if wanted:
        if wanted.casefold() not in plain:
            hint = suggestion(wanted, listing.names)
            raise InputError(f"--capacity {wanted}: is no number, no file, and no column of {listing.source}{hint}")
        return plain.index(wanted.casefold())
    if wanted is not None or "capacity" not in plain or plain.index("capacity") in used.values():
        return None

    column = plain.index("capacity")
    if reading.has_sizes or set(listing.body.column(column)) == {"1"}:
        return column
    choices = [Choice("so many facilities at a location", {"capacity": listing.names[column]})]
    choices.append(Choice("one at each", {"capacity": 1}))
    raise Refusal(listing.source, "the column capacity may count facilities, or something else, such as seats", choices)


def _capacities(column: Sheet, reading: Reading) -> Array:
    """Return the capacities, which count facilities, and so are whole, unless facilities have sizes."""
    column.check_filled()
    values = numbers_in(column, reading)[:, 0]

    is_wrong = values < 0
    if not reading.has_sizes:
        is_wrong |= values % 1 != 0
    row = first_true(is_wrong)
    if row is not None:
        raise InputError(f"{column.place(row, 0)}: the capacity {values[row]} is no whole number from 0")
    return values


def _floor_names(column: Sheet) -> Array:
    """Return the name of each site's floor, as bytes. The floors 1 and 1.0 are the same."""
    column.check_filled()
    return np.array([as_label(cell).removesuffix(".0").encode() for cell in column.column(0)])


def _with_heights(points: Array, floors: Sheet, name: str, reading: Reading) -> Array:
    """Add each floor's number times the distance between floors, unless there are heights or links give the way."""
    names, order = np.unique(_floor_names(floors), return_inverse=True)
    if points.shape[1] == 3 or len(names) == 1 or reading.only_draws:
        return points

    distance = reading.use("floor_distance")
    if distance is None:
        raise InputError(
            f"{floors.source}: the column {name} holds {len(names)} floors; say how far one is from the next with "
            f"{reading.flag('floor_distance', 'D')}, or give the corridors and lifts with --links"
        )

    if (floors.kinds == NUMBER).all():
        order = numbers_in(floors, reading)[:, 0]
    elif len(names) > 2:
        listed = some([floor.decode() for floor in names])
        raise InputError(f"{floors.source}: the order of the floors {listed} is not known; number them")
    return np.c_[points, float(distance) * order]
