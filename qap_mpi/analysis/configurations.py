"""Short names for the configurations in a table or a plot, which say only what tells them apart."""

import json
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

from qap_mpi.search.settings import METHOD_OPTIONS, OWN_OPTIONS, SEARCH_OPTIONS

# The options of a run, by name.
Configuration: TypeAlias = Mapping[str, Any]

# A name begins with the label or the method, and the keywords in `set` are shown one by one. The seed and the number of
# trials make no other configuration.
_NEVER_SHOWN = ("method", "label", "set", "seed", "trials")
# This marks a keyword of a user's method, which may have the same name as one of our options.
_KEYWORD_PREFIX = "set "


def distinguishing_labels(configurations: Sequence[Configuration]) -> list[str]:
    """Return a name for each configuration: its label or else its method, and the options that set it apart.

    For example, two runs of GRASP beside one of FANT may become "grasp alpha=0.2", "grasp alpha=0.5" and "fant".
    """
    expanded = [_with_keywords(configuration) for configuration in configurations]
    options = _options_in(expanded)
    varying = _varying_scopes(expanded, options)

    names = []
    for configuration in expanded:
        words = [configuration.get("label", configuration["method"])]
        for option in options:
            value = configuration.get(option)
            if value is not None and _scope(configuration, option) in varying:
                words.append(_option_text(option, value))
        names.append(" ".join(words))
    return _with_methods_where_ambiguous(names, expanded)


def _with_keywords(configuration: Configuration) -> Configuration:
    """Return the configuration with each keyword of a user's method as an option of its own."""
    expanded = dict(configuration)
    for keyword, value in json.loads(configuration.get("set", "{}")).items():
        expanded[_KEYWORD_PREFIX + keyword] = value
    return expanded


def _options_in(configurations: Sequence[Configuration]) -> list[str]:
    """Return the options that a name may show, in the order in which they first appear."""
    options = []
    for configuration in configurations:
        for option in configuration:
            if option not in options and option not in _NEVER_SHOWN:
                options.append(option)
    return options


def _scope(configuration: Configuration, option: str) -> tuple[object, ...]:
    """Return a key that is equal for the configurations among which this option is compared.

    They have the same label. A method's option is compared only within that method, and the digest of a user's code
    only among runs of the same functions.
    """
    must_agree = ["label"]
    if option == "code":
        must_agree.extend(OWN_OPTIONS)
    elif option in METHOD_OPTIONS or option.startswith(_KEYWORD_PREFIX):
        must_agree.append("method")
    values = [configuration.get(other) for other in must_agree]
    return (option, *values)


def _varying_scopes(configurations: Sequence[Configuration], options: list[str]) -> set[tuple[object, ...]]:
    """Return the scopes within which an option has more than one value."""
    values = defaultdict(set)
    for configuration in configurations:
        for option in options:
            # Whether these apply follows from the local search, so lacking one is no further difference.
            if option in SEARCH_OPTIONS and option not in configuration:
                continue
            values[_scope(configuration, option)].add(repr(configuration.get(option)))
    return {scope for scope, seen in values.items() if len(seen) > 1}


def _option_text(option: str, value: Any) -> str:
    """Return an option as "name=value", or a switch as its name."""
    if option.startswith(_KEYWORD_PREFIX):
        name = option.removeprefix(_KEYWORD_PREFIX)
    else:
        name = option.replace("_", "-")

    if value is True:
        return name
    if isinstance(value, tuple):
        return f"{name}={','.join(value)}"
    return f"{name}={str(value).removesuffix('.0')}"


def _with_methods_where_ambiguous(names: list[str], configurations: Sequence[Configuration]) -> list[str]:
    """Add the method to a label that was given to two methods, or that is also the name of an unlabelled run."""
    bearers = defaultdict(set)
    for name, configuration in zip(names, configurations, strict=True):
        bearers[name].add((configuration["method"], "label" in configuration))

    unambiguous = []
    for name, configuration in zip(names, configurations, strict=True):
        if "label" in configuration and len(bearers[name]) > 1:
            unambiguous.append(f"{name} ({configuration['method']})")
        else:
            unambiguous.append(name)
    return unambiguous
