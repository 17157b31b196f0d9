# What an arc of one graph gains by lying on an arc of the other, and sums of such gains by location.
#
# An arc is an index into a graph's links. A link stands at both its ends, and in a directed graph it has a weight for
# each direction.

from ..placement.graph cimport DIRECTED, UNIT, Adjacency, qap_link, weight_back


cdef inline float overlap(const Adjacency *a, int e, const Adjacency *b, int f) noexcept nogil:
    """Return what laying arc e of graph a on arc f of graph b gains: the products of the weights that coincide."""
    cdef float gain = a.links[e].weight * b.links[f].weight
    if a.weights == DIRECTED:
        gain += a.back[e] * b.back[f]
    return gain


cdef inline float crossed_overlap(const Adjacency *a, int e, const Adjacency *b, int f) noexcept nogil:
    """Return what laying arc e on the reverse of arc f gains."""
    cdef float gain = a.links[e].weight * weight_back(b, f)
    if a.weights == DIRECTED:
        gain += a.back[e] * b.links[f].weight
    return gain


# A tally holds a sum for each location, of which few are not zero. Whoever reads a sum sets it back to zero, so that
# clearing the tally never takes O(n).
cdef struct Tally:
    float *sums
    int *touched  # the locations that have been added to
    int count     # the length of `touched`


cdef inline void tally_one(Tally *tally, int location, float amount) noexcept nogil:
    """Add an amount to one location's sum."""
    # The location is always written, and kept only if it is new: a branch on that would be unpredictable.
    tally.touched[tally.count] = location
    tally.count += tally.sums[location] == 0
    tally.sums[location] += amount


cdef inline void tally_candidate(Tally *tally, int location) noexcept nogil:
    """List a location, by an amount that marks it as touched and is too small to change a comparison."""
    tally_one(tally, location, 1e-20)


cdef inline void tally_arcs(
    Tally *tally, const Adjacency *graph, int first, int end, const int *locations, float out, float back
) noexcept nogil:
    """Add, for each arc from `first` up to `end`, what an arc with the weights `out` and `back` gains on its reverse.

    The gain is added at the arc's far end or, unless `locations` is NULL, at the far end's entry in it.
    """
    # This is the search's innermost loop: `tally_one` with the tally in local variables, which stay in registers.
    cdef int count = tally.count
    cdef float *sums = tally.sums
    cdef int *touched = tally.touched
    cdef const qap_link *links = graph.links
    cdef float amount = out
    cdef int f, location
    for f in range(first, end):
        location = links[f].other
        if locations != NULL:
            location = locations[location]
        if graph.weights == DIRECTED:
            amount = out * graph.back[f] + back * links[f].weight
        elif graph.weights != UNIT:
            amount = out * links[f].weight
        touched[count] = location
        count += sums[location] == 0
        sums[location] += amount
    tally.count = count
