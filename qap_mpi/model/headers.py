"""What the names of a table's columns, or of a file's parts, say that they hold."""

import re
from collections.abc import Sequence

_WORDS = {
    "from": "from source src origin start sender tail i u node1 facility1 von",
    "to": "to target dst dest destination end receiver head j v node2 facility2 nach",
    "weight": "weight w flow flows value count volume quantity qty amount trips bytes frequency distance rating",
    "name": "name id site location label node index",
    "flow": "a flow flows f arr0 edges links fromto",
    "distance": "b distance distances dist d arr1",
    "linear": "c linear arr2",
    "coordinates": "coordinates coords xy points positions",
    "facilities": "facilities",
    "locations": "locations sites",
}
_UNIT = re.compile(r"\s*[(\[].*")
_AXIS = re.compile(r"(?:pos|position|coord|coordinate|loc|center|centre)?([xyz])(?:pos|coord|coordinate|[ckm]?m|ft)?")


def find(role: str, names: Sequence[str]) -> int | None:
    """The position of the name that suits the role best, such as `From`, or else `from_station`."""
    words = [re.findall(r"[a-z0-9]+", _UNIT.sub("", name).lower()) for name in names]
    for wanted in _WORDS[role].split():
        if (whole := next((i for i, parts in enumerate(words) if "".join(parts) == wanted), None)) is not None:
            return whole
    telling = {word for word in _WORDS[role].split() if len(word) > 1} - {"start", "end", "head", "tail"}
    partial = [i for i, parts in enumerate(words) if len(parts) > 1 and telling & {parts[0], parts[-1]}]
    return partial[0] if len(partial) == 1 else None


def edge_columns(header: Sequence[str]) -> tuple[int, int] | None:
    start, end = find("from", header), find("to", header)
    if start is None or end is None or start == end:
        return None
    # Facilities may well be called i, j, k, or Start, Paint, End.
    is_plain = len(header[start]) == 1 or header[start].lower() in ("start", "tail")
    return None if is_plain and len(header) > 2 and find("weight", header) is None else (start, end)


def axis_columns(header: Sequence[str]) -> list[int] | None:
    matches = [_AXIS.fullmatch(re.sub(r"[^a-z0-9]", "", _UNIT.sub("", name).lower())) for name in header]
    axes = {match[1]: i for i, match in reversed(list(enumerate(matches))) if match}
    return [axes[axis] for axis in sorted(axes)] if {"x", "y"} <= axes.keys() else None


def is_geographic(header: Sequence[str]) -> bool:
    return any(re.match(r"lat(itude)?\b", name, re.I) for name in header)
