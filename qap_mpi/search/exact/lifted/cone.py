"""The multiplier of the semidefinite cone, and its steps. This is the only module of the search that loads SciPy."""

import numpy as np
from scipy.linalg import blas, lapack

from qap_mpi.model.matrices.basics import Array

_TINY = np.float32(1e-12)  # keeps the slope between two eigenvalues of zero finite


class Breakdown(ArithmeticError):
    """The splitting's numbers are no longer finite."""


class Cone:
    """The negative semidefinite multiplier of a node, over its facilities times its functions, and last the constant.

    A step moves the `multiplier` towards the negative part of the `point`, which the kernel fills. Both are kept as
    lower triangles. LAPACK and BLAS get their transposes, which are upper triangles in Fortran's order.

    Parameters
    ----------
    factors
        Those of the `Multipliers` to start from.
    weights
        Of the facilities.
    """

    def __init__(self, factors: Array, weights: Array) -> None:
        _, m, count = factors.shape
        self._functions = count - 1
        self._weights = weights.astype(np.float32)
        self._constant_direction = (weights / np.sqrt(m * (weights @ weights))).astype(np.float32)
        self.order = m * self._functions + 1
        self.multiplier = np.zeros((self.order, self.order), np.float32)
        self.point = np.zeros_like(self.multiplier)
        self._set_roots(self._roots_of(factors))

        # The face has no part in the direction 1 / weights, for any function. A reflection turns those directions into
        # the first facility's, which the decomposition then leaves out.
        normal = 1 / weights
        normal[0] += np.linalg.norm(normal)
        normal /= np.linalg.norm(normal)
        self._normals = np.zeros((self.order, self._functions), np.float32, order="F")
        self._normals[:-1] = (normal[:, None, None] * np.eye(self._functions)).reshape(self.order - 1, self._functions)

    @property
    def rank(self) -> int:
        """The rank of the multiplier after the last exact step."""
        return self._roots.shape[1]

    def _roots_of(self, factors: Array) -> Array:
        """Return the matrix F for which the multiplier is -F F'."""
        rank, m, _ = factors.shape
        roots = np.empty((rank, self.order), np.float32)
        roots[:, :-1] = (factors[:, :, 1:] / self._weights[:, None]).reshape(rank, self.order - 1)
        roots[:, -1] = m * factors[:, :, 0] @ (self._constant_direction / self._weights)
        return roots.T

    def factors(self) -> Array:
        """Return the `Multipliers.factors` of the last exact step."""
        m = len(self._weights)
        factors = np.empty((self.rank, m, self._functions + 1), np.float32)
        factors[:, :, 0] = np.outer(self._roots[-1], self._constant_direction)
        factors[:, :, 1:] = self._roots[:-1].T.reshape(self.rank, m, self._functions)
        return factors * self._weights[:, None]

    def _set_roots(self, roots: Array) -> None:
        self._roots = roots
        if self.rank:
            blas.ssyrk(-1.0, roots, beta=0.0, c=self.multiplier.T, overwrite_c=True)
        else:
            self.multiplier[...] = 0

    def exact_step(self) -> None:
        """Set the multiplier to the negative part of the point, by its eigenvectors."""
        values, vectors = self._decompose_point()
        skipped = self._functions
        rank = int(np.searchsorted(values, 0))
        negative = values[:rank, None]
        self._negative_vectors = vectors[:, :rank]
        self._other_vectors = vectors[:, rank:]
        self._set_roots(self._negative_vectors * np.sqrt(-negative.T))

        # See `linearised_step`. The directions outside the face have the slope 0.
        slopes = np.zeros((rank, self.order - rank), np.float32)
        slopes[:, :-skipped] = negative / (negative - values[rank:] - _TINY)
        slopes -= 0.5
        self._slopes_over_half = slopes.T

    def _decompose_point(self) -> tuple[Array, Array]:
        """Return the eigenvalues of the point's part within the face, and its eigenvectors.

        After those come the directions outside the face, so that all of them together are an orthonormal basis.
        """
        skipped = self._functions
        normals = self._normals
        # With H = I - 2 V V', H W H = W - V Z' - Z V' for Z = 2 W V - 2 V (V' W V).
        product = blas.ssymm(2.0, self.point.T, normals)
        product -= normals @ (normals.T @ product)
        blas.ssyr2k(-1.0, normals, product, beta=1.0, c=self.point.T, overwrite_c=True)
        reflected = np.asfortranarray(self.point.T[skipped:, skipped:])
        if not np.isfinite(reflected).all():
            raise Breakdown
        values, reflected_vectors, failure = lapack.ssyevd(reflected, overwrite_a=True)
        if failure:
            raise Breakdown
        vectors = np.zeros((self.order, self.order), np.float32, order="F")
        vectors[skipped:, :-skipped] = reflected_vectors
        vectors[:skipped, -skipped:] = np.eye(skipped)
        vectors = blas.sgemm(-2.0, normals, normals.T @ vectors, beta=1.0, c=vectors, overwrite_c=True)
        return values, vectors

    def linearised_step(self, relaxation: float) -> None:
        """Move the multiplier towards the point's negative part, as linearised at the last exact step.

        In the eigenvectors, that multiplies each entry of the point W by the slope of min(x, 0) between the eigenvalues
        of its row and its column. With N for the negative eigenvectors, O for the others, and S for the slopes between
        the two kinds, the result is

            Z N' + N Z',   where Z = W N / 2 + O ((S - 1/2) * (O' W N)).

        That takes three eighths of the work of going to the eigenvectors and back.
        """
        if not self.rank:
            return
        negative = self._negative_vectors
        product = blas.ssymm(1.0, self.point.T, negative)
        coefficients = blas.sgemm(1.0, self._other_vectors, product, trans_a=True)
        coefficients *= self._slopes_over_half
        half = blas.sgemm(1.0, self._other_vectors, coefficients, beta=0.5, c=product, overwrite_c=True)
        blas.ssyr2k(relaxation, half, negative, beta=1 - relaxation, c=self.multiplier.T, overwrite_c=True)


def negative_part_roots(matrix: Array) -> Array:
    """Return F such that -F F' is the negative part of a symmetric matrix of floats. The matrix is used up."""
    values, vectors, failure = lapack.ssyevd(matrix.T, overwrite_a=True)
    if failure:
        raise Breakdown
    rank = int(np.searchsorted(values, 0))
    return vectors[:, :rank] * np.sqrt(-values[:rank])
