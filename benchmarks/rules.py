"""How much longer the search takes with rules."""

import subprocess
from pathlib import Path

import numpy as np

import qap_mpi
from benchmarks.instances import load, seconds_to_target
from benchmarks.options import Options, in_parallel
from benchmarks.standard_time import standard_second
from benchmarks.tables import show

_SHARE_FORBIDDEN = 0.1

# An instance, with the cost that it is to reach.
Variant = tuple[qap_mpi.Instance, float]


def forbidden(options: Options) -> None:
    """Show the time to the best known cost, with a tenth of the pairs forbidden but none of one best solution."""
    second = standard_second(options.release, options.jobs)
    rows = []
    for name in ("nug30", "ste36a", "sko64"):
        original = load(name)
        best = qap_mpi.solve(original).permutation
        calls = []
        for seed in options.seed_range(41):
            for share in (0, _SHARE_FORBIDDEN):
                calls.append((_with_forbidden(original, best, share, seed), original.best_known, 5 * second, seed))
        seconds = np.reshape(in_parallel(options.jobs, _seconds_to, calls), (-1, 2))
        free, ruled = np.median(seconds, axis=0) / second
        rows.append([name, f"{free:.3f}", f"{ruled:.3f}", f"{ruled / free:.2f}"])
    show(["median s to the best known cost", "free", "with forbidden pairs", "ratio"], rows)


def _with_forbidden(original: qap_mpi.Instance, allowed: np.ndarray, share: float, seed: int) -> qap_mpi.Instance:
    """Return the instance with a random share of its pairs forbidden, apart from those of one layout."""
    is_forbidden = np.random.default_rng(seed).random((original.n, original.n)) < share
    is_forbidden[np.arange(original.n), allowed] = False
    return qap_mpi.Instance(original.A, original.B, forbidden=np.argwhere(is_forbidden))


def sizes(options: Options) -> None:
    """Show the time to the best known cost of files in Cordeau's format.

    A peer's command gets {file}, {target}, {seconds} and {seed}, and prints its seconds last.
    """
    limit = 3 * standard_second(options.release, options.jobs)
    seeds = options.seed_range(5)
    rows = []
    for name in options.files:
        instance = load(name, options.best_known)
        target = instance.best_known
        ours = in_parallel(options.jobs, _seconds_to, [(instance, target, limit, seed) for seed in seeds])
        row = [Path(name).stem, np.count_nonzero(np.isfinite(ours)), f"{np.median(ours):.3f}"]
        for template in options.peers.values():
            commands = [template.format(file=name, target=target, seconds=limit, seed=seed) for seed in seeds]
            row.append(f"{np.median([_seconds_printed_by(command) for command in commands]):.3f}")
        rows.append(row)
    show(["instance", f"reached, of {len(seeds)}", "median seconds", *options.peers], rows)


def _seconds_printed_by(command: str) -> float:
    last_word = subprocess.getoutput(command).split()[-1]
    return float(last_word.rstrip("s"))


def terms_and_pairs(options: Options) -> None:
    """Show the time to the best known cost with further terms, and with rules between facilities."""
    rng = np.random.default_rng(0)
    variants = _variants_with_terms(rng) | _variants_with_pair_rules(rng)
    rows = []
    for title, (instance, target) in variants.items():
        calls = [(instance, target, 10, seed) for seed in options.seed_range(9)]
        rows.append([title, f"{np.median(in_parallel(options.jobs, _seconds_to, calls)):.3f}"])
    show(["problem", "median seconds to the best known cost"], rows)


def _variants_with_terms(rng: np.random.Generator) -> dict[str, Variant]:
    """Return sko49, and sums of several terms that have the same best solutions."""
    sko49 = load("sko49")
    best = sko49.best_known
    distances = sko49.A  # this file lists them first
    flows = sko49.B
    some_flows = _random_part(flows, rng)
    other_flows = flows - some_flows
    some_distances = _random_part(distances, rng)
    other_distances = distances - some_distances
    # One more on every distance makes another matrix, but only adds the sum of the flows to each cost.
    longer_distances = distances + 1 - np.eye(sko49.n, dtype=int)

    two = qap_mpi.Instance(some_flows, distances, terms=[(other_flows, distances)])
    three = qap_mpi.Instance(
        some_flows, some_distances, terms=[(some_flows, other_distances), (other_flows, distances)]
    )
    unshared = qap_mpi.Instance(some_flows, distances, terms=[(other_flows, longer_distances)])
    return {
        "sko49": (qap_mpi.Instance(flows, distances), best),
        "two terms": (two, best),
        "three terms": (three, best),
        "two terms that share no matrix": (unshared, best + int(other_flows.sum())),
    }


def _random_part(matrix: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Return a symmetric matrix with entries between 0 and those of this one, whose diagonal is 0."""
    upper = np.triu(rng.integers(matrix + 1))
    return upper + upper.T


def _variants_with_pair_rules(rng: np.random.Generator) -> dict[str, Variant]:
    """Return sko64, and the same with five near and five apart rules that one best solution just keeps."""
    sko64 = load("sko64")
    best = qap_mpi.solve(sko64).permutation
    pairs = rng.permutation(sko64.n)[:20].reshape(10, 2).tolist()
    rules = [(i, j, int(sko64.B[best[i], best[j]])) for i, j in pairs]
    ruled = qap_mpi.Instance(sko64.A, sko64.B, near=rules[:5], apart=rules[5:])
    return {"sko64": (sko64, sko64.best_known), "ten pair rules": (ruled, sko64.best_known)}


def _seconds_to(instance: qap_mpi.Instance, target: float, limit: float, seed: int) -> float:
    return seconds_to_target(qap_mpi.solve(instance, target=target, time=limit, seed=seed))
