"""What the coordinator on rank 0 and the workers on every rank say to each other."""

from typing import NamedTuple

from qap_mpi.model.matrices.basics import Array, Cost
from qap_mpi.search.reports import ProofReport, RankReport
from qap_mpi.search.searcher import NearestLayout, WorkOrder


class Work(NamedTuple):
    """To a worker: its next trials. An empty list is the last message that it gets."""

    orders: list[WorkOrder]


class SnapshotRequest:
    """To a worker: a checkpoint is due."""


class Halt(NamedTuple):
    """Either way: end the run, because of a signal, a failure or the caller's wish."""

    reason: str  # interrupted or failed
    cause: BaseException | None = None
    is_breakdown: bool = False  # its sender can no longer take part, so the run cannot end in order


class Snapshot(NamedTuple):
    """To the coordinator: a rank's part of a checkpoint. One that has no trial or no layout has no report."""

    rank: int
    report: RankReport | None
    is_urgent: bool = False  # nobody asked for it, and it is to be saved at once


class HurriedSnapshot(NamedTuple):
    """To the coordinator, first thing on a halt: a report without the method's state, which would take longer."""

    report: RankReport | None


class TrialEnd(NamedTuple):
    """To the coordinator: a rank's last word on a trial."""

    rank: int
    trial: int
    stop_reason: str
    report: RankReport | None
    nearest: NearestLayout | None = None
    note: str | None = None  # for the user


class TrialProgress(NamedTuple):
    """To the coordinator: how a trial is doing over all its ranks."""

    trial: int
    cost: Cost | None
    iterations: int
    seconds: float
    proof: ProofReport | None


class BestLayout(NamedTuple):
    """To the coordinator, if a callback watches: a rank's layout that is the best of its trial."""

    cost: Cost
    permutation: Array


class Goodbye(NamedTuple):
    """To the coordinator: the last message from a worker."""

    processor_seconds: float
