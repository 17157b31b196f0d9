"""Files in GraphML and GML, read by networkx. What it would pass over in silence is refused here."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Any

from qap_mpi.errors import InputError
from qap_mpi.io.formats.graphs import from_networkx
from qap_mpi.io.formats.parts import read_as
from qap_mpi.io.formats.text import line_at, optional
from qap_mpi.io.labels import as_label
from qap_mpi.io.options import Reading
from qap_mpi.io.sheet import Sheet
from qap_mpi.text import shortened

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

# XML with the tag <graphml>, which may have the prefix of a namespace.
GRAPHML = r"\s*(?=<)(?s:.*?)<(?:\w{1,40}:)?graphml\b"
# After any comments and pairs such as `Creator "x"`, the list `graph [`.
GML = r'\s*(?:(?:#.*\n|\w+[ \t]+(?:"[^"]*"|[\d.]+)\s)\s*)*graph\s*\[\s*(?:#|\w+[\s\[])'

_GRAPHML_NAMESPACE = "{http://graphml.graphdrawing.org/xmlns}"
_ENTITY_DECLARATION = re.compile(r"<!ENTITY|<!DOCTYPE[^<>]*\[")

_GML_TEXT_OR_COMMENT = re.compile(r'"[^"]*"|#.*')
# A word such as 7O0 or 12kg, but not 1e3.
_GML_NUMBER_WITH_LETTERS = re.compile(r"(?<=\s)[+-]?\.?\d[\d.]*(?![\d.]|[eE][+-]?\d)[A-Za-z_]\w*")
# A number such as 1e3, without a point. Quoted text is matched too, so that no number is found within it.
_GML_TEXT_OR_POWER = re.compile(r'"[^"]*"|(?<=\s)(?P<digits>[+-]?\d+)(?P<exponent>[eE][+-]?\d+)')


def from_graphml(text: str, source: str, reading: Reading) -> Sheet:
    """Return the edges of the one graph in a GraphML file."""
    from xml.etree import ElementTree  # slow to import, and rarely needed

    if _ENTITY_DECLARATION.search(text):
        raise InputError(f"{source}: its XML declares entities, which are never resolved; remove the DOCTYPE")
    reader = optional("networkx", source).GraphMLReader(force_multigraph=True)
    with read_as("GraphML", source):
        root = ElementTree.fromstring(text.strip())
        _use_standard_namespace(root)
        element = _only_graph(root, source)
        _prepare_keys(root)
        _prepare_edges(element, source)
        graph = reader.make_graph(element, *reader.find_graphml_keys(root))

    declared = len(element.findall("{*}node"))
    ids = {node.get("id") for node in element.findall("{*}node")}
    if len(ids) < declared:
        raise InputError(f"{source}: expected an id for each of its {declared} nodes, but found {len(ids)} different")
    for vertex in graph:
        if vertex not in ids:
            raise InputError(f"{source}: an edge has the end {shortened(vertex)!r}, which is not among its nodes")

    # networkx keeps the defaults apart from the edges.
    defaults = graph.graph.pop("edge_default")
    graph.graph.pop("node_default")
    for _, _, attributes in graph.edges(data=True):
        for name, value in defaults.items():
            attributes.setdefault(name, value)
    return from_networkx(graph, source, reading)


def _use_standard_namespace(root: Element) -> None:
    """Put the elements in the only namespace that networkx knows. Some programs write none, or an older one."""
    own = root.tag.removesuffix("graphml")
    for element in root.iter():
        name = element.tag.removeprefix(own)
        if "}" not in name:
            element.tag = _GRAPHML_NAMESPACE + name


def _only_graph(root: Element, source: str) -> Element:
    """Return the element of the file's graph, or refuse a file with none or several."""
    graphs = root.findall(f".//{_GRAPHML_NAMESPACE}graph")
    if len(graphs) != 1:
        raise InputError(f"{source}: expected one GraphML graph, but found {len(graphs)}, nested or side by side")
    return graphs[0]


def _prepare_keys(root: Element) -> None:
    """Fill in what GraphML lets the declaration of an attribute omit, and networkx does not."""
    for key in root.findall("{*}key"):
        key.attrib.setdefault("attr.name", key.get("id", ""))
        if key.get("for", "all") == "all":
            key.set("for", "edge")
        # Values stay text, to be parsed as those of any table are, and only if their column is used.
        key.set("attr.type", "string")
        default = key.find("{*}default")
        if default is not None and not (default.text or "").strip():
            key.remove(default)


def _prepare_edges(graph: Element, source: str) -> None:
    """Give each edge its own id, lest one replace another, and give the graph the direction of its edges."""
    directions = set()
    for number, edge in enumerate(graph.findall("{*}edge"), 1):
        edge.set("id", str(number))
        stated = edge.attrib.pop("directed", None)
        if stated is None:
            directions.add(graph.get("edgedefault", "undirected"))
        elif stated.lower() in ("true", "1"):
            directions.add("directed")
        else:
            directions.add("undirected")
    if len(directions) > 1:
        raise InputError(f"{source}: has both directed and undirected edges, and only one kind is read")
    if directions:
        graph.set("edgedefault", directions.pop())


def from_gml(text: str, source: str, reading: Reading) -> Sheet:
    """Return the edges of a GML file. Its labels name the vertices if each has its own, and otherwise its ids do."""
    networkx = optional("networkx", source)
    _check_gml_numbers(text, source)
    # networkx takes a repeated edge only from a multigraph, and 1e3 only as 1.0e3.
    if not re.search(r"\bmultigraph\s", text):
        text = re.sub(r"\bgraph\s*\[", r"\g<0> multigraph 1 ", text, count=1)
    text = _GML_TEXT_OR_POWER.sub(_with_decimal_point, text)
    with read_as("GML", source):
        graph = networkx.parse_gml(text, label=None)
    if _has_distinct_labels(graph):
        return from_networkx(graph, source, reading, label="label")
    return from_networkx(graph, source, reading)


def _check_gml_numbers(text: str, source: str) -> None:
    """Refuse a word such as 7O0, which networkx would split into a number and a key."""
    bare = _GML_TEXT_OR_COMMENT.sub(lambda match: "\n" * match[0].count("\n"), text)
    spoilt = _GML_NUMBER_WITH_LETTERS.search(bare)
    if spoilt:
        raise InputError(f"{source}: line {line_at(bare, spoilt.start())}: {shortened(spoilt[0])!r} is not a number")


def _with_decimal_point(match: re.Match[str]) -> str:
    """Return 1.0e3 for 1e3, and quoted text as it is."""
    if match["digits"] is None:
        return match[0]
    return f"{match['digits']}.0{match['exponent']}"


def _has_distinct_labels(graph: Any) -> bool:
    """Return whether every vertex has a label, and no two the same."""
    labels = {as_label(label) for _, label in graph.nodes(data="label", default="")}
    return len(labels) == len(graph) and "" not in labels
