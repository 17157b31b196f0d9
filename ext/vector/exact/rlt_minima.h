/* The inner loop of RLT-1: minima of the reduced costs that rlt.h defines.
 *
 * Fix facility k at location l. What is left is a matrix with a row for each other facility i and a column for each
 * location j. The loop takes it with k's own row multipliers left out. It finds the minimum of each row, and then what
 * remains in each column. Each lane of a vector does this for another l. The matrix is never stored.
 */

typedef enum {
    SOFT_PASS,  /* soft minima at a temperature, with the node's multipliers, to improve those */
    HARD_PASS,  /* true minima, to make the workspace's multipliers, one facility after the other */
    GAINS_PASS, /* true minima with the workspace's multipliers, and with the linear assignment's reduced costs added */
} rlt_pass;

/* In the hard pass, the earlier of two facilities takes this share of what their pairs have to spare, and the later
 * takes all that is left. Any share up to 1 is valid; it decides only how the two are balanced. */
static const float EARLY_SHARE = 0.8f;

enum {
    STRIDE_STEP = MAX(LANES, 8), /* every stride is a multiple of it */
    LONGEST_UNROLLED = 20,       /* the most locations for which the loop is unrolled whole */
};

/* The inputs and results of a pass, in the workspace's scratch memory. Each entry is a vector over the locations l. */
typedef struct {
    floats *own_columns; /* input: k's column multiplier for each j */
    floats *of_column;   /* for each j: the least that remains, or in the soft pass the sum of the rows' weights on j */
    floats *of_row;      /* for each i: the minimum */
    floats *row_costs;   /* the current row, if it does not fit the registers */
} pass_rows;

FLOAT_INLINE pass_rows pass_rows_in(const qap_workspace *workspace, ptrdiff_t stride)
{
    floats *scratch = (floats *)workspace->scratch;
    return (pass_rows){scratch, scratch + stride, scratch + 2 * stride, scratch + 3 * stride};
}

/* Prepare a pass for the locations l from v on, with these column multipliers, and with of_column at `start`.
 *
 * No other facility can be at l itself, so that column gets a multiplier that keeps it out of every minimum. So does
 * the column that pads an odd n. */
FLOAT_INLINE void begin_pass(const pass_rows *rows, const float *columns, int n, int stride, int v, float start)
{
    const int even_n = n + (n & 1);
    for (ptrdiff_t j = 0; j < n; j++)
        rows->own_columns[j] = blend(COLUMNS_FROM(v) == (int)j, broadcast(-QAP_FAR), AT(columns + j * stride + v));
    for (ptrdiff_t j = 0; j < even_n; j++)
        rows->of_column[j] = broadcast(start);
    if (even_n != n)
        rows->own_columns[n] = broadcast(-QAP_FAR);
}

/* Read as an integer, the bits of a float x are about (log2(x) + 127) 2^23 (Schraudolph 1999). That gives a piecewise
 * linear power of two, and its inverse. They only steer multipliers, on which no bound's validity rests. */
#define BITS_PER_DOUBLING 8388608.f
#define BITS_OF_ONE (127 * BITS_PER_DOUBLING)
#define LEAST_BITS (80 * BITS_PER_DOUBLING) /* those of 2^-47, so that no product is subnormal, and so slow */

/* Return about 2^x, given BITS_OF_ONE + x BITS_PER_DOUBLING. */
FLOAT_INLINE floats rough_power(floats bits)
{
    return (floats)__builtin_convertvector(maximum(bits, broadcast(LEAST_BITS)), ints);
}

FLOAT_INLINE floats rough_log2(floats x)
{
    return __builtin_convertvector((ints)x - (int)BITS_OF_ONE, floats) * (1 / BITS_PER_DOUBLING);
}

/* Run the statements for each j < width. Where that loop is unrolled, the even and the odd j are two `chain`s with
 * their own minima and sums, which halves the time spent waiting for the previous result. */
#define FOR_EACH_COLUMN(j, chain, width, is_unrolled, ...) \
    if (is_unrolled) {                                     \
        FOR_CONSTANT(j, width) {                           \
            const int chain = j & 1;                       \
            (void)chain;                                   \
            __VA_ARGS__                                    \
        }                                                  \
    } else {                                               \
        for (ptrdiff_t j = 0; j < (width); j++) {          \
            const int chain = 0;                           \
            (void)chain;                                   \
            __VA_ARGS__                                    \
        }                                                  \
    }

/* Run a pass for facility k at the locations from v on, over `width` >= n columns. If it is unrolled, the width must be
 * a constant, and a row's costs then stay in registers. */
FLOAT_INLINE void find_minima(const qap_node *node, const qap_workspace *workspace, ptrdiff_t k, ptrdiff_t v,
                              float temperature, const rlt_pass pass, const int symmetric, const int is_unrolled,
                              const ptrdiff_t width, const ptrdiff_t stride)
{
    const ptrdiff_t m = node->m;
    /* These are indexed as vectors. With offsets in floats, GCC keeps the address of each row on the stack. */
    const floats *b = (const floats *)(node->b + v);
    const floats *b_transposed = (const floats *)(node->b_transposed + v);
    const ptrdiff_t row_vectors = stride / LANES;
    const float bits_per_cost = BITS_PER_DOUBLING / temperature;
    const pass_rows rows = pass_rows_in(workspace, stride);
    floats in_registers[LONGEST_UNROLLED];
    floats *costs = rows.row_costs;
    if (is_unrolled)
        costs = in_registers;

    for (ptrdiff_t i = 0; i < m; i++) {
        if (i == k)
            continue;

        /* Facility i's multipliers are in the workspace if the hard pass has made them already. */
        const float *other_rows = node->rows;
        const float *other_columns = node->columns_transposed;
        float share = EARLY_SHARE;
        if (pass == GAINS_PASS || (pass == HARD_PASS && i < k)) {
            other_rows = workspace->rows;
            other_columns = workspace->columns_transposed;
            share = 1;
        }
        other_rows += (i * m + k) * stride;
        other_columns += i * stride * stride + v;
        const float flow_from_k = node->a[k * m + i];
        const float flow_to_k = node->a[i * m + k];

        floats least[2] = {broadcast(QAP_FAR), broadcast(QAP_FAR)};
        FOR_EACH_COLUMN(j, chain, width, is_unrolled, {
            const floats own = rows.own_columns[j];
            floats cost;
            if (symmetric)
                cost = (flow_from_k + flow_to_k) * b[j * row_vectors] - own;
            else
                cost = flow_from_k * b_transposed[j * row_vectors] + (flow_to_k * b[j * row_vectors] - own);
            float other_row = other_rows[j];
            if (pass == GAINS_PASS)
                other_row -= workspace->costs[i * stride + j];
            cost -= AT(other_columns + j * stride) + other_row;
            costs[j] = cost;
            least[chain] = minimum(least[chain], cost);
        })
        const floats lowest = minimum(least[0], least[1]);

        if (pass == SOFT_PASS) {
            /* Column j has the weight 2^((lowest - cost) / temperature), and the soft minimum is
             * lowest - temperature log2(sum of the weights). The weights take the place of the costs. */
            const floats bits_at_zero = lowest * bits_per_cost + BITS_OF_ONE;
            floats sums[2] = {broadcast(0), broadcast(0)};
            FOR_EACH_COLUMN(j, chain, width, is_unrolled, {
                const floats weight = rough_power(bits_at_zero - costs[j] * bits_per_cost);
                costs[j] = weight;
                sums[chain] += weight;
            })
            const floats sum = sums[0] + sums[1];
            const floats inverse = (floats)ROUGH_RECIPROCAL(sum);
            FOR_EACH_COLUMN(j, chain, width, is_unrolled, {
                rows.of_column[j] += costs[j] * inverse;
            })
            rows.of_row[i] = lowest - temperature * rough_log2(sum);
        } else {
            rows.of_row[i] = lowest;
            FOR_EACH_COLUMN(j, chain, width, is_unrolled, {
                rows.of_column[j] = minimum(rows.of_column[j], (costs[j] - lowest) * share);
            })
        }
    }
}

/* Run a pass by the copy of the loop that suits the node. Symmetric nodes of 11 to 20 locations have unrolled ones,
 * except for the gains, which are needed far less often. */
FLOAT_INLINE void run_pass(const qap_node *node, qap_workspace *workspace, int k, int v, float temperature,
                           const rlt_pass pass)
{
    if (!node->symmetric)
        return find_minima(node, workspace, k, v, temperature, pass, 0, 0, node->n, node->stride);

#define CASE_OF_WIDTH(width)                                                       \
    case width:                                                                    \
        return find_minima(node, workspace, k, v, temperature, pass, 1, 1, width, \
                           (width + STRIDE_STEP - 1) / STRIDE_STEP * STRIDE_STEP)
    if (pass != GAINS_PASS) {
        const int even_n = (node->n + 1) & ~1;
        switch (even_n) {
            CASE_OF_WIDTH(12);
            CASE_OF_WIDTH(14);
            CASE_OF_WIDTH(16);
            CASE_OF_WIDTH(18);
            CASE_OF_WIDTH(LONGEST_UNROLLED);
        }
    }
#undef CASE_OF_WIDTH
    find_minima(node, workspace, k, v, temperature, pass, 1, 0, node->n, node->stride);
}

/* Each pass is a function of its own, so that its loops have all the registers. */
#define PASS_FUNCTION FLOAT_LOOP __attribute__((noinline))

PASS_FUNCTION void soft_pass(const qap_node *node, qap_workspace *workspace, int k, int v, float temperature)
{
    run_pass(node, workspace, k, v, temperature, SOFT_PASS);
}

PASS_FUNCTION void hard_pass(const qap_node *node, qap_workspace *workspace, int k, int v)
{
    run_pass(node, workspace, k, v, 1, HARD_PASS);
}

PASS_FUNCTION void gains_pass(const qap_node *node, qap_workspace *workspace, int k, int v)
{
    run_pass(node, workspace, k, v, 1, GAINS_PASS);
}
