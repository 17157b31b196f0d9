/* Sweeps of simulated annealing that sift a whole row of the field at once. sweeps.h has the acceptance rule.
 *
 * By swap_costs.h, the cost of swapping facility r at location k with s at l is the sum of two *parts*. That of r is
 *
 *     G[r][l] - G[r][k] + half their mutual cost - (prices[l] - prices[k]),
 *
 * and that of s is its mirror image. If the sum is within a limit, the lesser part is within half the limit. One vector
 * pass over r's row finds the locations where its part is, and only for those is the whole cost computed. A swap counts
 * only from the side of the lesser part. It thus has one chance in a sweep, as has its reverse.
 *
 * The prices cancel in the sum. They take out what makes a location cheap for everyone, which would pass the sieve.
 */
#define LOCATED_ROW(state, heat, i) ((DATA *)(heat)->a_by_location + (size_t)(i) * (state)->data_stride)

/* Return the flow between i and j, summed over the terms. */
INLINE DATA NAME(flow_between)(const qap_state *state, int i, int j)
{
    if (state->terms == 1)
        return A_ROW(state, 0, i)[j];
    return A_ROW(state, 0, i)[j] + A_ROW(state, 1, i)[j];
}

/* Prepare for sweeps from the state's permutation, whose field must be current. */
LOOP void NAME(sieve_load)(qap_state *state, qap_sweep_state *heat)
{
    find_occupants(state, heat);
    if (!heat->a_by_location)
        return;
    for (int i = 0; i < state->n; i++)
        for (int j = 0; j < state->n; j++)
            LOCATED_ROW(state, heat, i)[state->p[j]] = NAME(flow_between)(state, i, j);
}

/* Scale the limits for one part of a swap, which gets half of the whole. */
LOOP void NAME(sieve_set_temperature)(const qap_state *state, qap_sweep_state *heat)
{
    SCALE_LIMITS(state, heat, FIELD, heat->temperature / 2);
}

/* Swap r and s in the field, in a_by_location and in the permutation. */
LOOP void NAME(sieve_swap)(qap_state *state, qap_sweep_state *heat, int r, int s)
{
    const int k = state->p[r];
    const int l = state->p[s];
    for (int term = 0; term < state->terms; term++) {
        const int count = NAME(swap_in_term)(state, term, r, s);
        heat->rows += count;
        if (!heat->a_by_location)
            continue;
        /* Only the facilities whose flows with r and s differ are affected, and those are the rows that changed. */
        const qap_index *changed = SCRATCH(state, qap_index, SCRATCH_INDICES);
        for (const qap_index *i = changed; i < changed + count; i++) {
            LOCATED_ROW(state, heat, *i)[k] = NAME(flow_between)(state, s, *i);
            LOCATED_ROW(state, heat, *i)[l] = NAME(flow_between)(state, r, *i);
        }
    }
    exchange_locations(state, r, s);
}

/* Return the flow between a facility and the occupant of each location. */
INLINE const DATA *NAME(flows_by_location)(qap_state *state, const qap_sweep_state *heat, int facility, const int terms)
{
    if (heat->a_by_location)
        return LOCATED_ROW(state, heat, facility);

    const DATA *flows = A_ROW(state, 0, facility);
    if (terms == 2) {
        const data_vector *outgoing = (const data_vector *)flows;
        const data_vector *incoming = (const data_vector *)A_ROW(state, 1, facility);
        data_vector *both_ways = SCRATCH(state, data_vector, SCRATCH_UNPERMUTED);
        for (int v = 0; v * DATA_LANES < state->n; v++)
            both_ways[v] = outgoing[v] + incoming[v];
        flows = (const DATA *)both_ways;
    }
    DATA *by_location = SCRATCH(state, DATA, SCRATCH_RESULT);
    NAME(permute)(state, by_location, flows, heat->occupant);
    return by_location;
}

/* Return a bit for each of the WORD_BITS locations from `first` on, set if the occupant of k could move there with its
 * own part below the limit. `flows` are the occupant's flows_by_location. */
INLINE uint64_t NAME(sift)(const qap_state *state, const qap_sweep_state *heat, int k, const DATA *flows, const FIELD *limits,
                           int first, const int terms)
{
    typedef FIELD unaligned_vector __attribute__((vector_size(sizeof(field_vector)), aligned(sizeof(FIELD))));
    const FIELD *row = FIELD_ROW(state, heat->occupant[k]);
    const FIELD *prices = heat->prices;
    const FIELD here = row[k] - prices[k];
    const int count = MIN(state->n - first, WORD_BITS);

    uint64_t bits = 0;
    for (int j = 0, v = first / FIELD_LANES; j < count; j += FIELD_LANES, v++) {
        field_vector distances = WIDENED(field_vector, B_ROW(state, 0, k), v);
        if (terms == 2)
            distances += WIDENED(field_vector, B_ROW(state, 1, k), v);
        const field_vector half_mutual = WIDENED(field_vector, flows, v) * distances / (FIELD)terms;
        const field_vector there = ((const field_vector *)row)[v] - ((const field_vector *)prices)[v] + half_mutual;
        const field_vector excess = there - ((const unaligned_vector *)limits)[v] - here;
        bits |= (uint64_t)SIGN_BITS(excess, sizeof(FIELD)) << j;
    }

    const unsigned own_bit = k - first; /* it wraps to a large number if k is before `first` */
    if (own_bit < WORD_BITS)
        bits &= ~(1ULL << own_bit);
    return bits & lowest_bits(count);
}

/* Return whether the swap of r at k with s at l is left to the sweep of l, because s has the lesser part.
 * The mutual cost is in both parts alike. A tie goes to the lower location. */
INLINE int NAME(is_left_to_partner)(const qap_state *state, const FIELD *prices, int r, int k, int s, int l)
{
    const WIDE own_part = (WIDE)FIELD_ROW(state, r)[l] - FIELD_ROW(state, r)[k] - prices[l] + prices[k];
    const WIDE other_part = (WIDE)FIELD_ROW(state, s)[k] - FIELD_ROW(state, s)[l] - prices[k] + prices[l];
    return own_part > other_part || (own_part == other_part && k > l);
}

/* Try the swaps of location k with each other location in turn, and make those that are accepted. */
INLINE void NAME(sweep_location)(qap_state *state, qap_sweep_state *heat, int k, const int terms)
{
    const size_t offset = draw_limit_offset(heat);
    const FIELD *half_limits = (const FIELD *)heat->scaled_limits + offset;
    const FIELD *prices = heat->prices;
    const DATA *flows = NAME(flows_by_location)(state, heat, heat->occupant[k], terms);

    for (int first = 0; first < state->n; first += WORD_BITS) {
        uint64_t candidates = NAME(sift)(state, heat, k, flows, half_limits, first, terms);
        while (candidates) {
            const int bit = __builtin_ctzll(candidates);
            const int l = first + bit;
            const int r = heat->occupant[k];
            const int s = heat->occupant[l];
            const int64_t change = NAME(swap_change)(state, r, s, terms);
            candidates &= candidates - 1;
            heat->candidates++;

            const int is_accepted = (float)change < heat->temperature * heat->limits[offset + l];
            if (!is_accepted || heat->twins_end[r] == heat->twins_end[s])
                continue;
            if (NAME(is_left_to_partner)(state, prices, r, k, s, l))
                continue;
            record_swap(state, heat, r, s, change);
            NAME(sieve_swap)(state, heat, r, s);

            /* Location k has a new occupant, for which the remaining locations are sifted anew. */
            flows = NAME(flows_by_location)(state, heat, s, terms);
            candidates = NAME(sift)(state, heat, k, flows, half_limits, first, terms) & bits_above(bit);
        }
    }
}

/* Sweep the locations from `first` up to `end`. */
LOOP void NAME(sieve_sweep)(qap_state *state, qap_sweep_state *heat, int first, int end)
{
    qap_state unaliased = *state; /* a copy that the stores into the matrices cannot reach */
    for (int k = first; k < end; k++) {
        if (state->terms == 1)
            NAME(sweep_location)(&unaliased, heat, k, 1);
        else
            NAME(sweep_location)(&unaliased, heat, k, 2);
    }
}
