"""How soon a run without a budget or a target ends, and why."""

from collections import Counter
from statistics import median
from typing import NamedTuple

import qap_mpi
from benchmarks.instances import disguised, load
from benchmarks.options import Options, in_parallel
from benchmarks.standard_time import standard_second
from benchmarks.tables import show
from qap_mpi.catalogue import entries as catalogue

_LARGEST_SIZE = 30
_SIZES_OF_ROWS = [(1, 12), (13, 15), (16, 20), (21, _LARGEST_SIZE), (1, _LARGEST_SIZE)]


class Ending(NamedTuple):
    """How one run ended."""

    name: str
    n: int
    seconds: float
    stop_reason: str
    is_on_optimum: bool


def endings(options: Options) -> None:
    """Show the stop reasons and times on QAPLIB's small instances, by size."""
    second = standard_second(options.release, options.jobs)
    names = options.files or [name for name, entry in catalogue.qaplib().items() if entry.n <= _LARGEST_SIZE]
    calls = [(name, seed) for name in names for seed in options.seed_range(3)]
    all_runs = in_parallel(options.jobs, _run, calls)

    rows = []
    for low, high in _SIZES_OF_ROWS:
        runs = [run for run in all_runs if low <= run.n <= high]
        if not runs:
            continue
        reasons = dict(Counter(run.stop_reason for run in runs))
        typical = median(run.seconds for run in runs)
        longest = max(runs, key=lambda run: run.seconds)
        missed = ", ".join(run.name for run in runs if not run.is_on_optimum)
        times = [f"{typical / second:.2f}", f"{longest.seconds / second:.2f}"]
        rows.append([f"{low} to {high}", len(runs), reasons, *times, longest.name, missed or "none"])
    show(["n", "runs", "stopped by", "median s", "longest", "on", "not on the optimum"], rows)


def _run(name: str, seed: int) -> Ending:
    original = load(name)
    result = qap_mpi.solve(disguised(original, seed).instance, seed=seed, target="none")
    return Ending(name, original.n, result.seconds, result.stop_reason, result.cost == original.best_known)
