"""A weighted graph, and the coarser graphs that are made by merging pairs of its vertices."""

cimport cython

from ..state.monitor cimport Monitor
from ..state.random cimport Stream

import numpy as np


LINK = np.dtype([("other", np.intc), ("weight", np.float32)])

cdef enum:
    # The rating of a link is raised at random by up to an eighth, so that each coarsening of a graph is different.
    RATING_BASE = 1024
    RATING_NOISE = 128
    LANES = 4  # the columns that qap_average takes at once
    AVERAGE_WORK = 6  # for each column, besides one unit for each link


cdef int pair_up(const Adjacency *graph, int largest, Stream stream, int *partners, int *waiting) noexcept nogil:
    """Match the vertices in pairs of a size up to `largest`, and return the number of pairs and single vertices.

    A single vertex is its own partner. `waiting` is scratch space for n + 1 numbers.
    """
    cdef int count = graph.n - pair_neighbours(graph, largest, stream, partners)
    cdef bint has_shrunk_by_a_third = 3 * count < 2 * graph.n
    if not has_shrunk_by_a_third:
        count -= pair_leftovers(graph, largest, partners, waiting)
    return count


cdef int pair_neighbours(const Adjacency *graph, int largest, Stream stream, int *partners) noexcept nogil:
    """Pair each vertex with its best single neighbour, and return the number of pairs.

    This is heavy-edge matching. Dividing a link's weight by the neighbour's size keeps the sizes even.
    """
    cdef int first = stream.below(graph.n)
    cdef int pairs = 0
    cdef int step, v, u, e, best
    cdef float rating, best_rating
    for v in range(graph.n):
        partners[v] = v

    for step in range(graph.n):
        v = first + step
        if v >= graph.n:
            v -= graph.n
        if partners[v] != v:
            continue

        best = v
        best_rating = 0
        for e in range(graph.starts[v], graph.starts[v + 1]):
            u = graph.links[e].other
            if partners[u] == u and graph.sizes[u] + graph.sizes[v] <= largest:
                rating = graph.links[e].weight * (RATING_BASE + stream.below(RATING_NOISE)) / graph.sizes[u]
                if rating > best_rating:
                    best = u
                    best_rating = rating
        if best != v:
            partners[v] = best
            partners[best] = v
            pairs += 1
    return pairs


cdef int pair_leftovers(const Adjacency *graph, int largest, int *partners, int *waiting) noexcept nogil:
    """Pair single vertices that have the same first neighbour, or no neighbour, and return the number of new pairs.

    Without this a star would lose only one vertex at each level, since its leaves have no links to each other.
    """
    cdef int no_neighbour = graph.n
    cdef int pairs = 0
    cdef int v, neighbour
    for neighbour in range(graph.n + 1):
        waiting[neighbour] = -1

    for v in range(graph.n):
        if partners[v] != v or 2 * graph.sizes[v] > largest:
            continue
        neighbour = no_neighbour
        if degree(graph, v) > 0:
            neighbour = graph.links[graph.starts[v]].other
        if waiting[neighbour] < 0:
            waiting[neighbour] = v
        else:
            partners[v] = waiting[neighbour]
            partners[waiting[neighbour]] = v
            waiting[neighbour] = -1
            pairs += 1
    return pairs


cdef void contract(
    const Adjacency *fine, const int *partners, int *parents, Adjacency *coarse, int *slots
) noexcept nogil:
    """Merge each pair of `fine` into one vertex of `coarse`, which is the parent of both.

    The arrays of `coarse` must be allocated. `slots` is scratch space for a number for each coarse vertex.
    """
    cdef int parent = 0
    cdef int v, end
    for v in range(fine.n):
        if partners[v] >= v:
            parents[v] = parent
            parents[partners[v]] = parent
            slots[parent] = -1
            parent += 1
    coarse.n = parent
    coarse.starts[0] = 0

    end = 0
    for v in range(fine.n):
        if partners[v] < v:
            continue
        parent = parents[v]
        coarse.sizes[parent] = fine.sizes[v]
        end = merge_links(fine, v, parents, coarse, slots, end)
        if partners[v] != v:
            coarse.sizes[parent] += fine.sizes[partners[v]]
            end = merge_links(fine, partners[v], parents, coarse, slots, end)
        coarse.starts[parent + 1] = end


cdef inline int merge_links(
    const Adjacency *fine, int v, const int *parents, Adjacency *coarse, int *slots, int end
) noexcept nogil:
    """Add the links of `v` to those of its parent, which so far end at `end`, and return their new end.

    `slots[u]` is the index of the latest coarse link to u. If that link is the parent's, the weights add up.
    """
    cdef int parent = parents[v]
    cdef int e, u
    for e in range(fine.starts[v], fine.starts[v + 1]):
        u = parents[fine.links[e].other]
        if slots[u] >= coarse.starts[parent]:
            coarse.links[slots[u]].weight += fine.links[e].weight
        elif u != parent:
            slots[u] = end
            coarse.links[end] = qap_link(u, fine.links[e].weight)
            end += 1
    return end


cdef inline bint ranks_above(const Adjacency *graph, int v, int u) noexcept nogil:
    """Return whether `v` comes after `u` in the order of degrees, in which the numbers break ties."""
    if degree(graph, v) == degree(graph, u):
        return v > u
    return degree(graph, v) > degree(graph, u)


@cython.final
cdef class Graph:
    """A weighted graph in compressed rows. All its arrays must be contiguous.

    Parameters
    ----------
    starts : array of C int
        The links of vertex v are `links[starts[v]:starts[v + 1]]`.
    links : array of LINK
        The other end and the weight of each link.
    sizes : array of C int, optional
        How many vertices of the finest graph each vertex stands for. The default is 1.
    back : array of float32, optional
        The weight of each link from its other end, if the graph is directed.
    """

    def __init__(self, starts, links, sizes=None, back=None):
        n = len(starts) - 1
        if sizes is None:
            sizes = np.ones(n, np.intc)
        self.starts = starts
        self.links = links
        self.sizes = sizes
        self.back = back

        self.g.n = n
        self.g.starts = <int *>address(starts)
        self.g.links = <qap_link *>address(links)
        self.g.sizes = <int *>address(sizes)
        self.g.back = NULL
        if back is not None:
            self.g.weights = DIRECTED
            self.g.back = <float *>address(back)
        elif (self.out == 1).all():
            self.g.weights = UNIT
        else:
            self.g.weights = SYMMETRIC

    def __reduce__(self):
        return Graph, (self.starts, self.links, self.sizes, self.back)

    @property
    def others(self):
        """The other end of each link."""
        return self.links["other"]

    @property
    def out(self):
        """The weight of each link, from the vertex at which it is listed."""
        return self.links["weight"]

    def coarser(self, int largest, Stream stream):
        """Return a graph whose vertices are pairs of a size up to `largest`, and the parent of each vertex in it."""
        cdef int[::1] partners = np.empty(self.g.n, np.intc)
        cdef int[::1] parents = np.empty(self.g.n, np.intc)
        cdef int[::1] scratch = np.empty(self.g.n + 1, np.intc)
        count = pair_up(&self.g, largest, stream, &partners[0], &scratch[0])

        # The number of coarse links is known only afterwards.
        cdef Graph roomy = Graph(np.empty(count + 1, np.intc), np.empty_like(self.links), np.empty(count, np.intc))
        contract(&self.g, &partners[0], &parents[0], &roomy.g, &scratch[0])
        links = roomy.links[:roomy.starts[count]].copy()
        return Graph(roomy.starts, links, roomy.sizes), parents.base

    def breadth_first(self):
        """Return the vertices in breadth-first order, one component after another."""
        cdef int[::1] order = np.empty(self.g.n, np.intc)
        cdef unsigned char[::1] is_found = np.zeros(self.g.n, np.uint8)
        cdef int found = 0
        cdef int visited = 0
        cdef int root, v, e, u
        for root in range(self.g.n):
            if is_found[root]:
                continue
            is_found[root] = True
            order[found] = root
            found += 1
            while visited < found:
                v = order[visited]
                visited += 1
                for e in range(self.g.starts[v], self.g.starts[v + 1]):
                    u = self.g.links[e].other
                    if not is_found[u]:
                        is_found[u] = True
                        order[found] = u
                        found += 1
        return order.base

    def smooth(
        self, float[:, ::1] points, const float[::1] periods, const int[::1] movers, int sweeps, Monitor monitor
    ):
        """Move the point of each mover in turn to the mean of its neighbours' points, in so many sweeps.

        `points` has a multiple of four columns. `periods` has the length at which each axis wraps round, or 0.
        """
        cdef int columns = points.shape[1]
        cdef int _, i, v, column
        with nogil:
            for _ in range(sweeps):
                for i in range(movers.shape[0]):
                    v = movers[i]
                    column = 0
                    while column < columns:
                        qap_average(self.g.links, self.g.starts, &points[0, column], columns, &periods[column], v)
                        column += LANES
                    if monitor.spend(columns * (AVERAGE_WORK + degree(&self.g, v))):
                        break

    def triangles(self):
        """Return the number of triangles that each vertex is in.

        Links are followed only towards a higher degree. That finds each triangle once, and keeps a hub's list short.
        """
        cdef const Adjacency *graph = &self.g
        cdef int[::1] starts = np.zeros(graph.n + 1, np.intc)
        cdef int[::1] higher = np.empty(len(self.links) // 2 + 1, np.intc)
        cdef int[::1] marked_by = np.full(graph.n, -1, np.intc)
        cdef double[::1] counts = np.zeros(graph.n)
        cdef int end = 0
        cdef int u, v, w, e, f
        with nogil:
            for u in range(graph.n):
                for e in range(graph.starts[u], graph.starts[u + 1]):
                    v = graph.links[e].other
                    if ranks_above(graph, v, u):
                        higher[end] = v
                        end += 1
                starts[u + 1] = end

            for u in range(graph.n):
                for e in range(starts[u], starts[u + 1]):
                    marked_by[higher[e]] = u
                for e in range(starts[u], starts[u + 1]):
                    v = higher[e]
                    for f in range(starts[v], starts[v + 1]):
                        w = higher[f]
                        if marked_by[w] == u:
                            counts[u] += 1
                            counts[v] += 1
                            counts[w] += 1
        return counts.base

    def spread(self, const double[::1] amounts):
        """Return for each vertex the sum of its neighbours' amounts."""
        cdef double[::1] sums = np.zeros(self.g.n)
        cdef int v, e
        with nogil:
            for v in range(self.g.n):
                if amounts[v] != 0:
                    for e in range(self.g.starts[v], self.g.starts[v + 1]):
                        sums[self.g.links[e].other] += amounts[v]
        return sums.base
