"""The tables and texts of the rules on facilities: their list, their sizes, their pairs, and further terms."""

import os
import re
from dataclasses import replace
from typing import Any

import numpy as np

from qap_mpi.errors import InputError, at_place, suggestion
from qap_mpi.io import headers
from qap_mpi.io.formats.objects import is_frame
from qap_mpi.io.labels import as_label
from qap_mpi.io.loading.idle import with_those_named
from qap_mpi.io.loading.layouts import Labelled, read_numbers
from qap_mpi.io.numbers import looks_like_number, to_numbers
from qap_mpi.io.options import FOR_EVERY_TERM, Reading
from qap_mpi.io.tables.read import read_locations, read_table
from qap_mpi.labelled.instance import Instance, sides, with_changes, with_idle
from qap_mpi.labelled.permutations import Side
from qap_mpi.labelled.rules import as_pair_rules
from qap_mpi.text import some


def is_a_name(given: Any) -> bool:
    """Of a column or a sheet, rather than a number or a file."""
    return isinstance(given, str) and not os.path.exists(given) and not looks_like_number(given)


def with_facilities(instance: Instance, listing: Any, size: Any, reading: Reading) -> Instance:
    """With those of the list that have no flow, and with the sizes."""
    if listing is not None:
        table = Labelled(listing, "facilities", reading, side := sides(instance)[0])
        if (column := table.columns()[0]) is None:
            raise InputError(f"{table.body.source}: no column holds a label of a facility, such as {side.name(0)!r}")
        table.body[:, [column]].check_filled()
        words = table.words(column, side)
        positions = side.positions(words)
        new = [as_label(word) for word, i in zip(words, positions, strict=True) if i < 0]
        if missing := [side.name(i) for i in np.setdiff1d(np.arange(side.count), positions)]:
            raise InputError(f"{table.body.source}: has no row for {some(missing)}{suggestion(missing[0], new)}")
        if totals := list(filter(headers.is_total, new)):
            reading.note(f"{table.body.source}: took {totals[0]!r} as a facility; delete its row if it is a sum")
        with at_place(table.body.source):
            instance = with_idle(instance, list(dict.fromkeys(new)), []) if new else instance
        order, roles = np.argsort(table.each_once(column, sides(instance)[0])), ["facility"]
        if is_a_name(size):
            size, roles = table.named_numbers(size, "--size")[order], ["facility", "size"]
        table.close(roles)
    if is_a_name(size):
        raise InputError(f"--size {size}: is no number and no file; a column of that name needs --facilities FILE")
    if size is None or instance.rules.sizes is None:
        return instance
    return with_changes(instance, sizes=read_numbers(size, "size", sides(instance)[0], reading))


def read_pair_rules(given: list[Any], option: str, side: Side, reading: Reading) -> list[Any]:
    """From texts A,B=D, tables with two columns of facilities and one of distances, and rows as `Instance` takes."""
    rows: list[Any] = []
    for each in given:
        if isinstance(each, str) and "," in each and not os.path.isfile(each):
            rows.append(_pair_in(each, option, side))
        elif isinstance(each, str | os.PathLike) or is_frame(each):
            table = Labelled(each, option, reading, side, side)
            ends = [table.labels(column, side) for column in table.two_columns(side)]
            has_more = option == "near" or table.has_numbers_left()
            distances = table.numbers("distance", may_be_empty=option == "apart") if has_more else np.nan + ends[0]
            table.close(("facility", "other", "distance")[: 2 + has_more])
            rows += [(side.name(i), side.name(j), d) for i, j, d in zip(*ends, distances, strict=True)]
        else:
            i, j, distance = np.ravel(as_pair_rules([each], side, option))  # type: ignore[arg-type]
            rows.append((side.name(int(i)), side.name(int(j)), distance))
    return rows


def _pair_in(text: str, option: str, side: Side) -> tuple[str, str, float]:
    """A label may have a comma in it."""
    pair, _, last = text.rpartition("=")
    pair, distance = (pair, _number(last, f"--{option} {text}")) if pair and looks_like_number(last) else (text, np.nan)
    splits = [(pair[:i].strip(), pair[i + 1 :].strip()) for i, letter in enumerate(pair) if letter == ","]
    if not splits:
        raise InputError(f"--{option} {text}: is no file; write A,B=D")
    if len(known := [split for split in splits if side.positions(split).min() >= 0]) > 1:
        raise InputError(f"--{option} {text}: can be split into two facilities in several ways; give it in a file")
    first, second = side.find((known or splits)[0], f"--{option} {text}")
    return side.name(first), side.name(second), distance


def _number(text: str, place: str) -> float:
    return to_numbers([text.strip()], ".", lambda _: place)[0].item()


def with_terms(instance: Instance, given: list[Any], reading: Reading) -> Instance:
    shared = {x: getattr(reading, x) for x in (*FOR_EVERY_TERM, "maximize", "is_match", "directed", "account")}
    own, terms = replace(reading.apart(), has_other_tables=True, is_further_term=True, **shared), []
    for number, term in enumerate(given, 2):
        if isinstance(term, str) or len(term) not in (2, 3):
            raise InputError(f"term {number} must be FLOW DISTANCE [WEIGHT], but is {term}")
        first, second, weight = term[0], term[1], term[2] if len(term) > 2 else 1
        names = [os.fspath(x) if isinstance(x, str | os.PathLike) else f"term {number}" for x in (first, second)]
        is_topology = is_a_name(second) and re.match(r"[a-z]+:", second)
        a = read_table(first, names[0], replace(own, role="flow"))
        b = read_locations(second, None, second if is_topology else None, names[1], own)
        if reading.is_match:
            instance = with_those_named(instance, [a.rows or [], b.rows or []], names[0], reading, is_graph=True)
        elif a.rows:
            instance = with_those_named(instance, [a.rows, []], names[0], reading)
        for table, side, name in zip((a, b), sides(instance), names, strict=True):
            if table.rows is None and side.labels:
                reading.note(f"{name}: has no labels, so it was taken in the order of the {side.noun} labels")
        for entry in reading.account.inputs[-2:]:
            entry["role"] = f"term {number} {entry['role']}"
        terms.append((a, b, _number(weight, f"the weight of term {number}") if isinstance(weight, str) else weight))
    return with_changes(instance, terms=terms) if terms else instance
