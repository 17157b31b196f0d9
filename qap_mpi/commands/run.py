"""The run command."""

import os
import time
from argparse import Namespace
from pathlib import Path
from typing import Any

from qap_mpi.commands.common import instance_from, print_json, say, solution_from
from qap_mpi.commands.searching import Output, claiming, joined_world, search_to_file
from qap_mpi.errors import InputError
from qap_mpi.files.atomic import check_writable, safe_name
from qap_mpi.files.solution import from_one, write_solution
from qap_mpi.model.basics import MAX_SIZE
from qap_mpi.model.instance import reaches
from qap_mpi.parallel.driver import Outcome, check_ranks
from qap_mpi.parallel.world import on_rank_zero
from qap_mpi.results.records import Result
from qap_mpi.search.plan import Plan, make_plan
from qap_mpi.search.settings import OPTIONS, as_flag, given_options, make_settings, seconds_from
from qap_mpi.text import cost_text, counted, duration, facts


def main(arguments: Namespace) -> int:
    world = joined_world(arguments)

    def plan_run() -> tuple[Plan, Output]:
        with arguments.interrupts.immediately():
            return _plan(arguments, world.size)

    def show(outcome: Outcome) -> None:
        if arguments.json:
            print_json(_as_json(outcome))
        else:
            print(_summary(outcome), flush=True)
        if arguments.sln:
            write_solution(arguments.sln, outcome.result.permutation, outcome.result.cost, replace=True)

    plan, output = on_rank_zero(world, plan_run)
    with claiming(world, output.path):
        search_to_file(world, plan, output, arguments.interrupts, show)
    return 0


def _plan(arguments: Namespace, ranks: int) -> tuple[Plan, Output]:
    settings = make_settings({option: getattr(arguments, option) for option in OPTIONS}, as_flag)
    check_ranks(settings, ranks)
    if arguments.resume and not arguments.output:
        raise InputError("--resume needs the file to carry on: add -o FILE")
    path = Path(arguments.output) if arguments.output else None
    if path is not None and (arguments.output.endswith("/") or path.is_dir()):
        raise InputError(f"{arguments.output}: is a folder; give the name of a file")
    if arguments.sln:
        if path is not None and Path(arguments.sln).resolve() == path.resolve():
            raise InputError(f"{path}: --sln and -o name the same file")
        check_writable(Path(arguments.sln), arguments.force or arguments.resume)
    checkpoint = seconds_from(arguments.checkpoint, "--checkpoint")
    (instance, read), start = instance_from(arguments), None
    path = path or _default_path(instance.name)
    output = Output(path, read, arguments.force, arguments.resume, checkpoint, arguments.quiet)
    if arguments.start:
        solution = solution_from(Path(arguments.start), instance, arguments)
        if solution.inverted or not solution.matches:
            how = "holds the inverse permutation" if solution.inverted else f"states the cost {solution.stated_cost}"
            say(f"note: {arguments.start}: {how}; it costs {solution.cost}")
        start = solution.permutation
    return make_plan(instance, settings, start), output


def _default_path(instance_name: str) -> Path:
    return Path("results") / f"{safe_name(instance_name)}-{time.strftime('%Y%m%d-%H%M%S')}-{os.urandom(3).hex()}.h5"


def _as_json(outcome: Outcome) -> dict[str, Any]:
    result = outcome.result
    return {
        "instance": result.instance.name,
        "n": result.instance.n,
        "cost": result.cost,
        "permutation": result.permutation.tolist(),
        "assignment": result.assignment,
        "best_known": result.instance.best_known,
        "gap": result.gap,
        "bound": result.bound,
        "gilmore_lawler": result.gilmore_lawler,
        "optimal": result.optimal,
        "target": result.target,
        "ranks": result.ranks,
        "iterations": result.iterations,
        "seconds": outcome.seconds,
        "stop_reason": result.stop_reason,
        "status": result.status,
        "output": result.path,
        "settings": given_options(result.settings),
        "vector_path": result.environment["vector_path"],
        "trials": [
            {
                "trial": trial.index,
                "cost": trial.cost,
                "iterations": trial.iterations,
                "seconds": trial.seconds,
                "time_to_target": trial.time_to_target,
                "stop_reason": trial.stop_reason,
            }
            for trial in result.trials
        ],
    }


def _summary(outcome: Outcome) -> str:
    result = outcome.result
    hits = sum(trial.time_to_target is not None for trial in result.trials)
    is_listed = len(result.permutation) <= MAX_SIZE
    trials = f"{sum(trial.finished for trial in result.trials)} of {result.settings.trials} finished"
    lines = {
        "instance": f"{result.instance.name} (n = {result.instance.n})",
        "cost": f"{cost_text(result.cost)} ({', '.join(_verdicts(result))})",
        "search": f"{result.settings.method}, {counted(result.iterations, 'iteration')} "
        f"on {counted(result.ranks, 'rank')} in {duration(outcome.seconds)}",
        "stopped by": result.stop_reason,
        "trials": None
        if result.settings.trials == 1
        else trials + ("" if result.target is None else f", {hits} reached the target {cost_text(result.target)}"),
        "permutation": from_one(result.permutation) if is_listed else "too long to show; --sln and --json give it",
        "output": result.path,
    }
    assignment = result.assignment if is_listed else None
    places = {f"  {facility}": f"-> {location}" for facility, location in (assignment or {}).items()}
    return facts(lines) + (f"\nfacility -> location\n{facts(places)}" if places else "")


def _verdicts(result: Result) -> list[str]:
    verdicts, best = ["verified"], result.instance.best_known
    if best is not None and not reaches(best, result.cost, result.instance.maximize):
        verdicts.append(f"BETTER than the best known {cost_text(best)}")
    elif result.optimal:
        verdicts.append("optimal")
    elif best is not None and reaches(result.cost, best, result.instance.maximize):
        verdicts.append("the best known cost")
    elif best is not None and result.gap is not None:
        verdicts.append(f"{result.gap:.3f}% from the best known {cost_text(best)}")
    return verdicts
