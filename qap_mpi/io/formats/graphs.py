"""Graphs whose edges have attributes: networkx's objects and edge lists, GraphML and GML."""

import ast
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any
from xml.etree import ElementTree

import numpy as np

from qap_mpi.errors import InputError
from qap_mpi.io import headers
from qap_mpi.io.formats.parts import read_as
from qap_mpi.io.formats.text import optional
from qap_mpi.io.labels import as_label, distinct_labels, is_whole
from qap_mpi.io.options import Reading
from qap_mpi.io.sheet import Column, Graph, Sheet, cell_text
from qap_mpi.matrices.basics import check_sparse_size
from qap_mpi.text import shortened

GRAPHML = r"\s*(?=<)(?s:.*?)<graphml\b"
GML = r'\s*(?:(?:#.*\n|\w+[ \t]+(?:"[^"]*"|[\d.]+)\s)\s*)*graph\s*\[\s+\w+\s'
_EDGE = r"[ \t]*(\S.{0,200}?)([ \t,;]{1,20})(\S{1,200}?)\2(\{.*\})\s*"
EDGE_LIST = r"\s*(?:#.*\n\s*)*[^\s{][^\n{]*[ \t,;]\{(?:'.*)?\}[ \t]*(?:\n|$)"

_ENDS = "source", "target"
_TRUTH = {"true": "1", "false": "0"}

Edge = tuple[int, int, Mapping[Any, Any]]


def graph_sheet(source: str, vertices: Iterable[object], edges: Sequence[Edge], direction: str, **stated: Any) -> Sheet:
    """A row for each edge, whose ends are positions among the vertices, and a column for each attribute."""
    labels = distinct_labels(list(map(as_label, vertices)), lambda _: source)
    check_sparse_size(len(labels), source)
    if not labels:
        raise InputError(f"{source}: the graph has no vertices")
    columns = [Column([name], np.array([edge[i] for edge in edges], np.int64)) for i, name in enumerate(_ENDS)]
    for name in dict.fromkeys(name for *_, attributes in edges for name in attributes):
        columns.append(Column([str(name), *(cell_text(attributes.get(name)) for *_, attributes in edges)]))
    return Sheet.from_columns(source, columns, True, graph=Graph(labels, direction), **{"line_name": "edge"} | stated)


def leave_out_attributes(source: str, owner: str, names: Iterable[object], reading: Reading) -> None:
    if listed := list(dict.fromkeys(map(str, names))):
        has_weights = any(headers.quantity(name) in ("flow", "weight") for name in listed)
        reading.account.leave_out(source, f"the {owner} attributes {', '.join(listed)}", "" if has_weights else None)


def from_networkx(graph: Any, source: str, reading: Reading, label: str | None = None) -> Sheet:
    position = {vertex: index for index, vertex in enumerate(graph.nodes)}
    names = (name for _, attributes in graph.nodes(data=True) for name in attributes if name != label)
    leave_out_attributes(source, "vertices'", names, reading)
    stated = (name for name, value in graph.graph.items() if cell_text(value) not in ("", "{}"))
    leave_out_attributes(source, "graph's", stated, reading)
    edges = [(position[start], position[end], attributes) for start, end, attributes in graph.edges(data=True)]
    vertices = position if label is None else [attributes[label] for _, attributes in graph.nodes(data=True)]
    return graph_sheet(source, vertices, edges, "directed" if graph.is_directed() else "undirected")


def from_gml(text: str, source: str, reading: Reading) -> Sheet:
    networkx = optional("networkx", source)
    # networkx takes a repeated edge only from a multigraph, and 1e3 only as 1.0e3.
    if not re.search(r"\bmultigraph\s", text):
        text = re.sub(r"\bgraph\s*\[", r"\g<0> multigraph 1 ", text, count=1)
    text = re.sub(r'("[^"]*")|(?<=\s)([+-]?\d+)([eE][+-]?\d+)', lambda x: x[1] or f"{x[2]}.0{x[3]}", text)
    bare = re.sub(r'"[^"\n]*"|#.*', "", text)
    if spoilt := re.search(r"(?<=\s)[+-]?\.?\d[\d.]*(?![\d.]|[eE][+-]?\d)[A-Za-z_]\w*", bare):
        raise InputError(f"{source}: {spoilt[0]!r} is not a number")
    with read_as("GML", source):
        graph = networkx.parse_gml(text, label=None)
    labels = {as_label(attributes.get("label", "")) for _, attributes in graph.nodes(data=True)} - {""}
    return from_networkx(graph, source, reading, "label" if len(labels) == len(graph) else None)


def from_graphml(text: str, source: str, reading: Reading) -> Sheet:
    if re.search(r"<!ENTITY|<!DOCTYPE[^<>]*\[", text):
        raise InputError(f"{source}: its XML declares entities, which are never resolved; remove the DOCTYPE")
    with read_as("GraphML", source):
        root = ElementTree.fromstring(text.strip())
    graphs, keys = root.findall(".//{*}graph"), {key.get("id"): key for key in root.findall("{*}key")}
    if len(graphs) != 1:
        raise InputError(f"{source}: holds {len(graphs)} GraphML graphs, nested or side by side; save each on its own")

    def attributes(element: ElementTree.Element, kind: str) -> dict[str, str]:
        """A key without `for` is for all. yEd keeps a label among its graphics."""
        own = {name: key.find("{*}default") for name, key in keys.items() if key.get("for", "all") in (kind, "all")}
        own = own if kind == "edge" else {}
        own |= {data.get("key"): data for data in element.findall("{*}data")}
        if undeclared := own.keys() - keys.keys():
            raise InputError(f"{source}: its GraphML key {undeclared.pop()!r} is not declared")
        texts = {name: "".join(data.itertext()).strip() for name, data in own.items() if data is not None}
        return {keys[name].get("attr.name", "label"): _TRUTH.get(x.lower(), x) for name, x in texts.items() if x}

    nodes, edges = graphs[0].findall("{*}node"), graphs[0].findall("{*}edge")
    position, default = {node.get("id"): i for i, node in enumerate(nodes)}, graphs[0].get("edgedefault")
    ends = [(position.get(edge.get("source"), -1), position.get(edge.get("target"), -1)) for edge in edges]
    if len(position) < len(nodes) or any(-1 in pair for pair in ends):
        raise InputError(f"{source}: its edges do not join just the {len(nodes)} different nodes that it declares")
    ways = {edge.get("directed", str(default == "directed")).lower() in ("true", "1") for edge in edges}
    if len(ways) > 1 or graphs[0].findall("{*}hyperedge"):
        raise InputError(f"{source}: has hyperedges, or both directed and undirected edges, which are not read")
    leave_out_attributes(source, "vertices'", (name for node in nodes for name in attributes(node, "node")), reading)
    leave_out_attributes(source, "graph's", attributes(graphs[0], "graph"), reading)
    rows = [(start, end, attributes(edge, "edge")) for (start, end), edge in zip(ends, edges, strict=True)]
    return graph_sheet(source, position, rows, "directed" if True in ways else "undirected")


def from_edge_list(text: str, source: str, reading: Reading) -> Sheet:
    """Lines such as `a b {'weight': 2}`. networkx's reader drops what it cannot read, and whatever follows a #."""
    rows = {}
    for number, line in enumerate(text.split("\n"), 1):
        match = re.fullmatch(_EDGE, line)
        if line.lstrip().startswith("#") and (not match or line.lstrip()[1:2].isspace()):
            what, note = (f"line {number}, as commented out", "") if match else ("the comments", None)
            reading.account.leave_out(source, what, note)
        elif line.strip():
            try:
                attributes = match and ast.literal_eval(re.sub(r"np\.\w+\(([^()]*)\)", r"\1", match[4]))
            except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
                attributes = None
            if not match or not isinstance(attributes, dict) or match[2] in match[1]:
                raise InputError(f"{source}: line {number}: {shortened(line)!r} is not two ends and their attributes")
            rows[number] = as_label(match[1]), as_label(match[3]), attributes
    vertices = list(dict.fromkeys(end for row in rows.values() for end in row[:2]))
    vertices = sorted(vertices, key=int) if all(x.isdecimal() and is_whole(x) for x in vertices) else vertices
    position = {label: i for i, label in enumerate(vertices)}
    edges = [(position[start], position[end], attributes) for start, end, attributes in rows.values()]
    return graph_sheet(source, position, edges, "unstated", lines=np.array([0, *rows]), line_name="line")
