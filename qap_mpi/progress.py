"""Progress as text: one live line on a terminal, or lines that grow sparser in a log."""

import shutil
import sys
from contextlib import suppress

from qap_mpi.model.matrices.basics import Cost
from qap_mpi.parallel.progress import Progress
from qap_mpi.text import cost_text, duration

# A short run logs nothing. After that each gap is as long as the run so far, within these limits.
_FIRST_LOG_SECONDS = 2.0
_SHORTEST_LOG_GAP = 1.0
_LONGEST_LOG_GAP = 600.0

_CLEAR_REST_OF_LINE = "\x1b[K"


class ProgressPrinter:
    """A callback that writes the progress to standard error. If it is `live`, it keeps rewriting one line.

    The bound is shown once a proof has searched a node, or from the start with `shows_bound`.
    """

    def __init__(self, live: bool, first_line_at: float = _FIRST_LOG_SECONDS, shows_bound: bool = False) -> None:
        self._shows_bound = shows_bound
        self._is_live = live
        self._next_line = first_line_at
        self._is_line_shown = False

    def __call__(self, progress: Progress) -> None:
        if progress.cost is None:
            return
        if self._is_live:
            # A line that reached the last column would wrap, and could no longer be rewritten.
            width = shutil.get_terminal_size().columns - 1
            _write(f"\r{_line(progress, progress.cost, self._shows_bound)[:width]}{_CLEAR_REST_OF_LINE}")
            self._is_line_shown = True
        elif progress.seconds >= self._next_line:
            gap = min(max(progress.seconds, _SHORTEST_LOG_GAP), _LONGEST_LOG_GAP)
            self._next_line = progress.seconds + gap
            _write(_line(progress, progress.cost, self._shows_bound) + "\n")

    def clear(self) -> None:
        """Remove the live line, so that other text can be printed."""
        if self._is_line_shown:
            _write(f"\r{_CLEAR_REST_OF_LINE}")
            self._is_line_shown = False


def _write(text: str) -> None:
    with suppress(OSError):  # a full log or a closed terminal is no reason to stop searching
        sys.stderr.write(text)
        sys.stderr.flush()


def _line(progress: Progress, cost: Cost, shows_bound: bool) -> str:
    parts = [duration(progress.seconds), f"best {cost_text(cost)}"]
    if progress.gap is not None:
        parts.append(f"gap {progress.gap:.3f}%")
    if progress.proof_seconds_left is None:
        parts.append(_rate_text(progress))
    if (shows_bound or progress.nodes) and progress.bound is not None:
        parts.append(f"bound {cost_text(progress.bound)}")
    if progress.nodes:
        parts.append(f"{progress.nodes:,} nodes")
    if progress.proof_seconds_left is not None:
        parts.append(f"about {progress.share_proven:.0%} proven, {duration(progress.proof_seconds_left)} to go")
    if progress.trials > 1:
        parts.append(f"{progress.trials_finished}/{progress.trials} trials")
    if progress.seconds_left is not None:
        parts.append(f"{duration(progress.seconds_left)} left")
    return "  ".join(parts)


def _rate_text(progress: Progress) -> str:
    rate = progress.iterations / max(progress.seconds, 1e-9)
    if rate >= 10:
        return f"{rate:,.0f} it/s"
    return f"{rate:.2f} it/s"
