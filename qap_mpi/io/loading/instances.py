"""From a name or from files to an instance."""

from __future__ import annotations

import os
import warnings
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from qap_mpi.errors import InputError, at_place, suggestion
from qap_mpi.io.account import Account
from qap_mpi.io.formats.containers import is_instance_text
from qap_mpi.io.formats.hosts import machine_of
from qap_mpi.io.formats.objects import is_frame
from qap_mpi.io.loading import cache
from qap_mpi.io.loading.buildings import read_links, with_unit_costs
from qap_mpi.io.loading.idle import with_those_named
from qap_mpi.io.loading.layouts import read_numbers, read_pairs
from qap_mpi.io.loading.qaplib import read_qaplib
from qap_mpi.io.loading.rules import is_a_name, read_pair_rules, with_facilities, with_terms
from qap_mpi.io.options import Reading
from qap_mpi.io.table import Table
from qap_mpi.io.tables.linear import aligned_linear, named_in
from qap_mpi.io.tables.read import read_locations, read_table, read_tables
from qap_mpi.labelled import catalogue
from qap_mpi.labelled.instance import Instance, set_published, sides, with_changes
from qap_mpi.labelled.layouts import check_no_flow_needs
from qap_mpi.labelled.permutations import Side
from qap_mpi.matrices.basics import Array
from qap_mpi.matrices.held import widened
from qap_mpi.options import PROBLEM_OPTIONS, READING_OPTIONS, Origin

PathName: TypeAlias = str | os.PathLike[str]


def origin_and_reading(options: Mapping[str, Any]) -> tuple[Origin, Reading]:
    """From keywords, flags or a campaign's keys, among which there may be others."""
    problem, reading = ({x: options[x] for x in keys if x in options} for keys in (PROBLEM_OPTIONS, READING_OPTIONS))
    return Origin(**problem), Reading(**reading)


def load(name_or_path: PathName | None = None, **options: Any) -> Instance:
    """Read an instance: by its name, from one file, or from a table of flows and one of locations.

    Whatever had to be assumed about a table is said in a warning, and kept in the instance's `account`.

    Parameters
    ----------
    name_or_path : str or path, optional
        A catalogue name, which is fetched if need be, or an instance file.
    flow : path, DataFrame, graph or array, optional
        The flows. They need one of the next three.
    distance, coordinates : path, DataFrame, graph or array, optional
        The locations.
    topology : str, optional
        The locations as "line:N", "grid:RxC", "torus:AxBxC" or "tree:16x4x64=1,10,100".
    linear : path, DataFrame or array, optional
        The cost of each facility at each location.
    maximize : bool, default False
        Look for the highest cost.
    fix : dict, or iterable of str, path or DataFrame, optional
        Pairs as `Instance` takes them; texts "FACILITY=LOCATION", by label or by number from 1; or tables of pairs.
    links : path, DataFrame or graph, optional
        The locations as corridors or couplings, whose shortest paths are the distances. With `coordinates`, only the
        sites listed there are locations, and the other ends of links are junctions.
    unit_costs : path or DataFrame, optional
        What one unit of each flow costs over one unit of distance; or the name of a sheet beside the flows.
    forbid : dict, or iterable of str, path or DataFrame, optional
        As for `fix`.
    capacity : int, str, path or DataFrame, optional
        The room at a location: one number, a column of the coordinates, or a table by location.
    facilities : path or DataFrame, optional
        Every facility, with or without a flow, and its columns.
    size : str, path or DataFrame, optional
        The room that each facility takes: a column of `facilities`, or a table by facility.
    one_each : bool, default False
        With `size`, a location takes one facility, which must fit.
    near, apart : iterable of tuple, str, path or DataFrame, optional
        Rows as `Instance` takes them, texts "A,B=D", or tables of two facilities and a distance.
    term : iterable of tuple, optional
        Further products in the cost, each as (flow, distance) or (flow, distance, weight).
    hosts : path or str, optional
        The locations as the cores in a host file, or in a text such as "a:2,b:6".
    host_distances : str, default "1,10"
        Within a host, and between hosts.
    **options
        How to read, as on the command line: strict, undirected, one_way, flow_format, distance_format, linear_format,
        flow_columns, distance_columns, skip_columns, flow_sheet, distance_sheet, linear_sheet, metric, floor_distance,
        objective, scale, no_link, format, encoding, separator, decimal, labels, empty_cells, comments, totals,
        outer_keys: docs/files.md explains them.

    Returns
    -------
    Instance
        With the labels that the tables have.

    Raises
    ------
    InputError
        If a table cannot be read, or has two readings. The message names the option that settles it.

    Examples
    --------
    >>> import pathlib, qap_mpi
    >>> _ = pathlib.Path("flows.csv").write_text("from,to,trips\\nLab,Office,5\\nLab,Store,1\\n")
    >>> instance = qap_mpi.load(flow="flows.csv", topology="line:4")
    >>> instance.facilities, instance.account["flows"]["total"]
    (('Lab', 'Office', 'Store'), 6)
    """
    for option in options:
        if option not in (known := (*PROBLEM_OPTIONS, *READING_OPTIONS)[1:]):
            raise InputError(f"unknown option {option}{suggestion(option, known)}")
    instance = load_instance(*origin_and_reading(options | {"instance": name_or_path}))
    for note in instance.provenance["notes"]:
        warnings.warn(note, stacklevel=2)
    return instance


def load_instance(origin: Origin, reading: Reading) -> Instance:
    origin = replace(origin, fix=_as_list(origin.fix), forbid=_as_list(origin.forbid))
    tables = [getattr(origin, key) for key, option in PROBLEM_OPTIONS.items() if option.kind == "file"]
    are_several = len({_name(table, str(id(table))) for table in tables if table is not None}) > 1
    reading = replace(reading, account=Account(), maximize=origin.maximize, has_other_tables=are_several)
    takes_weights = origin.size is None and origin.capacity is not None
    column = None if origin.capacity is None else origin.capacity if is_a_name(origin.capacity) else ""
    sheet = origin.unit_costs if is_a_name(origin.unit_costs) else None
    reading = replace(reading, has_fixed=bool(origin.fix), capacity_column=column, unit_costs_sheet=sheet)
    origin = replace(origin, size=None if str(origin.size) == "1" and not origin.one_each else origin.size)
    reading = replace(reading, has_sizes=origin.size is not None, takes_weights=takes_weights)
    if reading.distance_format in ("edges", "metis") and not origin.maximize:
        raise InputError(f"--distance-format {reading.distance_format} is for a graph to match; say pairs or links")
    places = sum(part is not None for part in (origin.distance, origin.coordinates, origin.topology, origin.links))
    if origin.hosts is None and origin.host_distances is not None:
        raise InputError("--host-distances goes with --hosts")
    places += origin.hosts is not None
    places -= origin.links is not None and origin.coordinates is not None
    if origin.instance is not None and origin.flow is None and places == 0:
        instance, unknown = _named_or_file(origin, reading)
    elif origin.instance is None and origin.flow is not None and places == 1:
        instance, unknown = _from_separate_tables(origin, reading)
    else:
        raise InputError(
            "give an instance's name or file, or else --flow with one of --distance, --coordinates, --topology, "
            "--links and --hosts"
        )
    instance = with_facilities(instance, origin.facilities, origin.size, reading)
    if origin.unit_costs is not None:
        beside = origin.instance if origin.flow is None else origin.flow
        instance = with_unit_costs(instance, beside if reading.unit_costs_sheet else origin.unit_costs, reading)
    if origin.linear is not None:
        source = _name(origin.linear, "linear")
        if instance.linear is not None:
            raise InputError(f"{source}: {instance.name} has a linear term already")
        table = read_table(origin.linear, source, replace(reading, role="linear"))
        instance = _with_linear_term(instance, table, source, reading)
    instance = with_terms(instance, _as_list(origin.term), reading)
    instance, fixed = read_pairs(origin.fix, "fix", instance, reading)
    instance, forbidden = read_pairs(origin.forbid, "forbid", instance, reading)
    side = sides(instance)[0]
    pairs = {key: read_pair_rules(_as_list(getattr(origin, key)), key, side, reading) for key in ("near", "apart")}
    if any(pairs.values()) or origin.one_each:
        instance = with_changes(instance, one_each=origin.one_each, **pairs)
    reading.close()
    instance.provenance = reading.account.as_data()
    if not instance.maximize and not instance.rules.given() and (entry := catalogue.entry_of(instance)):
        set_published(instance, entry.best_known, entry.lower_bound, entry.is_default_target)
    for column, noun in enumerate(("facility", "location")[: 1 + (instance.rules.places is None)]):
        if len(set(fixed[:, column].tolist())) < len(fixed):
            raise InputError(f"--fix names a {noun} more than once")
    changes: dict[str, Any] = {"fixed": fixed} if len(fixed) else {}
    if len(forbidden):
        changes["forbidden"] = np.r_[instance.rules.forbidden_pairs, forbidden]
    if changes or bool(origin.maximize) != instance.maximize:
        instance = with_changes(instance, maximize=origin.maximize, **changes)
    if unknown is not None:
        source = _name(origin.instance if origin.distance is None else origin.distance, "distance")
        check_no_flow_needs(unknown, instance, source)
    return instance


def _name(table: Any, otherwise: str) -> str:
    return os.fspath(table) if isinstance(table, str | os.PathLike) else otherwise


def _as_list(given: Any) -> list[Any]:
    """Of texts, tables, and pairs as `Instance` takes them."""
    is_one = isinstance(given, str | os.PathLike | Mapping | np.ndarray) or is_frame(given)
    return [given] if is_one else list(given or ())


def name_of(path: Path) -> str:
    stem = Path(path.stem).stem if path.suffix.lower() == ".gz" else path.stem
    return stem.encode(errors="replace").decode()


def _named_or_file(origin: Origin, reading: Reading) -> tuple[Instance, Array | None]:
    """With the pairs of locations whose distance is not known, if there are any."""
    name_or_path = origin.instance or ""
    path, name = Path(name_or_path), os.fspath(name_or_path).lower()
    if not os.path.isfile(path):
        if entry := catalogue.named(name):
            reading.account.add_input("instance", entry.name, "from the catalogue" if entry.file else "from QAPLIB")
            return _with_capacity(_from_cache(entry.name), origin, reading), None
        path = catalogue.examples().get(name, path)
    if not os.path.exists(path):
        hint = suggestion(Path(name).stem, [*catalogue.entries(), *catalogue.examples()])
        raise InputError(f"{name_or_path}: no such file, and no instance of that name in the catalogue{hint}")
    if is_instance_text(path, reading):
        return _with_capacity(read_qaplib(path, name_of(path), reading), origin, reading), None
    flows, distances, linear = read_tables(path, reading)
    instance = _from_tables(flows, distances, name_of(path), origin, str(path), reading)
    return instance if linear is None else _with_linear_term(instance, linear, str(path), reading), distances.unknown


def _from_cache(name: str) -> Instance:
    while (instance := cache.cached(name)) is None:
        from qap_mpi.io.loading.fetching import download  # slow to import, and rarely needed

        download([name])
    return instance


def _from_separate_tables(origin: Origin, reading: Reading) -> tuple[Instance, Array | None]:
    first, given = _name(origin.flow, "flow"), (origin.links, origin.distance, origin.coordinates)
    second = _name(next((table for table in given if table is not None), None), origin.topology or "distance")
    flows = read_table(origin.flow, first, reading)
    if origin.hosts is not None:
        distances = machine_of(second := os.fspath(origin.hosts), origin.host_distances, reading)
    elif origin.links is None:
        distances = read_locations(origin.distance, origin.coordinates, origin.topology, second, reading)
    else:
        distances = read_links(origin.links, origin.coordinates, second, reading)
    source = f"{first} (A) and {second} (B)"
    return _from_tables(flows, distances, name_of(Path(first)), origin, source, reading), distances.unknown


def _from_tables(flows: Table, distances: Table, name: str, origin: Origin, source: str, reading: Reading) -> Instance:
    capacity = None
    if origin.hosts is not None or "capacity" not in distances.sites:
        locations = Side("location", len(distances.values), distances.rows)
        capacity = read_numbers(origin.capacity, "capacity", locations, reading)
        capacity = None if capacity is None else capacity * distances.sites.get("capacity", 1)
    sizes = flows.sites.get("sizes", 0 if reading.has_sizes else None)  # those of a table come later
    with at_place(source):
        return Instance(flows, distances, name=name, maximize=origin.maximize, capacity=capacity, sizes=sizes)


def _with_capacity(instance: Instance, origin: Origin, reading: Reading) -> Instance:
    capacity = read_numbers(origin.capacity, "capacity", sides(instance)[1], reading)
    changes = ({} if capacity is None else {"capacity": capacity}) | ({"sizes": 0} if reading.has_sizes else {})
    return with_changes(instance, **changes) if changes else instance


def _with_linear_term(instance: Instance, table: Table, source: str, reading: Reading) -> Instance:
    """It may leave out the locations that were added to the smaller of two graphs."""
    instance = with_those_named(instance, named_in(table), source, reading)
    added = 0 if table.values.shape[1] == instance.n else instance.added_locations
    locations = instance.locations and instance.locations[: instance.n - added]
    shape = len(instance.flows), instance.n - added
    costs = aligned_linear(table, (instance.facilities, locations), shape, source, reading)
    with at_place(source):
        return with_changes(instance, C=widened(costs, 0, added))
