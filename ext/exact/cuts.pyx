"""The search for violated triangle inequalities on regions of locations.

A region gives each location a sign, and so a layout gives each facility one. For any three signs x, y and z,

    1 + xy + xz + yz >= 0,

and likewise with one of the three negated. These are the four *kinds* of cut, as docs/certificates.md numbers
them. In the relaxation a product such as xy is the *moment* of a block.

A cut is a row (region, i, j, k, kind) with i < j < k, and cuts are kept in the order of (k, j, i, region).
Moments have a row for each block, and a column for each region.
"""

from libc.math cimport fabsf
from libc.stdint cimport uint8_t

import numpy as np


cdef enum:
    REGION
    FIRST
    SECOND
    THIRD
    KIND
    COLUMNS


cdef inline Py_ssize_t block_number(Py_ssize_t i, Py_ssize_t j) noexcept nogil:
    return j * (j + 1) // 2 + i


cdef inline int violated_kind(float ij, float ik, float jk, float least_violation) noexcept nogil:
    """Return the kind of cut that three moments violate by that much, or -1. Two kinds are never violated together."""
    if ij - fabsf(ik + jk) < -1 - least_violation:
        return 0 if ik + jk < 0 else 1
    if -ij - fabsf(ik - jk) < -1 - least_violation:
        return 2 if ik < jk else 3
    return -1


def separate(
    const uint8_t[:, ::1] cuts,
    const float[::1] multipliers,
    const float[:, ::1] moments,
    int m,
    int regions,
    float least_violation,
    Py_ssize_t most_new,
):
    """Return the cuts that have a positive multiplier or are violated, and their multipliers."""
    cdef Py_ssize_t old_count = cuts.shape[0]
    new_cuts = np.empty((old_count + most_new, COLUMNS), np.uint8)
    new_multipliers = np.empty(old_count + most_new, np.float32)
    cdef uint8_t[:, ::1] rows = new_cuts
    cdef float[::1] values = new_multipliers
    cdef Py_ssize_t old = 0
    cdef Py_ssize_t count = 0
    cdef Py_ssize_t i, j, k, region, next_region
    cdef int kind
    cdef const float *ij
    cdef const float *ik
    cdef const float *jk
    cdef float multiplier
    with nogil:
        for k in range(m):
            for j in range(k):
                jk = &moments[block_number(j, k), 0]
                for i in range(j):
                    ij = &moments[block_number(i, j), 0]
                    ik = &moments[block_number(i, k), 0]
                    next_region = region_if_on(cuts, old, i, j, k)
                    for region in range(regions):
                        multiplier = 0
                        if region == next_region:
                            multiplier = multipliers[old]
                            kind = cuts[old, KIND]
                            old += 1
                            next_region = region_if_on(cuts, old, i, j, k)
                        if multiplier == 0:
                            kind = violated_kind(ij[region], ik[region], jk[region], least_violation)
                            if kind < 0 or most_new == 0:
                                continue
                            most_new -= 1
                        rows[count, REGION] = region
                        rows[count, FIRST] = i
                        rows[count, SECOND] = j
                        rows[count, THIRD] = k
                        rows[count, KIND] = kind
                        values[count] = multiplier
                        count += 1
    return new_cuts[:count].copy(), new_multipliers[:count].copy()


cdef inline Py_ssize_t region_if_on(
    const uint8_t[:, ::1] cuts, Py_ssize_t cut, Py_ssize_t i, Py_ssize_t j, Py_ssize_t k
) noexcept nogil:
    """Return the region of a cut if it exists and is on these three facilities, and otherwise -1."""
    if cut < cuts.shape[0] and cuts[cut, FIRST] == i and cuts[cut, SECOND] == j and cuts[cut, THIRD] == k:
        return cuts[cut, REGION]
    return -1
