/* The pass over the 16-bit delta matrix, which takes (u[i] - u[j]) (v[i] - v[j]) off every cell and finds the least.
 *
 * It takes as many rows of a strip at once as the path's longest vector holds. The including file describes such a
 * *tall* vector:
 *
 *   TALL_ROWS             the rows in it
 *   IN_EACH_ROW(x)        a tall vector with the row x in each of its rows
 *   LEAST_OF_ROWS(x)      a row with the least of each column
 *   ROW_FACTORS(twice)    a tall vector whose row i has the pair twice[i] throughout
 *   TALL_PRODUCT(x, y)    SCALED_PRODUCT for tall vectors
 *   TALL_MINIMUM(x, y)    MINIMUM for tall vectors
 *
 * A *block* is LANES rows of a strip, and has the number MOST_STRIPS * strip + first row / LANES.
 */

typedef int16_t tall __attribute__((vector_size(32 * TALL_ROWS), aligned(32)));

/* For each lane, the least cell that the pass has met in it, and the number of the first block that has that cell. */
typedef struct {
    shorts least;
    shorts blocks;
} lane_minima;

/* Take the least cells of a block into account. */
INLINE void note_block(lane_minima *minima, shorts least, size_t t, size_t first_row)
{
    const __m256i block = _mm256_set1_epi16(t * MOST_STRIPS + first_row / LANES);
    const __m256i is_less = (__m256i)(least < minima->least);
    minima->blocks = (shorts)_mm256_blendv_epi8((__m256i)minima->blocks, block, is_less);
    minima->least = MINIMUM(minima->least, least);
}

/* Update so many rows from first_row on, in `width` strips from t on. Two strips at once share the loads of the rows'
 * factors, so the width is 2 wherever it can be, and otherwise 1. */
INLINE void update_blocks(const qap_state *state, lane_minima *minima, const shorts *u, const shorts *v, size_t t,
                          size_t first_row, const size_t rows, const int width)
{
    const int32_t *u_twice = state->rounded->u_twice + first_row;
    const int32_t *v_twice = state->rounded->v_twice + first_row;
    const shorts lane_numbers = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
    shorts *const cells[2] = {strip(state, t) + first_row, strip(state, t + 1) + first_row};
    const tall u_j[2] = {(tall)IN_EACH_ROW(u[t]), (tall)IN_EACH_ROW(u[t + width - 1])};
    const tall v_j[2] = {(tall)IN_EACH_ROW(v[t]), (tall)IN_EACH_ROW(v[t + width - 1])};

    tall tall_least[2] = {{0}, {0}};
#pragma GCC unroll 16
    for (size_t i = 0; i + TALL_ROWS <= rows; i += TALL_ROWS) {
        const tall u_i = (tall)ROW_FACTORS(u_twice + i);
        const tall v_i = (tall)ROW_FACTORS(v_twice + i);
#pragma GCC unroll 2
        for (int k = 0; k < width; k++) {
            const tall product = (tall)TALL_PRODUCT(u_i - u_j[k], v_i - v_j[k]);
            const tall updated = *(tall *)(cells[k] + i) - product;
            *(tall *)(cells[k] + i) = updated;
            tall_least[k] = (tall)TALL_MINIMUM(tall_least[k], updated);
        }
    }

#pragma GCC unroll 2
    for (int k = 0; k < width; k++) {
        shorts least = (shorts)LEAST_OF_ROWS(tall_least[k]);
        if (rows % TALL_ROWS != 0) {
            /* The last row did not fill a tall vector. */
            const shorts u_i = BROADCAST((int16_t)u_twice[rows - 1]);
            const shorts v_i = BROADCAST((int16_t)v_twice[rows - 1]);
            const shorts product = SCALED_PRODUCT(u_i - u[t + k], v_i - v[t + k]);
            cells[k][rows - 1] -= product;
            least = MINIMUM(least, cells[k][rows - 1]);
        }
        /* In the last strip, the columns from n on are padding. */
        if (rows < LANES && (t + k) * LANES == first_row)
            least &= lane_numbers < BROADCAST(rows);
        note_block(minima, least, t + k, first_row);
    }
}

/* Update every cell, and return the minima. */
INLINE lane_minima update_cells(const qap_state *state, const shorts *u, const shorts *v, const size_t strips)
{
    const qap_state unaliased = *state; /* no store can reach a copy, so its members stay in registers */
    const size_t full_blocks = (unsigned)state->n / LANES;
    const size_t last_rows = (unsigned)state->n % LANES;
    lane_minima minima = {{0}, {0}};

    for (size_t t = 0; t < full_blocks; t += 2) {
        /* Strip t + 1 starts one block further down. */
        update_blocks(&unaliased, &minima, u, v, t, t * LANES, LANES, 1);
        for (size_t block = t + 1; block < full_blocks; block++)
            update_blocks(&unaliased, &minima, u, v, t, block * LANES, LANES, 2);
    }
    for (size_t t = 0; last_rows != 0 && t + 1 < strips; t += 2)
        update_blocks(&unaliased, &minima, u, v, t, full_blocks * LANES, last_rows, 2);
    if (last_rows != 0 && strips % 2 != 0)
        update_blocks(&unaliased, &minima, u, v, strips - 1, full_blocks * LANES, last_rows, 1);
    return minima;
}

INLINE int16_t least_lane(shorts x)
{
    const __m128i half = _mm_min_epi16(((const __m128i *)&x)[0], ((const __m128i *)&x)[1]);
    /* The instruction is for unsigned lanes. Flipping the sign bits turns the signed order into that one. */
    const __m128i flipped = half ^ _mm_set1_epi16(INT16_MIN);
    return (int16_t)_mm_cvtsi128_si32(_mm_minpos_epu16(flipped)) ^ INT16_MIN;
}

/* Return the first of the LANES rows from first_row on in which the column has this value. */
INLINE unsigned row_with(const qap_state *state, int16_t value, unsigned first_row, unsigned column)
{
    /* A bit for each row, since the end of a search could not be predicted. */
    const int16_t *cells = cell(state, first_row, column);
    unsigned matches = 0;
#pragma GCC unroll 16
    for (int i = LANES - 1; i >= 0; i--)
        matches = 2 * matches + (cells[i * LANES] == value);
    return first_row + __builtin_ctz(matches);
}

/* Update every cell, and return the allowed swap with the least one, with its exact cost. If that cell is too far from
 * the cost, mark the matrix as stale. */
INLINE qap_swap update_and_choose(qap_state *state, const shorts *u, const shorts *v, const size_t strips)
{
    qap_rounded *rounded = state->rounded;
    const lane_minima minima = update_cells(state, u, v, strips);
    const shorts least = minima.least;
    const shorts blocks = minima.blocks;
    const int16_t best = least_lane(least);
    if (best >= 0)
        return (qap_swap){-1, -1, 0};

    /* The mask has two bits for each lane. */
    const unsigned lane = __builtin_ctz(_mm256_movemask_epi8((__m256i)(least == best))) / 2;
    const unsigned block = blocks[lane];
    const unsigned j = block / MOST_STRIPS * LANES + lane;
    const unsigned i = row_with(state, best, block % MOST_STRIPS * LANES, j);

    const float drift = prepare_swap(state, MIN(i, j), MAX(i, j), strips) - units_of(best) * rounded->unit;
    rounded->is_stale = drift > rounded->tolerance || -drift > rounded->tolerance;
    return rounded->prepared;
}
