/* Metropolis sweeps that look at a whole row of the field at once.
 *
 * A swap's cost is the sum of what its two facilities pay for their new places, so if it is within a limit, one of
 * them pays at most half the limit. One vector pass over a facility's row finds those places, and only they are priced
 * in full. A swap counts only from the side that pays less: it thus has one chance in a sweep, as has its reverse.
 * The locations' prices cancel in the sum. They take out what makes a place cheap for everyone, which would pass.
 */
#define LOCATED_ROW(i) ((DATA *)h->a_by_location + (size_t)(i) * q->data_stride)
#define LIMIT_COUNT (QAP_LIMIT_OFFSETS + q->n + 64)

INLINE DATA NAME(both_ways)(const qap_state *q, int i, int j)
{
    return q->terms == 1 ? A_ROW(0, i)[j] : A_ROW(0, i)[j] + A_ROW(1, i)[j];
}

INLINE void NAME(find_occupants)(const qap_state *q, qap_heat *h)
{
    for (int i = 0; i < q->n; i++)
        h->occupant[q->p[i]] = (qap_index)i;
}

LOOP void NAME(sieve_load)(qap_state *q, qap_heat *h)
{
    NAME(find_occupants)(q, h);
    if (h->a_by_location)
        for (int i = 0; i < q->n; i++)
            for (int j = 0; j < q->n; j++)
                LOCATED_ROW(i)[q->p[j]] = NAME(both_ways)(q, i, j);
}

/* scaled_limits = the least value of `type` above scale * limits, or a large one. */
#define SCALE_LIMITS(type, scale)                                                                     \
    typedef VECTOR_OF(float, 8) __attribute__((aligned(4))) float_vector;                             \
    typedef VECTOR_OF(WIDE, 8) whole_vector;                                                          \
    typedef VECTOR_OF(type, 8) limit_vector;                                                          \
    const float factor = fminf(scale, ldexpf(1, 8 * sizeof(type) - 6));                               \
    for (int v = 0; v < LIMIT_COUNT / 8; v++)                                                         \
        ((limit_vector *)h->scaled_limits)[v] = __builtin_convertvector(                              \
            __builtin_convertvector(((const float_vector *)h->limits)[v] * factor, whole_vector) + 1, \
            limit_vector)

LOOP void NAME(sieve_temperature)(const qap_state *q, qap_heat *h)
{
    SCALE_LIMITS(FIELD, h->temperature / 2);
}

INLINE size_t NAME(limit_offset)(qap_heat *h)
{
    h->random = h->random * 6364136223846793005ULL + 1442695040888963407ULL;
    return (h->random >> 32) * QAP_LIMIT_OFFSETS >> 32;
}

/* Counts a swap that is about to be made. The best solution is copied only when it is left. */
INLINE void NAME(count_swap)(const qap_state *q, qap_heat *h, int r, int s, int64_t change)
{
    if (change > 0 && h->cost < h->best_cost) {
        h->best_cost = h->cost;
        memcpy(h->best, q->p, q->n * sizeof(qap_index));
    }
    h->cost += change;
    h->moves++;
    h->occupant[q->p[r]] = (qap_index)s;
    h->occupant[q->p[s]] = (qap_index)r;
}

LOOP void NAME(sieve_swap)(qap_state *q, qap_heat *h, int r, int s)
{
    const int k = q->p[r], l = q->p[s];
    for (int t = 0; t < q->terms; t++) {
        const int count = NAME(swap_in_term)(q, t, r, s);
        h->rows += count;
        if (h->a_by_location)
            for (const qap_index *i = CHANGED_ROWS, *end = i + count; i < end; i++) {
                LOCATED_ROW(*i)[k] = NAME(both_ways)(q, s, *i);
                LOCATED_ROW(*i)[l] = NAME(both_ways)(q, r, *i);
            }
    }
    NAME(exchange_locations)(q, r, s);
}

/* The facility's flows to the occupant of each location. */
INLINE const DATA *NAME(located_flows)(qap_state *q, const qap_heat *h, int r, const int terms)
{
    if (h->a_by_location)
        return LOCATED_ROW(r);
    const DATA *flows = A_ROW(0, r);
    if (terms == 2) {
        for (int v = 0; v * DATA_LANES < q->n; v++)
            SCRATCH(data_vector, 9)[v] = ((const data_vector *)flows)[v] + ((const data_vector *)A_ROW(1, r))[v];
        flows = SCRATCH(DATA, 9);
    }
    NAME(permute)(q, SCRATCH(DATA, 10), flows, h->occupant);
    return SCRATCH(DATA, 10);
}

/* A bit for each of the 64 locations from `first` that the occupant of k would move to, for its own part. */
INLINE uint64_t NAME(sift)(const qap_state *q, const qap_heat *h, int k, const DATA *flows, const FIELD *limits,
                           int first, const int terms)
{
    typedef FIELD unaligned __attribute__((vector_size(sizeof(field_vector)), aligned(sizeof(FIELD))));
    const FIELD *row = FIELD_ROW(h->occupant[k]), *prices = h->prices, paid = row[k] - prices[k];
    const int count = q->n - first < 64 ? q->n - first : 64;
    uint64_t bits = 0;
    for (int j = 0, v = first / FIELD_LANES; j < count; j += FIELD_LANES, v++) {
        field_vector distances = WIDENED(field_vector, B_ROW(0, k), v);
        if (terms == 2)
            distances += WIDENED(field_vector, B_ROW(1, k), v);
        const field_vector mutual = WIDENED(field_vector, flows, v) * distances / (FIELD)terms;
        const field_vector excess = ((const field_vector *)row)[v] - ((const field_vector *)prices)[v] + mutual -
                                    ((const unaligned *)limits)[v] - paid;
        bits |= (uint64_t)SIGN_BITS(excess, sizeof(FIELD)) << j;
    }
    if ((unsigned)(k - first) < 64)
        bits &= ~(1ULL << (k - first));
    return bits & ~0ULL >> (64 - count);
}

INLINE void NAME(sieve_location)(qap_state *q, qap_heat *h, int k, const int terms)
{
    const size_t offset = NAME(limit_offset)(h);
    const FIELD *limits = (const FIELD *)h->scaled_limits + offset, *prices = h->prices;
    const DATA *flows = NAME(located_flows)(q, h, h->occupant[k], terms);
    for (int first = 0; first < q->n; first += 64) {
        uint64_t bits = NAME(sift)(q, h, k, flows, limits, first, terms);
        while (bits) {
            const int bit = __builtin_ctzll(bits), l = first + bit, r = h->occupant[k], s = h->occupant[l];
            const int64_t change = NAME(swap_change)(q, r, s, terms);
            bits &= bits - 1;
            h->candidates++;
            if (!((float)change < h->temperature * h->limits[offset + l]) || h->twins_end[r] == h->twins_end[s])
                continue;
            const WIDE own = (WIDE)FIELD_ROW(r)[l] - FIELD_ROW(r)[k] - prices[l] + prices[k];
            const WIDE other = (WIDE)FIELD_ROW(s)[k] - FIELD_ROW(s)[l] - prices[k] + prices[l];
            if (own > other || (own == other && k > l))
                continue;
            NAME(count_swap)(q, h, r, s, change);
            NAME(sieve_swap)(q, h, r, s);
            flows = NAME(located_flows)(q, h, s, terms);
            bits = NAME(sift)(q, h, k, flows, limits, first, terms) & ~1ULL << bit;
        }
    }
}

LOOP void NAME(sieve_sweep)(qap_state *q, qap_heat *h, int first, int end)
{
    qap_state unaliased = *q;
    for (int k = first; k < end; k++)
        if (q->terms == 1)
            NAME(sieve_location)(&unaliased, h, k, 1);
        else
            NAME(sieve_location)(&unaliased, h, k, 2);
}
