"""Costs, bounds and generated instances, against published values and against plain computation."""

from itertools import combinations

import numpy as np
import pytest
import reference
from scipy.optimize import linear_sum_assignment

import qap_mpi
from qap_mpi import _kernel
from qap_mpi.catalogue import entries as catalogue
from qap_mpi.model.bounds import gilmore_lawler, quick_bound
from qap_mpi.model.labelled import generators

GILMORE_LAWLER_BOUNDS = {
    "nug12": 493,
    "nug20": 2057,
    "nug30": 4539,
    "had12": 1536,
    "rou20": 599948,
    "tai20a": 580674,
    "sko100a": 98953,
}


def test_gilmore_lawler_values(qaplib):
    for name, bound in GILMORE_LAWLER_BOUNDS.items():
        assert gilmore_lawler(qap_mpi.load(name)) == bound


def test_sorted_products_bound_every_kind_of_problem():
    for instance in reference.variants(np.random.default_rng(0), 5):
        problem = reference.least(instance)
        tighter = gilmore_lawler(problem)
        assert quick_bound(problem) <= tighter + 1e-12 * abs(tighter)


def test_the_assignment_solver_agrees_with_scipy():
    rng = np.random.default_rng(0)
    for costs in (rng.integers(-5, 5, (40, 40)), rng.normal(size=(25, 25))):
        rows, columns = linear_sum_assignment(costs)
        assert costs[rows, _kernel.cheapest_assignment(costs)].sum() == pytest.approx(costs[rows, columns].sum())


@pytest.mark.parametrize("n", [50, 100])
def test_uniform_generator_gives_taillards_instances(n):
    assert generators.uniform(n).digest == catalogue.entries()[f"tai{n}a"].digest


@pytest.mark.parametrize("n", range(1, 8))
def test_planted_optimum_by_brute_force(n):
    for seed in (1, 2, 12345):
        instance, optimum = generators.planted(n, seed)
        assert instance.cost(optimum) == reference.brute_force(instance) == gilmore_lawler(instance)


def test_the_papers_tables_for_compact_nug5(tmp_path):
    (tmp_path / "nug5.dat").write_text("5\n0 1 1 2 3\n5 0 2 1 2\n2 3 0 1 2\n4 0 0 0 1\n1 2 0 5 0\n")
    instance = qap_mpi.load("nug5.dat", format="compact")

    def costs_with_neighbours(p):
        neighbours = [reference.rotated(p, pair) for pair in combinations(range(5), 2)]
        return [instance.cost(q) for q in [p, *neighbours]]

    assert costs_with_neighbours([1, 2, 4, 0, 3]) == [74, 74, 90, 60, 62, 74, 72, 50, 62, 80, 74]
    # The second table counts each pair once.
    halves = [45, 41, 38, 35, 39, 39, 38, 33, 35, 40, 45]
    assert costs_with_neighbours([4, 0, 3, 1, 2]) == [2 * half for half in halves]
