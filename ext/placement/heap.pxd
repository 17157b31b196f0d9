# A binary max-heap of vertices by their gains, in which the gain of a vertex can be changed.

from ..state.selection cimport Keyed


cdef enum:
    # The positions of vertices that are not in a heap.
    NEVER_QUEUED = -1
    POPPED = -2


# The children of entry i are the entries 2 i + 1 and 2 i + 2, and no child has a higher gain than its parent.
cdef struct GainHeap:
    Keyed *entries  # each has a gain as its key, and a vertex as its item
    int length
    int *positions  # of each vertex among the entries; heaps with different vertices can share this array


cdef inline void push_or_update(GainHeap *heap, int v, float gain) noexcept nogil:
    """Give a vertex this gain, and add it if it is new. It must not have been popped."""
    if heap.positions[v] == NEVER_QUEUED:
        heap.positions[v] = heap.length
        heap.length += 1
    sift(heap, heap.positions[v], Keyed(gain, v))


cdef inline int pop_best(GainHeap *heap) noexcept nogil:
    """Remove the vertex of the highest gain, and return it."""
    cdef int v = heap.entries[0].item
    heap.length -= 1
    sift(heap, 0, heap.entries[heap.length])
    heap.positions[v] = POPPED
    return v


cdef inline void sift(GainHeap *heap, int hole, Keyed entry) noexcept nogil:
    """Move a hole up or down until the entry fits there, and put the entry in it.

    Of equal gains the latest comes first, so that a run of moves stays in one part of the graph.
    """
    cdef Keyed *entries = heap.entries
    cdef int *positions = heap.positions
    cdef int length = heap.length
    cdef int parent, child
    while hole > 0:
        parent = (hole - 1) >> 1
        if entries[parent].key > entry.key:
            break
        entries[hole] = entries[parent]
        positions[entries[hole].item] = hole
        hole = parent

    while 2 * hole + 1 < length:
        child = 2 * hole + 1
        if child + 1 < length:
            # The comparison is added as 0 or 1, since a branch on it could not be predicted.
            child += entries[child + 1].key > entries[child].key
        if entries[child].key <= entry.key:
            break
        entries[hole] = entries[child]
        positions[entries[hole].item] = hole
        hole = child

    entries[hole] = entry
    positions[entry.item] = hole
