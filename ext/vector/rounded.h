/* The delta matrix in 16 bits, for symmetric problems whose entries fit bytes.
 *
 * A vector holds twice as many of its cells as of those in delta_matrix.h. They are rounded to a *unit* of
 * 32768 / (a_scale b_scale), and only choose the moves: the cost of the chosen one is computed exactly. Where the costs
 * need no rounding to fit, the cells are exact too.
 *
 * For a swap of r and s, let  u[i] = a[r][i] - a[s][i]  and  v[j] = b[p[s]][p[j]] - b[p[r]][p[j]].  These are the
 * formulas of delta_update.h with the diagonal taken into the cells:
 *
 *     every cell(i, j) loses  (u[i] - u[j]) (v[i] - v[j]),
 *     cell(r, i) also gains   w[i] - w[r] + 2 v[i] a[r][i],
 *     cell(s, i) also loses   w[i] - w[s] + 2 v[i] a[s][i],
 *
 * where  w = a v + (v[s] - v[r]) u + the difference between the linear term's columns p[s] and p[r].
 *
 * The including file defines TARGET, the name ROUNDED_LOOPS of the table, and the macros that rounded_pass.h lists.
 */
#include "rounded_cells.h"
#include "rounded_pass.h"

/* Add the product of a with rounded->v to the sums, in units. */
INLINE void add_a_times_v(const qap_state *state, shorts *sums, const size_t strips)
{
    const qap_rounded *rounded = state->rounded;
    const __m256i *a = (const __m256i *)rounded->a_pairs;
    /* The scale may be 32768, which 16 bits hold only as a negative number. */
    const shorts minus_scale = BROADCAST(-rounded->a_scale * rounded->b_scale);

    /* Eight products are added before they are scaled. That seldom saturates, and if it does, only a cell is wrong. */
    for (const int8_t *v = rounded->v; v < rounded->v + state->n; v += 8) {
        const int16_t *pairs = (const int16_t *)v;
        const __m256i v0 = _mm256_set1_epi16(pairs[0]);
        const __m256i v1 = _mm256_set1_epi16(pairs[1]);
        const __m256i v2 = _mm256_set1_epi16(pairs[2]);
        const __m256i v3 = _mm256_set1_epi16(pairs[3]);
#pragma GCC unroll 16
        for (size_t t = 0; t < strips; t++) {
            const __m256i low = _mm256_adds_epi16(_mm256_maddubs_epi16(a[0], v0), _mm256_maddubs_epi16(a[1], v1));
            const __m256i high = _mm256_adds_epi16(_mm256_maddubs_epi16(a[2], v2), _mm256_maddubs_epi16(a[3], v3));
            sums[t] -= SCALED_PRODUCT(_mm256_adds_epi16(low, high), minus_scale);
            a += 4;
        }
    }
}

/* Return the linear term of each facility at the location of the given one, in units. */
INLINE const shorts *linear_units_at(const qap_state *state, int facility)
{
    return (const shorts *)(state->rounded->linear_units + (size_t)state->p[facility] * state->data_stride);
}

/* Return a swap's exact cost. */
LOOP int64_t rounded_cost(const qap_state *state, int r, int s)
{
    return prepare_swap(state, r, s, strip_count(state));
}

/* Fill the matrix from the permutation, with every swap allowed.
 *
 * With the field G of field.h, the cost of swapping i and j is h[i][j] + h[j][i], where
 * h[i][j] = G[j][p[i]] - G[i][p[i]] + a[i][j] b[p[i]][p[j]].  Each facility i adds its row of h to its cells. */
LOOP void rounded_load(qap_state *state)
{
    qap_rounded *rounded = state->rounded;
    const size_t strips = strip_count(state);
    for (shorts *row = state->deltas; row < strip(state, strips - 1) + state->n; row++)
        *row = BROADCAST(-BAN_OFFSET);
    for (int i = 0; i < state->n; i++)
        rounded->p[i] = (uint8_t)state->p[i];

    for (int i = 0; i < state->n; i++) {
        /* First h[j] = G[j][p[i]], less b_middle times j's flows. That shortfall cancels in h[i][j] + h[j][i]. */
        shorts h[MOST_STRIPS];
        permute_into_v(rounded, distances_from(state, i), strips);
        for (size_t t = 0; t < strips; t++) {
            shorts linear = {0};
            if (rounded->linear)
                linear = linear_units_at(state, i)[t];
            h[t] = linear;
        }
        add_a_times_v(state, h, strips);

        const int16_t own = ((int16_t *)h)[i];
        for (size_t t = 0; t < strips; t++) {
            const shorts distances = (widened(rounded->v, t) + rounded->b_middle) * rounded->b_scale;
            const shorts flows = flows_of(state, i)[t] * rounded->a_scale;
            h[t] += SCALED_PRODUCT(flows, distances) - own;
        }
        add_to_facility(state, i, h);
    }
    rounded->prepared.r = -1;
    rounded->is_stale = 0;
}

/* Ban the swap of r < s, or allow it. */
LOOP qap_ban rounded_ban(qap_state *state, int r, int s, int banned)
{
    const int16_t *own = cell(state, s, r);
    int16_t value = *own;
    if (banned)
        value &= INT16_MAX;
    else
        value |= INT16_MIN;
    set_cells(state, r, s, value);
    return (qap_ban){(int32_t)(own - (int16_t *)state->deltas), (qap_index)r, (qap_index)s};
}

/* Return the listed swap with the least cell. Its change is the cell's, and so only near the true one. */
LOOP qap_swap rounded_best_of(const qap_state *state, const qap_ban *bans, int count)
{
    /* A key has the cell in its upper half and the position in its lower, so that one minimum finds both. */
    const int16_t *cells = state->deltas;
    int least_key = INT32_MAX;
    for (int i = 0; i < count; i++) {
        const int key = (cells[bans[i].cell] & INT16_MAX) << 16 | i;
        least_key = MIN(key, least_key);
    }
    const qap_ban best = bans[least_key & 0xffff];
    return (qap_swap){best.r, best.s, (int64_t)(units_of(least_key >> 16) * state->rounded->unit)};
}

/* Return the best allowed swap, by a pass in which u is zero, and which so changes no cell. */
LOOP qap_swap rounded_best(qap_state *state)
{
    static const shorts zeros[MOST_STRIPS];
    memset(state->rounded->u_twice, 0, sizeof state->rounded->u_twice);
    return update_and_choose(state, zeros, zeros, strip_count(state));
}

/* Store each lane of x in both halves of an int32. The pass can then broadcast it by a load alone. */
INLINE void store_twice(int32_t *out, shorts x)
{
    /* Unpacking works within each half of a vector, so the middle quarters change places first. */
    const __m256i crossed = _mm256_permute4x64_epi64((__m256i)x, _MM_SHUFFLE(3, 1, 2, 0));
    ((__m256i *)out)[0] = _mm256_unpacklo_epi16(crossed, crossed);
    ((__m256i *)out)[1] = _mm256_unpackhi_epi16(crossed, crossed);
}

/* Return the value for the cell of the prepared swap of r and s, such that after the pass it says what swapping back
 * costs. The formulas at the top do not hold for that cell. */
INLINE int16_t cell_of_reverse(const qap_state *state, const qap_rounded *rounded, int r, int s)
{
    /* Since u[s] = -u[r] and v[s] = -v[r], the pass will take off 4 u[r] v[r], rounded as SCALED_PRODUCT does it. */
    const int product = (int16_t)rounded->u_twice[r] * (int16_t)rounded->v_twice[r];
    const int taken_by_pass = (product * 4 + (1 << 14)) >> 15;

    int offset = BAN_OFFSET;
    if (*cell(state, s, r) < 0)
        offset = -BAN_OFFSET;
    const int change_in_units = _mm_cvtss_si32(_mm_set_ss(rounded->prepared.change / rounded->unit));
    return (int16_t)(offset - change_in_units + taken_by_pass);
}

/* Exchange the locations of r and s in both copies of the permutation. */
INLINE void exchange_locations(qap_state *state, qap_rounded *rounded, int r, int s)
{
    const qap_index k = state->p[r];
    const qap_index l = state->p[s];
    state->p[r] = l;
    rounded->p[r] = (uint8_t)l;
    state->p[s] = k;
    rounded->p[s] = (uint8_t)k;
}

/* Swap r < s by the formulas at the top, and return the best allowed swap to follow. */
INLINE qap_swap swap_and_choose(qap_state *state, int r, int s, const size_t strips)
{
    qap_rounded *rounded = state->rounded;
    shorts u[MOST_STRIPS]; /* times a_scale */
    shorts v[MOST_STRIPS]; /* times b_scale */
    shorts w[MOST_STRIPS] = {{0}};
    shorts for_r[MOST_STRIPS];
    shorts for_s[MOST_STRIPS];
    if (rounded->prepared.r != r || rounded->prepared.s != s)
        rounded_cost(state, r, s); /* for the v that it leaves */

    const shorts v_s_less_v_r = BROADCAST(-2 * distance_between(state, r, s) * rounded->b_scale);
#pragma GCC unroll 16
    for (size_t t = 0; t < strips; t++) {
        u[t] = (flows_of(state, r)[t] - flows_of(state, s)[t]) * rounded->a_scale;
        v[t] = widened(rounded->v, t) * rounded->b_scale;
        store_twice(rounded->u_twice + t * LANES, u[t]);
        store_twice(rounded->v_twice + t * LANES, v[t]);
        w[t] = SCALED_PRODUCT(u[t], v_s_less_v_r);
        if (rounded->linear)
            w[t] += linear_units_at(state, s)[t] - linear_units_at(state, r)[t];
    }
    add_a_times_v(state, w, strips);

    /* w[r] and w[s] are read from a copy, since an array that is indexed by a variable cannot stay in registers. */
#pragma GCC unroll 16
    for (size_t t = 0; t < strips; t++)
        for_r[t] = w[t];
    const int16_t w_r = ((int16_t *)for_r)[r];
    const int16_t w_s = ((int16_t *)for_r)[s];
#pragma GCC unroll 16
    for (size_t t = 0; t < strips; t++) {
        for_r[t] = w[t] - w_r + SCALED_PRODUCT(v[t] + v[t], flows_of(state, r)[t] * rounded->a_scale);
        for_s[t] = w_s - w[t] - SCALED_PRODUCT(v[t] + v[t], flows_of(state, s)[t] * rounded->a_scale);
    }

    const int16_t reverse = cell_of_reverse(state, rounded, r, s);
    add_to_facility(state, r, for_r);
    add_to_facility(state, s, for_s);
    set_cells(state, r, s, reverse);
    exchange_locations(state, rounded, r, s);
    rounded->prepared.r = -1;
    return update_and_choose(state, u, v, strips);
}

/* Make a swap, and return the best allowed swap to follow it. */
LOOP qap_swap rounded_swap(qap_state *state, int r, int s)
{
    /* Up to n = 128, each number of strips has a copy of the loops in which they are unrolled whole. */
#define CASE_OF_STRIPS(count) \
    case count:               \
        return swap_and_choose(state, r, s, count)
    switch (strip_count(state)) {
        CASE_OF_STRIPS(2);
        CASE_OF_STRIPS(3);
        CASE_OF_STRIPS(4);
        CASE_OF_STRIPS(5);
        CASE_OF_STRIPS(6);
        CASE_OF_STRIPS(7);
        CASE_OF_STRIPS(8);
    default:
        return swap_and_choose(state, r, s, strip_count(state));
    }
#undef CASE_OF_STRIPS
}

const qap_delta_loops ROUNDED_LOOPS = {
    .load = rounded_load,
    .ban = rounded_ban,
    .cost = rounded_cost,
    .best = rounded_best,
    .best_of = rounded_best_of,
    .swap = rounded_swap,
};
