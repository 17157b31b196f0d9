"""The base class of the local searches, and local searches that are written in Python.

To write a local search, subclass `LocalSearch` in a new module of this folder and override `improve`. The build
finds the module by itself. This one tries to swap the first facility with each of the others::

    from .local_search cimport LocalSearch
    from .walk cimport SWAP_COST_WORK


    cdef class FirstFacilitySwap(LocalSearch):
        cdef void improve(self) noexcept nogil:
            cdef int other
            if not self.walk.prepare_field():
                return
            for other in range(1, self.walk.n):
                self.walk.swap_if_gain(0, other)
                if self.walk.spend(SWAP_COST_WORK):
                    return

`spend` counts the work, lets the monitor read the clock, and returns true once the search must stop. Every long
loop has to call it. walk.pxd lists the other moves, and a search that also moves uphill keeps a `BestSeen`.
"""

cimport cython

from .walk cimport Walk

import numpy as np


cdef class LocalSearch:
    """A search that improves the solution of a walk in place."""

    def __init__(self, Walk walk):
        self.walk = walk
        self.effort = 1

    def run(self):
        """Call `improve` from Python."""
        with nogil:
            self.improve()

    def state(self):
        """Return the arrays that the search keeps from one run to the next, by their names in a checkpoint."""
        return {}

    cdef void improve(self) noexcept nogil:
        """Improve the walk's solution. Leave it a permutation with its true cost, even when told to stop."""


@cython.final
cdef class ScriptedSearch(LocalSearch):
    """A local search in Python: `script(permutation, rng)` returns the permutation to move to."""

    cdef object script

    def __init__(self, Walk walk, script):
        LocalSearch.__init__(self, walk)
        self.script = script

    cdef void improve(self) noexcept nogil:
        if self.walk.stopped():
            return
        with gil:
            try:
                rng = np.random.default_rng(self.walk.stream.bits())
                improved = self.script(self.walk.permutation, rng)
                self.walk.place(improved)
            except BaseException as failure:
                self.walk.monitor.fail(failure)
        # The script has counted no work, however long it took.
        self.walk.monitor.read_clock()
