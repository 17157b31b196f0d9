/* Swap costs as dot products with a permuted copy of b, for symmetric data.
 *
 * With D[i][j] = b[p[i]][p[j]], swapping facilities r and s changes the cost by
 *
 *     sum over j of (a[r][j] - a[s][j]) (D[s][j] - D[r][j])  +  2 a[r][s] D[r][s]  +  the change in the linear term.
 *
 * The second part cancels what j = r and j = s put into the sum. A cost takes O(n), where the field takes O(1), but
 * making a swap takes only O(n) too. So this beats the field when a large share of the swaps that are tried is made.
 */
#define PERMUTED_ROW(state, i) ((DATA *)(state)->b_permuted + (size_t)(i) * (state)->data_stride)

/* Fill D from the permutation. */
LOOP void NAME(direct_load)(qap_state *state)
{
    for (int i = 0; i < state->n; i++) {
        const DATA *distances = B_ROW(state, 0, state->p[i]);
        DATA *restrict row = PERMUTED_ROW(state, i);
        const int n = state->n;
        for (int j = 0; j < n; j++)
            row[j] = distances[state->p[j]];
    }
}

/* Swap facilities r and s, in D and in the permutation. */
LOOP void NAME(direct_swap)(qap_state *state, int r, int s)
{
    const size_t n = state->n;
    const size_t stride = state->data_stride;
    DATA *row_r = PERMUTED_ROW(state, r);
    DATA *row_s = PERMUTED_ROW(state, s);
    DATA *row = state->b_permuted;
    const DATA mutual_distance = row_r[s];

    for (size_t v = 0; v < stride * sizeof(DATA) / sizeof(data_vector); v++) {
        const data_vector of_r = ((data_vector *)row_r)[v];
        ((data_vector *)row_r)[v] = ((data_vector *)row_s)[v];
        ((data_vector *)row_s)[v] = of_r;
    }
    row_s[s] = 0;
    row_r[r] = 0;
    row_s[r] = mutual_distance;
    row_r[s] = mutual_distance;

    /* D is symmetric, so the two columns are copies of the two rows. */
#pragma GCC unroll 4
    for (size_t i = 0; i < n; i++, row += stride) {
        row[r] = row_r[i];
        row[s] = row_s[i];
    }
    exchange_locations(state, r, s);
}

/* Return the change in cost if r and s are swapped. A row has so many `vectors`. */
INLINE int64_t NAME(direct_change)(const qap_state *state, int r, int s, const int vectors)
{
    const data_vector *flows_r = (const data_vector *)A_ROW(state, 0, r);
    const data_vector *distances_r = (const data_vector *)PERMUTED_ROW(state, r);
    const data_vector *flows_s = (const data_vector *)A_ROW(state, 0, s);
    const data_vector *distances_s = (const data_vector *)PERMUTED_ROW(state, s);
    wide_vector sums = {0};
    FOR_UNROLLED(v, vectors)
        sums += NAME(partial_dot)(flows_r[v] - flows_s[v], distances_s[v] - distances_r[v]);

    WIDE change = NAME(lane_sum)(sums) + 2 * (WIDE)A_ROW(state, 0, r)[s] * PERMUTED_ROW(state, r)[s];
    if (state->linear) {
        const int k = state->p[r];
        const int l = state->p[s];
        const FIELD *linear_r = LINEAR_ROW(state, r);
        const FIELD *linear_s = LINEAR_ROW(state, s);
        change += (WIDE)linear_r[l] - linear_r[k] + linear_s[k] - linear_s[l];
    }
    return (int64_t)change;
}

INLINE int NAME(scan_with_length)(const qap_state *state, int r, int from, const float *limits, double scale,
                                  int64_t *change, const int vectors)
{
    int s = from;
    for (; s < state->n; s++) {
        const int64_t found = NAME(direct_change)(state, r, s, vectors);
        if ((float)found < (float)scale * limits[s]) {
            *change = found;
            break;
        }
    }
    return s;
}

/* Return the first facility s >= from whose swap with r changes the cost by less than scale * limits[s], and set
 * `change`. Return n if there is none. */
LOOP int NAME(direct_scan)(const qap_state *state, int r, int from, const float *limits, double scale, int64_t *change)
{
    const int vectors = (state->n + DATA_LANES - 1) / DATA_LANES;

    /* Short rows of paired data get copies of the loop in which the dot product is unrolled whole. */
#define CASE_OF_LENGTH(length) \
    case length:               \
        return NAME(scan_with_length)(state, r, from, limits, scale, change, length)
    if (IS_PAIRED) {
        switch (vectors) {
            CASE_OF_LENGTH(1);
            CASE_OF_LENGTH(2);
            CASE_OF_LENGTH(3);
            CASE_OF_LENGTH(4);
            CASE_OF_LENGTH(5);
        }
    }
#undef CASE_OF_LENGTH
    return NAME(scan_with_length)(state, r, from, limits, scale, change, vectors);
}
