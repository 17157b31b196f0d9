"""Cooperating ranks against independent ones and against one rank, at equal processor time."""

import json
import os
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.common import Options, run_command, show
from benchmarks.contest import gaps, load, time_scale

_RANKS = 32
_COUNTED = """
import json, pickle, resource, sys, time
from qap_mpi.commands.main import main
from qap_mpi.parallel.gossip import Gossip
from qap_mpi.parallel.mpi import MpiWorld

meet, send, spent, sent, times = Gossip.meet, MpiWorld.send, [], [], []

def timed(*arguments, **options):
    start = time.perf_counter()
    meet(*arguments, **options)
    spent.append(time.perf_counter() - start)

def counted(world, message, rank):
    if type(message) is tuple:
        times.append(time.process_time())
        sent.append((rank, message))
    send(world, message, rank)

Gossip.meet, MpiWorld.send = timed, counted
main(sys.argv[2:])
sizes, memory = [len(pickle.dumps(news)) for _, news in sent], resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
with open(sys.argv[1], "a") as log:
    print(json.dumps([sum(spent), len(sent) / (times[-1] - times[0]), max(sizes),
                      len(dict(sent)), memory / 1e3]), file=log)
"""


def _costs(ranks: int, name: str, seconds: float, seed: int, trials: int, *more: str) -> list[float]:
    budget = ("--time", seconds, "--seed", seed, "--trials", trials, "--target", "none")
    return [trial["cost"] for trial in run_command(ranks, name, *budget, *more)[0]["trials"]]


def cooperation(options: Options) -> None:
    """The ranks share this machine's cores, for as long as gives each a second."""
    if not options.files:
        raise SystemExit("give the instances with --file, and their best known costs with --best-known")
    cores, seeds, rows, means = len(os.sched_getaffinity(0)), options.seed_range(5), [], []
    scale = time_scale(options.release, cores)
    for name in options.files:
        one = options._replace(jobs=cores).map(_costs, [(0, name, 16 * scale, seed, 1) for seed in seeds])
        many = _RANKS, name, scale * max(_RANKS / cores, 1), seeds[0], len(seeds)
        costs = np.array([np.ravel(one), _costs(*many), _costs(*many, "--cooperate")])
        gap = gaps(costs, [load(name, options.best_known).best_known])
        means.append(gap.mean(axis=1))
        rows.append([Path(name).name, *(f"{g.mean():.3f} ± {g.std(ddof=1) / len(g) ** 0.5:.3f}" for g in gap)])
    rows.append(["mean", *(f"{mean:.3f}" for mean in np.mean(means, axis=0))])
    show(["gap % ± standard error", "1 rank, 16 s", "32 independent, 1 s", "32 cooperating, 1 s"], rows)


def sharing(options: Options) -> None:
    """What it costs a rank, on tho150. The share of the time means something only with a core for each rank."""
    cores, rows = len(os.sched_getaffinity(0)), []
    for ranks in (2, 8, 32, 128):
        seconds = max(0.5 * ranks / cores, 5)
        with tempfile.NamedTemporaryFile("r") as log:
            program = [sys.executable, "-c", _COUNTED, log.name]
            run_command(ranks, "tho150", "--cooperate", "--time", seconds, "--target", "none", program=program)
            spent, rate, size, partners, memory = np.transpose([json.loads(line) for line in log])
        share = f"{spent.mean() / seconds:.2%}" if ranks <= cores else "-"
        rows.append([ranks, share, *(f"{x:.0f}" for x in (rate.mean(), size.max(), partners.max(), np.median(memory)))])
    show(["ranks", "time", "messages in a core-second", "largest, bytes", "ranks told", "median MB"], rows)
