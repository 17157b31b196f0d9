# The lambda-exchange and N* searches of 1994: chains of best swaps, cut back to their best point.
from libc.stdint cimport int64_t

from vector cimport qap_index, qap_swap

import numpy as np


cdef class ChainSearch(LocalSearch):
    """A chain goes on while it stays below its starting cost.

    It may not swap two facilities once either has moved (lambda), or with `both_moved` once both have (N*).
    """

    cdef bint both_moved
    cdef unsigned char[::1] moved
    cdef qap_index[:, ::1] chain

    def __init__(self, Walk walk, bint both_moved):
        LocalSearch.__init__(self, walk)
        self.both_moved = both_moved
        self.moved = np.zeros(walk.n, np.uint8)
        # Each link moves a facility for the first time.
        self.chain = np.zeros((walk.n, 2), np.int16)

    cdef void improve(self) noexcept nogil:
        if self.walk.prepare_table():
            while self.follow_chain() and not self.walk.stopped():
                pass

    cdef bint follow_chain(self) noexcept nogil:
        cdef int i, length = 0, kept = 0
        cdef int64_t start = self.walk.cost, least = start
        cdef qap_swap move = self.walk.loops.table_best(self.walk.q)
        while move.r >= 0 and self.walk.cost + move.change < start and not self.walk.stopped():
            self.chain[length, 0], self.chain[length, 1] = move.r, move.s
            length += 1
            self.set_moved(move.r, True)
            self.set_moved(move.s, True)
            move = self.walk.swap_in_table(move)
            if self.walk.cost < least:
                least, kept = self.walk.cost, length
        while length > kept and not self.walk.stopped():
            length -= 1
            self.walk.swap_in_table(self.walk.table_move(self.chain[length, 0], self.chain[length, 1]))
        for i in range(self.walk.n):
            self.set_moved(i, False)
        return kept > 0

    cdef void set_moved(self, int facility, bint moved) noexcept nogil:
        cdef int other
        if self.moved[facility] == moved:
            return
        for other in range(self.walk.n):
            # The pairs whose ban depends on this facility.
            if other != facility and self.moved[other] == self.both_moved:
                self.walk.loops.table_ban(self.walk.q, facility, other, moved)
        self.moved[facility] = moved
        self.walk.monitor.work += SWAP_COST_WORK * self.walk.n
