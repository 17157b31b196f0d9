"""Tabu search on the delta matrix of 16 bits."""

import numpy as np
import pytest
import reference

from qap_mpi import Instance, _kernel
from qap_mpi.search.dense.problem import DenseProblem
from qap_mpi.search.dense.rounding import rounds_deltas
from qap_mpi.search.engine.vectors import vector_path

pytestmark = pytest.mark.skipif(not vector_path().startswith("avx"), reason="only x86-64 has the rounded delta matrix")


def symmetric_matrix(rng, n, high):
    upper = np.triu(rng.integers(high, size=(n, n)), 1)
    return upper + upper.T


def gain_of_the_best_swap(instance, p):
    """Return by how much the best swap lowers the cost, in a symmetric instance with zero diagonals."""
    a = instance.A
    b = instance.B[np.ix_(p, p)]
    # Entry i, j is what facility i would cost at the location of j.
    field = 2 * a @ b
    if instance.C is not None:
        field += instance.C[:, p]
    change_for_one = field - field.diagonal()[:, None] + 2 * a * b
    return -(change_for_one + change_for_one.T).min()


@pytest.mark.parametrize("n", [24, 31, 32, 33, 47, 50, 100, 129, 255, 256])
@pytest.mark.parametrize(("high", "slack"), [(8, 0), (100, 0.004)], ids=["exact", "rounded"])
@pytest.mark.parametrize("has_linear", [False, True])
def test_the_rounded_matrix_follows_a_long_search(n, high, slack, has_linear):
    rng = np.random.default_rng(n)
    linear = None
    if has_linear:
        linear = 2 * rng.integers(-5 * high, 5 * high, (n, n))
    instance = Instance(symmetric_matrix(rng, n, high), symmetric_matrix(rng, n, high), linear)
    problem = DenseProblem(instance, rearrange=True)
    assert rounds_deltas(problem)

    walk = reference.new_walk(problem)
    walk.place(rng.permutation(n))
    search = _kernel.Tabu(
        walk, problem.twins_end, length=1000, shortest=2, longest=n // 2, reaction=0.2, memory=100, rounded=True
    )
    search.run()

    p = problem.lift(walk.permutation)
    assert problem.lift_cost(walk.cost) == reference.cost(instance, p)
    assert gain_of_the_best_swap(instance, p) <= slack * n * high**2
    # A matrix that went wrong would have been loaded anew again and again.
    assert walk.monitor.work < (walk.monitor.moves + n) * problem.matrices.rounded_work


def test_data_that_would_saturate_or_be_rounded_away_keeps_the_exact_matrix():
    rng = np.random.default_rng(1)
    extreme_entries = Instance(127 * symmetric_matrix(rng, 40, 2), 127 * symmetric_matrix(rng, 40, 2))
    assert not rounds_deltas(DenseProblem(extreme_entries))

    penalties = np.where(rng.random((40, 40)) < 0.1, 10**7, 0)
    huge_penalties = Instance(symmetric_matrix(rng, 40, 9), symmetric_matrix(rng, 40, 9), penalties)
    assert not rounds_deltas(DenseProblem(huge_penalties))
