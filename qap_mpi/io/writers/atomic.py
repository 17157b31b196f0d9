"""Writing files so that a reader, or a crash, never meets half of one."""

import os
import unicodedata
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from qap_mpi.errors import InputError, describe


def _temporary_prefix(path: Path) -> str:
    """The checksum tells apart long names that begin alike."""
    return f".{path.name[:56]}.{zlib.crc32(os.fsencode(path.name)):08x}."


def temporary_beside(path: Path) -> Path:
    return path.with_name(f"{_temporary_prefix(path)}{os.urandom(4).hex()}.tmp")


def remove_temporaries(path: Path) -> None:
    """Those of a process that was killed while it wrote `path`."""
    prefix = _temporary_prefix(path)
    with suppress(OSError):
        for name in os.listdir(path.parent):
            if name.startswith(prefix) and name.endswith(".tmp"):
                path.with_name(name).unlink()


def write_atomically(path: Path, data: bytes | memoryview, replace: bool = True, hurry: bool = False) -> None:
    """Without `replace`, raises FileExistsError rather than take the name from another file.

    In a `hurry` it does not wait for the disk: the file then outlasts this process, but not a crash of the machine.
    """
    temporary = temporary_beside(path)
    try:
        with open(temporary, "xb") as file:
            file.write(data)
            file.flush()
            if not hurry:
                os.fsync(file.fileno())
        if not replace:
            try:
                os.link(temporary, path)
                return
            except FileExistsError:
                raise
            except OSError:  # a file system without hard links
                path.touch(exist_ok=False)
        os.replace(temporary, path)
    finally:
        with suppress(OSError):
            temporary.unlink()


@contextmanager
def writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {describe(error)}") from None


def check_writable(path: Path, replace: bool, advice: str = "use --force to replace it") -> None:
    """Makes the folder, and tries a file in it."""
    with writing(path):
        if path.is_dir():
            raise InputError(f"{path}: is a folder; give the name of a file")
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: is not a regular file")
        if os.path.lexists(path) and not replace:
            raise InputError(f"{path}: already exists; {advice}")
        path.parent.mkdir(parents=True, exist_ok=True)
        probe = temporary_beside(path)
        try:
            probe.write_bytes(b"\0")
        finally:
            with suppress(OSError):
                probe.unlink()


def save(path: str | os.PathLike[str], data: str | bytes, replace: bool) -> None:
    """Write a file that a user asked for."""
    path = Path(path)
    check_writable(path, replace)
    with writing(path):
        write_atomically(path, data.encode() if isinstance(data, str) else data, replace)


def safe_name(text: str, other_scripts: bool = False) -> str:
    """A part of a file name that needs no quoting anywhere."""

    def is_kept(letter: str) -> bool:
        return letter.isalnum() if letter.isascii() else other_scripts and letter.isprintable()

    letters = unicodedata.normalize("NFC", text) if other_scripts else text
    return "".join(letter if is_kept(letter) else "_" for letter in letters)[:60].strip("_") or "instance"
