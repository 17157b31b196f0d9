"""A problem as the proof's tree takes it, and the exact way between its costs and the tree's numbers."""

import hashlib
import math
from fractions import Fraction

import numpy as np

from qap_mpi import _kernel
from qap_mpi.matrices.basics import MAX_SIZE, Array, Cost, largest_magnitude
from qap_mpi.model import claims
from qap_mpi.model.bounds import off_diagonal
from qap_mpi.model.fixing import free_part
from qap_mpi.model.problem import Problem, is_real, rounding_allowance
from qap_mpi.search import structure
from qap_mpi.search.symmetry import automorphisms

MOST_FACILITIES = 64
_MOST_LOCATIONS = 512
_MOST_MULTIPLIERS = 2**20  # in a node: facilities times locations squared
LIMIT = (
    f"a proof takes m <= {MOST_FACILITIES} free facilities on n <= {_MOST_LOCATIONS} free locations, with m n^2 <= "
    f"{_MOST_MULTIPLIERS:,}; or, with sizes, rules between facilities, further terms or a limit on the moves, about "
    "ten million layouts. It takes no real data whose rounding would hide a change of layout"
)


def supports(problem: Problem, most_facilities: int = MOST_FACILITIES) -> bool:
    n = problem.n - len(problem.fixed)
    if not problem.rules.are_plain or problem.n > MAX_SIZE or n > _MOST_LOCATIONS:
        return False
    fits = (m := len(_movers(problem))) <= most_facilities and m * n * n <= _MOST_MULTIPLIERS
    return fits and claims.is_resolved(problem, claims.largest_term(problem))


def _movers(problem: Problem) -> Array:
    """A facility without any cost or rule takes no part."""
    matters = np.c_[problem.A, problem.A.T, problem.A if problem.C is None else problem.C].any(axis=1, keepdims=True)
    matters[problem.rules.forbidden_pairs[:, 0]] = True
    return np.setdiff1d(np.flatnonzero(matters), problem.fixed[:, 0])


class Form:
    """A layout costs `constant` plus `unit` times its cost in a, b and linear, to within `slack` of those units."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self._movers = problem, _movers(problem)
        part = free_part(problem.A, problem.B, problem.C, problem.fixed)
        self._locations, self._constant, rows = part.locations, part.constant, np.isin(part.facilities, self._movers)
        a, b = part.a[np.ix_(rows, rows)], part.b.copy()
        linear = np.outer(a.diagonal(), b.diagonal()) + (0 if part.linear is None else part.linear[rows])
        np.fill_diagonal(a, 0)
        np.fill_diagonal(b, 0)
        allowed = np.ones((len(problem.flows), problem.n), np.uint8)
        allowed[tuple(problem.rules.forbidden_pairs.T)] = 0
        self.allowed, self._step = np.ascontiguousarray(allowed[np.ix_(self._movers, part.locations)]), 0
        self.digest = hashlib.sha256(b"".join(x.tobytes() for x in (a, b, linear, self.allowed))).hexdigest()
        if not len(a):
            return
        linear = np.where(self.allowed, linear, np.take_along_axis(linear, self.allowed.argmax(axis=1)[:, None], 1))
        if not is_real(problem):
            linear = self._take_out_constants(a, b, linear.astype(object))
        # If one matrix is symmetric, the other gives the same costs as its mean with its transpose.
        self.is_symmetric = structure.is_symmetric(a) or structure.is_symmetric(b)
        a, b = (a + a.T, b + b.T) if self.is_symmetric else (a, b)
        if not is_real(problem):
            products = int(np.gcd.reduce(a, None)) * int(np.gcd.reduce(b, None)) // (2 if self.is_symmetric else 1)
            self._step = math.gcd(products, *linear.ravel()) or 1
        self._find_symmetries(a, b, linear)
        self._round(a / (1 + self.is_symmetric), b / (1 + self.is_symmetric), linear.astype(float))

    def _take_out_constants(self, a: Array, b: Array, linear: Array) -> Array:
        """What every layout pays would use up the digits of a float."""
        for matrix, other in ((b, a), (a, b))[: (len(a) > 1) * (1 + (len(a) == len(b)))]:
            least = max(int(off_diagonal(matrix).min()), 0)
            matrix -= least * (1 - np.eye(len(matrix), dtype=np.int64))
            self._constant += least * int(other.sum(dtype=object))
        self._constant += linear.min(axis=1).sum()
        return linear - linear.min(axis=1, keepdims=True)

    def _find_symmetries(self, a: Array, b: Array, linear: Array) -> None:
        self.twins, found = np.zeros((2, len(b)), np.intc), []
        terms = np.where(self.allowed, linear.astype(object), math.inf)
        for twins, matrix, own in zip(self.twins, (a, b), (terms, terms.T), strict=True):
            kinds: dict[object, int] = {}
            colours = np.array([kinds.setdefault(tuple(row), len(kinds)) for row in own])
            twins[: len(matrix)] = classes = structure.twin_classes(matrix, colours[:, None])
            found.append(automorphisms(matrix, colours, classes))
        self.image_counts = list(map(len, found))
        self.images = np.zeros((2, max(1, *self.image_counts), len(b)), np.intc)
        for images, listed in zip(self.images, found, strict=True):
            images[: len(listed), : listed.shape[1]] = listed

    def _round(self, a: Array, b: Array, linear: Array) -> None:
        """To floats of at most 1, by powers of two. A large linear term makes the flows smaller."""
        of_a, of_b, of_linear = (math.frexp(largest_magnitude(matrix))[1] for matrix in (a, b, linear))
        exponent = max(of_a + of_b if a.any() else -5000, of_linear - 10 if linear.any() else -5000, -3000)
        self._unit = Fraction(2) ** exponent
        scaled = np.ldexp(a, of_b - exponent), np.ldexp(b, -of_b), np.ldexp(linear, -exponent)
        self.a, self.b, self.linear = (np.ascontiguousarray(matrix, np.float32) for matrix in scaled)
        flows, lengths = (-np.sort(-np.abs(matrix), axis=None) for matrix in scaled[:2])
        dearest = flows @ lengths[: len(flows)] + np.abs(scaled[2]).max(axis=1).sum()
        self.slack, self.floor = (2 * len(a) + 40) * 2.0**-24 * dearest + 1e-25, -1.01 * dearest - 1e-20
        if is_real(problem := self.problem):  # for what was summed in double precision, here and in a layout's cost
            scale = np.abs(problem.A).sum() * largest_magnitude(problem.B) + claims.largest_term(problem) * problem.n
            self.slack += float(min(Fraction(2.0**-44 * scale + 1e-300) / self._unit, Fraction(10**12)))

    def threshold(self, cost: Cost) -> float:
        """The most that a better layout can cost in the tree's numbers."""
        better = Fraction(cost) - (self._step or Fraction(rounding_allowance(cost))) - Fraction(self._constant)
        return math.nextafter(float(max(min(better / self._unit, Fraction(10**15)), Fraction(-(10**15)))), math.inf)

    def bound(self, floor: float) -> Cost:
        """The least cost of a layout that is above `floor` in the tree's numbers."""
        value = Fraction(floor) * self._unit
        if self._step:
            return self._constant + self._step * math.ceil(value / self._step)
        return math.nextafter(float(value + Fraction(self._constant)), -math.inf)

    def layout(self, found: Array) -> Array:
        p, fixed = np.full(len(self.problem.flows), -1), self.problem.fixed
        p[self._movers], p[fixed[:, 0]] = self._locations[found], fixed[:, 1]
        p[p < 0] = np.delete(self._locations, found)[: (p < 0).sum()]
        return p

    def kinds(self) -> list[str]:
        """The bounds that apply. A problem without a tree has none."""
        m, n = self.allowed.shape
        return [] if m == 0 else ["RLT", "QPB"] if self.is_symmetric and m == n > 3 else ["RLT"]


class Incumbent:
    """The best layout that it has been shown, by its exact cost."""

    def __init__(self, form: Form, permutation: Array) -> None:
        self.form = form
        self.cost: Cost = math.inf
        self.consider(permutation)

    def consider(self, permutation: Array) -> bool:
        if (cost := self.form.problem.cost(permutation)) >= self.cost:
            return False
        self.cost, self.permutation = cost, permutation
        self.threshold = self.form.threshold(cost) if len(self.form.allowed) else -math.inf
        return True

    def search(self, tree: _kernel.Tree, until: int, ceiling: float = math.inf) -> None:
        """Advance the tree, which is to leave out what lies above the ceiling."""
        while True:
            tree.threshold = min(self.threshold, ceiling)
            if (found := tree.advance(until)) is None:
                return
            self.consider(self.form.layout(found))
