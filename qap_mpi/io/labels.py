"""Labels: when two are the same, and matching one list of them to another."""

import re
import unicodedata
from collections.abc import Callable, Sequence

from qap_mpi.errors import InputError, suggestion
from qap_mpi.io.sheet import Sheet
from qap_mpi.text import in_plain_characters

_REAL = re.compile(r"\d{1,15}\.0+|\d(?:\.\d*)?[eE]\+?0*\d", re.ASCII)


def as_label(value: object) -> str:
    """A whole number reads the same whether it was kept as text, as an integer or as a real."""
    text = str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)
    return " ".join(unicodedata.normalize("NFC", in_plain_characters(text)).split())


def is_whole(cell: str) -> bool:
    """Also as NumPy writes it, 1.000e+00."""
    return len(cell) < 19 if cell.isdecimal() else bool(_REAL.fullmatch(cell)) and float(cell).is_integer()


def counts_up(cells: Sequence[str]) -> bool:
    return any(all(cell == str(i) for i, cell in enumerate(cells, first)) for first in (0, 1))


def distinct_labels(cells: Sequence[str], place: Callable[[int], str]) -> list[str]:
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


def near_twins(labels: Sequence[str]) -> tuple[str, str] | None:
    """Two that differ only in case, accents, punctuation, the width of their letters or leading zeros."""
    seen: dict[str, str] = {}
    for label in labels:
        plain = label if label.isascii() else re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", label))
        plain = plain if plain.isalnum() else " ".join(re.split(r"[\s.,;:_'-]+", plain)).strip() or plain
        if (other := seen.setdefault(plain.casefold().lstrip("0"), label)) != label and len(label) + len(other) > 2:
            return other, label
    return None
