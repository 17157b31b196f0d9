"""Tables with a row for each facility or location: the list of facilities, sizes, capacities and move costs."""

import os
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from qap_mpi.errors import InputError, at_place, suggestion
from qap_mpi.io.account import Account
from qap_mpi.io.formats.objects import is_frame
from qap_mpi.io.labels import as_label, is_a_count
from qap_mpi.io.loading.labelled_list import for_role, read_labelled
from qap_mpi.io.loading.new_names import names_all, with_those_named
from qap_mpi.io.numbers import looks_like_number
from qap_mpi.io.options import Reading
from qap_mpi.io.sheet import NUMBER, Sheet
from qap_mpi.io.tables.cells import numbers_in
from qap_mpi.io.tables.extent import header_of
from qap_mpi.io.tables.order import Order, positions_of_unlabelled
from qap_mpi.io.tables.read import is_path, read_list
from qap_mpi.labelled.instance import Instance, sides, with_changes, with_idle
from qap_mpi.labelled.permutations import Side
from qap_mpi.matrices.basics import Array
from qap_mpi.text import some


def is_a_name(given: Any) -> bool:
    """Return whether it names a column or a sheet, rather than being a number or a file."""
    return isinstance(given, str) and not os.path.exists(given) and not looks_like_number(given)


def with_facilities(instance: Instance, given: Any, size: Any, reading: Reading) -> tuple[Instance, Any]:
    """Return the instance with the listed facilities that have no flow, and the sizes if `size` names a column."""
    side = sides(instance)[0]
    table = read_labelled(given, [side], None, for_role(reading, "facilities", instance))
    (column,) = table.needed_columns()
    words = table.words(column, side)
    positions = side.positions(words)
    new = [as_label(word) for word, position in zip(words, positions, strict=True) if position < 0 and word]
    missing = [side.name(i) for i in np.setdiff1d(np.arange(side.count), positions)]
    if missing:
        raise InputError(f"{table.source}: has no row for {some(missing)}{suggestion(missing[0], new)}")
    if new and side.labels:
        with at_place(table.source):
            instance = with_idle(instance, list(dict.fromkeys(new)), [])
    side = sides(instance)[0]
    listed = table.each_once(column, side)
    order = instance.as_read.facility_order._replace(listed=tuple(map(side.name, listed)))
    instance.as_read = replace(instance.as_read, facility_order=order)
    if is_a_name(size):
        size = table.numbers(table.column_called(size, "--size"), "size")[np.argsort(listed)]
    table.close()
    return instance, size


def with_sizes(instance: Instance, size: Any, reading: Reading) -> Instance:
    """Return the instance with its sizes. A table that has every facility may add others."""
    if is_a_name(size):
        raise InputError(f"--size {size}: is no number and no file; a column of that name needs --facilities FILE")
    if _is_a_table(size):
        own = replace(for_role(reading, "size", instance), account=Account())
        side = sides(instance)[0]
        if not read_list(size, "size", own, partial(_is_bare, side)):
            table = read_labelled(size, [side], "size", own)
            words = table.words(table.needed_columns()[0], side)
            if names_all(words, side):
                instance = with_those_named(instance, [words, []], table.source, reading, is_sure=True)
    order = instance.as_read.facility_order
    sizes = read_amounts(size, sides(instance)[0], order, for_role(reading, "size", instance))
    return with_changes(instance, sizes=sizes)


def _is_a_table(given: Any) -> bool:
    return is_frame(given) or (is_path(given) and (not isinstance(given, str) or os.path.exists(given)))


def read_amounts(given: Any, side: Side, order: Order, reading: Reading) -> Any:
    """Return the one number in a text, or the number for each item in a table. Anything else is passed on."""
    if isinstance(given, str) and not _is_a_table(given):
        for convert in (int, float):
            try:
                return convert(given)
            except ValueError:
                continue
        raise InputError(f"--{reading.role.replace('_', '-')} {given}: is neither a number nor a file")
    if not _is_a_table(given):
        return given
    if read_list(given, reading.role, replace(reading, account=Account()), partial(_is_bare, side)):
        return read_list(given, reading.role, reading, partial(_bare_amounts, side, order))
    what = reading.role.replace("_", " ")
    table = read_labelled(given, [side], what, reading)
    listed = table.each_once(table.needed_columns()[0], side)
    values = table.numbers(table.value_column() or 0, "value")
    missing = np.setdiff1d(np.arange(side.count), listed)
    if len(missing):
        raise InputError(f"{table.source}: has no row for the {side.noun} {side.name(missing[0])}")
    table.close()
    return values[np.argsort(listed)]


def _bare_cells(side: Side, table: Sheet) -> Sheet | None:
    """Return the cells of a row or a column of numbers without labels, or None if the table is anything else."""
    if len(table) == 1 and table.width == side.count and not table.wordy.any():
        return table
    has_header = len(table) > 1 and (
        table.kinds[0, -1] != NUMBER or bool(table.cells.has_header) or not table.kinds[0, 0]
    )
    body = table[1:] if has_header else table
    if table.width == 2 and has_header and not header_of(table)[0] and is_a_count(body.column(0)):
        is_an_index = (side.positions(body.column(0)) < 0).any()
        return body[:, 1] if is_an_index else None
    return body if table.width == 1 and not body.wordy[0] else None


def _is_bare(side: Side, table: Sheet, reading: Reading) -> bool:
    return not reading.get("columns") and _bare_cells(side, table) is not None


def _bare_amounts(side: Side, order: Order, table: Sheet, reading: Reading) -> Array:
    cells = _bare_cells(side, table) or table
    cells.check_filled()
    values = numbers_in(cells, reading).ravel()
    if len(values) != side.count:
        raise InputError(f"{table.source}: has {len(values)} numbers, but needs {side.count}: one for each {side.noun}")
    amounts = np.empty_like(values)
    amounts[positions_of_unlabelled(side.names(), order, table.source, reading)] = values
    reading.account.add_input(reading.role, table.source, f"a number for each {side.noun}, in order")
    reading.account.outcomes[table.source] = f"{side.name(0)} has {amounts[0]:g}"
    return amounts
