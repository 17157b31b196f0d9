# The interface of local_search.pyx, which shows how to write a local search.

from .walk cimport Walk


cdef class LocalSearch:
    cdef Walk walk
    cdef public double effort  # scales the length of a search that has no natural end; 1 at first

    cdef void improve(self) noexcept nogil
