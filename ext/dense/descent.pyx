"""The descents of the published methods. docs/methods.md says which paper each is from."""

from libc.stdint cimport int64_t

from ..vector cimport qap_index, qap_swap
from .local_search cimport LocalSearch
from .walk cimport SWAP_COST_WORK, Walk

import numpy as np


cdef enum:
    # The work of pricing both rotations of three facilities.
    TRIPLE_WORK = 10 * SWAP_COST_WORK


cdef class Descent(LocalSearch):
    """A local search that scans its neighbourhood again and again, until a scan gains nothing.

    With `best`, a scan makes only the move with the greatest gain. Otherwise it makes every gaining move that it
    meets and carries on from there, as the code of Li, Pardalos and Resende (1994) does.
    """

    def __init__(self, Walk walk, bint best=False):
        LocalSearch.__init__(self, walk)
        self.takes_best = best

    cdef bint scan(self) noexcept nogil:
        """Pass once over the neighbourhood, and return whether that gained. The field is ready for it."""
        return False

    cdef void improve(self) noexcept nogil:
        while self.walk.prepare_field():
            if not self.scan():
                break


cdef class TwoExchange(Descent):
    """The descent over all swaps of two facilities."""

    cdef void improve(self) noexcept nogil:
        if self.takes_best:
            self.descend_steepest()
        else:
            Descent.improve(self)

    cdef bint scan(self) noexcept nogil:
        cdef int r, s
        cdef int n = self.walk.n
        cdef int64_t change = 0
        cdef int64_t cost_before = self.walk.cost
        for r in range(n - 1):
            s = self.walk.loops.first_gain(self.walk.state, r, r + 1, &change)
            while s < n and not self.walk.stopped():
                self.walk.swap(r, s, change)
                s = self.walk.loops.first_gain(self.walk.state, r, s + 1, &change)
            if self.walk.spend(SWAP_COST_WORK * (n - r)):
                break
        return self.walk.cost < cost_before

    cdef void descend_steepest(self) noexcept nogil:
        """Make the best swap while it gains. The delta matrix finds that swap without a scan."""
        if not self.walk.prepare_deltas():
            return
        cdef qap_swap move = self.walk.best_by_deltas()
        while move.change < 0 and not self.walk.stopped():
            move = self.walk.swap_by_deltas(move)


cdef class AdjacentSwap(Descent):
    """The descent over the swaps of facilities i and i + 1."""

    cdef bint scan(self) noexcept nogil:
        cdef int r
        cdef int best_r = 0
        cdef int64_t change
        cdef int64_t best_change = 0
        cdef int64_t cost_before = self.walk.cost
        for r in range(self.walk.n - 1):
            if self.walk.spend(2 * SWAP_COST_WORK):
                break
            if self.takes_best:
                change = self.walk.swap_cost(r, r + 1)
                if change < best_change:
                    best_change = change
                    best_r = r
            else:
                self.walk.swap_if_gain(r, r + 1)

        if best_change < 0:
            self.walk.swap(best_r, best_r + 1, best_change)
        return self.walk.cost < cost_before


# The move that swaps facilities i and j, and then j and k. If k is j, it is a single swap.
cdef struct Rotation:
    int i, j, k
    int64_t change


cdef class ThreeExchange(Descent):
    """The descent over all changes of at most three places: the swaps, and both rotations of each triple."""

    cdef Rotation pending  # the best move of the scan that is not yet made; its change is 0 if there is none

    cdef bint scan(self) noexcept nogil:
        cdef int i, j, k
        cdef int n = self.walk.n
        cdef int64_t moves_before = self.walk.monitor.moves
        self.pending.change = 0
        for i in range(n):
            for j in range(i + 1, n):
                self.consider(i, j, j, self.walk.swap_cost(i, j))
                for k in range(j + 1, n):
                    self.consider(i, j, k, self.walk.loops.cycle_cost(self.walk.state, i, j, k))
                    self.consider(i, k, j, self.walk.loops.cycle_cost(self.walk.state, i, k, j))
                if self.walk.spend(TRIPLE_WORK * (n - j)):
                    return False

        if self.pending.change < 0:
            self.make_pending_move()
        return self.walk.monitor.moves > moves_before

    cdef inline void consider(self, int i, int j, int k, int64_t change) noexcept nogil:
        """Note a move if it is the best so far. Under first improvement, make it at once."""
        if change < self.pending.change and not self.walk.stopped():
            self.pending = Rotation(i, j, k, change)
            if not self.takes_best:
                self.make_pending_move()

    cdef void make_pending_move(self) noexcept nogil:
        # Only the sum of the two swaps' changes is known, so the first is given all of it.
        self.walk.swap(self.pending.i, self.pending.j, self.pending.change)
        if self.pending.j != self.pending.k:
            self.walk.swap(self.pending.j, self.pending.k, 0)
        self.pending.change = 0


cdef class ChainSearch(LocalSearch):
    """A descent whose move is a chain of best swaps, cut back to its best point.

    A chain goes on while it stays below the cost at which it started. It may not swap two facilities once either has
    moved, which is the lambda neighbourhood. With `both_moved` that holds only once both have, which is N*.
    """

    cdef bint both_moved
    cdef unsigned char[::1] has_moved
    # The two facilities of each swap in the chain.
    cdef qap_index[::1] chain_r
    cdef qap_index[::1] chain_s

    def __init__(self, Walk walk, bint both_moved):
        LocalSearch.__init__(self, walk)
        self.both_moved = both_moved
        self.has_moved = np.zeros(walk.n, np.uint8)
        # Each swap moves some facility for the first time, so a chain has at most n.
        self.chain_r = np.zeros(walk.n, np.int16)
        self.chain_s = np.zeros(walk.n, np.int16)

    cdef void improve(self) noexcept nogil:
        if not self.walk.prepare_deltas():
            return
        while self.follow_chain():
            if self.walk.stopped():
                break

    cdef bint follow_chain(self) noexcept nogil:
        """Make one chain, undo the swaps after its best point, and return whether it gained."""
        cdef int facility
        cdef int length = 0
        cdef int best_length = 0
        cdef int64_t start_cost = self.walk.cost
        cdef int64_t best_cost = start_cost
        cdef qap_swap move = self.walk.best_by_deltas()
        while move.r >= 0 and self.walk.cost + move.change < start_cost and not self.walk.stopped():
            self.chain_r[length] = move.r
            self.chain_s[length] = move.s
            length += 1
            self.set_moved(move.r, True)
            self.set_moved(move.s, True)
            move = self.walk.swap_by_deltas(move)
            if self.walk.cost < best_cost:
                best_cost = self.walk.cost
                best_length = length

        while length > best_length and not self.walk.stopped():
            length -= 1
            move = self.walk.delta_move(self.chain_r[length], self.chain_s[length])
            self.walk.swap_by_deltas(move)

        for facility in range(self.walk.n):
            self.set_moved(facility, False)
        return best_length > 0

    cdef void set_moved(self, int facility, bint has_moved) noexcept nogil:
        """Mark a facility as moved or not, and ban or allow the swaps that depend on that."""
        cdef int other
        if self.has_moved[facility] == has_moved:
            return
        for other in range(self.walk.n):
            # In N* this facility decides about its swaps with those that have moved, and in lambda with the others.
            if other != facility and self.has_moved[other] == self.both_moved:
                self.walk.loops.delta.ban(self.walk.state, facility, other, has_moved)
        self.has_moved[facility] = has_moved
        self.walk.monitor.work += SWAP_COST_WORK * self.walk.n


cdef class NonExhaustive(LocalSearch):
    """The local search of Oliveira, Pardalos and Resende (2004), which makes one step for each facility.

    A step makes the facility's best swap, if that gains. With `shake`, the round of steps is followed by a random
    rotation of three facilities, and then by further rounds down to a local optimum.
    """

    def __init__(self, Walk walk, bint shake):
        LocalSearch.__init__(self, walk)
        self.shake = shake

    cdef void improve(self) noexcept nogil:
        if not self.walk.prepare_field():
            return
        self.step_each_facility()
        if not self.shake or self.walk.stopped():
            return

        if self.walk.n >= 3:
            # The descent after the rotation may end higher than this.
            self.walk.offer(self.walk.cost, self.walk.p)
            self.rotate_three_at_random()
        while self.step_each_facility():
            pass

    cdef bint step_each_facility(self) noexcept nogil:
        """Make one round of steps. Return whether it gained and the search may go on."""
        cdef int r, s
        cdef int64_t change = 0
        cdef int64_t cost_before = self.walk.cost
        for r in range(self.walk.n):
            s = self.walk.loops.best_partner(self.walk.state, r, &change)
            if s != r:
                self.walk.swap(r, s, change)
            if self.walk.spend(SWAP_COST_WORK * self.walk.n):
                return False
        return self.walk.cost < cost_before

    cdef void rotate_three_at_random(self) noexcept nogil:
        """Rotate the locations of three different facilities."""
        cdef int n = self.walk.n
        cdef int i = self.walk.stream.below(n)
        cdef int j = self.walk.stream.other_than(i, n)
        cdef int k = self.walk.stream.other_than(i, n)
        while k == j:
            k = self.walk.stream.other_than(i, n)
        self.walk.force_swap(i, j)
        self.walk.force_swap(j, k)
