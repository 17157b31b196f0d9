"""NumPy's .npy and .npz files, and MATLAB's .mat. Sizes are checked from the headers, and nothing is unpickled."""

import io
import math
import zipfile
from collections.abc import Iterator
from functools import partial
from typing import IO, Any

import numpy as np

from qap_mpi.errors import InputError
from qap_mpi.io.formats.parts import Part, Parts, checked_archive, read_as
from qap_mpi.io.formats.text import optional
from qap_mpi.io.options import Reading
from qap_mpi.io.table import Links, Table
from qap_mpi.matrices.basics import MAX_SIZE, check_size, check_sparse_size, stack_advice

_MATLAB_NUMBERS = ("double", "single", "logical", "sparse", "int", "uint")


def from_sparse(matrix: Any, source: str) -> Table:
    if len(matrix.shape) != 2:
        raise InputError(f"{source} must be a matrix, but has shape {matrix.shape}")
    check_sparse_size(max(matrix.shape), source)
    if hasattr(matrix, "check_format"):
        matrix.check_format()  # an index out of range would otherwise be written to
    entries = matrix.tocoo()
    kept = entries.data if entries.data.dtype == bool else slice(None)
    weights = None if entries.data.dtype == bool else entries.data
    links = Links(matrix.shape, entries.row[kept], entries.col[kept], weights, "matrix", "directed")
    return Table(links, form="sparse matrix")


def _check_shape(shape: tuple[int, ...], place: str) -> None:
    if len(shape) == 3 and math.prod(shape) > MAX_SIZE**2:
        raise InputError(f"{place}: {stack_advice(shape)}")
    # A narrow one may hold coordinates.
    (check_sparse_size if len(shape) == 2 and min(shape) <= 3 else check_size)(max(shape[-2:]), place)


def _read_array(file: IO[bytes], place: str) -> Table:
    version = np.lib.format.read_magic(file)
    read_header = np.lib.format.read_array_header_1_0 if version == (1, 0) else np.lib.format.read_array_header_2_0
    shape, _, dtype = read_header(file)
    if len(shape) not in (2, 3) or dtype.kind not in "biuf":
        raise InputError(f"{place}: must be a matrix of real numbers, but is {dtype} with shape {shape}")
    _check_shape(shape, place)
    file.seek(0, io.SEEK_SET)
    return Table(np.lib.format.read_array(file, allow_pickle=False))


def numpy_parts(data: bytes, source: str) -> Parts:
    def read(member: str, _: Reading) -> Table:
        with read_as("NumPy data", source), archive.open(member) as array:
            return _read_array(array, f"{source}: {member}")

    with read_as("NumPy data", source):
        if not data.startswith(b"PK"):
            table = _read_array(io.BytesIO(data), source)
        elif {"format.npy", "shape.npy", "data.npy"} <= set((archive := zipfile.ZipFile(io.BytesIO(data))).namelist()):
            checked_archive(data, source)
            table = from_sparse(optional("scipy.sparse", source).load_npz(io.BytesIO(data)), source)
        else:
            return {name.removesuffix(".npy"): Part(partial(read, name), is_array=True) for name in archive.namelist()}
    return {"": Part(lambda _: table)}


def _is_a_matrix(shape: tuple[int, ...], kind: str) -> bool:
    return kind.startswith(_MATLAB_NUMBERS) and len(shape) in (2, 3) and min(shape) > 1


def mat_parts(data: bytes, source: str) -> Parts:
    matlab = optional("scipy.io.matlab", source)

    def read(name: str, shape: tuple[int, ...], kind: str, _: Reading) -> Table:
        # A sparse matrix of truth values is listed as logical.
        if kind in ("sparse", "logical"):
            check_sparse_size(max(shape), source)
        else:
            _check_shape(shape[::-1], f"{source}: {name}")
        with read_as("MATLAB data", source):
            values = matlab.loadmat(io.BytesIO(data), variable_names=[name])[name]
            if hasattr(values, "toarray"):
                return from_sparse(values.astype(bool) if kind == "logical" else values, f"{source}: {name}")
        return Table(np.moveaxis(values, 2, 0) if values.ndim == 3 else values)  # MATLAB stacks along the last index

    def variables() -> Iterator[tuple[str, tuple[int, ...], str]]:
        if version == 0:
            yield from matlab.whosmat(io.BytesIO(data))
        # One at a time, since SciPy cannot list a file that has an object in it.
        module = matlab if hasattr(matlab, "varmats_from_mat") else matlab._mio5  # public from SciPy 1.15
        for name, file in module.varmats_from_mat(io.BytesIO(data)) if version else ():
            try:
                yield from matlab.whosmat(file)
            except TypeError:
                yield "an object" if name in ("", "None") else name, (1, 1), "object"

    with read_as("MATLAB data", source):
        if (version := matlab.matfile_version(io.BytesIO(data))[0]) == 2:
            raise InputError(f"{source}: is of MATLAB's version 7.3; save it with the option -v7")
        listed = [variable for variable in variables() if not variable[0].startswith("__")]
        return {each[0]: Part(partial(read, *each), _is_a_matrix(*each[1:]), is_array=True) for each in listed}
