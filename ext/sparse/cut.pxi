# Fiduccia and Mattheyses's search for a cheap cut of a graph into two sides.
cimport cython
from libc.math cimport fabsf

import numpy as np

cdef enum:
    UNQUEUED = -1
    MOVED = -2
    MOST_PASSES = 6
    FLIP_WORK = 100


cdef struct Cut:
    Adjacency graph
    float *pulls  # what each vertex pays more on side 1 than on side 0
    unsigned char *sides


cdef struct Verdict:
    int excess  # by how much the sides are too uneven
    double cost


cdef inline bint is_better(Verdict new, Verdict old) noexcept nogil:
    return new.excess < old.excess or (new.excess == old.excess and new.cost < old.cost)


@cython.final
cdef class CutSearch:
    """A pass moves the vertex of the highest gain to the other side, each at most once, and keeps the best cut met."""

    cdef Monitor monitor
    cdef Cut *cut
    cdef float[::1] gains, resting  # the latter is a vertex's gain with all its neighbours on its side
    cdef int[::1] positions, moved
    cdef Keyed[:, ::1] heaps
    cdef int lengths[2]
    cdef int load, least, most  # of side 0
    cdef double cost

    def __init__(self, n, Monitor monitor):
        self.monitor = monitor
        self.gains, self.resting = np.empty((2, n), np.float32)
        self.positions, self.moved = np.empty((2, n), np.intc)
        self.heaps = keyed_array(2 * n).reshape(2, n)

    cdef Verdict improve(self, Cut *cut, int least, int most) noexcept nogil:
        """Side 0 is to have a size from `least` to `most`."""
        cdef const Adjacency *g = &cut.graph
        cdef int _, v, e
        cdef float across, total, weight
        self.cut, self.least, self.most, self.load, self.cost = cut, least, most, 0, 0
        for v in range(g.n):
            across = total = 0
            for e in range(g.starts[v], g.starts[v + 1]):
                weight = g.links[e].weight
                total += weight
                across += weight * (cut.sides[g.links[e].other] ^ cut.sides[v])
            self.resting[v] = -fabsf(total) * 0.999
            self.gains[v] = 2 * across - total + (cut.pulls[v] if cut.sides[v] else -cut.pulls[v])
            self.cost += across / 2 + cut.sides[v] * cut.pulls[v]
            self.load += 0 if cut.sides[v] else g.sizes[v]
        self.monitor.spend(LINK_WORK * (g.n + g.starts[g.n]))
        for _ in range(MOST_PASSES):
            if not self.make_pass():
                break
        return self.verdict()

    cdef inline Verdict verdict(self) noexcept nogil:
        return Verdict(max(self.load - self.most, self.least - self.load, 0), self.cost)

    cdef bint make_pass(self) noexcept nogil:
        cdef int v, side, count = 0, kept = 0, n = self.cut.graph.n
        cdef int unseen[2]
        cdef Verdict best = self.verdict()
        self.lengths[0] = self.lengths[1] = unseen[0] = unseen[1] = 0
        for v in range(n):
            self.positions[v] = UNQUEUED
            if self.gains[v] >= self.resting[v]:
                self.queue(v)
        cdef int patience = min(4 + (self.lengths[0] + self.lengths[1]) // 2, 400)
        while count - kept < patience:
            if self.least <= self.load <= self.most:
                side = not self.lengths[0] or (self.lengths[1] and self.heaps[1, 0].key > self.heaps[0, 0].key)
            else:
                side = self.load < self.least
                # A side without a border, such as a whole component, must still give way.
                while not self.lengths[side] and unseen[side] < n:
                    if self.cut.sides[unseen[side]] == side and self.positions[unseen[side]] == UNQUEUED:
                        self.queue(unseen[side])
                    unseen[side] += 1
            if not self.lengths[side]:
                break
            self.moved[count] = self.pop(side)
            self.flip(self.moved[count], True)
            count += 1
            if is_better(self.verdict(), best):
                best, kept = self.verdict(), count
        self.monitor.spend(4 * n + FLIP_WORK * count)
        while count > kept:
            count -= 1
            self.flip(self.moved[count], False)
        return kept > 0

    cdef inline void flip(self, int v, bint requeue) noexcept nogil:
        cdef const Adjacency *g = &self.cut.graph
        cdef int e, u, side = self.cut.sides[v]
        self.cut.sides[v] = 1 - side
        self.load += g.sizes[v] if side else -g.sizes[v]
        self.cost -= self.gains[v]
        self.gains[v] = -self.gains[v]
        for e in range(g.starts[v], g.starts[v + 1]):
            u = g.links[e].other
            self.gains[u] += (2 - 4 * (self.cut.sides[u] ^ side)) * g.links[e].weight
            if requeue and self.positions[u] != MOVED:
                self.queue(u)
        self.monitor.work += 2 * LINK_WORK * (g.starts[v + 1] - g.starts[v])

    cdef inline void queue(self, int v) noexcept nogil:
        cdef int side = self.cut.sides[v]
        if self.positions[v] == UNQUEUED:
            self.positions[v] = self.lengths[side]
            self.lengths[side] += 1
        self.settle(side, self.positions[v], Keyed(self.gains[v], v))

    cdef inline int pop(self, int side) noexcept nogil:
        cdef int v = self.heaps[side, 0].item
        self.lengths[side] -= 1
        self.settle(side, 0, self.heaps[side, self.lengths[side]])
        self.positions[v] = MOVED
        return v

    cdef void settle(self, int side, int at, Keyed entry) noexcept nogil:
        """Of equal gains the latest comes first, so that a run of moves stays in one place."""
        cdef Keyed *heap = &self.heaps[side, 0]
        cdef int child, length = self.lengths[side]
        while at and heap[(at - 1) >> 1].key <= entry.key:
            heap[at] = heap[(at - 1) >> 1]
            self.positions[heap[at].item] = at
            at = (at - 1) >> 1
        while 2 * at + 1 < length:
            child = 2 * at + 1
            child += child + 1 < length and heap[child + 1].key > heap[child].key
            if heap[child].key <= entry.key:
                break
            heap[at] = heap[child]
            self.positions[heap[at].item] = at
            at = child
        heap[at], self.positions[entry.item] = entry, at
