# The interface of loop.pyx, which documents the methods.

from libc.stdint cimport int64_t

from .monitor cimport Monitor
from .random cimport Stream


cdef class Loop:
    cdef readonly Monitor monitor
    cdef Stream stream
    cdef public bint starts_in_place  # the first iteration improves the current solution instead of a new one
    cdef double phase_start  # the time at which the current construction or improvement began

    cdef void iterate(self) noexcept nogil
    cdef void finish(self) noexcept nogil
    cdef void end_construction(self) noexcept nogil
    cdef double end_phase(self) noexcept nogil
    cdef void iterate_until(self, int64_t work_limit) noexcept nogil
    cdef void finish_if_counted_out(self) noexcept nogil
