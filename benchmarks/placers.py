"""Places a graph on a topology with qap_mpi or with Scotch. Both run from start to exit, and are costed alike."""

import shutil
import subprocess
import tempfile
import time
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.commands import NO_MPI, run_command
from benchmarks.graphs import Graph, neighbour_lists

_MARGIN_ON_START_UP = 1.1
_LEAST_SEARCH_SECONDS = 0.1


class Placement(NamedTuple):
    """The cost that a program reached, and its seconds from start to exit."""

    cost: int
    seconds: float


class Topology(NamedTuple):
    """The parts of a text such as grid:32x32 or tree:16x4=1,10."""

    kind: str
    sizes: list[int]
    distances: list[int]  # at each level of a tree


def by_qap_mpi(graph: Graph, topology: str, seconds: float, seed: int) -> Placement:
    """Place the graph within so many seconds in all. A first run measures what reading and writing take of them."""
    with tempfile.TemporaryDirectory() as folder:
        problem = write_problem(folder, graph, topology)
        start_up = run_command(NO_MPI, *problem, "--time", 0.001).seconds
        limit = max(seconds - _MARGIN_ON_START_UP * start_up, _LEAST_SEARCH_SECONDS)
        run = run_command(NO_MPI, *problem, "--time", limit, "--seed", seed)
    return Placement(cost(graph, topology, np.array(run.answer["permutation"])), run.seconds)


def write_problem(folder: str, graph: Graph, topology: str) -> list[str]:
    """Write the graph in METIS's format, and return the arguments that place it."""
    path = Path(folder, "flows.graph")
    _write_rows(path, [[graph.shape[0], graph.nnz // 2], *neighbour_lists(graph, first_number=1)])
    return ["--flow", str(path), "--topology", topology]


def by_scotch(graph: Graph, topology: str) -> Placement:
    """Place the graph with Scotch, at exact balance and with its strategy for quality."""
    if shutil.which("scotch_gmap") is None:
        raise SystemExit("this benchmark needs scotch_gmap, from Debian's package scotch")
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "source.grf")
        target = Path(folder, "target.tgt")
        output = Path(folder, "output.map")
        # The format's version; the counts; the first vertex's number and flags for no labels or weights.
        header = [[0], [graph.shape[0], graph.nnz], [0, "000"]]
        vertex_rows = [[len(row), *row] for row in neighbour_lists(graph, first_number=0)]
        _write_rows(source, header + vertex_rows)
        _write_rows(target, [_scotch_target(_parse(topology))])

        began = time.perf_counter()
        subprocess.run(["scotch_gmap", "-b0", "-cbq", source, target, output], check=True, capture_output=True)
        seconds = time.perf_counter() - began
        vertices, locations = np.loadtxt(output, np.int64, skiprows=1).T
    return Placement(cost(graph, topology, locations[np.argsort(vertices)]), seconds)


def _scotch_target(topology: Topology) -> list[object]:
    """Return the words of Scotch's description of a topology, which lists the sizes in the opposite order."""
    if topology.kind == "torus":
        return [f"torus{len(topology.sizes)}D", *reversed(topology.sizes)]
    if topology.kind != "tree":
        return [f"mesh{len(topology.sizes)}D", *reversed(topology.sizes)]
    # Scotch adds up a length for each level that is crossed.
    lengths = np.diff([0, *topology.distances])
    words = ["tleaf", len(topology.sizes)]
    for size, length in zip(reversed(topology.sizes), reversed(lengths), strict=True):
        words += [size, length]
    return words


def cost(graph: Graph, topology: str, permutation: np.ndarray) -> int:
    """Return the cost of a placement, computed without qap_mpi."""
    assert len(np.unique(permutation)) == graph.shape[0], "two vertices share a location"
    kind, sizes, distances = _parse(topology)
    edges = graph.tocoo()
    starts = permutation[edges.row]
    ends = permutation[edges.col]

    if kind == "tree":
        levels_apart = np.zeros(len(starts), int)
        for group_size in np.cumprod([1, *sizes[:-1]]):
            levels_apart[starts // group_size != ends // group_size] += 1
        return int(np.array([0, *distances])[levels_apart].sum())

    steps = np.abs(np.subtract(np.unravel_index(starts, sizes), np.unravel_index(ends, sizes))).T
    if kind == "torus":
        steps = np.minimum(steps, sizes - steps)
    return int(steps.sum())


def _parse(topology: str) -> Topology:
    kind, rest = topology.split(":")
    sizes, _, distances = rest.partition("=")
    return Topology(
        kind,
        sizes=[int(size) for size in sizes.split("x")],
        distances=[int(distance) for distance in distances.split(",") if distance],
    )


def _write_rows(path: Path, rows: Iterable[Iterable[object]]) -> None:
    path.write_text("".join(" ".join(map(str, row)) + "\n" for row in rows))
