"""Runs solvers side by side, each on one core and on the same disguised copies of some instances."""

import math
import subprocess
import tempfile
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

import qap_mpi
from benchmarks.commands import NO_MPI, run_command
from benchmarks.instances import Disguise, disguised, load, seconds_to_target
from benchmarks.options import Options, in_parallel
from benchmarks.peers import run_peer, scipy_restarts
from benchmarks.standard_time import standard_second
from benchmarks.tables import OURS, RELEASE

# With up to so many seeds, the other solvers run only the first.
_FEW_SEEDS = 3


class Outcome(NamedTuple):
    """The cost that one run found, and when it reached the best known cost."""

    cost: float
    seconds: float = math.inf


class Outcomes(NamedTuple):
    """All runs of one solver, with a row for each instance and a column for each seed."""

    costs: np.ndarray
    seconds: np.ndarray  # standard ones, until the best known cost


def contest(
    options: Options,
    names: Sequence[str],
    seconds: float,
    seed_count: int,
    *,
    with_peers: bool = False,
    stops_at_best_known: bool = True,
) -> dict[str, Outcomes]:
    """Return the outcomes of each solver. The options may override the seconds and the number of seeds."""
    second = standard_second(options.release, options.jobs)
    limit = (options.seconds or seconds) * second
    seeds_of = _seeds_of_solvers(options, seed_count, with_peers)

    # The solvers take turns, so that a drift in the machine's speed meets them all alike.
    turns = []
    for name in names:
        for seed in seeds_of[OURS]:
            turns += [(solver, name, seed) for solver in seeds_of if seed in seeds_of[solver]]
    calls = [(options, *turn, limit, stops_at_best_known) for turn in turns]
    runs_of = defaultdict(list)
    for (solver, _, _), outcome in zip(turns, in_parallel(options.jobs, _run, calls), strict=True):
        runs_of[solver].append(outcome)

    outcomes = {}
    for solver, runs in runs_of.items():
        costs = np.reshape([run.cost for run in runs], (len(names), -1))
        times = np.reshape([run.seconds for run in runs], (len(names), -1))
        outcomes[solver] = Outcomes(costs, times / second)
    return outcomes


def _seeds_of_solvers(options: Options, seed_count: int, with_peers: bool) -> dict[str, range]:
    """Return the solvers that take part, each with its seeds."""
    our_seeds = options.seed_range(seed_count)
    their_seeds = our_seeds
    if len(our_seeds) <= _FEW_SEEDS:
        their_seeds = our_seeds[:1]

    seeds_of = {OURS: our_seeds}
    if options.release:
        seeds_of[RELEASE] = their_seeds
    if with_peers:
        for peer, command in options.peers.items():
            # A command without a time limit is meant for a benchmark of rates.
            if "{seconds}" in command:
                seeds_of[peer] = their_seeds
        seeds_of["SciPy"] = their_seeds
    return seeds_of


def _run(options: Options, solver: str, name: str, seed: int, seconds: float, stops_at_best_known: bool) -> Outcome:
    """Run one solver once."""
    original = load(name, options.best_known)
    copy = disguised(original, seed)
    target = "none"
    if stops_at_best_known:
        target = original.best_known

    if solver == OURS:
        return _run_ours(original, copy, seconds, seed, target)
    if solver == RELEASE:
        return _run_release(options.release, copy.instance, seconds, seed, target)
    if solver == "SciPy":
        return Outcome(scipy_restarts(copy.instance, seconds, seed).cost)
    try:
        output = run_peer(options.peers[solver], copy.instance, seconds=seconds, seed=seed).output
        return Outcome(float(output.split()[-1]))
    except (subprocess.CalledProcessError, IndexError, ValueError):
        return Outcome(math.nan)  # a peer that fails shows as such, and does not end the contest


def _run_ours(original: qap_mpi.Instance, copy: Disguise, seconds: float, seed: int, target: float | str) -> Outcome:
    """Solve the copy, and print a solution that beats the best known cost so that it is not lost."""
    result = qap_mpi.solve(copy.instance, time=seconds, seed=seed, target=target)
    if result.cost < original.best_known:
        permutation = copy.to_original(result.permutation)
        print(f"below the table: {original.name} {original.cost(permutation)}:", *permutation + 1, flush=True)
    return Outcome(result.cost, seconds_to_target(result))


def _run_release(python: str, instance: qap_mpi.Instance, seconds: float, seed: int, target: float | str) -> Outcome:
    with tempfile.TemporaryDirectory() as folder:
        path = f"{folder}/copy.npz"
        np.savez(path, A=instance.A, B=instance.B)
        run = run_command(NO_MPI, path, "--time", seconds, "--seed", seed, "--target", target, python=python)
    (trial,) = run.answer["trials"]
    return Outcome(trial["cost"], trial["time_to_target"] or math.inf)
