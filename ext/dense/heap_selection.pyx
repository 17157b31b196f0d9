"""The heap sort of stage 1 of the construction of Li, Pardalos and Resende (1994).

That stage's lists are short and full of ties. The order in which a binary heap returns equal keys therefore decides
which openings exist, and with them the published iteration counts. No library's sort can take its place.

The heap holds positions in the keys. Its root is entry 1, and the children of entry i are 2i and 2i + 1.
"""

from cpython.exc cimport PyErr_CheckSignals

import numpy as np


cdef enum:
    HEAP_STEPS_BETWEEN_SIGNAL_CHECKS = 65536  # under 0.1 s, even if the heap is far larger than the cache


cdef inline int check_signals(Py_ssize_t step) except -1 nogil:
    """Let Python's signal handlers run now and then. They may raise."""
    if (step + 1) % HEAP_STEPS_BETWEEN_SIGNAL_CHECKS == 0:
        with gil:
            PyErr_CheckSignals()
    return 0


cdef inline void push(Py_ssize_t *heap, Py_ssize_t size, const double *keys, Py_ssize_t item) noexcept nogil:
    """Add an item to a heap that holds `size`."""
    cdef Py_ssize_t hole = size + 1
    while hole > 1 and keys[heap[hole // 2]] > keys[item]:
        heap[hole] = heap[hole // 2]
        hole //= 2
    heap[hole] = item


cdef inline Py_ssize_t pop(Py_ssize_t *heap, Py_ssize_t size, const double *keys) noexcept nogil:
    """Remove and return the item with the smallest key from a heap that holds `size`."""
    cdef Py_ssize_t smallest = heap[1]
    cdef Py_ssize_t last = heap[size]
    cdef Py_ssize_t hole = 1
    cdef Py_ssize_t child
    size -= 1
    while 2 * hole <= size:
        child = 2 * hole
        if child < size and keys[heap[child + 1]] < keys[heap[child]]:
            child += 1
        if keys[heap[child]] >= keys[last]:
            break
        heap[hole] = heap[child]
        hole = child
    heap[hole] = last
    return smallest


def smallest_by_heap(const double[::1] keys, Py_ssize_t count):
    """Return the positions of the `count` smallest keys, smallest first."""
    cdef Py_ssize_t size = keys.shape[0]
    cdef Py_ssize_t[::1] heap = np.zeros(size + 1, np.intp)
    cdef Py_ssize_t[::1] smallest = np.zeros(count, np.intp)
    cdef Py_ssize_t added, taken
    with nogil:
        for added in range(size):
            check_signals(added)
            push(&heap[0], added, &keys[0], added)
        for taken in range(count):
            check_signals(taken)
            smallest[taken] = pop(&heap[0], size - taken, &keys[0])
    return smallest.base
