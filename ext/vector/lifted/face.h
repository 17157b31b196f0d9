/* The step of alpha and beta, the multipliers of the assignment equations.
 *
 * The weighted layouts span a subspace, and the lifted ones a *face*: the matrices with all rows and columns in it.
 * Let T be the projection off that subspace. The part of the reflection R that lies off the face is
 *
 *     T R + R T - T R T  =  H + H',   with H = T R (I - T / 2).
 *
 * A column of T R is a function of the facility plus one of the location. So H is two arrays of m^3 numbers, which are
 * added to alpha and to beta. With s for the squared weights, and in the units of the tables:
 *
 *     for alpha[i][j][b]:  s[i] s[j] (facility_sums[i][j][b] - their mean over i, weighted by s) / m
 *     for beta[j][a][b]:   s[j] (location_sums[j][a][b] - their mean over a) / (the sum of 1 / s)
 *
 * Then T is applied to each table t[j][b] of those, whose rows have the means r:
 *
 *     (T t)[j][b] = r[j] - s[j] (the sum of r) / (the sum of s) + the mean over k of t[k][b] - r[k], weighted by 1 / s
 */

enum { MOST_LIFTED_SIZE = 128 };

typedef struct {
    float squares[MOST_LIFTED_SIZE];         /* s */
    float shares[MOST_LIFTED_SIZE];          /* s over its sum */
    float inverse_shares[MOST_LIFTED_SIZE];  /* 1 / s over its sum */
    float sum_of_inverses;
} face_weights;

FLOAT_INLINE void find_face_weights(const qap_blocks *node, face_weights *weights)
{
    float sum = 0;
    weights->sum_of_inverses = 0;
    for (int i = 0; i < node->m; i++) {
        weights->squares[i] = node->weights[i] * node->weights[i];
        sum += weights->squares[i];
        weights->sum_of_inverses += 1 / weights->squares[i];
    }
    for (int i = 0; i < node->m; i++) {
        weights->shares[i] = weights->squares[i] / sum;
        weights->inverse_shares[i] = 1 / (weights->squares[i] * weights->sum_of_inverses);
    }
}

/* Add (I - T / 2) t to the rows of `target`, which lie `row_step` apart. t is in the node's `table`. */
FLOAT_LOOP void add_off_face(qap_blocks *node, const face_weights *weights, float *target, ptrdiff_t row_step)
{
    const ptrdiff_t m = node->m;
    const ptrdiff_t stride = node->stride;
    const float *table = node->table;
    float *column_means = node->half_product;
    float row_means[MOST_LIFTED_SIZE];
    float sum_of_row_means = 0;
    float mean_of_row_means = 0;

    fill_row(column_means, stride, 0);
    for (ptrdiff_t j = 0; j < m; j++) {
        floats sum = {0};
        for (ptrdiff_t v = 0; v < stride; v += LANES) {
            sum += AT(table + j * stride + v);
            AT(column_means + v) += weights->inverse_shares[j] * AT(table + j * stride + v);
        }
        row_means[j] = lane_sum(sum) / m;
        sum_of_row_means += row_means[j];
        mean_of_row_means += weights->inverse_shares[j] * row_means[j];
    }
    for (ptrdiff_t j = 0; j < m; j++) {
        const float of_row = row_means[j] - weights->shares[j] * sum_of_row_means - mean_of_row_means;
        for (ptrdiff_t v = 0; v < stride; v += LANES) {
            const floats change = AT(table + j * stride + v) - 0.5f * (of_row + AT(column_means + v));
            AT(target + j * row_step + v) += masked(COLUMNS_FROM(v) < (int)m, change);
        }
    }
}

FLOAT_LOOP void step_alpha(qap_blocks *node, const face_weights *weights, float relaxation, float *means)
{
    const ptrdiff_t m = node->m;
    const ptrdiff_t stride = node->stride;
    const ptrdiff_t size = m * stride;
    fill_row(means, size, 0);
    for (ptrdiff_t i = 0; i < m; i++)
        for (ptrdiff_t v = 0; v < size; v += LANES)
            AT(means + v) += weights->shares[i] * AT(node->facility_sums + i * size + v);

    for (ptrdiff_t i = 0; i < m; i++) {
        const float *sums = node->facility_sums + i * size;
        const float factor = relaxation * weights->squares[i] / m;
        FOR_EACH_VECTOR(j, v, at, m, stride)
            AT(node->table + at) = factor * weights->squares[j] * (AT(sums + at) - AT(means + at));
        add_off_face(node, weights, node->alpha + i * size, stride);
    }
}

FLOAT_LOOP void step_beta(qap_blocks *node, const face_weights *weights, float relaxation, float *means)
{
    const ptrdiff_t m = node->m;
    const ptrdiff_t stride = node->stride;
    const ptrdiff_t square = stride * stride;
    const float factor = relaxation / weights->sum_of_inverses;
    for (ptrdiff_t a = 0; a < m; a++) {
        const float *sums = node->location_sums + a * stride;
        FOR_EACH_VECTOR(j, v, at, m, stride)
            AT(node->table + at) = factor * weights->squares[j] * (AT(sums + j * square + v) - AT(means + at));
        add_off_face(node, weights, node->beta + a * stride, square);
    }
    for (ptrdiff_t j = 0; j < m; j++)
        transpose(node->beta + j * square, node->beta_transposed + j * square, stride);
}

FLOAT_LOOP void step_face(qap_blocks *node, float relaxation)
{
    const ptrdiff_t m = node->m;
    const ptrdiff_t stride = node->stride;
    const ptrdiff_t square = stride * stride;
    face_weights weights;
    find_face_weights(node, &weights);

    for (ptrdiff_t j = 0; j < m; j++) {
        transpose(node->location_sums_transposed + j * square, node->table, stride);
        for (ptrdiff_t v = 0; v < m * stride; v += LANES)
            AT(node->location_sums + j * square + v) += AT(node->table + v);
    }
    /* The transposed sums have served, and their memory now holds the means. */
    float *means = node->location_sums_transposed;
    fill_row(means, m * stride, 0);
    for (ptrdiff_t j = 0; j < m; j++)
        FOR_EACH_VECTOR(a, v, at, m, stride)
            AT(means + j * stride + v) += AT(node->location_sums + j * square + at) * (1.0f / m);
    step_beta(node, &weights, relaxation, means);
    step_alpha(node, &weights, relaxation, means);
}
