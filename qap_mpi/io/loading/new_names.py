"""Facilities without a flow and vertices without an edge. An edge list cannot name them, but another table may."""

import re
from collections.abc import Sequence

from qap_mpi.errors import at_place, suggestion
from qap_mpi.io.labels import as_label, counts_up, key_for
from qap_mpi.io.options import Reading
from qap_mpi.io.refusal import Misfit
from qap_mpi.labelled.instance import Instance, sides, with_idle
from qap_mpi.labelled.permutations import Side
from qap_mpi.text import some

_MOST_SUGGESTIONS = 5000


def names_all(words: Sequence[str], side: Side) -> bool:
    """Return whether the words include every label of the side. A further word is then no slip for one of them."""
    return len(set(side.positions(words).tolist()) - {-1}) == side.count


def with_those_named(
    instance: Instance, named: Sequence[Sequence[str]], source: str, reading: Reading, is_sure: bool
) -> Instance:
    """Return the instance with the new names among the words for facilities and for locations.

    Unless the table `is_sure` to mean new items, the user is asked. A name that cannot be added is left for the
    look-up to refuse.
    """
    both = sides(instance)
    new: list[list[str]] = [[], []]
    for i, may_grow in enumerate(_may_grow(instance, reading)):
        if may_grow:
            new[i] = _new_among(named[i], both[i])
    if not any(new) or (reading.new_names == "refuse" and not is_sure):
        return instance
    if not is_sure and reading.new_names is None:
        side, name = next((side, names[0]) for side, names in zip(both, new, strict=True) if names)
        hint = suggestion(name, side.names()[:_MOST_SUGGESTIONS])
        if instance.rules.sizes is not None and instance.as_read.common_size is None:
            hint = f", nor a size{hint}"
        choice = reading.choice(f"a further {side.noun}, without a flow", new_names="add")
        raise Misfit(source, f"the label {name!r} has no {side.noun} of that name{hint}", [choice])
    with at_place(f"{source}: with {some(list(map(repr, new[0] + new[1])))}"):
        return with_idle(instance, *new)


def _may_grow(instance: Instance, reading: Reading) -> tuple[bool, bool]:
    """Return whether facilities may be added, and whether locations. The numbered rows of a matrix are complete."""
    forms = {each["role"]: each["form"] for each in (*instance.provenance["inputs"], *reading.account.inputs)}
    flows_are_listed, distances_are_listed = (
        re.search("edge list|^graph", forms.get(role, "")) is not None for role in ("flow", "distance")
    )
    has_names = not counts_up(instance.facilities or ())
    return flows_are_listed or has_names, distances_are_listed and instance.maximize


def _new_among(words: Sequence[str], side: Side) -> list[str]:
    """Return the words that are no labels of the side, each in its first spelling."""
    found = side.positions(words).tolist()
    unknown = [as_label(word) for word, position in zip(words, found, strict=True) if position < 0 and word]
    key = key_for(side.names())
    return list({key(label): label for label in reversed(unknown)}.values())[::-1]
