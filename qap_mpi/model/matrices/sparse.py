"""A matrix as a list of its nonzero entries.

SciPy's sparse types are not used, because each rank would spend time importing it.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from qap_mpi.errors import InputError
from qap_mpi.model.matrices.basics import Array, check_sparse_size, first_true, row_blocks

# A sum of integers is checked in floating point, so its limit lies below 2 ** 63 by a margin for rounding.
_INTEGER_SUM_LIMIT = 2**63 - 2**20
# Look-ups are sorted in blocks of this many. Larger blocks search more locally, but take longer to sort.
_LOOK_UPS_IN_A_BLOCK = 2**20


@dataclass(frozen=True, eq=False)
class Sparse:
    """A matrix in which entry k of the three arrays says that `matrix[rows[k], columns[k]]` is `values[k]`.

    Only nonzero entries are listed, each once, by row and then by column. `Sparse.of` brings any list into that form.
    """

    shape: tuple[int, int]
    rows: Array
    columns: Array
    values: Array

    @classmethod
    def of(cls, shape: tuple[int, int], rows: Array, columns: Array, values: Array, source: str) -> "Sparse":
        """Return the matrix of entries that are listed in any order. Repeated ones add up.

        `source` names the matrix in a message.
        """
        check_sparse_size(max(shape), source)
        values = _as_64_bits(values, source)
        keys = _keys(rows, columns, shape[1])
        if (keys[1:] <= keys[:-1]).any():
            keys, values = _sorted_and_summed(keys, values)
        is_nonzero = values != 0
        rows, columns = np.divmod(keys[is_nonzero], shape[1])
        return cls(shape, rows.astype(np.int32), columns.astype(np.int32), values[is_nonzero])

    @classmethod
    def from_matrix(cls, matrix: Any, source: str) -> "Sparse":
        """Return the entries of an array, or of any of SciPy's sparse types. `source` names it in a message."""
        if isinstance(matrix, np.ndarray):
            rows, columns = np.divmod(np.flatnonzero(matrix != 0), matrix.shape[1])
            return cls.of(matrix.shape, rows, columns, matrix[rows, columns], source)
        if len(matrix.shape) != 2:
            raise InputError(f"{source} must be a matrix, but has shape {matrix.shape}")
        check_sparse_size(max(matrix.shape), source)
        entries = matrix.tocoo()
        return cls.of(entries.shape, entries.row, entries.col, entries.data, source)

    @classmethod
    def empty(cls, n: int) -> "Sparse":
        """Return the n by n matrix of zeros."""
        return cls((n, n), np.zeros(0, np.int32), np.zeros(0, np.int32), np.zeros(0, np.int64))

    def __len__(self) -> int:
        return self.shape[0]

    @property
    def dtype(self) -> np.dtype[Any]:
        return self.values.dtype

    def __getitem__(self, rows: slice) -> Array:
        """Return these rows in full."""
        first_row, end_row, _ = rows.indices(len(self))
        # With limits of another type, NumPy would convert all of `self.rows` for the search.
        start, stop = np.searchsorted(self.rows, np.array([first_row, end_row], np.int32))
        block = np.zeros((end_row - first_row, self.shape[1]), self.dtype)
        block[self.rows[start:stop] - first_row, self.columns[start:stop]] = self.values[start:stop]
        return block

    def at(self, rows: Array, columns: Array) -> Array:
        """Return the entry in each of these rows and the corresponding column."""
        keys = _keys(self.rows, self.columns, self.shape[1])
        wanted = _keys(rows, columns, self.shape[1])
        entries = np.zeros(len(wanted), self.dtype)
        if len(keys) == 0:
            return entries
        for block in row_blocks(len(wanted), 1, _LOOK_UPS_IN_A_BLOCK):
            # In rising order the look-ups stay in the cache.
            order = block.start + np.argsort(wanted[block])
            rising = wanted[order]
            found = np.minimum(np.searchsorted(keys, rising), len(keys) - 1)
            entries[order] = np.where(keys[found] == rising, self.values[found], 0)
        return entries

    def diagonal(self) -> Array:
        """Return the diagonal in full."""
        is_loop = self.rows == self.columns
        entries = np.zeros(len(self), self.dtype)
        entries[self.rows[is_loop]] = self.values[is_loop]
        return entries

    def transposed(self) -> "Sparse":
        height, width = self.shape
        order = np.argsort(_keys(self.columns, self.rows, height))
        return Sparse((width, height), self.columns[order], self.rows[order], self.values[order])

    def astype(self, dtype: Any) -> "Sparse":
        """Return the matrix with values of that type. It shares whatever arrays it can with this one."""
        return Sparse(self.shape, self.rows, self.columns, self.values.astype(dtype, copy=False))

    def both_ways(self, source: str, loops: bool = True) -> "Sparse":
        """Return the matrix plus its transpose. The diagonal counts once, or is left out if `loops` is false."""
        is_mirrored = self.rows != self.columns
        is_kept = is_mirrored | loops
        rows = np.concatenate([self.rows[is_kept], self.columns[is_mirrored]])
        columns = np.concatenate([self.columns[is_kept], self.rows[is_mirrored]])
        values = np.concatenate([self.values[is_kept], self.values[is_mirrored]])
        return Sparse.of(self.shape, rows, columns, values, source)

    @cached_property
    def links(self) -> "Sparse":
        """The total flow between each two different facilities, listed at both of them."""
        return self.both_ways("A", loops=False)

    def first_asymmetry(self) -> tuple[int, int] | None:
        """Return the row and column of the first entry that differs from its mirror image, or None."""
        mirror = self.transposed()
        differs = (mirror.rows != self.rows) | (mirror.columns != self.columns) | (mirror.values != self.values)
        k = first_true(differs)
        if k is None:
            return None
        # The two lists agree before k. The earlier of their k-th entries is missing from the other, or differs there.
        own = (int(self.rows[k]), int(self.columns[k]))
        mirrored = (int(mirror.rows[k]), int(mirror.columns[k]))
        return min(own, mirrored)


def _keys(rows: Array, columns: Array, width: int) -> Array:
    """Return the position of each entry in a full matrix of that width, counted row by row."""
    return rows.astype(np.int64) * width + columns


def _as_64_bits(values: Array, source: str) -> Array:
    """Return the values as float64 or int64. Refuse other kinds, and integers whose sums could overflow."""
    if values.dtype.kind not in "biuf":
        raise InputError(f"{source} must hold real numbers, not {values.dtype.name}")
    if values.dtype.kind == "f":
        return values.astype(np.float64, copy=False)
    if np.abs(values, dtype=np.float64).sum() >= _INTEGER_SUM_LIMIT:
        raise InputError(f"{source}: the weights add up to too much for 64-bit integers; scale them down")
    return values.astype(np.int64, copy=False)


def _sorted_and_summed(keys: Array, values: Array) -> tuple[Array, Array]:
    """Return the different keys in rising order, and the sum of the values of each."""
    if values.dtype.kind == "f":
        # A sum of floats depends on their order, which only the slower, stable sort keeps the same on every machine.
        order = np.argsort(keys, kind="stable")
    else:
        order = np.argsort(keys)
    keys = keys[order]
    is_new_key = np.concatenate([[True], keys[1:] != keys[:-1]])
    firsts = np.flatnonzero(is_new_key)
    return keys[firsts], np.add.reduceat(values[order], firsts)
