"""A quadratic assignment problem, and the exact cost of a permutation."""

import hashlib
import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qap_mpi.errors import InputError
from qap_mpi.model.basics import Array, Cost, check_size
from qap_mpi.model.frames import linear_from, table_from
from qap_mpi.model.labelled import stack_advice

# Leaves room for the sums and differences of costs that a search forms.
_INTEGER_COST_LIMIT = 2.0**62
_REAL_COST_LIMIT = 1e300
_LARGEST_EXACT_FLOAT = 2.0**53
_ROWS_IN_CACHE = 32


class Instance:
    """cost(p) = sum of A[i, j] * B[p[i], p[j]], plus the sum of C[i, p[i]] if there is a C.

    A is between facilities and B between locations; there may be fewer facilities than locations. The matrices are
    copied: as int64 if every entry is a whole number, otherwise as float64. `fixed` holds (facility, location) pairs
    that every solution keeps. `facilities` and `locations` are labels, and `best_known` is a reference cost.

    A DataFrame or a networkx graph brings its own labels. When maximising, A may be the larger: B then gets further
    locations without any links, which stand for being left unmatched.
    """

    def __init__(
        self,
        A: ArrayLike,
        B: ArrayLike,
        C: ArrayLike | None = None,
        *,
        name: str = "instance",
        maximize: bool = False,
        fixed: ArrayLike | None = None,
        facilities: Sequence[str] | None = None,
        locations: Sequence[str] | None = None,
        best_known: Cost | None = None,
        lower_bound: Cost | None = None,
    ) -> None:
        flows, distances = table_from(A, "A", maximize), table_from(B, "B", maximize)
        facilities, locations = (
            table.rows if labels is None else labels for table, labels in ((flows, facilities), (distances, locations))
        )
        given = {"A": flows.values, "B": distances.values}
        given |= {} if C is None else {"C": linear_from(C, flows.rows, distances.rows)}
        matrices = {letter: _as_matrix(values, letter) for letter, values in given.items()}
        if maximize and (extra := len(matrices["A"]) - len(matrices["B"])) > 0:
            padding = {"A": 0, "B": (0, extra), "C": ((0, 0), (0, extra))}
            matrices = {letter: np.pad(matrix, padding[letter]) for letter, matrix in matrices.items()}  # type: ignore[call-overload]
            locations = None if locations is None else [*locations, *(f"(unmatched {i + 1})" for i in range(extra))]
        matrices = _common_type(matrices)
        self.A, self.B, self.C = matrices["A"], matrices["B"], matrices.get("C")
        self.name = name
        self.maximize = bool(maximize)
        self.best_known = best_known
        self.lower_bound = lower_bound
        self._check_shapes()
        self.fixed = _as_fixed(fixed, len(self.A), self.n)
        self.facilities = _as_labels(facilities, len(self.A), "facilities")
        self.locations = _as_labels(locations, self.n, "locations")

    @property
    def n(self) -> int:
        """The number of locations."""
        return len(self.B)

    @cached_property
    def digest(self) -> str:
        """SHA-256 of the matrices, the same however they were stored."""
        digest = hashlib.sha256()
        for matrix in (self.A, self.B, self.C):
            if matrix is not None:
                digest.update(f"{matrix.dtype.name} {matrix.shape[0]} {matrix.shape[1]}\n".encode())
                digest.update(matrix.astype(matrix.dtype.newbyteorder("<"), copy=False).data)
        return digest.hexdigest()

    def cost(self, permutation: ArrayLike) -> Cost:
        """The cost of putting each facility i at location permutation[i]."""
        p = as_permutation(permutation, len(self.A), self.n, "the permutation")
        blocks = [slice(first, first + _ROWS_IN_CACHE) for first in range(0, len(p), _ROWS_IN_CACHE)]
        rows = np.concatenate([np.einsum("ij,ij->i", self.A[b], self.B[p[b]].take(p, axis=1)) for b in blocks])
        if self.C is not None:
            rows += self.C[np.arange(len(p)), p]
        return math.fsum(rows) if is_real(self) else int(rows.sum())

    def __repr__(self) -> str:
        return f"Instance(name={self.name!r}, n={self.n})"

    def _check_shapes(self) -> None:
        for letter, matrix in (("A", self.A), ("B", self.B)):
            if matrix.shape[0] != matrix.shape[1]:
                raise InputError(f"{letter} must be square, but is {matrix.shape[0]} x {matrix.shape[1]}")
        if len(self.A) > self.n:
            raise InputError(
                f"there are {len(self.A)} facilities (A) but only {self.n} locations (B); to match graphs, maximize"
            )
        if self.C is not None and self.C.shape != (len(self.A), self.n):
            raise InputError(
                f"C must be {len(self.A)} x {self.n} (facilities x locations), "
                f"but is {self.C.shape[0]} x {self.C.shape[1]}"
            )


def is_real(instance: Instance) -> bool:
    return instance.A.dtype.kind == "f"


def assignment_by_label(instance: Instance, permutation: Array) -> dict[str, str] | None:
    facilities, locations = instance.facilities, instance.locations
    if facilities is None and locations is None:
        return None
    return {
        facilities[i] if facilities else str(i + 1): locations[k] if locations else str(k + 1)
        for i, k in enumerate(permutation.tolist())
    }


def problem_key(instance: Instance) -> str:
    """Equal for instances that pose the same problem."""
    return hashlib.sha256(f"{instance.digest} {instance.maximize} {instance.fixed.tolist()}".encode()).hexdigest()


def sense(maximize: bool) -> int:
    """The factor that makes lower better."""
    return -1 if maximize else 1


def gap_percent(cost: Cost, reference: Cost | None, maximize: bool = False) -> float | None:
    """How much worse than the reference a cost is; None without a reference, or against a zero that it misses."""
    if reference is None or (reference == 0 and cost != 0):
        return None
    return 0.0 if cost == reference else 100 * sense(maximize) * (cost - reference) / abs(reference)


def reaches(cost: Any, goal: Cost, maximize: bool = False) -> Any:
    """Whether a cost, or each in an array, is as good as the goal, allowing real costs their rounding."""
    allowance = rounding_allowance(goal) if np.asarray(cost).dtype.kind == "f" else 0
    return cost >= goal - allowance if maximize else cost <= goal + allowance


def rounding_allowance(cost: Cost) -> float:
    return 1e-10 * abs(cost)


def with_changes(instance: Instance, **changes: Any) -> Instance:
    """A copy with other constructor arguments. Reference costs go if the problem is no longer the same."""
    names = ["A", "B", "C", "name", "maximize", "fixed", "facilities", "locations"]
    if not changes.keys() & {"A", "B", "C", "maximize", "fixed"}:
        names += ["best_known", "lower_bound"]
    return Instance(**{name: getattr(instance, name) for name in names} | changes)


def as_permutation(values: ArrayLike, facilities: int, locations: int, what: str) -> Array:
    p = _as_indices(values, what)
    if p.shape != (facilities,):
        raise InputError(f"{what} must list {facilities} locations, but has shape {p.shape}")
    _check_distinct(p, locations, what, "location")
    return p


def _as_indices(values: ArrayLike, what: str) -> Array:
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"{what} has rows of different lengths") from None
    is_whole = array.dtype.kind == "f" and np.all(np.isfinite(array) & (array == np.round(array)))
    if array.dtype.kind not in "iu" and not is_whole:
        raise InputError(f"{what} must hold whole numbers")
    return array.astype(np.int64)


def _check_distinct(indices: Array, count: int, what: str, noun: str) -> None:
    outside = indices[(indices < 0) | (indices >= count)]
    if len(outside):
        raise InputError(f"{what} names {noun} {outside[0]}, but they run from 0 to {count - 1}")
    uses = np.bincount(indices, minlength=1)
    if uses.max() > 1:
        raise InputError(f"{what} names {noun} {uses.argmax()} more than once")


def _as_fixed(pairs: ArrayLike | None, facilities: int, locations: int) -> Array:
    what = "the list of fixed assignments"
    fixed = _as_indices([] if pairs is None else list(pairs.items()) if isinstance(pairs, dict) else pairs, what)
    if fixed.size == 0:
        return np.zeros((0, 2), np.int64)
    fixed = np.atleast_2d(fixed)
    if fixed.ndim != 2 or fixed.shape[1] != 2:
        raise InputError(f"{what} must hold (facility, location) pairs, but has shape {fixed.shape}")
    _check_distinct(fixed[:, 0], facilities, what, "facility")
    _check_distinct(fixed[:, 1], locations, what, "location")
    return fixed[np.argsort(fixed[:, 0])]


def _as_labels(labels: Sequence[str] | None, count: int, what: str) -> tuple[str, ...] | None:
    if labels is None:
        return None
    names = tuple(str(label) for label in labels)
    if len(names) != count or len(set(names)) != count:
        raise InputError(f"the {what} need {count} different labels, but have {len(set(names))}")
    return names


def _as_matrix(values: Any, letter: str) -> Array:
    if hasattr(values, "toarray"):  # SciPy's sparse types, whose size is checked before they are made dense
        check_size(max(values.shape), letter)
        values = values.toarray()
    try:
        matrix = np.asarray(values)
    except ValueError:
        raise InputError(f"{letter} has rows of different lengths") from None
    if matrix.ndim == 3:
        raise InputError(f"{letter} {stack_advice(matrix.shape)}")
    if matrix.ndim != 2 or matrix.size == 0:
        raise InputError(f"{letter} must be a matrix with at least one entry, but has shape {matrix.shape}")
    check_size(max(matrix.shape), letter)
    if matrix.dtype.kind == "O":
        try:
            whole = all(isinstance(entry, int | np.integer) for entry in matrix.flat)
            matrix = matrix.astype(np.int64 if whole else np.float64)
        except OverflowError:
            raise InputError(f"{letter} has an entry too large for 64-bit integers; scale it down") from None
        except (TypeError, ValueError):
            raise InputError(f"{letter} must hold real numbers") from None
    if matrix.dtype.kind not in "biuf":
        raise InputError(f"{letter} must hold real numbers, not {matrix.dtype.name}")
    if not np.isfinite(matrix).all():
        row, column = np.argwhere(~np.isfinite(matrix))[0]
        raise InputError(f"{letter}[{row}, {column}] is {matrix[row, column]}; every entry must be finite")
    return matrix


def _common_type(matrices: dict[str, Array]) -> dict[str, Array]:
    sizes = {letter: _largest_and_total(matrix) for letter, matrix in matrices.items()}
    (largest_a, total_a), (largest_b, total_b) = sizes["A"], sizes["B"]
    bound = max(min(total_a * largest_b, total_b * largest_a), largest_a, largest_b)
    if "C" in sizes:
        bound += sizes["C"][0] * len(matrices["C"])
    floats = [letter for letter, matrix in matrices.items() if matrix.dtype.kind == "f"]
    fits = bound < _INTEGER_COST_LIMIT / (8 if floats else 1)
    if not floats and not fits:
        raise InputError(
            f"costs could reach {bound:.3g}, too large for 64-bit integers; "
            "scale the data down, or give it as floating-point numbers"
        )
    if not bound < _REAL_COST_LIMIT:
        raise InputError("costs could be too large for 64-bit floating point; scale the data down")
    whole = fits and all(
        sizes[letter][0] <= _LARGEST_EXACT_FLOAT and (matrices[letter] == np.rint(matrices[letter])).all()
        for letter in floats
    )
    copies = {letter: np.array(m, np.int64 if whole else np.float64, order="C") for letter, m in matrices.items()}
    for copy in copies.values():
        copy.flags.writeable = False
    return copies


def _largest_and_total(matrix: Array) -> tuple[float, float]:
    sizes = np.abs(matrix, dtype=np.float64)
    with np.errstate(over="ignore"):
        return float(sizes.max()), float(sizes.sum())
