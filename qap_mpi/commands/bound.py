"""The bound command."""

import time
from argparse import Namespace

from qap_mpi.api import solve
from qap_mpi.commands.common import instance_from, print_json, say, started
from qap_mpi.commands.opening import what_was_read
from qap_mpi.commands.terminal import announcing
from qap_mpi.matrices.basics import Cost
from qap_mpi.model import claims
from qap_mpi.model.relaxations import convex_quadratic_bound, doubly_nonnegative_bound
from qap_mpi.search.exact.form import supports
from qap_mpi.search.plan import make_plan
from qap_mpi.search.settings import DEFAULT_SECONDS, make_settings, seconds_from
from qap_mpi.text import cost_text, duration, facts

_SHARE_OF_FIRST_SEARCH = 0.05  # it gives a cost to compare with, and proves a small problem


def main(arguments: Namespace) -> int:
    seconds = seconds_from(arguments.time, "--time") or DEFAULT_SECONDS
    instance, start = started(instance_from(arguments), arguments)
    say(what_was_read(instance))
    began, plan = time.monotonic(), make_plan(instance, make_settings({}), start)
    (problem, sign, *_), can_prove = plan.searched, supports(plan.searched.with_bars())
    bounds: dict[str, Cost] = {"sorted products" if plan.gilmore_lawler is None else "Gilmore-Lawler": plan.bound}

    def left() -> float:
        return began + seconds - time.monotonic()

    with announcing("proving a bound"):
        result = solve(instance, time=_SHARE_OF_FIRST_SEARCH * seconds, prove=can_prove, start=start, target="none")
        for name, bound_of in (("QPB", convex_quadratic_bound), ("doubly nonnegative", doubly_nonnegative_bound)):
            if result.optimal_by != "proof" and (bound := bound_of(problem, left())) is not None:
                bounds[name] = sign * bound
        trees = [result]
        if can_prove and result.optimal_by != "proof" and left() > result.seconds:
            trees.append(result := solve(instance, time=0.95 * left(), prove=True, start=result.permutation))
    if found := [each.computed_bound for each in trees if each.nodes and each.computed_bound is not None]:
        bounds["tree search"] = sign * max(sign * bound for bound in found)
    method = max(bounds, key=lambda name: sign * bounds[name])
    bound = result.cost if result.optimal_by == "proof" else bounds[method]
    is_optimal = claims.meets_bound(instance, result.cost, bound) or result.optimal_by == "proof"
    if arguments.json:
        answer = dict[str, object](instance=instance.name, bound=bound, method=method, bounds=bounds, cost=result.cost)
        answer |= dict(optimal=is_optimal, published_bound=instance.lower_bound, seconds=seconds - left())
        print_json(answer | {"permutation": result.permutation.tolist(), "gilmore_lawler": plan.gilmore_lawler})
        return 0
    claim = "optimal" if is_optimal else claims.bound_text(result.cost, bound, instance.maximize)
    lines = {"bound": f"{cost_text(bound)} ({method}; proven here in {duration(seconds - left())})"}
    lines["best found"] = f"{cost_text(result.cost)} ({claim})"
    lines |= {f"  {name}": cost_text(value) for name, value in bounds.items()}
    print(facts({**lines, "published bound": instance.lower_bound}))
    return 0
