"""Makes a square matrix of flows or distances, by matching its rows to its columns and filling its empty cells."""

import re
from dataclasses import dataclass, replace

import numpy as np

from qap_mpi.errors import InputError
from qap_mpi.io import headers
from qap_mpi.io.labels import are_alike, is_a_count, key_for, shared_labels, sorted_labels
from qap_mpi.io.options import Reading
from qap_mpi.io.refusal import Choice, Misfit, Refusal
from qap_mpi.io.sheet import Sheet, mostly_text
from qap_mpi.io.table import Table
from qap_mpi.io.tables.ranges import range_of
from qap_mpi.io.tables.vertices import one_spelling_each
from qap_mpi.model.matrices.basics import Array, check_size, first_true

# Both ends of a link in one cell: two letters as in AB, a tuple as in (A, B), or A->B, A - B and A to B.
_PAIR = re.compile(r"[^\W\d_]{2}|\([^,]+,.+\)|.+(?:->|→| - | to ).+")
_MOST_LABELS_COMPARED = 100  # on each side, since every row's is compared with every column's


@dataclass(frozen=True)
class Entries:
    """The numbers of a matrix as it is written, with the cells that they come from."""

    values: Array
    is_blank: Array
    rows: list[str] | None
    columns: list[str] | None
    corner: str
    table: Sheet
    body: Sheet
    is_chart: bool

    @property
    def has_zero_diagonal(self) -> bool:
        """Whether it is square, with nothing where a row meets the column of the same number."""
        return len(self.values) == self.values.shape[1] and not self.values.diagonal().any()


def not_square(source: str, height: int, width: int, ways_on: list[Choice] | None = None) -> Misfit:
    """Return the refusal of a matrix that is not square."""
    return Misfit(source, f"the matrix is not square: it has {height} rows and {width} columns", ways_on or ())


def as_square(entries: Entries, reading: Reading) -> Table:
    """Return the matrix with one list of labels for its rows and its columns."""
    entries = _without_counts(entries, reading)
    if entries.rows and entries.columns and entries.rows != entries.columns:
        table = _matched_by_label(entries, entries.rows, entries.columns, reading)
    else:
        table = _matched_by_position(entries, reading)
    return _with_one_spelling(table, entries, reading)


def _matched_by_position(entries: Entries, reading: Reading) -> Table:
    """Return the matrix in which row i and column i are the same item."""
    height, width = entries.values.shape
    _check_for_a_bare_triangle(entries)
    if height != width:
        raise not_square(entries.table.source, height, width)

    values = _filled(entries, entries.values, entries.is_blank, np.arange(height), reading)
    labels = entries.rows or entries.columns
    return Table(values, labels, labels)


def _matched_by_label(entries: Entries, rows: list[str], columns: list[str], reading: Reading) -> Table:
    """Return the matrix in the order of the rows' labels, followed by those that only columns have."""
    key = key_for(rows, columns)
    position = {key(label): column for column, label in enumerate(columns)}
    in_rows = set(map(key, rows))
    row_only = [label for label in rows if key(label) not in position]
    column_only = [label for label in columns if key(label) not in in_rows]
    labels = rows + column_only
    check_size(len(labels), entries.table.source)

    # The column at -1, and the rows that are added, stand for what the table lacks.
    order = np.array([position.get(key(label), -1) for label in labels])
    padding = ((0, len(column_only)), (0, 1))
    values = np.pad(entries.values, padding)[:, order]
    is_blank = np.pad(entries.is_blank, padding)[:, order]
    is_added_row = np.arange(len(labels)) >= len(rows)
    is_lacking = is_added_row[:, None] | (order < 0)
    np.fill_diagonal(is_lacking, False)

    unknown = None
    if is_lacking.any():
        if _is_triangle_without_diagonal(is_blank | is_lacking, entries, reading):
            is_blank |= is_lacking
        elif reading.reads_links:
            _check_for_slips(entries, row_only, column_only, reading)
        elif reading.has_fixed and len(row_only) < len(rows):
            unknown = is_lacking  # an entry or an exit, whose other distances may not be needed
        else:
            raise _unmatched(entries, row_only, column_only, reading)
    return Table(_filled(entries, values, is_blank, order, reading), labels, labels, unknown=unknown)


def _without_counts(entries: Entries, reading: Reading) -> Entries:
    """Drop the labels of one side where they only count, or where zeros show that the order is that of the other."""
    rows = entries.rows
    columns = entries.columns
    if not rows or not columns:
        return entries
    if len(rows) != len(columns):
        if not entries.corner and rows[0] == columns[0] == "0" and is_a_count(rows) and is_a_count(columns):
            raise not_square(entries.table.source, len(rows), len(columns))
        return entries
    if shared_labels(rows, columns) or entries.table.cells.is_pivot:
        return entries

    is_made_up = not entries.corner or entries.has_zero_diagonal
    if is_a_count(columns) and is_made_up and (entries.has_zero_diagonal or columns[0] != "1"):
        return replace(entries, columns=None)
    if is_a_count(rows) and is_made_up:
        return replace(entries, rows=None)
    if entries.has_zero_diagonal and not reading.reads_links:
        return replace(entries, columns=None)
    return entries


def _with_one_spelling(table: Table, entries: Entries, reading: Reading) -> Table:
    """Ask about flows whose labels differ only in their spelling. Those of a DataFrame are its own, and stay."""
    if table.rows is None or not reading.reads_links or (entries.table.cells.has_stub and reading.is_object):
        return table
    labels, positions = one_spelling_each(table.rows, entries.table.source, reading)
    if len(labels) == len(positions):
        return table

    # The flows of all spellings of a label add up.
    merged = np.zeros((len(labels), len(labels)), table.values.dtype)
    np.add.at(merged, (positions[:, None], positions), table.values)
    return Table(merged, labels, labels)


def _is_triangle_without_diagonal(is_missing: Array, entries: Entries, reading: Reading) -> bool:
    """Return whether every pair is given once, as in a road atlas, whose first row and last column are left out."""
    if reading.reads_links and not entries.is_chart:
        return False
    is_off_diagonal = ~np.eye(len(is_missing), dtype=bool)
    if (is_missing != is_missing.T)[is_off_diagonal].all():
        return True

    # Zeros may stand in the other triangle, but then the two sides are shifted by one.
    rows = entries.rows or []
    columns = entries.columns or []
    are_shifted = rows[1:] == columns[:-1] or rows[:-1] == columns[1:]
    return len(rows) > 1 and are_shifted and _is_half_zeros(entries.values)


def _is_half_zeros(values: Array) -> bool:
    """Return whether only zeros stand above the diagonal, or only zeros below it."""
    return not np.triu(values, 1).any() or not np.tril(values, -1).any()


def _check_for_slips(entries: Entries, row_only: list[str], column_only: list[str], reading: Reading) -> None:
    """Ask about flows with labels on one side alone, unless they are a pivot, which may lack rows and columns."""
    if reading.get("format") == "matrix" or entries.table.cells.is_pivot:
        return
    rows = entries.rows or []
    columns = entries.columns or []
    if len(row_only) == len(rows):
        _check_sides_without_common_label(entries, row_only, column_only, reading)
        return

    # A label that is misspelt on one side meets its other spelling in a cell of the diagonal, which is 0.
    for row in row_only[:_MOST_LABELS_COMPARED]:
        for column in column_only[:_MOST_LABELS_COMPARED]:
            if are_alike(row, column) and not entries.values[rows.index(row), columns.index(column)]:
                raise _unmatched(entries, [row], [column], reading)
    if not _only_send_or_receive(entries, row_only, column_only):
        raise _unmatched(entries, row_only, column_only, reading)


def _check_sides_without_common_label(entries: Entries, rows: list[str], columns: list[str], reading: Reading) -> None:
    """Refuse flows whose rows and columns share no label, unless they run from some facilities to others."""
    is_a_pivot = headers.is_corner_of_a_pivot(entries.corner)
    if is_a_pivot and headers.sure_ends([entries.corner, *columns]) is None:
        return
    if not mostly_text(columns) and not entries.has_zero_diagonal:
        return

    if len(columns) == 1 or all(map(_PAIR.fullmatch, rows)):
        cause = f"has a pair in one cell ({rows[0]!r}), or just one end; split it into the columns from and to"
        raise Misfit(entries.body.place(0), cause)
    raise _unmatched(entries, rows, columns, reading)


def _only_send_or_receive(entries: Entries, row_only: list[str], column_only: list[str]) -> bool:
    """Return whether the labels on one side alone look like facilities that only send or only receive."""
    rows = entries.rows or []
    columns = entries.columns or []
    is_a_pivot = headers.is_corner_of_a_pivot(entries.corner)
    if is_a_pivot and _is_sorted(rows) and _is_sorted(columns):
        return True
    if not (row_only and column_only):
        return not _could_be_a_property(entries, row_only, column_only)

    # Lone labels at the same positions of a matrix with a zero diagonal are rather two names for one facility.
    is_lone_row = [label in row_only for label in rows]
    is_lone_column = [label in column_only for label in columns]
    if is_lone_row == is_lone_column and entries.has_zero_diagonal:
        return False
    shared_rows = [label for label in rows if label not in row_only]
    shared_columns = [label for label in columns if label not in column_only]
    return is_a_pivot or shared_rows == shared_columns


def _is_sorted(labels: list[str]) -> bool:
    """Return whether the labels are in one of the orders in which programs sort a pivot."""
    return labels in (sorted(labels), sorted(labels, key=str.casefold), sorted_labels(labels))


def _could_be_a_property(entries: Entries, row_only: list[str], column_only: list[str]) -> bool:
    """Return whether a further row or column has a number for every facility, as one of areas would.

    One that is named like an average or a maximum may have zeros too.
    """
    if any(map(headers.is_a_summary, row_only + column_only)):
        return True
    rows = entries.rows or []
    columns = entries.columns or []
    if any(entries.values[rows.index(label)].all() for label in row_only):
        return True
    return any(entries.values[:, columns.index(label)].all() for label in column_only)


def _unmatched(entries: Entries, row_only: list[str], column_only: list[str], reading: Reading) -> Misfit:
    """Return the refusal of labels that stand on one side alone, with each way on."""
    if row_only:
        cause = f"the row {row_only[0]!r} has no column of that name"
        if column_only:
            cause += f", nor the column {column_only[0]!r} a row"
    else:
        cause = f"the column {column_only[0]!r} has no row of that name"

    table = entries.table
    body = entries.body
    rows = entries.rows or []
    columns = entries.columns or []
    choices = []
    if len(rows) == len(columns):
        without_header = table[np.isin(table.rows, body.rows), table.columns <= body.columns[-1]]
        choices.append(reading.choice("columns in the order of the rows", range=range_of(without_header)))
    elif not column_only and rows[-len(row_only) :] == row_only:
        above = table[table.rows < body.rows[-len(row_only)]]
        choices.append(reading.choice("the matrix without it", range=range_of(above)))
    elif not row_only and columns[-len(column_only) :] == column_only:
        left = table[:, table.columns < body.columns[-len(column_only)]]
        choices.append(reading.choice("the matrix without it", range=range_of(left)))
    if reading.reads_links:
        choices.append(reading.choice("facilities that only send or only receive", format="matrix"))
    return Misfit(table.source, cause, choices)


def _check_for_a_bare_triangle(entries: Entries) -> None:
    """Refuse a triangle without labels whose size is open, since it may or may not include the diagonal."""
    is_blank = entries.is_blank
    height, width = is_blank.shape
    if entries.rows or entries.columns or height < 2 or width not in (height, height + 1) or not is_blank.any():
        return

    above = np.triu(np.ones_like(is_blank), 1)
    if height == width:
        is_triangle = np.array_equal(is_blank, above) or np.array_equal(is_blank, above.T)
        is_open = is_triangle and bool(entries.values.diagonal().any())
    else:
        is_open = np.array_equal(is_blank, ~above)
    if is_open:
        cause = "holds a triangle that may or may not include the diagonal; write the diagonal's zeros, or add labels"
        raise InputError(f"{entries.body.place(0)}: {cause}")


def _filled(entries: Entries, values: Array, is_blank: Array, order: Array, reading: Reading) -> Array:
    """Return the values with those of the empty cells. `order` has the written column of each column."""
    gaps = is_blank & ~np.eye(len(values), dtype=bool)
    if not gaps.any():
        return values

    if reading.reads_links:
        if _are_flows_mirrored(entries, gaps, reading):
            return np.where(gaps, values.T, values)
        return values
    if reading.get("format") == "links":
        if reading.get("no_link") is None:
            return values
        return np.where(gaps, np.inf, values)
    _check_gaps_in_distances(entries, values, gaps, order, reading)
    return np.where(gaps, values.T, values)


def _are_flows_mirrored(entries: Entries, gaps: Array, reading: Reading) -> bool:
    """Return whether empty cells repeat the opposite flow. They are 0, unless they are exactly one triangle."""
    option = reading.use("empty_cells")
    if option is not None:
        return bool(option == "mirror")
    if entries.table.cells.is_pivot:
        return False

    if entries.is_chart:
        # A rating holds for a pair, so a chart that has each on one side only is a triangle, with gaps or without.
        is_triangle = bool((gaps | gaps.T | np.eye(len(gaps), dtype=bool)).all())
    else:
        above = np.triu(np.ones_like(gaps), 1)
        is_triangle = np.array_equal(gaps, above) or np.array_equal(gaps, above.T)
    if not is_triangle:
        return False

    if reading.name == "unit_costs" or reading.role == "distance":
        return True
    choices = [
        reading.choice("the same flow both ways", empty_cells="mirror"),
        reading.choice("each flow once", empty_cells="zero"),
    ]
    raise Refusal(entries.table.source, "holds one triangle of flows", choices)


def _check_gaps_in_distances(entries: Entries, values: Array, gaps: Array, order: Array, reading: Reading) -> None:
    """Refuse empty distances, unless each pair has one and they form a triangle, or an option mirrors them."""
    is_given_once = (gaps | gaps.T | np.eye(len(gaps), dtype=bool) | (values * values.T == 0)).all()
    lacking = first_true(gaps & gaps.T)
    if lacking is None and (is_given_once or reading.get("empty_cells") == "mirror"):
        return

    row, column = lacking or first_true(gaps)
    place = entries.table.source
    if row < len(entries.body) and order[column] >= 0:
        place = entries.body.place(row, order[column])
    choices = [reading.choice("no link, and the shortest paths", format="links")]
    if lacking is None:
        choices.insert(0, reading.choice("the distance of the opposite direction", empty_cells="mirror"))
    raise Misfit(place, "the cell is empty, but every pair of locations needs a distance", choices)
