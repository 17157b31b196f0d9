"""The memory of many ranks on one node, beside the estimate by which a run is refused. It needs Linux."""

import os
import re
import subprocess
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import scipy.sparse

import qap_mpi
from benchmarks.commands import command_of, interpreters, launcher
from benchmarks.options import Options
from benchmarks.tables import OURS, show
from qap_mpi.model.labelled import generators
from qap_mpi.parallel.memory import needs_of

_SECONDS_BETWEEN_SAMPLES = 0.5
_NO_SEARCH = ["--time", 0.001]


class Problem(NamedTuple):
    """A problem and how it is run."""

    title: str
    arguments: list[str]
    instance: qap_mpi.Instance
    ranks: int
    seconds: float  # until every rank has built all its parts
    measures_start_up: bool = False
    is_for_release: bool = True


class Usage(NamedTuple):
    """What all processes of a run used together."""

    gigabytes: float  # at the peak
    processor_seconds: float


def full_node(options: Options) -> None:
    """Show the peak memory of all ranks, and what starting and ending a large run takes."""
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        problems = _write_problems(folder)
        for installation, python in interpreters(options).items():
            small = _watch(python, 32, ["uniform20", *_NO_SEARCH])
            for problem in problems:
                if installation == OURS or problem.is_for_release:
                    rows.append([problem.title, installation, *_cells(options, python, problem, small)])
    show(["", "", "ranks", "GB by PSS", "estimate", "processor s outside the search, over a small problem"], rows)


def _cells(options: Options, python: str, problem: Problem, small: Usage) -> list[object]:
    """Return the figures of one problem. `small` is the usage of a small problem without a search."""
    usage = _watch(python, problem.ranks, [*problem.arguments, "--time", options.seconds or problem.seconds])
    estimate = needs_of(problem.instance, None).of(problem.ranks) / 1e9
    start_up = ""
    if problem.measures_start_up:
        large = _watch(python, problem.ranks, [*problem.arguments, *_NO_SEARCH])
        start_up = f"{large.processor_seconds - small.processor_seconds:.1f}"
    return [problem.ranks, f"{usage.gigabytes:.2f}", f"{estimate:.2f}", start_up]


def _write_problems(folder: str) -> list[Problem]:
    """Write two uniform instances and a square grid graph."""

    def dense(n: int) -> tuple[list[str], qap_mpi.Instance]:
        path = f"{folder}/{n}.npz"
        instance = generators.uniform(n)
        np.savez(path, A=instance.A, B=instance.B)
        return [path], instance

    graph_path = f"{folder}/graph.npz"
    topology = "torus:50x50x100"
    chain = scipy.sparse.eye(500, k=1) + scipy.sparse.eye(500, k=-1)
    scipy.sparse.save_npz(graph_path, scipy.sparse.kronsum(chain, chain))
    graph = qap_mpi.load(flow=graph_path, topology=topology)
    return [
        Problem("dense, n = 2,000", *dense(2000), ranks=32, seconds=20, measures_start_up=True),
        Problem("graph, n = 250,000", ["--flow", graph_path, "--topology", topology], graph, ranks=16, seconds=20),
        Problem("dense, n = 5,000", *dense(5000), ranks=32, seconds=90, is_for_release=False),
    ]


def _watch(python: str, ranks: int, arguments: list[object]) -> Usage:
    """Run the command line, and sample the memory of all its processes."""
    before = _processor_seconds_of_children()
    peak = 0
    with tempfile.TemporaryDirectory() as folder:
        command = [*launcher(ranks), *command_of(python), "run", *map(str, arguments), "-o", f"{folder}/r.h5", "-q"]
        with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
            while process.poll() is None:
                peak = max(peak, sum(map(_proportional_set_size, _with_descendants(process.pid))))
                time.sleep(_SECONDS_BETWEEN_SAMPLES)
    if process.returncode != 0:
        raise SystemExit(f"failed: {' '.join(command)}")
    return Usage(peak / 1e9, _processor_seconds_of_children() - before)


def _processor_seconds_of_children() -> float:
    times = os.times()
    return times.children_user + times.children_system


def _with_descendants(pid: int) -> list[int]:
    """Return a process and all below it, as far as they still run."""
    family = [pid]
    try:
        for thread in Path(f"/proc/{pid}/task").iterdir():
            for child in (thread / "children").read_text().split():
                family += _with_descendants(int(child))
    except OSError:
        return []
    return family


def _proportional_set_size(pid: int) -> int:
    """Return the bytes of a process, with each shared page divided among its users. An ended process has none."""
    try:
        summary = Path(f"/proc/{pid}/smaps_rollup").read_text()
    except OSError:
        return 0
    return 1024 * sum(map(int, re.findall(r"^Pss: *(\d+)", summary, re.MULTILINE)))
