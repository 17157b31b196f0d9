"""Whole certificates, from the instance to the verdict of `verify`, against enumeration."""

import itertools
import json
from argparse import Namespace
from pathlib import Path

import numpy as np
import pytest
from certificates import full_tree, random_record, zero_record

from qap_mpi import Instance, solve
from qap_mpi.commands.verify_certificate import verify_certificate
from qap_mpi.model.labelled.layouts import broken_rules
from qap_mpi.results.certificates import write_certificate

# Each kind has six free places. With it comes the number of facilities and of locations.
KINDS = {
    "plain": (6, 6, {}),
    "symmetric": (6, 6, {}),
    "maximize": (6, 6, {"maximize": True}),
    "spare locations": (4, 6, {}),
    "forbidden": (6, 6, {"forbidden": [(0, 1), (0, 2), (3, 3), (5, 0), (4, 1)]}),
    "fixed": (7, 7, {"fixed": [(2, 5)]}),
    "capacity": (5, 3, {"capacity": [1, 3, 2], "forbidden": [(0, 1)]}),
    "ample capacity": (3, 2, {"capacity": [9, 3]}),
    "capacity and fixed": (6, 4, {"capacity": [1, 3, 2, 2], "fixed": [(4, 1), (0, 1)]}),
    "one each": (5, 6, {"sizes": [1, 2, 3, 3, 2], "capacity": [3, 1, 2, 3, 2, 4], "one_each": True}),
    "moves": (6, 6, {"present": [1, 0, 3, 2, 5, 4], "move_cost": [9, 20, 0, 31, 4, 12]}),
    "all at once": (
        5,
        4,
        {"maximize": True, "capacity": 2, "fixed": [(3, 0), (1, 2)], "present": [0, 1, 1, 2, 3], "move_cost": 7},
    ),
}


def instance_of(kind, rng):
    count, n, rules = KINDS[kind]
    A = rng.integers(-3, 9, (count, count))
    B = rng.integers(-3, 9, (n, n))
    C = rng.integers(-20, 20, (count, n))
    if kind == "symmetric":
        return Instance(3 * (A + A.T), B + B.T, 12 * C, **rules)
    return Instance(A, B, C, **rules)


def optimum_of(instance):
    """The best cost and layout, by the product's own costs and rules."""
    places = instance.rules.places
    slots = np.repeat(range(instance.n), 1 if places is None else np.minimum(places, len(instance.A)))
    layouts = np.array(sorted(set(itertools.permutations(slots.tolist(), len(instance.A)))))
    layouts = layouts[(layouts[:, instance.fixed[:, 0]] == instance.fixed[:, 1]).all(axis=1)]
    for layout in sorted(layouts, key=instance.cost, reverse=instance.maximize):
        if not broken_rules(instance, layout):
            return instance.cost(layout), layout


@pytest.fixture
def verified(capsys):
    def call(instance, nodes, bound=0, transposed=False, layout=None):
        path = Path("c.h5")
        in_reverse = reversed(nodes.items())
        write_certificate(path, instance_name="x", bound=bound, transposed=transposed, layout=layout, nodes=in_reverse)
        status = verify_certificate(instance, path, Namespace(json=True))
        return json.loads(capsys.readouterr().out) | {"status": status}

    return call


def random_tree(rng, m, path=()):
    if rng.random() < 0.3:
        return {path: random_record(rng, m)}
    branching = {rng.choice(["facility", "location"]): rng.integers(m), "barred": rng.integers(m, size=(2, 2))}
    nodes = {path: random_record(rng, m, **branching)}
    for number in range(m):
        if m > 1 and rng.random() < 1 / m:
            nodes |= random_tree(rng, m - 1, (*path, number))
    return nodes


@pytest.mark.parametrize("kind", KINDS)
def test_a_full_tree_proves_the_optimum_and_a_random_one_no_more(kind, verified):
    rng = np.random.default_rng(list(KINDS).index(kind))
    instance = instance_of(kind, rng)
    optimum, layout = optimum_of(instance)
    sign = -1 if instance.maximize else 1
    for transposed in (False, True):
        found = verified(instance, full_tree(6), optimum, transposed, layout)
        assert (found["bound"], found["cost"], found["optimal"], found["status"]) == (optimum, optimum, True, 0)
        for _ in range(3):
            found = verified(instance, random_tree(rng, 6), optimum + sign, transposed)
            assert sign * found["bound"] <= sign * optimum
            assert (found["status"], found["fault"]) == (1, None)


@pytest.mark.parametrize("kind", KINDS)
def test_the_solver_and_the_checker_derive_the_same_problem(kind, capsys):
    instance = instance_of(kind, np.random.default_rng(1))
    result = solve(instance, prove=True, certificate="c.h5")
    assert verify_certificate(instance, Path("c.h5"), Namespace(json=True)) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["optimal"] and found["bound"] == result.cost == optimum_of(instance)[0]
    assert found["nodes"] > 0


def test_a_missing_child_leaves_the_bound_of_its_pair(verified):
    A, B = np.random.default_rng(0).integers(0, 9, (2, 7, 7))
    instance = Instance(A, B)
    optimum, layout = optimum_of(instance)
    nodes = full_tree(7)
    whole = verified(instance, nodes, optimum)
    assert (whole["bound"], whole["nodes"]) == (optimum, 8)
    del nodes[((layout[3] + 1) % 7,)]
    found = verified(instance, nodes, optimum, layout=layout)
    assert verified(instance, {(): zero_record(7)})["bound"] <= found["bound"] < optimum
    assert (found["status"], found["nodes"], found["optimal"]) == (1, 7, False)


def test_a_child_with_poor_multipliers_keeps_what_it_inherits(verified):
    instance = instance_of("plain", np.random.default_rng(0))
    root = zero_record(6, facility=0)
    poor = {(number,): zero_record(5, far=-(10**6)) for number in range(6)}
    assert verified(instance, {(): root} | poor)["bound"] >= verified(instance, {(): zero_record(6)})["bound"]


def linear_instance(C, **rules):
    return Instance(np.zeros_like(C), np.zeros_like(C), C, **rules)


def test_the_right_prices_prove_a_linear_problem(verified):
    rng = np.random.default_rng(0)
    prices = rng.integers(0, 50, 7)
    layout = rng.permutation(7)
    slack = rng.integers(1, 9, (7, 7))
    slack[range(7), layout] = 0
    instance = linear_instance(slack + prices)
    assert verified(instance, {(): zero_record(7, prices=prices)}, layout=layout)["optimal"]
    assert not verified(instance, {(): zero_record(7)}, layout=layout)["optimal"]


def test_a_barred_pair_counts_with_its_own_bound(verified):
    C = 10 * (1 - np.eye(6, dtype=int))
    C[0, 0] = 1
    children = {(number,): zero_record(5) for number in range(6)}
    for pair in [(0, 0), (3, 3), (3, 4)]:
        root = zero_record(6, facility=0, barred=np.array([pair]))
        assert verified(linear_instance(C), {(): root} | children)["bound"] == 1


def test_the_bound_is_rounded_up_to_a_cost_that_can_occur(verified):
    ring = np.roll(np.eye(6, dtype=int), 1, axis=1)
    instance = Instance(3 * (ring + ring.T), 5 * (1 - np.eye(6, dtype=int)))
    # Every layout costs 180, in steps of 30. The price spoils the bound by 5 times its value.
    for price, bound in [(0, 180), (5, 180), (6, 150)]:
        assert verified(instance, {(): zero_record(6, prices=np.array([price, 0, 0, 0, 0, 0]))})["bound"] == bound


def mirrored_instance():
    A = np.random.default_rng(4).integers(0, 9, (7, 7))
    return Instance(A + A.T, "line:7")


MIRROR = np.array([[range(7), range(6, -1, -1)]])


def numbered(kept):
    """The `children` of a line of seven, of which only these pairs have one."""
    return np.where(np.isin(range(7), kept), range(7), -1)


@pytest.mark.parametrize("kept", [(0, 1, 2, 3), (6, 1, 4, 3)])
def test_a_symmetry_stands_for_the_children_that_it_maps_onto_others(kept, verified):
    instance = mirrored_instance()
    optimum, _ = optimum_of(instance)
    root = zero_record(7, facility=2, children=numbered(kept))
    children = {(number,): zero_record(6, facility=0) for number in kept}
    assert verified(instance, {(): root | {"symmetries": MIRROR}} | children)["bound"] == optimum
    assert "no child has facility 2" in verified(instance, {(): root} | children)["fault"]


@pytest.mark.parametrize("kept", [(1, 2, 3), (0, 1, 2), ()])
def test_pairs_excuse_neither_each_other_nor_themselves(kept, verified):
    root = zero_record(7, facility=2, symmetries=MIRROR, children=numbered(kept))
    children = {(number,): zero_record(6, facility=0) for number in kept}
    found = verified(mirrored_instance(), {(): root} | children)
    assert found["bound"] is None and "nothing rules that out" in found["fault"]


def test_a_child_of_several_pairs_has_only_those_of_its_line(verified):
    C = np.zeros((7, 7), int)
    C[0] = [50, 51, 52, 3, 53, 54, 55]
    root = zero_record(7, facility=0, children=np.array([0, 0, 0, 1, 2, 2, 2]), far=-(10**6))
    nodes = {(): root, (0,): zero_record(7), (2,): zero_record(7)}
    assert verified(linear_instance(C), nodes | {(1,): zero_record(6)})["bound"] == 3
    C[0, 3] = 60
    assert verified(linear_instance(C), nodes | {(1,): zero_record(6)})["bound"] == 50
    assert verified(linear_instance(C), nodes)["bound"] < 0


def test_two_groups_cannot_leave_each_other_their_layouts_by_a_symmetry(verified):
    root = zero_record(7, facility=2, children=np.array([0, 0, 0, 1, 2, 2, 2]))
    half = zero_record(7, facility=2, symmetries=MIRROR, children=numbered(()))
    found = verified(mirrored_instance(), {(): root, (0,): half, (1,): zero_record(6, facility=0), (2,): half})
    assert found["bound"] is None and "no symmetry" in found["fault"]


def test_a_pair_whose_image_is_barred_needs_no_child(verified):
    # Facility 0 costs 40 at either end, but a poor price leaves location 0 with a weak bound.
    C = np.zeros((7, 7), int)
    C[0, [0, 6]] = 40
    C[0, 3] = 1  # so that no bound is rounded up to a multiple of 40
    instance = linear_instance(C)
    children = {(number,): zero_record(6) for number in range(1, 6)}
    root = zero_record(7, facility=0, barred=np.array([[0, 6]]), prices=np.array([9, 0, 0, 0, 0, 0, 0]))
    root["assignment"] = np.array([1, 0, 2, 3, 4, 5, 6])
    excusing = root | {"symmetries": MIRROR, "children": numbered(range(1, 6))}
    assert verified(instance, {(): root} | children)["bound"] < 0
    assert verified(instance, {(): excusing} | children)["bound"] == 0


@pytest.mark.parametrize("spoiled", ["flows", "distances", "linear", "allowed"])
def test_a_false_symmetry_is_refused(spoiled, verified):
    ones = np.ones((7, 7), int)
    marked = ones.copy()
    marked[0, 1] = 2
    instances = {
        "flows": Instance(marked, ones),
        "distances": Instance(ones, marked),
        "linear": Instance(ones, ones, marked),
        "allowed": Instance(ones, ones, forbidden=[(0, 1)]),
    }
    nodes = {(): zero_record(7, facility=3, symmetries=MIRROR[:, [1, 1]])}
    assert verified(Instance(ones, ones), nodes)["bound"] == 49
    found = verified(instances[spoiled], nodes)
    assert (found["status"], found["bound"]) == (1, None)
    assert "at /tree: row 0 of `symmetries` is no symmetry" in found["fault"]


@pytest.mark.parametrize("fixed", [[], [(0, 1), (1, 2), (2, 0)]])
def test_a_small_problem_needs_no_tree(fixed, verified):
    instance = Instance(*np.random.default_rng(0).integers(0, 9, (3, 3, 3)), fixed=fixed)
    optimum, layout = optimum_of(instance)
    found = verified(instance, {}, optimum, layout=layout)
    assert (found["bound"], found["nodes"], found["optimal"]) == (optimum, 0, True)


def test_a_larger_problem_without_a_tree_has_no_bound(verified):
    found = verified(mirrored_instance(), {})
    assert (found["status"], found["bound"], found["infeasible"]) == (1, None, False)


def test_rules_that_no_layout_keeps_are_proven_so(verified):
    instance = linear_instance(np.ones((3, 3), int), forbidden=[(0, 0), (0, 1), (1, 0), (1, 1)])
    found = verified(instance, {})
    assert (found["status"], found["bound"], found["infeasible"]) == (0, None, True)


def test_a_size_that_fits_only_by_the_allowance_for_rounding_counts_as_fitting(verified):
    instance = linear_instance(np.array([[0, 5], [5, 0]]), sizes=[0.1 + 0.2, 0.1], capacity=[0.3, 1], one_each=True)
    assert verified(instance, {})["bound"] == 0 == optimum_of(instance)[0]


def test_a_layout_that_breaks_a_rule_is_not_optimal(verified):
    instance = linear_instance(np.ones((3, 3), int), forbidden=[(0, 0)])
    found = verified(instance, {}, 3, layout=np.arange(3))
    assert (found["status"], found["bound"], found["cost"], found["optimal"]) == (1, 3, 3, False)
    assert "forbidden" in found["broken_rules"][0]
