"""One matrix from a table's cells, with or without labels."""

import numpy as np

from qap_mpi.errors import InputError
from qap_mpi.files.cells import Row, Sheet, counts_up, distinct_labels, mostly_text, numbers_in
from qap_mpi.files.source import Reading
from qap_mpi.model.basics import Array, check_size
from qap_mpi.model.labelled import Table, aligned

TOTALS = ("total", "totals", "sum", "grand total", "all")


def matrix_from(sheet: Sheet, role: str, reading: Reading) -> Table:
    """Flows and distances come back square and aligned; the role linear keeps its own shape."""
    square = role != "linear"
    source, rows, *_ = sheet = _without_text_columns(sheet, reading)
    has_header, has_stub = _label_positions(rows, source, reading, square)
    header, rows = (rows[0], rows[1:]) if has_header else (None, rows)
    if not rows:
        raise InputError(f"{source}: holds labels but no numbers")
    if sheet.tail is not None:
        raise InputError(
            f"{source}: the matrix is not square: it has {len(rows) + len(sheet.tail)} rows and {sheet.width} columns"
        )
    row_labels = distinct_labels([(row.line, row.cells[0]) for row in rows], source) if has_stub else None
    body = [Row(row.line, row.cells[has_stub:]) for row in rows]
    width, column_labels = max(len(row.cells) for row in body), None
    _check_for_empty_column(sheet, has_header, has_stub, reading)
    if header is not None:
        # R and plain text leave out the corner cell.
        has_corner = has_stub and (len(header.cells) > width or not header.cells[0])
        column_labels = distinct_labels([(header.line, cell) for cell in header.cells[has_corner:]], source)
    _check_widths(body, len(column_labels) if column_labels else None, source)
    check_size(max(len(rows), width) - 1, source, at_least=True)
    columns = range(has_stub, has_stub + (len(column_labels or ()) or width))
    values, empty = numbers_in(sheet._replace(rows=rows), columns, reading)
    table, empty = _without_totals(Table(values, row_labels, column_labels), empty, source, reading)
    check_size(max(table.values.shape), source)
    if square and not row_labels and not column_labels and _is_bare_triangle(table.values, empty):
        raise InputError(
            f"{source}: line {body[0].line}: holds a triangle that may or may not include the diagonal; "
            "write the diagonal's zeros, or add labels"
        )
    # The column of each empty cell, from 1, goes through the alignment with the numbers.
    gaps = empty * (np.arange(empty.shape[1], dtype=np.int16) + 1 + has_stub)
    if square:
        unaligned, table = table, aligned(table, role == "flow", source, reading.notes)
        gaps = aligned(unaligned._replace(values=gaps + 1), role == "flow", source, []).values - 1
    if (gaps > 0).any():
        row, column = _fill(table.values, gaps > 0, square, source, reading)
        if row >= 0:
            raise InputError(
                f"{source}: line {body[row].line}, column {gaps[row, column]}: the cell is empty; say what empty cells "
                "mean with --empty-cells zero"
                + (" or --empty-cells mirror" if square else "")
                + ". Not every row has the label of a column, which may be the cause" * bool((gaps < 0).any())
            )
    return table


def _without_text_columns(sheet: Sheet, reading: Reading) -> Sheet:
    """Labels that do not stand first are moved there, and remarks are left out."""
    top, width = sheet.rows[0].cells, sheet.width
    if len(sheet.rows) < 2 or width < 3:
        return sheet
    has_header = mostly_text(top[1:-1] or top[1:]) or not top[0]
    has_stub = mostly_text(sheet.column(0, 1))
    if has_header and len(top) == width - 1:
        top = ["", *top] if has_stub and top[0] else [*top, ""]
    sheet, original = sheet._replace(rows=[Row(sheet.rows[0].line, top), *sheet.rows[1:]]), sheet
    texts = [
        i for i in (range(1, width) if width < 100 else (1, width - 2, width - 1)) if _is_text(sheet, i, has_header)
    ]
    if not texts or len(texts) + has_stub == width:
        return original
    kept = [i for i in range(width) if i not in texts]
    for i in texts:
        cells = sheet.column(i, has_header)
        could_be_labels = not has_stub and all(cells) and len(set(cells)) == len(cells)
        if could_be_labels and (not has_header or {c.lower() for c in cells} & {c.lower() for c in top}):
            kept, has_stub = [i, *kept], True
            reading.notes.append(f"{sheet.source}: took column {i + 1} as the labels of the rows")
        else:
            reading.notes.append(f"{sheet.source}: left out column {i + 1}, which holds remarks")
    padded = [Row(row.line, row.cells + [""] * (width - len(row.cells))) for row in sheet.rows]
    return sheet._replace(rows=[Row(row.line, [row.cells[i] for i in kept]) for row in padded])


def _is_text(sheet: Sheet, column: int, has_header: bool) -> bool:
    """A column that is named like a row belongs to the matrix, whatever stands in it."""
    cells = [cell for cell in sheet.column(column, has_header) if cell]
    is_named = has_header and sheet.column(column)[0] in set(sheet.column(0, 1)) - {""}
    return bool(cells) and not is_named and all(mostly_text([cell]) for cell in cells)


def _check_for_empty_column(sheet: Sheet, has_header: bool, has_stub: bool, reading: Reading) -> None:
    """One that the matrix has no room for, as between two tables. A triangle has empty ones of its own."""
    spare = sheet.width - has_stub > len(sheet.rows) - has_header
    filled = {i for row in sheet.rows[has_header:] for i, cell in enumerate(row.cells) if cell} if spare else None
    for i in range(1, sheet.width) if filled else ():
        name = sheet.column(i)[0] if filled and i not in filled else None
        if name == "" or (name and has_header and reading.empty_cells is None and name not in sheet.column(0)):
            raise InputError(
                f"{sheet.source}: line {sheet.rows[0].line}, column {i + 1}: the whole column is empty; "
                "delete it, or write zeros in it if it belongs to the matrix"
            )


def _label_positions(rows: list[Row], source: str, reading: Reading, square: bool) -> tuple[bool, bool]:
    """Whether the first row, and the first column, hold labels."""
    if reading.labels is not None:
        return reading.labels in ("columns", "both"), reading.labels in ("rows", "both")
    top, left = rows[0].cells, [row.cells[0] for row in rows]
    has_header, has_stub = mostly_text(top[1:] or top), mostly_text(left[1:])
    if has_header and has_stub:
        return True, True
    if (not top[0] or mostly_text(top[:1])) and all(top[1:]) and all(left[1:]) and len(top) > 1 and len(left) > 1:
        # Labels that are numbers, such as those of rooms, show by the corner and by being all different.
        distinct = len(set(top[1:])) == len(top) - 1 and len(set(left[1:])) == len(left) - 1
        same, diagonal = (
            set(top[1:]) == set(left[1:]),
            [row.cells[i] for i, row in enumerate(rows) if i < len(row.cells)],
        )
        # A matrix may lack its diagonal, or just the first of its zeros; a pivot lists its labels in rising order.
        like_a_matrix = not top[0] and len(top) == len(rows) and set(diagonal) <= {"", "0", "0.0", "0,0"}
        are_whole = _are_whole(top[1:] + left[1:])
        is_pivot = square and not same and (are_whole or not (top[0] or like_a_matrix)) and len(top[0]) != 1
        is_pivot = is_pivot and (not like_a_matrix or (_rise(top[1:]) and _rise(left[1:]) and any(diagonal)))
        if distinct and (same or is_pivot or not (square or top[0])):
            if square and (not any(diagonal) or (is_pivot and (like_a_matrix or not are_whole))):
                raise InputError(
                    f"{source}: line {rows[0].line}: the first row and column could be labels or numbers; "
                    "say --labels both or --labels none"
                )
            reading.notes.append(f"{source}: took the numbers in the first row and column as labels")
            return True, True
    if square and not has_header and not has_stub:
        has_header = len(rows) == len(top) + 1 and counts_up(top) and _zero_diagonal(rows[1:], 0)
        has_stub = len(top) == len(rows) + 1 and counts_up(left) and _zero_diagonal(rows, 1)
        if has_header or has_stub:
            reading.notes.append(
                f"{source}: took the numbers in the first {'row' if has_header else 'column'} as labels"
            )
    return has_header, has_stub


def _are_whole(cells: list[str]) -> bool:
    return all(cell.removesuffix(".0").isdecimal() for cell in cells)


def _rise(cells: list[str]) -> bool:
    return cells == sorted(cells, key=float)


def _zero_diagonal(rows: list[Row], first_column: int) -> bool:
    return all(row.cells[i : i + 1] in (["0"], ["0.0"], ["0,0"]) for i, row in enumerate(rows, first_column))


def _check_widths(body: list[Row], labelled_width: int | None, source: str) -> None:
    widths = [len(row.cells) for row in body]
    grows = widths[0] in (0, 1) and widths == list(range(widths[0], widths[0] + len(body)))
    if grows and (labelled_width is None or labelled_width >= widths[-1]):
        return  # a lower triangle
    expected = labelled_width or max(set(widths), key=lambda width: (widths.count(width), width))
    for row, width in zip(body, widths, strict=True):
        if width != expected:
            raise InputError(
                f"{source}: line {row.line}: the row has {width} entries, but the matrix has {expected} columns"
            )


def _is_bare_triangle(values: Array, empty: Array) -> bool:
    above = np.triu(np.ones_like(empty), 1)
    if len(values) < 2:
        return False
    if np.array_equal(empty, ~above):
        return True
    return bool(values.diagonal().any()) and (np.array_equal(empty, above) or np.array_equal(empty, above.T))


def _without_totals(table: Table, empty: Array, source: str, reading: Reading) -> tuple[Table, Array]:
    values, rows, columns, _ = table
    if rows and rows[-1].lower() in TOTALS and np.allclose(values[-1, :-1], values[:-1, :-1].sum(axis=0)):
        values, empty, rows = values[:-1], empty[:-1], rows[:-1]
    if columns and columns[-1].lower() in TOTALS and np.allclose(values[:, -1], values[:, :-1].sum(axis=1)):
        values, empty, columns = values[:, :-1], empty[:, :-1], columns[:-1]
    if values.shape != table.values.shape:
        reading.notes.append(f"{source}: left out the totals")
    return Table(values, rows, columns), empty


def _fill(values: Array, empty: Array, square: bool, source: str, reading: Reading) -> tuple[int, int]:
    """Give empty cells their one sensible value. Returns a cell that has none, or (-1, -1)."""
    meaning = reading.empty_cells
    if meaning is None and square:
        above = np.triu(np.ones_like(empty), 1)
        off_diagonal = empty & (above | above.T)
        if not off_diagonal.any():
            reading.notes.append(f"{source}: read the empty diagonal as zeros")
            return -1, -1
        if np.array_equal(off_diagonal, above) or np.array_equal(off_diagonal, above.T):
            reading.notes.append(f"{source}: holds one triangle, which was mirrored; --empty-cells zero would not")
            meaning = "mirror"
        empty = off_diagonal
    if meaning is None:
        return tuple(np.argwhere(empty)[0])
    if meaning == "mirror" and square:
        values[empty] = values.T[empty]
    return -1, -1
