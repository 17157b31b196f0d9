"""A problem with rules, in the form that the constrained search and the enumeration take."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from qap_mpi.model.matrices.basics import Array, row_blocks
from qap_mpi.model.matrices.held import Matrix, largest_entry
from qap_mpi.model.problem import Problem, all_terms
from qap_mpi.model.rules import pair_limits, sizes_and_room
from qap_mpi.search.constrained.arcs import ENTRIES_IN_A_STEP, list_arcs
from qap_mpi.search.engine.kernel_problem import RecostedProblem
from qap_mpi.search.presolve.seating import allowed_pairs

# A limit on the pairs of facility and location, for each of which the search holds several numbers.
MOST_CELLS = 30_000_000
# An annealing proposes locations among so many that are closest to a given one.
_CLOSE_LOCATIONS = 12
# So many rows of the linear term are enough to tell how much it varies.
_SAMPLED_ROWS = 50


class RuleLists(NamedTuple):
    """The rules between facilities, each listed at both its facilities."""

    starts: Array  # facility i has the rules from starts[i] up to starts[i + 1]
    others: Array  # the rule's other facility
    limits: Array  # the columns of `pair_limits` after the two facilities


class ConstrainedProblem(RecostedProblem):
    """A problem of `n` facilities on `source.n` locations, of which several facilities may share one.

    While it is being made, `between_steps` is called now and then. It may raise to give the work up.

    Attributes
    ----------
    starts, others, weights, layers
        The quadratic terms, as `Arcs` describes them, in the problem's own arithmetic.
    linear
        The linear term, with the flows from facilities to themselves.
    real_weights, real_layers, lengths
        The weights, the layers and the distances as floats, for the kernel.
    empty_field
        The linear term as floats, and infinite for a pair that is not allowed.
    round_trips
        For each layer L and locations k and x: L[k, x] + L[x, k] - L[k, k] - L[x, x].
    allowed, movers
        The result of `allowed_pairs`, and the facilities that have more than one allowed location.
    pairs, rule_lists
        The rules between facilities: as rows of `pair_limits`, and by facility.
    sizes, capacity
        In units of the mean size.
    present, most_moves
        Each facility's present location, or -1, and how many facilities may be elsewhere.
    close_by
        For each location, those that are closest to it.
    typical_change
        About how much a facility's cost changes when it moves: the unit of temperatures and prices.
    """

    width = "shifts"

    def __init__(self, source: Problem, between_steps: Callable[[], None] = lambda: None) -> None:
        super().__init__(source)
        self.n = len(source.flows)
        self._set_rules()

        terms: list[tuple[Any, Matrix]] = [(source.flows, source.B), *all_terms(source)[1:]]
        self.linear = self._linear_term(terms)
        self.starts, self.others, self.weights, self.layers = list_arcs(terms, between_steps)

        self.empty_field = np.where(self.allowed, self.linear, np.inf)
        self.real_weights = self.weights.astype(float)
        self.real_layers = self.layers.astype(float, copy=False)
        self.lengths = source.B.astype(float)
        self.close_by = _closest_locations(self.lengths, between_steps)
        self.round_trips = _round_trips(self.real_layers, between_steps)
        between_steps()
        self.typical_change = self._typical_change()
        between_steps()
        self.set_unit(self._largest_cost())

    def _set_rules(self) -> None:
        """Set the attributes that describe the rules."""
        source = self.source
        self.allowed = allowed_pairs(source)
        self.movers = np.flatnonzero(self.allowed.sum(axis=1) > 1).astype(np.intc)
        self.pairs = pair_limits(source)
        self.rule_lists = _rule_lists(self.pairs, self.n)

        sizes, room = sizes_and_room(source)
        mean_size = float(sizes.mean()) or 1.0
        self.sizes = sizes / mean_size
        self.capacity = room / mean_size
        if np.ptp(sizes) == 0:
            self.capacity = np.floor(self.capacity)  # room for a part of a facility is of no use

        self.present = np.full(self.n, -1, np.intc)
        if source.rules.present is not None:
            self.present[:] = source.rules.present
        self.most_moves = self.n
        if source.rules.max_moves is not None:
            self.most_moves = source.rules.max_moves

    def _linear_term(self, terms: list[tuple[Any, Matrix]]) -> Array:
        """Return the source's linear term, plus what each facility's flows to itself cost at each location."""
        linear = self.source.C
        if linear is None:
            linear = np.zeros(self.allowed.shape, self.source.flows.dtype)
        for flows, distances in terms:
            own_flows = flows.diagonal()
            own_distances = np.asarray(distances).diagonal()
            if own_flows.any() and own_distances.any():
                linear = linear + np.outer(own_flows, own_distances)
        return linear

    def _typical_change(self) -> float:
        """Return about the standard deviation of a facility's cost over the locations, or 1 if that is 0.

        If the distances were independent, with the deviation s, a facility's arcs would give s * sqrt(sum of w²).
        The mean of that sum over the n facilities is a layer's squared norm over n.
        """
        norms = np.linalg.norm(self.real_weights, axis=0)
        quadratic = norms @ self.layers.std(axis=(1, 2)) / self.n**0.5
        sample = self.linear[:: self.n // _SAMPLED_ROWS + 1]
        return float(quadratic + sample.std(axis=1).mean()) or 1.0

    def _largest_cost(self) -> float:
        """Return a limit on the size of any layout's cost."""
        longest_distances = [largest_entry(layer) for layer in self.layers]
        quadratic = np.abs(self.real_weights).sum(axis=0) @ longest_distances
        return quadratic + self.n * largest_entry(self.linear)

    @property
    def limits_moves(self) -> bool:
        """Whether only some of the facilities may leave their present locations."""
        return self.most_moves < self.n

    @property
    def moves_of_a_facility(self) -> float:
        """The moves that a tabu step looks at for one facility: its shifts, and its half of the swaps."""
        return self.source.n + self.n / 2

    def lift(self, kernel_permutation: Array) -> Array:
        return kernel_permutation.astype(np.int64)

    def project(self, permutation: Array) -> Array:
        return permutation.astype(np.int32)


def _rule_lists(pairs: Array, facilities: int) -> RuleLists:
    """Return the rows of `pair_limits` by facility."""
    firsts = pairs[:, 0].astype(np.intc)
    seconds = pairs[:, 1].astype(np.intc)
    owners = np.concatenate([firsts, seconds])
    others = np.concatenate([seconds, firsts])
    limits = np.concatenate([pairs[:, 2:], pairs[:, 2:]])
    order = np.argsort(owners, kind="stable")
    starts = np.searchsorted(owners[order], np.arange(facilities + 1)).astype(np.intc)
    return RuleLists(starts, others[order], limits[order])


def _closest_locations(lengths: Array, between_steps: Callable[[], None]) -> Array:
    """Return a row for each location, of those that are closest to it."""
    blocks = []
    for rows in row_blocks(len(lengths), len(lengths), ENTRIES_IN_A_STEP):
        between_steps()
        order = np.argsort(lengths[rows], axis=1, kind="stable")
        blocks.append(order[:, :_CLOSE_LOCATIONS].astype(np.intc))
    return np.concatenate(blocks)


def _round_trips(layers: Array, between_steps: Callable[[], None]) -> Array:
    """Return each layer's way from k to x and back, less its diagonal's entries at k and at x."""
    diagonals = layers.diagonal(axis1=1, axis2=2)
    trips = np.empty(layers.shape)
    for rows in row_blocks(layers.shape[1], layers.shape[2], ENTRIES_IN_A_STEP):
        between_steps()
        there_and_back = layers[:, rows] + layers[:, :, rows].swapaxes(1, 2)
        trips[:, rows] = there_and_back - diagonals[:, None] - diagonals[:, rows, None]
    return trips
