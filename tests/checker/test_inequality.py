"""One node's bounds: they are those of the manual's formulas, and hold for any multipliers."""

import itertools

import numpy as np
import pytest
from certificates import plain_bounds, random_record, zero_record

from qap_mpi.checker.inequality import node_bounds
from qap_mpi.checker.problem import Problem
from qap_mpi.checker.records import Invalid, Multipliers


def random_problem(rng, m, largest=9):
    A, B, C = rng.integers(-largest, largest, (3, m, m)).astype(object)
    np.fill_diagonal(A, 0)
    np.fill_diagonal(B, 0)
    return Problem(A, B, C, int(rng.integers(-99, 99)), np.ones((m, m), bool))


def assert_is_as_in_plain_loops(problem, barred, record):
    bound, pairs = node_bounds(problem, barred, Multipliers(**record))
    assert type(bound) is int
    expected = plain_bounds(problem.flows, problem.distances, problem.linear, problem.constant, barred, record)
    assert (bound, pairs.tolist()) == expected


@pytest.mark.parametrize("bits", [1, 12, 13, 14, 15, 16, 26, 27, 31, 32, 52, 59, 62])
def test_numbers_of_every_size_give_the_bounds_of_plain_loops(bits):
    rng = np.random.default_rng(bits)
    for m in (1, 2, 4, 5):
        record = random_record(rng, m, 2**bits, far=2**62 if m == 5 else 2**40)
        assert_is_as_in_plain_loops(random_problem(rng, m), rng.random((m, m)) < 0.2, record)


@pytest.mark.parametrize("name", [*list(zero_record(1))[:3], "far", "data", *list(zero_record(1))[5:9], "prices"])
def test_one_huge_part_among_small_ones_does_not_overflow(name):
    rng = np.random.default_rng(1)
    for bits in (24, 30, 50, 56, 59, 61, 62, 63):
        record = random_record(rng, 4, far=10**6)
        problem = random_problem(rng, 4, 2 ** (bits // 2) if name == "data" else 9)
        if np.ndim(record.get(name)):
            record[name] = rng.choice([-(2**bits), 2**bits - 1], record[name].shape)
        elif name != "data":
            record[name] = 2**bits - 1
        assert_is_as_in_plain_loops(problem, rng.random((4, 4)) < 0.2, record)


@pytest.mark.parametrize("dtype", [np.int8, np.uint8, np.int32, np.int64, np.uint64])
def test_the_extremes_of_each_width_are_taken_as_they_are(dtype):
    rng = np.random.default_rng(2)
    record = random_record(rng, 4, far=2**62)
    extremes = np.array([np.iinfo(dtype).min, np.iinfo(dtype).max], dtype)
    for name in ("functions", "factors", "pair_multipliers", "location_multipliers", "prices"):
        record[name] = rng.choice(extremes, record[name].shape)
    record["cut_multipliers"] = np.full(6, extremes[1])
    record["cuts"] = record["cuts"].astype(dtype)
    assert_is_as_in_plain_loops(random_problem(rng, 4), np.zeros((4, 4), bool), record)


@pytest.mark.parametrize("seed", range(4))
def test_no_layout_costs_less_than_the_bound_of_a_pair_that_it_uses(seed):
    rng = np.random.default_rng(seed)
    reached = 0
    for _ in range(60):
        m = int(rng.integers(2, 6))
        problem = random_problem(rng, m, largest=2)
        barred = rng.random((m, m)) < rng.choice([0, 0.3])
        bound, pairs = node_bounds(problem, barred, Multipliers(**random_record(rng, m, largest=1)))
        assert (pairs >= bound).all()
        for layout in itertools.permutations(range(m)):
            used = (range(m), layout)
            if not barred[used].any():
                travel = (problem.flows * problem.distances[np.ix_(layout, layout)]).sum()
                cost = problem.constant + problem.linear[used].sum() + travel
                assert cost >= pairs[used].max()
                reached += cost == pairs[used].max()
    assert reached > 10


def test_a_square_proves_what_the_minima_cannot():
    # Half of the facilities stand on each side, and two cost 2 on one side and -2 on two: the square of a sum, less 4.
    side = np.array([1, 1, -1, -1])
    off_diagonal = 1 - np.eye(4, dtype=int)
    matrices = (off_diagonal, np.outer(side, side) * off_diagonal, 0 * off_diagonal)
    problem = Problem(*(matrix.astype(object) for matrix in matrices), 0, np.ones((4, 4), bool))
    square = zero_record(4, functions=side[:, None], factors=np.ones((1, 4, 1), int))
    assert node_bounds(problem, ~problem.allowed, Multipliers(**zero_record(4)))[0] == -12
    assert node_bounds(problem, ~problem.allowed, Multipliers(**square))[0] == -4 == problem.least_cost()


def test_a_cut_proves_what_the_minima_cannot():
    # Of three facilities, two stand on the same side.
    side = np.array([1, 1, -1])
    flows = np.triu(np.ones((3, 3), int), 1)
    matrices = (flows, np.outer(side, side) - np.eye(3, dtype=int), 0 * flows)
    problem = Problem(*(matrix.astype(object) for matrix in matrices), 0, np.ones((3, 3), bool))
    cut = zero_record(3, regions=side[None], cuts=np.array([[0, 0, 1, 2, 0]]), cut_multipliers=np.array([1]))
    assert node_bounds(problem, ~problem.allowed, Multipliers(**zero_record(3)))[0] == -3
    assert node_bounds(problem, ~problem.allowed, Multipliers(**cut))[0] == -1 == problem.least_cost()


def test_huge_factors_in_a_large_node_are_refused_and_not_worked_on_for_hours():
    rng = np.random.default_rng(3)
    record = zero_record(40, functions=np.full((40, 20), 2**40), factors=np.full((800, 40, 20), 2**40))
    with pytest.raises(Invalid, match="too large"):
        node_bounds(random_problem(rng, 40), np.zeros((40, 40), bool), Multipliers(**record))
