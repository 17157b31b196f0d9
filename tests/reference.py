"""Plain Python versions of the definitions, and random problems to try them on."""

from itertools import combinations, permutations
from typing import NamedTuple

import numpy as np

from qap_mpi import Instance, _kernel
from qap_mpi.model.labelled.copies import with_changes
from qap_mpi.search.dense.methods import ignores_order, local_search
from qap_mpi.search.dense.problem import DenseProblem
from qap_mpi.search.presolve.reductions import minimised
from qap_mpi.search.settings import make_settings

SHAPES = ("symmetric", "a-symmetric", "b-symmetric", "asymmetric", "everything")
# The largest entries of the two matrices that lead to each of the kernel's widths.
SCALES = {"int16": (6, 6), "int32": (150, 120), "int32-wide": (40000, 3), "int64": (10**6, 10**6), "float64": (1, 1)}
# The neighbourhood in which a named local search promises a local optimum.
ENDS_IN_OPTIMUM_OF = {
    "2-exchange": "2-exchange",
    "3-exchange": "3-exchange",
    "lambda": "2-exchange",
    "nstar": "2-exchange",
    "adjacent": "adjacent",
    "vnd": "3-exchange",
    "tabu": "2-exchange",
    "anneal": "2-exchange",
}


def random_instance(rng, n, shape="everything", scale="int32"):
    """Return a random instance. The shape "everything" has negative entries, diagonals and a linear term."""

    def matrix(largest, symmetric):
        lowest = 0
        if shape == "everything":
            lowest = -largest
        if scale == "float64":
            values = rng.uniform(lowest, largest, (n, n))
        else:
            values = rng.integers(lowest, largest + 1, (n, n))
        if shape != "everything":
            np.fill_diagonal(values, 0)
        if symmetric:
            return np.triu(values) + np.triu(values, 1).T
        return values

    largest_a, largest_b = SCALES[scale]
    a = matrix(largest_a, symmetric=shape in ("symmetric", "a-symmetric"))
    b = matrix(largest_b, symmetric=shape in ("symmetric", "b-symmetric"))
    if shape == "everything":
        return Instance(a, b, matrix(largest_a, symmetric=False))
    return Instance(a, b)


def variants(rng, n):
    """Yield one problem of each kind that the search on full matrices treats differently."""
    whole = random_instance(rng, n)
    real = random_instance(rng, n, scale="float64")
    symmetric_real = random_instance(rng, n, "symmetric", "float64")
    yield whole
    yield real
    yield symmetric_real
    # An even linear term lets a symmetric problem be counted in units of 2.
    yield with_changes(random_instance(rng, n, "symmetric"), C=2 * whole.C)
    yield with_changes(whole, maximize=True)

    # One facility is fixed, then all of them, then half.
    yield with_changes(real, maximize=True, fixed=[(n - 1, 0)])
    yield with_changes(whole, fixed=list(enumerate(rng.permutation(n))))
    yield with_changes(random_instance(rng, n, "symmetric"), fixed=list(enumerate(rng.permutation(n)))[: n // 2])

    # No flows, only a linear term, and tiny entries.
    yield Instance(np.zeros((n, n)), whole.B)
    yield Instance(np.zeros((n, n)), np.zeros((n, n)), real.C)
    yield Instance(1e-30 * real.A, 1e-40 * real.B)

    # Spare locations.
    few = (n + 1) // 2
    yield Instance(whole.A[:few, :few], whole.B, whole.C[:few])
    yield Instance(real.A[:few, :few], real.B, maximize=True, fixed=[(0, n - 1)])


def cost(instance, p):
    """Return the cost of a permutation, by its definition."""
    p = list(p)
    total = (instance.A * instance.B[np.ix_(p, p)]).sum()
    if instance.C is not None:
        total += sum(instance.C[facility, location] for facility, location in enumerate(p))
    return total


def best_of(instance, costs):
    """Return the best of some costs, which is the highest when maximising."""
    if instance.maximize:
        return max(costs)
    return min(costs)


def brute_force(instance):
    """Return the optimal cost, from all permutations that keep the fixed assignments."""
    costs = []
    for p in permutations(range(instance.n), len(instance.A)):
        if all(p[facility] == location for facility, location in instance.fixed):
            costs.append(cost(instance, p))
    return best_of(instance, costs)


def rotated(p, facilities):
    """Return the permutation in which each of these facilities takes the location of the next. Two are swapped."""
    q = list(p)
    successors = (*facilities[1:], facilities[0])
    for facility, successor in zip(facilities, successors, strict=True):
        q[facility] = p[successor]
    return q


def moves(name, n):
    """Return the moves of a neighbourhood as facilities to rotate, in the order in which the kernel tries them."""
    if name == "adjacent":
        return [(i, i + 1) for i in range(n - 1)]
    listed = []
    for i, j in combinations(range(n), 2):
        listed.append((i, j))
        if name == "3-exchange":
            for k in range(j + 1, n):
                listed.append((i, j, k))
                listed.append((i, k, j))
    return listed


def is_local_optimum(instance, p, name):
    """Return whether no move of the neighbourhood lowers the cost by more than rounding could."""
    threshold = cost(instance, p) - 1e-9
    return all(cost(instance, rotated(p, move)) >= threshold for move in moves(name, len(p)))


def cheapest(instance, candidates):
    """Return the first of the permutations that has the least cost."""
    return min(candidates, key=lambda p: cost(instance, p))


def descend(instance, p, name, best):
    """Return the local optimum that best improvement reaches, or first improvement that scans on after a gain."""
    while True:
        cost_before = cost(instance, p)
        if best:
            neighbours = [rotated(p, move) for move in moves(name, len(p))]
            p = cheapest(instance, [p, *neighbours])
        else:
            for move in moves(name, len(p)):
                p = cheapest(instance, [p, rotated(p, move)])
        if cost(instance, p) == cost_before:
            return p


def swap_costs(instance, p):
    """Return what each swap would add to the cost, by pair of facilities."""
    current = cost(instance, p)
    return {pair: cost(instance, rotated(p, pair)) - current for pair in moves("2-exchange", len(p))}


def chain_search(instance, p, barred):
    """Return the result of the searches in figures 5 and 6 of the 1994 paper.

    `barred` is told which of a pair's facilities have moved. It is `any` for lambda-exchange, and `all` for N*.
    """
    while True:
        best = cheapest(instance, chain_of_swaps(instance, p, barred))
        if best is p:
            return p
        p = best


def chain_of_swaps(instance, p, barred):
    """Return p and the permutations that follow by best swaps, for as long as they cost less than p."""
    chain = [p]
    moved = set()
    while True:
        changes = swap_costs(instance, chain[-1])
        allowed = [pair for pair in changes if not barred(facility in moved for facility in pair)]
        if not allowed:
            return chain
        pair = min(allowed, key=changes.get)
        chain.append(rotated(chain[-1], pair))
        moved.update(pair)
        if cost(instance, chain[-1]) >= cost(instance, p):
            return chain


class BanEvent(NamedTuple):
    """The beginning or the end of a swap's ban. Within a step, the ends sort first."""

    step: int
    begins: bool
    pair: tuple[int, int]


def tabu_search(instance, p, length, tenure):
    """Return the best solution of a tabu search with a fixed tenure, and its number of moves.

    As in the kernel, the search goes on past its length to a local optimum.
    """
    best = p
    events = []
    steepest = 0  # the most negative change of late, which fades by a 64th in each step
    step = 0
    while True:
        current_cost = cost(instance, p)
        best_cost = cost(instance, best)
        changes = swap_costs(instance, p)

        # A swap that was made again while banned is free when its first ban ends.
        is_banned = {event.pair: event.begins for event in sorted(events) if event.step <= step}
        pair = min((pair for pair in changes if not is_banned.get(pair)), key=changes.get)

        # Aspiration: a banned swap is made if it gives a new best. It is looked for only within reach of the best cost.
        if current_cost + steepest <= best_cost:
            change_to_beat = min(changes[pair], 0, best_cost - current_cost)
            banned = [event.pair for event in events if not event.begins and event.step > step]
            aspirants = [other for other in banned if changes[other] < change_to_beat]
            pair = min(aspirants, key=changes.get, default=pair)

        if changes[pair] >= 0:
            if current_cost < best_cost:
                best = p
            if step >= length:
                return best, step

        steepest = min(changes[pair], steepest + (-steepest) // 64)
        p = rotated(p, pair)
        step += 1
        events.append(BanEvent(step, begins=True, pair=pair))
        events.append(BanEvent(step + tenure, begins=False, pair=pair))


def new_walk(problem, seed=1):
    """Return the kernel's current solution for a dense problem, with a monitor and a random stream of its own."""
    return _kernel.Walk(problem.matrices, _kernel.Monitor(problem.n), _kernel.Stream(seed))


def kernel_search(instance, p, name, **options):
    """Return the permutation that a named local search reaches from p, and the cost that it counted on the way."""
    settings = make_settings({"method": "grasp", "local_search": name, **options})
    problem = DenseProblem(instance, rearrange=ignores_order(settings))
    walk = new_walk(problem)
    walk.place(problem.project(np.array(p)))
    local_search(name, problem, settings, walk).run()
    return problem.lift(walk.permutation).tolist(), problem.lift_cost(walk.cost)


def least(instance):
    """Return the instance as a problem to minimise, which is how every engine and bound takes it."""
    return minimised(instance).problem
