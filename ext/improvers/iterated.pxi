# Iterated local search, which mends the misplaced rows and blocks that annealing freezes in.
cimport cython
from libc.math cimport pow as power
from libc.stdint cimport int64_t

cdef double LEAST_KICK = 0.05
cdef double MOST_KICK = 0.25
cdef double MOST_EFFORT = 10


@cython.final
cdef class Iterated(LocalSearch):
    """Makes random swaps in its best solution and lets `search` improve the result, until `work` is spent."""

    cdef LocalSearch search
    cdef BestSeen best
    cdef int64_t work

    def __init__(self, Walk walk, LocalSearch search, work):
        LocalSearch.__init__(self, walk)
        self.search, self.best, self.work = search, BestSeen(walk), work

    cdef void improve(self) noexcept nogil:
        cdef int64_t end = self.walk.monitor.work + <int64_t>(self.work * self.effort)
        cdef int _, r, s, n = self.walk.n
        self.best.take()
        while self.walk.monitor.work < end and not self.walk.spend(100):
            for _ in range(1 + <int>(n * (LEAST_KICK + (MOST_KICK - LEAST_KICK) * self.walk.stream.uniform()))):
                r = self.walk.stream.below(n)
                s = self.walk.stream.below(n)
                self.walk.p[r], self.walk.p[s] = self.walk.p[s], self.walk.p[r]
            self.walk.field_is_current = False
            self.walk.recompute_cost()
            self.search.effort = power(MOST_EFFORT, self.walk.stream.uniform())
            self.search.improve()
            self.best.go_back()
            self.best.take()
