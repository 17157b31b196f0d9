# A binary heap of vertices with the largest key on top, in which a vertex's key can be changed.

from ..state.selection cimport Keyed


cdef struct Heap:
    Keyed *entries  # they count from 1, so the children of entry i are 2i and 2i + 1
    int *positions  # for each vertex, the index of its entry, or 0 if it has none
    int size


cdef inline void heap_store(Heap *heap, int position, Keyed entry) noexcept nogil:
    """Write an entry, and note where its vertex is."""
    heap.entries[position] = entry
    heap.positions[entry.item] = position


cdef inline void heap_sift(Heap *heap, int position, Keyed entry) noexcept nogil:
    """Overwrite a position with an entry, and move that up or down until the heap is in order."""
    while position > 1 and heap.entries[position >> 1].key < entry.key:
        heap_store(heap, position, heap.entries[position >> 1])
        position >>= 1

    cdef int child = 2 * position
    while child <= heap.size:
        if child < heap.size and heap.entries[child + 1].key > heap.entries[child].key:
            child += 1
        if heap.entries[child].key <= entry.key:
            break
        heap_store(heap, position, heap.entries[child])
        position = child
        child = 2 * position
    heap_store(heap, position, entry)


cdef inline void heap_set(Heap *heap, int vertex, float key) noexcept nogil:
    """Add a vertex, or change its key if it is there."""
    cdef int position = heap.positions[vertex]
    if position == 0:
        heap.size += 1
        position = heap.size
    heap_sift(heap, position, Keyed(key, vertex))


cdef inline Keyed heap_pop(Heap *heap) noexcept nogil:
    """Remove and return the entry with the largest key."""
    cdef Keyed top = heap.entries[1]
    cdef Keyed last = heap.entries[heap.size]
    heap.size -= 1
    heap_sift(heap, 1, last)
    heap.positions[top.item] = 0
    return top


cdef inline void heap_clear(Heap *heap) noexcept nogil:
    """Remove all entries."""
    while heap.size > 0:
        heap.positions[heap.entries[heap.size].item] = 0
        heap.size -= 1
