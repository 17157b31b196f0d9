"""The multilevel method for cutting a graph in two: coarsen it, cut the coarsest graph, and refine on the way back."""

cimport cython
from libc.stdint cimport INT32_MAX, int64_t
from libc.string cimport memcpy, memset

from ..state.monitor cimport RUNNING, Monitor
from ..state.random cimport Stream
from .graph cimport LINK_WORK, SYMMETRIC, contract, pair_up, qap_link
from .refinement cimport is_better

import numpy as np


cdef enum:
    # A graph of so few vertices is cut directly. A smaller one is quicker to cut, but says less about the finer ones.
    COARSEST_SIZE = 24
    # The stack has room for so many graphs as large as the finest. Pages that are never touched take no memory.
    GRAPHS_ON_THE_STACK = 8
    ALIGNMENT = 8  # in bytes
    # Upper bounds on what one level takes of the stack, besides its links.
    BYTES_PER_VERTEX = 20
    BYTES_OF_PADDING = 128


cdef inline int64_t bytes_of_a_level(int64_t n, int64_t links) noexcept nogil:
    return BYTES_PER_VERTEX * n + sizeof(qap_link) * links + BYTES_OF_PADDING


cdef inline int growing_tries(int finest_size) noexcept nogil:
    """Return how many cuts of the coarsest graph are compared. Beside a large finest graph, they cost little."""
    if finest_size > 4 * COARSEST_SIZE:
        return 4
    if finest_size > 8:
        return 2
    return 1


@cython.final
cdef class MultilevelCutter:
    """Cuts graphs of up to `n` vertices and so many `links`, one at a time, without allocating from the system.

    A caller takes a `new_cut`, writes its graph and its pulls, and calls `solve`.
    """

    def __init__(self, n, links, Monitor monitor, Stream stream):
        self.monitor = monitor
        self.stream = stream
        self.refiner = CutRefiner(n, monitor)
        self.partners = np.empty(n + 1, np.intc)
        self.scratch = np.empty(n + 1, np.intc)
        self.stack = np.empty(GRAPHS_ON_THE_STACK * bytes_of_a_level(n, links), np.uint8)

    cdef Cut new_cut(self, int n) noexcept nogil:
        """Return an unwritten cut of `n` vertices, which takes the place of the last one."""
        self.stack_used = 0
        return self.allocate_vertices(n)

    cdef double solve(self, Cut *cut, int least_size, int most_size, int tries) noexcept nogil:
        """Set the sides to the best of so many tries, and return its cost. The limits are on the size of side 0."""
        self.finest_size = cut.graph.n
        self.least_size = least_size
        self.most_size = most_size
        self.allocate_links(cut)
        return self.best_of(cut, tries, True).cost

    cdef void *allocate(self, int64_t size) noexcept nogil:
        """Return so many bytes from the top of the stack. Setting `stack_used` back frees them."""
        cdef void *block = &self.stack[self.stack_used]
        self.stack_used += (size + ALIGNMENT - 1) // ALIGNMENT * ALIGNMENT
        return block

    cdef Cut allocate_vertices(self, int n) noexcept nogil:
        """Return an unwritten cut. Its links are to be written above the stack, since their number is not yet known."""
        cdef Cut cut
        cut.graph.n = n
        cut.graph.weights = SYMMETRIC
        cut.graph.back = NULL
        cut.graph.starts = <int *>self.allocate((n + 1) * sizeof(int))
        cut.graph.sizes = <int *>self.allocate(n * sizeof(int))
        cut.pulls = <float *>self.allocate(n * sizeof(float))
        cut.sides = <unsigned char *>self.allocate(n)
        cut.graph.links = <qap_link *>self.allocate(0)
        return cut

    cdef void allocate_links(self, const Cut *cut) noexcept nogil:
        """Extend the stack over the links that have just been written above it."""
        self.allocate(cut.graph.starts[cut.graph.n] * sizeof(qap_link))

    cdef Score best_of(self, Cut *cut, int tries, bint coarsens) noexcept nogil:
        """Cut a graph so many times, by coarsening or else by growing. Keep the best cut, and return its score."""
        cdef int64_t stack_before = self.stack_used
        cdef int n = cut.graph.n
        cdef unsigned char *best_sides = <unsigned char *>self.allocate(n)
        cdef Score best = Score(INT32_MAX, 0)
        cdef Score score
        cdef int _
        for _ in range(tries):
            if coarsens:
                score = self.cut_by_coarsening(cut)
            else:
                score = self.cut_by_growing(cut)
            if is_better(score, best):
                best = score
                memcpy(best_sides, cut.sides, n)
            if self.monitor.stop != RUNNING:
                break
        memcpy(cut.sides, best_sides, n)
        self.stack_used = stack_before
        return best

    cdef Score cut_by_coarsening(self, Cut *cut) noexcept nogil:
        """Cut a coarser graph, give each vertex the side of its parent there, and refine the result."""
        cdef int64_t stack_before = self.stack_used
        cdef int n = cut.graph.n
        cdef int links = cut.graph.starts[n]
        cdef int coarse_n = n
        cdef int v
        # No vertex grows past about twice the mean size in the coarsest graph, so that its cut can be balanced.
        cdef int largest = 2 + 2 * self.finest_size // COARSEST_SIZE
        cdef bint has_room = self.stack_used + bytes_of_a_level(n, links) <= self.stack.shape[0]
        if n > COARSEST_SIZE and has_room:
            coarse_n = pair_up(&cut.graph, largest, self.stream, &self.partners[0], &self.scratch[0])
        cdef bint shrinks_by_a_tenth = 10 * coarse_n <= 9 * n
        if not shrinks_by_a_tenth:
            return self.best_of(cut, growing_tries(self.finest_size), False)

        cdef int *parents = <int *>self.allocate(n * sizeof(int))
        cdef Cut coarse = self.coarsened(cut, coarse_n, parents)
        if not self.monitor.spend(3 * LINK_WORK * (n + links)):
            self.cut_by_coarsening(&coarse)
        for v in range(n):
            cut.sides[v] = coarse.sides[parents[v]]
        self.stack_used = stack_before

        if self.monitor.stop != RUNNING:
            return Score(self.finest_size, 0)  # so unbalanced that it replaces no finished cut
        return self.refine(cut)

    cdef Score cut_by_growing(self, Cut *cut) noexcept nogil:
        """Put one random vertex on side 0. The refiner then grows that side around it, to restore the balance."""
        memset(cut.sides, 1, cut.graph.n)
        cut.sides[self.stream.below(cut.graph.n)] = 0
        return self.refine(cut)

    cdef Cut coarsened(self, const Cut *cut, int coarse_n, int *parents) noexcept nogil:
        """Return the cut in which the `partners` are merged, with all on side 0, and write each vertex's parent."""
        cdef Cut coarse = self.allocate_vertices(coarse_n)
        cdef int v
        contract(&cut.graph, &self.partners[0], parents, &coarse.graph, &self.scratch[0])
        self.allocate_links(&coarse)
        memset(coarse.sides, 0, coarse_n)
        memset(coarse.pulls, 0, coarse_n * sizeof(float))
        for v in range(cut.graph.n):
            coarse.pulls[parents[v]] += cut.pulls[v]
        return coarse

    cdef Score refine(self, Cut *cut) noexcept nogil:
        """Improve a cut. That of a coarse graph may miss the limits by the mean size of its vertices."""
        cdef int leeway = 0
        if cut.graph.n < self.finest_size:
            leeway = self.finest_size // cut.graph.n
        return self.refiner.improve(cut, self.least_size - leeway, self.most_size + leeway)
