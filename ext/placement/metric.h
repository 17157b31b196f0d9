/* Distances between locations, and the loops over a vertex's links that use them.
 *
 * Four coordinates are handled at once, as the lanes of one vector. All is in single precision, which only steers the
 * search: the cost of every solution that counts is recomputed exactly.
 */
#ifndef QAP_METRIC_H
#define QAP_METRIC_H

#include <math.h>
#include <stdint.h>

#define QAP_INLINE static inline __attribute__((always_inline))

/* The kinds of metric. */
enum {
    QAP_BOX,       /* the sum of the steps along up to four axes, each of which may wrap round */
    QAP_TREE,      /* the sum of the lengths of those levels, up to four, on which the groups differ */
    QAP_EUCLIDEAN, /* the straight line, in up to four dimensions */
    QAP_WIDE_BOX,  /* a box with more than four axes */
    QAP_WIDE_TREE, /* a tree with more than four levels */
    QAP_TABLE      /* a full matrix of distances */
};

/* Four floats, and the same 16 bytes as integers. A comparison of vectors sets every bit of the lanes where it holds,
 * so `comparison & bits` keeps those lanes and makes the others zero. */
typedef float qap_point __attribute__((vector_size(16), aligned(4)));
typedef int32_t qap_point_bits __attribute__((vector_size(16), aligned(4)));

/* What the metric needs to know of one location. */
typedef union {
    qap_point point; /* its coordinates, or the number of its group on each level of a tree */
    int32_t row;     /* its row of the table, for the wide kinds and QAP_TABLE */
} qap_place;

/* A link of a graph, as it is listed at one of its ends. */
typedef struct {
    int32_t other;
    float weight;
} qap_link;

/* A rule for the distance between two places. */
typedef struct {
    int kind;
    /* For a box, the longest distance along each axis, past which the other way round is shorter. For a tree, what
     * each level adds to the distance. */
    const float *lengths;
    const float *table; /* the distances, or for a wide kind the points */
    int columns;        /* of the table */
} qap_metric;

/* Return the absolute value of each lane, by clearing its sign bit. */
QAP_INLINE qap_point qap_absolute(qap_point x) { return (qap_point)((qap_point_bits)x & 0x7fffffff); }

/* Return the sum of the four lanes. */
QAP_INLINE float qap_sum(qap_point x) { return (x[0] + x[2]) + (x[1] + x[3]); }

/* Return the distance along each of four axes of a box, or on each of four levels of a tree. */
QAP_INLINE qap_point qap_steps(int is_tree, qap_point a, qap_point b, const float *lengths) {
    const qap_point length = *(const qap_point *)lengths;
    if (is_tree) {
        return (qap_point)((a != b) & (qap_point_bits)length);
    }
    /* Round a ring of size 2 L, points that are d apart have the distance min(d, 2 L - d) = L - |L - d|. Along an axis
     * that does not wrap, d <= L, and the same formula gives d. */
    return length - qap_absolute(length - qap_absolute(a - b));
}

/* Return the sum of qap_steps over all columns of two rows of the table. */
QAP_INLINE qap_point qap_wide_steps(const qap_metric *metric, int is_tree, int row_a, int row_b) {
    const float *a = metric->table + (int64_t)row_a * metric->columns;
    const float *b = metric->table + (int64_t)row_b * metric->columns;
    qap_point lanes = {0};
    for (int i = 0; i < metric->columns; i += 4) {
        lanes += qap_steps(is_tree, *(const qap_point *)(a + i), *(const qap_point *)(b + i), metric->lengths + i);
    }
    return lanes;
}

/* Return four lanes whose sum is the distance. A loop adds up such vectors, and sums the lanes only at its end.
 * `kind` repeats the metric's own, so that a caller can make it a constant. */
QAP_INLINE qap_point qap_distance_lanes(const qap_metric *metric, int kind, const qap_place *a, const qap_place *b) {
    if (kind == QAP_BOX || kind == QAP_TREE) {
        return qap_steps(kind == QAP_TREE, a->point, b->point, metric->lengths);
    }
    if (kind == QAP_WIDE_BOX || kind == QAP_WIDE_TREE) {
        return qap_wide_steps(metric, kind == QAP_WIDE_TREE, a->row, b->row);
    }
    qap_point lanes = {0};
    if (kind == QAP_EUCLIDEAN) {
        const qap_point difference = a->point - b->point;
        lanes[0] = sqrtf(qap_sum(difference * difference));
    } else {
        lanes[0] = metric->table[(int64_t)a->row * metric->columns + b->row];
    }
    return lanes;
}

/* Return the distance between two places. */
QAP_INLINE float qap_distance(const qap_metric *metric, const qap_place *a, const qap_place *b) {
    return qap_sum(qap_distance_lanes(metric, metric->kind, a, b));
}

/* Return, in lanes, how the cost of the mover's links changes when it takes its partner's place:
 *
 *     the sum over its neighbours u of  weight(u) * (distance(to, u) - distance(from, u)).
 *
 * A link between the two keeps its length in a swap, and is left out. */
QAP_INLINE qap_point qap_move_lanes(const qap_metric *metric, int kind, const qap_link *links, const int *starts,
                                    const qap_place *places, int mover, int partner) {
    const qap_place from = places[mover];
    const qap_place to = places[partner];
    const qap_link *end = links + starts[mover + 1];
    qap_point change = {0};
    for (const qap_link *link = links + starts[mover]; link < end; link++) {
        if (link->other != partner) {
            const qap_place *other = places + link->other;
            const qap_point after = qap_distance_lanes(metric, kind, &to, other);
            const qap_point before = qap_distance_lanes(metric, kind, &from, other);
            change += link->weight * (after - before);
        }
    }
    return change;
}

/* Return qap_swap_cost for a metric of the given kind. */
QAP_INLINE float qap_swap_cost_of_kind(const qap_metric *metric, int kind, const qap_link *links, const int *starts,
                                       const qap_place *places, int r, int s) {
    const qap_point of_r = qap_move_lanes(metric, kind, links, starts, places, r, s);
    const qap_point of_s = qap_move_lanes(metric, kind, links, starts, places, s, r);
    return qap_sum(of_r + of_s);
}

/* Return how the cost of all links changes when the vertices r and s swap places. Each case is compiled into loops of
 * its own, with no test of the kind inside them. */
QAP_INLINE float qap_swap_cost(const qap_metric *metric, const qap_link *links, const int *starts,
                               const qap_place *places, int r, int s) {
    switch (metric->kind) {
    case QAP_BOX:
        return qap_swap_cost_of_kind(metric, QAP_BOX, links, starts, places, r, s);
    case QAP_EUCLIDEAN:
        return qap_swap_cost_of_kind(metric, QAP_EUCLIDEAN, links, starts, places, r, s);
    case QAP_TREE:
        return qap_swap_cost_of_kind(metric, QAP_TREE, links, starts, places, r, s);
    case QAP_WIDE_BOX:
        return qap_swap_cost_of_kind(metric, QAP_WIDE_BOX, links, starts, places, r, s);
    case QAP_WIDE_TREE:
        return qap_swap_cost_of_kind(metric, QAP_WIDE_TREE, links, starts, places, r, s);
    default:
        return qap_swap_cost_of_kind(metric, QAP_TABLE, links, starts, places, r, s);
    }
}

/* Set four columns of row v of x to the weighted mean of its neighbours' rows, which lie `stride` floats apart.
 * Along an axis whose period is not 0, each neighbour is reached the short way round. */
QAP_INLINE void qap_average(const qap_link *links, const int *starts, float *x, int stride, const float *periods,
                            int v) {
    const qap_point period = *(const qap_point *)periods;
    const qap_point own = *(qap_point *)(x + (int64_t)v * stride);
    qap_point weighted_steps = {0};
    float total_weight = 0;
    for (const qap_link *link = links + starts[v]; link < links + starts[v + 1]; link++) {
        qap_point step = *(qap_point *)(x + (int64_t)link->other * stride) - own;
        step -= (qap_point)((step + step > period) & (qap_point_bits)period);
        step += (qap_point)((step + step < -period) & (qap_point_bits)period);
        weighted_steps += link->weight * step;
        total_weight += link->weight;
    }
    if (total_weight > 0) {
        *(qap_point *)(x + (int64_t)v * stride) = own + weighted_steps / total_weight;
    }
}

#endif
