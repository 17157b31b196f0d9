# The pool, spread over cooperating ranks.
cimport cython
from libc.stdint cimport int64_t

from vector cimport qap_index

import numpy as np


@cython.final
cdef class SharedPool(Pool):
    """A round is an epoch. Members from other ranks compete as children do, so the radius keeps the pool diverse.

    The round has the size and the effort of a lone rank's round that is `reach` times as long.
    """

    cdef Epoch epoch
    cdef double reach
    cdef int told
    cdef double[::1] total_effort

    def __init__(self, Walk walk, Construction construction, searches, twins_end, Schedule schedule, reach, told):
        Pool.__init__(self, walk, construction, searches, twins_end, schedule)
        self.epoch, self.reach, self.told, self.total_effort = Epoch(walk.monitor), reach, told, np.zeros(1)

    def state(self):
        return Pool.state(self) | self.epoch.state() | {"total_effort": self.total_effort.base}

    def tell(self):
        return self.shares.tell(), self.epoch.index[0], self.round[0], self.pool.newest(self.told)

    def hear(self, news):
        cdef const qap_index[::1] member
        payoffs, epoch, their_round, members = news
        self.shares.hear(payoffs)
        if epoch == self.epoch.index[0]:
            self.round[0] = max(self.round[0], their_round)
            for cost, permutation in members:
                member = memoryview(permutation).cast("h")
                self.age[0] += self.admit(&member[0], cost, self.progress()) > 0

    cdef double conclude(self, int64_t work) noexcept nogil:
        self.total_effort[0] += self.effort()
        return Pool.conclude(self, work)

    cdef double progress(self) noexcept nogil:
        return self.epoch.progress()

    cdef void choose_round(self) noexcept nogil:
        self.epoch.move_on()
        cdef double affordable = self.reach * self.total_effort[0] * self.epoch.seconds() / self.walk.monitor.elapsed()
        self.round[0] = 0
        while self.children() * self.effort() < affordable:
            self.round[0] += 1
