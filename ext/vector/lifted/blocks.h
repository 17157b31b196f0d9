/* A node of the lifted relaxation, and the table of the loops on it. docs/lifted-bound.md has the method.
 *
 * For each pair of facilities i <= j there is a *block* Y, in which Y[a][b] stands for "i is at a, and j at b". Its
 * *table* is its costs plus the multipliers:
 *
 *     flows[i][j] distances[a][b] + flows[j][i] distances[b][a]        (or linear[i][a], if i = j)
 *     + alpha[i][j][b] + alpha[j][i][a] + beta[j][a][b] + beta[i][b][a]
 *     + sum over q, r of basis[a][q] G[q][r] basis[b][r]
 *
 * G is small, and holds the multipliers of the cone and of the cuts. A layout's cost has each table of i < j twice.
 *
 * Every row is aligned, and padded with zeros to its stride. Blocks are in the order of j (j + 1) / 2 + i.
 */
#ifndef QAP_BLOCKS_H
#define QAP_BLOCKS_H

#include <stdint.h>

typedef struct {
    int m, stride;
    int functions;                 /* of the cone: the columns of the basis from 1 on */
    int basis_size, basis_stride;  /* column 0 is all ones; the last columns are needed by the regions alone */
    int regions, region_stride;

    /* The problem. */
    const float *flows;                 /* [m][m] */
    const float *distances;             /* [m][stride] */
    const float *distances_transposed;  /* likewise */
    const float *linear;                /* likewise */
    const int32_t *is_open;             /* likewise: -1 for a pair that is not barred, and otherwise 0 */
    const float *weights;               /* [m]: block ij counts weights[i] weights[j] times in the splitting's norm */

    /* The functions of location. */
    const float *basis;              /* [m][basis_stride] */
    const float *basis_transposed;   /* [basis_size][stride] */
    const int32_t *open_counts;      /* [m] */
    const int32_t *open_locations;   /* [m][m]: for each facility, the locations that it may take */
    const float *open_basis;         /* [m][m][basis_stride]: the rows of the basis at those */
    const float *region_coordinates; /* [regions][basis_stride]: each region's signs in the basis */
    const float *region_coordinates_transposed; /* [basis_size][region_stride] */
    const float *overlaps;           /* [regions][region_stride]: see cuts.h */

    /* The state of the splitting. */
    float *blocks;             /* [pairs][m][stride] */
    const float *steps;        /* [pairs]: how far each block moves against its table, 1 / its weight^2 */
    float *thresholds;         /* [pairs]: of the last projection on the simplex */
    float *alpha;              /* [m][m][stride] */
    float *beta;               /* [m][stride][stride] */
    float *beta_transposed;    /* likewise */
    const float *cone;         /* [order][order], lower triangle: facilities times functions, and last the constant */
    float *cut_weights;        /* [pairs][region_stride] */

    /* What a step leaves for the cone and the cuts. */
    float *cone_point;   /* like `cone`: the matrix whose negative part is its next multiplier */
    float *cut_moments;  /* like `cut_weights` */

    /* Scratch memory. */
    float *facility_sums;             /* like `alpha`: each block summed over the locations of its first facility */
    float *location_sums;             /* like `beta`: the blocks summed over their first facility */
    float *location_sums_transposed;  /* the part of those that the blocks hold the other way round */
    float *table;                     /* [stride][stride] */
    float *half_product;              /* [basis_size][stride] */
    float *small_block;               /* [basis_size][basis_stride] */
    float *small_scratch;             /* as large as either form of the regions' coordinates */
} qap_blocks;

typedef struct {
    int lanes;
    /* Project the blocks on their simplices. */
    void (*step_blocks)(qap_blocks *, float relaxation);
    /* Move alpha and beta, once all blocks have had their step. */
    void (*step_face)(qap_blocks *, float relaxation);
    /* Move the multipliers of so many cuts, and set `cut_weights`. This uses up `cut_moments`. */
    void (*step_cuts)(qap_blocks *, const uint8_t *cuts, float *multipliers, int count, float step);
    /* Add the minima of the tables to costs[m][stride]. */
    void (*add_minima)(qap_blocks *, float *costs);
} qap_block_loops;

#endif
