"""A problem as a field of facilities by locations, with its flows as lists of arcs."""

from functools import cached_property

import numpy as np

from qap_mpi.matrices.basics import Array
from qap_mpi.matrices.held import Matrix, as_list, largest_entry
from qap_mpi.model.problem import Problem, all_terms
from qap_mpi.model.rules import pair_limits, sizes_and_room
from qap_mpi.search import structure
from qap_mpi.search.kernel_problem import RecostedProblem

MOST_CELLS = 30_000_000  # of the field
_CLOSE_BY = 12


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
    """With i at k, its arc e to a facility at x costs the sum over t of weights[e, t] * layers[t, k, x]."""

    width = "shifts"

    def __init__(self, source: Problem) -> None:
        super().__init__(source)
        self.n = m = len(source.flows)
        self.allowed, self.pairs = allowed_pairs(source), pair_limits(source)
        self.linear = np.zeros(self.allowed.shape, source.flows.dtype) if source.C is None else source.C
        self._list_arcs([(source.flows, source.B), *all_terms(source)[1:]])
        self.field = np.where(self.allowed, self.linear, np.inf)
        sizes, room = sizes_and_room(source)
        unit = float(sizes.mean()) or 1.0
        self.sizes, self.capacity = sizes / unit, room / unit if np.ptp(sizes) else np.floor(room / unit)
        self.movers = np.flatnonzero(self.allowed.sum(axis=1) > 1).astype(np.intc)
        rules = source.rules
        self.present = (np.full(m, -1) if rules.present is None else rules.present).astype(np.intc)
        self.most_moves = m if rules.max_moves is None else rules.max_moves
        lengths = source.B.astype(float)
        self.close_by = np.argsort(lengths, axis=1, kind="stable")[:, :_CLOSE_BY].astype(np.intc)
        layers, stays = self.layers.astype(float, copy=False), self.layers.diagonal(axis1=1, axis2=2)
        round_trips = np.ascontiguousarray(layers + layers.swapaxes(1, 2) - stays[:, None] - stays[..., None])
        self.kernel_arcs = self.starts, self.others, self.weights.astype(float), layers, round_trips
        ends = np.r_[self.pairs[:, :2], self.pairs[:, 1::-1]].astype(np.intc)
        order = np.argsort(ends[:, 0], kind="stable")
        starts = np.searchsorted(ends[order, 0], np.arange(m + 1)).astype(np.intc)
        self.kernel_rules = starts, ends[order, 1], np.tile(self.pairs[:, 2:], (2, 1))[order], lengths
        sample = self.linear[:: m // 50 + 1]
        spread = np.linalg.norm(self.kernel_arcs[2], axis=0) @ self.layers.std(axis=(1, 2)) / m**0.5
        self.typical_change = float(spread + sample.std(axis=1).mean()) or 1.0
        sums = np.abs(self.kernel_arcs[2]).sum(axis=0) @ list(map(largest_entry, self.layers))
        self.set_unit(sums + m * largest_entry(self.linear))

    def _list_arcs(self, terms: list[tuple[Matrix, Matrix]]) -> None:
        lists, layers = [], []
        for flows, distances in terms:
            a, b = as_list(flows), np.asarray(distances)
            if a.diagonal().any() and b.diagonal().any():
                self.linear = self.linear + np.outer(a.diagonal(), b.diagonal())
            lists += [a.links] if (is_even := structure.is_symmetric(b)) else [a, a.transposed()]
            layers += [b] if is_even else [b, b.T]
        keys = np.unique(np.concatenate([a.rows.astype(np.int64) * self.n + a.columns for a in lists]))
        rows, others = np.divmod(keys[keys % (self.n + 1) > 0], self.n)
        self.starts, self.others = np.searchsorted(rows, np.arange(self.n + 1)).astype(np.intc), others.astype(np.intc)
        self.weights, self.layers = np.stack([a.at(rows, others) for a in lists], axis=1), np.array(layers, order="C")

    @cached_property
    def scan_work(self) -> float:
        """Of one tabu move, as a count of the moves that it looks at."""
        return min(len(self.movers), 2 * self.most_moves + 1) * (self.source.n + self.n / 2)

    def lift(self, kernel_permutation: Array) -> Array:
        return kernel_permutation.astype(np.int64)

    def project(self, permutation: Array) -> Array:
        return permutation.astype(np.int32)
