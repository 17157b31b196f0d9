"""The splitting that solves the lifted relaxation of one node, in single precision.

It only looks for good multipliers, and proves nothing. Work is in the monitor's units, about 2e9 to a second.
"""

import math

import numpy as np

from qap_mpi._kernel.exact.assignment import priced_assignment
from qap_mpi._kernel.exact.blocks import Blocks, lanes_of
from qap_mpi._kernel.exact.cuts import separate
from qap_mpi.model.matrices.basics import Array, largest_magnitude
from qap_mpi.search.exact.lifted.arrays import BlockArrays, aligned_zeros
from qap_mpi.search.exact.lifted.cone import Breakdown, Cone
from qap_mpi.search.exact.lifted.form import Subproblem
from qap_mpi.search.exact.lifted.sizes import work_of_a_decomposition, work_of_an_iteration
from qap_mpi.search.exact.lifted.starts import Solution

# Each step goes so many times as far as the plain one. Past 2 the splitting diverges.
_RELAXATION = 1.8

# Cuts are looked for once in so many iterations, and taken if they are violated by this much.
_SEPARATION_PERIOD = 10
_LEAST_VIOLATION = 0.02
_MOST_CUTS_FOR_A_BLOCK = 100  # a limit on the memory; fewer than 20 are usual

# The cuts see the blocks' moments with this share of the previous ones, which calms a swing from step to step.
_DAMPING = 0.2
# The cuts' step is the larger the better, until the weights swing. Successive changes of the weights then no longer
# point the same way. So the step falls quickly while their cosine is low, and rises slowly while it is high.
_LOW_COSINE = 0.65
_HIGH_COSINE = 0.9
_FALL_OF_CUT_STEP = 0.95
_RISE_OF_CUT_STEP = 1.005
_LEAST_CUT_STEP = 0.5
_MOST_CUT_STEP = 3.0
_ITERATIONS_TO_SETTLE = 10  # after a start, in which the weights swing anyway

_BARRED_COST = 1e6  # beside scaled costs of about 1


class Splitting:
    """Douglas-Rachford splitting between the blocks' simplices, and the face with its cone and the cuts.

    Parameters
    ----------
    problem
        The node's.
    weights
        Of its facilities.
    start
        Its blocks are taken over, and changed.
    path
        The name of the vector path.
    """

    def __init__(self, problem: Subproblem, weights: Array, start: Solution, path: str) -> None:
        self.problem = problem
        self.weights = weights
        self.iterations = 0
        self._start = start.multipliers
        self._cuts = start.multipliers.cuts
        self._cut_multipliers = start.multipliers.cut_multipliers.copy()
        self._cut_step = start.cut_step
        self._cone = Cone(start.multipliers.factors, weights)

        # What every layout pays would only use up the digits of a float.
        m = problem.size
        mean_distance = problem.distances.sum() / (m * (m - 1))
        distances = problem.distances - mean_distance
        longest = largest_magnitude(distances) or 1
        least_linear = problem.linear.min(axis=1, keepdims=True)
        self._constant = problem.constant + mean_distance * float(problem.flows.sum()) + float(least_linear.sum())

        scale = start.multipliers.scale
        self._arrays = BlockArrays(
            flows=problem.flows * (scale * longest),
            distances=distances / longest,
            linear=(problem.linear - least_linear) * scale,
            is_open=problem.is_open,
            weights=weights,
            multipliers=start.multipliers,
            cone=self._cone.multiplier,
            cone_point=self._cone.point,
            blocks=start.blocks,
            lanes=lanes_of(path),
        )
        self._blocks = Blocks(self._arrays, path)
        self._last_change: Array = np.zeros(self._arrays.cut_weights.size, np.float32)
        self._pending_relaxation: float | None = None  # of the iteration whose cuts are yet to have their step

        functions = start.multipliers.functions.shape[1] - 1
        self._work = work_of_an_iteration(m, functions, len(self._arrays.basis_transposed) - 1)

    def iterate(self, is_exact: bool) -> int:
        """Make one iteration, and return its work. The first must be exact.

        An exact iteration is not relaxed, so that it leaves blocks within their simplices and multipliers within their
        cone. Only then do `estimate` and `solution` mean anything. The cuts' step is put off until the next iteration
        begins, since the multipliers fit best before it.
        """
        if self._pending_relaxation is not None and len(self._start.regions):
            self._step_cuts(self._pending_relaxation)
        self.iterations += 1
        if is_exact:
            self._pending_relaxation = 1.0
            self._blocks.step(1.0)
            self._cone.exact_step()
            return self._work + work_of_a_decomposition(self._cone.order)
        self._pending_relaxation = _RELAXATION
        self._blocks.step(_RELAXATION)
        self._cone.linearised_step(_RELAXATION)
        return self._work

    def _step_cuts(self, relaxation: float) -> None:
        # The kernel gives the moments of the reflection 2 Y - P. Those of P follow from the same recursion as P.
        moments = self._arrays.cut_moments
        if self.iterations == 1:
            self._stored_moments = moments.copy()
            self._last_moments = moments.copy()
        projected = 0.5 * (moments + self._stored_moments)
        self._stored_moments += relaxation * (projected - self._stored_moments)
        moments[...] = projected + _DAMPING * (self._last_moments - projected)
        self._last_moments = projected

        if self.iterations % _SEPARATION_PERIOD == _SEPARATION_PERIOD // 2:
            room = max(_MOST_CUTS_FOR_A_BLOCK * len(moments) - len(self._cuts), 0)
            regions = len(self._start.regions)
            self._cuts, self._cut_multipliers = separate(
                self._cuts, self._cut_multipliers, moments, self.problem.size, regions, _LEAST_VIOLATION, room
            )
        weights = self._arrays.cut_weights.ravel()
        before = weights.copy()
        self._blocks.step_cuts(self._cuts, self._cut_multipliers, self._cut_step)
        self._adapt_cut_step(weights - before)

    def _adapt_cut_step(self, change: Array) -> None:
        lengths = math.sqrt(float(change @ change) * float(self._last_change @ self._last_change))
        if lengths > 0 and self.iterations > _ITERATIONS_TO_SETTLE:
            cosine = float(change @ self._last_change) / lengths
            if cosine < _LOW_COSINE:
                self._cut_step = max(_FALL_OF_CUT_STEP * self._cut_step, _LEAST_CUT_STEP)
            elif cosine > _HIGH_COSINE:
                self._cut_step = min(_RISE_OF_CUT_STEP * self._cut_step, _MOST_CUT_STEP)
        self._last_change = change

    def estimate(self) -> float:
        """Return about the bound that the multipliers would prove, in the form's whole units."""
        m = self.problem.size
        minima = aligned_zeros(*self._arrays.linear.shape)
        self._blocks.add_minima(minima)
        costs = np.where(self.problem.is_open, minima[:, :m].astype(float), _BARRED_COST)
        # A minimum may pass over a NaN, so the multipliers are checked too.
        checked = (costs, self._arrays.alpha, self._arrays.beta, self._cut_multipliers)
        if not all(np.isfinite(array).all() for array in checked):
            raise Breakdown
        columns, _ = priced_assignment(costs)
        value = costs[np.arange(m), columns].sum() - 2 * self._cut_multipliers.sum(dtype=float)
        return self._constant + float(value) / self._start.scale

    def solution(self) -> Solution:
        """Return the state, which shares its memory with this splitting."""
        m = self.problem.size
        multipliers = self._start._replace(
            factors=self._cone.factors(),
            alpha=self._arrays.alpha[:, :, :m],
            beta=self._arrays.beta[:, :m, :m],
            cuts=self._cuts,
            cut_multipliers=self._cut_multipliers,
        )
        return Solution(multipliers, self._arrays.blocks, self._cut_step)
