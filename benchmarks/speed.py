"""The rates of the searches. Solvers take turns, so that each ratio is of consecutive measurements."""

import sys
from concurrent.futures import ThreadPoolExecutor
from statistics import median

import numpy as np

import qap_mpi
from benchmarks.commands import NO_MPI, ask_probe, run_command
from benchmarks.options import Options
from benchmarks.peers import run_peer, scipy_restarts
from benchmarks.tables import OURS, RELEASE, formatted, show

_INSTANCES = ("sko100a", "tai100a")
_REPEATS = 5
_REPEATS_ON_RANKS = 21  # more, since a second core varies more than the first


def rate(search: str, name: str, python: str = sys.executable) -> float:
    """Return the steps a second of a search: "grasp", "tabu" or "rounded"."""
    return ask_probe("rate.py", python, search, name)


def grasp(options: Options) -> None:
    """Show the iterations a second of GRASP, beside Algorithm 754 and the restarts of SciPy's FAQ."""
    rows = []
    for name in _INSTANCES:
        restarts = scipy_restarts(qap_mpi.load(name), seconds=2, seed=1)
        rows.append([*_rates_side_by_side(options, "grasp", name, peer="754", peer_steps=25), f"{restarts.rate:.0f}"])
    show(["GRASP iterations/s", *_heading(options, "Algorithm 754"), "SciPy FAQ restarts/s"], rows)


def tabu(options: Options) -> None:
    """Show the moves a second of tabu search, beside Taillard's."""
    rows = [_rates_side_by_side(options, "tabu", name, peer="rots", peer_steps=4000) for name in _INSTANCES]
    show(["tabu moves/s", *_heading(options, "robust tabu search")], rows)


def _heading(options: Options, peer_title: str) -> list[str]:
    heading = [OURS, peer_title, "ratio"]
    if options.release:
        heading += [RELEASE, "ratio"]
    return heading


def _rates_side_by_side(options: Options, search: str, name: str, peer: str, peer_steps: int) -> list[str]:
    """Return a row with our rate, and then the peer's and the other installation's, each with our ratio to it."""
    ours = []
    of_peer = []
    of_release = []
    for _ in range(_REPEATS):
        ours.append(rate(search, name))
        if options.release:
            of_release.append(rate(search, name, options.release))
        if peer in options.peers:
            of_peer.append(_peer_rate(options.peers[peer], name, peer_steps))

    row = [name, f"{median(ours):,.0f}"]
    if of_peer:
        row += [f"{median(of_peer):,.1f}", f"{median(np.divide(ours, of_peer)):.0f}"]
    else:
        row += ["not given", "-"]
    if of_release:
        row += [f"{median(of_release):,.0f}", f"{median(np.divide(ours, of_release)):.2f}"]
    return row


def _peer_rate(template: str, name: str, steps: int) -> float:
    """Return a peer's steps a second. A run of one step measures its start-up, which is not held against it."""
    instance = qap_mpi.load(name)
    whole = run_peer(template, instance, count=steps + 1).seconds
    start_up = run_peer(template, instance, count=1).seconds
    return steps / (whole - start_up)


def rounded(options: Options) -> None:
    """Show the tabu moves a second with the exact delta matrix, and with that of 16 bits."""
    rows = []
    for name in ("tai50a", "tai100a", "sko100a"):
        exact = []
        in_16_bits = []
        for _ in range(_REPEATS):
            exact.append(rate("tabu", name))
            in_16_bits.append(rate("rounded", name))
        ratio = median(np.divide(in_16_bits, exact))
        rows.append([name, f"{median(exact):,.0f}", f"{median(in_16_bits):,.0f}", f"{ratio:.2f}"])
    show(["tabu moves/s", "exact", "rounded", "ratio"], rows)


def ranks(options: Options) -> None:
    """Show what a second rank gains. Two unconnected processes show how much of a second core the machine gives."""
    over_one_rank = []
    over_two_processes = []
    with ThreadPoolExecutor(2) as pool:
        for _ in range(_REPEATS_ON_RANKS):
            one_rank = _grasp_iterations(1)
            two_ranks = _grasp_iterations(2)
            two_processes = sum(pool.map(_grasp_iterations, [NO_MPI, NO_MPI]))
            over_one_rank.append(two_ranks / one_rank)
            over_two_processes.append(two_ranks / two_processes)

    rows = []
    for title, ratios in (("one rank", over_one_rank), ("two unconnected processes", over_two_processes)):
        rows.append([title, *formatted(np.percentile(ratios, (50, 25, 75)), ".2f")])
    show(["two ranks over", "median", "first quartile", "third"], rows)


def _grasp_iterations(rank_count: int) -> int:
    run = run_command(rank_count, "sko100a", "--method", "grasp", "--time", 1.5, "--target", "none")
    return run.answer["iterations"]
