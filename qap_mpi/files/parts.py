"""Files with named parts, such as the sheets of a workbook. A part is read only when it is wanted."""

import zipfile
from collections.abc import Callable
from typing import TypeAlias

from qap_mpi.errors import InputError
from qap_mpi.files.cells import Sheet
from qap_mpi.files.forms import table_from_sheet
from qap_mpi.files.source import LARGEST_BYTES, Reading
from qap_mpi.model.geometry import from_coordinates
from qap_mpi.model.labelled import Table, aligned, stack_advice
from qap_mpi.model.matrices import in_full
from qap_mpi.model.sparse import Sparse

Parts: TypeAlias = dict[str, Callable[[], Table | Sheet]]


def check_archive(archive: zipfile.ZipFile, source: str) -> None:
    """zipfile unpacks no more than a member's stated size."""
    if (size := sum(member.file_size for member in archive.infolist())) > LARGEST_BYTES:
        raise InputError(f"{source}: unpacks to {size >> 20} MB, past the limit of {LARGEST_BYTES >> 20} MB")


def table_from_part(part: Table | Sheet, source: str, role: str, reading: Reading) -> Table:
    if isinstance(part, Sheet):
        return table_from_sheet(part, role, reading)
    values = part.values
    if isinstance(values, Sparse) and role in ("flow", "distance"):
        return aligned(part, role == "flow", source, reading.notes)
    values = in_full(values, source)
    if values.ndim == 3 and role == "flow" and reading.objective is not None:
        values = values[reading.chosen_objective(len(values), source)]
    if values.ndim == 3:
        raise InputError(f"{source}: {stack_advice(values.shape)}")
    if values.dtype.kind not in "biuf" or not values.size:
        raise InputError(f"{source}: must be a matrix of real numbers, but is {values.dtype} with shape {values.shape}")
    if role == "coordinates":
        if values.shape[1] not in (2, 3):
            raise InputError(f"{source}: has {values.shape[1]} columns; coordinates need two or three")
        return from_coordinates(values, part.rows, reading.metric, source)
    part = part._replace(values=values)
    return part if role == "linear" else aligned(part, role == "flow", source, reading.notes)
