# Partial sorting, in linear time on average.
#
# The two selections leave equal keys in different orders. The result for a seed depends on that order, so neither
# can take the place of the other.


# One way to extend a partial solution, the parent: its next facility goes to that location.
cdef struct Branch:
    float cost
    int parent
    int location


cdef inline branch_array(n):
    """Return an array that a view of the type Branch[::1] can take."""
    import numpy as np

    return np.zeros(n, [("cost", np.float32), ("parent", np.intc), ("location", np.intc)])


cdef inline float keep_cheapest(Branch *branches, int count, int kept) noexcept nogil:
    """Move the `kept` cheapest branches to the front, and return the highest cost among them.

    This is Hoare's selection, FIND (1961).
    """
    cdef int last_kept = kept - 1
    cdef int low = 0
    cdef int high = count - 1
    cdef int i, j
    cdef float pivot
    cdef Branch displaced
    while low < high:
        pivot = branches[last_kept].cost
        i = low
        j = high
        while i <= j:
            while branches[i].cost < pivot:
                i += 1
            while branches[j].cost > pivot:
                j -= 1
            if i <= j:
                displaced = branches[i]
                branches[i] = branches[j]
                branches[j] = displaced
                i += 1
                j -= 1

        # Nothing up to j costs more than the pivot now, and nothing from i on costs less.
        if j < last_kept:
            low = i
        if i > last_kept:
            high = j
    return branches[last_kept].cost


# An item with the key by which it is ranked.
cdef struct Keyed:
    float key
    int item


cdef inline keyed_array(n):
    """Return an uninitialised array that a view of the type Keyed[::1] can take."""
    import numpy as np

    return np.empty(n, [("key", np.float32), ("item", np.intc)])


cdef inline void exchange_keyed(Keyed *items, int i, int j) noexcept nogil:
    cdef Keyed displaced = items[i]
    items[i] = items[j]
    items[j] = displaced


cdef inline int select(Keyed *items, int count, int wanted, int *ties_end) noexcept nogil:
    """Order the items into those below, at and above the key that a sort would put at the position `wanted`.

    Returns the position at which the items with that key begin, and sets `ties_end` to the one after their last.
    This is quickselect with a three-way partition.
    """
    cdef int low = 0
    cdef int high = count
    cdef int i, smaller_end, equal_end
    cdef float pivot
    cdef unsigned int draw = count
    while True:
        # The pivots come from the linear congruential generator of Numerical Recipes, without its weak low bits.
        draw = draw * 1664525 + 1013904223
        pivot = items[low + (draw >> 8) % (high - low)].key

        # Each pass adds a comparison's result instead of branching on it. Two such passes are quicker than one
        # whose branches the processor cannot predict.
        smaller_end = low
        for i in range(low, high):
            exchange_keyed(items, i, smaller_end)
            smaller_end += items[smaller_end].key < pivot
        if wanted < smaller_end:
            high = smaller_end
            continue

        equal_end = smaller_end
        for i in range(smaller_end, high):
            exchange_keyed(items, i, equal_end)
            equal_end += not items[equal_end].key > pivot
        if wanted < equal_end:
            ties_end[0] = equal_end
            return smaller_end
        low = equal_end
