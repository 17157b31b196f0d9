# The multilevel method for cutting a graph in two.

cimport cython
from libc.stdint cimport int64_t

from ..state.monitor cimport Monitor
from ..state.random cimport Stream
from .refinement cimport Cut, CutRefiner, Score


@cython.final
cdef class MultilevelCutter:
    cdef Monitor monitor
    cdef Stream stream
    cdef CutRefiner refiner
    cdef int[::1] partners
    cdef int[::1] scratch

    # The graphs of all levels lie in one block of memory, which is used as a stack.
    cdef unsigned char[::1] stack
    cdef int64_t stack_used

    # The cut that is being sought.
    cdef int finest_size  # the number of vertices
    cdef int least_size  # of side 0
    cdef int most_size

    cdef Cut new_cut(self, int n) noexcept nogil
    cdef double solve(self, Cut *cut, int least_size, int most_size, int tries) noexcept nogil

    cdef void *allocate(self, int64_t size) noexcept nogil
    cdef Cut allocate_vertices(self, int n) noexcept nogil
    cdef void allocate_links(self, const Cut *cut) noexcept nogil
    cdef Score best_of(self, Cut *cut, int tries, bint coarsens) noexcept nogil
    cdef Score cut_by_coarsening(self, Cut *cut) noexcept nogil
    cdef Score cut_by_growing(self, Cut *cut) noexcept nogil
    cdef Cut coarsened(self, const Cut *cut, int coarse_n, int *parents) noexcept nogil
    cdef Score refine(self, Cut *cut) noexcept nogil
