/* The cells of the 16-bit delta matrix, and the exact cost of a swap. rounded.h explains the method.
 *
 * A cell holds a swap's cost in units, less BAN_OFFSET while the swap is allowed and plus BAN_OFFSET while it is
 * banned. So the sign bit alone says whether it is allowed. Strip t holds the LANES columns from LANES * t on, for the
 * rows from there on. Its first rows form a square, in which each swap has two cells.
 */
#include <stddef.h>
#include <string.h>

#include "avx2_sum.h"
#include "vector.h"

#define LOOP static TARGET
#define INLINE static inline __attribute__((always_inline)) TARGET

typedef int16_t shorts __attribute__((vector_size(32)));
typedef int8_t bytes __attribute__((vector_size(32)));

enum {
    LANES = 16,
    MOST_STRIPS = QAP_MOST_ROUNDED / LANES,
    BAN_OFFSET = 1 << 14,
    NOT_A_SWAP = INT16_MAX, /* in the cells of the diagonal, so that they are never chosen */
};

/* x y / 32768 in each lane, rounded to the nearest. */
#define SCALED_PRODUCT(x, y) ((shorts)_mm256_mulhrs_epi16((__m256i)(x), (__m256i)(y)))
#define MINIMUM(x, y) ((shorts)_mm256_min_epi16((__m256i)(x), (__m256i)(y)))
#define BROADCAST(x) ((shorts)_mm256_set1_epi16(x))
#define MIN(x, y) ((x) < (y) ? (x) : (y))
#define MAX(x, y) ((x) > (y) ? (x) : (y))

INLINE int strip_count(const qap_state *state)
{
    return (state->n + LANES - 1) / LANES;
}

/* Return an address from which row i of strip t is vector i. */
INLINE shorts *strip(const qap_state *state, size_t t)
{
    /* Strip k has padded_n - LANES * k rows. Their sum over k < t, less the LANES * t rows that strip t lacks, is: */
    const int padded_n = (state->n + 3) & ~3;
    return (shorts *)state->deltas + t * (padded_n - LANES / 2 * (t + 1));
}

INLINE int16_t *cell(const qap_state *state, unsigned row, unsigned column)
{
    return (int16_t *)(strip(state, column / LANES) + row) + column % LANES;
}

/* Set the one or two cells of the swap of r < s. */
INLINE void set_cells(const qap_state *state, unsigned r, unsigned s, int16_t value)
{
    /* Where there is only one, it is written twice, which needs no branch. */
    int16_t *second = r / LANES == s / LANES ? cell(state, r, s) : cell(state, s, r);
    int16_t *first = cell(state, s, r);
    *second = value;
    *first = value;
}

/* Return the cost in a cell, in units, whether or not its swap is banned. */
INLINE int16_t units_of(int16_t cell)
{
    return (cell & INT16_MAX) - BAN_OFFSET;
}

/* Add amounts[i] to the cells of the swap of the facility with i, for every i. */
INLINE void add_to_facility(const qap_state *state, unsigned facility, const shorts *amounts)
{
    const size_t own_strip = facility / LANES;
    const size_t n = state->n;
    int16_t *column = cell(state, 0, facility);
    for (size_t t = 0; t <= own_strip; t++)
        strip(state, t)[facility] += amounts[t];

    /* The rows are padded to a multiple of four. */
    for (size_t first = own_strip * LANES; first < n; first += 4) {
#pragma GCC unroll 4
        for (size_t i = first; i < first + 4; i++)
            column[i * LANES] += ((const int16_t *)amounts)[i];
    }
    column[facility * LANES] = NOT_A_SWAP;
}

INLINE const shorts *flows_of(const qap_state *state, size_t facility)
{
    return (const shorts *)((const int16_t *)state->a[0] + facility * state->data_stride);
}

/* Return the distances from a facility's location to each location, less b_middle. */
INLINE const bytes *distances_from(const qap_state *state, size_t facility)
{
    return (const bytes *)(state->rounded->b + (size_t)state->p[facility] * QAP_MOST_ROUNDED);
}

INLINE int16_t distance_between(const qap_state *state, int r, int s)
{
    return ((const int16_t *)state->b[0])[(size_t)state->p[r] * state->data_stride + state->p[s]];
}

/* Return the values of strip t, in 16 bits. */
INLINE shorts widened(const int8_t *values, size_t t)
{
    return (shorts)_mm256_cvtepi8_epi16(((const __m128i *)values)[t]);
}

/* Set rounded->v[j] = row[p[j]].
 *
 * A byte shuffle looks indices up in a table of 16 bytes, and gives zero where an index has its top bit set. Adding
 * 0x70 with saturation sets that bit in all indices but 0 to 15. So each 16 bytes of the row answer only for their
 * own. */
INLINE void permute_into_v(qap_rounded *rounded, const bytes *row, const size_t strips)
{
    for (size_t j = 0; 2 * j < strips; j++) {
        bytes found = {0};
        bytes indices = ((const bytes *)rounded->p)[j];
#pragma GCC unroll 16
        for (size_t t = 0; t < strips; t++) {
            const __m256i table = _mm256_broadcastsi128_si256(((const __m128i *)row)[t]);
            const __m256i within_table = _mm256_adds_epu8((__m256i)indices, _mm256_set1_epi8(0x70));
            found |= (bytes)_mm256_shuffle_epi8(table, within_table);
            indices -= LANES;
        }
        ((bytes *)rounded->v)[j] = found;
    }
}

/* Return the exact change in the linear term if r and s are swapped. */
INLINE int64_t linear_change(const qap_state *state, int r, int s)
{
    if (!state->rounded->linear)
        return 0;
    const int32_t *at_r = state->rounded->linear + (size_t)state->p[r] * state->delta_stride;
    const int32_t *at_s = state->rounded->linear + (size_t)state->p[s] * state->delta_stride;
    return (int64_t)at_s[r] - at_r[r] + at_r[s] - at_s[s];
}

/* Compute v for the swap of r and s, make that the prepared swap, and return its exact cost by direct.h's formula. */
INLINE int64_t prepare_swap(const qap_state *state, int r, int s, const size_t strips)
{
    qap_rounded *rounded = state->rounded;
    bytes difference[MOST_STRIPS / 2];
    for (size_t j = 0; 2 * j < strips; j++)
        difference[j] = distances_from(state, s)[j] - distances_from(state, r)[j];
    permute_into_v(rounded, difference, strips);

    __m256i sums = _mm256_setzero_si256();
    for (size_t t = 0; t < strips; t++) {
        const shorts u = flows_of(state, r)[t] - flows_of(state, s)[t];
        sums = _mm256_add_epi32(sums, _mm256_madd_epi16((__m256i)u, (__m256i)widened(rounded->v, t)));
    }
    const int u_dot_v = sum_int32_lanes(sums);
    const int mutual = ((const int16_t *)flows_of(state, r))[s] * distance_between(state, r, s);
    rounded->prepared = (qap_swap){r, s, u_dot_v + 2 * mutual + linear_change(state, r, s)};
    return rounded->prepared.change;
}
