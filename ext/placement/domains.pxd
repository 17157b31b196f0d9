# A binary tree of domains, which are sets of locations that lie together.

cimport cython

from ..state.selection cimport Keyed


# A node of the tree. Its locations are order[first:end].
cdef struct Domain:
    int first
    int end
    int child   # the index of its first half, which the second follows; 0 if it is not halved
    int axis    # across which it is halved
    int centre  # a location that stands for all of its own


@cython.final
cdef class Domains:
    cdef int[::1] order  # the locations
    cdef Domain[::1] domains  # level by level, from the root
    cdef int count  # of the domains
    cdef const float[:, ::1] points
    cdef const float[::1] gaps

    cdef void append(self, int first, int end) noexcept nogil
    cdef int widest_gap(self, const Domain *domain) noexcept nogil
    cdef void choose_axis_and_centre(self, Domain *domain, Keyed *scratch) noexcept nogil
    cdef int split_near_median(self, const Domain *domain, Keyed *scratch) noexcept nogil
