"""The words that programs put in a solution file, such as `cost = 12`, `time 0.5` and `p = [2, 1]`."""

import re
from typing import NamedTuple

from qap_mpi.errors import InputError
from qap_mpi.io.numbers import decimal_mark, to_numbers, with_plain_minus
from qap_mpi.io.options import Reading
from qap_mpi.model.matrices.basics import Cost

_NUMBER = r"[+-]?\d(?:[\d.,']*\d)?(?:[eE][+-]?\d+)?"
_WORD = r"[^\W\d][\w()*.-]*"
# A name of some words, perhaps a sign, and a number.
_NAMED_NUMBER = re.compile(rf"\b({_WORD}(?:[ \t]+{_WORD}){{0,12}}?)(?:[ \t]*([:=])[ \t]*|[ \t]+)({_NUMBER})(?![\w/-])")
_COST_WORDS = re.compile(r"\b(cost|costs|f|fx|z|obj|objective|value|val|fitness|energy|opt|optimum|best|total)\b")
_OTHER_WORDS = re.compile(
    r"\b(n|size|dim|dimension|facilities|seed|time|seconds|s|iter|iterations?|runs?|trials?|gap|known|bound|target|date)\b"
)
_COMMENT_MARKS = ("#", "%", "//", "!")
# Names are looked for within so many characters of a line, which keeps a long line quick.
_LONGEST_WORDS = 500


class NamedNumber(NamedTuple):
    """A number after a name that may mean the cost."""

    line: int
    name: str
    text: str
    has_cost_word: bool


def without_named_numbers(text: str, size: int) -> tuple[str, list[NamedNumber]]:
    """Return a text without its names and their numbers, and those that may be its cost.

    A list of `size` numbers after a name is the solution, and stays.
    """
    named_list = re.compile(rf"[^\W\d][\s:=(]+((?:\d+[\s,;]+){{{size - 1}}}\d+)[\s,;)]*$")
    text = re.sub(r'[\[\]{}"]', " ", with_plain_minus(text))
    lines = []
    candidates = []
    for number, line in enumerate(text.split("\n"), 1):
        is_comment = line.lstrip().startswith(_COMMENT_MARKS)
        words = line
        kept = ""
        listed = named_list.search(line)
        if listed and size > 1 and not is_comment:
            words = line[: listed.start(1)]
            kept = listed[1]

        named = []
        if not re.match(r"\s*[\d+.,;-]", line):
            named = _NAMED_NUMBER.findall(words[:_LONGEST_WORDS])
        for name, sign, value in named:
            plain = name.lower().replace("_", " ")
            has_cost_word = bool(_COST_WORDS.search(plain))
            is_setting = bool(sign) and not is_comment
            if (has_cost_word or is_setting) and not _OTHER_WORDS.search(plain):
                candidates.append(NamedNumber(number, name.strip(), value, has_cost_word))

        names_every_number = len(named) >= len(re.findall(_NUMBER, words)) > 0
        if kept or is_comment or names_every_number:
            lines.append(kept)
        else:
            lines.append(line)
    with_cost_word = [candidate for candidate in candidates if candidate.has_cost_word]
    return "\n".join(lines), with_cost_word or candidates


def named_cost(candidates: list[NamedNumber], source: str, reading: Reading) -> Cost | None:
    """Return the one cost that the named numbers state, or None if there are none."""
    if not candidates:
        return None
    first = candidates[0]
    for other in candidates:
        if other.text != first.text:
            raise InputError(
                f"{source}: line {other.line}: more than one number could be the cost "
                f"({first.name} {first.text} and {other.name} {other.text}); keep just one"
            )
    place = f"{source}: line {first.line}"
    mark = decimal_mark([first.text], False, reading.get("decimal"), lambda _: place)
    return to_numbers([first.text], mark, lambda _: place).item()
