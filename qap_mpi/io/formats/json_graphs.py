"""Graphs in JSON: the node-link form of networkx and D3, and an object that lists each vertex's neighbours."""

from typing import Any

from qap_mpi.errors import InputError
from qap_mpi.io import headers
from qap_mpi.io.formats.graphs import graph_sheet, leave_out_attributes
from qap_mpi.io.formats.json_values import all_keys, is_list_of
from qap_mpi.io.labels import as_label
from qap_mpi.io.options import Reading
from qap_mpi.io.refusal import Refusal
from qap_mpi.io.sheet import Sheet

# What the value of the key "directed" means, as text.
_DIRECTIONS = {"True": "directed", "False": "undirected", "1": "directed", "0": "undirected"}


def lists_neighbours(outer: dict[str, Any]) -> bool:
    """Return whether each key has a list of other keys, as networkx's to_dict_of_lists gives, and no row of numbers."""
    if not is_list_of(list(outer.values()), list):
        return False
    items = [item for neighbours in outer.values() for item in neighbours]
    if not items or not is_list_of(items, str | int):
        return False

    lengths = set(map(len, outer.values()))
    if is_list_of(items, str):
        return len(lengths) > 1 or not outer.keys().isdisjoint(items)
    is_square_matrix = lengths == {len(outer)}
    return outer.keys() >= set(map(str, items)) and not is_square_matrix


def from_neighbours(outer: dict[str, Any], source: str) -> Sheet:
    """Return the edges of a graph such as {"a": ["b", "c"], "b": ["c"]}. A neighbour need not be a key."""
    pairs = []
    for vertex, neighbours in outer.items():
        start = as_label(vertex)
        pairs += [(start, as_label(neighbour)) for neighbour in neighbours]

    mentioned = [as_label(vertex) for vertex in outer] + [end for _, end in pairs]
    vertices = list(dict.fromkeys(mentioned))
    position = {vertex: i for i, vertex in enumerate(vertices)}
    return graph_sheet(source, vertices, [(position[start], position[end], {}) for start, end in pairs], "unstated")


def from_node_link(document: dict[str, Any], source: str, reading: Reading) -> Sheet:
    """Return the edges of a graph such as {"nodes": [{"id": "a"}, ...], "links": [{"source": "a", ...}, ...]}.

    Links name their ends by id; or by position, as networkx 1 and D3 3 wrote them.
    """
    links_key = _key_of_links(document, source)
    links = document[links_key]
    attributes = [key for key in all_keys(links) if key != "key"]  # "key" numbers the parallel links of a multigraph
    end_keys = _keys_of_ends(links, attributes, source)
    ends = [as_label(link.get(key, "")) for link in links for key in end_keys]  # each link's start, then its end

    nodes = _nodes(document["nodes"], ends)
    label_key = _key_of_labels(nodes)
    labels = _labels(nodes, label_key)
    position = {label: i for i, label in enumerate(labels)}

    has_numbers_as_ids = label_key == "id" and any(isinstance(node["id"], int) for node in nodes)
    are_ends_numbers = all(type(link.get(key)) is int for link in links for key in end_keys)
    if are_ends_numbers and not has_numbers_as_ids:
        position = _positions_of_numbers(ends, position, len(nodes), source, reading)
        labels = _without_repeated_names(labels, label_key, position, ends)
    _check_ends(ends, position, source)

    of_nodes = [key for key in all_keys(nodes) if key != label_key]
    leave_out_attributes(source, "vertices'", of_nodes, reading)
    structure = ("nodes", links_key, "directed", "multigraph")
    of_graph = [key for key, value in document.items() if value and key not in structure]
    leave_out_attributes(source, "graph's", of_graph, reading)

    value_keys = [key for key in attributes if key not in end_keys]
    edges = []
    for link, start, end in zip(links, ends[::2], ends[1::2], strict=True):
        values = {key: link[key] for key in value_keys if key in link}
        edges.append((position[start], position[end], values))
    direction = _DIRECTIONS.get(str(document.get("directed")), "unstated")
    return graph_sheet(source, labels, edges, direction, line_name="link")


def _key_of_links(document: dict[str, Any], source: str) -> str:
    """Return the key of the list of links, and refuse a graph of another form."""
    keys = [key for key in ("links", "edges") if key in document]
    if len(keys) != 1 or not is_list_of(document[keys[0]], dict) or not isinstance(document["nodes"], list):
        raise InputError(f"{source}: of JSON's graphs only the node-link form is read: lists of nodes and links")
    return keys[0]


def _keys_of_ends(links: list[dict[str, Any]], attributes: list[str], source: str) -> list[str]:
    """Return the two attributes that hold a link's start and end, or none if there are no links."""
    if not links:
        return []
    columns = headers.edge_columns(attributes)
    if columns is None:
        raise InputError(f"{source}: its links need a source and a target")
    return [attributes[column] for column in columns]


def _nodes(listed: list[Any], ends: list[str]) -> list[dict[str, Any]]:
    """Return each node as an object. A bare value is an id, and if none is listed the links' ends are the nodes."""
    nodes = []
    for node in listed or dict.fromkeys(ends):
        if isinstance(node, dict):
            nodes.append(node)
        else:
            nodes.append({"id": node})
    return nodes


def _key_of_labels(nodes: list[dict[str, Any]]) -> str | None:
    """Return the attribute that names every node, if there is one."""
    for key in ("id", "name", "label"):
        if all(key in node for node in nodes):
            return key
    return None


def _labels(nodes: list[dict[str, Any]], label_key: str | None) -> list[str]:
    """Return the label of each node, which is its position if no attribute names it."""
    if label_key is None:
        return [str(i) for i in range(len(nodes))]
    return [as_label(node[label_key]) for node in nodes]


def _positions_of_numbers(
    ends: list[str], by_label: dict[str, int], node_count: int, source: str, reading: Reading
) -> dict[str, int]:
    """Return the node that each number in the links means: that at this position, or that with this label."""
    by_order = {str(i): i for i in range(node_count)}
    numbers = set(ends)
    if not by_label.keys() >= numbers:
        return by_order
    if not by_order.keys() >= numbers:
        return by_label

    if by_label != by_order and reading.get("labels") is None:
        choices = [reading.choice("positions", labels="none"), reading.choice("names", labels="both")]
        raise Refusal(source, "the numbers in its links could be the positions of nodes, or their names", choices)
    if reading.get("labels") == "both":
        return by_label
    return by_order


def _without_repeated_names(
    labels: list[str], label_key: str | None, position: dict[str, int], ends: list[str]
) -> list[str]:
    """Return the labels of nodes that links refer to by number. If names repeat, those numbers replace them.

    Repeated ids are kept, and so are repeated names if the numbers can only be names. Both are refused later.
    """
    if label_key == "id" or len(set(labels)) == len(labels):
        return labels
    numbers = set(ends)
    are_only_names = numbers <= set(labels) and not numbers <= set(map(str, range(len(labels))))
    if are_only_names:
        return labels
    return list(position)


def _check_ends(ends: list[str], position: dict[str, int], source: str) -> None:
    """Refuse the first link whose start or end is no node."""
    for index, end in enumerate(ends):
        if end not in position:
            raise InputError(f"{source}: link {index // 2 + 1}: {end!r} is not one of the nodes")
