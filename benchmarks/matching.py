"""Graph matching through quadratic_assignment with its default budget, beside SciPy's FAQ."""

import json
import subprocess
import sys
import tempfile
from typing import NamedTuple

import numpy as np

from benchmarks.common import Options, show
from benchmarks.contest import OURS, time_scale


class Case(NamedTuple):
    n: int
    density: float  # 1 stands for real weights on every pair
    directed: bool = False
    correlation: float = 1
    fixed: int = 0


CASES = [
    *(Case(100, 0.5), Case(300, 0.05), Case(300, 0.03, True), Case(1000, 0.01), Case(1000, 0.5, True)),
    *(Case(100, 0.1, False, 0.9), Case(200, 0.3, True, 0.95), Case(300, 0.05, False, 0.95)),
    *(Case(200, 0.1, True, 0.7, 10), Case(500, 0.3, False, 0.8, 10), Case(500, 1, False, 0.99)),
    *(Case(300, 1, True, 0.9), Case(1000, 0.01, False, 0.9, 20)),
]
_MATCH = """
import importlib, json, sys, time
import numpy as np
solve, data = importlib.import_module(sys.argv[1]).quadratic_assignment, dict(np.load(sys.argv[2]))
options = {"maximize": True, "partial_match": data["fixed"], "rng": np.random.default_rng(int(sys.argv[3]))}
start = time.perf_counter()
p = solve(data["a"], data["b"], options=options).col_ind
print(json.dumps([(data["a"] * data["b"][p][:, p]).sum().item(), time.perf_counter() - start]))
"""


def graphs(case: Case, seed: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Two correlated graphs, and where each vertex of the first lies in the second."""
    rng, shape = np.random.default_rng(seed), (case.n, case.n)
    if case.density == 1:
        a = rng.normal(size=shape)
        b = case.correlation * a + (1 - case.correlation**2) ** 0.5 * rng.normal(size=shape)
    else:
        a, other = rng.random((2, *shape)) < case.density
        b = np.where(rng.random(shape) < case.correlation, a, other)
    a, b = (np.triu(x, 1) + (np.tril(x, -1) if case.directed else np.triu(x, 1).T) for x in (1.0 * a, 1.0 * b))
    p = rng.permutation(case.n)
    return a, b[p][:, p], np.argsort(p)


def _match(case: Case, seed: int, python: str, module: str) -> tuple[float, float]:
    """The overlap as a share of the planted one, and the seconds."""
    a, b, planted = graphs(case, seed)
    with tempfile.TemporaryDirectory() as folder:
        np.savez(f"{folder}/graphs.npz", a=a, b=b, fixed=np.c_[np.arange(case.n), planted][: case.fixed])
        command = [python, "-I", "-c", _MATCH, module, f"{folder}/graphs.npz", str(seed)]
        overlap, seconds = json.loads(subprocess.check_output(command))
    return overlap / (a * b[planted][:, planted]).sum(), seconds


def matching(options: Options) -> None:
    scale, seeds = time_scale(options.release, options.jobs), options.seed_range(3)
    solvers = {OURS: (sys.executable, "qap_mpi"), "SciPy": (sys.executable, "scipy.optimize")}
    solvers |= {"release": (options.release, "qap_mpi")} if options.release else {}
    calls = [(case, seed, *solver) for case in CASES for seed in seeds for solver in solvers.values()]
    rows = []
    for case, runs in zip(CASES, np.reshape(options.map(_match, calls), (len(CASES), len(seeds), -1, 2)), strict=True):
        cells = [f"{share:.1%} in {seconds / scale:.2f} s" for share, seconds in runs.mean(axis=0)]
        rows.append([*case, *cells, f"{(runs[:, 0, 0] >= runs[:, 1, 0] - 1e-9).sum()}/{len(seeds)}"])
    show([*Case._fields, *solvers, "no worse than SciPy"], rows)
