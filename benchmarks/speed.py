"""Rates, start-up time and memory. Solvers take turns, so that each ratio is of neighbouring measurements."""

import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from statistics import median

import numpy as np
import scipy.optimize

import qap_mpi
from benchmarks.common import Options, run_command, run_measured, run_peer, scipy_restarts, show
from qap_mpi.io.loading.qaplib import format_qaplib
from qap_mpi.io.writers.atomic import save
from qap_mpi.labelled import generators

_REPEATS = 5


def everything(options: Options) -> None:
    for benchmark in (grasp, tabu, ranks, footprint, against_scipy):
        benchmark(options)
        print()


def _peer_rate(template: str | None, name: str, count: int) -> float:
    """A run of one step measures the peer's start-up, which is not held against it."""
    if template is None:
        return np.nan
    long, short = (run_peer(template, qap_mpi.load(name), count=steps)[1] for steps in (count + 1, 1))
    return count / (long - short)


def _side_by_side(ours: Callable[[str], float], peer: str | None, name: str, count: int) -> list[str]:
    pairs = [(ours(name), _peer_rate(peer, name, count)) for _ in range(_REPEATS)]
    own, other = (median(rates) for rates in zip(*pairs, strict=True))
    ratio = median(x / y for x, y in pairs)
    return [name, f"{own:,.0f}", *([f"{other:,.1f}", f"{ratio:.0f}"] if peer else ["not given", "-"])]


def grasp(options: Options) -> None:
    def rate(name: str) -> float:
        result = qap_mpi.solve(name, method="grasp", time=2, target="none")
        return result.iterations / result.seconds

    rows = [
        [*_side_by_side(rate, options.peers.get("754"), name, 25), f"{scipy_restarts(qap_mpi.load(name), 2, 1)[1]:.0f}"]
        for name in ("sko100a", "tai100a")
    ]
    show(["GRASP iterations/s", "qap_mpi", "Algorithm 754", "ratio", "SciPy FAQ restarts/s"], rows)


def tabu_rate(name: str, method: str = "grasp") -> float:
    """`grasp` has the exact delta matrix, and `auto` the rounded one."""
    result = qap_mpi.solve(name, method=method, local_search="tabu", time=1, target="none")
    return result.trials[0].ranks["moves"].sum() / result.seconds


def tabu(options: Options) -> None:
    rows = [_side_by_side(tabu_rate, options.peers.get("rots"), name, 4000) for name in ("sko100a", "tai100a")]
    show(["tabu moves/s", "qap_mpi", "robust tabu search", "ratio"], rows)


def rounded(options: Options) -> None:
    rows = []
    for name in ("tai50a", "tai100a", "sko100a"):
        exact, ours = np.transpose([(tabu_rate(name), tabu_rate(name, "auto")) for _ in range(_REPEATS)])
        rows.append([name, f"{median(exact):,.0f}", f"{median(ours):,.0f}", f"{median(ours / exact):.2f}"])
    show(["tabu moves/s", "exact", "rounded", "ratio"], rows)


def ranks(options: Options) -> None:
    """Two unconnected processes show how much of a second core the machine really gives."""

    def iterations(count: int) -> int:
        return run_command(count, "sko100a", "--method", "grasp", "--time", 1.5, "--target", "none")[0]["iterations"]

    with ThreadPoolExecutor(2) as pool:
        runs = [(iterations(1), iterations(2), sum(pool.map(iterations, (0, 0)))) for _ in range(21)]
    one, two, apart = np.transpose(runs)
    ratios = {"one rank": two / one, "two unconnected processes": two / apart}
    rows = [[name, *(f"{x:.2f}" for x in np.percentile(ratio, (50, 25, 75)))] for name, ratio in ratios.items()]
    show(["two ranks over", "median", "first quartile", "third"], rows)


def footprint(options: Options) -> None:
    qap_mpi.load("nug12")
    print(f"start to exit of `run nug12`: {median(run_command(0, 'nug12')[2] for _ in range(11)):.2f} s")
    print(f"rank 0 of 2 on tai256c: {run_measured(2, 'tai256c', '--time', 2)[1]:.0f} MB")
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for n in (500, 1000, 2000):
            path = f"{folder}/uniform{n}.dat"
            save(path, format_qaplib(generators.uniform(n)), replace=False)
            start = time.perf_counter()
            instance = qap_mpi.load(path)
            reading = time.perf_counter() - start
            answer, memory, _ = run_measured(2, path, "--time", 3)
            start = time.perf_counter()
            trial = qap_mpi.solve(instance, time=3).trials[0]
            first = time.perf_counter() - start - trial.seconds + trial.trace["seconds"][0]
            rows.append([n, f"{reading:.2f}", f"{first:.2f}", f"{answer['seconds'] - 3:.3f}", f"{memory:.0f}"])
    show(["n", "s to read", "s to a first result", "s over the time limit", "MB on rank 0 of 2"], rows)


def large_dense(options: Options) -> None:
    n, rng, rows = 5000, np.random.default_rng(1), []
    kinds = {
        "uniform": lambda: (np.triu(x := rng.integers(100, size=(n, n)), 1) + np.triu(x, 1).T for _ in "AB"),
        "asymmetric": lambda: rng.integers(100, size=(2, n, n)),
        "real": lambda: ((x := rng.random((n, n))) + x.T for _ in "AB"),
        "grid": lambda: ((x := rng.integers(10, size=(n, n))) + x.T, "grid:50x100"),
    }
    for kind, matrices in kinds.items():
        instance = qap_mpi.Instance(*matrices())
        start = time.perf_counter()
        result = qap_mpi.solve(instance, time=2)
        outside = time.perf_counter() - start - result.seconds
        share = result.cost / instance.cost(rng.permutation(n))
        rows.append([kind, f"{outside:.1f}", f"{result.seconds:.2f}", f"{share:.4f}"])
    show(["n = 5000, 2 s", "s outside the search", "s of search", "cost over a random one's"], rows)


def against_scipy(options: Options) -> None:
    rows = []
    for name in ("nug12", "bur26a", "nug30", "tai50a", "tai50b"):
        instance, runs = qap_mpi.load(name), []
        for seed in options.seed_range(5):
            start = time.perf_counter()
            rng = {"rng": np.random.default_rng(seed)}
            theirs = scipy.optimize.quadratic_assignment(instance.A, instance.B, "2opt", rng).fun
            seconds = time.perf_counter() - start
            ours = qap_mpi.quadratic_assignment(instance.A, instance.B, options=rng | {"time": seconds}).fun
            start = time.perf_counter()
            default = qap_mpi.quadratic_assignment(instance.A, instance.B, options=rng).fun
            gaps = [100 * (cost / instance.best_known - 1) for cost in (theirs, ours, default)]
            runs.append([seconds, *gaps, time.perf_counter() - start, ours <= theirs])
        *means, no_worse = np.mean(runs, axis=0)
        rows.append([name, *(f"{mean:.3f}" for mean in means), f"{no_worse:.0%}"])
    show(["", "2opt s", "2opt gap %", "ours in that time", "ours by default", "default s", "no worse"], rows)
