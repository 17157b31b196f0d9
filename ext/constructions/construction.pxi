# The interface of a construction.
from libc.stdint cimport int64_t


cdef class Construction:
    """Moves the walk to a new solution with its cost. It ends in a permutation even when told to stop."""

    cdef Walk walk

    def __init__(self, Walk walk):
        self.walk = walk

    cdef void build(self) noexcept nogil:
        pass

    cdef void learn(self, int64_t cost) noexcept nogil:
        """Take note of the cost that the last construction led to."""

    def state(self):
        """The arrays that the construction keeps from one run to the next, by name."""
        return {}

    def run(self):
        with nogil:
            self.build()
