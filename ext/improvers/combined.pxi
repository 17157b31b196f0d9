# Searches made of other searches.
from cpython.object cimport PyObject
from libc.stdint cimport int64_t

cdef enum:
    MOST_NEIGHBOURHOODS = 8


cdef class Combination(LocalSearch):
    cdef tuple owned
    cdef PyObject *members[MOST_NEIGHBOURHOODS]
    cdef int count

    def __init__(self, Walk walk, searches):
        cdef LocalSearch search
        LocalSearch.__init__(self, walk)
        self.owned = tuple(searches)
        if not 0 < len(self.owned) <= MOST_NEIGHBOURHOODS:
            raise ValueError(f"cannot combine {len(self.owned)} searches")
        for search in self.owned:
            self.members[self.count] = <PyObject *>search
            self.count += 1

    def state(self):
        return {
            f"{name}_{position}": array
            for position, search in enumerate(self.owned)
            for name, array in search.state().items()
        }


cdef class InTurn(Combination):
    """Runs each search once. The first `steady` of them take no greater effort."""

    cdef int steady

    def __init__(self, Walk walk, searches, steady=0):
        Combination.__init__(self, walk, searches)
        self.steady = steady

    cdef void improve(self) noexcept nogil:
        cdef int i
        for i in range(self.count):
            (<LocalSearch>self.members[i]).effort = self.effort if i >= self.steady else 1
            (<LocalSearch>self.members[i]).improve()


cdef class RandomNeighbourhood(Combination):
    """The 2018 combination: each iteration descends in one neighbourhood, drawn at random."""

    cdef void improve(self) noexcept nogil:
        cdef int drawn = self.walk.stream.below(self.count)
        (<LocalSearch>self.members[drawn]).improve()


cdef class VariableNeighbourhood(Combination):
    """Descends in each neighbourhood in turn, and starts over after a gain: a local optimum of them all."""

    cdef void improve(self) noexcept nogil:
        cdef int current = 0, settled = -1
        cdef int64_t before
        while current < self.count and not self.walk.stopped():
            before = self.walk.cost
            if current != settled:
                (<LocalSearch>self.members[current]).improve()
            if self.walk.cost < before:
                settled, current = current, 0
            else:
                current += 1
