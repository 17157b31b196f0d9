"""Colours that every isomorphism keeps, as hashes. Two vertices that one exchanges have the same colour."""

from libc.stdint cimport uint64_t

from ..placement.graph cimport Adjacency, Graph
from ..state.random cimport mix

import numpy as np


cdef inline uint64_t seen_along(const Adjacency *g, int e, uint64_t colour) noexcept nogil:
    """With the arc's direction."""
    return mix(colour + (g.links[e].weight != 0))


def refined(Graph graph, const uint64_t[::1] colours):
    """One round of colour refinement."""
    cdef uint64_t[::1] new = np.empty(graph.g.n, np.uint64)
    cdef int v, e
    for v in range(graph.g.n):
        new[v] = mix(~colours[v])
        for e in range(graph.g.starts[v], graph.g.starts[v + 1]):
            new[v] += seen_along(&graph.g, e, colours[graph.g.links[e].other])
    return new.base


cdef int visit(const Adjacency *g, int root, int most, int *order, int *depths, uint64_t *paths) noexcept nogil:
    """Breadth first, by whole layers, until it has met `most`. Each vertex's `paths` takes in those of its parents."""
    cdef int e, u, v, done = 0, found = 1, layer_end = 1
    order[0], depths[root] = root, 1
    while done < layer_end:
        v, done = order[done], done + 1
        for e in range(g.starts[v], g.starts[v + 1]):
            u = g.links[e].other
            if not depths[u]:
                order[found], depths[u], found = u, depths[v] + 1, found + 1
            if depths[u] > depths[v]:
                paths[u] += seen_along(g, e, paths[v])
        if done == layer_end and found < most:
            layer_end = found
    return found


def individualised(Graph graph, colours, int root):
    """The root gets a colour of its own, which one pass carries through its component."""
    cdef int[::1] order = np.empty(graph.g.n, np.intc), depths = np.zeros(graph.g.n, np.intc)
    cdef uint64_t[::1] paths = colours.copy()
    paths[root] = mix(paths[root] + 1)
    visit(&graph.g, root, graph.g.n, &order[0], &depths[0], &paths[0])
    return paths.base


def ball_colours(Graph graph, int size):
    """By the shortest paths to about so many vertices. They tell apart those near a short cycle in a regular graph."""
    cdef int[::1] order = np.empty(graph.g.n, np.intc), depths = np.zeros(graph.g.n, np.intc)
    cdef uint64_t[::1] paths = np.zeros(graph.g.n, np.uint64), colours = np.zeros(graph.g.n, np.uint64)
    cdef int root, i
    for root in range(graph.g.n):
        paths[root] = 1
        for i in range(visit(&graph.g, root, size, &order[0], &depths[0], &paths[0])):
            colours[root] += mix(paths[order[i]])
            depths[order[i]] = paths[order[i]] = 0
    return colours.base
