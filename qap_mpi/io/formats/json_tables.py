"""Tables in JSON: a list of rows, a list of records, an object of rows or columns, or a DataFrame of pandas."""

from typing import Any

import numpy as np

from qap_mpi.errors import InputError
from qap_mpi.io import headers
from qap_mpi.io.formats.graphs import leave_out_attributes
from qap_mpi.io.formats.json_values import all_keys, as_list, is_flat, is_list_of
from qap_mpi.io.labels import as_label, counts_up
from qap_mpi.io.options import MATRIX_ROLES, Reading
from qap_mpi.io.refusal import Refusal
from qap_mpi.io.sheet import Sheet, cell_text, check_extent
from qap_mpi.io.table import Table


def has_keys_of_a_frame(value: dict[str, Any]) -> bool:
    """Return whether an object has the keys that pandas writes with orient="split" or orient="table"."""
    return "data" in value and ("columns" in value or "schema" in value)


def from_frame(frame: dict[str, Any], source: str, reading: Reading) -> Sheet:
    """Return the cells of a DataFrame that pandas wrote with orient="split" or orient="table"."""
    leave_out_attributes(source, "table's", frame.keys() - {"data", "columns", "index"}, reading)
    if "columns" not in frame:
        frame = _table_as_split(frame, source)

    columns = frame["columns"]
    rows = frame["data"]
    index = frame.get("index", list(range(len(rows))))
    are_lists = isinstance(columns, list) and is_list_of(rows, list) and isinstance(index, list)
    if not are_lists or len(index) != len(rows):
        raise InputError(f"{source}: needs a list of columns, and an entry of index for each row of data")

    header = ["", *columns]
    labelled_rows = [[label, *row] for label, row in zip(index, rows, strict=True)]
    return _sheet([header, *labelled_rows], source, has_header=True, has_stub=True)


def _table_as_split(table: dict[str, Any], source: str) -> dict[str, Any]:
    """Convert pandas' orient="table" to orient="split". Records begin with their index if the schema has that key."""
    records = table["data"]
    schema = table["schema"]
    if not records or not is_list_of(records, dict) or not isinstance(schema, dict):
        raise InputError(f"{source}: needs a schema and a list of records")
    keys = all_keys(records)
    check_extent(len(records), len(keys), source)

    split: dict[str, Any] = {}
    if schema.get("primaryKey") == ["index"] and keys[:1] == ["index"]:
        split["index"] = [record.get("index") for record in records]
        keys = keys[1:]
    split["columns"] = keys
    split["data"] = [list(map(record.get, keys)) for record in records]
    return split


def from_plain_value(value: Any, labels: list[Any] | None, source: str, reading: Reading) -> Sheet | Table:
    """Return the table in a value that only its nesting describes. `labels` name the rows of a list of rows."""
    if value:
        if reading.role not in MATRIX_ROLES and is_flat(value):
            return _from_single_values(value, source)
        if isinstance(value, dict):
            members = list(value.values())
            if is_list_of(members, dict) or is_list_of(members, list):
                return _from_nested_object(value, source, reading)
        if is_list_of(value, dict):
            return _from_records(value, source)
        if is_list_of(value, list):
            return _from_rows(value, labels, source)
    raise InputError(f"{source}: must be a list of rows, or a list of records such as from, to and weight")


def _from_single_values(value: dict[str, Any] | list[Any], source: str) -> Sheet:
    """Return a list as one column, or an object as a column of keys and a column of values."""
    if isinstance(value, dict):
        return _sheet(list(value.items()), source)
    return _sheet([[item] for item in value], source)


def _from_records(records: list[dict[str, Any]], source: str) -> Sheet:
    """Return a list such as [{"from": "a", "to": "b"}] as rows, under a header of the keys."""
    keys = all_keys(records)
    check_extent(len(records), len(keys), source)
    rows = [list(map(record.get, keys)) for record in records]
    return _sheet([keys, *rows], source, has_header=True)


def _from_rows(rows: list[list[Any]], labels: list[Any] | None, source: str) -> Sheet | Table:
    """Return a list of rows as cells, or as an array if it has more than two dimensions."""
    if rows[0] and all(is_list_of(row, list) for row in rows):
        try:
            return Table(np.array(rows))
        except ValueError:
            raise InputError(f"{source}: has rows of different lengths") from None

    if labels is None:
        return _sheet(rows, source)
    if len(labels) != len(rows):
        raise InputError(f"{source}: has {len(rows)} rows, but there are {len(labels)} labels")
    labelled_rows = [[as_label(label), *row] for label, row in zip(labels, rows, strict=True)]
    return _sheet(labelled_rows, source, has_header=False, has_stub=True)


def _from_nested_object(outer: dict[str, Any], source: str, reading: Reading) -> Sheet:
    """Return the cells of an object of rows, or of columns, as pandas writes by default.

    Its members are all lists, as in {"a": [0, 1]}, or all objects with inner keys, as in {"a": {"b": 1}}.
    """
    first = next(iter(outer.values()))
    inner_keys = None
    if isinstance(first, dict):
        inner_keys = all_keys(outer.values())
    inner_count = len(inner_keys or first)
    check_extent(max(len(outer), inner_count), min(len(outer), inner_count), source)
    rows = _rows_by_outer_key(outer, inner_keys)

    lengths = set(map(len, outer.values()))
    is_sparse = len(lengths) > 1 or len(first) < inner_count
    orientation = reading.get("outer_keys")
    if not orientation and is_sparse:
        orientation = "rows"  # pandas writes every key in every object, so one that lacks some was written by row
    if not orientation:
        orientation = _meaning_of_outer_keys(outer, inner_keys, source, reading)

    has_inner_keys = inner_keys is not None
    if orientation == "rows":
        is_pivot = is_sparse and bool(inner_keys)
        return _sheet(rows, source, has_header=has_inner_keys, has_stub=True, is_pivot=is_pivot)
    if len(set(map(len, rows))) > 1:
        raise InputError(f"{source}: has columns of different lengths")
    transposed = list(zip(*rows, strict=True))
    return _sheet(transposed, source, has_header=True, has_stub=has_inner_keys)


def _rows_by_outer_key(outer: dict[str, Any], inner_keys: list[str] | None) -> list[list[Any]]:
    """Return a row for each outer key, which begins with that key. Any inner keys are a header above them."""
    if inner_keys is None:
        return [[name, *member] for name, member in outer.items()]

    rows: list[list[Any]] = [["", *inner_keys]]
    for name, member in outer.items():
        rows.append([name, *map(member.get, inner_keys)])
    return rows


def _meaning_of_outer_keys(outer: dict[str, Any], inner_keys: list[str] | None, source: str, reading: Reading) -> str:
    """Return "rows" or "columns" if header words or the kinds of the values show what the outer keys name, or ask."""
    names = list(outer)
    is_text = []  # for each member, whether each of its values is text
    for member in outer.values():
        is_text.append([isinstance(cell, str) for cell in as_list(member) if cell is not None])
    has_text = list(map(any, is_text))

    # Numbers with the same keys on both sides are a matrix, whose keys are labels and say nothing.
    if set(names).isdisjoint(inner_keys or ()) or any(has_text):
        if headers.sure_ends(names) or headers.axis_columns(names):
            return "columns"
        if headers.sure_ends(inner_keys or ()) or headers.axis_columns(inner_keys or ()):
            return "rows"

        # A column holds one kind of value, while a row may mix text and numbers.
        if len(set(has_text)) > 1 or headers.edge_columns(names):
            return "columns"
        if any(len(set(member)) > 1 for member in is_text):
            return "rows"

        if reading.role == "linear" and inner_keys is not None:
            return "rows"  # its labels show which side is which
        if inner_keys is not None and counts_up(inner_keys) and not counts_up(names):
            return "columns"  # the inner keys are pandas' count of the rows
        if reading.get("format") == "coordinates" and inner_keys is None:
            return "rows"  # a point for each location

    choices = [reading.choice("rows", outer_keys="rows"), reading.choice("columns, as in pandas", outer_keys="columns")]
    raise Refusal(source, "its outer keys could name the rows or the columns", choices)


def _sheet(rows: list[Any], source: str, **stated: Any) -> Sheet:
    """Return rows of JSON values as cells. Messages count the rows from 1 below any header."""
    if not all(rows):
        raise InputError(f"{source}: has an empty row")

    lines = np.arange(len(rows))
    if not stated.get("has_header"):
        lines += 1
    cells = [list(map(cell_text, row)) for row in rows]
    return Sheet.from_rows(source, cells, lines, line_name="row", **stated)
