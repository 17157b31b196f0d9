"""Files with named parts, such as the sheets of a workbook. A part is decoded only when it is wanted."""

import io
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple, TypeAlias

from qap_mpi.errors import InputError, describe
from qap_mpi.io.formats.text import LARGEST_BYTES
from qap_mpi.io.options import Reading
from qap_mpi.io.sheet import Sheet
from qap_mpi.io.table import Table

_MEGABYTE = 2**20


class Part(NamedTuple):
    """One table of a file, as a function that decodes it."""

    decode: Callable[[Reading], Sheet | Table]
    is_shown: bool = True  # a hidden sheet, or a variable that is no matrix, is taken only if an option names it
    is_sheet: bool = False
    is_array: bool = False


Parts: TypeAlias = dict[str, Part]


def checked_archive(data: bytes, source: str) -> zipfile.ZipFile:
    """Open a zip archive, and refuse one that unpacks to more than the limit.

    The stated sizes can be trusted, since zipfile unpacks no more than a member's stated size.
    """
    archive = zipfile.ZipFile(io.BytesIO(data))
    size = sum(member.file_size for member in archive.infolist())
    if size > LARGEST_BYTES:
        limit = LARGEST_BYTES // _MEGABYTE
        raise InputError(f"{source}: unpacks to {size // _MEGABYTE} MB, past the limit of {limit} MB")
    return archive


@contextmanager
def read_as(kind: str, source: object) -> Iterator[None]:
    """Turn a failure of another library's reader into a refusal. Damage shows as almost any exception."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which play no part
            yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{source}: cannot be read as {kind}: {describe(error)}") from None
