# The interface of adaptive_annealing.pyx, which documents the methods.

from libc.stdint cimport int64_t

from ..vector cimport qap_index
from .local_search cimport LocalSearch
from .sweeps cimport Sweeper


# The positions in `AdaptiveAnnealing.band`, which describes the band of temperatures in which a solution freezes.
cdef enum:
    BAND_TOP = 0  # the lowest temperature at which the solution melted, or 0 while that is unknown
    BAND_STAGES = 1  # the length of the cooling, in full stages


cdef inline double stage_cooling() noexcept nogil:
    """Return the factor on the temperature from one full stage to the next: equilibrium against the time to cool."""
    return 0.95


cdef class AdaptiveAnnealing(LocalSearch):
    cdef Sweeper sweeper
    cdef const float[:, :, ::1] sketches
    cdef int64_t stage_work
    cdef double[::1] band  # as the last complete run found it

    # The solution at the start of the last stage, and its inverse.
    cdef qap_index[::1] start_location
    cdef qap_index[::1] start_occupant
    # How far that stage moved it: the share of the way to an unrelated solution, and the share of the facilities.
    cdef double displacement
    cdef double mobility

    cdef void improve(self) noexcept nogil
    cdef double first_temperature(self) noexcept nogil
    cdef double typical_change(self) noexcept nogil
    cdef bint has_time_left(self) noexcept nogil
    cdef double deadline(self, double share, double stages_done) noexcept nogil
    cdef bint run_stage(self, double temperature, int64_t work, double deadline) noexcept nogil
    cdef void measure_movement(self) noexcept nogil


cdef class Metropolis(LocalSearch):
    cdef Sweeper sweeper
    cdef int64_t work
    cdef public double temperature
    cdef readonly double mean_cost  # over the sweeps of the last run

    cdef void improve(self) noexcept nogil
