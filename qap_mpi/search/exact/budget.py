"""The work that a proof can still be given. It is in the monitor's units, about 2e9 to a second."""

from qap_mpi import _kernel
from qap_mpi.search.settings import Settings

# For each rank, where the user has given no time: about ten seconds.
_WORK_WORTH_WAITING = 2e10
# The rate starts out as these two, and soon forgets them.
_PRIOR_WORK = 1e7
_PRIOR_SECONDS = 0.005

WORK_IN_A_SECOND = 2e9


class Budget:
    """The conversion of a trial's remaining time into work, at the rate that this rank has had so far."""

    def __init__(self, settings: Settings, monitor: _kernel.Monitor, ranks: int) -> None:
        self._settings = settings
        self._monitor = monitor
        self._ranks = ranks
        self._began = monitor.seconds
        self.seconds_before_resuming = 0.0
        self.idle_seconds = 0.0  # spent waiting for nodes, or loading libraries

    def work_in_a_second(self) -> float:
        """Return the rate of one rank."""
        busy_seconds = self._monitor.seconds - self._began - self.idle_seconds
        return (self._monitor.work + _PRIOR_WORK) / (busy_seconds + _PRIOR_SECONDS)

    def of_whole_trial(self) -> float:
        """Return the work that one rank does in all of the trial's time."""
        return self._monitor.time_limit * self.work_in_a_second()

    def for_sampling(self) -> float:
        """Return the work that the samples are to measure the tree against."""
        if self._settings.is_counted:
            return _WORK_WORTH_WAITING
        # The samples of a resumed trial have already had their share of the time before.
        return self.for_proving() + self._ranks * self.seconds_before_resuming * self.work_in_a_second()

    def for_proving(self) -> float:
        """Return the work that all ranks together can still do."""
        if self._settings.is_counted:
            # Such a run must not depend on the clock, and ends whenever its count does.
            return 0.0
        work = (self._monitor.time_limit - self._monitor.seconds) * self.work_in_a_second()
        if not self._settings.prove and not self._settings.has_budget:
            work = min(work, _WORK_WORTH_WAITING)
        return self._ranks * work
