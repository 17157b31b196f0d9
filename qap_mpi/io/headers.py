"""What the names of a table's columns, or of a file's parts, say that they hold."""

import re
from collections.abc import Sequence

_WORDS = {
    "from": "from source src origin start sender tail i u node1 facility1 von",
    "to": "to target dst dest destination end receiver head j v node2 facility2 nach",
    "name": "name id site location label node index",
    "facility": "facility department dept facilities departments machine task rank process activity guest team first",
    "location": "location site room locations sites position place bay table core host second",
    "floor": "floor storey story level",
    "capacity": "capacity seats slots cores places",
    "move_cost": "movecost cost price",
    "size": "size area sqm m2 sqft footprint volume space",
    "near": "distance d within max limit",
    "apart": "distance d min limit",
    # Parts of a file
    "flow": "a flow flows f arr0 edges links fromto",
    "distance": "b distance distances dist d arr1",
    "linear": "c linear arr2",
    "coordinates": "coordinates coords xy points positions",
    "links": "links edges couplingmap couplings corridors",
    "layout": "layout present current start",
    "fix": "fix fixed anchors seeds",
    "forbid": "forbid forbidden",
    "facilities": "facilities",
    "locations": "locations sites",
}
# What a column of numbers measures. The first that has one of a name's words counts.
_QUANTITIES = {
    "flow": "flow flows count counts volume quantity qty amount trips bytes frequency rating loads traffic demand "
    "pallets passengers messages moves transfers synapses gates visits",
    "distance": "distance distances dist length metres meters km miles latency hops",
    "weight": "weight weights value",
    "time": "time minutes seconds duration",
    "property": "timestamp ts date datetime year month epoch area capacity lat lon lng latitude longitude",
}
_TELLING_ONLY_ALONE = {"start", "end", "head", "tail", "first", "second"}
_LONGEST_NAME = 200
_IDENTIFIERS = {"id", "idx", "index", "key", "nr", "row", "code"}
_TOTALS = {"total", "totals", "sum", "sums", "all", "summe", "gesamt", "somme", "suma", "totale", "totaal", "合計"}
_ENDS = {"from": "to", "source": "target", "src": "dst", "start": "end", "pre": "post", "1": "2", "a": "b"}
_ENDS |= {"origin": "destination", "first": "second", "left": "right"}
_NO_ENDS = {"time", "date", "at", "lat", "lon", "lng", "x", "y"}
_UNIT = re.compile(r"[(\[].*")
_AXIS = re.compile(r"(?:pos|position|coord|coordinate|loc|center|centre)?([xyz])(?:pos|coord|coordinate|[ckm]?m|ft)?")


def _words(name: str) -> list[str]:
    """fromNode_1 (km) has the words from, node and 1."""
    plain = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", _UNIT.sub("", name[:_LONGEST_NAME]))
    return re.findall(r"[^\W\d_]+|\d+", plain.lower())


def find(role: str, names: Sequence[str]) -> int | None:
    """The position of the name that suits the role best, such as `From`, or else `from_station`."""
    words = list(map(_words, names))
    for wanted in _WORDS.get(role, role).split():
        if (whole := next((i for i, parts in enumerate(words) if "".join(parts) == wanted), None)) is not None:
            return whole
    telling = {word for word in _WORDS.get(role, role).split() if len(word) > 1} - _TELLING_ONLY_ALONE
    partial = [i for i, parts in enumerate(words) if len(parts) > 1 and telling & {parts[0], parts[-1]}]
    return partial[0] if len(partial) == 1 else None


def names_an_end(name: str) -> bool:
    """As the corner of a pivot does."""
    return bool({*_ENDS, *_ENDS.values(), "von", "nach"} & {word for word in _words(name) if len(word) > 1})


def quantity(name: str) -> str | None:
    """flow, distance, weight (either of those), time, or property (none of them); None for an unknown name."""
    words = _words(name)
    if name in ("#", "No", "No.") or (words and words[-1] in _IDENTIFIERS) or words[:1] == ["unnamed"]:
        return "property"
    letter = {"w": "weight", "f": "flow", "d": "distance"}.get("".join(words))
    return letter or next((kind for kind, known in _QUANTITIES.items() if set(known.split()) & set(words)), None)


def is_plain_weight(name: str) -> bool:
    """The names that graph tools use, and the roles' own."""
    return "".join(_words(name)) in ("weight", "w", "flow", "flows", "distance")


def edge_columns(header: Sequence[str]) -> tuple[int, int] | None:
    start, end = find("from", header), find("to", header)
    if start is None or end is None or start == end:
        return None
    # Facilities may well be called i, j, k, or Start, Paint, End.
    is_plain = len(header[start]) == 1 or header[start].lower() in ("start", "tail")
    has_values = {"flow", "distance", "weight"} & {quantity(name) for name in header if name.lower() not in ("d", "f")}
    return None if is_plain and len(header) > 2 and not has_values else (start, end)


def paired_columns(header: Sequence[str]) -> tuple[int, int] | None:
    """The first two names that differ as two ends do, such as pre_id and post_id, or Cell 1 and Cell 2."""
    names = {tuple(_words(name)): i for i, name in reversed(list(enumerate(header)))}
    for words in sorted(names, key=names.__getitem__):
        for i, word in enumerate(words):
            second, third = (
                (*words[:i], after.get(word, ""), *words[i + 1 :]) for after in (_ENDS, {"1": "3", "a": "c"})
            )
            if second in names and third not in names and _NO_ENDS.isdisjoint(words):
                return names[words], names[second]
    return None


def axis_columns(header: Sequence[str]) -> list[int] | None:
    matches = [_AXIS.fullmatch("".join(_words(name))) for name in header]
    axes = {match[1]: i for i, match in reversed(list(enumerate(matches))) if match}
    return [axes[axis] for axis in sorted(axes)] if {"x", "y"} <= axes.keys() else None


def is_geographic(header: Sequence[str]) -> bool:
    return any({"lat", "latitude"} & set(_words(name)) for name in header)


def is_total(label: str) -> bool:
    """Total, Grand total or Sum of trips; but not All staff."""
    words = _words(label)
    return bool(_TOTALS & set(words)) and (len(words) == 1 or "all" not in words)
