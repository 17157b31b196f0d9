"""Distances and flows as buildings have them: corridors, an entry and an exit, and a price for each flow."""

from dataclasses import replace
from typing import Any

import numpy as np

from qap_mpi.errors import InputError
from qap_mpi.io.labels import matching_order
from qap_mpi.io.options import Reading
from qap_mpi.io.table import Table
from qap_mpi.io.tables.read import read_locations, read_table
from qap_mpi.labelled.instance import Instance, sides, with_changes
from qap_mpi.matrices.basics import first_true
from qap_mpi.matrices.held import as_list, as_matrix
from qap_mpi.matrices.sparse import Sparse


def read_links(links: Any, coordinates: Any, source: str, reading: Reading) -> Table:
    """Coordinates say which ends of links are locations, and where to draw them."""
    if reading.distance_format not in (None, "links"):
        raise InputError(f"{source}: --distance-format {reading.distance_format} goes with --distance, not --links")
    paths = read_table(links, source, replace(reading, role="distance", distance_format="links", maximize=False))
    if coordinates is None:
        return paths
    name = str(coordinates) if not hasattr(coordinates, "shape") else "coordinates"
    sites = read_locations(None, coordinates, None, name, replace(reading, distance_columns=None, only_draws=True))
    reading.account.inputs[-1] |= {"role": "site", "form": "the locations, and where they are drawn"}
    if sites.rows is None:
        raise InputError(f"{name}: needs a column with the names that the sites have in {source}")
    ends = paths.rows or [str(i + 1) for i in range(len(paths.values))]
    kept = matching_order(sites.rows, ends, f"{source}: nothing connects to a location: the site", "link's end")
    if junctions := len(ends) - len(kept):
        reading.account.inputs[-2]["form"] += f", through {junctions} more points that are no locations"
    numbers = np.argsort(np.r_[kept, np.delete(np.arange(len(ends)), kept)])  # the junctions come last
    ends_of_links = numbers[paths.sites.get("links", np.zeros((0, 2), int))]
    drawing = {**sites.sites, "points": sites.values.points, "links": ends_of_links}
    return Table(paths.values[np.ix_(kept, kept)], sites.rows, sites.rows, sites=drawing)


def with_unit_costs(instance: Instance, given: Any, reading: Reading) -> Instance:
    """Every flow needs one. Where a list has none for its direction, that of the other direction counts."""
    source = "unit_costs" if hasattr(given, "shape") else str(given)
    own = replace(reading.apart(), account=reading.account, role="flow", flow_sheet=reading.unit_costs_sheet)
    table = read_table(given, source, replace(own, empty_cells=reading.empty_cells, labels=reading.labels))
    reading.account.inputs[-1]["role"] = "unit cost"
    facilities, flows, prices = sides(instance)[0], as_list(instance.flows), as_list(as_matrix(table.values, source))
    if table.rows is None and len(prices) != len(flows):
        raise InputError(f"{source}: has {len(prices)} rows without labels, but there are {len(flows)} facilities")
    if table.rows is None and facilities.labels:
        reading.note(f"{source}: took the rows in the facilities' order, since they have no labels")
    order = np.arange(len(prices)) if table.rows is None else facilities.find(table.rows, source)
    prices = Sparse.of(flows.shape, order[prices.rows], order[prices.columns], prices.values, source)
    found = prices.at(flows.rows, flows.columns)
    if isinstance(table.values, Sparse) and not found.all():
        found = np.where(found != 0, found, prices.at(flows.columns, flows.rows))
        reading.note(f"{source}: where a flow has no unit cost, took that of the other direction")
    if (i := first_true((found == 0) & (flows.rows != flows.columns))) is not None:
        start, end = facilities.name(flows.rows[i]), facilities.name(flows.columns[i])
        raise InputError(f"{source}: the flow from {start} to {end} has no unit cost, or one of 0; take it out")
    products = flows.values * found.astype(np.float64)
    products = flows.values * found if np.abs(products).sum() < 2**62 else products
    return with_changes(instance, A=Sparse.of(flows.shape, flows.rows, flows.columns, products, source))
