"""Which form a table has: a matrix, a relationship chart, an edge list, a graph or coordinates."""

from contextlib import suppress
from dataclasses import replace

from qap_mpi.errors import InputError
from qap_mpi.files import graphs, lists, ratings
from qap_mpi.files.cells import Sheet, mostly_text, sheet_from_text
from qap_mpi.files.source import Reading
from qap_mpi.files.table import matrix_from
from qap_mpi.model import headers
from qap_mpi.model.labelled import Table, share_labels


def table_from_text(text: str, source: str, role: str, reading: Reading) -> Table:
    """`role` is flow, distance, coordinates or linear."""
    chosen = reading.flow_format if role == "flow" else None
    if role == "flow" and chosen is None:
        # Nothing else passes METIS's checks of its count and its symmetry.
        with suppress(InputError):
            if len((graph := graphs.from_metis(text, source, reading)).values.values):
                return graph
    return table_from_sheet(
        sheet_from_text(text, source, role != "linear" and reading.decimal != "comma"), role, reading
    )


def table_from_sheet(sheet: Sheet, role: str, reading: Reading) -> Table:
    top, chosen = sheet.rows[0].cells, reading.flow_format if role == "flow" else None
    if role == "coordinates":
        return lists.sites_from(sheet, reading)
    if chosen == "edges":
        return lists.edges_from(sheet, role, reading)
    # A matrix may have facilities called From and To, or locations called x and y; its rows then say so.
    stub = sheet.column(0, 1)
    is_list = not (mostly_text(stub) and set(top[1:]) <= set(stub)) and role != "linear" and chosen is None
    if is_list and headers.edge_columns(top) and not _is_pivot(sheet):
        return lists.edges_from(sheet, role, reading)
    if is_list and role == "distance" and reading.labels is None and headers.axis_columns(top):
        if len(sheet.rows) == sheet.width + 1 and not mostly_text(stub):
            reading.notes.append(
                f"{sheet.source}: holds coordinates, by its header; --labels columns makes it a matrix"
            )
        return lists.sites_from(sheet, reading)
    if is_list and role == "flow" and mostly_text(stub) and headers.axis_columns(top) and not share_labels(stub, top):
        raise InputError(f"{sheet.source}: holds coordinates, by its header; give it with --coordinates")
    if role == "flow" and ratings.is_chart(sheet) and not (sheet.width <= 3 and len(sheet.rows) > 4):
        labels = reading.labels or ratings.labels_of(sheet)
        columns = range(labels in ("rows", "both"), sheet.width)
        chart = ratings.with_numbers(sheet, labels in ("columns", "both"), columns, reading)
        return matrix_from(chart, role, replace(reading, labels=labels))._replace(form="relationship chart")
    return _flows(sheet, reading) if role == "flow" and chosen is None else _matrix(sheet, role, reading)


def _is_pivot(sheet: Sheet) -> bool:
    """One whose columns happen to be named like an edge list's, such as Source and Target."""
    pair = headers.edge_columns(sheet.rows[0].cells) or ()
    stub = sheet.column(0, 1)
    return 0 not in pair and mostly_text(stub) and share_labels(stub, sheet.rows[0].cells[1:])


def _flows(sheet: Sheet, reading: Reading) -> Table:
    ends, first = lists.unnamed_ends(sheet), int(len(sheet.rows) > 1)
    if ends is not None and mostly_text(sheet.column(ends[1], first)):
        return lists.edges_from(sheet, "flow", reading)
    if sheet.width == 2 and len(sheet.rows) > 2 and mostly_text(sheet.column(0, 1)) and sheet.rows[0].cells[0]:
        raise InputError(
            f"{sheet.source}: line {sheet.rows[1].line}: has a pair in one cell ({sheet.rows[1].cells[0]!r}), "
            "or just one end; split it into the columns from and to, which make an edge list"
        )
    attempt = replace(reading, notes=[])
    try:
        table = matrix_from(sheet, "flow", attempt)
    except InputError as error:
        if ends is None or (not sheet.rows[0].cells[0] and len(sheet.rows[0].cells) == sheet.width):
            raise
        # So few bare rows may as well be a damaged matrix.
        if len(sheet.rows) - mostly_text(sheet.rows[0].cells) <= sheet.width:
            raise InputError(f"{error}; if it is an edge list, say --flow-format edges") from None
        return lists.edges_from(sheet, "flow", reading)
    reading.notes.extend(attempt.notes)
    if ends is not None and table.values.diagonal().any():
        reading.notes.append(f"{sheet.source}: was read as a matrix; --flow-format edges reads it as an edge list")
    return table


def _matrix(sheet: Sheet, role: str, reading: Reading) -> Table:
    could_be_sites = role == "distance" and sheet.width <= 4
    try:
        table = matrix_from(sheet, role, reading)
    except InputError as error:
        if could_be_sites and "not square" in str(error):
            raise InputError(f"{error}; if it holds coordinates, give it with --coordinates") from None
        raise
    if could_be_sites and len(table.values) in (2, 3) and table.values.diagonal().any():
        reading.notes.append(f"{sheet.source}: was read as a matrix; --coordinates reads it as coordinates")
    return table
