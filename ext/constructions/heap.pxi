# The heap sort of the 1994 paper's stage 1. Its lists are short and full of ties, so the order in which a binary
# heap returns equal keys decides which openings exist, and with them the published iteration counts.
import numpy as np


def smallest_by_heap(const double[::1] keys, Py_ssize_t count):
    """The positions of the `count` smallest keys, smallest first."""
    cdef Py_ssize_t[::1] heap = np.zeros(keys.shape[0] + 1, np.intp), order = np.zeros(count, np.intp)
    cdef Py_ssize_t item, hole, child, taken, size = keys.shape[0]
    with nogil:
        for item in range(size):
            hole = item + 1
            while hole > 1 and keys[heap[hole // 2]] > keys[item]:
                heap[hole] = heap[hole // 2]
                hole //= 2
            heap[hole] = item
        for taken in range(count):
            order[taken], item, hole = heap[1], heap[size], 1
            size -= 1
            while 2 * hole <= size:
                child = 2 * hole + (2 * hole < size and keys[heap[2 * hole + 1]] < keys[heap[2 * hole]])
                if keys[heap[child]] >= keys[item]:
                    break
                heap[hole], hole = heap[child], child
            heap[hole] = item
    return order.base
