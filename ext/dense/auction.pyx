"""The auction algorithm for linear assignment (Bertsekas 1988).

The assignments within constructions need not be exact. They must be able to pause for the clock and to start from
earlier prices, and an auction does both.
"""

from libc.math cimport INFINITY

import numpy as np


# A row's cheapest column, and by how much the next cheapest is dearer.
cdef struct Choice:
    int column
    double margin


cdef inline Choice cheapest_column(const float *costs, const double *prices, int n) noexcept nogil:
    """Return the choice of a row with these costs, to which the columns' prices are added."""
    cdef int column
    cdef int cheapest = 0
    cdef double value
    cdef double least = INFINITY
    cdef double second_least = INFINITY
    if n == 1:
        return Choice(0, 0)

    for column in range(n):
        value = costs[column] + prices[column]
        if value < second_least:
            if value < least:
                second_least = least
                least = value
                cheapest = column
            else:
                second_least = value
    return Choice(cheapest, second_least - least)


def rows_without_column(owners):
    """Return the rows that own no column, in rising order."""
    owners = np.asarray(owners)
    is_waiting = np.ones(len(owners), bool)
    is_waiting[owners[owners >= 0]] = False
    return np.flatnonzero(is_waiting)


def bid(const float[:, ::1] costs, double[::1] prices, int[::1] owners, double step, Py_ssize_t most_bids):
    """Let rows that own no column bid for their cheapest, and return the number of bids made.

    `owners` has the row that owns each column, or -1. It and `prices` are updated in place. A bid raises the price
    until the column is dearer by `step` than the bidder's second choice. Once every column is owned, each row is
    thus within `step` of its best choice.
    """
    cdef int n = costs.shape[0]
    cdef Py_ssize_t[::1] waiting = rows_without_column(owners)  # a stack
    cdef int waiting_count = waiting.shape[0]
    cdef Py_ssize_t bids = 0
    cdef int bidder, outbid
    cdef Choice choice
    with nogil:
        while waiting_count > 0 and bids < most_bids:
            bidder = waiting[waiting_count - 1]
            choice = cheapest_column(&costs[bidder, 0], &prices[0], n)
            prices[choice.column] += step + choice.margin
            outbid = owners[choice.column]
            owners[choice.column] = bidder
            if outbid >= 0:
                waiting[waiting_count - 1] = outbid
            else:
                waiting_count -= 1
            bids += 1
    return bids
