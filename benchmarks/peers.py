"""Other solvers of QAPLIB's problem: shell commands that the user gives, and SciPy."""

import shlex
import subprocess
import tempfile
import time
from typing import NamedTuple

import numpy as np
import scipy.optimize

import qap_mpi
from benchmarks.instances import write_qaplib


class PeerRun(NamedTuple):
    """What a peer printed, and its seconds from start to exit."""

    output: str
    seconds: float


class Restarts(NamedTuple):
    """The best cost of SciPy's restarts, and how many it made in a second."""

    cost: float
    rate: float


def run_peer(template: str, instance: qap_mpi.Instance, **values: object) -> PeerRun:
    """Run a shell command, with the instance's file for {file} and the values for its other fields."""
    with tempfile.NamedTemporaryFile(suffix=".dat") as file:
        write_qaplib(file.name, instance)
        command = template.format(file=shlex.quote(file.name), **values)
        began = time.perf_counter()
        done = subprocess.run(command, shell=True, capture_output=True, text=True, check=True)
        return PeerRun(done.stdout, time.perf_counter() - began)


def scipy_restarts(instance: qap_mpi.Instance, seconds: float, seed: int) -> Restarts:
    """Restart SciPy's FAQ from random points until the time is over."""
    options = {"P0": "randomized", "rng": np.random.default_rng(seed)}
    flows = instance.A.astype(float)
    distances = instance.B.astype(float)
    costs = []
    began = time.perf_counter()
    while time.perf_counter() - began < seconds:
        found = scipy.optimize.quadratic_assignment(flows, distances, options=options)
        costs.append(instance.cost(found.col_ind))
    return Restarts(min(costs), len(costs) / (time.perf_counter() - began))
