# How work is shared among alternatives: by what each has paid for the work that it took.
cimport cython

import numpy as np


@cython.final
cdef class Shares:
    """An alternative's share is its prior times the square of its payoff, against the best payoff.

    The turn goes to the one that is furthest behind its share, counting the work that its next turn will take.
    """

    cdef const double[::1] priors, least_shares
    cdef double[::1] rewards, works, upcoming
    cdef int count

    def __init__(self, priors, first_works, least_shares):
        self.priors, self.upcoming = np.array(priors, float), np.array(first_works, float)
        self.count, self.least_shares = len(priors), np.array(least_shares, float)
        self.rewards, self.works = np.zeros(self.count), np.zeros(self.count)

    def state(self):
        return {"rewards": self.rewards.base, "works": self.works.base, "upcoming": self.upcoming.base}

    def tell(self):
        return [(self.rewards[i], self.works[i]) for i in range(self.count)]

    def hear(self, payoffs):
        cdef int i
        for i, (reward, work) in enumerate(payoffs):
            self.rewards[i], self.works[i] = (self.rewards[i] + reward) / 2, (self.works[i] + work) / 2

    cdef int choose(self) noexcept nogil:
        cdef int i, chosen = 0
        cdef double share, lag, least = 0, top = 0
        for i in range(self.count):
            if self.works[i] > 0:
                top = max(top, self.rewards[i] / self.works[i])
        for i in range(self.count):
            share = (self.rewards[i] / self.works[i] / top) ** 2 if self.works[i] > 0 and top > 0 else 1
            lag = (self.works[i] + self.upcoming[i]) / (self.priors[i] * max(share, self.least_shares[i]))
            if i == 0 or lag < least:
                chosen, least = i, lag
        return chosen

    cdef void fade(self, double memory) noexcept nogil:
        cdef int i
        for i in range(self.count):
            self.rewards[i] *= memory
            self.works[i] *= memory
