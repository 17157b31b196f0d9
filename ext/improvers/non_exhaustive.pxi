# The non-exhaustive search of Oliveira, Pardalos and Resende (2004).
cimport cython
from libc.stdint cimport int64_t


@cython.final
cdef class NonExhaustive(LocalSearch):
    """A step looks at one facility, and makes its best swap if that gains. Steps take the facilities in turn.

    With `shake`, one round of steps is followed by a random 3-exchange and by steps down to a local optimum.
    """

    cdef bint shake

    def __init__(self, Walk walk, bint shake):
        LocalSearch.__init__(self, walk)
        self.shake = shake

    cdef bint take_steps(self) noexcept nogil:
        """One step for each facility; true if any gained."""
        cdef int r, s
        cdef int64_t change = 0, before = self.walk.cost
        for r in range(self.walk.n):
            s = self.walk.loops.best_partner(self.walk.q, r, &change)
            if s != r:
                self.walk.swap(r, s, change)
            if self.walk.spend(SWAP_COST_WORK * self.walk.n):
                return False
        return self.walk.cost < before

    cdef void improve(self) noexcept nogil:
        cdef int i, j, k, n = self.walk.n
        if not self.walk.prepare_field():
            return
        self.take_steps()
        if not self.shake or self.walk.stopped():
            return
        if n >= 3:
            self.walk.offer(self.walk.cost, self.walk.p)
            i = self.walk.stream.below(n)
            j = k = self.walk.stream.other_than(i, n)
            while k == j:
                k = self.walk.stream.other_than(i, n)
            self.walk.force_swap(i, j)
            self.walk.force_swap(j, k)
        while self.take_steps():
            pass
