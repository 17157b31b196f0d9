"""Undirected graphs without weights, generated or read from files."""

import math
from itertools import pairwise
from pathlib import Path

import numpy as np
import scipy.sparse
import scipy.spatial

Graph = scipy.sparse.csr_array

_LINKS_OF_A_NEW_VERTEX = 3  # in a power-law graph, whose mean degree is then that of a mesh


def generated(name: str, seed: int) -> Graph:
    """Return mesh:N, powerlaw:N, regular:NxDEGREE, stencil:AxBxC or periodic:AxBxC, renumbered at random."""
    kind, sizes = name.split(":")
    shape = [int(size) for size in sizes.split("x")]
    rng = np.random.default_rng(seed)
    if kind == "mesh":
        edges = _mesh(shape[0], rng)
    elif kind == "powerlaw":
        edges = _power_law(shape[0], rng)
    elif kind == "regular":
        edges = _regular(shape[0], shape[1], rng)
    else:
        edges = _stencil(shape, is_periodic=kind == "periodic")
    return renumbered(_from_edges(edges), seed)


def read(path: str) -> Graph:
    """Return the graph of a METIS file, or of a file with pairs of numbers from 0."""
    if not path.endswith(".graph"):
        return _from_edges(np.loadtxt(path, np.int64))
    edges = []
    for vertex, line in enumerate(Path(path).read_text().splitlines()[1:]):
        edges += [(vertex, int(word) - 1) for word in line.split()]
    return _from_edges(np.array(edges))


def renumbered(graph: Graph, seed: int) -> Graph:
    """Return the graph with its vertices in a random order."""
    order = np.random.default_rng([seed, 1]).permutation(graph.shape[0])
    return graph[order][:, order]


def thinned(graph: Graph, share: float, rng: np.random.Generator) -> Graph:
    """Return the graph without a random share of its edges."""
    upper = scipy.sparse.triu(graph, format="csr")
    upper.data[rng.random(upper.nnz) < share] = 0
    return Graph(upper + upper.T)


def neighbour_lists(graph: Graph, first_number: int) -> list[list[int]]:
    """Return the neighbours of each vertex, numbered from 0 or from 1."""
    neighbours = (graph.indices + first_number).tolist()
    return [neighbours[start:end] for start, end in pairwise(graph.indptr.tolist())]


def _from_edges(edges: np.ndarray) -> Graph:
    """Return the graph of an array with a row for each edge. Repeated edges count once."""
    n = edges.max() + 1
    directed = Graph((np.ones(len(edges), np.int64), (edges[:, 0], edges[:, 1])), (n, n))
    return (directed + directed.T > 0).astype(np.int64)


def _mesh(n: int, rng: np.random.Generator) -> np.ndarray:
    """Return the edges of the Delaunay triangulation of random points in a square."""
    corners = scipy.spatial.Delaunay(rng.random((n, 2))).simplices
    previous_corners = np.roll(corners, 1, axis=1)
    return np.column_stack([corners.ravel(), previous_corners.ravel()])


def _stencil(shape: list[int], is_periodic: bool) -> np.ndarray:
    """Return the edges from each cell of a grid to the one before it, along each axis."""
    cells = np.arange(math.prod(shape)).reshape(shape)
    edges = []
    for axis, size in enumerate(shape):
        positions = np.arange(size)
        if not is_periodic:
            positions = positions[1:]
        edges.append(np.column_stack([cells.take(positions, axis).ravel(), cells.take(positions - 1, axis).ravel()]))
    return np.concatenate(edges)


def _regular(n: int, degree: int, rng: np.random.Generator) -> np.ndarray:
    """Return the edges of so many random perfect matchings that share no edge."""
    edges: set[tuple[int, int]] = set()
    while len(edges) < n * degree // 2:
        pairs = np.sort(rng.permutation(n).reshape(-1, 2))
        matching = set(map(tuple, pairs.tolist()))
        if edges.isdisjoint(matching):
            edges |= matching
    return np.array(sorted(edges))


def _power_law(n: int, rng: np.random.Generator) -> np.ndarray:
    """Return the edges of Barabási and Albert's model, in which a new vertex links to others by their degrees."""
    # A vertex is in this list once for each of its edges, so a uniform draw from it is a draw by degree.
    ends = []
    hub = _LINKS_OF_A_NEW_VERTEX
    for vertex in range(hub):
        ends += [hub, vertex]
    for vertex in range(hub + 1, n):
        for position in rng.integers(len(ends), size=_LINKS_OF_A_NEW_VERTEX).tolist():
            ends += [vertex, ends[position]]
    return np.reshape(ends, (-1, 2))
