/* A node of the branch and bound, and the table of the loops that bound it. docs/proofs.md gives an overview.
 *
 * A node has m free facilities and n >= m free locations, which it numbers from 0. With facility k at location p[k], a
 * layout in it costs
 *
 *     constant  +  sum over k of linear[k][p[k]]  +  sum over k and i of a[k][i] b[p[k]][p[i]].
 *
 * The entries of a and b are at most 1 in size, and their diagonals are zero. A *pair* is a facility and a location.
 * Each row of a matrix has `stride` floats, and the pairs past n count as barred.
 */
#ifndef QAP_NODE_H
#define QAP_NODE_H

#include <stdint.h>

#define QAP_FAR 1e18f             /* it stands for infinity, but can be added, subtracted and squared */
#define QAP_UNIT_ROUNDOFF 0x1p-24 /* u: the greatest relative error of one operation on floats */

/* The kinds of bound: those of rlt.h and of qpb.h. */
enum { QAP_RLT, QAP_QPB };

/* The two sides of an assignment. */
enum { QAP_FACILITIES, QAP_LOCATIONS };

enum {
    QAP_MOST_IN_QPB = 64,       /* a set of facilities or locations must fit one word */
    QAP_CACHE_FLOATS = 3 << 19, /* 6 MB of eigenbases for each side and stride: more would save more decompositions */
};

typedef struct {
    int m, n, stride;
    int symmetric;          /* both matrices are, and b_transposed is not kept */
    double constant;        /* the cost among the facilities that are placed */
    uint64_t free_sets[2];  /* for each side, a bit for each of the whole problem's items that is free; only for QPB */
    float *a;               /* m x m, without padding */
    float *b;
    float *b_transposed;
    float *linear;          /* what each pair costs by itself and with the facilities that are placed */
    float *barred;          /* 1 for a pair that is ruled out, and otherwise 0 */
    float *relaxed;         /* the fractional assignment that the bound's relaxation has reached */
    float *gains;           /* for each pair, what taking it adds to the bound at least */
    /* The multipliers that rlt.h defines. QPB keeps its own, one for each pair, at the start of `rows`. */
    float *rows;               /* [k][i][l] */
    float *columns;            /* [k][j][l] */
    float *columns_transposed; /* [k][l][j] */
    float *prices;             /* of the locations; they only guide RLT-1's sweeps */
} qap_node;

/* The memory in which a bound is computed. All nodes of a tree share it. */
typedef struct {
    /* As in the node, but such that no reduced cost is negative. */
    float *rows;
    float *columns;
    float *columns_transposed;
    float *costs;   /* of the linear assignment that gives the bound; afterwards, its reduced costs */
    float *scratch; /* ten squares of the largest stride */
    float *bases;   /* QAP_CACHE_FLOATS for each side and each multiple of 8 up to the largest stride */
    int64_t work;   /* the loops add an estimate of their processor cycles */
} qap_workspace;

/* The loops on nodes, for one vector path. Each is described where it is defined.
 *
 * A bound is below every cost in the node, but for the rounding in the node's own data. It is about QAP_FAR if the
 * barred pairs leave no assignment, and -QAP_FAR if the computation broke down. Each facility must have two pairs that
 * are not barred, and so must each location if m = n. */
typedef struct {
    int lanes; /* a stride must be a multiple of this, and of 8 */
    void (*make_child)(const qap_node *, qap_node *child, int k, int l, int kind);
    void (*rlt_sweep)(qap_node *, qap_workspace *, float temperature, float relaxation);
    double (*rlt_bound)(const qap_node *, qap_workspace *);
    void (*rlt_gains)(qap_node *, qap_workspace *);
    double (*qpb_bound)(qap_node *, qap_workspace *, double threshold, int rounds, double least_gain);
} qap_relaxations;

#endif
