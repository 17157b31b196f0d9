"""Ranks on several hosts, which are network namespaces. It needs root, and Debian's vde-wirefilter for a delay."""

import json
import os
import signal
import subprocess
import tempfile
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from statistics import mean
from typing import NamedTuple

import scipy.sparse

import qap_mpi
from benchmarks import graphs
from benchmarks.commands import command_of, probe_command
from benchmarks.options import Options
from benchmarks.tables import show
from tests.hosts import Hosts, hosts

_HOSTS = 4
_MPI_LIBRARIES = ("mpich", "openmpi")
_INDEPENDENT_AND_COOPERATING = ([], ["--cooperate"])

# A slow host runs for a tenth of the time, once its ranks have started.
_SECONDS_TO_START = 2
_SECONDS_PAUSED = 0.018
_SECONDS_RUNNING = 0.002

_LONGEST_WAIT_FOR_THE_END = 60


class Network(NamedTuple):
    """The conditions between the hosts."""

    title: str
    delay: int = 0  # milliseconds on each host's link, so twice that between two hosts
    has_slow_host: bool = False


_PLAIN = Network("plain")
_DELAYED = Network("2 ms", delay=1)
_WITH_SLOW_HOST = Network("a slow host", has_slow_host=True)


class TimedTrial(NamedTuple):
    """A trial, and the share of its time that rank 0 spent searching."""

    trial: qap_mpi.Trial
    share_searching: float


class Cluster(NamedTuple):
    """Some hosts with an MPI library, which run one rank each."""

    hosts: Hosts
    mpi: str
    has_slow_host: bool = False

    def start(self, names: Sequence[str], program: Sequence[str], *arguments: object) -> subprocess.Popen[str]:
        """Start a run on the hosts of those names."""
        command = [*self.hosts.mpirun(self.mpi, names), *program, "run", *map(str, arguments), "--json", "-q"]
        return subprocess.Popen(
            command,
            env=self.hosts.environment(self.mpi),
            text=True,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
        )

    def run(self, *arguments: object, host_count: int = _HOSTS) -> TimedTrial:
        """Run one trial on the last so many hosts, of which the very last may be slow."""
        names = self.hosts.names[-host_count:]
        with tempfile.TemporaryDirectory() as folder:
            path = f"{folder}/result.h5"
            with self.start(names, probe_command("search_time.py"), *arguments, "-o", path) as process:
                if self.has_slow_host:
                    self._slow_down(names[-1], process)
                output, _ = process.communicate()
            (trial,) = qap_mpi.read_results(path)[0].trials
        return TimedTrial(trial, float(output.split()[-1]) / trial.seconds)

    def mean_cost(self, seeds: range, *arguments: object) -> float:
        """Return the mean cost of runs of 4 s."""
        return mean(self.run(*arguments, "--time", 4, "--seed", seed).trial.cost for seed in seeds)

    def _slow_down(self, name: str, process: subprocess.Popen[str]) -> None:
        """Keep pausing the processes of a host, until the run ends."""
        time.sleep(_SECONDS_TO_START)
        pids: list[int] = []
        while process.poll() is None:
            pids = pids or self.hosts.processes(name)
            _signal_all(pids, signal.SIGSTOP)
            time.sleep(_SECONDS_PAUSED)
            _signal_all(pids, signal.SIGCONT)
            time.sleep(_SECONDS_RUNNING)


def _signal_all(pids: list[int], number: int) -> None:
    for pid in pids:
        with suppress(ProcessLookupError):
            os.kill(pid, number)


def across_hosts(options: Options) -> None:
    """Show what a delay or a slow host costs a run on full matrices."""
    rows = []
    for mpi in _MPI_LIBRARIES:
        for network in (_PLAIN, _DELAYED, _WITH_SLOW_HOST):
            with hosts(_HOSTS, network.delay) as made:
                cluster = Cluster(made, mpi, network.has_slow_host)
                rows.append([mpi, network.title, *_figures_of(cluster, options.seed_range(3))])
    show(["", "", "searching", "cooperating", "s from target to end, at most", "tai150b gap %", "cooperating"], rows)


def _figures_of(cluster: Cluster, seeds: range) -> list[str]:
    """Return the shares of time spent searching, the delay in stopping, and the gaps."""
    cells = []
    for flags in _INDEPENDENT_AND_COOPERATING:
        # With two hosts each rank has a core, so that no other can use the time in which it waits.
        run = cluster.run("tai150b", "--time", 6, *flags, host_count=2)
        cells.append(f"{run.share_searching:.1%}")

    longest_delay = 0.0
    for seed in seeds:
        trial = cluster.run("sko100a", "--seed", seed, "--time", 20).trial
        if trial.time_to_target is not None:
            longest_delay = max(longest_delay, trial.seconds - trial.time_to_target)
    cells.append(f"{longest_delay:.3f}")

    best_known = qap_mpi.load("tai150b").best_known
    for flags in _INDEPENDENT_AND_COOPERATING:
        cost = cluster.mean_cost(seeds, "tai150b", *flags)
        cells.append(f"{100 * (cost / best_known - 1):.3f}")
    return cells


def divided_across_hosts(options: Options) -> None:
    """Show the cost of a mesh of 65,536 vertices on a torus, with and without cooperation."""
    seeds = options.seed_range(3)
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        path = f"{folder}/mesh.npz"
        scipy.sparse.save_npz(path, graphs.generated("mesh:65536", seeds[0]))
        problem = ["--flow", path, "--topology", "torus:64x32x32"]
        for network in (_PLAIN, _DELAYED):
            with hosts(_HOSTS, network.delay) as made:
                cluster = Cluster(made, "mpich")
                costs = [cluster.mean_cost(seeds, *problem, *flags) for flags in _INDEPENDENT_AND_COOPERATING]
            rows.append([network.title, *(f"{cost:.0f}" for cost in costs)])
    show(["network", "cost of independent ranks", "cooperating"], rows)


def lost_host(options: Options) -> None:
    """Show how a run ends when a host is killed or cut off, and whether it resumes on the others."""
    rows = []
    for mpi in _MPI_LIBRARIES:
        for fault in (Hosts.kill, Hosts.cut_off):
            with hosts(_HOSTS) as made, tempfile.TemporaryDirectory() as folder:
                cells = _lose_a_host(Cluster(made, mpi), fault, Path(folder, "result.h5"))
            rows.append([mpi, fault.__name__, *cells])
    show(["", "", "s until the job ends", "s of search saved", "resumed", "ranks"], rows)


def _lose_a_host(cluster: Cluster, fault: Callable[[Hosts, str], None], path: Path) -> list[object]:
    """Apply the fault to the last host after the first checkpoint, and then resume without that host."""
    names = cluster.hosts.names
    arguments = ["tai100a", "--time", 4, "-o", path, "--resume"]
    with cluster.start(names, command_of(), *arguments) as process:
        while not path.exists():
            if process.poll() is not None:
                raise RuntimeError("the run ended before its first checkpoint")
            time.sleep(0.05)
        fault(cluster.hosts, names[-1])
        began = time.monotonic()
        try:
            process.wait(_LONGEST_WAIT_FOR_THE_END)
            ended = f"{time.monotonic() - began:.0f}"
        except subprocess.TimeoutExpired:
            ended = "never"
        for name in names:
            cluster.hosts.kill(name)

    saved = qap_mpi.read_results(path)[0]
    output, _ = cluster.start(names[:-1], command_of(), *arguments).communicate()
    resumed = json.loads(output)
    return [ended, f"{saved.seconds:.1f}", resumed["status"], resumed["ranks"]]
