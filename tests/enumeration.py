"""Small problems, and their costs by enumeration."""

from collections import deque
from dataclasses import replace
from itertools import permutations
from types import SimpleNamespace

import numpy as np
import pytest
import reference
from hypothesis import settings

from qap_mpi import Instance, _kernel
from qap_mpi.search.exact.cutoff import Cutoff
from qap_mpi.search.exact.nodes import search_tree
from qap_mpi.search.exact.prover import Prover
from qap_mpi.search.settings import make_settings

EFFORT = 1 if settings().derandomize else 5  # times the seeds, with `--hypothesis-profile long`


def all_costs(instance):
    p = np.array(list(permutations(range(instance.n), len(instance.A))))
    p = p[(p[:, instance.fixed[:, 0]] == instance.fixed[:, 1]).all(axis=1)]
    for facility, location in instance.rules.given().get("forbidden", ()):
        p = p[p[:, facility] != location]
    costs = (instance.A * instance.B[p[:, :, None], p[:, None, :]]).sum(axis=(1, 2))
    return p, costs + (0 if instance.C is None else instance.C[np.arange(p.shape[1]), p].sum(axis=1))


def optimum(instance):
    return (np.max if instance.maximize else np.min)(all_costs(instance)[1])


class BestLayout:
    """An incumbent that needs no search."""

    def __init__(self, problem, permutation):
        self.problem = problem
        self.permutation = permutation
        self.cost = problem.cost(permutation)

    def offer(self, permutation):
        cost = self.problem.cost(permutation)
        if cost < self.cost:
            self.permutation = permutation
            self.cost = cost


class ListingIncumbent:
    """An incumbent that lists the layouts that it is offered, in place of improving."""

    def __init__(self, problem, permutation, offered):
        self.permutation = permutation
        self.cost = problem.cost(permutation)
        self._offered = offered

    def offer(self, permutation):
        self._offered.add(tuple(permutation))


class Network:
    """Provers whose messages are delayed at random."""

    def __init__(self, problem, ranks, rng, incumbent, journal=None):
        self.rng = rng
        self.queues = [[deque() for _ in range(ranks)] for _ in range(ranks)]
        settings = replace(make_settings({"prove": True}), certificate=journal is not None)
        self.provers = [
            Prover(
                problem, settings, incumbent, _kernel.Monitor(1), self.channel_of(rank), journal is not None, journal
            )
            for rank in range(ranks)
        ]

    def channel_of(self, rank):
        return SimpleNamespace(
            rank=rank,
            size=len(self.queues),
            send=lambda message, to: self.queues[to][rank].append(message),
            receive=lambda: self.receive(rank),
        )

    def receive(self, rank):
        queue = self.queues[rank][self.rng.integers(len(self.queues))]
        return queue.popleft() if queue else None


def proven(form, start, kind="RLT", path="scalar"):
    """What the tree alone makes of the start."""
    best = BestLayout(form.problem, start)
    if form.kinds():
        cutoff = Cutoff(form, best)
        monitor = _kernel.Monitor(1)
        tree = _kernel.Tree(form, kind, monitor, path)
        tree.threshold = cutoff.threshold
        tree.begin(form.allowed, form.floor, 1, 1)
        while not tree.is_done:
            search_tree(tree, cutoff, monitor.work + 30000)
    return best.permutation


def awkward(rng, n):
    """Twins, idle facilities, ties, and costs whose last digits decide."""
    m = int(rng.integers(1, n + 1))
    kinds, sites = rng.integers(3, size=m), rng.integers(4, size=n)
    a, b = rng.integers(-1, 3, (3, 3))[np.ix_(kinds, kinds)], rng.integers(-1, 4, (4, 4))[np.ix_(sites, sites)]
    yield Instance(a, b)
    yield Instance(a, b + b.T, rng.integers(9, size=(3, 4))[np.ix_(kinds, sites)], maximize=True)
    yield Instance(a + a.T, b, rng.random((m, n)) < 0.1, fixed=[(m - 1, 0)])
    small, wide = rng.integers(4, size=(m, m)), rng.integers(4, size=(n, n))
    yield Instance(small * (rng.random((m, m)) < 0.2), wide)
    yield Instance(small + 10**15, wide + 9)
    yield Instance(small, np.ones((n, n), int), rng.integers(3, size=(m, n)) + 2**56)
    yield Instance(small + small.T + 2**22, wide + wide.T + 2**25, rng.integers(3, size=(m, n)))
    yield Instance((small + small.T) * 2**21 + (small > 1), (wide + wide.T) * 2**22 + (wide > 1))
    yield Instance(small / 3, wide / 7, 1e15 * (rng.random((m, n)) < 0.2))


def symmetrical(rng, n):
    """Rings, grids and stars on each other, with and without what breaks their symmetry."""
    steps = np.abs(np.arange(n) - np.arange(n)[:, None])
    ring, rows = np.minimum(steps, n - steps), np.arange(n) // 2
    grid, flows = np.abs(rows - rows[:, None]) + steps % 2, rng.integers(6, size=(n, n))
    yield Instance(rng.integers(5, size=n)[ring], grid)
    yield Instance(flows + flows.T, ring)
    yield Instance(ring == 1, grid, rng.random((n, n)) < 0.05, maximize=True)
    yield Instance(flows * 0.37, grid, forbidden=[(i, i) for i in range(n - 1) if rng.random() < 0.5])


def problems(n, seeds):
    for seed in range(seeds * EFFORT):
        rng = np.random.default_rng([n, seed])
        shaped = [reference.random_instance(rng, n, shape, "int16") for shape in reference.SHAPES]
        for instance in [*reference.variants(rng, n), *shaped, *awkward(rng, n), *symmetrical(rng, n)]:
            yield instance, rng


def is_same(cost, best):
    return cost == (pytest.approx(best, rel=2e-10, abs=0) if isinstance(cost, float) else best)
