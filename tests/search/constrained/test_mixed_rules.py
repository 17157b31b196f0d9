"""Sizes, rules between facilities and further terms in every mix, against enumeration."""

from itertools import product

import numpy as np
import pytest
import scipy.sparse
from enumeration import EFFORT

from qap_mpi import InputError, Instance, _kernel, solve
from qap_mpi.errors import RunError
from qap_mpi.labelled import generators
from qap_mpi.labelled.layouts import broken_rules
from qap_mpi.model.problem import Problem
from qap_mpi.search.constrained import enumeration
from qap_mpi.search.constrained.problem import ShiftProblem
from qap_mpi.search.reductions import general_form


def drawn(seed):
    """An instance, the arguments of `solve`, and the cost of each layout that keeps the rules."""
    rng, m = np.random.default_rng(seed), 5

    def chance(share=0.4):
        return rng.random() < share

    has_sizes, shares, unit = chance(), chance(0.7), rng.choice([1, 0.1])
    n = int(rng.integers(3, 5) if shares else rng.integers(5, 7))
    sizes = rng.integers(1, 7, m) if has_sizes else np.ones(m, int)
    capacity = rng.integers(4, 11, n) if has_sizes else rng.integers(2, 4, n) if shares else np.ones(n, int)
    terms = [[rng.integers(-1, 9, (m, m)) * (rng.random((m, m)) < 0.6), rng.integers(10, size=(n, n)), 1]]
    for _ in range(rng.integers(3) * chance()):
        a, b = rng.integers(5, size=(m, m)), rng.integers(6, size=(n, n))
        terms.append(
            [
                2 * terms[0][0] if chance(0.2) else a,
                terms[0][1] if chance(0.2) else b + b.T * chance(),
                rng.choice([1, -2, 0.3]),
            ]
        )
    linear, sign, b = rng.integers(-20, 20, (m, n)) * chance(), rng.choice([1, 1, -1]), terms[0][1]
    near, apart = (
        [(*rng.permutation(m)[:2].tolist(), int(rng.integers(*span))) for _ in range(rng.integers(3) * chance(0.6))]
        for span in ((3, 9), (1, 5))
    )
    apart += [tuple(rng.permutation(m)[:2].tolist())] * chance(0.3)
    is_forbidden, fixed = rng.random((m, n)) < 0.15 * chance(), {0: int(rng.integers(n))} if chance(0.2) else {}
    start = rng.permutation(np.repeat(np.arange(n), 2 if shares else 1))[:m]
    move_cost, most = rng.integers(9) if chance(0.2) else None, int(rng.integers(1, 5)) if chance(0.25) else None

    p = np.array(list(product(range(n), repeat=m)))
    at = p[..., None] == np.arange(n)
    is_kept = ((at * sizes[:, None]).sum(axis=1) <= capacity).all(axis=1) & (shares or at.sum(axis=1).max(axis=1) < 2)
    is_kept &= ~is_forbidden[np.arange(m), p].any(axis=1) & ((p != start).sum(axis=1) <= (most or m))
    is_kept &= p[:, 0] == fixed[0] if fixed else True
    for i, j, limit in near:
        is_kept &= np.maximum(b, b.T)[p[:, i], p[:, j]] <= limit
    for i, j, *limit in apart:
        is_kept &= np.minimum(b, b.T)[p[:, i], p[:, j]] >= limit[0] if limit else p[:, i] != p[:, j]
    p = p[is_kept]
    costs = sum(weight * (x * y[p[:, :, None], p[:, None]]).sum(axis=(1, 2)) for x, y, weight in terms)
    costs = costs + linear[np.arange(m), p].sum(axis=1) + sign * (move_cost or 0) * (p != start).sum(axis=1)

    room = (
        {"sizes": sizes * unit, "capacity": capacity * unit, "one_each": not shares}
        if has_sizes
        else {"capacity": capacity}
    )
    rules = {"near": near, "apart": apart, "fixed": fixed, "forbidden": np.argwhere(is_forbidden), "terms": terms[1:]}
    moving = {"start": start, "move_cost": move_cost, "max_moves": most} if move_cost or most or chance(0.2) else {}
    instance = Instance(*terms[0][:2], linear if linear.any() else None, maximize=sign < 0, **room, **rules)
    return instance, moving, dict(zip(map(tuple, p.tolist()), costs, strict=True))


@pytest.mark.parametrize("first", range(0, 2000 * EFFORT, 250))
def test_every_mix_ends_as_optimal_or_is_refused(first):
    for seed in range(first, first + 250):
        instance, moving, allowed = drawn(seed)
        if not allowed:
            with pytest.raises(InputError, match=r"no layout keeps|but at most|is fixed at"):
                solve(instance, **moving)
            continue
        result, best = solve(instance, **moving), (max if instance.maximize else min)(allowed.values())
        assert result.cost == pytest.approx(best) == allowed[tuple(result.permutation)], seed
        assert result.optimal_by == "proof" and (result.computed_bound - best) * (-1 if instance.maximize else 1) < 1e-9


def test_the_search_alone_finds_the_optimum_and_every_alternative_is_listed(monkeypatch):
    for seed in range(150):
        instance, moving, allowed = drawn(seed)
        if allowed:
            values = sorted({round(cost, 6) for cost in allowed.values()}, reverse=instance.maximize)[:4]
            options = [each.cost for each in solve(instance, alternatives=4, **moving).alternatives]
            found = list(dict.fromkeys(round(cost, 6) for cost in options))
            assert found == pytest.approx(values[: len(found)]) and len(options) >= len(values), seed
            with monkeypatch.context() as patch:
                patch.setattr(enumeration, "MOST_NODES", 0)
                assert solve(instance, iterations=200, **moving).cost == pytest.approx(values[0]), seed


def test_each_move_costs_what_the_kernel_says():
    for seed in range(150):
        instance, _, allowed = drawn(seed)
        searched = general_form(instance)
        shifter = _kernel.Shifter(problem := ShiftProblem(searched.problem), _kernel.Monitor(5), _kernel.Stream(1))
        for p in [np.array(p) for p in list(allowed)[:2]]:
            shifter.place(p)
            shifter.anneal(30, problem.typical_change, 1)
            assert shifter.cost == pytest.approx(searched.sign * Problem.cost(instance, shifter.permutation))
            shifter.place(p)
            for i, column in np.argwhere((changes := shifter.changes()) < np.inf):
                q, j = p.copy(), column - instance.n
                q[[i, j] if j >= 0 else i] = p[[j, i]] if j >= 0 else column
                assert not broken_rules(instance, q)
                assert changes[i, column] == pytest.approx(
                    searched.sign * (instance.cost(q) - instance.cost(p)), abs=1e-9
                )


def test_rules_at_odds_are_named_and_no_others():
    flows, names = np.ones((5, 5), int), list("abcde")
    near = [("a", "b", 1), ("d", "e", 3), ("b", "c", 1)]
    with pytest.raises(InputError, match=r"at odds: near a,b=1, near b,c=1, apart a,c=3$"):
        solve(Instance(flows, "line:6", facilities=names, near=near, apart=[("a", "c", 3)]))
    with pytest.raises(InputError, match="keep near a,b=1 and apart b,a=2"):
        solve(Instance(flows, "line:6", facilities=names, near=near, apart=[("b", "a", 2)]))
    with pytest.raises(InputError, match="a, b need room for 16, but there is 9 at 1"):
        solve(Instance(flows, "line:3", facilities=names, sizes=[8, 8, 1, 1, 1], capacity=[9, 7, 7]))


def test_a_search_that_finds_no_layout_names_what_the_nearest_breaks():
    chain = [(i, i + 1, 1) for i in range(40)]
    with pytest.raises(RunError, match=r"found no layout that keeps every rule. In the nearest, near \d+,\d+=1 is"):
        solve(Instance(generators.uniform(41).A, "grid:7x7", near=[*chain, (0, 40, 1)]), iterations=30)


def test_a_million_layouts_end_as_optimal():
    made = generators.uniform(10)
    result = solve(Instance(made.A, made.B[:4, :4], sizes=np.arange(1, 11), capacity=40), prove=True)
    assert result.optimal_by == "proof"


def test_large_capacities_need_no_slots():
    rng = np.random.default_rng(0)
    flows, bays = scipy.sparse.random(600, 600, 0.005, random_state=0) > 0, rng.integers(100, size=(400, 2))
    instance = Instance(flows, np.abs(bays[:, None] - bays).sum(axis=2), capacity=30, forbidden=[(0, 0), (5, 3)])
    start = np.arange(600) % 399 + 1
    free, limited = solve(instance, iterations=2), solve(instance, iterations=2, start=start, max_moves=9)
    assert free.environment["width"] == "shifts" and free.cost < 0.4 * instance.cost(start)
    assert limited.cost < instance.cost(start) and (limited.permutation != start).sum() <= 9


def test_tables_are_numbered_so_that_few_guests_move():
    friends, start = np.kron(np.eye(4, dtype=int), np.ones((4, 4), int)), np.repeat([2, 0, 3, 1], 4)
    start[[0, 15]] = start[[15, 0]]
    for seed in range(4):
        tables = Instance(friends, 1 - np.eye(4), capacity=4)
        result = solve(tables, start=start, alternatives=2, seed=seed, iterations=200)
        assert (result.permutation != start).sum() == 2
        assert (result.alternatives[1].permutation != start).sum() <= 4
