"""Matching real networks, beside SciPy and other programs."""

import subprocess
import tempfile
import time
from pathlib import Path
from statistics import mean
from typing import NamedTuple

import numpy as np
import scipy.optimize

import qap_mpi
from benchmarks.network_pairs import Case, Pair, load_pair, parse_case
from benchmarks.options import Options, in_parallel
from benchmarks.standard_time import standard_second
from benchmarks.tables import OURS, show

_LARGEST_FOR_SCIPY = 2500  # FAQ takes minutes there


class Rival(NamedTuple):
    """The run of another solver."""

    edges: int  # that it matched
    seconds: float  # standard ones
    our_edges_in_a_tenth: int  # of its time


class Contest(NamedTuple):
    """The runs of all solvers on one pair and seed."""

    our_edges: int
    planted_edges: int
    share_right: float | None  # of the true pairs, if any are known
    rivals: dict[str, Rival]


def real_networks(options: Options) -> None:
    """Show the mean numbers of matched edges. SciPy runs with the first seed alone."""
    second = standard_second(options.release, options.jobs)
    seeds = options.seed_range(5)
    rows = []
    for case in map(parse_case, options.files):
        calls = [(case, seed, second, options.peers, seed == seeds[0]) for seed in seeds]
        rows.append(_row(case, in_parallel(options.jobs, _contest, calls), list(options.peers)))
    tenths = [f"{OURS} in a tenth of {peer}'s time" for peer in options.peers]
    show(["pair", OURS, "least", "of planted: mean, least", "pairs right", "SciPy", *options.peers, *tenths], rows)


def _row(case: Case, contests: list[Contest], peers: list[str]) -> list[object]:
    """Return the row of one pair."""
    ours = [contest.our_edges for contest in contests]
    of_planted = ""
    if case.known == "same":
        shares = [contest.our_edges / max(contest.planted_edges, 1) for contest in contests]
        of_planted = f"{mean(shares):.2%}, {min(shares):.2%}"
    right = ""
    if case.known is not None:
        right = f"{mean(contest.share_right for contest in contests):.0%}"
    row = [f"{Path(case.first).name},{Path(case.second).name}", f"{mean(ours):.0f}", min(ours), of_planted, right]

    for name in ("SciPy", *peers):
        runs = [contest.rivals[name] for contest in contests if name in contest.rivals]
        if runs:
            row.append(f"{mean(run.edges for run in runs):.0f} in {mean(run.seconds for run in runs):.1f} s")
        else:
            row.append("")
    for name in peers:
        runs = [contest.rivals[name] for contest in contests]
        ahead = sum(run.our_edges_in_a_tenth > run.edges for run in runs)
        row.append(f"{mean(run.our_edges_in_a_tenth for run in runs):.0f}, ahead {ahead}/{len(runs)}")
    return row


def _contest(case: Case, seed: int, second: float, peers: dict[str, str], with_scipy: bool) -> Contest:
    """Run every solver on one pair."""
    pair = load_pair(case, seed)
    began = time.perf_counter()
    instance = qap_mpi.Instance(*pair.matrices(), maximize=True)
    result = qap_mpi.solve(instance, time=case.seconds * second, seed=seed)
    set_up = time.perf_counter() - began - result.seconds
    trace = result.trials[0].trace

    def rival(partners: np.ndarray, seconds: float) -> Rival:
        early_costs = trace["cost"][set_up + trace["seconds"] <= seconds / 10]
        early_edges = int(early_costs.max(initial=0)) // 2  # the cost counts an edge in both directions
        return Rival(pair.matched_edges(partners), seconds / second, early_edges)

    rivals = {}
    for name, template in peers.items():
        began = time.perf_counter()
        partners = _by_peer(pair, template, seed)
        rivals[name] = rival(partners, time.perf_counter() - began)
    if with_scipy and pair.n <= _LARGEST_FOR_SCIPY:
        began = time.perf_counter()
        partners = _by_scipy(pair)
        rivals["SciPy"] = rival(partners, time.perf_counter() - began)

    share_right = None
    if len(pair.true_pairs):
        vertices, true_partners = pair.true_pairs.T
        share_right = float(np.mean(result.permutation[vertices] == true_partners))
    planted = pair.matched_edges(pair.partners_from(pair.true_pairs))
    return Contest(pair.matched_edges(result.permutation), planted, share_right, rivals)


def _by_scipy(pair: Pair) -> np.ndarray:
    matrices = [matrix.toarray().astype(float) for matrix in pair.matrices()]
    return scipy.optimize.quadratic_assignment(*matrices, options={"maximize": True}).col_ind


def _by_peer(pair: Pair, template: str, seed: int) -> np.ndarray:
    """Return the partners that a peer finds.

    It runs in an empty folder, reads first.el and second.el, and writes a line for each pair to pairs.align. The first
    file gets the graph with fewer vertices.
    """
    edge_lists = [pair.first, pair.second]
    are_exchanged = len(np.unique(pair.first)) > len(np.unique(pair.second))
    if are_exchanged:
        edge_lists.reverse()
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(f"{folder}/first.el", edge_lists[0], "%d")
        np.savetxt(f"{folder}/second.el", edge_lists[1], "%d")
        subprocess.run(template.format(seed=seed), shell=True, cwd=folder, capture_output=True, check=True)
        pairs = np.loadtxt(f"{folder}/pairs.align", int)
    if are_exchanged:
        pairs = np.fliplr(pairs)
    return pair.partners_from(pairs)
