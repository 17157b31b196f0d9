"""Small problems in every mix of rules and ranges of numbers, with each layout's cost in exact arithmetic."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import permutations, product

import numpy as np

from qap_mpi import Instance

NUMBERS = (
    "whole",
    "negative",
    "huge linear",
    "huge products",
    "whole penalties",
    "real",
    "real negative",
    "real penalties",
    "cancelling",
    "remote site",
    "tiny",
    "no flows",
    "equal distances",
)
RULES = ("none", "fixed", "forbidden", "capacity", "sizes", "pairs", "terms", "moves", "mixed")


@dataclass
class SmallProblem:
    """An instance, the further arguments of `solve`, and the true cost of each layout that keeps the rules."""

    instance: Instance
    options: dict
    costs: dict
    travel_error: Fraction  # more than rounding can change the travel part of an optimal layout's cost

    @property
    def sign(self):
        return -1 if self.instance.maximize else 1

    @property
    def is_real(self):
        return self.instance.A.dtype.kind == "f" or isinstance(self.options.get("move_cost"), float)

    @cached_property
    def optimum(self):
        return self.sign * min(self.sign * cost for cost in set(self.costs.values()))


def draw_matrices(rng, numbers, m, n):
    """Return flows, distances and a linear term or None."""
    flows = rng.integers(9, size=(m, m)) * (rng.random((m, m)) < 0.8)
    distances = rng.integers(9, size=(n, n))
    if rng.random() < 0.5:
        flows = flows + flows.T
        distances = distances + distances.T
    linear = rng.integers(-9, 20, (m, n))
    optional_linear = linear if rng.random() < 0.5 else None
    is_penalised = rng.random((m, n)) < 0.25
    match numbers:
        case "whole":
            return flows, distances, optional_linear
        case "negative":
            return flows - 6, distances - rng.integers(4), linear - 50
        case "huge linear":
            return flows, distances, 2**61 // (m + 1) + linear + 10**6 * is_penalised
        case "huge products":
            return flows * 2**22 + (flows > 3), distances * 2**24 - (distances > 3), optional_linear
        case "whole penalties":
            return flows, distances, linear + 10**16 * is_penalised
        case "real":
            return flows / 10, distances * rng.choice([0.7, 1]), optional_linear
        case "real negative":
            return flows / 7 - 0.6, distances / 3 - rng.random(), linear / 10
        case "real penalties":
            return flows / 10, distances / 3, rng.choice([1e9, 1e16, 1e30]) * is_penalised
        case "cancelling":
            cancelling = np.zeros((m, n))
            cancelling[0] = rng.choice([1e6, 1e9, 1e16])
            cancelling[1] = -cancelling[0]
            return flows / 8, distances, cancelling
        case "remote site":
            distances[-1, :-1] = distances[:-1, -1] = 10 ** rng.integers(6, 15)
            return flows * rng.choice([0.1, 1]), distances, None
        case "tiny":
            return flows * 1e-130, distances * 1e-150, None
        case "equal distances":  # the quick bounds are then attained, and the least error in them shows
            return flows / 10, np.full((n, n), 0.7), linear / 3
        case "no flows":
            return 0 * flows, distances / 10, optional_linear


def draw_term(rng, flows, distances):
    """Return a further term, which may share a matrix with the first, and may nearly cancel it."""
    other_flows = rng.integers(5, size=flows.shape)
    other_distances = rng.integers(6, size=distances.shape)
    is_huge = np.abs(flows).max() > 1000 or np.abs(distances).max() > 1000
    terms = [(other_flows, other_distances), (-other_flows, other_distances)]
    terms += [(other_flows * 0.3, other_distances), (other_flows * 0.3, distances), (flows, other_distances / 10)]
    if not is_huge:
        terms += [(other_flows * 9e7 * (other_flows > 3), other_distances), (flows * -0.999999, distances)]
    return terms[rng.integers(len(terms))]


def draw(seed, numbers, rules):
    """Return a problem with these kinds of numbers and of rules. About half are maximised."""
    rng = np.random.default_rng([seed, NUMBERS.index(numbers), RULES.index(rules)])
    kinds = {rules}
    if rules == "mixed":
        kinds = {kind for kind in RULES if rng.random() < 0.4}
    are_shared = bool(kinds & {"capacity", "sizes"})
    n = int(rng.integers(3, 5) if are_shared else rng.integers(4, 7))
    m = 5 if are_shared else n - int(rng.integers(2))
    flows, distances, linear = draw_matrices(rng, numbers, m, n)
    sign = int(rng.choice([1, -1]))
    if linear is not None and rng.random() < 0.8:
        linear = sign * linear  # so that a penalty mostly is one

    layouts = np.array(list(product(range(n), repeat=m) if are_shared else permutations(range(n), m)))
    is_kept = np.ones(len(layouts), bool)
    arguments = {"maximize": sign < 0}
    options = {}
    if are_shared:
        sizes = np.ones(m, int)
        arguments["capacity"] = rng.integers(2, 4, n)
        if "sizes" in kinds:
            sizes = arguments["sizes"] = rng.integers(1, 6, m)
            arguments["capacity"] = rng.integers(5, 11, n)
        loads = ((layouts[..., None] == np.arange(n)) * sizes[:, None]).sum(axis=1)
        is_kept &= (loads <= arguments["capacity"]).all(axis=1)
    if "fixed" in kinds:
        arguments["fixed"] = {m - 1: int(rng.integers(n))}
        is_kept &= layouts[:, m - 1] == arguments["fixed"][m - 1]
    if "forbidden" in kinds:
        is_forbidden = rng.random((m, n)) < 0.25
        is_forbidden[0] |= (np.arange(n) > 0) & (rng.random() < 0.3)  # the tree's root then has a single child
        arguments["forbidden"] = np.argwhere(is_forbidden)
        is_kept &= ~is_forbidden[np.arange(m), layouts].any(axis=1)
    if "pairs" in kinds:
        limit = float(np.sort(distances, axis=None)[distances.size * 2 // 3])
        arguments["near"] = [(0, 1, limit)]
        arguments["apart"] = [(1, 2)]
        is_kept &= np.maximum(distances, distances.T)[layouts[:, 0], layouts[:, 1]] <= limit
        is_kept &= layouts[:, 1] != layouts[:, 2]
    terms = [(flows, distances)]
    if "terms" in kinds:
        terms.append(draw_term(rng, flows, distances))
        arguments["terms"] = terms[1:]
    moving = np.zeros(len(layouts), int)
    move_cost = 0
    if "moves" in kinds:
        options["start"] = rng.permutation(np.repeat(np.arange(n), 2 if are_shared else 1))[:m]
        moving = (layouts != options["start"]).sum(axis=1)
        if rng.random() < 0.7:
            move_cost = options["move_cost"] = [3, 0.1][int(flows.dtype.kind == "f")]
        if not move_cost or rng.random() < 0.3:
            options["max_moves"] = 3
            is_kept &= moving <= 3

    instance = Instance(flows, distances, linear, **arguments)
    layouts = layouts[is_kept]
    # From the instance, since one real number in it turns huge whole numbers into the nearest floats.
    terms = [(a.astype(instance.A.dtype), b.astype(instance.A.dtype)) for a, b in terms]
    costs = sum(exact_travel(a, b, layouts) for a, b in terms) + moving[is_kept].astype(object) * sign * Fraction(
        move_cost
    )
    if linear is not None:
        entries, denominator = as_integers(instance.C)
        costs = costs + entries[np.arange(m), layouts].sum(axis=1) * Fraction(1, denominator)
    travel_error = 0
    if len(layouts):
        best = layouts[[np.argmin(sign * costs)]]
        travel_error = sum(exact_travel(np.abs(a), np.abs(b), best)[0] for a, b in terms) / 10**14
    return SmallProblem(instance, options, dict(zip(map(tuple, layouts.tolist()), costs, strict=True)), travel_error)


def as_integers(matrix):
    """Return Python integers and their common denominator, which together are exactly the matrix."""
    fractions = [Fraction(entry) for entry in matrix.ravel().tolist()]
    denominator = max(fraction.denominator for fraction in fractions)  # all are powers of two
    integers = [int(fraction * denominator) for fraction in fractions]
    return np.array(integers, object).reshape(matrix.shape), denominator


def exact_travel(flows, distances, layouts):
    flows, flow_denominator = as_integers(flows)
    distances, distance_denominator = as_integers(distances)
    sums = (flows * distances[layouts[:, :, None], layouts[:, None]]).sum(axis=(1, 2))
    return sums * Fraction(1, flow_denominator * distance_denominator)
