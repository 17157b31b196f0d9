"""The vertices that the two end columns of a list name."""

import numpy as np

from qap_mpi.io.labels import as_label, is_whole, near_twins
from qap_mpi.io.options import Reading
from qap_mpi.io.sheet import NUMBER, Sheet, kind_of
from qap_mpi.matrices.basics import Array


def vertices_of(ends: Sheet, reading: Reading) -> tuple[list[str], Array]:
    """Their labels, and each row's two as positions. Numbers come in rising order, and names as first met."""
    if (numbers := _whole_numbers(ends)) is not None:
        return _numbered(numbers)
    cells = [cell for pair in zip(ends.column(0), ends.column(1), strict=True) for cell in pair]
    label_of = {cell: as_label(cell) for cell in dict.fromkeys(cells)}
    if not ends.wordy.any():  # one side may have been written as reals
        label_of |= {cell: cell[:-2] for cell in label_of if cell.endswith(".0") and is_whole(cell)}
    labels = list(dict.fromkeys(label_of.values()))
    if all(label.isdecimal() and len(label) < 20 for label in labels):
        labels.sort(key=int)
    if twins := near_twins(labels):
        reading.note(f"{ends.source}: took {twins[0]!r} and {twins[1]!r} as two facilities")
    elif len(words := [label for label in labels if kind_of(label) != NUMBER]) == 1 and len(labels) > 9:
        reading.note(f"{ends.source}: took {words[0]!r} as a name, though all others are numbers")
    position = {label: index for index, label in enumerate(labels)}
    position = {cell: position[label] for cell, label in label_of.items()}
    return labels, np.fromiter(map(position.__getitem__, cells), np.int32, len(cells)).reshape(-1, 2)


def _whole_numbers(ends: Sheet) -> Array | None:
    """None unless all are such. One with a leading zero is a name."""
    as_text = ends[ends.rows < max(len(ends.cells.columns[i].head) for i in ends.columns)]
    spellings = {*as_text.column(0), *as_text.column(1)}
    if not ends.kinds.all() or not all(is_whole(x) and not (x.isdecimal() and x != str(int(x))) for x in spellings):
        return None
    numbers = ends.numbers("point")
    is_exact = numbers.dtype.kind != "f" or (numbers.max() < 2**53 and not (numbers % 1).any())
    return numbers.astype(np.int64, copy=False) if is_exact and numbers.min() >= 0 else None


def _numbered(ends: Array) -> tuple[list[str], Array]:
    if ends.max() < 4 * ends.size:
        is_used = np.bincount(ends.ravel("K")) > 0
        numbers, indices = np.flatnonzero(is_used), (np.cumsum(is_used, dtype=np.int32) - 1)[ends]
    else:
        numbers = np.unique(ends)
        indices = np.searchsorted(numbers, ends).astype(np.int32)
    return list(map(str, numbers.tolist())), indices
