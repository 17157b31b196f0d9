"""Iterated tabu search, or annealing on a large problem, with an enumeration and a guide beside it."""

import math
from dataclasses import dataclass

import numpy as np

from qap_mpi import _kernel
from qap_mpi.matrices.basics import Array
from qap_mpi.model.rules import breaks
from qap_mpi.search.constrained.guide import Guide
from qap_mpi.search.constrained.problem import ShiftProblem, seated
from qap_mpi.search.constrained.prover import EnumerationProver
from qap_mpi.search.kernel_problem import NO_COST
from qap_mpi.search.rounds import GrowingRounds, cooling
from qap_mpi.search.symmetry import mirror_images
from qap_mpi.search.team import Team


@dataclass(frozen=True, kw_only=True)
class ShiftSettings:
    moves: int = 6  # of a tabu search, for each facility that may move: depth against the number of kicks
    patience: int = 40  # iterations without a gain that end a restart
    most_scan: float = 60_000  # past so many moves to look at, annealing does better than tabu search
    most_scan_to_a_limit: float = 1e9  # the same, summed until the limit on the moves is reached; scans are short there
    sweeps: int = 100  # of a first annealing
    hot: float = 0.5  # and the last temperature, in typical changes of a facility's cost
    cold: float = 0.002
    guide_work: tuple[float, float] = (0.3, 6)  # over the search's own, where its problem is unlike ours, and alike
    guide_slice: int = 9_000_000  # of its work between two starts: about twice what mending one takes


SHIFTS = ShiftSettings()


class Layout:
    """A shifter that offers exact costs to the monitor."""

    def __init__(self, problem: ShiftProblem, monitor: _kernel.Monitor, stream: _kernel.Stream) -> None:
        self.problem, self.monitor, self.stream = problem, monitor, stream
        self.shifter, self._least = _kernel.Shifter(problem, monitor, stream), math.inf

    def place(self, permutation: Array) -> None:
        self.shifter.place(seated(self.problem.source, self.problem.allowed, permutation))

    def offer_current(self) -> None:
        if (p := self.shifter.best) is not None and self.shifter.best_cost <= self._least + 1e-12 * abs(self._least):
            self._least = min(self.shifter.best_cost, self._least)
            self.monitor.offer(self.problem.exact_cost(p), p)


class ShiftSearch(GrowingRounds):
    """Each new best solution of the `guide` becomes a start."""

    last_round = 12

    def __init__(
        self, layout: Layout, origin: Array, partners: int, prover: EnumerationProver, guide: Guide | None
    ) -> None:
        super().__init__(Team(layout.monitor), layout.stream, partners, 2)
        self._layout, self._problem, self._shifter, self._guide = layout, layout.problem, layout.shifter, guide
        self._origin, self._guided = origin, NO_COST
        self._held, self._record = origin.astype(np.int32), np.array([math.inf, 0])  # its cost, and the idle iterations
        problem = self._problem
        self.prover = prover
        full_scan = len(problem.movers) * (problem.source.n + problem.n / 2)
        is_few = problem.most_moves < problem.n and full_scan * problem.most_moves < SHIFTS.most_scan_to_a_limit
        self._anneals = full_scan > SHIFTS.most_scan and not is_few
        if guide is not None:
            problem.kept(_images)  # before the trial's clock counts it
        self._side_work = 0

    def state(self) -> dict[str, Array]:
        return {
            "shift_effort": self._effort,
            "shift_held": self._held,
            "shift_record": self._record,
            **self.prover.state(),
        }

    @property
    def has_proven(self) -> bool:
        return self.prover.has_proven

    @property
    def nearest(self) -> tuple[float, Array | None]:
        return self._shifter.least_violation, self._shifter.nearest

    def iteration(self) -> None:
        monitor, rng = self.monitor, np.random.default_rng(self._layout.stream.seed())
        if len(self._problem.movers):
            self._anneal() if self._anneals else self._kick_and_search(rng)
        own = (began := monitor.work) - self._side_work
        if self.prover.is_running:
            until = began + 20 * own / (monitor.completed + 1) + 1e6
            while self.prover.is_running and monitor.work < until and not monitor.stopped():
                self.prover.advance()
        elif self._guide is not None:
            share = np.interp(self._guide.likeness, (0.8, 1), SHIFTS.guide_work)
            while self._side_work + monitor.work - began < share * own and not monitor.stopped():
                self._follow(self._guide)
        self._side_work += monitor.work - began

    def _tabu(self) -> None:
        moving = min(len(self._problem.movers), self._problem.most_moves + 2)
        is_brief = self._guide is not None and not self.monitor.completed  # the guide gets there far sooner
        self._shifter.tabu(moving if is_brief else SHIFTS.moves * moving, moving)
        self._layout.offer_current()

    def _kick_and_search(self, rng: np.random.Generator) -> None:
        problem, shifter, p = self._problem, self._shifter, self._held.copy()
        is_limited, (cost, idle) = problem.most_moves < problem.n, self._record
        if not is_limited and problem.source.rules.capacity is not None and idle:
            p = shifter.permutation if shifter.best_cost < math.inf and idle > 1 and rng.random() < 0.5 else p
            k, x = rng.integers(problem.source.n, size=2)  # their contents change places
            p = np.where(p == k, x, np.where(p == x, k, p))
        self._layout.place(p)
        if idle:
            shifter.kick(int(rng.integers(1, min(problem.most_moves, len(problem.movers)) // 2 + 3)))
        self.constructed()
        self._tabu()
        if shifter.best_cost <= cost:
            self._held[:] = shifter.permutation if shifter.best is None else shifter.best
        self._record[:] = min(shifter.best_cost, cost), 1 if shifter.best_cost < cost else idle + 1
        if self._record[1] > SHIFTS.patience:
            if cost < math.inf and not self.prover.is_running:
                self.monitor.restart_costs.append(problem.exact_cost(self._held))
            self._held[:] = self._origin if is_limited else seated(problem.source, problem.allowed, None, rng)
            self._record[:] = math.inf, 1

    def _anneal(self) -> None:
        monitor, shifter, began = self.monitor, self._shifter, self.monitor.seconds
        effort, is_last = self._affordable_effort()
        self._layout.place(self._origin if monitor.best_cost == NO_COST else monitor.best_permutation)
        count, hot = len(self._problem.movers), SHIFTS.hot
        hot /= 10 if self.starts_in_place and self._problem.most_moves >= self._problem.n else 1
        self.constructed()
        for progress in cooling(monitor, math.ceil(SHIFTS.sweeps * effort * (10 if is_last else 1)), self._deadline()):
            shifter.anneal(count, shifter.unit * hot * (SHIFTS.cold / hot) ** progress, 1 + progress / 10)
        for _ in range(30):
            shifter.anneal(count, 0, 3)
        self._layout.offer_current()
        self._end_round(began, effort, 1e4)

    def _follow(self, guide: Guide) -> None:
        own, method = guide.search.method.monitor, guide.search.method
        began = own.work
        own.poll = self.monitor.stopped
        # The guide's first iteration already gives a start.
        method.advance(SHIFTS.guide_slice if own.completed else 0)
        own.poll = None
        self.monitor.stopped(own.work - began + 10_000)
        if own.best_cost < self._guided + 1:
            self._guided = min(own.best_cost, self._guided)
            p, (of_flows, of_distances) = guide.lift(own.best_permutation), self._problem.kept(_images)
            own.best_cost = self._guided + 1  # another layout of this cost may keep the rules
            own.trace.clear()
            self._layout.place(min([*p[of_flows], *of_distances[:, p]], key=self._breaches))
            self._shifter.tabu(2 * len(self._problem.pairs) + 30, 5)
            self._layout.offer_current()
            if (best := self._shifter.best) is not None and self._shifter.best_cost < self._record[0]:
                self._held[:], self._record[:] = best, (self._shifter.best_cost, 0)

    def _breaches(self, p: Array) -> int:
        problem = self._problem
        broken = breaks(problem.source, problem.pairs, *p[problem.pairs[:, :2].astype(int)].T)
        return broken.sum() + np.count_nonzero(~problem.allowed[np.arange(len(p)), p])


def _images(problem: ShiftProblem) -> list[Array]:
    """Of the flows and of the distances. A mirror image of a good layout may keep rules that it breaks."""
    return [np.r_[[np.arange(len(x))], mirror_images(x)] for x in (problem.source.A, problem.source.B)]
