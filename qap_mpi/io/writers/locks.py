"""One run at a time for each result file, by a lock on a file beside it. The system frees it if the run is killed."""

import errno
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
_PAUSE_SECONDS = 0.05
# A lock holds nothing, and every user of the folder must be able to take it. NFS locks only what is open for writing.
_PERMISSIONS = 0o666
_LONGEST_NAME_BYTES = 240  # file systems allow 255


class Busy(InputError):
    """Another run is writing the file."""


def lock_beside(path: Path) -> Path:
    """Return the path of a file's lock, which is the same through any symbolic link."""
    real = Path(os.path.realpath(path))
    name = real.name
    if len(os.fsencode(name)) >= _LONGEST_NAME_BYTES:
        name = hashlib.sha256(os.fsencode(name)).hexdigest()
    return real.with_name(f".{name}.lock")


@contextmanager
def claimed(path: Path) -> Iterator[None]:
    """Hold the file's lock for the time of the block, or raise `Busy`. Where there are no locks, claim nothing."""
    lock = lock_beside(path)
    was_left_behind = os.path.lexists(lock)
    descriptor = _wait_for_lock(lock, path)
    try:
        if was_left_behind and descriptor is not None:
            remove_temporaries(Path(os.path.realpath(path)))
        yield
    finally:
        with suppress(OSError):
            lock.unlink()
        if descriptor is not None:
            os.close(descriptor)


def _wait_for_lock(lock: Path, path: Path) -> int | None:
    """Return the descriptor that holds the lock, or None if no lock can be had there by anyone."""
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while True:
        try:
            lock.parent.mkdir(parents=True, exist_ok=True)
            descriptor = _locked(_open_or_create(lock), lock, fcntl.LOCK_EX)
            if descriptor is not None:
                return descriptor
        except BlockingIOError:
            refusal = Busy(f"{path}: another run is writing it")
        except OSError as error:
            if error.errno not in (errno.EACCES, errno.EBADF) or not os.path.lexists(lock):
                return None
            refusal = Busy(f"{path}: another user's run has locked it; if that has ended, remove {lock}")
        else:
            continue
        if time.monotonic() > deadline:
            raise refusal
        time.sleep(_PAUSE_SECONDS)


def _open_or_create(lock: Path) -> int:
    while True:
        with suppress(FileExistsError):
            descriptor = os.open(lock, os.O_RDWR | os.O_CREAT | os.O_EXCL, _PERMISSIONS)
            with suppress(OSError):
                os.fchmod(descriptor, _PERMISSIONS)  # whatever the umask
            return descriptor
        with suppress(FileNotFoundError):  # its holder has removed it meanwhile
            try:
                return os.open(lock, os.O_RDWR | os.O_NOFOLLOW)
            except PermissionError:
                return os.open(lock, os.O_RDONLY | os.O_NOFOLLOW)


def is_abandoned(path: Path) -> bool:
    """Return whether no run holds the file. False where that cannot be told."""
    lock = lock_beside(path)
    try:
        descriptor = _locked(os.open(lock, os.O_RDONLY), lock, fcntl.LOCK_SH)
    except OSError as error:
        return isinstance(error, FileNotFoundError)
    if descriptor is not None:
        os.close(descriptor)
    return True


def _locked(descriptor: int, lock: Path, kind: int) -> int | None:
    """Lock the open file, and return a descriptor that holds it. None if its last holder has removed it meanwhile."""
    try:
        fcntl.flock(descriptor, kind | fcntl.LOCK_NB)
        with suppress(FileNotFoundError):
            if os.path.samestat(os.fstat(descriptor), lock.stat()):
                return os.dup(descriptor)
        return None
    finally:
        os.close(descriptor)
