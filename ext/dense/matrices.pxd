# The interface of matrices.pyx, which documents the methods.

cimport cython
from libc.stdint cimport int64_t

from ..vector cimport qap_delta_loops, qap_loops, qap_path, qap_state


cdef const qap_path *vector_path_named(name) except NULL


cdef class Arena:
    cdef list buffers

    cdef void *hold(self, buffer) except NULL
    cdef void *reserve(self, size_t size) except NULL
    cdef void *store(self, matrix, dtype) except NULL


@cython.final
cdef class Matrices(Arena):
    # What the vector loops work on, and those loops for this processor and these types.
    cdef qap_state state
    cdef const qap_loops *loops
    cdef const qap_delta_loops *rounded_loops  # NULL if the vector path has none

    # What another process needs to rebuild the above.
    cdef dict parts  # the aligned copies of the matrices
    cdef dict layout  # the arguments of the constructor, other than the matrices
    cdef dict rounding  # the arguments of `round`, or None

    cdef object data_type  # of the entries of a and b
    cdef object field_type
    cdef object wide_type  # of the delta matrix
    cdef bint is_real  # the entries are floating-point numbers
    cdef size_t data_bytes  # of one matrix
    cdef size_t field_bytes

    # The work of one swap, when it updates the field, the exact delta matrix or the rounded one.
    cdef readonly int64_t field_work
    cdef readonly int64_t delta_work
    cdef readonly int64_t rounded_work

    cdef choose_loops(self)
    cdef point_to_parts(self)
    cdef reserve_working_memory(self)
    cdef estimate_work(self)
    cdef void *address_of(self, part) except NULL
    cdef Matrices blank(self, int size)
