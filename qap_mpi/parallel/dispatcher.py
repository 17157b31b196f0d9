"""The handing out of trials to groups of ranks."""

import math
from collections import Counter, deque

from qap_mpi.parallel.ledger import Ledger
from qap_mpi.parallel.messages import Work
from qap_mpi.parallel.world import World

# A lone rank gets several trials at once, so that it seldom waits for rank 0. Such a batch is at most a part of the
# rank's fair share of what is left, so that the last ones are single trials and the ranks finish together.
_LARGEST_BATCH = 16
_BATCHES_IN_A_SHARE = 8


class Dispatcher:
    """The queue of trials. A group is a run of consecutive ranks, and gets new trials when it has finished its own."""

    def __init__(self, world: World, ledger: Ledger) -> None:
        self.group_count = world.size // ledger.ranks_per_trial
        self.has_dismissed_all = False
        self._world = world
        self._ledger = ledger
        self._group_size = ledger.ranks_per_trial
        self._waiting = deque(ledger.remaining())
        self._unfinished = [0] * self.group_count  # the trials that each group has
        self._ranks_done: Counter[int] = Counter()  # in each trial under way
        self._due = [0.0] * self.group_count
        self.latest_due = 0.0  # when every group should have finished what it has, by the time limit

    def start(self, now: float) -> None:
        """Give each group its first trials."""
        for group in range(self.group_count):
            self._hand_out(group, now)

    def cancel_waiting(self) -> None:
        """Hand out no further trials."""
        self._waiting.clear()

    def note_end(self, rank: int, trial: int, now: float) -> bool:
        """Record that a rank is done with a trial, and return whether all its ranks now are."""
        self._ranks_done[trial] += 1
        if self._ranks_done[trial] < self._group_size:
            return False
        del self._ranks_done[trial]
        group = rank // self._group_size
        self._unfinished[group] -= 1
        if self._unfinished[group] == 0:
            self._hand_out(group, now)
        return True

    def _hand_out(self, group: int, now: float) -> None:
        trials = [self._waiting.popleft() for _ in range(self._batch_size())]
        self._unfinished[group] = len(trials)
        if not trials:
            self._due[group] = now
            self.latest_due = max(self._due)
            self._dismiss_if_all_are_idle()
            return

        self._due[group] = now + len(trials) * (self._ledger.plan.settings.time or math.inf)
        self.latest_due = max(self.latest_due, self._due[group])
        orders_by_trial = [self._ledger.orders(trial) for trial in trials]
        for rank in range(self._group_size):
            orders = [orders[rank] for orders in orders_by_trial]
            self._world.send(Work(orders), group * self._group_size + rank)

    def _batch_size(self) -> int:
        if not self._waiting:
            return 0
        if self._group_size > 1:
            return 1
        part_of_share = len(self._waiting) // (_BATCHES_IN_A_SHARE * self.group_count)
        return min(max(part_of_share, 1), _LARGEST_BATCH)

    def _dismiss_if_all_are_idle(self) -> None:
        if not any(self._unfinished) and not self.has_dismissed_all:
            self.has_dismissed_all = True
            for rank in range(self._world.size):
                self._world.send(Work([]), rank)
