"""The items that the ends of a list name, and which spellings are one item."""

import re
from collections.abc import Sequence

import numpy as np

from qap_mpi.errors import InputError
from qap_mpi.io.labels import as_label, bare_spelling, is_whole
from qap_mpi.io.numbers import to_numbers
from qap_mpi.io.options import Reading
from qap_mpi.io.refusal import Misfit, Refusal
from qap_mpi.io.sheet import NUMBER, Sheet, kind_of
from qap_mpi.io.table import Links, Table
from qap_mpi.model.matrices.basics import Array
from qap_mpi.text import some

# A list as Python prints it: ['a', 'b'] or [1, 2].
_PYTHON_LIST = re.compile(r"""\[(?:['"].*['"]|[\d, ]+)\]""")
# Lists are looked for only if one of the first cells begins like one.
_CELLS_SEARCHED_FOR_LISTS = 18
# Among so many numbers, a single word is more likely a spoilt number than a name.
_MANY_NUMBERS = 9
_MISSING = {"NA", "N/A", "n/a", "NaN", "NULL"}
_DITTO_MARKS = {'"', "〃"}
_LONGEST_CODE = 2  # characters, as of the country NA

_MOST_DIGITS = 19  # of a 64-bit integer; a longer number is a name
_EXACT_FLOAT_LIMIT = 2**53  # below it, a float holds every whole number
# A table with an entry for each number is faster than sorting, and is used if it has at most so many for each end.
_TABLE_ENTRIES_FOR_AN_END = 4


def links_between(ends: Sheet, weights: Array | None, reading: Reading) -> Table:
    """Return the links whose ends are these two columns. Numbers come in rising order, and names as first met."""
    numbers = _whole_numbers(ends)
    if numbers is not None:
        labels, pairs = _numbered(numbers)
        return _as_table(labels, pairs, weights)

    cells = [""] * (2 * len(ends))
    cells[0::2] = ends.column(0)
    cells[1::2] = ends.column(1)
    _refuse_lists(ends, cells)
    return links_of_names(cells, weights, ends.source, reading)


def links_of_names(cells: list[str], weights: Array | None, source: str, reading: Reading) -> Table:
    """Return the links whose starts and ends alternate in `cells`."""
    label_of = {cell: as_label(cell) for cell in dict.fromkeys(cells)}
    if all(map(is_whole, label_of)):  # one side may have been written as reals
        label_of = {cell: cell.removesuffix(".0") for cell in label_of}

    labels = list(dict.fromkeys(label_of.values()))
    are_numbers = all(label.isdecimal() and len(label) <= _MOST_DIGITS for label in labels)
    if are_numbers:
        labels.sort(key=int)

    index = {label: i for i, label in enumerate(labels)}
    position = {cell: index[label] for cell, label in label_of.items()}
    pairs = np.fromiter(map(position.__getitem__, cells), np.int32, len(cells)).reshape(-1, 2)

    # The two ends of a linear term are of different kinds, and are looked up later.
    if reading.role != "linear" and reading.names != "exact":
        _check_for_a_spoilt_number(labels, source, reading)
        labels, merged = one_spelling_each(labels, source, reading, pairs)
        pairs = merged[pairs]
        if reading.names is None:
            _check_for_a_missing_name(labels, source, reading)
    return _as_table(labels, pairs, weights)._replace(is_as_met=not are_numbers)


def _as_table(labels: list[str], pairs: Array, weights: Array | None) -> Table:
    """Return the table of links whose start and end are the two columns of `pairs`."""
    links = Links((len(labels), len(labels)), pairs[:, 0], pairs[:, 1], weights, "list")
    return Table(links, labels, labels, "edge list")


def one_spelling_each(
    labels: Sequence[str], source: str, reading: Reading, pairs: Array | None = None
) -> tuple[list[str], Array]:
    """Return the labels of different items, and each given label's position among them.

    Spellings that differ in letter case are one item. The user is asked if both may be meant: if they are single
    letters, are linked in `pairs`, have a row each (there are no `pairs`), or differ in more than their case.
    """
    repaired = list(map(_as_it_was_typed, labels))
    keys = list(map(bare_spelling, repaired))
    if len(set(keys)) == len(keys) or reading.names == "exact":
        return list(labels), np.arange(len(labels), dtype=np.int32)

    firsts: dict[str, int] = {}
    for i, key in enumerate(keys):
        firsts.setdefault(key, i)
    # For each label, the position of the first spelling of its item.
    first_of = np.array([firsts[key] for key in keys], np.int32)
    others = np.flatnonzero(first_of != np.arange(len(labels))).tolist()

    if reading.names is None:
        linked = _linked_spellings(first_of, pairs)
        for i in others:
            first = labels[first_of[i]]
            differ_in_case_alone = repaired[first_of[i]].casefold() == repaired[i].casefold()
            if pairs is None or i in linked or len(first) == 1 or not differ_in_case_alone:
                choices = [reading.choice("two names", names="exact"), reading.choice("one", names="loose")]
                raise Refusal(source, f"{first!r} and {labels[i]!r} could be one name or two", choices)

    spellings = [f"{labels[i]!r} of {labels[first_of[i]]!r}" for i in others]
    reading.account.leave_out(source, f"the second spelling {some(spellings)}")
    kept, positions = np.unique(first_of, return_inverse=True)
    return [repaired[i] for i in kept], positions.astype(np.int32)


def _as_it_was_typed(label: str) -> str:
    """Return Büro for BÃ¼ro, its spelling in a file that was joined from parts in UTF-8 and in Windows-1252."""
    if label.isascii():
        return label
    try:
        return label.encode("cp1252").decode("utf-8")
    except UnicodeError:
        return label


def _linked_spellings(first_of: Array, pairs: Array | None) -> set[int]:
    """Return the positions of the labels that have a link to another spelling of themselves."""
    if pairs is None:
        return set()
    starts, ends = pairs.T
    joins_spellings = (starts != ends) & (first_of[starts] == first_of[ends])
    return set(pairs[joins_spellings].ravel().tolist())


def _check_for_a_spoilt_number(labels: list[str], source: str, reading: Reading) -> None:
    """Ask about a single end such as 1O among many that are numbers."""
    if len(labels) <= _MANY_NUMBERS:
        return
    # The first few labels spare a long list of names the look at all of them.
    early_words = [label for label in labels[:_MANY_NUMBERS] if kind_of(label) != NUMBER]
    if len(early_words) > 1:
        return

    words = [label for label in labels if kind_of(label) != NUMBER]
    if len(words) == 1 and re.search(r"\d", words[0]):
        cause = f"{words[0]!r} is not a number, though all other ends are"
        raise Refusal(source, cause, [reading.choice("a name", names="exact")])


def _check_for_a_missing_name(labels: list[str], source: str, reading: Reading) -> None:
    """Refuse an end such as N/A or a ditto mark. Among codes as short, such as countries or keys, it is a name."""
    for mark in sorted((_MISSING | _DITTO_MARKS).intersection(labels)):
        others = [label for label in labels if label != mark]
        has_like_names = any(len(label) == len(mark) and not label.isdecimal() for label in others)
        is_a_code = len(mark) <= _LONGEST_CODE and has_like_names
        if not is_a_code:
            cause = f"the end {mark!r} seems to stand for a missing name; write the name, or delete its rows"
            raise Misfit(source, cause, [reading.choice("a name like any other", names="loose")])


def _refuse_lists(ends: Sheet, cells: list[str]) -> None:
    """Refuse a column that lists several ends in a cell, as pandas and JSON may."""
    if not any(cell.startswith("[") for cell in cells[:_CELLS_SEARCHED_FOR_LISTS]):
        return

    starts = cells[0::2]
    stops = cells[1::2]
    for side, (own, opposite) in enumerate([(starts, stops), (stops, starts)]):
        found = _first_list(own)
        # With lists on both sides, they are the names of the items, as of the points of a grid.
        if found is not None and _first_list(opposite) is None:
            place = ends.place(own.index(found), side)
            raise InputError(f"{place}: holds the list {found} where one name is expected; give each link its own row")


def _first_list(cells: list[str]) -> str | None:
    """Return the first cell that holds a list, if any does."""
    return next(filter(_PYTHON_LIST.fullmatch, cells), None)


def _whole_numbers(ends: Sheet) -> Array | None:
    """Return the cells as whole numbers, or None unless all are such. One with a leading zero is a name."""
    if (ends.kinds != NUMBER).any():
        return None
    for word in ends.words(0) | ends.words(1):
        if not is_whole(word) or (word.isdecimal() and word != str(int(word))):
            return None

    numbers = ends.numbers(lambda words, place: to_numbers(words, ".", place))
    is_exact = numbers.dtype.kind != "f" or (numbers.max() < _EXACT_FLOAT_LIMIT and not (numbers % 1).any())
    if is_exact and numbers.min() >= 0:
        return numbers.astype(np.int64, copy=False)
    return None


def _numbered(ends: Array) -> tuple[list[str], Array]:
    """Return the different numbers as labels in rising order, and the position of each end among them."""
    if ends.max() < _TABLE_ENTRIES_FOR_AN_END * ends.size:
        is_used = np.bincount(ends.ravel("K")) > 0
        numbers = np.flatnonzero(is_used)
        indices = (np.cumsum(is_used, dtype=np.int32) - 1)[ends]
    else:
        numbers = np.unique(ends)
        indices = np.searchsorted(numbers, ends).astype(np.int32)
    return list(map(str, numbers.tolist())), indices
