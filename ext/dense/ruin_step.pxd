# The interface of ruin_step.pyx, which documents the methods.

cimport cython

from ..vector cimport qap_index
from ..state.random cimport Stream


cdef enum:
    # The room for the facilities that one step lifts.
    MOST_LIFTED = 60


# A flow as one of its two facilities, the owner, sees it.
# It costs weight * lengths[first_row + the location of the other, the location of the owner].
cdef struct Arc:
    int other
    int first_row
    float weight


# The settings of ruin and recreate. qap_mpi/search/dense/tuning.py has their values and reasons.
cdef struct Ruin:
    double steps  # for each facility
    double hot  # the first temperature, as a share of a facility's mean cost
    double cold  # and the last
    int most_parts  # that one step lifts
    int largest_part
    double connected  # the share of the parts that follow flows; the others lie around a location
    double random_first  # the share of the steps whose first facility goes to a random location
    double hope  # the share of the mean length that an arc is expected to get


@cython.final
cdef class SparseLayout:
    cdef int n
    cdef Stream stream
    cdef Ruin ruin

    # The problem.
    cdef const int[::1] starts
    cdef const Arc[::1] arcs
    cdef const float[:, ::1] lengths
    cdef const float[:, ::1] linear
    cdef const qap_index[:, ::1] nearest
    cdef const float[::1] strengths

    # The solution.
    cdef int[::1] location_of  # n for a facility that is lifted
    cdef int[::1] occupant

    # The current step.
    cdef int lifted_count
    cdef int lifted[MOST_LIFTED]
    cdef int homes[MOST_LIFTED]  # where they were
    cdef float[::1] attachment  # of each lifted facility: the weight of its arcs to those in place
    cdef float change  # of the cost so far, in which an arc with a lifted end costs nothing
    cdef float pending_weight  # of those arcs

    # The arcs from one lifted facility to those in place: where their rows of lengths begin, and their weights.
    cdef int[::1] placed_rows
    cdef float[::1] placed_weights

    cdef double load(self, const qap_index *p) noexcept nogil
    cdef void save(self, qap_index *p) noexcept nogil
    cdef bint step(self, float allowed_change, float hoped_length) noexcept nogil
    cdef void lift_around_location(self, int centre, int size) noexcept nogil
    cdef void lift_connected(self, int centre, int size) noexcept nogil
    cdef bint recreate(self, float allowed_change, float hoped_length) noexcept nogil
    cdef bint has_moved_any(self) noexcept nogil
    cdef void undo(self) noexcept nogil
