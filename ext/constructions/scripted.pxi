# Constructions written in Python, for those whose work is done by NumPy.
cimport cython
from libc.stdint cimport int64_t

from vector cimport qap_index

import numpy as np


@cython.final
cdef class Scripted(Construction):
    """`script(rng, earlier_uses)` is a generator that yields the work of each short step, and returns a permutation.

    It may yield permutations on the way. The latest is the result if the search stops, or else a random one.
    """

    cdef object script
    cdef int64_t[::1] uses

    def __init__(self, Walk walk, script):
        Construction.__init__(self, walk)
        self.script = script
        self.uses = np.zeros(1, np.int64)

    def state(self):
        return {"uses": self.uses.base}

    cdef void learn(self, int64_t cost) noexcept nogil:
        self.uses[0] += 1

    cdef void build(self) noexcept nogil:
        self.walk.stream.shuffle(self.walk.p, self.walk.n)
        self.offer_if_large()
        with gil:
            try:
                self.follow_script()
            except BaseException as failure:
                self.walk.monitor.fail(failure)
        self.arrive()

    cdef void offer_if_large(self) noexcept nogil:
        """A checkpoint should not have to wait for a long construction."""
        if self.walk.n >= LARGE_SIZE:
            self.arrive()
            self.walk.offer(self.walk.cost, self.walk.p)

    cdef follow_script(self):
        steps = self.script(np.random.default_rng(self.walk.stream.bits()), self.uses[0])
        try:
            while not self.walk.stopped():
                step = next(steps)
                if isinstance(step, np.ndarray):
                    self.take(step)
                    self.offer_if_large()
                else:
                    self.walk.monitor.work += <int64_t>step
                    self.walk.monitor.read_clock()
        except StopIteration as end:
            self.take(end.value)

    cdef take(self, permutation):
        cdef qap_index[::1] p = np.array(permutation, np.int16)
        if not np.array_equal(np.sort(permutation), np.arange(self.walk.n)):
            raise RuntimeError("a construction gave no permutation")
        copy_permutation(self.walk.p, &p[0], self.walk.n)
