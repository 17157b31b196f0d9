"""Proofs and bounds, on renumbered instances and with the search for the incumbent."""

import json
import resource
import subprocess
import tempfile
from pathlib import Path

import numpy as np

import qap_mpi
from benchmarks.common import COMMAND, Options, run_command, run_peer, show
from benchmarks.contest import load, relabelled, time_scale
from qap_mpi.io.loading.qaplib import format_qaplib
from qap_mpi.labelled import catalogue

_COMPARED = "nug18 nug20 nug22 had20 tai17a tai20a rou20 scr20 tai20b chr25a els19 bur26a"


def _on_copy(ranks: int, name: str, *arguments: object) -> tuple[dict, float]:
    """The answer, and the processor seconds of all ranks."""
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "copy.dat")).write_text(format_qaplib(relabelled(load(name), 1)[0]))
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        answer = run_command(ranks, path, *arguments)[0]
        return answer, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - sum(before[:2])


def _row(options: Options, name: str) -> list[object]:
    copy, optimum = relabelled(load(name), 1)[0], load(name).best_known
    result = qap_mpi.solve(copy, prove=True, time=options.seconds)
    assert result.bound <= optimum <= result.cost
    peers = [f"{run_peer(peer, copy, target=optimum)[1]:.2f}" for peer in options.peers.values()]
    print(row := [name, result.stop_reason, f"{result.nodes:,}", f"{result.seconds:.2f}", *peers], flush=True)
    return row


def proofs(options: Options) -> None:
    """A peer's command gets {file}, and the optimum as {target}."""
    rows = options.map(_row, [(options, name) for name in options.files or _COMPARED.split()])
    show(["instance", "stopped by", "nodes", "seconds", *options.peers], rows)


def small_qaplib(options: Options) -> None:
    others = [name for name, entry in catalogue.qaplib().items() if entry.n <= 22 and name not in _COMPARED.split()]
    proofs(options._replace(files=others))


def _plant(n: int, seed: int, limit: float) -> str:
    rng, flows = np.random.default_rng(seed), np.zeros((n, n), int)
    for _ in range(n // 3):
        route = rng.permutation(n)[: rng.integers(4, 9)]
        flows[route[:-1], route[1:]] += rng.integers(1, 50)
    flows[np.arange(n - 1), np.arange(1, n)] += 5  # a route through all of them
    rooms = np.c_[np.divmod(np.arange(n), round((1.5 * n) ** 0.5))]
    result = qap_mpi.solve(qap_mpi.Instance(flows, coordinates=rooms), prove=True, time=limit)
    return f"{result.seconds:.1f} s" if result.optimal else f"within {result.bound_gap:.1f}%"


def plants(options: Options) -> None:
    """Products take routes of four to eight departments, whose rooms form a grid."""
    calls = [(n, seed, options.seconds or 20) for n in (20, 24, 28, 32) for seed in options.seed_range(3)]
    show(
        ["n", "seed", "proven"],
        [[*call[:2], end] for call, end in zip(calls, options.map(_plant, calls), strict=True)],
    )


def on_ranks(options: Options) -> None:
    """Processor time is less that of a run which ends at once."""
    name, rows = (options.files or ["nug22"])[0], []
    for ranks in (1, 2, 32):
        (answer, used), start_up = _on_copy(ranks, name, "--prove"), _on_copy(ranks, name, "--iterations", ranks)[1]
        rows.append([ranks, f"{answer['nodes']:,}", f"{answer['seconds']:.2f}", f"{used - start_up:.2f}"])
    show(["ranks", "nodes", "seconds", "processor seconds"], rows)


def estimates(options: Options) -> None:
    rows = []
    for name in options.files or ["nug27", "nug30"]:
        seen = []

        def watch(progress: qap_mpi.Progress, seen: list = seen) -> bool:
            seen.append(progress)
            return progress.nodes > 0

        qap_mpi.solve(name if Path(name).exists() else relabelled(load(name), 1)[0], prove=True, callback=watch)
        hours = (seen[-1].proof_seconds_left or float("inf")) / 3600
        rows.append([name, f"{seen[-1].seconds:.1f}", *(f"{hours / ranks:.3g}" for ranks in (1, 32, 1024))])
    show(["instance", "seconds of sampling", "hours on 1 rank", "on 32", "on 1,024"], rows)


def bounds(options: Options) -> None:
    scale, rows = time_scale(options.release, 1), []
    for name in ("sko100a", "wil100", "tho150"):
        rows.append([name, "run, 5 s", _on_copy(0, name, "--time", 5 * scale)[0]["computed_bound"]])
    for name in ("nug30", "sko42"):
        command = [*COMMAND, "bound", name, "--time", str(60 * scale), "--json"]
        rows.append([name, "bound, 60 s", json.loads(subprocess.check_output(command))["bound"]])
    show(
        ["instance", "by", "bound", "% below"], [[*r, f"{100 - 100 * r[2] / load(r[0]).best_known:.2f}"] for r in rows]
    )
