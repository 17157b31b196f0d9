"""A file's bytes and text, however it was compressed or encoded."""

import codecs
import gzip
import io
import re
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any

from qap_mpi.errors import InputError, describe
from qap_mpi.io.options import Reading
from qap_mpi.text import in_plain_characters

HDF5_SIGNATURE = b"\x89HDF"
HEAD_BYTES = 1 << 20
# Room for a number with all its digits and padding, in any encoding.
BYTES_PER_NUMBER = 128
# Of a file whose first lines do not give its size, unpacked.
LARGEST_BYTES = 256 << 20

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def optional(module: str, source: str) -> Any:
    try:
        return import_module(module)
    except ImportError:
        package = module.partition(".")[0]
        raise InputError(f"{source}: reading it needs {package}; run `pip install {package}`") from None


def read_head(path: Path) -> bytes:
    with _opened(path) as file:
        return file.read(HEAD_BYTES)


def read_whole(path: Path) -> bytes:
    return read_bytes(path, lambda _: LARGEST_BYTES, "the limit for a file of this kind")


def read_bytes(
    path: Path, limit_from_head: Callable[[bytes], int], why: str = "far more than its first lines call for"
) -> bytes:
    """The content, unpacked if it is gzip. The limit, asked for only if the file is long, keeps memory bounded."""
    with _opened(path) as file:
        blocks = [file.read(HEAD_BYTES)]
        limit = limit_from_head(blocks[0]) if len(blocks[0]) == HEAD_BYTES else HEAD_BYTES
        while block := file.read(HEAD_BYTES):
            blocks.append(block)
            if (len(blocks) - 1) * HEAD_BYTES > limit:
                raise InputError(f"{path}: holds over {limit >> 20} MB, {why}")
        return b"".join(blocks)


@contextmanager
def _opened(path: Path) -> Iterator[io.BufferedIOBase]:
    try:
        with open(path, "rb") as raw:
            yield gzip.GzipFile(fileobj=raw) if raw.peek(2)[:2] == b"\x1f\x8b" else raw
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise InputError(f"{path}: the gzip data is truncated or damaged") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {describe(error)}") from None


def decode(data: bytes, source: str, reading: Reading, complete: bool = True) -> str:
    """Text with plain line ends, spaces and minus signs."""
    encoding = reading.encoding or _encoding(data)
    try:
        text = codecs.getincrementaldecoder(encoding)().decode(data, final=complete)
    except UnicodeError as error:
        if encoding != "utf-8" or reading.encoding:
            raise InputError(f"{source}: byte {getattr(error, 'start', 0)}: not valid {encoding} text") from None
        text = data.decode("cp1252", errors="replace")
        if complete:
            reading.note(f"{source}: is not UTF-8, so it was read as Windows-1252; --encoding names another")
    if "\0" in text:
        raise InputError(f"{source}: is not a text file")
    if "\r" in text:
        text = re.sub("\r*\n|\r", "\n", text)
    return in_plain_characters(text).rstrip("\x1a")


def _encoding(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    sample = data[:400]
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) / 4 and min(even, odd) < len(sample) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8"
