"""What the methods on full matrices share, and plain GRASP."""

from libc.stdint cimport INT64_MAX

from ..state.loop cimport Loop
from .construction cimport Construction
from .local_search cimport LocalSearch
from .walk cimport LARGE_SIZE, Walk


cdef class Method(Loop):
    """A loop whose iterations move one walk: each constructs a solution, and then improves it."""

    def __init__(self, Walk walk):
        Loop.__init__(self, walk.monitor, walk.stream)
        self.walk = walk

    cdef void end_construction(self) noexcept nogil:
        """End the first half of an iteration."""
        cdef bint has_incumbent = self.monitor.best_cost < INT64_MAX
        # On a large instance the first improvement is long, and a checkpoint should not have to wait for it.
        if not has_incumbent and self.walk.n >= LARGE_SIZE:
            self.walk.offer(self.walk.cost, self.walk.p)
        Loop.end_construction(self)

    cdef void end_improvement(self) noexcept nogil:
        """End the second half of an iteration, and offer its result as the incumbent."""
        self.walk.remove_rounding_drift()
        self.walk.offer(self.walk.cost, self.walk.p)


cdef class Grasp(Method):
    """The greedy randomised adaptive search procedure: each iteration is a construction and a local search."""

    def __init__(self, Walk walk, Construction construction, LocalSearch search):
        Method.__init__(self, walk)
        self.construction = construction
        self.search = search

    def state(self):
        return self.construction.state() | self.search.state()

    cdef void iterate(self) noexcept nogil:
        if not self.starts_in_place:
            self.construction.build()
        self.end_construction()

        self.search.improve()
        self.end_improvement()
        if not self.walk.stopped():
            self.construction.learn(self.walk.cost)
