"""Solution files: the size, the cost and a permutation, of which only the last is always there."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from qap_mpi.errors import InputError
from qap_mpi.io.formats.text import BYTES_PER_NUMBER, HEAD_BYTES, decode, read_bytes
from qap_mpi.io.loading.number_list import NumberList
from qap_mpi.io.numbers import decimal_mark, to_numbers
from qap_mpi.io.options import Reading
from qap_mpi.labelled.instance import Instance, sides
from qap_mpi.labelled.permutations import check_room
from qap_mpi.matrices.basics import Array, Cost
from qap_mpi.model.claims import is_stated_cost
from qap_mpi.model.problem import is_real

_NUMBER = r"[+-]?\d(?:[\d.,']*\d)?(?:[eE][+-]?\d+)?"
_WORD = r"[^\W\d][\w()*.-]*"
_NAMED_NUMBER = re.compile(rf"\b({_WORD}(?:[ \t]+{_WORD}){{0,12}}?)(?:[ \t]*([:=])[ \t]*|[ \t]+)({_NUMBER})(?![\w/-])")
_COST_WORDS = re.compile(r"\b(cost|costs|f|fx|z|obj|objective|value|val|fitness|energy|opt|optimum|best|total)\b")
_OTHER_WORDS = re.compile(
    r"\b(n|size|dim|dimension|facilities|seed|time|seconds|s|iter|iterations?|runs?|trials?|gap|known|bound|target|date)\b"
)


class Solution(NamedTuple):
    permutation: Array
    cost: Cost  # recomputed
    stated_cost: Cost | None
    from_zero: bool = False
    inverted: bool = False  # the file lists the facility at each location

    @property
    def matches(self) -> bool:
        return self.stated_cost is None or is_stated_cost(self.cost, self.stated_cost)


def read_solution(path: Path, instance: Instance, reading: Reading) -> Solution:
    text = decode(read_bytes(path, lambda _: HEAD_BYTES + BYTES_PER_NUMBER * len(instance.flows)), str(path), reading)
    text, named_costs = _without_named_numbers(text, len(instance.flows))
    numbers = NumberList(text, str(path), reading)
    size, values = len(instance.flows), numbers.values
    first = len(values) - size
    numbers.allow_titles_before({0, 1, 2})
    if first not in (0, 1, 2) or (first == 2 and values[0] != size):
        raise InputError(
            f"{numbers.place(len(values))}: {len(values)} numbers do not fit {instance.name}: "
            f"a solution has its size ({size}), its cost and {size} locations"
        )
    permutation, from_zero = _permutation(numbers, first, instance.n, instance.rules.places is not None)
    if first == 0 and not named_costs:
        _check_they_are_no_labels(permutation + (not from_zero), permutation, instance, str(path))
    check_room(permutation, sides(instance)[1], instance.rules.places, f"{path}: the solution")
    cost = instance.cost(permutation)
    stated = values[first - 1].item() if first == 2 or (first == 1 and values[0] != size) else None
    if stated is None and named_costs:
        stated = _named_cost(named_costs, str(path), reading)
    if stated is not None and not is_real(instance) and stated == int(stated):
        stated = int(stated)
    solution = Solution(permutation, cost, stated, from_zero)
    if not solution.matches and size == instance.n and instance.rules.places is None:
        inverse = np.argsort(permutation)
        if (other := Solution(inverse, instance.cost(inverse), stated, from_zero, inverted=True)).matches:
            return other
    return solution


def _check_they_are_no_labels(numbers: Array, positions: Array, instance: Instance, source: str) -> None:
    labels = instance.locations or ()
    if set(words := list(map(str, numbers.tolist()))) <= set(labels) and words != [labels[k] for k in positions]:
        raise InputError(
            f"{source}: its numbers could be the labels of locations, or their positions in the list. For labels, put "
            f"a line with the word location first; for positions, one with the size ({len(numbers)}) and the cost"
        )


def _without_named_numbers(text: str, size: int) -> tuple[str, list[tuple[int, str, str]]]:
    """The text without such parts as `cost = 12` and `solution:`; and the line, name and number of each cost."""
    lines, sure, possible = [], [], []
    for number, line in enumerate(re.sub(r'[\[\]{}"]', " ", text).split("\n"), 1):
        listed = re.search(rf"[^\W\d][\s:=(]+((?:\d+[\s,;]+){{{size - 1}}}\d+)[\s,;)]*$", line) if size > 1 else None
        is_comment = line.lstrip().startswith(("#", "%", "//", "!"))
        words, rest = (line[: listed.start(1)], listed[1]) if listed and not is_comment else (line, "")
        named = _NAMED_NUMBER.findall(words[:500]) if not re.match(r"\s*[\d+.,;-]", line) else []
        for name, sign, value in named:
            plain = name.lower().replace("_", " ")
            if _COST_WORDS.search(plain) and not _OTHER_WORDS.search(plain):
                sure.append((number, name.strip(), value))
            elif sign and not is_comment and not _OTHER_WORDS.search(plain):
                possible.append((number, name.strip(), value))
        is_read = len(named) >= len(re.findall(_NUMBER, words)) > 0 or is_comment
        lines.append(rest if rest or is_read else line)
    return "\n".join(lines), sure or possible


def _named_cost(named: list[tuple[int, str, str]], source: str, reading: Reading) -> Cost:
    line, name, word = named[-1]
    if len({value for *_, value in named}) > 1:
        found = " and ".join(f"{name} {value}" for _, name, value in named[-2:])
        raise InputError(f"{source}: line {line}: more than one number could be the cost ({found}); keep just one")
    reading.note(f"{source}: line {line}: took the number after {name!r} as the stated cost")
    place = f"{source}: line {line}"
    mark = decimal_mark([word], False, reading.get("decimal"), lambda _: place)
    return to_numbers([word], mark, lambda _: place).item()


def _permutation(numbers: NumberList, first: int, locations: int, may_share: bool) -> tuple[Array, bool]:
    listed = numbers.values[first:]
    base = 0 if (listed == 0).any() else 1
    seen = set()
    for index, value in enumerate(listed.tolist(), first):
        if value != int(value) or not base <= value < base + locations:
            raise InputError(
                f"{numbers.place(index)}: {value:.15g} is not a location from {base} to {base + locations - 1}"
                + ("; is the file truncated?" if index < 2 else "")
            )
        if value in seen and not may_share:
            raise InputError(f"{numbers.place(index)}: location {int(value)} is listed twice")
        seen.add(value)
    return listed.astype(np.int64) - base, base == 0
