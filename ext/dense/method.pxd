# The interface of method.pyx, which documents the methods.

from ..state.loop cimport Loop
from .construction cimport Construction
from .local_search cimport LocalSearch
from .walk cimport Walk


cdef class Method(Loop):
    cdef Walk walk

    cdef void end_construction(self) noexcept nogil
    cdef void end_improvement(self) noexcept nogil


cdef class Grasp(Method):
    cdef Construction construction
    cdef LocalSearch search

    cdef void iterate(self) noexcept nogil
