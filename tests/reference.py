"""Plain Python versions of the definitions, and random problems to try them on."""

from itertools import combinations, permutations

import numpy as np

from qap_mpi import Instance, _kernel
from qap_mpi.labelled.instance import with_changes
from qap_mpi.search.dense.methods import local_search
from qap_mpi.search.dense.problem import DenseProblem
from qap_mpi.search.reductions import minimised
from qap_mpi.search.settings import make_settings

SHAPES = ("symmetric", "a-symmetric", "b-symmetric", "asymmetric", "everything")
# Largest entries that lead to each width, with 16-bit and with wider matrices.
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
    def matrix(largest, symmetric):
        low = -largest if shape == "everything" else 0
        values = rng.uniform(low, largest, (n, n)) if scale == "float64" else rng.integers(low, largest + 1, (n, n))
        if shape != "everything":
            np.fill_diagonal(values, 0)
        return np.triu(values) + np.triu(values, 1).T if symmetric else values

    largest_a, largest_b = SCALES[scale]
    return Instance(
        matrix(largest_a, shape in ("symmetric", "a-symmetric")),
        matrix(largest_b, shape in ("symmetric", "b-symmetric")),
        matrix(largest_a, False) if shape == "everything" else None,
    )


def variants(rng, n):
    """One problem of each kind."""
    whole, real = random_instance(rng, n), random_instance(rng, n, scale="float64")
    yield from (whole, real, random_instance(rng, n, "symmetric", "float64"))
    yield with_changes(random_instance(rng, n, "symmetric"), C=2 * whole.C)
    yield with_changes(whole, maximize=True)
    yield with_changes(real, maximize=True, fixed=[(n - 1, 0)])
    yield with_changes(whole, fixed=list(enumerate(rng.permutation(n))))
    yield with_changes(random_instance(rng, n, "symmetric"), fixed=list(enumerate(rng.permutation(n)))[: n // 2])
    yield Instance(np.zeros((n, n)), whole.B)
    yield Instance(np.zeros((n, n)), np.zeros((n, n)), real.C)
    yield Instance(1e-30 * real.A, 1e-40 * real.B)
    few = (n + 1) // 2
    yield Instance(whole.A[:few, :few], whole.B, whole.C[:few])
    yield Instance(real.A[:few, :few], real.B, maximize=True, fixed=[(0, n - 1)])


def cost(instance, p):
    p = list(p)
    linear = 0 if instance.C is None else sum(instance.C[i, k] for i, k in enumerate(p))
    return (instance.A * instance.B[np.ix_(p, p)]).sum() + linear


def brute_force(instance):
    feasible = (
        p for p in permutations(range(instance.n), len(instance.A)) if all(p[i] == k for i, k in instance.fixed)
    )
    return (max if instance.maximize else min)(cost(instance, p) for p in feasible)


def rotated(p, items):
    """Each item takes the location of the next."""
    q = list(p)
    for item, following in zip(items, (*items[1:], items[0]), strict=True):
        q[item] = p[following]
    return q


def moves(name, n):
    if name == "adjacent":
        return [(i, i + 1) for i in range(n - 1)]
    listed = []
    for i, j in combinations(range(n), 2):
        listed.append((i, j))
        if name == "3-exchange":
            listed += [move for k in range(j + 1, n) for move in ((i, j, k), (i, k, j))]
    return listed


def is_local_optimum(instance, p, name):
    least = cost(instance, p) - 1e-9
    return all(cost(instance, rotated(p, move)) >= least for move in moves(name, len(p)))


def descend(instance, p, name, best):
    while True:
        start = cost(instance, p)
        if best:
            p = min([p, *(rotated(p, move) for move in moves(name, len(p)))], key=lambda q: cost(instance, q))
        else:
            for move in moves(name, len(p)):
                p = min(p, rotated(p, move), key=lambda q: cost(instance, q))
        if cost(instance, p) == start:
            return p


def chain_search(instance, p, barred):
    """Figures 5 and 6 of the 1994 paper; `barred` is any for lambda-exchange and all for N*."""
    while True:
        chain, moved = [p], set()
        while allowed := [pair for pair in moves("2-exchange", len(p)) if not barred(i in moved for i in pair)]:
            pair = min(allowed, key=lambda pair: cost(instance, rotated(chain[-1], pair)))
            chain.append(rotated(chain[-1], pair))
            moved |= set(pair)
            if cost(instance, chain[-1]) >= cost(instance, p):
                break
        best = min(chain, key=lambda q: cost(instance, q))
        if best is p:
            return p
        p = best


def tabu_search(instance, p, length, tenure):
    """The best solution and the number of moves. Banned swaps are weighed only within reach of the best cost."""
    best, bans, steepest, step = p, [], 0, 0
    while True:
        now, least = cost(instance, p), cost(instance, best)
        change = {pair: cost(instance, rotated(p, pair)) - now for pair in moves("2-exchange", len(p))}
        # A swap that was made again while banned is free when its first ban ends.
        latest = {pair: begins for when, begins, pair in sorted(bans) if when <= step}
        pair = min((pair for pair in change if not latest.get(pair)), key=change.get)
        if now + steepest <= least:
            listed = [pair for when, begins, pair in bans if not begins and when > step]
            winners = [other for other in listed if change[other] < min(change[pair], 0, least - now)]
            pair = min(winners, key=change.get, default=pair)
        if change[pair] >= 0:
            best = p if now < least else best
            if step >= length:
                return best, step
        steepest = min(change[pair], steepest + (-steepest >> 6))
        p, step = rotated(p, pair), step + 1
        bans += [(step, True, pair), (step + tenure, False, pair)]


def new_walk(problem, seed=1):
    return _kernel.Walk(problem.matrices, _kernel.Monitor(problem.n), _kernel.Stream(seed))


def kernel_search(instance, p, name, **options):
    """The permutation that the kernel's search ends in, and the cost that it counted on the way."""
    problem = DenseProblem(instance, rearrange=name in ("tabu", "anneal"))
    walk = new_walk(problem)
    walk.place(problem.project(np.array(p)))
    local_search(name, problem, make_settings({"method": "grasp", "local_search": name, **options}), walk).run()
    return problem.lift(walk.permutation).tolist(), problem.lift_cost(walk.cost)


def least(instance):
    """As every engine and bound takes it."""
    return minimised(instance).problem
