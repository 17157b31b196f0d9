"""The run command."""

import os
import time
from argparse import Namespace
from collections.abc import Callable
from functools import partial
from itertools import combinations
from pathlib import Path

from qap_mpi.commands import summary
from qap_mpi.commands.common import do_each, instance_from, print_json, say_notes, started
from qap_mpi.commands.opening import what_was_read
from qap_mpi.commands.searching import Output, announcing, claiming, joined_world, search_to_file
from qap_mpi.errors import InputError
from qap_mpi.io.writers.atomic import check_writable, safe_name, save
from qap_mpi.io.writers.solution import write_solution
from qap_mpi.io.writers.spreadsheet import layout_csv
from qap_mpi.labelled.instance import Instance
from qap_mpi.parallel.driver import Outcome, check_ranks
from qap_mpi.parallel.world import on_rank_zero
from qap_mpi.results.records import Result
from qap_mpi.search.dense.own_methods import own_functions
from qap_mpi.search.plan import Plan, make_plan
from qap_mpi.search.settings import OPTIONS, as_flag, make_settings, seconds_from


def main(arguments: Namespace) -> int:
    return search(arguments, instance_from, _show, _as_csv)


def _show(arguments: Namespace, outcome: Outcome) -> None:
    if arguments.json:
        print_json(summary.as_json(outcome))
    else:
        print(summary.as_text(outcome), flush=True)


def _as_csv(result: Result) -> bytes:
    return layout_csv(result.instance, result.permutation, result.start, result.alternatives[1:])


def search(
    arguments: Namespace,
    read: Callable[[Namespace], Instance],
    present: Callable[[Namespace, Outcome], None],
    as_csv: Callable[[Result], bytes],
) -> int:
    """Rank 0 alone reads the instance, and presents the outcome."""
    world = joined_world(arguments)

    def plan_run() -> tuple[Plan, Output]:
        with arguments.interrupts.immediately(), announcing(None if arguments.quiet else "reading the problem"):
            return _plan(arguments, world.size, read)

    def show(outcome: Outcome) -> None:
        say_notes((result := outcome.result).notes)
        asked = {
            partial(present, arguments, outcome): True,
            lambda: save(arguments.csv, as_csv(result), replace=True): arguments.csv,
            partial(write_solution, arguments.sln, result.permutation, result.cost, replace=True): arguments.sln,
        }
        do_each(asked)

    plan, output = on_rank_zero(world, plan_run, share=False) or (None, None)
    output = world.broadcast(output)
    with claiming(world, output.path):
        search_to_file(world, plan, output, arguments.interrupts, show)
    return 0


def _plan(arguments: Namespace, ranks: int, read: Callable[[Namespace], Instance]) -> tuple[Plan, Output]:
    settings = make_settings({option: getattr(arguments, option, None) for option in OPTIONS}, as_flag)
    check_ranks(settings, ranks)
    own_functions(settings)  # before a long read
    if arguments.resume and not arguments.output:
        raise InputError("--resume needs the file to carry on: add -o FILE")
    path = Path(arguments.output) if arguments.output else None
    if path is not None and (arguments.output.endswith("/") or path.is_dir()):
        raise InputError(f"{arguments.output}: is a folder; give the name of a file")
    if path is not None and path.suffix.lower() not in ("", ".h5", ".hdf5", ".hdf"):
        say_notes([f"{path}: -o writes HDF5, whatever the file's ending; --csv and --sln write text"])
    files = {"-o": arguments.output, "--sln": arguments.sln, "--csv": arguments.csv}
    files = {flag: Path(name) for flag, name in files.items() if name}
    for first, second in combinations(files, 2):
        if files[first].resolve() == files[second].resolve():
            raise InputError(f"{files[first]}: {second} and {first} name the same file")
    for flag in files.keys() - {"-o"}:
        check_writable(files[flag], arguments.force or arguments.resume)
    checkpoint = seconds_from(arguments.checkpoint, "--checkpoint")
    instance, start = started(read(arguments), arguments)
    path, opening = path or _default_path(instance.name), "" if arguments.quiet else what_was_read(instance)
    output = Output(path, opening, arguments.force, arguments.resume, checkpoint, arguments.quiet)
    return make_plan(instance, settings, start), output


def _default_path(instance_name: str) -> Path:
    return Path("results") / f"{safe_name(instance_name)}-{time.strftime('%Y%m%d-%H%M%S')}-{os.urandom(3).hex()}.h5"
