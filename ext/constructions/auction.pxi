# Bertsekas's auction, for the linear assignments within constructions: they need not be exact, but must be able to
# pause for the clock and to start from earlier prices.
from libc.math cimport INFINITY

import numpy as np


def bid(const float[:, ::1] costs, double[::1] prices, int[::1] owners, double step, Py_ssize_t most_bids):
    """Rows that own no column bid for their cheapest, by at least `step`. Returns the number of bids made.

    `owners` has -1 for a column that is free. If none is left, each row is within `step` of its best choice.
    """
    cdef int n = costs.shape[0], row, column, cheapest, waiting_count
    cdef Py_ssize_t bids = 0
    cdef double value, least, second
    cdef const float *offers
    waiting_rows = np.ones(n + 1, bool)
    waiting_rows[owners] = False
    cdef Py_ssize_t[::1] waiting = np.flatnonzero(waiting_rows[:n])
    waiting_count = waiting.shape[0]
    with nogil:
        while waiting_count and bids < most_bids:
            row = waiting[waiting_count - 1]
            offers, least, second, cheapest = &costs[row, 0], INFINITY, INFINITY, 0
            for column in range(n):
                value = offers[column] + prices[column]
                if value < second:
                    if value < least:
                        second, least, cheapest = least, value, column
                    else:
                        second = value
            prices[cheapest] += step + (second - least if n > 1 else 0)
            if owners[cheapest] < 0:
                waiting_count -= 1
            else:
                waiting[waiting_count - 1] = owners[cheapest]
            owners[cheapest] = row
            bids += 1
    return bids
