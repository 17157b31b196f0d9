/* The child of a node in which facility k is placed at location l.
 *
 * The child's matrices are its parent's without that facility and that location. The pair's own cost joins the
 * constant, and its flows join the linear term:  linear[i][j] += a[k][i] b[l][j] + a[i][k] b[j][l].
 */

/* Return the parent's number for the child's item i, if the parent's item `removed` is gone. */
FLOAT_INLINE ptrdiff_t in_parent(ptrdiff_t i, int removed)
{
    return i + (i >= removed);
}

/* Copy a row without its entry l. The n entries that are left are followed by `padding`. */
FLOAT_INLINE void copy_without(float *target, const float *source, int l, int n, int stride, float padding)
{
    for (ptrdiff_t v = 0; v < stride; v += LANES) {
        const floats shifted = *(const unaligned_floats *)(source + v + 1);
        const floats kept = blend(COLUMNS_FROM(v) < l, AT(source + v), shifted);
        AT(target + v) = blend(COLUMNS_FROM(v) < n, kept, broadcast(padding));
    }
}

/* The placement, and the sizes that every step needs. As a local copy, they stay in registers across the stores. */
typedef struct {
    int k, l;
    int m, n, stride; /* the child's */
    int parent_stride;
} placement;

/* Copy a row of a parent's matrix to a row of the child's, without the location that is taken. */
FLOAT_INLINE void inherit_row(const placement *step, float *target, ptrdiff_t row, const float *source,
                              ptrdiff_t parent_row)
{
    const float *source_row = source + parent_row * step->parent_stride;
    copy_without(target + row * step->stride, source_row, step->l, step->n, step->stride, 0);
}

/* Copy the RLT-1 multipliers of the child's facility i, which is the parent's facility `old`. */
FLOAT_INLINE void inherit_rlt_multipliers(const placement *step, const qap_node *parent, qap_node *child, ptrdiff_t i,
                                          int old)
{
    const int m = step->m;
    const int stride = step->stride;
    float *columns = child->columns + i * stride * stride;
    for (ptrdiff_t other = 0; other < m; other++)
        inherit_row(step, child->rows, i * m + other, parent->rows, old * (m + 1) + in_parent(other, step->k));
    for (ptrdiff_t j = 0; j < step->n; j++)
        inherit_row(step, columns, j, parent->columns, old * step->parent_stride + in_parent(j, step->l));
    transpose(columns, child->columns_transposed + i * stride * stride, stride);
}

/* Fill the child, whose sizes are set, from its parent. It inherits the multipliers for this kind of bound. */
FLOAT_LOOP void make_child(const qap_node *parent, qap_node *child, int k, int l, int kind)
{
    const int m = child->m;
    const int n = child->n;
    const int stride = child->stride;
    const int parent_stride = parent->stride;
    const placement step = {k, l, m, n, stride, parent_stride};
    child->constant = parent->constant + parent->linear[k * parent_stride + l];

    /* The child has no gains yet, so their first two rows serve as scratch memory. */
    float *distances_from_l = child->gains;
    float *distances_to_l = child->gains + stride;
    const float *b_transposed = parent->b_transposed;
    if (parent->symmetric)
        b_transposed = parent->b;
    inherit_row(&step, distances_from_l, 0, parent->b, l);
    inherit_row(&step, distances_to_l, 0, b_transposed, l);

    for (ptrdiff_t i = 0; i < m; i++) {
        const int old = in_parent(i, k);
        const float flow_from_k = parent->a[k * (m + 1) + old];
        const float flow_to_k = parent->a[old * (m + 1) + k];
        for (ptrdiff_t other = 0; other < m; other++)
            child->a[i * m + other] = parent->a[old * (m + 1) + in_parent(other, k)];

        inherit_row(&step, child->linear, i, parent->linear, old);
        for (ptrdiff_t v = 0; v < stride; v += LANES) {
            const floats with_k = flow_from_k * AT(distances_from_l + v) + flow_to_k * AT(distances_to_l + v);
            AT(child->linear + i * stride + v) += with_k;
        }
        copy_without(child->barred + i * stride, parent->barred + old * parent_stride, l, n, stride, 1);

        if (kind == QAP_QPB) {
            inherit_row(&step, child->relaxed, i, parent->relaxed, old);
            inherit_row(&step, child->rows, i, parent->rows, old);
        } else if (m > 1) {
            inherit_rlt_multipliers(&step, parent, child, i, old);
        }
    }

    /* A single facility has no flows, and is not bounded. */
    if (m <= 1)
        return;
    for (ptrdiff_t j = 0; j < n; j++) {
        inherit_row(&step, child->b, j, parent->b, in_parent(j, l));
        if (!parent->symmetric)
            inherit_row(&step, child->b_transposed, j, parent->b_transposed, in_parent(j, l));
    }
    if (kind == QAP_RLT) {
        /* What the placed pair charged for each other location is now part of that location's price. */
        float *charges = child->gains;
        inherit_row(&step, child->prices, 0, parent->prices, 0);
        inherit_row(&step, charges, 0, parent->columns_transposed, k * parent_stride + l);
        for (ptrdiff_t v = 0; v < stride; v += LANES)
            AT(child->prices + v) += AT(charges + v);
    }
}
