/* The weighted sum of a matrix's rows:  sums[k] += sum over j of weights[j] matrix[j][k].
 *
 * The matrix comes packed. A *group* is the rows that share a lane of WIDE: four rows of bytes, two of paired data, and
 * otherwise one. Lane k of a group holds entry k of each of its rows. The group's weights, being neighbours in memory,
 * fill one WIDE in the same way. So one instruction multiplies and adds a whole group.
 */

/* Return in each lane the sum of its packed entries times their weights. */
INLINE wide_vector NAME(weighted_group)(wide_vector packed, WIDE weights, const int in_bytes)
{
#if IS_PAIRED && defined(BYTE_PRODUCTS)
    if (in_bytes)
        return (wide_vector)BYTE_PRODUCTS(packed, BROADCAST(wide_vector, weights));
#else
    (void)in_bytes;
#endif
#if IS_PAIRED
    return (wide_vector)PAIR_PRODUCTS(packed, BROADCAST(wide_vector, weights));
#else
    return packed * weights;
#endif
}

/* Add up all groups in a strip of columns that is `vectors` wide. The sums stay in registers meanwhile. */
INLINE void NAME(combine_strip)(wide_vector *sums, const wide_vector *strip, int stride, const WIDE *weights,
                                int groups, const int vectors, const int in_bytes)
{
    wide_vector in_registers[MOST_IN_REGISTERS];
    FOR_UNROLLED(v, vectors)
        in_registers[v] = sums[v];
    for (ptrdiff_t group = 0; group < groups; group++) {
        FOR_UNROLLED(v, vectors)
            in_registers[v] += NAME(weighted_group)(strip[v], weights[group], in_bytes);
        strip += stride;
    }
    FOR_UNROLLED(v, vectors)
        sums[v] = in_registers[v];
}

/* Cover the columns with strips of MOST_IN_REGISTERS vectors, and one narrower strip for the rest. */
INLINE void NAME(combine_strips)(const qap_state *state, WIDE *sums, const void *packed, const void *weights,
                                 const int in_bytes)
{
    int rows_in_group = sizeof(WIDE) / sizeof(DATA);
    if (in_bytes)
        rows_in_group = sizeof(WIDE);
    const int groups = (state->n + rows_in_group - 1) / rows_in_group;
    const int vectors = (state->n + WIDE_LANES - 1) / WIDE_LANES;
    const int stride = state->delta_stride / WIDE_LANES;

    /* A strip's width must be a constant, so each width has its own loop. */
    int v = 0;
#define STRIPS_OF(width)                                                                                       \
    for (; v + width <= vectors; v += width)                                                                   \
        NAME(combine_strip)((wide_vector *)sums + v, (const wide_vector *)packed + v, stride, weights, groups, \
                            width, in_bytes)
    STRIPS_OF(8);
    STRIPS_OF(7);
    STRIPS_OF(6);
    STRIPS_OF(5);
    STRIPS_OF(4);
    STRIPS_OF(3);
    STRIPS_OF(2);
    STRIPS_OF(1);
#undef STRIPS_OF
}

/* Add the weighted rows of a packed matrix of DATA to the sums. */
LOOP void NAME(combine)(const qap_state *state, WIDE *sums, const void *packed, const DATA *weights)
{
    NAME(combine_strips)(state, sums, packed, weights, 0);
}

#if IS_PAIRED && defined(BYTE_PRODUCTS)
/* Add the rows of a packed matrix of uint8, with weights of int8, to the sums. */
LOOP void NAME(combine_bytes)(const qap_state *state, WIDE *sums, const void *packed, const void *weights)
{
    NAME(combine_strips)(state, sums, packed, weights, 1);
}
#endif
