"""The head of an instance file: its size, and the words and flags that some collections put around it."""

import re

from qap_mpi.errors import InputError
from qap_mpi.io.formats.number_list import NumberList
from qap_mpi.io.formats.text import line_at
from qap_mpi.io.options import Reading
from qap_mpi.model.matrices.basics import check_size

# A header is looked for within so many characters.
_HEADER_LENGTH = 2000
# An instance of size 1 also starts with a 1, but then has at most two reference costs and three entries.
_MOST_NUMBERS_AT_SIZE_ONE = 5

_STATED_SIZE = re.compile(r"\b(?:facilities|n|size|dimension|dim|nodes)[ \t]*[=:][ \t]*(\d{1,9})\b(?!\.\d).*", re.I)
_STATED_OBJECTIVES = re.compile(r"\bobjectives[ \t]*(?:[=:][ \t]*)?(\d{1,4})\b", re.I)
_LINE_OF_NUMBERS = re.compile(r"^[ \t]*[+-]?\.?\d.*", re.M)
_FLAG_AND_SIZE = re.compile(r"[ \t]*(?P<flag>[01])(?:[ \t]+|[ \t]*\n\s*)(?P<size>[1-9]\d{0,8})[ \t]*\n")
_SIZE_AND_WORDS = re.compile(r"(?P<size>\s*[1-9]\d*)[ \t]+(?!nan\b|inf)[^\W\d_]{2}.*", re.I)


def numbers_from_the_size(text: str, source: str, reading: Reading) -> NumberList:
    """Return the numbers of an instance file, with its size first, however the header gives that."""
    first_line = _LINE_OF_NUMBERS.search(text)
    if first_line is None:
        return NumberList(text, source, reading)
    stated = _STATED_SIZE.search(text[: min(first_line.start(), _HEADER_LENGTH)])
    if stated is None:
        return NumberList(_with_bare_size(text, first_line, source, reading), source, reading)

    numbers = NumberList(text, source, reading)
    n = int(stated[1])
    if n < 2 or len(numbers) == 0:
        return numbers
    repeats_the_size = len(numbers) % (n * n) != 0 and numbers.values[0] >= 1
    if repeats_the_size:
        return numbers
    # The size takes the place of its line, such as `facilities = 5`.
    line_start = text.rfind("\n", 0, stated.start()) + 1
    return NumberList(text[:line_start] + stated[1] + text[stated.end() :], source, reading)


def _with_bare_size(text: str, first_line: re.Match[str], source: str, reading: Reading) -> str:
    """Return the text without a flag for symmetry before the size, or words after it."""
    line = line_at(text, first_line.start())
    flagged = _FLAG_AND_SIZE.match(text, first_line.start())
    if flagged and int(flagged["size"]) > 1:
        following = text[flagged.end() : flagged.end() + _HEADER_LENGTH].split()
        if len(following) > _MOST_NUMBERS_AT_SIZE_ONE:
            reading.account.leave_out(source, f"the flag for symmetry in line {line}")
            return text[: flagged.start("flag")] + text[flagged.end("flag") :]

    with_words = _SIZE_AND_WORDS.fullmatch(first_line[0])
    if with_words:
        reading.account.leave_out(source, f"the words after the size in line {line}")
        return text[: first_line.start()] + with_words["size"] + text[first_line.end() :]
    return text


def size_of(numbers: NumberList) -> int:
    """Return the first number, which must be a size within the limit."""
    if len(numbers) == 0:
        raise InputError(f"{numbers.source}: holds no numbers; an instance starts with its size n")
    n = numbers.values[0]
    if n < 1 or n != int(n):
        raise InputError(
            f"{numbers.place(0)}: an instance starts with its size n, not {n:g}; "
            "give separate matrices with --flow and --distance"
        )
    check_size(int(n), numbers.place(0))
    return int(n)


def size_in_head(head: str, source: str, reading: Reading) -> int:
    """Return the size that the head of a long file gives. The head may end within a number."""
    whole_words = head.rstrip("0123456789.eE+-") or head
    stated = _STATED_SIZE.search(head[:_HEADER_LENGTH])
    if stated:
        whole_words = stated[1]
    unrecorded = reading.apart()
    return size_of(numbers_from_the_size(whole_words, source, unrecorded))


def stated_objectives(text: str) -> int | None:
    """Return the number of flow matrices that the header states, as in `objectives = 2`."""
    stated = _STATED_OBJECTIVES.search(text[:_HEADER_LENGTH])
    if stated is None:
        return None
    return int(stated[1])


def reference_count(numbers: NumberList, n: int) -> int:
    """Return how many numbers after the size are reference costs. Only their position tells them from entries."""
    lengths = numbers.first_line_lengths(3)
    surplus = (len(numbers) - 1) % (n * n)
    if lengths[0] in (2, 3):
        # A file that is wrapped at two or three numbers a line has no line for its header.
        is_evenly_wrapped = surplus == 0 and len(set(lengths)) == 1 and (n > 1 or len(lengths) == 1)
        if is_evenly_wrapped:
            return 0
        return lengths[0] - 1
    has_cost_in_second_line = surplus == 1 and lengths[:2] == [1, 1] and lengths[2:] != [1]
    return int(has_cost_in_second_line)
