"""A weighted graph, and coarser ones made by merging pairs of its vertices."""

cimport cython

from ..state.monitor cimport Monitor
from ..state.random cimport Stream

import numpy as np


LINK = np.dtype([("other", np.intc), ("weight", np.float32)])


cdef int pair_up(const Adjacency *graph, int largest, Stream stream, int *partners, int *waiting) noexcept nogil:
    """Match vertices along heavy links, into pairs no larger than `largest`. Returns how many pairs and singles."""
    cdef int step, v, u, e, best, count = graph.n, first = stream.below(graph.n)
    cdef float rating, best_rating
    for v in range(graph.n):
        partners[v], waiting[v] = v, -1
    waiting[graph.n] = -1
    for step in range(first, first + graph.n):
        v = step - graph.n if step >= graph.n else step
        if partners[v] != v:
            continue
        best, best_rating = v, 0
        for e in range(graph.starts[v], graph.starts[v + 1]):
            u = graph.links[e].other
            if partners[u] == u and graph.sizes[u] + graph.sizes[v] <= largest:
                rating = graph.links[e].weight * (1024 + stream.below(128)) / graph.sizes[u]
                if rating > best_rating:
                    best, best_rating = u, rating
        partners[v], partners[best] = best, v
        count -= best != v
    if 3 * count < 2 * graph.n:
        return count
    # The leaves of a star have no one left to pair with but each other; nor do vertices without links.
    for v in range(graph.n):
        if partners[v] == v and 2 * graph.sizes[v] <= largest:
            u = graph.links[graph.starts[v]].other if graph.starts[v] < graph.starts[v + 1] else graph.n
            if waiting[u] < 0:
                waiting[u] = v
            else:
                partners[v], partners[waiting[u]] = waiting[u], v
                waiting[u] = -1
                count -= 1
    return count


cdef void contract(
    const Adjacency *fine, const int *partners, int *parents, Adjacency *coarse, int *slots
) noexcept nogil:
    cdef int v, member, u, e, parent = 0, end = 0
    for v in range(fine.n):
        if partners[v] >= v:
            parents[v] = parents[partners[v]] = parent
            slots[parent] = -1
            parent += 1
    coarse.n, coarse.starts[0] = parent, 0
    for v in range(fine.n):
        if partners[v] < v:
            continue
        parent, member = parents[v], v
        coarse.sizes[parent] = 0
        while True:
            coarse.sizes[parent] += fine.sizes[member]
            for e in range(fine.starts[member], fine.starts[member + 1]):
                u = parents[fine.links[e].other]
                if slots[u] >= coarse.starts[parent]:
                    coarse.links[slots[u]].weight += fine.links[e].weight
                elif u != parent:
                    slots[u], coarse.links[end] = end, qap_link(u, fine.links[e].weight)
                    end += 1
            if member == partners[v]:
                break
            member = partners[v]
        coarse.starts[parent + 1] = end


@cython.final
cdef class Graph:
    """Its arrays are contiguous: C ints, LINK for the links, and float32 for `back`, which only a directed one has."""

    def __init__(self, starts, links, sizes=None, back=None):
        self.starts, self.links, self.back = starts, links, back
        self.sizes = np.ones(len(starts) - 1, np.intc) if sizes is None else sizes
        self.g = Adjacency(
            len(starts) - 1,
            <int *>address(starts),
            <qap_link *>address(links),
            <int *>address(self.sizes),
            DIRECTED if back is not None else UNIT if (self.out == 1).all() else SYMMETRIC,
            <float *>address(links if back is None else back),
        )

    def __reduce__(self):
        return Graph, (self.starts, self.links, self.sizes, self.back)

    @property
    def others(self):
        return self.links["other"]

    @property
    def out(self):
        return self.links["weight"]

    def coarser(self, int largest, Stream stream):
        """A graph of pairs, and each vertex's pair in it."""
        cdef int[::1] partners = np.empty(self.g.n, np.intc), scratch = np.empty(self.g.n + 1, np.intc)
        cdef int[::1] parents = np.empty(self.g.n, np.intc)
        count = pair_up(&self.g, largest, stream, &partners[0], &scratch[0])
        cdef Graph coarse = Graph(np.empty(count + 1, np.intc), np.empty_like(self.links), np.empty(count, np.intc))
        contract(&self.g, &partners[0], &parents[0], &coarse.g, &scratch[0])
        return Graph(coarse.starts, coarse.links[:coarse.starts[count]].copy(), coarse.sizes), parents.base

    def breadth_first(self):
        """The vertices, one component after another."""
        cdef int[::1] order = np.empty(self.g.n, np.intc)
        cdef unsigned char[::1] met = np.zeros(self.g.n, np.uint8)
        cdef int root, e, u, done = 0, found = 0
        for root in range(self.g.n):
            if not met[root]:
                order[found], met[root] = root, True
                found += 1
            while done < found:
                for e in range(self.g.starts[order[done]], self.g.starts[order[done] + 1]):
                    u = self.g.links[e].other
                    if not met[u]:
                        order[found], met[u] = u, True
                        found += 1
                done += 1
        return order.base

    def smooth(self, float[:, ::1] x, const float[::1] periods, const int[::1] movers, int sweeps, Monitor monitor):
        """Move rows of x to the mean of their neighbours' rows, again and again. It has a multiple of 4 columns."""
        cdef int _, i, v, k
        with nogil:
            for _ in range(sweeps):
                for i in range(movers.shape[0]):
                    v = movers[i]
                    for k in range(0, x.shape[1], 4):
                        qap_average(self.g.links, self.g.starts, &x[0, k], x.shape[1], &periods[k], v)
                    if monitor.spend(x.shape[1] * (6 + self.g.starts[v + 1] - self.g.starts[v])):
                        break

    def triangles(self):
        """For each vertex, the triangles that it is in. Each is found from its vertex of the least degree."""
        cdef const Adjacency *graph = &self.g
        cdef int[::1] starts = np.zeros(graph.n + 1, np.intc), higher = np.empty(len(self.links) // 2 + 1, np.intc)
        cdef int[::1] marks = np.full(graph.n, -1, np.intc)
        cdef double[::1] counts = np.zeros(graph.n)
        cdef int u, v, e, f, end = 0
        with nogil:
            for u in range(graph.n):
                for e in range(graph.starts[u], graph.starts[u + 1]):
                    v = higher[end] = graph.links[e].other
                    end += degree(graph, v) > degree(graph, u) or (degree(graph, v) == degree(graph, u) and v > u)
                starts[u + 1] = end
            for u in range(graph.n):
                for e in range(starts[u], starts[u + 1]):
                    marks[higher[e]] = u
                for e in range(starts[u], starts[u + 1]):
                    v = higher[e]
                    for f in range(starts[v], starts[v + 1]):
                        if marks[higher[f]] == u:
                            counts[u] += 1
                            counts[v] += 1
                            counts[higher[f]] += 1
        return counts.base

    def spread(self, const double[::1] amounts):
        """For each vertex, the sum of its neighbours' amounts."""
        cdef double[::1] sums = np.zeros(self.g.n)
        cdef int v, e
        with nogil:
            for v in range(self.g.n):
                if amounts[v] != 0:
                    for e in range(self.g.starts[v], self.g.starts[v + 1]):
                        sums[self.g.links[e].other] += amounts[v]
        return sums.base
