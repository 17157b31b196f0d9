"""Short calls from Python on small problems, beside SciPy."""

import sys
import time
from statistics import mean, median
from typing import NamedTuple

import numpy as np
import scipy.optimize

import qap_mpi
from benchmarks.commands import ask_probe
from benchmarks.options import Options
from benchmarks.tables import formatted, show

_ROUNDING = 1e-12  # relative difference of two real costs that count as equal


def small_calls(options: Options) -> None:
    """Show the time and the cost of `quadratic_assignment` without a budget, relative to SciPy's FAQ."""
    seed_count = len(options.seed_range(8))
    ours = ask_probe("small_calls.py", sys.executable, seed_count)
    line = f"solve(iterations=1) at n = 10: {1e3 * ours['solve_seconds']:.2f} ms"
    heading = ["", "FAQ ms", "our time over it", "cost over it %", "worse"]
    if options.release:
        release = ask_probe("small_calls.py", options.release, seed_count)
        line += f"; release {1e3 * release['solve_seconds']:.2f} ms"
        heading += ["release's time", "cost over release's %"]
    print(line)

    rows = []
    for case, calls in ours["cases"].items():
        worse = np.count_nonzero(np.array(calls["costs"]) > np.array(calls["faq_costs"]) * (1 + _ROUNDING))
        row = [case, f"{1e3 * median(calls['faq_seconds']):.1f}", _time_over_faq(calls)]
        row += [_percent_above(calls["costs"], calls["faq_costs"]), worse]
        if options.release:
            theirs = release["cases"][case]
            row += [_time_over_faq(theirs), _percent_above(calls["costs"], theirs["costs"])]
        rows.append(row)
    show(heading, rows)


def _time_over_faq(calls: dict[str, list[float]]) -> str:
    return f"{sum(calls['seconds']) / sum(calls['faq_seconds']):.1f}"


def _percent_above(costs: list[float], references: list[float]) -> str:
    return f"{100 * mean(np.divide(costs, references) - 1):.2f}"


class Comparison(NamedTuple):
    """SciPy's `2opt` beside our search, on one instance and seed. Gaps are in percent."""

    their_seconds: float
    their_gap: float
    gap_in_their_time: float
    gap_by_default: float
    seconds_by_default: float


def against_two_opt(options: Options) -> None:
    """Show our gap in the time that SciPy's `2opt` takes, and without a budget."""
    rows = []
    for name in ("nug12", "bur26a", "nug30", "tai50a", "tai50b"):
        instance = qap_mpi.load(name)
        runs = [_compare_with_two_opt(instance, seed) for seed in options.seed_range(5)]
        no_worse = sum(run.gap_in_their_time <= run.their_gap for run in runs)
        rows.append([name, *formatted(np.mean(runs, axis=0), ".3f"), f"{no_worse / len(runs):.0%}"])
    show(["", "2opt s", "2opt gap %", "ours in that time", "ours by default", "default s", "no worse"], rows)


def _compare_with_two_opt(instance: qap_mpi.Instance, seed: int) -> Comparison:
    rng = np.random.default_rng(seed)
    began = time.perf_counter()
    theirs = scipy.optimize.quadratic_assignment(instance.A, instance.B, "2opt", {"rng": rng})
    their_seconds = time.perf_counter() - began

    in_their_time = qap_mpi.quadratic_assignment(instance.A, instance.B, options={"rng": rng, "time": their_seconds})

    began = time.perf_counter()
    by_default = qap_mpi.quadratic_assignment(instance.A, instance.B, options={"rng": rng})
    seconds_by_default = time.perf_counter() - began

    gaps = [100 * (found.fun / instance.best_known - 1) for found in (theirs, in_their_time, by_default)]
    return Comparison(their_seconds, *gaps, seconds_by_default)
