"""What a table is: a matrix, a list of links, or a list of sites.

An option or the format decides first, then labels that name rows and columns alike, then header words, and then what
the cells can be at all. Where two forms remain, the user is asked.
"""

from collections.abc import Callable, Sequence

import numpy as np

from qap_mpi.errors import InputError
from qap_mpi.io import headers
from qap_mpi.io.labels import is_a_count, is_whole, shared_labels
from qap_mpi.io.options import Reading, listed
from qap_mpi.io.refusal import Choice, Misfit, Refusal
from qap_mpi.io.sheet import NUMBER, TEXT, Sheet, is_zero_or_mark, kind_of
from qap_mpi.io.table import Table
from qap_mpi.io.tables.adjacency import could_list_neighbours, read_adjacency
from qap_mpi.io.tables.cells import BANS
from qap_mpi.io.tables.edge_header import named_ends
from qap_mpi.io.tables.edges import read_edges
from qap_mpi.io.tables.extent import header_of
from qap_mpi.io.tables.listing import SAMPLE_ROWS, header_question, stated_header, words_above_values
from qap_mpi.io.tables.margins import (
    columns_of_names,
    find_margins,
    is_chart,
    is_square_under_names,
    stub_named_like_header,
)
from qap_mpi.io.tables.matrix import read_matrix
from qap_mpi.io.tables.ranges import column_numbers
from qap_mpi.io.tables.sites import read_sites

# A form is given by the function that reads it.
Form = Callable[[Sheet, Reading], Table]

_WIDEST_USUAL_LIST = 4  # a wider table is offered as a list only if it is also long
_SMALL_MATRIX = 3  # up to this size a matrix has the shape of a list of links or of sites

_STATED_FORMS: dict[str, Form] = {
    "matrix": read_matrix,
    "edges": read_edges,
    "pairs": read_edges,
    "adjacency": read_adjacency,
    "coordinates": read_sites,
}


def read_form(table: Sheet, reading: Reading) -> Table:
    """Read the table in the one form that it can have. If it does not fit that, offer the others."""
    stated = reading.use("format")
    if table.cells.graph is not None and stated == "matrix":
        raise InputError(f"{table.source}: is a graph, not a matrix")
    if stated in _STATED_FORMS:
        return _STATED_FORMS[stated](table, reading)

    form = _form_of(table, reading)
    try:
        return form(table, reading)
    except Misfit as misfit:
        offered = [choice.options for choice in misfit.choices]
        others = [choice for choice in _other_forms(table, form, reading) if choice.options not in offered]
        raise Misfit(misfit.place, misfit.cause, [*misfit.choices, *others]) from None


def _other_forms(table: Sheet, tried: Form, reading: Reading) -> list[Choice]:
    """Return the choices of other forms for a table that failed as a matrix."""
    if reading.get("format") is not None or tried is not read_matrix:
        return []
    choices = []
    is_narrow = table.width <= _WIDEST_USUAL_LIST or len(table) > table.width + 1
    if is_narrow and stub_named_like_header(table, reading) is None:
        choices.append(_list_choice(reading))
        if _may_hold_sites(reading):
            choices.append(reading.choice("coordinates", format="coordinates"))
    if reading.reads_links and could_list_neighbours(table):
        choices.append(reading.choice("a vertex and its neighbours in each row", format="adjacency"))
    return choices


def _matrix_choice(reading: Reading) -> Choice:
    return reading.choice("a matrix", format="matrix")


def _list_choice(reading: Reading) -> Choice:
    """Return the choice to read the table as a list, in the words of its role."""
    if reading.reads_links:
        return reading.choice("an edge list", format="edges")
    return reading.choice("a list of pairs", format="pairs")


def _may_hold_sites(reading: Reading) -> bool:
    """Return whether the role and the options allow a list of coordinates."""
    return reading.role == "distance" and reading.get("format") is None and not reading.is_match


def _form_of(table: Sheet, reading: Reading) -> Form:
    """Return the form of a table for which no option states one."""
    if table.cells.graph is not None:
        return read_edges
    top = []
    if stated_header(table, reading) is not False:
        top = header_of(table)

    if reading.get("columns"):
        if _columns_are_axes(top, reading):
            return read_sites
        return read_edges
    if reading.role == "linear":
        return _form_of_linear_term(table, top, reading)
    if _has_made_up_margins(table, top):
        return _form_of_numbers(table[1:, 1:], [], reading)
    return _form_by_labels(table, top, reading) or _form_by_shape(table, top, reading)


def _form_by_labels(table: Sheet, top: list[str], reading: Reading) -> Form | None:
    """Return the form that labels, header words or a chart's letters show, if they show one."""
    stub = stub_named_like_header(table, reading)
    if _names_axes(table, top, stub, reading):
        return read_sites
    if stub is not None or table.cells.is_pivot:
        return read_matrix
    if is_square_under_names(table) and top:
        if table.width == 3 and headers.sure_ends(top) and reading.get("format") is None:
            raise Refusal(table.source, "could be a matrix or a list", [_matrix_choice(reading), _list_choice(reading)])
        return read_matrix

    if headers.sure_ends(top):
        return read_edges
    if _is_square_chart(table, reading):
        return read_matrix
    if _has_two_columns_of_names(table):
        return read_edges
    return None


def _is_square_chart(table: Sheet, reading: Reading) -> bool:
    """Return whether ratings surround a blank diagonal, with labels on no side, on both, or beside the rows."""
    if is_chart(table, reading) and (table.has_zero_diagonal or table[1:, 1:].has_zero_diagonal):
        return True
    entries = table[:, 1:]
    return len(entries) == entries.width > 1 and entries.has_zero_diagonal and is_chart(entries, reading)


def _columns_are_axes(top: list[str], reading: Reading) -> bool:
    """Return whether --columns picks coordinates, and not the ends of links."""
    items = listed(reading.get("columns"))
    if not _may_hold_sites(reading):
        return False
    if any(item.partition("=")[0] in ("x", "y", "z", "name", "floor") for item in items):
        return True
    if headers.sure_ends(top):
        return False
    if headers.axis_columns(top):
        return True
    return len(items) < 3 and not reading.maximize  # a list of distances needs three columns


def _has_made_up_margins(table: Sheet, top: list[str]) -> bool:
    """Return whether pandas or R has numbered the rows and the two or three columns, which then show no matrix."""
    if table.width not in (3, 4) or len(table) < 2 or not top or top[0] or top[1] not in ("0", "V1", "X1"):
        return False
    return is_a_count(top[1:]) and (table[1:SAMPLE_ROWS].kinds[:, 0] == NUMBER).all()


def _names_axes(table: Sheet, top: list[str], stub: int | None, reading: Reading) -> bool:
    """Return whether the header names x and y, and those are not the labels of a matrix."""
    axes = headers.axis_columns(top)
    if not axes or table[1:].wordy[axes].any() or headers.sure_ends(top) or headers.is_corner_of_a_chart(top[0]):
        return False
    if stub is not None:
        labels = table[1:].column(stub)
        if not table[1:, axes].kinds.all():
            return False  # a triangle
        shared = shared_labels(labels, top[:stub] + top[stub + 1 :])
        if shared > len(axes) or shared == max(len(labels), table.width - 1) or not _may_hold_sites(reading):
            return False
    if reading.role == "flow" and table[1:].wordy[0] and len(columns_of_names(table[1:])) == 1:
        raise InputError(f"{table.source}: holds coordinates; give it with --coordinates")
    return _may_hold_sites(reading)


def _has_two_columns_of_names(table: Sheet) -> bool:
    """Return whether two columns hold words. Some of their names may be numbers, if the two have one in common."""
    has_header = table.cells.has_header or (len(table) > 1 and words_above_values(table))
    rows = _sample_of_rows(table, bool(has_header))
    names = columns_of_names(rows)
    if len(names) < 2:
        # What looked like a header may be the first link.
        return table.kinds[0, -1] == NUMBER and table.kinds[0].all() and columns_of_names(table)[:2] == [0, 1]
    is_matrix_with_remarks = len(rows) == rows.width - len(names) > 2
    return not is_matrix_with_remarks or bool(shared_labels(rows.column(names[0]), rows.column(names[1])))


def _sample_of_rows(table: Sheet, has_header: bool) -> Sheet:
    """Return the first rows below the header, if there is one."""
    if has_header:
        return table[1:SAMPLE_ROWS]
    return table[:SAMPLE_ROWS]


def _form_by_shape(table: Sheet, top: list[str], reading: Reading) -> Form:
    """Return the form of a table that has at most one column of names."""
    could_be_from_pandas = len(table) == 3 and top == ["0", "1"] and table.cells.delimiter == ","
    if could_be_from_pandas and table[1:].has_zero_diagonal and reading.get("labels") is None:
        raise header_question(table, reading, "an edge")

    has_header, stub = find_margins(table, reading)
    if not has_header:
        if stub is None or not len(table):
            return _form_of_numbers(table, [], reading)
        return _form_of_labelled_rows(table, reading)

    body = table[1:]
    if stub is None or not len(body):
        return _form_of_numbers(body, top, reading)
    if not top[stub] and not body.wordy[stub] and TEXT in table[0].kinds and stub == 0:
        return _form_of_numbers(body[:, 1:], top[1:], reading)  # the first column is pandas' index
    if 0 in (headers.edge_columns(top) or ()):
        return read_edges
    return read_matrix


def _form_of_labelled_rows(table: Sheet, reading: Reading) -> Form:
    """Return the form of a table that has a column of labels and no header."""
    is_square = len(table) == table.width - 1
    if is_square and table.width == 3 and not table[:, 1:].has_zero_diagonal and table.cells.has_stub is None:
        raise _matrix_question(table, _could_be_ends(table[:, 1]), reading)

    # In a list, some names may be numbers. Its two columns of ends then have some in common.
    is_mixed_list = table.width in (2, 3) and shared_labels(table.column(0), table.column(1)) > 0
    if is_mixed_list and not is_square:
        return read_edges
    return read_matrix


def _form_of_numbers(body: Sheet, names: list[str], reading: Reading) -> Form:
    """Return the form of rows that have no labels. `names` are the words above them, if there are any."""
    if not len(body):
        return read_matrix
    is_square = len(body) == body.width
    if is_square and _is_surely_a_matrix(body, names, reading):
        return read_matrix
    if headers.edge_columns(names) or (columns_of_names(body)[:2] == [0, 1] and body.width <= 3):
        return read_edges

    # A short first line may give the numbers of vertices and edges.
    has_line_of_sizes = len(body) > 1 and body[0].widths[0] < body.usual_width
    rows = body
    if has_line_of_sizes:
        rows = body[1:]
    could_be_list = rows.usual_width in (2, 3) and body.width > 1 and _could_be_ends(rows[:, :2])
    if is_square and not has_line_of_sizes:
        return _form_of_square_with_diagonal(body, names, could_be_list, reading)

    is_damaged_matrix = body.width == 3 and len(body) > 1 and body.has_zero_diagonal and not has_line_of_sizes
    is_small_and_ragged = len(body) <= _SMALL_MATRIX and len(set(rows.widths.tolist())) > 1
    if not could_be_list or is_damaged_matrix or is_small_and_ragged:
        return read_matrix
    if reading.reads_links or reading.get("format") == "links" or _lists_all_pairs(rows):
        return read_edges
    choices = [_list_choice(reading), reading.choice("coordinates", format="coordinates")]
    raise Refusal(body.source, "could list pairs of locations or coordinates", choices)


def _is_surely_a_matrix(square: Sheet, names: list[str], reading: Reading) -> bool:
    """Return whether a square of numbers is a triangle, has a zero diagonal, or was given as a matrix."""
    steps = set(np.diff(square[:SAMPLE_ROWS].widths).tolist())
    if steps in ({1}, {-1}):
        return True
    is_like_an_array = reading.as_it_stands or (reading.is_object and not names)
    is_stated = reading.get("format") == "links" and reading.get("labels")
    return bool(square.has_zero_diagonal or is_like_an_array or is_stated)


def _form_of_square_with_diagonal(body: Sheet, names: list[str], could_be_list: bool, reading: Reading) -> Form:
    """Return the form of a square with numbers on its diagonal. Ask about a small one that could be a list."""
    # Links and the graphs of a match have no loops, so only a symmetric matrix is likely to have a diagonal.
    is_symmetric = all(body.row(i) == body.column(i) for i in range(min(body.width, _SMALL_MATRIX)))
    has_no_loops = reading.is_match or reading.get("format") == "links"
    names_values = len(names) == 3 and headers.quantity(names[2]) in ("flow", "weight", "distance")
    if could_be_list and (names_values or (has_no_loops and not is_symmetric)):
        return read_edges

    could_be_sites = _may_hold_sites(reading) and body.width > 1
    if body.width <= _SMALL_MATRIX and (could_be_list or could_be_sites):
        raise _matrix_question(body, could_be_list, reading)
    return read_matrix


def _could_be_ends(columns: Sheet) -> bool:
    """Return whether the columns could name the ends of links: all their numbers are whole."""
    sample = columns[:SAMPLE_ROWS]
    cells = []
    for column in range(sample.width):
        cells += sample.column(column)
    numbers = [cell for cell in cells if kind_of(cell) == NUMBER]
    if len(sample) <= _SMALL_MATRIX and len(numbers) < len(cells):
        return False  # rather a small matrix with a gap or a mistyped cell
    return all(map(is_whole, numbers))


def _matrix_question(table: Sheet, could_be_list: bool, reading: Reading) -> Refusal:
    """Return the question whether a small square is a matrix, a list of links or coordinates."""
    choices = [_matrix_choice(reading)]
    if reading.get("format") == "links":
        columns = ",".join(map(str, column_numbers(table, reading)))
        choices = [reading.choice("a matrix", labels="none"), reading.choice("a list of links", columns=columns)]
    elif could_be_list:
        choices.append(_list_choice(reading))
    if _may_hold_sites(reading):
        choices.append(reading.choice("coordinates", format="coordinates"))
    return Refusal(table.source, "is square, but with numbers on its diagonal it could be a list too", choices)


def _lists_all_pairs(rows: Sheet) -> bool:
    """Return whether three columns give a distance for each pair of the locations that they number."""
    if rows.width != 3:
        return False
    triples = list(zip(rows.column(0), rows.column(1), rows.column(2), strict=True))
    if any((start == end) != is_zero_or_mark(distance) for start, end, distance in triples):
        return False
    pairs = {frozenset((start, end)) for start, end, _ in triples if start != end}
    count = len(frozenset().union(*pairs))
    return count > 2 and len(pairs) == count * (count - 1) // 2


def _form_of_linear_term(table: Sheet, top: list[str], reading: Reading) -> Form:
    """Return the form of costs by facility and location, which shows by where the known labels stand."""
    heads = list(filter(None, top[1:]))
    facilities_named = shared_labels(heads, reading.known_facilities)
    locations_named = shared_labels(heads, reading.known_locations)
    names_a_side = max(facilities_named, locations_named) > len(heads) / 2
    if _names_both_sides(table):
        return read_edges
    if names_a_side and (not top[0] or NUMBER not in table[0].kinds[0, 1:]):
        return read_matrix
    if named_ends(top, reading) and table.width > 2 and not names_a_side:
        return read_edges

    rows = _sample_of_rows(table, bool(words_above_values(table) or table.cells.has_header))
    if table.width != 3 or table.cells.has_stub or not _are_all_known(rows.column(1), reading.known_locations):
        return read_matrix
    return _form_of_three_linear_columns(rows, reading)


def _form_of_three_linear_columns(rows: Sheet, reading: Reading) -> Form:
    """Return the form of three columns whose second holds known locations. Ask if they fit a matrix as well."""
    facilities = reading.known_facilities
    locations = reading.known_locations
    has_stub = bool(rows.wordy[0])
    if has_stub:
        fits_a_matrix = len(locations) == 2
    else:
        fits_a_matrix = len(locations) == 3 and len(rows) == len(facilities)
    if not fits_a_matrix:
        if has_stub or shared_labels(rows.column(0), facilities):
            return read_edges
        return read_matrix

    is_like_an_array = reading.as_it_stands or (reading.is_object and not has_stub)
    if is_like_an_array or not _are_all_known(rows.column(0), facilities):
        return read_matrix
    choices = [_matrix_choice(reading), _list_choice(reading)]
    raise Refusal(rows.source, "could be a matrix, or a list of facility, location and cost", choices)


def _are_all_known(cells: list[str], known: Sequence[str]) -> bool:
    """Return whether each of the cells is one of the known labels."""
    return shared_labels(cells, known) >= len(set(cells))


def _names_both_sides(table: Sheet) -> bool:
    """Return whether two of the first three columns are full, and have words. The X that forbids a pair is none."""
    columns = _sample_of_rows(table, has_header=len(table) > 1)[:, :3]
    is_word = (columns.kinds == TEXT) & ~columns.holds(BANS)
    is_full = columns.kinds.all(axis=0)
    return int((is_word.any(axis=0) & is_full).sum()) >= 2
