"""The large tai-e instances beside their published costs. Permutations below those are kept in solutions/."""

import csv
from pathlib import Path

import qap_mpi
from benchmarks.common import Options, show
from benchmarks.contest import time_scale
from qap_mpi.io.loading.solution import read_solution
from qap_mpi.io.options import Reading
from qap_mpi.io.writers.solution import write_solution
from qap_mpi.labelled import catalogue

FOLDER = Path(__file__).resolve().parent.parent / "solutions"
TABLE = FOLDER / "tai-e.csv"
_SECONDS_BY_SIZE = {125: 15, 175: 30, 343: 60, 729: 120}


def _solved(name: str, seconds: float, seed: int) -> qap_mpi.Trial:
    return qap_mpi.solve(name, time=seconds, seed=seed, target="none").trials[0]


def tai_e(options: Options) -> None:
    """One run on one core for each. It writes the table and the solution files anew."""
    entries = [e for e in catalogue.entries().values() if e.family == "tai-e" and e.n in _SECONDS_BY_SIZE]
    scale, seed = time_scale(options.release, options.jobs), options.seed_range(1)[0]
    limits = [options.seconds or _SECONDS_BY_SIZE[entry.n] for entry in entries]
    trials = options.map(_solved, [(e.name, limit * scale, seed) for e, limit in zip(entries, limits, strict=True)])
    rows: list[list[object]] = [["instance", "ours", "published", "percent", "source", "seconds_to_ours", "seconds"]]
    FOLDER.mkdir(exist_ok=True)
    for entry, limit, trial in zip(entries, limits, trials, strict=True):
        (path := FOLDER / f"{entry.name}.sln").unlink(missing_ok=True)
        if trial.cost < entry.best_known:
            write_solution(path, trial.permutation, trial.cost, replace=False)
        percent, found = f"{100 * (trial.cost / entry.best_known - 1):.2f}", f"{trial.time_to_best / scale:.1f}"
        rows.append([entry.name, trial.cost, entry.best_known, percent, entry.source, found, limit])
    with open(TABLE, "w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(rows)
    show([str(word) for word in rows[0]], rows[1:])


def verify(options: Options) -> None:
    """Each kept permutation's cost, from the instance's own matrices, against the table and the catalogue."""
    with open(TABLE, encoding="utf-8", newline="") as file:
        claimed = {row["instance"]: int(row["ours"]) for row in csv.DictReader(file) if row["percent"][0] == "-"}
    for name in sorted({*claimed, *(path.stem for path in FOLDER.glob("*.sln"))}):
        try:
            instance = qap_mpi.load(name)
            cost = instance.cost(read_solution(FOLDER / f"{name}.sln", instance, Reading()).permutation)
        except qap_mpi.InputError as error:
            raise SystemExit(f"error: {error}") from None
        if cost != claimed.get(name) or cost >= instance.best_known:
            raise SystemExit(f"{name}: costs {cost}; the table has {claimed.get(name)}, below {instance.best_known}")
        print(f"{name}: {cost}, below {instance.best_known}")
    print(f"all {len(claimed)} solutions verified")
