# The interface of elite.pyx, which documents the methods.

cimport cython
from libc.stdint cimport int64_t

from ..vector cimport qap_index
from .walk cimport Walk


cdef const qap_index[::1] permutation_from_bytes(bytes packed)


@cython.final
cdef class EliteSet:
    cdef Walk walk
    cdef const qap_index[::1] twins_end

    # A member is known by its slot, which is its index in each of these arrays.
    cdef qap_index[:, ::1] members
    cdef int64_t[::1] costs
    cdef int64_t[::1] arrival_numbers  # from 1, or 0 for a member that was restored
    cdef double[::1] distances  # from the solution last given to `measure_distances`
    cdef int64_t[::1] count  # the number of members, in an array so that a checkpoint can hold it
    cdef int64_t arrivals

    cdef qap_index[::1] occupant  # the inverse of the permutation last given to `compare_with`

    cdef void put(self, int slot, const qap_index *p, int64_t cost) noexcept nogil
    cdef void visit(self, int slot) noexcept nogil
    cdef int worst_slot(self) noexcept nogil
    cdef int64_t least_cost(self) noexcept nogil
    cdef void compare_with(self, const qap_index *p) noexcept nogil
    cdef int distance(self, int slot) noexcept nogil
    cdef int measure_distances(self, const qap_index *p) noexcept nogil
    cdef int move_towards(self, int guide, double share, const qap_index *order) noexcept nogil

    cdef inline int size(self) noexcept nogil:
        return self.count[0]

    cdef inline bint is_full(self) noexcept nogil:
        return self.size() == self.costs.shape[0]

    cdef inline void clear(self) noexcept nogil:
        self.count[0] = 0

    cdef inline bint are_twins(self, int i, int j) noexcept nogil:
        """Return whether two facilities are interchangeable, or the same."""
        return self.twins_end[i] == self.twins_end[j]

    cdef inline void move(self, int facility, int location) noexcept nogil:
        """Swap a facility of the walk with the one at that location. `occupant` must be the walk's inverse."""
        cdef int other = self.occupant[location]
        cdef int vacated = self.walk.p[facility]
        self.walk.p[other] = vacated
        self.occupant[vacated] = other
        self.walk.p[facility] = location
        self.occupant[location] = facility
