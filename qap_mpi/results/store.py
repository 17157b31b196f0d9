"""The HDF5 result file, which docs/results.md describes. The only module that imports h5py.

Files are built and read in memory. HDF5 thus never opens a path, so nothing depends on
its file locking, and a full disk is an ordinary OSError.
"""

import io
from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import datetime, timezone
from functools import cache
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from qap_mpi.errors import InputError, describe
from qap_mpi.io.formats.text import HDF5_SIGNATURE
from qap_mpi.labelled.instance import Instance
from qap_mpi.matrices.basics import Array
from qap_mpi.results import instance_parts
from qap_mpi.results.records import STOP_REASONS, Result, Trial, check_costs
from qap_mpi.search.plan import Plan
from qap_mpi.search.reports import ProofReport, RankReport, RowTypes, row_types_for
from qap_mpi.search.settings import OPTIONS, given_options, is_own, make_settings

FORMAT = "qap_mpi"
FORMAT_VERSION = 6

_STORAGE = {"compression": "gzip", "compression_opts": 1, "shuffle": True, "fletcher32": True}
_ATTRIBUTE_TYPES = {
    h5py.h5t.INTEGER: np.dtype(np.int64),
    h5py.h5t.FLOAT: np.dtype(np.float64),
    h5py.h5t.STRING: h5py.string_dtype(),
}
_CHUNK_BYTES = 1 << 16
_ROWS_BEFORE_PACKING = 20_000
_TRIALS_BEFORE_PACKING = 500


class OutOfReach(InputError):
    """The file may be sound, but it cannot be opened or a later release wrote it."""


class ResultImage:
    """A result file in memory. Finished trials are packed into it as they come, so they take little room."""

    def __init__(self, plan: Plan) -> None:
        self._row_types = row_types_for(plan.instance)
        self._unpacked: list[Trial] = []
        self._unpacked_rows = 0
        self._image = io.BytesIO()
        with h5py.File(self._image, "w") as file:
            version = FORMAT_VERSION if is_own(plan.settings.method) else instance_parts.oldest_format(plan.instance)
            file.attrs.update(format=FORMAT, format_version=version)
            _write_plan(file, plan)
            for name, dtype in self._row_types._asdict().items():
                rows = max(_CHUNK_BYTES // dtype.itemsize // (1 if plan.settings.trials > 100 else 16), 1)
                file.create_dataset(name, (0,), dtype, maxshape=(None,), chunks=(rows,), **_STORAGE)

    def add(self, trial: Trial) -> None:
        self._unpacked.append(trial)
        self._unpacked_rows += len(trial.ranks) + len(trial.trace) + len(trial.elite)
        if self._unpacked_rows >= _ROWS_BEFORE_PACKING or len(self._unpacked) >= _TRIALS_BEFORE_PACKING:
            with h5py.File(self._image, "r+") as file:
                self._append(file, self._unpacked)
            self._unpacked, self._unpacked_rows = [], 0

    def content(
        self,
        header: Mapping[str, Any],
        environment: Mapping[str, str],
        open_trials: Sequence[Trial],
        open_reports: Sequence[RankReport],
        hurry: bool = False,
    ) -> memoryview:
        copy = io.BytesIO(self._image.getvalue())
        with h5py.File(copy, "r+") as file:
            written = datetime.now(timezone.utc).isoformat(timespec="seconds")
            file.attrs.update(header, written=written)
            versions = {"h5py": h5py.__version__, "hdf5": h5py.version.hdf5_version}
            file.create_group("environment").attrs.update({**environment, **versions})
            self._append(file, [*self._unpacked, *open_trials])
            _write_states(file, [report for report in open_reports if report.state], {} if hurry else _STORAGE)
            for report in open_reports:
                if report.proof is not None:
                    _write_proof(file.create_group(f"proofs/{report.row['trial'][0]}"), report.proof)
        return copy.getbuffer()

    def _append(self, file: h5py.File, trials: Sequence[Trial]) -> None:
        if not trials:
            return
        summaries = [
            (
                trial.index, trial.rank_count, trial.cost, trial.stop_reason, trial.iterations, trial.seconds,
                np.nan if trial.time_to_target is None else trial.time_to_target, trial.permutation,
            )
            for trial in trials
        ]  # fmt: skip
        new_rows = {"trials": np.array(summaries, self._row_types.trials)}
        for name in RowTypes._fields[1:]:
            new_rows[name] = np.concatenate([getattr(trial, name) for trial in trials])
        for name, rows in new_rows.items():
            _rename_stops(rows, b"converged", b"stall")
            table = file[name]
            table.resize(len(table) + len(rows), axis=0)
            table[len(table) - len(rows) :] = rows


def _rename_stops(rows: Array, old: bytes, new: bytes) -> None:
    """Format 1 has no word for converged. Such a run has no stall budget, so that word is free."""
    if "stop_reason" in (rows.dtype.names or ()):
        rows["stop_reason"][rows["stop_reason"] == old] = new


def _write_plan(file: h5py.File, plan: Plan) -> None:
    (facts, arrays), group = instance_parts.to_parts(plan.instance), file.create_group("instance")
    facts |= {"gilmore_lawler": plan.gilmore_lawler}
    group.attrs.update({name: value for name, value in facts.items() if value is not None})
    for name, array in arrays.items():
        if array.dtype.hasobject:
            group.create_dataset(name, data=array, dtype=h5py.string_dtype())
        else:
            group.create_dataset(name, data=array, **({"chunks": array.shape, **_STORAGE} if array.size else {}))
    group = file.create_group("settings")
    for option, value in given_options(plan.settings).items():
        group.attrs[option] = ",".join(value) if isinstance(value, tuple) else 1 if value is True else value
    if not plan.settings.has_budget:
        group.attrs["no_budget"] = 1
    if plan.target is not None:
        group.attrs["target_cost"] = plan.target
    if plan.start is not None:
        group["start"] = plan.start


def _write_states(file: h5py.File, reports: Sequence[RankReport], storage: Mapping[str, Any]) -> None:
    """A rank that an earlier release saved, and that has not run since, may have other arrays: they are dropped."""
    if reports:
        layout = max((report.state.keys() for report in reports), key=len)
        reports = [report for report in reports if report.state.keys() == layout]
        group = file.create_group("checkpoint")
        group["owners"] = [report.row[["trial", "rank"]].item() for report in reports]
        for name in reports[0].state:
            group.create_dataset(name, data=np.stack([report.state[name] for report in reports]), **storage)


def _write_proof(group: h5py.Group, proof: ProofReport) -> None:
    """With a checksum on every number: one wrong bit would lose a subtree."""
    for name, value in {"bound": proof.bound, "nodes": proof.nodes, **proof.state}.items():
        array = np.atleast_1d(value.encode() if isinstance(value, str) else value)
        group.create_dataset(name, data=array, **(_STORAGE if array.size else {})).attrs["rank"] = np.ndim(value)


@contextmanager
def _opened(path: Path) -> Iterator[tuple[h5py.File, dict[str, Any]]]:
    """The file and its own attributes."""
    try:
        with open(path, "rb") as raw:
            is_hdf5 = raw.read(len(HDF5_SIGNATURE)) == HDF5_SIGNATURE
            content = HDF5_SIGNATURE + raw.read() if is_hdf5 else b""
    except OSError as error:
        raise OutOfReach(f"{path}: cannot be read: {describe(error)}") from None
    try:
        if not is_hdf5:
            raise InputError("is not an HDF5 file")
        with h5py.File(h5py.h5f.open_file_image(content)) as file:
            header = _attributes(file, b"/")
            if header.get("format") != FORMAT:
                raise InputError("is not a qap_mpi result file")
            if (version := header["format_version"]) > FORMAT_VERSION:
                raise OutOfReach(f"has format {version}, newer than this release's {FORMAT_VERSION}; upgrade qap_mpi")
            yield file, header
    except InputError as error:
        raise type(error)(f"{path}: {error}") from None
    except Exception as error:  # damage shows as almost any exception
        raise InputError(f"{path}: is damaged: {describe(error).splitlines()[0]}") from None


def read_result(path: Path, seen: dict[Hashable, Instance] | None = None) -> Result:
    """Checks the matrices against their digest, and each trial's cost against its permutation.

    Files read with one `seen` dictionary unpack and hold each instance once.
    """
    with _opened(path) as (file, header):
        facts, options = _attributes(file, b"instance"), _attributes(file, b"settings")
        instance = _read_instance(file, facts, {} if seen is None else seen)
        settings = make_settings({option: options.get(option) for option in OPTIONS})
        settings = replace(settings, has_budget="no_budget" not in options)
        result = Result(
            instance=instance,
            settings=settings,
            trials=_read_trials(file, row_types_for(instance), settings.has_budget),
            ranks=header["ranks"],
            status=header["status"],
            target=options.get("target_cost"),
            gilmore_lawler=facts.get("gilmore_lawler"),
            start=file["settings/start"][()] if file.id.links.exists(b"settings/start") else None,
            environment=_attributes(file, b"environment"),
            path=str(path),
            computed_bound=header.get("computed_bound"),
            nodes=header.get("nodes", 0),
            processor_seconds=header.get("processor_seconds"),
        )
        check_costs(result)
        return result


def read_states(path: Path) -> dict[tuple[int, int], dict[str, Array]]:
    """The method's state for each (trial, rank) that is open."""
    with _opened(path) as (file, _):
        arrays = {name: dataset[()] for name, dataset in file.get("checkpoint", {}).items()}
        owners = arrays.pop("owners", [])
        return {tuple(owner.tolist()): {name: x[i] for name, x in arrays.items()} for i, owner in enumerate(owners)}


def read_proofs(path: Path) -> dict[int, ProofReport]:
    """Those of the open trials."""

    def value(dataset: h5py.Dataset) -> Any:
        if dataset.attrs["rank"]:
            return dataset[()]
        return dataset[0].decode() if dataset.dtype.kind == "S" else dataset[0].item()

    with _opened(path) as (file, _):
        groups = file.get("proofs", {})
        states = {int(trial): {name: value(x) for name, x in groups[trial].items()} for trial in groups}
        return {trial: ProofReport(x.pop("bound"), x.pop("nodes"), state=x) for trial, x in states.items()}


# The readers below use h5py's low-level calls, which halve the time that a report takes over many files.


@cache
def _memory_type(dtype: np.dtype[Any]) -> Any:
    return h5py.h5t.py_create(dtype)


def _attributes(file: h5py.File, group: bytes) -> dict[str, Any]:
    """The single numbers and strings."""
    node, values = h5py.h5o.open(file.id, group), {}
    for index in range(h5py.h5a.get_num_attrs(node)):
        attribute = h5py.h5a.open(node, index=index)
        dtype = _ATTRIBUTE_TYPES.get(attribute.get_type().get_class())
        if dtype is not None:
            value = np.zeros((), dtype)
            with suppress(TypeError, OSError):  # another kind, that someone has added
                attribute.read(value, _memory_type(dtype))
                values[attribute.name.decode()] = value.item().decode() if dtype.hasobject else value.item()
    return values


def _table(file: h5py.File, name: str, dtype: np.dtype[Any]) -> Array:
    dataset = h5py.h5d.open(file.id, name.encode())
    rows = np.zeros(dataset.shape, dtype)
    if len(rows):
        dataset.read(h5py.h5s.ALL, h5py.h5s.ALL, rows, _memory_type(dtype))
    return rows


def _stored_bytes(dataset: Any) -> bytes:
    """Still compressed, if that is how they can be had."""
    if dataset.get_offset() is None and dataset.get_num_chunks() == 1:
        return dataset.read_direct_chunk((0,) * dataset.rank)[1]
    return repr(h5py.Dataset(dataset)[()].tolist()).encode()


def _read_instance(file: h5py.File, facts: Mapping[str, Any], seen: dict[Hashable, Instance]) -> Instance:
    group = h5py.h5g.open(file.id, b"instance")
    datasets = {name: h5py.h5d.open(group, name.encode()) for name in instance_parts.PARTS if name.encode() in group}
    for name, dataset in datasets.items():
        instance_parts.check_shape(name, dataset.shape)
    key = (*facts.items(), *((name, hash(_stored_bytes(dataset))) for name, dataset in datasets.items()))
    if key not in seen:
        arrays = {name: h5py.Dataset(dataset)[()] for name, dataset in datasets.items()}
        seen[key] = instance_parts.from_parts(facts, arrays)
    return seen[key]


def _read_trials(file: h5py.File, tables: RowTypes, has_budget: bool) -> tuple[Trial, ...]:
    summaries, *others = (_table(file, name, dtype) for name, dtype in tables._asdict().items())
    for rows in () if has_budget else (summaries, *others):
        _rename_stops(rows, b"stall", b"converged")
    summaries = summaries[np.argsort(summaries["trial"])]
    details = [_by_trial(rows, summaries["trial"]) for rows in others]
    trials = tuple(
        Trial(
            index=int(row["trial"]),
            cost=row["cost"].item(),
            permutation=row["permutation"].astype(np.int64),
            stop_reason=row["stop_reason"].decode(),
            iterations=int(row["iterations"]),
            seconds=float(row["seconds"]),
            time_to_target=None if np.isnan(row["time_to_target"]) else float(row["time_to_target"]),
            rank_count=int(row["ranks"]),
            ranks=ranks,
            trace=trace,
            elite=elite,
        )
        for row, ranks, trace, elite in zip(summaries, *details, strict=True)
    )
    are_whole = (len(t.ranks) and t.cost in t.trace["cost"] and t.stop_reason in STOP_REASONS for t in trials)
    if not trials or not all(are_whole):
        raise InputError("is damaged: its trials are incomplete")
    return trials


def _by_trial(rows: Array, trials: Array) -> list[Array]:
    if (np.diff(rows["trial"]) < 0).any():
        rows = rows[np.argsort(rows["trial"], kind="stable")]
    starts, ends = (np.searchsorted(rows["trial"], trials, side) for side in ("left", "right"))
    return [rows[start:end] for start, end in zip(starts, ends, strict=True)]
