/* Distances by formula, for the sparse search. Single precision only steers it: costs are recomputed exactly. */
#ifndef QAP_METRIC_H
#define QAP_METRIC_H

#include <math.h>
#include <stdint.h>

enum { QAP_BOX, QAP_TREE, QAP_EUCLIDEAN, QAP_WIDE_BOX, QAP_WIDE_TREE, QAP_TABLE };

typedef float qap_point __attribute__((vector_size(16), aligned(4)));
typedef int32_t qap_point_bits __attribute__((vector_size(16), aligned(4)));

/* Up to four coordinates, or the numbers of the groups on as many levels of a tree; or else a row of the table. */
typedef union {
    qap_point point;
    int32_t row;
} qap_place;

typedef struct {
    int32_t other;
    float weight;
} qap_link;

typedef struct {
    int kind, columns;
    /* Boxes: the distance along each axis at which it wraps round. Trees: what each level adds. */
    const float *lengths;
    const float *table; /* of distances, or of points with more than four entries */
} qap_metric;

#define QAP_INLINE static inline __attribute__((always_inline))

QAP_INLINE qap_point qap_sizes(qap_point x) { return (qap_point)((qap_point_bits)x & 0x7fffffff); }

QAP_INLINE float qap_sum(qap_point x) { return (x[0] + x[2]) + (x[1] + x[3]); }

QAP_INLINE qap_point qap_steps(int is_tree, qap_point a, qap_point b, const float *lengths) {
    const qap_point length = *(const qap_point *)lengths;
    if (is_tree) return (qap_point)((a != b) & (qap_point_bits)length);
    return length - qap_sizes(length - qap_sizes(a - b));
}

/* The distance is the sum of the lanes, which a loop need only take at its end. */
QAP_INLINE qap_point qap_lanes(const qap_metric *m, int kind, const qap_place *a, const qap_place *b) {
    qap_point lanes = {0};
    if (kind == QAP_BOX || kind == QAP_TREE) return qap_steps(kind == QAP_TREE, a->point, b->point, m->lengths);
    if (kind == QAP_EUCLIDEAN) lanes[0] = sqrtf(qap_sum((a->point - b->point) * (a->point - b->point)));
    if (kind == QAP_TABLE) lanes[0] = m->table[(int64_t)a->row * m->columns + b->row];
    if (kind == QAP_WIDE_BOX || kind == QAP_WIDE_TREE) {
        const float *x = m->table + (int64_t)a->row * m->columns, *y = m->table + (int64_t)b->row * m->columns;
        for (int i = 0; i < m->columns; i += 4)
            lanes += qap_steps(kind == QAP_WIDE_TREE, *(qap_point *)(x + i), *(qap_point *)(y + i), m->lengths + i);
    }
    return lanes;
}

QAP_INLINE float qap_distance(const qap_metric *m, const qap_place *a, const qap_place *b) {
    return qap_sum(qap_lanes(m, m->kind, a, b));
}

QAP_INLINE qap_point qap_move_lanes(const qap_metric *m, int kind, const qap_link *links, const int *starts,
                                    const qap_place *places, int mover, int partner) {
    const qap_place from = places[mover], to = places[partner];
    qap_point change = {0};
    for (const qap_link *link = links + starts[mover], *end = links + starts[mover + 1]; link < end; link++) {
        const qap_place *other = places + link->other;
        if (link->other != partner)
            change += link->weight * (qap_lanes(m, kind, &to, other) - qap_lanes(m, kind, &from, other));
    }
    return change;
}

QAP_INLINE float qap_exchange_cost(const qap_metric *m, const qap_link *links, const int *starts,
                                   const qap_place *places, int r, int s) {
#define QAP_FOR(kind) \
    case kind: \
        return qap_sum(qap_move_lanes(m, kind, links, starts, places, r, s) + \
                       qap_move_lanes(m, kind, links, starts, places, s, r))
    switch (m->kind) {
        QAP_FOR(QAP_BOX);
        QAP_FOR(QAP_EUCLIDEAN);
        QAP_FOR(QAP_TREE);
        QAP_FOR(QAP_WIDE_BOX);
        QAP_FOR(QAP_WIDE_TREE);
    default:
        QAP_FOR(QAP_TABLE);
    }
}

/* Four columns of row v of x become the mean of its neighbours', by weight, and the short way round a torus. */
QAP_INLINE void qap_average(const qap_link *links, const int *starts, float *x, int stride, const float *periods, int v) {
    const qap_point period = *(const qap_point *)periods, own = *(qap_point *)(x + (int64_t)v * stride);
    qap_point sum = {0};
    float weight = 0;
    for (const qap_link *link = links + starts[v]; link < links + starts[v + 1]; link++) {
        qap_point step = *(qap_point *)(x + (int64_t)link->other * stride) - own;
        step -= (qap_point)((step + step > period) & (qap_point_bits)period);
        step += (qap_point)((step + step < -period) & (qap_point_bits)period);
        sum += link->weight * step;
        weight += link->weight;
    }
    if (weight > 0) *(qap_point *)(x + (int64_t)v * stride) = own + sum / weight;
}

#endif
