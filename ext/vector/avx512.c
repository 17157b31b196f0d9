/* The path for x86-64 processors with AVX-512: vectors of 64 bytes. widths.h says what each macro must do. */
#if defined(__x86_64__)
#include <immintrin.h>

#define PATH avx512
#define TARGET __attribute__((target("avx512f,avx512bw,avx512dq,avx512vl")))
#define VECTOR_BYTES(type) 64
#define ROUNDED_LOOPS qap_rounded_avx512

#define PAIR_PRODUCTS(x, y) _mm512_madd_epi16((__m512i)(x), (__m512i)(y))
#define BYTE_PRODUCTS(x, y) PAIR_PRODUCTS(_mm512_maddubs_epi16((__m512i)(x), (__m512i)(y)), _mm512_set1_epi16(1))
#define MIN_INT32(x, y) _mm512_min_epi32((__m512i)(x), (__m512i)(y))
#define LEAST_INT32(x) _mm512_reduce_min_epi32((__m512i)(x))
#define SUM_INT32(x) _mm512_reduce_add_epi32((__m512i)(x))
#define SIGN_BITS(x, bytes) sign_bits((__m512i)(x), bytes)
#define PERMUTE_INT16 permute_in_registers

static inline __attribute__((always_inline)) TARGET unsigned sign_bits(__m512i x, int bytes)
{
    if (bytes == 2)
        return _mm512_movepi16_mask(x);
    if (bytes == 4)
        return _mm512_movepi32_mask(x);
    return _mm512_movepi64_mask(x);
}

/* Set out[j] = values[order[j]] for j < padded. It may read 32 values past `padded`.
 *
 * One instruction looks 32 indices up in a table of 64 values, by their lowest six bits. The tables are tried in
 * rising order, so each index keeps the result of the last table that starts at or below it. */
static inline TARGET void permute_in_registers(short *out, const short *values, const short *order, int padded)
{
    for (int j = 0; j < padded; j += 32) {
        const __m512i indices = _mm512_load_si512(order + j);
        __m512i result = _mm512_setzero_si512();
        for (int table = 0; table < padded; table += 64) {
            const __m512i upper_half = _mm512_load_si512(values + table + 32);
            const __m512i lower_half = _mm512_load_si512(values + table);
            const __m512i found = _mm512_permutex2var_epi16(lower_half, indices, upper_half);
            const __mmask32 reaches_table = _mm512_cmpge_epi16_mask(indices, _mm512_set1_epi16(table));
            result = _mm512_mask_mov_epi16(result, reaches_table, found);
        }
        _mm512_store_si512(out + j, result);
    }
}

/* For the bounds; see exact/floats.h. */
#define LANES 16
#define FLOAT_TARGET TARGET
#define FLOAT_MIN _mm512_min_ps
#define FLOAT_MAX _mm512_max_ps
#define ROUGH_RECIPROCAL _mm512_rcp14_ps

#include "widths.h"
#endif
