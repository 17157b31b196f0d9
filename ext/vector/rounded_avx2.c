/* The 16-bit delta matrix for AVX2, where a vector holds one row of a strip. rounded_pass.h explains the macros. */
#if defined(__x86_64__)
#include <immintrin.h>

#define ROUNDED_LOOPS qap_rounded_avx2
#define TARGET __attribute__((target("avx2")))

#define TALL_ROWS 1
#define IN_EACH_ROW(x) (x)
#define LEAST_OF_ROWS(x) (x)
#define ROW_FACTORS(twice) _mm256_set1_epi32(*(twice))
#define TALL_PRODUCT SCALED_PRODUCT
#define TALL_MINIMUM MINIMUM

#include "rounded.h"
#endif
