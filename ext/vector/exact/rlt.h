/* RLT-1, the bound of Adams and Johnson, by smoothed dual ascent.
 *
 * Each pair of a facility k and a location l has a multiplier rows[k][i][l] for each other facility i, and one
 * columns[k][j][l] for each other location j. With k at l and i at j, the two pairs have the *reduced cost*
 *
 *     a[k][i] b[l][j] + a[i][k] b[j][l] - rows[k][i][l] - columns[k][j][l] - rows[i][k][j] - columns[i][l][j].
 *
 * Call linear[k][l] plus all the multipliers of a pair its *total*. A layout has each facility and each location once.
 * So whatever the multipliers are, it costs the node's constant, plus the totals of its pairs, plus their reduced
 * costs. If no reduced cost is negative, the cheapest assignment of the totals is therefore a bound. Where locations
 * can stay empty, a layout does not meet all column multipliers, and so none of them may be positive.
 *
 * rlt_sweep improves the node's multipliers, with no regard for validity. rlt_bound makes valid ones from them.
 * A barred pair has row multipliers of -QAP_FAR, and so drops out of every minimum.
 */

/* The weight that a column has before any row adds to it. It limits the step of a column that no row wants. */
static const float LEAST_COLUMN_WEIGHT = 1e-4f;

/* An estimate of the cycles that a pass takes for each vector of reduced costs. */
enum { SOFT_CYCLES = 4, HARD_CYCLES = 3 };

/* Count the work of a pass over all pairs. The 3 and the 4 stand for what it does outside its inner loops. */
FLOAT_INLINE void count_pass(const qap_node *node, qap_workspace *workspace, int cycles)
{
    workspace->work += (int64_t)node->m * (node->m + 3) * (node->n + 4) * cycles * (node->stride / LANES);
}

/* Return which of facility k's locations from v on are not barred. */
FLOAT_INLINE ints open_pairs(const qap_node *node, ptrdiff_t k, ptrdiff_t v, ptrdiff_t stride)
{
    return AT(node->barred + k * stride + v) == 0;
}

/* The sizes of a node. As a local copy, they stay in registers across the stores. */
typedef struct {
    ptrdiff_t m, n, stride;
} node_shape;

/* Take a Sinkhorn step for facility k at the locations from v on: give each row its soft minimum, and then each column
 * the multiplier that brings its weight to 1. Update the column multipliers, leave the row minima in the workspace's
 * rows, and return the pairs' totals less the prices of their locations. */
FLOAT_INLINE floats sinkhorn_step(qap_node *node, qap_workspace *workspace, node_shape shape, const pass_rows *pass,
                                  ptrdiff_t k, ptrdiff_t v, float temperature, float relaxation)
{
    const ptrdiff_t stride = shape.stride;
    float *columns = node->columns + k * stride * stride;
    float *row_minima = workspace->rows;
    begin_pass(pass, columns, shape.n, stride, v, LEAST_COLUMN_WEIGHT);
    soft_pass(node, workspace, k, v, temperature);

    const ints is_open = open_pairs(node, k, v, stride);
    floats total = AT(node->linear + k * stride + v) - AT(node->prices + v);
    for (ptrdiff_t i = 0; i < shape.m; i++) {
        if (i == k)
            continue;
        const floats row_minimum = pass->of_row[i];
        AT(row_minima + i * stride + v) = row_minimum;
        total += row_minimum;
    }
    for (ptrdiff_t j = 0; j < shape.n; j++) {
        const floats old = AT(columns + j * stride + v);
        floats best = old - temperature * rough_log2(pass->of_column[j]);
        if (shape.m < shape.n)
            best = minimum(best, broadcast(0));
        best = masked(is_open & (COLUMNS_FROM(v) != (int)j), best);
        total += best;
        AT(columns + j * stride + v) = masked(is_open, old + relaxation * (best - old));
    }
    return blend(is_open, total, broadcast(QAP_FAR));
}

/* Set facility k's row multipliers so that all its pairs have the same total, the soft minimum of the totals that the
 * Sinkhorn steps left. A pair's surplus over that goes back into its reduced costs, in equal parts for the m - 1 other
 * facilities, which can then take it. The weights of the soft minimum are k's row of the relaxed assignment. */
FLOAT_INLINE void spread_surplus(qap_node *node, const qap_workspace *workspace, node_shape shape, ptrdiff_t k,
                                 float least_total, float temperature, float relaxation)
{
    const ptrdiff_t m = shape.m;
    const ptrdiff_t stride = shape.stride;
    const float bits_per_cost = BITS_PER_DOUBLING / temperature;
    const float part = 1.f / (m - 1);
    const float *totals = workspace->costs;
    const float *row_minima = workspace->rows;
    float *rows = node->rows + k * m * stride;
    float *weights = node->relaxed + k * stride;

    /* A total is a sum over m - 1 rows, so its soft minimum is at m - 1 times the temperature. */
    floats sums = broadcast(0);
    for (ptrdiff_t v = 0; v < shape.n; v += LANES) {
        const floats weight = rough_power((least_total - AT(totals + v)) * (bits_per_cost * part) + BITS_OF_ONE);
        AT(weights + v) = weight;
        sums += weight;
    }
    const float sum = lane_sum(sums);
    const float soft_minimum = least_total - temperature * (m - 1) * rough_log2(broadcast(sum))[0];

    for (ptrdiff_t v = 0; v < shape.n; v += LANES) {
        const ints is_open = open_pairs(node, k, v, stride);
        const floats surplus = (AT(totals + v) - soft_minimum) * part;
        AT(weights + v) *= 1 / sum;
        for (ptrdiff_t i = 0; i < m; i++) {
            if (i == k)
                continue;
            const floats old = AT(rows + i * stride + v);
            const floats step = AT(row_minima + i * stride + v) - surplus - old;
            AT(rows + i * stride + v) = blend(is_open, old + relaxation * step, broadcast(-QAP_FAR));
        }
    }
}

/* Improve the multipliers of each facility in turn. The temperature smooths the minima, so that the ascent does not
 * stall at a corner. Each multiplier moves `relaxation` times as far as its step says. */
FLOAT_LOOP void rlt_sweep(qap_node *node, qap_workspace *workspace, float temperature, float relaxation)
{
    const node_shape shape = {node->m, node->n, node->stride};
    const ptrdiff_t square = shape.stride * shape.stride;
    const pass_rows pass = pass_rows_in(workspace, shape.stride);
    float *totals = workspace->costs;
    for (ptrdiff_t k = 0; k < shape.m; k++) {
        floats least = broadcast(QAP_FAR);
        for (ptrdiff_t v = 0; v < shape.n; v += LANES) {
            const floats total = sinkhorn_step(node, workspace, shape, &pass, k, v, temperature, relaxation);
            AT(totals + v) = total;
            least = minimum(least, total);
        }
        spread_surplus(node, workspace, shape, k, least_lane(least), temperature, relaxation);
        transpose(node->columns + k * square, node->columns_transposed + k * square, shape.stride);
    }
    count_pass(node, workspace, SOFT_CYCLES);
}

/* Give the workspace the multipliers and the totals of facility k at the locations from v on. Against the facilities
 * before k they take all that the true minima leave, so that those reduced costs are not negative.
 *
 * Return for each open pair the sum of the sizes of the numbers that went into its total and its reduced costs. */
FLOAT_INLINE floats make_valid_multipliers(const qap_node *node, qap_workspace *workspace, node_shape shape,
                                           const pass_rows *pass, ptrdiff_t k, ptrdiff_t v)
{
    const ptrdiff_t m = shape.m;
    const ptrdiff_t stride = shape.stride;
    float *rows = workspace->rows + k * m * stride;
    float *columns = workspace->columns + k * stride * stride;
    begin_pass(pass, node->columns + k * stride * stride, shape.n, stride, v, QAP_FAR);
    hard_pass(node, workspace, k, v);

    const ints is_open = open_pairs(node, k, v, stride);
    floats total = AT(node->linear + k * stride + v);
    floats size = magnitude(total);
    for (ptrdiff_t i = 0; i < m; i++) {
        if (i == k)
            continue;
        floats multiplier = pass->of_row[i];
        if (i > k) {
            const floats old = AT(node->rows + (k * m + i) * stride + v);
            multiplier = old + (multiplier - old) * EARLY_SHARE;
        }
        AT(rows + i * stride + v) = blend(is_open, multiplier, broadcast(-QAP_FAR));
        total += multiplier;
        size += magnitude(multiplier);
    }
    for (ptrdiff_t j = 0; j < shape.n; j++) {
        const ints exists = is_open & (COLUMNS_FROM(v) != (int)j);
        floats multiplier = pass->own_columns[j] + pass->of_column[j];
        if (m < shape.n)
            multiplier = minimum(multiplier, broadcast(0));
        multiplier = masked(exists, multiplier);
        AT(columns + j * stride + v) = multiplier;
        total += multiplier;
        size += magnitude(multiplier) + magnitude(masked(exists, pass->own_columns[j]));
    }
    AT(workspace->costs + k * stride + v) = blend(is_open, total, broadcast(QAP_FAR));
    return masked(is_open, size);
}

/* Return the bound that follows from the node's multipliers, whatever they are. The workspace keeps the valid
 * multipliers and the linear assignment's reduced costs. */
FLOAT_LOOP double rlt_bound(const qap_node *node, qap_workspace *workspace)
{
    const node_shape shape = {node->m, node->n, node->stride};
    const ptrdiff_t square = shape.stride * shape.stride;
    const pass_rows pass = pass_rows_in(workspace, shape.stride);
    floats all_sizes = broadcast(0); /* a maximum could lose a value that is not a number, but a sum cannot */
    double layout_size = 0;          /* the most that the sizes of one layout's pairs can add up to */
    for (ptrdiff_t k = 0; k < shape.m; k++) {
        floats largest = broadcast(0);
        fill_row(workspace->costs + k * shape.stride, shape.stride, QAP_FAR);
        for (ptrdiff_t v = 0; v < shape.n; v += LANES) {
            const floats sizes = make_valid_multipliers(node, workspace, shape, &pass, k, v);
            all_sizes += sizes;
            largest = maximum(largest, sizes);
        }
        layout_size += -least_lane(-largest);
        transpose(workspace->columns + k * square, workspace->columns_transposed + k * square, shape.stride);
    }
    count_pass(node, workspace, HARD_CYCLES);
    if (!(lane_sum(all_sizes) < (float)LARGEST_SOUND_SUM))
        return -QAP_FAR;

    /* A total is a sum of fewer than m + n terms, and so errs by at most (m + n) u times their sizes. A reduced cost
     * that was computed as zero may truly be negative, by u times the sizes of its terms for each of fewer than 16
     * operations. A layout meets each multiplier of its pairs in one total and at most one reduced cost, so both errors
     * together are within (m + n + 16) u layout_size. Twice that leaves room for the terms of higher order. The
     * products of a and b are rounded too, but that is part of the slack which the tree takes off every bound. */
    const double constant = node->constant - (shape.m + shape.n + 16) * 2 * QAP_UNIT_ROUNDOFF * layout_size;

    float *first_prices = workspace->scratch;
    fill_row(first_prices, shape.stride, 0);
    return constant + assignment_bound(workspace, shape.m, shape.n, shape.stride, QAP_FAR);
}

/* Set the node's gains, after rlt_bound.
 *
 * A layout with k at l exceeds the bound by that pair's reduced cost in the linear assignment, and by an assignment of
 * the other facilities, in which i at j costs its own such reduced cost plus the one that it has with k at l. The
 * minima of that assignment's rows are a bound on it, and if every location is taken, so are those plus the columns'
 * minima. */
FLOAT_LOOP void rlt_gains(qap_node *node, qap_workspace *workspace)
{
    const ptrdiff_t m = node->m;
    const ptrdiff_t n = node->n;
    const ptrdiff_t stride = node->stride;
    const pass_rows pass = pass_rows_in(workspace, stride);
    for (ptrdiff_t k = 0; k < m; k++) {
        for (ptrdiff_t v = 0; v < n; v += LANES) {
            begin_pass(&pass, workspace->columns + k * stride * stride, n, stride, v, QAP_FAR);
            gains_pass(node, workspace, k, v);

            floats gain = AT(workspace->costs + k * stride + v);
            for (ptrdiff_t i = 0; i < m; i++)
                if (i != k)
                    gain += pass.of_row[i] - AT(workspace->rows + (k * m + i) * stride + v);
            if (m == n)
                for (ptrdiff_t j = 0; j < n; j++)
                    gain += masked(COLUMNS_FROM(v) != (int)j, pass.of_column[j]);
            AT(node->gains + k * stride + v) = gain;
        }
    }
    count_pass(node, workspace, HARD_CYCLES);
}
