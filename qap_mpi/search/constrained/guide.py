"""A plain problem that is like one with rules or further terms. The quicker engines search it for starts."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from qap_mpi.matrices.basics import Array, largest_magnitude
from qap_mpi.model.bounds import off_diagonal
from qap_mpi.model.problem import Problem, Rules, all_terms, changed
from qap_mpi.search.kernel_problem import Search

_LARGEST_ENTRY = 120  # fits a byte


class Guide(NamedTuple):
    search: Search
    lift: Callable[[Array], Array]
    likeness: float


def relaxed(problem: Problem) -> tuple[Problem, float]:
    """Without the rules, and with the one product that is nearest to the terms' sum; and the share that it explains."""
    if problem.rules.term_flows is None:
        return changed(problem, rules=Rules()), 1.0
    stacks = [np.array(stack, float) for stack in zip((problem.A, problem.B), *all_terms(problem)[1:], strict=True)]
    flows, distances = (np.cov([off_diagonal(matrix).ravel() for matrix in stack]) for stack in stacks)
    values, vectors = (x.real for x in np.linalg.eig(distances @ flows))
    mix = vectors[:, values.argmax()]
    mix = mix / np.sqrt(max(mix @ flows @ mix, 1e-300))
    a, b = np.tensordot(mix, stacks[0], 1), np.tensordot(flows @ mix, stacks[1], 1)
    of_a, of_b = (np.copysign(_LARGEST_ENTRY / (largest_magnitude(x) or 1), b.sum()) for x in (a, b))
    linear = None if problem.C is None else np.clip(problem.C * (of_a * of_b), -1e12, 1e12)
    whole: Any = [None if x is None else np.rint(x).astype(np.int64) for x in (a * of_a, b * of_b, linear)]
    return Problem(whole[0], whole[1], whole[2], fixed=problem.fixed), float(values.max() / (values.sum() or 1))
