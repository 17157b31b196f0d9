"""The checks of typed distances, in which a 0 or a negative number may stand for something else."""

import numpy as np

from qap_mpi.io.options import Reading
from qap_mpi.io.refusal import Refusal
from qap_mpi.io.table import Table
from qap_mpi.model.matrices.basics import Array, first_true


def checked_distances(table: Table, source: str, reading: Reading) -> Table:
    """Return distances with a triangle of zeros mirrored. Ask about values that may stand for no link."""
    values = table.values
    if table.roles:
        as_they_stand = reading.choice("distances as they stand", format="pairs")
    else:
        as_they_stand = reading.choice("distances as they stand", format="matrix")

    least = values.min()
    if least < 0:
        choices = [reading.choice("no link, and the shortest paths", no_link=f"{least:g}"), as_they_stand]
        raise Refusal(source, f"has the negative distance {least:g}", choices)

    is_zero = values == 0
    np.fill_diagonal(is_zero, False)
    if table.unknown is not None or not is_zero.any():
        return table
    if _is_one_triangle(values):
        values = values + values.T - np.diag(values.diagonal())
        is_zero &= values == 0
        table = table._replace(values=values, form=f"{table.form}, one triangle mirrored")

    cell = _first_doubtful_zero(values, is_zero)
    if cell is None:
        return table

    if table.roles:
        as_no_link = reading.choice("no link, and the shortest paths", no_link="0")
    else:
        as_no_link = reading.choice("no link, and the shortest paths", format="links")
    labels = table.rows or range(1, len(values) + 1)
    cause = f"the distance from {labels[cell[0]]!r} to {labels[cell[1]]!r} is 0, though their other distances differ"
    raise Refusal(source, cause, [as_no_link, as_they_stand])


def _first_doubtful_zero(values: Array, is_zero: Array) -> tuple[int, int] | None:
    """Return the first two locations that are at distance 0, but differ in their other distances."""
    if not is_zero.any():
        return None

    # Two locations at distance 0 are one place, and so equally far from all others.
    distances_from_and_to = np.hstack([values, values.T])
    _, places = np.unique(distances_from_and_to, axis=0, return_inverse=True)
    places = places.ravel()
    cell: tuple[int, int] | None = first_true(is_zero & (places[:, None] != places))
    return cell


def _is_one_triangle(values: Array) -> bool:
    """Return whether each pair has a distance in one direction at most, as if a triangle were in any order."""
    has_both = (values != 0) & (values.T != 0)
    np.fill_diagonal(has_both, False)
    if has_both.any():
        return False

    n = len(values)
    given_pairs = np.count_nonzero(values) - np.count_nonzero(values.diagonal())
    is_complete = given_pairs == n * (n - 1) // 2
    return bool(is_complete or not np.triu(values, 1).any() or not np.tril(values, -1).any())
