"""Writing files so that a reader, or a crash, never meets half of one."""

import os
import unicodedata
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from qap_mpi.errors import InputError, describe

# A file's name may have 255 bytes, and a letter takes up to four. These leave room for what is added to them.
_LETTERS_IN_A_TEMPORARY_NAME = 56
_LETTERS_IN_A_SAFE_NAME = 60


def _temporary_prefix(path: Path) -> str:
    """Return how the names of a path's temporary files begin. The checksum tells apart long names that begin alike."""
    checksum = zlib.crc32(os.fsencode(path.name))
    return f".{path.name[:_LETTERS_IN_A_TEMPORARY_NAME]}.{checksum:08x}."


def temporary_beside(path: Path) -> Path:
    """Return a new name for a hidden file in the same folder, from which a rename to `path` is atomic."""
    return path.with_name(f"{_temporary_prefix(path)}{os.urandom(4).hex()}.tmp")


def remove_temporaries(path: Path) -> None:
    """Remove the temporary files of a process that was killed while it wrote `path`."""
    prefix = _temporary_prefix(path)
    with suppress(OSError):
        for name in os.listdir(path.parent):
            if name.startswith(prefix) and name.endswith(".tmp"):
                path.with_name(name).unlink()


def write_atomically(path: Path, data: bytes | memoryview, replace: bool = True, hurry: bool = False) -> None:
    """Write the data to a temporary file, and then give that the name.

    Without `replace`, it raises FileExistsError rather than take the name from another file.
    In a `hurry` it does not wait for the disk: the file then outlasts this process, but not a crash of the machine.
    """
    temporary = temporary_beside(path)
    try:
        with open(temporary, "xb") as file:
            file.write(data)
            file.flush()
            if not hurry:
                os.fsync(file.fileno())
        if replace:
            os.replace(temporary, path)
        else:
            _publish_as_new(temporary, path)
    finally:
        with suppress(OSError):
            temporary.unlink()


def _publish_as_new(temporary: Path, path: Path) -> None:
    """Give the file a name that no other has. A hard link does so in one step, and fails if the name is taken."""
    try:
        os.link(temporary, path)
    except FileExistsError:
        raise
    except OSError:
        # This file system has no hard links, so the name is claimed with an empty file first.
        path.touch(exist_ok=False)
        os.replace(temporary, path)


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn an error of the operating system into a message that names the file."""
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {describe(error)}") from None


def check_writable(path: Path, replace: bool, advice: str = "use --force to replace it") -> None:
    """Refuse a path that cannot or must not be written. It makes the folder, and tries a file in it."""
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
    if isinstance(data, str):
        data = data.encode()
    check_writable(path, replace)
    with writing(path):
        write_atomically(path, data, replace)


def safe_name(text: str, other_scripts: bool = False) -> str:
    """Return the text as a part of a file name that needs no quoting. With `other_scripts`, it need not be ASCII."""
    if other_scripts:
        text = unicodedata.normalize("NFC", text)
    letters = []
    for letter in text[:_LETTERS_IN_A_SAFE_NAME]:
        if _is_safe(letter, other_scripts):
            letters.append(letter)
        else:
            letters.append("_")
    return "".join(letters).strip("_") or "instance"


def _is_safe(letter: str, other_scripts: bool) -> bool:
    if letter.isascii():
        return letter.isalnum()
    return other_scripts and letter.isprintable()
