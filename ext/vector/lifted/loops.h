/* The loops of the lifted relaxation for one vector path, and their table. widths.h includes this file once, after
 * exact/floats.h. */

/* Each file uses those before it. */
#include "products.h"
#include "tables.h"
#include "step.h"
#include "face.h"
#include "cuts.h"

static const qap_block_loops block_loops = {
    .lanes = LANES,
    .step_blocks = step_blocks,
    .step_face = step_face,
    .step_cuts = step_cuts,
    .add_minima = add_minima,
};
