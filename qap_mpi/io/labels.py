"""Labels: when two are the same, and matching one list of them to another."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from difflib import SequenceMatcher

from qap_mpi.errors import InputError, suggestion
from qap_mpi.io.sheet import Sheet
from qap_mpi.text import in_plain_characters

_REAL = re.compile(r"\d{1,15}\.0+|\d(?:\.\d*)?[eE]\+?0*\d", re.ASCII)
_TWO_LETTERS = re.compile(r"[^\W\d_]{2}")
_PUNCTUATION = re.compile(r"[\s.,;:_'-]+")
# One wrong letter in four is a slip, but Goods in and Goods out are two names.
_LEAST_LIKENESS = 0.75


def as_label(value: object) -> str:
    """A whole number reads the same whether it was kept as text, as an integer or as a real."""
    text = str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)
    if text.isascii():
        return " ".join(text.split())
    return " ".join(unicodedata.normalize("NFC", in_plain_characters(text)).split())


def is_whole(cell: str) -> bool:
    """Also as NumPy writes it, 1.000e+00."""
    return len(cell) < 19 if cell.isdecimal() else bool(_REAL.fullmatch(cell)) and float(cell).is_integer()


def counts_up(cells: Sequence[str]) -> bool:
    """Return whether the cells are 0, 1, 2 and so on, or 1, 2, 3."""
    return any(all(cell == str(i) for i, cell in enumerate(cells, first)) for first in (0, 1))


def distinct_labels(cells: Sequence[str], place: Callable[[int], str]) -> list[str]:
    """Return the cells as labels, and refuse one that is missing or repeated."""
    labels: dict[str, None] = {}
    for index, cell in enumerate(cells):
        if not (label := as_label(cell)) or label in labels:
            cause = f"the label {label!r} is used twice" if label else "a label is missing"
            raise InputError(f"{place(index)}: {cause}")
        labels[label] = None
    return list(labels)


def labels_in(column: Sheet) -> list[str]:
    return distinct_labels(column.column(0), column.place)


def key_for(*label_lists: Sequence[str]) -> Callable[[str], str]:
    """Letter case counts only where it tells two labels apart; so do the zeros in 2.0 and 02."""

    def loose(label: str) -> str:
        label = f"{float(label):.0f}" if "." in label and is_whole(label) else label.casefold().removesuffix(".0")
        return label.lstrip("0") or "0" if label.isdecimal() else label

    return str if any(len(set(map(loose, labels))) < len(set(labels)) for labels in label_lists) else loose


def shared_labels(first: Sequence[str], second: Sequence[str]) -> int:
    """Return how many different labels are in both lists."""
    key = key_for(first, second)
    return len({key(as_label(label)) for label in first if label} & {key(as_label(label)) for label in second})


def matching_order(wanted: Sequence[str], present: Sequence[str], owner: str, noun: str) -> list[int]:
    """Where each wanted label stands among those present."""
    key = key_for(wanted, present)
    position = {key(label): index for index, label in enumerate(present)}
    for label in wanted:
        if key(label) not in position:
            taken = set(map(key, wanted))
            unused = [other for other in present if key(other) not in taken]
            hint = suggestion(label, unused[:5000]) or (f"; is it {unused[0]!r}?" if len(unused) == 1 else "")
            raise InputError(f"{owner} {label!r} has no {noun} of that name{hint}")
    return [position[key(label)] for label in wanted]


def bare_spelling(label: str) -> str:
    """Return the label without its case, accents, punctuation and leading zeros. One letter keeps its accent."""
    if len(label) == 1:
        return label.casefold()
    if not label.isascii():
        label = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", label))
    if not label.isalnum() and _TWO_LETTERS.search(label):
        label = _PUNCTUATION.sub(" ", label).strip()
    return label.casefold().lstrip("0")


def are_alike(first: str, second: str) -> bool:
    """Return whether one label could be a slip or a short form of the other. Digits do not slip."""
    one = re.sub(r"[\W_]", "", bare_spelling(first[:100]))
    other = re.sub(r"[\W_]", "", bare_spelling(second[:100]))
    if re.findall(r"0*(\d+)", one) != re.findall(r"0*(\d+)", other):
        return False
    if min(len(one), len(other)) < 3:
        return one == other != ""
    if one.startswith(other) or other.startswith(one) or sorted(one) == sorted(other):
        return True
    return SequenceMatcher(None, one, other).ratio() >= _LEAST_LIKENESS


def is_a_count(labels: Sequence[str]) -> bool:
    """Return whether the labels only count, as those that pandas and R make up do: 0, 1, 2, or V1, V2, V3."""
    prefix = labels[0][:1] if labels[0][:1] in ("V", "X") else ""
    return all(label.startswith(prefix) for label in labels) and counts_up([x[len(prefix) :] for x in labels])


def sorted_labels(labels: Iterable[str]) -> list[str]:
    """Return them in alphabetical order, with M2 before M10."""

    def key(label: str) -> list[tuple[int, str]]:
        pieces = re.split(r"(\d+)", label.casefold())
        return [(len(piece) if piece.isdecimal() else 0, piece) for piece in pieces]

    return sorted(labels, key=key)
