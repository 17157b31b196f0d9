# The interface of a construction.
from libc.stdint cimport int64_t


cdef class Construction:
    """Moves the walk to a new solution with its cost. It ends in a permutation even when told to stop.

    This base class makes a random one.
    """

    cdef Walk walk
    cdef public double effort  # scales a construction that can be made more thorough

    def __init__(self, Walk walk):
        self.walk = walk
        self.effort = 1

    cdef void build(self) noexcept nogil:
        self.walk.stream.shuffle(self.walk.p, self.walk.n)
        self.arrive()

    cdef void arrive(self) noexcept nogil:
        """Call this after writing the walk's permutation."""
        self.walk.field_is_current = False
        self.walk.recompute_cost()

    cdef void learn(self, int64_t cost) noexcept nogil:
        """Take note of the cost that the last construction led to."""

    def state(self):
        """The arrays that the construction keeps from one run to the next, by name."""
        return {}

    def run(self):
        with nogil:
            self.build()
