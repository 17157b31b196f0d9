"""A problem as a field of facilities by locations, with its flows as lists of arcs."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from qap_mpi.matrices.basics import MAX_SIZE, Array, row_blocks
from qap_mpi.matrices.held import Matrix, as_list, in_full, largest_entry
from qap_mpi.model.problem import Problem, all_terms
from qap_mpi.model.rules import pair_limits, sizes_and_room
from qap_mpi.search import structure
from qap_mpi.search.kernel_problem import RecostedProblem

MOST_CELLS = 30_000_000  # of the field
_CLOSE_BY = 12
# No step on so many entries takes long enough to keep a signal waiting.
_ENTRIES_IN_A_STEP = 2**19


def allowed_pairs(problem: Problem) -> Array:
    """By the fixed and forbidden pairs, and the sizes."""
    (sizes, room), fixed = sizes_and_room(problem), problem.fixed
    allowed = sizes[:, None] <= room
    allowed[fixed[:, 0]] &= fixed[:, 1:] == np.arange(problem.n)
    allowed[tuple(problem.rules.forbidden_pairs.T)] = False
    return allowed


def seated(problem: Problem, allowed: Array, wished: Array | None, rng: np.random.Generator | None = None) -> Array:
    """Each has its wish, if that is allowed. The others, the most restricted first, go where the most room is left."""
    (sizes, room), m = sizes_and_room(problem), len(allowed)
    p = np.full(m, -1) if wished is None else np.where(allowed[np.arange(m), wished], wished, -1)
    room = room - np.bincount(p[p >= 0], sizes[p >= 0], len(room))
    for i in (order := np.lexsort((-sizes, allowed.sum(axis=1))))[p[order] < 0]:
        appeal = room if rng is None else np.where(room >= sizes[i], rng.random(len(room)), room - sizes[i])
        p[i] = np.where(allowed[i], appeal, -np.inf).argmax()
        room[p[i]] -= sizes[i]
    return p


class ShiftProblem(RecostedProblem):
    """With i at k, its arc e to a facility at x costs the sum over t of weights[e, t] * layers[t, k, x].

    While the problem is being made, `between_steps` is called now and then. It may raise to give the work up.
    """

    width = "shifts"

    def __init__(self, source: Problem, between_steps: Callable[[], None] = lambda: None) -> None:
        super().__init__(source)
        self.n = m = len(source.flows)
        self.allowed, self.pairs = allowed_pairs(source), pair_limits(source)
        self.linear = np.zeros(self.allowed.shape, source.flows.dtype) if source.C is None else source.C
        self._list_arcs([(source.flows, source.B), *all_terms(source)[1:]], between_steps)
        self.field = np.where(self.allowed, self.linear, np.inf)
        sizes, room = sizes_and_room(source)
        unit = float(sizes.mean()) or 1.0
        self.sizes, self.capacity = sizes / unit, room / unit if np.ptp(sizes) else np.floor(room / unit)
        self.movers = np.flatnonzero(self.allowed.sum(axis=1) > 1).astype(np.intc)
        rules = source.rules
        self.present = (np.full(m, -1) if rules.present is None else rules.present).astype(np.intc)
        self.most_moves = m if rules.max_moves is None else rules.max_moves
        lengths = source.B.astype(float)
        self.close_by = _closest_locations(lengths, between_steps)
        layers = self.layers.astype(float, copy=False)
        round_trips = _round_trips(layers, self.layers.diagonal(axis1=1, axis2=2), between_steps)
        self.kernel_arcs = self.starts, self.others, self.weights.astype(float), layers, round_trips
        ends = np.r_[self.pairs[:, :2], self.pairs[:, 1::-1]].astype(np.intc)
        order = np.argsort(ends[:, 0], kind="stable")
        starts = np.searchsorted(ends[order, 0], np.arange(m + 1)).astype(np.intc)
        self.kernel_rules = starts, ends[order, 1], np.tile(self.pairs[:, 2:], (2, 1))[order], lengths
        between_steps()
        sample = self.linear[:: m // 50 + 1]
        spread = np.linalg.norm(self.kernel_arcs[2], axis=0) @ self.layers.std(axis=(1, 2)) / m**0.5
        self.typical_change = float(spread + sample.std(axis=1).mean()) or 1.0
        between_steps()
        sums = np.abs(self.kernel_arcs[2]).sum(axis=0) @ list(map(largest_entry, self.layers))
        self.set_unit(sums + m * largest_entry(self.linear))

    def _list_arcs(self, terms: list[tuple[Matrix, Matrix]], between_steps: Callable[[], None]) -> None:
        """Make the layers, and the arcs with their weights. Symmetric distances need one layer, and others two."""
        are_full = self.n <= MAX_SIZE and any(isinstance(flows, np.ndarray) for flows, _ in terms)
        flows_of_terms = []
        layers = []
        for flows, distances in terms:
            between_steps()
            a = in_full(flows, "A") if are_full else as_list(flows)
            b = np.asarray(distances)
            if a.diagonal().any() and b.diagonal().any():
                self.linear = self.linear + np.outer(a.diagonal(), b.diagonal())
            is_even = structure.is_symmetric(b)
            flows_of_terms.append((a, is_even))
            layers += [b] if is_even else [b, b.T]
        self.layers = np.array(layers, order="C")

        if are_full:
            counts, self.others, self.weights = _arcs_of_matrices(flows_of_terms, between_steps)
        else:
            counts, self.others, self.weights = _arcs_of_lists(flows_of_terms)
        self.starts = np.r_[0, np.cumsum(counts)].astype(np.intc)
        between_steps()

    @cached_property
    def scan_work(self) -> float:
        """Of one tabu move, as a count of the moves that it looks at."""
        return min(len(self.movers), 2 * self.most_moves + 1) * (self.source.n + self.n / 2)

    def lift(self, kernel_permutation: Array) -> Array:
        return kernel_permutation.astype(np.int64)

    def project(self, permutation: Array) -> Array:
        return permutation.astype(np.int32)


def _arcs_of_matrices(terms: list[tuple[Any, bool]], between_steps: Callable[[], None]) -> tuple[Array, Array, Array]:
    """Return each facility's number of arcs, and the arcs' other ends and weights.

    Each term is its flows in full, and whether its distances are symmetric.
    """
    n = len(terms[0][0])
    counts = []
    others = []
    weights = []
    for rows in row_blocks(n, n, _ENTRIES_IN_A_STEP):
        between_steps()
        blocks = []
        for flows, is_even in terms:
            outward = flows[rows]
            inward = flows[:, rows].T
            blocks += [outward + inward] if is_even else [outward, inward]
        is_arc = np.any([block != 0 for block in blocks], axis=0)
        np.fill_diagonal(is_arc[:, rows], False)
        counts.append(is_arc.sum(axis=1))
        others.append(np.nonzero(is_arc)[1].astype(np.intc))
        weights.append(np.stack([block[is_arc] for block in blocks], axis=1))
    return np.concatenate(counts), np.concatenate(others), np.concatenate(weights)


def _arcs_of_lists(terms: list[tuple[Any, bool]]) -> tuple[Array, Array, Array]:
    """Return the same as `_arcs_of_matrices`, for flows that are `Sparse`."""
    n = len(terms[0][0])
    lists = []
    for flows, is_even in terms:
        lists += [flows.links] if is_even else [flows, flows.transposed()]
    # On millions of keys, np.unique takes many times as long as sorting.
    keys = np.sort(np.concatenate([arcs.rows.astype(np.int64) * n + arcs.columns for arcs in lists]))
    is_first = np.diff(keys, prepend=-1) > 0
    is_loop = keys % (n + 1) == 0
    rows, others = np.divmod(keys[is_first & ~is_loop], n)
    weights = np.stack([arcs.at(rows, others) for arcs in lists], axis=1)
    return np.bincount(rows, minlength=n), others.astype(np.intc), weights


def _closest_locations(lengths: Array, between_steps: Callable[[], None]) -> Array:
    """Return a row for each location, of those that are closest to it."""
    blocks = []
    for rows in row_blocks(len(lengths), len(lengths), _ENTRIES_IN_A_STEP):
        between_steps()
        order = np.argsort(lengths[rows], axis=1, kind="stable")
        blocks.append(order[:, :_CLOSE_BY].astype(np.intc))
    return np.concatenate(blocks)


def _round_trips(layers: Array, stays: Array, between_steps: Callable[[], None]) -> Array:
    """Return each layer's way from k to x and back, less `stays`, its diagonal, at both."""
    trips = np.empty(layers.shape)
    for rows in row_blocks(layers.shape[1], layers.shape[2], _ENTRIES_IN_A_STEP):
        between_steps()
        there_and_back = layers[:, rows] + layers[:, :, rows].swapaxes(1, 2)
        trips[:, rows] = there_and_back - stays[:, None] - stays[:, rows, None]
    return trips
