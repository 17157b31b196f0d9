"""The tables of --term, each pair of which adds a product of flows and distances to the cost."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from qap_mpi.errors import InputError
from qap_mpi.io.loading.amounts import is_a_name
from qap_mpi.io.loading.labelled_list import for_role
from qap_mpi.io.loading.naming import source_name
from qap_mpi.io.loading.new_names import names_all, with_those_named
from qap_mpi.io.loading.option_texts import number_in
from qap_mpi.io.options import Reading
from qap_mpi.io.table import Table
from qap_mpi.io.tables.order import Order, positions_of_unlabelled
from qap_mpi.io.tables.read import read_locations, read_table
from qap_mpi.model.labelled.copies import with_changes
from qap_mpi.model.labelled.instance import Instance, sides
from qap_mpi.model.labelled.side import Side
from qap_mpi.model.labelled.tables import Term

_TOPOLOGY = re.compile(r"[a-z]+:")  # as grid:4x5 begins


def with_further_terms(instance: Instance, given: Sequence[Any], reading: Reading) -> Instance:
    """Return the instance with further terms, each given as its flows, its distances and perhaps a weight."""
    if not given:
        return instance
    terms = []
    for index, parts in enumerate(given):
        instance, term = _read_term(parts, instance, replace(reading, number=index, count=len(given)))
        terms.append(term)
    return with_changes(instance, terms=terms)


def _read_term(parts: Any, instance: Instance, reading: Reading) -> tuple[Instance, Term]:
    """Return the instance with the items that only this term names, and the term."""
    name = f"term {reading.number + 2}"  # the instance's own flows and distances are term 1
    if isinstance(parts, str) or len(parts) not in (2, 3):
        raise InputError(f"{name} must be FLOW DISTANCE [WEIGHT], but is {parts}")
    given_flows, given_distances = parts[:2]
    flow_source = source_name(given_flows, name)
    distance_source = source_name(given_distances, name)

    own = replace(for_role(reading, "flow", instance), objective=None, takes_weights=False, capacity_column="")
    of_flows = replace(own, given_as=("term",))
    of_distances = replace(own, given_as=("term_distance",), has_fixed=False)
    flows = read_table(given_flows, flow_source, of_flows)
    topology = None
    if is_a_name(given_distances) and _TOPOLOGY.match(given_distances):
        topology = given_distances
    distances = read_locations(given_distances, None, topology, distance_source, of_distances)

    instance = _with_those_in_term(instance, flows, distances, flow_source, reading)
    facilities, locations = sides(instance)
    flows = labelled(flows, facilities, instance.as_read.facility_order, flow_source, of_flows)
    distances = labelled(distances, locations, instance.as_read.location_order, distance_source, of_distances)

    weight = parts[2] if len(parts) == 3 else 1
    if isinstance(weight, str):
        weight = number_in(weight, f"the weight of {name}")
    return instance, Term(flows, distances, weight)


def _with_those_in_term(instance: Instance, flows: Table, distances: Table, source: str, reading: Reading) -> Instance:
    """Return the instance with the items that only a term names.

    They are surely new if they are the vertices of a further graph to match, or if a matrix has all the others too.
    """
    named_facilities = flows.rows or []
    if reading.is_match:
        return with_those_named(instance, [named_facilities, distances.rows or []], source, reading, is_sure=True)
    is_whole = not flows.roles and names_all(named_facilities, sides(instance).facilities)
    return with_those_named(instance, [named_facilities, []], source, reading, is_sure=is_whole)


def labelled(table: Table, side: Side, order: Order, source: str, reading: Reading) -> Table:
    """Return a square table with labels, if it is typed without any and the side has them. An array stays as it is."""
    if table.rows or table.is_array or not side.labels or len(table.values) != side.count:
        return table
    names = [side.name(i) for i in positions_of_unlabelled(side.labels, order, source, reading)]
    return table._replace(rows=names, columns=names)
