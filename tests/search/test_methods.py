"""The methods against the papers' values and against brute force."""

from itertools import combinations

import numpy as np
import pytest
import reference
from reference import new_walk, random_instance

import qap_mpi
from qap_mpi import InputError, Instance, _kernel
from qap_mpi.labelled import catalogue, generators
from qap_mpi.model.bounds import gilmore_lawler
from qap_mpi.search.dense.openings import openings
from qap_mpi.search.dense.problem import DenseProblem
from qap_mpi.search.registry import LOCAL_SEARCHES
from qap_mpi.search.settings import METHODS, count_for, make_settings


@pytest.mark.parametrize(
    ("name", "published"),
    {"nug12": 181, "nug15": 65, "nug20": 480, "rou15": 515, "scr15": 73, "chr12a": 210}.items(),
)
def test_mean_iterations_to_the_optimum_are_those_of_algorithm_754(qaplib, name, published):
    result = qap_mpi.solve(name, method="grasp", iterations=10**6, trials=200)
    assert all(trial.cost == result.instance.best_known for trial in result.trials)
    assert published / 1.5 < result.iterations / 200 < published * 1.5


def test_gilmore_lawler_values(qaplib):
    published = {"nug12": 493, "nug20": 2057, "nug30": 4539, "had12": 1536, "rou20": 599948, "tai20a": 580674}
    for name, bound in (published | {"sko100a": 98953}).items():
        assert gilmore_lawler(qap_mpi.load(name)) == bound


@pytest.mark.parametrize(
    "name", ["nug20", "tai20b", "bur26a", "chr20a", "esc32a", "els19", "lipa30a", "tai64c", "esc16f"]
)
def test_auto_finds_optima(qaplib, name):
    assert qap_mpi.solve(name, iterations=50_000).cost == catalogue.entries()[name].best_known


@pytest.mark.parametrize("n", [50, 100])
def test_uniform_generator_gives_taillards_instances(n):
    assert generators.uniform(n).digest == catalogue.entries()[f"tai{n}a"].digest


def test_the_papers_tables_for_compact_nug5(tmp_path):
    (tmp_path / "nug5.dat").write_text("5\n0 1 1 2 3\n5 0 2 1 2\n2 3 0 1 2\n4 0 0 0 1\n1 2 0 5 0\n")
    instance = qap_mpi.load("nug5.dat", format="compact")

    def around(p):
        return [instance.cost(q) for q in [p, *(reference.rotated(p, pair) for pair in combinations(range(5), 2))]]

    assert around([1, 2, 4, 0, 3]) == [74, 74, 90, 60, 62, 74, 72, 50, 62, 80, 74]
    assert around([4, 0, 3, 1, 2]) == [2 * half for half in (45, 41, 38, 35, 39, 39, 38, 33, 35, 40, 45)]


@pytest.mark.parametrize("n", range(1, 8))
def test_planted_optimum_by_brute_force(n):
    for seed in (1, 2, 12345):
        instance, optimum = generators.planted(n, seed)
        assert instance.cost(optimum) == reference.brute_force(instance) == gilmore_lawler(instance)


@pytest.mark.parametrize("n", [1, 2, 3, 6])
@pytest.mark.parametrize("method", METHODS)
def test_every_method_solves_every_kind_of_problem(method, n):
    options = {"iterations": 40} if method == "auto" else {"iterations": 1500}
    if method.startswith("grasp"):
        options |= {"alpha": 1, "beta": 1}
    for instance in reference.variants(np.random.default_rng(n), n):
        result, best = qap_mpi.solve(instance, method=method, **options), reference.brute_force(instance)
        assert result.cost == pytest.approx(best, rel=1e-12, abs=0)
        assert result.cost == pytest.approx(reference.cost(instance, result.permutation), rel=1e-12, abs=0)
        assert all(result.permutation[i] == k for i, k in instance.fixed)
        assert (best - result.gilmore_lawler) * (-1 if instance.maximize else 1) >= -1e-12 * abs(best)


@pytest.mark.parametrize("method", ["auto", "grasp", "grasp-pr"])
@pytest.mark.parametrize("search", LOCAL_SEARCHES)
def test_every_search_runs_in_every_method(method, search):
    instance = random_instance(np.random.default_rng(0), 6)
    result = qap_mpi.solve(instance, method=method, local_search=search, alpha="reactive", beta=1, iterations=300)
    assert result.cost == reference.brute_force(instance)


def test_the_assignment_solver_agrees_with_scipy():
    from scipy.optimize import linear_sum_assignment

    rng = np.random.default_rng(0)
    for costs in (rng.integers(-5, 5, (40, 40)), rng.normal(size=(25, 25))):
        rows, columns = linear_sum_assignment(costs)
        assert costs[rows, _kernel.cheapest_assignment(costs)].sum() == pytest.approx(costs[rows, columns].sum())


def test_meeting_the_lower_bound_stops_the_run():
    instance, optimum = generators.planted(12)
    result = qap_mpi.solve(Instance(instance.A, instance.B), iterations=10**9, target="none")
    assert (result.stop_reason, result.optimal, result.cost) == ("optimal", True, instance.cost(optimum))


def test_stall_and_iteration_budgets_in_terms_of_n():
    assert [count_for(text, 10) for text in ("4n", "n^2", "0.5n^3", "n")] == [40, 100, 500, 10]
    assert qap_mpi.solve("uniform20", method="grasp", iterations="4n").iterations == 80
    (trial,) = qap_mpi.solve("uniform20", method="grasp", stall="n^2").trials
    assert (trial.stop_reason, trial.iterations) == ("stall", trial.iterations_to_best + 400)
    assert min(trial.ranks["construction_seconds"], trial.ranks["local_search_seconds"]) > 0


def relinking_by_the_paper(instance, p, q):
    """Algorithm 3 in both directions, with one round of the non-exhaustive search."""
    candidates = [p]
    for current, goal in ((p, q), (q, p)):
        for i in range(len(p)):
            if current[i] != goal[i]:
                before, current = current, reference.rotated(current, (i, current.index(goal[i])))
                if instance.cost(current) < instance.cost(before):
                    candidates.append(one_round(instance, current))
        candidates.append(goal)
    return min(candidates, key=instance.cost)


def one_round(instance, p):
    for r in range(len(p)):
        p = min([p, *(reference.rotated(p, (r, s)) for s in range(len(p)) if s != r)], key=instance.cost)
    return p


def test_non_exhaustive_search_and_shake():
    rng = np.random.default_rng(1)
    instance, start = random_instance(rng, 10, "asymmetric", "int64"), rng.permutation(10).tolist()
    walk = new_walk(DenseProblem(instance))
    walk.place(start)
    _kernel.NonExhaustive(walk, shake=False).run()
    assert walk.permutation.tolist() == one_round(instance, start)
    _kernel.NonExhaustive(walk, shake=True).run()
    assert reference.is_local_optimum(instance, walk.permutation, "2-exchange")


@pytest.mark.parametrize("seed", range(8))
def test_relinking_takes_the_papers_steps(seed):
    """With one elite solution, and a start that no search changes, an iteration is one relinking."""
    rng = np.random.default_rng(seed)
    instance = random_instance(rng, 11, "asymmetric", "int64")
    problem, (p, q) = DenseProblem(instance), (rng.permutation(11).tolist() for _ in range(2))
    walk = new_walk(problem)
    construction = _kernel.Greedy(walk, openings(problem, 0.1), [0.5])
    method = _kernel.GraspWithRelinking(walk, construction, _kernel.LocalSearch(walk), 1)
    for iteration, solution in enumerate((q, p), 1):
        walk.place(solution)
        method.starts_in_place, walk.monitor.iteration_limit = True, iteration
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
    assert sum(trial.iterations_to_best == 10 for trial in result.trials) >= 7


def test_reactive_alpha_follows_the_published_weights():
    problem = DenseProblem(generators.grid(20))
    walk = new_walk(problem)
    construction = _kernel.Greedy(walk, openings(problem, 0.1), [0.1, 0.5, 1.0])
    walk.monitor.iteration_limit = 1000
    _kernel.Grasp(walk, construction, _kernel.LocalSearch(walk)).run()
    state = construction.state()
    means = state["alpha_cost_sums"] / state["alpha_uses"]
    assert state["alpha_weights"] == pytest.approx((walk.monitor.best_cost / means) ** 10)
    assert state["alpha_uses"].argmin() == means.argmax()


def test_fant_lays_trails_by_the_published_rules():
    walk = new_walk(DenseProblem(generators.uniform(7)))
    ants, rows = _kernel.Fant(walk, 6), np.arange(7)
    trails, increment, rules = np.ones((7, 7)), 1, set()
    for iteration in range(1, 200):
        before, walk.monitor.iteration_limit = walk.monitor.best_cost, iteration
        ants.run()
        if np.array_equal(walk.permutation, walk.monitor.best_permutation):
            increment = 1 if walk.cost < before else increment + 1
            trails[:] = increment
            rules.add(walk.cost < before)
        else:
            trails[rows, walk.permutation] += increment
            trails[rows, walk.monitor.best_permutation] += 6
            rules.add("reinforce")
        assert np.array_equal(ants.state()["trails"], trails)
    assert len(rules) == 3


@pytest.mark.parametrize(
    "options",
    [
        {"method": "fant", "alpha": 0.3},
        {"method": "fant", "local_search": "tabu"},
        {"method": "grasp", "elite_size": 5},
        {"method": "grasp", "reinforcement": 5},
        {"method": "grasp", "local_search": "tabu", "improvement": "best"},
        {"method": "grasp", "local_search": "lambda", "improvement": "first"},
        {"method": "grasp", "neighbourhoods": "lambda"},
        {"improvement": "best"},
    ],
)
def test_an_option_that_does_not_apply_is_an_error(options):
    with pytest.raises(InputError, match=f"{list(options)[-1]} does not apply"):
        make_settings(options)
