"""Fusion, which combines two alignments by taking the better of each independent part: a partition crossover."""

from ..placement.graph cimport Adjacency, degree, find_arc
from .alignment cimport Alignment
from .overlap cimport overlap

import numpy as np

cdef enum:
    ARC_WORK = 50  # the estimated cycles of looking up an arc and joining two parts


def fuse(Alignment alignment, const int[::1] other):
    """Move to their locations in the other permutation the vertices of each part that gains more there.

    The vertices on which the two permutations differ fall into parts that share no matched edge, and no location at
    which both gain. So each part can be decided alone. If no weight is negative, the result is at least as good as
    either permutation.
    """
    cdef int[::1] differing = np.flatnonzero(alignment.where_array != np.asarray(other)).astype(np.intc)
    cdef int[::1] parents = np.arange(alignment.n, dtype=np.intc)  # the parts, as a union-find forest
    cdef double[::1] own_gains = np.zeros(alignment.n)
    cdef double[::1] other_gains = np.zeros(alignment.n)
    cdef double[::1] advantages = np.zeros(alignment.n)  # of the other permutation, at the root of each part
    cdef int i, v, occupant
    with nogil:
        # Join the vertices that share a matched edge in either permutation.
        for i in range(differing.shape[0]):
            v = differing[i]
            own_gains[v] = gain_and_join(alignment, v, alignment.where, &other[0], &parents[0])
            other_gains[v] = gain_and_join(alignment, v, &other[0], alignment.where, &parents[0])

        # Join those that need the same location. A vertex that gains nothing can be displaced at no loss.
        for i in range(differing.shape[0]):
            v = differing[i]
            occupant = alignment.occupants[other[v]]
            if other_gains[v] != 0 and own_gains[occupant] != 0:
                join(&parents[0], v, occupant)

        for i in range(differing.shape[0]):
            v = differing[i]
            advantages[find_root(&parents[0], v)] += other_gains[v] - own_gains[v]

        for i in range(differing.shape[0]):
            v = differing[i]
            if other_gains[v] != 0 and advantages[find_root(&parents[0], v)] > 0:
                alignment.put(v, other[v])
        alignment.recompute()


cdef float gain_and_join(
    Alignment alignment, int v, const int *where, const int *elsewhere, int *parents
) noexcept nogil:
    """Return v's share of the gain of the permutation `where`, and join its part with those of its matched neighbours.

    An edge to a vertex on which `where` and `elsewhere` agree is wholly v's. Any other is shared between its ends.
    """
    cdef const Adjacency *a = alignment.a
    cdef const Adjacency *b = alignment.b
    cdef float gain = alignment.prize(v, where[v])
    cdef int e, f, neighbour
    for e in range(a.starts[v], a.starts[v + 1]):
        neighbour = a.links[e].other
        f = find_arc(b, where[v], where[neighbour])
        if f < 0:
            continue
        if where[neighbour] == elsewhere[neighbour]:
            gain += overlap(a, e, b, f)
        else:
            gain += overlap(a, e, b, f) / 2
            join(parents, neighbour, v)
    alignment.monitor.work += ARC_WORK * (1 + degree(a, v))
    return gain


cdef inline int find_root(int *parents, int v) noexcept nogil:
    """Return the vertex that stands for v's part, and halve the path to it."""
    while parents[v] != v:
        parents[v] = parents[parents[v]]
        v = parents[v]
    return v


cdef inline void join(int *parents, int u, int v) noexcept nogil:
    """Make one part of those of u and v."""
    cdef int root_of_v = find_root(parents, v)
    cdef int root_of_u = find_root(parents, u)
    parents[root_of_u] = root_of_v
