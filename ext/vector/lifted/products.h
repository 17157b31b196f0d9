/* Products of the small matrices of a block, which stay in the first-level cache. */

/* The left factor of a product. Its entry in a row and a column is at row * row_step + column * column_step. */
typedef struct {
    const float *entries;
    ptrdiff_t row_step, column_step;
} left_factor;

/* Compute so many rows and vectors of x y, with their sums in registers. */
FLOAT_INLINE void product_tile(float *out, left_factor x, const float *y, ptrdiff_t stride, int inner, const int rows,
                               const int vectors)
{
    floats sums[4][3] = {{{0}}};
    for (ptrdiff_t k = 0; k < inner; k++)
        FOR_CONSTANT(row, rows) {
            const float entry = x.entries[row * x.row_step + k * x.column_step];
            FOR_CONSTANT(vector, vectors)
                sums[row][vector] += entry * AT(y + k * stride + vector * LANES);
        }
    FOR_CONSTANT(row, rows)
        FOR_CONSTANT(vector, vectors)
            AT(out + row * stride + vector * LANES) = sums[row][vector];
}

/* Compute so many vectors of each row of x y. */
FLOAT_INLINE void product_strip(float *out, left_factor x, const float *y, ptrdiff_t stride, int rows, int inner,
                                const int vectors)
{
    for (; rows >= 4; rows -= 4) {
        product_tile(out, x, y, stride, inner, 4, vectors);
        out += 4 * stride;
        x.entries += 4 * x.row_step;
    }
    if (rows == 3)
        product_tile(out, x, y, stride, inner, 3, vectors);
    else if (rows == 2)
        product_tile(out, x, y, stride, inner, 2, vectors);
    else if (rows == 1)
        product_tile(out, x, y, stride, inner, 1, vectors);
}

/* Set out = x y. x has `rows` rows and `inner` columns, and the rows of y and of out have `stride` entries. */
FLOAT_LOOP void small_product(float *out, left_factor x, const float *y, int stride, int rows, int inner)
{
    int v = 0;
    /* A strip of one vector waits for its own sums, so four vectors go as two and two. */
    for (; stride - v == 3 * LANES || stride - v > 4 * LANES; v += 3 * LANES)
        product_strip(out + v, x, y + v, stride, rows, inner, 3);
    for (; stride - v >= 2 * LANES; v += 2 * LANES)
        product_strip(out + v, x, y + v, stride, rows, inner, 2);
    if (v < stride)
        product_strip(out + v, x, y + v, stride, rows, inner, 1);
}
