"""The verify command."""

from argparse import Namespace
from pathlib import Path

from qap_mpi.commands import changes
from qap_mpi.commands.common import instance_from, print_json, reading_from, say, say_notes, started
from qap_mpi.commands.opening import what_was_read
from qap_mpi.labelled.layouts import broken_rules
from qap_mpi.results.starts import solution_in
from qap_mpi.text import facts, printable


def main(arguments: Namespace) -> int:
    instance, start = started(instance_from(arguments), arguments)
    reading = reading_from(arguments).apart()
    solution = solution_in(Path(arguments.solution), instance, reading)
    reading.close(["solution"])
    say_notes(reading.account.notes)
    say(what_was_read(instance))
    broken, change = broken_rules(instance, solution.permutation), changes.change(instance, solution.permutation, start)
    for other in solution.others:
        broken += [rule for rule in broken_rules(instance, other) if rule not in broken]
    keeps_fixed = bool((solution.permutation[instance.fixed[:, 0]] == instance.fixed[:, 1]).all())
    if arguments.json:
        costs = {"cost": solution.cost, "stated_cost": solution.stated_cost, "matches": solution.matches}
        rules = {"keeps_fixed": keeps_fixed, "broken_rules": broken, **change}
        form = {"inverted": solution.inverted, "from_zero": solution.from_zero}
        whole = {"permutation": solution.permutation.tolist(), "account": instance.account}
        print_json({"instance": instance.name, **costs, **rules, **form, **whole})
    else:
        verdict = "as stated" if solution.matches else f"MISMATCH: the file states {solution.stated_cost}"
        stated = "the file states none" if solution.stated_cost is None else verdict
        print(f"{printable(instance.name)}: cost {solution.cost}, {stated}")
        if solution.others:
            which = "all of this cost" if solution.matches else "and this is the first that lacks its stated cost"
            print(f"the file holds {1 + len(solution.others)} solutions, {which}")
        if solution.inverted:
            print("the file holds the inverse permutation: the facility at each location")
        if solution.from_zero:
            print("the file counts from 0")
        if lines := facts(changes.change_facts(instance, solution.permutation, start)):
            print(lines)
        if not keeps_fixed:
            print("MISMATCH: the solution does not keep the fixed assignments")
        for rule in broken:
            print(f"MISMATCH: {printable(rule)}")
    return 0 if solution.matches and not broken else 1
