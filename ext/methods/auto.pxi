# The default method: a race among lines of attack. docs/auto.md explains the choices.
cimport cython
from cpython.object cimport PyObject
from libc.math cimport exp2, log2
from libc.stdint cimport INT64_MAX, int64_t

import numpy as np

cdef enum:
    MOST_LINES = 8
    STEPS_IN_A_DOUBLING = 4
    WORK_STEPS = 256

# The pool starts slowly and ends best, so it keeps more while it is behind.
cdef double LEAST_FIRST_SHARE = 0.1
cdef double LEAST_LINE_SHARE = 0.01


@cython.final
cdef class Auto(Method):
    """A line's reward is the work in which the quickest of them reached the best cost that this one has.

    Each entry is a line's name, the line, its prior and the work expected of its first turn. The first line improves
    a starting solution, and its state has no prefix. Another line's turn counts as the iterations that the first
    would have made with its work, so that a budget of iterations takes the same time whichever line leads.
    """

    cdef dict owned
    cdef PyObject *lines[MOST_LINES]
    cdef Shares shares
    cdef int64_t[::1] best_costs, frontier  # the best cost that any line had within each step of its own work

    def __init__(self, Walk walk, entries):
        cdef Line line
        Method.__init__(self, walk, None)
        names, lines, priors, first_works = zip(*entries)
        if len(lines) > MOST_LINES:
            raise ValueError(f"cannot race {len(lines)} lines")
        self.owned = dict(zip(names, lines))
        for position, line in enumerate(lines):
            self.lines[position] = <PyObject *>line
        self.shares = Shares(priors, first_works, [LEAST_FIRST_SHARE] + [LEAST_LINE_SHARE] * (len(lines) - 1))
        self.best_costs, self.frontier = np.full(len(lines), INT64_MAX), np.full(WORK_STEPS, INT64_MAX)

    def state(self):
        state = prefixed("line", self.shares.state() | {"costs": self.best_costs.base, "frontier": self.frontier.base})
        for position, (name, line) in enumerate(self.owned.items()):
            state |= prefixed(name, line.state()) if position else line.state()
        return state

    def tell(self):
        cdef int position
        return [(self.best_costs[position], line.tell()) for position, line in enumerate(self.owned.values())]

    def hear(self, news):
        """A line is credited with what it has reached on any rank."""
        cdef int position
        for position, (line, (cost, own)) in enumerate(zip(self.owned.values(), news)):
            if cost < self.best_costs[position] and self.shares.works[position]:
                self.credit(position, cost)
            if own is not None:
                line.hear(own)

    cdef void iterate(self) noexcept nogil:
        cdef int64_t work = self.monitor.work
        cdef int chosen = 0 if self.starts_in_place else self.shares.choose()
        if not self.starts_in_place:
            (<Line>self.lines[chosen]).start()
        if self.walk.n >= LARGE_SIZE:
            self.walk.offer(self.walk.cost, self.walk.p)
        self.end_construction()
        (<Line>self.lines[chosen]).improve()
        self.end_improvement()
        if self.walk.stopped():
            return
        work = self.monitor.work - work + 1
        self.shares.works[chosen] += work
        if self.walk.cost < self.best_costs[chosen]:
            self.credit(chosen, self.walk.cost)
        self.shares.upcoming[chosen] = (<Line>self.lines[chosen]).conclude(work)
        if chosen:
            self.monitor.count_as(<int64_t>(work / self.shares.upcoming[0]))

    cdef void credit(self, int chosen, int64_t cost) noexcept nogil:
        cdef int line, step
        self.best_costs[chosen] = cost
        for step in range(<int>(STEPS_IN_A_DOUBLING * log2(self.shares.works[chosen])), WORK_STEPS):
            self.frontier[step] = min(self.frontier[step], cost)
        for line in range(self.shares.count):
            step = 0
            while step < WORK_STEPS and self.frontier[step] > self.best_costs[line]:
                step += 1
            self.shares.rewards[line] = exp2(<double>step / STEPS_IN_A_DOUBLING)
