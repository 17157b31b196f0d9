"""The outcomes of the possible readings of a table: each in words, and whether they are the same."""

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
    if reading.role == "distance" and not reading.is_match:
        return _described_locations(table)

    entries = _as_sparse(table.values)
    total = cost_text(entries.values[np.isfinite(entries.values)].sum().item())
    if reading.role == "linear":
        return f"{counted(len(entries.values), 'cost')}, {total} in all"

    facilities = f"{len(entries):,} facilities"
    if len(entries) == 1:
        facilities = "1 facility"
    text = f"{facilities} and {counted(len(entries.values), 'flow')}, {total} in all"
    if not len(entries.values):
        return text

    heaviest = entries.values.argmax()
    start = _label(table, entries.rows[heaviest])
    end = _label(table, entries.columns[heaviest])
    return f"{text}, the most from {start} to {end}"


def _described_locations(table: Table) -> str:
    """Return the number of locations, with their dimensions or the sum of their distances."""
    values = table.values
    locations = counted(len(values), "location")
    if isinstance(values, Coordinates):
        return f"{locations} in {counted(values.points.shape[1], 'dimension')}"
    if isinstance(values, Formula):
        return locations
    if isinstance(values, Sparse):
        values = values.values
    return f"{locations}, whose distances add up to {cost_text(values.sum().item())}"


def _label(table: Table, index: int) -> str:
    """Return the label of a row, or its number from 1."""
    if table.rows:
        return table.rows[index]
    return str(index + 1)


def reconciled(tables: Sequence[Table], refusal: Refusal, reading: Reading) -> Table | None:
    """Return the first table if all are the same, or if flows differ in a way that few problems show."""
    first, *others = tables
    if any(isinstance(table.values, Formula) for table in tables):
        if all(_are_same_points(first, other) for other in others):
            return first
        return None

    if reading.role == "linear" or not all(_have_same_items(first, other) for other in others):
        if all(_are_identical(first, other) for other in others):
            return first
        return None

    if all(_are_equal(*_entries(first, other)) for other in others):
        return first
    if reading.role == "flow" and len(others) == 1:
        return _with_open_question(first, others[0], refusal)
    return None


def _with_open_question(first: Table, second: Table, refusal: Refusal) -> Table | None:
    """Return the first flows with the question kept for later, if they are the second ones transposed or mirrored."""
    one, other = _entries(first, second)
    if one.shape != other.shape:
        return None
    if _are_equal(one, other.transposed()):
        return first._replace(questions=(*first.questions, OpenQuestion("direction", refusal)))
    if _are_equal(one, other.both_ways("")):
        mirrored = first._replace(form=f"{first.form}, one triangle mirrored")
        return mirrored._replace(questions=(*first.questions, OpenQuestion("scale", refusal)))
    return None


def _have_same_items(first: Table, second: Table) -> bool:
    """Return whether the rows have the same labels, in any order."""
    return sorted(first.rows or ()) == sorted(second.rows or ())


def _are_identical(first: Table, second: Table) -> bool:
    """Return whether two tables have the same labels in the same order, and the same entries."""
    if first.rows != second.rows or first.columns != second.columns:
        return False
    return _are_equal(*_entries(first, second))


def _as_sparse(values: object) -> Sparse:
    if isinstance(values, Sparse):
        return values
    return Sparse.from_matrix(values, "a table")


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
    """Return whether two sparse matrices have the same shape and entries."""
    return (
        one.shape == other.shape
        and np.array_equal(one.rows, other.rows)
        and np.array_equal(one.columns, other.columns)
        and np.array_equal(one.values, other.values)
    )


def _are_same_points(first: Table, second: Table) -> bool:
    """Return whether both tables hold the same coordinates, with the same labels."""
    if not (isinstance(first.values, Coordinates) and isinstance(second.values, Coordinates)):
        return False
    return first.rows == second.rows and np.array_equal(first.values.points, second.values.points)
