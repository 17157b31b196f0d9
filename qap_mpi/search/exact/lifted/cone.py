"""The multiplier of the semidefinite cone, and its step."""

import numpy as np
from scipy.linalg import blas, lapack

from qap_mpi.model.matrices.basics import Array
from qap_mpi.search.exact.lifted.tune import T

MARGIN = T("MARGIN", 0)
HALF = T("HALF", 0)
TRACK = T("TRACK", 0)


class Breakdown(ArithmeticError):
    """The splitting's numbers are no longer finite."""


class Cone:
    """The negative semidefinite multiplier N of a node, over its facilities times its functions, and the constant.

    A step moves N towards the negative part of `point`. Both matrices are kept as lower triangles. LAPACK and BLAS get
    their transposes, which are upper triangles in Fortran's order.
    """

    def __init__(self, factors: Array, weights: Array) -> None:
        _, m, count = factors.shape
        self._functions = count - 1
        self._weights = weights.astype(np.float32)
        self._constant_direction = (weights / np.sqrt(m * (weights @ weights))).astype(np.float32)
        self.order = m * self._functions + 1
        self._roots = self._roots_of(factors)
        self.multiplier = np.zeros((self.order, self.order), np.float32)
        self.point = np.zeros_like(self.multiplier)
        self._set_multiplier_from_roots()

        # The face has no part in the direction 1 / weights, for any function. A reflection turns those directions into
        # the first facility's, which the decomposition then leaves out.
        normal = 1 / weights
        normal[0] += np.linalg.norm(normal)
        normal /= np.linalg.norm(normal)
        self._normals = np.zeros((self.order, self._functions), np.float32, order="F")
        self._normals[:-1] = (normal[:, None, None] * np.eye(self._functions)).reshape(self.order - 1, self._functions)

    @property
    def rank(self) -> int:
        return self._roots.shape[1]

    def _roots_of(self, factors: Array) -> Array:
        rank, m, _ = factors.shape
        roots = np.empty((rank, self.order), np.float32)
        roots[:, :-1] = (factors[:, :, 1:] / self._weights[:, None]).reshape(rank, self.order - 1)
        roots[:, -1] = m * factors[:, :, 0] @ (self._constant_direction / self._weights)
        return roots.T

    def factors(self) -> Array:
        m = len(self._weights)
        factors = np.empty((self.rank, m, self._functions + 1), np.float32)
        factors[:, :, 0] = np.outer(self._roots[-1], self._constant_direction)
        factors[:, :, 1:] = self._roots[:-1].T.reshape(self.rank, m, self._functions)
        return factors * self._weights[:, None]

    def _set_multiplier_from_roots(self) -> None:
        if self.rank:
            blas.ssyrk(-1.0, self._roots, beta=0.0, c=self.multiplier.T, overwrite_c=True)
        else:
            self.multiplier[...] = 0

    def decompose(self) -> None:
        """Set the multiplier to the negative part of the point, by its eigenvectors."""
        skipped = self._functions
        normals = self._normals
        # With H = I - 2 V V', H W H = W - V Z' - Z V' for Z = 2 W V - 2 V (V' W V).
        product = blas.ssymm(2.0, self.point.T, normals)
        product -= normals @ (normals.T @ product)
        blas.ssyr2k(-1.0, normals, product, beta=1.0, c=self.point.T, overwrite_c=True)
        values, reduced, info = lapack.ssyevd(self.point.T[skipped:, skipped:])
        if info or not np.isfinite(values).all():
            raise Breakdown
        vectors = blas.sgemm(-2.0, normals, normals[skipped:].T @ reduced)
        vectors[skipped:] += reduced

        negatives = int(np.searchsorted(values, 0))
        self._roots = vectors[:, :negatives] * np.sqrt(-values[:negatives])
        self._set_multiplier_from_roots()
        self._vectors = vectors
        self._values = values
        self._tracked = min(negatives + int(MARGIN * self.order), len(values))
        self._set_slopes()

    def _set_slopes(self):
        values = self._values
        tracked = self._tracked
        low = np.minimum(values, 0)
        size = np.abs(values) + np.float32(1e-12)
        slopes = -(low[:tracked, None] + low) / (size[:tracked, None] + size)
        slopes[:, :tracked] *= 0.5
        self._slopes = slopes.T

    def step(self, relaxation: float) -> None:
        """Move the multiplier towards the negative part of the point, linearised in the last eigenvectors."""
        if not self._tracked:
            self.multiplier *= 1 - relaxation
            return
        negative = self._vectors[:, : self._tracked]
        product = blas.ssymm(1.0, self.point.T, negative)
        coefficients = blas.sgemm(1.0, self._vectors, product, trans_a=True)
        if TRACK:
            self._values[: self._tracked] = coefficients.diagonal()
            self._set_slopes()
        coefficients *= self._slopes
        half = blas.sgemm(1.0, self._vectors, coefficients)
        blas.ssyr2k(relaxation, half, negative, beta=1 - relaxation, c=self.multiplier.T, overwrite_c=True)
