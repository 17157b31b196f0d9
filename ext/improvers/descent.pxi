# Descents over exchanges of two or three facilities. With `best` each step takes the greatest gain; otherwise the
# scan takes every gain it meets and carries on from there, as the 1994 code does.
from libc.stdint cimport int64_t

from vector cimport qap_swap


cdef class Descent(LocalSearch):
    cdef bint best

    def __init__(self, Walk walk, bint best=False):
        LocalSearch.__init__(self, walk)
        self.best = best

    cdef bint step(self) noexcept nogil:
        """One pass over the neighbourhood; true if it gained."""
        return False

    cdef void improve(self) noexcept nogil:
        while self.walk.prepare_field() and self.step():
            pass


cdef class TwoExchange(Descent):
    cdef bint step(self) noexcept nogil:
        cdef int r, s, n = self.walk.n
        cdef int64_t change = 0, before = self.walk.cost
        for r in range(n - 1):
            s = self.walk.loops.first_gain(self.walk.q, r, r + 1, &change)
            while s < n and not self.walk.stopped():
                self.walk.swap(r, s, change)
                s = self.walk.loops.first_gain(self.walk.q, r, s + 1, &change)
            if self.walk.spend(SWAP_COST_WORK * (n - r)):
                break
        return self.walk.cost < before

    cdef void improve(self) noexcept nogil:
        cdef qap_swap move
        if not self.best:
            Descent.improve(self)
        elif self.walk.prepare_table():
            move = self.walk.loops.table_best(self.walk.q)
            while move.change < 0 and not self.walk.stopped():
                move = self.walk.swap_in_table(move)


cdef class AdjacentSwap(Descent):
    """Exchanges the locations of facilities i and i + 1."""

    cdef bint step(self) noexcept nogil:
        cdef int r, chosen = 0
        cdef int64_t change, least = 0, before = self.walk.cost
        for r in range(self.walk.n - 1):
            if self.walk.spend(2 * SWAP_COST_WORK):
                break
            if not self.best:
                self.walk.swap_if_gain(r, r + 1)
                continue
            change = self.walk.loops.swap_cost(self.walk.q, r, r + 1)
            if change < least:
                least, chosen = change, r
        if least < 0:
            self.walk.swap(chosen, chosen + 1, least)
        return self.walk.cost < before


cdef class ThreeExchange(Descent):
    """Every permutation that differs in at most three places: the swaps, and both rotations of each triple."""

    cdef int64_t least
    cdef int chosen[3]

    cdef bint step(self) noexcept nogil:
        cdef int i, j, k, n = self.walk.n
        cdef int64_t moves = self.walk.monitor.moves
        self.least = 0
        for i in range(n):
            for j in range(i + 1, n):
                self.consider(i, j, j, self.walk.loops.swap_cost(self.walk.q, i, j))
                for k in range(j + 1, n):
                    self.consider(i, j, k, self.walk.loops.cycle_cost(self.walk.q, i, j, k))
                    self.consider(i, k, j, self.walk.loops.cycle_cost(self.walk.q, i, k, j))
                if self.walk.spend(10 * SWAP_COST_WORK * (n - j)):
                    return False
        if self.least < 0:
            self.rotate()
        return self.walk.monitor.moves > moves

    cdef inline void consider(self, int i, int j, int k, int64_t change) noexcept nogil:
        if change < self.least and not self.walk.stopped():
            self.least = change
            self.chosen[0], self.chosen[1], self.chosen[2] = i, j, k
            if not self.best:
                self.rotate()

    cdef void rotate(self) noexcept nogil:
        self.walk.swap(self.chosen[0], self.chosen[1], self.least)
        if self.chosen[1] != self.chosen[2]:
            self.walk.swap(self.chosen[1], self.chosen[2], 0)
        self.least = 0
