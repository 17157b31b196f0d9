"""From a name or from files to an instance."""

import os
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

from qap_mpi.errors import InputError, at_place, suggestion
from qap_mpi.files import cache
from qap_mpi.files.qaplib import read_qaplib
from qap_mpi.files.source import READING_OPTIONS, Reading
from qap_mpi.files.tables import has_parts, holds_flows_alone, read_table, read_tables
from qap_mpi.model import catalogue
from qap_mpi.model.geometry import Formula, from_topology
from qap_mpi.model.instance import Instance, with_changes
from qap_mpi.model.labelled import Table, aligned_linear
from qap_mpi.model.matrices import Matrix
from qap_mpi.model.sparse import Sparse
from qap_mpi.text import counted, printable

PathName: TypeAlias = str | os.PathLike[str]
FILE_KEYS = ("instance", "flow", "distance", "coordinates", "linear")


@dataclass(frozen=True)
class Origin:
    """Where a problem comes from, and what is asked of it."""

    instance: PathName | None = None
    flow: PathName | None = None
    distance: PathName | None = None
    coordinates: PathName | None = None
    linear: PathName | None = None
    topology: str | None = None
    maximize: bool = False
    fix: Iterable[str] = ()


def load(
    name_or_path: PathName | None = None,
    *,
    flow: PathName | None = None,
    distance: PathName | None = None,
    coordinates: PathName | None = None,
    topology: str | None = None,
    linear: PathName | None = None,
    maximize: bool = False,
    fix: Iterable[str] = (),
    **reading_options: Any,
) -> Instance:
    """A catalogue instance (fetched if need be), an instance file, or a `flow` file with its locations.

    These come from a `distance` or `coordinates` file, or a `topology` such as "grid:4x5". `linear` is a file with the
    cost of each facility at each location. `fix` holds texts "FACILITY=LOCATION", by label or by number from 1. The
    `reading_options` are undirected, metric, objective, scale, flow_format, format, encoding, decimal, labels and
    empty_cells. Whatever had to be assumed about a file is said in a warning.
    """
    for option in reading_options:
        if option not in READING_OPTIONS:
            raise InputError(f"unknown option {option}{suggestion(option, READING_OPTIONS)}")
    reading = Reading(**reading_options)
    instance = load_instance(
        Origin(name_or_path, flow, distance, coordinates, linear, topology, maximize, fix), reading
    )
    for note in dict.fromkeys(reading.notes):
        warnings.warn(note, stacklevel=2)
    return instance


def load_instance(origin: Origin, reading: Reading) -> Instance:
    places = sum(part is not None for part in (origin.distance, origin.coordinates, origin.topology))
    if origin.instance is not None and origin.flow is None and places == 0:
        instance = _named_or_file(origin.instance, origin.maximize, reading)
    elif origin.instance is None and origin.flow is not None and places == 1:
        instance = _from_separate_files(Path(origin.flow), origin, reading)
    else:
        raise InputError(
            "give an instance's name or file, or else --flow with one of --distance, --coordinates and --topology"
        )
    if origin.linear is not None:
        if instance.C is not None:
            raise InputError(f"{origin.linear}: {instance.name} has a linear term already")
        instance = _with_linear_term(instance, read_table(Path(origin.linear), "linear", reading), str(origin.linear))
    _check_options_were_used(reading)
    if not instance.maximize and (entry := catalogue.entry_of(instance)):
        instance.best_known, instance.lower_bound = entry.best_known, entry.lower_bound
    pairs = [_fixed_pair(text, instance) for text in ([origin.fix] if isinstance(origin.fix, str) else origin.fix)]
    for side, noun in enumerate(("facility", "location")):
        if len({pair[side] for pair in pairs}) < len(pairs):
            raise InputError(f"--fix names a {noun} more than once")
    return with_changes(instance, maximize=origin.maximize, fixed=pairs) if origin.maximize or pairs else instance


def what_was_read(instance: Instance, reading: Reading) -> str:
    facilities = "1 facility" if len(instance.flows) == 1 else f"{len(instance.flows):,} facilities"
    linear = "no linear term" if instance.C is None else "a linear term"
    return printable(f"read {facilities}, {counted(instance.n, 'location')} and {linear} ({'; '.join(reading.forms)})")


def _check_options_were_used(reading: Reading) -> None:
    """An option that found nothing to act on shows that a file was not what the user took it for."""
    forms = " ".join(reading.forms + reading.notes)
    for option, is_given, sign, needs in (
        ("metric", reading.metric, "coordinates in", "coordinates"),
        ("undirected", reading.undirected, "in both directions", "an edge list or a sparse matrix"),
        ("objective", reading.objective not in (None, 1), f"objective {reading.objective} of", "several flows"),
        ("scale", reading.scale, "took the letters", "ratings in letters"),
    ):
        if is_given and sign not in forms:
            raise InputError(f"--{option} applies only to {needs}, but this was read: {'; '.join(reading.forms)}")


def name_of(path: Path) -> str:
    stem = Path(path.stem).stem if path.suffix.lower() == ".gz" else path.stem
    return stem.encode(errors="replace").decode()


def _named_or_file(name_or_path: PathName, maximize: bool, reading: Reading) -> Instance:
    path, name = Path(name_or_path), os.fspath(name_or_path).lower()
    if not os.path.isfile(path):
        if name in catalogue.entries():
            reading.forms.append(f"{name}: from QAPLIB")
            return _from_cache(name)
        path = catalogue.examples().get(name, path)
    if not os.path.exists(path):
        hint = suggestion(Path(name).stem, [*catalogue.entries(), *catalogue.examples()])
        raise InputError(f"{name_or_path}: no such file, and no instance of that name in the catalogue{hint}")
    if not has_parts(path) and not holds_flows_alone(path):
        return read_qaplib(path, name_of(path), reading)
    flows, distances, linear = read_tables(path, reading)
    instance = _from_tables(flows, distances, name_of(path), maximize, str(path))
    return instance if linear is None else _with_linear_term(instance, linear, str(path))


def _from_cache(name: str) -> Instance:
    while (instance := cache.cached(name)) is None:
        from qap_mpi.files.fetching import download  # slow to import, and rarely needed

        download([name])
    return instance


def _from_separate_files(flow: Path, origin: Origin, reading: Reading) -> Instance:
    flows, places = read_table(flow, "flow", reading), origin.distance or origin.coordinates
    if places is None:
        distances = from_topology(str(origin.topology))
        reading.forms.append(distances.form)
    else:
        distances = read_table(Path(places), "distance" if origin.distance else "coordinates", reading)
    if _is_one_triangle(distances.values):
        reading.notes.append(f"{places}: one triangle is all zeros, and was taken as it stands")
    return _from_tables(
        flows, distances, name_of(flow), origin.maximize, f"{flow} (A) and {places or origin.topology} (B)"
    )


def _is_one_triangle(values: Matrix) -> bool:
    if isinstance(values, Sparse):
        return bool((values.rows < values.columns).any() != (values.rows > values.columns).any())
    if isinstance(values, Formula):
        return False
    above, below = (any(row[i + 1 :].any() for i, row in enumerate(matrix)) for matrix in (values, values.T))
    return above != below


def _from_tables(flows: Table, distances: Table, name: str, maximize: bool, source: str) -> Instance:
    with at_place(source):
        return Instance(
            flows.values,
            distances.values,
            name=name,
            maximize=maximize,
            facilities=flows.rows,
            locations=distances.rows,
        )


def _with_linear_term(instance: Instance, table: Table, source: str) -> Instance:
    if table.values.shape != (len(instance.flows), instance.n):
        raise InputError(
            f"{source}: needs {len(instance.flows)} rows (facilities) and {instance.n} columns (locations), "
            f"but has {table.values.shape[0]} and {table.values.shape[1]}"
        )
    costs = aligned_linear(table, instance.facilities, instance.locations, source)
    with at_place(source):
        return with_changes(instance, C=costs)


def _fixed_pair(text: str, instance: Instance) -> tuple[int, int]:
    facility, found, location = text.partition("=")
    if not found:
        raise InputError(f"--fix {text}: write FACILITY=LOCATION")
    with at_place(f"--fix {text}"):
        return (
            _index(facility.strip(), instance.facilities, len(instance.flows), "facility"),
            _index(location.strip(), instance.locations, instance.n, "location"),
        )


def _index(word: str, labels: tuple[str, ...] | None, count: int, noun: str) -> int:
    if labels is not None:
        if word not in labels:
            raise InputError(f"no {noun} has the label {word!r}{suggestion(word, labels)}")
        return labels.index(word)
    if not word.isdecimal() or not 1 <= int(word) <= count:
        raise InputError(f"the {noun} must be a number from 1 to {count}")
    return int(word) - 1
