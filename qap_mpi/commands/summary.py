"""What `run` says at its end, to a program and to a person."""

from typing import Any

from qap_mpi.io.writers.solution import from_one
from qap_mpi.labelled import catalogue
from qap_mpi.labelled.instance import Instance, sides
from qap_mpi.labelled.layouts import cost_parts, ranks_in_order
from qap_mpi.matrices.basics import MAX_SIZE, Array, Cost
from qap_mpi.model import claims
from qap_mpi.model.problem import sense
from qap_mpi.parallel.job import Outcome
from qap_mpi.results.records import Result
from qap_mpi.search.settings import given_options
from qap_mpi.text import cost_text, counted, duration, facts, printable, some

_BASES: dict[str | None, str] = {"proof": "proven here", "published bound": "rests on a published bound"}
_OF_A_RESULT = ("gap", "bound", "gilmore_lawler", "optimal", "optimal_by", "target", "ranks", "iterations")
_OF_A_BOUND = ("computed_bound", "bound_by", "bound_gap", "nodes", "processor_seconds")
_OF_A_TRIAL = ("cost", "iterations", "seconds", "time_to_target", "stop_reason")
_TOO_LONG = "too long to show; --csv, --sln and --json give it"
_CONVERGED = "converged: independent restarts kept finding this cost. That is no proof; see --time and --prove"


def as_json(outcome: Outcome) -> dict[str, Any]:
    result = outcome.result
    return {
        "instance": result.instance.name,
        "n": result.instance.n,
        "cost": result.cost,
        "permutation": result.permutation.tolist(),
        "assignment": result.assignment,
        **change(result.instance, result.permutation, result.start),
        "alternatives": [
            {"cost": each.cost, "permutation": each.permutation.tolist(), "assignment": each.assignment}
            | change(result.instance, each.permutation, result.start)
            for each in result.alternatives
        ],
        "in_order_cost": _in_order_cost(result),
        "best_known": result.instance.best_known,
        **{key: getattr(result, key) for key in (*_OF_A_RESULT, *_OF_A_BOUND)},
        "proof": _proof_state(result),
        "seconds": outcome.seconds,
        "stop_reason": result.stop_reason,
        "status": result.status,
        "output": result.path,
        "account": result.instance.account,
        "notes": result.notes,
        "settings": given_options(result.settings),
        "vector_path": result.environment["vector_path"],
        "trials": [{"trial": each.index} | {key: getattr(each, key) for key in _OF_A_TRIAL} for each in result.trials],
    }


def as_text(outcome: Outcome) -> str:
    result, parts = outcome.result, [facts(as_facts(outcome))]
    (facilities, locations), start = sides(result.instance), result.start
    if result.assignment and facilities.count <= MAX_SIZE:
        places = {
            f"  {facilities.name(i)}": f"-> {locations.name(k)}"
            + ("" if start is None or start[i] == k else f"  (from {locations.name(start[i])})")
            for i, k in enumerate(result.permutation)
        }
        parts += ["facility -> location", facts(places)]
    base, compared = (result.permutation, "the best") if start is None else (start, "the start")
    for number, each in enumerate(result.alternatives, 1):
        moves = [f"{facilities.name(i)} -> {locations.name(k)}" for i, k in enumerate(each.permutation) if base[i] != k]
        if moves:
            parts.append(printable(f"option {number}: cost {cost_text(each.cost)}; from {compared}: {some(moves, 8)}"))
    return "\n".join(parts)


def as_facts(outcome: Outcome) -> dict[str, object]:
    result = outcome.result
    hits = sum(trial.time_to_target is not None for trial in result.trials)
    usual = _in_order_cost(result)
    saved = _saving_text(sense(result.instance.maximize) * ((usual or 0) - result.cost), usual or 0)
    trials = f"{sum(trial.finished for trial in result.trials)} of {result.settings.trials} finished"
    trials += "" if result.target is None else f", {hits} reached the target {cost_text(result.target)}"
    return {
        "proof": _proof_text(outcome),
        "instance": f"{result.instance.name} (n = {result.instance.n})",
        "cost": f"{cost_text(result.cost)} ({', '.join(_verdicts(result))})",
        **bound_facts(result),
        **change_facts(result.instance, result.permutation, result.start),
        "in order": None if usual is None else f"process i on core i costs {cost_text(usual)}; this saves {saved}",
        "search": f"{result.settings.label or result.settings.method}, {counted(result.iterations, 'iteration')} "
        f"on {counted(result.ranks, 'rank')} in {duration(outcome.seconds)}",
        "stopped by": _CONVERGED if result.stop_reason == "converged" else result.stop_reason,
        "trials": trials if result.settings.trials > 1 else None,
        "permutation": from_one(result.permutation) if len(result.permutation) <= MAX_SIZE else _TOO_LONG,
        "output": result.path,
    }


def _proof_state(result: Result) -> str | None:
    """Return whether the proof that was asked for is finished or unfinished. None if none was asked for."""
    if not result.settings.prove:
        return None
    return "finished" if result.optimal_by == "proof" else "unfinished"


def _proof_text(outcome: Outcome) -> str | None:
    """Return what this run has proven by itself, if it was asked to prove."""
    result = outcome.result
    state = _proof_state(result)
    if state is None:
        return None
    nodes = counted(result.nodes, "node")
    if state == "finished":
        return f"finished: this run has proven the bound {cost_text(result.cost)}, in {nodes}"
    text = f"unfinished: this run has proven the bound {cost_text(result.computed_bound)}, in {nodes}"
    if outcome.share_proven:
        text += f"; about {min(outcome.share_proven, 0.99):.0%} done"
    if result.path is None or result.stop_reason == "target":
        return text
    if result.status == "complete":
        return f"{text}. --resume with more --time, or with none, goes on"
    return f"{text}. --resume goes on"


def _in_order_cost(result: Result) -> Cost | None:
    return None if (layout := ranks_in_order(result.instance)) is None else result.instance.cost(layout)


def _saving_text(saving: Cost, before: Cost) -> str:
    return cost_text(saving) + (f" ({100 * saving / abs(before):.3g}%)" if before else "")


def bound_facts(result: Result) -> dict[str, object]:
    own, nodes = result.computed_bound, f", in {counted(result.nodes, 'node')}" * bool(result.nodes)
    if result.optimal:
        return {"optimum": _BASES[result.bound_by] + nodes * (result.bound_by == "proof")}
    is_ours = result.bound_by == "proof"
    basis = f"proven here{nodes}" if is_ours or own is None else f"published; {cost_text(own)} proven here"
    claim = claims.bound_text(result.cost, result.bound, result.instance.maximize)
    return {"bound": f"{cost_text(result.bound)} ({basis}), so the cost is {claim}"}


def _verdicts(result: Result) -> list[str]:
    verdicts, instance, best = ["verified"], result.instance, result.instance.best_known
    if result.optimal:
        is_borrowed = _proof_state(result) == "unfinished"
        verdicts.append("meets a published bound" if is_borrowed else "optimal")
    if best is not None and not claims.meets_target(instance, best, result.cost):
        verdicts.append(catalogue.below_table(instance) or f"BETTER than the best known {cost_text(best)}")
    elif claims.meets_target(instance, result.cost, best):
        verdicts += [] if result.optimal else ["the best known cost"]
    elif best is not None and result.gap is not None:
        verdicts.append(f"{result.gap:.3f}% from the best known {cost_text(best)}")
    return verdicts


def change(instance: Instance, layout: Array, start: Array | None) -> dict[str, Any]:
    """The parts of a layout's cost, and how it compares with the start."""
    return {
        "cost_parts": cost_parts(instance, layout),
        "start_cost": None if start is None else instance.cost(start),
        "saving": None if start is None else claims.saving(instance, start, layout),
        "moves": None if start is None else int((start != layout).sum()),
    }


def change_facts(instance: Instance, layout: Array, start: Array | None) -> dict[str, object]:
    lines: dict[str, object] = {}
    if instance.linear is not None or instance.rules.given().keys() & {"move_cost", "term_flows"}:
        parts = ", ".join(f"{part} {cost_text(cost)}" for part, cost in cost_parts(instance, layout).items())
        lines["of which"] = parts.replace("linear", "linear term").replace("_", " ")
    if start is not None:
        before, saving, most = instance.cost(start), claims.saving(instance, start, layout), instance.rules.max_moves
        lines["saving"] = f"{_saving_text(saving, before)} over the starting layout, which costs {cost_text(before)}"
        lines["moves"] = f"{(start != layout).sum()}" + ("" if most is None else f", of at most {most}")
    return lines
