"""Turns signals into a flag that the search looks at, so that it stops where it can save its work."""

import os
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

_STOP_FILE_SECONDS = 0.25


class Interrupted(KeyboardInterrupt):
    def __init__(self, signal_number: int) -> None:
        super().__init__(signal_number)
        self.signal_number = signal_number

    def __str__(self) -> str:
        return f"interrupted by {signal.Signals(self.signal_number).name}"


class StoppedByFile(Interrupted):
    def __str__(self) -> str:
        return "interrupted by the stop file"


class Interrupts:
    def __init__(self) -> None:
        self.stop_file: str | None = None  # counts as SIGUSR1 once it exists: not every launcher passes signals on
        self._received: Interrupted | None = None
        self._immediate = False
        self._next_look = 0.0

    @property
    def received(self) -> Interrupted | None:
        if self.stop_file is not None and self._received is None and time.monotonic() >= self._next_look:
            self._next_look = time.monotonic() + _STOP_FILE_SECONDS
            if os.path.exists(self.stop_file):
                self._received = StoppedByFile(signal.SIGUSR1)
        return self._received

    def install(self) -> None:
        """For the rest of the process."""
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGUSR1):
            signal.signal(number, self._handle)

    @contextmanager
    def catching_ctrl_c(self) -> Iterator[None]:
        """Unless the caller has its own handler, or this is not the thread that gets signals."""
        ours = threading.current_thread() is threading.main_thread()
        ours = ours and signal.getsignal(signal.SIGINT) is signal.default_int_handler
        if ours:
            signal.signal(signal.SIGINT, self._handle)
        try:
            yield
        finally:
            if ours:
                signal.signal(signal.SIGINT, signal.default_int_handler)

    @contextmanager
    def immediately(self) -> Iterator[None]:
        """Raise on a signal instead: for slow steps that have nothing to save."""
        self._immediate = True
        try:
            yield
        finally:
            self._immediate = False

    def _handle(self, number: int, frame: FrameType | None) -> None:
        self._received = self._received or Interrupted(number)
        if self._immediate:
            self._immediate = False
            raise self._received
