"""Distances and flows as buildings have them: corridors, and a price for each flow."""

import os
from dataclasses import replace
from typing import Any

import numpy as np

from qap_mpi.errors import InputError
from qap_mpi.io.labels import matching_order
from qap_mpi.io.loading.labelled_list import for_role
from qap_mpi.io.loading.rules import labelled
from qap_mpi.io.options import Reading
from qap_mpi.io.table import Table
from qap_mpi.io.tables.read import is_path, read_locations, read_table
from qap_mpi.labelled.instance import Instance, sides, with_changes
from qap_mpi.matrices.basics import first_true
from qap_mpi.matrices.held import as_list, as_matrix
from qap_mpi.matrices.sparse import Sparse


def read_links(links: Any, coordinates: Any, source: str, reading: Reading) -> Table:
    """Return the shortest paths. Coordinates say which ends of links are locations, and where to draw them."""
    if reading.distance_format not in (None, "links"):
        raise InputError(f"{source}: --distance-format {reading.distance_format} goes with --distance, not --links")
    own = replace(reading, role="distance", given_as=("distance", "links"), distance_format="links", maximize=False)
    paths = read_table(links, source, own)
    if coordinates is None:
        return paths
    name = os.fspath(coordinates) if is_path(coordinates) else "coordinates"
    ends = paths.rows or [str(i + 1) for i in range(len(paths.values))]
    own = replace(reading, given_as=("coordinates",), only_draws=True, known_locations=ends)
    sites = read_locations(None, coordinates, None, name, own)
    reading.account.inputs[-1]["form"] = "the locations, and where they are drawn"
    if sites.rows is None:
        raise InputError(f"{name}: needs a column with the names that the sites have in {source}")
    kept = matching_order(sites.rows, ends, f"{source}: nothing connects to a location: the site", "link's end")
    junctions = np.delete(np.arange(len(ends)), kept)
    if len(junctions):
        reading.account.inputs[-2]["form"] += f", through {len(junctions)} more points that are no locations"
    numbers = np.argsort(np.r_[kept, junctions])
    ends_of_links = numbers[paths.sites.get("links", np.zeros((0, 2), int))]
    drawing = {**sites.sites, "points": sites.values.points, "links": ends_of_links}
    return Table(paths.values[np.ix_(kept, kept)], sites.rows, sites.rows, sites=drawing)


def with_unit_costs(instance: Instance, given: Any, reading: Reading) -> Instance:
    """Return the instance with each flow times its unit cost. A cost that is given one way holds both ways."""
    source = os.fspath(given) if is_path(given) else "unit_costs"
    own = replace(for_role(reading, "flow", instance), given_as=("unit_costs",), is_match=False, takes_weights=False)
    own = replace(own, flow_format=None, undirected=False, objective=None)
    table = read_table(given, source, own.with_options({"unit_costs_sheet": reading.unit_costs_part}))
    facilities = sides(instance)[0]
    flows = as_list(instance.flows)
    listed = as_list(as_matrix(table.values, source))
    if table.rows is None and len(listed) != len(flows):
        raise InputError(f"{source}: has {len(listed)} rows without labels, but there are {len(flows)} facilities")
    names = labelled(table, facilities, instance.as_read.facility_order, source, own).rows
    order = np.arange(len(listed)) if names is None else facilities.find(names, source)
    prices = Sparse.of(flows.shape, order[listed.rows], order[listed.columns], listed.values, source)

    found = prices.at(flows.rows, flows.columns)
    opposite = prices.at(flows.columns, flows.rows)
    questions = (*table.questions, *instance.as_read.questions)
    if questions and ((found != opposite) & (found != 0) & (opposite != 0)).any():
        raise questions[0].refusal
    found = np.where(found != 0, found, opposite)
    i = first_true((found == 0) & (flows.rows != flows.columns))
    if i is not None:
        start, end = facilities.name(flows.rows[i]), facilities.name(flows.columns[i])
        raise InputError(f"{source}: the flow from {start} to {end} has no unit cost, or one of 0; take it out")
    products = flows.values * found.astype(np.float64)
    if np.abs(products).sum() < 2**62:
        products = flows.values * found
    return with_changes(instance, A=Sparse.of(flows.shape, flows.rows, flows.columns, products, source))
