"""The loops of the lifted bound against their definitions in plain NumPy, on every vector path."""

import itertools

import numpy as np
import pytest
from lifted_trees import finished

from qap_mpi import Instance, _kernel
from qap_mpi._kernel.exact.blocks import lanes_of
from qap_mpi._kernel.exact.cuts import separate
from qap_mpi.checker.inequality import node_bounds
from qap_mpi.checker.problem import Problem
from qap_mpi.checker.records import Multipliers as CheckedMultipliers
from qap_mpi.search.exact.lifted import whole_bound
from qap_mpi.search.exact.lifted.arrays import padded, rounded_up, without
from qap_mpi.search.exact.lifted.cone import Cone
from qap_mpi.search.exact.lifted.form import WholeForm
from qap_mpi.search.exact.lifted.multipliers import SIGNS_OF_SIDES, Multipliers, inherited, with_constant
from qap_mpi.search.exact.lifted.splitting import Splitting
from qap_mpi.search.exact.lifted.starts import Solution

NO_PAIRS = np.zeros((0, 2), int)


def random_node(rng, m, largest=9):
    form = WholeForm(Instance(*rng.integers(-largest, largest, (3, m, m))))
    is_open = (rng.random((m, m)) > 0.15) | np.eye(m, dtype=bool) | np.roll(np.eye(m, dtype=bool), 1, axis=0)
    return form.subproblem(NO_PAIRS, is_open)


def random_multipliers(rng, weights, functions, regions=3, size=0.1):
    """Multipliers that lie where the splitting keeps them, and are otherwise arbitrary."""
    m = len(weights)
    alpha, beta = size * rng.normal(size=(2, m, m, m))
    factors = size * rng.normal(size=(4, m, functions + 1))
    factors[:, :, 0] = np.outer(factors[:, 0, 0], weights**2)
    factors[:, :, 1:] -= np.einsum("i,siq->sq", weights**-2, factors[:, :, 1:])[:, None] / (weights**-2).sum()
    triples = sorted(itertools.combinations(range(m), 3), key=lambda triple: triple[::-1])
    cuts = [(r, *triple, rng.integers(4)) for triple in triples for r in range(regions) if rng.random() < 2 / m]
    return Multipliers(
        scale=0.01,
        functions=with_constant(rng.normal(size=(m, functions))),
        factors=factors.astype(np.float32),
        alpha=(alpha - alpha.mean(axis=0)).astype(np.float32),
        beta=(beta - beta.mean(axis=1, keepdims=True)).astype(np.float32),
        regions=rng.choice(np.int8([-1, 1]), (regions, m)),
        cuts=np.array(cuts, np.uint8).reshape(-1, 5),
        cut_multipliers=(size * rng.random(len(cuts))).astype(np.float32),
    )


def polar_tables(multipliers):
    """[i, a, j, b]: alpha, beta and the squares."""
    terms = multipliers.factors.astype(float) @ multipliers.functions.T
    half = multipliers.alpha[:, None] + multipliers.beta.transpose(1, 0, 2)
    return half + half.transpose(2, 3, 0, 1) - np.einsum("sia,sjb->iajb", terms, terms)


def cut_tables(multipliers):
    m = len(multipliers.alpha)
    tables = np.zeros((m, m, m, m))
    for (r, i, j, k, kind), value in zip(multipliers.cuts.tolist(), multipliers.cut_multipliers, strict=True):
        for (first, second), sign in zip([(i, j), (i, k), (j, k)], SIGNS_OF_SIDES[kind], strict=True):
            tables[first, :, second] -= sign * value * np.outer(multipliers.regions[r], multipliers.regions[r])
    return tables + tables.transpose(2, 3, 0, 1)


def all_tables(problem, multipliers):
    costs = np.einsum("ij,ab->iajb", problem.flows, problem.distances)
    costs = (costs + costs.transpose(2, 3, 0, 1)) / 2 + np.diag(problem.linear.ravel()).reshape(costs.shape)
    return multipliers.scale * costs + polar_tables(multipliers) + cut_tables(multipliers)


def used_entries(is_open):
    same = np.eye(len(is_open), dtype=bool)
    return is_open[:, :, None, None] & is_open & (same[:, None, :, None] == same[None, :, None, :])


def on_simplex(point):
    falling = -np.sort(-point)
    thresholds = (np.cumsum(falling) - 1) / np.arange(1, len(point) + 1)
    return np.maximum(point - thresholds[falling > thresholds][-1], 0)


def polar_part(matrix, weights, functions):
    """The projection of a weighted matrix on the polar of the cone, which is the face with its semidefinite part."""
    m = len(weights)
    across = np.linalg.svd((1 / weights)[:, None])[0][:, 1:]
    constant = np.kron(weights / np.linalg.norm(weights), np.full(m, m**-0.5))
    face = np.column_stack([constant, np.kron(across, np.linalg.svd(np.ones((m, 1)))[0][:, 1:])])
    smooth = np.column_stack([constant, np.kron(across, functions[:, 1:])])
    values, vectors = np.linalg.eigh(smooth.T @ matrix @ smooth)
    negative = smooth @ (vectors * np.minimum(values, 0)) @ vectors.T @ smooth.T
    return matrix - face @ face.T @ matrix @ face @ face.T + negative


def as_blocks(tables, path):
    m = len(tables)
    second, first = np.tril_indices(m)
    return padded(tables[first, :, second], len(first), m, rounded_up(m, lanes_of(path)))


@pytest.mark.parametrize("path", _kernel.vector_paths())
@pytest.mark.parametrize(
    ("m", "functions", "regions"), [(6, 2, 0), (8, 7, 3), (9, 4, 9), (17, 9, 17), (25, 3, 2), (33, 2, 1)]
)
def test_an_iteration_is_the_splitting_of_the_formulas(path, m, functions, regions):
    rng = np.random.default_rng(m)
    problem = random_node(rng, m)
    weights = rng.uniform(0.7, 1.4, m)
    multipliers = random_multipliers(rng, weights, functions, regions)
    is_used = used_entries(problem.is_open)
    before = rng.random((m, m, m, m)) / m**2
    before = (before + before.transpose(2, 3, 0, 1)) * is_used
    splitting = Splitting(problem, weights, Solution(multipliers, as_blocks(before, path), 1.0), path)
    splitting.iterate(is_exact=True)
    after = splitting.solution()

    # A block's threshold is only nearly right, so the block is compared with the projection that has its own sum.
    pair_weights = np.outer(weights, weights)[:, None, :, None]
    points = before - all_tables(problem, multipliers) / pair_weights**2
    projected = np.zeros_like(before)
    for block, j, i in zip(after.blocks[:, :, :m], *np.tril_indices(m), strict=True):
        total = block.sum()
        assert total == pytest.approx(1, abs=0.05)
        is_in_block = is_used[i, :, j]
        projected[i, :, j][is_in_block] = total * on_simplex(points[i, :, j][is_in_block] / total)
        projected[j, :, i] = projected[i, :, j].T
    np.testing.assert_allclose(after.blocks, as_blocks(projected, path), atol=2e-4)

    weighted = pair_weights * (2 * projected - before) + polar_tables(multipliers) / pair_weights
    expected = polar_part(weighted.reshape(m * m, m * m), weights, multipliers.functions).reshape(before.shape)
    np.testing.assert_allclose(polar_tables(after.multipliers), pair_weights * expected, atol=1e-3)

    proven = finished(whole_bound.whole_bound(whole_bound.rounded(after.multipliers, problem, 23), problem))
    assert splitting.estimate() == pytest.approx(float(proven.bound), rel=1e-4)


def test_a_linearised_step_is_exact_to_first_order():
    rng = np.random.default_rng(0)
    weights = rng.uniform(0.7, 1.4, 7)
    linearised, exact = (Cone(np.zeros((0, 7, 4), np.float32), weights) for _ in range(2))
    point, change = np.tril(rng.normal(size=(2, exact.order, exact.order)))
    linearised.point[...] = point
    linearised.exact_step()
    before = linearised.multiplier.copy()
    linearised.point[...] = exact.point[...] = point + 0.01 * change
    linearised.linearised_step(1.0)
    exact.exact_step()
    assert np.linalg.norm(linearised.multiplier - exact.multiplier) < 0.03 * np.linalg.norm(before - exact.multiplier)


def test_separation_keeps_the_cuts_in_use_and_adds_all_violated_ones():
    rng = np.random.default_rng(0)
    m = 7
    old = random_multipliers(rng, np.ones(m), 2)
    values = old.cut_multipliers * (rng.random(len(old.cuts)) < 0.5)
    moments = rng.uniform(-1, 1, (m * (m + 1) // 2, 3)).astype(np.float32)
    expected = {tuple(cut[:4]): (cut[4], value) for cut, value in zip(old.cuts.tolist(), values, strict=True) if value}
    for r, (i, j, k), kind in itertools.product(range(3), itertools.combinations(range(m), 3), range(4)):
        sides = moments[[j * (j + 1) // 2 + i, k * (k + 1) // 2 + i, k * (k + 1) // 2 + j], r]
        if 1 + SIGNS_OF_SIDES[kind] @ sides < -0.02:
            expected.setdefault((r, i, j, k), (kind, 0))
    cuts, multipliers = separate(old.cuts, values, moments, m, 3, 0.02, 1000)
    assert {tuple(cut[:4]): (cut[4], value) for cut, value in zip(cuts.tolist(), multipliers, strict=True)} == expected
    assert len(separate(old.cuts, values, moments, m, 3, 0.02, 2)[0]) == np.count_nonzero(values) + 2


def test_a_child_inherits_its_parents_tables():
    rng = np.random.default_rng(0)
    m, facility, location = 8, 2, 5
    weights = rng.uniform(0.7, 1.4, m)
    parent = random_multipliers(rng, weights, functions=3)
    child = inherited(parent, facility, location, np.delete(weights, facility))
    rest = np.ix_(*[np.delete(np.arange(m), left_out) for left_out in (facility, location)] * 2)
    whole = polar_tables(parent) + cut_tables(parent)
    expected = whole[rest]
    own = 2 * without(whole[facility, location], facility, location)
    expected += np.diag(own.ravel()).reshape(expected.shape)

    # Each table may differ by a constant, and gains what the cuts through the placed facility were slack by.
    is_dropped = (parent.cuts[:, 1:4] == facility).any(axis=1)
    for (r, *triple, kind), value in zip(
        parent.cuts[is_dropped].tolist(), parent.cut_multipliers[is_dropped], strict=True
    ):
        signs = np.delete(parent.regions[r], location)
        i, j = (k - (k > facility) for k in triple if k != facility)
        sides = [signs[:, None], signs]
        sides.insert(triple.index(facility), parent.regions[r, location])
        products = [sides[0] * sides[1], sides[0] * sides[2], sides[1] * sides[2]]
        slack = value * (1 + sum(sign * product for sign, product in zip(SIGNS_OF_SIDES[kind], products, strict=True)))
        expected[i, :, j] += slack
        expected[j, :, i] += slack.T
    difference = polar_tables(child) + cut_tables(child) - expected
    is_used = used_entries(np.ones((m - 1, m - 1), bool))
    for i, j in itertools.product(range(m - 1), repeat=2):
        assert np.ptp(difference[i, :, j][is_used[i, :, j]]) < 1e-4


def checked(problem, proven):
    """The node's bound and those of its pairs, by the checker."""
    matrices = (matrix.astype(object) for matrix in (problem.flows, problem.distances, problem.linear))
    node = Problem(*matrices, problem.constant, problem.is_open)
    return node_bounds(node, ~problem.is_open, CheckedMultipliers(**proven.record(unit=1)))


@pytest.mark.parametrize("bits", [whole_bound.COARSE_BITS, whole_bound.FINE_BITS])
@pytest.mark.parametrize("largest", [9, 2**19, 2**27])
def test_arbitrary_multipliers_of_any_size_are_refused_or_prove_a_true_bound(bits, largest):
    rng = np.random.default_rng(bits)
    layouts = np.array(list(itertools.permutations(range(6))))
    refusals = []
    for exponent in range(-12, 13):
        problem = random_node(rng, 6, largest)
        multipliers = random_multipliers(rng, np.ones(6), 3, size=10.0**exponent)
        multipliers = multipliers._replace(alpha=multipliers.alpha + multipliers.beta, scale=1 / largest**2)
        proven = finished(whole_bound.whole_bound(whole_bound.rounded(multipliers, problem, bits), problem))
        refusals.append(proven is None)
        if proven is None:
            continue
        weight = proven.multipliers.cost_weight
        pair_values = proven.value + proven.surcharges().astype(object)
        bound, pair_bounds = checked(problem, proven)
        assert bound == -(-proven.value // weight) and (pair_bounds == -(-pair_values // weight)).all()

        open_layouts = layouts[problem.is_open[range(6), layouts].all(axis=1)]
        costs = (problem.flows * problem.distances[open_layouts[:, :, None], open_layouts[:, None]]).sum(axis=(1, 2))
        costs += problem.linear[range(6), open_layouts].sum(axis=1)
        assert (weight * costs.astype(object)[:, None] >= pair_values[range(6), open_layouts]).all()
    assert not any(refusals[:10]) and refusals[-1]
