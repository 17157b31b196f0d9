"""Local searches that are made of other local searches."""

cimport cython
from cpython.object cimport PyObject
from libc.math cimport pow as power
from libc.stdint cimport int64_t

from .local_search cimport LocalSearch
from .walk cimport BestSeen, Walk, exchange_entries


# A perturbation makes between these shares of n in random swaps. Fewer fall back into the same local optimum more
# often, and more lose what was good in it.
cdef double LEAST_PERTURBATION = 0.05
cdef double MOST_PERTURBATION = 0.25
# The search after a perturbation has an effort from 1 to this, drawn evenly on a logarithmic scale.
cdef double MOST_EFFORT = 10


cdef enum:
    # Each round counts at least this work, so that an iterated search ends even if its inner search counts none.
    ROUND_WORK = 100


cdef class Combination(LocalSearch):
    """Several local searches on one walk. A subclass decides in which order they run."""

    def __init__(self, Walk walk, searches):
        cdef LocalSearch search
        LocalSearch.__init__(self, walk)
        self.searches = tuple(searches)
        self.count = len(self.searches)
        if not 0 < self.count <= MOST_NEIGHBOURHOODS:
            raise ValueError(f"cannot combine {self.count} searches")
        for position, search in enumerate(self.searches):
            self.addresses[position] = <PyObject *>search

    def state(self):
        arrays = {}
        for position, search in enumerate(self.searches):
            for name, array in search.state().items():
                arrays[f"{name}_{position}"] = array
        return arrays


cdef class InSequence(Combination):
    """A combination that runs each search once. The first `steady` of them always run with an effort of 1."""

    cdef int steady

    def __init__(self, Walk walk, searches, steady=0):
        Combination.__init__(self, walk, searches)
        self.steady = steady

    cdef void improve(self) noexcept nogil:
        cdef int position
        for position in range(self.count):
            if position < self.steady:
                self.set_effort_of(position, 1)
            else:
                self.set_effort_of(position, self.effort)
            self.improve_by(position)


cdef class RandomNeighbourhood(Combination):
    """A combination that runs one of its searches, drawn at random (Granillo Martínez and others 2018)."""

    cdef void improve(self) noexcept nogil:
        self.improve_by(self.walk.stream.below(self.count))


cdef class VariableNeighbourhood(Combination):
    """Variable neighbourhood descent: it runs each search in turn, and starts over after a gain.

    The result is a local optimum of all the neighbourhoods.
    """

    cdef void improve(self) noexcept nogil:
        cdef int position = 0
        cdef int last_to_gain = -1
        cdef int64_t cost_before
        while position < self.count and not self.walk.stopped():
            cost_before = self.walk.cost
            # The search that gained last has left the walk in its own local optimum.
            if position != last_to_gain:
                self.improve_by(position)
            if self.walk.cost < cost_before:
                last_to_gain = position
                position = 0
            else:
                position += 1


@cython.final
cdef class IteratedSearch(LocalSearch):
    """Iterated local search (Stützle 2006): it perturbs its best solution, and lets `search` improve the result.

    It goes on until it has spent `work` times its effort.
    """

    cdef LocalSearch search
    cdef BestSeen best
    cdef int64_t work

    def __init__(self, Walk walk, LocalSearch search, work):
        LocalSearch.__init__(self, walk)
        self.search = search
        self.best = BestSeen(walk)
        self.work = work

    cdef void improve(self) noexcept nogil:
        cdef int64_t work_limit = self.walk.monitor.work + <int64_t>(self.work * self.effort)
        self.best.take()
        while self.walk.monitor.work < work_limit and not self.walk.spend(ROUND_WORK):
            self.perturb()
            self.search.effort = power(MOST_EFFORT, self.walk.stream.uniform())
            self.search.improve()
            # A result that is as good as the best replaces it, so the search can cross a plateau.
            self.best.go_back()
            self.best.take()

    cdef void perturb(self) noexcept nogil:
        """Make a random number of random swaps."""
        cdef int _, r, s
        cdef int n = self.walk.n
        cdef double share = LEAST_PERTURBATION + (MOST_PERTURBATION - LEAST_PERTURBATION) * self.walk.stream.uniform()
        for _ in range(1 + <int>(n * share)):
            r = self.walk.stream.below(n)
            s = self.walk.stream.below(n)
            exchange_entries(self.walk.p, r, s)
        self.walk.note_new_permutation()
