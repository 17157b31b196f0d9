"""The base class of the constructions, and constructions that are written in Python."""

cimport cython
from libc.stdint cimport int64_t

from ..vector cimport qap_index
from ..state.monitor cimport copy_permutation
from .walk cimport LARGE_SIZE, Walk

import numpy as np


cdef class Construction:
    """A way to build a new solution. This base class builds a random one.

    A subclass overrides `build`: it writes the walk's `p`, and then calls the walk's `note_new_permutation`.
    """

    def __init__(self, Walk walk):
        self.walk = walk
        self.effort = 1

    def run(self):
        """Call `build` from Python."""
        with nogil:
            self.build()

    def state(self):
        """Return the arrays that the construction keeps from one run to the next, by their names in a checkpoint."""
        return {}

    cdef void build(self) noexcept nogil:
        """Move the walk to a new solution. Leave it a permutation with its true cost, even when told to stop."""
        self.walk.stream.shuffle(self.walk.p, self.walk.n)
        self.walk.note_new_permutation()

    cdef void learn(self, int64_t cost) noexcept nogil:
        """Take note of the cost that the last construction led to, once it was improved."""


@cython.final
cdef class ScriptedConstruction(Construction):
    """A construction in Python: `script(rng, earlier_uses)` is a generator that returns a permutation.

    After each short step the generator yields that step's work, so that the search can poll and stop. It may also
    yield permutations on the way. If the search stops, the result is the latest of those, or else a random one.
    """

    cdef object script
    cdef int64_t[::1] uses  # in an array, so that a checkpoint can hold it

    def __init__(self, Walk walk, script):
        Construction.__init__(self, walk)
        self.script = script
        self.uses = np.zeros(1, np.int64)

    def state(self):
        return {"uses": self.uses.base}

    cdef void build(self) noexcept nogil:
        self.walk.stream.shuffle(self.walk.p, self.walk.n)
        self.offer_if_large()
        with gil:
            try:
                self.follow_script()
            except BaseException as failure:
                self.walk.monitor.fail(failure)
        self.walk.note_new_permutation()

    cdef void learn(self, int64_t cost) noexcept nogil:
        self.uses[0] += 1

    cdef follow_script(self):
        """Run the script until it returns or the search must stop."""
        rng = np.random.default_rng(self.walk.stream.bits())
        steps = self.script(rng, self.uses[0])
        try:
            while not self.walk.stopped():
                yielded = next(steps)
                if isinstance(yielded, np.ndarray):
                    self.write_permutation(yielded)
                    self.offer_if_large()
                else:
                    self.walk.monitor.work += <int64_t>yielded
                    self.walk.monitor.read_clock()
        except StopIteration as end:
            self.write_permutation(end.value)

    cdef write_permutation(self, permutation):
        """Give the walk a permutation from the script. The vector loops would read out of bounds with any other."""
        cdef qap_index[::1] p = np.array(permutation, np.int16)
        if not np.array_equal(np.sort(permutation), np.arange(self.walk.n)):
            raise RuntimeError("a construction gave no permutation")
        copy_permutation(self.walk.p, &p[0], self.walk.n)

    cdef void offer_if_large(self) noexcept nogil:
        """Offer the solution so far as the incumbent, so that a checkpoint need not wait for a long construction."""
        if self.walk.n >= LARGE_SIZE:
            self.walk.note_new_permutation()
            self.walk.offer(self.walk.cost, self.walk.p)
