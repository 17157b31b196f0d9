/* The eigenvalues and eigenvectors of a node's centred flows or distances, with proven limits on their errors.
 *
 * To *centre* a symmetric matrix is to subtract the means of its rows and columns. The vector of ones is then an
 * eigenvector with the value 0, and QPB needs the m - 1 others. They come from Householder's reduction and the QL
 * iteration (Wilkinson and Reinsch, tred2 and tql2), in single precision. Nothing is assumed about their accuracy: it
 * is measured afterwards. All norms are Frobenius norms, and u is the unit roundoff.
 */

/* The computed vectors V are near to some V* that is exactly orthonormal, and orthogonal to the vector of ones. */
typedef struct {
    float off_orthonormal; /* at least the norm of V - V*; infinite if the vectors are useless */
    float residual;        /* at least the norm of the centred matrix less the one with these values and V* */
    float norm;            /* at least the norm of each of those two matrices */
    uint64_t free_set;     /* the items of the matrix, which are its key in the cache */
    float values[QAP_MOST_IN_QPB] __attribute__((aligned(64))); /* m - 1 of them, and then zeros */
    float vectors[];       /* a square with the vectors as rows, and then its transpose */
} eigenbasis;

/* Reduce a symmetric matrix, which is lost, to its `diagonal` and the entries `beside` that. Step k reflects in the
 * plane normal to a vector h, which clears row k beyond those two. Each reflection is also applied to `basis`. */
FLOAT_INLINE void tridiagonalise(float *matrix, float *basis, int m, int stride, float *diagonal, float *beside)
{
    const float negligible_square = 1e-24f; /* a row that is shorter is clear already, and dividing by it is unsafe */
    float h[QAP_MOST_IN_QPB] __attribute__((aligned(64)));
    float matrix_step[QAP_MOST_IN_QPB] __attribute__((aligned(64)));
    float basis_step[QAP_MOST_IN_QPB] __attribute__((aligned(64)));

    for (ptrdiff_t k = 0; k < m; k++) {
        floats squares = broadcast(0);
        for (ptrdiff_t v = 0; v < m; v += LANES) {
            AT(h + v) = masked(COLUMNS_FROM(v) > (int)k, AT(matrix + k * stride + v));
            squares += AT(h + v) * AT(h + v);
        }
        const float square = lane_sum(squares);
        diagonal[k] = matrix[k * stride + k];
        beside[k] = 0;
        if (k + 1 < m)
            beside[k] = h[k + 1];
        if (k + 2 >= m || square < negligible_square)
            continue;

        /* The reflection is I - factor h h'. The sign is the one with which nothing cancels in h[k + 1]. */
        beside[k] = -copysignf(sqrtf(square), h[k + 1]);
        const float factor = 1 / (square - beside[k] * h[k + 1]);
        h[k + 1] -= beside[k];

        /* With p = factor M h and s = p - factor (p'h) h / 2, reflecting both sides of M takes h s' + s h' off it. */
        floats p_dot_h = broadcast(0);
        for (ptrdiff_t v = 0; v < m; v += LANES) {
            floats of_matrix = broadcast(0);
            floats of_basis = broadcast(0);
            for (int i = k + 1; i < m; i++) {
                of_matrix += h[i] * AT(matrix + i * stride + v);
                of_basis += h[i] * AT(basis + i * stride + v);
            }
            AT(matrix_step + v) = of_matrix * factor;
            AT(basis_step + v) = of_basis * factor;
            p_dot_h += AT(matrix_step + v) * AT(h + v);
        }
        const float along_h = lane_sum(p_dot_h) * factor / 2;
        for (ptrdiff_t v = 0; v < m; v += LANES)
            AT(matrix_step + v) -= along_h * AT(h + v);
        for (int i = k + 1; i < m; i++) {
            for (ptrdiff_t v = 0; v < m; v += LANES) {
                AT(matrix + i * stride + v) -= h[i] * AT(matrix_step + v) + matrix_step[i] * AT(h + v);
                AT(basis + i * stride + v) -= h[i] * AT(basis_step + v);
            }
        }
    }
}

/* Rotate rows i and i + 1 of a matrix. */
FLOAT_INLINE void rotate_rows(float *matrix, int i, int m, int stride, float sine, float cosine)
{
    for (ptrdiff_t v = 0; v < m; v += LANES) {
        const floats upper = AT(matrix + i * stride + v);
        const floats lower = AT(matrix + (i + 1) * stride + v);
        AT(matrix + i * stride + v) = cosine * upper - sine * lower;
        AT(matrix + (i + 1) * stride + v) = sine * upper + cosine * lower;
    }
}

/* Take one QL step with an implicit shift on the rows from `low` to `high` of a tridiagonal matrix, and rotate the
 * basis along. The letters are those of Wilkinson and Reinsch. */
FLOAT_INLINE void ql_step(float *basis, int m, int stride, float *diagonal, float *beside, int low, int high)
{
    const float against_zero = 1e-18f;

    /* The shift is that eigenvalue of the first two rows which is nearer to diagonal[low]. */
    float g = (diagonal[low + 1] - diagonal[low]) / (2 * beside[low]);
    g = diagonal[high] - diagonal[low] + beside[low] / (g + copysignf(sqrtf(g * g + 1), g));

    float sine = 1;
    float cosine = 1;
    float p = 0;
    for (int i = high - 1; i >= low; i--) {
        const float f = sine * beside[i];
        const float b = cosine * beside[i];
        const float length = sqrtf(f * f + g * g) + against_zero;
        beside[i + 1] = length;
        sine = f / length;
        cosine = g / length;
        g = diagonal[i + 1] - p;
        const float r = (diagonal[i] - g) * sine + 2 * cosine * b;
        p = sine * r;
        diagonal[i + 1] = g + p;
        g = cosine * r - b;
        rotate_rows(basis, i, m, stride, sine, cosine);
    }
    diagonal[low] -= p;
    beside[low] = g;
    beside[high] = 0;
}

/* Turn the diagonal into the eigenvalues, and the rows of the basis into the eigenvectors. A value takes a few steps.
 * After far more the iteration gives up, and the measured errors will then be large. */
FLOAT_INLINE void diagonalise(float *basis, int m, int stride, float *diagonal, float *beside, float negligible)
{
    const int most_steps = 20 * m;
    int low = 0;
    for (int step = 0; low < m - 1 && step < most_steps; step++) {
        int high = low;
        while (high < m - 1 && fabsf(beside[high]) > negligible)
            high++;
        if (high == low)
            low++;
        else
            ql_step(basis, m, stride, diagonal, beside, low, high);
    }
}

/* What the limits on a decomposition's errors are made of. */
typedef struct {
    float largest_entry;     /* in size, before centring */
    float norm;              /* of the centred matrix */
    float largest_value;     /* in size */
    float square_along_ones; /* the sum over the vectors of the square of their part along the vector of ones */
} decomposition_sizes;

/* Centre the source into a square of zeros, and note its largest entry and the result's norm. */
FLOAT_INLINE void centre(const float *source, int source_stride, int m, int stride, float *centred,
                         decomposition_sizes *sizes)
{
    float row_means[QAP_MOST_IN_QPB] = {0};
    float mean = 0;
    for (ptrdiff_t i = 0; i < m; i++) {
        const float *row = source + i * source_stride;
        for (ptrdiff_t j = 0; j < m; j++) {
            row_means[i] += row[j];
            sizes->largest_entry = MAX(fabsf(row[j]), sizes->largest_entry);
        }
        row_means[i] /= m;
        mean += row_means[i] / m;
    }
    for (ptrdiff_t i = 0; i < m; i++)
        for (ptrdiff_t j = 0; j < m; j++)
            centred[i * stride + j] = source[i * source_stride + j] - (row_means[i] + row_means[j]) + mean;

    floats squares = broadcast(0);
    FOR_EACH_VECTOR(i, v, at, m, stride)
        squares += AT(centred + at) * AT(centred + at);
    sizes->norm = sqrtf(lane_sum(squares));
}

/* Store the values and vectors in order, but for the largest value, which belongs to the vector of ones. */
FLOAT_INLINE void store_in_order(const float *values, const float *vectors, int m, int stride, int is_falling,
                                 eigenbasis *out, decomposition_sizes *sizes)
{
    for (ptrdiff_t i = 0; i < m; i++) {
        int rank = 0;
        for (ptrdiff_t j = 0; j < m; j++)
            if (values[j] < values[i] || (values[j] == values[i] && j < i))
                rank++;
        if (rank >= m - 1)
            continue;

        int row = rank;
        if (is_falling)
            row = m - 2 - rank;
        floats sums = broadcast(0);
        for (ptrdiff_t v = 0; v < m; v += LANES) {
            const floats entries = AT(vectors + i * stride + v);
            AT(out->vectors + row * stride + v) = entries;
            sums += entries;
        }
        out->values[row] = values[i];
        sizes->largest_value = fmaxf(sizes->largest_value, fabsf(values[i]));
        const float sum = lane_sum(sums);
        sizes->square_along_ones += sum * sum / m;
    }
    transpose(out->vectors, out->vectors + stride * stride, stride);
}

/* Return the norm of V V' - I. `product` is a scratch square. */
FLOAT_INLINE float orthonormality_error(const eigenbasis *basis, int m, int stride, float *product)
{
    multiply(product, basis->vectors, basis->vectors + stride * stride, m, stride);
    floats squares = broadcast(0);
    FOR_EACH_VECTOR(i, v, at, m, stride) {
        /* There are only m - 1 vectors, so the last row is zero. */
        const ints is_one = (COLUMNS_FROM(v) == (int)i) & (COLUMNS_FROM(v) < m - 1);
        const floats error = AT(product + at) - masked(is_one, broadcast(1));
        squares += error * error;
    }
    return sqrtf(lane_sum(squares));
}

/* Return the norm of V' diag(values) V less the centred matrix. `product` and `scaled` are scratch squares. */
FLOAT_INLINE float reconstruction_error(const eigenbasis *basis, const float *centred, int m, int stride,
                                        float *product, float *scaled)
{
    FOR_EACH_VECTOR(i, v, at, m, stride)
        AT(scaled + at) = basis->values[i] * AT(basis->vectors + at);
    multiply(product, basis->vectors + stride * stride, scaled, m, stride);
    floats squares = broadcast(0);
    FOR_EACH_VECTOR(i, v, at, m, stride) {
        const floats error = AT(product + at) - AT(centred + at);
        squares += error * error;
    }
    return sqrtf(lane_sum(squares));
}

/* Set the three limits in a basis from its two measured errors. */
FLOAT_INLINE void set_error_limits(eigenbasis *basis, const decomposition_sizes *sizes, int m, float orthonormality,
                                   float reconstruction)
{
    /* The measurements are rounded too. An entry of a product of unit vectors, or a mean of entries up to 1, takes at
     * most m + 6 operations and so errs by (m + 6) u. A matrix of such errors has at most m times that norm. */
    const float rounding = (m + 6) * m * QAP_UNIT_ROUNDOFF;
    /* This factor covers the rounding in the norms themselves, and the terms of second order in a distance below 1%. */
    const float margin = 1.01f;
    const float most_distance = 0.01f;

    /* Taking out their parts along the vector of ones moves the vectors by the root of square_along_ones, and V V' by
     * at most that square. The nearest orthonormal vectors are then no further away than V V' is from I. */
    const float along_ones = sizes->square_along_ones;
    const float distance = margin * (sqrtf(along_ones) + along_ones + orthonormality) + 2 * rounding;
    basis->off_orthonormal = INFINITY;
    if (distance < most_distance)
        basis->off_orthonormal = distance;

    /* V* in place of V changes each of the two outer factors of V' diag(values) V by that distance, and the product was
     * rounded. A centred entry is made of four terms, each rounded relative to the largest entry. */
    basis->residual = margin * (reconstruction + sizes->largest_value * (2 * distance + rounding)) +
                      4 * rounding * sizes->largest_entry;
    basis->norm = margin * fmaxf(sizes->norm, sizes->largest_value) + basis->residual;
}

/* Compute the basis of a symmetric m x m matrix, with rising or falling values. It takes three scratch squares. */
FLOAT_LOOP void decompose(const float *source, int source_stride, int m, int stride, int is_falling, eigenbasis *out,
                          float *scratch)
{
    const int square = stride * stride;
    float *centred = scratch;
    float *matrix = centred + square;
    float *vectors = matrix + square;
    float values[QAP_MOST_IN_QPB];
    float beside[QAP_MOST_IN_QPB];
    decomposition_sizes sizes = {0, 0, 0, 0};
    memset(scratch, 0, 3 * square * sizeof(float));
    memset(out, 0, sizeof(eigenbasis) + square * sizeof(float));
    for (ptrdiff_t i = 0; i < m; i++)
        vectors[i * stride + i] = 1;
    centre(source, source_stride, m, stride, centred, &sizes);

    /* Adding a constant to every entry changes only the value of the vector of ones. No other value exceeds the norm,
     * so this sets it apart as the largest, even in a matrix of zeros. */
    const float value_of_ones = 1.5f * sizes.norm + 1e-6f;
    FOR_EACH_VECTOR(i, v, at, m, stride)
        AT(matrix + at) = masked(COLUMNS_FROM(v) < m, AT(centred + at) + value_of_ones / m);

    const float negligible = 1e-7f * value_of_ones; /* about the spacing of floats there */
    tridiagonalise(matrix, vectors, m, stride, values, beside);
    diagonalise(vectors, m, stride, values, beside, negligible);
    store_in_order(values, vectors, m, stride, is_falling, out, &sizes);

    const float orthonormality = orthonormality_error(out, m, stride, matrix);
    const float reconstruction = reconstruction_error(out, centred, m, stride, matrix, vectors);
    set_error_limits(out, &sizes, m, orthonormality, reconstruction);
}

/* Return the basis of the node's flows, with rising values, or of its distances, with falling ones.
 *
 * It depends only on which items of that side are free, and many nodes share those. So the bases are cached, each in
 * the one slot that its set hashes to. Each stride and side has its own part of the cache. */
FLOAT_INLINE const eigenbasis *cached_basis(const qap_node *node, qap_workspace *workspace, int side, int stride)
{
    const size_t slot_floats = sizeof(eigenbasis) / sizeof(float) + 2 * stride * stride;
    const uint64_t hash = (node->free_sets[side] * 0x9E3779B97F4A7C15u) >> 32; /* by 2^64 over the golden ratio */
    const size_t slot = (hash * (QAP_CACHE_FLOATS / slot_floats)) >> 32;
    const size_t part = 2 * (stride / 8 - 1) + side;
    eigenbasis *basis = (eigenbasis *)(workspace->bases + part * QAP_CACHE_FLOATS + slot * slot_floats);
    if (basis->free_set == node->free_sets[side])
        return basis;

    if (side == QAP_FACILITIES)
        decompose(node->a, node->m, node->m, stride, 0, basis, workspace->scratch);
    else
        decompose(node->b, stride, node->m, stride, 1, basis, workspace->scratch);
    basis->free_set = node->free_sets[side];
    workspace->work += 120 * node->m * node->m; /* cycles for each entry */
    return basis;
}
