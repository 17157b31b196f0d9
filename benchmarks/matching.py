"""Matching generated graphs. The planted overlap is what the true correspondence of two such graphs matches."""

import math
import sys
import tempfile
import time
from statistics import mean
from typing import NamedTuple

import numpy as np

import qap_mpi
from benchmarks import graphs
from benchmarks.commands import NO_MPI, Run, ask_probe, run_measured
from benchmarks.network_pairs import simple_edges
from benchmarks.options import Options, in_parallel
from benchmarks.standard_time import standard_second
from benchmarks.tables import OURS, RELEASE, show


class Case(NamedTuple):
    """A kind of random graph and its copy."""

    n: int
    density: float  # 1 stands for real weights on every pair
    directed: bool = False
    correlation: float = 1
    fixed: int = 0  # true pairs that the solver is told


class Match(NamedTuple):
    """The share of the planted overlap that a call reached, and its seconds."""

    share: float
    seconds: float


CASES = [
    Case(100, 0.5),
    Case(300, 0.05),
    Case(300, 0.03, directed=True),
    Case(1000, 0.01),
    Case(1000, 0.5, directed=True),
    Case(100, 0.1, correlation=0.9),
    Case(200, 0.3, directed=True, correlation=0.95),
    Case(300, 0.05, correlation=0.95),
    Case(200, 0.1, directed=True, correlation=0.7, fixed=10),
    Case(500, 0.3, correlation=0.8, fixed=10),
    Case(500, 1, correlation=0.99),
    Case(300, 1, directed=True, correlation=0.9),
    Case(1000, 0.01, correlation=0.9, fixed=20),
]
# Each is GRAPH,PERCENT,SECONDS: so many percent of the edges are dropped from each copy.
_LOOK_ALIKES = [
    "stencil:30x30,0,1",
    "stencil:100x100,0,1",
    "stencil:21x21x21,0,1",
    "periodic:100x100,0,1",
    "periodic:20x20x25,0,1",
    "regular:1000x3,0,1",
    "regular:10000x3,0,1",
    "regular:10000x6,0,1",
    "mesh:20000,5,3",
    "mesh:100000,2,15",
]
_ROUNDING = 1e-9  # between two shares that count as equal


def beside_scipy(options: Options) -> None:
    """Show `quadratic_assignment` without a budget beside SciPy's FAQ."""
    second = standard_second(options.release, options.jobs)
    solvers = {OURS: (sys.executable, "qap_mpi"), "SciPy": (sys.executable, "scipy.optimize")}
    if options.release:
        solvers[RELEASE] = (options.release, "qap_mpi")

    rows = []
    for case in CASES:
        runs = in_parallel(options.jobs, _match_with_each, [(case, seed, solvers) for seed in options.seed_range(3)])
        row = list(case)
        for solver in solvers:
            share, seconds = np.mean([run[solver] for run in runs], axis=0)
            row.append(f"{share:.1%} in {seconds / second:.2f} s")
        no_worse = sum(run[OURS].share >= run["SciPy"].share - _ROUNDING for run in runs)
        rows.append([*row, f"{no_worse}/{len(runs)}"])
    show([*Case._fields, *solvers, "no worse than SciPy"], rows)


def _match_with_each(case: Case, seed: int, solvers: dict[str, tuple[str, str]]) -> dict[str, Match]:
    """Give one pair of graphs to each solver, which is an interpreter and a module."""
    rng = np.random.default_rng(seed)
    first, second = _correlated_graphs(case, rng)
    order = rng.permutation(case.n)
    true_pairs = np.column_stack([np.arange(case.n), np.argsort(order)])
    planted = (first * second).sum()

    matches = {}
    with tempfile.TemporaryDirectory() as folder:
        path = f"{folder}/graphs.npz"
        np.savez(path, first=first, second=second[np.ix_(order, order)], fixed=true_pairs[: case.fixed])
        for solver, (python, module) in solvers.items():
            found = ask_probe("match.py", python, module, path, seed)
            matches[solver] = Match(found["overlap"] / planted, found["seconds"])
    return matches


def _correlated_graphs(case: Case, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Return two matrices whose entries have the case's correlation."""
    shape = (case.n, case.n)
    if case.density == 1:
        first = rng.normal(size=shape)
        second = case.correlation * first + math.sqrt(1 - case.correlation**2) * rng.normal(size=shape)
    else:
        first, unrelated = rng.random((2, *shape)) < case.density
        second = np.where(rng.random(shape) < case.correlation, first, unrelated)
    return _without_loops(first, case.directed), _without_loops(second, case.directed)


def _without_loops(matrix: np.ndarray, directed: bool) -> np.ndarray:
    upper = np.triu(matrix, 1).astype(float)
    if directed:
        return upper + np.tril(matrix, -1)
    return upper + upper.T


def look_alikes(options: Options) -> None:
    """Show the matches of graphs whose vertices cannot be told apart by their degrees."""
    second = standard_second(options.release, 1)
    rows = []
    for case in options.files or _LOOK_ALIKES:
        name, percent, seconds = case.split(",")
        runs = [_match_copies(name, float(percent) / 100, float(seconds) * second, s) for s in options.seed_range(5)]
        shares = [run.share for run in runs]
        longest = max(run.seconds for run in runs) / second
        rows.append([case, f"{mean(shares):.2%}", f"{min(shares):.2%}", f"{longest:.2f}"])
    show(["graph, percent dropped, seconds", "of the planted overlap", "least", "longest call, seconds"], rows)


def _match_copies(name: str, share_dropped: float, seconds: float, seed: int) -> Match:
    """Match two copies of a generated graph, each without its own random share of the edges."""
    rng = np.random.default_rng(seed)
    whole = graphs.generated(name, seed)
    first = graphs.thinned(whole, share_dropped, rng)
    second = graphs.thinned(whole, share_dropped, rng)
    planted = first.multiply(second).sum()
    instance = qap_mpi.Instance(first, graphs.renumbered(second, seed + 1), maximize=True)
    began = time.perf_counter()
    result = qap_mpi.solve(instance, time=seconds, seed=seed)
    return Match(result.cost / planted, time.perf_counter() - began)


def power_law(options: Options) -> None:
    """Show the time and memory of `match` at growing sizes, including its reading and its result file."""
    second = standard_second(options.release, 1)

    def footprint(run: Run) -> str:
        return f"{run.seconds / second:.1f} s, {run.megabytes:.0f} MB"

    rows = []
    for n in (10_000, 100_000, 1_000_000):
        with tempfile.TemporaryDirectory() as folder:
            files, planted = _write_power_law_pair(n, folder)
            row = [n, planted, footprint(run_measured(NO_MPI, *files, "--time", 0.001, action="match"))]
            for budget in (["--iterations", 1], ["--time", 60 * second]):
                if n > 100_000:  # `million` has that search
                    row.append("")
                    continue
                run = run_measured(NO_MPI, *files, *budget, action="match")
                row.append(f"{run.answer['matched_edges'] / planted:.2%} in {footprint(run)}")
        rows.append(row)
    show(["vertices", "planted", "any result", "the first round", "--time 60"], rows)


def million(options: Options) -> None:
    """Show the match of a million vertices on two cooperating ranks."""
    second = standard_second(options.release, 2)
    limit = (options.seconds or 120) * second
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        files, planted = _write_power_law_pair(1_000_000, folder)
        for seed in options.seed_range(5):
            run = run_measured(2, *files, "--time", limit, "--seed", seed, "--cooperate", action="match")
            share = run.answer["matched_edges"] / planted
            rows.append([seed, f"{share:.2%}", f"{run.seconds / second:.0f}", f"{run.megabytes:.0f}"])
    show(["seed", "of the planted overlap", "seconds to exit", "MB on rank 0"], rows)


def _write_power_law_pair(n: int, folder: str) -> tuple[list[str], int]:
    """Write a graph less 5% of its edges, and the whole graph. Return the two paths and the planted overlap.

    The graph is Chung and Lu's, of mean degree 10 and exponent 3: an end of an edge is vertex i with a probability in
    proportion to 1 / sqrt(i).
    """
    rng = np.random.default_rng(n)
    weights = np.arange(1, n + 1) ** -0.5
    edges = simple_edges(rng.choice(n, (5 * n, 2), p=weights / weights.sum()))
    kept = edges[rng.random(len(edges)) >= 0.05]
    paths = [f"{folder}/first.el", f"{folder}/second.el"]
    for path, listed in zip(paths, (kept, edges), strict=True):
        np.savetxt(path, rng.permutation(n)[listed], "%d")
    return paths, len(kept)
