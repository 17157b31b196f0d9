"""Facilities without a flow and vertices without an edge. An edge list cannot name them, but another table may."""

import re
from collections.abc import Sequence

from qap_mpi.errors import at_place
from qap_mpi.io.labels import as_label, counts_up
from qap_mpi.io.options import Reading
from qap_mpi.labelled.instance import Instance, sides, with_idle
from qap_mpi.labelled.permutations import Side
from qap_mpi.text import some


def with_those_named(
    instance: Instance, named: Sequence[Sequence[str]], source: str, reading: Reading, is_graph: bool = False
) -> Instance:
    """`named` has words for facilities and for locations. One that is not added is refused when it is looked up."""
    forms = {each["role"]: each["form"] for each in (*instance.provenance["inputs"], *reading.account.inputs)}
    is_list = [bool(re.search("edge list|^graph", forms.get(role, ""))) for role in ("flow", "distance")]
    may_grow = is_list[0] or not counts_up(instance.facilities or ()), is_list[1] and instance.maximize
    both = sides(instance)
    if len(named[0]) > 1 and all((side.positions(words) < 0).all() for side, words in zip(both, named, strict=True)):
        return instance
    new = [_new_among(named[i], both[i], is_graph) if may_grow[i] else [] for i in (0, 1)]
    if not any(new):
        return instance
    for names, what in zip(new, ("facilities without a flow", "vertices without an edge"), strict=True):
        if names:
            reading.note(f"{source}: added to the {what}: {some(list(map(repr, names)))}")
    with at_place(f"{source}: with {some(list(map(repr, new[0] + new[1])))}"):
        return with_idle(instance, *new)


def _new_among(words: Sequence[str], side: Side, is_graph: bool) -> list[str]:
    """Those that are no label, and no slip of one letter in a label that the words leave out. Digits do not slip.

    A further graph leaves out many labels, and its names may well be alike, so it has no slips.
    """
    found = side.positions(words).tolist()
    new = list(dict.fromkeys(as_label(word) for word, i in zip(words, found, strict=True) if i < 0 and word))
    if not new:
        return []
    absent = set() if is_graph else {_stem(side.name(i)) for i in set(range(side.count)).difference(found)}
    slips, plain = {slip for stem in absent for slip in _slips(stem)}, set(map(_plain, side.names()))
    is_new = (_stem(name) in absent or slips.isdisjoint(_slips(_stem(name))) for name in new)
    return [name for name, differs in zip(new, is_new, strict=True) if differs and _plain(name) not in plain]


def _plain(name: str) -> str:
    return re.sub(r"[\W_]|(?<!\d)0+(?=\d)", "", name.casefold())


def _stem(name: str) -> str:
    return re.sub(r"\d", "", _plain(name))[:100]


def _slips(stem: str) -> set[str]:
    return {stem, *(stem[:i] + stem[i + 1 :] for i in range(len(stem) * (len(stem) > 2)))}
