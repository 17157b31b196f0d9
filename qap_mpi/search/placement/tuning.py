"""The tuned numbers of the search for large sparse placements."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class SparseSettings:
    """Effort is in iterations, each about as much work as one bipartitioning of the whole graph."""

    sweeps_in_an_iteration: int = 60  # of annealing, that take that much work
    growth: float = 2.0  # of the effort from one restart to the next: reaching long ones soon against wasting the last
    last_round: float = 24  # see GrowingRounds: one long annealing against more rounds to learn its heat from
    least_size_for_a_long_end: int = 8000  # a smaller graph gains more from the luck of further constructions
    ranks_for_a_construction: int = 4  # more hardly speed one up, since its first cuts are not divided
    most_proposals: float = 2e9  # a restart is lost when a run is resumed, so none grows past a few minutes
    bipartitionings: int = 5  # one part in so many of the effort goes to them: a better start against its annealing
    most_tries: int = 16  # for each cut: better cuts against more different bipartitionings
    trial_annealings: int = 10  # one part in so many goes to each short annealing that compares starts or temperatures
    final_annealing: int = 6  # the long one, in such parts
    last_annealing: int = 100  # in the last restart, so that the time limit and not its length ends it
    least_effort_to_compare: float = 3  # below it the short annealings say too little to pay
    heat_step: float = 3.0  # between the two first temperatures that are compared: speed of adapting against overshoot
    settled_effort: float = 100  # from here on the heat moves by half a step
    least_heat: float = 0.02
    most_heat: float = 50
    effort_for_a_relaxation: int = 6  # one more repeat for each: smoothness against time
    least_effort_to_relax: float = 0.3  # about what one takes
    sweeps_to_settle: float = 80  # after a relaxation; until then its cost is too high, at first by the next share
    roughness: float = 0.08
    most_relaxations: int = 8
    most_barred_for_groups: float = 0.002  # of all pairs: moves between groups are quicker, but blind to forbidden ones


SPARSE = SparseSettings()
