"""The sparse search, in restarts that grow. docs/auto.md explains the steps."""

import math

import numpy as np

from qap_mpi import _kernel
from qap_mpi.matrices.basics import Array
from qap_mpi.search.kernel_problem import NO_COST
from qap_mpi.search.placement.annealing import GroupAnnealing, SwapAnnealing, levels_of
from qap_mpi.search.placement.division import bipartition
from qap_mpi.search.placement.problem import SparseProblem
from qap_mpi.search.placement.relaxation import Relaxation
from qap_mpi.search.placement.tuning import SPARSE
from qap_mpi.search.rounds import GrowingRounds
from qap_mpi.search.team import Team


class SparseWalk:
    """A placement that offers exact costs to the monitor."""

    def __init__(self, problem: SparseProblem, monitor: _kernel.Monitor, stream: _kernel.Stream) -> None:
        self._problem, self.monitor, self.stream = problem, monitor, stream
        self.placement = _kernel.Placement(problem, monitor, stream)
        self._least = math.inf

    def place(self, permutation: Array) -> None:
        self.placement.place(permutation)

    def offer_current(self) -> None:
        cost = self.placement.recount()
        may_be_best = cost <= self._least + 1e-6 * abs(self._least) or not self._problem.sites.is_exact
        if may_be_best and self.placement.keeps_rules:
            self._least, p = min(cost, self._least), self.placement.permutation
            self.monitor.offer(self._problem.exact_cost(p), p)


class SparseSearch(GrowingRounds):
    def __init__(self, problem: SparseProblem, walk: SparseWalk, team: Team, partners: int) -> None:
        super().__init__(team, walk.stream, partners, SPARSE.growth)
        self._problem, self._walk, self._placement = problem, walk, walk.placement
        is_free = len(problem.barred.links) <= SPARSE.most_barred_for_groups * problem.n * problem.sites.n
        by_groups = problem.attracts and problem.linear is None and is_free and problem.kept(levels_of)
        self._annealing = (GroupAnnealing if by_groups else SwapAnnealing)(problem, walk.placement, team)
        self._bipartitioners = [_kernel.Bipartitioner(walk.placement, domains) for domains in problem.kept(_regions)]
        self._heat = np.ones(1)
        if problem.n >= SPARSE.least_size_for_a_long_end:
            self.last_round = SPARSE.last_round

    def state(self) -> dict[str, Array]:
        return {"sparse_effort": self._effort, "sparse_heat": self._heat}

    def iteration(self) -> None:
        monitor, began = self.monitor, self.monitor.seconds
        if monitor.best_cost == NO_COST:
            self._walk.place(self._problem.sites.domains.locations[: self._problem.n])
            self._walk.offer_current()
        if len(self._problem.movers) == 0:
            return
        rng, effort, is_last = self._begin_round(self._walk.stream.seed())
        sweeps, heat = SPARSE.sweeps_in_an_iteration * effort / SPARSE.trial_annealings, float(self._heat[0])
        start = self._bipartition(rng, effort)
        if self._effort[0] == 1 and self._deadline() < math.inf:
            # The next round can plan by the clock, and would throw a short annealing away.
            return self._end_round(began, 0, math.inf)
        start, is_relaxed = self._relaxed_or_not(rng, start, effort, (sweeps := sweeps * self._lead()) / 2, heat)
        self.constructed()
        if effort > SPARSE.least_effort_to_compare:
            other = heat * SPARSE.heat_step ** rng.choice([-1, 1])
            if self._anneal(start, other, sweeps) < self._anneal(start, heat, sweeps):
                heat = math.sqrt(heat * other) if effort > SPARSE.settled_effort else other
                heat = float(np.clip(heat, SPARSE.least_heat, SPARSE.most_heat))
        start = start if is_relaxed and sweeps < SPARSE.sweeps_to_settle else monitor.best_permutation
        self._anneal(start, heat, (SPARSE.last_annealing if is_last else SPARSE.final_annealing) * sweeps)
        if not monitor.stopped():
            self._heat[0] = heat
        self._end_round(began, effort, max(SPARSE.most_proposals / SPARSE.sweeps_in_an_iteration / self._problem.n, 1))

    def _lead(self) -> float:
        """Of a team's annealing over its constructions, in speed."""
        return max(self._team.size / SPARSE.ranks_for_a_construction, 1)

    def _bipartition(self, rng: np.random.Generator, effort: float) -> Array:
        """The best of some; or the best solution so far, if the effort is too little for one."""
        monitor, placement, team = self.monitor, self._placement, self._team
        is_space = self._problem.sites.points is not None
        left, least, best = effort / SPARSE.bipartitionings, math.inf, monitor.best_permutation
        while left > 0 and (self._effort[0] == 1 or effort > SPARSE.least_effort_to_compare) and not monitor.stopped():
            tries = min(2 ** int(rng.integers(5)), max(int(left), 1), SPARSE.most_tries)
            bipartition(self._bipartitioners[rng.integers(len(self._bipartitioners))], tries, team, is_space)
            self._walk.offer_current()
            if placement.cost < least:
                least, best = placement.cost, placement.permutation
            left -= tries
        return best

    def _relaxed_or_not(
        self, rng: np.random.Generator, start: Array, effort: float, sweeps: float, heat: float
    ) -> tuple[Array, bool]:
        """Each is annealed briefly. A relaxed placement starts rough, so after few sweeps it may be a little behind."""
        placement, team = self._placement, self._team
        may_relax = self._problem.sites.points is not None and self._problem.attracts
        least, best = self._anneal(start, heat, sweeps), placement.permutation
        if may_relax and self._effort[0] > 1 and effort > SPARSE.least_effort_to_relax and not self.monitor.stopped():
            own_effort = effort / min(team.size, SPARSE.ranks_for_a_construction)
            repeats = min(1 + int(own_effort / SPARSE.effort_for_a_relaxation), SPARSE.most_relaxations)
            Relaxation(self._problem, placement, team, int(rng.integers(2**62))).run(math.sqrt(rng.random()), repeats)
            self._walk.offer_current()
            allowance = SPARSE.roughness * abs(least) * max(1 - 2 * sweeps / SPARSE.sweeps_to_settle, 0)
            if self._anneal(placement.permutation, heat, sweeps) < least + allowance:
                return placement.permutation, True
        return best, False

    def _anneal(self, start: Array, heat: float, sweeps: float) -> float:
        monitor = self.monitor
        self._walk.place(self._team.agreed(start))
        if not monitor.stopped():
            self._annealing.run(heat, sweeps, self._deadline())
            self._walk.offer_current()
        return self._placement.cost


def _regions(problem: SparseProblem) -> list[_kernel.Domains]:
    """With locations to spare, the graph may do better in a box of its own size."""
    sites = problem.sites
    return [sites.domains, *([sites.middle(problem.n)] if sites.points is not None and problem.n < sites.n else [])]
