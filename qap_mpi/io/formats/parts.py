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


class Part(NamedTuple):
    decode: Callable[[Reading], Sheet | Table]
    is_shown: bool = True  # a hidden sheet, or a variable that is no matrix, is taken only if an option names it
    is_sheet: bool = False
    is_array: bool = False


Parts: TypeAlias = dict[str, Part]


def checked_archive(data: bytes, source: str) -> zipfile.ZipFile:
    """zipfile unpacks no more than a member's stated size."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    if (size := sum(member.file_size for member in archive.infolist())) > LARGEST_BYTES:
        raise InputError(f"{source}: unpacks to {size >> 20} MB, past the limit of {LARGEST_BYTES >> 20} MB")
    return archive


@contextmanager
def read_as(kind: str, source: object) -> Iterator[None]:
    """Around another library's reader, in which damage shows as almost any exception."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which play no part
            yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{source}: cannot be read as {kind}: {describe(error)}") from None
