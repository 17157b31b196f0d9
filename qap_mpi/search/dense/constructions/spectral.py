"""A start from eigenvectors: the facilities' smoothest patterns are laid on the locations' principal coordinates.

The smoothest eigenvectors of the flows' Laplacian give each facility a point, such that heavy flows are short. The
strongest eigenvectors of the distances give each location a point. The two sets of points are then matched.
"""

from typing import NamedTuple

import numpy as np

from qap_mpi.model.matrices.basics import Array
from qap_mpi.search.dense.constructions.assignment import assign
from qap_mpi.search.dense.constructions.floats import in_floats
from qap_mpi.search.dense.problem import DenseProblem
from qap_mpi.search.dense.steps import CALL_WORK, Steps, product

# The locations are taken to have at most this many dimensions.
_MOST_DIMENSIONS = 8
# A direction with less than this share of the strongest one's weight counts as noise.
_NOISE_SHARE = 1e-3
# Rounds of matching and rotating: a closer fit against the time of a linear assignment for each.
_ALIGNMENTS = 6
_PRECISION = 1e-2

# Lanczos multiplies this many vectors at once, so that it finds equal eigenvalues, as those of a square grid are.
_BLOCK_SIZE = 4
# It stops at a basis of this size: truer eigenvectors against time. A problem no larger is solved in one block.
_BASIS_SIZE = 240
# This much noise lets it carry on where a matrix of low rank has no new direction to give.
_BLOCK_NOISE = 1e-7


class _Embedding(NamedTuple):
    """Points for the rows of a and of b, with the strongest dimension first."""

    points_a: Array
    points_b: Array
    weights: Array  # the size of each dimension's effect on the cost


def spectral(problem: DenseProblem, rng: np.random.Generator, earlier_uses: int) -> Steps[Array]:
    """Return a permutation that matches the two sets of points.

    Eigenvectors have no sign, and close ones mix, so each use starts from another rotation. It then finds in turn the
    best match for the rotation, and the best rotation for the match.
    """
    if problem.n < 3:
        return rng.permutation(problem.n)
    embedding = yield from problem.once(_embedding)
    dimensions = _choose_dimensions(embedding.weights, rng, is_first_use=earlier_uses == 0)
    scales = np.sqrt(embedding.weights[:dimensions])
    x = embedding.points_a[:, :dimensions] * scales
    y = embedding.points_b[:, :dimensions] * scales

    signs = np.diag(rng.choice([-1, 1], dimensions))
    overlap = signs + rng.uniform(0, 1) * rng.normal(size=(dimensions, dimensions))
    for _ in range(_ALIGNMENTS):
        # The rotation nearest to the overlap solves the orthogonal Procrustes problem (Schönemann 1966).
        left, _, right = np.linalg.svd(overlap)
        rotation = left @ right
        # The least sum of squared distances is the greatest sum of inner products.
        costs = yield from product((x @ -rotation).astype(np.float32), y.T.astype(np.float32))
        p = yield from assign(costs, _PRECISION)
        yield p
        overlap = x.T @ y[p]
    return p


def _choose_dimensions(weights: Array, rng: np.random.Generator, is_first_use: bool) -> int:
    """Return how many dimensions to use. A fall in the weights tells how many the locations have.

    The first use stops at the steepest fall. A later one draws a fall, and prefers the steep ones.
    """
    ratios = weights[:-1] / np.maximum(weights[1:], _NOISE_SHARE * weights[0])
    falls = (ratios - 1) ** 2 + 1e-9  # never all zero
    if is_first_use:
        return 1 + int(falls.argmax())
    return 1 + int(rng.choice(len(falls), p=falls / falls.sum()))


def _embedding(problem: DenseProblem) -> Steps[_Embedding]:
    """Return the pairs of eigenvectors whose alignment lowers the cost most.

    The matrix with the sharper spectrum is taken as the distances. Its diagonal is zero, so that of the flows is free.
    It is chosen so that their rows sum to zero, and then the distances' row means no longer count.
    """
    floats = yield from problem.once(in_floats)
    flows, distances = floats.terms[0]
    rank_a, rank_b = problem.effective_ranks
    a_is_distances = rank_a < rank_b
    if a_is_distances:
        flows, distances = distances, flows

    values, coordinates = yield from _eigenpairs(distances, zero_row_sums=False)
    _, patterns = yield from _eigenpairs(flows, zero_row_sums=True)
    # The cost is least where the rising eigenvalues of one matrix meet the falling ones of the other (Finke, Burkard
    # and Rendl 1987).
    patterns = np.flip(patterns, axis=1)

    # One more than is used, to show the fall after the last.
    strongest = np.argsort(-np.abs(values))[: _MOST_DIMENSIONS + 1]
    weights = np.abs(values[strongest]) + 1e-30  # never zero
    if a_is_distances:
        return _Embedding(coordinates[:, strongest], patterns[:, strongest], weights)
    return _Embedding(patterns[:, strongest], coordinates[:, strongest], weights)


def _eigenpairs(matrix: Array, zero_row_sums: bool) -> Steps[tuple[Array, Array]]:
    """Return eigenvalues of matrix + matrix.T in rising order, and their vectors, all orthogonal to the constant one.

    With `zero_row_sums`, each row's sum is first taken off the diagonal, which gives the negated Laplacian.
    The block Lanczos method finds both ends of the spectrum well, and those are all that is needed.
    """
    n = len(matrix)
    rng = np.random.default_rng(0)
    diagonal = np.zeros((n, 1))
    if zero_row_sums:
        diagonal = (matrix.sum(axis=0) + matrix.sum(axis=1))[:, None]

    block_size = _BLOCK_SIZE
    if n <= _BASIS_SIZE:
        block_size = n - 1
    block = rng.normal(size=(n, block_size))
    basis = np.full((n, 1), n**-0.5)
    images = []  # of the basis under the matrix, without the constant vector
    while basis.shape[1] < min(n, _BASIS_SIZE):
        noise_size = _BLOCK_NOISE * (np.abs(block).max() or 1)
        block = block + noise_size * rng.normal(size=block.shape)
        # Twice, since rounding leaves the first result short of orthogonal.
        for _ in range(2):
            block, _ = np.linalg.qr(block - basis @ (basis.T @ block))
        basis = np.hstack([basis, block])

        single = block.astype(np.float32)
        forward = yield from product(matrix, single)
        backward = yield from product(matrix.T, single)
        block = forward + backward - diagonal * block
        images.append(block)
        yield CALL_WORK

    # The eigenpairs of the matrix within the basis (Rayleigh-Ritz).
    basis = basis[:, 1:]
    values, vectors = np.linalg.eigh(basis.T @ np.hstack(images))
    return values, basis @ vectors
