"""The settings of a run, checked in one place for the command line, the Python API and campaigns."""

import json
import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from numbers import Integral, Real
from typing import Any

from qap_mpi.errors import InputError, suggestion
from qap_mpi.search.registry import CONSTRUCTIONS, LOCAL_SEARCHES, NEIGHBOURHOODS

METHODS = ("auto", "grasp", "grasp-pr", "fant")
OWN_OPTIONS = ("method", "construction", "local_search")  # these also take a function
DEFAULT_SECONDS = 60.0
DEFAULT_SEED = 270001
MOST_TRIALS = 10**6

_METHOD_DEFAULTS: dict[str, dict[str, Any]] = {
    "auto": {"alpha": 0.5, "beta": 0.1, "local_search": None, "construction": None},
    "grasp": {"alpha": 0.5, "beta": 0.1, "local_search": "2-exchange", "construction": None},
    "grasp-pr": {"alpha": 0.5, "beta": 0.1, "local_search": None, "construction": None, "elite_size": 30},
    "fant": {"reinforcement": 6.0},
}
SEARCH_OPTIONS = ("improvement", "neighbourhoods")
_OF_A_METHOD = ("construction", "alpha", "beta", "local_search", "elite_size", "reinforcement", "set")
METHOD_OPTIONS = (*_OF_A_METHOD, *SEARCH_OPTIONS)
_COUNT_IN_N = re.compile(r"(\d{1,9}(?:\.\d+)?)?\*?n(?:(?:\^|\*\*)([1-4]))?")
_LARGEST_COUNT = 2**62
_PYTHON_WORDS = {"True": "true", "False": "false", "None": "null"}


@dataclass(frozen=True)
class Settings:
    """None stands for an option that does not apply, or a budget that is not set."""

    method: str = "auto"
    local_search: str | None = None
    improvement: str | None = None
    neighbourhoods: tuple[str, ...] | None = None
    alpha: float | str | None = None
    beta: float | None = None
    elite_size: int | None = None
    reinforcement: float | None = None
    time: float | None = None
    iterations: int | str | None = None
    stall: int | str | None = None
    target: int | float | str | None = None  # None: the best known cost if there is one
    seed: int = DEFAULT_SEED
    trials: int = 1
    ranks_per_trial: int | None = None  # None: all
    construction: str | None = None  # None: the method's own
    has_budget: bool = field(default=True, compare=False)  # no option: false if `time` is only the default
    cooperate: bool | None = None  # never false: independent runs have no such setting
    alternatives: int | None = None
    prove: bool | None = None
    set: str | None = None  # the keywords of a user's method, as JSON
    label: str | None = None

    @property
    def is_counted(self) -> bool:
        """Whether a rank may end by a count of its own, so that no other may depend on it."""
        return bool(self.iterations or self.stall)


OPTIONS = tuple(option.name for option in fields(Settings) if option.compare)


def as_flag(option: str) -> str:
    return "--" + option.replace("_", "-")


def given_options(settings: Settings) -> dict[str, Any]:
    return {option: value for option in OPTIONS if (value := getattr(settings, option)) is not None}


def is_default_method(settings: Settings) -> bool:
    """Whether every part of the search is left to us."""
    return settings.method == "auto" and settings.local_search is None and settings.construction is None


def is_own(name: str | None) -> bool:
    """Whether it names a user's function."""
    return name is not None and ":" in name


def make_settings(options: Mapping[str, Any], spell: Callable[[str], str] = str) -> Settings:
    """Check the options and fill in defaults. Values may be text; `spell` writes an option's name in messages."""
    values = {}
    for option, value in options.items():
        if option not in OPTIONS:
            raise InputError(f"unknown option {spell(option)}{suggestion(option, OPTIONS)}")
        if value is not None:
            values[option] = _parsed(_PARSERS[option], value, spell(option))
    method = values.setdefault("method", "auto")
    applicable = dict(_METHOD_DEFAULTS.get(method, {"set": None}))
    search = values.get("local_search", applicable.get("local_search")) if "local_search" in applicable else None
    if values.get("construction", "greedy") != "greedy" and "construction" in applicable:
        del applicable["alpha"], applicable["beta"]
    if search in LOCAL_SEARCHES:
        members = (search,)
        if LOCAL_SEARCHES[search].default_neighbourhoods:
            applicable["neighbourhoods"] = LOCAL_SEARCHES[search].default_neighbourhoods
            members = values.get("neighbourhoods", applicable["neighbourhoods"])
        if any(LOCAL_SEARCHES[member].takes_improvement for member in members):
            applicable["improvement"] = "first"
    for option in METHOD_OPTIONS:
        if option in values and option not in applicable:
            owner, choice = ("local_search", search) if search and option in SEARCH_OPTIONS else ("method", method)
            if option in ("alpha", "beta") and "construction" in applicable:
                owner, choice = "construction", values["construction"]
            raise InputError(f"{spell(option)} does not apply to {spell(owner)} {choice}")
    if values.get("cooperate") and method not in ("auto", "grasp-pr"):
        raise InputError(f"{spell('cooperate')} does not apply to {spell('method')} {method}, which keeps no elite set")
    if values.get("prove"):
        others = [x for x in ("iterations", "stall", *OWN_OPTIONS[1:]) if x in values] + ["method"] * (method != "auto")
        if others:
            raise InputError(f"{spell('prove')} takes no {spell(others[0])}: only {spell('time')} limits a proof")
    elif not values.keys() & {"time", "iterations", "stall"}:
        values |= {"time": DEFAULT_SECONDS, "has_budget": False}
    return Settings(**applicable | values)


def count_for(count: int | str | None, n: int) -> int | None:
    """The value of a budget such as 500, 4n or n^2."""
    if not isinstance(count, str):
        return count
    match = _COUNT_IN_N.fullmatch(count)
    assert match
    return min(max(round(float(match[1] or 1) * n ** int(match[2] or 1)), 1), _LARGEST_COUNT)


def seconds_from(value: Any, option: str) -> float | None:
    return None if value is None else _parsed(_positive, value, option)


def target_from(value: Any, option: str) -> int | float | str | None:
    return None if value is None else _parsed(_target, value, option)


def _parsed(parse: Callable[[Any], Any], value: Any, option: str) -> Any:
    try:
        return parse(value)
    except InputError as wanted:
        raise InputError(f"{option} is {value!r}, but must be {wanted}") from None


def _number(value: Any, accept: Callable[[float], bool], wanted: str) -> int | float:
    if isinstance(value, str):
        for convert in (int, float):
            try:
                value = convert(value)
                break
            except ValueError:
                continue
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputError(wanted)
    number = int(value) if isinstance(value, Integral) else float(value)
    if not abs(number) < (2**63 if isinstance(number, int) else math.inf) or not accept(number):
        raise InputError(wanted)
    return number


def _whole(least: int, most: int, wanted: str = "") -> Callable[[Any], int]:
    wanted = wanted or f"a whole number from {least} to {most}"
    return lambda value: int(_number(value, lambda x: least <= x <= most and x == int(x), wanted))


def _positive(value: Any) -> float:
    return float(_number(value, lambda x: x > 0, "a number above 0"))


def _choice(choices: Sequence[str]) -> Callable[[Any], str]:
    def parse(value: Any) -> str:
        if str(value).lower() not in choices:
            raise InputError(f"one of {', '.join(choices)}{suggestion(str(value), choices)}")
        return str(value).lower()

    return parse


def _choice_or_function(choices: Sequence[str]) -> Callable[[Any], str]:
    """Only the function's name is kept. Nothing is imported here, since result files are read through this too."""

    def parse(value: Any) -> str:
        if callable(value):
            named = getattr(value, "func", value)
            named = named if hasattr(named, "__qualname__") else type(named)
            return f"{named.__module__}:{named.__qualname__}"
        if isinstance(value, str) and re.fullmatch(r"[^:]+:[^:]+", value):
            return value
        try:
            return _choice(choices)(value)
        except InputError as wanted:
            raise InputError(f"module:function or {wanted}") from None

    return parse


def _share(value: Any, wanted: str = "a number from 0 to 1") -> float:
    return float(_number(value, lambda x: 0 <= x <= 1, wanted))


def _alpha(value: Any) -> float | str:
    return "reactive" if str(value).lower() == "reactive" else _share(value, "a number from 0 to 1, or reactive")


def _count(value: Any) -> int | str:
    text = str(value).lower().replace(" ", "").replace("²", "^2")
    match = _COUNT_IN_N.fullmatch(text)
    if match and float(match[1] or 1) > 0:
        return f"{match[1] or ''}n" + (f"^{match[2]}" if match[2] else "")
    return _whole(1, _LARGEST_COUNT, "a whole number above 0, or a form such as 4n or n^2")(value)


def _target(value: Any) -> int | float | str:
    wanted = "a cost, best, a gap such as 0.5%, or none"
    text = str(value).strip().lower()
    if text in ("best", "none"):
        return text
    if text.endswith("%"):
        return f"{_number(text[:-1], lambda x: x >= 0, wanted):.10g}%"
    return _number(value, lambda _: True, wanted)


def _switch(value: Any) -> bool | None:
    import numpy as np  # the command line loads this module before it has limited NumPy's threads

    if not isinstance(value, Integral | np.bool_) or value not in (0, 1):
        raise InputError("true or false")
    return bool(value) or None


def _keywords(value: Any) -> str | None:
    """From a mapping, from texts NAME=VALUE, or as stored. A value is read as JSON where that can be done."""
    wanted = "NAME=VALUE, or a table of names and numbers, texts or lists"
    try:
        if isinstance(value, list):
            value = {name: _json_or_text(text) for name, text in (each.split("=", 1) for each in value)}
        named = json.loads(value) if isinstance(value, str) else dict(value)
        if not all(name.isidentifier() for name in named):
            raise InputError(wanted)
        return json.dumps(named, sort_keys=True, allow_nan=False, default=lambda x: x.tolist()) if named else None
    except (TypeError, ValueError, AttributeError):
        raise InputError(wanted) from None


def _json_or_text(text: str) -> Any:
    try:
        return json.loads(_PYTHON_WORDS.get(text, re.sub(r"^(-?)\.(?=\d)", r"\g<1>0.", text)))
    except ValueError:
        return text


def _label(value: Any) -> str:
    if not (isinstance(value, str) and value.strip() and value.isprintable()):
        raise InputError("a name on one line")
    return value


def _neighbourhoods(value: Any) -> tuple[str, ...]:
    names = value if isinstance(value, list | tuple) else str(value).split(",")
    chosen = tuple(_choice(NEIGHBOURHOODS)(str(name).strip()) for name in names)
    if not chosen or len(set(chosen)) < len(chosen):
        raise InputError(f"a list of different names among {', '.join(NEIGHBOURHOODS)}")
    return chosen


_PARSERS: dict[str, Callable[[Any], Any]] = {
    "method": _choice_or_function(METHODS),
    "construction": _choice_or_function(tuple(CONSTRUCTIONS)),
    "local_search": _choice_or_function(tuple(LOCAL_SEARCHES)),
    "improvement": _choice(("first", "best")),
    "neighbourhoods": _neighbourhoods,
    "alpha": _alpha,
    "beta": _share,
    "elite_size": _whole(1, 1000),
    "reinforcement": _positive,
    "time": _positive,
    "iterations": _count,
    "stall": _count,
    "target": _target,
    "seed": _whole(0, 2**63 - 1),
    "trials": _whole(1, MOST_TRIALS),
    "ranks_per_trial": _whole(1, 2**31 - 1),
    "cooperate": _switch,
    "prove": _switch,
    "set": _keywords,
    "label": _label,
    "alternatives": _whole(1, 100),
}
