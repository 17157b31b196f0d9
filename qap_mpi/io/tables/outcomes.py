"""What a reading of a table gives, in words, and whether several readings give the same."""

from collections.abc import Sequence

import numpy as np

from qap_mpi.io.options import Reading
from qap_mpi.io.refusal import Refusal
from qap_mpi.io.table import OpenQuestion, Table
from qap_mpi.model.matrices.geometry import Coordinates, Formula
from qap_mpi.model.matrices.sparse import Sparse
from qap_mpi.text import cost_text, counted


def described(table: Table, reading: Reading) -> str:
    """Return the size of a table, and enough of its values to tell one reading from another."""
    values = table.values
    if reading.role == "distance" and not reading.is_match:
        locations = counted(len(values), "location")
        if isinstance(values, Coordinates):
            return f"{locations} in {counted(values.points.shape[1], 'dimension')}"
        if isinstance(values, Formula):
            return locations
        entries = values.values if isinstance(values, Sparse) else values
        return f"{locations}, whose distances add up to {cost_text(entries.sum().item())}"
    listed = _as_sparse(values)
    total = cost_text(listed.values[np.isfinite(listed.values)].sum().item())
    if reading.role == "linear":
        return f"{counted(len(listed.values), 'cost')}, {total} in all"
    facilities = "1 facility" if len(listed) == 1 else f"{len(listed):,} facilities"
    text = f"{facilities} and {counted(len(listed.values), 'flow')}, {total} in all"
    if not len(listed.values):
        return text
    heaviest = listed.values.argmax()
    start, end = (table.rows[i] if table.rows else i + 1 for i in (listed.rows[heaviest], listed.columns[heaviest]))
    return f"{text}, the most from {start} to {end}"


def reconciled(tables: Sequence[Table], refusal: Refusal, reading: Reading) -> Table | None:
    """Return the first table if all are the same, or if flows differ in a way that few problems show."""
    first, *others = tables
    if any(isinstance(table.values, Formula) for table in tables):
        return first if all(_are_same_points(first, other) for other in others) else None
    if reading.role == "linear" or any(sorted(other.rows or ()) != sorted(first.rows or ()) for other in others):
        is_same = all(other[1:3] == first[1:3] and _are_equal(*_entries(first, other)) for other in others)
        return first if is_same else None
    if all(_are_equal(*_entries(first, other)) for other in others):
        return first
    if reading.role != "flow" or len(others) != 1:
        return None
    one, other = _entries(first, others[0])
    if one.shape != other.shape:
        return None
    if _are_equal(one, other.transposed()):
        return first._replace(questions=(*first.questions, OpenQuestion("direction", refusal)))
    if _are_equal(one, other.both_ways("")):
        mirrored = first._replace(form=f"{first.form}, one triangle mirrored")
        return mirrored._replace(questions=(*first.questions, OpenQuestion("scale", refusal)))
    return None


def _as_sparse(values: object) -> Sparse:
    return values if isinstance(values, Sparse) else Sparse.from_matrix(values, "a table")


def _entries(first: Table, second: Table) -> tuple[Sparse, Sparse]:
    """Return the entries of both, in the order of the first one's labels."""
    one = _as_sparse(first.values)
    other = _as_sparse(second.values)
    if not first.rows or not second.rows or first.rows == second.rows:
        return one, other
    position = {label: i for i, label in enumerate(first.rows)}
    order = np.array([position[label] for label in second.rows])
    return one, Sparse.of(other.shape, order[other.rows], order[other.columns], other.values, "a table")


def _are_equal(one: Sparse, other: Sparse) -> bool:
    parts = (one.rows, other.rows), (one.columns, other.columns), (one.values, other.values)
    return one.shape == other.shape and all(np.array_equal(*pair) for pair in parts)


def _are_same_points(first: Table, second: Table) -> bool:
    if not (isinstance(first.values, Coordinates) and isinstance(second.values, Coordinates)):
        return False
    return first.rows == second.rows and np.array_equal(first.values.points, second.values.points)
