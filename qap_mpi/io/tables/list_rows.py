"""The rows of an edge list that are no edges: its header, a line of sizes, and totals."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qap_mpi.errors import InputError
from qap_mpi.io import headers
from qap_mpi.io.account import lines_of
from qap_mpi.io.labels import is_whole
from qap_mpi.io.options import Reading
from qap_mpi.io.sheet import EMPTY, NUMBER, TEXT, Sheet, kind_of
from qap_mpi.io.tables.columns import SAMPLE_ROWS, is_chosen_by_name
from qap_mpi.io.tables.vertices import vertices_of


class FirstRow(NamedTuple):
    is_header: bool
    is_sure: bool  # otherwise it rests on looks alone


def first_row(table: Sheet, ends: Sequence[int], is_named: bool, recurring: int) -> FirstRow:
    """Of a list whose `ends` hold items, of which so many recur below. `is_named` if the row has words for them."""
    top, below = table.row(0), table[1:SAMPLE_ROWS]
    if table.cells.has_header is not None:
        return FirstRow(table.cells.has_header, True)
    holds_numbers = ~below.wordy & (below.kinds == NUMBER).any(axis=0)
    # A word that begins with a digit is rather a spoilt number.
    words = {i for i, cell in enumerate(top) if holds_numbers[i] and kind_of(cell) == TEXT and not cell[0].isdigit()}
    if words - set(ends):
        is_data = not is_named and (recurring == len(ends) or all(kind_of(top[i]) == NUMBER for i in ends))
        return FirstRow(not is_data, is_named or is_data or not recurring)
    if is_count_of_columns(top) and len(below) and (below.wordy[ends[-1]] or not top[0]):
        return FirstRow(True, False)
    patterns = {_pattern(x) for i in ends for x in below.column(i) if len(x) == 1 or re.search(r"\d", x)}
    is_alike = any(_pattern(top[i]) in patterns for i in ends)
    if is_named and not is_alike and recurring < len(ends):
        return FirstRow(True, not recurring and NUMBER not in table[0].kinds)
    if recurring:
        return FirstRow(False, is_alike or not is_named)
    if NUMBER in table[0].kinds or not len(below):
        return FirstRow(False, len(words) < len(ends) and not is_named)
    return FirstRow(not is_alike, False)


def first_row_of_edges(table: Sheet, ends: tuple[int, int], reading: Reading) -> FirstRow:
    top, option = table.row(0), reading.get("labels")
    is_paired = headers.paired_columns(top) == ends and headers.names_an_end(top[ends[0]])
    is_named = headers.edge_columns(top) == ends or is_paired
    if option is not None and table.cells.graph is None:
        return FirstRow(option in ("columns", "both") or (option == "rows" and is_named), True)
    if is_chosen_by_name(reading):
        return FirstRow(table.cells.has_header is not False, True)
    below = table[1:, list(ends)]
    below = below[(below.kinds == TEXT).any(axis=1) & (table.cells.has_header is None)]
    # Where files were joined, the header itself recurs.
    pairs = set(zip(below.column(0), below.column(1), strict=True)) - {(top[ends[0]], top[ends[1]]) * is_named}
    items = {item for pair in pairs for item in pair}
    return first_row(table, ends, is_named, sum(top[i] in items for i in ends))


def is_count_of_columns(top: list[str]) -> bool:
    """As pandas writes for columns without names, perhaps after an empty corner."""
    names = top if top[0] else top[1:]
    return names == list(map(str, range(len(names))))


def _pattern(name: str) -> str:
    return re.sub(r"\d+", "0", re.sub(r"[a-z]", "a", re.sub(r"[A-Z]", "A", name)))


def without_repeated_headers(table: Sheet, reading: Reading) -> Sheet:
    """As where files were joined."""
    top, body = table.row(0), table[1:]
    suspects = body[(body.kinds == table[0].kinds).all(axis=1)]
    repeats = suspects[[i for i, cell in enumerate(suspects.column(-1)) if cell == top[-1] and suspects.row(i) == top]]
    if not len(repeats):
        return body
    reading.account.pass_over(repeats, lines_of(repeats), ", where the header is repeated")
    return body[~np.isin(body.rows, repeats.rows)]


def without_size_line(table: Sheet, reading: Reading) -> Sheet:
    """`n`, `m`, `n m` or `n n m` for n vertices and m edges, above a list without a header."""
    top, rest = [cell for cell in table.row(0) if cell], table[1:]
    if reading.get("labels") or not len(rest) or not all(map(is_whole, top)) or table.cells.has_header is False:
        return table
    counts_edges = top[-1] == str(len(rest))
    if len(top) == 2 < rest.widths.min() and not counts_edges:
        raise InputError(f"{table.place(0)}: promises {top[1]} edges, but {len(rest)} follow")
    if len(top) > 1 and not (counts_edges and top[:-1] in ([top[0]], [top[0]] * 2)):
        return table
    linked = len(vertices_of(rest[:, :2], Reading())[0])
    stated = linked if len(top) == 1 and counts_edges else float(top[0])
    if linked > stated:
        return table
    reading.account.use(table[0])
    reading.note(
        f"{table.source}: took {lines_of(table[0])} as the size of the graph"
        + f", of whose vertices {linked} have a link" * (linked < stated)
        + f"; {reading.advice('labels', 'none')} makes it an edge" * (len(top) > 1)
    )
    return rest


def without_totals(body: Sheet, ends: tuple[int, int], value: int | None, reading: Reading) -> Sheet:
    """A last row that holds the sum, and is so named or lacks an end."""
    option = reading.get("totals")
    is_exempt = len(body) < 3 or option == "keep" or body.cells.graph
    if value is None or is_exempt or body.wordy[value] or (reading.role == "linear" and body[:, value].bans().any()):
        return body
    last = body.row(-1)
    is_whole_edge = all(last[i] for i in ends)
    if is_whole_edge and not any(headers.is_total(x) and x not in body[:-1].column(i) for i, x in enumerate(last)):
        return body
    values = body[:, value].numbers(reading.get("decimal"), body[:, value].kinds == EMPTY)[:, 0]
    if option is None and not np.isclose(values[-1], values[:-1].sum(), rtol=1e-9):
        return body
    note = f"; {reading.advice('totals', 'keep')} makes it an edge" * is_whole_edge
    reading.account.pass_over(body[-1], f"the totals, {lines_of(body[-1])}", None if option else note)
    return body[:-1]
