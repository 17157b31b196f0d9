"""The tables and texts of the rules between facilities, and of further terms."""

import os
import re
from dataclasses import replace
from typing import Any

import numpy as np

from qap_mpi.errors import InputError
from qap_mpi.io.formats.objects import is_frame
from qap_mpi.io.loading.amounts import is_a_name
from qap_mpi.io.loading.labelled_list import for_role, read_labelled
from qap_mpi.io.loading.new_names import names_all, with_those_named
from qap_mpi.io.numbers import looks_like_number, to_numbers
from qap_mpi.io.options import Reading
from qap_mpi.io.table import Table
from qap_mpi.io.tables.order import Order, positions_of_unlabelled
from qap_mpi.io.tables.read import is_path, read_locations, read_table
from qap_mpi.labelled.instance import Instance, sides, with_changes
from qap_mpi.labelled.permutations import Side
from qap_mpi.labelled.rules import as_pair_rules

PairRule = tuple[str, str, float]


def read_pair_rules(given: list[Any], option: str, instance: Instance, reading: Reading) -> list[PairRule]:
    """Return the rows in texts A,B=D, in tables of two facilities and a distance, and as `Instance` takes them."""
    side = sides(instance)[0]
    own = replace(for_role(reading, option, instance), count=sum(map(_is_a_table, given)))
    rows = []
    for each in given:
        if _is_a_table(each):
            rows += _rules_in_table(each, side, own)
            own = replace(own, number=own.number + 1)
        elif isinstance(each, str):
            rows.append(_rule_in_text(each, option, side))
        else:
            i, j, distance = np.ravel(as_pair_rules([each], side, option))  # type: ignore[arg-type]
            rows.append((side.name(int(i)), side.name(int(j)), distance))
    return rows


def _is_a_table(given: Any) -> bool:
    is_a_text = isinstance(given, str) and "," in given and not os.path.isfile(given)
    return is_frame(given) or (is_path(given) and not is_a_text)


def _rules_in_table(given: Any, side: Side, reading: Reading) -> list[PairRule]:
    table = read_labelled(given, [side, side], "distance", reading)
    table.drop_rows_without_partner()
    firsts, seconds = (table.positions(column, side) for column in table.needed_columns())
    is_optional = reading.role == "apart"
    column = table.value_column(is_optional)
    if column is None:
        distances = np.full(len(firsts), np.nan)
    else:
        distances = table.numbers(column, "distance", may_be_empty=is_optional)
    table.close()
    return [(side.name(i), side.name(j), d) for i, j, d in zip(firsts, seconds, distances, strict=True)]


def _rule_in_text(text: str, option: str, side: Side) -> PairRule:
    """Return the two facilities and the distance of A,B=D. A label may have a comma in it."""
    place = f"--{option} {text}"
    pair, _, last = text.rpartition("=")
    distance = np.nan
    if pair and looks_like_number(last):
        distance = _number(last, place)
    else:
        pair = text
    splits = [(pair[:i].strip(), pair[i + 1 :].strip()) for i, letter in enumerate(pair) if letter == ","]
    if not splits:
        raise InputError(f"{place}: is no file; write A,B=D")
    known = [split for split in splits if side.positions(split).min() >= 0]
    if len(known) > 1:
        raise InputError(f"{place}: can be split into two facilities in several ways; give it in a file")
    first, second = side.find((known or splits)[0], place)
    return side.name(first), side.name(second), distance


def _number(text: str, place: str) -> float:
    return to_numbers([text.strip()], ".", lambda _: place)[0].item()


def with_terms(instance: Instance, given: list[Any], reading: Reading) -> Instance:
    """Return the instance with further products of flows and distances in its cost."""
    terms = []
    for index, term in enumerate(given):
        name = f"term {index + 2}"
        if isinstance(term, str) or len(term) not in (2, 3):
            raise InputError(f"{name} must be FLOW DISTANCE [WEIGHT], but is {term}")
        own = for_role(reading, "flow", instance)
        own = replace(own, number=index, count=len(given), objective=None, takes_weights=False, capacity_column="")
        sources = [os.fspath(table) if is_path(table) else name for table in term[:2]]
        flows = read_table(term[0], sources[0], replace(own, given_as=("term",)))
        topology = term[1] if is_a_name(term[1]) and re.match(r"[a-z]+:", term[1]) else None
        own = replace(own, given_as=("term_distance",), has_fixed=False)
        distances = read_locations(term[1], None, topology, sources[1], own)

        # The vertices of a further graph are its own to name, and a matrix has each facility once.
        named = [flows.rows or [], (distances.rows or []) if reading.is_match else []]
        is_whole = not flows.roles and names_all(named[0], sides(instance)[0])
        instance = with_those_named(instance, named, sources[0], reading, is_sure=reading.is_match or is_whole)
        facilities, locations = sides(instance)
        flows = labelled(
            flows, facilities, instance.as_read.facility_order, sources[0], replace(own, given_as=("term",))
        )
        distances = labelled(distances, locations, instance.as_read.location_order, sources[1], own)
        weight = term[2] if len(term) > 2 else 1
        terms.append(
            (flows, distances, _number(weight, f"the weight of {name}") if isinstance(weight, str) else weight)
        )
    return with_changes(instance, terms=terms) if terms else instance


def labelled(table: Table, side: Side, order: Order, source: str, reading: Reading) -> Table:
    """Return a square table with labels, if it is typed without any and the side has them. An array stays as it is."""
    if table.rows or table.is_array or not side.labels or len(table.values) != side.count:
        return table
    names = [side.name(i) for i in positions_of_unlabelled(side.labels, order, source, reading)]
    return table._replace(rows=names, columns=names)
