"""The matching search: rounds of growing effort, each of which makes new starts and then repairs the best match."""

import math
from dataclasses import dataclass

import numpy as np

from qap_mpi.model.matrices.basics import Array
from qap_mpi.search.engine.kernel_problem import NO_COST
from qap_mpi.search.engine.rounds import GrowingRounds
from qap_mpi.search.matching.aligner import Aligner
from qap_mpi.search.matching.repair import repair
from qap_mpi.search.matching.starts import MOST_HOT_SWEEPS, Starts
from qap_mpi.search.matching.tuning import MATCHING

# The kinds of start, as indices into the array of their best gains.
_SOFT = 0
_HOT = 1
_GROWN = 2

_GROWTH_OF_EFFORT = 2  # from one round to the next
_MOST_EFFORT = 4096
_EFFORT_FOR_A_SECOND_CHANCE = 16  # from here on, half the rounds also try the kinds of start that have done worse
_WELL_GROWN = 0.8  # after a first growth that matches this share of the edges, the other starts can wait

# A team divides the first round's kinds of start among its ranks. On a larger graph that hot start would be too short.
_MOST_ARCS_TO_DIVIDE_STARTS = 1e5
_HOT_SWEEPS_IN_A_SOFT_ONE = 16  # they take about as long

_SHARE_OF_A_LAST_START = 0.4  # of the last round's time, before its long annealing
_REHEATING_FACTOR = 0.9  # of a hot start's temperature: the best match's dense cores then stay where they are
_SURPLUS_OF_SWEEPS = 8  # an annealing that is to last until a deadline is planned so many times too long

_REPAIR_WORK_FOR_AN_ARC = 1e4  # for each unit of effort
_EXTRA_ARCS = 1000  # are counted, so that a small graph can afford the fixed cost of some repairs
# Repairs get this share of their work after a round in which hot starts gained more, as between unrelated graphs.
_REDUCED_REPAIR_SHARE = 0.05


@dataclass
class _Round:
    """What a rank is to do in one round."""

    rng: np.random.Generator  # this rank's own
    effort: float  # of the whole team
    own_effort: float  # this rank's part of it
    is_first: bool
    is_last: bool
    earlier_best: Array  # the best permutation before the round
    gains: Array  # the best that each kind of start has made, up to now
    leader: int  # the kind of start that gets the round's effort
    tries_all: bool  # whether the other kinds get a short try too

    def includes(self, kind: int) -> bool:
        return kind == self.leader or self.tries_all

    def effort_for(self, kind: int) -> float:
        """Return this rank's effort for a kind of start that can be divided among ranks."""
        if kind == self.leader:
            return self.own_effort
        return 1

    def note_gain(self, kind: int, gain: float) -> None:
        self.gains[kind] = max(self.gains[kind], gain)


class MatchingSearch(GrowingRounds):
    """The default method for two sparse graphs. An iteration of the loop is one round.

    The first round tries all three kinds of start, and later ones mostly the kind that has made the best match.
    """

    last_round = 12

    def __init__(self, aligner: Aligner, partners: int) -> None:
        super().__init__(aligner.team, aligner.stream, partners, _GROWTH_OF_EFFORT)
        self._aligner = aligner
        self._problem = aligner.problem
        self._start_gains = np.full(3, -math.inf)
        self._repair_share = np.ones(1)

    @property
    def _starts(self) -> Starts:
        # It is not kept, since its reference to this search would delay the freeing of a large problem's arrays.
        return Starts(self._aligner, self._deadline)

    def state(self) -> dict[str, Array]:
        """Return the arrays that carry the search from one round to the next, by their names in a checkpoint."""
        return {
            "matching_gains": self._start_gains[:_GROWN],
            "matching_grown": self._start_gains[_GROWN:],
            "matching_effort": self._effort,
            "matching_repairs": self._repair_share,
        }

    def iteration(self) -> None:
        """Run one round."""
        monitor = self.monitor
        aligner = self._aligner
        began = monitor.seconds
        rng = np.random.default_rng(aligner.stream.seed())
        if monitor.best_cost == NO_COST:
            aligner.place(self._problem.paired_by_rank(self._problem.degrees))
            aligner.offer_current()
        if len(self._problem.movers) == 0:
            return

        plan = self._plan_round(rng)
        cost_before_starts = monitor.best_cost
        self._make_starts(plan)
        gains = np.max(self._team.gather(plan.gains), axis=0)
        self._join_team(plan)
        self.constructed()

        cost_before_repairs = monitor.best_cost
        share = float(self._repair_share[0])
        repair(aligner, rng, _REPAIR_WORK_FOR_AN_ARC * share * plan.effort * (self._problem.arc_count + _EXTRA_ARCS))

        # A round that was cut short would misjudge the starts and the repairs.
        if not monitor.stopped():
            self._start_gains[:] = gains
            saved_by_starts = cost_before_starts - cost_before_repairs
            saved_by_repairs = cost_before_repairs - monitor.best_cost
            if gains.argmax() == _HOT and saved_by_repairs <= saved_by_starts:
                self._repair_share[0] = _REDUCED_REPAIR_SHARE
            else:
                self._repair_share[0] = 1
        self._end_round(began, plan.effort, _MOST_EFFORT)

    def _plan_round(self, rng: np.random.Generator) -> _Round:
        """Agree on a round with the team, and move to the best match. A start that the user gave is settled first."""
        monitor = self.monitor
        shared_rng, effort, is_last = self._begin_round(self._aligner.stream.seed())
        if monitor.completed + effort >= monitor.iteration_limit:
            is_last = True

        earlier_best = monitor.best_permutation.copy()
        self._aligner.place(earlier_best)
        # Only the first rank knows whether a start was given.
        if self._team.gather(self.starts_in_place)[0]:
            self._starts.reheat_best(self._aligner.settling_temperature, MATCHING.brief_sweeps)

        is_first = self._effort[0] == 1
        tries_all = is_first
        if not is_first and not is_last and effort >= _EFFORT_FOR_A_SECOND_CHANCE:
            tries_all = shared_rng.random() < 0.5
        return _Round(
            rng=rng,
            effort=effort,
            own_effort=max(effort / self._team.size, min(effort, 1)),
            is_first=is_first,
            is_last=is_last,
            earlier_best=earlier_best,
            gains=self._start_gains.copy(),
            leader=int(self._start_gains.argmax()),
            tries_all=tries_all,
        )

    def _make_starts(self, plan: _Round) -> None:
        """Make the round's starts. A growth comes first, since it is quick and may make the others needless."""
        if plan.includes(_GROWN):
            self._grow(plan)

        if self._divides_starts(plan):
            plan.leader = (_HOT, _SOFT)[self._team.rank % 2]
            plan.tries_all = False
            hot_effort = _HOT_SWEEPS_IN_A_SOFT_ONE * MATCHING.soft_sweeps / MATCHING.hot_sweeps
        elif plan.leader == _HOT:
            hot_effort = plan.effort  # an annealing cannot be divided, so each rank makes a whole one
        else:
            hot_effort = math.sqrt(plan.own_effort)

        only_annealing_pays = plan.leader == _HOT and self._repair_share[0] < 1
        if plan.is_last and only_annealing_pays:
            self._anneal_to_the_end(plan)
        elif plan.includes(_HOT):
            is_brief = plan.is_first and plan.tries_all
            plan.note_gain(_HOT, self._starts.hot(plan.rng, hot_effort, is_brief))

        if plan.includes(_SOFT) and not self.monitor.stopped():
            plan.note_gain(_SOFT, self._starts.soft(plan.rng, plan.effort_for(_SOFT), plan.is_first))

    def _grow(self, plan: _Round) -> None:
        """Make the round's growths. If a first one matches most edges on any rank, drop the round's other starts."""
        plan.note_gain(_GROWN, self._starts.grow(plan.rng, plan.effort_for(_GROWN), plan.is_first))
        if not plan.is_first:
            return
        best_gain = max(self._team.gather(plan.gains[_GROWN]))
        edges = self._problem.arc_count / 2
        if best_gain > _WELL_GROWN * edges:
            plan.leader = _GROWN
            plan.tries_all = False

    def _divides_starts(self, plan: _Round) -> bool:
        """Return whether half of the team's ranks are to make a hot start, and the others a soft one."""
        is_small = self._problem.arc_count <= _MOST_ARCS_TO_DIVIDE_STARTS
        return plan.is_first and plan.tries_all and self._team.size > 1 and is_small

    def _anneal_to_the_end(self, plan: _Round) -> None:
        """Spend the last round on one long annealing of the best match."""
        monitor = self.monitor
        has_deadline = self._deadline() < math.inf
        sweeps_of_last_start = self._effort[0] / _GROWTH_OF_EFFORT * MATCHING.hot_sweeps
        if has_deadline and sweeps_of_last_start <= MOST_HOT_SWEEPS:
            # The starts so far were too short to put the hubs well, and the reheating will not move them.
            until = monitor.seconds + _SHARE_OF_A_LAST_START * (self._deadline() - monitor.seconds)
            self._starts.hot(plan.rng, MOST_HOT_SWEEPS / MATCHING.hot_sweeps, is_brief=False, until=until)
            self._join_team(plan)

        sweeps = MATCHING.hot_sweeps * plan.effort
        if has_deadline:
            sweeps *= _SURPLUS_OF_SWEEPS
        self._starts.reheat_best(self._starts.hot_temperature(plan.rng) * _REHEATING_FACTOR, sweeps)

    def _join_team(self, plan: _Round) -> None:
        """Fuse the best matches of the team's ranks."""
        if self._team.size > 1:
            self._aligner.place(self.monitor.best_permutation)
            self._aligner.join(self._team.agreed(plan.earlier_best))
