"""One run at a time for each result file, by a lock on a file beside it. The system frees it if the run is killed."""

import fcntl
import hashlib
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from qap_mpi.errors import InputError
from qap_mpi.io.writers.atomic import remove_temporaries

# Outlasts another process's look at the lock, and a run that is just ending.
_PATIENCE_SECONDS = 1.0


class Busy(InputError):
    """Another run is writing the file."""


def lock_beside(path: Path) -> Path:
    real = Path(os.path.realpath(path))
    name = os.fsencode(real.name)
    return real.with_name(f".{real.name if len(name) < 240 else hashlib.sha256(name).hexdigest()}.lock")


@contextmanager
def claimed(path: Path) -> Iterator[None]:
    """Claims nothing where the file system has no locks."""
    lock, descriptor, deadline = lock_beside(path), None, time.monotonic() + _PATIENCE_SECONDS
    was_held = os.path.lexists(lock)
    while descriptor is None:
        try:
            lock.parent.mkdir(parents=True, exist_ok=True)
            descriptor = _locked(lock, os.O_RDWR | os.O_CREAT, fcntl.LOCK_EX)
        except BlockingIOError:
            if time.monotonic() > deadline:
                raise Busy(f"{path}: another run is writing it") from None
            time.sleep(0.05)
        except OSError:
            break
    if was_held and descriptor is not None:
        remove_temporaries(Path(os.path.realpath(path)))
    try:
        yield
    finally:
        with suppress(OSError):
            lock.unlink()
        if descriptor is not None:
            os.close(descriptor)


def is_abandoned(path: Path) -> bool:
    """Whether no run holds the file; False where that cannot be told."""
    try:
        if (descriptor := _locked(lock_beside(path), os.O_RDONLY, fcntl.LOCK_SH)) is not None:
            os.close(descriptor)
    except OSError as error:
        return isinstance(error, FileNotFoundError)
    return True


def _locked(lock: Path, flags: int, kind: int) -> int | None:
    """None if its last holder has removed it meanwhile."""
    descriptor = os.open(lock, flags, 0o666)
    try:
        fcntl.flock(descriptor, kind | fcntl.LOCK_NB)
        with suppress(FileNotFoundError):
            if os.path.samestat(os.fstat(descriptor), lock.stat()):
                return os.dup(descriptor)
        return None
    finally:
        os.close(descriptor)
