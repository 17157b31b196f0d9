"""A matrix's numbers, once its labels are known: totals, rows matched to columns, and empty cells."""

from collections.abc import Mapping

import numpy as np

from qap_mpi.errors import InputError
from qap_mpi.io import headers
from qap_mpi.io.labels import distinct_labels, key_for, labels_in, matching_order, shared_labels
from qap_mpi.io.options import Reading
from qap_mpi.io.sheet import DASH, NUMBER, TEXT, Sheet
from qap_mpi.io.table import Table, not_square
from qap_mpi.io.tables.layout import Layout
from qap_mpi.matrices.basics import Array, check_size, first_true
from qap_mpi.text import some


def matrix_from(layout: Layout, reading: Reading, letters: Mapping[str, str] | None) -> Table:
    """Flows and distances come back square, with one list of labels; a linear term keeps its own shape."""
    body, stub, header, names = layout.body, layout.stub, layout.header, layout.columns
    check_size(max(len(body), body.width) - 2, body.source, at_least=True)
    blank = body.kinds <= DASH
    if reading.role != "linear" and letters is None:
        blank |= _marks_on_the_diagonal(body, layout.rows, names)
    bans = body.bans() if reading.role == "linear" else np.False_
    values = body.numbers(reading.get("decimal"), blank | bans, letters)
    rows, columns = _without_totals(values, body.source, layout.rows, names, reading)
    if len(rows) < len(body) or len(columns) < body.width:
        note = None if reading.get("totals") else f"; {reading.advice('totals', 'keep')} makes them facilities"
        for totals in (np.delete(np.arange(len(body)), rows), (slice(None), np.delete(np.arange(body.width), columns))):
            reading.account.pass_over(body[totals], "the totals", note)
        if stub is not None:
            reading.account.pass_over(stub[np.delete(np.arange(len(body)), rows)], "the totals", note)
        body, stub, names = body[rows, columns], stub and stub[rows], names and [names[i] for i in columns]
        values, blank = values[np.ix_(rows, columns)], blank[np.ix_(rows, columns)]
    reading.account.use(body, *([stub] if stub else []))
    labels = distinct_labels(names, lambda _: header.place(0)) if names and header else None
    table = Table(values, labels_in(stub) if stub else None, labels)
    check_size(max(values.shape), body.source)
    if reading.role == "linear":
        _check_empty_cells(blank & (reading.get("empty_cells") != "zero"), body, None, ["zero"], reading)
        return table._replace(values=np.where(body.bans(), np.inf, values)) if bans.any() else table
    if not (table.rows or table.columns) and _is_bare_triangle(values, blank):
        advice = "write the diagonal's zeros, or add labels"
        raise InputError(f"{body.place(0)}: holds a triangle that may or may not include the diagonal; {advice}")
    labels, order = _alignment(table, body, reading)
    if order is not None:
        values, blank = (np.pad(m, ((0, len(order) - len(m)), (0, 1)))[:, order] for m in (values, blank))
    unknown = None
    if order is not None and labels and _has_entry_or_exit(table, reading):
        unknown = (np.arange(len(order)) >= len(table.values))[:, None] | (np.array(order) < 0)
        np.fill_diagonal(unknown, False)
    if reading.get("format") == "links":
        values = values if reading.no_link is None else np.where(blank, np.inf, values)
    elif blank.any():
        _fill(values, blank, body, order, reading)
    return Table(values, labels, labels, unknown=unknown)


def _marks_on_the_diagonal(body: Sheet, rows: list[str] | None, columns: list[str] | None) -> Array:
    """Such as x, if no number stands there."""
    marks = np.zeros(body.kinds.shape, bool)
    if rows and columns:
        key = key_for(rows, columns)
        position = {key(label): i for i, label in enumerate(columns)}
        pairs = [(i, position[key(label)]) for i, label in enumerate(rows) if key(label) in position]
        diagonal = tuple(np.array([x for x in pairs if not headers.is_total(rows[x[0]])], int).reshape(-1, 2).T)
    else:
        diagonal = np.diag_indices(min(marks.shape))
    if NUMBER not in body.kinds[diagonal] and (body.kinds[diagonal] == TEXT).sum() > 1:
        marks[diagonal] = True
    return marks


def _without_totals(
    values: Array, source: str, rows: list[str] | None, columns: list[str] | None, reading: Reading
) -> tuple[list[int], list[int]]:
    """The rows and columns to keep. Totals have such a name; or they stand last, and could hardly be chance."""
    kept, option = [list(range(size)) for size in values.shape], reading.get("totals")
    sides = [labels or [""] * size for labels, size in zip((rows, columns), values.shape, strict=True)]
    named = [[i for i, label in enumerate(side) if headers.is_total(label)] for side in sides]
    suspects, are_sums, are_named = [], [], []
    for axis, lines in enumerate((values, values.T)):
        # Where the two kinds of total meet there may be anything.
        lines = np.delete(lines, named[1 - axis][-1:] or [-1], axis=1) if lines.shape[1] > 1 else lines
        last = len(lines) - 1
        sums = [i for i in (last, *named[axis]) if _holds_sums(lines, i, is_named=i in named[axis])]
        suspects.append((sums or named[axis][-1:] or [last])[0])
        are_sums.append(bool(sums))
        are_named.append(suspects[-1] in named[axis])
    first, second = (side[i] for side, i in zip(sides, suspects, strict=True))
    corner = values[suspects[0], suspects[1]]
    for axis, (side, index) in enumerate(zip(sides, suspects, strict=True)):
        is_on_both_sides = bool(shared_labels([side[index]], sides[1 - axis])) or not (rows and columns)
        is_total = are_sums[axis] and (not is_on_both_sides or (all(are_sums) and corner != 0) or are_named[axis])
        if option == "keep" or not (rows or columns):
            continue
        if (is_total and (first != second or all(are_sums))) or (are_named[axis] and option == "skip"):
            kept[axis].remove(index)
        elif are_named[axis] and (any(are_sums) or corner != 0 or not is_on_both_sides) and " " not in side[index]:
            skip, keep = (reading.advice("totals", value) for value in ("skip", "keep"))
            raise InputError(
                f"{source}: the {('row', 'column')[axis]} {side[index]!r} does not hold the sums of the others. If "
                f"they are right, say {skip} to leave it out, or {keep} if it is a facility"
            )
        elif are_named[axis]:
            reading.note(f"{source}: took {side[index]!r} as a facility; {reading.advice('totals', 'skip')} does not")
    return kept[0], kept[1]


def _holds_sums(lines: Array, index: int, is_named: bool) -> bool:
    terms = lines[:index] if index else lines[1:]
    if not len(terms) or not np.allclose(lines[index], terms.sum(axis=0), rtol=1e-9):
        return False
    return is_named or (lines.shape[1] > 1 and bool(((terms != 0).sum(axis=0) > 1).any()))


def _alignment(table: Table, body: Sheet, reading: Reading) -> tuple[list[str] | None, list[int] | None]:
    """The labels, and the column of each or -1. A facility that is missing from one side has no flow on that side."""
    rows, columns, (height, width), source = table.rows, table.columns, table.values.shape, body.source
    if not rows or not columns or rows == columns:
        if height != width:
            raise InputError(not_square(source, height, width))
        return rows or columns, None
    if body.cells.has_stub and not body.cells.is_pivot and height == width and not shared_labels(rows, columns):
        reading.note(f"{source}: no row has the label of a column, so they were taken to be in the same order")
        return rows, None
    if not reading.reads_links and not _has_entry_or_exit(table, reading):
        if height != width:
            raise InputError(not_square(source, height, width))
        return rows, matching_order(rows, columns, f"{source}: the row", "column")
    key = key_for(rows, columns)
    in_rows, position = set(map(key, rows)), {key(label): i for i, label in enumerate(columns)}
    senders = [label for label in rows if key(label) not in position]
    receivers = [label for label in columns if key(label) not in in_rows]
    check_size(height + len(receivers), source)
    for labels, side, way in ((senders, "column", "ends"), (receivers, "row", "starts")):
        if labels and reading.reads_links and not (body.cells.is_pivot or reading.get("format")):
            names = some(list(map(repr, labels)))
            reading.note(f"{source}: no {side} for {names}, so no flow {way} there; check the spelling")
    return rows + receivers, [position.get(key(label), -1) for label in rows + receivers]


def _has_entry_or_exit(table: Table, reading: Reading) -> bool:
    """A location that is only a row or only a column. With fixed facilities, its other distances may not be needed."""
    shared = shared_labels(table.rows, table.columns) if table.rows and table.columns else 0
    return reading.has_fixed and not reading.reads_links and 0 < shared < max(table.values.shape)


def _is_bare_triangle(values: Array, empty: Array) -> bool:
    if len(values) < 2 or not empty.any() or len(values) != values.shape[1]:
        return False
    above = np.triu(np.ones_like(empty), 1)
    if np.array_equal(empty, ~above):
        return True
    return bool(values.diagonal().any()) and (np.array_equal(empty, above) or np.array_equal(empty, above.T))


def _fill(values: Array, blank: Array, body: Sheet, order: list[int] | None, reading: Reading) -> None:
    """Give empty cells their one sensible value. An unknown distance is not 0."""
    meaning = reading.get("empty_cells") or ("zero" if body.cells.is_pivot and reading.reads_links else None)
    above = np.triu(np.ones_like(blank), 1)
    gaps = blank & (above | above.T)
    is_triangle = np.array_equal(gaps, above) or np.array_equal(gaps, above.T)
    if meaning == "zero" and not (reading.reads_links or reading.says_empty_is_zero):
        meaning = None
    if meaning is None and order is None and not body.cells.has_header and values.diagonal().any() and len(values) <= 3:
        _check_empty_cells(blank, body, order, ["zero"], reading)  # it may as well be an edge list that was cut short
    if not gaps.any():
        if meaning is None and (body.kinds == 0).any():
            reading.note(f"{body.source}: read the empty diagonal as zeros")
        elif TEXT in body.kinds:
            reading.note(f"{body.source}: read the marks on the diagonal as zeros")
        return
    reading.use("empty_cells")
    if meaning is None and is_triangle:
        other = f"; {reading.advice('empty_cells', 'zero')} would not" if reading.reads_links else ""
        reading.note(f"{body.source}: holds one triangle, which was mirrored{other}")
        meaning = "mirror"
    if not reading.reads_links:
        _check_empty_cells(gaps & gaps.T, body, order, [], reading)
    if meaning is None:
        _check_empty_cells(gaps, body, order, ["zero", "mirror"] if reading.reads_links else ["mirror"], reading)
    if meaning == "mirror":
        values[gaps] = values.T[gaps]


def _check_empty_cells(gaps: Array, body: Sheet, order: list[int] | None, ways: list[str], reading: Reading) -> None:
    if cell := first_true(gaps):
        row, column = cell
        options = " or ".join(reading.advice("empty_cells", way) for way in ways)
        raise InputError(
            f"{body.place(row, order[column] if order else column)}: the cell is empty; "
            + (f"say what empty cells mean with {options}" if ways else "every pair of locations needs a distance")
            + ". Not every row has the label of a column, which may be the cause" * bool(order and -1 in order)
        )
