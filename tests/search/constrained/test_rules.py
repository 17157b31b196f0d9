"""Layouts under rules, against enumeration."""

from itertools import product

import numpy as np
import pytest
import scipy.sparse
from enumeration import proven

from qap_mpi import InputError, Instance, solve
from qap_mpi.labelled import generators
from qap_mpi.search.exact.form import Form
from qap_mpi.search.plan import make_plan
from qap_mpi.search.settings import make_settings


def drawn(seed):
    """Five facilities under a random mix of rules; the arguments of `solve`; and the cost of each allowed layout."""
    rng, m = np.random.default_rng(seed), 5
    capacity = rng.permutation([2, 0, 1, 2, 3][: rng.integers(4, 6)]) if rng.random() < 0.4 else np.ones(6, int)
    n, sign, scale = len(capacity), rng.choice([1, 1, -1]), rng.choice([1, 0.37])
    A, B = rng.integers(9, size=(m, m)) * (rng.random((m, m)) < 0.6) * scale, rng.integers(20, size=(n, n))
    C = rng.integers(-20, 20, (m, n)) if rng.random() < 0.5 else np.zeros((m, n), int)
    is_forbidden = rng.random((m, n)) < rng.choice([0, 0.15, 0.5])
    start, fixed = rng.permutation(np.repeat(np.arange(n), capacity))[:m], {}
    if rng.random() < 0.4:
        fixed = {int(rng.integers(m)): int(rng.choice(np.flatnonzero(capacity)))}
    move_cost = rng.integers(30, size=m) * rng.choice([1, 0.5]) if rng.random() < 0.5 else None
    most = int(rng.integers(5)) if rng.random() < 0.5 else None
    layouts = np.array(list(product(range(n), repeat=m)))
    is_kept = ((layouts[..., None] == np.arange(n)).sum(axis=1) <= capacity).all(axis=1)
    is_kept &= ~is_forbidden[np.arange(m), layouts].any(axis=1) & (
        (layouts != start).sum(axis=1) <= (m if most is None else most)
    )
    for facility, location in fixed.items():
        is_kept &= layouts[:, facility] == location
    layouts = layouts[is_kept]
    costs = (A * B[layouts[:, :, None], layouts[:, None]]).sum(axis=(1, 2)) + C[np.arange(m), layouts].sum(axis=1)
    costs = costs + (0 if move_cost is None else sign * (layouts != start) @ move_cost)
    rules = {"fixed": fixed, "forbidden": np.argwhere(is_forbidden), "capacity": capacity, "maximize": sign < 0}
    moving = {"start": start, "move_cost": move_cost, "max_moves": most}
    return Instance(A, B, C if C.any() else None, **rules), moving, dict(zip(map(tuple, layouts), costs, strict=True))


@pytest.mark.parametrize("seed", range(120))
def test_search_and_proof_agree_with_enumeration(seed):
    instance, moving, allowed = drawn(seed)
    if not allowed:
        with pytest.raises(InputError, match=r"no layout keeps|but at most|is fixed at"):
            solve(instance, iterations=1, **moving)
        return
    best = (max if instance.maximize else min)(allowed.values())
    result = solve(instance, iterations=100, alternatives=3, seed=seed, **moving)
    assert result.cost == pytest.approx(best) and result.alternatives[0].cost == result.cost
    assert [each.cost for each in result.alternatives] == pytest.approx(
        [allowed[tuple(each.permutation)] for each in result.alternatives]
    )
    values = sorted({round(cost, 6) for cost in allowed.values()}, reverse=instance.maximize)[:3]
    found = list(dict.fromkeys(round(each.cost, 6) for each in result.alternatives))
    assert found == pytest.approx(values[: len(found)]) and len(result.alternatives) >= len(values)
    if moving["max_moves"] is None:
        searched = make_plan(result.instance, make_settings({}), moving["start"]).searched
        found = proven(Form(searched.with_bars()), searched.starts[-1])
        assert allowed[tuple(searched.lift(found))] == pytest.approx(best)
        for method in ("grasp", "grasp-pr", "fant"):
            published = solve(instance, method=method, iterations=3, **moving)
            assert {
                tuple(p) for p in (published.permutation, *published.trials[0].elite["permutation"])
            } <= allowed.keys()
    else:
        with pytest.raises(InputError, match="can keep a limit"):
            solve(instance, method="grasp", iterations=1, **moving)


def test_the_facilities_that_compete_are_named():
    names = {"facilities": list("abcd"), "locations": list("WXYZ")}
    forbidden = {"a": ["W", "X"], "b": ["W", "X"], "d": ["W", "X"]}
    with pytest.raises(InputError, match="a, b, d compete for 2 places, at Y, Z"):
        solve(Instance(np.ones((4, 4)), "line:4", **names, forbidden=forbidden))


def test_mirror_images_and_twins_are_one_alternative():
    star = np.zeros((4, 4))
    star[0, 1:] = 1, 1, 5
    result = solve((star, "line:4"), alternatives=20)
    # The hub is at an end or inside, and its heavy partner at one of three places; the two light ones are alike.
    assert [each.cost for each in result.alternatives] == [8, 8, 10, 12, 14, 18]
    assert result.notes == ["only 6 of the 20 alternatives were found"]


def test_labels_in_python():
    names = {"facilities": ["Lab", "Office"], "locations": ["7", "8", "9"]}
    instance = Instance([[0, 5], [1, 0]], "line:3", [[0, np.inf, 0], [0, 0, 0]], **names, fixed={"office": 9})
    assert instance.cost({"Office": "9", "Lab": 7}) == 12
    result = solve(instance, start={"Lab": "9", "Office": "8"})
    assert result.assignment == {"Lab": "7", "Office": "9"} and "where it is fixed" in result.notes[0]
    for layout, message in (({"Lab": 7}, "leaves out the facility Office"), ({"Lab": 7, "Ofice": 8}, "mean Office")):
        with pytest.raises(InputError, match=message):
            instance.cost(layout)


def test_a_limit_on_moves_finds_the_few_that_are_wrong():
    instance, optimum = generators.planted(80)
    start = optimum.copy()
    start[[3, 40, 17, 66, 5]] = optimum[[40, 3, 66, 5, 17]]
    assert solve(instance, start=start, max_moves=5, iterations=30).cost == instance.cost(optimum)
    fewer = solve(instance, start=start, max_moves=3, iterations=30, target="none")
    assert (fewer.permutation != start).sum() <= 3 and instance.cost(optimum) < fewer.cost < instance.cost(start)


@pytest.mark.parametrize("topology", ["tree:8x8=1,10", "torus:8x8", "grid:8x8"])
def test_capacities_on_a_large_sparse_problem(topology):
    capacity = np.resize([90, 110], 64)
    result = solve(Instance(scipy.sparse.eye(6400, k=1), topology, capacity=capacity), iterations=3)
    assert (np.bincount(result.permutation) == capacity).all() and result.environment["width"] == "sparse"
    assert result.cost < 500  # a chain, which a random placement would cut nearly everywhere
