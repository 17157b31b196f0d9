"""How good the default method's answers are."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.contest import Outcomes, contest
from benchmarks.instances import gaps, load
from benchmarks.options import Options
from benchmarks.tables import OURS, RELEASE, formatted, show
from qap_mpi.catalogue import entries as catalogue

HARD_21 = [
    *(f"tai{n}a" for n in (40, 50, 60, 80, 100)),
    *(f"tai{n}b" for n in (50, 60, 80, 100, 150)),
    *("sko72", "sko81", "sko90"),
    *(f"sko100{letter}" for letter in "abcdef"),
    *("wil100", "tho150"),
]
# The published tables that the hard 21 are compared with predate the present best known cost.
_OLDER_REFERENCES = {"tai100a": 21052466}
_SLOWEST_SHOWN = 6


class Family(NamedTuple):
    """How the instances whose names begin with a pattern are run."""

    pattern: str
    seconds: int
    stops_at_best_known: bool = True  # false where the search often goes below that cost


# The first that matches applies.
_FAMILIES = [
    Family("dre", seconds=1),
    Family(r"tai\d?\d?e", seconds=10),
    Family(r"tai1\d\de", seconds=10, stops_at_best_known=False),
    Family(r"tai\d{3}e", seconds=30, stops_at_best_known=False),
    Family(r"Inst[1-7]\d\b", seconds=10),
    Family("Inst", seconds=30),
    Family("", seconds=10),
]


def hard21(options: Options) -> None:
    """Show the gaps on QAPLIB's 21 hardest instances."""
    outcomes = contest(options, HARD_21, seconds=18, seed_count=3)
    _show_gaps(options, HARD_21, outcomes, _OLDER_REFERENCES)


def sko100a(options: Options) -> None:
    """Show the median time to the best known cost of sko100a."""
    _show_gaps(options, ["sko100a"], contest(options, ["sko100a"], seconds=10, seed_count=60))


def small(options: Options) -> None:
    """Show the instances up to n = 36 whose best known cost takes longest to reach."""
    names = [name for name, entry in catalogue.qaplib().items() if entry.n <= 36]
    outcomes = contest(options, names, seconds=20, seed_count=11)
    slowest = np.argsort(-np.median(outcomes[OURS].seconds, axis=1))[:_SLOWEST_SHOWN]
    shown = {solver: Outcomes(own.costs[slowest], own.seconds[slowest]) for solver, own in outcomes.items()}
    _show_gaps(options, [names[row] for row in slowest], shown)


def qaplib(options: Options) -> None:
    """Print, for each solver and seed, the instances of QAPLIB whose best known cost was missed."""
    names = list(catalogue.qaplib())
    references = [load(name).best_known for name in names]
    for solver, own in contest(options, names, seconds=10, seed_count=1).items():
        for gaps_of_seed in gaps(own.costs, references).T:
            missed = [f"{name} {gap:.3f}%" for name, gap in zip(names, gaps_of_seed, strict=True) if gap > 0]
            print(f"{solver}: best known on {len(names) - len(missed)} of {len(names)}; missed: {', '.join(missed)}")


def compare(options: Options) -> None:
    """Show the gaps on the instances given, without peers."""
    names = options.required_files()
    _show_gaps(options, names, contest(options, names, seconds=10, seed_count=5))


def families(options: Options) -> None:
    """Show the gaps on the instances given, beside the peers. Each instance gets the time of its family."""
    members = defaultdict(list)
    for name in sorted(options.required_files(), key=lambda name: load(name, options.best_known).n):
        members[_family_of(name)].append(name)
    for family, names in members.items():
        outcomes = contest(
            options, names, family.seconds, 3, with_peers=True, stops_at_best_known=family.stops_at_best_known
        )
        print(f"{family.seconds} s")
        _show_gaps(options, names, outcomes)


def _family_of(path: str) -> Family:
    return next(family for family in _FAMILIES if re.match(family.pattern, Path(path).name))


def _show_gaps(
    options: Options, names: Sequence[str], outcomes: dict[str, Outcomes], references: Mapping[str, int] | None = None
) -> None:
    """Show a row for each instance, and their mean. `references` replaces some of the best known costs."""
    references = references or {}
    instances = [load(name, options.best_known) for name in names]
    best_costs = [references.get(instance.name, instance.best_known) for instance in instances]
    columns = {"": [*(instance.name for instance in instances), "mean"]}
    for solver, own in outcomes.items():
        own_gaps = gaps(own.costs, best_costs)
        columns[f"{solver} gap %"] = formatted([*own_gaps.mean(axis=1), own_gaps.mean()], ".3f")
        if solver in (OURS, RELEASE):
            columns[f"{solver} hits"] = [*map(_hits, own_gaps), _hits(own_gaps)]
            columns[f"{solver} median s"] = [*formatted(np.median(own.seconds, axis=1), ".2f"), ""]
    show(list(columns), zip(*columns.values(), strict=True))


def _hits(own_gaps: np.ndarray) -> str:
    return f"{np.count_nonzero(own_gaps <= 0)}/{own_gaps.size}"
