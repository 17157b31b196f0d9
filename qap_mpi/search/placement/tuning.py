"""The tuned numbers that shape the rounds of the placement search.

Effort is in iterations, each about as much work as one bipartitioning of the whole graph. The numbers of a single step
stand in that step's module.
"""

# Rounds

# The effort of a round over that of the last. Faster growth reaches long rounds sooner, but wastes more of the last.
GROWTH = 2.0
# A round is lost when a run is resumed, so none grows past so many proposals, which take a few minutes.
MOST_PROPOSALS_IN_A_ROUND = 2e9
# On a large graph the last round begins once the time that is left is less than so many of the next. That gives one
# long annealing, but fewer rounds to learn its heat from. A smaller graph gains more from further constructions.
LAST_ROUND_OF_A_LARGE_GRAPH = 24
LEAST_SIZE_OF_A_LARGE_GRAPH = 8000
# More ranks hardly speed up a construction, since its first cuts are not divided.
MOST_RANKS_FOR_A_CONSTRUCTION = 4

# Bipartitioning

# A round makes one bipartitioning for so much effort. More give a better start, and leave less time to anneal it.
EFFORT_PER_BIPARTITIONING = 5
# Each cut is the best of 2 ** k tries, for a random k up to this: better cuts against more different bipartitionings.
MOST_DOUBLINGS_OF_TRIES = 4

# Relaxation

# One relaxation takes about this effort.
LEAST_EFFORT_TO_RELAX = 0.3
# Each level of a relaxation is repeated once more for so much effort, up to a limit: smoothness against time.
EFFORT_PER_REPEAT = 6
MOST_REPEATS = 8
# A relaxed placement is rough in detail. Its cost is at first too high by this share, until so many sweeps settle it.
ROUGHNESS = 0.08
SWEEPS_TO_SETTLE = 80

# Annealing

# So many sweeps are as much work as one iteration.
SWEEPS_IN_AN_ITERATION = 60
# A trial annealing, which compares two starts or two heats, has one part in so many of a round's effort.
TRIALS_IN_A_ROUND = 10
# With less effort than this, trial annealings say too little to pay.
LEAST_EFFORT_TO_COMPARE = 3
# The final annealing of a round is as long as so many trials. That of the last round is to end by the time limit.
TRIALS_IN_A_FINAL_ANNEALING = 6
TRIALS_IN_THE_LAST_ANNEALING = 100
# Moves between groups are quicker than swaps, but blind to forbidden pairs. They are used up to this share of those.
MOST_FORBIDDEN_SHARE_FOR_GROUPS = 0.002

# Heat, which scales the first temperature of an annealing

# The ratio of the two heats that a round compares. A larger one adapts faster, but overshoots.
HEAT_STEP = 3.0
# Past this effort the heat is taken to be nearly right, and moves by only half a step.
EFFORT_FOR_HALF_STEPS = 100
LEAST_HEAT = 0.02
MOST_HEAT = 50
