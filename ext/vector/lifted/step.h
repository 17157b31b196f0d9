/* The blocks' half of a step of the splitting. With P for a block as it is stored, and w for its weight:
 *
 *     Y = the projection of P - table / w^2 on the simplex
 *     R = 2 Y - P                                             the reflection, which the multipliers answer
 *     P = P + relaxation (Y - P)
 *
 * R is not stored. The multipliers need only its sums and its moments in the basis.
 */

/* A projection's threshold moves little from step to step. Once the entries above it sum to 1 within this, one more
 * step of Newton's method leaves too small an error to slow the splitting. */
#define SIMPLEX_TOLERANCE 0.05f
enum { MOST_NEWTON_STEPS = 40 };

/* Adding and subtracting this rounds an entry that is dying away to a multiple of 2^-53. It would otherwise become
 * subnormal, which some processors multiply a hundred times more slowly. */
#define FLUSHING_TERM 0x1p-30f

/* The entries above a threshold. */
typedef struct {
    floats excess;
    ints count;
} entries_above;

FLOAT_INLINE void note_entries(entries_above *above, floats entries, float threshold)
{
    const floats excess = entries - threshold;
    above->excess += maximum(excess, broadcast(0));
    above->count -= excess > 0;
}

/* Return the t for which the entries of max(point - t, 0) sum to 1, by Newton's method from a given threshold. */
FLOAT_INLINE float simplex_threshold(const float *point, ptrdiff_t size, float threshold, entries_above above)
{
    for (int step = 0; step < MOST_NEWTON_STEPS; step++) {
        const float surplus = lane_sum(above.excess) - 1;
        const float count = lane_sum(__builtin_convertvector(above.count, floats));
        if (count > 0) {
            threshold += surplus / count;
            if (!(fabsf(surplus) > SIMPLEX_TOLERANCE))
                break;
        } else {
            floats least = broadcast(UNUSED_ENTRY);
            for (ptrdiff_t v = 0; v < size; v += LANES)
                least = minimum(least, -AT(point + v));
            if (least_lane(least) > sqrtf(UNUSED_ENTRY)) /* no layout uses this block, so the node is empty */
                return 0;
            threshold = -least_lane(least) - 1;
        }
        above = (entries_above){0};
        for (ptrdiff_t v = 0; v < size; v += LANES)
            note_entries(&above, AT(point + v), threshold);
    }
    return threshold;
}

/* Replace the product in `table` by the point that is to be projected, and return its entries above the threshold. */
FLOAT_INLINE entries_above move_against_table(qap_blocks *node, ptrdiff_t i, ptrdiff_t j, const ptrdiff_t stride)
{
    const float step = node->steps[block_number(i, j)];
    const float threshold = node->thresholds[block_number(i, j)];
    const float *block = node->blocks + block_number(i, j) * node->m * stride;
    const int32_t *locations = node->open_locations + i * node->m;
    const ptrdiff_t rows = node->open_counts[i];
    const table_parts parts = parts_of_table(node, i, j, stride);
    const float *sums = node->location_sums_transposed + i * stride * stride;
    float *point = node->table;
    entries_above above = {0};

    for (ptrdiff_t row = 0; row < rows; row++) {
        const ptrdiff_t a = locations[row];
        if (i == j) {
            const float entry = block[a * stride + a] - step * own_table_entry(node, i, row, a);
            fill_row(point + row * stride, stride, -UNUSED_ENTRY);
            point[row * stride + a] = entry;
            note_entries(&above, AT(point + row * stride + a / LANES * LANES), threshold);
            continue;
        }
        _Pragma("GCC unroll 4") for (ptrdiff_t v = 0; v < stride; v += LANES) {
            /* The next pass adds to these. */
            __builtin_prefetch(sums + a * stride + v);
            const floats entries = AT(block + a * stride + v) - step * table_vector(&parts, row, a, v, stride);
            AT(point + row * stride + v) = entries;
            note_entries(&above, entries, threshold);
        }
    }
    return above;
}

/* Give a block its step, add the reflection to the sums, and leave the reflection in `table`. */
FLOAT_INLINE void project_block(qap_blocks *node, ptrdiff_t i, ptrdiff_t j, float relaxation, const ptrdiff_t stride)
{
    const ptrdiff_t rows = node->open_counts[i];
    const int32_t *locations = node->open_locations + i * node->m;
    float *point = node->table;
    float *block = node->blocks + block_number(i, j) * node->m * stride;
    float *location_sums = node->location_sums + j * stride * stride;
    float *location_sums_transposed = node->location_sums_transposed + i * stride * stride;
    const float *next_block = block + node->m * stride;
    const float *next_beta = node->beta_transposed + (i + 1) * stride * stride;
    float *row_sums = node->facility_sums + (j * node->m + i) * stride;

    const entries_above above = move_against_table(node, i, j, stride);
    const float threshold = simplex_threshold(point, rows * stride, node->thresholds[block_number(i, j)], above);
    node->thresholds[block_number(i, j)] = threshold;

    /* A facility's own block is its own transpose, and must not be counted twice. */
    const float share = i == j ? 0.5f : 1;
    for (ptrdiff_t row = 0; row < rows; row++) {
        const ptrdiff_t a = locations[row];
        floats row_sum = {0};
        _Pragma("GCC unroll 4") for (ptrdiff_t v = 0; v < stride; v += LANES) {
            const ptrdiff_t at = a * stride + v;
            /* The next block reads these. */
            __builtin_prefetch(next_block + at);
            __builtin_prefetch(next_beta + at);
            const floats before = AT(block + at);
            const floats projected = maximum(AT(point + row * stride + v) - threshold, broadcast(0));
            const floats change = projected - before;
            const floats reflected = projected + change;
            AT(block + at) = before + relaxation * change + FLUSHING_TERM - FLUSHING_TERM;
            AT(point + row * stride + v) = reflected;
            AT(location_sums + at) += share * reflected;
            AT(location_sums_transposed + at) += share * reflected;
            row_sum += reflected;
        }
        row_sums[a] = lane_sum(row_sum);
    }
}

/* Set `small_block` to the moments of the reflection in the basis. Its column sums come out on the way. */
FLOAT_LOOP void take_moments(qap_blocks *node, ptrdiff_t i, ptrdiff_t j)
{
    const ptrdiff_t stride = node->stride;
    const left_factor basis = {node->open_basis + i * node->m * node->basis_stride, 1, node->basis_stride};
    small_product(node->half_product, basis, node->table, stride, node->basis_size, node->open_counts[i]);
    memcpy(node->facility_sums + (i * node->m + j) * stride, node->half_product, stride * sizeof(float));

    const left_factor half = {node->half_product, stride, 1};
    small_product(node->small_block, half, node->basis, node->basis_stride, node->basis_size, node->m);
}

/* Put the moments in `small_block`, plus the cone's multiplier, into the point that the cone is to project. */
FLOAT_LOOP void scatter_to_cone(qap_blocks *node, ptrdiff_t i, ptrdiff_t j, float direction)
{
    const ptrdiff_t functions = node->functions;
    const ptrdiff_t order = cone_order(node);
    const ptrdiff_t stride = node->basis_stride;
    const float weight = node->weights[i] * node->weights[j];
    const float constant_of_i = direction * node->weights[i];
    const float constant_of_j = direction * node->weights[j];
    const float copies = i == j ? 1 : 2;
    const float *small = node->small_block;
    float *last_row = node->cone_point + (order - 1) * order;

    last_row[order - 1] += copies * weight * constant_of_i * constant_of_j * small[0];
    for (ptrdiff_t r = 0; r < functions; r++) {
        last_row[j * functions + r] += weight * constant_of_i * small[r + 1];
        if (i != j)
            last_row[i * functions + r] += weight * constant_of_j * small[(r + 1) * stride];
        const ptrdiff_t at = (j * functions + r) * order + i * functions;
        const float *column = small + stride + r + 1;
        for (ptrdiff_t q = 0; q < functions; q++)
            node->cone_point[at + q] = node->cone[at + q] + weight * column[q * stride];
    }
}

/* Compute each region's moment, v' R v for its signs v, from those in `small_block`. */
FLOAT_LOOP void scatter_to_cuts(qap_blocks *node, ptrdiff_t i, ptrdiff_t j)
{
    const ptrdiff_t size = node->basis_size;
    const ptrdiff_t stride = node->region_stride;
    const left_factor small = {node->small_block, node->basis_stride, 1};
    small_product(node->small_scratch, small, node->region_coordinates_transposed, stride, size, size);
    for (ptrdiff_t v = 0; v < stride; v += LANES) {
        floats moments = {0};
        for (ptrdiff_t at = v; at < size * stride; at += stride)
            moments += AT(node->small_scratch + at) * AT(node->region_coordinates_transposed + at);
        AT(node->cut_moments + block_number(i, j) * stride + v) = moments;
    }
}

/* Clear the sums that the blocks of one step add to. */
FLOAT_LOOP void begin_step(qap_blocks *node)
{
    const ptrdiff_t order = cone_order(node);
    const size_t bytes = sizeof(float) * node->m * node->stride * node->stride;
    memset(node->location_sums, 0, bytes);
    memset(node->location_sums_transposed, 0, bytes);
    memcpy(node->cone_point + (order - 1) * order, node->cone + (order - 1) * order, order * sizeof(float));
}

FLOAT_LOOP void step_blocks(qap_blocks *node, float relaxation)
{
    const float direction = constant_direction(node);
    begin_step(node);
    for (ptrdiff_t j = 0; j < node->m; j++) {
        for (ptrdiff_t i = 0; i <= j; i++) {
            expand_small_block(node, i, j, direction);
            WITH_CONSTANT_STRIDE(project_block, node, i, j, relaxation);
            take_moments(node, i, j);
            scatter_to_cone(node, i, j, direction);
            if (i != j)
                scatter_to_cuts(node, i, j);
        }
    }
}
