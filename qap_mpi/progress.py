"""Progress as text: one live line on a terminal, or lines that grow sparser in a log."""

import shutil
import sys

from qap_mpi.parallel.progress import Progress
from qap_mpi.text import cost_text, duration

_FIRST_LOG_SECONDS = 2.0
_LONGEST_LOG_GAP = 600.0


class ProgressPrinter:
    def __init__(self, live: bool, first_line_at: float = _FIRST_LOG_SECONDS) -> None:
        self._live = live
        self._next_line = first_line_at
        self._shown = False

    def __call__(self, progress: Progress) -> None:
        if progress.cost is None:
            return
        if self._live:
            self._write("\r" + describe_progress(progress)[: shutil.get_terminal_size().columns - 1] + "\x1b[K")
            self._shown = True
        elif progress.seconds >= self._next_line:
            self._next_line = progress.seconds + min(max(progress.seconds, 1), _LONGEST_LOG_GAP)
            self._write(describe_progress(progress) + "\n")

    def clear(self) -> None:
        if self._shown:
            self._write("\r\x1b[K")
            self._shown = False

    @staticmethod
    def _write(text: str) -> None:
        try:
            sys.stderr.write(text)
            sys.stderr.flush()
        except OSError:
            pass  # a full log or a closed terminal is no reason to stop searching


def describe_progress(progress: Progress) -> str:
    parts = [duration(progress.seconds), f"best {cost_text(progress.cost or 0)}"]
    if progress.gap is not None:
        parts.append(f"gap {progress.gap:.3f}%")
    rate = progress.iterations / max(progress.seconds, 1e-9)
    if progress.proof_seconds_left is None:
        parts.append(f"{rate:,.{0 if rate >= 10 else 2}f} it/s")
    if progress.nodes:
        parts += [f"bound {cost_text(progress.bound or 0)}", f"{progress.nodes:,} nodes"]
    if progress.proof_seconds_left is not None:
        parts.append(f"about {progress.share_proven:.0%} proven, {duration(progress.proof_seconds_left)} to go")
    if progress.trials > 1:
        parts.append(f"{progress.trials_finished}/{progress.trials} trials")
    if progress.seconds_left is not None:
        parts.append(f"{duration(progress.seconds_left)} left")
    return "  ".join(parts)
