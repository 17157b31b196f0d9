"""The verify command: a solution's cost recomputed, and its rules checked; or a certificate checked."""

from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from qap_mpi.commands.changes import change, change_facts
from qap_mpi.commands.common import instance_from, print_json, reading_from, say, say_notes, with_start_from
from qap_mpi.commands.opening import what_was_read
from qap_mpi.io.loading.solution import Solution
from qap_mpi.model.labelled.instance import Instance
from qap_mpi.model.labelled.layouts import broken_rules
from qap_mpi.model.matrices.basics import Array
from qap_mpi.results.starts import is_hdf5_file, solution_in
from qap_mpi.text import facts, printable


def main(arguments: Namespace) -> int:
    """Print the findings. Return 0 if the solution has its stated cost and keeps every rule, and otherwise 1."""
    instance, start = with_start_from(instance_from(arguments), arguments)
    path = Path(arguments.solution)
    if is_hdf5_file(path):
        # These load h5py.
        from qap_mpi.commands.verify_certificate import verify_certificate
        from qap_mpi.results.certificates import is_certificate

        if is_certificate(path):
            return verify_certificate(instance, path, arguments)

    reading = reading_from(arguments).apart()
    solution = solution_in(path, instance, reading)
    reading.close(["solution"])
    say_notes(reading.account.notes)
    say(what_was_read(instance))

    broken = broken_rules(instance, solution.permutation)
    for other in solution.others:
        broken += [rule for rule in broken_rules(instance, other) if rule not in broken]
    if arguments.json:
        print_json(_as_json(instance, solution, start, broken))
    else:
        print("\n".join(_lines(instance, solution, start, broken)))
    return 0 if solution.matches and not broken else 1


def _keeps_fixed(instance: Instance, solution: Solution) -> bool:
    facilities, locations = instance.fixed.T
    return bool((solution.permutation[facilities] == locations).all())


def _as_json(instance: Instance, solution: Solution, start: Array | None, broken: list[str]) -> dict[str, Any]:
    return {
        "instance": instance.name,
        "cost": solution.cost,
        "stated_cost": solution.stated_cost,
        "matches": solution.matches,
        "keeps_fixed": _keeps_fixed(instance, solution),
        "broken_rules": broken,
        **change(instance, solution.permutation, start),
        "inverted": solution.inverted,
        "from_zero": solution.from_zero,
        "permutation": solution.permutation.tolist(),
        "account": instance.account,
    }


def _lines(instance: Instance, solution: Solution, start: Array | None, broken: list[str]) -> Iterator[str]:
    yield f"{printable(instance.name)}: cost {solution.cost}, {_verdict_on_cost(solution)}"
    if solution.others:
        which = "all of this cost" if solution.matches else "and this is the first that lacks its stated cost"
        yield f"the file holds {1 + len(solution.others)} solutions, {which}"
    if solution.inverted:
        yield "the file holds the inverse permutation: the facility at each location"
    if solution.from_zero:
        yield "the file counts from 0"
    yield from facts(change_facts(instance, solution.permutation, start)).splitlines()
    if not _keeps_fixed(instance, solution):
        yield "MISMATCH: the solution does not keep the fixed assignments"
    for rule in broken:
        yield f"MISMATCH: {printable(rule)}"


def _verdict_on_cost(solution: Solution) -> str:
    if solution.stated_cost is None:
        return "the file states none"
    if solution.matches:
        return "as stated"
    return f"MISMATCH: the file states {solution.stated_cost}"
