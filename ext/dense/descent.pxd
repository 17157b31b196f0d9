# The interface of descent.pyx, which documents the methods.

from .local_search cimport LocalSearch


cdef class Descent(LocalSearch):
    cdef bint takes_best  # best improvement, instead of first improvement

    cdef bint scan(self) noexcept nogil
    cdef void improve(self) noexcept nogil


cdef class TwoExchange(Descent):
    cdef bint scan(self) noexcept nogil
    cdef void improve(self) noexcept nogil
    cdef void descend_steepest(self) noexcept nogil


cdef class NonExhaustive(LocalSearch):
    cdef bint shake

    cdef void improve(self) noexcept nogil
    cdef bint step_each_facility(self) noexcept nogil
    cdef void rotate_three_at_random(self) noexcept nogil
