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
from qap_mpi.labelled.instance import Instance
from qap_mpi.matrices.basics import Array
from qap_mpi.model.overlap import Overlap, overlap
from qap_mpi.model.problem import Problem, all_terms
from qap_mpi.options import Origin
from qap_mpi.parallel.job import Outcome
from qap_mpi.results.records import Result
from qap_mpi.text import counted, facts


def main(arguments: Namespace) -> int:
    MatchJob(arguments).run(arguments.world, arguments.interrupts)
    return 0


class MatchJob(RunJob):
    """A run that reads two graphs, and speaks of their vertices and edges."""

    def read_instance(self) -> Instance:
        return _two_graphs(self.arguments)

    def show(self, outcome: Outcome) -> None:
        _show(self.arguments, outcome)

    def as_csv(self, result: Result) -> bytes:
        return _as_csv(result)


def _two_graphs(arguments: Namespace) -> Instance:
    parts = {key: getattr(arguments, key) for key in ("linear", "fix", "term")}
    origin = Origin(flow=arguments.first, distance=arguments.second, maximize=True, **parts)
    instance = load_instance(origin, replace(reading_from(arguments), is_match=True, directed=arguments.directed))
    instance.drawing["is_match"] = np.ones(1, np.int8)
    say_notes(instance.provenance["notes"])
    return instance


def _show(arguments: Namespace, outcome: Outcome) -> None:
    result = outcome.result
    found, (agreement, searches) = overlap(result.instance, result.permutation), _agreement(result)
    if arguments.json:
        counts = {"matched_edges": found.matched_edges, "edges": found.edges, "directed": found.is_directed}
        print_json(summary.as_json(outcome) | counts | {"agreement": None if agreement is None else agreement.tolist()})
    else:
        lines: dict[str, object] = {"matched": _matched_text(found)}
        for number, term in enumerate(all_terms(result.instance)[1:], 2):
            lines[f"matched in term {number}"] = _matched_text(overlap(Problem(*term), result.permutation))
        lines |= summary.as_facts(outcome)
        del lines["instance"], lines["permutation"]
        if agreement is not None:
            sure = counted(int((agreement == 1).sum()), "pair")
            lines["agreement"] = f"all {searches} searches agree on {sure} of {len(agreement):,}"
        print(facts(lines | {"pairs": arguments.csv or "--csv FILE lists them"}), flush=True)


def _as_csv(result: Result) -> bytes:
    found = overlap(result.instance, result.permutation)
    return pairs_csv(result.instance, result.permutation, found, _agreement(result)[0])


def _agreement(result: Result) -> tuple[Array | None, int]:
    """The share of the searches that gave each vertex its partner, and their number."""
    # The locations that stand for being left out are all the same.
    solutions, last = _independent_solutions(result), result.instance.n - result.instance.added_locations
    agreeing = np.minimum(solutions, last) == np.minimum(result.permutation, last)
    return agreeing.mean(axis=0) if len(solutions) > 1 else None, len(solutions)


def _matched_text(found: Overlap) -> str:
    shares = [f"{edges:,}" + (f" ({100 * found.matched_edges / edges:.1f}%)" if edges else "") for edges in found.edges]
    edges = counted(found.matched_edges, "directed edge" if found.is_directed else "edge")
    return f"{edges}, of the first graph's {shares[0]} and the second's {shares[1]}"


def _independent_solutions(result: Result) -> Array:
    """Each rank's, which only the file has; or each trial's, where ranks have shared theirs."""
    if result.settings.cooperate or result.path is None or result.ranks == 1:
        return np.array([trial.permutation for trial in result.trials])
    from qap_mpi.results.store import read_result  # only rank 0 loads h5py

    return np.concatenate([trial.ranks["permutation"] for trial in read_result(Path(result.path)).trials])
