# The clock by which cooperating ranks keep in step, without a message and without waiting.
cimport cython
from libc.math cimport INFINITY, floor, log, pow as power
from libc.stdint cimport int64_t

import numpy as np

cdef double SHORTEST_EPOCH = 0.01
cdef double EPOCH_GROWTH = 4


@cython.final
cdef class Epoch:
    """A span of a trial's time. Each ends at four times the end of the one before, and the last with the time limit."""

    cdef Monitor monitor
    cdef int64_t[::1] index
    cdef double first_end

    def __init__(self, Monitor monitor):
        self.monitor, self.index, self.first_end = monitor, np.zeros(1, np.int64), SHORTEST_EPOCH
        if monitor.time_limit < INFINITY:
            later_epochs = floor(log(monitor.time_limit / SHORTEST_EPOCH) / log(EPOCH_GROWTH))
            self.first_end = monitor.time_limit / power(EPOCH_GROWTH, later_epochs)

    def state(self):
        return {"epoch": self.index.base}

    cdef inline double end(self) noexcept nogil:
        return self.first_end * power(EPOCH_GROWTH, self.index[0])

    cdef inline double seconds(self) noexcept nogil:
        return self.end() * (1 - 1 / EPOCH_GROWTH if self.index[0] else 1)

    cdef double progress(self) noexcept nogil:
        """From 0 to 1, and beyond once it is over."""
        return max(1 - (self.end() - self.monitor.elapsed()) / self.seconds(), 0)

    cdef void move_on(self) noexcept nogil:
        while self.progress() >= 1:
            self.index[0] += 1
