# The interface of construction.pyx, which documents the methods.

from libc.stdint cimport int64_t

from .walk cimport Walk


cdef class Construction:
    cdef Walk walk
    cdef public double effort  # scales a construction that can be made more thorough; 1 at first

    cdef void build(self) noexcept nogil
    cdef void learn(self, int64_t cost) noexcept nogil
