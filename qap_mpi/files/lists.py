"""Tables with a row for each link between two facilities, or for each site."""

import re

import numpy as np

from qap_mpi.errors import InputError
from qap_mpi.files.cells import Sheet, counts_up, distinct_labels, mostly_text, numbers_in
from qap_mpi.files.ratings import are_ratings, with_numbers
from qap_mpi.files.source import Reading
from qap_mpi.files.table import TOTALS
from qap_mpi.model import headers
from qap_mpi.model.basics import Array
from qap_mpi.model.geometry import from_coordinates
from qap_mpi.model.labelled import Table, as_label, distances_from_edges, from_edges, from_numbered_edges

_REAL = re.compile(r"\d{1,15}\.0+|\d(?:\.\d*)?[eE]\+?0*\d", re.ASCII)


def unnamed_ends(sheet: Sheet) -> tuple[int, int] | None:
    """The two columns that could hold the ends of edges, where no header names them."""
    if sheet.width not in (2, 3):
        return None
    first = int(len(sheet.rows) > 1)
    texts = [i for i in range(sheet.width) if mostly_text(sheet.column(i, first)) and not _rates(sheet, i, first)]
    if len(texts) == 2:
        return texts[0], texts[1]
    are_numbers = all(_is_whole(cell) for i in (0, 1) for cell in sheet.column(i, first))
    return (0, 1) if are_numbers and not texts else None


def edges_from(sheet: Sheet, role: str, reading: Reading) -> Table:
    top = sheet.rows[0]
    named = None if reading.labels == "none" else headers.edge_columns(top.cells)
    pair = named or unnamed_ends(sheet) or (0, 1)
    has_header = bool(named) or _has_unknown_header(sheet, pair, reading)
    body = sheet._replace(rows=sheet.rows[has_header or _has_size_line(sheet, reading) :])
    if not body.rows or body.width < 2:
        raise InputError(f"{sheet.source}: holds no edges; each line needs from, to and perhaps a weight")
    width = len(top.cells) if has_header else len(body.rows[0].cells)
    for row in body.rows:
        if len(row.cells) > width or not all(row.cells[i] if i < len(row.cells) else "" for i in pair):
            raise InputError(f"{sheet.source}: line {row.line}: an edge needs two ends, in a row of {width} entries")
    starts, ends = (body.column(i) for i in pair)
    are_whole = all(map(_is_whole, starts + ends))
    # The rows of a tail are numbers already, and must get the same labels.
    as_vertex = as_label if sheet.tail is None and not are_whole else _number_label
    starts, ends = list(map(as_vertex, starts)), list(map(as_vertex, ends))
    weights = _weights(body, top.cells if has_header else [""] * width, pair, reading)
    if sheet.tail is not None:
        more = sheet.tail[:, pair]
        if role == "flow" and are_whole and more.min() >= 0 and not (more % 1).any():
            numbers = np.vstack([np.array([starts, ends], np.int64).T, more.astype(np.int64)])
            return from_numbered_edges(
                numbers, np.ones(len(numbers), bool) if weights is None else weights, sheet.source
            )
        starts, ends = (
            side + list(map(as_label, rest)) for side, rest in zip((starts, ends), more.T.tolist(), strict=True)
        )
    if role == "distance":
        if weights is None:
            raise InputError(f"{sheet.source}: line {top.line}: lists pairs of locations, but not their distances")
        return distances_from_edges(starts, ends, weights, sheet.source)
    table = from_edges(starts, ends, np.ones(len(starts), np.int64) if weights is None else weights, sheet.source)
    spellings = {label.casefold(): label for label in table.rows or ()}
    for label in [label for label in table.rows or () if spellings[label.casefold()] != label][:1]:
        reading.notes.append(f"{sheet.source}: took {label!r} and {spellings[label.casefold()]!r} as two facilities")
    return table


def _is_whole(cell: str) -> bool:
    """Also as NumPy writes it, 1.000e+00."""
    return len(cell) < 20 if cell.isdecimal() else bool(_REAL.fullmatch(cell)) and float(cell).is_integer()


def _number_label(cell: str) -> str:
    return str(int(cell)) if cell.isdecimal() else as_label(float(cell))


def _rates(sheet: Sheet, column: int, first_row: int) -> bool:
    return column > 1 and are_ratings(sheet.column(column, first_row)) and mostly_text(sheet.column(1, first_row))


def _has_unknown_header(sheet: Sheet, pair: tuple[int, int], reading: Reading) -> bool:
    if reading.labels is not None:
        return reading.labels in ("columns", "both")
    top = sheet.rows[0].cells
    if any(mostly_text([cell]) != mostly_text(sheet.column(i, 1)) for i, cell in enumerate(top) if len(sheet.rows) > 1):
        return mostly_text(top)
    if not all(mostly_text([cell]) for cell in top) or len(sheet.rows) == 1:
        return False
    is_header = not {top[i] for i in pair} & {cell for i in pair for cell in sheet.column(i, 1)}
    reading.notes.append(
        f"{sheet.source}: took line {sheet.rows[0].line} as "
        + ("a header; --labels none makes it an edge" if is_header else "an edge; --labels columns makes it a header")
    )
    return is_header


def _has_size_line(sheet: Sheet, reading: Reading) -> bool:
    """The numbers of vertices and of edges."""
    top, rest = sheet.rows[0].filled, sheet.rows[1:]
    if reading.labels is not None or len(top) != 2 or not _is_whole(top[0]) or top[1] != str(sheet.length - 1):
        return False
    more = () if sheet.tail is None else map(as_label, np.unique(sheet.tail[:, :2]).tolist())
    if fits := len({cell for row in rest for cell in row.cells[:2]}.union(more)) <= float(top[0]):
        reading.notes.append(
            f"{sheet.source}: took line {sheet.rows[0].line} as the numbers of vertices and edges; "
            "--labels none makes it an edge"
        )
    return fits


def _weights(body: Sheet, names: list[str], pair: tuple[int, int], reading: Reading) -> Array | None:
    others = [i for i in range(len(names)) if i not in pair]
    named = headers.find("weight", [name if i in others else "" for i, name in enumerate(names)])
    # pandas writes its count of the rows in a first column without a name.
    counter = {0} if any(names) and not names[0] else set()
    numeric = [i for i in others if i not in counter and (_rates(body, i, 0) or not mostly_text(body.column(i)))]
    numeric = [i for i in numeric if any(body.column(i))]
    if named is not None and (reading.objective is None or not numeric):
        column = named
    elif numeric:
        column = numeric[reading.chosen_objective(len(numeric), body.source)]
    else:
        column = None
    if unused := [names[i] or f"column {i + 1}" for i in others if i != column and i not in counter]:
        reading.notes.append(f"{body.source}: left out {', '.join(unused)}")
    if column is None:
        return None
    numeric_body = with_numbers(body, 0, [column], reading) if _rates(body, column, 0) else body
    return _filled(numeric_body, [column], reading)[:, 0]


def _filled(body: Sheet, columns: list[int], reading: Reading) -> Array:
    values, empty = numbers_in(body, columns, reading)
    for row, column in np.argwhere(empty)[: reading.empty_cells != "zero"]:
        raise InputError(
            f"{body.source}: line {body.rows[row].line}, column {columns[column] + 1}: the cell is empty; "
            "if it stands for 0, say --empty-cells zero"
        )
    return values if body.tail is None else np.vstack([values, body.tail[:, columns]])


def sites_from(sheet: Sheet, reading: Reading) -> Table:
    top, width = sheet.rows[0].cells, sheet.width
    has_header = not any(cell and not mostly_text([cell]) for cell in top[-2:])
    has_header = has_header if reading.labels is None else reading.labels in ("columns", "both")
    names = ([""] * (width - len(top)) + top) if has_header else [""] * width  # R leaves out the corner
    body, axes = sheet._replace(rows=sheet.rows[has_header:]), headers.axis_columns(names)
    if not body.rows:
        raise InputError(f"{sheet.source}: holds labels but no numbers")
    if axes is None and headers.is_geographic(names):
        raise InputError(f"{sheet.source}: holds degrees, which are no lengths; project them to x and y first")
    for row in [row for row in body.rows if len(row.cells) != len(body.rows[0].cells) and not has_header][:1]:
        raise InputError(f"{sheet.source}: line {row.line}: the row has {len(row.cells)} entries, unlike the first")
    rest = [i for i in range(width) if i not in (axes or ())]
    label = headers.find("name", [name if i in rest else "" for i, name in enumerate(names)])
    label = label if label is not None else next((i for i in rest if mostly_text(body.column(i))), None)
    if label is None and 0 in rest and _first_column_labels(body, bool(axes), reading):
        label = 0
    if label is not None and len(body.rows) > 1 and body.column(label)[-1].lower() in TOTALS:
        reading.notes.append(f"{sheet.source}: left out the totals")
        body = body._replace(rows=body.rows[:-1])
    axes = axes or [i for i in rest if i != label and not mostly_text(body.column(i))]
    if len(axes) not in (2, 3):
        raise InputError(
            f"{sheet.source}: line {sheet.rows[0].line}: has {len(axes)} columns of numbers; "
            "coordinates need two or three, or a header that names x, y and perhaps z"
        )
    if unused := [names[i] or f"column {i + 1}" for i in rest if i != label and i not in axes]:
        reading.notes.append(f"{sheet.source}: left out {', '.join(unused)}")
    cells = None if label is None else list(zip((row.line for row in body.rows), body.column(label), strict=True))
    if cells is not None and sheet.tail is not None:
        cells += enumerate(map(as_label, sheet.tail[:, label].tolist()), body.rows[-1].line + 1)
    labels = None if cells is None else distinct_labels(cells, sheet.source)
    return from_coordinates(_filled(body, axes, reading), labels, reading.metric, sheet.source)


def _first_column_labels(body: Sheet, axes_are_named: bool, reading: Reading) -> bool:
    """Where it holds numbers."""
    if reading.labels is not None:
        return reading.labels in ("rows", "both")
    cells = body.column(0)
    if axes_are_named or body.width == 4:
        return len(set(cells)) == len(cells) and all(map(_is_whole, cells))
    if body.width == 3:
        taken = "labels; --labels none makes it x" if counts_up(cells) else "x; --labels rows makes it labels"
        reading.notes.append(f"{body.source}: took the first column as {taken}")
    return body.width == 3 and counts_up(cells)
