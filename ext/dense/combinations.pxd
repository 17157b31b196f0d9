# The interface of combinations.pyx, which documents the methods.

from cpython.object cimport PyObject

from .local_search cimport LocalSearch


cdef enum:
    MOST_NEIGHBOURHOODS = 8


cdef class Combination(LocalSearch):
    cdef tuple searches
    cdef int count
    # The same searches, since a tuple cannot be read without the GIL.
    cdef PyObject *addresses[MOST_NEIGHBOURHOODS]

    cdef inline void set_effort_of(self, int position, double effort) noexcept nogil:
        (<LocalSearch>self.addresses[position]).effort = effort

    cdef inline void improve_by(self, int position) noexcept nogil:
        """Run one of the searches."""
        (<LocalSearch>self.addresses[position]).improve()
