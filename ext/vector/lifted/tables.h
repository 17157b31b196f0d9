/* The table of a block, as blocks.h defines it, and the bound that the tables give.
 *
 * Only the rows of the locations that facility i may take are computed. `row` counts those, and `a` is its location.
 */

/* Stands in an entry that no layout uses. The costs are scaled to about 1. */
#define UNUSED_ENTRY 1e12f
/* The most that one table adds to the cost of a pair, so that a row of unused entries swamps no sum. */
#define LARGEST_MINIMUM 1e4f

/* Calls a function with the stride as a constant, where it is short enough for that to pay. */
#define WITH_CONSTANT_STRIDE(function, node, ...)        \
    do {                                                 \
        if ((node)->stride == 32)                        \
            function(node, __VA_ARGS__, 32);             \
        else if (LANES <= 8 && (node)->stride == 24)     \
            function(node, __VA_ARGS__, 24);             \
        else                                             \
            function(node, __VA_ARGS__, (node)->stride); \
    } while (0)

FLOAT_INLINE ptrdiff_t block_number(ptrdiff_t i, ptrdiff_t j)
{
    return j * (j + 1) / 2 + i;
}

FLOAT_INLINE ptrdiff_t cone_order(const qap_blocks *node)
{
    return node->m * node->functions + 1;
}

/* Return the factor of weights[i] in the cone's constant direction, which has length 1. */
FLOAT_INLINE float constant_direction(const qap_blocks *node)
{
    float sum_of_squares = 0;
    for (int i = 0; i < node->m; i++)
        sum_of_squares += node->weights[i] * node->weights[i];
    return 1 / sqrtf(node->m * sum_of_squares);
}

/* Set `small_block` to G: the cone's multiplier for this block, less the cuts. */
FLOAT_LOOP void gather_small_block(qap_blocks *node, ptrdiff_t i, ptrdiff_t j, float direction)
{
    const ptrdiff_t stride = node->basis_stride;
    float *small = node->small_block;

    const float *cut_weights = node->cut_weights + block_number(i, j) * node->region_stride;
    float *weighted_regions = node->small_scratch;
    for (ptrdiff_t region = 0; region < node->regions; region++)
        for (ptrdiff_t at = region * stride; at < (region + 1) * stride; at += LANES)
            AT(weighted_regions + at) = -cut_weights[region] * AT(node->region_coordinates + at);
    const left_factor regions = {node->region_coordinates, 1, stride};
    small_product(small, regions, weighted_regions, stride, node->basis_size, node->regions);

    const ptrdiff_t functions = node->functions;
    const ptrdiff_t order = cone_order(node);
    const float weight = node->weights[i] * node->weights[j];
    const float constant_of_i = direction * node->weights[i];
    const float constant_of_j = direction * node->weights[j];
    const float *last_row = node->cone + (order - 1) * order;
    small[0] += weight * constant_of_i * constant_of_j * last_row[order - 1];
    for (ptrdiff_t r = 0; r < functions; r++) {
        small[r + 1] += weight * constant_of_i * last_row[j * functions + r];
        small[(r + 1) * stride] += weight * constant_of_j * last_row[i * functions + r];
        const float *source = node->cone + (j * functions + r) * order + i * functions;
        float *column = small + stride + r + 1;
        /* The cone has only its lower triangle, which cuts through a facility's own block. */
        const ptrdiff_t stored = i == j ? r + 1 : functions;
        for (ptrdiff_t q = 0; q < stored; q++)
            column[q * stride] += weight * source[q];
        for (ptrdiff_t q = stored; q < functions; q++)
            column[q * stride] += weight * source[(q - r) * order + r];
    }
}

/* Set `table` to the part of a block's table that is a product: that of G, and alpha[i][j]. Between two facilities,
 * the entries that no layout uses become about UNUSED_ENTRY. */
FLOAT_LOOP void expand_small_block(qap_blocks *node, ptrdiff_t i, ptrdiff_t j, float direction)
{
    const ptrdiff_t stride = node->stride;
    gather_small_block(node, i, j, direction);
    const left_factor small = {node->small_block, node->basis_stride, 1};
    small_product(node->half_product, small, node->basis_transposed, stride, node->basis_size, node->basis_size);

    /* The first function is 1, so the first row reaches every row of the table. */
    const float *alpha = node->alpha + (i * node->m + j) * stride;
    for (ptrdiff_t v = 0; v < stride; v += LANES) {
        const ints is_barred = ~*(const ints *)(node->is_open + j * stride + v);
        AT(node->half_product + v) += AT(alpha + v) + masked(is_barred, broadcast(UNUSED_ENTRY));
    }

    const left_factor basis = {node->open_basis + i * node->m * node->basis_stride, node->basis_stride, 1};
    small_product(node->table, basis, node->half_product, stride, node->open_counts[i], node->basis_size);
    if (i != j)
        for (ptrdiff_t row = 0; row < node->open_counts[i]; row++)
            node->table[row * stride + node->open_locations[i * node->m + row]] = UNUSED_ENTRY;
}

/* What the rest of one table is made of. */
typedef struct {
    const float *product, *alpha, *beta, *beta_transposed, *distances, *distances_transposed;
    float flow, flow_back;
} table_parts;

FLOAT_INLINE table_parts parts_of_table(const qap_blocks *node, ptrdiff_t i, ptrdiff_t j, const ptrdiff_t stride)
{
    table_parts parts = {
        .product = node->table,
        .alpha = node->alpha + (j * node->m + i) * stride,
        .beta = node->beta + j * stride * stride,
        .beta_transposed = node->beta_transposed + i * stride * stride,
        .distances = node->distances,
        .distances_transposed = node->distances_transposed,
        .flow = node->flows[i * node->m + j],
        .flow_back = node->flows[j * node->m + i],
    };
    return parts;
}

/* Return a vector of the table of two facilities. */
FLOAT_INLINE floats table_vector(const table_parts *parts, ptrdiff_t row, ptrdiff_t a, ptrdiff_t v,
                                 const ptrdiff_t stride)
{
    const ptrdiff_t at = a * stride + v;
    floats entries = AT(parts->product + row * stride + v) + parts->alpha[a];
    entries += AT(parts->beta + at) + AT(parts->beta_transposed + at);
    entries += parts->flow * AT(parts->distances + at);
    return entries + parts->flow_back * AT(parts->distances_transposed + at);
}

/* Return an entry on the diagonal of a facility's own table, which is all that a layout uses of it. */
FLOAT_INLINE float own_table_entry(const qap_blocks *node, ptrdiff_t i, ptrdiff_t row, ptrdiff_t a)
{
    const ptrdiff_t stride = node->stride;
    const float alpha = node->alpha[(i * node->m + i) * stride + a];
    const float beta = node->beta[(i * stride + a) * stride + a];
    return node->linear[i * stride + a] + node->table[row * stride + a] + alpha + 2 * beta;
}

/* Give the minimum of each row of a table to facility i, and the minimum of what is left in each column to j. */
FLOAT_INLINE void add_minima_of_table(qap_blocks *node, ptrdiff_t i, ptrdiff_t j, float *costs, const ptrdiff_t stride)
{
    const table_parts parts = parts_of_table(node, i, j, stride);
    const int32_t *locations = node->open_locations + i * node->m;
    float *column_minima = node->half_product;
    fill_row(column_minima, stride, LARGEST_MINIMUM);

    for (ptrdiff_t row = 0; row < node->open_counts[i]; row++) {
        float *entries = node->table + row * stride;
        floats least = broadcast(LARGEST_MINIMUM);
        for (ptrdiff_t v = 0; v < stride; v += LANES) {
            AT(entries + v) = table_vector(&parts, row, locations[row], v, stride);
            least = minimum(least, AT(entries + v));
        }
        const float row_minimum = least_lane(least);
        costs[i * stride + locations[row]] += 2 * row_minimum;
        for (ptrdiff_t v = 0; v < stride; v += LANES)
            AT(column_minima + v) = minimum(AT(column_minima + v), AT(entries + v) - row_minimum);
    }
    for (ptrdiff_t v = 0; v < stride; v += LANES)
        AT(costs + j * stride + v) += 2 * AT(column_minima + v);
}

FLOAT_LOOP void add_minima(qap_blocks *node, float *costs)
{
    const float direction = constant_direction(node);
    for (ptrdiff_t j = 0; j < node->m; j++) {
        for (ptrdiff_t i = 0; i < j; i++) {
            expand_small_block(node, i, j, direction);
            WITH_CONSTANT_STRIDE(add_minima_of_table, node, i, j, costs);
        }
        expand_small_block(node, j, j, direction);
        for (ptrdiff_t row = 0; row < node->open_counts[j]; row++) {
            const ptrdiff_t a = node->open_locations[j * node->m + row];
            costs[j * node->stride + a] += own_table_entry(node, j, row, a);
        }
    }
}
