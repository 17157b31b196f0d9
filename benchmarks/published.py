"""The large tai-e instances beside their published costs. Solutions below those costs are kept in solutions/."""

import csv
from pathlib import Path

import qap_mpi
from benchmarks.options import Options, in_parallel
from benchmarks.standard_time import standard_second
from benchmarks.tables import show
from qap_mpi.catalogue import entries as catalogue

FOLDER = Path(__file__).resolve().parent.parent / "solutions"
TABLE = FOLDER / "tai-e.csv"
_HEADING = ["instance", "ours", "published", "percent", "source", "seconds_to_ours", "seconds"]
_SECONDS_BY_SIZE = {125: 15, 175: 30, 343: 60, 729: 120}


def tai_e(options: Options) -> None:
    """Run each instance once on one core, and write the table and the solution files anew."""
    second = standard_second(options.release, options.jobs)
    seed = options.seed_range(1)[0]
    calls = []
    for entry in catalogue.entries().values():
        if entry.family == "tai-e" and entry.n in _SECONDS_BY_SIZE:
            calls.append((entry.name, options.seconds or _SECONDS_BY_SIZE[entry.n], second, seed))
    rows = in_parallel(options.jobs, _solve_and_keep, calls)
    with open(TABLE, "w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([_HEADING, *rows])
    show(_HEADING, rows)


def _solve_and_keep(name: str, limit: float, second: float, seed: int) -> list[object]:
    """Return the row of one instance. Its solution file exists afterwards only if the published cost was beaten."""
    entry = catalogue.named(name)
    result = qap_mpi.solve(name, time=limit * second, seed=seed, target="none")
    path = FOLDER / f"{name}.sln"
    path.unlink(missing_ok=True)
    if result.cost < entry.best_known:
        result.write_solution(path)
    percent = 100 * (result.cost / entry.best_known - 1)
    found_after = result.trials[0].time_to_best / second
    return [name, result.cost, entry.best_known, f"{percent:.2f}", entry.source, f"{found_after:.1f}", limit]


def verify(options: Options) -> None:
    """Recompute the cost of each kept solution, and check it against the table and the catalogue."""
    with open(TABLE, encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    claimed = {row["instance"]: int(row["ours"]) for row in rows if int(row["ours"]) < int(row["published"])}
    kept = {path.stem for path in FOLDER.glob("*.sln")}
    for name in sorted(kept | claimed.keys()):
        try:
            instance = qap_mpi.load(name)
            _size, _stated_cost, *locations = (FOLDER / f"{name}.sln").read_text().split()
            cost = instance.cost([int(location) - 1 for location in locations])
        except (OSError, ValueError) as error:
            raise SystemExit(f"error: {name}: {error}") from None
        if cost != claimed.get(name) or cost >= instance.best_known:
            raise SystemExit(f"{name}: costs {cost}; the table has {claimed.get(name)}, below {instance.best_known}")
        print(f"{name}: {cost}, below {instance.best_known}")
    print(f"all {len(claimed)} solutions verified")
