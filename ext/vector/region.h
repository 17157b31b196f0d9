/* A region: the problem of rearranging some facilities among their own locations, while the others stay put.
 *
 * It is a small state of its own. Its matrices are parts of the whole problem's, and the flows to the facilities
 * outside it become its linear term.
 */

/* Fill one of a region's matrices, and its packed copy, with the rows and columns `items` of the whole matrix. */
INLINE void NAME(extract)(const qap_state *region, DATA *part, void *packed, const DATA *whole, size_t whole_stride,
                          const qap_index *items, const int in_bytes)
{
    /* combine.h describes the packing. Data that is wider than 16 bits has no packed copy. */
    const size_t m = region->n;
    size_t rows_in_group = 2;
    if (in_bytes)
        rows_in_group = 4;
    for (size_t i = 0; i < m; i++) {
        const size_t group_start = i / rows_in_group * rows_in_group * region->delta_stride;
        const size_t row_start = group_start + i % rows_in_group;
        for (size_t j = 0; j < m; j++) {
            const DATA entry = whole[items[i] * whole_stride + items[j]];
            part[i * region->data_stride + j] = entry;
            if (in_bytes)
                ((uint8_t *)packed)[row_start + 4 * j] = (uint8_t)entry;
            else if (IS_PAIRED)
                ((DATA *)packed)[row_start + 2 * j] = entry;
        }
    }
}

/* Set costs[k] to what a facility would cost at locations[k], by the linear term and by its flows with the facilities
 * at none of the m listed locations. `outside_flows` is a scratch row whose padding is zero. */
INLINE void NAME(costs_with_outside)(const qap_state *state, int facility, const qap_index *locations, int m,
                                     DATA *outside_flows, FIELD *costs)
{
    for (int k = 0; k < m; k++) {
        FIELD linear = 0;
        if (state->linear)
            linear = LINEAR_ROW(state, facility)[locations[k]];
        costs[k] = linear;
    }
    for (int term = 0; term < state->terms; term++) {
        const DATA *flows = A_ROW(state, term, facility);
        const qap_index *p = state->p;
        const int n = state->n;
#pragma GCC unroll 4
        for (int j = 0; j < n; j++)
            outside_flows[p[j]] = flows[j];
        for (int k = 0; k < m; k++)
            outside_flows[locations[k]] = 0;
        for (int k = 0; k < m; k++)
            costs[k] += (FIELD)NAME(dot)(state, outside_flows, B_ROW(state, term, locations[k]));
    }
}

/* Make `region` the problem of the listed facilities. Its facility i is facilities[i], and its location i is where that
 * facility is now, so it starts from the identity. */
LOOP void NAME(region_load)(qap_state *region, qap_state *state, const qap_index *facilities)
{
    const int m = region->n;
    qap_index *locations = SCRATCH(state, qap_index, SCRATCH_INDICES);
    DATA *outside_flows = SCRATCH(state, DATA, SCRATCH_FIRST);
    for (int i = 0; i < m; i++) {
        locations[i] = state->p[facilities[i]];
        region->p[i] = (qap_index)i;
    }

    for (int term = 0; term < state->terms; term++) {
        NAME(extract)(region, region->a[term], region->a_packed[term], state->a[term], state->data_stride, facilities,
                      region->a_in_bytes);
        NAME(extract)(region, region->b[term], region->b_packed[term], state->b[term], state->data_stride, locations,
                      0);
    }

    memset(outside_flows, 0, sizeof(DATA) * state->data_stride);
    for (int i = 0; i < m; i++) {
        FIELD *linear = (FIELD *)region->linear + (size_t)i * region->field_stride;
        NAME(costs_with_outside)(state, facilities[i], locations, m, outside_flows, linear);
    }
}

/* Add to each shares[j] the cost of the flows between the facility and j, times `sign`. */
LOOP void NAME(add_pair_costs)(const qap_state *state, int facility, double sign, double *shares)
{
    const qap_index *p = state->p;
    for (int term = 0; term < state->terms; term++) {
        const DATA *flows = A_ROW(state, term, facility);
        const DATA *distances = B_ROW(state, term, p[facility]);
        const int n = state->n;
        for (int j = 0; j < n; j++)
            shares[j] += sign * (double)((WIDE)flows[j] * distances[p[j]]);
    }
}
