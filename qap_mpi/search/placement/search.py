"""The placement search, in rounds of growing effort. docs/auto.md describes it under "Large sparse problems"."""

import math

import numpy as np

from qap_mpi import _kernel
from qap_mpi.model.matrices.basics import Array
from qap_mpi.search.engine.kernel_problem import NO_COST
from qap_mpi.search.engine.rounds import GrowingRounds
from qap_mpi.search.engine.team import Team
from qap_mpi.search.placement import tuning
from qap_mpi.search.placement.annealing import Annealing
from qap_mpi.search.placement.bipartitioning import bipartition
from qap_mpi.search.placement.group_annealing import GroupAnnealing, levels_of
from qap_mpi.search.placement.problem import PlacementProblem
from qap_mpi.search.placement.relaxation import Relaxation
from qap_mpi.search.placement.swap_annealing import SwapAnnealing

# A cost in single precision may be wrong by about this share of itself.
_ROUNDING = 1e-6


class PlacementWalk:
    """The placement that a search is at, which it offers to the monitor with its exact cost."""

    def __init__(self, problem: PlacementProblem, monitor: _kernel.Monitor, stream: _kernel.Stream) -> None:
        self.monitor = monitor
        self.stream = stream
        self.placement = _kernel.Placement(problem, monitor, stream)
        self._problem = problem
        self._least_offered = math.inf  # in the placement's rounded costs

    def place(self, permutation: Array) -> None:
        """Put the vertices at these locations, as far as the rules allow."""
        self.placement.place(permutation)

    def offer_current(self) -> None:
        """Offer the placement to the monitor, if it may be the best so far. The exact cost is slow to compute."""
        cost = self.placement.recompute_cost()
        if not self.placement.keeps_rules:
            return
        is_clearly_worse = cost > self._least_offered + _ROUNDING * abs(self._least_offered)
        if is_clearly_worse and self._problem.sites.is_exact:
            return
        self._least_offered = min(cost, self._least_offered)
        permutation = self.placement.permutation
        self.monitor.offer(self._problem.exact_cost(permutation), permutation)


class PlacementSearch(GrowingRounds):
    """A search whose rounds each construct a new placement, tune the heat on it, and anneal the best one so far."""

    def __init__(self, problem: PlacementProblem, walk: PlacementWalk, team: Team, partners: int) -> None:
        super().__init__(team, walk.stream, partners, tuning.GROWTH)
        self._problem = problem
        self._walk = walk
        self._placement = walk.placement
        self._annealing = annealing_for(problem, walk.placement, team)
        self._bipartitioners = [_kernel.Bipartitioner(walk.placement, tree) for tree in problem.cached(_domain_trees)]
        self._heat = np.ones(1)  # an array, so that it can be part of `state`
        if problem.n >= tuning.LEAST_SIZE_OF_A_LARGE_GRAPH:
            self.last_round = tuning.LAST_ROUND_OF_A_LARGE_GRAPH

    def state(self) -> dict[str, Array]:
        """Return what one round passes on to the next, by its names in a checkpoint."""
        return {"sparse_effort": self._effort, "sparse_heat": self._heat}

    def iteration(self) -> None:
        """Run one round."""
        monitor = self.monitor
        began = monitor.seconds
        if monitor.best_cost == NO_COST:
            # However early the search is stopped, it then has a solution.
            self._walk.place(self._problem.sites.domains.locations[: self._problem.n])
            self._walk.offer_current()
        if len(self._problem.movers) == 0:
            return

        rng, effort, is_last = self._begin_round(self._walk.stream.seed())
        start = self._best_bipartitioning(rng, effort)
        if self._is_first_round() and self._deadline() < math.inf:
            # The next round can plan by the clock, and would throw a short annealing away.
            self._end_round(began, effort=0, most_effort=math.inf)
            return

        heat = float(self._heat[0])
        trial_sweeps = tuning.SWEEPS_IN_AN_ITERATION * effort / tuning.TRIALS_IN_A_ROUND * self._annealing_advantage()
        start, is_relaxed = self._relax_if_better(rng, start, effort, heat, trial_sweeps / 2)
        self.constructed()
        if effort > tuning.LEAST_EFFORT_TO_COMPARE:
            heat = self._tuned_heat(rng, start, effort, heat, trial_sweeps)

        # A relaxed placement that has not yet settled is likely to be better than its cost says.
        is_unsettled = is_relaxed and trial_sweeps < tuning.SWEEPS_TO_SETTLE
        if not is_unsettled:
            start = monitor.best_permutation
        if is_last:
            self._anneal(start, heat, tuning.TRIALS_IN_THE_LAST_ANNEALING * trial_sweeps)
        else:
            self._anneal(start, heat, tuning.TRIALS_IN_A_FINAL_ANNEALING * trial_sweeps)

        if not monitor.stopped():
            self._heat[0] = heat
        most_effort = tuning.MOST_PROPOSALS_IN_A_ROUND / tuning.SWEEPS_IN_AN_ITERATION / self._problem.n
        self._end_round(began, effort, max(most_effort, 1))

    def _is_first_round(self) -> bool:
        return self._effort[0] == 1

    def _annealing_advantage(self) -> float:
        """Return how many times more the team speeds up an annealing than a construction."""
        return max(self._team.size / tuning.MOST_RANKS_FOR_A_CONSTRUCTION, 1)

    def _best_bipartitioning(self, rng: np.random.Generator, effort: float) -> Array:
        """Return the best of some new bipartitionings, or the best solution so far if the effort is too small."""
        best = self.monitor.best_permutation
        if not self._is_first_round() and effort <= tuning.LEAST_EFFORT_TO_COMPARE:
            return best

        least_cost = math.inf
        tries_left = effort / tuning.EFFORT_PER_BIPARTITIONING
        while tries_left > 0 and not self.monitor.stopped():
            doublings = int(rng.integers(tuning.MOST_DOUBLINGS_OF_TRIES + 1))
            tries = min(2**doublings, max(int(tries_left), 1))
            bipartitioner = self._bipartitioners[rng.integers(len(self._bipartitioners))]
            bipartition(bipartitioner, tries, self._team, self._problem.sites.is_space)
            self._walk.offer_current()
            if self._placement.cost < least_cost:
                least_cost = self._placement.cost
                best = self._placement.permutation
            tries_left -= tries
        return best

    def _relax_if_better(
        self, rng: np.random.Generator, start: Array, effort: float, heat: float, sweeps: float
    ) -> tuple[Array, bool]:
        """Anneal the start briefly, then relax it and anneal again. Return the better, and whether it is the second."""
        placement = self._placement
        plain_cost = self._anneal(start, heat, sweeps)
        plain = placement.permutation
        can_relax = self._problem.sites.is_space and self._problem.attracts
        has_time = not self._is_first_round() and effort > tuning.LEAST_EFFORT_TO_RELAX
        if not can_relax or not has_time or self.monitor.stopped():
            return plain, False

        self._relax(rng, effort)
        relaxed_cost = self._anneal(placement.permutation, heat, sweeps)
        # After few sweeps the relaxed placement is still rough, and so may be a little behind.
        unsettled_share = max(1 - 2 * sweeps / tuning.SWEEPS_TO_SETTLE, 0)
        allowance = tuning.ROUGHNESS * abs(plain_cost) * unsettled_share
        if relaxed_cost < plain_cost + allowance:
            return placement.permutation, True
        return plain, False

    def _relax(self, rng: np.random.Generator, effort: float) -> None:
        """Relax the current placement, from a random level of coarseness."""
        effort_of_a_rank = effort / min(self._team.size, tuning.MOST_RANKS_FOR_A_CONSTRUCTION)
        repeats = min(1 + int(effort_of_a_rank / tuning.EFFORT_PER_REPEAT), tuning.MOST_REPEATS)
        relaxation = Relaxation(self._problem, self._placement, self._team, seed=int(rng.integers(2**62)))
        reach = math.sqrt(rng.random())  # the root favours the coarser levels
        relaxation.run(reach, repeats)
        self._walk.offer_current()

    def _tuned_heat(self, rng: np.random.Generator, start: Array, effort: float, heat: float, sweeps: float) -> float:
        """Anneal the start with this heat and with one a step higher or lower, and return the heat to go on with."""
        other_heat = heat * tuning.HEAT_STEP ** rng.choice([-1, 1])
        other_cost = self._anneal(start, other_heat, sweeps)
        cost = self._anneal(start, heat, sweeps)
        if cost <= other_cost:
            return heat
        if effort > tuning.EFFORT_FOR_HALF_STEPS:
            other_heat = math.sqrt(heat * other_heat)
        return float(np.clip(other_heat, tuning.LEAST_HEAT, tuning.MOST_HEAT))

    def _anneal(self, start: Array, heat: float, sweeps: float) -> float:
        """Anneal from this start, offer the result, and return its rounded cost."""
        self._walk.place(self._team.agreed(start))
        if not self.monitor.stopped():
            self._annealing.run(heat, sweeps, self._deadline())
            self._walk.offer_current()
        return self._placement.cost


def annealing_for(problem: PlacementProblem, placement: _kernel.Placement, team: Team) -> Annealing:
    """Return the annealing by groups in a hierarchy where only the cuts matter, and otherwise that by swaps."""
    most_forbidden = tuning.MOST_FORBIDDEN_SHARE_FOR_GROUPS * problem.n * problem.sites.n
    only_cuts_matter = problem.attracts and problem.linear is None and len(problem.forbidden.links) <= most_forbidden
    if only_cuts_matter and problem.cached(levels_of):
        return GroupAnnealing(problem, placement, team)
    return SwapAnnealing(problem, placement, team)


def _domain_trees(problem: PlacementProblem) -> list[_kernel.Domains]:
    """Return the trees of domains to bipartition on. With locations to spare, a box of the graph's size may be best."""
    sites = problem.sites
    trees = [sites.domains]
    if sites.is_space and problem.n < sites.n:
        trees.append(sites.central_box(problem.n))
    return trees
