# The interface of component.pyx, which documents the methods.

from libc.stdint cimport int64_t

from .construction cimport Construction
from .walk cimport Walk


cdef class Component:
    cdef Walk walk
    cdef Construction construction

    cdef void start(self) noexcept nogil
    cdef void improve(self) noexcept nogil
    cdef double conclude(self, int64_t work) noexcept nogil
