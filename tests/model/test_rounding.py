"""Bounds and caps against exact arithmetic, where floating point would get them wrong."""

import itertools
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse
from small_problems import NUMBERS, draw

from qap_mpi import InputError, Instance, solve
from qap_mpi.model import bounds, claims, relaxations
from qap_mpi.model.assignment import assignment_bound
from qap_mpi.search.presolve.reductions import general_form, minimised


@pytest.mark.parametrize("numbers", NUMBERS)
def test_no_bound_passes_the_exact_optimum(numbers):
    for rules, seed in itertools.product(("none", "fixed", "capacity", "terms"), range(6)):
        problem = draw(seed, numbers, rules)
        searched = general_form(problem.instance)
        found = [bounds.computed_bound(searched.problem).bound]
        if searched.problem.rules.are_plain:
            found.append(bounds.quick_bound(searched.problem))
            found.append(relaxations.convex_quadratic_bound(searched.problem, 0.003))
        for bound in found:
            if bound is not None:
                lifted = Fraction(searched.lift_bound(bound, problem.instance))
                assert problem.sign * lifted <= problem.sign * problem.optimum, (rules, seed)


@pytest.mark.parametrize("seed", range(10))
def test_the_bound_of_an_assignment_is_true_and_tight(seed):
    rng = np.random.default_rng(seed)
    is_penalised = (rng.random((5, 5)) < 0.4) & ~np.eye(5, dtype=bool)
    for costs in (
        rng.random((5, 5)) + 1e300 * is_penalised,
        rng.integers(4, size=(5, 5)) * 0.1 - 7,
        rng.random((5, 5)) * 1e-300,
        rng.integers(-(2**62) + 1, 2**62, (5, 5)),
    ):
        rows = [list(map(Fraction, row)) for row in costs.tolist()]
        least = min(sum(row[k] for row, k in zip(rows, p, strict=True)) for p in itertools.permutations(range(5)))
        assert 0 <= least - Fraction(assignment_bound(costs)) <= abs(least) / 10**13


def test_a_real_bound_that_is_attained_still_proves_at_any_size():
    rng = np.random.default_rng(0)
    for n in (40, 600):
        weights = scipy.sparse.random(n, n, 8 / n, random_state=0).toarray() ** 4
        order = rng.permutation(n)
        copy = Instance(weights[np.ix_(order, order)], weights, maximize=True)
        bound = -bounds.computed_bound(minimised(copy).problem).bound
        assert bound >= copy.cost(order)
        assert claims.meets_bound(copy, copy.cost(order), bound)


def test_a_real_cost_of_zero_meets_its_bound():
    linear = 0.1 * (1 - np.eye(80))
    result = solve(Instance(np.zeros((80, 80)), "line:80", linear), iterations=50)
    assert (result.cost, result.gilmore_lawler, result.optimal) == (0, 0, True)


@pytest.mark.parametrize("offset", [2**55, 2**59, -(2**59)])
def test_capping_whole_numbers_is_exact(offset):
    for seed in range(20):
        rng = np.random.default_rng(seed)
        flows, distances = rng.integers(4, size=(2, 5, 5))
        instance = Instance(flows, distances, offset + rng.integers(-9, 9, (5, 5)) + 10**6 * (rng.random((5, 5)) < 0.4))
        assert solve(instance, prove=True).cost == min(map(instance.cost, itertools.permutations(range(5))))


def test_forbidden_pairs_hold_where_no_penalty_would_fit():
    for seed in range(5):
        flows, distances = (
            np.random.default_rng(seed).integers(2**29, size=(2, 5, 5)) * np.array([1, -1])[:, None, None]
        )
        instance = Instance(flows, distances, forbidden=[(0, 0), (1, 2)])
        allowed = [p for p in itertools.permutations(range(5)) if p[0] != 0 and p[1] != 2]
        result = solve(instance)
        assert (result.cost, result.optimal) == (min(map(instance.cost, allowed)), True)


def test_a_proof_that_rounding_leaves_open_is_refused():
    flows, distances = np.random.default_rng(0).random((2, 20, 20))
    linear = np.zeros((20, 20))
    linear[0] = 1e18
    for n in (4, 20):
        with pytest.raises(InputError, match="rounding would hide a change of layout"):
            solve((flows[:n, :n], distances[:n, :n], linear[:n, :n]), prove=True)


@pytest.mark.parametrize("locations", [40, 600])
def test_rules_at_odds_are_named_by_label_at_any_size(cli, locations):
    Path("flows.csv").write_text("from,to,trips\nOven,Mixer,4\nMixer,Rack,1\n")
    rules = "--near", "Oven,Mixer=1", "--near", "Mixer,Rack=1", "--near", "Rack,Oven=1"
    done = cli("run", "--flow", "flows.csv", "--topology", f"line:{locations}", *rules, status=2)
    assert "near Oven,Mixer=1, near Mixer,Rack=1, near Rack,Oven=1" in done.err
