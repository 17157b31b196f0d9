"""Further terms of the cost as users give them, brought into the order of an instance's facilities and locations."""

from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np

from qap_mpi.errors import InputError
from qap_mpi.io.labels import as_label
from qap_mpi.io.table import Table
from qap_mpi.labelled.as_read import check_questions_of_term
from qap_mpi.labelled.permutations import Side
from qap_mpi.matrices.basics import Array, check_size, largest_magnitude
from qap_mpi.matrices.held import as_matrix, in_full


def stacked(terms: Sequence[tuple[Table, Table, Any]], sides: tuple[Side, Side], are_graphs: bool) -> dict[str, Array]:
    """As `Rules` has them. Only a graph may leave out some of its items."""
    check_size(max(side.count for side in sides), "a further term")
    flows, distances = [], []
    for number, (a, b, weight) in enumerate(terms, 2):
        if isinstance(weight, bool) or not isinstance(weight, Real) or not np.isfinite(float(weight)):
            raise InputError(f"the weight of term {number} is {weight!r}, but must be a finite number")
        matrix = _in_order(a, sides[0], f"the flows of term {number}", True)
        flows.append(matrix * (weight if largest_magnitude(matrix) * abs(float(weight)) < 2**62 else float(weight)))
        distances.append(_in_order(b, sides[1], f"the distances of term {number}", are_graphs))
        check_questions_of_term(a.questions, distances[-1], has_other_costs=True)
    return {"term_flows": np.array(flows), "term_distances": np.array(distances)}


def _in_order(table: Table, side: Side, what: str, may_lack: bool) -> Array:
    matrix = in_full(as_matrix(table.values, what), what)
    order = np.arange(len(matrix)) if table.rows is None else side.find(list(map(as_label, table.rows)), what)
    if len(np.unique(order)) < len(order):
        twice = side.name(np.bincount(order).argmax())
        raise InputError(f"{what} spell the {side.noun} {twice} in two ways; list both in --facilities if they differ")
    added = sum(name.startswith("(unmatched ") for name in side.labels or ())
    is_a_part = may_lack and (table.rows or (len(order) < side.count and table.form != "matrix"))
    height, width = matrix.shape
    if height != width or not (len(order) in (side.count, side.count - added) or is_a_part):
        raise InputError(f"{what} are {height} x {width}, but need a row and a column for each {side.noun}")
    whole = np.zeros((side.count, side.count), float if matrix.dtype.kind == "f" else np.int64)
    whole[np.ix_(order, order)] = matrix
    return whole
