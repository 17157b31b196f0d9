"""The linear assignment problem, solved exactly."""

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY
from libc.stdint cimport INT64_MAX, int64_t

import numpy as np


ctypedef fused Number:
    int64_t
    double


cdef Number assign_row(const Number *costs, int n, int row, Number *numbers, int *indices) noexcept nogil:
    """Give one more row a column by a shortest augmenting path, and return what that adds to the sum of the prices.

    `numbers` and `indices` have three parts of n + 1: the prices of rows and columns, and scratch; each column's row
    or -1, and scratch. Column n is where the path starts.
    """
    cdef Number *row_price = numbers
    cdef Number *column_price = numbers + n + 1
    cdef Number *reach = column_price + n + 1
    cdef int *owner = indices
    cdef int *previous = indices + n + 1
    cdef int *visited = previous + n + 1
    cdef int column, current = n, nearest = 0
    cdef Number slack, step, total = 0, far = <Number>INT64_MAX
    if Number is double:
        far = INFINITY
    owner[n] = row
    for column in range(n + 1):
        reach[column], visited[column] = far, False
    while owner[current] >= 0:
        visited[current], row, step = True, owner[current], far
        for column in range(n):
            if not visited[column]:
                slack = costs[row * n + column] - row_price[row] - column_price[column]
                if slack < reach[column]:
                    reach[column], previous[column] = slack, current
                if reach[column] < step or (reach[column] == step and owner[column] < 0):
                    step, nearest = reach[column], column
        for column in range(n + 1):
            if visited[column]:
                row_price[owner[column]] += step
                column_price[column] -= step
            elif column < n:
                reach[column] -= step
        current, total = nearest, total + step
    while current != n:
        owner[current] = owner[previous[current]]
        current = previous[current]
    return total


def cheapest_assignment(const Number[:, ::1] costs):
    """Return the column of each row in a cheapest assignment, in O(n^3) time. Signals are handled after each row.

    Whole costs must be smaller than 2^61 in size, since a reduced cost can reach twice their range.
    """
    cdef int row, n = costs.shape[0]
    cdef Number[::1] numbers = np.zeros(3 * (n + 1), np.float64 if Number is double else np.int64)
    cdef int[::1] indices = np.empty(3 * (n + 1), np.intc)
    indices[:] = -1
    for row in range(n):
        assign_row(&costs[0, 0], n, row, &numbers[0], &indices[0])
        PyErr_CheckSignals()
    return indices.base[:n].argsort()
