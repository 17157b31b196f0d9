"""Grows a match outwards from seeds, always by the pair that leads its rivals most. docs/auto.md explains it."""

cimport cython
from libc.math cimport fabsf, sqrtf
from libc.stdint cimport uint64_t

from ..placement.graph cimport DIRECTED, Adjacency, degree, find_arc
from ..state.monitor cimport RUNNING
from ..state.selection cimport Keyed, keyed_array
from .alignment cimport Alignment
from .overlap cimport overlap

import numpy as np


cdef enum:
    HUB_DEGREE = 100  # a partner with more neighbours only confirms candidates, and names none
    TRIAL_SIZE = 150  # a seed that grows so far is taken
    EAGER_WITNESSES = 8  # a vertex with more is judged again only when they have doubled

cdef float CONTRADICTION = 0.7  # what one costs a pair, where a witness gains 1
cdef float UNLIKE_DEGREES = 0.7  # for their difference, over the root of the larger
cdef double CONTRADICTIONS_IN_A_TRIAL = 0.3, MOST_CONTRADICTIONS = 0.5  # for each witness


cdef struct Verdict:
    float lead
    int partner, witnesses


@cython.final
cdef class Grower:
    """A witness for a pair is a matched edge that it would make. Only vertices of equal `colours` are paired."""

    cdef Alignment alignment
    cdef int[:, ::1] mates, matched_neighbours  # a row for each graph
    cdef const uint64_t[:, ::1] colours
    cdef int[::1] order, votes, seen, positions
    cdef Keyed[::1] heap
    cdef readonly int count
    cdef int waiting
    cdef double hits, misses

    def __init__(self, Alignment alignment, colours):
        self.alignment, self.colours, n = alignment, colours, alignment.n
        self.mates, self.matched_neighbours = np.full((2, n), -1, np.intc), np.zeros((2, n), np.intc)
        self.order, self.votes, self.seen, self.positions = np.zeros((4, n), np.intc)
        self.heap = keyed_array(n + 1)

    cdef void settle(self, int at, Keyed entry) noexcept nogil:
        """The heap counts from 1, so that a position of 0 means none."""
        while at > 1 and self.heap[at >> 1].key < entry.key:
            self.heap[at] = self.heap[at >> 1]
            self.positions[self.heap[at].item], at = at, at >> 1
        cdef int child = 2 * at
        while child <= self.waiting:
            child += child < self.waiting and self.heap[child + 1].key > self.heap[child].key
            if self.heap[child].key <= entry.key:
                break
            self.heap[at] = self.heap[child]
            self.positions[self.heap[at].item], at, child = at, child, 2 * child
        self.heap[at], self.positions[entry.item] = entry, at

    cdef void queue(self, int v, Verdict verdict) noexcept nogil:
        if verdict.partner >= 0:
            self.waiting += self.positions[v] == 0
            self.settle(self.positions[v] or self.waiting, Keyed(verdict.lead, v))

    cdef Verdict judge(self, int v) noexcept nogil:
        cdef const Adjacency *a = self.alignment.a
        cdef const Adjacency *b = self.alignment.b
        cdef int e, f, i, w, mate, found = 0, work = 60
        cdef float score, best = -1e9, second = -1
        cdef Verdict verdict = Verdict(0, -1, 0)
        for e in range(a.starts[v], a.starts[v + 1]):
            mate = self.mates[0, a.links[e].other]
            if mate >= 0 and degree(b, mate) <= HUB_DEGREE:
                work += 8 * degree(b, mate)
                for f in range(b.starts[mate], b.starts[mate + 1]):
                    w = b.links[f].other
                    if self.mates[1, w] < 0 and (a.weights != DIRECTED or agree(a, e, b, find_arc(b, w, mate))):
                        self.seen[found] = w
                        found += self.votes[w] == 0
                        self.votes[w] += 1
        for e in range(a.starts[v], a.starts[v + 1]):
            mate = self.mates[0, a.links[e].other]
            for i in range(found if mate >= 0 and degree(b, mate) > HUB_DEGREE else 0):
                self.votes[self.seen[i]] += agree(a, e, b, find_arc(b, self.seen[i], mate))
                work += 20
        for i in range(found):
            w = self.seen[i]
            score = self.votes[w] - CONTRADICTION * self.contradictions(v, w, self.votes[w])
            score -= UNLIKE_DEGREES * fabsf(degree(a, v) - degree(b, w)) / sqrtf(max(degree(a, v), degree(b, w)))
            if self.colours[0, v] == self.colours[1, w]:
                second = max(second, min(score, best))
                if score > best:
                    best, verdict.partner, verdict.witnesses = score, w, self.votes[w]
            self.votes[w] = 0
        verdict.lead = 1.5 * best - second
        self.alignment.monitor.spend(work + 30 * found + 8 * degree(a, v))
        return verdict

    cdef inline int contradictions(self, int v, int w, int witnesses) noexcept nogil:
        return self.matched_neighbours[0, v] + self.matched_neighbours[1, w] - 2 * witnesses

    cdef void mark(self, int v, int w, int change) noexcept nogil:
        cdef int e, side
        cdef const Adjacency *graph
        for side in range(2):
            graph = self.alignment.b if side else self.alignment.a
            self.mates[side, v] = w if change > 0 else -1
            for e in range(graph.starts[v], graph.starts[v + 1]):
                self.matched_neighbours[side, graph.links[e].other] += change
            v, w = w, v

    cdef void join(self, int v, int w, int witnesses) noexcept nogil:
        cdef const Adjacency *a = self.alignment.a
        cdef int e, u, near
        self.hits, self.misses = self.hits + witnesses, self.misses + self.contradictions(v, w, witnesses)
        self.order[self.count], self.count = v, self.count + 1
        self.mark(v, w, 1)
        for e in range(a.starts[v], a.starts[v + 1]):
            u = a.links[e].other
            near = self.matched_neighbours[0, u]
            if self.mates[0, u] < 0 and (near <= EAGER_WITNESSES or near & (near - 1) == 0):
                self.queue(u, self.judge(u))

    cdef bint grow(self, int size, double tolerance) noexcept nogil:
        """False if contradictions mount first."""
        cdef Keyed top
        cdef Verdict verdict
        while self.waiting and self.count < size and self.alignment.monitor.stop == RUNNING:
            top, self.waiting = self.heap[1], self.waiting - 1
            self.settle(1, self.heap[self.waiting + 1])
            self.positions[top.item] = 0
            if self.mates[0, top.item] < 0:
                verdict = self.judge(top.item)
                if verdict.lead < top.key - 0.05:
                    self.queue(top.item, verdict)
                elif verdict.partner >= 0:
                    self.join(top.item, verdict.partner, verdict.witnesses)
            if self.misses > 3 + tolerance * self.hits:
                return False
        return True

    cdef void go_back(self, int count) noexcept nogil:
        while self.count > count:
            self.count -= 1
            self.mark(self.order[self.count], self.mates[0, self.order[self.count]], -1)
        while self.waiting:
            self.positions[self.heap[self.waiting].item], self.waiting = 0, self.waiting - 1
        self.hits = self.misses = 0

    def keep(self, const int[::1] vertices, const int[::1] partners, bint grows):
        """Take these pairs as given, and grow from them."""
        cdef int i
        with nogil:
            for i in range(vertices.shape[0]):
                self.order[self.count], self.count = vertices[i], self.count + 1
                self.mark(vertices[i], partners[i], 1)
            for i in range(self.alignment.n * grows):
                if self.mates[0, i] < 0 and self.matched_neighbours[0, i]:
                    self.queue(i, self.judge(i))
            self.hits = self.alignment.a.starts[self.alignment.n]
            self.grow(self.alignment.n, MOST_CONTRADICTIONS)
            self.go_back(self.count)

    cdef bint sprouts(self, const int *seed, double tolerance) noexcept nogil:
        """The seed is an edge of each graph."""
        cdef int i
        for i in range(4):
            if self.mates[i & 1, seed[i]] >= 0:
                return False
        self.join(seed[0], seed[1], 0)
        self.join(seed[2], seed[3], 1)
        return self.grow(self.count + TRIAL_SIZE, tolerance)

    def sow(self, const int[::1] vertices, const int[::1] partners, double work):
        """Try each pair with each edge of like degree for one of the vertex's own, and grow the best seeds first."""
        cdef const Adjacency *a = self.alignment.a
        cdef const Adjacency *b = self.alignment.b
        cdef int f, v, w, before = self.count
        cdef int[4] seed
        cdef double tolerance = CONTRADICTIONS_IN_A_TRIAL
        sprouted, work = [], self.alignment.monitor.work + work
        for v, w in zip(vertices, partners):
            seed = [v, w, a.links[a.starts[v] + self.alignment.stream.below(degree(a, v))].other, 0]
            for f in range(b.starts[w], min(b.starts[w + 1], b.starts[w] + HUB_DEGREE)):
                seed[3] = b.links[f].other
                if degree(a, seed[2]) == degree(b, seed[3]) and self.colours[0, seed[2]] == self.colours[1, seed[3]]:
                    if self.sprouts(seed, tolerance):
                        sprouted.append(((self.misses + 1) / self.hits, seed))
                        tolerance = min(tolerance, 1.5 * sprouted[len(sprouted) - 1][0])
                    self.go_back(before)
            if self.alignment.monitor.spend(300) or self.alignment.monitor.work > work:
                break
        for _, best in sorted(sprouted):
            seed = best
            if self.sprouts(seed, CONTRADICTIONS_IN_A_TRIAL):
                with nogil:
                    self.grow(self.alignment.n, MOST_CONTRADICTIONS)
                before = self.count
            self.go_back(before)

    def place(self):
        """The alignment takes the pairs, and keeps what it can of the rest."""
        cdef int i
        for i in range(self.count):
            self.alignment.put(self.order[i], self.mates[0, self.order[i]])
        self.alignment.recompute()


cdef inline bint agree(const Adjacency *a, int e, const Adjacency *b, int f) noexcept nogil:
    return f >= 0 and overlap(a, e, b, f) > 0
