cimport cython

from ..state.selection cimport Keyed


cdef struct Domain:
    int first, end  # in the order of the locations
    int child       # the first of its two halves, or 0
    int axis        # along which it is halved
    int centre      # a location that stands for it


@cython.final
cdef class Domains:
    cdef int[::1] order
    cdef Domain[::1] domains
    cdef int count
    cdef const float[:, ::1] points
    cdef const float[::1] gaps
    cdef Keyed[::1] keyed

    cdef int widest_gap(self, const Domain *domain) noexcept nogil
    cdef int halve(self, Domain *domain) noexcept nogil
