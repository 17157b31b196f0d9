"""A problem in single precision, for the constructions that multiply matrices."""

from typing import NamedTuple

import numpy as np

from qap_mpi.model.matrices.basics import Array, largest_magnitude, row_blocks
from qap_mpi.search.dense.problem import DenseProblem
from qap_mpi.search.dense.steps import Steps


class Term(NamedTuple):
    """One quadratic term, which costs half the sum over all i and j of a[i, j] * b[p[i], p[j]]."""

    a: Array
    b: Array


class FloatProblem(NamedTuple):
    """The kernel's problem, scaled so that no entry is above 1."""

    terms: list[Term]
    linear: Array | None


def terms_of(a: Array, b: Array, symmetric: bool) -> list[Term]:
    """Return the kernel's terms: one for symmetric matrices, and otherwise a second with their transposes."""
    if symmetric:
        return [Term(a, b)]
    return [Term(a, b), Term(a.T, b.T)]


def in_floats(problem: DenseProblem) -> Steps[FloatProblem]:
    """Return the problem in single precision. All its costs are the kernel's, divided by one constant."""
    size_a = largest_magnitude(problem.a) or 1.0
    size_b = largest_magnitude(problem.b) or 1.0
    yield 0

    linear = None
    if problem.linear is not None:
        size_linear = largest_magnitude(problem.linear) or 1.0
        size_a = max(size_a, size_linear / size_b)
        linear = yield from _divided(problem.linear, size_a * size_b)
    a = yield from _divided(problem.a, size_a)
    b = yield from _divided(problem.b, size_b)
    return FloatProblem(terms_of(a, b, problem.symmetric), linear)


def _divided(matrix: Array, divisor: float) -> Steps[Array]:
    result = np.empty(matrix.shape, np.float32)
    for rows in row_blocks(*matrix.shape):
        result[rows] = matrix[rows] / divisor
        yield 0
    return result
