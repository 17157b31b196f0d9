"""One rank's search in one trial: starting it, reporting on it, and taking it up again from a report."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from qap_mpi import _kernel
from qap_mpi.errors import RunError
from qap_mpi.labelled.layouts import broken_rules, rule_text
from qap_mpi.matrices.basics import Array, Cost
from qap_mpi.model import claims
from qap_mpi.model.problem import is_real
from qap_mpi.search.alternatives import ALTERNATIVES, explore, with_fewest_moves
from qap_mpi.search.constrained.enumeration import NoLayout
from qap_mpi.search.engines import Seat
from qap_mpi.search.feasible import no_layout
from qap_mpi.search.kernel_problem import NO_COST
from qap_mpi.search.prepared import Prepared
from qap_mpi.search.reports import RankReport, row_types_for
from qap_mpi.search.settings import count_for, is_default_method
from qap_mpi.search.stopping import StoppingRule
from qap_mpi.search.team import Mail, Team
from qap_mpi.text import some

_RULE_NAMES = {"capacity": "the capacities", "forbidden": "the forbidden pairs", "max_moves": "the limit on the moves"}
_LEAST_SECONDS_FOR_ALTERNATIVES = 0.05
_MOST_LOCATIONS_TO_RENUMBER = 300


class WorkOrder(NamedTuple):
    """What one rank is to do in one trial."""

    trial: int
    rank: int
    ranks: int
    iteration_limit: int | None
    seconds_spent: float = 0.0
    saved: RankReport | None = None


def share(total: int, rank: int, ranks: int) -> int:
    return total // ranks + (rank < total % ranks)


class Searcher:
    def __init__(self, prepared: Prepared, order: WorkOrder, mail: Mail, news: Mail | None = None) -> None:
        """`mail` is for the proof, and `news` for ranks that cooperate."""
        self._prepared, self._plan, self._problem, self._order = prepared, prepared.plan, prepared.problem, order
        self._row_types = row_types_for(self._plan.instance)
        self._earlier_trace = np.zeros(0, self._row_types.trace)
        self._known_improvements = 0
        self._alternatives: list[Array] = []
        settings = self._plan.settings
        self.monitor = _kernel.Monitor(self._problem.n, order.seconds_spent, self._problem.index_type)
        self._set_limits()
        stream = _kernel.Stream(settings.seed, order.trial, order.rank, order.ranks)
        self.team = Team(self.monitor, news if prepared.engine.divides and not settings.is_counted else None)
        seat = Seat(self.monitor, stream, self.team, order.ranks if settings.cooperate else 1, order.rank, prepared.own)
        self._position, self.method = prepared.engine.search(seat)
        if order.saved is not None:
            self._restore(order.saved)
        else:
            for start in self._plan.searched.starts:
                self._offer(start)
            self.method.starts_in_place = order.rank == 0 and self._plan.improves_a_start
        self.monitor.stream_state = stream.state
        self.stopping_rule = rule = StoppingRule(prepared, self.monitor, mail, self._adopt)
        if order.saved is not None and order.saved.proof is not None and rule.prover is not None:
            rule.prover.restore(order.saved.proof, self._problem.lift(self.monitor.best_permutation))

    def _set_limits(self) -> None:
        plan, monitor = self._plan, self.monitor
        if plan.settings.time is not None:
            needed = (0.05 + 3e-6 * plan.instance.n**2) * bool(plan.settings.alternatives)
            monitor.time_limit = plan.settings.time - min(needed, ALTERNATIVES.share_of_time * plan.settings.time)
        limit = self._order.iteration_limit if plan.quick is None else count_for(plan.settings.iterations, 0)
        if limit is not None:
            monitor.iteration_limit = limit
        if (stall := count_for(plan.settings.stall, plan.instance.n)) is not None:
            monitor.stall_limit = max(share(stall, self._order.rank, self._order.ranks), 1)
        if plan.target is not None:
            monitor.target = self._prepared.kernel_goal(plan.target)
        monitor.lower_bound = self._prepared.kernel_goal(plan.bound)

    def _offer(self, permutation: Array) -> None:
        """A permutation of the searched problem."""
        self._position.place(self._problem.project(permutation))
        self._position.offer_current()

    def _adopt(self, permutation: Array) -> None:
        """Offer it if its exact cost is lower. The kernel may round a small gain in real data away."""
        source, problem = self._problem.source, self._problem
        if source.cost(permutation) < source.cost(problem.lift(self.monitor.best_permutation)):
            before = self.monitor.best_cost
            self._offer(permutation)
            if self.monitor.best_cost == before:
                self.monitor.offer(before - 1, problem.project(permutation))

    def run(self, poll: Callable[[], bool]) -> str:
        """Search until a limit is met or `poll` returns true, and give the reason. May be called again."""
        review = self.stopping_rule.review if is_default_method(self._plan.settings) else None
        self.monitor.poll, self.method.review = poll, review
        try:
            # Rounding can make real data seem to meet its bound or its target.
            while not self._is_true(reason := self.method.run()):
                self.team.leave()
                if reason == "optimal":
                    self.monitor.lower_bound = -NO_COST
                else:
                    self.monitor.target = self.monitor.best_cost - 1
            return reason
        except NoLayout as found:
            instance = self._plan.instance
            named = [some([rule_text(instance, rule) for rule in found.args[0]], 12)]
            named += [name for rule, name in _RULE_NAMES.items() if rule in instance.rules.given()]
            named += ["the fixed pairs"] if len(instance.fixed) else []
            raise no_layout(f"these are at odds: {', '.join(filter(None, named))}") from None
        finally:
            self.monitor.poll = self.method.review = None

    def _is_true(self, reason: str) -> bool:
        instance, plan = self._plan.instance, self._plan
        if reason not in ("optimal", "target"):
            return True
        cost = self.best_solution()[0]
        if reason == "target":
            return claims.meets_target(instance, cost, plan.target)
        has_proven = self.stopping_rule.has_proven or getattr(self.method, "has_proven", False)
        return has_proven or claims.meets_bound(instance, cost, plan.bound)

    def best_solution(self) -> tuple[Cost, Array]:
        plan, layout = self._plan, self._plan.searched.lift(self._problem.lift(self.monitor.best_permutation))
        if plan.start is not None and plan.instance.n <= _MOST_LOCATIONS_TO_RENUMBER and not plan.quick:
            layout = with_fewest_moves(plan.instance, layout, plan.start)
        return plan.instance.cost(layout), layout

    def look_for_alternatives(self, poll: Callable[[], bool]) -> None:
        """Once the search has ended. They are reported as its elite, and one that is better becomes the incumbent."""
        plan, monitor = self._plan, _kernel.Monitor(1)
        if plan.settings.alternatives and self.monitor.best_cost != NO_COST:
            found = map(self._problem.lift, [self.monitor.best_permutation, *self.method.elite()])
            seeds = [p for p in map(plan.searched.lift, found) if not broken_rules(plan.instance, p)]
            monitor.poll = poll
            if plan.settings.time is not None:
                monitor.time_limit = max(plan.settings.time - self.monitor.seconds, _LEAST_SECONDS_FOR_ALTERNATIVES)
            stream = _kernel.Stream(plan.settings.seed, self._order.trial, self._order.rank, self._order.ranks)
            self._alternatives = explore(plan.instance, plan.settings.alternatives, seeds, monitor, stream)
            self._adopt(plan.searched.project(self._alternatives[0]))

    def nearest(self) -> tuple[float, list[str]] | None:
        """Of a search that has found no layout: how far it came, and the rules that it broke there."""
        violation, p = getattr(self.method, "nearest", (0, None))
        has_failed = p is not None and self.monitor.best_cost == NO_COST
        return (violation, broken_rules(self._plan.instance, np.asarray(p))) if has_failed else None

    def report(self, stop_reason: str, seconds: float, with_elite: bool) -> RankReport | None:
        """None until there is a solution."""
        monitor, owner = self.monitor, (self._order.trial, self._order.rank)
        if monitor.best_cost == NO_COST:
            return None
        cost, permutation = self.best_solution()
        if not is_real(self._plan.instance) and cost != self._prepared.cost_of(monitor.best_cost):
            raise RunError(f"internal error: a solution costs {cost}, which is not what the search counted")
        if broken := broken_rules(self._plan.instance, permutation):
            raise RunError(f"internal error: in the solution found, {broken[0]}")
        phases = monitor.construction_seconds, monitor.search_seconds
        counters = monitor.completed, monitor.best_iteration, monitor.stall_start, monitor.moves, monitor.stream_state
        row = (*owner, cost, stop_reason, monitor.started, seconds, *phases, *counters, permutation)
        new = monitor.trace[self._known_improvements :]
        improvements = [(*owner, at, iteration, self._prepared.cost_of(found)) for at, iteration, found in new]
        trace = np.concatenate([self._earlier_trace, np.array(improvements, self._row_types.trace)])
        trace["cost"][-1] = cost
        state = {name: array.copy() for name, array in self.method.state().items()} if with_elite else {}
        elite = map(self._problem.lift, self.method.elite() if with_elite else ())
        layouts = [*map(self._plan.searched.lift, elite), *self._alternatives]
        kept = [(*owner, self._plan.instance.cost(p), p) for p in layouts if not broken_rules(self._plan.instance, p)]
        rows, members = np.array([row], self._row_types.ranks), np.array(kept, self._row_types.elite)
        return RankReport(rows, trace, members, state, self.stopping_rule.report(True))

    def _restore(self, saved: RankReport) -> None:
        row, monitor, state = saved.row[0], self.monitor, self.method.state()
        for name, array in saved.state.items():
            if name in state and state[name].shape == array.shape:
                state[name][...] = array
        elite = map(self._plan.searched.project, saved.elite["permutation"])
        self.method.restore_elite(list(map(self._problem.project, elite)))
        self._offer(self._plan.searched.project(row["permutation"]))
        self._earlier_trace, self._known_improvements = saved.trace, 1
        self._position.stream.state = int(row["stream_state"])
        monitor.started, monitor.completed = int(row["iterations"]), int(row["completed_iterations"])
        monitor.best_iteration, monitor.stall_start = int(row["best_iteration"]), int(row["stall_start"])
        monitor.moves = int(row["moves"])
        monitor.construction_seconds = float(row["construction_seconds"])
        monitor.search_seconds = float(row["local_search_seconds"])
