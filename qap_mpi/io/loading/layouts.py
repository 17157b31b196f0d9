"""Tables that pair facilities with locations: a layout, and the fixed and the forbidden pairs."""

import os
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from qap_mpi.errors import InputError
from qap_mpi.io import headers
from qap_mpi.io.account import Account
from qap_mpi.io.formats.objects import is_frame
from qap_mpi.io.loading.labelled_list import LabelledList, for_role, is_own_file, read_labelled
from qap_mpi.io.loading.new_names import names_all, with_those_named
from qap_mpi.io.options import Reading
from qap_mpi.io.sheet import Sheet
from qap_mpi.io.tables.order import positions_of_unlabelled
from qap_mpi.io.tables.read import is_path, read_list
from qap_mpi.labelled.instance import Instance, sides
from qap_mpi.labelled.permutations import Side, as_layout
from qap_mpi.labelled.rules import as_forbidden
from qap_mpi.matrices.basics import Array
from qap_mpi.options import TABLE_PARTS

_SAMPLE_ROWS = 50


def is_layout_table(given: Any, instance: Instance, reading: Reading) -> bool:
    """Return whether it is a table by label, rather than a solution file, a result file or an array."""
    if not is_path(given):
        return is_frame(given)
    if not os.path.isfile(given) or not os.access(given, os.R_OK):
        return False
    with open(Path(given), "rb") as file:
        is_workbook = file.read(2) == b"PK"
    if is_workbook or any(map(reading.get, TABLE_PARTS)):
        return True
    probe = replace(for_role(reading, reading.role, instance), account=Account(), comments=None)
    for options in ({}, {"comments": "skip", "separator": "comma"}):
        try:
            return read_list(given, "", probe.with_options(options), partial(_has_labels, instance))
        except InputError:
            continue  # once more, without the questions that the table's own reading will ask
    return False


def _has_labels(instance: Instance, table: Sheet, _: Reading) -> bool:
    sample = table[:_SAMPLE_ROWS]
    for column in range(min(sample.width, _SAMPLE_ROWS)):
        words = [cell for cell in sample.column(column) if not cell.isdecimal()]
        if any(2 * (side.positions(words) >= 0).sum() >= max(len(words), 1) for side in sides(instance)):
            return True
    count = len(instance.flows)
    has_header = table.wordy.any() or bool(table[0].wordy.all())
    is_list = table.width == 2 and len(table) == count + has_header and count > 2 and bool(table.kinds.all())
    names_locations = bool(headers.find_all("location", table.row(0))) and len(table) > 1
    return is_own_file(table) or is_list or names_locations


def with_those_in_layout(given: Any, instance: Instance, reading: Reading) -> Instance:
    """Return the instance with the facilities that only a whole layout names."""
    both = sides(instance)
    table = read_labelled(given, both, None, replace(for_role(reading, reading.role, instance), account=Account()))
    if None in table.columns:
        return instance
    named = [table.words(column, side) for column, side in zip(table.needed_columns(), both, strict=True)]
    if not names_all(named[0], both[0]):
        return instance
    return with_those_named(instance, named, table.source, reading, is_sure=True)


def read_layout(given: Any, instance: Instance, reading: Reading) -> Array:
    """Return the location of each facility."""
    facilities, locations = sides(instance)
    table = read_labelled(given, (facilities, locations), None, for_role(reading, reading.role, instance))
    who, where = table.columns
    if who is None and where is not None and table.body.width == 1 and len(table.body) == facilities.count:
        listed = positions_of_unlabelled(facilities.names(), instance.as_read.facility_order, table.source, reading)
    else:
        who, where = table.needed_columns()
        listed = table.each_once(who, facilities)
    places = table.positions(where, locations, may_be_empty=instance.added_locations > 0)
    spare = np.setdiff1d(np.arange(instance.n - instance.added_locations, instance.n), places)
    unmatched = np.count_nonzero(places < 0)
    if unmatched > len(spare):
        raise InputError(f"{table.source}: leaves {unmatched} vertices without a partner, but only {len(spare)} can be")
    places[places < 0] = spare[:unmatched]
    table.close()
    pairs = {facilities.name(i): locations.name(k) for i, k in zip(listed, places, strict=True)}
    return as_layout(pairs, (facilities, locations), instance.rules.places, f"{table.source}: the layout")


def read_pairs(given: Sequence[Any], option: str, instance: Instance, reading: Reading) -> tuple[Instance, Array]:
    """Return the pairs in texts FACILITY=LOCATION, tables and mappings, and the instance, to which fixed ones add."""
    texts = [each for each in given if _is_a_pair(each, option)]
    files = [each for each in given if (is_path(each) or is_frame(each)) and not _is_a_pair(each, option)]
    objects = [each for each in given if not (is_path(each) or is_frame(each))]

    pairs = []
    for text in texts:
        names = _split_pair(text, option, sides(instance))
        if option == "fix":
            instance = with_those_named(instance, [[name] for name in names], f"--fix {text}", reading, is_sure=False)
        pairs.append([side.find([x], f"--{option} {text}")[0] for x, side in zip(names, sides(instance), strict=True)])
    for number, file in enumerate(files):
        own = replace(for_role(reading, option, instance), number=number, count=len(files))
        table = read_labelled(file, sides(instance), None, own)
        table.drop_rows_without_partner()
        if option == "fix":
            instance = _with_those_fixed(table, instance, reading)
        columns = zip(table.needed_columns(), sides(instance), strict=True)
        pairs += np.transpose([table.positions(column, side) for column, side in columns]).tolist()
        table.close()
    for each in objects:
        listed = [each] if isinstance(each, tuple | list) else each
        pairs += as_forbidden(listed, sides(instance), option).tolist()
    return instance, np.array(pairs, np.int64).reshape(-1, 2)


def _is_a_pair(given: Any, option: str) -> bool:
    return isinstance(given, str) and (option == "fix" or "=" in given) and not os.path.isfile(given)


def _with_those_fixed(table: LabelledList, instance: Instance, reading: Reading) -> Instance:
    both = sides(instance)
    named = [table.words(column, side) for column, side in zip(table.needed_columns(), both, strict=True)]
    return with_those_named(instance, named, table.source, reading, is_sure=names_all(named[0], both[0]))


def _split_pair(text: str, option: str, both: tuple[Side, Side]) -> tuple[str, str]:
    """Return the facility and the location. A label may have = in it."""
    splits = [(text[:i].strip(), text[i + 1 :].strip()) for i, letter in enumerate(text) if letter == "="]
    if not splits:
        raise InputError(f"--{option} {text}: is no file; write FACILITY=LOCATION")

    def known(pair: tuple[str, str]) -> int:
        return sum(side.positions([name])[0] >= 0 for name, side in zip(pair, both, strict=True))

    return max(splits, key=known)
