/* The field G: what facility i would cost at location k, with the facilities that are placed staying where they are.
 *
 *     G[i][k] = linear[i][k] + sum over terms t and placed facilities j of a[t][j][i] b[t][p[j]][k]
 *
 * Placing a facility, or swapping two, adds one outer product for each term.
 */

/* Set the field to that of an empty assignment, which is the linear term. */
LOOP void NAME(field_clear)(qap_state *state)
{
    const size_t bytes = sizeof(FIELD) * state->n * state->field_stride;
    if (state->linear)
        memcpy(state->field, state->linear, bytes);
    else
        memset(state->field, 0, bytes);
}

/* Return factor * x, where the lanes of x fit DATA. */
INLINE field_vector NAME(scaled)(field_vector x, DATA factor)
{
#if IS_PAIRED
    if (sizeof(FIELD) == sizeof(WIDE)) {
        /* A product of 16-bit halves is quicker than one of 32 bits. The factor's upper half is zero, so that of x
         * drops out. The copies are casts that also compile where the two types differ in size. */
        const field_vector in_low_half = BROADCAST(field_vector, (FIELD)(uint16_t)factor);
        wide_vector wide_x;
        wide_vector wide_factor;
        memcpy(&wide_x, &x, sizeof x);
        memcpy(&wide_factor, &in_low_half, sizeof x);
        wide_x = (wide_vector)PAIR_PRODUCTS(wide_x, wide_factor);
        memcpy(&x, &wide_x, sizeof x);
        return x;
    }
#endif
    return x * (FIELD)factor;
}

/* Add factors[i] * pattern to each listed row i of the field. */
INLINE void NAME(add_to_rows)(qap_state *state, const qap_index *rows, int count, const DATA *factors,
                              const field_vector *pattern, const int vectors, const int fits_registers)
{
    field_vector in_registers[MOST_IN_REGISTERS];
    field_vector *field = state->field;
    const size_t stride = state->field_stride / FIELD_LANES;
    if (fits_registers) {
        FOR_UNROLLED(v, vectors)
            in_registers[v] = pattern[v];
        pattern = in_registers;
    }
    for (int listed = 0; listed < count; listed++) {
        field_vector *row = field + rows[listed] * stride;
        const DATA factor = factors[rows[listed]];
        FOR_UNROLLED(v, vectors)
            row[v] += NAME(scaled)(pattern[v], factor);
    }
}

/* List the positions of the factors that are not zero, and return their number. */
INLINE size_t NAME(list_nonzero)(const qap_state *state, const DATA *factors, qap_index *positions)
{
    size_t count = 0;
    if (state->a_is_sparse) {
        for (int first = 0; first < state->n; first += WORD_BITS)
            for (uint64_t bits = NAME(nonzero_bits)(state, factors, first); bits; bits &= bits - 1)
                positions[count++] = (qap_index)(first + __builtin_ctzll(bits));
    } else {
        /* Every position is written, and kept only if the count moves on. A branch here would be hard to predict. */
        const size_t n = state->n;
#pragma GCC unroll 4
        for (size_t i = 0; i < n; i++) {
            positions[count] = (qap_index)i;
            count += factors[i] != 0;
        }
    }
    return count;
}

/* Add factors[i] * pattern[k] to each G[i][k]. Return the number of rows that change; SCRATCH_INDICES lists them. */
LOOP int NAME(add_outer_product)(qap_state *state, const DATA *factors, const DATA *pattern)
{
    qap_index *rows = SCRATCH(state, qap_index, SCRATCH_INDICES);
    const size_t count = NAME(list_nonzero)(state, factors, rows);

    const int vectors = (state->n + FIELD_LANES - 1) / FIELD_LANES;
    field_vector *widened = SCRATCH(state, field_vector, SCRATCH_PATTERN);
    for (int v = 0; v < vectors; v++)
        widened[v] = WIDENED(field_vector, pattern, v);

    /* A pattern can stay in registers only if its length is a constant. */
#define CASE_OF_LENGTH(length)                                              \
    case length:                                                            \
        NAME(add_to_rows)(state, rows, count, factors, widened, length, 1); \
        break
    switch (vectors) {
        CASE_OF_LENGTH(1);
        CASE_OF_LENGTH(2);
        CASE_OF_LENGTH(3);
        CASE_OF_LENGTH(4);
        CASE_OF_LENGTH(5);
        CASE_OF_LENGTH(6);
        CASE_OF_LENGTH(7);
        CASE_OF_LENGTH(8);
    default:
        NAME(add_to_rows)(state, rows, count, factors, widened, vectors, 0);
    }
#undef CASE_OF_LENGTH
    return count;
}

/* Add a newly placed facility to the field:  G[i][k] += a[facility][i] b[location][k]. */
LOOP void NAME(field_assign)(qap_state *state, int facility, int location)
{
    for (int term = 0; term < state->terms; term++)
        NAME(add_outer_product)(state, A_ROW(state, term, facility), B_ROW(state, term, location));
}

/* Update one term of the field for a swap of r and s:  G[i][k] += (a[r][i] - a[s][i]) (b[p[s]][k] - b[p[r]][k]).
 * Return the number of rows that change, as add_outer_product does. */
INLINE int NAME(swap_in_term)(qap_state *state, int term, int r, int s)
{
    DATA *factors = SCRATCH(state, DATA, SCRATCH_FIRST);
    DATA *pattern = SCRATCH(state, DATA, SCRATCH_SECOND);
    NAME(subtract_rows)(state, factors, A_ROW(state, term, r), A_ROW(state, term, s));
    NAME(subtract_rows)(state, pattern, B_ROW(state, term, state->p[s]), B_ROW(state, term, state->p[r]));
    return NAME(add_outer_product)(state, factors, pattern);
}

/* Swap facilities r and s, in the field and in the permutation. */
LOOP void NAME(field_swap)(qap_state *state, int r, int s)
{
    for (int term = 0; term < state->terms; term++)
        NAME(swap_in_term)(state, term, r, s);
    exchange_locations(state, r, s);
}

/* Compute a facility's row of the field from its definition, with every facility placed. */
LOOP void NAME(field_rebuild_row)(qap_state *state, int facility)
{
    DATA *flows_by_location = SCRATCH(state, DATA, SCRATCH_FIRST);
    WIDE *sums = SCRATCH(state, WIDE, SCRATCH_SECOND);
    const qap_index *p = state->p;
    const int n = state->n;

    memset(sums, 0, sizeof(WIDE) * state->delta_stride);
    for (int term = 0; term < state->terms; term++) {
        /* A column of one term is a row of the other. */
        const DATA *flows = A_ROW(state, state->terms - 1 - term, facility);
        /* Real sums depend on their order, so real data is always added in the order of the locations. */
        if (state->a_is_sparse && !IS_REAL) {
            for (int first = 0; first < n; first += WORD_BITS) {
                for (uint64_t bits = NAME(nonzero_bits)(state, flows, first); bits; bits &= bits - 1) {
                    const int j = first + __builtin_ctzll(bits);
                    NAME(add_row)(state, sums, B_ROW(state, term, p[j]), flows[j]);
                }
            }
        } else {
#pragma GCC unroll 4
            for (int j = 0; j < n; j++)
                flows_by_location[p[j]] = flows[j];
            NAME(combine)(state, sums, state->b_packed[term], flows_by_location);
        }
    }

    typedef VECTOR_OF(FIELD, WIDE_LANES) narrowed_vector;
    FIELD *restrict row = FIELD_ROW(state, facility);
    for (int v = 0; v * WIDE_LANES < n; v++)
        ((narrowed_vector *)row)[v] = __builtin_convertvector(((wide_vector *)sums)[v], narrowed_vector);
    if (state->linear)
        for (int k = 0; k < n; k++)
            row[k] += LINEAR_ROW(state, facility)[k];
}

/* Set `costs` to the row of the field that a facility would have if only the `others` were placed, each j of them at
 * locations[j]. The state's own field is neither read nor changed. */
LOOP void NAME(partial_row)(qap_state *state, int facility, const qap_index *others, const qap_index *locations,
                            int count, float *costs)
{
    WIDE *sums = SCRATCH(state, WIDE, SCRATCH_SECOND);
    for (int v = 0; v * WIDE_LANES < state->n; v++)
        ((wide_vector *)sums)[v] = (wide_vector){0};
    if (state->linear)
        for (int k = 0; k < state->n; k++)
            sums[k] = LINEAR_ROW(state, facility)[k];

    for (int term = 0; term < state->terms; term++)
        for (const qap_index *other = others; other < others + count; other++)
            NAME(add_row)(state, sums, B_ROW(state, term, locations[*other]), A_ROW(state, term, *other)[facility]);

    typedef VECTOR_OF(float, WIDE_LANES) __attribute__((aligned(4))) unaligned_vector;
    for (int v = 0; v * WIDE_LANES < state->n; v++)
        ((unaligned_vector *)costs)[v] = __builtin_convertvector(((wide_vector *)sums)[v], unaligned_vector);
}

/* Return G[facility][location], rounded down. */
LOOP int64_t NAME(field_value)(const qap_state *state, int facility, int location)
{
#if IS_REAL
    return (int64_t)floor(FIELD_ROW(state, facility)[location]);
#else
    return FIELD_ROW(state, facility)[location];
#endif
}

/* Count the cells in `size` listed rows and as many columns whose field_value is below `value`, and equal to it. */
LOOP void NAME(field_count)(qap_state *state, int64_t value, const qap_index *rows, const qap_index *columns, int size,
                            int64_t *below, int64_t *equal)
{
    /* Whole rows are compared with two rows of limits. A column that is not listed gets a limit that no cell is under:
     * the least integer of the size of FIELD. */
    const FIELD lowest = (FIELD)(INT64_MIN >> (64 - 8 * sizeof(FIELD)));
    FIELD *low = SCRATCH(state, FIELD, SCRATCH_FIRST);
    FIELD *high = SCRATCH(state, FIELD, SCRATCH_SECOND);
    const int stride = state->field_stride;
    for (int k = 0; k < stride; k++) {
        high[k] = lowest;
        low[k] = lowest;
    }
    for (int listed = 0; listed < size; listed++) {
        low[columns[listed]] = (FIELD)value;
        high[columns[listed]] = (FIELD)(value + 1);
    }

    const int vectors = (state->n + FIELD_LANES - 1) / FIELD_LANES;
    const int batch = INT16_MAX / vectors; /* the rows whose hits a lane of 16 bits can count */
    int64_t under_low = 0;
    int64_t under_high = 0;
    for (int first = 0; first < size; first += batch) {
        field_mask low_hits = {0};
        field_mask high_hits = {0};
        for (int listed = first; listed < size && listed < first + batch; listed++) {
            const field_vector *row = (const field_vector *)FIELD_ROW(state, rows[listed]);
            for (int v = 0; v < vectors; v++) {
                /* A comparison that holds is -1. */
                low_hits -= (field_mask)(row[v] < ((const field_vector *)low)[v]);
                high_hits -= (field_mask)(row[v] < ((const field_vector *)high)[v]);
            }
        }
        for (int lane = 0; lane < FIELD_LANES; lane++) {
            under_low += low_hits[lane];
            under_high += high_hits[lane];
        }
    }
    *below = under_low;
    *equal = under_high - under_low;
}
