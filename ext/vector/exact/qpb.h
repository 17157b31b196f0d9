/* QPB, the convex quadratic bound of Anstreicher and Brixius, for a symmetric node with m = n.
 *
 * Write a layout as a permutation matrix X. Let the centred flows have the rising values lambda and the vectors U, and
 * the centred distances the falling values mu and the vectors W (see eigenbasis.h). Then Z = U X W' is orthogonal, and
 *
 *     cost = constant - (sum of a) (sum of b) / m^2  +  <C, X>  +  sum over i and j of lambda[i] mu[j] Z[i][j]^2,
 *     C[k][l] = linear[k][l] + 2 / m (sum of row k of a) (sum of row l of b).
 *
 * The squares in each row and column of Z add up to 1. So for any prices t, the last sum is
 *
 *     sum of lambda[i] mu[i]  +  sum of H[i][j] Z[i][j]^2,   with H[i][j] = lambda[i] (mu[j] - mu[i]) + t[i] - t[j].
 *
 * set_curvatures chooses t so that no H is negative. The sum is then convex, and above its tangent at any point z:
 *
 *     sum of H Z^2  >=  <U' S W, X> - sum of H z^2,   with the slopes S = 2 H z.
 *
 * What is left is a linear assignment with the costs C + U' S W. This holds for every z. The bound is best where z
 * minimises the convex cost over the doubly stochastic matrices, and ADMM (the alternating direction method of
 * multipliers) approaches that point. Below, u is the unit roundoff and norms are Frobenius norms.
 */

/* The steps of ADMM before each linear assignment. More give a better point, and fewer notice sooner that it will
 * do. */
enum { ADMM_STEPS = 4 };

/* These set only how fast ADMM converges. Over-relaxation by 1.5 to 1.8 is the usual choice (Boyd and others 2011). */
static const float ADMM_RELAXATION = 1.7f;
static const float PENALTY_PER_CURVATURE = 1.5f; /* the penalty rho, over the mean of H */
static const float LEAST_PENALTY = 1e-6f;        /* for an H that is all zero */

/* The matrices of one node's relaxation. ADMM keeps two copies of X, and drives them together: x has rows and columns
 * that add up to 1, and y is nonnegative and zero on the barred pairs. */
typedef struct {
    int m, stride;
    const eigenbasis *flows;     /* lambda and U */
    const eigenbasis *distances; /* mu and W */
    float *c;                    /* C */
    float *c_in_bases;           /* U C W' */
    float *curvatures;           /* H */
    float *inverses;             /* 1 / (2 H + rho); after the steps, the slopes S */
    float *x;                    /* less its mean 1 / m; after the steps, U' S W */
    float *z;                    /* U x W' */
    float *half_product;         /* scratch memory for a change of bases */
    float *y;                    /* it is the node's, so that children start from it */
    float *duals;                /* the multipliers of x = y, which are the node's too */
} qpb_matrices;

FLOAT_INLINE qpb_matrices qpb_matrices_of(qap_node *node, qap_workspace *workspace, int stride)
{
    const int square = stride * stride;
    qpb_matrices qpb;
    qpb.m = node->m;
    qpb.stride = stride;
    qpb.flows = cached_basis(node, workspace, QAP_FACILITIES, stride);
    qpb.distances = cached_basis(node, workspace, QAP_LOCATIONS, stride);
    qpb.c = workspace->scratch + 2 * square; /* the linear assignment works before it */
    qpb.c_in_bases = qpb.c + square;
    qpb.curvatures = qpb.c_in_bases + square;
    qpb.inverses = qpb.curvatures + square;
    qpb.x = qpb.inverses + square;
    qpb.z = qpb.x + square;
    qpb.half_product = qpb.z + square;
    qpb.y = node->relaxed;
    qpb.duals = node->rows;
    return qpb;
}

/* Set out = U in W'. */
FLOAT_INLINE void into_bases(const qpb_matrices *qpb, float *out, const float *in)
{
    multiply(qpb->half_product, qpb->flows->vectors, in, qpb->m, qpb->stride);
    multiply(out, qpb->half_product, qpb->distances->vectors + qpb->stride * qpb->stride, qpb->m, qpb->stride);
}

/* Set out = U' in W. */
FLOAT_INLINE void out_of_bases(const qpb_matrices *qpb, float *out, const float *in)
{
    multiply(qpb->half_product, qpb->flows->vectors + qpb->stride * qpb->stride, in, qpb->m, qpb->stride);
    multiply(out, qpb->half_product, qpb->distances->vectors, qpb->m, qpb->stride);
}

/* Fill C, and return the part of the bound that depends on neither X nor z, less the errors that do not. */
FLOAT_INLINE double split_off_linear_part(const qpb_matrices *qpb, const qap_node *node)
{
    const int m = qpb->m;
    const int stride = qpb->stride;
    const eigenbasis *flows = qpb->flows;
    const eigenbasis *distances = qpb->distances;
    float b_sums[QAP_MOST_IN_QPB] __attribute__((aligned(64)));
    fill_row(b_sums, m, 0);
    FOR_EACH_VECTOR(j, v, at, m, stride)
        AT(b_sums + v) += AT(node->b + at);

    double constant = node->constant;
    double a_total = 0;
    double a_size = 0; /* the sum of the sizes of all flows */
    double b_total = 0;
    for (ptrdiff_t k = 0; k < m; k++) {
        float row_sum = 0;
        float row_size = 0;
        for (ptrdiff_t i = 0; i < m; i++) {
            row_sum += node->a[k * m + i];
            row_size += fabsf(node->a[k * m + i]);
        }
        for (ptrdiff_t v = 0; v < m; v += LANES)
            AT(qpb->c + k * stride + v) = AT(node->linear + k * stride + v) + row_sum * (2.f / m) * AT(b_sums + v);
        a_total += row_sum;
        a_size += row_size;
        b_total += b_sums[k];
        constant += (double)flows->values[k] * distances->values[k];
    }

    /* The decompositions are exact for matrices that differ from the centred ones by their residuals. By Cauchy and
     * Schwarz, changing one matrix changes a cost by at most the norm of that change times the norm of the other. */
    const double of_means = a_total * b_total / m / m;
    const float of_flow_residual = flows->residual * distances->norm;
    const float of_distance_residual = distances->residual * flows->norm;
    constant -= of_means + of_flow_residual + of_distance_residual;

    /* Let N be the product of the two norms. The steps of t add up to at most 2 N in size, so each t errs by about
     * 2 m u N. An entry of H has two of them and a few more operations, and lifting it to zero may double its error.
     * That is within (8 m + 36) u N, and the squares of Z, which it multiplies, add up to less than m. */
    const double curvature_roundings = (8 * m + 36.) * m * flows->norm * distances->norm;
    /* No distance exceeds 1, so row k of C gets at most twice the size of row k of a, through two sums of m terms. That
     * is 4 m u a_size over a layout. `of_means` is at most a_size, through the same sums, and adds 2 m u a_size. The 20
     * is for the single operations. */
    const double sum_roundings = (6 * m + 20) * a_size;
    return constant - QAP_UNIT_ROUNDOFF * (curvature_roundings + sum_roundings);
}

/* Fill H and the inverses, and return ADMM's penalty rho.
 *
 * No H is negative if each step t[i + 1] - t[i] is mu[i + 1] - mu[i] times a number between lambda[i] and
 * lambda[i + 1]. mixes[i], from 0 to 1, says where between them. t[0] and the padding of t are zero. */
FLOAT_INLINE float set_curvatures(const qpb_matrices *qpb, const float *mixes, float *t)
{
    const int m = qpb->m;
    const float *lambda = qpb->flows->values;
    const float *mu = qpb->distances->values;
    for (ptrdiff_t i = 0; i < m - 2; i++) {
        const float between = lambda[i] + mixes[i] * (lambda[i + 1] - lambda[i]);
        t[i + 1] = t[i] + between * (mu[i + 1] - mu[i]);
    }

    floats sums = broadcast(0);
    FOR_EACH_VECTOR(i, v, at, m, qpb->stride) {
        /* There are m - 1 values on each side, so the last row and column are zero. */
        int columns = 0;
        if (i < m - 1)
            columns = m - 1;
        const floats rounded = lambda[i] * (AT(mu + v) - mu[i]) + (t[i] - AT(t + v));
        const floats curvatures = masked(COLUMNS_FROM(v) < columns, maximum(rounded, broadcast(0)));
        AT(qpb->curvatures + at) = curvatures;
        sums += curvatures;
    }

    const float rho = PENALTY_PER_CURVATURE * lane_sum(sums) / (m * m) + LEAST_PENALTY;
    FOR_EACH_VECTOR(i, v, at, m, qpb->stride)
        AT(qpb->inverses + at) = (floats)ROUGH_RECIPROCAL(2 * AT(qpb->curvatures + at) + rho);
    return rho;
}

/* Take one step of ADMM. */
FLOAT_INLINE void admm_step(const qpb_matrices *qpb, const qap_node *node, float rho)
{
    const int m = qpb->m;
    const int stride = qpb->stride;

    /* x minimises the convex cost + <duals, x> + rho / 2 |x - y|^2. In the bases, each entry does so by itself. */
    FOR_EACH_VECTOR(k, v, at, m, stride)
        AT(qpb->x + at) = rho * AT(qpb->y + at) - AT(qpb->duals + at);
    into_bases(qpb, qpb->z, qpb->x);
    FOR_EACH_VECTOR(i, v, at, m, stride)
        AT(qpb->z + at) = (AT(qpb->z + at) - AT(qpb->c_in_bases + at)) * AT(qpb->inverses + at);
    out_of_bases(qpb, qpb->x, qpb->z);

    /* y is the allowed matrix that is nearest to x + duals / rho, and the duals keep what that cuts off. */
    FOR_EACH_VECTOR(k, v, at, m, stride) {
        const floats x = AT(qpb->x + at) + 1.f / m;
        const floats over_relaxed = ADMM_RELAXATION * x + (1 - ADMM_RELAXATION) * AT(qpb->y + at);
        const floats wanted = over_relaxed + AT(qpb->duals + at) * (1 / rho);
        const floats y = masked(AT(node->barred + at) == 0, maximum(wanted, broadcast(0)));
        AT(qpb->y + at) = y;
        AT(qpb->duals + at) = masked(COLUMNS_FROM(v) < m, (wanted - y) * rho);
    }
}

/* Set the costs of the linear assignment to those of the tangent at z. Return what is to be taken off its bound: the
 * sum of H z^2, and the errors that depend on z. `slope_error` is their share of the norm of S. */
FLOAT_INLINE double set_tangent_costs(const qpb_matrices *qpb, const qap_node *node, qap_workspace *workspace,
                                      double slope_error)
{
    const int m = qpb->m;
    const int stride = qpb->stride;
    float *slopes = qpb->inverses;
    floats slopes_dot_z = broadcast(0);
    floats slope_squares = broadcast(0);
    FOR_EACH_VECTOR(i, v, at, m, stride) {
        const floats slope = 2 * AT(qpb->curvatures + at) * AT(qpb->z + at);
        AT(slopes + at) = slope;
        slopes_dot_z += slope * AT(qpb->z + at);
        slope_squares += slope * slope;
    }
    out_of_bases(qpb, qpb->x, slopes);

    for (ptrdiff_t k = 0; k < m; k++)
        fill_row(workspace->costs + k * stride, stride, QAP_FAR);
    FOR_EACH_VECTOR(k, v, at, m, stride) {
        const floats costs = AT(qpb->c + at) + AT(qpb->x + at);
        AT(workspace->costs + at) = blend(AT(node->barred + at) == 0, costs, broadcast(QAP_FAR));
    }

    /* The sum of H z^2 has m^2 terms, none negative, so its relative error is within m^2 u and a few operations
     * more. */
    const double rounded_up = 1 + (m * m + 20) * QAP_UNIT_ROUNDOFF;
    return lane_sum(slopes_dot_z) / 2 * rounded_up + sqrtf(lane_sum(slope_squares)) * slope_error;
}

/* Return the most by which the computed <U' S W, X> can be wrong for a layout X, for each unit of the norm of S.
 *
 * X is orthogonal. So if U or W is off by some norm, the product is off by at most that norm times the norm of S. A
 * layout meets m entries of U' S W. Each comes from two sums of m terms and a few operations more, and so errs by
 * (2 m + 4) u times at most the norm of S. The 2% cover the terms of second order, since neither basis is off by 1%. */
FLOAT_INLINE double error_per_slope(const qpb_matrices *qpb)
{
    const float of_bases = qpb->flows->off_orthonormal + qpb->distances->off_orthonormal;
    return 1.02 * (of_bases + (2 * qpb->m + 4) * qpb->m * QAP_UNIT_ROUNDOFF);
}

/* Guess the prices of the linear assignment's columns. At ADMM's fixed point, a pair's cost plus its dual is a price of
 * its row plus one of its column. So the means of the columns are their prices, but for a constant. */
FLOAT_INLINE void guess_prices(const qpb_matrices *qpb, float *prices)
{
    fill_row(prices, qpb->stride, 0);
    FOR_EACH_VECTOR(k, v, at, qpb->m, qpb->stride)
        AT(prices + v) += (AT(qpb->c + at) + AT(qpb->x + at) + AT(qpb->duals + at)) * (1.f / qpb->m);
}

/* Move the mixes a step in the direction that raises the convex cost at z.
 *
 * That cost has the term t[i] (the squares in row i of z, less those in column i). Raising mixes[i] lowers every later
 * t, so the direction is against the sum of those differences over the later rows. */
FLOAT_INLINE void improve_mixes(const qpb_matrices *qpb, float *mixes)
{
    const float step_length = 2;
    const int m = qpb->m;
    float row_squares[QAP_MOST_IN_QPB];
    float column_squares[QAP_MOST_IN_QPB] __attribute__((aligned(64)));
    fill_row(column_squares, m, 0);
    for (ptrdiff_t i = 0; i < m; i++) {
        floats in_row = broadcast(0);
        for (ptrdiff_t v = 0; v < m; v += LANES) {
            const floats z = AT(qpb->z + i * qpb->stride + v);
            in_row += z * z;
            AT(column_squares + v) += z * z;
        }
        row_squares[i] = lane_sum(in_row);
    }

    float later_excess = 0;
    for (int i = m - 3; i >= 0; i--) {
        later_excess += row_squares[i + 1] - column_squares[i + 1];
        const float mix = mixes[i] - step_length * later_excess;
        mixes[i] = MIN(MAX(mix, 0), 1);
    }
}

FLOAT_INLINE double qpb_bound_with_stride(qap_node *node, qap_workspace *workspace, double threshold, int rounds,
                                          double least_gain, int stride)
{
    const qpb_matrices qpb = qpb_matrices_of(node, workspace, stride);
    const int m = qpb.m;
    const double constant = split_off_linear_part(&qpb, node);
    const double slope_error = error_per_slope(&qpb);
    into_bases(&qpb, qpb.c_in_bases, qpb.c);

    float t[QAP_MOST_IN_QPB] __attribute__((aligned(64))) = {0};
    float mixes[QAP_MOST_IN_QPB];
    for (ptrdiff_t i = 0; i < m; i++)
        mixes[i] = 0.5f;

    double bound = -QAP_FAR;
    for (ptrdiff_t round = 0; round < rounds; round++) {
        const float rho = set_curvatures(&qpb, mixes, t);
        for (ptrdiff_t step = 0; step < ADMM_STEPS; step++)
            admm_step(&qpb, node, rho);
        const double deduction = set_tangent_costs(&qpb, node, workspace, slope_error);
        /* A step has four matrix products, and the rest of a round counts as one more step. */
        workspace->work += 4 * (ADMM_STEPS + 1) * (m + 2) * (m + 8) * (stride / LANES) / 2;
        if (!(deduction - constant < LARGEST_SOUND_SUM))
            return -QAP_FAR;

        guess_prices(&qpb, workspace->scratch);
        const double previous = bound;
        bound = constant - deduction + assignment_bound(workspace, m, m, stride, threshold - constant + deduction);
        const int has_stalled = bound - previous < least_gain * (threshold - bound);
        if (bound > threshold || has_stalled || round + 1 == rounds)
            break;
        improve_mixes(&qpb, mixes);
    }
    return bound;
}

/* Return the node's bound, and leave each pair's reduced cost in the workspace's costs.
 *
 * It takes at most so many rounds, each of a few steps of ADMM and a linear assignment. It ends sooner if the bound
 * passes the threshold, or if a round gains less than the share least_gain of what is still missing to that. */
FLOAT_LOOP double qpb_bound(qap_node *node, qap_workspace *workspace, double threshold, int rounds, double least_gain)
{
    if (node->stride == COMMON_STRIDE)
        return qpb_bound_with_stride(node, workspace, threshold, rounds, least_gain, COMMON_STRIDE);
    return qpb_bound_with_stride(node, workspace, threshold, rounds, least_gain, node->stride);
}
