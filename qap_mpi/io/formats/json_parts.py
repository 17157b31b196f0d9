"""JSON files, which hold one table or graph, or several as the named parts of an object."""

import json
from collections import Counter
from functools import partial
from typing import Any

from qap_mpi.errors import InputError
from qap_mpi.io import headers
from qap_mpi.io.formats import json_graphs, json_tables
from qap_mpi.io.formats.json_values import is_flat, is_list_of
from qap_mpi.io.formats.parts import Part, Parts
from qap_mpi.io.options import Reading
from qap_mpi.io.sheet import Sheet
from qap_mpi.io.table import Table

# For each role of a list of labels, the roles of the parts whose rows it names.
_LABELLED_ROLES = {"facilities": ["flow"], "locations": ["distance", "coordinates"]}


def json_parts(text: str, source: str) -> Parts:
    """Return the parts of a JSON text. If it is a single table or graph, that part has an empty name."""
    document = _parse(text, source)
    if not _has_parts(document):
        return {"": Part(partial(_decode_part, document, None, source))}

    names, labels = _separate_labels(document)
    parts = {}
    for name in names:
        value = document[name]
        decode = partial(_decode_part, value, labels.get(name), f"{source}: {name}")
        parts[name] = Part(decode, is_shown=isinstance(value, list | dict), is_array=True)
    return parts


def _parse(text: str, source: str) -> Any:
    """Return the value of a JSON text. A repeated key is refused, since one of its values would be lost."""

    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        values = dict(pairs)
        if len(values) < len(pairs):
            counts = Counter(key for key, _ in pairs)
            repeated, _ = counts.most_common(1)[0]
            raise InputError(f"{source}: an object has the key {repeated!r} twice")
        return values

    try:
        return json.loads(text, object_pairs_hook=without_repeats)
    except json.JSONDecodeError as error:
        place = f"{source}: line {error.lineno}, column {error.colno}"
        raise InputError(f"{place}: is not valid JSON: {error.msg}") from None
    except InputError:
        raise
    except (RecursionError, ValueError) as error:
        raise InputError(f"{source}: is not JSON: {error}") from None


def _has_parts(document: Any) -> bool:
    """Return whether the document is an object of several tables, and not itself one table or graph."""
    if not isinstance(document, dict) or "nodes" in document:
        return False
    if json_tables.has_keys_of_a_frame(document) or is_flat(document):
        return False
    is_one_table = all(map(is_flat, document.values()))
    return not is_one_table


def _separate_labels(document: dict[str, Any]) -> tuple[list[str], dict[str, list[Any]]]:
    """Return the names of the parts, and the labels of those that have some.

    In {"facilities": ["a", "b"], "flow": [[0, 1], [2, 0]]} the list of facilities is no part: it labels the flows.
    """
    names = list(document)
    labels: dict[str, list[Any]] = {}
    for role, labelled_roles in _LABELLED_ROLES.items():
        found = headers.find(role, names)
        if found is None or not is_list_of(document[names[found]], str | int):
            continue

        owners = []
        for labelled_role in labelled_roles:
            owner = headers.find(labelled_role, names)
            if owner is not None and owner != found and is_list_of(document[names[owner]], list):
                owners.append(names[owner])
        if owners:
            name_of_labels = names.pop(found)
            labels |= dict.fromkeys(owners, document[name_of_labels])
    return names, labels


def _decode_part(value: Any, labels: list[Any] | None, source: str, reading: Reading) -> Sheet | Table:
    """Return the graph or the table that a JSON value holds. `labels` name the rows of a list of rows."""
    if isinstance(value, dict):
        if "nodes" in value:
            return json_graphs.from_node_link(value, source, reading)
        if json_tables.has_keys_of_a_frame(value) and isinstance(value["data"], list):
            return json_tables.from_frame(value, source, reading)
        if json_graphs.lists_neighbours(value):
            return json_graphs.from_neighbours(value, source)
    return json_tables.from_plain_value(value, labels, source, reading)
