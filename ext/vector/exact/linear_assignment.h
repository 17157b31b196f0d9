/* A lower bound on the cheapest assignment of m rows to n >= m columns, which is the last step of RLT-1 and of QPB.
 *
 * For any prices of the columns, let least[k] be the least costs[k][l] - prices[l] in row k. Every assignment then
 * costs at least  sum of least[k] + sum of prices[l],  provided that no price is positive if columns can stay empty.
 * Shortest augmenting paths find good prices, but the bound does not rest on their being the best.
 *
 * Rounding: each least[k] is one rounded subtraction, so the true minimum is within u |least[k]| of it. The sum is
 * taken in double precision. Four times u times the sizes of its terms covers both.
 */

/* The rows of the workspace's scratch memory, each of one stride. */
typedef struct {
    float *prices;
    float *least;      /* of each row */
    float *distances;  /* of the shortest path so far to each column; before the search, each column's least cost */
    float *closed;     /* CLOSED for a column whose distance is final, or that is padding, and otherwise 0 */
    int *row_of;       /* the row that is assigned to each column, or -1 */
    int *reached_from; /* the row before each column on its shortest path */
    int *column_of;    /* the column that is assigned to each row */
} assignment_rows;

/* Added to a distance, it puts the column behind all that are open, even those that cannot be reached. */
#define CLOSED (4 * QAP_FAR)

/* A node has at most 512 locations, so nine bits hold a column's number. */
enum { COLUMN_MASK = 511 };

FLOAT_INLINE assignment_rows assignment_rows_in(float *scratch, ptrdiff_t stride)
{
    return (assignment_rows){
        .prices = scratch,
        .least = scratch + stride,
        .distances = scratch + 2 * stride,
        .closed = scratch + 3 * stride,
        .row_of = (int *)scratch + 4 * stride,
        .reached_from = (int *)scratch + 5 * stride,
        .column_of = (int *)scratch + 6 * stride,
    };
}

/* Take one step of Dijkstra's algorithm: close a column, and extend the paths through the row that is assigned to it.
 * The way to column l is then offset + row_costs[l] - prices[l] long.
 *
 * Return the distance of the nearest open column, with that column's number in its lowest bits. So one minimum finds
 * both. */
FLOAT_INLINE float extend_paths(const assignment_rows *rows, const float *row_costs, int row, int column, float offset,
                                ptrdiff_t stride)
{
    const float against_subnormals = 0x1p-60f; /* a distance of zero with a number in its bits would be one, and slow */
    floats nearest = broadcast(CLOSED);
    for (ptrdiff_t v = 0; v < stride; v += LANES) {
        const floats closed = blend(COLUMNS_FROM(v) == column, broadcast(CLOSED), AT(rows->closed + v));
        AT(rows->closed + v) = closed;

        const floats through_row = AT(row_costs + v) - AT(rows->prices + v) + offset;
        const ints is_shorter = (through_row < AT(rows->distances + v)) & (closed == 0);
        ints *reached_from = (ints *)(rows->reached_from + v);
        *reached_from = (is_shorter & row) | (~is_shorter & *reached_from);
        const floats distances = blend(is_shorter, through_row, AT(rows->distances + v));
        AT(rows->distances + v) = distances;

        const floats keys = distances + (closed + against_subnormals);
        nearest = minimum(nearest, (floats)(((ints)keys & ~COLUMN_MASK) | COLUMNS_FROM(v)));
    }
    return least_lane(nearest);
}

/* Move each row on the path from new_row to the free column one column along. */
FLOAT_INLINE void augment(const assignment_rows *rows, int new_row, int column)
{
    int row;
    do {
        row = rows->reached_from[column];
        rows->row_of[column] = row;
        const int vacated = rows->column_of[row];
        rows->column_of[row] = column;
        column = vacated;
    } while (row != new_row);
}

/* Improve the prices by assigning one row after the other, until the bound has gained more than is `wanted`.
 * Return 0 if there is no assignment, and otherwise 1. */
FLOAT_INLINE int improve_prices(const assignment_rows *rows, const float *costs, int m, int n, float wanted,
                                ptrdiff_t stride)
{
    for (ptrdiff_t v = 0; v < stride; v += LANES)
        *(ints *)(rows->row_of + v) = BROADCAST(ints, -1);

    for (int new_row = 0; new_row < m && wanted >= 0; new_row++) {
        for (ptrdiff_t v = 0; v < stride; v += LANES) {
            AT(rows->distances + v) = broadcast(QAP_FAR);
            AT(rows->closed + v) = masked(COLUMNS_FROM(v) >= n, broadcast(CLOSED));
        }

        /* Find the shortest path from the new row to a free column. */
        int row = new_row;
        int column = -1;
        float offset = -rows->least[new_row];
        float length;
        for (;;) {
            const float nearest = extend_paths(rows, costs + row * stride, row, column, offset, stride);
            if (!(nearest < QAP_FAR / 4))
                return 0; /* only barred pairs lead on */
            memcpy(&column, &nearest, sizeof column);
            column &= COLUMN_MASK;
            length = rows->distances[column];
            row = rows->row_of[column];
            if (row < 0)
                break;
            offset = length - (costs[row * stride + column] - rows->prices[column]);
        }

        /* These prices make each pair on the path a cheapest one of its row, and raise the bound by its length. */
        for (ptrdiff_t v = 0; v < stride; v += LANES) {
            const ints was_passed = (AT(rows->closed + v) > 0) & (COLUMNS_FROM(v) < n);
            AT(rows->prices + v) += masked(was_passed, AT(rows->distances + v) - length);
        }
        wanted -= length;
        augment(rows, new_row, column);
    }
    return 1;
}

/* A sum, and the sum of the sizes of its terms. */
typedef struct {
    double total;
    double size;
} sized_sum;

FLOAT_INLINE void add_term(sized_sum *sum, float term)
{
    sum->total += term;
    sum->size += fabsf(term);
}

/* Return the least of row[l] - prices[l]. */
FLOAT_INLINE float least_after_prices(const float *row, const float *prices, ptrdiff_t stride)
{
    floats least = broadcast(QAP_FAR);
    for (ptrdiff_t v = 0; v < stride; v += LANES)
        least = minimum(least, AT(row + v) - AT(prices + v));
    return least_lane(least);
}

/* Set each row's least cost, then raise each price by its column's least reduced cost, and return the bound so far. */
FLOAT_INLINE sized_sum reduce_rows_and_columns(const assignment_rows *rows, const float *costs, int m, int n,
                                               ptrdiff_t stride)
{
    sized_sum bound = {0, 0};
    float *column_minima = rows->distances;
    float most_rise = 0; /* where columns can stay empty, their prices must not rise */
    if (m == n)
        most_rise = QAP_FAR;
    fill_row(column_minima, stride, most_rise);

    for (ptrdiff_t k = 0; k < m; k++) {
        const float *row = costs + k * stride;
        const float least = least_after_prices(row, rows->prices, stride);
        rows->least[k] = least;
        add_term(&bound, least);
        for (ptrdiff_t v = 0; v < stride; v += LANES)
            AT(column_minima + v) = minimum(AT(column_minima + v), AT(row + v) - AT(rows->prices + v) - least);
    }
    for (ptrdiff_t v = 0; v < stride; v += LANES)
        AT(rows->prices + v) = masked(COLUMNS_FROM(v) < n, AT(rows->prices + v) + AT(column_minima + v));
    for (ptrdiff_t l = 0; l < n; l++)
        add_term(&bound, rows->prices[l]);
    return bound;
}

/* Return the bound that the prices give, by the formula at the top, and replace the costs by the reduced costs. */
FLOAT_INLINE double bound_from_prices(float *costs, const float *prices, int m, int n, ptrdiff_t stride)
{
    sized_sum bound = {0, 0};
    for (ptrdiff_t k = 0; k < m; k++) {
        float *row = costs + k * stride;
        const float least = least_after_prices(row, prices, stride);
        add_term(&bound, least);
        for (ptrdiff_t v = 0; v < stride; v += LANES)
            AT(row + v) = AT(row + v) - AT(prices + v) - least;
    }
    for (ptrdiff_t l = 0; l < n; l++)
        add_term(&bound, prices[l]);
    return bound.total - 4 * QAP_UNIT_ROUNDOFF * bound.size;
}

FLOAT_INLINE double assignment_bound_with_stride(qap_workspace *workspace, int m, int n, double enough,
                                                 ptrdiff_t stride)
{
    float *costs = workspace->costs;
    const assignment_rows rows = assignment_rows_in(workspace->scratch, stride);
    const sized_sum first = reduce_rows_and_columns(&rows, costs, m, n, stride);

    /* The search aims a little further, so that the bound is still enough once its rounding is taken off. */
    const double margin = 1e-5;
    const float wanted = (float)(enough - first.total + margin * first.size);
    if (!improve_prices(&rows, costs, m, n, wanted, stride))
        return QAP_FAR;

    if (m < n)
        for (ptrdiff_t v = 0; v < stride; v += LANES)
            AT(rows.prices + v) = minimum(AT(rows.prices + v), broadcast(0));
    const double bound = bound_from_prices(costs, rows.prices, m, n, stride);
    workspace->work += m * (150 + 60 * stride / LANES); /* cycles for each row, and for each of its vectors */
    return bound;
}

/* Return a lower bound on the cheapest assignment of the workspace's costs, which become its reduced costs.
 *
 * The first row of the scratch memory has the prices to start from, which must be zero if m < n. A bound above `enough`
 * need not be the best. */
FLOAT_LOOP double assignment_bound(qap_workspace *workspace, int m, int n, int stride, double enough)
{
    if (stride == COMMON_STRIDE)
        return assignment_bound_with_stride(workspace, m, n, enough, COMMON_STRIDE);
    return assignment_bound_with_stride(workspace, m, n, enough, stride);
}
