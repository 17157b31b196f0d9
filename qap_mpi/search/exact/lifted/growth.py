"""The functions and regions with which the root begins, and those that it adds."""

import math

import numpy as np

from qap_mpi.model.matrices.basics import Array
from qap_mpi.search.exact.lifted.branching import first_calibration
from qap_mpi.search.exact.lifted.cone import negative_part_roots
from qap_mpi.search.exact.lifted.features import centred, cut_regions, smooth_functions
from qap_mpi.search.exact.lifted.form import WholeForm
from qap_mpi.search.exact.lifted.multipliers import with_functions
from qap_mpi.search.exact.lifted.sizes import LARGEST_ORDER, mean_work_of_an_iteration
from qap_mpi.search.exact.lifted.starts import Recipe, Solution

# The first functions are those with at least this strength: all that a grid of up to 11 x 11 has.
_LEAST_STRENGTH = 0.02
_FEWEST_FUNCTIONS = 4
# Distances of which more than half the eigenvalues count have no smooth functions to speak of, and begin with so many.
_FUNCTIONS_WITHOUT_STRUCTURE = 6
_GROWTH_OF_FUNCTIONS = 1.4
# With fewer iterations, a bound on fewer functions is the higher.
ITERATIONS_OF_A_USEFUL_ROOT = 100

_MOST_REGIONS = 32
# Regions that fit the distances exactly are all used, and those that miss most of them are useless. Of others there are
# so many for each function.
_EXACT_MISFIT = 1e-3
_USELESS_MISFIT = 0.5
_REGIONS_FOR_A_FUNCTION = 1.5

# The costs are scaled until, as one matrix over all blocks, they have this norm.
_SCALED_NORM = 14
_FIRST_CUT_STEP = 1.5
# Up to this size, all eigenvectors of the blocks take under a second.
_LARGEST_SIZE_TO_DECOMPOSE = 42


class Growth:
    """The supply of functions and regions for the root of one form."""

    def __init__(self, form: WholeForm, weights: Array) -> None:
        self._form = form
        self._weights = weights
        self._functions = smooth_functions(form.distances)
        self._regions = cut_regions(form.distances, _MOST_REGIONS)
        self._most_functions = min(form.size - 1, LARGEST_ORDER // form.size)

    def first_recipe(self, work: float) -> Recipe:
        """Return the recipe to begin with, if the root has so much work."""
        count = int(np.count_nonzero(self._functions.strengths >= _LEAST_STRENGTH))
        if count > self._form.size / 2 + 1:
            count = _FUNCTIONS_WITHOUT_STRUCTURE
        count = min(max(count, _FEWEST_FUNCTIONS), self._most_functions)
        while count > _FEWEST_FUNCTIONS and ITERATIONS_OF_A_USEFUL_ROOT * self.work_with(count) > work:
            count -= 1

        form = self._form
        flows = form.flows / np.outer(self._weights, self._weights)
        of_products = np.linalg.norm(centred(flows)) * np.linalg.norm(centred(form.distances))
        linear = form.linear - form.linear.mean(axis=1, keepdims=True)
        norm = math.hypot(of_products, np.linalg.norm(linear / self._weights[:, None] ** 2))
        functions = self._functions.columns[:, :count]
        scale = _SCALED_NORM / max(norm, 1)
        return Recipe(functions, self._regions_for(count), scale, _FIRST_CUT_STEP, first_calibration(form.flows))

    def _regions_for(self, functions: int) -> Array:
        signs, misfit = self._regions
        if misfit < _EXACT_MISFIT:
            return signs
        if misfit > _USELESS_MISFIT:
            return signs[:0]
        return signs[: math.ceil(_REGIONS_FOR_A_FUNCTION * functions)]

    def work_with(self, functions: int) -> float:
        """Return the mean work of an iteration with so many functions."""
        return mean_work_of_an_iteration(self._form.size, functions, len(self._regions_for(functions)))

    def next_count(self, functions: int) -> int | None:
        """Return how many functions the next step of growth has, or None if there can be no more."""
        if functions >= self._most_functions:
            return None
        return min(math.ceil(_GROWTH_OF_FUNCTIONS * functions), self._most_functions)

    def grown(self, solution: Solution, count: int) -> Solution:
        """Return the same solution with so many functions, and with the regions that go with them."""
        multipliers = solution.multipliers
        present = multipliers.functions
        if self._form.size <= _LARGEST_SIZE_TO_DECOMPOSE:
            candidates = self._least_semidefinite(solution.blocks, present)
        else:
            candidates = self._functions.columns[:, present.shape[1] - 1 :]
        multipliers = with_functions(multipliers, candidates[:, : count + 1 - present.shape[1]])
        return solution._replace(multipliers=multipliers._replace(regions=self._regions_for(count)))

    def _least_semidefinite(self, blocks: Array, present: Array) -> Array:
        """Return the new functions that hold most of the negative part of the blocks, as one matrix, in that order."""
        m = self._form.size
        second, first = np.tril_indices(m)
        weighted = blocks[:, :, :m] * (self._weights[first] * self._weights[second]).astype(np.float32)[:, None, None]
        matrix = np.empty((m, m, m, m), np.float32)
        matrix[first, :, second, :] = weighted
        matrix[second, :, first, :] = weighted.transpose(0, 2, 1)
        roots = negative_part_roots(matrix.reshape(m * m, m * m))
        # Weighing the eigenvectors by their values once more favours the few large violations over the many small.
        by_location = (roots * np.linalg.norm(roots, axis=0)).T.reshape(-1, m)

        rest = np.linalg.svd(present)[0][:, present.shape[1] :]
        by_function = by_location @ rest
        _, vectors = np.linalg.eigh(by_function.T @ by_function)
        return rest @ vectors[:, ::-1]
