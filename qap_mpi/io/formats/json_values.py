"""Tests of the shape of decoded JSON values, which the readers of JSON's tables and graphs share."""

from collections.abc import Iterable
from typing import Any

Scalar = str | int | float | None


def is_list_of(value: Any, kind: Any) -> bool:
    """Return whether the value is a list, perhaps an empty one, whose items are all of this type."""
    return isinstance(value, list) and all(isinstance(item, kind) for item in value)


def as_list(value: Any) -> Any:
    """Return the values of an object as a list, and anything else as it is."""
    if isinstance(value, dict):
        return list(value.values())
    return value


def is_flat(value: Any) -> bool:
    """Return whether it is a list or an object of single values, such as a layout or a size for each facility."""
    return is_list_of(as_list(value), Scalar)


def all_keys(records: Iterable[dict[str, Any]]) -> list[str]:
    """Return each key that any of the objects has, in the order of first appearance."""
    return list(dict.fromkeys(key for record in records for key in record))
