"""NumPy's .npy and .npz files, and MATLAB's .mat. Sizes are checked from the headers, and nothing is unpickled."""

import gzip
import io
import math
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np

from qap_mpi.errors import InputError, describe
from qap_mpi.files.graphs import from_sparse
from qap_mpi.files.parts import Parts, check_archive
from qap_mpi.files.source import optional, read_whole
from qap_mpi.model.basics import MAX_SIZE, Array, check_size, check_sparse_size
from qap_mpi.model.labelled import Table, stack_advice

_MATLAB_NUMBERS = ("double", "single", "logical", "sparse", "int", "uint")


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    try:
        with open(path, "rb") as file:
            yield gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else file
    except InputError:
        raise
    except (
        OSError,
        EOFError,
        ValueError,
        SyntaxError,
        RuntimeError,
        KeyError,
        zipfile.BadZipFile,
        zlib.error,
    ) as error:
        raise InputError(f"{path}: cannot be read as NumPy data: {describe(error)}") from None


def _check_shape(shape: tuple[int, ...], place: str) -> None:
    if len(shape) == 3 and math.prod(shape) > MAX_SIZE**2:
        raise InputError(f"{place}: {stack_advice(shape)}")
    # A narrow one may hold coordinates.
    (check_sparse_size if len(shape) == 2 and min(shape) <= 3 else check_size)(max(shape[-2:]), place)


def _read_array(file: IO[bytes], place: str) -> Array:
    version = np.lib.format.read_magic(file)
    read_header = np.lib.format.read_array_header_1_0 if version == (1, 0) else np.lib.format.read_array_header_2_0
    shape, _, dtype = read_header(file)
    if len(shape) not in (2, 3) or dtype.kind not in "biuf":
        raise InputError(f"{place}: must be a matrix of real numbers, but is {dtype} with shape {shape}")
    _check_shape(shape, place)
    file.seek(0, io.SEEK_SET)
    return np.lib.format.read_array(file, allow_pickle=False)


def npy_parts(path: Path) -> Parts:
    with _opened(path) as file:
        values = _read_array(file, str(path))
    return {"": lambda: Table(values)}


def npz_parts(path: Path) -> Parts:
    def read(member: str) -> Table:
        with _opened(path) as file, zipfile.ZipFile(file) as archive, archive.open(member) as array:
            return Table(_read_array(array, f"{path}: {member}"))

    with _opened(path) as file, zipfile.ZipFile(file) as archive:
        if not {"format.npy", "shape.npy", "data.npy"} <= set(archive.namelist()):
            return {member.removesuffix(".npy"): partial(read, member) for member in archive.namelist()}
        check_archive(archive, str(path))
        file.seek(0)
        table = from_sparse(optional("scipy.sparse", str(path)).load_npz(file), str(path))
    return {"": lambda: table}


def mat_parts(path: Path) -> Parts:
    scipy_io, data = optional("scipy.io", str(path)), read_whole(path)

    def read(name: str, shape: tuple[int, ...], kind: str) -> Table:
        if kind != "sparse":
            _check_shape(shape[::-1], f"{path}: {name}")
        with _as_matlab(path):
            values = scipy_io.loadmat(io.BytesIO(data), variable_names=[name])[name]
            if hasattr(values, "toarray"):
                return from_sparse(values, f"{path}: {name}")
        return Table(np.moveaxis(values, 2, 0) if values.ndim == 3 else values)  # MATLAB stacks along the last index

    with _as_matlab(path):
        variables = scipy_io.whosmat(io.BytesIO(data))
    return {
        name: partial(read, name, shape, kind)
        for name, shape, kind in variables
        if kind.startswith(_MATLAB_NUMBERS) and len(shape) in (2, 3) and min(shape) > 1
    }


@contextmanager
def _as_matlab(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except NotImplementedError:
        raise InputError(f"{path}: is of MATLAB's version 7.3; save it with the option -v7") from None
    except Exception as error:  # damage shows as almost any exception
        raise InputError(f"{path}: cannot be read as MATLAB data: {describe(error)}") from None
