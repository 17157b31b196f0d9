# The interface of sweeps.pyx, which documents the methods.

from libc.stdint cimport int64_t

from ..vector cimport qap_sweep_state, qap_index, qap_sweeps
from .descent cimport TwoExchange
from .matrices cimport Arena
from .walk cimport BestSeen, Walk


# Which tables follow the walk's permutation at present.
cdef enum Tables:
    NO_TABLES
    DIRECT_TABLES
    SIEVE_TABLES
    RANK_ONE_TABLES


cdef class Sweeper(Arena):
    cdef Walk walk
    cdef const qap_index[::1] twins_end
    cdef int64_t pairs  # the swaps in a sweep: all but those of twins
    cdef BestSeen best  # the best solution that the sweeps have left
    cdef TwoExchange descent
    cdef int64_t accepted  # a running mean of the swaps that a sweep makes

    # The vector loops, and what they work on beside the walk.
    cdef const qap_sweeps *loops
    cdef qap_sweep_state heat
    cdef const float[::1] limits
    cdef Tables tables

    cdef int64_t row_work  # of trying all the swaps of one facility
    cdef int64_t update_work  # of updating one row of the field

    cdef void begin(self, int64_t accepted) noexcept nogil
    cdef bint sweep(self, double temperature) noexcept nogil
    cdef void cool(self, double hot, double cold, int64_t sweeps) noexcept nogil
    cdef void descend_from_best(self) noexcept nogil
    cdef void sweep_rows(self, int first, int end, double temperature) noexcept nogil

    cdef inline void copy_costs_to_loops(self) noexcept nogil:
        """Prepare for a vector loop, which keeps the costs and the counts in `heat`."""
        self.heat.cost = self.walk.cost
        self.heat.best_cost = self.best.cost
        self.heat.moves = 0
        self.heat.rows = 0

    cdef inline void copy_costs_from_loops(self) noexcept nogil:
        """Take over the costs and the count of moves that a vector loop has left in `heat`."""
        self.walk.cost = self.heat.cost
        self.best.cost = self.heat.best_cost
        self.walk.monitor.moves += self.heat.moves


cdef class RankOneSweeper(Sweeper):
    cdef int idle_first
    cdef int idle_end

    cdef void load(self) noexcept nogil
    cdef bint sweep(self, double temperature) noexcept nogil
    cdef void descend_from_best(self) noexcept nogil
