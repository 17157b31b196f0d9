"""The columns of a list: those that an option names, the one that holds the values, and their numbers."""

import re
from collections.abc import Sequence

import numpy as np

from qap_mpi.errors import InputError, suggestion
from qap_mpi.io import headers
from qap_mpi.io.labels import counts_up
from qap_mpi.io.options import Reading, listed
from qap_mpi.io.sheet import DASH, Sheet
from qap_mpi.io.tables import ratings
from qap_mpi.matrices.basics import Array

SAMPLE_ROWS = 2000
_WITH_UNIT = re.compile(r"[$€£<>~]? ?[+-]?\d[\d.,]{0,40} ?[^\d\s]{0,8}")
# Seconds since 1970, of the years 1990 to 2040.
_EPOCH = 6.3e8, 2.2e9


def chosen_columns(table: Sheet, roles: Sequence[str], reading: Reading) -> dict[str, int]:
    """Each is a name or a number from 1. They take the roles in turn, unless written as ROLE=COLUMN."""
    given, top = reading.use("columns"), list(map(_plain_name, table.row(0)))
    chosen: dict[str, int] = {}
    place, numbers = f"{table.source}: --{reading.role}-columns", (table.columns + 1).tolist()
    for item in listed(given):
        role, found, word = item.partition("=")
        if not found or role not in roles:
            role, word = next((role for role in roles if role not in chosen), ""), item
        matches = [i for i, name in enumerate(top) if name == word]
        matches = matches or [i for i, name in enumerate(top) if name.casefold() == word.casefold()]
        if word.isdecimal() and int(word) in numbers:
            matches = [numbers.index(int(word))]
        if len(matches) != 1:
            cause = "more than one column is" if matches else "no column is"
            raise InputError(f"{place}: {cause} called {word!r}{suggestion(word, top) or '; give its number, from 1'}")
        if not role or role in chosen or matches[0] in chosen.values():
            raise InputError(f"{place}: takes different columns for {', '.join(roles)}")
        chosen[role] = matches[0]
    if not {roles[0], roles[1]} <= chosen.keys():
        raise InputError(f"{place}: needs a column for {roles[0]} and one for {roles[1]}")
    return chosen


def is_chosen_by_name(reading: Reading) -> bool:
    return not all(item.rpartition("=")[2].strip().isdecimal() for item in listed(reading.get("columns")))


def _plain_name(name: str) -> str:
    """A header may stand in a comment."""
    return re.sub(r"^(?:[#%]+|//) *(?=\w)", "", name)


def name_of(body: Sheet, names: Sequence[str], column: int) -> str:
    return _plain_name(names[column]) or f"column {body.columns[column] + 1}"


def advice_for(body: Sheet, names: Sequence[str], columns: Sequence[int], reading: Reading) -> str:
    is_clear = all(names.count(names[i]) == 1 and re.fullmatch(r"[^\W\d][^,=]*", names[i]) for i in columns)
    return reading.advice("columns", ",".join(names[i] if is_clear else str(body.columns[i] + 1) for i in columns))


def is_row_count(body: Sheet, names: Sequence[str], column: int) -> bool:
    """pandas writes one in a first column without a name, which may have gaps where rows were taken out."""
    is_first = column == 0 and any(names)
    return is_first and (not names[0] or (len(body) > 3 and counts_up(body[:SAMPLE_ROWS].column(0))))


def value_column(body: Sheet, names: Sequence[str], ends: tuple[int, int], reading: Reading) -> int | None:
    """The column whose name suits the role best, or else the one column of numbers."""
    others = [i for i in range(body.width) if i not in ends and body.kinds[:, i].any()]
    others = [i for i in others if not is_row_count(body, names, i) or headers.quantity(names[i]) == reading.role]
    numeric = [i for i in others if not body.wordy[i] or _could_be_values(body[:SAMPLE_ROWS, i])]
    if reading.role == "flow" and reading.objective is not None and numeric:
        return numeric[reading.chosen_objective(len(numeric), body.source)]
    said = {i: headers.quantity(names[i]) for i in others if i in numeric or _is_one_word(names[i])}
    times = [i for i in numeric if said[i] in (None, "time") and _are_times(body[:SAMPLE_ROWS, i])]
    suits = {"flow", "weight"} if reading.role == "flow" else {"distance"}
    may_do = {None} if reading.role == "flow" else {None, "weight", "time", *(["flow"] if reading.maximize else [])}
    is_graph_object = body.cells.graph is not None and reading.is_object
    for candidates in (
        [i for i in said if said[i] in suits and headers.is_plain_weight(names[i])],
        [i for i in said if said[i] in suits],
        [i for i in said if said[i] in may_do and headers.is_plain_weight(names[i])],
        [i for i in said if said[i] in may_do and (said[i] or i in numeric) and i not in times and not is_graph_object],
    ):
        if len(candidates) > 1 and not any(names) and not body.wordy[list(ends)].all():
            raise InputError(
                f"{body.source}: has {len(numeric) + 2} columns of numbers and no header, so which are the ends is a "
                f"guess; give their numbers with {reading.flag('columns', 'FROM,TO,VALUE')}"
            )
        if len(candidates) > 1:
            ways = " or ".join(advice_for(body, names, [*ends, i], reading) for i in candidates[:4])
            counted = f"{len(candidates)} flows" if reading.role == "flow" else f"{len(candidates)} kinds of distance"
            more = ", or --objective K for the K-th column of numbers" * (reading.role == "flow")
            raise InputError(f"{body.source}: holds {counted} for the same pairs; choose one with {ways}{more}")
        if not candidates:
            continue
        # Where lines may count 1 each, an unknown word need not be the value at all.
        is_optional = reading.reads_links or reading.get("format") == "links" or body.cells.graph is not None
        if said[column := candidates[0]] is None and (len(numeric) > 1 or (names[column] and is_optional)):
            reading.note(
                f"{body.source}: took {name_of(body, names, column)} as the values, though no word says so; "
                f"{advice_for(body, names, [*ends, column], reading)} confirms it"
            )
        return column
    for i in numeric if body.cells.graph is None else ():
        if said[i] in ("flow", "distance") or (said[i] is None and i in times):
            seems = "points in time" if i in times else f"{said[i]}s"
            taken, ones = (advice_for(body, names, columns, reading) for columns in ([*ends, i], ends))
            raise InputError(
                f"{body.source}: {name_of(body, names, i)} seems to hold {seems}. If it holds the {reading.role}s, "
                f"say {taken}" + f"; to count each line as 1, say {ones}" * reading.reads_links
            )
    if others and not reading.reads_links and body.cells.graph is None and reading.get("format") != "links":
        raise InputError(f"{body.source}: lists pairs of locations, but no column holds their distances as numbers")
    return None


def _is_one_word(name: str) -> bool:
    return name.isalpha() and len(name) > 1


def _could_be_values(column: Sheet) -> bool:
    """Letters of a chart, or numbers that are spoilt or have units. Reading them then says which."""
    cells = [cell for cell in column.column(0) if cell]
    return ratings.are_ratings(cells) or 2 * sum(bool(_WITH_UNIT.fullmatch(cell)) for cell in cells) > len(cells)


def _are_times(column: Sheet) -> bool:
    """In seconds or milliseconds since 1970. Counts of bytes as large would differ more, or not at all."""
    try:
        values = np.array(column.column(0), np.float64)
    except ValueError:
        return False
    values /= 1000 if values.min() > _EPOCH[1] else 1
    is_within = _EPOCH[0] < values.min() and values.max() < min(_EPOCH[1], 1.7 * values.min())
    return bool(is_within) and len(set(values.tolist())) > 2 and bool((values % 1e6).any())


def values_in(column: Sheet, reading: Reading) -> Array:
    """Those of a list's links. An unknown distance is never taken for 0."""
    is_rated = reading.reads_links and column.wordy[0] and ratings.are_ratings(column.column(0))
    blank, letters = column.kinds <= DASH, ratings.values_of_letters(column.source, reading) if is_rated else None
    bans = column.bans() if reading.role == "linear" else np.False_
    values = column.numbers(reading.get("decimal"), blank | bans, letters)[:, 0]
    values = np.where(np.ravel(bans), np.inf, values) if bans.any() else values
    if reading.no_link is not None and reading.get("format") == "links" and column.kinds.all():
        return np.where(blank[:, 0], np.inf, values)
    if blank.any() and column.cells.graph is not None:
        reading.note(f"{column.source}: took 1 as the weight of the {blank.sum():,} edges that have none")
        values[blank[:, 0]] = 1
    elif blank.any() and not (reading.reads_links and reading.use("empty_cells") == "zero"):
        advice = f"; if it stands for 0, say {reading.advice('empty_cells', 'zero')}" * reading.reads_links
        raise InputError(f"{column.place(int(blank.argmax()), 0)}: the cell is empty{advice}")
    return values
