"""The match command: a run that maximises the edges which two graphs have in common."""

from argparse import Namespace
from dataclasses import replace
from pathlib import Path

import numpy as np

from qap_mpi.commands import summary
from qap_mpi.commands.common import print_json, reading_from, say_notes
from qap_mpi.commands.run import RunJob
from qap_mpi.io.loading.instances import load_instance
from qap_mpi.io.writers.spreadsheet import pairs_csv
from qap_mpi.model.labelled.instance import Instance
from qap_mpi.model.matrices.basics import Array
from qap_mpi.model.overlap import Overlap, overlap
from qap_mpi.model.problem import Problem, all_terms
from qap_mpi.options import Origin
from qap_mpi.parallel.job import Outcome
from qap_mpi.results.result import Result
from qap_mpi.text import counted, facts


def main(arguments: Namespace) -> int:
    MatchJob(arguments).run(arguments.world, arguments.interrupts)
    return 0


class MatchJob(RunJob):
    """A run that reads two graphs, and speaks of their vertices and edges."""

    def read_instance(self) -> Instance:
        arguments = self.arguments
        origin = Origin(
            flow=arguments.first,
            distance=arguments.second,
            maximize=True,
            linear=arguments.linear,
            fix=arguments.fix,
            term=arguments.term,
        )
        instance = load_instance(origin, replace(reading_from(arguments), is_match=True, directed=arguments.directed))
        instance.drawing["is_match"] = np.ones(1, np.int8)
        say_notes(instance.provenance["notes"])
        return instance

    def show(self, outcome: Outcome) -> None:
        if self.arguments.json:
            print_json(_as_json(outcome))
        else:
            lines = _as_facts(outcome)
            lines["pairs"] = self.arguments.csv or "--csv FILE lists them"
            print(facts(lines), flush=True)

    def as_csv(self, result: Result) -> bytes:
        found = overlap(result.instance, result.permutation)
        agreement = _agreement(result, _independent_solutions(result))
        return pairs_csv(result.instance, result.permutation, found, agreement)


def _as_json(outcome: Outcome) -> dict[str, object]:
    result = outcome.result
    found = overlap(result.instance, result.permutation)
    agreement = _agreement(result, _independent_solutions(result))
    return summary.as_json(outcome) | {
        "matched_edges": found.matched_edges,
        "edges": found.edges,
        "directed": found.is_directed,
        "agreement": None if agreement is None else agreement.tolist(),
    }


def _as_facts(outcome: Outcome) -> dict[str, object]:
    result = outcome.result
    lines: dict[str, object] = {"matched": _matched_text(overlap(result.instance, result.permutation))}
    for number, term in enumerate(all_terms(result.instance)[1:], start=2):
        lines[f"matched in term {number}"] = _matched_text(overlap(Problem(*term), result.permutation))
    lines |= summary.as_facts(outcome)
    del lines["instance"]
    del lines["permutation"]

    solutions = _independent_solutions(result)
    agreement = _agreement(result, solutions)
    if agreement is not None:
        undisputed = counted(int((agreement == 1).sum()), "pair")
        lines["agreement"] = f"all {len(solutions)} searches agree on {undisputed} of {len(agreement):,}"
    return lines


def _matched_text(found: Overlap) -> str:
    def with_share(edges: int) -> str:
        if edges == 0:
            return "0"
        return f"{edges:,} ({100 * found.matched_edges / edges:.1f}%)"

    first, second = found.edges
    matched = counted(found.matched_edges, "directed edge" if found.is_directed else "edge")
    return f"{matched}, of the first graph's {with_share(first)} and the second's {with_share(second)}"


def _independent_solutions(result: Result) -> Array:
    """Return each rank's best solution, or each trial's if its ranks have shared theirs."""
    if result.settings.cooperate or result.path is None or result.ranks == 1:
        return np.array([trial.permutation for trial in result.trials])
    # Only the file has kept the ranks' rows. Only rank 0 comes here, and loads h5py.
    from qap_mpi.results.reading import read_result

    return np.concatenate([trial.ranks["permutation"] for trial in read_result(Path(result.path)).trials])


def _agreement(result: Result, solutions: Array) -> Array | None:
    """Return for each vertex the share of the solutions that give it the result's partner, if there are several."""
    if len(solutions) < 2:
        return None
    # The locations from this one on all stand for having no partner.
    unmatched = result.instance.n - result.instance.added_locations
    agrees = np.minimum(solutions, unmatched) == np.minimum(result.permutation, unmatched)
    return agrees.mean(axis=0)
