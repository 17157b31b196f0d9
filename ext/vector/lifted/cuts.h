/* The step of the cuts' multipliers, by Hildreth's method. ext/exact/cuts.pyx defines a cut.
 *
 * Each multiplier in turn rises until a model of the blocks meets its cut, or falls as far as zero. In the model, a
 * weight w on a region of a block moves the moment of each region r by w overlaps[region][r] steps[block] / step.
 * The moments are changed accordingly, so that cuts which share a block do not all make up for the same shortfall.
 */

enum { CUT_REGION, CUT_FIRST, CUT_SECOND, CUT_THIRD, CUT_KIND, CUT_COLUMNS };

/* For each kind of cut, the signs of the sides ij, il and jl. */
static const float signs_of_sides[4][3] = {{1, 1, 1}, {1, -1, -1}, {-1, 1, -1}, {-1, -1, 1}};

FLOAT_LOOP void step_cuts(qap_blocks *node, const uint8_t *cuts, float *multipliers, int count, float step)
{
    const ptrdiff_t stride = node->region_stride;
    float *moments = node->cut_moments;
    float *weights = node->cut_weights;
    fill_row(weights, block_number(0, node->m) * stride, 0);

    for (ptrdiff_t number = 0; number < count; number++) {
        const uint8_t *cut = cuts + number * CUT_COLUMNS;
        const ptrdiff_t region = cut[CUT_REGION];
        const float *signs = signs_of_sides[cut[CUT_KIND]];
        const float *overlaps = node->overlaps + region * stride;
        const ptrdiff_t sides[3] = {
            block_number(cut[CUT_FIRST], cut[CUT_SECOND]),
            block_number(cut[CUT_FIRST], cut[CUT_THIRD]),
            block_number(cut[CUT_SECOND], cut[CUT_THIRD]),
        };

        float slack = 1;
        float mobility = 0;
        FOR_CONSTANT(side, 3) {
            slack += signs[side] * moments[sides[side] * stride + region];
            mobility += node->steps[sides[side]];
        }
        const float before = multipliers[number];
        const float moved = before - slack * (step / (mobility * overlaps[region]));
        const float after = maximum(broadcast(moved), broadcast(0))[0]; /* a branch here would often be mispredicted */
        multipliers[number] = after;

        const float change = (after - before) * (1 / step);
        FOR_CONSTANT(side, 3) {
            weights[sides[side] * stride + region] += signs[side] * after;
            const float shift = signs[side] * change * node->steps[sides[side]];
            for (ptrdiff_t v = 0; v < stride; v += LANES)
                AT(moments + sides[side] * stride + v) += shift * AT(overlaps + v);
        }
    }
}
