# Plain GRASP: a construction, then a local search.


cdef class Grasp(Method):
    cdef LocalSearch search

    def __init__(self, Walk walk, Construction construction, LocalSearch search):
        Method.__init__(self, walk, construction)
        self.search = search

    def state(self):
        return self.construction.state() | self.search.state()

    cdef void iterate(self) noexcept nogil:
        self.construct()
        self.search.improve()
        self.end_improvement()
        if not self.walk.stopped():
            self.construction.learn(self.walk.cost)
