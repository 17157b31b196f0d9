"""From a name or from files to an instance."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from qap_mpi.errors import InputError, suggestion
from qap_mpi.io.account import Account
from qap_mpi.io.formats.containers import is_instance_text
from qap_mpi.io.formats.hosts import machine_of
from qap_mpi.io.formats.objects import is_frame, is_series
from qap_mpi.io.labels import is_a_count
from qap_mpi.io.loading import cache
from qap_mpi.io.loading.amounts import is_a_name, read_amounts, with_facilities, with_sizes
from qap_mpi.io.loading.buildings import read_links, with_unit_costs
from qap_mpi.io.loading.labelled_list import for_role
from qap_mpi.io.loading.layouts import is_layout_table, read_pairs, with_those_in_layout
from qap_mpi.io.loading.new_names import names_all, with_those_named
from qap_mpi.io.loading.qaplib import read_qaplib
from qap_mpi.io.loading.rules import read_pair_rules, with_terms
from qap_mpi.io.options import Reading
from qap_mpi.io.refusal import Refusal
from qap_mpi.io.table import Table
from qap_mpi.io.tables.linear import Axis, aligned_linear, named_in, turned_right
from qap_mpi.io.tables.order import Order
from qap_mpi.io.tables.read import is_path, read_locations, read_table
from qap_mpi.io.tables.sheets import parts_of, parts_of_problem
from qap_mpi.io.trying import Trial, first_if_all_equal
from qap_mpi.labelled import catalogue
from qap_mpi.labelled.instance import Instance, problem_key, set_published, sides, with_changes
from qap_mpi.labelled.layouts import check_no_flow_needs
from qap_mpi.labelled.permutations import Side
from qap_mpi.matrices.basics import Array
from qap_mpi.matrices.held import widened
from qap_mpi.options import ALL_OPTIONS, PROBLEM_OPTIONS, PROBLEM_ROLES, START_OPTIONS, Origin
from qap_mpi.text import cost_text, counted

PathName: TypeAlias = str | os.PathLike[str]


def origin_and_reading(options: Mapping[str, Any]) -> tuple[Origin, Reading]:
    """Return what keywords, flags or a campaign's keys say of the problem and its reading. Others are passed over."""
    origin = Origin(**{name: options[name] for name in PROBLEM_OPTIONS if name in options})
    return origin, Reading(layout=options.get("start"), solution=options.get("solution")).with_options(options)


def load(name_or_path: PathName | None = None, **options: Any) -> Instance:
    """Read an instance: by its name, from one file, or from a table of flows and one of locations.

    Nothing is assumed: a table with two readings is refused. What is left out of a table is kept in the instance's
    `account`, and said in a warning if it might have been data.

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
        Where a table is, for each role such as flow, facilities or apart: `flow_sheet`, `flow_columns`, `flow_range`.
        Those of start and move_cost hold for the tables that `solve` reads.
        How to read, as on the command line: strict, undirected, one_way, flow_format, distance_format, linear_format,
        term_format, term_distance_format, unit_costs_format, skip_columns, metric, floor_distance, objective, scale,
        no_link, format, encoding, names, new_names, separator, decimal, labels, empty_cells, comments, totals,
        outer_keys, order: docs/files.md explains them.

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
    known = [name for name in ALL_OPTIONS if name not in ("instance", *START_OPTIONS)]
    for option in options:
        if option not in known:
            raise InputError(f"unknown option {option}{suggestion(option, known)}")
    instance = load_instance(*origin_and_reading(options | {"instance": name_or_path}))
    for note in instance.provenance["notes"]:
        warnings.warn(note, stacklevel=2)
    return instance


def load_instance(origin: Origin, reading: Reading) -> Instance:
    """Return the instance, or raise a refusal whose options have been tried on the whole problem."""
    own = replace(reading, account=Account(), files={})
    repeatable = {name: _as_list(getattr(origin, name)) for name in ("fix", "forbid", "near", "apart", "term")}
    trial = Trial(
        read=partial(_load, replace(origin, **repeatable)),  # type: ignore[arg-type]
        describe=_described,
        reconcile=first_if_all_equal(lambda instance: (problem_key(instance), instance.facilities, instance.locations)),
        is_whole_problem=True,
    )
    instance = trial.settled(own)
    reading.account.omissions.update(own.account.omissions)
    return instance


def _described(instance: Instance) -> str:
    flows = instance.account["flows"]
    facilities = "1 facility" if len(instance.flows) == 1 else f"{len(instance.flows):,} facilities"
    words = [facilities, counted(instance.n, "location"), f"flows of {cost_text(flows['total'])} in all"]
    if instance.linear is not None:
        words.append("a linear term")
    if instance.rules.capacity is not None:
        words.append(f"room for {cost_text(instance.rules.capacity.sum().item())}")
    return ", ".join(words)


def _load(origin: Origin, reading: Reading) -> Instance:
    origin = replace(origin, **reading.problem_options)
    if isinstance(origin.size, int | str) and str(origin.size) == "1" and not origin.one_each:
        origin = replace(origin, size=None)
        reading = replace(_in_context(reading, origin), takes_weights=False)
    else:
        reading = _in_context(reading, origin)
    instance, unknown = _flows_and_distances(origin, reading)
    instance = _with_all_facilities(instance, origin, reading)
    instance = _with_further_costs(instance, origin, reading)
    instance, fixed = read_pairs(origin.fix, "fix", instance, reading)
    instance, forbidden = read_pairs(origin.forbid, "forbid", instance, reading)
    pairs = {
        option: read_pair_rules(getattr(origin, option), option, instance, reading) for option in ("near", "apart")
    }
    if any(pairs.values()) or origin.one_each:
        instance = with_changes(instance, one_each=origin.one_each, **pairs)
    reading.close(PROBLEM_ROLES)
    instance.provenance = reading.account.as_data()
    instance.as_read = replace(instance.as_read, layout_options=reading.layout_options())

    if not instance.maximize and not instance.rules.given() and (entry := catalogue.entry_of(instance)):
        set_published(instance, entry.best_known, entry.lower_bound, entry.is_default_target)
    instance = _with_pairs(instance, fixed, forbidden, bool(origin.maximize))
    if unknown is not None:
        source = _name(origin.instance if origin.distance is None else origin.distance, "distance")
        check_no_flow_needs(unknown, instance, source)
    return instance


def _in_context(reading: Reading, origin: Origin) -> Reading:
    """Return the reading with what the problem's options mean for each table."""
    if reading.distance_format in ("edges", "adjacency", "metis") and not origin.maximize:
        raise InputError(f"--distance-format {reading.distance_format} is for a graph to match; say pairs or links")
    tables = [getattr(origin, name) for name, option in PROBLEM_OPTIONS.items() if option.kind == "file"]
    tables += [
        origin.size,
        origin.capacity,
        origin.unit_costs,
        *origin.fix,
        *origin.forbid,
        *origin.near,
        *origin.apart,
    ]
    count = sum(is_frame(table) or (is_path(table) and os.path.exists(table)) for table in tables)
    capacity_column = None
    if origin.capacity is not None:
        capacity_column = origin.capacity if is_a_name(origin.capacity) else ""
    return replace(
        reading,
        maximize=origin.maximize,
        has_other_tables=count > 1 or bool(origin.term) or origin.instance is not None or reading.layout is not None,
        has_fixed=bool(origin.fix),
        has_sizes=origin.size is not None,
        takes_weights=origin.size is None and origin.capacity is not None,
        capacity_column=capacity_column,
        unit_costs_part=origin.unit_costs if is_a_name(origin.unit_costs) else None,
    )


def _flows_and_distances(origin: Origin, reading: Reading) -> tuple[Instance, Array | None]:
    """Return the instance without its rules, and the pairs of locations whose distance is not known, if any."""
    if origin.hosts is None and origin.host_distances is not None:
        raise InputError("--host-distances goes with --hosts")
    sites = origin.coordinates if origin.links is None else origin.links
    places = sum(part is not None for part in (origin.distance, sites, origin.topology, origin.hosts))
    if origin.instance is not None and origin.flow is None and places == 0:
        return _named_or_file(origin, reading)
    if origin.instance is None and origin.flow is not None and places == 1:
        return _from_separate_tables(origin, reading)
    raise InputError(
        "give an instance's name or file, or else --flow with one of --distance, --coordinates, --topology, "
        "--links and --hosts"
    )


def _with_all_facilities(instance: Instance, origin: Origin, reading: Reading) -> Instance:
    """Return the instance with the facilities that a list or a whole layout adds, and with their sizes."""
    size = origin.size
    if origin.facilities is not None:
        instance, size = with_facilities(instance, origin.facilities, size, reading)
    rules = (origin.fix, origin.forbid, origin.near, origin.apart, origin.term)
    may_name_facilities = any(rules) or any(table is not None for table in (origin.linear, origin.unit_costs, size))
    for role, layout in (("start", reading.layout), ("solution", reading.solution)):
        own = replace(reading, role=role, account=reading.account.copy())
        is_needed = may_name_facilities or role == "solution"
        if is_needed and instance.facilities and is_layout_table(layout, instance, own):
            instance = with_those_in_layout(layout, instance, own)
    if size is not None:
        instance = with_sizes(instance, size, reading)
    return instance


def _with_further_costs(instance: Instance, origin: Origin, reading: Reading) -> Instance:
    if origin.unit_costs is not None:
        beside = origin.instance if origin.flow is None else origin.flow
        instance = with_unit_costs(instance, beside if reading.unit_costs_part else origin.unit_costs, reading)
    linear = origin.linear
    if linear is not None:
        if instance.linear is not None:
            raise InputError(f"{_name(linear, 'linear')}: {instance.name} has a linear term already")
        instance = _with_linear_term(instance, linear, None, reading)
    return with_terms(instance, origin.term, reading)


def _with_pairs(instance: Instance, fixed: Array, forbidden: Array, maximize: bool) -> Instance:
    if len(set(fixed[:, 0].tolist())) < len(fixed):
        raise InputError("--fix names a facility more than once")
    if instance.rules.places is None and len(set(fixed[:, 1].tolist())) < len(fixed):
        raise InputError("--fix names a location more than once")
    changes: dict[str, Any] = {}
    if len(fixed):
        changes["fixed"] = fixed
    if len(forbidden):
        changes["forbidden"] = np.r_[instance.rules.forbidden_pairs, forbidden]
    if changes or maximize != instance.maximize:
        return with_changes(instance, maximize=maximize, **changes)
    return instance


@contextmanager
def _naming(source: str) -> Iterator[None]:
    """Name the files in an error about the problem. A refusal of one table names its own."""
    try:
        yield
    except Refusal:
        raise
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def _name(table: Any, otherwise: str) -> str:
    return os.fspath(table) if is_path(table) else otherwise


def _as_list(given: Any) -> list[Any]:
    """Return the texts, tables and pairs of an option that may be repeated."""
    if is_path(given) or isinstance(given, Mapping | np.ndarray) or is_frame(given) or is_series(given):
        return [given]
    return list(given or ())


def name_of(path: Path) -> str:
    stem = Path(path.stem).stem if path.suffix.lower() == ".gz" else path.stem
    return stem.encode(errors="replace").decode()


def _named_or_file(origin: Origin, reading: Reading) -> tuple[Instance, Array | None]:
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
    return _from_parts(path, origin, reading)


def _from_parts(path: Path, origin: Origin, reading: Reading) -> tuple[Instance, Array | None]:
    """Return the problem in a file whose sheets or variables hold its tables."""
    names = parts_of_problem(path, parts_of(path, reading), reading)
    flows, distances = (
        read_table(
            path, str(path), replace(reading, role=role, as_it_stands=names[role].upper() == letter), names[role]
        )
        for role, letter in (("flow", "A"), ("distance", "B"))
    )
    instance = _from_tables(flows, distances, name_of(path), origin, str(path), reading)
    if "linear" in names:
        own = replace(reading, as_it_stands=names["linear"].upper() == "C")
        instance = _with_linear_term(instance, path, names["linear"], own)
    return instance, distances.unknown


def _from_cache(name: str) -> Instance:
    while (instance := cache.cached(name)) is None:
        from qap_mpi.io.loading.fetching import download  # slow to import, and rarely needed

        download([name])
    return instance


def _from_separate_tables(origin: Origin, reading: Reading) -> tuple[Instance, Array | None]:
    first = _name(origin.flow, "flow")
    sites = next((table for table in (origin.links, origin.distance, origin.coordinates) if table is not None), None)
    second = _name(sites, origin.topology or "distance")
    flows = read_table(origin.flow, first, reading)
    if origin.hosts is not None:
        second = os.fspath(origin.hosts)
        distances = machine_of(second, origin.host_distances, reading)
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
        own = replace(reading, role="capacity", known_locations=distances.rows or ())
        capacity = read_amounts(origin.capacity, locations, Order(distances.is_as_met), own)
    if capacity is not None and "capacity" in distances.sites:
        capacity = capacity * distances.sites["capacity"]
    # The sizes of --size are read once all facilities are known.
    sizes = 0 if reading.has_sizes else flows.sites.get("sizes")
    with _naming(source):
        return Instance(flows, distances, name=name, maximize=origin.maximize, capacity=capacity, sizes=sizes)


def _with_capacity(instance: Instance, origin: Origin, reading: Reading) -> Instance:
    capacity = read_amounts(origin.capacity, sides(instance)[1], Order(), for_role(reading, "capacity", instance))
    changes = {}
    if capacity is not None:
        changes["capacity"] = capacity
    if reading.has_sizes:
        changes["sizes"] = 0
    return with_changes(instance, **changes) if changes else instance


def _with_linear_term(instance: Instance, given: Any, part: str | None, reading: Reading) -> Instance:
    source = _name(given, "linear")
    facilities, locations = _axes(instance, instance.n - instance.added_locations)
    own = replace(reading, role="linear", known_facilities=facilities.names(), known_locations=locations.names())
    table = turned_right(read_table(given, source, own, part), facilities, locations)
    named = named_in(table)
    if table.roles or (named[0] and not is_a_count(named[0])):
        is_whole = not table.roles and names_all(named[0], sides(instance)[0])
        instance = with_those_named(instance, named, source, reading, is_sure=is_whole)
    # It may leave out the locations that were added to the smaller of two graphs.
    added = 0 if table.values.shape[1] == instance.n and not table.roles else instance.added_locations
    costs = aligned_linear(table, *_axes(instance, instance.n - added), source, own)
    with _naming(source):
        return with_changes(instance, C=widened(costs, 0, added))


def _axes(instance: Instance, locations: int) -> tuple[Axis, Axis]:
    labels = instance.locations and instance.locations[:locations]
    facilities = Axis("facility", len(instance.flows), instance.facilities, instance.as_read.facility_order)
    return facilities, Axis("location", locations, labels, instance.as_read.location_order)
