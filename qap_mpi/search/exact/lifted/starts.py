"""What a node's splitting starts from: nothing, or the solution of its parent."""

from typing import NamedTuple

import numpy as np

from qap_mpi._kernel.exact.blocks import condition_blocks
from qap_mpi.model.matrices.basics import Array
from qap_mpi.search.exact.lifted.arrays import aligned_zeros, padded, rounded_up, without
from qap_mpi.search.exact.lifted.multipliers import (
    Multipliers,
    block_count,
    inherited,
    no_multipliers,
    rescaled,
    with_constant,
)

# The larger the costs' scale, the faster the blocks move and the less the multipliers do. A child's blocks have far to
# go, and its multipliers only as far as the gap. So its costs are scaled until the gap is this, by a limited factor.
_SCALED_GAP = 1.0
_MOST_GROWTH_OF_SCALE = 10
_MOST_SCALE_OVER_ROOT = 3000  # beyond it, the rounding of the tables shows in the blocks

# Conditioning on a pair that the parent hardly uses would divide noise by noise. These blend the parent's own marginals
# into the conditioned ones.
_SHARE_OF_PARENT = 0.02
_LEAST_MARGINAL = 1e-3
_LEAST_CONDITIONED = 1e-6


class Recipe(NamedTuple):
    """What the root has found to suit a problem. Any node can make a cold start from it."""

    functions: Array  # [n, K]
    regions: Array  # [R, n]
    scale: float
    cut_step: float
    calibration: float  # see `Outlook`


class Solution(NamedTuple):
    """The state of a splitting after an exact step."""

    multipliers: Multipliers
    blocks: Array  # as in ext/vector/lifted/blocks.h
    cut_step: float

    def copy(self) -> "Solution":
        """Return one whose blocks another splitting may take over."""
        return self._replace(blocks=padded(self.blocks, *self.blocks.shape))


def _empty_blocks(m: int, lanes: int) -> Array:
    return aligned_zeros(block_count(m), m, rounded_up(m, lanes))


def cold_start(recipe: Recipe, locations: Array, lanes: int) -> Solution:
    """Return a start without any knowledge, for a node that has these locations left."""
    functions = with_constant(recipe.functions[locations])
    multipliers = no_multipliers(recipe.scale, functions, recipe.regions.take(locations, 1))
    return Solution(multipliers, _empty_blocks(len(locations), lanes), recipe.cut_step)


def marginals(blocks: Array) -> Array:
    """Return how much of each facility is at each location."""
    each = np.arange(blocks.shape[1])
    own_blocks = block_count(each + 1) - 1
    return np.maximum(blocks[own_blocks[:, None], each, each], 0)


def _jointly_with(blocks: Array, facility: int, location: int) -> Array:
    """Return how much of each facility is at each location while this facility is at this location."""
    m = blocks.shape[1]
    earlier = blocks[block_count(facility) : block_count(facility + 1) - 1, :, location]
    later = blocks[block_count(np.arange(facility, m)) + facility, location, :m]
    return np.concatenate([earlier, later])


def warm_start(
    parent: Solution, pairs: Array, is_open: Array, weights: Array, gap: float, recipe: Recipe, lanes: int
) -> Solution:
    """Return the start of a child, from its parent's solution.

    The child holds the layouts that use one of the `pairs`, which are in the parent's numbering. If there is only one,
    it is placed. `is_open` and `weights` are the child's, and `gap` is how far the parent's bound was from closing it.
    """
    m = parent.blocks.shape[1]
    before = marginals(parent.blocks)
    conditioned = sum(_jointly_with(parent.blocks, facility, location) for facility, location in pairs.tolist())
    conditioned = np.maximum(conditioned, 0) + _SHARE_OF_PARENT * before / m + _LEAST_CONDITIONED

    multipliers = parent.multipliers
    facility = location = m  # past the last, so that none is left out
    if len(pairs) == 1:
        facility, location = pairs[0].tolist()
        multipliers = inherited(multipliers, facility, location, weights)
        before = without(before, facility, location)
        conditioned = without(conditioned, facility, location)

    conditioned = np.ascontiguousarray(conditioned * is_open, np.float32)
    conditioned /= conditioned.sum(axis=1, keepdims=True) + _LEAST_CONDITIONED
    ratios = np.ascontiguousarray(conditioned / (before + _LEAST_MARGINAL))
    blocks = _empty_blocks(len(weights), lanes)
    condition_blocks(parent.blocks, blocks, facility, location, ratios, conditioned)

    scale = min(_MOST_GROWTH_OF_SCALE * multipliers.scale, _MOST_SCALE_OVER_ROOT * recipe.scale)
    if gap > 0:
        scale = max(min(scale, _SCALED_GAP / gap), multipliers.scale)
    return Solution(rescaled(multipliers, scale), blocks, parent.cut_step)
