/* The loops of the branch and bound for one vector path, and their table. widths.h includes this file once. */

/* Each file uses those before it. */
#include "floats.h"
#include "linear_assignment.h"
#include "child.h"
#include "eigenbasis.h"
#include "qpb.h"
#include "rlt_minima.h"
#include "rlt.h"

static const qap_relaxations relaxations = {
    .lanes = LANES,
    .make_child = make_child,
    .rlt_sweep = rlt_sweep,
    .rlt_bound = rlt_bound,
    .rlt_gains = rlt_gains,
    .qpb_bound = qpb_bound,
};
