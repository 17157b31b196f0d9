"""JSON: a matrix, records, a graph or one of pandas' tables, alone or as the named parts of an object."""

import json
from collections import Counter
from functools import partial
from typing import Any

import numpy as np

from qap_mpi.errors import InputError
from qap_mpi.io import headers
from qap_mpi.io.formats.graphs import graph_sheet, leave_out_attributes
from qap_mpi.io.formats.parts import Part, Parts
from qap_mpi.io.labels import as_label, counts_up
from qap_mpi.io.options import MATRIX_ROLES, Reading
from qap_mpi.io.refusal import Refusal
from qap_mpi.io.sheet import Sheet, cell_text, check_extent
from qap_mpi.io.table import Table

_Scalar = str | int | float | None


def json_parts(text: str, source: str) -> Parts:
    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(values := dict(pairs)) < len(pairs):
            repeated = Counter(key for key, _ in pairs).most_common(1)[0][0]
            raise InputError(f"{source}: an object has the key {repeated!r} twice")
        return values

    try:
        document = json.loads(text, object_pairs_hook=without_repeats)
    except json.JSONDecodeError as e:
        raise InputError(f"{source}: line {e.lineno}, column {e.colno}: is not valid JSON: {e.msg}") from None
    except (RecursionError, ValueError) as error:
        raise error if isinstance(error, InputError) else InputError(f"{source}: is not JSON: {error}") from None
    if not _has_parts(document):
        return {"": Part(partial(_part, document, None, source))}
    names = list(document)
    labels: dict[str, list[Any]] = {}
    for role, sides in (("facilities", ["flow"]), ("locations", ["distance", "coordinates"])):
        if (found := headers.find(role, names)) is not None and _is_list_of(document[names[found]], str | int):
            owners = [names[i] for side in sides if (i := headers.find(side, names)) is not None and i != found]
            if owners := [name for name in owners if _is_list_of(document[name], list)]:
                labels |= dict.fromkeys(owners, document[names.pop(found)])
    read = {name: partial(_part, document[name], labels.get(name), f"{source}: {name}") for name in names}
    return {name: Part(read[name], isinstance(document[name], list | dict), is_array=True) for name in names}


def _is_list_of(value: Any, kind: Any) -> bool:
    return isinstance(value, list) and all(isinstance(item, kind) for item in value)


def _is_flat(value: Any) -> bool:
    """Return whether it is a list or an object of single values, such as a layout or a size for each facility."""
    return _is_list_of(list(value.values()) if isinstance(value, dict) else value, _Scalar)


def _has_parts(document: Any) -> bool:
    is_frame = isinstance(document, dict) and "data" in document and {"columns", "schema"} & document.keys()
    if not isinstance(document, dict) or "nodes" in document or is_frame or _is_flat(document):
        return False
    rows = [list(row.values()) if isinstance(row, dict) else row for row in document.values()]
    return not all(_is_list_of(row, _Scalar) for row in rows)


def _part(value: Any, labels: list[Any] | None, source: str, reading: Reading) -> Sheet | Table:
    if isinstance(value, dict) and "nodes" in value:
        return _graph(value, source, reading)
    if isinstance(value, dict) and isinstance(value.get("data"), list) and {"columns", "schema"} & value.keys():
        leave_out_attributes(source, "table's", value.keys() - {"data", "columns", "index"}, reading)
        return _split(value if "columns" in value else _as_split(value, source), source)
    if isinstance(value, dict) and _lists_neighbours(value):
        return _neighbours(value, source)
    if reading.role not in MATRIX_ROLES and value and _is_flat(value):
        return _sheet(
            [list(item) for item in value.items()] if isinstance(value, dict) else [[x] for x in value], source
        )
    if isinstance(value, dict) and value and any(_is_list_of(list(value.values()), kind) for kind in (dict, list)):
        return _nested(value, source, reading)
    if value and _is_list_of(value, dict):
        keys = list(dict.fromkeys(key for record in value for key in record))
        check_extent(len(value), len(keys), source)
        return _sheet([keys, *([record.get(key) for key in keys] for record in value)], source, has_header=True)
    if not value or not _is_list_of(value, list):
        raise InputError(f"{source}: must be a list of rows, or a list of records such as from, to and weight")
    if value[0] and all(_is_list_of(row, list) for row in value):
        try:
            return Table(np.array(value))
        except ValueError:
            raise InputError(f"{source}: has rows of different lengths") from None
    if labels is not None and len(labels) != len(value):
        raise InputError(f"{source}: has {len(value)} rows, but there are {len(labels)} labels")
    if labels is None:
        return _sheet(value, source)
    rows = [[as_label(label), *row] for label, row in zip(labels, value, strict=True)]
    return _sheet(rows, source, has_header=False, has_stub=True)


def _as_split(table: dict[str, Any], source: str) -> dict[str, Any]:
    """From pandas' orient="table", whose records begin with their index if the schema has a key."""
    records, schema = table["data"], table["schema"]
    if not records or not _is_list_of(records, dict) or not isinstance(schema, dict):
        raise InputError(f"{source}: needs a schema and a list of records")
    check_extent(len(records), len(keys := list(dict.fromkeys(key for record in records for key in record))), source)
    has_index = schema.get("primaryKey") == ["index"] == keys[:1]
    index = {"index": [record.get("index") for record in records]} if has_index else {}
    return {"columns": keys[has_index:], "data": [list(map(row.get, keys[has_index:])) for row in records], **index}


def _split(table: dict[str, Any], source: str) -> Sheet:
    """pandas' orient="split"."""
    columns, rows = table["columns"], table["data"]
    index = table.get("index", list(range(len(rows))))
    are_lists = isinstance(columns, list) and _is_list_of(rows, list) and isinstance(index, list)
    if not are_lists or len(index) != len(rows):
        raise InputError(f"{source}: needs a list of columns, and an entry of index for each row of data")
    rows = [[label, *row] for label, row in zip(index, rows, strict=True)]
    return _sheet([["", *columns], *rows], source, has_header=True, has_stub=True)


def _nested(outer: dict[str, Any], source: str, reading: Reading) -> Sheet:
    """Return an object of rows, or of columns, as pandas writes by default."""
    names = list(outer)
    first = outer[names[0]]
    inner = list(dict.fromkeys(key for row in outer.values() for key in row)) if isinstance(first, dict) else None
    sizes = len(outer), len(inner or first)
    check_extent(max(sizes), min(sizes), source)
    if inner is None:
        rows = [[name, *row] for name, row in outer.items()]
    else:
        rows = [["", *inner], *([name, *map(row.get, inner)] for name, row in outer.items())]
    # pandas writes every key in every object, so one that lacks some was written by row.
    is_sparse = len({len(row) for row in outer.values()}) > 1 or len(first) < len(inner or ())
    keys = reading.get("outer_keys") or ("rows" if is_sparse else _outer_keys(outer, inner, source, reading))
    if keys == "rows":
        return _sheet(rows, source, has_header=inner is not None, has_stub=True, is_pivot=is_sparse and bool(inner))
    if len(set(map(len, rows))) > 1:
        raise InputError(f"{source}: has columns of different lengths")
    return _sheet(list(zip(*rows, strict=True)), source, has_header=True, has_stub=inner is not None)


def _outer_keys(outer: dict[str, Any], inner: list[str] | None, source: str, reading: Reading) -> str:
    """Return whether the outer keys name rows or columns, if header words or the kinds of the values show it."""
    names = list(outer)
    lines = [list(line.values()) if isinstance(line, dict) else line for line in outer.values()]
    has_words = [[isinstance(cell, str) for cell in line if cell is not None] for line in lines]
    if set(names).isdisjoint(inner or ()) or any(map(any, has_words)):
        if headers.sure_ends(names) or headers.axis_columns(names):
            return "columns"
        if headers.sure_ends(inner or ()) or headers.axis_columns(inner or ()):
            return "rows"
        if len(set(map(any, has_words))) > 1 or headers.edge_columns(names):
            return "columns"
        if any(len(set(line)) > 1 for line in has_words):
            return "rows"
        if reading.role == "linear" and inner is not None:
            return "rows"  # its labels show which side is which
        if inner is not None and counts_up(inner) and not counts_up(names):
            return "columns"
        if reading.get("format") == "coordinates" and inner is None:
            return "rows"
    choices = [reading.choice("rows", outer_keys="rows"), reading.choice("columns, as in pandas", outer_keys="columns")]
    raise Refusal(source, "its outer keys could name the rows or the columns", choices)


def _lists_neighbours(outer: dict[str, Any]) -> bool:
    """Return whether each key has a list of other keys, as networkx's to_dict_of_lists gives, and no row of numbers."""
    if not _is_list_of(list(outer.values()), list):
        return False
    items = [item for line in outer.values() for item in line]
    if not items or not _is_list_of(items, str | int):
        return False
    widths = set(map(len, outer.values()))
    if _is_list_of(items, str):
        return len(widths) > 1 or not outer.keys().isdisjoint(items)
    return outer.keys() >= set(map(str, items)) and widths != {len(outer)}


def _neighbours(outer: dict[str, Any], source: str) -> Sheet:
    ends = [(as_label(vertex), as_label(other)) for vertex, line in outer.items() for other in line]
    vertices = list(dict.fromkeys([*map(as_label, outer), *(other for _, other in ends)]))
    position = {vertex: i for i, vertex in enumerate(vertices)}
    return graph_sheet(source, vertices, [(position[start], position[end], {}) for start, end in ends], "unstated")


def _sheet(rows: list[Any], source: str, **stated: Any) -> Sheet:
    if not all(rows):
        raise InputError(f"{source}: has an empty row")
    lines = np.arange(len(rows)) + (not stated.get("has_header"))
    return Sheet.from_rows(source, [list(map(cell_text, row)) for row in rows], lines, line_name="row", **stated)


def _graph(document: dict[str, Any], source: str, reading: Reading) -> Sheet:
    """The node-link form. Links name their ends by id; or by position, as networkx 1 and D3 3 wrote them."""
    keys = [key for key in ("links", "edges") if key in document]
    if len(keys) != 1 or not _is_list_of(links := document[keys[0]], dict) or not isinstance(document["nodes"], list):
        raise InputError(f"{source}: of JSON's graphs only the node-link form is read: lists of nodes and links")
    nodes = [node if isinstance(node, dict) else {"id": node} for node in document["nodes"]]
    attributes = list(dict.fromkeys(key for link in links for key in link if key != "key"))
    if links and (pair := headers.edge_columns(attributes)) is None:
        raise InputError(f"{source}: its links need a source and a target")
    ends = [attributes[i] for i in pair] if links and pair else []
    named = [as_label(link.get(end, "")) for link in links for end in ends]
    nodes = nodes or [{"id": label} for label in dict.fromkeys(named)]
    naming = next((key for key in ("id", "name", "label") if all(key in node for node in nodes)), None)
    labels = [as_label(node[naming] if naming else i) for i, node in enumerate(nodes)]
    position = {label: i for i, label in enumerate(labels)}
    is_numbered = naming == "id" and any(isinstance(node["id"], int) for node in nodes)
    are_positions = all(type(link.get(end)) is int for link in links for end in ends) and not is_numbered
    by_order = {str(i): i for i in range(len(nodes))}
    if are_positions and (by_order.keys() >= set(named) or not position.keys() >= set(named)):
        if position.keys() >= set(named) and position != by_order and reading.get("labels") is None:
            choices = [reading.choice("positions", labels="none"), reading.choice("names", labels="both")]
            raise Refusal(source, "the numbers in its links could be the positions of nodes, or their names", choices)
        if reading.get("labels") != "both" or not position.keys() >= set(named):
            position = by_order
        labels = labels if naming == "id" or len(set(labels)) == len(labels) else list(position)
    if (index := next((i for i, label in enumerate(named) if label not in position), None)) is not None:
        raise InputError(f"{source}: link {index // 2 + 1}: {named[index]!r} is not one of the nodes")
    leave_out_attributes(source, "vertices'", (key for node in nodes for key in node if key != naming), reading)
    others = [key for key, value in document.items() if value and key not in ("nodes", *keys, "directed", "multigraph")]
    leave_out_attributes(source, "graph's", others, reading)
    rest = ({key: link[key] for key in attributes if key in link and key not in ends} for link in links)
    edges = list(zip(map(position.__getitem__, named[::2]), map(position.__getitem__, named[1::2]), rest, strict=True))
    stated = str(document.get("directed"))
    direction = {"True": "directed", "False": "undirected", "1": "directed", "0": "undirected"}.get(stated, "unstated")
    return graph_sheet(source, labels, edges, direction, line_name="link")
