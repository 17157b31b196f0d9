"""Placing large graphs: beside Scotch and SharedMap, on lines, and at growing sizes."""

import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np

import qap_mpi
from benchmarks import graphs, placers
from benchmarks.commands import NO_MPI, run_measured
from benchmarks.instances import best_known_in
from benchmarks.options import Options, in_parallel
from benchmarks.standard_time import standard_second
from benchmarks.tables import formatted, show

CASES = [
    ("mesh:1024", "tree:16x4x16=1,10,100"),
    ("mesh:1024", "grid:32x32"),
    ("stencil:16x8x8", "tree:16x4x16=1,10,100"),
    ("stencil:32x32", "torus:8x8x16"),
    ("powerlaw:1024", "grid:32x32"),
    ("mesh:4096", "tree:16x4x64=1,10,100"),
    ("stencil:64x64", "tree:16x4x64=1,10,100"),
    ("stencil:16x16x16", "grid:64x64"),
    ("periodic:16x16x16", "torus:16x16x16"),
    ("powerlaw:4096", "tree:16x4x64=1,10,100"),
    ("mesh:16384", "torus:32x32x16"),
    ("mesh:16384", "tree:16x4x256=1,10,100"),
    ("powerlaw:16384", "torus:32x32x16"),
    ("mesh:65536", "tree:16x4x1024=1,10,100"),
    ("mesh:65536", "grid:256x256"),
    ("stencil:64x32x32", "tree:16x4x1024=1,10,100"),
    ("powerlaw:65536", "tree:16x4x1024=1,10,100"),
]
_MOST_VERTICES_OF_A_SMALL_GRAPH = 16384
_TREE_DISTANCES = [1, 10, 100]


class BesideScotch(NamedTuple):
    """Our two runs on one graph. A ratio is our cost over Scotch's, and seconds are standard ones."""

    scotch_seconds: float
    short_ratio: float
    short_seconds: float
    long_ratio: float
    long_seconds: float


def beside_scotch(options: Options) -> None:
    """Show our cost over Scotch's, in its time and in a long run."""
    second = standard_second(options.release, options.jobs)
    rows = []
    all_figures = []
    for graph, topology in CASES:
        calls = [(graph, topology, seed, second) for seed in options.seed_range(3)]
        runs = in_parallel(options.jobs, _beside_scotch, calls)
        worst_short = max(run.short_ratio for run in runs)
        worst_long = max(run.long_ratio for run in runs)
        figures = [*np.mean(runs, axis=0), worst_short, worst_long]
        all_figures.append(figures)
        rows.append([graph, topology, *formatted(figures, ".3f")])
    rows.append(["mean", "", *formatted(np.mean(all_figures, axis=0), ".3f")])
    show(["graph", "topology", "Scotch s", "short: cost over Scotch's", "s", "long", "s", "worst short", "long"], rows)


def _beside_scotch(name: str, topology: str, seed: int, second: float) -> BesideScotch:
    graph = graphs.generated(name, seed)
    long_seconds = 60
    if graph.shape[0] <= _MOST_VERTICES_OF_A_SMALL_GRAPH:
        long_seconds = 10
    theirs = placers.by_scotch(graph, topology)
    short = placers.by_qap_mpi(graph, topology, max(theirs.seconds, 2 * second), seed)
    long = placers.by_qap_mpi(graph, topology, long_seconds * second, seed)
    return BesideScotch(
        scotch_seconds=theirs.seconds / second,
        short_ratio=short.cost / theirs.cost,
        short_seconds=short.seconds / second,
        long_ratio=long.cost / theirs.cost,
        long_seconds=long.seconds / second,
    )


def beside_shared_map(options: Options) -> None:
    """Show our cost over SharedMap's, with several vertices on each core and at exact balance."""
    second = standard_second(options.release, 1)
    rows = [
        _beside_shared_map("mesh:65536", sizes=[16, 4, 16], capacity=64, second=second),
        _beside_shared_map("stencil:32x32x32", sizes=[16, 4, 4], capacity=128, second=second),
    ]
    show(["graph", "topology", "capacity", "our cost over that of SharedMap fast, in its time", "strong"], rows)


def _beside_shared_map(name: str, sizes: list[int], capacity: int, second: float) -> list[object]:
    """Return the row of one graph on a tree of these sizes."""
    import chszlablib  # from PyPI; it has SharedMap, and no other benchmark needs it

    graph = graphs.generated(name, 1).tocsr()
    tree = f"tree:{'x'.join(map(str, sizes))}={','.join(map(str, _TREE_DISTANCES))}"
    instance = qap_mpi.Instance(graph, tree, capacity=capacity)
    # SharedMap may overload a core, so its placement is costed without that limit.
    unlimited = qap_mpi.Instance(graph, tree, capacity=graph.shape[0])
    their_graph = chszlablib.Graph.from_csr(graph.indptr, graph.indices)

    row = [name, tree, capacity]
    for mode in ("fast", "strong"):
        began = time.perf_counter()
        theirs = chszlablib.Decomposition.process_map(their_graph, sizes, _TREE_DISTANCES, mode=mode, imbalance=0)
        seconds = time.perf_counter() - began
        ratio = qap_mpi.solve(instance, time=seconds).cost / unlimited.cost(theirs.assignment)
        fullest = np.bincount(theirs.assignment).max()
        row.append(f"{ratio:.3f} in {seconds / second:.0f} s; its fullest core has {fullest}")
    return row


def lines(options: Options) -> None:
    """Show the gaps of a stencil on its own grid, and of each graph given on a line."""
    stencil = graphs.generated("stencil:32x32", 1)
    # At best, every edge has length 1.
    rows = [["stencil:32x32", *_mean_and_worst_gap(options, stencil, "grid:32x32", best_cost=stencil.nnz)]]
    for path in options.files:
        graph = graphs.read(path)
        best_cost = best_known_in(options.best_known, path)
        rows.append([Path(path).name, *_mean_and_worst_gap(options, graph, f"line:{graph.shape[0]}", best_cost)])
    show(["10 s", "mean gap %", "worst"], rows)


def _mean_and_worst_gap(options: Options, graph: graphs.Graph, topology: str, best_cost: float) -> list[str]:
    seconds = 10 * standard_second(options.release, options.jobs)
    calls = [(graphs.renumbered(graph, seed), topology, seconds, seed) for seed in options.seed_range(3)]
    gaps = [100 * (run.cost / best_cost - 1) for run in in_parallel(options.jobs, placers.by_qap_mpi, calls)]
    return formatted([np.mean(gaps), max(gaps)], ".2f")


def growth(options: Options) -> None:
    """Show the time, cost and memory of a first solution and of one iteration, on meshes of growing size."""
    rows = []
    for n in (10_000, 100_000, 1_000_000):
        graph = graphs.generated(f"mesh:{n}", 1)
        for topology in (f"tree:10x4x{n // 40}=1,10,100", f"torus:100x{n // 1000}x10"):
            row = [n, topology]
            with tempfile.TemporaryDirectory() as folder:
                problem = placers.write_problem(folder, graph, topology)
                for budget in (["--time", 0.001], ["--iterations", 1]):
                    run = run_measured(NO_MPI, *problem, *budget)
                    row += formatted([run.seconds, run.answer["cost"] / n, run.megabytes], ".1f")
            rows.append(row)
    show(["n", "topology", "first solution: s", "cost/n", "MB", "one iteration: s", "cost/n", "MB"], rows)
