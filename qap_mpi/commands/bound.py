"""The bound command: the strongest bound that one process can prove in the time given."""

import time
from argparse import Namespace
from typing import NamedTuple

from qap_mpi.api import solve
from qap_mpi.commands.common import instance_from, print_json, say, with_start_from
from qap_mpi.commands.opening import what_was_read
from qap_mpi.commands.terminal import announcing
from qap_mpi.model import claims
from qap_mpi.model.labelled.instance import Instance
from qap_mpi.model.matrices.basics import Array, Cost
from qap_mpi.results.result import Result
from qap_mpi.search.bounds import RELAXATIONS
from qap_mpi.search.engines import can_enumerate
from qap_mpi.search.exact.form import supports
from qap_mpi.search.plan import make_plan
from qap_mpi.search.settings import DEFAULT_SECONDS, make_settings, seconds_from
from qap_mpi.text import cost_text, duration, facts

_SHARE_OF_FIRST_SEARCH = 0.05  # it gives a cost to compare with, and proves a small problem
_SHARE_OF_LAST_SEARCH = 0.95  # of the time that is left; the rest is for setting it up and ending it


class _Findings(NamedTuple):
    """What the command has found out."""

    bounds: dict[str, Cost]  # by method; upper bounds when maximising
    gilmore_lawler: Cost | None
    result: Result  # of the last search
    seconds: float

    @property
    def method(self) -> str:
        """The name of the strongest bound."""
        strongest = min if self.result.instance.maximize else max
        return strongest(self.bounds, key=self.bounds.__getitem__)

    @property
    def bound(self) -> Cost:
        if self.result.optimal_by == "proof":
            return self.result.cost
        return self.bounds[self.method]

    @property
    def is_optimal(self) -> bool:
        result = self.result
        return result.optimal_by == "proof" or claims.meets_bound(result.instance, result.cost, self.bound)


def main(arguments: Namespace) -> int:
    seconds = seconds_from(arguments.time, "--time") or DEFAULT_SECONDS
    instance, start = with_start_from(instance_from(arguments), arguments)
    say(what_was_read(instance))
    with announcing("proving a bound"):
        findings = _find_bounds(instance, start, seconds)
    if arguments.json:
        print_json(_as_data(instance, findings))
    else:
        print(_as_text(instance, findings))
    return 0


def _find_bounds(instance: Instance, start: Array | None, seconds: float) -> _Findings:
    """Run a short search, then the relaxations, then a proof in the time that is left. Stop once it is optimal."""
    began = time.monotonic()

    def seconds_left() -> float:
        return began + seconds - time.monotonic()

    plan = make_plan(instance, make_settings({}), start)
    searched = plan.searched
    has_tree = supports(searched.with_forbidden_pairs())
    first_method = "sorted products" if plan.bounds.gilmore_lawler is None else "Gilmore-Lawler"
    bounds = {first_method: plan.bounds.quick}

    result = solve(instance, time=_SHARE_OF_FIRST_SEARCH * seconds, prove=has_tree, start=start, target="none")
    results = [result]
    if result.optimal_by != "proof":
        for name in RELAXATIONS:
            bound = plan.bounds.of_relaxation(name, seconds_left())
            if bound is not None:
                bounds[name] = bound
        # The constrained search enumerates without being asked, and then refuses nothing.
        if (has_tree or can_enumerate(searched.problem, plan.engine)) and seconds_left() > result.seconds:
            budget = _SHARE_OF_LAST_SEARCH * seconds_left()
            result = solve(instance, time=budget, prove=has_tree, start=result.permutation, target="none")
            results.append(result)

    tree_bounds = [each.computed_bound for each in results if has_tree and each.nodes]
    if tree_bounds:
        bounds["tree search"] = plan.bounds.tightest(*tree_bounds)
    tightest = plan.bounds.tightest(*bounds.values())
    if result.optimal_by == "proof" and not claims.meets_bound(instance, result.cost, tightest):
        bounds["tree search" if has_tree else "enumeration"] = result.cost
    return _Findings(bounds, plan.bounds.gilmore_lawler, result, time.monotonic() - began)


def _as_data(instance: Instance, findings: _Findings) -> dict[str, object]:
    return {
        "instance": instance.name,
        "bound": findings.bound,
        "method": findings.method,
        "bounds": findings.bounds,
        "cost": findings.result.cost,
        "optimal": findings.is_optimal,
        "published_bound": instance.lower_bound,
        "seconds": findings.seconds,
        "permutation": findings.result.permutation.tolist(),
        "gilmore_lawler": findings.gilmore_lawler,
    }


def _as_text(instance: Instance, findings: _Findings) -> str:
    cost = findings.result.cost
    claim = "optimal" if findings.is_optimal else claims.bound_text(cost, findings.bound, instance.maximize)
    lines: dict[str, object] = {
        "bound": f"{cost_text(findings.bound)} ({findings.method}; proven here in {duration(findings.seconds)})",
        "best found": f"{cost_text(cost)} ({claim})",
    }
    for method, bound in findings.bounds.items():
        lines[f"  {method}"] = cost_text(bound)
    lines["published bound"] = instance.lower_bound
    return facts(lines)
