"""Tables that name facilities or locations: a layout, a list of forbidden pairs, and a number for each item."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import permutations
from pathlib import Path
from typing import Any

import numpy as np

from qap_mpi.errors import InputError, suggestion
from qap_mpi.io import headers
from qap_mpi.io.account import lines_of
from qap_mpi.io.formats.objects import decoded_object, is_frame
from qap_mpi.io.loading.idle import with_those_named
from qap_mpi.io.options import Reading
from qap_mpi.io.sheet import EMPTY, Sheet
from qap_mpi.io.tables.columns import name_of
from qap_mpi.io.tables.extent import table_within
from qap_mpi.io.tables.list_rows import first_row
from qap_mpi.io.tables.read import read_sheet
from qap_mpi.labelled.instance import Instance, sides
from qap_mpi.labelled.permutations import Side, as_layout
from qap_mpi.labelled.rules import as_forbidden
from qap_mpi.matrices.basics import Array

# What --csv writes beside the labels.
_OWN_COLUMNS = re.compile(r"cost|percent|from|moved|location_\d+|(un)?matched_(edges|first|second)|agreement")
_OWN_HEADERS = ("facility,location,cost,percent", "first,second,matched_edges")
_SAMPLE_ROWS, _MOST_COLUMNS_OF_LABELS = 200, 6


class Labelled:
    """A list in which some columns hold labels, one for each of the `named` sides."""

    def __init__(self, given: Any, role: str, reading: Reading, *named: Side) -> None:
        self._reading = reading = replace(reading, role=role)
        sheet = decoded_object(given, role, reading) if is_frame(given) else read_sheet(Path(given), reading)
        if not isinstance(sheet, Sheet):
            raise InputError(f"{given}: must be a table with a row for each {named[0].noun}")
        # Above one column, a header would pass for a title.
        self._table = table = sheet[sheet.kinds.any(axis=1)] if sheet.width == 1 else table_within(sheet, reading)
        top, below = table.row(0), table[int(len(table) > 1) :]
        self.is_own, self._sides, self._used = ",".join(top).startswith(_OWN_HEADERS), named, list[int]()
        ends = [i for i in range(table.width) if any(self._count(below, i, side) for side in named)] or [0]
        is_label = [any(self._count(table[0], i, side) for side in named) for i in range(table.width)]
        words = ["" if is_known else word for word, is_known in zip(top, is_label, strict=True)]
        is_named = any(headers.find(side.noun, words) is not None for side in named)
        verdict = (True, True) if self.is_own else first_row(table, ends, is_named, sum(is_label[i] for i in ends))
        self.has_header, self._is_sure = verdict
        self.names, self.body = (top, below) if self.has_header else ([""] * table.width, table)
        could_be_header = all(headers.find(side.noun, [*filter(str.isalpha, top)]) is not None for side in named)
        if could_be_header and all(is_label) and not self.has_header:
            reading.note(f"{table.source}: took {lines_of(table[0])} as data, since its words are labels")
        if self.has_header and len(table) == 1:
            raise InputError(f"{table.place(0)}: is taken as a header, and no row follows it")

    def _count(self, rows: Sheet, column: int, side: Side) -> int:
        return int((side.positions(self.words(column, side, rows[:_SAMPLE_ROWS])) >= 0).sum())

    def words(self, column: int, side: Side, rows: Sheet | None = None) -> list[str]:
        """Without a spreadsheet's mark for text, which --csv writes too."""
        cells = (self.body if rows is None else rows).column(column)
        is_label = (side.positions(cells) >= 0) & (not self.is_own)
        return [cell if is_kept else cell.removeprefix("'") for cell, is_kept in zip(cells, is_label, strict=True)]

    def columns(self) -> list[int | None]:
        """Of each side: the one that the header names, or else the one that holds the most of its labels."""
        body, named = self.body, [headers.find(side.noun, self.names) for side in self._sides]
        counts = np.array([[self._count(body, i, side) for i in range(body.width)] for side in self._sides])
        if counts.shape == (2, 1):
            self._used = [0]
            return [None, 0]
        is_named = np.equal.outer(np.array(named), range(body.width))
        is_unchecked = (counts.max(axis=1) == 0) | [not side.labels for side in self._sides]
        is_named &= (counts > 0) | is_unchecked[:, None]
        scores = counts + 3 * _SAMPLE_ROWS * is_named
        candidates = np.sort(np.argsort(-scores.max(axis=0), kind="stable")[:_MOST_COLUMNS_OF_LABELS]).tolist()
        fits = {way: scores[range(len(way)), way].sum() for way in permutations(candidates, len(scores))}
        best, *others = sorted(fits, key=lambda way: -fits[way])
        chosen = [i if own[i] or counts.shape == (2, 2) else None for own, i in zip(scores, best, strict=True)]
        if body.width > 2 and None not in chosen and fits[others[0]] == fits[best]:
            side, *either = next(x for x in zip(self._sides, best, others[0], strict=True) if x[1] != x[2])
            names = " or ".join(name_of(body, self.names, i) for i in either)
            raise InputError(f"{body.source}: {names} could hold the {side.noun}; name its column {side.noun}")
        could_be_turned = len(best) == 2 and fits[best[::-1]] > len(body[:_SAMPLE_ROWS]) and not is_named.any()
        if could_be_turned and (self.has_header or best != (0, 1)):
            name = name_of(body, self.names, best[0])
            self._reading.note(f"{body.source}: took {name} as the facility; a header facility,location says so")
        self._used = [column for column in chosen if column is not None]
        return chosen

    def labels(self, column: int, side: Side, may_be_empty: bool = False) -> Array:
        """-1 for an empty cell."""
        found = side.positions(cells := self.words(column, side))
        if not may_be_empty:
            self.body[:, column].check_filled(f"the {side.noun} is missing", EMPTY)
        for row in np.flatnonzero(found < 0).tolist():
            if cells[row]:
                side.find([cells[row]], self.body.place(row, column))
        return found

    def each_once(self, column: int, side: Side) -> Array:
        listed = self.labels(column, side)
        if len(again := np.setdiff1d(np.arange(len(listed)), np.unique(listed, return_index=True)[1])):
            name = side.name(listed[again[0]])
            raise InputError(f"{self.body.place(again[0])}: the {side.noun} {name} is listed twice")
        return listed

    def two_columns(self, side: Side) -> list[int]:
        """The first two that hold its labels. Where those are numbers, a later one is the value."""
        holding = [i for i in range(self.body.width) if self._count(self.body, i, side)]
        self._used = [i for i in holding if headers.quantity(self.names[i]) != "distance"][:2]
        if len(self._used) < 2:
            raise InputError(f"{self.body.source}: needs two columns of facilities, by labels such as {side.name(0)!r}")
        return list(self._used)

    def _others(self) -> list[int]:
        return [i for i in range(self.body.width) if i not in self._used and self.body.kinds[:, i].any()]

    def has_numbers_left(self) -> bool:
        return any(not self.body.wordy[i] for i in self._others())

    def named_numbers(self, name: str, option: str) -> Array:
        if name.casefold() not in (plain := [word.casefold() for word in self.names]):
            hint = suggestion(name, self.names)
            raise InputError(f"{option} {name}: is no file, and no column of {self.body.source}{hint}")
        self._is_sure = True
        return self._numbers_in(plain.index(name.casefold()), False)

    def _numbers_in(self, column: int, may_be_empty: bool) -> Array:
        self._used.append(column)
        if not may_be_empty:
            self.body[:, column].check_filled()
        is_empty = self.body[:, [column]].kinds == EMPTY
        values = self.body[:, [column]].numbers(self._reading.get("decimal"), is_empty)
        return (np.where(is_empty, np.nan, values) if is_empty.any() else values)[:, 0]

    def numbers(self, what: str, may_be_empty: bool = False) -> Array:
        others = self._others()
        named = [i for i in others if headers.find(self._reading.role, [self.names[i]]) == 0]
        numeric = named or [i for i in others if not self.body.wordy[i]] or others
        if len(numeric) != 1:
            raise InputError(f"{self.body.source}: needs one column of numbers for the {what}, but has {len(numeric)}")
        return self._numbers_in(numeric[0], may_be_empty)

    def close(self, roles: Sequence[str]) -> None:
        account = self._reading.account
        if self.has_header:
            account.use_header(self._table[0], self.names)
        if self.has_header and not self._is_sure:
            self._reading.note(f"{self.body.source}: took {lines_of(self._table[0])} as a header, by its looks alone")
        account.use(self.body[:, self._used])
        for column, name in enumerate(self.names):
            if column not in self._used and _OWN_COLUMNS.fullmatch(name):
                account.pass_over(self.body[:, column], name)
        columns = {role: name_of(self.body, self.names, i) for role, i in zip(roles, self._used, strict=True)}
        account.add_input(self._reading.role, self.body.source, "list", columns)


def is_layout_table(path: Path, instance: Instance, reading: Reading) -> bool:
    """Rather than a list of numbers. A workbook is, and text that has labels or a header that names the locations."""
    if not path.is_file():
        return False
    with open(path, "rb") as file:
        if file.read(2) == b"PK":
            return True
    try:
        table = Labelled(path, "layout", reading.apart(), *sides(instance))
    except InputError:
        return False
    words = [[cell for cell in table.body[:50].column(i) if not cell.isdecimal()] for i in range(table.body.width)]
    has_labels = any((side.positions(x) >= 0).sum() > len(x) / 2 for x in words for side in sides(instance))
    is_list = table.body.width == 2 and len(table.body) == len(instance.flows) > 2 and bool(table.body.kinds.all())
    names_locations = headers.find("location", table.names) is not None and len(table.body) > 1
    return table.is_own or has_labels or is_list or names_locations


def with_those_in(given: Any, instance: Instance, reading: Reading) -> Instance:
    """With the facilities that only a layout names."""
    table = Labelled(given, "layout", reading.apart(), *(both := sides(instance)))
    if None in (columns := table.columns()):
        return instance
    named = [table.words(column or 0, side) for column, side in zip(columns, both, strict=True)]
    return with_those_named(instance, named, table.body.source, reading)


def read_layout(given: Any, instance: Instance, reading: Reading) -> Array:
    facilities, locations = sides(instance)
    table = Labelled(given, "layout", reading, facilities, locations)
    source, (who, where) = table.body.source, table.columns()
    if where is None:
        raise InputError(f"{source}: no column holds the labels of locations, such as {locations.name(0)!r}")
    places = table.labels(where, locations, may_be_empty=instance.added_locations > 0)
    spare = np.setdiff1d(np.arange(instance.n - instance.added_locations, instance.n), places)
    if (unmatched := np.count_nonzero(places < 0)) > len(spare):
        raise InputError(f"{source}: leaves {unmatched} vertices without a partner, but only {len(spare)} can be")
    places[places < 0] = spare[:unmatched]
    if who is None and (table.body.width > 1 or len(places) != facilities.count):
        raise InputError(f"{source}: no column holds the labels of facilities, such as {facilities.name(0)!r}")
    if who is None:
        reading.note(f"{source}: names no facility, so its locations were taken by label, in the facilities' order")
    listed = np.arange(len(places)) if who is None else table.each_once(who, facilities)
    table.close(("facility", "location")[who is None :])
    pairs = {facilities.name(i): locations.name(k) for i, k in zip(listed, places, strict=True)}
    return as_layout(pairs, (facilities, locations), instance.rules.places, f"{source}: the layout")


def read_pairs(given: Sequence[Any], option: str, instance: Instance, reading: Reading) -> tuple[Instance, Array]:
    """From texts FACILITY=LOCATION and tables of such pairs. Fixed ones may add to the instance."""
    both, texts, tables, objects = sides(instance), {}, [], []
    for each in given:
        if not (isinstance(each, str | os.PathLike) or is_frame(each)):
            objects.append([each] if isinstance(each, tuple | list) else each)
        elif isinstance(each, str) and (option == "fix" or "=" in each) and not os.path.isfile(each):
            texts[each] = _split_pair(each, option, both)
        elif None in (columns := (table := Labelled(each, option, reading, *both)).columns()):
            raise InputError(f"{table.body.source}: needs a column of facilities and one of locations, by their labels")
        else:
            tables.append((table, [column or 0 for column in columns]))
    if option == "fix":
        named = [[pair[i] for pair in texts.values()] for i in (0, 1)]
        named = [named[i] + [x for table, at in tables for x in table.words(at[i], both[i])] for i in (0, 1)]
        instance = with_those_named(instance, named, "--fix", reading)
    both = sides(instance)
    pairs = [[s.find([x], f"--{option} {key}")[0] for x, s in zip(texts[key], both, strict=True)] for key in texts]
    pairs += [pair for each in objects for pair in as_forbidden(each, both, option).tolist()]
    for table, at in tables:
        pairs += np.transpose([table.labels(i, side) for i, side in zip(at, both, strict=True)]).tolist()
        table.close(("facility", "location"))
    return instance, np.array(pairs, np.int64).reshape(-1, 2)


def _split_pair(text: str, option: str, both: tuple[Side, Side]) -> tuple[str, str]:
    """A label may have = in it."""
    splits = [(text[:i].strip(), text[i + 1 :].strip()) for i, letter in enumerate(text) if letter == "="]
    if not splits:
        raise InputError(f"--{option} {text}: is no file; write FACILITY=LOCATION")
    return max(splits, key=lambda pair: sum(side.positions([x])[0] >= 0 for x, side in zip(pair, both, strict=True)))


def read_numbers(given: Any, role: str, side: Side, reading: Reading) -> Any:
    """A text or path is one number or a table by label. Anything else is passed on."""
    if isinstance(given, str) and not os.path.isfile(given):
        for convert in (int, float):
            try:
                return convert(given)
            except ValueError:
                continue
        raise InputError(f"--{role.replace('_', '-')} {given}: is neither a number nor a file")
    if not (isinstance(given, str | os.PathLike) or is_frame(given)):
        return given
    table = Labelled(given, role, reading, side)
    if (column := table.columns()[0]) is None:
        raise InputError(f"{table.body.source}: no column holds a label of a {side.noun}, such as {side.name(0)!r}")
    listed, values = table.each_once(column, side), table.numbers(role.replace("_", " "))
    if len(missing := np.setdiff1d(np.arange(side.count), listed)):
        raise InputError(f"{table.body.source}: has no row for the {side.noun} {side.name(missing[0])}")
    table.close((side.noun, "value"))
    return values[np.argsort(listed)]
