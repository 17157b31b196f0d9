"""The multipliers of the lifted bound, and how a child inherits them."""

from typing import NamedTuple, TypeVar

import numpy as np

from qap_mpi.model.matrices.basics import Array

Count = TypeVar("Count", int, Array)

# For each kind of cut, the signs of its sides ij, il and jl.
SIGNS_OF_SIDES = np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]])
# A function of length 1 that leaves less than this outside a basis is taken to lie in it.
_LEAST_REMAINDER = 1e-3


class Multipliers(NamedTuple):
    """The multipliers of a node of size m, in single precision. ext/vector/lifted/blocks.h has their tables.

    Attributes
    ----------
    scale : the tables hold the costs times this.
    functions : [m, K + 1], the cone's functions of location. The first is 1.
    factors : [rank, m, K + 1]. With h[s, i, a] = factors[s, i] @ functions[a], the tables subtract the square of
        sum_i h[s, i, p(i)] for each s.
    alpha, beta : [m, m, m]. They sum to zero over alpha's first index and over beta's second, and so cost no layout
        anything.
    regions : [R, m], the sign of each location in each region.
    cuts, cut_multipliers : as in ext/exact/cuts.pyx.
    """

    scale: float
    functions: Array
    factors: Array
    alpha: Array
    beta: Array
    regions: Array
    cuts: Array
    cut_multipliers: Array


def block_count(m: Count) -> Count:
    """Return the number of pairs i <= j below m, which is also the number of the first block with j = m."""
    return m * (m + 1) // 2


def cut_weights(cuts: Array, multipliers: Array, m: int, regions: int) -> Array:
    """Return the signed sums of the cuts' multipliers, with a row for each pair i < j and a column for each region."""
    region, i, j, third, kind = cuts.astype(np.intp).T
    signed = SIGNS_OF_SIDES[kind].T * multipliers
    weights = np.zeros(block_count(m - 1) * regions, signed.dtype)
    for (lower, higher), values in zip([(i, j), (i, third), (j, third)], signed, strict=True):
        np.add.at(weights, (block_count(higher - 1) + lower) * regions + region, values)
    return weights.reshape(block_count(m - 1), regions)


def no_multipliers(scale: float, functions: Array, regions: Array) -> Multipliers:
    """Return the multipliers of a cold start, which are all zero."""
    m, count = functions.shape
    return Multipliers(
        scale=scale,
        functions=functions,
        factors=np.zeros((0, m, count), np.float32),
        alpha=np.zeros((m, m, m), np.float32),
        beta=np.zeros((m, m, m), np.float32),
        regions=regions,
        cuts=np.zeros((0, 5), np.uint8),
        cut_multipliers=np.zeros(0, np.float32),
    )


def rescaled(multipliers: Multipliers, scale: float) -> Multipliers:
    """Return the same multipliers for costs at another scale."""
    ratio = float(scale / multipliers.scale)
    return multipliers._replace(
        scale=scale,
        factors=multipliers.factors * ratio**0.5,
        alpha=multipliers.alpha * ratio,
        beta=multipliers.beta * ratio,
        cut_multipliers=multipliers.cut_multipliers * ratio,
    )


def orthonormal_extension(basis: Array, candidates: Array) -> Array:
    """Return the basis with orthonormal columns added, so that it spans the candidates too."""
    units = basis / np.linalg.norm(basis, axis=0)
    remainder = candidates - units @ (units.T @ candidates)
    vectors, lengths, _ = np.linalg.svd(remainder, full_matrices=False)
    return np.column_stack([basis, vectors[:, lengths > _LEAST_REMAINDER]])


def with_constant(functions: Array) -> Array:
    """Return the function 1, and an orthonormal basis of what the given ones add to it."""
    m = len(functions)
    basis = orthonormal_extension(np.ones((m, 1)), functions)
    if basis.shape[1] == 1:  # they do not tell these locations apart, but the cone needs a function
        basis = orthonormal_extension(basis, np.arange(m, dtype=float)[:, None])
    return basis.astype(np.float32)


def with_functions(multipliers: Multipliers, candidates: Array) -> Multipliers:
    """Return the same multipliers in a cone that has these functions too."""
    functions = orthonormal_extension(multipliers.functions, candidates).astype(np.float32)
    added = functions.shape[1] - multipliers.functions.shape[1]
    factors = np.pad(multipliers.factors, ((0, 0), (0, 0), (0, added)))
    return multipliers._replace(functions=functions, factors=factors)


def inherited(parent: Multipliers, facility: int, location: int, weights: Array) -> Multipliers:
    """Return the multipliers of the child that has the facility at the location. `weights` are the child's.

    The child's tables are the parent's. Those that pair a facility with the placed one have joined that facility's own.
    """
    m = len(weights)
    facilities = np.delete(np.arange(m + 1), facility)
    locations = np.delete(np.arange(m + 1), location)
    alpha = parent.alpha.take(facilities, 0).take(facilities, 1).take(locations, 2)
    beta = parent.beta.take(facilities, 0).take(locations, 1).take(locations, 2)

    # The squares. The splitting needs each within the face, so it is shifted by a function of the facility plus one of
    # the location, which add up to the placed pair's term. alpha and beta make up for the shift in every table.
    rank, _, count = parent.factors.shape
    placed_terms = parent.factors[:, facility] @ parent.functions[location]
    terms = parent.factors.take(facilities, 1).reshape(rank * m, count) @ parent.functions[locations].T
    terms = terms.reshape(rank, m, m)
    by_facility, by_location = _shifts_into_face(terms, placed_terms, weights)
    half_shifts = 0.5 * by_facility[:, :, None] + 0.5 * by_location[:, None, :]
    terms += half_shifts
    alpha += (by_facility.T @ terms.reshape(rank, m * m)).reshape(m, m, m)
    beta += (by_location.T @ terms.reshape(rank, m * m)).reshape(m, m, m).transpose(1, 0, 2)
    terms += half_shifts
    functions = with_constant(parent.functions[locations, 1:])
    factors = terms.reshape(rank * m, m) @ (functions / (functions**2).sum(axis=0))

    is_kept = (parent.cuts[:, 1] != facility) & (parent.cuts[:, 2] != facility) & (parent.cuts[:, 3] != facility)
    alpha += _pulls_of_dropped_cuts(parent, ~is_kept, facility, location)[np.ix_(facilities, facilities, locations)]
    cuts = parent.cuts[is_kept]
    cuts[:, 1:4] -= cuts[:, 1:4] > facility

    # What all facilities' own tables are still to gain at a location.
    prices = 2 * parent.beta[facility, locations, location] + placed_terms @ by_location
    _balance(alpha, beta, prices)
    return Multipliers(
        scale=parent.scale,
        functions=functions,
        factors=factors.reshape(rank, m, functions.shape[1]),
        alpha=alpha,
        beta=beta,
        regions=parent.regions.take(locations, 1),
        cuts=cuts,
        cut_multipliers=parent.cut_multipliers[is_kept],
    )


def _shifts_into_face(terms: Array, totals: Array, weights: Array) -> tuple[Array, Array]:
    """Return the shifts by facility and by location that sum to `totals` and bring each table of terms into the face.

    They take away T t, as ext/vector/lifted/face.h gives it.
    """
    m = len(weights)
    squares = (weights**2).astype(np.float32)
    shares = squares / squares.sum()
    inverse_shares = 1 / squares / (1 / squares).sum()
    row_means = terms @ np.full(m, 1 / m, np.float32)
    by_facility = np.outer(row_means.sum(axis=1) + totals, shares) - row_means
    by_location = (row_means @ inverse_shares)[:, None] - inverse_shares @ terms
    return by_facility, by_location


def _pulls_of_dropped_cuts(parent: Multipliers, is_dropped: Array, facility: int, location: int) -> Array:
    """Return the alpha that takes the place of the cuts through the placed facility.

    With its sign known, such a cut says that (1 + x)(1 + y) >= 0, up to signs, which the block of the other two
    facilities implies. So its terms in x and in y move from those facilities' own tables into that block's.
    """
    m = len(parent.alpha)
    region, i, j, third, kind = parent.cuts[is_dropped].astype(np.intp).T
    one = np.where(i == facility, j, i)
    other = np.where(third == facility, j, third)
    signs = SIGNS_OF_SIDES[kind]
    pull = parent.cut_multipliers[is_dropped] * parent.regions[region, location]
    on_one = pull * np.where(third == facility, signs[:, 1], signs[:, 0])
    on_other = pull * np.where(i == facility, signs[:, 1], signs[:, 2])

    pulls = np.zeros((m, m, len(parent.regions)))
    np.add.at(pulls, (other, one, region), on_one)
    np.add.at(pulls, (one, other, region), on_other)
    return (pulls.reshape(m * m, len(parent.regions)) @ parent.regions).astype(np.float32).reshape(m, m, m)


def _balance(alpha: Array, beta: Array, prices: Array) -> None:
    """Set the entries of the facilities' own tables so that alpha and beta sum to zero, and add the prices there."""
    m = len(alpha)
    each = np.arange(m)
    # In the tables of two facilities these two shifts cancel. In an own table they come to 2 m times the shift.
    shift = (prices - prices.mean()) / (2 * m)
    alpha -= shift
    beta += shift[:, None]
    alpha[each, each] -= alpha.sum(axis=0)
    beta[:, each, each] -= beta.sum(axis=1)
