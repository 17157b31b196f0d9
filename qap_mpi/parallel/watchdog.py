"""The watch for ranks that have been cut off, which the launcher may never notice."""

# Past the time limit, ranks that stay silent so long are given up. A step on a huge problem takes seconds too.
_GRACE_SECONDS = 15.0
_GRACE_SECONDS_FOR_A_FACILITY = 1e-4
# A longer gap between two looks means that this rank was not running, as in a job that was suspended.
_LONGEST_STEP_SECONDS = 0.1


class Watchdog:
    """The count of how long a run of a problem of size `n` has gone on since it was to end."""

    def __init__(self, n: int) -> None:
        self.overdue_seconds = 0.0
        self._grace_seconds = _GRACE_SECONDS + _GRACE_SECONDS_FOR_A_FACILITY * n
        self._last_look = 0.0

    @property
    def has_given_up(self) -> bool:
        return self.overdue_seconds > self._grace_seconds

    def look(self, now: float, is_overdue: bool) -> None:
        """Add the time since the last look, or start again from 0 if the run is not overdue."""
        step = min(now - self._last_look, _LONGEST_STEP_SECONDS)
        self._last_look = now
        if is_overdue:
            self.overdue_seconds += step
        else:
            self.overdue_seconds = 0.0
