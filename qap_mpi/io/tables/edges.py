"""A list with a row for each link: its two ends, and perhaps a value."""

from functools import partial

import numpy as np

from qap_mpi.errors import InputError
from qap_mpi.io import headers
from qap_mpi.io.account import lines_of
from qap_mpi.io.labels import is_whole, shared_labels
from qap_mpi.io.options import Reading
from qap_mpi.io.sheet import EMPTY, Sheet, mostly_text
from qap_mpi.io.table import Links, Table
from qap_mpi.io.tables import columns, list_rows, ratings
from qap_mpi.io.tables.proposal import Declined, Evidence, Proposal
from qap_mpi.io.tables.vertices import vertices_of
from qap_mpi.matrices.basics import first_true

Ends = tuple[int, int]
_LEAST_OVERLAP = 0.05
_NO_EDGES = "holds no edges; each line needs from, to and perhaps a weight"


def propose_edges(table: Sheet, reading: Reading) -> Proposal:
    if table.width < 2 or (len(table) == 1 and not table.kinds[0, 0]):
        raise Declined(f"{table.source}: {_NO_EDGES}")
    top, chosen = table.row(0), None
    holds_sites = reading.role == "distance" and not reading.get("format") and headers.axis_columns(top)
    named = headers.edge_columns(top) or (headers.paired_columns(top) if mostly_text(top) else None)
    first_row = list_rows.first_row_of_edges(table, named, reading) if named else None
    is_data = reading.get("labels") == "none" or table.cells.has_header is False or (first_row and not first_row[0])
    if reading.get("columns") and (headers.edge_columns(top) or not holds_sites):
        chosen = columns.chosen_columns(table, ("from", "to", "value"), reading)
        ends, evidence, first_row = (chosen["from"], chosen["to"]), Evidence.OPTION, None
    elif table.cells.graph is not None:
        ends, evidence = (0, 1), Evidence.STATED
    elif named and not is_data and headers.edge_columns(top):
        ends, evidence = named, Evidence.HEADER
    else:
        ends, evidence = _ends_by_shape(table, [] if is_data else top, reading)
    is_rival = evidence == Evidence.HINT and reading.role == "flow" and not _has_zeros_like_a_matrix(table)
    option = "edges" if reading.role == "flow" else "pairs"
    read = partial(_read, table, ends, chosen, first_row, reading)
    return Proposal("an edge list", option, evidence, read, is_rival)


def _sample(table: Sheet) -> Sheet:
    """Rows that are neither a header nor totals."""
    rows = table[int(len(table) > 1 and table.cells.has_header is not False) : columns.SAMPLE_ROWS]
    return rows[:-1] if len(rows) > 2 and any(map(headers.is_total, rows.row(-1))) else rows


def _ends_by_shape(table: Sheet, top: list[str], reading: Reading) -> tuple[Ends, Evidence]:
    """Two columns that the header names as a pair; or else the first two of names; or else the first two."""
    rows, first = _sample(table), _first_column(table)
    paired = headers.paired_columns(top) if mostly_text(top) else None
    texts = [i for i in np.flatnonzero(rows.wordy).tolist() if i < first + 2 or not ratings.are_ratings(rows.column(i))]
    ends = paired or ((texts[0], texts[1]) if len(texts) > 1 else (first, first + 1))
    starts, stops = (rows.column(i) for i in ends)
    # Among many columns, the ends show by naming the same things.
    is_wide = table.width - first > 3 and not paired
    overlap = shared_labels(starts, stops) / max(min(len(set(starts)), len(set(stops))), 1)
    stand_out = not is_wide or (len(rows) > 1 and overlap > _LEAST_OVERLAP)
    # A list of things, or a series in time, also has two columns of names.
    if top and not paired and not reading.get("format") and any(headers.quantity(top[i]) == "property" for i in ends):
        stand_out = stand_out and (overlap > _LEAST_OVERLAP or all(headers.quantity(top[i]) for i in ends))
        stand_out = stand_out and headers.find("name", [top[i] for i in ends]) is None
    if stand_out and rows.wordy[list(ends)].all() and (paired or len(texts) == 2 or ends[1] == first + 1):
        return ends, Evidence.NAMES
    if reading.get("format") is not None:
        return paired or (first, first + 1), Evidence.HINT
    is_long = len(table) > table.width + 1
    are_numbers = all(map(is_whole, filter(None, starts + stops))) and not (first and rows.wordy[0])
    if not (stand_out and are_numbers and (is_long or not is_wide)):
        advice = reading.flag("columns", "FROM,TO")
        raise Declined(hint=f"; if it lists links, name their ends with {advice}" * (is_long and reading.reads_links))
    if paired and reading.reads_links and not _has_zeros_like_a_matrix(table[:, first:]):
        return ends, Evidence.SHAPE
    # So few rows may as well be a damaged matrix, and numbers among locations may be coordinates.
    spare_rows = len(table) - mostly_text(top) - (table.width - first) - (not table.kinds.all())
    has_numbers_as_labels = first and top and not mostly_text(top) and not list_rows.is_count_of_columns(top)
    if spare_rows >= 0 and reading.reads_links and not has_numbers_as_labels:
        return ends, Evidence.HINT
    advice = reading.advice("format", "edges" if reading.role == "flow" else "pairs" if table.width > 2 else "links")
    raise Declined(hint=f"; if it is a list of pairs, say {advice}" * (not _has_zeros_like_a_matrix(table)))


def _first_column(table: Sheet) -> int:
    """One without a name counts the rows, or labels those of a matrix."""
    corner, second, *others = table.row(0)
    is_index = table.cells.has_stub if table.cells.has_header is False else not corner and second
    return int(bool(is_index and others))


def _has_zeros_like_a_matrix(table: Sheet) -> bool:
    rows = table[int(mostly_text(table.row(0))) :]
    return len(rows) <= rows.width and rows.has_zero_diagonal


def _read(
    table: Sheet, ends: Ends, chosen: dict[str, int] | None, first_row: list_rows.FirstRow | None, reading: Reading
) -> Table:
    has_header, is_sure = first_row or list_rows.first_row_of_edges(table, ends, reading)
    if not is_sure:
        taken, other, option = ("a header", "an edge", "none") if has_header else ("an edge", "a header", "columns")
        advice = reading.advice("labels", option)
        reading.note(f"{table.source}: took {lines_of(table[0])} as {taken}; {advice} makes it {other}")
    if has_header:
        names, body, width = table.row(0), list_rows.without_repeated_headers(table, reading), table[0].widths[0]
        reading.account.use_header(table[0], names)
    else:
        names, body = [""] * table.width, list_rows.without_size_line(table, reading)
        width = body[0].widths[0]
    if not len(body) and table.cells.graph is None:
        raise InputError(f"{table.source}: {_NO_EDGES}")
    # Under a header, a row may end before its remarks.
    if (row := first_true(body.kinds[:, width:].any(axis=1) | (body.widths < width * (not any(names))))) is not None:
        raise InputError(f"{body.place(row)}: the row has {body.widths[row]} entries, but the list has {width} columns")
    value = chosen.get("value") if chosen else columns.value_column(body, names, ends, reading)
    body, used = list_rows.without_totals(body, ends, value, reading), [*ends, *([] if value is None else [value])]
    if len(short := np.flatnonzero((body[:, list(ends)].kinds == EMPTY).any(axis=1) | (body.widths <= max(used)))):
        body[:, [i for i in ends if not body.kinds[:, i].any()]].check_filled()
        raise InputError(f"{body.place(short[0])}: an edge needs two ends{' and a value' * (value is not None)}")
    if not (has_header or chosen or reading.get("format")) and _could_list_neighbours(body):
        advice = reading.advice("format", "edges" if reading.role == "flow" else "pairs")
        reading.note(f"{table.source}: could be an adjacency list, but was read as edges; {advice} confirms it")
    reading.account.use(body[:, used])
    for column in sorted(set(range(body.width)) - set(used)):
        if chosen or (column == 0 and any(names) and not names[0] and not body.wordy[0]):
            reading.account.pass_over(body[:, column], columns.name_of(body, names, column))
    roles = [columns.name_of(body, names, i) for i in used] + ["1 for each link"]
    return _links(body, ends, value, reading)._replace(roles=dict(zip(("from", "to", "weight"), roles, strict=False)))


def _could_list_neighbours(body: Sheet) -> bool:
    """Each vertex begins one row, and the rest of that row names different other vertices."""
    if body.width != 3 or not 3 < len(body) < columns.SAMPLE_ROWS:
        return False
    firsts, seconds, thirds = map(body.column, range(3))
    are_different = all(len(set(row)) == 3 for row in zip(firsts, seconds, thirds, strict=True))
    return are_different and len(set(firsts)) == len(body) and {*seconds, *thirds} <= set(firsts)


def _links(body: Sheet, ends: Ends, value: int | None, reading: Reading) -> Table:
    graph, weights = body.cells.graph, None if value is None else columns.values_in(body[:, value], reading)
    labels, pairs = (graph.vertices, body[:, :2].numbers(None)) if graph else vertices_of(body[:, list(ends)], reading)
    kind, direction = ("graph", graph.direction) if graph else ("list", "unstated")
    links = Links((len(labels), len(labels)), pairs[:, 0], pairs[:, 1], weights, kind, direction)
    return Table(links, labels, labels, "graph" if graph else "edge list")
