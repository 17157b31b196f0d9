"""The triangle inequalities on regions of locations, and their multipliers.

A region gives each location a sign, and so a layout gives each facility one. For any three signs x, y and z,

    1 + xy + xz + yz >= 0,

and likewise with one of the three negated. These are the four *kinds* of cut. In the relaxation a product such as xy
is the *moment* of a block. A cut is a row (region, i, j, l, kind) with i < j < l, and cuts are kept in the order of
(l, j, i, region, kind). Moments and weights have a row for each block, and a column for each region.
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

# For each kind, the signs of the sides ij, il and jl.
cdef float[4][3] SIGNS = [[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]]
SIGNS_OF_SIDES = np.array(SIGNS, np.int64)


cdef inline Py_ssize_t block_number(Py_ssize_t i, Py_ssize_t j) noexcept nogil:
    return j * (j + 1) // 2 + i


def sweep(
    const uint8_t[:, ::1] cuts,
    float[::1] multipliers,
    float[:, ::1] moments,
    const float[::1] mobilities,
    const float[::1] steps,
    float[:, ::1] weights,
):
    """Move each cut's multiplier in turn, by Hildreth's method, and set the weights that the cuts give the blocks.

    A multiplier rises by its region's step times the change of the moments that would make its cut tight, or falls
    likewise as far as zero. The moments are changed as if the blocks had answered, each by its mobility, so that the
    cuts which share a block do not all make up for the same shortfall.
    """
    cdef Py_ssize_t cut, region, ij, il, jl
    cdef const float *signs
    cdef float slack, multiplier, change
    with nogil:
        weights[:, :] = 0
        for cut in range(cuts.shape[0]):
            region = cuts[cut, REGION]
            ij = block_number(cuts[cut, FIRST], cuts[cut, SECOND])
            il = block_number(cuts[cut, FIRST], cuts[cut, THIRD])
            jl = block_number(cuts[cut, SECOND], cuts[cut, THIRD])
            signs = SIGNS[cuts[cut, KIND]]

            slack = 1 + signs[0] * moments[ij, region] + signs[1] * moments[il, region] + signs[2] * moments[jl, region]
            multiplier = multipliers[cut] - steps[region] * slack / (mobilities[ij] + mobilities[il] + mobilities[jl])
            multiplier = 0.5 * (multiplier + fabsf(multiplier))  # the positive part, without a branch
            change = (multiplier - multipliers[cut]) / steps[region]
            multipliers[cut] = multiplier

            moments[ij, region] += signs[0] * change * mobilities[ij]
            moments[il, region] += signs[1] * change * mobilities[il]
            moments[jl, region] += signs[2] * change * mobilities[jl]
            weights[ij, region] += signs[0] * multiplier
            weights[il, region] += signs[1] * multiplier
            weights[jl, region] += signs[2] * multiplier


cdef inline int violated_kind(float ij, float il, float jl, float least_violation) noexcept nogil:
    """Return the kind of cut that three moments violate by that much, or -1. Two kinds are never violated together."""
    if ij - fabsf(il + jl) < -1 - least_violation:
        return 0 if il + jl < 0 else 1
    if -ij - fabsf(il - jl) < -1 - least_violation:
        return 2 if il < jl else 3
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
    """Return new cuts and multipliers: those with a positive multiplier, and violated ones with a multiplier of zero."""
    cdef Py_ssize_t old_count = cuts.shape[0]
    new_cuts = np.empty((old_count + most_new, COLUMNS), np.uint8)
    new_multipliers = np.empty(old_count + most_new, np.float32)
    cdef uint8_t[:, ::1] rows = new_cuts
    cdef float[::1] values = new_multipliers
    cdef Py_ssize_t old = 0
    cdef Py_ssize_t count = 0
    cdef Py_ssize_t i, j, l, region, next_region
    cdef int kind
    cdef const float *ij
    cdef const float *il
    cdef const float *jl
    cdef float multiplier
    with nogil:
        for l in range(m):
            for j in range(l):
                jl = &moments[block_number(j, l), 0]
                for i in range(j):
                    ij = &moments[block_number(i, j), 0]
                    il = &moments[block_number(i, l), 0]
                    next_region = region_if_on(cuts, old, i, j, l)
                    for region in range(regions):
                        multiplier = 0
                        if region == next_region:
                            multiplier = multipliers[old]
                            kind = cuts[old, KIND]
                            old += 1
                            next_region = region_if_on(cuts, old, i, j, l)
                        if multiplier == 0:
                            kind = violated_kind(ij[region], il[region], jl[region], least_violation)
                            if kind < 0 or most_new == 0:
                                continue
                            most_new -= 1
                        rows[count, REGION] = region
                        rows[count, FIRST] = i
                        rows[count, SECOND] = j
                        rows[count, THIRD] = l
                        rows[count, KIND] = kind
                        values[count] = multiplier
                        count += 1
    return new_cuts[:count].copy(), new_multipliers[:count].copy()


cdef inline Py_ssize_t region_if_on(
    const uint8_t[:, ::1] cuts, Py_ssize_t cut, Py_ssize_t i, Py_ssize_t j, Py_ssize_t l
) noexcept nogil:
    """Return the region of a cut if it exists and is on these three facilities, and otherwise -1."""
    if cut < cuts.shape[0] and cuts[cut, FIRST] == i and cuts[cut, SECOND] == j and cuts[cut, THIRD] == l:
        return cuts[cut, REGION]
    return -1
