# Tabu search where one matrix has rank one, so that a move takes time in proportion to n.
cimport cython
from libc.stdint cimport int64_t

from vector cimport qap_heat


@cython.final
cdef class RankOneTabu(LocalSearch):
    """Makes `length` moves, each the best swap of the `rows` facilities that pay most.

    The location that such a facility leaves, and the one that it enters, are banned for up to their tenure.
    """

    cdef RankOneSweeper sweeper
    cdef int length, rows, leaving_tenure, entering_tenure

    def __init__(self, Walk walk, RankOneSweeper sweeper, length, rows, leaving_tenure, entering_tenure):
        LocalSearch.__init__(self, walk)
        self.sweeper, self.length, self.rows = sweeper, length, rows
        self.leaving_tenure, self.entering_tenure = leaving_tenure, entering_tenure

    cdef void improve(self) noexcept nogil:
        cdef qap_heat *heat = &self.sweeper.heat
        cdef int now, leaving, entering, first = self.sweeper.idle_first, end = self.sweeper.idle_end
        cdef int64_t work = 100 + 5 * (self.walk.n - end + first) + (1 + self.rows) * self.sweeper.row_work
        self.sweeper.begin(0)
        self.sweeper.load()
        self.sweeper.hand_over()
        for now in range(<int>(self.length * self.effort)):
            leaving = 1 + self.walk.stream.below(self.leaving_tenure)
            entering = self.walk.stream.below(self.entering_tenure + 1)
            self.walk.loops.rank_one_move(self.walk.q, heat, first, end, self.rows, now, leaving, entering)
            if self.walk.spend(work):
                break
        self.sweeper.take_back()
        self.sweeper.settle()
