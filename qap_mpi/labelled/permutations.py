"""Layouts, pairs and values by item as users give them, by position or by label, checked."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qap_mpi.errors import InputError
from qap_mpi.io.formats.objects import is_series
from qap_mpi.io.labels import as_label, key_for, matching_order
from qap_mpi.matrices.basics import Array, first_true
from qap_mpi.text import some


@dataclass(frozen=True)
class Side:
    """The facilities, or the locations. Without labels they are called by their numbers from 1."""

    noun: str
    count: int
    labels: Sequence[str] | None = None

    def name(self, index: Any) -> str:
        return self.labels[index] if self.labels else str(index + 1)

    def names(self) -> Sequence[str]:
        return self.labels or [str(i + 1) for i in range(self.count)]

    @cached_property
    def _index(self) -> tuple[dict[object, int], Callable[[str], str], dict[str, int]]:
        key = key_for(labels := list(map(as_label, self.names())))
        return {name: i for i, name in enumerate(self.names())}, key, {key(x): i for i, x in enumerate(labels)}

    def positions(self, words: Sequence[object]) -> Array:
        """-1 for a word that is no label. Labels match as they do in tables."""
        exact, key, loose = self._index
        return np.array([exact[x] if x in exact else loose.get(key(as_label(x)), -1) for x in words], np.int64)

    def find(self, words: Sequence[object], what: str) -> Array:
        """As `positions`, but all must be known. On a side without labels, an integer counts from 0."""
        if not self.labels and not any(isinstance(word, str) for word in words):
            return _within(_as_indices(list(words), what), self.count, what, self.noun)  # type: ignore[arg-type]
        if (found := self.positions(words)).min(initial=0) < 0:
            if not self.labels:
                raise InputError(f"{what}: the {self.noun} must be a number from 1 to {self.count}")
            given, known = list(map(as_label, words)), list(map(as_label, self.labels))
            matching_order(given, known, f"{what}: the label", self.noun)
        return found


def as_layout(values: Any, sides: tuple[Side, Side], capacity: Array | None, what: str) -> Array:
    """From each facility's location by position, or from a mapping of labels."""
    facilities, locations = sides
    is_by_label = hasattr(values, "items") and not _stands_for_an_array(values, facilities)
    if is_by_label:
        keys, places = (list(column) for column in zip(*values.items(), strict=True)) if len(values) else ([], [])
        values = locations.find(places, what)[_each_once(facilities.find(keys, what), facilities, what)]
    elif is_series(values) and values.dtype.kind not in "iuf":
        values = locations.find(list(values), what)
    p = _as_indices(values, what)
    if p.shape != (facilities.count,):
        raise InputError(f"{what} must list {facilities.count} locations, but has shape {p.shape}")
    check_room(_within(p, locations.count, what, "location"), locations if is_by_label else None, capacity, what)
    return p


def _stands_for_an_array(values: Any, side: Side) -> bool:
    """Return whether it is a Series that has only pandas' count for an index. Any other is read by its labels."""
    if not is_series(values) or list(values.index) != list(range(side.count)):
        return False
    return not side.labels or side.positions(list(values.index)).min() < 0


def as_permutation(values: ArrayLike, facilities: int, locations: int, what: str) -> Array:
    return as_layout(values, (Side("facility", facilities), Side("location", locations)), None, what)


def _each_once(listed: Array, side: Side, what: str) -> Array:
    """The order that sorts them."""
    counts = np.bincount(listed, minlength=side.count)
    if counts.max() > 1:
        raise InputError(f"{what} names the {side.noun} {side.name(counts.argmax())} more than once")
    if len(missing := np.flatnonzero(counts == 0)):
        raise InputError(f"{what} leaves out the {side.noun} {some([side.name(i) for i in missing])}")
    return np.argsort(listed)


def by_item(given: Any, side: Side, what: str) -> Array:
    """One number for all, a number for each in order, or a mapping of labels."""
    if hasattr(given, "items") and not _stands_for_an_array(given, side):
        order = _each_once(side.find(list(given.keys()), f"the {what}"), side, f"the {what}")
        listed = [value for _, value in given.items()]
        given = [listed[i] for i in order]
    values = np.asarray(given)
    if values.dtype.kind not in "iuf" or values.shape not in ((), (side.count,)) or not np.isfinite(values).all():
        raise InputError(f"the {what} must be a finite number, or {side.count} of them: one for each {side.noun}")
    return np.broadcast_to(values, side.count).copy()


def _as_indices(values: ArrayLike, what: str) -> Array:
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"{what} has rows of different lengths") from None
    is_whole = array.dtype.kind == "f" and np.all(np.isfinite(array) & (array == np.round(array)))
    if array.dtype.kind not in "iu" and not is_whole:
        raise InputError(f"{what} must hold whole numbers")
    return array.astype(np.int64)


def _within(indices: Array, count: int, what: str, noun: str) -> Array:
    if len(outside := indices[(indices < 0) | (indices >= count)]):
        raise InputError(f"{what} names {noun} {outside[0]}, but they run from 0 to {count - 1}")
    return indices


def check_room(places: Array, named: Side | None, capacity: Array | None, what: str) -> None:
    """A message calls the location by its position, unless it is to be `named`."""
    uses = np.bincount(places, minlength=1 if capacity is None else len(capacity))
    if (k := first_true(uses > (1 if capacity is None else capacity))) is not None:
        times = "more than once" if capacity is None else f"{uses[k]} times, but its capacity is {capacity[k]}"
        raise InputError(f"{what} names location {k if named is None else named.name(k)} {times}")


def as_pairs(given: Any, sides: tuple[Side, Side], what: str) -> Array:
    """Of facility and location: by position if all are numbers, and otherwise by label."""
    if given is None:
        return np.zeros((0, 2), np.int64)
    if is_series(given) and len(given):
        return np.stack([sides[0].find(list(given.index), what), sides[1].find(list(given), what)], 1)
    listed = given if isinstance(given, np.ndarray) else list(given.items() if hasattr(given, "keys") else given)
    words = np.atleast_2d(np.array(listed, object)) if getattr(listed, "dtype", np.dtype("O")).kind in "OU" else None
    if words is not None and words.shape[1:] == (2,) and any(isinstance(word, str) for word in words.flat):
        return np.stack([side.find(column, what) for side, column in zip(sides, words.T.tolist(), strict=True)], 1)
    pairs = np.atleast_2d(_as_indices(listed, what))
    if pairs.size == 0:
        return np.zeros((0, 2), np.int64)
    if pairs.ndim != 2 or pairs.shape[1] != 2:
        raise InputError(f"{what} must hold (facility, location) pairs, but has shape {pairs.shape}")
    for side, column in zip(sides, pairs.T, strict=True):
        _within(column, side.count, what, side.noun)
    return pairs


def as_fixed(given: Any, sides: tuple[Side, Side], capacity: Array | None) -> Array:
    what = "the list of fixed assignments"
    if len(fixed := as_pairs(given, sides, what)) == 0:
        return fixed
    if (uses := np.bincount(fixed[:, 0])).max() > 1:
        raise InputError(f"{what} names facility {uses.argmax()} more than once")
    check_room(fixed[:, 1], sides[1] if sides[1].labels else None, capacity, what)
    return fixed[np.argsort(fixed[:, 0])]
