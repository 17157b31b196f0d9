"""How long the ranks of a proof would wait for nodes if each had a core, by a simulation in one process.

The provers are the real ones. Each has a clock that advances by the time of its own steps, and the one that is furthest
behind takes the next step. A message arrives at once, but not before its receiver's clock has reached the time of
sending.
"""

import math
import time
from collections import deque
from typing import Any

import qap_mpi
from benchmarks.options import Options
from benchmarks.proofs import copy_of
from benchmarks.tables import show
from qap_mpi import _kernel
from qap_mpi.model.matrices.basics import Array
from qap_mpi.search.exact.prover import Prover
from qap_mpi.search.settings import make_settings
from qap_mpi.threads import one_blas_thread

_RANKS = 32
_SECONDS_OF_A_PAUSE = 0.002


class _Optimum:
    """An incumbent that is optimal from the start."""

    def __init__(self, instance: qap_mpi.Instance) -> None:
        result = qap_mpi.solve(instance, time=1)
        self.permutation = result.permutation
        self.cost = result.cost

    def offer(self, permutation: Array) -> None:
        pass


class _Channel:
    """One rank's messages, with its clock."""

    def __init__(self, rank: int, channels: list["_Channel"]) -> None:
        self.rank = rank
        self.size = _RANKS
        self.clock = 0.0
        self.inbox: deque[tuple[float, Any]] = deque()
        self._channels = channels

    def send(self, message: Any, rank: int) -> None:
        self._channels[rank].inbox.append((self.clock, message))

    def receive(self) -> Any | None:
        if self.inbox and self.inbox[0][0] <= self.clock:
            return self.inbox.popleft()[1]
        return None


def waiting_ranks(options: Options) -> None:
    """Show the time of a proof on 32 cores, and the share of it in which they have no node."""
    with one_blas_thread():
        rows = [_simulate(name) for name in options.files or ["nug27", "nug30"]]
    show(["instance", "seconds", "of those, sampling", "processor seconds", "share waiting"], rows)


def _simulate(name: str) -> list[object]:
    instance = copy_of(name)
    incumbent = _Optimum(instance)
    settings = make_settings({"prove": True})
    channels: list[_Channel] = []
    channels += [_Channel(rank, channels) for rank in range(_RANKS)]
    provers = [Prover(instance, settings, incumbent, _kernel.Monitor(1), each, may_lift=True) for each in channels]

    busy = 0.0
    sampling = math.inf
    while not provers[0].has_proven:
        channel = min(channels, key=lambda each: each.clock)
        began = time.thread_time()
        if provers[channel.rank].step():
            seconds = time.thread_time() - began
            channel.clock += seconds
            busy += seconds
        else:
            channel.clock += _SECONDS_OF_A_PAUSE
        if provers[0].has_estimate:
            sampling = min(sampling, channels[0].clock)
    whole = channels[0].clock
    return [name, f"{whole:.2f}", f"{sampling:.2f}", f"{busy:.1f}", f"{1 - busy / (_RANKS * whole):.0%}"]
