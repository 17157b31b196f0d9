"""The search kernel. It knows nothing of MPI, files or terminals, and searches without the GIL.

Components allocate when they are made, never while they run. One module lets the compiler inline across them.
"""

include "state/random.pxi"
include "state/monitor.pxi"
include "state/matrices.pxi"
include "state/walk.pxi"
include "state/elite.pxi"
include "state/region.pxi"

include "constructions/construction.pxi"
include "constructions/heap.pxi"
include "constructions/greedy.pxi"
include "constructions/beam.pxi"
include "constructions/auction.pxi"
include "constructions/scripted.pxi"

include "improvers/local_search.pxi"
include "improvers/descent.pxi"
include "improvers/chains.pxi"
include "improvers/non_exhaustive.pxi"
include "improvers/combined.pxi"
include "improvers/tabu.pxi"
include "improvers/iterated.pxi"
include "improvers/sweeps.pxi"
include "improvers/fast_sweeps.pxi"
include "improvers/anneal.pxi"
include "improvers/freeze.pxi"
include "improvers/rank_one.pxi"
include "improvers/regroup.pxi"

include "methods/method.pxi"
include "methods/grasp.pxi"
include "methods/relinking.pxi"
include "methods/fant.pxi"
include "methods/shares.pxi"
include "methods/lines.pxi"
include "methods/pool.pxi"
include "methods/auto.pxi"

include "assignment.pxi"
