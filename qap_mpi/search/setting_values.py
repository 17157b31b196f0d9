"""The parsers of the settings' values.

Each takes a value as Python, the command line or a result file gives it, and returns it in its one proper form.
Otherwise it raises an `InputError` whose message says what was wanted, to follow "but must be".
"""

import json
import math
import re
from collections.abc import Callable, Collection
from numbers import Integral, Real
from typing import Any, TypeAlias

from qap_mpi.errors import InputError, suggestion

Parser: TypeAlias = Callable[[Any], Any]

# A count that depends on the size, such as 4n or n^2: its factor and its power.
_COUNT_IN_N = re.compile(r"(\d{1,9}(?:\.\d+)?)?\*?n(?:(?:\^|\*\*)([1-4]))?")
_LARGEST_COUNT = 2**62  # the kernel counts in 64 bits, and adds to its counts
_PYTHON_WORDS_IN_JSON = {"True": "true", "False": "false", "None": "null"}


def parsed(parse: Parser, value: Any, option: str) -> Any:
    """Return the option's value in its proper form, or refuse it in a whole sentence."""
    try:
        return parse(value)
    except InputError as wanted:
        raise InputError(f"{option} is {value!r}, but must be {wanted}") from None


def count_for(count: int | str | None, n: int) -> int | None:
    """Return the value of a budget such as 500, 4n or n^2."""
    if not isinstance(count, str):
        return count
    match = _COUNT_IN_N.fullmatch(count)
    assert match is not None
    factor = float(match[1] or 1)
    power = int(match[2] or 1)
    return min(max(round(factor * n**power), 1), _LARGEST_COUNT)


def _number(value: Any, accept: Callable[[float], bool], wanted: str) -> int | float:
    """Return a finite number that a result file can store, and that `accept` is true of."""
    if isinstance(value, str):
        value = _number_in(value, wanted)
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputError(wanted)
    number: int | float
    if isinstance(value, Integral):
        number = int(value)
        can_be_stored = abs(number) < 2**63
    else:
        number = float(value)
        can_be_stored = math.isfinite(number)
    if not can_be_stored or not accept(number):
        raise InputError(wanted)
    return number


def _number_in(text: str, wanted: str) -> int | float:
    # int goes first, since float would round a long whole number.
    for convert in (int, float):
        try:
            return convert(text)
        except ValueError:
            continue
    raise InputError(wanted)


def whole(least: int, most: int, wanted: str = "") -> Parser:
    """Return the parser of a whole number within these limits."""
    wanted = wanted or f"a whole number from {least} to {most}"

    def parse(value: Any) -> int:
        return int(_number(value, lambda x: least <= x <= most and x == int(x), wanted))

    return parse


def positive(value: Any) -> float:
    return float(_number(value, lambda x: x > 0, "a number above 0"))


def share(value: Any, wanted: str = "a number from 0 to 1") -> float:
    return float(_number(value, lambda x: 0 <= x <= 1, wanted))


def share_or_reactive(value: Any) -> float | str:
    if str(value).lower() == "reactive":
        return "reactive"
    return share(value, "a number from 0 to 1, or reactive")


def count(value: Any) -> int | str:
    """Parse a number of iterations, which may be a formula in n."""
    text = str(value).lower().replace(" ", "").replace("²", "^2")
    match = _COUNT_IN_N.fullmatch(text)
    if match is None or float(match[1] or 1) == 0:
        return whole(1, _LARGEST_COUNT, "a whole number above 0, or a form such as 4n or n^2")(value)
    formula = f"{match[1] or ''}n"
    if match[2]:
        formula += f"^{match[2]}"
    return formula


def target(value: Any) -> int | float | str:
    wanted = "a cost, best, a gap such as 0.5%, or none"
    text = str(value).strip().lower()
    if text in ("best", "none"):
        return text
    if text.endswith("%"):
        percent = _number(text.removesuffix("%"), lambda x: x >= 0, wanted)
        return f"{percent:.10g}%"
    return _number(value, lambda _: True, wanted)


def switch(value: Any) -> bool | None:
    """Parse true or false. False becomes None, so that a run which leaves a switch off has no such setting."""
    import numpy as np  # the command line loads this module before it has limited NumPy's threads

    if not isinstance(value, Integral | np.bool_) or value not in (0, 1):
        raise InputError("true or false")
    return bool(value) or None


def label(value: Any) -> str:
    if not (isinstance(value, str) and value.strip() and value.isprintable()):
        raise InputError("a name on one line")
    return value


def choice(choices: Collection[str]) -> Parser:
    """Return the parser of one of these names, in any letter case."""

    def parse(value: Any) -> str:
        name = str(value).lower()
        if name not in choices:
            raise InputError(f"one of {', '.join(choices)}{suggestion(str(value), choices)}")
        return name

    return parse


def several_of(choices: Collection[str]) -> Parser:
    """Return the parser of a list of these names, which may be one text with commas."""

    def parse(value: Any) -> tuple[str, ...]:
        names = value if isinstance(value, list | tuple) else str(value).split(",")
        chosen = tuple(choice(choices)(str(name).strip()) for name in names)
        if not chosen or len(set(chosen)) < len(chosen):
            raise InputError(f"a list of different names among {', '.join(choices)}")
        return chosen

    return parse


def choice_or_function(choices: Collection[str]) -> Parser:
    """Return the parser of one of these names, or of a user's function, which becomes "module:function".

    Nothing is imported, since the settings of a result file are parsed too.
    """

    def parse(value: Any) -> str:
        if callable(value):
            return _name_of(value)
        if isinstance(value, str) and re.fullmatch(r"[^:]+:[^:]+", value):
            return value
        try:
            return choice(choices)(value)
        except InputError as wanted:
            raise InputError(f"module:function or {wanted}") from None

    return parse


def _name_of(function: Any) -> str:
    named = getattr(function, "func", function)  # within a functools.partial
    if not hasattr(named, "__qualname__"):  # an object that can be called
        named = type(named)
    return f"{named.__module__}:{named.__qualname__}"


def keywords(value: Any) -> str | None:
    """Parse the keywords of a user's method into JSON: from a mapping, from texts NAME=VALUE, or from JSON."""
    wanted = "NAME=VALUE, or a table of names and numbers, texts or lists"
    try:
        named = _as_mapping(value)
        if not all(name.isidentifier() for name in named):
            raise InputError(wanted)
        if not named:
            return None
        return json.dumps(named, sort_keys=True, allow_nan=False, default=lambda array: array.tolist())
    except (TypeError, ValueError, AttributeError):
        raise InputError(wanted) from None


def _as_mapping(value: Any) -> dict[str, Any]:
    if isinstance(value, str):
        return json.loads(value)
    if isinstance(value, list):
        pairs = [assignment.split("=", 1) for assignment in value]
        return {name: _json_or_text(text) for name, text in pairs}
    return dict(value)


def _json_or_text(text: str) -> Any:
    """Return the value that a text spells in JSON, or as Python would write it; or else the text."""
    with_leading_zero = re.sub(r"^(-?)\.(?=\d)", r"\g<1>0.", text)
    try:
        return json.loads(_PYTHON_WORDS_IN_JSON.get(text, with_leading_zero))
    except ValueError:
        return text
