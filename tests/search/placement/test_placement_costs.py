"""The costs of placements, by formulas and in the kernel, against plain NumPy."""

import numpy as np
import pytest
from placement_problems import SPACES, N, plain_cost, random_flows

from qap_mpi import Instance, _kernel
from qap_mpi.search.engine.team import Team
from qap_mpi.search.placement.problem import PlacementProblem
from qap_mpi.search.placement.swap_annealing import SwapAnnealing

FACILITIES = N - 30  # so that some locations are spare

in_every_space = pytest.mark.parametrize("space", SPACES.values(), ids=SPACES)


@in_every_space
def test_a_formula_is_its_matrix(space):
    rng = np.random.default_rng(1)
    flows = random_flows(rng, FACILITIES)
    p = rng.permutation(N)[:FACILITIES]
    distances = space.matrix()

    instance = Instance(flows, **space.arguments)

    assert instance.cost(p) == pytest.approx(plain_cost(flows, distances, p), rel=1e-13)
    assert np.allclose(instance.B, distances)
    assert instance.digest == Instance(flows.toarray(), instance.B).digest


@in_every_space
def test_swap_costs_add_up_to_the_true_change(space):
    rng = np.random.default_rng(2)
    flows = random_flows(rng, FACILITIES, least_weight=-20)
    linear = rng.integers(999, size=(FACILITIES, N))
    distances = space.matrix()
    problem = PlacementProblem(Instance(flows, C=linear, **space.arguments))
    monitor = _kernel.Monitor(problem.n, 0, np.int32)
    placement = _kernel.Placement(problem, monitor, _kernel.Stream(1))
    placement.place(rng.permutation(N)[:FACILITIES])

    def anneal(heat):
        SwapAnnealing(problem, placement, Team(monitor)).run(heat, sweeps=10, deadline=np.inf)
        return plain_cost(flows, distances, problem.lift(placement.permutation), linear)

    # The kernel's costs are in a unit of its own, which must stay the same.
    unit = anneal(heat=3) / placement.cost
    true_cost = anneal(heat=1)
    assert unit == pytest.approx(true_cost / placement.cost, rel=1e-4)
    assert unit == pytest.approx(true_cost / placement.recompute_cost(), rel=1e-4)
