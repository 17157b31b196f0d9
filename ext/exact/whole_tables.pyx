"""The tables of the lifted bound in whole numbers, as docs/certificates.md defines them.

Only these close a node. Nothing here checks for overflow: the caller has bounded the size of every entry and sum.
"""

from libc.stdint cimport int8_t, int64_t, uint8_t


cdef enum:
    MOST_LOCATIONS = 128


def add_whole_minima(
    int64_t[:, ::1] costs,
    int j,
    const double[:, ::1] products,
    const int64_t[:, ::1] flows,
    const int64_t[:, ::1] distances,
    const int64_t[:, ::1] alpha,
    const int64_t[:, :, ::1] beta,
    const int64_t[:, ::1] cut_weights,
    const int8_t[:, ::1] regions,
    const uint8_t[:, ::1] is_open,
    int64_t far,
):
    """Add to the costs the row minima, and then the column minima, of the tables T_ij for all i < j.

    `products` holds G[i, a, j, b] as whole numbers, with a row for each open pair (i, a) and a column for each open b.
    `alpha` and `cut_weights` have a row for each i. The flows and the multipliers have their weights already.
    """
    cdef Py_ssize_t m = costs.shape[0]
    cdef Py_ssize_t[MOST_LOCATIONS] columns
    cdef int64_t[MOST_LOCATIONS] row
    cdef int64_t[MOST_LOCATIONS] column_minima
    cdef int64_t[MOST_LOCATIONS] cut_terms
    cdef Py_ssize_t i, a, b, column, region
    cdef Py_ssize_t count = 0
    cdef Py_ssize_t product_row = 0
    cdef Py_ssize_t last_a
    cdef int64_t entry, least, weight, flow, flow_back

    with nogil:
        for b in range(m):
            if is_open[j, b]:
                columns[count] = b
                count += 1

        for i in range(j):
            flow = flows[i, j]
            flow_back = flows[j, i]
            for column in range(count):
                column_minima[column] = far
                cut_terms[column] = 0
            last_a = -1

            for a in range(m):
                if not is_open[i, a]:
                    continue
                # The cuts' part of a row differs from the last row's only by the regions that part their locations.
                for region in range(regions.shape[0]):
                    weight = regions[region, a]
                    if last_a >= 0:
                        weight -= regions[region, last_a]
                    weight *= cut_weights[i, region]
                    if weight != 0:
                        for column in range(count):
                            cut_terms[column] += weight * regions[region, columns[column]]
                last_a = a

                least = far
                for column in range(count):
                    b = columns[column]
                    entry = flow * distances[a, b] + flow_back * distances[b, a]
                    entry -= 2 * <int64_t>products[product_row, column]
                    entry += alpha[i, b] + beta[j, a, b] + beta[i, b, a] - cut_terms[column]
                    row[column] = entry
                    if b != a:
                        least = min(least, entry)
                product_row += 1
                costs[i, a] += least
                for column in range(count):
                    if columns[column] != a:
                        column_minima[column] = min(column_minima[column], row[column] - least)

            for column in range(count):
                costs[j, columns[column]] += column_minima[column]
