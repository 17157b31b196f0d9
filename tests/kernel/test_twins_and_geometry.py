"""The structure that is found in the matrices before the kernel gets them."""

import numpy as np
import pytest

from qap_mpi import Instance
from qap_mpi.model.labelled import generators
from qap_mpi.search.dense.problem import DenseProblem
from qap_mpi.search.structure import properties


def test_twins_are_exactly_the_free_swaps():
    rng = np.random.default_rng(8)
    kinds = rng.integers(0, 4, 12)
    between_kinds = rng.integers(1, 99, (4, 4))
    matrix = between_kinds[np.ix_(kinds, kinds)]
    np.fill_diagonal(matrix, 0)

    classes = properties.twin_classes(matrix, None)
    assert np.array_equal(classes[:, None] == classes, kinds[:, None] == kinds)

    linear_term_of_their_own = np.eye(12)
    assert len(set(properties.twin_classes(matrix, linear_term_of_their_own))) == 12


@pytest.mark.parametrize(("generate", "has_geometry"), [(generators.grid, True), (generators.uniform, False)])
def test_geometry_is_told_from_noise_in_any_order(generate, has_geometry):
    instance = generate(60)
    order = np.random.default_rng(0).permutation(60)
    exchanged_and_shuffled = Instance(instance.B, instance.A[np.ix_(order, order)])
    assert DenseProblem(exchanged_and_shuffled).has_geometry == has_geometry
