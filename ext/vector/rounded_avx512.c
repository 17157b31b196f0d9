/* The 16-bit delta matrix for AVX-512, where a vector holds two rows of a strip. rounded_pass.h explains the macros. */
#if defined(__x86_64__)
#include <immintrin.h>

#define ROUNDED_LOOPS qap_rounded_avx512
#define TARGET __attribute__((target("avx512f,avx512bw,avx512dq,avx512vl")))

#define TALL_ROWS 2
#define SECOND_ROW_MASK 0xff00 /* the upper eight of sixteen int32 lanes */
#define IN_EACH_ROW(x) _mm512_broadcast_i64x4((__m256i)(x))
#define LEAST_OF_ROWS(x) MINIMUM(_mm512_castsi512_si256((__m512i)(x)), _mm512_extracti64x4_epi64((__m512i)(x), 1))
#define ROW_FACTORS(twice) _mm512_mask_set1_epi32(_mm512_set1_epi32((twice)[0]), SECOND_ROW_MASK, (twice)[1])
#define TALL_PRODUCT(x, y) _mm512_mulhrs_epi16((__m512i)(x), (__m512i)(y))
#define TALL_MINIMUM(x, y) _mm512_min_epi16((__m512i)(x), (__m512i)(y))

#include "rounded.h"
#endif
