"""Proofs and bounds. The instances are disguised, and the times include the search for the best solution."""

import dataclasses
import math
import resource
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

import qap_mpi
from benchmarks.commands import NO_MPI, run_command
from benchmarks.instances import disguised, load, write_qaplib
from benchmarks.options import Options, in_parallel
from benchmarks.peers import run_peer
from benchmarks.standard_time import standard_second
from benchmarks.tables import RELEASE, show
from qap_mpi.catalogue import entries as catalogue
from qap_mpi.text import duration

_COMPARED = (
    *("nug18", "nug20", "nug22", "had20", "tai17a", "tai20a"),
    *("rou20", "scr20", "tai20b", "chr25a", "els19", "bur26a"),
)
_LIFTED = ("nug24", "nug25", "nug27", "nug28", "nug30", "kra30a", "tho30", "tai25b", "tai30b", "tai35b", "tai40b")
_ESTIMATED = ("sko42", "tho40", "wil50")


def proofs(options: Options) -> None:
    """Show the nodes and seconds of proofs on one core. A peer's command gets {file}, and the optimum as {target}."""
    rows = in_parallel(options.jobs, _prove, [(options, name) for name in options.files or _COMPARED])
    release = [RELEASE] if options.release else []
    show(["instance", "stopped by", "bound", "nodes", "first estimate", "seconds", *release, *options.peers], rows)


def lifted_proofs(options: Options) -> None:
    """Show the same for the instances that only the lifted bound brings within reach. This takes about 40 minutes."""
    proofs(dataclasses.replace(options, files=_LIFTED))


def small_qaplib(options: Options) -> None:
    """Show the same for the rest of QAPLIB up to n = 22."""
    others = [name for name, entry in catalogue.qaplib().items() if entry.n <= 22 and name not in _COMPARED]
    proofs(dataclasses.replace(options, files=others))


def _prove(options: Options, name: str) -> list[object]:
    """Return the row of one instance, and print it at once, since the others may take long."""
    optimum = load(name).best_known
    limit = ["--time", options.seconds] if options.seconds else []
    answer, _ = _run_on_copy(NO_MPI, name, "--prove", *limit)
    assert answer["computed_bound"] <= optimum <= answer["cost"]
    estimate = answer["estimate"] or {}
    row = [name, answer["stop_reason"], estimate.get("bound_name"), f"{answer['nodes']:,}"]
    row += [f"{estimate.get('likely') or 0:.3g}", f"{answer['seconds']:.2f}"]
    if options.release:
        earlier, _ = _run_on_copy(NO_MPI, name, "--prove", *limit, python=options.release)
        row.append(f"{earlier['seconds']:.2f}")
    for command in options.peers.values():
        row.append(f"{run_peer(command, copy_of(name), target=optimum).seconds:.2f}")
    print(row, flush=True)
    return row


def plants(options: Options) -> None:
    """Show how far proofs get on generated plant layouts. The "files" are their sizes."""
    rows = []
    for n in map(int, options.files or (20, 24, 28, 32)):
        seeds = options.seed_range(3)
        outcomes = in_parallel(options.jobs, _prove_plant, [(n, seed, options.seconds or 1800) for seed in seeds])
        rows += [[n, seed, outcome] for seed, outcome in zip(seeds, outcomes, strict=True)]
    show(["n", "seed", "proven"], rows)


def _prove_plant(n: int, seed: int, seconds: float) -> str:
    result = qap_mpi.solve(_plant(n, seed), prove=True, time=seconds)
    if result.optimal:
        return f"{result.seconds:.1f} s, first estimated as {result.estimate.likely:.3g}"
    return f"within {result.bound_gap:.1f}%"


def _plant(n: int, seed: int) -> qap_mpi.Instance:
    """Return a plant whose products take routes of four to eight departments, and whose rooms form a grid."""
    rng = np.random.default_rng(seed)
    flows = np.zeros((n, n), int)
    for _ in range(n // 3):
        route = rng.permutation(n)[: rng.integers(4, 9)]
        flows[route[:-1], route[1:]] += rng.integers(1, 50)
    flows[np.arange(n - 1), np.arange(1, n)] += 5  # one more route, through all departments
    columns = round(math.sqrt(1.5 * n))
    rooms = np.column_stack(np.divmod(np.arange(n), columns))
    return qap_mpi.Instance(flows, coordinates=rooms)


def on_ranks(options: Options) -> None:
    """Show one proof on 1, 2 and 32 ranks. The processor time is less that of a run which ends at once."""
    name = (options.files or ["nug27"])[0]
    rows = []
    for ranks in (1, 2, 32):
        answer, whole = _run_on_copy(ranks, name, "--prove")
        _, start_up = _run_on_copy(ranks, name, "--iterations", ranks)
        rows.append([ranks, f"{answer['nodes']:,}", f"{answer['seconds']:.2f}", f"{whole - start_up:.2f}"])
    show(["ranks", "nodes", "seconds", "processor seconds"], rows)


def estimates(options: Options) -> None:
    """Show what `--estimate` says of long proofs."""
    rows = []
    for name in options.files or _ESTIMATED:
        estimate = _run_on_copy(NO_MPI, name, "--estimate", "--time", options.seconds or 60)[0]["estimate"]
        times = [duration(estimate[part] or math.inf) for part in ("low", "likely", "high")]
        rows.append([name, estimate["bound_name"], *times, f"{estimate['nodes'] or math.inf:.3g}"])
        print(rows[-1], flush=True)
    show(["instance", "bound", "low", "likely", "high", "nodes"], rows)


def bounds(options: Options) -> None:
    """Show how far the bounds of `run` and of `bound` lie below the best known cost."""
    second = standard_second(options.release, 1)
    rows = []
    for name in ("sko100a", "wil100", "tho150"):
        answer, _ = _run_on_copy(NO_MPI, name, "--time", 5 * second)
        rows.append(_row_of_bound(name, "run, 5 s", answer["computed_bound"]))
    for name in ("sko42", "tai50b"):
        answer, _ = _run_on_copy(NO_MPI, name, "--time", 40 * second, action="bound")
        rows.append(_row_of_bound(name, "bound, 40 s", answer["bound"]))
    show(["instance", "by", "bound", "% below"], rows)


def _row_of_bound(name: str, command: str, bound: float) -> list[object]:
    return [name, command, bound, f"{100 * (1 - bound / load(name).best_known):.2f}"]


def copy_of(name: str) -> qap_mpi.Instance:
    """Return the disguised copy that all these benchmarks use."""
    return disguised(load(name), seed=1).instance


def _run_on_copy(
    ranks: int, name: str, *arguments: object, python: str = sys.executable, action: str = "run"
) -> tuple[dict[str, Any], float]:
    """Return the JSON answer of a run, and the processor seconds of all its ranks."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "copy.dat")
        write_qaplib(path, copy_of(name))
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        answer = run_command(ranks, path, *arguments, python=python, action=action).answer
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return answer, after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
