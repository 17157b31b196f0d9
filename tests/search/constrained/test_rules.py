"""Layouts under capacities, fixed and forbidden pairs, and the costs and limits of moving, against enumeration."""

from itertools import product

import numpy as np
import pytest
import scipy.sparse
from enumeration import proven

from qap_mpi import InputError, Instance, solve
from qap_mpi.model.labelled import generators
from qap_mpi.search.exact.form import Form
from qap_mpi.search.plan import make_plan
from qap_mpi.search.settings import make_settings

FACILITIES = 5


def draw_problem(seed):
    """Return an instance under random rules, the options of `solve` on moving, and the cost of each allowed layout."""
    rng = np.random.default_rng(seed)
    m = FACILITIES
    capacity = np.ones(6, int)
    if rng.random() < 0.4:
        capacity = rng.permutation([2, 0, 1, 2, 3][: rng.integers(4, 6)])
    n = len(capacity)
    sign = rng.choice([1, 1, -1])
    scale = rng.choice([1, 0.37])
    flows = rng.integers(9, size=(m, m)) * (rng.random((m, m)) < 0.6) * scale
    distances = rng.integers(20, size=(n, n))
    linear = None
    if rng.random() < 0.5:
        linear = rng.integers(-20, 20, (m, n))
    is_forbidden = rng.random((m, n)) < rng.choice([0, 0.15, 0.5])
    start = rng.permutation(np.repeat(np.arange(n), capacity))[:m]
    fixed = {}
    if rng.random() < 0.4:
        fixed = {int(rng.integers(m)): int(rng.choice(np.flatnonzero(capacity)))}
    move_cost = None
    if rng.random() < 0.5:
        move_cost = rng.integers(30, size=m) * rng.choice([1, 0.5])
    max_moves = None
    if rng.random() < 0.5:
        max_moves = int(rng.integers(5))

    layouts = np.array(list(product(range(n), repeat=m)))
    loads = (layouts[..., None] == np.arange(n)).sum(axis=1)
    is_allowed = (loads <= capacity).all(axis=1)
    is_allowed &= ~is_forbidden[np.arange(m), layouts].any(axis=1)
    if max_moves is not None:
        is_allowed &= (layouts != start).sum(axis=1) <= max_moves
    for facility, location in fixed.items():
        is_allowed &= layouts[:, facility] == location
    layouts = layouts[is_allowed]

    costs = (flows * distances[layouts[:, :, None], layouts[:, None]]).sum(axis=(1, 2))
    if linear is not None:
        costs = costs + linear[np.arange(m), layouts].sum(axis=1)
    if move_cost is not None:
        costs = costs + sign * (layouts != start) @ move_cost

    forbidden = np.argwhere(is_forbidden)
    instance = Instance(
        flows, distances, linear, fixed=fixed, forbidden=forbidden, capacity=capacity, maximize=sign < 0
    )
    moving = {"start": start, "move_cost": move_cost, "max_moves": max_moves}
    return instance, moving, dict(zip(map(tuple, layouts), costs, strict=True))


def check_alternatives(result, allowed):
    """Check that the alternatives are allowed layouts with their true costs, and that those are the best three."""
    costs = [alternative.cost for alternative in result.alternatives]
    assert costs[0] == result.cost
    assert costs == pytest.approx([allowed[tuple(alternative.permutation)] for alternative in result.alternatives])

    best_values = sorted({round(cost, 6) for cost in allowed.values()}, reverse=result.instance.maximize)[:3]
    found_values = list(dict.fromkeys(round(cost, 6) for cost in costs))
    assert found_values == pytest.approx(best_values[: len(found_values)])
    assert len(costs) >= len(best_values)


@pytest.mark.parametrize("seed", range(120))
def test_search_and_proof_agree_with_enumeration(seed):
    instance, moving, allowed = draw_problem(seed)
    if not allowed:
        with pytest.raises(InputError, match=r"no layout keeps|but at most|is fixed at"):
            solve(instance, iterations=1, **moving)
        return

    optimum = sorted(allowed.values(), reverse=instance.maximize)[0]
    result = solve(instance, iterations=100, alternatives=3, seed=seed, **moving)
    assert result.cost == pytest.approx(optimum)
    check_alternatives(result, allowed)

    if moving["max_moves"] is not None:
        with pytest.raises(InputError, match="can keep a limit"):
            solve(instance, method="grasp", iterations=1, **moving)
        return

    searched = make_plan(result.instance, make_settings({}), moving["start"]).searched
    proven_layout = searched.lift(proven(Form(searched.with_forbidden_pairs()), searched.starts[-1]))
    assert allowed[tuple(proven_layout)] == pytest.approx(optimum)

    for method in ("grasp", "grasp-pr", "fant"):
        published = solve(instance, method=method, iterations=3, **moving)
        for layout in (published.permutation, *published.trials[0].elite["permutation"]):
            assert tuple(layout) in allowed


def test_the_facilities_that_compete_are_named():
    names = {"facilities": list("abcd"), "locations": list("WXYZ")}
    forbidden = {"a": ["W", "X"], "b": ["W", "X"], "d": ["W", "X"]}
    with pytest.raises(InputError, match="a, b, d compete for 2 places, at Y, Z"):
        solve(Instance(np.ones((4, 4)), "line:4", **names, forbidden=forbidden))


def test_mirror_images_and_twins_are_one_alternative():
    star = np.zeros((4, 4))
    star[0, 1:] = [1, 1, 5]
    result = solve((star, "line:4"), alternatives=20)
    # The hub is at an end or inside, and its heavy partner at one of three places; the two light ones are alike.
    assert [alternative.cost for alternative in result.alternatives] == [8, 8, 10, 12, 14, 18]
    assert result.notes == ["only 6 of the 20 alternatives were found"]


def test_labels_in_python():
    names = {"facilities": ["Lab", "Office"], "locations": ["7", "8", "9"]}
    instance = Instance([[0, 5], [1, 0]], "line:3", [[0, np.inf, 0], [0, 0, 0]], **names, fixed={"office": 9})
    assert instance.cost({"Office": "9", "Lab": 7}) == 12

    result = solve(instance, start={"Lab": "9", "Office": "8"})
    assert result.assignment == {"Lab": "7", "Office": "9"}
    assert "where it is fixed" in result.notes[0]

    with pytest.raises(InputError, match="leaves out the facility Office"):
        instance.cost({"Lab": 7})
    with pytest.raises(InputError, match="mean Office"):
        instance.cost({"Lab": 7, "Ofice": 8})


def test_a_limit_on_moves_finds_the_few_that_are_wrong():
    instance, optimum = generators.planted(80)
    start = optimum.copy()
    start[[3, 40, 17, 66, 5]] = optimum[[40, 3, 66, 5, 17]]
    assert solve(instance, start=start, max_moves=5, iterations=30).cost == instance.cost(optimum)

    fewer = solve(instance, start=start, max_moves=3, iterations=30, target="none")
    assert (fewer.permutation != start).sum() <= 3
    assert instance.cost(optimum) < fewer.cost < instance.cost(start)


@pytest.mark.parametrize("topology", ["tree:8x8=1,10", "torus:8x8", "grid:8x8"])
def test_capacities_on_a_large_sparse_problem(topology):
    chain = scipy.sparse.eye(6400, k=1)
    capacity = np.resize([90, 110], 64)
    result = solve(Instance(chain, topology, capacity=capacity), iterations=3)
    assert result.environment["width"] == "sparse"
    assert (np.bincount(result.permutation) == capacity).all()
    assert result.cost < 500  # a random placement would cut the chain nearly everywhere
