from ..placement.graph cimport DIRECTED, UNIT, Adjacency, qap_link, weight_back


cdef struct Tally:
    # Sums by location, of which few are not zero.
    float *sums
    int *touched
    int count


cdef inline float overlap(const Adjacency *a, int e, const Adjacency *b, int f) noexcept nogil:
    """What laying arc e on arc f gains."""
    return a.links[e].weight * b.links[f].weight + (a.back[e] * b.back[f] if a.weights == DIRECTED else 0)


cdef inline void tally_one(Tally *tally, int location, float amount) noexcept nogil:
    tally.touched[tally.count] = location
    tally.count += tally.sums[location] == 0
    tally.sums[location] += amount


cdef inline void tally_arcs(
    Tally *tally, const Adjacency *graph, int first, int end, const int *locations, float out, float back
) noexcept nogil:
    """For each of these arcs, add what an arc that leads the other way, with these weights, would gain on it.

    It is added at the arc's far end, or at that end's entry in `locations`.
    """
    cdef int f, k, count = tally.count
    cdef float *sums = tally.sums
    cdef int *touched = tally.touched
    cdef const qap_link *links = graph.links
    cdef float amount = out
    for f in range(first, end):
        k = links[f].other if locations == NULL else locations[links[f].other]
        if graph.weights != UNIT:
            amount = out * weight_back(graph, f) + (back * graph.links[f].weight if graph.weights == DIRECTED else 0)
        touched[count] = k
        count += sums[k] == 0
        sums[k] += amount
    tally.count = count


cdef inline float crossed_overlap(const Adjacency *a, int e, const Adjacency *b, int f) noexcept nogil:
    """What laying arc e on the reverse of arc f gains."""
    return a.links[e].weight * weight_back(b, f) + (a.back[e] * b.links[f].weight if a.weights == DIRECTED else 0)
