"""JSON: a matrix, records, a graph or a table, alone or as the named parts of an object."""

import json
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from qap_mpi.errors import InputError
from qap_mpi.files.cells import Row, Sheet, cell_text, check_extent, numbers_in
from qap_mpi.files.lists import edges_from
from qap_mpi.files.parts import Parts
from qap_mpi.files.source import Reading, decode, read_whole
from qap_mpi.model import headers
from qap_mpi.model.basics import check_size
from qap_mpi.model.labelled import Table, as_label, with_reverse


def json_parts(path: Path, reading: Reading) -> Parts:
    try:
        document = json.loads(decode(read_whole(path), str(path), reading))
    except json.JSONDecodeError as error:
        raise InputError(f"{path}: line {error.lineno}, column {error.colno}: is not valid JSON: {error.msg}") from None
    except (RecursionError, ValueError) as error:
        raise error if isinstance(error, InputError) else InputError(f"{path}: is not readable JSON: {error}") from None
    if not _has_parts(document):
        return {"": partial(_part, document, None, str(path), reading)}
    names = list(document)
    lists_of_labels: dict[str, list[Any]] = {}
    for role, sides in (("facilities", ["flow"]), ("locations", ["distance", "coordinates"])):
        if (found := headers.find(role, names)) is not None and _is_list_of(document[names[found]], str | int):
            name = names.pop(found)
            lists_of_labels |= dict.fromkeys(sides, document[name])
    labels = {
        names[i]: given for side, given in lists_of_labels.items() if (i := headers.find(side, names)) is not None
    }
    return {name: partial(_part, document[name], labels.get(name), f"{path}: {name}", reading) for name in names}


def _has_parts(document: Any) -> bool:
    if not isinstance(document, dict) or "nodes" in document or {"columns", "data"} <= document.keys():
        return False
    return not all(
        isinstance(row, dict) and _is_list_of(list(row.values()), int | float | None) for row in document.values()
    )


def _is_list_of(value: Any, kind: Any) -> bool:
    return isinstance(value, list) and all(isinstance(item, kind) for item in value)


def _part(value: Any, labels: list[Any] | None, source: str, reading: Reading) -> Table | Sheet:
    if isinstance(value, dict) and (links := value.get("links") or value.get("edges")) and _is_list_of(links, dict):
        return _graph(value, links, source, reading)
    if isinstance(value, dict) and _is_list_of(value.get("data"), list) and isinstance(value.get("columns"), list):
        index = value.get("index") or range(len(value["data"]))  # pandas' "split"
        rows = ([label, *row] for label, row in zip(index, value["data"], strict=False))
        return _sheet([["", *value["columns"]], *rows], source)
    if isinstance(value, dict) and value and _is_list_of(list(value.values()), dict):
        reading.notes.append(f"{source}: took the outer keys as rows; from pandas, write it with orient='index'")
        columns = list(dict.fromkeys(key for row in value.values() for key in row))
        check_size(max(len(value), len(columns)), source)
        rows = ([label, *(row.get(key) for key in columns)] for label, row in value.items())
        return _sheet([["", *columns], *rows], source)
    if isinstance(value, dict) and value and _is_list_of(list(value.values()), list):
        return _sheet([[label, *row] for label, row in value.items()], source)
    if value and _is_list_of(value, dict):
        return _records(value, source)
    if not value or not _is_list_of(value, list):
        raise InputError(f"{source}: must be a list of rows, or a list of records such as from, to and weight")
    if value[0] and all(_is_list_of(row, list) for row in value):
        try:
            return Table(np.array(value))
        except ValueError:
            raise InputError(f"{source}: has rows of different lengths") from None
    if labels is None:
        return _sheet(value, source)
    if len(labels) != len(value):
        raise InputError(f"{source}: has {len(value)} rows, but there are {len(labels)} labels")
    sheet = _sheet(value, source)
    numbers, empty = numbers_in(sheet, range(sheet.width), reading)
    for row, column in np.argwhere(empty)[:1]:
        raise InputError(f"{source}: row {row + 1}, column {column + 1}: the entry is missing")
    return Table(numbers, [as_label(label) for label in labels])


def _records(records: list[dict[str, Any]], source: str) -> Sheet:
    keys = list(dict.fromkeys(key for record in records for key in record))
    check_extent(len(records), len(keys), source)
    return _sheet([keys, *([record.get(key) for key in keys] for record in records)], source)


def _sheet(rows: list[list[Any]], source: str) -> Sheet:
    """A row's number stands for its line."""
    if not all(rows):
        raise InputError(f"{source}: has an empty row")
    check_extent(len(rows), max(map(len, rows)), source)
    return Sheet(source, [Row(line, [cell_text(value) for value in row]) for line, row in enumerate(rows, 1)], "")


def _graph(document: dict[str, Any], links: list[dict[str, Any]], source: str, reading: Reading) -> Table:
    """networkx's node-link form. Listed vertices count even without an edge."""
    links = [{key: value for key, value in link.items() if key != "key"} for link in links]
    table = edges_from(_records(links, source), "flow", reading)
    nodes = document.get("nodes") if isinstance(document.get("nodes"), list) else []
    labels = [as_label(node.get("id") if isinstance(node, dict) else node) for node in nodes or ()]
    linked = {*(table.rows or ()), "None"}
    rows = [*(table.rows or ()), *(label for label in dict.fromkeys(labels) if label not in linked)]
    table = Table(replace(table.values, shape=(len(rows), len(rows))), rows, rows, table.form)
    return with_reverse(table, source) if document.get("directed") is False else table
