"""The linear assignment problem, solved exactly by shortest augmenting paths (the Hungarian method).

Rows and columns have prices, and a pair's *reduced cost* is its cost less both. The rows are assigned one at a time.
The prices are kept such that no reduced cost in an assigned row is negative, and those of the assigned pairs are zero.
The assignment is then a cheapest one at every stage.
"""

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY
from libc.stdint cimport INT64_MAX, int64_t

import numpy as np


ctypedef fused Number:
    int64_t
    double

cdef enum:
    UNASSIGNED = -1


# What the search keeps for each column. There is an extra column n, at which each path starts.
cdef struct Columns:
    int *row  # the row that is assigned to it, or UNASSIGNED
    int *previous  # the column before it on the shortest path so far
    int *is_reached  # that path is known to be the shortest


cdef int find_path(
    const Number *costs, int n, Columns columns, Number *row_prices, Number *column_prices, Number *distances
) noexcept nogil:
    """Return the unassigned column that is nearest to column n in reduced costs, by Dijkstra's algorithm.

    The prices move along, so that each column that has been reached is at a distance of zero.
    """
    cdef Number far = <Number>INT64_MAX
    if Number is double:
        far = INFINITY
    cdef Number reduced_cost, step
    cdef int row, column
    cdef int current = n
    cdef int nearest = 0
    for column in range(n + 1):
        distances[column] = far
        columns.is_reached[column] = False

    while columns.row[current] != UNASSIGNED:
        columns.is_reached[current] = True
        row = columns.row[current]
        step = far
        for column in range(n):
            if columns.is_reached[column]:
                continue
            reduced_cost = costs[row * n + column] - row_prices[row] - column_prices[column]
            if reduced_cost < distances[column]:
                distances[column] = reduced_cost
                columns.previous[column] = current
            # Of equally near columns an unassigned one is taken, since it ends the search.
            if distances[column] < step or (distances[column] == step and columns.row[column] == UNASSIGNED):
                step = distances[column]
                nearest = column

        for column in range(n + 1):
            if columns.is_reached[column]:
                row_prices[columns.row[column]] += step
                column_prices[column] -= step
            else:
                distances[column] -= step
        current = nearest
    return current


cdef void augment(Columns columns, int n, int end) noexcept nogil:
    """Move each row on the path from column n to the column `end` one column along."""
    cdef int column = end
    while column != n:
        columns.row[column] = columns.row[columns.previous[column]]
        column = columns.previous[column]


def cheapest_assignment(costs):
    """Return the column of each row in a cheapest assignment of a square matrix. See `priced_assignment`."""
    return priced_assignment(costs)[0]


def priced_assignment(const Number[:, ::1] costs):
    """Return the column of each row in a cheapest assignment of a square matrix, and the columns' prices.

    It takes O(n^3) time. Whole costs must be smaller than 2^61 in size, since a reduced cost can reach twice their
    range. Signals are handled after each row.
    """
    cdef int n = costs.shape[0]
    cdef int row, end
    if Number is double:
        number_type = np.float64
    else:
        number_type = np.int64
    cdef Number[::1] row_prices = np.zeros(n + 1, number_type)
    cdef Number[::1] column_prices = np.zeros(n + 1, number_type)
    cdef Number[::1] distances = np.zeros(n + 1, number_type)

    cdef int[:, ::1] lists = np.empty((3, n + 1), np.intc)
    lists[:, :] = UNASSIGNED
    cdef Columns columns = Columns(row=&lists[0, 0], previous=&lists[1, 0], is_reached=&lists[2, 0])

    for row in range(n):
        columns.row[n] = row
        end = find_path(&costs[0, 0], n, columns, &row_prices[0], &column_prices[0], &distances[0])
        augment(columns, n, end)
        PyErr_CheckSignals()

    row_of_each_column = lists.base[0, :n]
    return row_of_each_column.argsort(), column_prices.base[:n]
