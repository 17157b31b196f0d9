"""What a certificate holds for one node. Nothing in it is trusted: every shape, type and range is checked here."""

import math
from typing import Any, NamedTuple, NoReturn, Protocol

import numpy as np

from qap_mpi.checker.problem import Array

# No array that is read or formed has more entries, which take 512 MB.
MOST_ENTRIES = 2**26
_LARGEST_SHIFT = 63
_MOST_SYMMETRIES = 2**16


class Invalid(ValueError):
    """The file is no valid certificate of the instance. The message says where and why."""


class Group(Protocol):
    """A group of the file. Each method returns None if the group has no such thing."""

    @property
    def name(self) -> str:
        """The group's path in the file."""

    def attribute(self, name: str) -> Any:
        """Return an attribute's value."""

    def header(self, name: str) -> tuple[tuple[int, ...], np.dtype[Any]] | None:
        """Return a dataset's shape and type, without reading it."""

    def read(self, name: str) -> Array:
        """Return the content of a dataset that has a header."""

    def subgroup(self, name: str) -> "Group | None":
        """Return a group within this one."""


class Multipliers(NamedTuple):
    """The numbers of a node's inequality, under their names in the file."""

    cost_weight: int
    square_weight: int
    multiplier_weight: int
    shift: int
    far: int
    functions: Array
    factors: Array
    pair_multipliers: Array
    location_multipliers: Array
    regions: Array
    cuts: Array
    cut_multipliers: Array
    prices: Array
    assignment: Array


class Branching(NamedTuple):
    """How a node's layouts are divided."""

    line: list[tuple[int, int]]  # its pairs of facility and location
    children: list[int]  # for each of those the number of its child, or a negative one
    barred: Array
    symmetries: Array


def refuse(group: Group, reason: str) -> NoReturn:
    raise Invalid(f"at {group.name}: {reason}")


def read_integer(group: Group, name: str, least: float = -math.inf, most: float = math.inf) -> int:
    """Return an attribute that must be an integer within these limits."""
    value = group.attribute(name)
    if value is None:
        refuse(group, f"the attribute `{name}` is missing")
    if not isinstance(value, int | np.integer):
        refuse(group, f"`{name}` is not an integer")
    if value < least:
        refuse(group, f"`{name}` is {value}, but must be at least {least}")
    if value > most:
        refuse(group, f"`{name}` is {value}, but must be at most {most}")
    return int(value)


def read_integers(group: Group, name: str, *shape: int | None) -> Array:
    """Return a dataset that must hold integers, and have this shape. None stands for any length."""
    header = group.header(name)
    if header is None:
        refuse(group, f"the dataset `{name}` is missing")
    stored_shape, stored_type = header

    # Where there may be nothing, an empty dataset of any shape and type says so.
    least_shape = [length or 0 for length in shape]
    if 0 in stored_shape and 0 in least_shape:
        return np.zeros(least_shape, np.int64)

    lengths_fit = (wanted in (None, length) for wanted, length in zip(shape, stored_shape, strict=False))
    if len(stored_shape) != len(shape) or not all(lengths_fit):
        wanted_shape = str(list(shape)).replace("None", "any")
        refuse(group, f"`{name}` has the shape {list(stored_shape)}, but this instance needs {wanted_shape}")
    if stored_type.kind not in "iu":
        refuse(group, f"`{name}` holds {stored_type.name}, not integers")
    if math.prod(stored_shape) > MOST_ENTRIES:
        refuse(group, f"`{name}` has more than {MOST_ENTRIES:,} entries")
    return group.read(name)


def read_multipliers(group: Group, size: int) -> Multipliers:
    """Return the multipliers of a node with so many free facilities."""
    functions = read_integers(group, "functions", size, None)
    factors = read_integers(group, "factors", None, size, functions.shape[1])
    regions = read_integers(group, "regions", None, size)
    for name, array in (("factors", factors), ("regions", regions)):
        if len(array) * size**2 > MOST_ENTRIES:
            refuse(group, f"`{name}` has {len(array):,} rows, and the limit is {MOST_ENTRIES // size**2:,}")
    if not ((regions == 1) | (regions == -1)).all():
        refuse(group, "`regions` has an entry that is neither 1 nor -1")

    cuts = _read_cuts(group, size, len(regions))
    cut_multipliers = read_integers(group, "cut_multipliers", len(cuts))
    if (cut_multipliers < 0).any():
        refuse(group, "`cut_multipliers` has a negative entry")

    return Multipliers(
        cost_weight=read_integer(group, "cost_weight", least=1),
        square_weight=read_integer(group, "square_weight", least=1),
        multiplier_weight=read_integer(group, "multiplier_weight", least=1),
        shift=read_integer(group, "shift", least=0, most=_LARGEST_SHIFT),
        far=read_integer(group, "far"),
        functions=functions,
        factors=factors,
        pair_multipliers=read_integers(group, "pair_multipliers", size * (size - 1) // 2, size),
        location_multipliers=read_integers(group, "location_multipliers", size, size, size),
        regions=regions,
        cuts=cuts,
        cut_multipliers=cut_multipliers,
        prices=read_integers(group, "prices", size),
        assignment=_read_permutations(group, "assignment", size),
    )


def read_branching(group: Group, size: int) -> Branching | None:
    """Return how a node with so many free facilities branches, or None if it does not."""
    has_facility = group.attribute("facility") is not None
    has_location = group.attribute("location") is not None
    if has_facility and has_location:
        refuse(group, "it branches on both a `facility` and a `location`")
    if has_facility:
        facility = read_integer(group, "facility", least=0, most=size - 1)
        line = [(facility, location) for location in range(size)]
    elif has_location:
        location = read_integer(group, "location", least=0, most=size - 1)
        line = [(facility, location) for facility in range(size)]
    else:
        return None

    barred = read_integers(group, "barred", None, 2)
    if not _are_below(barred, size):
        refuse(group, f"`barred` has an entry outside 0 to {size - 1}")
    symmetries = _read_permutations(group, "symmetries", None, 2, size)
    if len(symmetries) > _MOST_SYMMETRIES:
        refuse(group, f"`symmetries` has more than {_MOST_SYMMETRIES:,} rows")
    return Branching(line, read_integers(group, "children", size).tolist(), barred.astype(np.intp), symmetries)


def _read_cuts(group: Group, size: int, region_count: int) -> Array:
    cuts = read_integers(group, "cuts", None, 5)
    region, first, second, third, kind = cuts.T
    if not _are_below(region, region_count):
        refuse(group, "`cuts` names a region that is not in `regions`")
    if not _are_below(cuts[:, 1:4], size) or not ((first < second) & (second < third)).all():
        refuse(group, f"`cuts` has a row whose facilities are not 0 <= i < j < l < {size}")
    if not _are_below(kind, 4):
        refuse(group, "`cuts` has a kind outside 0 to 3")
    return cuts


def _read_permutations(group: Group, name: str, *shape: int | None) -> Array:
    """Return a dataset that must have a permutation all along its last axis."""
    array = read_integers(group, name, *shape)
    if not (np.sort(array) == np.arange(array.shape[-1])).all():
        refuse(group, f"`{name}` holds something other than a permutation")
    return array.astype(np.intp)


def _are_below(indices: Array, count: int) -> bool:
    """Return whether all are among 0, 1, ..., count - 1."""
    return indices.size == 0 or (int(indices.min()) >= 0 and int(indices.max()) < count)
