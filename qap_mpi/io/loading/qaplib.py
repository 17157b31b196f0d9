"""QAPLIB's text format and its relatives: the size, perhaps reference costs, then one, two or three matrices."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from qap_mpi.errors import InputError, at_place
from qap_mpi.io.account import Account
from qap_mpi.io.formats.text import BYTES_PER_NUMBER, HEAD_BYTES, decode, read_bytes
from qap_mpi.io.loading.number_list import NumberList
from qap_mpi.io.options import Reading
from qap_mpi.labelled.instance import Instance
from qap_mpi.matrices.basics import Array, Cost, check_size
from qap_mpi.model.bounds import could_be_a_cost
from qap_mpi.model.problem import is_real
from qap_mpi.text import shortened

_HEADER_LENGTH = 2000
_STATED_SIZE = re.compile(r"\b(?:facilities|n|size|dimension|dim|nodes)[ \t]*[=:][ \t]*(\d{1,9})\b(?!\.\d).*", re.I)
_OBJECTIVES = re.compile(r"\bobjectives[ \t]*(?:[=:][ \t]*)?(\d{1,4})\b", re.I)
_FIRST_NUMBERS = re.compile(r"^[ \t]*[+-]?\.?\d.*", re.M)
_FLAG_AND_SIZE = re.compile(r"[ \t]*([01])(?:[ \t]+|[ \t]*\n\s*)([1-9]\d{0,8})[ \t]*\n")


def read_qaplib(path: Path, name: str, reading: Reading) -> Instance:
    def limit_from_head(head: bytes) -> int:
        text = decode(head, str(path), reading, complete=False)
        whole_words = text[: max(text.rfind("\n"), text.rfind(" "), text.rfind(";"), text.rfind(","), 100)]
        stated = _STATED_SIZE.search(text[:_HEADER_LENGTH])
        words = stated[1] if stated else _without_extras(whole_words, "", Reading())
        n = _size(NumberList(words, str(path), replace(reading, account=Account())))
        return HEAD_BYTES + 3 * n**2 * BYTES_PER_NUMBER

    return parse_qaplib(read_bytes(path, limit_from_head), str(path), name, reading)


def parse_qaplib(data: bytes, source: str, name: str, reading: Reading) -> Instance:
    text = decode(data, source, reading)
    numbers = _with_size_first(_without_extras(text, source, reading), source, reading)
    numbers.account_for_words(reading)
    n = _size(numbers)
    if (generalised := _in_cordeaus_format(numbers, n, name, reading)) is not None:
        return generalised
    first = 1 + _reference_count(numbers, n)
    if n > 2 and len(numbers.values) - first in (n**4, n**4 + n * n) and numbers.first_line_lengths(3)[-1] != n:
        raise InputError(
            f"{source}: holds a cost for each two assignments ({n * n} x {n * n}), which is Lawler's form of the "
            "problem; only flows and distances are read"
        )
    if (stated := _OBJECTIVES.search(text[:_HEADER_LENGTH])) or reading.objective is not None:
        return _one_objective(numbers, n, first, int(stated[1]) if stated else None, name, reading)
    # Words amid a matrix explain a wrong count better than the count does.
    numbers.allow_titles_before({0, 1, first, first + n * n, first + 2 * n * n})
    count, trailing = _matrix_count(numbers, n, first, reading)
    end = first + count * n * n
    numbers.allow_titles_before({0, 1, *range(first, end + trailing, n * n)})
    matrices = list(numbers.values[first:end].reshape(count, n, n))
    reading.account.add_input("instance", source, ("compact form", "two matrices", "three matrices")[count - 1])
    if count == 3 and reading.format is None:
        reading.note(
            f"{source}: took the third matrix as a linear term; "
            "if the file holds distances and then two flows, choose one with --objective K"
        )
    if count == 1:
        matrices = _unfold(matrices[0], numbers, reading)
    with at_place(source):
        instance = Instance(*matrices, name=name)
    if trailing:
        instance.best_known = _as_cost(numbers.values[-1], instance)
        if not instance.best_known or not could_be_a_cost(numbers.values[-1], instance):
            raise InputError(f"{numbers.place(end)}: 1 number is left over after the matrices of size {n}")
        reading.note(f"{numbers.place(end)}: took the last number, {instance.best_known}, as a reference cost")
    else:
        _set_references(instance, numbers.values[1:first], numbers, reading)
    return instance


def _in_cordeaus_format(numbers: NumberList, m: int, name: str, reading: Reading) -> Instance | None:
    """m, k and a factor on the flows; the flows, the distances, the linear costs, the sizes and the capacities."""
    values = numbers.values
    k = int(values[1]) if len(values) > 3 and values[1] % 1 == 0 and reading.format is None else 0
    counts = [3, m * m, k * k, m * k, m, k]
    if k < 1 or len(values) != sum(counts):
        return None
    if len(values) - 3 in (m * m, 2 * m * m, 3 * m * m) and numbers.first_line_lengths(9)[-1] == m:
        return None
    numbers.allow_titles_before({1, 2, 0, *(ends := np.cumsum(counts)).tolist()})
    head, flows, distances, linear, sizes, capacity, _ = np.split(values, ends)
    reading.account.add_input("instance", numbers.source, f"Cordeau's generalised QAP, the flows times {head[2]:g}")
    flows = flows * (head[2] if float(np.abs(flows).max()) * abs(float(head[2])) < 2**62 else float(head[2]))
    with at_place(numbers.source):
        matrices = flows.reshape(m, m), distances.reshape(k, k), linear.reshape(m, k)
        return Instance(*matrices, name=name, sizes=sizes, capacity=capacity)


def _without_extras(text: str, source: str, reading: Reading) -> str:
    """Without a symmetry flag before the size, or words after it."""
    if (line := _FIRST_NUMBERS.search(text[:_HEADER_LENGTH])) is None:
        return text
    flag = _FLAG_AND_SIZE.match(text, line.start())
    # An instance of size 1 starts with a 1 too, but has few numbers; and so may the first row of a matrix.
    is_first = not _STATED_SIZE.search(text[: line.start()])
    if flag and is_first and int(flag[2]) > 1 and len(text[flag.end() : flag.end() + _HEADER_LENGTH].split()) > 5:
        reading.note(f"{source}: took the {flag[1]} before the size as a flag for symmetry")
        return text[: flag.start(1)] + text[flag.end(1) :]
    words = re.fullmatch(r"(\s*[1-9]\d*)[ \t]+(?!nan\b|inf)[^\W\d_]{2}.*", line[0], re.I)
    if not words or not is_first:
        return text
    reading.account.leave_out(source, f"the words after the size ({shortened(line[0].strip())!r})")
    return text[: line.start()] + words[1] + text[line.end() :]


def _with_size_first(text: str, source: str, reading: Reading) -> NumberList:
    """A size that only the header's words give, as in `facilities = 5`, takes their place."""
    numbers, first_numbers = NumberList(text, source, reading), _FIRST_NUMBERS.search(text)
    stated = _STATED_SIZE.search(text[: min(first_numbers.start(), _HEADER_LENGTH)]) if first_numbers else None
    if stated is None or not len(numbers.values) or (n := int(stated[1])) < 2:
        return numbers
    if len(numbers.values) % (n * n) and numbers.values[0] >= 1:
        return numbers
    line_start = text.rfind("\n", 0, stated.start()) + 1
    return NumberList(text[:line_start] + stated[1] + text[stated.end() :], source, reading)


def _one_objective(
    numbers: NumberList, n: int, first: int, stated: int | None, name: str, reading: Reading
) -> Instance:
    """The distances, and then a flow matrix for each objective."""
    entries, cells = len(numbers.values) - first, n * n
    count = max(stated or round(entries / cells) - 1, 1)
    numbers.allow_titles_before({0, 1, *range(first, first + (count + 1) * cells, cells)})
    if entries != (count + 1) * cells:
        raise InputError(
            f"{numbers.place(len(numbers.values))}: the file has {entries} numbers, "
            f"but distances and {count} flows of size {n} make {(count + 1) * cells}"
        )
    reading.account.add_input("instance", numbers.source, f"distances, then flow {reading.objective or 1} of {count}")
    distances, *flows = numbers.values[first:].reshape(-1, n, n)
    chosen = flows[reading.chosen_objective(count, numbers.source)]
    with at_place(numbers.source):
        return Instance(chosen, distances, name=name)


def _size(numbers: NumberList) -> int:
    if len(numbers.values) == 0:
        raise InputError(f"{numbers.source}: holds no numbers; an instance starts with its size n")
    n = numbers.values[0]
    if n < 1 or n != int(n):
        raise InputError(
            f"{numbers.place(0)}: an instance starts with its size n, not {n:g}; "
            "give separate matrices with --flow and --distance"
        )
    check_size(int(n), numbers.place(0))
    return int(n)


def _reference_count(numbers: NumberList, n: int) -> int:
    """How many numbers after n are reference costs. Only their position tells them from matrix entries."""
    lengths = numbers.first_line_lengths(3)
    surplus = (len(numbers.values) - 1) % (n * n)
    if lengths[0] in (2, 3):
        # A file wrapped at two or three numbers a line has no header.
        evenly_wrapped = surplus == 0 and len(set(lengths)) == 1 and (n > 1 or len(lengths) == 1)
        return 0 if evenly_wrapped else lengths[0] - 1
    return int(surplus == 1 and lengths[:2] == [1, 1] and lengths[2:] != [1])


def _matrix_count(numbers: NumberList, n: int, first: int, reading: Reading) -> tuple[int, bool]:
    """And whether a reference cost follows the matrices."""
    entries, cells = len(numbers.values) - first, n * n
    allowed = {"compact": [1], "qaplib": [2, 3], None: [1, 2, 3]}[reading.format]
    count, surplus = divmod(entries, cells)
    if count in allowed and surplus == 0:
        return count, False
    if count in allowed and count > 1 and surplus == first == 1 and numbers.last_stands_alone():
        return count, True
    starts_with_a_row = entries == n + cells and numbers.first_line_lengths(2)[1:] == [n]
    if starts_with_a_row and (numbers.values[first : first + n] > 0).all():
        raise InputError(
            f"{numbers.place(first)}: holds {n} lengths and one matrix, which is a single-row layout. Only with equal "
            f"lengths is that a QAP: then give the weights alone with --flow, and --topology line:{n}"
        )
    expected = 1 if reading.format == "compact" else 3 if entries > 2.5 * cells else 2
    matrices = ("one matrix", "two matrices", "three matrices")[expected - 1] + f" of size {n}"
    if entries < expected * cells:
        raise InputError(
            f"{numbers.place(len(numbers.values))}: the file is truncated: it ends after {entries} "
            f"of the {expected * cells} numbers of {matrices}"
        )
    left = entries - expected * cells
    raise InputError(
        f"{numbers.place(first + expected * cells)}: {left} {'number is' if left == 1 else 'numbers are'} "
        f"left over after {matrices}"
        + "; if it holds distances and then several flows, choose one with --objective K"
        * (surplus == 0 and count > 3 and numbers.first_line_lengths(2)[-1] == n)
    )


def _unfold(matrix: Array, numbers: NumberList, reading: Reading) -> list[Array]:
    """The compact form: flows below the diagonal, distances above."""
    if reading.format != "compact":
        if matrix.diagonal().any() or np.array_equal(matrix, matrix.T):
            raise InputError(
                f"{numbers.place(len(numbers.values))}: the file is truncated: it ends after its first matrix. "
                "If that is the compact form, say --format compact"
            )
        reading.note(
            f"{numbers.source}: holds one matrix, read as the compact form: distances above the diagonal, flows below. "
            "If it holds the flows alone, give it with --flow, and the distances with --distance"
        )
    elif matrix.diagonal().any():
        raise InputError(f"{numbers.source}: the compact form needs zeros on the diagonal")
    flows, distances = np.tril(matrix), np.triu(matrix)
    return [flows + flows.T, distances + distances.T]


def _set_references(instance: Instance, stated: Array, numbers: NumberList, reading: Reading) -> None:
    """`n cost`, or `n optimum best` where a negative optimum is minus a lower bound. Zero means unknown."""
    if len(stated) == 2 and stated[0] and (stated[0] < 0 < stated[1] or stated[1] in (0, stated[0])):
        instance.lower_bound = _as_cost(stated[0] if stated[0] == stated[1] else abs(stated[0]), instance)
    best = stated[-1] or max(stated[0], 0) if len(stated) else 0
    if best and could_be_a_cost(best, instance):
        instance.best_known = _as_cost(best, instance)
    elif best:
        instance.lower_bound = None
        reading.note(f"{numbers.place(1)}: ignored {best}, which no solution can cost")


def _as_cost(value: Cost, instance: Instance) -> Cost:
    return float(value) if is_real(instance) else int(value)


def format_qaplib(instance: Instance) -> str:
    parts = [str(instance.n)]
    for matrix in (instance.A, instance.B):
        width = max(len(str(matrix.min())), len(str(matrix.max())))
        row_format = " ".join([f"%{width}d"] * instance.n)
        parts.append("\n".join(row_format % tuple(row) for row in matrix.tolist()))
    return "\n\n".join(parts) + "\n"
