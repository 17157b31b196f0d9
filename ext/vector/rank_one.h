/* Sweeps of simulated annealing, and tabu moves, for flows of rank one, as in grey patterns.
 *
 * Here a[i][j] = factors[i] weights[j], the data is symmetric, and there is no linear term. Every row of the field is
 * then a multiple of one *potential*,  P[k] = sum over j of weights[j] b[p[j]][k],  but for the facility's own share.
 * With f and w the factor and the weight at a location, swapping the occupants of k and l changes the cost by
 *
 *     (f[k] - f[l]) (P[l] - P[k] - (w[k] - w[l]) b[k][l]).
 *
 * So one pass gives the exact costs of all swaps of a facility, and a swap changes only the potential.
 */

/* The formula above. The values at l may be numbers or vectors. */
#define RANK_ONE_CHANGE(state, heat, k, factor_l, potential_l, weight_l, distance) \
    ((FACTOR_AT(state, heat)[k] - (factor_l)) *                                    \
     ((potential_l) - POTENTIAL(state, heat)[k] - (WEIGHT_AT(state, heat)[k] - (weight_l)) * (distance)))

/* The four rows of heat->by_location. */
#define BY_LOCATION(state, heat, row) ((WIDE *)(heat)->by_location + (size_t)(row) * (state)->delta_stride)
#define POTENTIAL(state, heat) BY_LOCATION(state, heat, 0)
#define WEIGHT_AT(state, heat) BY_LOCATION(state, heat, 1)
#define FACTOR_AT(state, heat) BY_LOCATION(state, heat, 2)
#define BANNED_UNTIL(state, heat) BY_LOCATION(state, heat, 3)

/* Return the costs of swapping location k with those of vector v. */
INLINE wide_vector NAME(rank_one_changes)(const qap_state *state, const qap_sweep_state *heat, int k, int v)
{
    const wide_vector factors = ((const wide_vector *)FACTOR_AT(state, heat))[v];
    const wide_vector potentials = ((const wide_vector *)POTENTIAL(state, heat))[v];
    const wide_vector weights = ((const wide_vector *)WEIGHT_AT(state, heat))[v];
    const wide_vector distances = WIDENED(wide_vector, B_ROW(state, 0, k), v);
    return RANK_ONE_CHANGE(state, heat, k, factors, potentials, weights, distances);
}

/* Return which locations of vector v have another weight than k. A swap of equal weights would change nothing. */
INLINE wide_mask NAME(weights_differ)(const qap_state *state, const qap_sweep_state *heat, int k, int v)
{
    return ((const wide_vector *)WEIGHT_AT(state, heat))[v] != WEIGHT_AT(state, heat)[k];
}

/* Put a facility's weight and factor at its location, in place of those that were there, and update the potential. */
INLINE void NAME(rank_one_place)(qap_state *state, qap_sweep_state *heat, int facility)
{
    const int k = state->p[facility];
    const WIDE weight = ((const WIDE *)heat->weights)[facility];
    const WIDE old_weight = WEIGHT_AT(state, heat)[k];
    if (weight != old_weight)
        NAME(add_row)(state, POTENTIAL(state, heat), B_ROW(state, 0, k), weight - old_weight);
    WEIGHT_AT(state, heat)[k] = weight;
    FACTOR_AT(state, heat)[k] = ((const WIDE *)heat->factors)[facility];
}

/* Prepare for sweeps or moves from the state's permutation, with no location banned. */
LOOP void NAME(rank_one_load)(qap_state *state, qap_sweep_state *heat)
{
    find_occupants(state, heat);
    memset(heat->by_location, 0, 4 * sizeof(WIDE) * state->delta_stride);
    for (int i = 0; i < state->n; i++)
        NAME(rank_one_place)(state, heat, i);
    /* The padding is banned for good, so that no move chooses it. */
    for (int k = state->n; k < state->delta_stride; k++)
        BANNED_UNTIL(state, heat)[k] = INT32_MAX;
}

LOOP void NAME(rank_one_set_temperature)(const qap_state *state, qap_sweep_state *heat)
{
    SCALE_LIMITS(state, heat, WIDE, heat->temperature);
}

/* Swap facility r with the occupant of location l. */
INLINE void NAME(rank_one_swap)(qap_state *state, qap_sweep_state *heat, int r, int l)
{
    const int k = state->p[r];
    const int s = heat->occupant[l];
    const WIDE change = RANK_ONE_CHANGE(state, heat, k, FACTOR_AT(state, heat)[l], POTENTIAL(state, heat)[l],
                                        WEIGHT_AT(state, heat)[l], B_ROW(state, 0, k)[l]);
    record_swap(state, heat, r, s, (int64_t)change);
    exchange_locations(state, r, s);
    NAME(rank_one_place)(state, heat, r);
    NAME(rank_one_place)(state, heat, s);
}

/* Return a bit for each of the WORD_BITS locations from `first` on, set if its swap with k is below the limit. */
INLINE uint64_t NAME(rank_one_sift)(const qap_state *state, const qap_sweep_state *heat, int k,
                                    const WIDE *limits, int first)
{
    typedef WIDE unaligned_vector __attribute__((vector_size(sizeof(wide_vector)), aligned(sizeof(WIDE))));
    const int count = MIN(state->n - first, WORD_BITS);
    uint64_t bits = 0;
    for (int j = 0, v = first / WIDE_LANES; j < count; j += WIDE_LANES, v++) {
        const wide_mask is_below = NAME(rank_one_changes)(state, heat, k, v) < ((const unaligned_vector *)limits)[v];
        const wide_mask is_accepted = is_below & NAME(weights_differ)(state, heat, k, v);
        bits |= (uint64_t)SIGN_BITS(is_accepted, sizeof(WIDE)) << j;
    }
    return bits & lowest_bits(count);
}

/* For each facility from `first_facility` up to `end`, try every location in turn, and make the accepted swaps. */
LOOP void NAME(rank_one_sweep)(qap_state *state, qap_sweep_state *heat, int first_facility, int end)
{
    for (int r = first_facility; r < end; r++) {
        const WIDE *limits = (const WIDE *)heat->scaled_limits + draw_limit_offset(heat);
        for (int first = 0; first < state->n; first += WORD_BITS) {
            uint64_t accepted = NAME(rank_one_sift)(state, heat, state->p[r], limits, first);
            while (accepted) {
                const int bit = __builtin_ctzll(accepted);
                const int l = first + bit;
                NAME(rank_one_swap)(state, heat, r, l);
                /* The facility is now at l, and the remaining locations are judged from there. */
                accepted = NAME(rank_one_sift)(state, heat, l, limits, first) & bits_above(bit);
            }
        }
    }
}

/* Set `costs` to the costs of location k's swaps less ban_offset, which makes them negative, and to zero for the swaps
 * that are not allowed. Return the least of them. */
INLINE WIDE NAME(rank_one_cheapest)(const qap_state *state, const qap_sweep_state *heat, int k,
                                    WIDE now, wide_vector *costs)
{
    const WIDE offset = (WIDE)state->ban_offset;
    const int n = state->n;
    wide_vector least = {0};
    for (int v = 0; v * WIDE_LANES < n; v++) {
        const wide_mask is_free = ((const wide_vector *)BANNED_UNTIL(state, heat))[v] <= now;
        const wide_mask is_allowed = is_free & NAME(weights_differ)(state, heat, k, v);
        costs[v] = NAME(masked)(is_allowed, NAME(rank_one_changes)(state, heat, k, v) - offset);
        least = NAME(minimum)(least, costs[v]);
    }
    return NAME(least_lane)(least);
}

/* Return the first facility from r on that is not in the idle range, for an r that is not inside it. */
INLINE int NAME(skip_idle)(int r, int idle_first, int idle_end)
{
    if (r == idle_first)
        return idle_end;
    return r;
}

/* List up to `most` facilities that pay most over what an idle one would pay in their place, dearest first, and return
 * their number. Those at banned locations are left out. `dearest` needs room for one more. */
INLINE int NAME(list_dearest)(const qap_state *state, const qap_sweep_state *heat, int idle_first, int idle_end, int most,
                              int now, int *dearest)
{
    const WIDE *factors = heat->factors;
    const WIDE *potential = POTENTIAL(state, heat);
    const WIDE *banned_until = BANNED_UNTIL(state, heat);
    const qap_index *p = state->p;
    const int n = state->n;
    double payments[QAP_MOST_ROWS + 1];
    int count = 0;

    for (int r = NAME(skip_idle)(0, idle_first, idle_end); r < n; r = NAME(skip_idle)(r + 1, idle_first, idle_end)) {
        const double payment = (double)(factors[r] - factors[idle_first]) * potential[p[r]];
        if (count == most && payment <= payments[most - 1])
            continue;
        if (banned_until[p[r]] > now)
            continue;

        /* A step of insertion sort. If the list is full, its last entry drops into the spare place. */
        int place = count;
        for (; place != 0 && payments[place - 1] < payment; place--) {
            payments[place] = payments[place - 1];
            dearest[place] = dearest[place - 1];
        }
        payments[place] = payment;
        dearest[place] = r;
        count += count < most; /* without a branch */
    }
    return count;
}

/* Return the first position in a row at which the value stands. It must be there. */
INLINE int NAME(position_of)(const wide_vector *row, WIDE value)
{
    for (int v = 0;; v++) {
        const uint64_t matches = SIGN_BITS(row[v] == value, sizeof(WIDE));
        if (matches)
            return v * WIDE_LANES + __builtin_ctzll(matches);
    }
}

/* Make one move of tabu search at time `now`: the best allowed swap of the `rows` dearest facilities.
 *
 * The facilities from idle_first up to idle_end are alike, as the white cells of a grey pattern are. The location that
 * the chosen facility leaves and the one that it enters are each banned for their tenure. */
LOOP void NAME(rank_one_move)(qap_state *state, qap_sweep_state *heat, int idle_first, int idle_end, int rows, int now,
                              int leaving_tenure, int entering_tenure)
{
    const qap_index *p = state->p;
    int dearest[QAP_MOST_ROWS + 1];
    const int count = NAME(list_dearest)(state, heat, idle_first, idle_end, rows, now, dearest);

    /* Two scratch rows take turns: one keeps the costs of the best facility so far, and the next one's go to the
     * other. */
    int best_row = SCRATCH_FIRST;
    int chosen = -1;
    WIDE least = 0;
    for (int i = 0; i < count; i++) {
        const int other_row = SCRATCH_FIRST + SCRATCH_SECOND - best_row;
        wide_vector *costs = SCRATCH(state, wide_vector, other_row);
        const WIDE found = NAME(rank_one_cheapest)(state, heat, p[dearest[i]], now, costs);
        if (found < least) {
            least = found;
            chosen = dearest[i];
            best_row = other_row;
        }
    }
    if (chosen < 0)
        return;

    const int l = NAME(position_of)(SCRATCH(state, wide_vector, best_row), least);
    BANNED_UNTIL(state, heat)[p[chosen]] = now + 1 + leaving_tenure;
    BANNED_UNTIL(state, heat)[l] = now + 1 + entering_tenure;
    NAME(rank_one_swap)(state, heat, chosen, l);
}
