"""Colourings of a graph's vertices that every isomorphism keeps.

A colour is a 64-bit hash, so colours of different graphs can be compared. The colours of a set of vertices are combined
by adding their hashes, which does not depend on how the vertices are numbered.
"""

from libc.stdint cimport uint64_t

from ..placement.graph cimport Adjacency, Graph
from ..state.random cimport mix

import numpy as np


def refined(Graph graph, const uint64_t[::1] colours):
    """Return the colours after one round of colour refinement: each is a hash of a vertex's own and its neighbours'."""
    cdef uint64_t[::1] new_colours = np.empty(graph.g.n, np.uint64)
    cdef int v, e
    for v in range(graph.g.n):
        # The complement tells a vertex's own colour from a neighbour's.
        new_colours[v] = mix(~colours[v])
        for e in range(graph.g.starts[v], graph.g.starts[v + 1]):
            new_colours[v] += hash_along(&graph.g, e, colours[graph.g.links[e].other])
    return new_colours.base


def individualised(Graph graph, colours, int root):
    """Return the colours after the root has been given one of its own, and that has spread through its component."""
    cdef int[::1] order = np.empty(graph.g.n, np.intc)
    cdef int[::1] depths = np.zeros(graph.g.n, np.intc)
    cdef uint64_t[::1] new_colours = colours.copy()
    new_colours[root] = mix(new_colours[root] + 1)
    hash_shortest_paths(&graph.g, root, graph.g.n, &order[0], &depths[0], &new_colours[0])
    return new_colours.base


def ball_colours(Graph graph, int size):
    """Return colours that hash the shortest paths from each vertex to about `size` vertices round it.

    Refinement alone cannot tell the vertices of a regular graph apart. These colours mark those near a short cycle.
    """
    cdef int[::1] order = np.empty(graph.g.n, np.intc)
    cdef int[::1] depths = np.zeros(graph.g.n, np.intc)
    cdef uint64_t[::1] hashes = np.zeros(graph.g.n, np.uint64)
    cdef uint64_t[::1] colours = np.zeros(graph.g.n, np.uint64)
    cdef int root, reached, i, v
    for root in range(graph.g.n):
        hashes[root] = 1
        reached = hash_shortest_paths(&graph.g, root, size, &order[0], &depths[0], &hashes[0])
        for i in range(reached):
            v = order[i]
            colours[root] += mix(hashes[v])
            depths[v] = 0
            hashes[v] = 0
    return colours.base


cdef inline uint64_t hash_along(const Adjacency *graph, int e, uint64_t colour) noexcept nogil:
    """Return the hash of a colour as it is seen along link e, which depends on whether an arc leads that way."""
    if graph.links[e].weight != 0:
        return mix(colour + 1)
    return mix(colour)


cdef int hash_shortest_paths(
    const Adjacency *graph, int root, int enough, int *order, int *depths, uint64_t *hashes
) noexcept nogil:
    """Search breadth first from the root, and add to each vertex's hash those of its parents.

    The search ends with the first layer that brings it to `enough` vertices: a part of a layer would depend on the
    numbering. It lists the vertices in `order` and returns their number. `depths` must be zero, and counts from 1.
    """
    cdef int expanded = 0
    cdef int reached = 1
    cdef int layer_end = 1
    cdef int e, v, neighbour
    order[0] = root
    depths[root] = 1
    while expanded < layer_end:
        v = order[expanded]
        expanded += 1
        for e in range(graph.starts[v], graph.starts[v + 1]):
            neighbour = graph.links[e].other
            if depths[neighbour] == 0:
                depths[neighbour] = depths[v] + 1
                order[reached] = neighbour
                reached += 1
            if depths[neighbour] > depths[v]:
                hashes[neighbour] += hash_along(graph, e, hashes[v])
        if expanded == layer_end and reached < enough:
            layer_end = reached
    return reached
