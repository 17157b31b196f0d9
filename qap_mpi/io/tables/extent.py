"""Where the table lies among comments, titles and empty margins."""

import re

import numpy as np

from qap_mpi.errors import InputError
from qap_mpi.io import headers
from qap_mpi.io.account import lines_of
from qap_mpi.io.options import ROLES, Reading, listed
from qap_mpi.io.sheet import EMPTY, NUMBER, TEXT, Sheet, kind_of

COMMENT_MARK = re.compile(r"(?:#+|%+|//)(\s*)")
_SAMPLE_ROWS = 20_000
_MOST_TITLE_LINES = 100


def table_within(sheet: Sheet, reading: Reading) -> Sheet:
    if sheet.cells.has_header is not None:
        return sheet
    table = _without_comments(sheet[sheet.kinds.any(axis=1)], reading)
    if not len(table):
        raise InputError(f"{sheet.source}: holds no matrix")
    width, first = table.usual_width, 0
    while first < min(len(table) - 1, _MOST_TITLE_LINES) and _is_title(table[first:], width):
        first += 1
    if first:
        titles = table[:first]
        could_be_data = (((titles.kinds != EMPTY).sum(axis=1) > 1) & (titles.widths >= width) & (width < 5)).any()
        could_be_data |= ((titles.kinds == NUMBER).any(axis=1) & (titles.widths >= width)).any()
        note = "" if could_be_data else _doubt_of_ends(titles, width)
        reading.account.pass_over(titles, f"the title, {lines_of(titles)}", note)
    table = _without_units(_without_footer(table[first:], reading), reading)
    filled = np.flatnonzero(table.kinds.any(axis=0))
    # The empty first column of a triangle without its diagonal is no margin.
    is_triangle = filled[0] == 1 and not table.kinds[-1, 1]
    return table[:, 0 if is_triangle else filled[0] : filled[-1] + 1]


def without_skipped_columns(table: Sheet, reading: Reading) -> Sheet:
    """Each is a name or a number from 1, for every table that has it unless written as ROLE=COLUMN."""
    for item in listed(reading.skip_columns):
        word = item.removeprefix(f"{reading.role}=")
        is_skipped = table.columns + 1 == int(word) if word.isdecimal() else table[0].holds({word.casefold()})[0]
        if is_skipped.any() and not is_skipped.all():
            reading.account.options_used.add(f"skip_columns {item}")
            reading.account.pass_over(table[:, is_skipped], f"the column {word}")
            table = table[:, ~is_skipped]
    return table


def _without_comments(sheet: Sheet, reading: Reading) -> Sheet:
    """A line that begins with a comment mark, but has the shape of a row, may be a header or a name such as #1."""
    is_marked = np.isin(sheet.rows, sheet.cells.commented)
    if not is_marked.any():
        return sheet
    plain, option = (sheet if is_marked.all() else sheet[~is_marked])[:_SAMPLE_ROWS], reading.get("comments")
    labels = {cell for i in np.flatnonzero(plain.wordy[1:4]).tolist() for cell in plain.column(i + 1)}
    labels.update(plain.row(0)[1:])
    firsts, width = set(plain.column(0)), plain.widths[-1]
    may_hold_text = (plain[int(len(plain) > 1) :][-50:].kinds[:, 1:] == TEXT).any(axis=0) | (reading.role not in ROLES)
    verdicts = np.full(len(sheet), "row", object)
    for row in np.flatnonzero(is_marked).tolist():
        first, *rest = cells = sheet.row(row)
        mark = COMMENT_MARK.match(first)
        bare, kinds = first[mark.end() :] if mark else first, sheet.cells.kinds[sheet.rows[row], 1:]
        is_as_wide = sheet.cells.widths[sheet.rows[row]] == width
        strange = {rest[i] for i in np.flatnonzero((kinds == TEXT) & ~may_hold_text)}
        is_excused = NUMBER in kinds and (sheet.cells.delimiter != " " or strange <= firsts)
        fits = is_as_wide and any(rest) and (not strange or is_excused)
        if is_as_wide and is_marked[:row].all() and not is_marked[row + 1 : row + 2].any() and not fits:
            names_columns = headers.edge_columns([bare, *rest]) or headers.axis_columns([bare, *rest])
            is_needed = (plain.kinds[0] == plain.kinds[-1]).all() and NUMBER in plain.kinds[0]
            is_corner = (first == "#" and sheet.cells.delimiter != " ") or len(firsts & set(cells)) > 1
            verdicts[row] = "row" if (names_columns and is_needed) or is_corner else "comment"
        elif option == "keep" or (first in labels and option is None):
            verdicts[row] = "comment" if not fits and first not in labels else "row" if bare or option else "name"
        elif not fits or option == "skip":
            verdicts[row] = "comment"
        else:
            is_known = bare in labels or bare in firsts or (kind_of(bare) == NUMBER and not plain.wordy[0])
            is_known = is_known or (not bare and sheet.cells.delimiter == " ")
            verdicts[row] = "name" if mark and not mark[1] and not is_known else "disabled"
    comments, disabled, names = (sheet[verdicts == verdict] for verdict in ("comment", "disabled", "name"))
    if len(comments):
        reading.account.pass_over(comments, f"the comments, {lines_of(comments)}", _doubt_of_ends(comments, width))
    if len(disabled):
        note = f" as commented out; if the mark is part of a name, say {reading.advice('comments', 'keep')}"
        reading.account.pass_over(disabled, lines_of(disabled), note)
    if len(names):
        skip = reading.advice("comments", "skip")
        reading.note(f"{sheet.source}: took the mark that begins {lines_of(names)} as part of a name; {skip} does not")
    return sheet[(verdicts == "row") | (verdicts == "name")]


def _doubt_of_ends(lines: Sheet, width: int) -> str | None:
    """A header may be separated otherwise than its rows. That matters if it does not begin with from and to."""
    for row in range(min(len(lines), _MOST_TITLE_LINES)):
        words = re.findall(r"[^\s,;|#%/]+", " ".join(lines.row(row)))
        if len(words) == width and (headers.edge_columns(words) or headers.paired_columns(words)) not in (None, (0, 1)):
            return "; if that is a header, separate it as the rows are"
    return None


def _is_title(table: Sheet, width: int) -> bool:
    """Whether the first row is one piece of text, the size of a matrix, or text that does not fit the table."""
    top, start, last = table.row(0), table[:3], table[-1].kinds[0]
    kinds, written = start.kinds[0], start.widths[0]
    filled = [cell for cell in top if cell]
    if written >= width and (headers.edge_columns(top) or headers.axis_columns(top)):
        return False
    if len(set(filled)) == 1 and TEXT in kinds and not (written >= width and (kinds == last).all()):
        return bool(top[0]) or width > 2
    if written >= width and ((kinds == last).all() or len(set(table[1:_SAMPLE_ROWS].column(0)) & set(filled)) > 1):
        return False
    if filled == [str(len(table) - 1)]:
        return len(table) - 1 == width > 1
    second = start.kinds[1]
    is_above_header = NUMBER not in second and (second != EMPTY).sum() > 1 and NUMBER in start.kinds[-1]
    is_above_header &= len(filled) != (second != EMPTY).sum() or bool(headers.edge_columns(table.row(1)))
    is_text = kind_of(filled[0]) == TEXT and (len(filled) == 1 or TEXT in list(map(kind_of, filled[1:])))
    return is_text and (is_above_header or len(filled) not in (width, width - 1)) and len(filled) < width + 20


def _without_units(table: Sheet, reading: Reading) -> Sheet:
    """A row below the header that has neither a name nor a number."""
    kinds = table[:3].kinds
    if len(table) < 3 or kinds[1, 0] or not kinds[2, 0] or NUMBER in kinds[:2] or NUMBER not in kinds[2]:
        return table
    if not set(table.row(1)).isdisjoint(table[2:_SAMPLE_ROWS].column(0)):
        return table
    reading.account.pass_over(table[1], lines_of(table[1]), ", as a row of units")
    return table[np.arange(len(table)) != 1]


def _without_footer(table: Sheet, reading: Reading) -> Sheet:
    """Pieces of text below a blank line."""
    end = len(table)
    while end > 2 and table.kinds[end - 1][table.kinds[end - 1] != EMPTY].tolist() == [TEXT]:
        end -= 1
    if end == len(table) or (np.diff(table.cells.lines[table.rows[end - 2 : end + 1]]) > 1).tolist() != [False, True]:
        return table
    reading.account.pass_over(table[end:], lines_of(table[end:]), ", below the table")
    return table[:end]
