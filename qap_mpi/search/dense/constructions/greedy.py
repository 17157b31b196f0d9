"""The greedy randomised construction of Li, Pardalos and Resende (1994). Its loops are in ext/dense/greedy.pyx."""

from qap_mpi import _kernel
from qap_mpi.search.dense.openings import openings
from qap_mpi.search.dense.problem import DenseProblem

# Reactive GRASP (Prais and Ribeiro 2000) draws each iteration's alpha from 0.1, 0.2, ... 1.
_REACTIVE_ALPHAS = [tenths / 10 for tenths in range(1, 11)]


def greedy(
    problem: DenseProblem, walk: _kernel.Walk, alpha: float | str, beta: float, most_items: int
) -> _kernel.Greedy:
    """Return the construction. `alpha` is a share or "reactive"; `openings` explains `beta` and `most_items`."""
    if isinstance(alpha, float):
        alphas = [alpha]
    else:
        alphas = _REACTIVE_ALPHAS
    return _kernel.Greedy(walk, problem.cached(openings, beta, most_items), alphas)
