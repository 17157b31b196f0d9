from libc.stdint cimport int64_t

from .monitor cimport Monitor
from .random cimport Stream


cdef class Loop:
    cdef readonly Monitor monitor
    cdef Stream stream
    cdef public bint starts_in_place  # the first iteration improves the walk's solution instead of a new one
    cdef double phase_start

    cdef void iterate(self) noexcept nogil
    cdef void finish(self) noexcept nogil
    cdef void end_construction(self) noexcept nogil
    cdef double end_phase(self) noexcept nogil
    cdef void loop(self, int64_t until) noexcept nogil
