"""A world of MPI ranks. The only module that imports mpi4py, and only once MPI is wanted."""

import os
import pickle
import sys
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from qap_mpi.errors import InputError, LaunchError, RunError, describe
from qap_mpi.parallel.launch import Launch, detect
from qap_mpi.parallel.launcher_checks import check_before_init, started_several, wrong_launcher
from qap_mpi.parallel.world import NotShared, Reduction, World, together, wait_until

_LARGEST_BROADCAST = 2**30  # MPI counts are 32-bit
_SHARED_BY_MPI = 2**25  # left for its own messages
_MAIN, _UNORDERED, _ORDERED = range(3)


def _library() -> Any:
    import mpi4py

    if "mpi4py.MPI" not in sys.modules:
        mpi4py.rc.initialize = False
        mpi4py.rc.finalize = True
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError, OSError) as error:
        raise LaunchError(
            f"no MPI library could be loaded ({describe(error).splitlines()[0]}). Load your cluster's MPI module, "
            "or run `pip install mpich` and use the mpirun that comes with it"
        ) from None
    return MPI


def library_version() -> str:
    """Does not initialise MPI."""
    return " ".join(_library().Get_library_version().strip("\0").splitlines()[0].split(",")[0].split())


def join(launch: Launch) -> World:
    """The world of the processes that the launcher started."""
    if launch.size == 1:
        return World()
    MPI = _library()
    check_before_init(launch, MPI.get_vendor()[0], library_version())
    if not MPI.Is_initialized():
        MPI.Init_thread(MPI.THREAD_FUNNELED)
    if MPI.COMM_WORLD.size == 1 and (launch.size is not None or launch.rank > 0):
        raise wrong_launcher(launch, library_version())
    return MpiWorld(MPI.COMM_WORLD, owned=False)


def from_communicator(comm: Any) -> World:
    """On a duplicate, so that our messages never meet the caller's."""
    if not hasattr(comm, "Iallreduce") or not comm or comm.Is_inter():
        raise InputError(f"comm must be an mpi4py intracommunicator, not {comm!r}")
    MPI, launch = _library(), detect()
    if MPI.COMM_WORLD.size == 1 and comm != MPI.COMM_SELF and started_several(launch):
        cause = wrong_launcher(launch, library_version())
        warnings.warn(f"each process searches alone: {cause}", RuntimeWarning, stacklevel=3)
    return MpiWorld(comm.Dup(), owned=True)


class _MpiReduction(Reduction):
    def __init__(self, MPI: Any, comm: Any, minima: Sequence[int], sums: Sequence[int]) -> None:
        self._test = MPI.Request.Testall
        self._minima, self._sums = np.array(minima, np.int64), np.array(sums, np.int64)
        self._requests = [
            comm.Iallreduce(MPI.IN_PLACE, self._minima, MPI.MIN),
            comm.Iallreduce(MPI.IN_PLACE, self._sums, MPI.SUM),
        ]

    def result(self) -> tuple[list[int], list[int]] | None:
        return (self._minima.tolist(), self._sums.tolist()) if self._test(self._requests) else None


class MpiWorld(World):
    def __init__(self, comm: Any, owned: bool, tag: int = _MAIN) -> None:
        super().__init__()
        self._MPI, self._comm, self._owned = _library(), comm, owned
        self.rank, self.size, self.library = comm.rank, comm.size, library_version()
        self._tag = tag
        self._sends: list[tuple[int, Any]] = []
        self._receives: list[Any] = []
        self._windows: list[Any] = []

    def send(self, message: Any, rank: int) -> None:
        if rank == self.rank:
            super().send(message, rank)
        else:
            start = self._comm.isend if self._tag == _MAIN else self._comm.issend
            self._sends.append((rank, start(message, rank, self._tag)))

    def receive(self) -> Any | None:
        if (own := super().receive()) is not None:
            return own
        self.all_sent()
        # A probe that finds nothing may be what lets the library notice the next message.
        while (found := self._comm.improbe(tag=self._tag) or self._comm.improbe(tag=self._tag)) is not None:
            self._receives.append(found.irecv())
        for position, request in enumerate(self._receives if self._tag == _UNORDERED else self._receives[:1]):
            arrived, message = request.test()
            if arrived:
                del self._receives[position]
                return message
        return None

    def all_sent(self) -> bool:
        self._sends = [(rank, request) for rank, request in self._sends if not request.Test()]
        return not self._sends

    def is_sending_to(self, rank: int) -> bool:
        return not self.all_sent() and any(rank == receiver for receiver, _ in self._sends)

    def is_receiving(self) -> bool:
        return bool(self._receives)

    def side_channel(self, keeps_order: bool = False) -> World:
        return MpiWorld(self._comm, owned=False, tag=_ORDERED if keeps_order else _UNORDERED)

    def reduce(self, minima: Sequence[int], sums: Sequence[int]) -> Reduction:
        return _MpiReduction(self._MPI, self._comm, minima, sums)

    def broadcast(self, value: Any, root: int = 0) -> Any:
        data = np.frombuffer(bytearray(pickle.dumps(value, protocol=5) if self.rank == root else b""), np.uint8)
        length = np.array([len(data)], np.int64)
        wait_until(self._comm.Ibcast(length, root).Test)
        if self.rank != root:
            data = np.empty(length[0], np.uint8)
        for start in range(0, len(data), _LARGEST_BROADCAST):
            wait_until(self._comm.Ibcast(data[start : start + _LARGEST_BROADCAST], root).Test)
        return value if self.rank == root else pickle.loads(data.data)

    def first_failure(self, failure: BaseException | None) -> BaseException | None:
        lowest = np.array([self.size if failure is None else self.rank], np.int64)
        wait_until(self._comm.Iallreduce(self._MPI.IN_PLACE, lowest, self._MPI.MIN).Test)
        if lowest[0] == self.size:
            return None
        sent = self.broadcast(None if failure is None else portable(failure), int(lowest[0]))
        return failure if self.rank == lowest[0] else sent

    def group(self, size: int) -> World:
        if size == 1:
            return World()
        if size == self.size:
            return MpiWorld(self._comm, owned=False)
        return MpiWorld(self._comm.Split(self.rank // size, self.rank), owned=True)

    def node(self) -> World:
        return MpiWorld(self._comm.Split_type(self._MPI.COMM_TYPE_SHARED, self.rank), owned=True)

    def leaders(self, node: World) -> World:
        if node.size == self.size:
            return World()
        comm = self._comm.Split(self._MPI.UNDEFINED if node.rank else 0, self.rank)
        return MpiWorld(comm, owned=True) if comm else World()

    def shared_bytes(self, size: int) -> Any:
        # A library may well grant more than there is, and the first rank to touch it would be killed.
        if not self.broadcast(_room_in_shared_memory() > 1.05 * size + _SHARED_BY_MPI):
            raise NotShared("a node has too little shared memory (/dev/shm)")
        try:
            own = size if self.rank == 0 else 0
            together(self, lambda: self._windows.append(self._MPI.Win.Allocate_shared(own, 1, comm=self._comm)))
            memory = together(self, lambda: self._windows[-1].Shared_query(0)[0])
        except (self._MPI.Exception, NotImplementedError, RunError) as error:
            raise NotShared(f"a node's MPI library gives no shared window ({describe(error).strip()})") from None
        self.publish_shared()
        return np.frombuffer(memory, np.uint8)

    def publish_shared(self) -> None:
        self.first_failure(None)  # all are here before any waits in MPI, which spins
        self._windows[-1].Fence()

    def close(self) -> None:
        if self._windows and self.first_failure(None) is None:  # as in publish_shared
            self._windows.pop().Free()
        if self._owned:
            self._comm.Free()

    def abort(self, failure: Exception) -> None:
        print(f"error: {failure}", file=sys.stderr, flush=True)
        self._comm.Abort(1)


def _room_in_shared_memory() -> float:
    try:
        status = os.statvfs("/dev/shm")
    except OSError:
        return 0 if sys.platform == "linux" else float("inf")
    return 0 if status.f_flag & os.ST_RDONLY else status.f_bavail * status.f_frsize


def portable(failure: BaseException) -> BaseException:
    """The failure, or its words if it would not survive being sent to another rank."""
    try:
        return pickle.loads(pickle.dumps(failure))
    except Exception:
        return RunError(describe(failure))
