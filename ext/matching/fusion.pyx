"""The best of two alignments, part by part: a partition crossover."""

from .alignment cimport Alignment
from ..placement.graph cimport find_arc
from .overlap cimport overlap

import numpy as np


cdef inline int root(int *parents, int v) noexcept nogil:
    while parents[v] != v:
        parents[v] = parents[parents[v]]
        v = parents[v]
    return v


cdef inline void join(int *parents, int u, int v) noexcept nogil:
    parents[root(parents, u)] = root(parents, v)


cdef float own_gain(Alignment alignment, int v, const int *where, const int *elsewhere, int *parents) noexcept nogil:
    """What v gains under `where`. An arc to a vertex that differs too counts half, and joins their parts."""
    cdef int e, f, u
    cdef float gain = alignment.prize(v, where[v])
    for e in range(alignment.a.starts[v], alignment.a.starts[v + 1]):
        u = alignment.a.links[e].other
        f = find_arc(alignment.b, where[v], where[u])
        if f >= 0 and where[u] == elsewhere[u]:
            gain += overlap(alignment.a, e, alignment.b, f)
        elif f >= 0:
            gain += overlap(alignment.a, e, alignment.b, f) / 2
            join(parents, u, v)
    alignment.monitor.work += 50 * (1 + alignment.a.starts[v + 1] - alignment.a.starts[v])
    return gain


def fuse(Alignment alignment, const int[::1] other):
    """Take from the other permutation each part that gains more there.

    The vertices on which the two differ fall into parts that share no matched arc, and no location that both need.
    If no weight is negative, the result is at least as good as either.
    """
    cdef int[::1] parents = np.arange(alignment.n, dtype=np.intc)
    cdef int[::1] differing = np.flatnonzero(alignment.arrays[0] != np.asarray(other)).astype(np.intc)
    cdef double[::1] ours = np.zeros(alignment.n), theirs = np.zeros(alignment.n), leads = np.zeros(alignment.n)
    cdef int i, v
    with nogil:
        for i in range(differing.shape[0]):
            v = differing[i]
            ours[v] = own_gain(alignment, v, alignment.where, &other[0], &parents[0])
            theirs[v] = own_gain(alignment, v, &other[0], alignment.where, &parents[0])
        for i in range(differing.shape[0]):
            v = differing[i]
            if theirs[v] != 0 and ours[alignment.occupants[other[v]]] != 0:
                join(&parents[0], v, alignment.occupants[other[v]])
        for i in range(differing.shape[0]):
            v = differing[i]
            leads[root(&parents[0], v)] += theirs[v] - ours[v]
        for i in range(differing.shape[0]):
            v = differing[i]
            if theirs[v] != 0 and leads[root(&parents[0], v)] > 0:
                alignment.put(v, other[v])
        alignment.recompute()
