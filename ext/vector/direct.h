/* Swap costs as O(n) dot products over a permuted copy of b, so that making a swap is O(n) too.
 * This beats the field when a large share of the swaps tried is made. Symmetric data only.
 */
#define PERMUTED_ROW(i) ((DATA *)q->b_permuted + (size_t)(i) * q->data_stride)

LOOP void NAME(direct_load)(qap_state *q)
{
    for (int i = 0; i < q->n; i++) {
        const DATA *b = B_ROW(0, q->p[i]);
        DATA *restrict row = PERMUTED_ROW(i);
        for (int j = 0, n = q->n; j < n; j++)
            row[j] = b[q->p[j]];
    }
}

LOOP void NAME(direct_swap)(qap_state *q, int r, int s)
{
    const size_t n = q->n, stride = q->data_stride;
    DATA *row_r = PERMUTED_ROW(r), *row_s = PERMUTED_ROW(s), *row = q->b_permuted;
    const DATA mutual = row_r[s];
    for (size_t v = 0; v < stride * sizeof(DATA) / sizeof(data_vector); v++) {
        const data_vector held = ((data_vector *)row_r)[v];
        ((data_vector *)row_r)[v] = ((data_vector *)row_s)[v];
        ((data_vector *)row_s)[v] = held;
    }
    row_r[r] = row_s[s] = 0;
    row_r[s] = row_s[r] = mutual;
#pragma GCC unroll 4
    for (size_t i = 0; i < n; i++, row += stride) {
        row[r] = row_r[i];
        row[s] = row_s[i];
    }
    NAME(exchange_locations)(q, r, s);
}

INLINE int64_t NAME(direct_change)(const qap_state *q, int r, int s, const int vectors)
{
    const data_vector *ar = (const data_vector *)A_ROW(0, r), *br = (const data_vector *)PERMUTED_ROW(r);
    const data_vector *as = (const data_vector *)A_ROW(0, s), *bs = (const data_vector *)PERMUTED_ROW(s);
    wide_vector sums = {0};
    EACH_OF(v, vectors)
        sums += NAME(products)(ar[v] - as[v], bs[v] - br[v]);
    WIDE change = NAME(sum_lanes)(sums) + 2 * (WIDE)A_ROW(0, r)[s] * PERMUTED_ROW(r)[s];
    if (q->linear) {
        const int k = q->p[r], l = q->p[s];
        change += (WIDE)LINEAR_ROW(r)[l] - LINEAR_ROW(r)[k] + LINEAR_ROW(s)[k] - LINEAR_ROW(s)[l];
    }
    return (int64_t)change;
}

INLINE int NAME(direct_scan_of)(const qap_state *q, int r, int s, const float *limits, double scale, int64_t *change,
                                const int vectors)
{
    for (; s < q->n; s++) {
        const int64_t found = NAME(direct_change)(q, r, s, vectors);
        if ((float)found < (float)scale * limits[s]) {
            *change = found;
            break;
        }
    }
    return s;
}

LOOP int NAME(direct_scan)(const qap_state *q, int r, int from, const float *limits, double scale, int64_t *change)
{
    const int vectors = (q->n + DATA_LANES - 1) / DATA_LANES;
#define ROWS_OF(length) case length: return NAME(direct_scan_of)(q, r, from, limits, scale, change, length)
    switch (PAIRED ? vectors : 0) {
        ROWS_OF(1); ROWS_OF(2); ROWS_OF(3); ROWS_OF(4); ROWS_OF(5);
        default: return NAME(direct_scan_of)(q, r, from, limits, scale, change, vectors);
    }
#undef ROWS_OF
}
