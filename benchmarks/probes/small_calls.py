"""Prints the times and costs of short calls, as JSON. Any installation can run it.

Usage: small_calls.py NUMBER_OF_SEEDS
"""

import json
import sys
import time
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from statistics import median
from typing import Any

import numpy as np
import scipy.optimize

import qap_mpi

KINDS = ("uniform", "grid", "real")
SIZES = (10, 20, 40, 60, 100)


def timed(call: Callable[[], Any], repeats: int) -> tuple[Any, float]:
    """Return a call's answer and its median seconds."""
    seconds = []
    for _ in range(repeats):
        began = time.perf_counter()
        answer = call()
        seconds.append(time.perf_counter() - began)
    return answer, median(seconds)


def matrices(kind: str, n: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Return two uniform matrices, or sparser flows with the distances of a grid or of real points."""
    rng = np.random.default_rng([n, seed])
    flows, distances = [upper + upper.T for upper in np.triu(rng.integers(100, size=(2, n, n)), 1)]
    if kind == "uniform":
        return flows, distances
    flows[flows <= 60] = 0
    points = np.argwhere(np.ones((n // 10, 10)))
    if kind == "real":
        points = rng.random((n, 2))
    return flows, np.abs(points[:, None] - points).sum(axis=2)


def measure_case(kind: str, n: int, seed_count: int) -> dict[str, list[float]]:
    """Return our costs and seconds, and FAQ's, each with an entry for each seed."""
    calls = defaultdict(list)
    for seed in range(seed_count):
        problem = matrices(kind, n, seed)
        ours, seconds = timed(partial(qap_mpi.quadratic_assignment, *problem, options={"seed": seed}), repeats=3)
        calls["costs"].append(float(ours.fun))
        calls["seconds"].append(seconds)
        faq, seconds = timed(partial(scipy.optimize.quadratic_assignment, *problem), repeats=3)
        calls["faq_costs"].append(float(faq.fun))
        calls["faq_seconds"].append(seconds)
    return calls


def main(seed_count: int) -> None:
    _, solve_seconds = timed(partial(qap_mpi.solve, matrices("uniform", 10, 0), iterations=1), repeats=200)
    cases = {}
    for kind in KINDS:
        for n in SIZES:
            cases[f"{kind} {n}"] = measure_case(kind, n, seed_count)
    print(json.dumps({"solve_seconds": solve_seconds, "cases": cases}))


if __name__ == "__main__":
    main(int(sys.argv[1]))
