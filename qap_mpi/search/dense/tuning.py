"""The tuned numbers of the search on full matrices. Work is in the monitor's units, about 2e9 to a second."""

from dataclasses import dataclass, replace


@dataclass(frozen=True, kw_only=True)
class MemeticSchedule:
    """The first restart of the memetic algorithm, and the factors by which each later one grows."""

    size: float  # members: a wide population finds more valleys, a narrow one converges sooner
    size_growth: float
    generations: float  # children for each member: more converge further, and delay the next restart
    generations_growth: float = 1.03
    effort_growth: float  # of each local search: deeper searches, and so fewer children
    radius: float = 0.5  # share of n that members differ by at first: diversity against early quality
    path_share: float  # of the way from one parent to the other: mixing against staying in a good region
    least_change: float  # share of n that a child differs from its parent by: new valleys against a long way down
    mirrored: float = 0.1  # share of children that are a mirror image, if there is a linear term and a symmetry
    capacity: int = 200  # members at most: memory, and the time to measure a child's distances
    largest_effort: float = 20  # a longer tabu search only circles the region that it has found


# With geometry, good solutions share most of their structure, so many short searches from halfway between them pay.
WITH_GEOMETRY = MemeticSchedule(
    size=8, size_growth=1.25, generations=28, effort_growth=1.02, path_share=0.47, least_change=0.28
)
# A few heavy flows make many separate valleys, which a wide population finds sooner than a deep one.
WITH_HEAVY_FLOWS = replace(
    WITH_GEOMETRY, size_growth=1.7, generations=10, effort_growth=1, path_share=0.5, least_change=0.3
)
# With sparse flows on irregular distances, a child takes one connected region from its second parent.
WITH_GROUPS = replace(WITH_GEOMETRY, size=4, generations=60, path_share=0.25, least_change=0.1)
# Good solutions share little, so the searches must go deeper.
WITHOUT_GEOMETRY = MemeticSchedule(
    size=5, size_growth=1.4, generations=8, generations_growth=1.2, effort_growth=1.5, path_share=0.3, least_change=0.15
)
# Patterns have many unrelated families of good solutions, and each search is cheap: small populations, and many.
WITH_RANK_ONE = MemeticSchedule(
    size=4, size_growth=1.03, generations=30, effort_growth=1.03, radius=0.1, path_share=0.3, least_change=0.18
)


@dataclass(frozen=True, kw_only=True)
class TabuSettings:
    moves: int  # for each facility: depth against the number of searches
    shortest_tenure: float = 0  # share of n: a longer ban leaves a plateau, but blocks good moves
    longest_tenure: float = 0
    reaction: float = 0.2  # added to the tenure when a step repeats: leaving a cycle soon against overshooting
    memory: float = 100  # moves over which that addition fades


SHORT_TABU = TabuSettings(moves=2, shortest_tenure=0.1, longest_tenure=0.6)
TABU_WITH_GEOMETRY = TabuSettings(moves=4, shortest_tenure=0.06, longest_tenure=0.36)
TABU_WITH_GROUPS = TabuSettings(moves=25, shortest_tenure=0.03, longest_tenure=0.15)
# The shortest tenure is best on dense random data, but gets lost on the plateaus of sparse data.
TABUS_WITHOUT_GEOMETRY = TabuSettings(moves=10), TabuSettings(moves=20, shortest_tenure=0.05, longest_tenure=0.4)
# As the local search of a published method.
LONE_TABU_WITH_GEOMETRY, LONE_TABU = replace(SHORT_TABU, moves=100), TabuSettings(moves=100)


@dataclass(frozen=True, kw_only=True)
class RoundingSettings:
    """For the delta matrix of 16 bits."""

    least_size: int = 24  # on a smaller problem it is no quicker
    widest_range: float = 100  # of the largest swap cost over a typical one: beyond it, rounding hides the best move
    deviations_to_saturate: float = 3.5  # of a sum of eight products: with fewer, the matrix is often loaded anew
    tolerance: float = 100  # units by which a cell may drift: better choices against the time to load it anew


@dataclass(frozen=True, kw_only=True)
class RankOneTabuSettings:
    length: int = 300  # moves: depth against the number of searches
    rows: int = 3  # facilities whose swaps a move looks at: better moves against quicker ones
    leaving_tenure: int = 5  # moves for which a location that was left stays banned
    entering_tenure: int = 1  # and one that was entered


@dataclass(frozen=True, kw_only=True)
class AnnealingSettings:
    sweeps: int  # slower cooling against the number of searches
    hot: float  # swaps for each facility that a sweep would accept at first: escaping against forgetting the start
    cold: float = 0.2  # and at last: a finished solution against sweeps in which nothing moves


SHORT_ANNEALING, LONE_ANNEALING = AnnealingSettings(sweeps=30, hot=4), AnnealingSettings(sweeps=200, hot=12)


@dataclass(frozen=True, kw_only=True)
class RuinSettings:
    steps: float = 100  # for each facility: slower cooling against the number of searches
    hot: float = 0.7  # both temperatures are shares of a facility's mean cost: regrouping against keeping the start
    cold: float = 0.04
    most_parts: int = 4  # lifted in one step, each of up to the next number: larger changes against more steps
    largest_part: int = 6
    connected: float = 0.8  # share of parts that follow flows; the others lie round a location, and so make room
    random_first: float = 0.8  # share of steps whose first facility goes anywhere, since greed would put it back
    hope: float = 0.5  # share of the mean length that an arc is expected to get: quick failures against missed gains


LONE_RUIN, SHORT_RUIN = RuinSettings(), RuinSettings(steps=20, hot=0.25)


@dataclass(frozen=True, kw_only=True)
class ClusterExchangeSettings:
    tries: int = 1  # exchanges for each cluster in a search: thoroughness against the length of a time slice
    finer_tries: int = 3  # likewise on the finer levels, whose regions are cheaper
    polishing: float = 0.3  # share of tries that only search a region, without an exchange
    least_clusters: int = 4  # an exchange moves four
    spare_items: int = 3  # in a region, beyond four clusters of the mean size


@dataclass(frozen=True, kw_only=True)
class CooperationSettings:
    reach_of_a_doubling: float = 0.4  # further useful children for each of its own, with twice the ranks
    ruin_weight: float = 3  # ruin and recreate gains most from its partners, so it starts with more work
    members_told: int = 12  # in one message: fresh populations against the time to admit them
    stages_in_a_slice: int = 8  # of shared annealing: fewer interruptions against later news


@dataclass(frozen=True, kw_only=True)
class PortfolioSettings:
    """When components enter, and how long their time slices are. Their first weights stand with the components."""

    sparse: float = 0.4  # density below which annealing leads
    very_sparse: float = 0.15  # and below which beam search can follow the flows
    grouped: float = 0.25  # and below which children take connected groups from a parent
    few_flows: int = 12  # for a facility on average: with more, a group has no few neighbours to follow
    irregular: float = 12  # directions that carry each matrix, from which on neither is like distances in a plane
    mirrored: float = 0.9  # likeness of the matrices' entries above which one graph may be a copy of the other
    most_size_as_graph: int = 750  # ruin and recreate keeps three more matrices, and sorts one
    least_size_to_mirror: int = 13  # looking for symmetries would delay a smaller search
    least_size_in_blocks: int = 700  # below it a tabu search sees all swaps soon enough
    sizes_with_clusters: range = range(40, 2001)  # smaller problems need none, and larger ones take long to cluster
    heavy_flows: float = 1.4  # the entries' deviation over their mean, above which a few flows decide the cost
    heavy_size: int = 1000  # from here on, components with several more matrices run on one rank in the next number
    heavy_period: int = 8
    brief_size: int = 128  # up to it, with a budget below the next, the memetic algorithm runs alone
    brief_work: float = 5e7
    stage_work: int = 30  # of a stage of annealing, times n^2: equilibrium against a late first result
    mending_stages: int = 3  # work of the iterated tabu search that follows, in stages
    annealing_growth: float = 2.5  # from one cooling to the next: reaching long ones soon against wasting the last
    longest_slice: float = 1e11  # a time slice is lost when a run is resumed, so none grows past a few minutes
    beam_growth: float = 1.3  # of the beam's width: exactness against the number of tries
    cluster_growth: float = 1.1  # of the exchanges in a time slice
    most_growth: float = 30  # of a construction's work over its first: thoroughness against the others' time


RANK_ONE_TABU, CLUSTER_EXCHANGE = RankOneTabuSettings(), ClusterExchangeSettings()
COOPERATION, PORTFOLIO, ROUNDING = CooperationSettings(), PortfolioSettings(), RoundingSettings()
