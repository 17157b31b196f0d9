"""GRASP, GRASP with path relinking and FANT, against the papers and against brute force."""

import numpy as np
import pytest
import reference
from reference import new_walk, random_instance

import qap_mpi
from qap_mpi import InputError, _kernel
from qap_mpi.model.labelled import generators
from qap_mpi.search.dense.openings import openings
from qap_mpi.search.dense.problem import DenseProblem
from qap_mpi.search.registry import LOCAL_SEARCHES
from qap_mpi.search.settings import METHODS, count_for


@pytest.mark.parametrize(
    ("name", "published"),
    [("nug12", 181), ("nug15", 65), ("nug20", 480), ("rou15", 515), ("scr15", 73), ("chr12a", 210)],
)
def test_mean_iterations_to_the_optimum_are_those_of_algorithm_754(qaplib, name, published):
    result = qap_mpi.solve(name, method="grasp", iterations=10**6, trials=200)
    assert all(trial.cost == result.instance.best_known for trial in result.trials)
    assert published / 1.5 < result.iterations / 200 < published * 1.5


@pytest.mark.parametrize("n", [1, 2, 3, 6])
@pytest.mark.parametrize("method", METHODS)
def test_every_method_solves_every_kind_of_problem(method, n):
    options = {"iterations": 1500}
    if method == "auto":
        options = {"iterations": 40}
    elif method.startswith("grasp"):
        # With shorter candidate lists, some solutions could never be constructed.
        options |= {"alpha": 1, "beta": 1}

    for instance in reference.variants(np.random.default_rng(n), n):
        result = qap_mpi.solve(instance, method=method, **options)
        best = reference.brute_force(instance)
        assert result.cost == pytest.approx(best, rel=1e-12, abs=0)
        assert result.cost == pytest.approx(reference.cost(instance, result.permutation), rel=1e-12, abs=0)
        assert all(result.permutation[facility] == location for facility, location in instance.fixed)
        if instance.maximize:
            assert result.gilmore_lawler >= best - 1e-12 * abs(best)
        else:
            assert result.gilmore_lawler <= best + 1e-12 * abs(best)


@pytest.mark.parametrize("method", ["auto", "grasp", "grasp-pr"])
@pytest.mark.parametrize("search", LOCAL_SEARCHES)
def test_every_search_runs_in_every_method(method, search):
    instance = random_instance(np.random.default_rng(0), 6)
    result = qap_mpi.solve(instance, method=method, local_search=search, alpha="reactive", beta=1, iterations=300)
    assert result.cost == reference.brute_force(instance)


def test_stall_and_iteration_budgets_in_terms_of_n():
    assert [count_for(text, 10) for text in ("4n", "n^2", "0.5n^3", "n")] == [40, 100, 500, 10]
    assert qap_mpi.solve("uniform20", method="grasp", iterations="4n").iterations == 80

    (trial,) = qap_mpi.solve("uniform20", method="grasp", stall="n^2").trials
    assert trial.stop_reason == "stall"
    assert trial.iterations == trial.iterations_to_best + 400
    assert trial.ranks["construction_seconds"] > 0
    assert trial.ranks["local_search_seconds"] > 0


def non_exhaustive_round(instance, p):
    """Return the result of the 2004 paper's local search, in which each facility in turn makes its best swap."""
    for r in range(len(p)):
        neighbours = [reference.rotated(p, (r, s)) for s in range(len(p)) if s != r]
        p = min([p, *neighbours], key=instance.cost)
    return p


def relinking_by_the_paper(instance, p, q):
    """Return the result of the 2004 paper's Algorithm 3, run in both directions."""
    candidates = [p]
    for current, guide in ((p, q), (q, p)):
        for i in range(len(p)):
            if current[i] == guide[i]:
                continue
            cost_before = instance.cost(current)
            current = reference.rotated(current, (i, current.index(guide[i])))
            if instance.cost(current) < cost_before:
                candidates.append(non_exhaustive_round(instance, current))
        candidates.append(guide)
    return min(candidates, key=instance.cost)


def test_non_exhaustive_search_and_shake():
    rng = np.random.default_rng(1)
    instance = random_instance(rng, 10, "asymmetric", "int64")
    start = rng.permutation(10).tolist()
    walk = new_walk(DenseProblem(instance))
    walk.place(start)

    _kernel.NonExhaustive(walk, shake=False).run()
    assert walk.permutation.tolist() == non_exhaustive_round(instance, start)
    _kernel.NonExhaustive(walk, shake=True).run()
    assert reference.is_local_optimum(instance, walk.permutation, "2-exchange")


@pytest.mark.parametrize("seed", range(8))
def test_relinking_takes_the_papers_steps(seed):
    """An iteration is one relinking, given one elite solution and a start that no search changes."""
    rng = np.random.default_rng(seed)
    instance = random_instance(rng, 11, "asymmetric", "int64")
    p = rng.permutation(11).tolist()
    q = rng.permutation(11).tolist()
    problem = DenseProblem(instance)
    walk = new_walk(problem)
    construction = _kernel.Greedy(walk, openings(problem, 0.1), [0.5])
    no_search = _kernel.LocalSearch(walk)
    method = _kernel.GraspWithRelinking(walk, construction, no_search, elite_size=1)

    for iteration, solution in enumerate((q, p), start=1):
        walk.place(solution)
        method.starts_in_place = True
        walk.monitor.iteration_limit = iteration
        method.run()
    assert method.elite()[0].tolist() == relinking_by_the_paper(instance, p, q)


def test_elite_set_is_full_distinct_and_holds_the_best():
    result = qap_mpi.solve("uniform20", method="grasp-pr", elite_size=7, iterations=60)
    elite = result.trials[0].elite
    assert len({tuple(p) for p in elite["permutation"]}) == 7
    assert [reference.cost(result.instance, p) for p in elite["permutation"]] == elite["cost"].tolist()
    assert elite["cost"].min() == result.cost


def test_post_optimisation_improves_an_elite_set_that_was_only_filled():
    result = qap_mpi.solve(generators.grid(40), method="grasp-pr", elite_size=10, iterations=10, trials=10)
    best_at_the_end = [trial for trial in result.trials if trial.iterations_to_best == 10]
    assert len(best_at_the_end) >= 7


def test_reactive_alpha_follows_the_published_weights():
    problem = DenseProblem(generators.grid(20))
    walk = new_walk(problem)
    construction = _kernel.Greedy(walk, openings(problem, 0.1), [0.1, 0.5, 1.0])
    walk.monitor.iteration_limit = 1000
    _kernel.Grasp(walk, construction, _kernel.LocalSearch(walk)).run()

    state = construction.state()
    mean_costs = state["alpha_cost_sums"] / state["alpha_uses"]
    assert state["alpha_weights"] == pytest.approx((walk.monitor.best_cost / mean_costs) ** 10)
    assert state["alpha_uses"].argmin() == mean_costs.argmax()


def test_fant_lays_trails_by_the_published_rules():
    walk = new_walk(DenseProblem(generators.uniform(7)))
    ants = _kernel.Fant(walk, reinforcement=6)
    facilities = np.arange(7)
    trails = np.ones((7, 7))
    increment = 1
    rules_met = set()

    for iteration in range(1, 200):
        best_before = walk.monitor.best_cost
        walk.monitor.iteration_limit = iteration
        ants.run()
        if not np.array_equal(walk.permutation, walk.monitor.best_permutation):
            rules_met.add("another solution")
            trails[facilities, walk.permutation] += increment
            trails[facilities, walk.monitor.best_permutation] += 6
        elif walk.cost < best_before:
            rules_met.add("a new best")
            increment = 1
            trails[:] = increment
        else:
            rules_met.add("the best again")
            increment += 1
            trails[:] = increment
        assert np.array_equal(ants.state()["trails"], trails)
    assert len(rules_met) == 3


@pytest.mark.parametrize(
    ("choices", "option", "value"),
    [
        ({"method": "fant"}, "alpha", 0.3),
        ({"method": "fant"}, "local_search", "tabu"),
        ({"method": "grasp"}, "elite_size", 5),
        ({"method": "grasp"}, "reinforcement", 5),
        ({"method": "grasp", "local_search": "tabu"}, "improvement", "best"),
        ({"method": "grasp", "local_search": "lambda"}, "improvement", "first"),
        ({"method": "grasp"}, "neighbourhoods", "lambda"),
        ({}, "improvement", "best"),
    ],
)
def test_an_option_that_does_not_apply_is_an_error(choices, option, value):
    with pytest.raises(InputError, match=f"{option} does not apply"):
        qap_mpi.solve("uniform20", iterations=1, **choices, **{option: value})
