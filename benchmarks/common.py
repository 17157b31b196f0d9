"""What the benchmarks share."""

import json
import platform
import re
import shlex
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import scipy.optimize

import qap_mpi
from qap_mpi.io.loading.qaplib import format_qaplib
from qap_mpi.parallel.launch import default_mpirun
from qap_mpi.search.vectors import vector_path
from qap_mpi.text import aligned

COMMAND = [sys.executable, "-m", "qap_mpi"]


class Options(NamedTuple):
    peers: dict[str, str] = {}  # noqa: RUF012
    seeds: int | None = None
    jobs: int = 1
    files: Sequence[str] = ()
    best_known: str | None = None
    release: str | None = None
    seconds: float | None = None

    def seed_range(self, default: int) -> range:
        return range(1001, 1001 + (self.seeds or default))

    def map(self, function: Callable[..., Any], calls: Iterable[Sequence[Any]]) -> list[Any]:
        with ProcessPoolExecutor(self.jobs) as pool:
            return list(pool.map(function, *zip(*calls, strict=True)))


def machine() -> str:
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return f"{model[1] if model else platform.machine()}, vector path {vector_path()}"


def show(heading: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(aligned([heading, *rows]), flush=True)


def launcher(ranks: int) -> list[str]:
    return [default_mpirun(), "-n", str(ranks)] if ranks else []


def run_command(
    ranks: int, *arguments: object, program: Sequence[str] = COMMAND, action: str = "run"
) -> tuple[dict[str, Any], str, float]:
    """The JSON answer, standard error, and the seconds from start to exit."""
    with tempfile.TemporaryDirectory() as folder:
        command = [*launcher(ranks), *program, action, *map(str, arguments), "-o", f"{folder}/r.h5", "--json", "-q"]
        start = time.perf_counter()
        done = subprocess.run(command, capture_output=True, text=True, check=True)
        seconds = time.perf_counter() - start
        return json.loads(done.stdout) | {"bytes": Path(folder, "r.h5").stat().st_size}, done.stderr, seconds


_MEASURED = """
import re, sys
from qap_mpi.commands.main import main
from qap_mpi.parallel import launch
main(sys.argv[1:])
if launch.detect().rank == 0:
    print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1], file=sys.stderr)
"""


def run_measured(ranks: int, *arguments: object, action: str = "run") -> tuple[dict[str, Any], float, float]:
    """The JSON answer, rank 0's peak memory in MB (Linux only), and the seconds from start to exit."""
    answer, errors, seconds = run_command(ranks, *arguments, program=[sys.executable, "-c", _MEASURED], action=action)
    return answer, int(errors.split()[-1]) * 1024 / 1e6, seconds


def run_peer(template: str, instance: qap_mpi.Instance, **values: object) -> tuple[str, float]:
    """The peer's output and the seconds it took."""
    with tempfile.NamedTemporaryFile("w", suffix=".dat") as plain:
        plain.write(format_qaplib(instance))
        plain.flush()
        command = template.format(file=shlex.quote(plain.name), **values)
        start = time.perf_counter()
        done = subprocess.run(command, shell=True, capture_output=True, text=True, check=True)
        return done.stdout, time.perf_counter() - start


def scipy_restarts(instance: qap_mpi.Instance, seconds: float, seed: int) -> tuple[float, float]:
    """The best cost of FAQ restarted from random points, and its restarts per second."""
    options = {"P0": "randomized", "rng": np.random.default_rng(seed)}
    a, b, costs, start = instance.A.astype(float), instance.B.astype(float), [], time.perf_counter()
    while time.perf_counter() - start < seconds:
        costs.append(instance.cost(scipy.optimize.quadratic_assignment(a, b, options=options).col_ind))
    return min(costs), len(costs) / (time.perf_counter() - start)
