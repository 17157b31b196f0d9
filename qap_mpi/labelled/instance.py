"""A problem with labels, reference costs, and an account of how it was read."""

from __future__ import annotations

import hashlib
import os
import re
import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qap_mpi.errors import InputError
from qap_mpi.io.formats.objects import is_frame, is_graph
from qap_mpi.io.labels import as_label
from qap_mpi.io.options import Reading
from qap_mpi.io.table import Table
from qap_mpi.io.tables.linear import Axis, aligned_linear, turned_right
from qap_mpi.io.tables.order import Order
from qap_mpi.io.tables.read import read_locations, read_table
from qap_mpi.labelled.as_read import AsRead, check_questions
from qap_mpi.labelled.permutations import Side, as_fixed, as_layout
from qap_mpi.labelled.rules import as_forbidden, as_pair_rules, room_rules, rule_arguments, with_moving
from qap_mpi.labelled.terms import stacked
from qap_mpi.matrices.basics import MAX_SIZE, Array, Cost, check_size, row_blocks
from qap_mpi.matrices.geometry import Coordinates, Formula, Topology
from qap_mpi.matrices.held import Matrix, as_matrix, widened, without_infinities
from qap_mpi.matrices.sparse import Sparse
from qap_mpi.model.problem import RULES, Problem, held_with_rules, is_sparse

_UNSTORABLE = re.compile("[\0\ud800-\udfff]")


class Instance(Problem):
    """A quadratic assignment problem.

    A permutation p puts facility i at location p[i], and costs the sum of ``A[i, j] * B[p[i], p[j]]``, plus the sum of
    ``C[i, p[i]]``. The matrices are copied: as int64 if every entry is a whole number, and otherwise as float64.

    Parameters
    ----------
    A : array_like, sparse matrix, DataFrame or networkx graph
        The flows between facilities. There may be fewer facilities than locations. When maximising there may also be
        more: B then gets further locations without links, which stand for being left unmatched.
    B : array_like, sparse matrix, DataFrame, networkx graph or str, optional
        The distances between locations, or a topology such as "grid:32x32".
    C : array_like, sparse matrix or DataFrame, optional
        The cost of each facility at each location; inf forbids the pair.
    name : str, default "instance"
        For messages and result files.
    maximize : bool, default False
        Look for the highest cost.
    fixed, forbidden : array_like or dict, optional
        Pairs of facility and location, from 0 or by label, that every solution keeps, and that none has. In a dict of
        forbidden pairs a facility may have a list of locations.
    capacity : int, array_like or dict, optional
        The room at a location: one number, or one for each. The default is 1.
    sizes : array_like, dict or str, optional
        The room that each facility takes, in place of 1; or the name of a column of `facilities`.
    one_each : bool, default False
        With `sizes`, a location takes one facility, which must fit.
    near, apart : sequence of tuple, optional
        Rows (a, b, d): two facilities, whose distance is at most d both ways, or at least d. A row (a, b) of `apart`
        keeps them from sharing a location.
    terms : sequence of tuple, optional
        Further products in the cost, each as (A, B) or (A, B, weight).
    present : array_like or dict, optional
        The layout that the next two refer to. `solve` sets it from its `start`.
    move_cost : number, array_like or dict, optional
        What it adds to the cost if a facility is not at its present location: one number, or one for each.
    max_moves : int, optional
        At most so many facilities leave their present location.
    facilities, locations : sequence of str, optional
        Labels. A DataFrame or a graph brings its own. `facilities` may add some without a flow to those, and may be a
        DataFrame with the labels as its index.
    best_known, lower_bound : number, optional
        A reference cost, which is the default target, and a published bound.
    coordinates : array_like or DataFrame, optional
        In place of B, a row of up to three numbers for each location.
    metric : {"manhattan", "euclidean"}, default "manhattan"
        Between coordinates.

    Attributes
    ----------
    A, B, C : numpy.ndarray
        Read-only. A large sparse problem forms no full matrix until its A, B or C is asked for.
    n : int
        The number of locations.
    digest : str
        The SHA-256 of the matrices.
    account : dict
        How the input was read.

    Examples
    --------
    >>> import qap_mpi
    >>> instance = qap_mpi.Instance([[0, 5], [1, 0]], "line:4", facilities=["Lab", "Office"])
    >>> instance.n, instance.cost([0, 3])
    (4, 18)
    """

    # Unlike a Problem's, its attributes may be set.
    __setattr__ = object.__setattr__

    def __init__(
        self,
        A: ArrayLike | Table,
        B: ArrayLike | Table | None = None,
        C: ArrayLike | None = None,
        *,
        name: str = "instance",
        maximize: bool = False,
        fixed: Any = None,
        facilities: Any = None,
        locations: Sequence[str] | None = None,
        best_known: Cost | None = None,
        lower_bound: Cost | None = None,
        coordinates: ArrayLike | None = None,
        metric: str | None = None,
        forbidden: Any = None,
        capacity: Any = None,
        present: Any = None,
        move_cost: Any = None,
        max_moves: int | None = None,
        sizes: Any = None,
        one_each: bool | None = None,
        near: Any = None,
        apart: Any = None,
        terms: Sequence[Sequence[Any]] | None = None,
    ) -> None:
        reading = Reading(metric=metric, maximize=bool(maximize), has_other_tables=True, is_object=True)
        flows, distances = _table(A, "A", reading), _locations(B, coordinates, reading)
        if isinstance(sizes, str) and sizes not in getattr(facilities, "columns", ()):
            raise InputError(f"sizes is {sizes!r}, but facilities is no DataFrame with that column")
        if is_frame(facilities):
            sizes = facilities[sizes].rename(as_label) if isinstance(sizes, str) else sizes
            facilities = facilities.index
        if facilities is not None and flows.rows and set(flows.rows) < set(listed := list(map(as_label, facilities))):
            facilities, more = list(dict.fromkeys([*flows.rows, *listed])), len(set(listed)) - len(flows.rows)
            wider = widened(as_matrix(flows.values, "A"), more, more)
            flows = flows._replace(values=wider, rows=facilities, columns=facilities)
            if np.shape(sizes) == (len(listed),) and not hasattr(sizes, "items"):
                sizes = dict(zip(listed, sizes, strict=True))
        if wrong := [term for term in terms or () if not isinstance(term, tuple | list) or len(term) not in (2, 3)]:
            raise InputError(f"a term must be (A, B) or (A, B, weight), not {type(wrong[0]).__name__} of another form")
        further = [(_table(a, "A", reading), _locations(b, None, reading), (*w, 1)[0]) for a, b, *w in terms or ()]
        facilities, locations = _renamed(flows, facilities, "facilities"), _renamed(distances, locations, "locations")
        given = {"A": flows.values, "B": distances.values}
        barred = np.zeros((0, 2), np.int64)
        if C is not None:
            linear = _linear_term(C, (flows, distances), (facilities, locations), reading)
            given["C"], barred = without_infinities(linear, bool(maximize))
        reading.close()
        self.provenance = reading.account.as_data()
        for note in reading.account.notes:
            warnings.warn(note, stacklevel=2)
        matrices = {letter: as_matrix(values, letter) for letter, values in given.items()}
        capacity = distances.sites.get("capacity") if capacity is None else capacity
        places = Side("location", len(matrices["B"]), _as_labels(locations, len(matrices["B"]), "locations"))
        self.facilities = _as_labels(facilities, len(matrices["A"]), "facilities")
        items = Side("facility", len(matrices["A"]), self.facilities)
        rules = room_rules((items, places), capacity, sizes, one_each)
        self.added_locations = extra = max(items.count - places.count, 0) if maximize and rules.capacity is None else 0
        if extra:
            padding = {"B": (extra, extra), "C": (0, extra)}
            matrices |= {letter: widened(m, *padding[letter]) for letter, m in matrices.items() if letter in padding}
            locations = None if locations is None else [*locations, *(f"(unmatched {i + 1})" for i in range(extra))]
        _check_shapes(matrices, rules.places)
        self.locations = _as_labels(locations, len(matrices["B"]), "locations") if extra else places.labels
        both = items, Side("location", len(matrices["B"]), self.locations)
        fixed = as_fixed(fixed, both, rules.places)
        barred = barred if forbidden is None else np.r_[barred, as_forbidden(forbidden, both)]
        parts: dict[str, Any] = {key: as_pair_rules(x, items, key) for key, x in (("near", near), ("apart", apart))}
        parts |= stacked(further, both, bool(maximize)) if further else {}
        rules = replace(rules, forbidden=np.unique(barred, axis=0) if len(barred) else None, **parts)
        rules = with_moving(rules, both, present, move_cost, max_moves)
        geometry = matrices["B"] if isinstance(matrices["B"], Formula) else None
        self.drawing = {part: values for part, values in distances.sites.items() if part != "capacity"}
        if not rules.are_plain and geometry is None:
            check_size(len(matrices["B"]), "a rule other than forbidden pairs, without a topology")
        matrices, rules = held_with_rules(matrices, rules, are_graphs=bool(maximize) and rules.are_plain)
        super().__init__(matrices["A"], matrices["B"], matrices.get("C"), bool(maximize), fixed, rules, geometry)
        self.name, self.best_known, self.lower_bound = name, best_known, lower_bound
        self._stops_at_best_known = True
        common_size = sizes if isinstance(sizes, int | float) else None
        self.as_read = AsRead(flows.questions, Order(flows.is_as_met), Order(distances.is_as_met), common_size)
        check_questions(flows.questions, self)

    @cached_property
    def digest(self) -> str:
        """SHA-256 of the matrices. Up to the size limit for full ones, it is the same however they are held."""
        return _digest(self, in_rows=self.n <= MAX_SIZE)

    @property
    def account(self) -> dict[str, Any]:
        """How the input was read: its `inputs`, what was `left_out`, the `notes`, and the `flows` that came of it."""
        return {**self.provenance, "flows": _flow_facts(self)}

    def cost(self, permutation: Any) -> Cost:
        """Compute the exact cost of a permutation.

        Parameters
        ----------
        permutation : array_like or dict
            The location of each facility: from 0, or as a mapping of labels.

        Returns
        -------
        int or float
            A float if any entry of the matrices is not a whole number.
        """
        p = as_layout(permutation, sides(self), self.rules.places, "the permutation")
        return super().cost(p)

    def __repr__(self) -> str:
        return f"Instance(name={self.name!r}, n={self.n})"


def sides(instance: Instance) -> tuple[Side, Side]:
    return Side("facility", len(instance.flows), instance.facilities), Side("location", instance.n, instance.locations)


def _table(given: Any, letter: str, reading: Reading) -> Table:
    """Frames and graphs are read as files are. An array is taken as it stands."""
    if is_graph(given) or is_frame(given):
        return read_table(given, letter, reading)
    return given if isinstance(given, Table) else Table(given)


def _locations(B: Any, coordinates: Any, reading: Reading) -> Table:
    if (B is None) == (coordinates is None):
        raise InputError("give either B (a matrix, or a topology such as 'grid:4x5') or coordinates")
    if isinstance(coordinates, str | os.PathLike):
        raise InputError("coordinates must be an array or a DataFrame; qap_mpi.load reads files")
    if coordinates is not None or isinstance(B, str):
        return read_locations(None, coordinates, B, "coordinates", reading)
    return _table(B, "B", replace(reading, role="distance"))


def _renamed(table: Table, labels: Sequence[str] | None, what: str) -> Sequence[str] | None:
    if labels is None or table.rows is None:
        return table.rows if labels is None else labels
    if (given := list(map(as_label, labels))) != table.rows and set(given) == set(table.rows):
        raise InputError(f"{what} has the table's own labels in another order; leave it out, or reorder the table")
    return labels


def _linear_term(C: Any, tables: tuple[Table, Table], labels: tuple[Any, Any], reading: Reading) -> Any:
    """A frame goes by the instance's labels, or by those that the other tables had before they were renamed."""
    if not is_frame(C):
        return C
    sizes = [len(as_matrix(own.values, letter)) for own, letter in zip(tables, "AB", strict=True)]
    axes = []
    for noun, size, own, given, written in zip(
        ("facility", "location"), sizes, tables, labels, (C.axes[0], C.axes[-1]), strict=True
    ):
        has_old_labels = given is None or set(own.rows or [""]) == set(map(as_label, written))
        axes.append(Axis(noun, size, own.rows if has_old_labels else list(map(as_label, given))))
    own_reading = replace(reading, role="linear", known_facilities=axes[0].names(), known_locations=axes[1].names())
    table = turned_right(read_table(C, "C", own_reading), *axes)
    return aligned_linear(table, axes[0], axes[1], "C", own_reading)


def _flow_facts(instance: Instance) -> dict[str, Any]:
    flows, names = instance.flows, instance.facilities
    values = flows.values if isinstance(flows, Sparse) else instance.A.ravel()
    facts = {"count": int(np.count_nonzero(values)), "total": values.sum().item(), "heaviest": None}
    if facts["count"]:
        at = max(int(values.argmax()), int(values.argmin()), key=lambda i: abs(values[i]))
        ends = (flows.rows[at], flows.columns[at]) if isinstance(flows, Sparse) else divmod(at, len(flows))
        start, end = (names[i] if names else str(i + 1) for i in ends)
        facts["heaviest"] = {"from": start, "to": end, "flow": values[at].item()}
    return facts


def _check_shapes(matrices: dict[str, Matrix], capacity: Array | None) -> None:
    for letter in "AB":
        if (shape := matrices[letter].shape)[0] != shape[1]:
            raise InputError(f"{letter} must be square, but is {shape[0]} x {shape[1]}")
    m, n = len(matrices["A"]), len(matrices["B"])
    if capacity is not None and m > (room := capacity.sum()):
        raise InputError(f"there are {m} facilities (A), but the capacities of the locations add up to {room}")
    if capacity is None and m > n:
        raise TooFewLocations(
            f"there are {m} facilities (A) but only {n} locations (B); if several may share one, give its capacity "
            "(--capacity K); to match graphs, maximize"
        )
    if "C" in matrices and (shape := matrices["C"].shape) != (m, n):
        raise InputError(f"C must be {m} x {n} (facilities x locations), but is {shape[0]} x {shape[1]}")


class TooFewLocations(InputError):
    pass


def _digest(instance: Instance, in_rows: bool) -> str:
    digest, dtype = hashlib.sha256(), instance.flows.dtype
    for matrix in (instance.flows, instance.distances, instance.linear):
        if matrix is None:
            continue
        digest.update(f"{dtype.name} {matrix.shape[0]} {matrix.shape[1]}\n".encode())
        parts: Any
        if isinstance(matrix, Sparse) and not in_rows:
            parts = matrix.rows, matrix.columns, matrix.values
        elif isinstance(matrix, Topology) and not in_rows:
            parts = [np.bytes_(matrix.text)]
        elif isinstance(matrix, Coordinates) and not in_rows:
            parts = np.bytes_(matrix.metric), matrix.points
        else:
            parts = (matrix[rows].astype(dtype, copy=False) for rows in row_blocks(*matrix.shape))
        for part in parts:
            digest.update(np.ascontiguousarray(part, part.dtype.newbyteorder("<")).data)
    return digest.hexdigest()


def digest_as_held(instance: Instance) -> str:
    """Takes no longer than the instance is large."""
    return _digest(instance, in_rows=False) if is_sparse(instance) else instance.digest


def assignment_by_label(instance: Instance, permutation: Array) -> dict[str, str] | None:
    return None if instance.facilities is None and instance.locations is None else named_pairs(instance, permutation)


def named_pairs(instance: Instance, permutation: Array) -> dict[str, str]:
    """Facility -> location. Items without a label count from 1."""
    facilities, locations = sides(instance)
    return {facilities.name(i): locations.name(k) for i, k in enumerate(permutation.tolist())}


def problem_key(instance: Instance) -> str:
    """Equal for instances that pose the same problem."""
    rules = "".join(f" {name} {_as_text(np.asarray(value))}" for name, value in instance.rules.given().items())
    text = f"{instance.digest} {instance.maximize} {instance.fixed.tolist()}{rules}"
    return hashlib.sha256(text.encode()).hexdigest()


def _as_text(rule: Array) -> object:
    return hashlib.sha256(rule.tobytes()).hexdigest() if rule.ndim == 3 else rule.tolist()


def default_target(instance: Instance) -> Cost | None:
    return instance.best_known if instance._stops_at_best_known else None


def set_published(instance: Instance, cost: Cost, lower_bound: Cost | None, is_target: bool) -> None:
    """An instance that came with a cost of its own keeps it if that is lower, and goes on stopping at one."""
    stated = instance.best_known
    instance._stops_at_best_known = is_target or stated is not None
    if is_target or stated is None or stated > cost:
        instance.best_known, instance.lower_bound = cost, lower_bound


def with_changes(instance: Instance, **changes: Any) -> Instance:
    """A copy with other constructor arguments but B. Reference costs go if the problem is no longer the same."""
    names = ["name", "maximize", "fixed", "facilities", "locations"]
    if not changes.keys() & {"A", "C", "maximize", "fixed", "terms", *RULES}:
        names += ["best_known", "lower_bound"]
    matrices: Any = changes.pop("A", instance.flows), instance.distances
    kept: dict[str, Any] = {"C": instance.linear} | {name: getattr(instance, name) for name in names}
    copy = Instance(*matrices, **kept | rule_arguments(instance.rules.given()) | changes)
    for name in ("geometry", "provenance", "drawing", "added_locations", "_stops_at_best_known"):
        setattr(copy, name, getattr(instance, name))
    copy.as_read = instance.as_read
    if "sizes" in changes:
        sizes = changes["sizes"]
        copy.as_read = replace(copy.as_read, common_size=sizes if isinstance(sizes, int | float) else None)
    check_questions(copy.as_read.questions, copy)
    return copy


def with_idle(instance: Instance, facilities: Sequence[str], locations: Sequence[str]) -> Instance:
    """With further facilities that have no flow, and further vertices without an edge in a graph to match."""
    more, real = len(facilities), instance.n - instance.added_locations
    wider = len(locations) - instance.added_locations
    flows: Any = widened(instance.flows, more, more)
    distances: Any = instance.geometry or widened(instance.distances, wider, wider)
    kept = {name: getattr(instance, name) for name in ("name", "maximize", "fixed")}
    kept |= rule_arguments(instance.rules.given())
    if "sizes" in kept and more:
        if instance.as_read.common_size is None:
            raise InputError(f"the facility {facilities[0]} has no size; give it one where the others have theirs")
        kept["sizes"] = instance.as_read.common_size
    kept["terms"] = [(widened(a, more, more), widened(b, wider, wider)) for a, b in kept.get("terms", ())]
    kept["C"] = None if instance.linear is None else widened(instance.linear, more, wider)
    kept["facilities"] = instance.facilities and [*instance.facilities, *facilities]
    copy = Instance(flows, distances, locations=instance.locations and [*instance.locations[:real], *locations], **kept)
    copy.provenance = instance.provenance
    copy.drawing = instance.drawing
    copy.as_read = instance.as_read
    return copy


def _as_labels(labels: Sequence[str] | None, count: int, what: str) -> tuple[str, ...] | None:
    if labels is None:
        return None
    names = tuple(str(label) for label in labels)
    if len(names) != count or len(set(names)) != count:
        raise InputError(f"the {what} need {count} different labels, but have {len(set(names))}")
    for name in filter(_UNSTORABLE.search, names if _UNSTORABLE.search("".join(names)) else ()):
        raise InputError(f"the label {name!a} holds a NUL or half of a character, which no result file can store")
    return names
