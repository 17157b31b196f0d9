"""The local search of Fiduccia and Mattheyses (1982), which improves a cut by moving single vertices across it."""

cimport cython
from libc.math cimport fabsf

from ..state.monitor cimport Monitor
from ..state.selection cimport keyed_array
from .graph cimport LINK_WORK, Adjacency, degree
from .heap cimport NEVER_QUEUED, POPPED, pop_best, push_or_update

import numpy as np


cdef enum:
    # These trade the quality of a cut against its time. A pass gives up after a number of moves without a better cut,
    # its patience, which grows with the length of the border.
    MOST_PASSES = 6
    LEAST_PATIENCE = 4
    MOST_PATIENCE = 400

    SCAN_WORK = 4  # for each vertex, at the start of a pass
    MOVE_WORK = 100  # besides that of the vertex's links

# A vertex whose neighbours are all on its own side has a gain of minus its links' weight, unless it is pulled. It is
# queued only if it loses at most this share of that weight. The margin below 1 allows for rounding.
cdef double MOST_LOSS_TO_QUEUE = 0.999


@cython.final
cdef class CutRefiner:
    """Improves cuts of graphs with up to `n` vertices.

    A pass moves one vertex after another to the other side, each at most once. It always takes the highest gain, even
    a negative one, and in the end goes back to the best cut that it has met.
    """

    def __init__(self, n, Monitor monitor):
        cdef int side
        self.monitor = monitor
        self.gains = np.empty(n, np.float32)
        self.least_gains = np.empty(n, np.float32)
        self.moved = np.empty(n, np.intc)
        self.heap_entries = keyed_array(2 * n).reshape(2, n)
        self.heap_positions = np.empty(n, np.intc)
        for side in range(2):
            self.heaps[side].entries = &self.heap_entries[side, 0]
            self.heaps[side].positions = &self.heap_positions[0]

    cdef Score improve(self, Cut *cut, int least_size, int most_size) noexcept nogil:
        """Improve a cut in place, and return its score. The size of side 0 is to lie within the two limits."""
        cdef int _
        self.cut = cut
        self.least_size = least_size
        self.most_size = most_size
        self.compute_gains()
        for _ in range(MOST_PASSES):
            if not self.make_pass():
                break
        return current_score(self)

    cdef void compute_gains(self) noexcept nogil:
        """Compute the gain of every vertex, the cost of the cut, and the size of side 0."""
        cdef const Cut *cut = self.cut
        cdef const Adjacency *graph = &cut.graph
        cdef int v, e, crosses
        cdef float weight, total, across
        self.size = 0
        self.cost = 0
        for v in range(graph.n):
            total = 0
            across = 0
            for e in range(graph.starts[v], graph.starts[v + 1]):
                weight = graph.links[e].weight
                crosses = cut.sides[graph.links[e].other] ^ cut.sides[v]  # 0 or 1, which saves a branch
                total += weight
                across += weight * crosses
            self.least_gains[v] = -fabsf(total) * MOST_LOSS_TO_QUEUE

            # A move saves the links across, and cuts the others: it gains across - (total - across).
            # Half of the cost of a link across is counted at each of its ends.
            if cut.sides[v] == 0:
                self.gains[v] = 2 * across - total - cut.pulls[v]
                self.cost += across / 2
                self.size += graph.sizes[v]
            else:
                self.gains[v] = 2 * across - total + cut.pulls[v]
                self.cost += across / 2 + cut.pulls[v]
        self.monitor.spend(LINK_WORK * (graph.n + graph.starts[graph.n]))

    cdef bint make_pass(self) noexcept nogil:
        """Make one pass, and return whether it has improved the cut."""
        cdef Score best = current_score(self)
        cdef int moves = 0
        cdef int moves_to_best = 0
        cdef int side, v
        self.queue_border()
        cdef int border = self.heaps[0].length + self.heaps[1].length
        cdef int patience = min(LEAST_PATIENCE + border // 2, <int>MOST_PATIENCE)

        while moves - moves_to_best < patience:
            side = side_to_leave(self)
            if self.heaps[side].length == 0:
                break
            v = pop_best(&self.heaps[side])
            move_across(self, v, True)
            self.moved[moves] = v
            moves += 1
            if is_better(current_score(self), best):
                best = current_score(self)
                moves_to_best = moves
        self.monitor.spend(SCAN_WORK * self.cut.graph.n + MOVE_WORK * moves)

        while moves > moves_to_best:
            moves -= 1
            move_across(self, self.moved[moves], False)
        return moves_to_best > 0

    cdef void queue_border(self) noexcept nogil:
        """Start both heaps afresh, with the vertices that a link or a pull draws to the other side."""
        cdef int side, v
        for side in range(2):
            self.heaps[side].length = 0
            self.scanned[side] = 0
        for v in range(self.cut.graph.n):
            self.heap_positions[v] = NEVER_QUEUED
            if self.gains[v] >= self.least_gains[v]:
                queue(self, v)

    cdef void queue_any(self, int side) noexcept nogil:
        """Queue the first vertex of this side that the pass has not yet queued, if there is one."""
        cdef int v
        while self.scanned[side] < self.cut.graph.n:
            v = self.scanned[side]
            self.scanned[side] += 1
            if self.cut.sides[v] == side and self.heap_positions[v] == NEVER_QUEUED:
                queue(self, v)
                return


# The steps of a pass's inner loop. They are functions because a method that the .pxd file declares is not inlined.

cdef inline Score current_score(CutRefiner refiner) noexcept nogil:
    cdef int imbalance = max(refiner.size - refiner.most_size, refiner.least_size - refiner.size, 0)
    return Score(imbalance, refiner.cost)


cdef inline void queue(CutRefiner refiner, int v) noexcept nogil:
    """Put a vertex into the heap of its side, or update its gain there."""
    push_or_update(&refiner.heaps[refiner.cut.sides[v]], v, refiner.gains[v])


cdef inline int side_to_leave(CutRefiner refiner) noexcept nogil:
    """Return the side that is too large, or else the side whose best vertex has the higher gain."""
    cdef const GainHeap *heaps = refiner.heaps
    cdef int side
    if refiner.size > refiner.most_size:
        side = 0
    elif refiner.size < refiner.least_size:
        side = 1
    elif heaps[0].length == 0:
        return 1
    elif heaps[1].length > 0 and heaps[1].entries[0].key > heaps[0].entries[0].key:
        return 1
    else:
        return 0

    # A side that is too large must give way even if it has no border, as when it is a whole component.
    if heaps[side].length == 0:
        refiner.queue_any(side)
    return side


cdef inline void move_across(CutRefiner refiner, int v, bint queues_neighbours) noexcept nogil:
    """Move a vertex to the other side, and update the size, the cost and the gains."""
    cdef const Adjacency *graph = &refiner.cut.graph
    cdef int old_side = refiner.cut.sides[v]
    cdef int e, u, crossed
    refiner.cut.sides[v] = 1 - old_side
    if old_side == 0:
        refiner.size -= graph.sizes[v]
    else:
        refiner.size += graph.sizes[v]
    refiner.cost -= refiner.gains[v]
    refiner.gains[v] = -refiner.gains[v]

    for e in range(graph.starts[v], graph.starts[v + 1]):
        u = graph.links[e].other
        # A link adds its weight to the gain of u while it crosses the cut, and subtracts it otherwise. So the gain
        # falls by twice the weight if the link crossed before the move, and rises by as much if it did not.
        crossed = refiner.cut.sides[u] ^ old_side
        refiner.gains[u] += (2 - 4 * crossed) * graph.links[e].weight
        if queues_neighbours and refiner.heap_positions[u] != POPPED:
            queue(refiner, u)
    refiner.monitor.work += 2 * LINK_WORK * degree(graph, v)
