/* What the two kinds of sweep in sieve.h and rank_one.h share: the acceptance rule, and the record of their moves.
 *
 * Metropolis's rule makes a swap with probability exp(-change / temperature). That is the same as making it if
 * change < temperature * -log(u), for a uniform u. Values of -log(u) stand in a table of *limits*. Each row of a sweep
 * reads them from a random offset on, so a whole vector of swaps is judged by one comparison.
 *
 * Only SCALE_LIMITS depends on the width, and only where it is used, so this file is compiled once for each path.
 */
#ifndef QAP_SWEEPS_H
#define QAP_SWEEPS_H

enum {
    LIMITS_AT_ONCE = 8,
    /* A limit is below 2^4, so a scale that is so many bits below the size of a type keeps it below half its range. */
    LIMIT_HEADROOM_BITS = 6,
};

/* Set heat->scaled_limits to scale * limits + 1 in the given type, rounded down if that is an integer. So an integer is
 * below its scaled limit if it is at most scale * limit. The scale is capped, so that the results fit. */
#define SCALE_LIMITS(state, heat, type, scale)                                                             \
    do {                                                                                                   \
        typedef VECTOR_OF(float, LIMITS_AT_ONCE) __attribute__((aligned(4))) as_floats;                    \
        typedef VECTOR_OF(WIDE, LIMITS_AT_ONCE) as_wide;                                                   \
        typedef VECTOR_OF(type, LIMITS_AT_ONCE) as_type;                                                   \
        const float capped = fminf(scale, ldexpf(1, 8 * sizeof(type) - LIMIT_HEADROOM_BITS));              \
        for (int v = 0; v < (QAP_LIMIT_OFFSETS + (state)->n + WORD_BITS) / LIMITS_AT_ONCE; v++) {          \
            const as_floats scaled = ((const as_floats *)(heat)->limits)[v] * capped;                      \
            const as_wide above = __builtin_convertvector(scaled, as_wide) + 1;                            \
            ((as_type *)(heat)->scaled_limits)[v] = __builtin_convertvector(above, as_type);               \
        }                                                                                                  \
    } while (0)

/* Return a random offset into the limits, below QAP_LIMIT_OFFSETS. */
INLINE size_t draw_limit_offset(qap_sweep_state *heat)
{
    /* Knuth's linear congruential generator for MMIX. Its upper bits are the more random ones. */
    heat->random = heat->random * 6364136223846793005ULL + 1442695040888963407ULL;
    const uint64_t fraction = heat->random >> 32; /* of 2^32 */
    return (fraction * QAP_LIMIT_OFFSETS) >> 32;
}

/* Record a swap of r and s that is about to be made. */
INLINE void record_swap(const qap_state *state, qap_sweep_state *heat, int r, int s, int64_t change)
{
    /* The best permutation is copied only when a move uphill leaves it, and not at each step of a descent. */
    if (change > 0 && heat->cost < heat->best_cost) {
        heat->best_cost = heat->cost;
        memcpy(heat->best, state->p, state->n * sizeof(qap_index));
    }
    heat->cost += change;
    heat->moves++;
    heat->occupant[state->p[r]] = (qap_index)s;
    heat->occupant[state->p[s]] = (qap_index)r;
}

#endif
