"""Gossip: how cooperating ranks pass on what they have found, without ever waiting for each other."""

from itertools import cycle

from qap_mpi import _kernel
from qap_mpi.parallel.world import World

# About 10 ms, since a rank does about 2e9 units of work in a second.
WORK_BETWEEN_MEETINGS = 20_000_000


def partners(rank: int, ranks: int) -> list[int]:
    """Return the ranks 1, 2, 4, ... places after this one.

    Any distance is a sum of such steps, so a finding reaches every rank in as many hops as a rank has partners.
    """
    count = (ranks - 1).bit_length()
    return [(rank + 2**power) % ranks for power in range(count)]


class Gossip:
    """One rank's exchange of findings with its partners, in one trial.

    The findings are whatever the search method's `tell` returns, and they go to the `hear` of the partner's method.
    """

    def __init__(self, channel: World, trial: int) -> None:
        self._channel = channel
        self._trial = trial
        self._partners = cycle(partners(channel.rank, channel.size))
        self._next_meeting = 0

    def meet(self, method: _kernel.Loop) -> None:
        """If a meeting is due, tell the next partner this rank's findings, and hear those that have arrived."""
        work = method.monitor.work
        if work < self._next_meeting:
            return
        self._next_meeting = work + WORK_BETWEEN_MEETINGS
        self._tell(method, next(self._partners))
        self._hear(method)

    def _tell(self, method: _kernel.Loop, partner: int) -> None:
        # A partner that has not taken the last message is passed over, so that nothing piles up before a slow rank.
        if self._channel.is_sending_to(partner):
            return
        findings = method.tell()
        if findings is not None:
            self._channel.send((self._trial, findings), partner)

    def _hear(self, method: _kernel.Loop) -> None:
        while (message := self._channel.receive()) is not None:
            # The channel may still hold messages of an earlier trial, or of a team that this rank has left.
            if message[0] == self._trial:
                method.hear(message[1])
