"""GRASP's construction, against its published definition.

Stage one places two facilities by an *opening* (i, j, k, m), which puts i at k and j at m. Stage two places the others
one at a time, each drawn from the cheapest share alpha of the pairs that are left.
"""

from collections import Counter

import numpy as np
import pytest
from reference import random_instance

from qap_mpi import _kernel
from qap_mpi.model.labelled import generators
from qap_mpi.search.dense.openings import openings
from qap_mpi.search.dense.problem import DenseProblem


def constructions(problem, stream, alpha=0.5, beta=0.1, count=1):
    """Yield the permutations of so many constructions."""
    walk = _kernel.Walk(problem.matrices, _kernel.Monitor(problem.n), stream)
    construction = _kernel.Greedy(walk, openings(problem, beta), [alpha])
    for _ in range(count):
        construction.run()
        yield walk.permutation.tolist()


def cost_of_placing(instance, placed, i, k):
    """Return what facility i would add at location k, given the location of each facility that is placed."""
    cost = instance.C[i, k] + instance.A[i, i] * instance.B[k, k]
    for j, m in placed.items():
        cost += instance.A[i, j] * instance.B[k, m] + instance.A[j, i] * instance.B[m, k]
    return cost


def stage_two_distribution(instance, placed, alpha):
    """Return the chance of each permutation, by the paper's definition."""
    n = instance.n
    if len(placed) == n:
        return {tuple(placed[i] for i in range(n)): 1.0}

    pairs = []
    for i in set(range(n)) - set(placed):
        for k in set(range(n)) - set(placed.values()):
            pairs.append((cost_of_placing(instance, placed, i, k), i, k))
    candidates = sorted(pairs)[: max(int(alpha * len(pairs)), 1)]

    chances = Counter()
    for _, i, k in candidates:
        for permutation, chance in stage_two_distribution(instance, placed | {i: k}, alpha).items():
            chances[permutation] += chance / len(candidates)
    return chances


def test_stage_one_pairs_small_with_large_cheapest_first():
    instance = random_instance(np.random.default_rng(0), 12, "symmetric", "int64")
    i, j, k, m = openings(DenseProblem(instance), 0.25).T

    count = 12 * 11 // 4
    off_diagonal = ~np.eye(12, dtype=bool)
    smallest_flows = sorted(instance.A[off_diagonal])[:count]
    largest_distances = sorted(instance.B[off_diagonal], reverse=True)[:count]
    products = np.multiply(smallest_flows, largest_distances)
    assert (instance.A[i, j] * instance.B[k, m]).tolist() == sorted(products)


@pytest.mark.parametrize("alpha", [0, 0.3, 0.5, 1])
@pytest.mark.parametrize("scale", ["int32", "int64", "float64"])
def test_construction_has_the_published_distribution(alpha, scale):
    draws = 4000
    instance = random_instance(np.random.default_rng(3), 6, scale=scale)
    problem = DenseProblem(instance)
    ((i, j, k, m),) = openings(problem, 0)
    expected = stage_two_distribution(instance, {i: k, j: m}, alpha)

    seen = Counter(map(tuple, constructions(problem, _kernel.Stream(1), alpha, beta=0, count=draws)))
    assert set(seen) <= set(expected)
    deviations = [abs(seen[permutation] / draws - chance) for permutation, chance in expected.items()]
    assert sum(deviations) < 0.1


def test_a_stream_that_runs_into_another_does_not_replay_it():
    problem = DenseProblem(generators.uniform(20))
    of_first_rank = _kernel.Stream(7)
    of_second_rank = _kernel.Stream(7, 0, 1, 2)
    of_second_rank.state = 7
    assert next(constructions(problem, of_second_rank)) != next(constructions(problem, of_first_rank))


def test_small_seeds_make_unrelated_first_choices():
    problem = DenseProblem(generators.uniform(20))
    candidates = openings(problem, 0.1)[:19]
    uses = Counter()
    for seed in range(1, 200):
        permutation = next(constructions(problem, _kernel.Stream(seed)))
        for number, (i, j, k, m) in enumerate(candidates):
            if permutation[i] == k and permutation[j] == m:
                uses[number] += 1
    assert len(uses) == len(candidates)
    assert max(uses.values()) < 50
