/* The cost of a permutation, and the costs of moves as they are read from the field G of field.h.
 *
 * With k = p[r] and l = p[s], swapping facilities r and s changes the cost by
 *
 *     G[r][l] + G[s][k] - G[r][k] - G[s][l] + (a[r][s] + a[s][r]) (b[k][l] + b[l][k]),
 *
 * where symmetric data, whose pairs count once, has half the last product. That product is the *mutual cost*. It is
 * missing from the field because G[r][l] takes s to be still at l, at no distance, while G[r][k] and G[s][l] both hold
 * the pair's old cost.
 */

/* Return the cost of any permutation, by the formula in vector.h. It needs no field. */
LOOP int64_t NAME(total_cost)(const qap_state *state, const qap_index *p)
{
#if IS_REAL
    typedef double sum_type;
#else
    typedef int64_t sum_type;
#endif
    sum_type total = 0;
    for (int i = 0; i < state->n; i++) {
        sum_type of_facility = 0;
        if (state->linear)
            of_facility = LINEAR_ROW(state, i)[p[i]];
        for (int term = 0; term < state->terms; term++) {
            const DATA *flows = A_ROW(state, term, i);
            const DATA *distances = B_ROW(state, term, p[i]);
            for (int j = 0; j < i; j++)
                of_facility += (sum_type)flows[j] * distances[p[j]];
        }
        total += of_facility;
    }
    return (int64_t)total;
}

INLINE WIDE NAME(mutual_cost)(const qap_state *state, int r, int s, const int terms)
{
    const int k = state->p[r];
    const int l = state->p[s];
    if (terms == 1)
        return 2 * (WIDE)A_ROW(state, 0, r)[s] * B_ROW(state, 0, k)[l];
    const WIDE flows = (WIDE)A_ROW(state, 0, r)[s] + A_ROW(state, 1, r)[s];
    const WIDE distances = (WIDE)B_ROW(state, 0, k)[l] + B_ROW(state, 1, k)[l];
    return flows * distances;
}

/* Return the terms that a swap adds: G[r][p[s]] + G[s][p[r]] and the mutual cost. */
INLINE WIDE NAME(exchanged_cost)(const qap_state *state, int r, int s, const int terms)
{
    const WIDE at_new_locations = (WIDE)FIELD_ROW(state, r)[state->p[s]] + FIELD_ROW(state, s)[state->p[r]];
    return at_new_locations + NAME(mutual_cost)(state, r, s, terms);
}

/* Return the change in cost if r and s are swapped. */
INLINE int64_t NAME(swap_change)(const qap_state *state, int r, int s, const int terms)
{
    const WIDE exchanged = NAME(exchanged_cost)(state, r, s, terms);
    return (int64_t)(exchanged - FIELD_ROW(state, r)[state->p[r]] - FIELD_ROW(state, s)[state->p[s]]);
}

LOOP int64_t NAME(swap_cost)(const qap_state *state, int r, int s)
{
    return NAME(swap_change)(state, r, s, state->terms);
}

/* Return the change in cost if i takes j's location, j takes k's, and k takes i's.
 *
 * The field gives each facility's change as if the other two stayed. Take one that moves `from` a location `to` that of
 * the next, which moves on to `beyond`. Their distance changes by b[to][beyond] - b[from][to]. The field counted
 * 0 - b[from][to] for the first and b[from][beyond] - b[from][to] for the second, and the difference is added. */
LOOP int64_t NAME(cycle_cost)(const qap_state *state, int i, int j, int k)
{
    /* Both lists go round the cycle and on, so that no index has to wrap. */
    const int facilities[4] = {i, j, k, i};
    const int locations[5] = {state->p[i], state->p[j], state->p[k], state->p[i], state->p[j]};
    WIDE change = 0;
    for (int step = 0; step < 3; step++) {
        const int facility = facilities[step];
        const int from = locations[step];
        const int to = locations[step + 1];
        const int beyond = locations[step + 2];
        change += (WIDE)FIELD_ROW(state, facility)[to] - FIELD_ROW(state, facility)[from];
        for (int term = 0; term < state->terms; term++) {
            const WIDE flow = A_ROW(state, term, facility)[facilities[step + 1]];
            const DATA *b_to = B_ROW(state, term, to);
            const DATA *b_from = B_ROW(state, term, from);
            change += flow * ((WIDE)b_to[beyond] - b_from[beyond] + b_from[to]);
        }
    }
    return (int64_t)change;
}

INLINE int NAME(first_gain_with_terms)(const qap_state *state, int r, int from, int64_t *change, const int terms)
{
    const int n = state->n;
    int s = from;
    for (; s < n; s++) {
        const int64_t found = NAME(swap_change)(state, r, s, terms);
        if (found < 0) {
            *change = found;
            break;
        }
    }
    return s;
}

/* Return the first facility s >= from whose swap with r lowers the cost, and set `change`. Return n if none does. */
LOOP int NAME(first_gain)(const qap_state *state, int r, int from, int64_t *change)
{
    if (state->terms == 1)
        return NAME(first_gain_with_terms)(state, r, from, change, 1);
    return NAME(first_gain_with_terms)(state, r, from, change, 2);
}

/* Return the facility whose swap with r lowers the cost most, or r itself if none lowers it, and set `change`. */
LOOP int NAME(best_partner)(const qap_state *state, int r, int64_t *change)
{
    int partner = r;
    int64_t least = 0;
    for (int s = 0; s < state->n; s++) {
        int64_t found;
        if (state->terms == 1)
            found = NAME(swap_change)(state, r, s, 1);
        else
            found = NAME(swap_change)(state, r, s, 2);
        /* Two statements, so that the compiler makes conditional moves, and no branch. */
        if (found < least)
            partner = s;
        least = MIN(found, least);
    }
    *change = least;
    return partner;
}
